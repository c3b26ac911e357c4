"""The share of the variance of sum(g * K) that a fit leaves.

K is the weighted sum of the shifted Gram matrices. The share is the squared size of C = N'KN,
without its diagonal, over that of K. The notation is that of `signs`.
"""

from collections.abc import Iterator

import numpy as np

from ..._util.steps import steps
from ..._util.typing import Array
from ..arrays.rows import squared_lengths
from ..arrays.sizes import BLOCK_NUMBERS, pieces
from ..regression.design import stack
from ..regression.signs import Signs
from .estimation import by_row, mix, series_covariance
from .gram import Gram

# Of a share. Below the first, the term leaves z within about 3%. Below the second it does so with
# the factor that the headline shows, which makes `diagnose` five times as quick on a large VAR.
_SMALL, _MODERATE = 0.1, 0.6
_EXACT_ROWS = 150  # up to here the exact route is as quick
_LEAST_SHARE = 1e-4  # where the regressors hold a lag in full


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
        size, turn = np.linalg.eigh(series)
        root = np.sqrt(np.maximum(size, 1e-8 * size[-1]))
        q, r = np.linalg.qr(mix(basis, (turn * root) @ turn.T)[0])
        basis, influence = q[None], mix(influence, (turn / root) @ turn.T) @ r.T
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
