"""Too few lags: of the series, of their errors, or of the user's regressors."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from ..._regression.autocorrelation import OwnLags
from ..._stability.omitted import Omitted
from ..._stability.projection import likelihood_ratio
from ..._util.messages import label_text, listing
from ..candidates import Candidate, candidates_of
from ..differences import differenced_too_often, hint_on_differences
from ..models import terms as deterministic
from ..models.model import NEXT_LAGS
from ..models.state_space import StateSpace
from .cause import Cause, Change, Evidence, Picture, Proposal

_PLOTTED_LAGS = 12


class Lags(Cause):
    name, title, share = "lags", "the lags", 0.42

    @cached_property
    def _own(self) -> tuple[float, int]:
        """The gain of the series' own lags, and the series that needs them most.

        Those are far fewer coefficients than a VAR's, so they tell lags from other causes best.
        """
        model, result = self.subject.projection, self.subject.whiteness
        own, n, rank = OwnLags(model.errors), model.rows, model.rank
        singles = [(lag,) for lag in {*range(2, result.lags + 1), *result.seasonal_lags}]
        effective = model.variances.sum() ** 2 / np.sum(model.variances**2)  # number of series
        found = []
        for lags in [tuple(range(1, count + 1)) for count in range(1, NEXT_LAGS + 1)] + singles:
            if max(lags) >= n:
                continue
            search = 2 * np.log(len(singles)) if lags in singles else 0.0
            gains = likelihood_ratio(own.shares(lags), n) - len(lags) * np.log(n)
            forms = [gains[rank:].sum() * rank / len(gains[rank:]), gains.max() - 2 * np.log(rank)]
            if len(lags) == 1:  # one coefficient for all series
                mean = np.average(own.at(lags[0])[:rank], weights=model.variances)
                forms.append(effective * likelihood_ratio(mean**2, n) - np.log(n))
            found.append((float(max(forms) - search), int(gains[rank:].argmax())))
        return max(found)

    def weighed(self, omitted: Omitted) -> Evidence:
        return Evidence(self.subject.whiteness.pvalue, self._own[1])

    def proposal(self, omitted: Omitted) -> Proposal:
        (gain, series), candidates = self._own, candidates_of(self.subject)
        for each in candidates:
            if not each.own_only and each.gains[0] > gain:
                gain, series = each.gains[0], each.series
        changes = [self._changes(each, series) for each in _shortlist(candidates)]
        return Proposal(gain, [*self._with_a_difference_less(), *changes])

    def _changes(self, candidate: Candidate, series: int) -> list[Change]:
        subject, terms = self.subject, self.subject.named_anew(candidate.terms)
        name, hint = subject.series_text(series), self._hint
        finding = f"too few lags, most clearly in {name}.{hint}"
        changes = [
            Change(model, finding, f"Fit {model.name}", series) for model in candidate.models
        ]
        if not terms:
            return changes
        # Lags of the regressors may only stand in for new slopes, so both versions are fitted.
        changes = changes if candidate.lags else []
        finding = f"missing lags of the regressors, most clearly in {name}.{hint}"
        for model in candidate.models:
            added = listing(list(terms))
            action = f"Fit {model.name}, and add {added}" if candidate.lags else f"Add {added}"
            model = subject.with_terms(terms, model)
            if candidate.input_lags > model.presample:  # their first values are not known
                model = model.since(candidate.input_lags)
            changes.append(Change(model, finding, action, series, terms))
        return changes

    @cached_property
    def _hint(self) -> str:
        return hint_on_differences(self.subject)

    def _with_a_difference_less(self) -> list[list[Change]]:
        """Only an ARIMA's own differences may change: the user's series stay as they are."""
        subject, model = self.subject, self.subject.model
        span, _ = differenced_too_often(subject)
        if not (isinstance(model, StateSpace) and span in model.differences):
            return []
        # The difference had removed a mean for each of its seasons.
        model, rows = model.without_difference(span), subject.tracer.rows
        left = len(model.differences)
        terms = {
            ("const", "trend", "trend squared")[min(left, 2)]: deterministic.shift(rows, 0, left)
        }
        if span > 1:
            places = range(1 if left else 0, span)
            terms = {f"season {j + 1} of {span}": rows % span == j for j in places}
        terms = subject.named_anew(terms)
        finding = f"a {'seasonal ' if span > 1 else ''}difference too many."
        action = f"Fit {model.name}, with the means that the difference had removed"
        return [[Change(subject.with_terms(terms, model), finding, action, 0, terms)]]

    def picture(self, change: Change) -> Picture:
        """The correlations of one series' residuals with the past of the one that leads it most."""
        subject, fit, result = self.subject, self.subject.regression.fit, self.subject.whiteness
        errors = fit.errors * fit.root[:, None]
        errors /= np.linalg.norm(errors, axis=0) + 1e-300
        last = max(_PLOTTED_LAGS, result.lags, result.seasonal_lag or 0)
        lags = np.arange(1, min(last, len(errors) // 2) + 1)
        sizes = np.array([errors[lag:, change.series] @ errors[:-lag] for lag in lags])
        leader = int(np.abs(sizes).max(axis=0).argmax())
        crit = -special.ndtri(subject.signif / 2) / np.sqrt(subject.sample.nobs)
        follower, earlier = (label_text(subject.sample.names[j]) for j in (change.series, leader))
        table = pd.DataFrame({"correlation": sizes[:, leader], "crit_value": crit}, lags)
        return Picture(table, f"Correlation of {follower} with earlier {earlier}")


def _shortlist(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The best by BIC, by Hannan and Quinn's criterion and by AIC, which grow in that order.

    Each series' own lags come before a VAR, which must then promise to lower AIC.
    """
    chosen: list[Candidate] = []
    for own_only in (True, False):
        group = [each for each in candidates if each.own_only == own_only]
        if chosen:
            group = [each for each in group if each.gains[-1] > 0]
        for criterion in range(3) if group else ():
            best = group[int(np.argmax([each.gains[criterion] for each in group]))]
            # One moving-average term may do the work of several lags, which no score shows.
            single = [x for x in group if len(x.models) > 1 and x.lags == best.lags[:1]]
            for candidate in [*single[:1], best]:
                if not any(candidate is each for each in chosen):
                    chosen.append(candidate)
    return chosen + _one_lag_more(chosen, candidates)


def _one_lag_more(chosen: list[Candidate], candidates: Sequence[Candidate]) -> list[Candidate]:
    """Even AIC can stop a lag short of passing. A quick fit is worth one more try."""
    if not chosen or chosen[-1].terms or chosen[-1].models[0].is_slow:
        return []
    lags = tuple(chosen[-1].lags)
    return [each for each in candidates if tuple(each.lags[:-1]) == lags and not each.terms][:1]
