"""Lagrange multiplier tests for autocorrelated residuals, and their auxiliary regression.

The auxiliary regression explains the residuals (n, p) by the model's k regressors and by lagged
residuals, which are 0 before the sample starts. Sigma0 and Sigma1 are its residual covariance
matrices without and with those lags. Both statistics are functions of the eigenvalues of
Sigma0^-1 Sigma1, which are the shares of variance that the lags leave unexplained.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.call import Call, Finding, checked_call
from .._inference.cautions import TOLERATED_SHIFT, warn_of_size_distortion
from .._input.sample import Sample
from .._regression.basis import orthonormal_basis, projected_out, triangular_factor
from .._regression.design import Design
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice
from .._util.arrays import MATMUL_BLOCK_ELEMENTS, Array, Seed, lagged, scaled_by_max_abs
from .._util.errors import ShortSampleError
from .._util.limits import check_memory, check_operations
from .._util.messages import note
from .portmanteau import warn_of_tails_or_volatility, whitener_or_error
from .wild_bootstrap import WildBootstrap

# After a dynamic model, the F form warns if k p / n exceeds this. A lower limit would flag more of
# the false rejections, but would also give more needless warnings (benchmarks/families.py).
_F_FORM_REGRESSOR_LIMIT = 0.8
KINDS = ("breusch-godfrey", "edgerton-shukur")


def lm_test(
    results: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "edgerton-shukur",
    exog: Any = None,
    progress: bool = True,
    calibration: str = "published",
    n_resamples: int = 999,
    rng: Seed = None,
) -> WhiteNoiseTestResults:
    """Test whether lagged residuals add to a model's regressors.

    The null hypothesis is that the errors are not autocorrelated at lags 1 to `nlags`, so
    that the lagged residuals have coefficients of 0 in an auxiliary regression. Large values
    of the statistic reject it. For a state-space fit, the derivatives of the residuals stand
    in for the regressors.

    Parameters
    ----------
    results : fitted statsmodels result, DataFrame, Series or array
        The fit. Plain data are regressed on a constant and `exog`.
    nlags : int, optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it.
    signif : float, default 0.05
        The significance level.
    kind : {"edgerton-shukur", "breusch-godfrey"}
        The F form for small samples, or the chi-square form.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant. They are aligned on dates
        or labels if both sides have them, and otherwise by position.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.
    calibration : {"published", "resampled"}
        ``"published"`` uses the F or chi-square distribution, which needs a constant
        volatility. ``"resampled"`` is the recursive wild bootstrap of Ahlgren and Catani,
        which does not. It holds the regressors fixed unless all the equations share them
        and they include lags of the series.
    n_resamples : int, default 999
        The number of bootstrap draws.
    rng : int or numpy.random.Generator, optional
        Seeds the draws. Without it a fixed seed is used, so results are reproducible.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    Raises
    ------
    ValueError
        If an option is unknown or out of range, the data cannot be used or have missing
        values, the auxiliary regression has no degrees of freedom left, the covariance matrix
        is singular, or the job exceeds the `limits`.
    TypeError
        If an argument has the wrong type.

    Warns
    -----
    WhiteNoiseWarning
        If the test may not keep its size: for heavy tails, changing volatility, or few
        observations for the number of regressors. Also if the input is doubtful, or a seasonal
        lag beyond `nlags` is clearly autocorrelated.
        A further warning says if the periods that a fit left empty had to be dropped.

    See Also
    --------
    portmanteau_test : The classical test for many lags.

    Notes
    -----
    Let ``Sigma0`` and ``Sigma1`` be the residual covariance matrices of the auxiliary regression
    without and with the lagged residuals. With ``n`` observations of ``p`` series, the
    Breusch-Godfrey statistic (equation 25 of the method page) is ::

        LM = n (p - tr(inv(Sigma0) Sigma1))

    Under the null it is asymptotically chi-square with ``p**2 * nlags`` degrees of freedom.
    The Edgerton-Shukur form is Rao's F approximation to Wilks' lambda,
    ``det(Sigma1) / det(Sigma0)``.

    References
    ----------
    Godfrey, L. G. (1978). https://doi.org/10.2307/1913829

    Edgerton, D. and Shukur, G. (1999). "Testing autocorrelation in a system
    perspective". Econometric Reviews.

    Ahlgren, N. and Catani, P. (2017). "Wild bootstrap tests for autocorrelation in vector
    autoregressive models". Statistical Papers.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> from statsmodels.tsa.api import VAR
    >>> series = wn.simulate.varma(200, [[[0.2, 0], [0, 0.2]], [[0.5, 0], [0, 0.5]]], rng=0)
    >>> wn.lm_test(VAR(series).fit(1), nlags=2).conclusion
    'reject'
    """
    check_choice("kind", kind, KINDS)
    check_choice("calibration", calibration, ("published", "resampled"))
    with checked_call(results, nlags, signif, exog, n_resamples, rng, progress=progress) as call:
        return run(call, kind, calibration)


def run(call: Call, kind: str, calibration: str = "published") -> WhiteNoiseTestResults:
    """Return the result of an LM test for a checked call (equation 25, or its F form)."""
    call = call.with_resampling_options(kind=kind, calibration=calibration)
    call = call.without_gaps("An LM test")
    sample, method = call.sample, kind.title()
    n, p = sample.values.shape
    added_regressors, df = p * call.nlags, p * p * call.nlags
    needed = int(np.ceil(max(sample.regressors, 1.0))) + added_regressors + p
    if n <= needed:
        raise ShortSampleError(
            f"The {method} test has no degrees of freedom left: {p} series at "
            f"nlags={call.nlags} need more than {needed} observations, and there are {n}. Use "
            "fewer lags, or spatial_sign_test, which works for any number of series."
        )
    errors, design = errors_and_design(sample)
    whitened, unexplained, k = auxiliary_fits(errors, design, range(1, call.nlags + 1), method)
    statistic, degrees = _statistic(kind, unexplained, n, k, call.nlags)
    if calibration == "resampled":
        bootstrap = WildBootstrap.of(errors, design, sample)
        finding = _bootstrapped(call, bootstrap, kind, statistic)
        return call.result(f"{method} LM", calibration, finding)
    remarks = warn_of_tails_or_volatility(sample, whitened)
    if kind == "breusch-godfrey":
        # The regressors raise the mean by about df k / (n - k).
        too_short = df * k / (n - k) > TOLERATED_SHIFT * np.sqrt(2 * df) or added_regressors > n / 3
        reason = f"{n} observations are few for the chi-square form"
        alternative = "kind='edgerton-shukur' or spatial_sign_test"
        remarks += warn_of_size_distortion(too_short, reason, alternative)
        verdict = distributions.chi_square(statistic, df, call.signif)
    else:
        too_short = sample.lag_parameters > 0 and k * p / n > _F_FORM_REGRESSOR_LIMIT
        reason = f"{n} observations are few for a dynamic model of {p} series"
        remarks += warn_of_size_distortion(too_short, reason)
        verdict = distributions.f_distribution(statistic, (df, degrees), call.signif)
    return call.result(f"{method} LM", "published", Finding(verdict, remarks))


def _statistic(kind: str, unexplained: Array, n: int, k: float, nlags: int) -> tuple[float, int]:
    """Return the LM statistic, and the degrees of freedom of the F form's denominator.

    `unexplained` (p,) holds the eigenvalues of Sigma0^-1 Sigma1, and the model has k regressors per
    equation. The chi-square form has no denominator, so its second value is 0.
    """
    p = len(unexplained)
    if kind == "breusch-godfrey":
        return n * (p - unexplained.sum()), 0
    # This is Rao's F approximation to Wilks' lambda, det(Sigma1) / det(Sigma0).
    added, df = p * nlags, p * p * nlags
    r = np.sqrt((df**2 - 4) / (p**2 + added**2 - 5)) if p**2 + added**2 > 5 else 1.0
    denominator_df = (n - k - added - (p - added + 1) / 2) * r - (df / 2 - 1)
    statistic = np.expm1(min(-np.log(unexplained).sum() / r, 600.0)) * denominator_df / df
    return statistic, max(int(denominator_df + 1e-9), 1)


def _statistic_of(kind: str, nlags: int, errors: Array, design: Design) -> float:
    """Return the LM statistic of one bootstrap sample."""
    _, unexplained, k = auxiliary_fits(errors, design, range(1, nlags + 1), kind.title())
    return _statistic(kind, unexplained, len(errors), k, nlags)[0]


def _bootstrapped(call: Call, bootstrap: WildBootstrap, kind: str, statistic: float) -> Finding:
    """Return the finding whose p-value is the statistic's rank among wild-bootstrap draws."""
    n, p = call.sample.values.shape
    count = call.resampler.n_resamples
    state = len(bootstrap.recursion[0]) if bootstrap.recursion else 0
    width = call.nlags * p + max(call.sample.regressors, state)
    # A narrow regression is limited by its passes over memory, and not by its arithmetic. Those
    # take about as long as the products with 200 more columns would.
    operations = 8.0 * count * n * width * (width + 200)
    check_operations(operations, "The wild bootstrap", "Use fewer resamples, lags or observations.")
    draw = partial(bootstrap.draws, partial(_statistic_of, kind, call.nlags))
    draws = call.resampler.flips(draw, n, MATMUL_BLOCK_ELEMENTS // (n * width))
    scheme = "is recursive" if bootstrap.recursion else "holds the regressors fixed"
    remarks = note(f"The p-value comes from {count:,} draws of a wild bootstrap that {scheme}.")
    return Finding(distributions.empirical(statistic, draws, call.signif), remarks)


def errors_and_design(sample: Sample) -> tuple[Array, Design]:
    """Return the model's residuals and regressors. Plain data are regressed on a constant."""
    if design := sample.original_design or sample.design:
        return sample.values, design
    values = scaled_by_max_abs(sample.values)
    return values - values.mean(axis=0), Design(np.ones((len(values), 1)))


def auxiliary_fits(
    errors: Array, design: Design, lags: Sequence[int], method: str
) -> tuple[Array, Array, float]:
    """Run the auxiliary regression on the residuals `errors` (n, p) at these lags.

    Return the whitened residuals (n, p) without the lags, the eigenvalues (p,) of Sigma0^-1 Sigma1,
    and the number of regressors per equation. `method` names the test in error messages.
    """
    n, p = errors.shape
    k = design.regressors.shape[-1]
    job, remedy = "The LM regression", "Use fewer lags, or adaptive_test."
    width = len(lags) * p + design.per_equation * (1 if design.is_shared else p * p)
    check_operations(4.0 * n * width**2, job, remedy)
    scaled = scaled_by_max_abs(errors)
    if design.is_shared:
        check_memory(n * (4.0 * p + k) + 15 * width**2, job, remedy)
        before, after, rank = _auxiliary_ols(scaled, design.regressors, lags)
    else:
        check_memory(4.0 * n * width, job, remedy)
        derivatives = design.derivatives(p) / np.abs(errors).max(axis=0)[:, None]
        transform = whitener_or_error(scaled, method)
        before, after, rank = _auxiliary_gls(scaled, derivatives, lags, transform)
    transform = whitener_or_error(before, method)
    unexplained = np.linalg.svd(after @ transform, compute_uv=False) ** 2 / n
    return before @ transform, np.maximum(unexplained, 1e-300), rank


def _auxiliary_ols(
    errors: Array, regressors: Array, lags: Sequence[int]
) -> tuple[Array, Array, float]:
    """Run the auxiliary regression for equations that all have the same regressors.

    Return the residuals (n, p) without the lags, a matrix R with R'R = n Sigma1, and the rank of
    the regressors. The lags of a long sample are never held whole.
    """
    n, p = errors.shape
    basis = orthonormal_basis(regressors)
    padded = np.vstack([errors, np.zeros((max(lags), p))])

    def rows_of(rows: slice) -> Array:
        # Negative positions reach the zeros at the end, which are the errors before the sample.
        t = np.arange(rows.start, rows.stop)
        return np.hstack([basis[rows], *(padded[t - h] for h in lags), errors[rows]])

    width = regressors.shape[1] + (len(lags) + 1) * p
    is_long = n > max(MATMUL_BLOCK_ELEMENTS // width, 4 * width)
    columns = triangular_factor(rows_of, n) if is_long else rows_of(slice(0, n))
    explanatory, target = np.hsplit(columns, [-p])
    after = projected_out(target, orthonormal_basis(explanatory))
    return projected_out(errors, basis), after, basis.shape[1]


def _auxiliary_gls(
    errors: Array, regressors: Array, lags: Sequence[int], transform: Array
) -> tuple[Array, Array, float]:
    """Run the auxiliary regression by GLS, for equations that differ or share parameters.

    `regressors` has shape (n, p, parameters), and `transform` (p, p) whitens the errors. Return
    the transformed residuals (n, p) without and with the lags, and the regressors per equation.
    """
    n, p = errors.shape
    lag_basis = orthonormal_basis(np.hstack([lagged(errors, h) for h in lags]))
    basis = orthonormal_basis((transform.T @ regressors).reshape(n * p, -1))
    errors = errors @ transform
    net_basis = orthonormal_basis(projected_out(basis.reshape(n, -1), lag_basis).reshape(n * p, -1))
    before = projected_out(errors.reshape(-1, 1), basis).reshape(n, p)
    after = projected_out(projected_out(errors, lag_basis).reshape(-1, 1), net_basis).reshape(n, p)
    return before, after, basis.shape[1] / p
