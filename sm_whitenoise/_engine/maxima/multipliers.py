"""The max test of Chang, Yao and Zhou, with their kernel multiplier bootstrap."""

from functools import partial

import numpy as np

from ..._kernels.arrays.columns import standard_scores
from ..._kernels.maxima.pairs import largest_weighted_sums, strongest
from ..._kernels.moments import andrews_bandwidth, correlations
from ..._kernels.regression.design import Design
from ..._null import laws
from ..._util.remarks import note
from ..._util.typing import Array
from ..call import Call, Finding
from ..cautions.level import if_estimated, if_many_regressors, if_skewed
from .pairs import SIGN_MAX, at_peak, flipped_verdict, least_squares, simulated_verdict


def _largest_correlation(scale: Array, values: Array, design: Design | None) -> float:
    scores = partial(correlations, standard_scores(least_squares(values, design)), scale)
    return abs(strongest(scores, len(scale), values.shape[1]).score)


def _multiplier_maxima(scores: Array, nlags: int, multipliers: Array) -> Array:
    m = len(scores) - nlags
    # Centring the multipliers is the same as centring every series of products.
    centred = (multipliers - multipliers.mean(axis=1, keepdims=True)) / np.sqrt(m)
    sums = [
        largest_weighted_sums(scores[:m], scores[h : h + m], centred) for h in range(1, nlags + 1)
    ]
    return np.max(sums, axis=0)


def chang_yao_zhou(call: Call, calibration: str) -> Finding:
    call.require_no_gaps("The Chang-Yao-Zhou test")
    scores = standard_scores(call.sample.values)
    n, p = scores.shape
    scale = np.sqrt(n) / (n - np.arange(1, call.nlags + 1))
    peak = strongest(partial(correlations, scores, scale), call.nlags, p)
    if calibration == "published":
        draws = call.resampler.multipliers(
            partial(_multiplier_maxima, scores, call.nlags),
            n - call.nlags,
            andrews_bandwidth(scores, call.nlags),
        )
        remarks = note(f"The p-value comes from {len(draws):,} kernel multiplier draws.")
        return at_peak(call, laws.empirical(abs(peak.score), draws, call.signif), peak, remarks)
    remarks = if_skewed(call.sample, SIGN_MAX) + call.resampling_note
    if call.sample.dynamics is not None:
        remarks += if_many_regressors(call.sample, SIGN_MAX)
        verdict = simulated_verdict(call, peak, partial(_largest_correlation, scale))
    else:
        remarks += if_estimated(call.sample, SIGN_MAX)
        verdict = flipped_verdict(call, peak, scores, scale)
    return at_peak(call, verdict, peak, remarks)
