"""Statistics built on lagged second moments, as their authors print them."""

import numpy as np

from .._util.typing import Array
from .arrays.columns import unit_peak
from .maxima.pairs import blocks
from .regression.signs import unit_rows
from .sums.gram import Gram


def published_sign_z(values: Array, nlags: int, spherical: bool) -> float:
    """The z of Zhao, Chen and Wang, or that of Paindaveine and Verdebout."""
    n, p = values.shape
    gram = Gram(unit_rows(values))
    total = gram.lag_sums(nlags, squares=False)[0] @ (1 / (n - np.arange(1, nlags + 1)))
    mean_square = 1 / p if spherical else gram.traces[0] / (n * (n - 1))
    return _ratio(total, mean_square * np.sqrt(nlags / 2))


def feng_liu_ma_z(values: Array, nlags: int) -> float:
    pairs = len(values) * (len(values) - 1)
    gram = Gram(unit_peak(values, axis=None))
    total = 2 * gram.lag_sums(nlags, squares=False)[0].sum() / pairs
    return _ratio(total, np.sqrt(2 * nlags / pairs) * gram.traces[0] / pairs)


def li_lam_yao_yao_z(values: Array, nlags: int) -> float:
    x = unit_peak(values, axis=None)
    n, p = x.shape
    if p <= n:
        norms = [np.sum((x.T @ np.roll(x, h, axis=0)) ** 2) for h in range(nlags + 1)]
    else:
        g = x @ x.T
        norms = [np.vdot(g, np.roll(g, (h, h), axis=(0, 1))) for h in range(nlags + 1)]
    c, s1 = p / n, np.vdot(x, x) / (n * p)
    s2 = norms[0] / (n * n * p) - c * s1**2
    return _ratio(sum(norms[1:]) / n**2 - nlags * n * (c * s1) ** 2, np.sqrt(2 * nlags) * c * s2)


def _ratio(total: float, deviation: float) -> float:
    if not deviation > 0:
        raise ValueError(
            "The published variance estimate is not positive, because the rows are "
            "orthogonal or a few dwarf the rest. Use calibration='corrected'."
        )
    return float(total / deviation)


def correlations(scores: Array, scale: Array, lag: int, leaders: slice) -> Array:
    """The lagged cross-products of standardised columns, times scale[lag - 1]."""
    return scores[:-lag, leaders].T @ scores[lag:] * scale[lag - 1]


def andrews_bandwidth(scores: Array, nlags: int) -> float:
    """Andrews' quadratic-spectral bandwidth, from an AR(1) for each lagged product."""
    n, p = scores.shape
    m = n - nlags
    top = bottom = 0.0
    for h, part in blocks(range(1, nlags + 1), p):
        a, b = scores[:m, part], scores[h : h + m]
        mean = a.T @ b / m
        first, last = np.outer(a[0], b[0]) - mean, np.outer(a[-1], b[-1]) - mean
        squares = (a * a).T @ (b * b) - m * mean**2
        cross = (a[1:] * a[:-1]).T @ (b[1:] * b[:-1]) - (m - 1) * mean**2 + mean * (first + last)
        rho = np.clip(cross / np.maximum(squares - last**2, 1e-300), -0.99, 0.99)
        weight = ((squares - first**2 - rho * cross) / (1 - rho) ** 2) ** 2
        top += np.sum(weight * (2 * rho / (1 - rho) ** 2) ** 2)
        bottom += weight.sum()
    # 1.3221 is the optimal constant for this kernel, from Andrews (1991).
    return max(1.3221 * (m * top / max(bottom, 1e-300)) ** 0.2, 1e-3)


def whitener(values: Array) -> Array | None:
    """W such that `values @ W` has identity second moments, or None if they are singular."""
    n, p = values.shape
    if p >= n:
        return None
    scale = np.linalg.norm(values, axis=0) + 1e-300
    _, size, axes = np.linalg.svd(np.linalg.qr(values / scale, mode="r"))
    if size[-1] <= 1e-7 * size[0]:
        return None
    return axes.T / size / scale[:, None] * np.sqrt(n)
