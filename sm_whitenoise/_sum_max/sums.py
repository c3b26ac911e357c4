"""The sum tests of Feng, Liu and Ma, and of Li, Lam, Yao and Yao.

There are n observations e_t of p series, and H lags. This file holds the published statistics.
The corrected test is that of `_spatial_sign/corrected.py`, on least-squares residuals.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.call import CALIBRATIONS, Call, Finding, checked_call
from .._inference.cautions import warn_of_many_regressors
from .._report.result import WhiteNoiseTestResults
from .._spatial_sign.gram import Gram
from .._spatial_sign.published import standardised
from .._spatial_sign.spatial_sign import corrected_finding
from .._util.arguments import check_choice
from .._util.arrays import Array, Seed, scaled_by_max_abs
from .._util.messages import note


def feng_liu_ma_z(values: Array, nlags: int) -> float:
    """Return the standardised statistic of Feng, Liu and Ma, for uncentred values (n, p).

    With g[s,t] = e_s'e_t, the statistic is the sum of g[s,t] g[s-h,t-h] over the lags and over
    s != t, divided by n (n - 1). Its null variance is 2H tr(Sigma^2)^2 / (n (n - 1)), where the
    mean of g[s,t]^2 estimates tr(Sigma^2). Equation 26 of the method page.
    """
    pairs = len(values) * (len(values) - 1)
    gram = Gram(scaled_by_max_abs(values, axis=None))
    total = 2 * gram.lag_sums(nlags, squares=False)[0].sum() / pairs
    return standardised(total, np.sqrt(2 * nlags / pairs) * gram.traces[0] / pairs)


def li_lam_yao_yao_z(values: Array, nlags: int) -> float:
    """Return the standardised statistic of Li, Lam, Yao and Yao, for uncentred values (n, p).

    The statistic G is the sum over the lags of the squared Frobenius norms of the circular
    autocovariance matrices. With c = p / n, and s1 and s2 the estimates of tr(Sigma) / p and
    tr(Sigma^2) / p, the result is (G - H n c^2 s1^2) / (sqrt(2H) c s2).
    """
    x = scaled_by_max_abs(values, axis=None)
    n, p = x.shape
    if p <= n:
        norms = [np.sum((x.T @ np.roll(x, h, axis=0)) ** 2) for h in range(nlags + 1)]
    else:
        g = x @ x.T
        norms = [np.vdot(g, np.roll(g, (h, h), axis=(0, 1))) for h in range(nlags + 1)]
    c, s1 = p / n, np.vdot(x, x) / (n * p)
    s2 = norms[0] / (n * n * p) - c * s1**2
    null_mean = nlags * n * (c * s1) ** 2
    return standardised(sum(norms[1:]) / n**2 - null_mean, np.sqrt(2 * nlags) * c * s2)


KINDS = {"feng-liu-ma": feng_liu_ma_z, "li-lam-yao-yao": li_lam_yao_yao_z}


def sum_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "feng-liu-ma",
    calibration: str = "corrected",
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test for white noise with the sum of all squared autocovariances.

    The null hypothesis is that no series is correlated with the past of any series at
    lags 1 to `nlags`. Large values of the statistic reject it.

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
    kind : {"feng-liu-ma", "li-lam-yao-yao"}
        The authors of the statistic. The two differ in how they remove each observation's
        product with itself. The correction removes that product exactly, so only the
        published forms differ.
    calibration : {"corrected", "published", "resampled"}
        ``"corrected"`` centres and scales the series, and takes the variance from
        sign randomisation. ``"published"`` is the authors' formula on the data as given.
        ``"resampled"`` uses sign randomisation, or simulations of a fitted VAR or VECM.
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
        short for `nlags`, or the job exceeds the `limits`. The published formulas also refuse
        missing values, and data whose estimated variance is not positive.
    TypeError
        If an argument has the wrong type.

    Warns
    -----
    WhiteNoiseWarning
        If the input is doubtful, the sample is very short, or a seasonal lag beyond `nlags`
        is clearly autocorrelated. The corrected and resampled tests also warn if the fit has
        many regressors for its sample, and if they reject data that look like residuals.

    See Also
    --------
    spatial_sign_test : The same sum on signs, with more power under heavy tails.

    Notes
    -----
    With ``n`` observations ``e[t]``, ``H`` lags and ``g[s,t] = e[s]'e[t]``, the statistic
    of Feng, Liu and Ma (equation 26 of the method page) is ::

        T = sum over h <= H and s != t of  g[s,t] g[s-h,t-h] / (n (n - 1))

    It is reported over its null standard deviation. The published p-value comes from the
    normal distribution, and the corrected one from a Pearson III distribution.

    References
    ----------
    Feng, L., Liu, B. and Ma, Y. "Testing for high-dimensional white noise". Statistica
    Sinica. https://www3.stat.sinica.edu.tw/statistica/fp/SS-2023-0300.html

    Li, Z., Lam, C., Yao, J. and Yao, Q. (2019). "On testing for high-dimensional white
    noise". https://arxiv.org/abs/1808.03545

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> wn.sum_test(wn.simulate.noise(100, 200, rng=0), nlags=2).conclusion
    'fail to reject'
    """
    check_choice("kind", kind, KINDS)
    check_choice("calibration", calibration, CALIBRATIONS)
    with checked_call(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress) as call:
        return run(call, kind, calibration)


def run(call: Call, kind: str, calibration: str = "corrected") -> WhiteNoiseTestResults:
    """Return the result of a sum test for a call whose arguments are checked."""
    call = call.with_resampling_options(kind=kind, calibration=calibration)
    method = f"{kind.title()} sum"

    def published(call: Call) -> Finding:
        z = KINDS[kind](call.sample.values, call.nlags)
        return Finding(distributions.normal(z, call.signif))

    def test(call: Call) -> Finding:
        remarks = warn_of_many_regressors(call.sample)
        if kind == "li-lam-yao-yao":
            remarks += note("Once corrected, this statistic is that of Feng, Liu and Ma.")
        finding = corrected_finding(call, calibration, robust=False)
        return replace(finding, remarks=remarks + finding.remarks)

    if calibration == "published":
        return call.run_published(method, calibration, published, kind.title())
    return call.corrected.run(method, calibration, test)
