"""Tests on the largest lagged correlation.

The max test of Chang, Yao and Zhou, with their kernel multiplier bootstrap.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.call import CALIBRATIONS, Call, Finding, calling
from .._inference.cautions import if_estimated, if_many_regressors, if_skewed
from .._regression.design import Design
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice
from .._util.arrays import Array, Seed, standard_scores
from .._util.messages import NOTHING, note
from .pairs import (
    SIGN_MAX,
    at_peak,
    check_scan,
    flipped_verdict,
    least_squares,
    pearson_max,
    sign_max,
    simulated_verdict,
)
from .ranks import rank_max
from .scan import blocks, correlations, largest_weighted_sums, strongest


def andrews_bandwidth(scores: Array, nlags: int) -> float:
    """Andrews' quadratic-spectral bandwidth, from an AR(1) for each lagged product."""
    n, p = scores.shape
    m = n - nlags
    top = bottom = 0.0
    for h, part in blocks(range(1, nlags + 1), p):
        a, b = scores[:m, part], scores[h : h + m]
        mean = a.T @ b / m
        first, last = np.outer(a[0], b[0]) - mean, np.outer(a[-1], b[-1]) - mean
        squares = (a * a).T @ (b * b) - m * mean**2
        cross = (a[1:] * a[:-1]).T @ (b[1:] * b[:-1]) - (m - 1) * mean**2 + mean * (first + last)
        rho = np.clip(cross / np.maximum(squares - last**2, 1e-300), -0.99, 0.99)
        weight = ((squares - first**2 - rho * cross) / (1 - rho) ** 2) ** 2
        top += np.sum(weight * (2 * rho / (1 - rho) ** 2) ** 2)
        bottom += weight.sum()
    # 1.3221 is the optimal constant for this kernel, from Andrews (1991).
    return max(1.3221 * (m * top / max(bottom, 1e-300)) ** 0.2, 1e-3)


def max_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "sign",
    calibration: str = "corrected",
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test for white noise with the largest correlation over all pairs and lags.

    Max tests suit dependence in a few pairs of series. The result's ``pair`` and
    ``peak_lag`` say where the maximum is.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass a fit itself, not its ``resid``, so that estimation is allowed for.
    nlags : int, optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it.
    signif : float, default 0.05
        The significance level.
    kind : str, default "sign"
        ``"sign"``, ``"pearson"``, ``"chang-yao-zhou"``, ``"tsay"``, ``"spearman"``,
        ``"kendall"`` or ``"hoeffding"``. Tsay's test works on principal
        components, so its ``pair`` names those.
    calibration : {"corrected", "published", "resampled"}
        ``"published"`` is the authors' extreme-value law, or the kernel multiplier
        bootstrap of Chang, Yao and Zhou. The manual's page on the method gives
        the corrections.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant. They are aligned on dates
        or labels if both sides have them, and otherwise by position.
    n_resamples : int, default 999
        The number of draws, where the p-value comes from resampling.
    rng : int or numpy.random.Generator, optional
        Seeds any draws. Without it a fixed seed is used, so calls repeat.
    n_jobs : int, optional
        Workers for the draws, as in joblib. It does not affect the result.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    See Also
    --------
    diagnose : Lists the strongest pairs, not just the first.

    References
    ----------
    Chang, J., Yao, Q. and Zhou, W. (2017). "Testing for high-dimensional white noise
    using maximum cross-correlations". https://doi.org/10.1093/biomet/asw066

    Tsay, R. S. (2020). "Testing serial correlations in high-dimensional time series via
    extreme value theory". Journal of Econometrics.

    Chen, D. and Feng, L. (2022). "Rank based tests for high dimensional white noise".
    https://arxiv.org/abs/2204.08402

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.noise(200, 30, rng=0)
    >>> series[3:, 5] += series[:-3, 20]
    >>> result = wn.max_test(series)
    >>> result.conclusion, result.pair, result.peak_lag
    ('reject', (20, 5), 3)
    """
    check_choice("kind", kind, KINDS)
    check_choice("calibration", calibration, CALIBRATIONS)
    with calling(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress) as call:
        return run(call, kind, calibration)


def run(call: Call, kind: str, calibration: str = "corrected") -> WhiteNoiseTestResults:
    check_scan(call, kind, calibration)
    if calibration != "published":
        call = call.corrected
    if calibration == "published" or kind not in ("sign", "pearson"):
        call = call.without_gaps()
    remarks = call.as_published(kind.title()) if calibration == "published" else NOTHING
    finding = KINDS[kind](call, calibration)
    finding = replace(finding, remarks=remarks + finding.remarks)
    return call.result(f"{kind.title()} max", calibration, finding)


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
        return at_peak(
            call, distributions.empirical(abs(peak.score), draws, call.signif), peak, remarks
        )
    remarks = if_skewed(call.sample, SIGN_MAX) + call.resampling_note
    if call.sample.dynamics is not None:
        remarks += if_many_regressors(call.sample, SIGN_MAX)
        verdict = simulated_verdict(call, peak, partial(_largest_correlation, scale))
    else:
        remarks += if_estimated(call.sample, SIGN_MAX)
        verdict = flipped_verdict(call, peak, scores, scale)
    return at_peak(call, verdict, peak, remarks)


KINDS: dict[str, Callable[[Call, str], Finding]] = {
    "sign": sign_max,
    "pearson": pearson_max,
    "chang-yao-zhou": chang_yao_zhou,
    **{kind: partial(rank_max, kind) for kind in ("tsay", "spearman", "kendall", "hoeffding")},
}
