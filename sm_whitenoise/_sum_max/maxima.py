"""The public max test, and the test of Chang, Yao and Zhou with its kernel multiplier bootstrap.

The other kinds of max test are in pairs.py and ranks.py. `KINDS` lists them all.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._inference.call import CALIBRATIONS, Call, Finding, checked_call
from .._inference.cautions import (
    warn_of_ignored_estimation,
    warn_of_many_regressors,
    warn_of_skewness,
)
from .._regression.basis import projected_out
from .._regression.design import Design
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice
from .._util.arrays import Array, Seed, standard_scores
from .._util.messages import note
from .pairs import ROBUST_MAX_ADVICE, Peak, check_scan_cost, pearson_max, sign_max
from .ranks import rank_max
from .scan import correlations, largest_weighted_sums, leader_blocks, strongest_pair


def andrews_bandwidth(standardised: Array, nlags: int) -> float:
    """Return Andrews' plug-in bandwidth for the quadratic-spectral kernel.

    An AR(1) is fitted to the products x[t,i] x[t+h,j] of the standardised series (n, p), for
    every pair and lag. Its coefficient and residual variance come from matrix products, so the
    nlags p^2 series of products are never formed.
    """
    n, p = standardised.shape
    m = n - nlags
    numerator = denominator = 0.0
    for h, leaders in leader_blocks(range(1, nlags + 1), p):
        a, b = standardised[:m, leaders], standardised[h : h + m]
        mean = a.T @ b / m
        first, last = np.outer(a[0], b[0]) - mean, np.outer(a[-1], b[-1]) - mean
        squares = (a * a).T @ (b * b) - m * mean**2
        cross = (a[1:] * a[:-1]).T @ (b[1:] * b[:-1]) - (m - 1) * mean**2 + mean * (first + last)
        rho = np.clip(cross / np.maximum(squares - last**2, 1e-300), -0.99, 0.99)
        weight = ((squares - first**2 - rho * cross) / (1 - rho) ** 2) ** 2
        numerator += np.sum(weight * (2 * rho / (1 - rho) ** 2) ** 2)
        denominator += weight.sum()
    # 1.3221 is the optimal constant for this kernel, from Andrews (1991).
    return max(1.3221 * (m * numerator / max(denominator, 1e-300)) ** 0.2, 1e-3)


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

    The null hypothesis is that no series is correlated with the past of any series at
    lags 1 to `nlags`. For ``kind="hoeffding"`` it is that each series is independent of
    the past values of each series. Large values of the statistic reject.

    Max tests suit dependence in a few pairs of series. The result's ``pair`` and
    ``peak_lag`` say where the maximum is.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass a fit itself, not its ``resid``, so that the test can correct for estimation.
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
        ``"published"`` is the authors' extreme-value distribution, or the kernel
        multiplier bootstrap of Chang, Yao and Zhou. For ``kind="sign"`` it is the
        saddle-point approximation on the signs of the data as given. The method page
        gives the corrections. ``"resampled"`` uses sign randomisation, or simulations
        of a fitted VAR or VECM.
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

    Raises
    ------
    ValueError
        If an option is unknown or out of range, the data cannot be used, the sample is too
        short for `nlags`, or the job exceeds the `limits`. Missing values are refused, except
        by the corrected and resampled sign and Pearson tests. An extreme-value distribution
        needs more than one series or more than one lag.
    TypeError
        If an argument has the wrong type.

    Warns
    -----
    WhiteNoiseWarning
        If the input is doubtful, the sample is very short, or a seasonal lag beyond `nlags`
        is clearly autocorrelated. The corrected and resampled tests also warn if they reject
        data that look like residuals, and where the chosen kind may not keep its size: for
        skewed series, changing volatility, or a fit that it cannot correct for.

    See Also
    --------
    diagnose : Lists the strongest pairs, not just the first.

    Notes
    -----
    The default statistic is the largest ``|sum(m)| / sqrt(sum(m**2))`` over the series
    ``i`` and ``j`` and the lags ``h``, where ``m[t] = U[t-h,i] U[t,j]`` and ``U`` holds the
    spatial signs. Its p-value comes from a saddle-point approximation under sign
    randomisation (equations 13 and 14 of the method page).

    The published Pearson statistic is ``sqrt(n)`` times the largest absolute lagged
    correlation (equation 27). The rank tests use standardised rank statistics instead.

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
    with checked_call(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress) as call:
        return run(call, kind, calibration)


def run(call: Call, kind: str, calibration: str = "corrected") -> WhiteNoiseTestResults:
    """Return the result of a max test for a call whose arguments are checked."""
    call = call.with_resampling_options(kind=kind, calibration=calibration)
    check_scan_cost(call, kind, calibration)
    method = f"{kind.title()} max"
    test = partial(KINDS[kind], calibration=calibration)
    if calibration == "published":
        return call.run_published(method, calibration, test, kind.title())
    call = call.corrected
    if kind not in ("sign", "pearson"):
        call = call.without_gaps(f"The {kind.title()} test")
    return call.run(method, calibration, test)


def _largest_correlation(scale: Array, values: Array, design: Design) -> float:
    """Return the Chang-Yao-Zhou statistic of the residuals of one simulated sample.

    `scale` (nlags,) holds the factor sqrt(n) / (n - h) of the cross-products at each lag h.
    """
    scores = partial(correlations, standard_scores(projected_out(values, design.basis)), scale)
    return abs(strongest_pair(scores, len(scale), values.shape[1]).score)


def _multiplier_maxima(standardised: Array, nlags: int, multipliers: Array) -> Array:
    """Return the bootstrap statistic for each row of `multipliers` (draws, n - nlags)."""
    m = len(standardised) - nlags
    # Centring the multipliers is the same as centring every series of products.
    centred = (multipliers - multipliers.mean(axis=1, keepdims=True)) / np.sqrt(m)
    followers = [standardised[h : h + m] for h in range(1, nlags + 1)]
    sums = [largest_weighted_sums(standardised[:m], follower, centred) for follower in followers]
    return np.max(sums, axis=0)


def chang_yao_zhou(call: Call, calibration: str) -> Finding:
    """Return the finding of Chang, Yao and Zhou's test.

    The statistic is sqrt(n) times the largest absolute lagged correlation. Its published null
    distribution is a kernel multiplier bootstrap. The other calibrations simulate a matched model
    after a VAR or VECM, and otherwise use sign randomisation.
    """
    standardised = standard_scores(call.sample.values)
    n = len(standardised)
    scale = np.sqrt(n) / (n - np.arange(1, call.nlags + 1))
    peak = Peak(call, partial(correlations, standardised, scale))
    if calibration == "published":
        maxima = partial(_multiplier_maxima, standardised, call.nlags)
        bandwidth = andrews_bandwidth(standardised, call.nlags)
        draws = call.resampler.multipliers(maxima, n - call.nlags, bandwidth)
        remarks = note(f"The p-value comes from {len(draws):,} kernel multiplier draws.")
        return peak.among(draws, remarks)
    remarks = warn_of_skewness(call.sample, ROBUST_MAX_ADVICE) + call.resampling_note
    if call.sample.dynamics is not None:
        remarks += warn_of_many_regressors(call.sample, ROBUST_MAX_ADVICE)
        return peak.simulated(partial(_largest_correlation, scale), remarks)
    remarks += warn_of_ignored_estimation(call.sample, ROBUST_MAX_ADVICE)
    return peak.randomised(standardised, scale, remarks)


KINDS: dict[str, Callable[..., Finding]] = {
    "sign": sign_max,
    "pearson": pearson_max,
    "chang-yao-zhou": chang_yao_zhou,
    **{kind: partial(rank_max, kind) for kind in ("tsay", "spearman", "kendall", "hoeffding")},
}
