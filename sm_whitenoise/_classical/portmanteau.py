"""The multivariate portmanteau tests, and the whitening and warnings that the LM test shares.

There are n observations of p series, and H lags. With C_h the autocovariance matrix at lag h, each
statistic is a weighted sum of tr(C_h' C_0^-1 C_h C_0^-1). That trace is the sum of the squared
lag-h correlations of the whitened series.
"""

from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.call import Call, Finding, checked_call
from .._inference.cautions import TOLERATED_SHIFT, warn_of_arch_effects, warn_of_size_distortion
from .._input.sample import Sample
from .._regression.whitening import exact_whitening_matrix
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice
from .._util.arrays import Array, scaled_by_max_abs
from .._util.errors import DegenerateSampleError, InfeasibleError
from .._util.messages import NO_REMARKS, Remarks, doubt
from .._util.progress import with_progress

KINDS = {
    "box-pierce": "Box-Pierce",
    "ljung-box": "Ljung-Box",
    "hosking": "Hosking",
    "li-mcleod": "Li-McLeod",
}
# The share by which heavy tails may raise the statistic's variance without a warning. A tenth more
# variance turns a size of 5% into about 6%.
_TOLERATED_TAIL_VARIANCE = 0.1


def portmanteau_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "hosking",
    exog: Any = None,
    model_df: int = 0,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test for white noise with a classical multivariate portmanteau statistic.

    The null hypothesis is that no series is correlated with the past of any series at
    lags 1 to `nlags`. Large values of the statistic reject it. The test suits a few series
    with light tails and constant volatility.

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
    kind : {"hosking", "box-pierce", "ljung-box", "li-mcleod"}
        The small-sample weights. Box-Pierce and Hosking are statsmodels'
        ``test_whiteness`` with ``adjusted=False`` and ``adjusted=True``.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant.
    model_df : int, default 0
        For residuals passed as data, the lag order of their model. With p series, the
        degrees of freedom are ``p**2 * (nlags - model_df)``. A fit does not need it.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    Raises
    ------
    ValueError
        If an option is unknown or out of range, the data cannot be used or have missing
        values, the sample is too short for `nlags`, the fit leaves no degrees of freedom, the
        covariance matrix is singular, or the job exceeds the `limits`. Also if `model_df` is
        given for a fit whose parameters are counted already.
    TypeError
        If an argument has the wrong type.

    Warns
    -----
    WhiteNoiseWarning
        If the test may not keep its size: for heavy tails, changing volatility, few
        observations, too few lags beyond the model's, or lagged regressors that the degrees
        of freedom omit. Also if the input is doubtful, or a seasonal lag beyond `nlags` is
        clearly autocorrelated.
        A further warning says if the periods that a fit left empty had to be dropped.

    See Also
    --------
    adaptive_test : For many series, heavy tails or changing volatility.

    Notes
    -----
    With ``n`` observations of ``p`` series, ``H`` lags and the autocovariance matrices
    ``C[h]``, the statistic (for Box-Pierce, equation 24 of the method page) is ::

        Q = sum over h <= H of  zeta[h] tr(C[h]' inv(C[0]) C[h] inv(C[0]))

    The weight ``zeta[h]`` is ``n`` for Box-Pierce, ``n**2 / (n - h)`` for Hosking and
    ``n (n + 2) / (n - h)`` for Ljung-Box. Li and McLeod add ``p**2 H (H + 1) / (2 n)`` to
    the Box-Pierce statistic. Under the null, ``Q`` is asymptotically chi-square. Its degrees
    of freedom are ``p**2 H`` less the number of the fit's dynamic parameters, such as
    autoregressive and moving-average coefficients.

    References
    ----------
    Box, G. E. P. and Pierce, D. A. (1970). https://doi.org/10.1080/01621459.1970.10481180

    Ljung, G. M. and Box, G. E. P. (1978). https://doi.org/10.1093/biomet/65.2.297

    Hosking, J. R. M. (1980). https://doi.org/10.1080/01621459.1980.10477520

    Li, W. K. and McLeod, A. I. (1981). Journal of the Royal Statistical Society B.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> from statsmodels.tsa.api import VAR
    >>> fit = VAR(wn.simulate.varma(200, [[0.5, 0.1], [0, 0.3]], rng=0)).fit(1)
    >>> wn.portmanteau_test(fit, nlags=10).df
    36
    """
    check_choice("kind", kind, KINDS)
    with checked_call(data, nlags, signif, exog, progress=progress, model_df=model_df) as call:
        return run(call.with_options(model_df=int(model_df)), kind)


def run(call: Call, kind: str) -> WhiteNoiseTestResults:
    """Return the result of a portmanteau test for a checked call (equation 24)."""
    call = call.with_options(kind=kind).without_gaps("A portmanteau test")
    sample, lags = call.sample, np.arange(1, call.nlags + 1)
    n, p = sample.values.shape
    df = call.nlags * p * p - sample.dynamic_parameters
    if df <= 0:
        raise InfeasibleError(
            f"With nlags={call.nlags}, the fit leaves a portmanteau test no degrees of "
            f"freedom. Use nlags={sample.dynamic_parameters // p**2 + 1} or more, or "
            "spatial_sign_test, which works at any number of lags."
        )
    norms, remarks = squared_autocorrelations(sample, call.nlags, KINDS[kind])
    weights = np.full(call.nlags, float(n))
    if kind in ("hosking", "ljung-box"):
        weights *= (n if kind == "hosking" else n + 2) / (n - lags)
    offset = p * p * lags.sum() / n if kind == "li-mcleod" else 0.0
    mean_shift = p * p * (weights @ (n - lags) / n**2 - call.nlags) + offset
    remarks += _warn_of_shifted_mean(sample, call.nlags, df, mean_shift)
    remarks += warn_of_uncounted_lags(sample)
    verdict = distributions.chi_square(weights @ norms + offset, df, call.signif)
    return call.result(f"{KINDS[kind]} portmanteau", "published", Finding(verdict, remarks))


def _warn_of_shifted_mean(sample: Sample, nlags: int, df: int, mean_shift: float) -> Remarks:
    """Return warnings if the statistic's null mean is likely to be far from `df`.

    `mean_shift` is what the small-sample weights add to that mean. The regressors add more, and the
    shift is checked both without their effect and with half of it. The chi-square approximation
    also fails if nlags exceeds the order of the model by less than 3.
    """
    n, p = sample.values.shape
    # Each regressor, and the mean, inflates every lag's term by about 1 / n.
    fit_shift = nlags * p * p * max(sample.regressors, 1.0) / n
    shift = max(abs(mean_shift), abs(mean_shift + fit_shift / 2))
    too_short = shift > TOLERATED_SHIFT * np.sqrt(2 * df) or p > n / 2
    reason = f"{n} observations are few for {p} series at nlags={nlags}"
    remarks = warn_of_size_distortion(too_short, reason)
    order = sample.dynamic_parameters / p**2
    reason = "The chi-square approximation needs several more lags than the model has"
    return remarks + warn_of_size_distortion(order > 0 and nlags < order + 3, reason)


def warn_of_uncounted_lags(sample: Sample) -> Remarks:
    """Return a warning if a portmanteau test's degrees of freedom ignore lagged regressors."""
    if sample.dynamic_parameters or not sample.lagged_regressors:
        return NO_REMARKS
    order = -(-sample.lagged_regressors // len(sample.names) ** 2)
    return doubt(
        "The regressors hold lags of the outcome, but the degrees of freedom of the portmanteau "
        f"test do not count them, so it rejects too seldom. Pass model_df={order}."
    )


def whitener_or_error(values: Array, test: str) -> Array:
    """Return the whitening matrix (p, p) of the values, or raise a ValueError if none exists."""
    transform = exact_whitening_matrix(values)
    if transform is None:
        n, p = values.shape
        raise DegenerateSampleError(
            f"The {test} test must invert a covariance matrix, and that of these {p} series "
            f"over {n} periods is singular: there are too few observations, or collinear series. "
            "Use spatial_sign_test, which needs no inverse."
        )
    return transform


def squared_autocorrelations(sample: Sample, nlags: int, test: str) -> tuple[Array, Remarks]:
    """Return tr(C_h' C_0^-1 C_h C_0^-1) for each lag h, and warnings on tails and volatility.

    `test` names the test in the error that a singular covariance matrix raises.
    """
    values = scaled_by_max_abs(sample.values)
    centred = values - values.mean(axis=0)
    whitened = centred @ whitener_or_error(centred if sample.centred_covariance else values, test)
    lags = with_progress(range(1, nlags + 1), "Lags")
    norms = [np.sum((whitened[h:].T @ whitened[:-h] / len(whitened)) ** 2) for h in lags]
    return np.array(norms), warn_of_tails_or_volatility(sample, whitened)


def warn_of_tails_or_volatility(sample: Sample, whitened: Array) -> Remarks:
    """Return warnings if heavy tails or changing volatility upset the chi-square distribution."""
    n, p = whitened.shape
    # Variation in the norms of the observations adds about this share to the statistic's variance.
    added = np.einsum("ij,ij->i", whitened, whitened).var() ** 2 / (2 * n * p * p)
    is_heavy = added > _TOLERATED_TAIL_VARIANCE
    remarks = warn_of_size_distortion(is_heavy, "The tails of these data are heavy")
    return remarks + warn_of_arch_effects(sample)
