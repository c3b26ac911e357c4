"""Run the parts of the adaptive test, and combine their p-values by the Cauchy rule.

`choose_weights` chooses the weights of the parts, and `run_parts` runs them. The Cauchy rule is
equation 8 of the method page.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.batch import SampleCache
from .._inference.lags import PValues, TestedLags
from .._inference.resampling import Resampler, looped_over_samples
from .._inference.statistic import Scores, correct_for_estimation
from .._regression.design import Design
from .._report.result import CYCLE, NO_PATTERN, Pattern
from .._util.arguments import check_choice
from .._util.arrays import SMALL_BATCH, Array
from .._util.messages import NO_REMARKS, Kind, Remarks, doubt, note
from .parts import PARTS
from .parts.part import Part
from .parts.seasonal_lag import SEASONAL_LAG, SEASONAL_WEIGHT, seasonal_pvalues

Weights = Mapping[str, float]  # by the name of the part
DEFAULT_WEIGHTS = {part.name: part.weight for part in PARTS} | {SEASONAL_LAG: SEASONAL_WEIGHT}
ANY_LAG_PARTS = {part.name for part in PARTS if part.any_lag}
_LEAST_SQUARES_WEIGHTS = DEFAULT_WEIGHTS | {x.name: x.least_squares_weight for x in PARTS}
_ROBUST_PARTS = {part.name for part in PARTS if part.robust} | {SEASONAL_LAG}
_MULTIVARIATE_PARTS = {part.name for part in PARTS if part.needs_several_series}


@dataclass(frozen=True)
class Evidence:
    """The p-values of the parts that ran, and the weights with which they are combined."""

    parts: Mapping[str, PValues]  # by the name of the part
    weights: Weights  # a part with the weight 0 is reported, but not combined

    def _combined(self, pvalues: Mapping[str, float]) -> float:
        """Return the Cauchy combination of the p-values whose parts have a positive weight."""
        pvalues = {name: pvalue for name, pvalue in pvalues.items() if self.weights[name]}
        if len(pvalues) < 2:
            return float(next(iter(pvalues.values()), 1.0))
        weights = np.array([self.weights[name] for name in pvalues])
        return float(distributions.cauchy_rule(np.array(list(pvalues.values())), weights))

    def pvalue_by_part(self, last_lag: float = np.inf) -> dict[str, float]:
        """Return the p-value of each part, for a test of the lags up to `last_lag`.

        A finite `last_lag` needs `TestedLags.each_span`.
        """
        return {
            name: float(part.by_span[int(min(last_lag, len(part.by_span))) - 1])
            for name, part in self.parts.items()
            if part.first_lag <= last_lag
        }

    def pvalue(self, last_lag: float = np.inf) -> float:
        """Return the combined p-value, for a test of the lags up to `last_lag`."""
        return self._combined(self.pvalue_by_part(last_lag))

    def pattern(self, signif: float) -> Pattern:
        """Return the kind of dependence that stands out, if the combined test rejects.

        One kind of dependence makes many parts significant, so only the strongest of those that
        name a kind is believed. It must be the strongest of all, or be significant after
        Bonferroni's correction. A cycle has passed its own check, and so comes first.
        """
        pvalues = {name: x for name, x in self.pvalue_by_part().items() if self.weights[name]}
        limit = max(min(pvalues.values(), default=0.0), signif / len(pvalues))
        found = [
            self.parts[name].pattern
            for name in sorted(pvalues, key=pvalues.__getitem__)
            if pvalues[name] <= limit
        ]
        found = sorted((x for x in found if x.name), key=lambda x: x.name != CYCLE)
        return found[0] if found and self.pvalue() < signif else NO_PATTERN

    def tests_lag(self, lag: int) -> bool:
        """Return whether a part with a positive weight tests this single lag."""
        return any(lag in part.by_lag for name, part in self.parts.items() if self.weights[name])

    def pvalue_of_lag(self, lag: int) -> float:
        """Return the combined p-value of a single lag, from the parts that test that lag."""
        pvalues = {name: x.by_lag[lag] for name, x in self.parts.items() if lag in x.by_lag}
        if len(pvalues) > 1:  # The seasonal part would only repeat the others.
            pvalues.pop(SEASONAL_LAG, None)
        return self._combined(pvalues)


def checked_weights(weights: Any) -> Weights | None:
    """Validate the user's weights, and return the positive ones, or None if none were passed."""
    if weights is None:
        return None
    if not isinstance(weights, Mapping):
        raise TypeError(f"weights must be a dict such as {{'score sum': 1}}, not {weights!r}.")
    for name, weight in weights.items():
        check_choice("part", name, DEFAULT_WEIGHTS)
        if not (isinstance(weight, Real) and 0 <= float(weight) < np.inf):
            raise ValueError(
                f"The weight of {name!r} must be a number of at least 0, not {weight!r}."
            )
    if not any(weights.values()):
        raise ValueError("weights must give at least one part a weight above 0.")
    return {name: float(weight) for name, weight in weights.items() if weight}


def choose_weights(
    user_weights: Weights | None, cache: SampleCache, any_lag: bool
) -> tuple[Weights, Remarks]:
    """Return the user's weights if there are any, and otherwise the defaults, with any remark.

    The defaults hold the parts that look beyond any fixed lag only if `any_lag` is True. If the
    conditional median may be predictable although the mean is not, the parts with a least-squares
    form decide. If only some series are affected, the robust forms still test the others, with
    their usual weights times the share of those series.
    """
    reason = cache.predictable_median_reason
    share = _continuous_share(cache)
    text = (
        f"{reason} So the moment sum decided, with the other parts that have a least-squares "
        "form. Least squares has less power under heavy tails, and against one series that "
        "leads one other."
    )
    if share:
        text = f"{reason} So the robust parts left those series out, and least squares tested all."
    remarks = note(text, Kind.LEAST_SQUARES) if reason else NO_REMARKS
    if user_weights:
        if share or not reason or all(_LEAST_SQUARES_WEIGHTS[name] for name in user_weights):
            return user_weights, remarks if share else NO_REMARKS
        text = f"{reason} Your weights were obeyed. Leave them out, and the moment sum decides."
        return user_weights, doubt(text)
    defaults = _LEAST_SQUARES_WEIGHTS if reason else DEFAULT_WEIGHTS
    weights = {name: x for name, x in defaults.items() if any_lag or name not in ANY_LAG_PARTS}
    for name in _ROBUST_PARTS:
        weights[name] += share * DEFAULT_WEIGHTS[name]
    if len(cache.sample.names) == 1:
        weights |= dict.fromkeys(_MULTIVARIATE_PARTS, 0.0)
    return weights, remarks


def _continuous_share(cache: SampleCache) -> float:
    """Return the share of the series that the robust forms test, if they cannot test all, or 0."""
    return len(cache.continuous.sample.names) / len(cache.sample.names) if cache.continuous else 0.0


def run_parts(
    cache: SampleCache,
    tested: TestedLags,
    weights: Weights,
    resampler: Resampler,
    draws: int | None = None,
) -> tuple[Evidence, Remarks]:
    """Run the parts named in `weights`, and return their p-values and their notes and warnings.

    A part that cannot run on this sample is left out. The statistics are corrected for estimation.
    `draws` fixes the number of simulations for that correction after a VAR or a VECM.

    If only some series have ties, the least-squares forms test all series and the robust forms test
    the others. A part that has both forms combines them by the Cauchy rule.
    """
    if not cache.continuous:
        return _run_on(cache, tested, weights, resampler, draws)
    least_squares = {name: x for name, x in weights.items() if _LEAST_SQUARES_WEIGHTS[name]}
    robust = {name: x for name, x in weights.items() if name in _ROBUST_PARTS}
    on_all, remarks = _run_on(cache, tested, least_squares, resampler, draws)
    on_some, more_remarks = _run_on(cache.continuous, tested, robust, resampler, draws)
    parts = {**on_all.parts, **on_some.parts}
    for name in on_all.parts.keys() & on_some.parts.keys():
        parts[name] = _both_forms(on_all.parts[name], parts[name], _continuous_share(cache))
    in_order = {name: parts[name] for name in DEFAULT_WEIGHTS if name in parts}
    return Evidence(in_order, weights), remarks + more_remarks


def _both_forms(least_squares: PValues, robust: PValues, share: float) -> PValues:
    """Return the Cauchy combination of a part's two forms, with the weights 1 and `share`."""

    def combined(*pvalues: float) -> float:
        return float(distributions.cauchy_rule(np.array(pvalues), np.array([1.0, share])))

    by_span = np.array(list(map(combined, least_squares.by_span, robust.by_span)))
    by_lag = {lag: combined(x, robust.by_lag[lag]) for lag, x in least_squares.by_lag.items()}
    stronger = min(least_squares, robust, key=lambda each: each.by_span[-1])
    return replace(stronger, by_span=by_span, by_lag=by_lag)


def _run_on(
    cache: SampleCache,
    tested: TestedLags,
    weights: Weights,
    resampler: Resampler,
    draws: int | None,
) -> tuple[Evidence, Remarks]:
    """Return the result of `run_parts` for one form of each part, on all the series of `cache`."""
    valid = _LEAST_SQUARES_WEIGHTS if cache.predictable_median_reason else DEFAULT_WEIGHTS
    has_seasons = tested.seasons and SEASONAL_LAG in weights
    seasonal = [x.name for x in PARTS if has_seasons and x.tests_seasons and valid[x.name]]
    observed = {}
    remarks = cache.observed()[1]
    for part_class in PARTS:
        if part_class.name in weights or part_class.name in seasonal:
            part = part_class(tested, cache)
            batch, part_remarks = part.observed()
            remarks += part_remarks
            if batch is not None:
                observed[part] = part.scores(batch)

    def evidence(scores: Mapping[Part, Scores]) -> Evidence:
        pvalues = {part.name: part.pvalues(part_scores) for part, part_scores in scores.items()}
        if seasonal:
            at_seasons = [pvalues[name] for name in seasonal if name in pvalues]
            pvalues[SEASONAL_LAG] = seasonal_pvalues(tested, at_seasons)
        return Evidence({name: x for name, x in pvalues.items() if name in weights}, weights)

    corrected, fit_remarks = correct_for_estimation(
        cache, resampler, observed, lambda scores: evidence(scores).pvalue(), draws
    )
    return evidence(corrected), remarks + fit_remarks


def resampled_verdict(
    cache: SampleCache, tested: TestedLags, weights: Weights, resampler: Resampler, signif: float
) -> distributions.Verdict:
    """Return the normal score of the whole test, with its bootstrap p-value and critical value.

    The draws come from the matched model after a VAR or a VECM, and otherwise from sign
    randomisation. No score is corrected for the bias of a fitted VAR, which the draws share.
    """
    weights = {name: weight for name, weight in weights.items() if weight}
    batch = cache.unweighted if cache.predictable_median_reason else cache.observed()[0]

    def score(values: Array, design: Design | None) -> float:
        pvalue = run_parts(cache.of_draw(values, design), tested, weights, resampler)[0].pvalue()
        return distributions.normal_score(pvalue, signif).statistic

    def randomised(errors: Array, flips: Array) -> Array:
        return np.array([score(errors * row[:, None], batch.design) for row in flips])

    if cache.sample.dynamics is None:
        signs = batch.signs()
        errors = signs.values * signs.scale * signs.inverse_weights[:, None]
        errors[np.isnan(batch.values)] = np.nan
        draws = resampler.flips(partial(randomised, errors), len(errors), SMALL_BATCH)
    else:
        draws = resampler.simulations(looped_over_samples(score), cache.model)
    return distributions.empirical(score(batch.values, batch.design), draws, signif)
