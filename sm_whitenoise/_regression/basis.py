"""Compute orthonormal bases and triangular factors of regressors, and project on the bases."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import linalg

from .._util.arrays import CACHE_BLOCK_ELEMENTS, Array, block_slices, scaled_by_max_abs, transposed
from .._util.progress import with_progress

# A regressor counts as collinear below this relative pivot of the QR decomposition. The value lies
# above rounding error, and below the pivot of any regressor that carries information.
_RANK_TOLERANCE = 1e-9
_MAX_CHOLESKY_CONDITION = 1e8  # Below this condition number, Cholesky keeps at least eight digits.


def padded_bases(bases: list[Array]) -> Array:
    """Return bases of different ranks as one array (bases, n, largest rank), padded with zeros."""
    out = np.zeros((len(bases), len(bases[0]), max(x.shape[1] for x in bases)), bases[0].dtype)
    for padded, basis in zip(out, bases, strict=True):
        padded[:, : basis.shape[1]] = basis
    return out


def orthonormal_basis(matrix: Array) -> Array:
    """Return an orthonormal basis (..., n, rank) of the columns of a matrix (..., n, k).

    Collinear columns are dropped. In a batch, bases of lower rank are padded with zero columns.
    """
    if not matrix.shape[-1]:
        return matrix
    with np.errstate(over="ignore", invalid="ignore"):
        moments = transposed(matrix) @ matrix
    norms = np.sqrt(np.einsum("...ii->...i", moments))
    if norms.min() > 1e-100 and norms.max() < 1e100:
        # Cholesky is faster than QR, and accurate enough if the matrix is well conditioned.
        with suppress(np.linalg.LinAlgError):
            cholesky = np.linalg.cholesky(moments / norms[..., None] / norms[..., None, :])
            inverse = np.linalg.inv(cholesky)
            condition_bound = np.square(inverse).sum(axis=(-2, -1)).max() * cholesky.shape[-1]
            if condition_bound < _MAX_CHOLESKY_CONDITION:
                return matrix @ transposed(inverse / norms[..., None, :])
    if matrix.ndim > 2:  # The pivoted QR decomposition takes one matrix at a time.
        return padded_bases([orthonormal_basis(sample) for sample in matrix])
    scaled = scaled_by_max_abs(matrix)
    q, r, _ = linalg.qr(scaled, mode="economic", pivoting=True, check_finite=False)
    pivots = np.abs(np.diag(r))
    return q[:, pivots > _RANK_TOLERANCE * pivots[0]]


def projected_out(values: Array, basis: Array, overwrite: bool = False) -> Array:
    """Return the least-squares residuals of (..., n, p) values on an orthonormal basis (..., n, k).

    With `overwrite` the residuals replace the values, which saves a second copy of a long sample.
    """
    if not overwrite:
        return values - basis @ (transposed(basis) @ values)
    basis = basis.astype(values.dtype, copy=False)
    coefficients = transposed(basis) @ values
    # BLAS is slow at outer products, so a single regressor is broadcast instead.
    multiply = np.multiply if basis.shape[-1] == 1 else np.matmul
    for block in block_slices(*values.shape[-2:]):
        values[..., block, :] -= multiply(basis[..., block, :], coefficients)
    return values


def basis_with_constant(regressors: Array, observed: Array) -> Array:
    """Return an orthonormal basis (..., n, rank) of a constant and the regressors (..., n, k).

    The basis is computed on the periods at which `observed` (n,) is True, and is 0 elsewhere.
    """
    used = regressors if observed.all() else regressors[..., observed, :]
    if not used.shape[-2]:
        return np.zeros((*regressors.shape[:-1], 1))
    first = used[..., :1, :]
    centred = np.empty((*used.shape[:-1], used.shape[-1] + 1))
    centred[..., 0], shifted = 1.0, np.subtract(used, first, out=centred[..., 1:])
    # A constant column is dropped, because centring would leave only its rounding errors.
    largest_shift = np.maximum(shifted.max(axis=-2), -shifted.min(axis=-2))
    varies = largest_shift > 1e-12 * np.abs(first[..., 0, :])
    shifted -= shifted.mean(axis=-2, keepdims=True)
    shifted *= varies[..., None, :]
    kept = np.append(True, varies.any(axis=tuple(range(varies.ndim - 1))))
    observed_basis = orthonormal_basis(centred if kept.all() else centred.compress(kept, axis=-1))
    if observed.all():
        return observed_basis
    basis = np.zeros((*regressors.shape[:-1], observed_basis.shape[-1]))
    basis[..., observed, :] = observed_basis
    return basis


def triangular_factor(rows_of: Callable[[slice], Array], n: int) -> Array:
    """Return the upper triangular R with R'R = X'X, where `rows_of` gives a slice of X's n rows.

    A regression of some columns of R on others has the same coefficients and the same residual
    sums of squares as in X. R is updated block by block, so X is never held whole.
    """
    width = rows_of(slice(0, 1)).shape[1]
    triangle = np.empty((0, width))
    # Each update factorises R again, so a block must have several times as many rows as R.
    blocks = block_slices(n, width, max(CACHE_BLOCK_ELEMENTS, 4 * width**2))
    for rows in with_progress(blocks, "Rows"):
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, rows_of(rows)]), mode="r"))
    return triangle
