"""What estimating a centre or a regression does to the Gram matrix of the signs.

The notation is that of `signs`: U = N E with N = I - BQ'.
"""

import numpy as np

from .._util.typing import Array
from .design import stack
from .gram import Gram
from .signs import Signs


def _error_variances(signs: Signs) -> Array:
    """The variance of E, stacked: a factor for the row times one for the column."""
    u, retained = signs.values, signs.retained
    lengths = np.einsum("ij,ij->i", u, u)
    if signs.layout == "shared":
        return (lengths / (retained[:, 0] + 1e-8))[None, :, None]
    columns = np.einsum("ij,ij->j", u, u) / (retained.sum(axis=0) + 1e-8)
    rows = lengths / (retained @ columns + 1e-8 * columns.mean())
    if signs.layout == "joint":
        return np.repeat(rows, u.shape[1])[None, :, None]
    return stack(np.outer(rows, columns), "separate")


def _series_covariance(signs: Signs) -> Array:
    """The covariance of a row of E, for series that are fitted jointly."""
    root = np.sqrt(signs.retained.sum(axis=0) + 1e-8)
    return signs.values.T @ signs.values / np.outer(root, root)


def _mix(stacked: Array, matrix: Array) -> Array:
    """Multiply each row's block of a jointly stacked array by a p x p matrix."""
    return (matrix @ stacked.reshape(-1, len(matrix), stacked.shape[2])).reshape(stacked.shape)


def _by_row(stacked: Array, n: int) -> Array:
    """Lay a stacked array out with one line for each row of the data."""
    return stacked.transpose(1, 0, 2).reshape(n, -1)


def corrected_gram(signs: Signs, rough: bool = False) -> Gram:
    """The Gram matrix of the signs, less the mean that the fit gives it.

    With V the covariance of E, that mean is N V N'. Off the diagonal it equals
    B W' + W B', where W = B Q'VQ / 2 - VQ.
    """
    n = len(signs.values)
    spread = _error_variances(signs) * signs.basis
    if signs.layout == "joint":
        spread = _mix(spread, _series_covariance(signs))
    partner = signs.tilt @ (signs.basis.transpose(0, 2, 1) @ spread) / 2 - spread
    b, w = _by_row(signs.tilt, n), _by_row(partner, n)
    extra = np.hstack([b - w, b + w]) / np.sqrt(2)
    return Gram(signs.values, extra, np.repeat([1.0, -1.0], b.shape[1]), rough)


def variance_share(signs: Signs, gram: Gram, weights: Array) -> float:
    """The share of the variance of sum(g * K) that the fit leaves.

    K is the weighted sum of the shifted Gram matrices. The share is the squared
    size of C = N'KN, without its diagonal, over that of K.
    """
    n = gram.n
    basis, tilt, series = signs.basis, signs.tilt, np.ones((1, 1))
    seen = signs.retained > 0
    if signs.layout == "joint":
        # In these coordinates the errors are uncorrelated and Q is orthonormal again.
        series = _series_covariance(signs)
        size, turn = np.linalg.eigh(series)
        root = np.sqrt(np.maximum(size, 1e-8 * size[-1]))
        q, r = np.linalg.qr(_mix(basis, (turn * root) @ turn.T)[0])
        basis, tilt = q[None], _mix(tilt, (turn / root) @ turn.T) @ r.T
    both = np.concatenate([basis, tilt], axis=2)
    if gram.is_dense:
        k = gram.shifted(weights)
        product = k @ _by_row(both, n)
        overlap = (k * k) @ seen
        whole = seen.T @ overlap if signs.layout == "joint" else (seen * overlap).sum(axis=0)
    else:
        product = gram.shifted_times(weights, _by_row(both, n))
        lost = 1 - np.arange(1, len(weights) + 1) / n
        whole = gram.traces[0] * np.sum((weights * lost) ** 2) * seen.mean(axis=0) ** 2
    product = product.reshape(both.shape[1], len(both), -1).transpose(1, 0, 2)
    product = product * stack(seen, signs.layout)
    if signs.layout == "joint":
        product = _mix(product, series)
        whole = np.sum(whole * series**2, keepdims=True)[0]
    on_basis, on_tilt = np.split(product, 2, axis=2)
    # C = K - QW' - WQ'
    w = on_tilt - basis @ (tilt.transpose(0, 2, 1) @ on_tilt) / 2
    inner = basis.transpose(0, 2, 1) @ w
    blocks = (len(basis), n, len(series), -1)
    half = np.einsum("mtik,mtjk->mtij", basis.reshape(blocks), w.reshape(blocks))
    left = (
        whole
        + 2 * np.einsum("mnk,mnk->m", w, w - 2 * on_basis)
        + 2 * np.einsum("mij,mji->m", inner, inner)
        - np.sum((half + half.transpose(0, 1, 3, 2)) ** 2, axis=(1, 2, 3))
    )
    return max(float(left.sum() / max(whole.sum(), 1e-300)), 1e-4)
