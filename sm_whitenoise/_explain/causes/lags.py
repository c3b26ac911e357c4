"""The cause "lags": too few lags of the series, of their errors or of the user's regressors.

The p-value is that of `adaptive_test`. `candidates.py` estimates the gain of each set of added
lags, and this module chooses which of them to fit.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ..._input.cautions import overlap_horizon
from ..._regression.autocorrelation import AutocorrelationCache
from ..._report.result import SLOW_REVERSION
from ..._stability.omitted import OmittedTermTests
from ..._stability.projection import likelihood_ratio
from ..._util.messages import format_names
from ..._util.parallel import cached_property
from ..candidates import Candidate, lag_candidates
from ..differences import advice_on_differencing, overdifferenced_series
from ..models.model import MAX_ADDED_TERMS, Unbuilt, consecutive_lags
from ..models.state_space import StateSpace
from ..models.terms import powers_of_time
from .cause import Cause, Change, Evidence, PlotData, Proposal

_PLOTTED_LAGS = 12  # the plot shows more if the test used more


class Lags(Cause):
    name, title, share = "lags", "the lags", 0.42

    @cached_property
    def _own_lag_gain(self) -> tuple[float, int]:
        """Return the best gain in BIC from the series' own lags, and the series that gains most.

        Own lags take far fewer coefficients than a VAR, so they best distinguish missing lags
        from other causes. The first few lags are tried together, and later lags singly. They
        enter every series, only the best series, or all series with one common coefficient.
        """
        projection = self.subject.projection
        result = self.subject.whiteness
        # The overlap leaves only every horizon-th period in the projection.
        first = projection.root.argmax() % result.horizon
        own_lags = AutocorrelationCache(projection.errors[first :: result.horizon])
        n = projection.rows
        rank = projection.rank
        first_lags = consecutive_lags(MAX_ADDED_TERMS)
        seasonal = [lag // result.horizon for lag in result.seasonal_lags]
        single_lags = [(lag,) for lag in {*range(2, result.lags + 1), *seasonal}]
        # This is the effective number of independent series, which is r if the r components have
        # equal variances.
        effective_series = projection.variances.sum() ** 2 / np.sum(projection.variances**2)
        results = []
        for lags in [each for each in first_lags + single_lags if max(each) < n]:
            search_penalty = 2 * np.log(len(single_lags)) if lags in single_lags else 0.0
            ratios = likelihood_ratio(own_lags.r_squared(lags), n) * projection.coverage
            gains = ratios - len(lags) * np.log(n)
            alternatives = [rank * gains[rank:].mean(), gains.max() - 2 * np.log(rank)]
            if len(lags) == 1:  # one coefficient for all series
                mean = np.average(own_lags.at(lags[0])[:rank], weights=projection.variances)
                alternatives.append(effective_series * likelihood_ratio(mean**2, n) - np.log(n))
            results.append((float(max(alternatives) - search_penalty), int(gains[rank:].argmax())))
        return max(results)

    def evidence(self, omitted: OmittedTermTests) -> Evidence:
        """Return the p-value of `adaptive_test`, and the series that most needs its own lags."""
        return Evidence(self.subject.whiteness.pvalue, self._own_lag_gain[1])

    def proposal(self, omitted: OmittedTermTests) -> Proposal:
        """Propose one difference fewer, where that applies, and then the shortlisted lags.

        Overlapping observations get advice in words instead. They follow a moving average, which
        only a state space model can describe. So does a model whose lags leave slow mean reversion,
        which is the mark of a needless difference.
        """
        gain, series = self._own_lag_gain
        model = self.subject.model
        if (horizon := self.subject.whiteness.horizon) > 1:
            unchanged = Unbuilt(model.data, model.exog, "Shorter lags would only fit the overlap.")
            finding = f"dependence at lag {horizon} or later, which the overlap does not explain."
            action = f"Add regressors that are known {horizon} periods ahead, such as those lags"
            return Proposal(gain, [[Change(unchanged, finding, action, series)]])
        candidates = lag_candidates(self.subject)
        for candidate in candidates:
            if not candidate.extension.own_only and candidate.gains[0] > gain:
                gain, series = candidate.gains[0], candidate.series
        if not isinstance(model, StateSpace) and (words := self._fault_that_lags_hide(gain)):
            reason = "More lags would only hide an overlap or a needless difference."
            unchanged = Unbuilt(model.data, model.exog, reason)
            return Proposal(gain, [[Change(unchanged, *words, series)]])
        advice = advice_on_differencing(self.subject)
        changes = [self._changes(candidate, series, advice) for candidate in _shortlist(candidates)]
        return Proposal(gain, [*self._without_a_difference(), *changes])

    def _fault_that_lags_hide(self, gain: float) -> tuple[str, str] | None:
        """Return the finding and the action for dependence that no number of lags removes.

        `gain` is the best fall in BIC from further lags. If it is large, they are simply missing.
        """
        whiteness = self.subject.whiteness
        if (horizon := overlap_horizon(self.subject.sample.values)) > 1:
            finding = f"observations that overlap by {horizon} periods, and so are autocorrelated."
            return (
                finding,
                f"Pass horizon={horizon} to adaptive_test, to test the lags beyond the overlap",
            )
        is_left_by_lags = whiteness.pattern == SLOW_REVERSION and self.subject.sample.lag_parameters
        is_weak = gain < np.log(whiteness.nobs)
        if is_left_by_lags and is_weak and not overdifferenced_series(self.subject)[0]:
            finding = f"{whiteness.dependence}, as after a difference that was not needed."
            return finding, "If the series are differences, fit their levels, or a VECM"
        return None

    def _changes(self, candidate: Candidate, series: int, advice: str) -> list[Change]:
        """Return a change for each model of the candidate, with any lagged regressors added.

        Each finding ends with the `advice` on differencing.
        """
        subject = self.subject
        extension = candidate.extension
        where = f"most clearly in {subject.series_text(series)}.{advice}"
        # Lagged regressors may gain only because the other slopes would change. So the longer
        # models are fitted both without and with them.
        longer = extension.models if extension.lags else ()
        changes = [Change(x, f"too few lags, {where}", f"Fit {x.name}", series) for x in longer]
        terms = subject.with_unique_names(candidate.terms)
        finding = f"missing lags of the regressors, {where}"
        for model in extension.models if terms else ():
            added = format_names(list(terms))
            action = f"Fit {model.name}, and add {added}" if longer else f"Add {added}"
            model = subject.with_terms(terms, model)
            if candidate.input_lags > model.presample:  # their first values are not observed
                model = model.starting_at(candidate.input_lags)
            changes.append(Change(model, finding, action, series, terms))
        return changes

    def _without_a_difference(self) -> list[list[Change]]:
        """Return one group with the change that drops an unnecessary difference, or no group.

        Only the differencing inside an ARIMA model may change. The user's series are never
        transformed.
        """
        subject = self.subject
        model = self.subject.model
        if not isinstance(model, StateSpace):
            return []
        span, _ = overdifferenced_series(subject)
        if span not in model.differences:
            return []
        # The difference removed a mean for each season, so deterministic terms must replace it.
        model = model.without_difference(span)
        rows = subject.tracer.rows
        remaining = len(model.differences)
        terms = powers_of_time(rows, [min(remaining, 2)])
        if span > 1:
            seasons = range(1 if remaining else 0, span)
            terms = {f"season {j + 1} of {span}": rows % span == j for j in seasons}
        terms = subject.with_unique_names(terms)
        # The model's own constant or trend may already supply one of these terms.
        needed = subject.with_terms(terms, model).without_redundant_exog().exog
        terms = {name: column for name, column in terms.items() if name in needed}
        finding = f"a {'seasonal ' if span > 1 else ''}difference too many."
        action = f"Fit {model.name}, with the means that the difference had removed"
        return [[Change(subject.with_terms(terms, model), finding, action, 0, terms)]]

    def plot_data(self, change: Change) -> PlotData:
        """Return the cross-correlations, by lag, of the affected series with its best predictor.

        The predictor is the series whose lagged residuals have the largest absolute correlation
        with the residuals of the affected series.
        """
        subject = self.subject
        fit = subject.regression.fit
        errors = fit.errors * fit.root[:, None]
        errors /= np.linalg.norm(errors, axis=0) + 1e-300
        result = subject.whiteness
        max_lag = max(_PLOTTED_LAGS, result.lags * result.horizon, result.seasonal_lag or 0)
        lags = np.arange(1, min(max_lag, len(errors) // 2) + 1)
        correlations = np.array([errors[lag:, change.series] @ errors[:-lag] for lag in lags])
        leader = int(np.abs(correlations).max(axis=0).argmax())
        critical_value = -special.ndtri(subject.signif / 2) / np.sqrt(subject.projection.rows)
        follower, earlier = map(subject.series_label, (change.series, leader))
        table = pd.DataFrame({"correlation": correlations[:, leader]}, lags)
        label = f"Correlation of {follower} with earlier {earlier}"
        return table.assign(crit_value=critical_value), label


def _shortlist(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Return the candidates to fit: the best by BIC, by Hannan-Quinn and by AIC, in that order.

    The later criteria choose larger models. Candidates with only own lags come first. If there
    are any, a candidate with the lags of all series must have a positive estimated gain in AIC.
    """
    chosen: list[Candidate] = []
    for own_only in (True, False):
        group = [each for each in candidates if each.extension.own_only == own_only]
        if chosen:
            group = [each for each in group if each.gains[-1] > 0]
        for best in np.argmax([each.gains for each in group], axis=0) if group else ():
            # One moving-average term may replace several lags, which the estimated gains miss. So
            # the best candidate's first lag is also tried alone, if it has both an AR and an MA
            # model.
            first_lag = [x for x in group if x.extension.lags == group[best].extension.lags[:1]]
            chosen += [x for x in first_lag[:1] if len(x.extension.models) > 1] + [group[best]]
    chosen = list(dict.fromkeys(chosen))
    if not chosen or chosen[-1].terms or chosen[-1].extension.models[0].is_slow:
        return chosen
    # Even AIC can stop one lag short of white residuals, so a quick fit is worth one more try.
    lags = chosen[-1].extension.lags
    return chosen + [x for x in candidates if x.extension.lags[:-1] == lags and not x.terms][:1]
