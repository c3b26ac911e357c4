"""Do residuals solve the normal equations of their regressors, to within chance?

`errors` is (rows, targets) and `regressors` is (rows, k), both without gaps. `constants`
holds a column for each mean that a test removes anyway.

Keep the corrections from repairing the very fault that the user is asking about.

They refit the model, which is right only where the user's parameters solve its normal
equations. Elsewhere the fit loses its regressors, or those that a refit would misuse.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from .._regression.design import HIGH_LEVERAGE, Design, orthonormal, projected_out
from .._regression.outliers import NORMAL_MEDIAN, UNUSUAL
from .._regression.whitening import inverse_root
from .._util.arrays import Array, unit_peak
from .._util.messages import CLEAR, NOTHING, UNLIKELY, doubt, note
from .sample import Extract


def _chance(scores: Array, variances: Array) -> float:
    """A p-value for nearly independent normal scores, by their sum and by their largest."""
    squares = (scores**2 / (variances + 1e-300)).ravel()
    if not squares.size:
        return 1.0
    largest = squares.size * special.chdtrc(1, squares.max())
    return 2 * float(min(special.chdtrc(squares.size, squares.sum()), largest))


def _net_basis(regressors: Array, others: Array) -> Array:
    """A basis of what the regressors hold beyond the others."""
    rest = projected_out(orthonormal(regressors), orthonormal(others))
    axes, sizes, _ = np.linalg.svd(rest, full_matrices=False)
    return axes[:, sizes > 1e-6]


def is_least_squares(errors: Array, regressors: Array) -> bool:
    """Whether the residuals are orthogonal to the regressors, but for rounding."""
    sizes = np.outer(*(np.sqrt(np.einsum("ij,ij->j", x, x)) for x in (regressors, errors)))
    return bool((np.abs(regressors.T @ errors) <= 1e-8 * sizes).all())


def plain_chance(errors: Array, regressors: Array, others: Array) -> float:
    """The p-value of what `regressors` explain beyond `others`, with White's variance."""
    basis, errors = _net_basis(regressors, others), projected_out(errors, orthonormal(others))
    return _chance(basis.T @ errors, (basis**2).T @ errors**2)


def bounded_chance(errors: Array, regressors: Array, constants: Array, share: float) -> float:
    """The same with outliers bounded, for estimates that have an error of their own.

    One wild row can pin a likelihood to parameters that misfit all the others. The estimates'
    error is taken to have `share` times the variance of least squares on these rows.
    """
    full = orthonormal(np.hstack([constants, regressors]))
    leverage = np.einsum("ij,ij->i", full, full)
    odds = leverage / np.maximum(1 - leverage, 1e-12)
    weights = np.minimum(np.sqrt(HIGH_LEVERAGE * leverage.mean() / odds), 1.0)[:, None]
    basis = _net_basis(weights * full, weights * constants) * weights
    centred = errors - np.median(errors, axis=0)
    bound = UNUSUAL * np.median(np.abs(centred), axis=0) / NORMAL_MEDIAN
    clipped = projected_out(np.clip(centred, -bound, bound), orthonormal(constants))
    through_estimates = full @ (full.T @ basis)
    variances = (basis**2).T @ clipped**2 + share * (through_estimates**2).T @ centred**2
    return _chance(basis.T @ clipped, variances)


def leaving_errors_alone(errors: Array, regressors: Array, constants: Array) -> Array:
    """The regressors, net of the constants, without the directions that explain `errors`."""
    basis = _net_basis(regressors, constants)
    axes, sizes, _ = np.linalg.svd(basis.T @ errors)
    return basis @ axes[:, np.count_nonzero(sizes > 1e-6 * sizes.max(initial=0.0)) :]


def _stacked(fit: Extract, design: Design, seen: Array) -> tuple[Array, Array, Array]:
    """Errors, regressors and constants on the rows with data, in units of the errors."""
    if design.layout == "shared":
        rows = seen.all(axis=1)
        errors, regressors = (x if rows.all() else x[rows] for x in (fit.values, design.regressors))
        return unit_peak(errors), unit_peak(regressors), np.ones((len(errors), 1))
    n, p = seen.shape
    errors = np.where(seen, fit.values, 0.0)
    scale = np.sqrt((errors**2).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)) + 1e-300
    errors /= scale
    slopes = design.regressors / scale[:, None]
    constants = np.broadcast_to(np.eye(p), (n, p, p))
    if (seen == seen[:, :1]).all():  # a likelihood weighs the series by their inverse covariance
        root = inverse_root(errors.T @ errors / n)
        errors, slopes = errors @ root, root @ slopes
    return errors[seen][:, None], slopes[seen], constants[seen]


def with_usable_design(fit: Extract, among: int = 1) -> Extract:
    """The fit, with only those regressors that a refit may use. `among` counts a list's fits."""
    design, seen = fit.design, np.isfinite(fit.values)
    if design is None or not design.regressors.size:
        return fit
    if fit.transient is not None and (seen.any(axis=1) & ~fit.transient).sum() > len(seen) / 2:
        seen &= ~fit.transient[:, None]  # a likelihood hardly counts them
    errors, regressors, constants = _stacked(fit, design, seen)
    if is_least_squares(errors, regressors):
        if (regressors == regressors[0]).all(axis=0)[regressors[0] != 0].any():
            return fit
    else:
        chance = bounded_chance(errors, regressors, constants, max(fit.external_variance, 1.0))
        if not fit.external_variance:
            chance = min(chance, plain_chance(errors, regressors, constants))
        # A correct model with parameters from elsewhere fails this often, which adds to its
        # level. A stricter check would pass more wrong ones (`fits.py estimates`).
        if chance < UNLIKELY / (among if fit.external_variance else 1):
            return _without_refit(fit)
        if fit.external_variance or design.layout != "shared":
            return fit
    chance = plain_chance(errors, constants, regressors)
    if chance >= UNLIKELY:
        return fit
    rest = leaving_errors_alone(errors, regressors, constants)
    harmless = np.zeros((len(seen), rest.shape[1] + 1))
    harmless[:, 0], harmless[seen.all(axis=1), 1:] = 1.0, rest
    text = (
        f"The {fit.model} has no constant, and its residuals suggest that it may need one. They "
        "were tested without one."
    )
    fit = replace(fit, design=Design(harmless), own_design=design)
    # Unit roots and autocorrelation also make a mean look large.
    return fit.saying(doubt(text) if chance < CLEAR else note(text))


def _without_refit(fit: Extract) -> Extract:
    text = (
        f"The parameters of the {fit.model} do not fit these data: its own regressors or a "
        "constant still explain its residuals, so these were tested as they are. Look for a "
        "missing constant, a penalty, a bound, an optimiser that stopped early (rescale large "
        "units), or parameters from other data."
    )
    fit = replace(fit, design=None, dynamics=None, common_design=fit.common_design or fit.design)
    return fit.saying(doubt(text) if fit.trusted else NOTHING)
