"""Run the parts of the adaptive test, and combine their p-values by the Cauchy rule.

`plan_parts` chooses the weights and the seasonal lags, `run_parts` runs the parts, and
`adaptive_result` builds the result. The Cauchy rule is equation 8 of the method page.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.batch import SampleCache
from .._inference.call import Call, Finding
from .._inference.cautions import note_on_seasons, seasonal_lags
from .._inference.lags import PValues, note_on_lag_search, tested_lags
from .._inference.resampling import SMALL_BATCH, looped_over_samples
from .._inference.statistic import Scores, correct_for_estimation
from .._regression.design import Design
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice, check_periods
from .._util.arrays import Array
from .._util.messages import NO_REMARKS, Remarks, doubt, note
from .parts import PARTS
from .parts.part import Part

DEFAULT_WEIGHTS = {part.name: part.weight for part in PARTS}


@dataclass(frozen=True)
class Evidence:
    """The p-values of the parts that ran, and the weights with which they are combined."""

    parts: Mapping[str, PValues]  # by the name of the part
    weights: Mapping[str, float]  # a part with the weight 0 is reported, but not combined
    floor: float = 0.0  # a lower bound on every combined p-value

    def _combined(self, pvalues: Mapping[str, float]) -> float:
        """Return the Cauchy combination of the p-values whose parts have a positive weight."""
        pvalues = {name: pvalue for name, pvalue in pvalues.items() if self.weights[name]}
        if len(pvalues) < 2:
            return max(float(next(iter(pvalues.values()), 1.0)), self.floor)
        weights = np.array([self.weights[name] for name in pvalues])
        return max(
            float(distributions.cauchy_rule(np.array(list(pvalues.values())), weights)), self.floor
        )

    def pvalue_by_part(self, last_lag: float = np.inf) -> dict[str, float]:
        """Return the p-value of each part, for a test of the lags up to `last_lag`.

        A finite `last_lag` needs a call with `each_span` set.
        """
        return {
            name: float(part.by_span[int(min(last_lag, len(part.by_span))) - 1])
            for name, part in self.parts.items()
            if part.first_lag <= last_lag
        }

    def pvalue(self, last_lag: float = np.inf) -> float:
        """Return the combined p-value, for a test of the lags up to `last_lag`."""
        return self._combined(self.pvalue_by_part(last_lag))

    def pvalue_of_lag(self, lag: int) -> float:
        """Return the combined p-value of a single lag, from the parts that test that lag."""
        parts = [(name, part) for name, part in self.parts.items() if self.weights[name]]
        direct = {name: part.by_lag[lag] for name, part in parts if lag in part.by_lag}
        seasonal = {name: part.by_season[lag] for name, part in parts if lag in part.by_season}
        return self._combined(direct or seasonal)


def run_parts(
    call: Call, weights: Mapping[str, float], draws: int | None = None
) -> tuple[Evidence, Remarks]:
    """Run the parts named in `weights`, and return their p-values and their notes and warnings.

    A part that cannot run on this sample is left out. The statistics are corrected for estimation.
    `draws` fixes the number of simulations for that correction after a VAR or a VECM.
    """
    needs_seasonal_lags = call.seasons and any(
        part_class.combines_seasons for part_class in PARTS if part_class.name in weights
    )
    observed, remarks = {}, call.shared.observed()[1]
    for part_class in PARTS:
        if part_class.name in weights or (needs_seasonal_lags and part_class.tests_seasons):
            part = part_class(call)
            batch, part_remarks = part.observed(call)
            remarks += part_remarks
            if batch is not None:
                observed[part] = part.scores(batch)

    def evidence(scores: Mapping[Part, Scores]) -> Evidence:
        pvalues: dict[Part, PValues] = {}
        for part, part_scores in scores.items():
            pvalues[part] = part.pvalues(part_scores, pvalues)
        return Evidence({x.name: pvalues[x] for x in pvalues if x.name in weights}, weights)

    corrected, fit_remarks = correct_for_estimation(
        call, observed, lambda scores: evidence(scores).pvalue(), draws
    )
    pvalues, remarks = evidence(corrected), remarks + fit_remarks
    if call.sample.has_adjacent_outliers and pvalues.pvalue() < (
        floor := _floor_for_adjacent_outliers(call, weights)
    ):
        text = (
            "The evidence rests on the timing of a few outliers, so the p-value was raised to "
            "1 / nobs, or to the p-value after a robust re-estimation if that is smaller."
        )
        return replace(pvalues, floor=floor), remarks + note(text)
    return pvalues, remarks


def _floor_for_adjacent_outliers(call: Call, weights: Mapping[str, float]) -> float:
    """Return a lower bound on the p-value of a fit that adjacent outliers may have distorted.

    Two large shocks are adjacent by chance about once in n samples, and then distort the estimates
    of a correct model. So a p-value below 1 / n must also hold after a robust re-estimation. The
    sample was tested without one, because of the outliers, and `original_design` restores it.
    """
    sample = replace(call.sample, design=call.sample.original_design, has_adjacent_outliers=False)
    refitted = replace(
        call, sample=sample, shared=SampleCache(sample, call.nlags, call.resampler.seed)
    )
    return min(1 / sample.nobs, run_parts(refitted, weights)[0].pvalue())


def checked_weights(weights: Any) -> dict[str, float] | None:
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


def plan_parts(
    call: Call, period: Any = None, user_weights: Mapping[str, float] | None = None
) -> tuple[Call, Mapping[str, float], Remarks]:
    """Return the call with its seasonal lags, the weights of the parts, and notes and warnings.

    The weights are the user's if there are any, and otherwise the defaults. If the conditional
    median may be predictable although the mean is not, the default weights of the robust parts
    become 0. The user's weights are kept in that case, with a warning if they include such a part.
    """
    weights, reason = user_weights or DEFAULT_WEIGHTS, call.shared.predictable_median_reason
    call, remarks = _with_seasonal_lags(call, check_periods(period), weights)
    if not reason:
        return call, weights, remarks
    deciding = " and the ".join(
        each_part.name
        for each_part in PARTS
        if not (each_part.robust or each_part.combines_seasons)
    )
    robust_parts = {part.name for part in PARTS if part.robust}
    if user_weights and not robust_parts.isdisjoint(user_weights):
        text = f"{reason} Your weights were obeyed. Leave them out, and the {deciding} decides."
        return call, weights, remarks + doubt(text)
    if not user_weights:
        weights = {name: weight * (name not in robust_parts) for name, weight in weights.items()}
        remarks += note(
            f"{reason} So the {deciding} decided, and the other parts had no weight. Least squares "
            "has less power under heavy tails, and against one series that leads one other."
        )
    return replace(call, moments_decide=True), weights, remarks


def _with_seasonal_lags(
    call: Call, periods: tuple[int, ...] | None, weights: Mapping[str, float]
) -> tuple[Call, Remarks]:
    """Return the call with the seasonal lags to be tested, and notes on those lags.

    Without `periods`, the seasons come from the model and the dates. Such seasons are tested only
    if the user left the number of lags open, or asked for the seasonal part alone.
    """
    seasonal_parts = {part.name for part in PARTS if part.combines_seasons}
    if periods is None and not (call.default_lags or weights.keys() <= seasonal_parts):
        return call, NO_REMARKS
    if periods is not None and max(periods, default=1) == 1:
        return replace(call, seasons=()), NO_REMARKS
    if seasonal_parts.isdisjoint(weights):
        text = f"period was not used: weights has no {min(seasonal_parts)!r}."
        return call, NO_REMARKS if periods is None else note(text)
    lags = seasonal_lags(call.sample, periods)
    short = call.sample.time.short_seasons() if periods is None else []
    remarks = note_on_seasons(lags, periods, short)
    return replace(call, seasons=tuple(sorted({*lags.values()}))), remarks


def _combined_normal_score(
    call: Call, weights: Mapping[str, float], values: Array, design: Design | None
) -> float:
    """Return the normal score of the combined p-value for other `values` (n, p) and regressors.

    The score is not corrected for the bias of a fitted VAR, because the observed score is compared
    with draws that have the same bias.
    """
    fitted_design = call.sample.design
    if design and not (fitted_design and fitted_design.order):
        design = replace(design, order=0, next_lag=None)
    # Marking the sample as filtered stops the search for stale prices, which are already masked.
    sample = replace(
        call.sample,
        values=values,
        design=design,
        dynamics=None,
        filtered=True,
        has_adjacent_outliers=False,
    )
    resampled_call = replace(
        call, sample=sample, shared=SampleCache(sample, call.nlags, 0, call.shared.coarse)
    )
    return distributions.normal_score(
        run_parts(resampled_call, weights)[0].pvalue(), call.signif
    ).statistic


def _randomised_scores(call: Call, weights: Mapping[str, float], flips: Array) -> Array:
    """Return the normal score (draws,) of the residuals under each row of `flips` (draws, n)."""
    batch = call.deciding_batch
    signs, missing = batch.signs(), np.isnan(batch.values)
    errors = signs.values * signs.scale / np.where(signs.weights > 0, signs.weights, 1.0)[:, None]
    errors[missing] = np.nan
    return np.array(
        [
            _combined_normal_score(call, weights, errors * row[:, None], call.sample.design)
            for row in flips
        ]
    )


def resampled_verdict(call: Call, weights: Mapping[str, float]) -> distributions.Verdict:
    """Return the normal score of the whole test, with its bootstrap p-value and critical value.

    The draws come from the matched model after a VAR or a VECM, and otherwise from sign
    randomisation.
    """
    weights = {name: weight for name, weight in weights.items() if weight}
    observed = _combined_normal_score(call, weights, call.deciding_batch.values, call.sample.design)
    if call.sample.dynamics is None:
        draws = call.resampler.flips(
            partial(_randomised_scores, call, weights), len(call.sample.values), SMALL_BATCH
        )
    else:
        statistic = looped_over_samples(partial(_combined_normal_score, call, weights))
        draws = call.resampler.simulations(statistic, call.shared.model)
    return distributions.empirical(observed, draws, call.signif)


def adaptive_result(
    call: Call, evidence: Evidence, remarks: Remarks, resampled: bool = False
) -> WhiteNoiseTestResults:
    """Return the user's result from the p-values of the parts, and issue its warnings.

    With ``nlags="auto"`` the result also names the lag with the smallest p-value.
    """
    parts = evidence.pvalue_by_part()
    if not parts:
        raise ValueError(
            f"None of the parts in weights can run on this input. {' '.join(remarks.notes)} "
            "Choose other parts, pass period= for the seasonal lag, or leave weights out."
        )
    verdict, peak_lag = distributions.normal_score(evidence.pvalue(), call.signif), None
    if resampled:
        verdict, remarks = resampled_verdict(call, evidence.weights), remarks + call.resampling_note
    if call.auto:
        lags = {*tested_lags(call), *(h for part in evidence.parts.values() for h in part.by_lag)}
        peak_lag = min(sorted(lags), key=evidence.pvalue_of_lag)
    remarks += note_on_lag_search(call)
    calibration = "resampled" if resampled else "corrected"
    # After a VAR(k), the score statistics test the lags k + 1 to k + nlags.
    counted = [part for name, part in evidence.parts.items() if evidence.weights[name]]
    longest = max((lag for part in counted for lag in sorted(part.by_lag)[: call.nlags]), default=0)
    finding = Finding(verdict, remarks, parts, peak_lag, longest_lag=longest)
    return call.result("Adaptive sign", calibration, finding)
