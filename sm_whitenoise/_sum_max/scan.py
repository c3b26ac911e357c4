"""Search every lag and pair of series for the largest statistics, in blocks of limited memory.

With H lags and p series there are H p^2 statistics, or "scores", which are never held at once. In
a pair at lag h, the leader is the series at time t - h, and the follower is the series at time t.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from .._util.arrays import MATMUL_BLOCK_ELEMENTS, Array, block_slices
from .._util.progress import with_progress

# A function of a lag and a slice of leaders, which returns their scores with shape (leaders, p).
PairScores = Callable[[int, slice], Array]
# With more observations per series, Kendall's tau is quicker by sorting than by comparing all
# pairs of observations.
KENDALL_SORTING_ROWS = 400


def correlations(standardised: Array, scale: Array, lag: int, leaders: slice) -> Array:
    """Return the lagged cross-products (leaders, p) of the series, times scale[lag - 1]."""
    return standardised[:-lag, leaders].T @ standardised[lag:] * scale[lag - 1]


class Pair(NamedTuple):
    """The score of one pair of series at one lag."""

    score: float  # with its sign
    lag: int
    leader: int  # the column of the lagged series
    follower: int  # the column of the series that it predicts

    def correlation(self, centred: Array) -> float:
        """Return the lagged correlation of this pair among centred series (n, p)."""
        leader, follower = centred[:, self.leader], centred[:, self.follower]
        norms = np.sqrt((leader @ leader) * (follower @ follower)) + 1e-300
        return float(leader[: -self.lag] @ follower[self.lag :] / norms)


def leader_blocks(lags: Sequence[int], p: int) -> Iterator[tuple[int, slice]]:
    """Yield each lag with each slice of leaders, and report the progress."""
    blocks = block_slices(p, 2 * p, MATMUL_BLOCK_ELEMENTS)
    yield from with_progress(list(product(lags, blocks)), "Pairs")


def strongest_in_block(block: Array, lag: int, leaders: slice, count: int) -> list[Pair]:
    """Return the `count` pairs of a block with the largest absolute scores, in no order."""
    magnitudes = np.abs(block).ravel()
    if count == 1:
        best = np.array([magnitudes.argmax()])
    else:
        best = np.argpartition(magnitudes, max(magnitudes.size - count, 0))[-count:]
    cells = (divmod(position, block.shape[1]) for position in best.tolist())
    return [Pair(float(block[i, j]), lag, leaders.start + i, j) for i, j in cells]


def _strongest_by_lag(pairs: list[Pair]) -> list[Pair]:
    """Return the strongest of the pairs at each lag, in the order of the lags."""
    ascending = sorted(pairs, key=lambda pair: (pair.lag, abs(pair.score)))
    return list({pair.lag: pair for pair in ascending}.values())


def strongest_pair_by_lag(scores: PairScores, lags: Sequence[int], p: int) -> list[Pair]:
    """Return the pair with the largest absolute score at each lag."""
    peaks = []
    for h, leaders in leader_blocks(lags, p):
        peaks += strongest_in_block(scores(h, leaders), h, leaders, 1)
    return _strongest_by_lag(peaks)


def strongest_pair(scores: PairScores, nlags: int, p: int) -> Pair:
    """Return the pair with the largest absolute score over lags 1 to `nlags`."""
    by_lag = strongest_pair_by_lag(scores, range(1, nlags + 1), p)
    return max(by_lag, key=lambda pair: abs(pair.score))


@dataclass(frozen=True)
class Survey:
    """The strongest pairs overall, at each lag and for each series.

    In the arrays of shape (2, p), row 0 describes each series as a follower, and row 1 as a leader.
    """

    top: list[Pair]  # the strongest pairs, in descending order
    by_lag: list[Pair]  # the strongest pair at each lag
    peak: Array  # (2, p): the largest absolute score of each series
    partner: Array  # (2, p): the column of the other series in that pair
    lag: Array  # (2, p): the lag of that pair


def survey(scores: PairScores, lags: Sequence[int], p: int, count: int) -> Survey:
    """Return the `count` strongest pairs, and the strongest for each lag and each series."""
    top: list[Pair] = []
    block_peaks = []
    peak, partner, lag = (np.full((2, p), -1.0), np.zeros((2, p), int), np.zeros((2, p), int))
    for h, leaders in leader_blocks(lags, p):
        block = scores(h, leaders)
        block_peaks += strongest_in_block(block, h, leaders, 1)
        if len(top) < count or abs(block_peaks[-1].score) > abs(top[-1].score):
            top += strongest_in_block(block, h, leaders, count)
        top = sorted(top, key=lambda pair: -abs(pair.score))[:count]
        magnitudes = np.abs(block)
        for role, columns, offset in ((0, slice(None), leaders.start), (1, leaders, 0)):
            best = magnitudes.max(axis=role)
            better = best > peak[role, columns]
            peak[role, columns][better] = best[better]
            partner[role, columns][better] = magnitudes.argmax(axis=role)[better] + offset
            lag[role, columns][better] = h
    return Survey(top, _strongest_by_lag(block_peaks), peak, partner, lag)


def largest_weighted_sums(
    leaders: Array, followers: Array, multipliers: Array, normalise: bool = False
) -> Array:
    """Return the largest |sum over t of w_t a[t,i] b[t,j]| over i and j, shape (draws,).

    Here a is `leaders`, b is `followers`, and w is each row of `multipliers` in turn. With
    `normalise`, each sum is divided by the root of the sum of (a[t,i] b[t,j])^2. Single precision
    halves the time, and its error is far below that of the resampling.
    """
    a, b = (np.ascontiguousarray(x.T, dtype=np.float32) for x in (leaders, followers))
    w = np.ascontiguousarray(multipliers.T, dtype=np.float32)
    width = max(1, MATMUL_BLOCK_ELEMENTS // 4 // max(w.shape))
    rows = max(1, width // len(b))
    largest = np.zeros(w.shape[1], dtype=np.float32)
    for i in range(0, len(a), rows):
        for j in range(0, len(b), width):
            products = (a[i : i + rows, None] * b[j : j + width]).reshape(-1, len(w))
            if normalise:
                products /= np.linalg.norm(products, axis=1, keepdims=True) + np.float32(1e-30)
            sums = products @ w
            np.maximum(largest, np.abs(sums, out=sums).max(axis=0), out=largest)
    return largest.astype(float)


def largest_under_randomisation(
    values: Array, scale: Array | None, nlags: int, random_signs: Array
) -> Array:
    """Return the largest absolute lagged cross-product under sign randomisation, shape (draws,).

    Each row of `random_signs` (draws, n) multiplies the observations by +1 or -1. The sums at lag
    h are multiplied by scale[h - 1], or are self-normalised if `scale` is None.
    """
    largest = np.zeros(len(random_signs))
    for h in range(1, nlags + 1):
        multipliers = random_signs[:, h:] * random_signs[:, :-h]
        sums = largest_weighted_sums(values[:-h], values[h:], multipliers, scale is None)
        largest = np.maximum(largest, sums if scale is None else sums * scale[h - 1])
    return largest
