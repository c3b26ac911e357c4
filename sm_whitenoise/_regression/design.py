"""Hold the regressors of a system of equations, and project on them.

There are n observations, p equations and k regressors. `Design` describes three layouts of the
regressors. So that one piece of code serves all three, `stack` rearranges values to the shape
(..., regressions, observations, dependent variables):

- shared: (1, n, p), one multivariate regression;
- separate: (p, n, 1), one regression for each equation;
- joint: (1, n p, 1), one pooled regression.

A stacked basis has the same shape, but with the regressors on its last axis.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg

from .._util.arrays import Array, block_slices, transposed
from .._util.parallel import cached_property

Layout = Literal["shared", "separate", "joint"]
# A regressor counts as collinear below this relative pivot of the QR decomposition. The value lies
# above rounding error, and below the pivot of any regressor that carries information.
_RANK_TOLERANCE = 1e-9
# Estimates of a unit root reach about 1 + UNIT_ROOT_MARGIN / n, so simulated models may have such
# roots. A smaller value would lose the bias of the estimates. A larger one would let paths explode.
UNIT_ROOT_MARGIN = 3.0
SMALL_LEVERAGE = 0.05  # Below this mean leverage, k / n, a fit hardly distorts its residuals.
HIGH_LEVERAGE = 5.0  # Ordinary observations stay below this multiple of the mean leverage.
# The floor of 1 - leverage, the share of an error's variance that remains in its residual. It
# prevents a division by 0 at observations that are fitted exactly.
MIN_RETAINED_VARIANCE = 0.05
_MAX_CHOLESKY_CONDITION = 1e8  # Below this condition number, Cholesky keeps at least eight digits.


@dataclass(frozen=True)
class Design:
    """The regressors of a system of p equations, in one of three layouts.

    ``shared``: shape (n, k), or (samples, n, k) for a batch. Every equation has the same
    regressors and its own coefficients, as in a VAR.
    ``separate``: shape (n, p, k). Every equation has its own regressors and coefficients.
    ``joint``: shape (n, p, k). Every equation has its own regressors, and the k coefficients are
    common to all equations.
    """

    regressors: Array
    layout: Layout = "shared"
    order: int = 0  # the lags of a VAR, or the lagged differences of a VECM, and otherwise 0
    # (..., n, p): the series at lag order + 1, the first lag that a VAR or VECM omits
    next_lag: Array | None = None

    def __getitem__(self, index: int | slice | Array) -> "Design":
        """Return the design of one sample of a batch, or of some observations of a sample."""
        next_lag = None if self.next_lag is None else self.next_lag[index]
        return Design(self.regressors[index], self.layout, self.order, next_lag)

    @cached_property
    def basis(self) -> Array:
        """Return an orthonormal basis of a constant and the shared regressors, over all periods."""
        return basis_with_constant(self.regressors, np.ones(self.regressors.shape[-2], dtype=bool))

    def for_each_series(self, p: int) -> Array:
        """Return the regressors with shape (n, p, k), whatever the layout."""
        if self.layout != "shared":
            return self.regressors
        n, k = self.regressors.shape
        return np.broadcast_to(self.regressors[:, None, :], (n, p, k))

    def as_joint(self) -> Array:
        """Return the regressors in the joint layout. Separate ones become (n, p, p k)."""
        if self.layout == "joint":
            return self.regressors
        n, p, _ = self.regressors.shape
        return (np.eye(p)[:, :, None] * self.regressors[:, None]).reshape(n, p, -1)


@dataclass(frozen=True)
class Dynamics:
    """A fitted VAR or VECM, with what is needed to simulate it."""

    target: Array  # (n, p): the dependent variables, which are differences in a VECM
    states: Array  # (n, order * p + rank): the lags of `target`, then the error-correction terms
    fixed: Array  # (n, k): the deterministic terms and exogenous regressors
    order: int  # the number of lags of `target`
    cointegration: Array  # (p, rank): the cointegrating vectors, of which a VAR has none
    # The eigenvalues of the companion matrix, without the unit roots that a VECM imposes. They are
    # complex, and lie inside the unit circle if the model is stable.
    roots: Array


def first_omitted_lag(states: Array, order: int, p: int) -> Array | None:
    """Return the series (..., n, p) at lag order + 1, or None if the order is 0.

    The columns of `states` begin with lags 1 to `order`. The first period has no value so far
    back, so it repeats the value of the second.
    """
    if not order:
        return None
    longest_lag = states[..., (order - 1) * p : order * p]
    return np.concatenate([longest_lag[..., :1, :], longest_lag[..., :-1, :]], axis=-2)


def stack(values: Array, layout: Layout) -> Array:
    """Rearrange (..., n, p) values to (..., regressions, observations, dependent variables)."""
    if layout == "shared":
        return values[..., None, :, :]
    if layout == "separate":
        return transposed(values)[..., None]
    return values.reshape(*values.shape[:-2], 1, -1, 1)


def unstack(stacked: Array, layout: Layout, n: int) -> Array:
    """Rearrange stacked values back to (..., n, p)."""
    if layout == "shared":
        return stacked[..., 0, :, :]
    if layout == "separate":
        return transposed(stacked[..., 0])
    return stacked.reshape(*stacked.shape[:-3], n, -1)


def stack_weights(weights: Array, layout: Layout, p: int) -> Array:
    """Reshape one weight for each period (..., n), so that it broadcasts with stacked arrays."""
    return (np.repeat(weights, p, axis=-1) if layout == "joint" else weights)[..., None, :, None]


def _padded_bases(bases: list[Array]) -> Array:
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
            if (
                np.square(inverse).sum(axis=(-2, -1)).max() * cholesky.shape[-1]
                < _MAX_CHOLESKY_CONDITION
            ):
                return matrix @ transposed(inverse / norms[..., None, :])
    if matrix.ndim > 2:  # The pivoted QR decomposition takes one matrix at a time.
        return _padded_bases([orthonormal_basis(sample) for sample in matrix])
    peak = np.abs(matrix).max(axis=0)
    scaled = matrix / np.where(peak > 0, peak, 1.0)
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
    first = used[..., :1, :]
    centred = np.empty((*used.shape[:-1], used.shape[-1] + 1))
    centred[..., 0], shifted = 1.0, np.subtract(used, first, out=centred[..., 1:])
    # A constant column is dropped, because centring would leave only its rounding errors.
    varies = np.maximum(shifted.max(axis=-2), -shifted.min(axis=-2)) > 1e-12 * np.abs(
        first[..., 0, :]
    )
    shifted -= shifted.mean(axis=-2, keepdims=True)
    kept = np.append(True, varies.any(axis=tuple(range(varies.ndim - 1))))
    observed_basis = orthonormal_basis(centred if kept.all() else centred.compress(kept, axis=-1))
    if observed.all():
        return observed_basis
    basis = np.zeros((*regressors.shape[:-1], observed_basis.shape[-1]))
    basis[..., observed, :] = observed_basis
    return basis


def stacked_basis(design: Design, observed: Array, scale: Array) -> tuple[Array, Layout]:
    """Return a stacked orthonormal basis of the regressors and intercepts, and its layout.

    `observed` (n, p) is False at missing values, where the basis is 0. A shared design becomes
    separate if the series are missing in different periods. `scale` (p,) is what each series was
    divided by. Joint regressors are divided likewise, so that their coefficients remain common.
    """
    n, p = observed.shape
    if design.layout == "shared" and (observed == observed[:, :1]).all():
        basis = (
            design.basis
            if observed.all()
            else basis_with_constant(design.regressors, observed[:, 0])
        )
        return basis[..., None, :, :], "shared"
    if design.layout == "shared":
        return orthonormal_basis(design.basis * observed.T[:, :, None]), "separate"
    by_series = design.for_each_series(p)
    if design.layout == "joint":
        constants = np.broadcast_to(np.eye(p), (n, p, p))
        with_intercepts = np.concatenate([constants, by_series / scale[:, None]], axis=2)
        with_intercepts[~observed] = 0.0
        return orthonormal_basis(with_intercepts.reshape(n * p, -1))[None], "joint"
    return _padded_bases(
        [basis_with_constant(by_series[:, j], observed[:, j]) for j in range(p)]
    ), "separate"
