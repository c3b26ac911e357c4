"""Run the parts of the adaptive test, and join their p-values by the Cauchy rule.

From the parts of the adaptive test to its result.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.batch import Shared
from .._inference.call import Call, Finding
from .._inference.cautions import seasonal_lags, seasons_note
from .._inference.lags import PValues, search_note, tested_lags
from .._inference.resampling import SMALL_BATCH, one_by_one
from .._inference.statistic import Scores, net_of_fit
from .._regression.design import Design
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice, check_periods
from .._util.arrays import Array
from .._util.messages import NOTHING, Remarks, doubt, note
from .parts import PARTS
from .parts.part import Part

DEFAULT_WEIGHTS = {part.name: part.weight for part in PARTS}


@dataclass(frozen=True)
class Evidence:
    """The p-values of the parts that ran, by name, and the weight of each, which may be 0."""

    parts: Mapping[str, PValues]
    weights: Mapping[str, float]
    floor: float = 0.0  # of the joined p-values

    def _joined(self, pvalues: Mapping[str, float]) -> float:
        pvalues = {name: pvalue for name, pvalue in pvalues.items() if self.weights[name]}
        if len(pvalues) < 2:
            return max(float(next(iter(pvalues.values()), 1.0)), self.floor)
        weights = np.array([self.weights[name] for name in pvalues])
        return max(
            float(distributions.cauchy_rule(np.array(list(pvalues.values())), weights)), self.floor
        )

    def by_part(self, last_lag: float = np.inf) -> dict[str, float]:
        """Each part's p-value. A `last_lag` needs a call that asked for each span."""
        return {
            name: float(part.by_span[int(min(last_lag, len(part.by_span))) - 1])
            for name, part in self.parts.items()
            if part.first_lag <= last_lag
        }

    def pvalue(self, last_lag: float = np.inf) -> float:
        return self._joined(self.by_part(last_lag))

    def of_lag(self, lag: int) -> float:
        """The p-value of one lag on its own, from the parts that see it."""
        parts = [(name, part) for name, part in self.parts.items() if self.weights[name]]
        seen = {name: part.by_lag[lag] for name, part in parts if lag in part.by_lag}
        seasonal = {name: part.by_season[lag] for name, part in parts if lag in part.by_season}
        return self._joined(seen or seasonal)


def gather(
    call: Call, weights: Mapping[str, float], draws: int | None = None
) -> tuple[Evidence, Remarks]:
    """The evidence of the parts in `weights` that can run on this sample."""
    seasonal = call.seasons and any(kind.joins_season for kind in PARTS if kind.name in weights)
    observed, remarks = {}, call.shared.observed()[1]
    for kind in PARTS:
        if kind.name in weights or (seasonal and kind.sees_season):
            part = kind(call)
            batch, said = part.observed(call)
            remarks += said
            if batch is not None:
                observed[part] = part.scores(batch)

    def evidence(scores: Mapping[Part, Scores]) -> Evidence:
        found: dict[Part, PValues] = {}
        for part, own in scores.items():
            found[part] = part.pvalues(own, found)
        return Evidence({x.name: found[x] for x in found if x.name in weights}, weights)

    net, more = net_of_fit(call, observed, lambda scores: evidence(scores).pvalue(), draws)
    found, remarks = evidence(net), remarks + more
    if call.sample.outliers_meet and found.pvalue() < (
        floor := _floor_if_outliers_meet(call, weights)
    ):
        text = (
            "The evidence rests on how a few rows fell, so the p-value is at least 1 over the rows."
        )
        return replace(found, floor=floor), remarks + note(text)
    return found, remarks


def _floor_if_outliers_meet(call: Call, weights: Mapping[str, float]) -> float:
    """Two large shocks meet by chance about once in n samples, and then bend a correct model.

    So a smaller p-value must hold with mended estimates too.
    """
    sample = replace(call.sample, design=call.sample.own_design, outliers_meet=False)
    mended = replace(call, sample=sample, shared=Shared(sample, call.nlags, call.resampler.seed))
    return min(1 / sample.nobs, gather(mended, weights)[0].pvalue())


def checked_weights(weights: Any) -> dict[str, float] | None:
    """The user's parts that have a weight above 0."""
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


def planned(
    call: Call, period: Any = None, chosen: Mapping[str, float] | None = None
) -> tuple[Call, Mapping[str, float], Remarks]:
    """The call with its seasons, and the weights: the user's, or those that suit the sample."""
    weights, reason = chosen or DEFAULT_WEIGHTS, call.shared.signs_mislead
    call, remarks = _with_seasons(call, check_periods(period), weights)
    if not reason:
        return call, weights, remarks
    deciding = " and the ".join(x.name for x in PARTS if not (x.robust or x.joins_season))
    robust = {part.name for part in PARTS if part.robust}
    if chosen and not robust.isdisjoint(chosen):
        text = f"{reason} Your weights were obeyed. Leave them out, and the {deciding} decides."
        return call, weights, remarks + doubt(text)
    if not chosen:
        weights = {name: weight * (name not in robust) for name, weight in weights.items()}
        remarks += note(
            f"{reason} So the {deciding} decided, and the other parts did not count. Least squares "
            "has less power under heavy tails, and against one series that leads one other."
        )
    return replace(call, moments_decide=True), weights, remarks


def _with_seasons(
    call: Call, periods: tuple[int, ...] | None, weights: Mapping[str, float]
) -> tuple[Call, Remarks]:
    """The call with its seasonal lags, if any are to be tested."""
    seasonal = {part.name for part in PARTS if part.joins_season}
    if periods is None and not (call.default_lags or weights.keys() <= seasonal):
        return call, NOTHING
    if periods is not None and max(periods, default=1) == 1:
        return replace(call, seasons=()), NOTHING
    if seasonal.isdisjoint(weights):
        text = f"period was not used: weights has no {min(seasonal)!r}."
        return call, NOTHING if periods is None else note(text)
    lags = seasonal_lags(call.sample, periods)
    remarks = seasons_note(lags, periods)
    for season in call.sample.time.short_seasons() if periods is None else ():
        remarks += note(
            f"The season of period {season.period} was not tested, because that takes three "
            f"cycles. To test it all the same, pass nlags={season.period}."
        )
    return replace(call, seasons=tuple(sorted({*lags.values()}))), remarks


def _score(call: Call, weights: Mapping[str, float], values: Array, design: Design | None) -> float:
    """The normal score of the test on other values, with no allowance for a VAR."""
    own = call.sample.design
    if design and not (own and own.order):
        design = replace(design, order=0, older=None)
    sample = replace(
        call.sample,
        values=values,
        design=design,
        dynamics=None,
        filtered=True,
        outliers_meet=False,
    )
    other = replace(call, sample=sample, shared=Shared(sample, call.nlags, 0, call.shared.coarse))
    return distributions.normal_score(gather(other, weights)[0].pvalue(), call.signif).statistic


def _flipped(call: Call, weights: Mapping[str, float], flips: Array) -> Array:
    batch = call.deciding_batch
    signs, gaps = batch.signs(), np.isnan(batch.values)
    errors = signs.values * signs.scale / np.where(signs.weights > 0, signs.weights, 1.0)[:, None]
    errors[gaps] = np.nan
    return np.array(
        [_score(call, weights, errors * row[:, None], call.sample.design) for row in flips]
    )


def resampled_verdict(call: Call, weights: Mapping[str, float]) -> distributions.Verdict:
    """Rank the whole test among its values under sign flips, or under the matched model."""
    weights = {name: weight for name, weight in weights.items() if weight}
    seen = _score(call, weights, call.deciding_batch.values, call.sample.design)
    if call.sample.dynamics is None:
        draws = call.resampler.flips(
            partial(_flipped, call, weights), len(call.sample.values), SMALL_BATCH
        )
    else:
        statistic = one_by_one(partial(_score, call, weights))
        draws = call.resampler.simulations(statistic, call.shared.model)
    return distributions.empirical(seen, draws, call.signif)


def adaptive_result(
    call: Call, evidence: Evidence, remarks: Remarks, resampled: bool = False
) -> WhiteNoiseTestResults:
    parts = evidence.by_part()
    if not parts:
        raise ValueError(
            f"None of the parts in weights can run on this input. {' '.join(remarks.notes)} "
            "Choose other parts, pass period= for the seasonal lag, or leave weights out."
        )
    verdict, lag = distributions.normal_score(evidence.pvalue(), call.signif), None
    if resampled:
        verdict, remarks = resampled_verdict(call, evidence.weights), remarks + call.resampling_note
    if call.auto:
        lags = {*tested_lags(call), *(h for part in evidence.parts.values() for h in part.by_lag)}
        lag = min(sorted(lags), key=evidence.of_lag)
    remarks += search_note(call)
    calibration = "resampled" if resampled else "corrected"
    return call.result("Adaptive sign", calibration, Finding(verdict, remarks, parts, lag))
