"""What estimating a centre or a regression does to the Gram matrix of the signs.

The notation is that of `signs`: U = N E with N = I - BQ'.
"""

import numpy as np

from ..._util.steps import steps
from ..._util.typing import Array
from ..arrays.rows import squared_lengths, transposed
from ..arrays.sampling import sampled_rows
from ..regression.design import SMALL_LEVERAGE, stack
from ..regression.signs import Signs
from .gram import ALL_PAIRS_ROWS, Gram

# These choose among routes to nearly the same sums, and trade digits for time (`speed.py`).
_LARGE_GRAM, _FEW_COLUMNS = 3 * 10**7, 16
_ROWS_FOR_THE_MEAN, _TOLERATED_SIZE = 400, 2 / 3


def _error_variances(signs: Signs) -> Array:
    """The variance of E, stacked: a factor for the row times one for the column."""
    u, retained = signs.values, signs.retained
    lengths = squared_lengths(u)
    if signs.layout == "shared":
        return (lengths / (retained[..., 0] + 1e-8))[..., None, :, None]
    columns = np.einsum("ij,ij->j", u, u) / (retained.sum(axis=0) + 1e-8)
    rows = lengths / (retained @ columns + 1e-8 * columns.mean())
    if signs.layout == "joint":
        return np.repeat(rows, u.shape[1])[None, :, None]
    return stack(np.outer(rows, columns), "separate")


def series_covariance(signs: Signs) -> Array:
    """The covariance of a row of E, for series that are fitted jointly."""
    root = np.sqrt(signs.retained.sum(axis=0) + 1e-8)
    return signs.values.T @ signs.values / np.outer(root, root)


def mix(stacked: Array, matrix: Array) -> Array:
    """Multiply each row's block of a jointly stacked array by a p x p matrix."""
    return (matrix @ stacked.reshape(-1, len(matrix), stacked.shape[-1])).reshape(stacked.shape)


def by_row(stacked: Array, n: int) -> Array:
    """Lay a stacked array out with one line for each row of the data."""
    return stacked.swapaxes(-3, -2).reshape(*stacked.shape[:-3], n, -1)


def _mean_factors(signs: Signs, dtype: np.dtype) -> tuple[Array, Array]:
    """X and j, such that X diag(j) X' is minus the mean that the fit gives the Gram matrix.

    With V the covariance of E, that mean is N V N'. Off the diagonal it equals
    B W' + W B', where W = B Q'VQ / 2 - VQ.
    """
    n = signs.values.shape[-2]
    basis, influence = (x.astype(dtype, copy=False) for x in (signs.basis, signs.influence))
    spread = _error_variances(signs).astype(dtype) * basis
    if signs.layout == "joint":
        spread = mix(spread, series_covariance(signs))
    partner = influence @ (transposed(basis) @ spread / 2)
    partner -= spread
    del spread
    b, w = by_row(influence, n), by_row(partner, n)
    k = b.shape[-1]
    extra = np.empty((*b.shape[:-1], 2 * k), dtype)
    np.subtract(b, w, out=extra[..., :k])
    np.add(b, w, out=extra[..., k:])
    extra *= 0.5**0.5
    return extra, np.repeat(np.array([1, -1], dtype), k)


def corrected_gram(signs: Signs, nlags: int, rough: bool = False) -> tuple[Gram, Array | float]:
    """The Gram matrix of the signs less its mean, and what is left to add to its lag sums.

    In a long fit with many regressors, that mean bears on the sums and not on their variance.
    """
    values, (n, p), k = signs.values, signs.values.shape[-2:], signs.basis.shape[-1]
    # Signs are bounded, so their long sums lose nothing that matters in single precision.
    if rough or (signs.robust and n * n * (p + 2 * k) > _LARGE_GRAM and p + k > _FEW_COLUMNS):
        values = values.astype(np.float32, copy=False)
    extra, polarity = _mean_factors(signs, values.dtype)
    # The sampled term has an error of about k p^2 / 10n in z, as long as signs are not linear.
    long = signs.robust and n >= max(
        ALL_PAIRS_ROWS, k / SMALL_LEVERAGE, k * p * p / _TOLERATED_SIZE
    )
    if rough or signs.layout != "shared" or k <= p or not long:
        return Gram(values, extra, polarity, rough), 0.0
    return Gram(values), _sums_of_mean(values, extra, polarity, nlags)


def _sums_of_mean(rows: Array, extra: Array, polarity: Array, nlags: int) -> Array:
    """What adding X diag(j) X' to UU' adds to each lag sum.

    Its products with UU' are exact. Those with itself are small, and come from a sample of rows.
    """
    n, own = len(rows), squared_lengths(rows)
    other = np.subtract(*(squared_lengths(half) for half in np.split(extra, 2, axis=1)))
    late, counts = sampled_rows(
        squared_lengths(extra) * (np.arange(n) >= nlags), _ROWS_FOR_THE_MEAN
    )
    means = (extra[late] * polarity) @ extra[late].T * np.outer(counts, counts)
    np.fill_diagonal(means, 0.0)
    sums = np.zeros(nlags)
    for h in steps(range(1, nlags + 1), "Estimation"):
        moved = np.zeros((n, 2, rows.shape[1]), rows.dtype)
        moved[h:, 0], moved[:-h, 1] = rows[:-h], rows[h:]
        crossed = np.square(moved.reshape(n, -1).T @ extra, dtype=float).sum(axis=0) @ polarity
        diagonal = own[h:] @ other[:-h] + other[h:] @ own[:-h]
        early = extra[late - h]
        sums[h - 1] = crossed - diagonal + np.vdot(means, (early * polarity) @ early.T)
    return sums / 2
