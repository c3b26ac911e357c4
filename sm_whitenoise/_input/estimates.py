"""Decide which regressors a corrected test may use to re-estimate a fitted model.

Re-estimation is harmless only if the user's parameters solve the normal equations, up to sampling
error. Otherwise it would repair the very misspecification that the test should detect. Such a fit
loses all its regressors. If it only lacks a constant, it loses just those linear combinations of
them that would explain the residuals once a test has added a constant.

Throughout, `errors` holds residuals (rows, dependent variables) and `regressors` is (rows, k), both
without missing values. `constants` holds the intercepts, which a test always adds: a column of
ones, times any weights, or a dummy for each series if the equations are stacked.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, special

from .._regression.basis import orthonormal_basis, projected_out
from .._regression.design import HIGH_LEVERAGE, Design
from .._regression.outliers import NORMAL_MAD, UNUSUAL_DEVIATIONS
from .._regression.whitening import inverse_root
from .._util.arrays import Array, scaled_by_max_abs
from .._util.messages import LENIENT_ALPHA, NO_REMARKS, STRICT_ALPHA, Kind, doubt, note
from .sample import ErrorKind, Extract


def _pvalue_of_scores(scores: Array, variances: Array) -> float:
    """Return the p-value of the hypothesis that nearly independent normal scores have mean 0.

    Bonferroni's rule combines the sum of the squared standardised scores with their maximum.
    """
    squares = (scores**2 / (variances + 1e-300)).ravel()
    if not squares.size:
        return 1.0
    max_pvalue = squares.size * special.chdtrc(1, squares.max())
    return 2 * float(min(special.chdtrc(squares.size, squares.sum()), max_pvalue))


def _partialled_basis(regressors: Array, controls: Array) -> Array:
    """Return an orthonormal basis of the regressors after `controls` are partialled out."""
    partialled = projected_out(orthonormal_basis(regressors), orthonormal_basis(controls))
    vectors, singular_values, _ = np.linalg.svd(partialled, full_matrices=False)
    return vectors[:, singular_values > 1e-6]


def is_least_squares(errors: Array, regressors: Array) -> bool:
    """Return whether the residuals are orthogonal to the regressors, up to rounding."""
    norm_products = np.outer(*(np.sqrt(np.einsum("ij,ij->j", x, x)) for x in (regressors, errors)))
    return bool((np.abs(regressors.T @ errors) <= 1e-8 * norm_products).all())


def white_score_pvalue(errors: Array, regressors: Array, controls: Array) -> float:
    """Return the p-value of a score test that `regressors` do not explain the errors.

    The `controls` are partialled out, and the variances are White's, which are robust to
    heteroscedasticity.
    """
    basis = _partialled_basis(regressors, controls)
    errors = projected_out(errors, orthonormal_basis(controls))
    return _pvalue_of_scores(basis.T @ errors, (basis**2).T @ errors**2)


def bounded_score_pvalue(
    errors: Array, regressors: Array, constants: Array, variance_ratio: float
) -> float:
    """Return the p-value of a bounded-influence score test for `regressors`, given `constants`.

    One extreme observation can pin a likelihood to parameters that misfit all the others. So large
    residuals are clipped, and observations with high leverage are downweighted. The variance
    includes the error of the estimates, taken as `variance_ratio` times that of least squares on
    this sample.
    """
    full_basis = orthonormal_basis(np.hstack([constants, regressors]))
    leverage = np.einsum("ij,ij->i", full_basis, full_basis)
    odds = leverage / np.maximum(1 - leverage, 1e-12)
    weights = np.minimum(np.sqrt(HIGH_LEVERAGE * leverage.mean() / odds), 1.0)[:, None]
    basis = _partialled_basis(weights * full_basis, weights * constants) * weights
    centred = errors - np.median(errors, axis=0)
    bound = UNUSUAL_DEVIATIONS * np.median(np.abs(centred), axis=0) / NORMAL_MAD
    clipped = projected_out(np.clip(centred, -bound, bound), orthonormal_basis(constants))
    through_estimates = full_basis @ (full_basis.T @ basis)
    variances = (basis**2).T @ clipped**2 + variance_ratio * (through_estimates**2).T @ centred**2
    return _pvalue_of_scores(basis.T @ clipped, variances)


def _normal_equation_arrays(
    fit: Extract, design: Design, observed: Array
) -> tuple[Array, Array, Array]:
    """Return the rescaled errors, regressors and constants of the normal equations.

    `observed` (n, p) marks the residuals to use. Shared regressors give a row for each complete
    period. Otherwise the equations are stacked into one regression, with a row for each observed
    residual.
    """
    if design.is_shared:
        complete = observed.all(axis=1)
        rows = slice(None) if complete.all() else complete  # A slice makes no copy.
        errors = scaled_by_max_abs(fit.values[rows])
        constant = np.ones(len(observed))
        if fit.root_weights is not None:
            constant = fit.in_periods(fit.root_weights)
        return errors, scaled_by_max_abs(design.regressors[rows]), constant[rows, None]
    n, p = observed.shape
    errors = np.where(observed, fit.values, 0.0)
    scale = np.sqrt((errors**2).sum(axis=0) / np.maximum(observed.sum(axis=0), 1)) + 1e-300
    errors /= scale
    derivatives = design.regressors / scale[:, None]
    constants = np.broadcast_to(np.eye(p), (n, p, p))
    if (observed == observed[:, :1]).all():
        # A likelihood weights the series by their inverse covariance.
        whitener = inverse_root(errors.T @ errors / n)
        errors, derivatives = errors @ whitener, whitener @ derivatives
    return errors[observed][:, None], derivatives[observed], constants[observed]


def with_usable_design(fit: Extract, n_fits: int = 1) -> Extract:
    """Return the fit with only those regressors that a test may use to re-estimate it.

    If the regressors explain the residuals significantly, the design is removed. If only a constant
    does, the design becomes a constant and those combinations of the regressors that are orthogonal
    to the centred residuals, so that re-estimation changes only the mean. `n_fits` is the length of
    the list that the fit belongs to.
    """
    design, observed = fit.design, np.isfinite(fit.values)
    if design is None or not design.regressors.size:
        return fit
    if fit.transient is not None:
        steady = observed & ~fit.transient[:, None]  # A likelihood gives the others little weight.
        if steady.any(axis=1).mean() > 0.5:
            observed = steady
    errors, regressors, constants = _normal_equation_arrays(fit, design, observed)
    if is_least_squares(errors, regressors):
        # Least squares with a constant among the regressors solves all the normal equations.
        if (regressors == regressors[0]).all(axis=0)[regressors[0] != 0].any():
            return fit
    else:
        pvalue = 1.0
        # Clipping would give errors whose skewness depends on the regressors a mean that does too.
        if fit.errors is not ErrorKind.DISCRETE:
            variance_ratio = max(fit.external_variance, 1.0)
            pvalue = bounded_score_pvalue(errors, regressors, constants, variance_ratio)
        if not fit.external_variance:
            pvalue = min(pvalue, white_score_pvalue(errors, regressors, constants))
        # A correct model with parameters from other data fails this check with the probability
        # `LENIENT_ALPHA`, which adds to the size of the test. A smaller threshold would miss more
        # wrong parameters (`benchmarks/fits.py estimates`).
        if pvalue < LENIENT_ALPHA / n_fits:
            return _without_refit(fit)
        if fit.external_variance or not design.is_shared:
            return fit
    pvalue = white_score_pvalue(errors, constants, regressors)
    if pvalue >= LENIENT_ALPHA:
        return fit
    basis = _partialled_basis(regressors, constants)
    orthogonal = basis @ linalg.null_space(errors.T @ basis, rcond=1e-6) if basis.size else basis
    reduced = np.zeros((len(observed), orthogonal.shape[1] + 1))
    reduced[:, 0], reduced[observed.all(axis=1), 1:] = 1.0, orthogonal
    text = (
        f"The {fit.model} has no constant, and its residuals suggest that it may need one. They "
        "were tested without one."
    )
    fit = replace(fit, design=Design(reduced), original_design=design)
    # Unit roots and autocorrelation also make a mean look large, so only strong evidence warns.
    return fit.with_remarks(doubt(text) if pvalue < STRICT_ALPHA else note(text))


def _without_refit(fit: Extract) -> Extract:
    """Return the fit without its design and dynamics, so that its residuals are tested as data."""
    text = (
        f"The parameters of the {fit.model} do not fit these data: its own regressors or a "
        "constant still explain its residuals, so the residuals were tested as they are. Look "
        "for a missing constant, a penalty, a bound, an optimiser that stopped early (rescale "
        "large units), or parameters from other data."
    )
    fit = replace(fit, design=None, dynamics=None, common_design=fit.common_design or fit.design)
    return fit.with_remarks(doubt(text, Kind.NO_REFIT) if fit.white_if_correct else NO_REMARKS)
