"""Lagged rank statistics, each scaled to be near a standard normal value in size."""

import numpy as np
import scipy  # it loads scipy.stats only when that is used

from ..._util.steps import steps
from ..._util.typing import Array
from ..arrays.columns import standard_scores, unit_peak
from ..arrays.sizes import BLOCK_NUMBERS, SHAPE_ROWS

SORTING_ROWS = 400  # for each series: with more, sorting beats comparing all pairs of rows
_VOLATILITY_LAGS = 5


def centred_ranks(values: Array) -> Array:
    """Midranks less their mean."""
    return scipy.stats.rankdata(values, axis=0) - (len(values) + 1) / 2


def untied_ranks(values: Array, rng: np.random.Generator) -> Array:
    """Ranks with ties broken by one random order of the rows."""
    order = rng.permutation(len(values))
    ranks = np.empty(values.shape)
    ranks[order] = scipy.stats.rankdata(values[order], method="ordinal", axis=0)
    return ranks


def spearman(values: Array, lag: int, leaders: slice) -> Array:
    """sqrt(m) times Spearman's rho of the m overlapping rows."""
    a, b = centred_ranks(values[:-lag, leaders]), centred_ranks(values[lag:])
    norms = np.outer(np.linalg.norm(a, axis=0), np.linalg.norm(b, axis=0))
    return np.sqrt(len(a)) * (a.T @ b) / np.maximum(norms, 1e-300)


def _overlap(values: Array, lag: int, leaders: slice) -> tuple[Array, Array, list[slice]]:
    """Single-precision ranks of both sides, and blocks of rows to compare with all."""
    a, b = (centred_ranks(x).astype(np.float32) for x in (values[:-lag, leaders], values[lag:]))
    m, p = b.shape
    step = max(1, BLOCK_NUMBERS // (p * max(m, a.shape[1])))
    return a, b, [slice(t, t + step) for t in range(0, m, step)]


def kendall(values: Array, lag: int, leaders: slice) -> Array:
    """Kendall's tau-b over its null standard deviation."""
    a, b, parts = _overlap(values, lag, leaders)
    m, p = b.shape
    if m > SORTING_ROWS * p:
        tau = np.nan_to_num([[scipy.stats.kendalltau(x, y)[0] for y in b.T] for x in a.T])
    else:
        sums = np.zeros((a.shape[1], p))
        for part in steps(parts, "Rows"):
            earlier = np.arange(m)[part, None] > np.arange(m)[: part.stop]
            later, before = np.nonzero(earlier)
            left, right = (np.clip(2 * (x[part][later] - x[before]), -1, 1) for x in (a, b))
            sums += left.T @ right
        tau = sums / np.sqrt(np.maximum(np.outer(_untied_pairs(a), _untied_pairs(b)), 1.0))
    return tau * np.sqrt(9 * m * (m - 1) / (2 * (2 * m + 5)))


def _untied_pairs(ranks: Array) -> Array:
    return (scipy.stats.rankdata(ranks, method="min", axis=0) - 1.0).sum(axis=0)


def hoeffding(values: Array, lag: int, leaders: slice) -> Array:
    """The root of pi^4 (m - 1) D / 30, or 0 if Hoeffding's D is negative.

    D is 1 for perfect dependence. Ties count a half in each coordinate.
    """
    a, b, parts = _overlap(values, lag, leaders)
    m = len(a)
    r, s = (x.astype(float) + (m - 1) / 2 for x in (a, b))  # rows below each row
    total = (r * (r - 1)).T @ (s * (s - 1))
    for part in steps(parts, "Rows"):
        left, right = (np.clip(x[part, None] - x + np.float32(0.5), 0, 1) for x in (a, b))
        both = (left.transpose(0, 2, 1) @ right).astype(float) - 0.25
        inner = (m - 3) * (both - 1) - 2 * (r[part, :, None] - 1) * (s[part, None] - 1)
        total += (m - 2) * np.einsum("tij,tij->ij", both, inner)
    d = 30 * total / np.prod(m - np.arange(5.0))
    return np.sqrt(np.pi**4 * (m - 1) * np.maximum(d, 0.0) / 30)


def principal_scores(values: Array, most: int) -> Array:
    """The scores of at most `most` principal components, without the empty ones."""
    centred = unit_peak(values, axis=None)
    left, size, _ = np.linalg.svd(centred - centred.mean(axis=0), full_matrices=False)
    scores = (left * size)[:, size > 1e-12 * size[0]][:, :most]
    # Equal rows must stay tied, which rounding in the decomposition would undo.
    first: dict[bytes, int] = {}
    return scores[[first.setdefault((row + 0.0).tobytes(), t) for t, row in enumerate(values)]]


def tsay(ranks: Array, lag: int, leaders: slice) -> Array:
    """Tsay's standardised lagged Spearman matrix, from centred ranks."""
    n, p = ranks.shape
    matrix = ranks[:-lag, leaders].T @ ranks[lag:] / (n * (n * n - 1) / 12)
    own = np.arange(p)[leaders]
    # A series' own rank autocorrelation has the mean -(n - h) / (n (n - 1)).
    matrix[np.arange(len(own)), own] += (n - lag) / (n * (n - 1))
    return matrix * np.sqrt(5 * n * n / (5 * (n - lag) - 4))


def volatility_score(values: Array) -> float:
    """A z for volatility clustering, in each series or in all together, over five lags."""
    ranks = centred_ranks(values[-SHAPE_ROWS:]) ** 2
    ranks = ranks[:, np.ptp(ranks, axis=0) > 0]
    common = ranks.sum(axis=1, keepdims=True)
    if len(ranks) < 12 or not np.ptp(common):
        return 0.0
    scores = []
    for size in (standard_scores(ranks), standard_scores(common)):
        terms = np.concatenate(
            [np.einsum("ij,ij->i", size[h:], size[:-h]) for h in range(1, _VOLATILITY_LAGS + 1)]
        )
        scores.append(terms.sum() / (np.linalg.norm(terms) + 1e-300))
    return float(max(scores))
