"""The multivariate portmanteau tests.

What the portmanteau and LM tests share: a covariance to invert, and its limits.
"""

from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.call import Call, Finding, calling
from .._inference.cautions import TOLERATED_SHIFT, caution, if_clustered, warn_of_uncounted_lags
from .._input.sample import Sample
from .._regression.whitening import whitener
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice
from .._util.arrays import Array, unit_peak
from .._util.messages import Remarks
from .._util.progress import steps

KINDS = {
    "box-pierce": "Box-Pierce",
    "ljung-box": "Ljung-Box",
    "hosking": "Hosking",
    "li-mcleod": "Li-McLeod",
}
_ADDED_VARIANCE = 0.1  # a tenth more variance turns a level of 5% into about 6%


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
    """The classical chi-square test, for a few series with light tails.

    It warns where its level is in doubt. The degrees of freedom allow for the
    autoregressive and moving-average parameters of a fit.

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
    kind : {"hosking", "box-pierce", "ljung-box", "li-mcleod"}
        The small-sample weights. Box-Pierce and Hosking are statsmodels'
        ``test_whiteness`` with ``adjusted=False`` and ``adjusted=True``.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant.
    model_df : int, default 0
        For bare residuals, the lags that their model had. With p series, the degrees
        of freedom are ``p**2 * (nlags - model_df)``. A fit does not need it.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    See Also
    --------
    adaptive_test : For many series, heavy tails or changing volatility.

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
    with calling(data, nlags, signif, exog, progress=progress, model_df=model_df) as call:
        return run(call, kind)


def run(call: Call, kind: str) -> WhiteNoiseTestResults:
    call = call.without_gaps()
    call.require_no_gaps("A portmanteau test")
    sample, lags = call.sample, np.arange(1, call.nlags + 1)
    n, p = sample.values.shape
    df = call.nlags * p * p - sample.dynamic_parameters
    if df <= 0:
        raise ValueError(
            f"With nlags={call.nlags}, the fit leaves a portmanteau test no degrees of "
            f"freedom. Use nlags={sample.dynamic_parameters // p**2 + 1} or more, or "
            "spatial_sign_test, which works at any number of lags."
        )
    white, norms = lagged_norms(sample, call.nlags, KINDS[kind])
    weights = np.full(call.nlags, float(n))
    if kind in ("hosking", "ljung-box"):
        weights *= (n if kind == "hosking" else n + 2) / (n - lags)
    offset = p * p * lags.sum() / n if kind == "li-mcleod" else 0.0
    shift = p * p * (weights @ (n - lags) / n**2 - call.nlags) + offset
    remarks = if_not_normal(sample, white) + _if_shifted(call, df, shift)
    remarks += warn_of_uncounted_lags(sample)
    verdict = distributions.chi_square(weights @ norms + offset, df, call.signif)
    return call.result(f"{KINDS[kind]} portmanteau", "published", Finding(verdict, remarks))


def _if_shifted(call: Call, df: int, shift: float) -> Remarks:
    """Warn if the mean is far from the degrees of freedom, by the weights or by the fit."""
    sample = call.sample
    n, p = sample.values.shape
    # Each regressor, and the mean, inflates every lag's term by about 1 / n.
    fitted = call.nlags * p * p * max(sample.regressors, 1.0) / n
    far = max(abs(shift), abs(shift + fitted / 2)) > TOLERATED_SHIFT * np.sqrt(2 * df)
    short = sample.dynamic_parameters > 0 and call.nlags < sample.dynamic_parameters / p**2 + 3
    return caution(
        far or p > n / 2, f"{n} rows are few for {p} series at nlags={call.nlags}"
    ) + caution(short, "The chi-square law needs several more lags than the model has")


def whitener_or_error(values: Array, test: str) -> Array:
    transform = whitener(values)
    if transform is None:
        n, p = values.shape
        raise ValueError(
            f"The {test} test must invert a covariance matrix, and that of these {p} series "
            f"over {n} rows is singular: there are too few rows, or collinear series. "
            "Use spatial_sign_test, which needs no inverse."
        )
    return transform


def lagged_norms(sample: Sample, nlags: int, test: str) -> tuple[Array, Array]:
    """The whitened values, and the sum of their squared correlations at each lag."""
    values = unit_peak(sample.values)
    centred = values - values.mean(axis=0)
    white = centred @ whitener_or_error(centred if sample.centred_covariance else values, test)
    lags = steps(range(1, nlags + 1), "Lags")
    return white, np.array([np.sum((white[h:].T @ white[:-h] / len(white)) ** 2) for h in lags])


def if_not_normal(sample: Sample, white: Array) -> Remarks:
    """Warn where the lengths of the rows upset a chi-square law."""
    n, p = white.shape
    # Random lengths add about this share to the statistic's variance.
    added = np.einsum("ij,ij->i", white, white).var() ** 2 / (2 * n * p * p)
    return caution(added > _ADDED_VARIANCE, "The tails of these data are heavy") + if_clustered(
        sample
    )
