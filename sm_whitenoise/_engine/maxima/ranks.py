"""Max tests on ranks: Tsay, Spearman, Kendall and Hoeffding."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from ..._kernels.arrays.columns import standard_scores
from ..._kernels.maxima import ranks
from ..._kernels.maxima.pairs import Pair, strongest, survey
from ..._kernels.maxima.ratios import Ratios
from ..._kernels.regression.design import Design
from ..._null import laws
from ..._null.resampling import SMALL_BATCH
from ..._results.result import UNCORRELATED
from ..._util.remarks import NOTHING, Remarks, note
from ..._util.typing import Array
from ..call import Call, Finding
from ..cautions.level import if_clustered, if_estimated
from .pairs import (
    SIGN_MAX,
    at_peak,
    gumbel_verdict,
    least_squares,
    ratio_verdict,
    simulated_verdict,
)

_INDEPENDENT = replace(
    UNCORRELATED, null="each series is independent of each earlier one", untested=""
)
_SCORES = {
    "tsay": ranks.tsay,
    "spearman": ranks.spearman,
    "kendall": ranks.kendall,
    "hoeffding": ranks.hoeffding,
}
_PUBLISHED_TAILS: dict[str, Callable[[float, int], float]] = {
    "tsay": laws.tsay_tail,
    "spearman": laws.gumbel_tail,
    "kendall": laws.gumbel_tail,
    # Chen and Feng's constants: the shift and the factor come from the spectrum of D's kernel.
    "hoeffding": partial(laws.gumbel_tail, shift=np.pi**4 / 36, factor=2.467),
}


def _components(call: Call, screen: bool) -> tuple[Array, Remarks]:
    """Tsay's principal components, of which there can be at most 0.75 n if p >= n."""
    values = call.sample.values
    n, p = values.shape
    most, remarks = p if p < n else int(0.75 * n), NOTHING
    if most < p and screen:
        scores = partial(ranks.tsay, ranks.centred_ranks(values))
        strength = sum(survey(scores, [h], p, 1).peak[0] for h in range(1, call.nlags + 1))
        values = values[:, np.sort(np.argsort(strength)[-most:])]
        remarks = note(f"Kept the {most} series with the largest lagged rank correlations.")
    elif most < p:
        remarks = note(f"Tested the first {most} principal components.")
    return ranks.principal_scores(values, most), remarks


def _peak(kind: str, nlags: int, values: Array) -> Pair:
    values = ranks.centred_ranks(values) if kind == "tsay" else values
    return strongest(partial(_SCORES[kind], values), nlags, values.shape[1])


def _largest(kind: str, nlags: int, most: int, values: Array, design: Design | None) -> float:
    values = least_squares(values, design)
    if kind == "tsay":
        values = ranks.principal_scores(values, most)
    return abs(_peak(kind, nlags, values).score)


def _flipped(kind: str, nlags: int, centred: Array, flips: Array) -> Array:
    return np.array([abs(_peak(kind, nlags, centred * each[:, None]).score) for each in flips])


def rank_max(kind: str, call: Call, calibration: str) -> Finding:
    call.require_no_gaps(f"The {kind.title()} test")
    if kind == "tsay":
        values, kept = _components(call, calibration == "published")
        verdict, peak, remarks = _calibrated(kind, call, calibration, values)
        pair = (f"component {peak.leader + 1}", f"component {peak.follower + 1}")
        return Finding(verdict, kept + remarks, peak_lag=peak.lag, pair=pair)
    n = len(call.sample.values)
    if kind == "hoeffding" and n - call.nlags < 5:
        raise ValueError(f"Hoeffding's D needs at least {call.nlags + 5} rows, and there are {n}.")
    finding = at_peak(call, *_calibrated(kind, call, calibration, call.sample.values))
    return replace(finding, hypotheses=_INDEPENDENT) if kind == "hoeffding" else finding


def _calibrated(
    kind: str, call: Call, calibration: str, values: Array
) -> tuple[laws.Verdict, Pair, Remarks]:
    n, p = values.shape
    if calibration == "published":
        peak = _peak(kind, call.nlags, values)
        return gumbel_verdict(call, peak, p, _PUBLISHED_TAILS[kind]), peak, NOTHING
    if calibration == "resampled" and call.sample.dynamics is not None:
        peak = _peak(kind, call.nlags, values)
        verdict = simulated_verdict(call, peak, partial(_largest, kind, call.nlags, p))
        return verdict, peak, call.resampling_note
    remarks = if_estimated(call.sample, SIGN_MAX)
    if kind == "spearman" and calibration == "corrected":
        ratios = Ratios(standard_scores(ranks.centred_ranks(values)), call.nlags)
        peak = strongest(ratios, call.nlags, p)
        return ratio_verdict(call, ratios, peak.score), peak, remarks
    if (np.diff(np.sort(values, axis=0), axis=0) == 0).any():
        values = ranks.untied_ranks(values, np.random.default_rng(call.resampler.seed))
        remarks += note("Ties were broken at random, which keeps the null law of the ranks.")
    peak = _peak(kind, call.nlags, values)
    if calibration == "resampled":
        statistic = partial(_flipped, kind, call.nlags, ranks.centred_ranks(values))
        verdict = laws.empirical(
            abs(peak.score), call.resampler.flips(statistic, n, SMALL_BATCH), call.signif
        )
        return verdict, peak, remarks + call.resampling_note

    def tail(x: float) -> float:
        single = (
            laws.hoeffding_tail(x, n - call.nlags) if kind == "hoeffding" else 2 * special.ndtr(-x)
        )
        return laws.any_of(single, call.nlags * p * p)

    verdict = laws.from_tail(abs(peak.score), tail, call.signif)
    return verdict, peak, remarks + if_clustered(call.sample, SIGN_MAX)
