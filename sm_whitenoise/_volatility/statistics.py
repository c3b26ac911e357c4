"""Statistics of volatility clustering."""

from itertools import product

import numpy as np
import scipy  # it loads scipy.stats only when that is used

from .._spatial_sign.gram import Gram
from .._util.arrays import PIECE_NUMBERS, Array
from .._util.progress import steps


def rank_scores(sizes: Array) -> Array:
    """Each column's midranks with mean 0, in place and in units of its count. Gaps become 0."""
    step = max(PIECE_NUMBERS // len(sizes), 2)
    for first in steps(range(0, sizes.shape[1], step), "Ranks"):
        block = np.ascontiguousarray(sizes[:, first : first + step].T)
        seen = np.isfinite(block)
        counts = np.maximum(seen.sum(axis=1, keepdims=True), 1)
        block[~seen] = np.inf
        order = block.argsort()  # scipy's stable sort takes several times as long
        ordered, ranks = np.sort(block), np.arange(1.0, len(sizes) + 1) * np.ones((len(block), 1))
        tied = ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] < np.inf)).any(axis=1)
        if tied.any():
            ranks[tied] = scipy.stats.rankdata(ordered[tied], axis=1)
        np.put_along_axis(block, order, (ranks - (counts + 1) / 2) / counts, axis=1)
        sizes[:, first : first + step] = (block * seen).T
    return sizes


def clustering(scores: Array, seen: Array, nlags: int) -> tuple[float, float]:
    """The z and skewness of the autocorrelations of centred scores, summed over series and lags.

    Lag h weighs 1 / sqrt(h), between a short ARCH and a persistent GARCH. Whole rows make the
    terms, so their squares allow for correlated series. The sum is x'Wx / 2 for a band matrix
    W. Centring takes W's row sum r out of its spectrum: r^2 from tr(W^2), and r^3 from tr(W^3).
    """
    n, lags = np.count_nonzero(seen.any(axis=1)), np.arange(1, nlags + 1)
    weights = lags**-0.5
    counts = seen.sum(axis=0)
    # Two scores of one series are drawn without replacement, so their product has this mean.
    product_mean = -np.einsum("ij,ij->j", scores, scores) / np.maximum(counts * (counts - 1.0), 1)
    total, variance, whole = 0.0, 0.0, seen.all()
    step = max(PIECE_NUMBERS // scores.shape[1], 4 * nlags)
    for start, (h, weight) in product(range(0, len(scores), step), enumerate(weights, start=1)):
        late = slice(start + h, start + h + step)
        early = slice(start, start + len(scores[late]))
        mean = product_mean.sum() if whole else (seen[late] & seen[early]) @ product_mean
        terms = np.einsum("ij,ij->i", scores[late], scores[early]) - mean
        total, variance = total + weight * terms.sum(), variance + weight**2 * (terms @ terms)
    if not variance > 0:
        return 0.0, 0.0
    row_sum, second = 2 * weights @ (1 - lags / n), 2 * weights**2 @ np.maximum(n - lags, 1)
    third = 6 * np.convolve(weights, weights)[: nlags - 1] @ (weights * (n - lags))[1:]
    left = max(second - row_sum**2, second / 4)
    squares, cubes = Gram(scores).traces
    shape = min(max(cubes, 0.0) / (squares**1.5 + 1e-300), 1.0)
    skewness = max(third - row_sum**3, 0.0) / (left / 2) ** 1.5 * shape
    return float(total / np.sqrt(variance * left / second)), float(skewness)


def autocorrelations(series: Array, nlags: int) -> Array:
    centred = series - series.mean()
    products = [centred[h:] @ centred[:-h] for h in range(1, nlags + 1)]
    return np.array(products) / (centred @ centred)


def ljung_box(series: Array, nlags: int) -> float:
    n = len(series)
    return float(
        n * (n + 2) * np.sum(autocorrelations(series, nlags) ** 2 / (n - np.arange(1, nlags + 1)))
    )


def rank_portmanteau(series: Array, nlags: int) -> float:
    """Rank autocorrelations, standardised by their exact moments under a random order."""
    n, h = float(len(series)), np.arange(1.0, nlags + 1)
    mean = -(n - h) / (n * (n - 1))
    top = 5 * n**4 - (5 * h + 9) * n**3 + 9 * (h - 2) * n**2 + 2 * h * (5 * h + 8) * n + 16 * h**2
    variance = top / (5 * (n - 1) ** 2 * n**2 * (n + 1))
    return float(
        np.sum((autocorrelations(scipy.stats.rankdata(series), nlags) - mean) ** 2 / variance)
    )
