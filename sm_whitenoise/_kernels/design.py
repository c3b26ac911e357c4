"""Regressors, in the three ways that they can bear on a set of series."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg

from .._util.typing import Array

Layout = Literal["shared", "separate", "joint"]
_RANK_TOLERANCE = 1e-9  # above rounding, and below any regressor that carries information
_WELL_CONDITIONED = 1e6  # Cholesky then keeps ten digits


@dataclass(frozen=True)
class Design:
    """Regressors whose coefficients were, or are to be, estimated.

    ``shared``: shape (n, k), the same in every equation.
    ``separate``: shape (n, p, k), with its own coefficients for each equation.
    ``joint``: shape (n, p, k), with k coefficients that all equations have in common.
    """

    regressors: Array
    layout: Layout = "shared"
    order: int = 0  # for a VAR or VECM, its lags
    older: Array | None = None  # and its series one step further back than those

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
    """The series one step further back than the longest lag. The first row repeats the next."""
    if not order:
        return None
    last = states[:, (order - 1) * p : order * p]
    return np.vstack([last[:1], last[:-1]])


def stack(values: Array, layout: Layout) -> Array:
    """View (n, p) values as (regressions, observations, targets)."""
    if layout == "shared":
        return values[None]
    return values.T[:, :, None] if layout == "separate" else values.reshape(1, -1, 1)


def unstack(stacked: Array, layout: Layout, n: int) -> Array:
    """Undo `stack`."""
    if layout == "shared":
        return stacked[0]
    return stacked[:, :, 0].T if layout == "separate" else stacked.reshape(n, -1)


def stack_rows(weights: Array, layout: Layout, p: int) -> Array:
    """One number a row, shaped to multiply stacked arrays."""
    return (np.repeat(weights, p) if layout == "joint" else weights)[None, :, None]


def orthonormal(matrix: Array) -> Array:
    """An orthonormal basis of the columns, without the redundant ones."""
    if not matrix.shape[1]:
        return matrix
    peak = np.abs(matrix).max(axis=0)
    scaled = matrix / np.where(peak > 0, peak, 1.0)
    moments = scaled.T @ scaled
    root, failed = linalg.lapack.dpotrf(moments)
    if not failed:  # Cholesky is three times quicker, and exact enough if well conditioned
        inverse, _ = linalg.lapack.dtrtri(root)
        if np.vdot(inverse, inverse) * moments.trace() < _WELL_CONDITIONED:
            return scaled @ inverse
    q, r, _ = linalg.qr(scaled, mode="economic", pivoting=True, check_finite=False)
    size = np.abs(np.diag(r))
    return q[:, size > _RANK_TOLERANCE * size[0]]


def projected_out(values: Array, basis: Array) -> Array:
    """The least-squares residuals of `values` on an orthonormal basis."""
    return values - basis @ (basis.T @ values)


def with_constant(regressors: Array, seen: Array) -> Array:
    """A basis of a constant and the regressors, zero on the rows that are not seen."""
    kept = regressors[seen]
    # Centring would blow up the rounding in a column that is constant already.
    kept = kept[:, np.ptp(kept, axis=0) > 1e-12 * np.abs(kept[0])]
    part = orthonormal(np.column_stack([np.ones(len(kept)), kept - kept.mean(axis=0)]))
    basis = np.zeros((len(seen), part.shape[1]))
    basis[seen] = part
    return basis


def basis_of(design: Design, seen: Array, scale: Array) -> tuple[Array, Layout]:
    """Stacked orthonormal regressors, with a constant for each series.

    `seen` marks the entries that are not gaps. `scale` is what each series was
    divided by, which matters where series have coefficients in common.
    """
    n, p = seen.shape
    if design.layout == "shared" and (seen == seen[:, :1]).all():
        return with_constant(design.regressors, seen[:, 0])[None], "shared"
    each = design.for_each_series(p)
    if design.layout == "joint":
        constants = np.broadcast_to(np.eye(p), (n, p, p))
        full = np.concatenate([constants, each / scale[:, None]], axis=2)
        full[~seen] = 0.0
        return orthonormal(full.reshape(n * p, -1))[None], "joint"
    basis = np.zeros((p, n, each.shape[2] + 1))
    for j in range(p):
        part = with_constant(each[:, j], seen[:, j])
        basis[j, :, : part.shape[1]] = part
    return basis, "separate"
