"""The cause "trend": an omitted constant, drift or deterministic trend.

The terms are powers of time. In a model with d differences, the power d acts on the residuals
as a constant (a drift, if d > 0), and the power d + 1 as a linear trend.
"""

from collections.abc import Hashable, Mapping

import numpy as np
from scipy import special

from ..._regression.basis import orthonormal_basis, projected_out
from ..._stability.breaks import is_persistent
from ..._stability.omitted import OmittedTermTests
from ..._util.arrays import Array, scaled_by_max_abs
from ..._util.parallel import cached_property
from ..models.terms import TREND_NAMES, powers_of_time
from .cause import Cause, Change, Evidence, Proposal


class Trend(Cause):
    name, title, share = "trend", "a trend", 0.6

    @cached_property
    def blocks(self) -> Mapping[Hashable, Array]:
        """Return the block (n, 1) that acts as a linear trend in the residuals.

        There is none if the model already includes it, or if it needs a power of time above 2.
        """
        power = self.subject.tracer.differences + 1
        if power >= len(TREND_NAMES):
            return {}
        block = self.subject.traces_of(powers_of_time(self.subject.tracer.rows, [power]))
        return {self.name: block} if self.subject.regression.projection.moments(block).new() else {}

    def evidence(self, omitted: OmittedTermTests) -> Evidence:
        """Return the smaller of the p-values of a trend and of a constant, Bonferroni-corrected."""
        results: list[tuple[float, int | None]] = []
        if self.blocks:
            support = omitted.any_of([self.name])
            results.append((support.pvalue, support.series))
        if self.subject.lacks_constant:
            results.append(self._test_of_constant())
        pvalue, series = min(results, default=(1.0, None))
        return Evidence(min(max(len(results), 1) * pvalue, 1.0), series)

    def _test_of_constant(self) -> tuple[float, int]:
        """Return the p-value of an omitted constant or drift, and the most affected series.

        This is the score test with White's heteroskedasticity-robust variance. The observations
        are not downweighted, because that would test the median instead of the mean.
        """
        subject = self.subject
        used = subject.regression.used
        assert subject.regressors is not None
        regressors = subject.regressors[used]
        basis = orthonormal_basis(regressors)
        term = powers_of_time(subject.tracer.rows, [subject.tracer.differences])
        errors = scaled_by_max_abs(np.nan_to_num(subject.sample.values[used]))
        scores = projected_out(subject.traces_of(term)[used], basis) * projected_out(errors, basis)
        sums = orthonormal_basis(scores).sum(axis=0)
        # With a unit root among the regressors, the critical value is about twice as large
        # (Dickey and Fuller, 1981). So the statistic is halved if a regressor is persistent.
        statistic = sums @ sums / (2 if is_persistent(regressors) else 1)
        t_ratios = np.abs(scores.sum(axis=0)) / (np.linalg.norm(scores, axis=0) + 1e-300)
        return float(special.chdtrc(len(sums), statistic)), int(t_ratios.argmax())

    def proposal(self, omitted: OmittedTermTests) -> Proposal:
        """Propose the missing constant, the trend or both, whichever gains most in BIC."""
        lowest = self.subject.tracer.differences
        powers = [lowest] if self.subject.lacks_constant else []
        choices = [powers] if powers else []
        if self.blocks:
            choices.append([*powers, lowest + 1])
        return max(map(self._proposal_of, choices), key=lambda proposal: proposal.gain)

    def _proposal_of(self, powers: list[int]) -> Proposal:
        """Return the proposal to add these powers of time."""
        subject = self.subject
        terms = subject.with_unique_names(powers_of_time(subject.tracer.rows, powers))
        loadings = subject.loadings(terms)
        series = subject.projection.most_affected_series(loadings)
        description = "a trend" if subject.tracer.differences == 0 else "a trend in the drift"
        if powers == [subject.tracer.differences]:
            description = "a missing drift" if subject.tracer.differences else "a missing constant"
        added = " and ".join(("a constant", "a trend", "a squared trend")[x] for x in powers)
        finding = f"{description}, most clearly in {subject.series_text(series)}."
        change = Change(subject.with_terms(terms), finding, f"Add {added}", series, terms)
        return Proposal(subject.projection.gain(loadings), [[change]])
