"""A missing constant, drift or trend."""

from collections.abc import Hashable, Mapping
from functools import cached_property

import numpy as np
from scipy import special

from ..._regression.design import orthonormal, projected_out
from ..._stability.breaks import is_persistent
from ..._stability.omitted import Omitted
from ..._util.arrays import Array, unit_peak
from ..models.terms import shift
from ..subject import shared_regressors
from .cause import Cause, Change, Evidence, Proposal

_NAMES = ("const", "trend", "trend squared")  # by their power. Higher ones forecast wildly


class Trend(Cause):
    name, title, share = "trend", "a trend", 0.6

    def _term(self, power: int) -> dict[str, Array]:
        return {_NAMES[power]: shift(self.subject.tracer.rows, 0, power)}

    @cached_property
    def blocks(self) -> Mapping[Hashable, Array]:
        """The trend that leaves a straight line in the residuals."""
        power = self.subject.tracer.differences + 1
        if power >= len(_NAMES):
            return {}
        block = self.subject.traced(self._term(power))
        return {self.name: block} if self.subject.regression.projection.moments(block).new() else {}

    def weighed(self, omitted: Omitted) -> Evidence:
        found = []
        if self.blocks:
            support = omitted.any_of([self.name])
            found.append((support.pvalue, support.series))
        if self.subject.lacks_constant:
            found.append(self._of_constant())
        if not found:
            return Evidence()
        pvalue, series = min(found)
        return Evidence(min(len(found) * pvalue, 1.0), series)

    def _of_constant(self) -> tuple[float, int]:
        """The score test with White's variance. Row weights would test the median instead."""
        subject, used = self.subject, self.subject.regression.used
        regressors = shared_regressors(subject.sample)
        assert regressors is not None
        basis = orthonormal(regressors[used])
        constant = projected_out(
            subject.traced(self._term(subject.tracer.differences))[used], basis
        )
        terms = constant * projected_out(
            unit_peak(np.nan_to_num(subject.sample.values[used])), basis
        )
        sums = orthonormal(terms).sum(axis=0)
        # Beside a unit root its critical value is about twice as large (Dickey and Fuller, 1981).
        statistic = sums @ sums / (2 if is_persistent(regressors[used]) else 1)
        each = np.abs(terms.sum(axis=0)) / (np.linalg.norm(terms, axis=0) + 1e-300)
        return float(special.chdtrc(len(sums), statistic)), int(each.argmax())

    def proposal(self, omitted: Omitted) -> Proposal:
        subject, lowest = self.subject, self.subject.tracer.differences
        powers = [lowest] if subject.lacks_constant else []
        choices = [powers] if powers else []
        if self.blocks:
            choices.append([*powers, lowest + 1])
        gain, change = max(map(self._change, choices), key=lambda found: found[0])
        return Proposal(gain, [[change]])

    def _change(self, powers: list[int]) -> tuple[float, Change]:
        subject, criterion = self.subject, self.subject.projection
        terms = subject.named_anew({k: x for power in powers for k, x in self._term(power).items()})
        loadings = criterion.moments(subject.traced(terms)).loadings(range(len(terms)))
        series = criterion.best_explained(loadings)
        what = "a trend" if subject.tracer.differences == 0 else "a trend in the drift"
        if powers == [subject.tracer.differences]:
            what = "a missing drift" if subject.tracer.differences else "a missing constant"
        added = " and ".join(("a constant", "a trend", "a squared trend")[x] for x in powers)
        finding = f"{what}, most clearly in {subject.series_text(series)}."
        change = Change(subject.with_terms(terms), finding, f"Add {added}", series, terms)
        return criterion.gain(loadings), change
