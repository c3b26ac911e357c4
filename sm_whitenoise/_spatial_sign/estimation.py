"""What estimating a centre or a regression does to the Gram matrix of the signs.

The notation is that of `signs`: U = N E with N = I - BQ'.

The share of the variance of sum(g * K) that a fit leaves.

K is the weighted sum of the shifted Gram matrices. The share is the squared size of C = N'KN,
without its diagonal, over that of K. The notation is that of `signs`.
"""

from collections.abc import Iterator

import numpy as np

from .._regression.design import SMALL_LEVERAGE, stack
from .._regression.robust import Signs
from .._regression.whitening import inverse_root
from .._util.arrays import BLOCK_NUMBERS, Array, pieces, sampled_rows, squared_lengths, transposed
from .._util.limits import ALL_PAIRS_ROWS
from .._util.progress import steps
from .gram import Gram

# These choose among routes to nearly the same sums, and trade digits for time (`speed.py`).
_LARGE_GRAM, _FEW_COLUMNS = 3 * 10**7, 16
_ROWS_FOR_THE_MEAN, _TOLERATED_SIZE = 400, 2 / 3
# Of a share. Below the first, the term leaves z within about 3%. Below the second it does so with
# the factor that the headline shows, which makes `diagnose` five times as quick on a large VAR.
_SMALL, _MODERATE = 0.1, 0.6
_EXACT_ROWS = 150  # up to here the exact route is as quick
_LEAST_SHARE = 1e-4  # where the regressors hold a lag in full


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


def variance_shares(signs: Signs, gram: Gram, weights: Array) -> Array:
    """One share for each row of lag weights, by the quicker of two routes."""
    (n, p), k = signs.values.shape, signs.basis.shape[-1]
    few_regressors = not gram.is_dense and 2 * k * len(weights) <= p
    if signs.layout != "shared" or n <= _EXACT_ROWS or p * weights.shape[1] > n or few_regressors:
        return _exact_shares(signs, gram, weights)
    plain = _plain_shares(signs, weights)
    # That route leaves out what the fit makes of the mean of K. This is the first term of it.
    term = squared_lengths(signs.basis[0]) @ squared_lengths(signs.values) ** 2
    term *= weights.sum(axis=1) ** 2 / squared_lengths(weights) / (gram.traces[0] + 1e-300)
    shares, limit = plain + term * np.maximum(1 - 2 * np.sqrt(np.abs(plain)), 0.0), _SMALL
    if term[-1] > _SMALL * plain[-1]:  # the last sum is the headline
        headline = _exact_shares(signs, gram, weights[-1:])[0]
        shares, limit = plain + term * (headline - plain[-1]) / term[-1], _MODERATE
    if len(rough := np.flatnonzero(term[:-1] > limit * plain[:-1])):
        shares[rough] = _exact_shares(signs, gram, weights[rough])
    return np.maximum(shares, _LEAST_SHARE)


def _plain_shares(signs: Signs, weights: Array) -> Array:
    """With F the lagged signs side by side, K is FF' and C is (N'F)(N'F)', lag by lag."""
    (n, p), nlags = signs.values.shape, weights.shape[1]
    padded = np.vstack([np.zeros((nlags, p)), signs.values])
    windows = np.lib.stride_tricks.sliding_window_view(padded[:-1], (nlags, p))[:, 0, ::-1]
    parts, seen = pieces(n, nlags * p), signs.weights > 0

    def lagged(piece: slice) -> Array:
        return (windows[piece] * seen[piece, None, None]).reshape(-1, nlags * p)

    slopes = sum(signs.influence[0, piece].T @ lagged(piece) for piece in parts)
    moments, diagonal = np.zeros((2, nlags * p, nlags * p)), np.zeros((2, nlags, nlags))
    for piece in steps(parts, "Estimation"):
        whole = lagged(piece)
        for i, rows in enumerate([whole - signs.basis[0, piece] @ slopes, whole]):
            lengths = squared_lengths(rows.reshape(-1, nlags, p))
            moments[i] += rows.T @ rows
            diagonal[i] += lengths.T @ lengths
    by_lags = np.square(moments).reshape(2, nlags, p, nlags, p).sum(axis=(2, 4)) - diagonal
    left, whole = np.sum(weights @ by_lags * weights, axis=2)
    return left / np.maximum(whole, 1e-300)


def _moved(gram: Gram, weights: Array, both: Array, seen: Array) -> Iterator[tuple[Array, Array]]:
    """For groups of rows of lag weights: K times `both`, and the squares of K between series."""
    n, nlags = gram.n, weights.shape[1]
    if not gram.is_dense:
        lost = 1 - np.arange(1, nlags + 1) / n
        for row in steps(weights, "Estimation"):
            whole = gram.traces[0] * np.sum((row * lost) ** 2) * seen.mean(axis=0) ** 2
            yield gram.shifted_times(row, both)[None], np.diag(whole)[None]
        return
    size = max(BLOCK_NUMBERS // (n * max(n, both.shape[1])), 1)
    singles = (
        gram.shifts(nlags) if len(weights) > 2 and nlags * n * n <= 4 * BLOCK_NUMBERS else None
    )
    for first in steps(range(0, len(weights), size), "Estimation"):
        rows = weights[first : first + size]
        if singles is None:
            k = np.array([gram.shifted(row) for row in rows])
        else:
            k = (rows.astype(singles.dtype) @ singles.reshape(nlags, -1)).reshape(-1, n, n)
        product = k @ both.astype(k.dtype)
        yield product, seen.T @ (np.square(k, out=k) @ seen.astype(k.dtype))


def _exact_shares(signs: Signs, gram: Gram, weights: Array) -> Array:
    """For any layout, with K less its diagonal and its mean."""
    n = gram.n
    basis, influence, series = signs.basis, signs.influence, np.ones((1, 1))
    seen = (signs.retained > 0) * 1.0
    if signs.layout == "joint":
        # In these coordinates the errors are uncorrelated and Q is orthonormal again.
        series = series_covariance(signs)
        whitener = inverse_root(series)
        q, r = np.linalg.qr(mix(basis, np.linalg.inv(whitener))[0])
        basis, influence = q[None], mix(influence, whitener) @ r.T
    both = np.concatenate([basis, influence], axis=2)
    blocks, shares = (len(basis), n, len(series), basis.shape[2]), []
    for product, squares in _moved(gram, weights, by_row(both, n), seen):
        count = len(product)
        product = product.reshape(count, both.shape[1], len(both), -1).swapaxes(1, 2)
        product = product * stack(seen, signs.layout)
        if signs.layout == "joint":
            product = mix(product, series)
            if not gram.is_dense:
                own = np.sqrt(squares.diagonal(axis1=1, axis2=2))
                squares = own[:, :, None] * own[:, None]
            whole = np.sum(squares * series**2, axis=(1, 2))
        else:
            whole = np.trace(squares, axis1=1, axis2=2)
        on_basis, on_influence = np.split(product, 2, axis=3)
        # C = K - QW' - WQ'
        w = on_influence - basis @ (influence.swapaxes(1, 2) @ on_influence) / 2
        inner = basis.swapaxes(1, 2) @ w
        half = np.einsum("mtik,rmtjk->rmtij", basis.reshape(blocks), w.reshape(count, *blocks))
        left = (
            whole
            + 2 * np.einsum("rmnk,rmnk->r", w, w - 2 * on_basis)
            + 2 * np.einsum("rmij,rmji->r", inner, inner)
            - np.sum((half + half.swapaxes(3, 4)) ** 2, axis=(1, 2, 3, 4))
        )
        shares.append(left / np.maximum(whole, 1e-300))
    return np.maximum(np.concatenate(shares), _LEAST_SHARE)
