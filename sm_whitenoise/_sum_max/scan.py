"""Scan every (lag, leader, follower) in blocks, never holding all H p^2 of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._util.arrays import (
    BLOCK_NUMBERS,
    Array,
)
from .._util.progress import steps

# Takes a lag and the leaders' columns. Returns a score for each leader and follower.
PairScores = Callable[[int, slice], Array]
SORTING_ROWS = 400  # for each series: with more, sorting beats comparing all pairs of rows


def correlations(scores: Array, scale: Array, lag: int, leaders: slice) -> Array:
    """The lagged cross-products of standardised columns, times scale[lag - 1]."""
    return scores[:-lag, leaders].T @ scores[lag:] * scale[lag - 1]


@dataclass(frozen=True)
class Pair:
    score: float
    lag: int
    leader: int
    follower: int


def blocks(lags: Sequence[int], p: int) -> Iterator[tuple[int, slice]]:
    """Each lag with each block of leaders."""
    step = max(1, BLOCK_NUMBERS // 2 // p)
    todo = [(h, slice(i, min(i + step, p))) for h in lags for i in range(0, p, step)]
    yield from steps(todo, "Pairs")


def strongest_in(block: Array, lag: int, leaders: slice, count: int) -> list[Pair]:
    """The `count` entries of a block that are largest in size."""
    size = np.abs(block).ravel()
    if count == 1:
        best = np.array([size.argmax()])
    else:
        best = np.argpartition(size, max(size.size - count, 0))[-count:]
    rows, columns = np.unravel_index(best, block.shape)
    return [
        Pair(float(block[i, j]), lag, int(leaders.start + i), int(j))
        for i, j in zip(rows, columns, strict=True)
    ]


def _strongest_by_lag(found: list[Pair]) -> list[Pair]:
    return list(
        {pair.lag: pair for pair in sorted(found, key=lambda x: (x.lag, abs(x.score)))}.values()
    )


def peaks(scores: PairScores, lags: Sequence[int], p: int) -> list[Pair]:
    """For each lag, the pair whose score is largest in size."""
    return _strongest_by_lag(
        [strongest_in(scores(h, part), h, part, 1)[0] for h, part in blocks(lags, p)]
    )


def strongest(scores: PairScores, nlags: int, p: int) -> Pair:
    """The pair whose score is largest in size."""
    return max(peaks(scores, range(1, nlags + 1), p), key=lambda pair: abs(pair.score))


@dataclass(frozen=True)
class Survey:
    """Row 0 of each array is about a series as follower, and row 1 as leader."""

    top: list[Pair]
    by_lag: list[Pair]
    peak: Array  # the largest absolute score
    partner: Array  # the other series in that pair
    lag: Array
    own: Array  # (lags, p): the size of each series' score against its own past


def survey(scores: PairScores, lags: Sequence[int], p: int, count: int) -> Survey:
    """The `count` strongest pairs, and the strongest for each series."""
    top: list[Pair] = []
    leading, own_sizes = [], {h: np.zeros(p) for h in lags}
    peak, partner, lag = (np.full((2, p), -1.0), np.zeros((2, p), int), np.zeros((2, p), int))
    for h, part in blocks(lags, p):
        block = scores(h, part)
        leading += strongest_in(block, h, part, 1)
        if len(top) < count or abs(leading[-1].score) > abs(top[-1].score):
            top += strongest_in(block, h, part, count)
        top = sorted(top, key=lambda pair: -abs(pair.score))[:count]
        size = np.abs(block)
        own_sizes[h][part] = np.diagonal(size, part.start)
        for role, own, offset in ((0, slice(None), part.start), (1, part, 0)):
            best = size.max(axis=role)
            better = best > peak[role, own]
            peak[role, own][better] = best[better]
            partner[role, own][better] = size.argmax(axis=role)[better] + offset
            lag[role, own][better] = h
    return Survey(
        top, _strongest_by_lag(leading), peak, partner, lag, np.array(list(own_sizes.values()))
    )


def largest_weighted_sums(
    leaders: Array, followers: Array, multipliers: Array, normalise: bool = False
) -> Array:
    """For each row w of `multipliers`, the largest |sum_t w_t a_ti b_tj| over i and j.

    With `normalise`, each sum is divided by the root of its terms' squares. Single
    precision halves the time, and its error is far below that of the resampling.
    """
    a, b = (np.ascontiguousarray(x.T, dtype=np.float32) for x in (leaders, followers))
    w = np.ascontiguousarray(multipliers.T, dtype=np.float32)
    width = max(1, BLOCK_NUMBERS // 4 // max(w.shape))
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


def largest_under_flips(values: Array, scale: Array | None, nlags: int, flips: Array) -> Array:
    """The largest lagged sum after each row of `flips` has set the signs of the rows.

    Lag h is multiplied by scale[h - 1], or self-normalised if there is no scale.
    """
    return np.max(
        [
            largest_weighted_sums(
                values[:-h], values[h:], flips[:, h:] * flips[:, :-h], scale is None
            )
            * (1.0 if scale is None else scale[h - 1])
            for h in range(1, nlags + 1)
        ],
        axis=0,
    )
