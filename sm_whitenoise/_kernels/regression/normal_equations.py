"""Do residuals solve the normal equations of their regressors, to within chance?

`errors` is (rows, targets) and `regressors` is (rows, k), both without gaps. `constants`
holds a column for each mean that a test removes anyway.
"""

import numpy as np
from scipy import special

from ..._util.typing import Array
from ..features.outliers import NORMAL_MEDIAN, UNUSUAL
from .design import HIGH_LEVERAGE, orthonormal, projected_out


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
