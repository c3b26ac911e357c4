"""The public test for volatility clustering (ARCH effects), in its four kinds."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.call import Call, Finding, checked_call
from .._inference.cautions import warn_of_size_distortion
from .._input.sample import ErrorKind, Sample
from .._regression.basis import orthonormal_basis, projected_out
from .._regression.whitening import exact_whitening_matrix
from .._report.result import Hypotheses, WhiteNoiseTestResults
from .._util.arguments import check_choice
from .._util.arrays import Array, standard_scores
from .._util.errors import InfeasibleError
from .._util.limits import check_memory, check_operations
from .._util.messages import note
from .statistics import clustering_statistic, ljung_box, rank_portmanteau, rank_scores

KINDS = {"rank": "Rank", "tsay": "Tsay", "tsay-rank": "Tsay rank", "arch-lm": "ARCH-LM"}
_HYPOTHESES = Hypotheses(
    "constant volatility",
    "the magnitudes of the observations are uncorrelated",
    "large moves follow large moves (volatility clustering)",
)
_RANK_TEST_ADVICE = "volatility_test with kind='rank'"
# The Tsay and ARCH-LM tests warn of heavy tails if the variance of the squared norms exceeds this
# multiple of 2p, its value under normality. A lower value gives more needless warnings.
_HEAVY_TAIL_VARIANCE_RATIO = 1.5


def volatility_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "rank",
    exog: Any = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test for volatility clustering (ARCH effects).

    The null hypothesis is that the magnitudes of the observations are uncorrelated at
    lags 1 to `nlags`. The alternative is that large moves follow large moves.

    The test can reject for serially uncorrelated series. Forecasts of the mean are
    then still valid, but the usual standard errors and intervals are not.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass the fit itself, not its ``resid``, so that the test can correct for
        estimation. A fit from the ``arch`` package is tested on its standardised
        residuals.
    nlags : int, optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it.
    signif : float, default 0.05
        The significance level.
    kind : {"rank", "tsay", "tsay-rank", "arch-lm"}
        ``"rank"`` works for any number of series, with heavy tails and with missing
        values. Tsay's two tests need more observations than series, and detect only
        volatility that the series share. ``"arch-lm"`` needs light tails, and many
        more observations than ``nlags * p * (p + 1) / 2`` for p series.
    exog : DataFrame, Series or array, optional
        The series are first regressed on these and a constant. They are aligned on
        dates or labels if both sides have them, and otherwise by position.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    Raises
    ------
    ValueError
        If the data or an argument has an invalid value, the sample is too short for
        `nlags`, or the test would exceed the `limits`. The kinds other than ``"rank"``
        also refuse missing values, collinear series, and too few observations for
        the number of series.
    TypeError
        If `data` or another argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        If the input is questionable or the sample is very short. ``"tsay"`` and
        ``"arch-lm"`` also warn of heavy tails, which distort their size.

    See Also
    --------
    adaptive_test : Tests the correlation of the series themselves.

    Notes
    -----
    ``"rank"`` is this package's own. It ranks each series' absolute residuals from a
    robust fit. The part ``"own volatility"`` sums the autocovariances of those ranks
    over series and lags, with the weight ``1 / sqrt(h)`` at lag h. The part
    ``"shared volatility"`` is the same statistic for one series, the ranked sum of the
    ranks in each period. Both are one-sided. Their p-values are in ``parts``, and are
    combined by the Cauchy rule (equation 8 of the method page). The reported statistic is
    the standard normal quantile that has the combined p-value as its upper tail.

    The other kinds have chi-square null distributions. Let ``e[t]`` be the centred
    observations, ``S`` their covariance matrix, and ``q[t] = e[t]' inv(S) e[t]``.
    ``"tsay"`` is the Ljung-Box statistic of ``q``, and ``"tsay-rank"`` is a portmanteau
    statistic of its ranks. Both have `nlags` degrees of freedom. ``"arch-lm"`` regresses
    the ``m = p * (p + 1) / 2`` distinct products ``e[t, i] * e[t, j]`` on their lags,
    and has ``nlags * m ** 2`` degrees of freedom.

    References
    ----------
    Engle, R. F. (1982). Econometrica 50, 987-1007. https://doi.org/10.2307/1912773

    Lütkepohl, H. (2005). New Introduction to Multiple Time Series Analysis.
    https://doi.org/10.1007/978-3-540-27752-1

    Tsay, R. S. (2014). Multivariate Time Series Analysis. Wiley.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> returns = wn.simulate.noise(500, 5, "garch", rng=0)
    >>> wn.adaptive_test(returns).conclusion, wn.volatility_test(returns).conclusion
    ('fail to reject', 'reject')
    """
    check_choice("kind", kind, KINDS)
    with checked_call(data, nlags, signif, exog, progress=progress) as call:
        return run(call, kind)


def run(call: Call, kind: str = "rank") -> WhiteNoiseTestResults:
    """Return the volatility test of this kind, for arguments that are already checked."""
    call = call.with_options(kind=kind)
    if kind == "rank":
        finding = _rank_test(call)
    else:
        call = call.without_gaps(f"The {KINDS[kind]} test", _RANK_TEST_ADVICE)
        finding = _classical_test(call.sample, call.nlags, call.signif, kind)
    if call.sample.errors is ErrorKind.STANDARDISED:
        text = (
            "The test does not correct for the fitted volatility model. It is conservative if the "
            "model's distribution suits the shocks, but rejects too often after a normal fit to "
            "heavy tails. For those, fit the model with dist='t'."
        )
        finding = replace(finding, remarks=finding.remarks + note(text))
    calibration = "corrected" if kind == "rank" else "published"
    # Seasonality in the mean is irrelevant here, so the note on untested seasonal lags is omitted.
    return call.with_seasons(()).result(KINDS[kind], calibration, finding)


def _rank_test(call: Call) -> Finding:
    """Return the rank test, which combines tests of shared and of series-specific volatility.

    Both parts are one-sided, with a Pearson III null distribution. Their p-values are combined by
    the Cauchy rule, equation 8 of the method page.
    """
    batch, remarks = call.shared.observed()
    values, signs = batch.values, batch.signs()
    # A fit shrinks residuals with high leverage. Leverage is persistent and would look like
    # volatility clustering. So the signs are divided by their weights, which gives the residuals,
    # and by the square root of the share of the variance that the fit leaves them.
    magnitudes = np.abs(signs.values)
    retained = signs.regression.retained_variance
    magnitudes /= np.maximum(signs.weights[:, None] * np.sqrt(retained), 1e-100)
    observed = np.isfinite(values) & (retained > 1e-8)
    magnitudes[~observed] = np.nan
    own_scores, counts = rank_scores(magnitudes), observed.sum(axis=1)
    # The shared magnitude of a period is the scaled sum of its rank scores. Unlike a norm, it has
    # the mean 0 however many series are observed in that period.
    sums = np.where(counts, own_scores.sum(axis=1) / np.sqrt(np.maximum(counts, 1)), np.nan)
    # Rounding makes equal sums tie, in whatever order they were added.
    shared_scores = rank_scores(sums.round(10)[:, None])
    shared = clustering_statistic(shared_scores, counts[:, None] > 0, call.nlags)
    own = clustering_statistic(own_scores, observed, call.nlags)
    pvalues = distributions.pearson3_tail(*np.array([shared, own]).T)
    combined = float(distributions.cauchy_rule(pvalues, np.ones(2)))
    verdict = distributions.normal_score(combined, call.signif)
    parts = dict(zip(("shared volatility", "own volatility"), pvalues, strict=True))
    return Finding(verdict, remarks, parts, hypotheses=_HYPOTHESES)


def _cannot_run_error(values: Array, kind: str, reason: str) -> ValueError:
    """Return the error for a classical test that cannot run, which points to the rank test."""
    n, p = values.shape
    return InfeasibleError(
        f"The {KINDS[kind]} test cannot handle {n} observations of {p} series: {reason}. "
        f"Use {_RANK_TEST_ADVICE}, which can."
    )


def _classical_test(sample: Sample, nlags: int, signif: float, kind: str) -> Finding:
    """Return one of Tsay's two tests or the ARCH-LM test, with its chi-square p-value.

    Raise ValueError if the series have missing values, cannot be whitened, or have a constant norm
    after whitening.
    """
    scores = standard_scores(sample.values)
    p = scores.shape[1]
    if (transform := exact_whitening_matrix(scores)) is None:
        raise _cannot_run_error(scores, kind, "there are too few observations, or collinear series")
    whitened = scores @ transform
    squared_norms = np.einsum("ij,ij->i", whitened, whitened)
    if np.ptp(squared_norms) < 1e-8 * p:
        raise _cannot_run_error(scores, kind, "all the whitened observations have the same norm")
    if kind == "arch-lm":
        statistic, df = _arch_lm(whitened, nlags)
    else:
        statistic = (ljung_box if kind == "tsay" else rank_portmanteau)(squared_norms, nlags)
        df = nlags
    heavy_tails = kind != "tsay-rank" and squared_norms.var() > _HEAVY_TAIL_VARIANCE_RATIO * 2 * p
    reason = "The tails of these data are heavy"
    remarks = warn_of_size_distortion(heavy_tails, reason, _RANK_TEST_ADVICE)
    return Finding(distributions.chi_square(statistic, df, signif), remarks, hypotheses=_HYPOTHESES)


def _arch_lm(whitened: Array, nlags: int) -> tuple[float, int]:
    """Return the multivariate ARCH-LM statistic and its degrees of freedom (Lütkepohl, 2005).

    The m = p(p + 1) / 2 distinct products of the whitened series (n, p) are regressed on a
    constant and their lags. The statistic is (n - nlags) (m - tr(Sigma1 Sigma0^-1)), where Sigma1
    and Sigma0 are the residual covariance matrices with and without the lags.
    """
    n, p = whitened.shape
    m, nobs = p * (p + 1) // 2, n - nlags
    if nobs <= nlags * m + m:
        needed = f"at nlags={nlags} it needs more than {nlags * m + m + nlags} observations"
        raise _cannot_run_error(whitened, "arch-lm", needed)
    job, remedy = "The ARCH-LM regression", f"Use fewer lags, or {_RANK_TEST_ADVICE}."
    check_memory(4.0 * n * (nlags + 1) * m, job, remedy)
    check_operations(4.0 * n * (nlags * m) ** 2, job, remedy)
    first, second = np.triu_indices(p)
    products = whitened[:, first] * whitened[:, second]
    lags = [products[nlags - h : -h] for h in range(1, nlags + 1)]
    lagged = np.hstack([np.ones((nobs, 1)), *lags])
    centred = products[nlags:] - products[nlags:].mean(axis=0)
    if (transform := exact_whitening_matrix(centred)) is None:
        raise _cannot_run_error(whitened, "arch-lm", "the products of the series are collinear")
    residuals = projected_out(centred @ transform, orthonormal_basis(lagged))
    return float(nobs * m - np.vdot(residuals, residuals)), nlags * m * m
