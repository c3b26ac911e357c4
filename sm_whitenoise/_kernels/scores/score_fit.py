"""The reweighted fit behind the score statistics.

With w the t weights and X the regressors, E holds the whitened errors times sqrt(w), and
B_h the earlier rows, moved h places down, times sqrt(w) and net of sqrt(w) X.
"""

from dataclasses import dataclass

import numpy as np

from ..._util.typing import Array
from ..arrays.rows import squared_lengths, transposed, upper_median
from ..arrays.sizes import pieces
from ..regression.design import orthonormal
from ..regression.signs import Signs
from ..regression.tails import t_weights
from ..regression.whiten import white_rows

_LEADER_CAP = 2.0  # median lengths: a longer leader gains under t tails, and loses to outliers


@dataclass(frozen=True)
class ScoreFit:
    errors: Array  # E (..., n, p)
    basis: Array  # (..., n, k), of sqrt(w) X
    root_weights: Array  # sqrt(w) (..., n)
    earlier: Array  # b (..., n, p): the rows that lead, before their scaling
    shortening: Array  # (..., n): what caps the length of each row of b
    delay: int  # 1 if row t of b is already one step back
    robust: bool  # False for least squares


def take_out(rows: Array, basis: Array) -> Array:
    """Project in place and in pieces, because a second copy of long data is too large."""
    basis = basis.astype(rows.dtype, copy=False)
    coefficients = transposed(basis) @ rows
    times = np.multiply if basis.shape[-1] == 1 else np.matmul  # BLAS skips outer products
    for piece in pieces(*rows.shape[-2:]):
        rows[..., piece, :] -= times(basis[..., piece, :], coefficients)
    return rows


def _scaled(rows: Array, factors: Array) -> Array:
    rows *= factors.astype(rows.dtype)[..., None]
    return rows


def _root_mean(squares: Array) -> Array:
    return np.sqrt(squares.mean(axis=-1, keepdims=True)) + 1e-30


def score_fit(signs: Signs, older: Array | None = None) -> ScoreFit:
    """Reweight a robust fit with shared regressors. Least squares keeps its equal weights.

    `older` holds, for a VAR(k), the series k + 1 rows back. Net of the regressors these are
    its backward residuals. Without them, the errors lead themselves.
    """
    p = signs.values.shape[-1]
    live, regressors = signs.weights > 0, signs.basis[..., 0, :, :]
    freedom = np.count_nonzero(live, axis=-1) - regressors.shape[-1]
    errors, root, basis = (
        white_rows(signs.values, freedom, signs.spectrum)[0],
        1.0 * live,
        regressors,
    )
    if signs.robust:
        inverse = live / (signs.weights + ~live)
        squares = squared_lengths(errors) * inverse**2 / (signs.retained[..., 0] + 1e-8)
        root = np.sqrt(t_weights(squares, live, p))
        basis = orthonormal(regressors * root[..., None])
        errors = take_out(_scaled(errors, root * inverse), basis)
    # Both sides get one overall size, so that simulated series can share a variance.
    errors /= _root_mean(squared_lengths(errors))[..., None]
    earlier, inverse = errors, live / (root + ~live)
    if older is not None:
        earlier = take_out(older * root[..., None], basis)
        earlier = white_rows(earlier / signs.scale[..., None, :], freedom)[0]
    lengths = np.sqrt(squared_lengths(earlier)) * inverse
    cap = _LEADER_CAP * upper_median(lengths, live) + 1e-300
    shortening = inverse * cap / np.maximum(lengths, cap) if signs.robust else inverse
    shortening = shortening / _root_mean((root**2 * shortening * lengths) ** 2)
    return ScoreFit(errors, basis, root, earlier, shortening, int(older is not None), signs.robust)
