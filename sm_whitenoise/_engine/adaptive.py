"""From the parts of the adaptive test to its result."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from .._kernels.design import Design
from .._kernels.pairs import peaks
from .._null import laws
from .._null.resampling import one_by_one
from .._results.result import WhiteNoiseTestResults
from .._util.limits import is_affordable
from .._util.options import check_choice, check_count
from .._util.remarks import NOTHING, Remarks, note
from .._util.typing import Array
from .call import Call, Finding
from .evidence import DEFAULT_WEIGHTS, MAX, SEASON, Evidence
from .lags import search_note
from .maxima import pair_operations, ratios_of
from .parts import gather, max_part
from .seasons import period_of, seasonal_lag
from .shared import Shared

WITHOUT_MAX = note("The sign max was left out: few rows have moves in both series of a pair.")


def checked_weights(weights: Any) -> dict[str, float]:
    """The parts that have a weight above 0."""
    if weights is None:
        return DEFAULT_WEIGHTS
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


def with_season(call: Call, period: Any, weights: Mapping[str, float]) -> tuple[Call, Remarks]:
    """The call with its seasonal lag, if one is to be tested."""
    given = period is not None
    if given:
        period = check_count("period", period)
    elif call.default_lags or weights.keys() == {SEASON}:
        period = period_of(call.sample.time)
    if given and period == 1:
        return replace(call, season=0), NOTHING
    if SEASON not in weights:
        text = f"period was not used: weights has no {SEASON!r}."
        return call, note(text) if given else NOTHING
    if (lag := seasonal_lag(call.sample, period)) is not None:
        origin = "" if given else " The period was read from the dates."
        return replace(call, season=lag), note(f"Also tested the seasonal lag {lag}.{origin}")
    text = f"The season of period {period} was not tested: the sample is too short."
    return call, note(text) if given else NOTHING


def tested_lags(call: Call) -> list[int]:
    return sorted({*range(1, call.nlags + 1), call.season or 1})


def evidence_of(
    call: Call, weights: Mapping[str, float], draws: int | None = None
) -> tuple[Evidence, Remarks]:
    spans, largest, remarks = np.array([call.nlags]), None, NOTHING
    if MAX in weights and not is_affordable(pair_operations(call)):
        remarks = note(
            "The sign max was left out: it would take minutes to scan so many pairs. Raise "
            "`operations` with wn.limits to include it."
        )
    elif MAX in weights:
        ratios = ratios_of(call, call.shared.signs())
        largest = max_part(
            call, ratios, peaks(ratios, tested_lags(call), len(call.sample.names)), spans
        )
        del ratios  # it is twice as large as the data
        remarks = NOTHING if largest else WITHOUT_MAX
    evidence, more = gather(call, weights, largest, spans, draws)
    return evidence, remarks + more


def _score(call: Call, weights: Mapping[str, float], values: Array, design: Design | None) -> float:
    """The normal score of the test on other values, with no allowance for a VAR."""
    own = call.sample.design
    if design and not (own and own.order):
        design = replace(design, order=0, older=None)
    sample = replace(call.sample, values=values, design=design, dynamics=None, observed=None)
    other = replace(call, sample=sample, shared=Shared(sample, call.nlags, 0, call.shared.coarse))
    return laws.normal_score(evidence_of(other, weights)[0].pvalue(), call.signif).statistic


def _flipped(call: Call, weights: Mapping[str, float], flips: Array) -> Array:
    signs, gaps = call.shared.signs(), np.isnan(call.shared.values()[0])
    errors = signs.values * signs.scale / np.where(signs.weights > 0, signs.weights, 1.0)[:, None]
    errors[gaps] = np.nan
    return np.array(
        [_score(call, weights, errors * row[:, None], call.sample.design) for row in flips]
    )


def resampled_verdict(call: Call, weights: Mapping[str, float]) -> laws.Verdict:
    """Rank the whole test among its values under sign flips, or under the matched model."""
    seen = _score(call, weights, call.shared.values()[0], call.sample.design)
    if call.sample.dynamics is None:
        draws = call.resampler.flips(partial(_flipped, call, weights), len(call.sample.values), 16)
    else:
        statistic = one_by_one(partial(_score, call, weights))
        draws = call.resampler.simulations(statistic, call.shared.model)
    return laws.empirical(seen, draws, call.signif)


def adaptive_result(
    call: Call, evidence: Evidence, remarks: Remarks, resampled: bool = False
) -> WhiteNoiseTestResults:
    parts = evidence.of_span()
    if not parts:
        raise ValueError(
            f"None of the parts in weights can run on this input. {' '.join(remarks.notes)} "
            "Choose other parts, pass period= for the seasonal lag, or leave weights out."
        )
    verdict, lag = laws.normal_score(evidence.pvalue(), call.signif), None
    if resampled:
        verdict, remarks = resampled_verdict(call, evidence.weights), remarks + call.resampling_note
    if call.auto:
        lags = {*tested_lags(call), *(h for part in evidence.parts.values() for h in part.lags)}
        lag = min(sorted(lags), key=evidence.of_lag)
    remarks = call.shared.values()[1] + remarks + search_note(call)
    calibration = "resampled" if resampled else "corrected"
    return call.result("Adaptive sign", calibration, Finding(verdict, remarks, parts, lag))
