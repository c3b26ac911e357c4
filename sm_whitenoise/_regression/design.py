"""Regressors, in the three ways that they can bear on a set of series."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import linalg

from .._util.arrays import Array, pieces, transposed

Layout = Literal["shared", "separate", "joint"]
_RANK_TOLERANCE = 1e-9  # above rounding, and below any regressor that carries information
# Over the rows: estimates of a unit root scatter about this far beyond 1. In a simulation, less
# would lose their bias, and more would let paths explode.
ROOT_SLACK = 3.0
SMALL_LEVERAGE = 0.05  # regressors for each row: below it a fit hardly distorts its residuals
HIGH_LEVERAGE = 5.0  # of a row, times the mean: ordinary rows stay below it
LEAST_RETAINED = 0.05  # of a row's variance: it guards the rows that a fit runs through
_WELL_CONDITIONED = 1e8  # Cholesky then keeps eight digits at the least


@dataclass(frozen=True)
class Design:
    """Regressors whose coefficients were, or are to be, estimated.

    ``shared``: shape (n, k), the same in every equation. For a batch, (samples, n, k).
    ``separate``: shape (n, p, k), with its own coefficients for each equation.
    ``joint``: shape (n, p, k), with k coefficients that all equations have in common.
    """

    regressors: Array
    layout: Layout = "shared"
    order: int = 0  # for a VAR or VECM, its lags
    older: Array | None = None  # and its series one step further back than those

    def __getitem__(self, index: int | slice | Array) -> "Design":
        """One sample of a batch, or some rows of a sample."""
        older = None if self.older is None else self.older[index]
        return Design(self.regressors[index], self.layout, self.order, older)

    @cached_property
    def basis(self) -> Array:
        """Of a constant and shared regressors, on all the rows."""
        return with_constant(self.regressors, np.ones(self.regressors.shape[-2], dtype=bool))

    def for_each_series(self, p: int) -> Array:
        """The regressors with shape (n, p, k), whatever the layout."""
        if self.layout != "shared":
            return self.regressors
        n, k = self.regressors.shape
        return np.broadcast_to(self.regressors[:, None, :], (n, p, k))

    def as_joint(self) -> Array:
        """Separate or joint regressors in the joint form."""
        if self.layout == "joint":
            return self.regressors
        n, p, _ = self.regressors.shape
        return (np.eye(p)[:, :, None] * self.regressors[:, None]).reshape(n, p, -1)


@dataclass(frozen=True)
class Dynamics:
    """A regression of `target` on its own lags, running sums of it and fixed terms."""

    target: Array  # (n, p)
    states: Array  # (n, order * p + rank): the lags, then the error-correction terms
    fixed: Array  # (n, k): trends and exogenous series
    order: int
    cointegration: Array  # (p, rank)
    roots: Array  # the estimated ones: complex, and inside the unit circle if stable


def older_rows(states: Array, order: int, p: int) -> Array | None:
    """The series (..., n, p) one step beyond the longest lag. The first row repeats the next."""
    if not order:
        return None
    last = states[..., (order - 1) * p : order * p]
    return np.concatenate([last[..., :1, :], last[..., :-1, :]], axis=-2)


def stack(values: Array, layout: Layout) -> Array:
    """View (..., n, p) values as (..., regressions, observations, targets)."""
    if layout == "shared":
        return values[..., None, :, :]
    if layout == "separate":
        return transposed(values)[..., None]
    return values.reshape(*values.shape[:-2], 1, -1, 1)


def unstack(stacked: Array, layout: Layout, n: int) -> Array:
    """Undo `stack`."""
    if layout == "shared":
        return stacked[..., 0, :, :]
    if layout == "separate":
        return transposed(stacked[..., 0])
    return stacked.reshape(*stacked.shape[:-3], n, -1)


def stack_rows(weights: Array, layout: Layout, p: int) -> Array:
    """One number a row (..., n), shaped to multiply stacked arrays."""
    return (np.repeat(weights, p, axis=-1) if layout == "joint" else weights)[..., None, :, None]


def _padded(bases: list[Array]) -> Array:
    """Bases of different ranks in one array, filled with columns of 0."""
    out = np.zeros((len(bases), len(bases[0]), max(x.shape[1] for x in bases)), bases[0].dtype)
    for padded, basis in zip(out, bases, strict=True):
        padded[:, : basis.shape[1]] = basis
    return out


def orthonormal(matrix: Array) -> Array:
    """An orthonormal basis of the columns of (..., n, k), without the redundant ones."""
    if not matrix.shape[-1]:
        return matrix
    with np.errstate(over="ignore", invalid="ignore"):
        moments = transposed(matrix) @ matrix
    sizes = np.sqrt(np.einsum("...ii->...i", moments))
    if sizes.min() > 1e-100 and sizes.max() < 1e100:
        with suppress(np.linalg.LinAlgError):  # Cholesky is quick, and exact if well conditioned
            root = np.linalg.cholesky(moments / sizes[..., None] / sizes[..., None, :])
            inverse = np.linalg.inv(root)
            if np.square(inverse).sum(axis=(-2, -1)).max() * root.shape[-1] < _WELL_CONDITIONED:
                return matrix @ transposed(inverse / sizes[..., None, :])
    if matrix.ndim > 2:  # LAPACK pivots one matrix at a time
        return _padded([orthonormal(each) for each in matrix])
    peak = np.abs(matrix).max(axis=0)
    scaled = matrix / np.where(peak > 0, peak, 1.0)
    q, r, _ = linalg.qr(scaled, mode="economic", pivoting=True, check_finite=False)
    size = np.abs(np.diag(r))
    return q[:, size > _RANK_TOLERANCE * size[0]]


def projected_out(values: Array, basis: Array, overwrite: bool = False) -> Array:
    """Return the least-squares residuals of (..., n, p) values on an orthonormal basis (..., n, k).

    With `overwrite` they replace the values, because a second copy of long data can be too large.
    """
    if not overwrite:
        return values - basis @ (transposed(basis) @ values)
    basis = basis.astype(values.dtype, copy=False)
    coefficients = transposed(basis) @ values
    times = np.multiply if basis.shape[-1] == 1 else np.matmul  # BLAS is slow at outer products
    for piece in pieces(*values.shape[-2:]):
        values[..., piece, :] -= times(basis[..., piece, :], coefficients)
    return values


def with_constant(regressors: Array, seen: Array) -> Array:
    """A basis of a constant and the regressors (..., n, k), zero on the rows that are not seen."""
    used = regressors if seen.all() else regressors[..., seen, :]
    first = used[..., :1, :]
    centred = np.empty((*used.shape[:-1], used.shape[-1] + 1))
    centred[..., 0], moves = 1.0, np.subtract(used, first, out=centred[..., 1:])
    # Centring would blow up the rounding in a column that is constant already.
    varies = np.maximum(moves.max(axis=-2), -moves.min(axis=-2)) > 1e-12 * np.abs(first[..., 0, :])
    moves -= moves.mean(axis=-2, keepdims=True)
    wanted = np.append(True, varies.any(axis=tuple(range(varies.ndim - 1))))
    part = orthonormal(centred if wanted.all() else centred.compress(wanted, axis=-1))
    if seen.all():
        return part
    basis = np.zeros((*regressors.shape[:-1], part.shape[-1]))
    basis[..., seen, :] = part
    return basis


def basis_of(design: Design, seen: Array, scale: Array) -> tuple[Array, Layout]:
    """Stacked orthonormal regressors, with a constant for each series.

    `seen` marks the entries that are not gaps. `scale` is what each series was
    divided by, which matters where series have coefficients in common.
    """
    n, p = seen.shape
    if design.layout == "shared" and (seen == seen[:, :1]).all():
        basis = design.basis if seen.all() else with_constant(design.regressors, seen[:, 0])
        return basis[..., None, :, :], "shared"
    if design.layout == "shared":
        return orthonormal(design.basis * seen.T[:, :, None]), "separate"
    each = design.for_each_series(p)
    if design.layout == "joint":
        constants = np.broadcast_to(np.eye(p), (n, p, p))
        full = np.concatenate([constants, each / scale[:, None]], axis=2)
        full[~seen] = 0.0
        return orthonormal(full.reshape(n * p, -1))[None], "joint"
    return _padded([with_constant(each[:, j], seen[:, j]) for j in range(p)]), "separate"
