"""Series that mostly sit at one value, as sales, rainfall and policy rates do.

Values that repeat: stale prices, holidays and coarse outcomes.
"""

from typing import NamedTuple

import numpy as np

from .._util.arrays import (
    BLOCK_NUMBERS,
    DEFAULT_LAGS,
    LONG_ROWS,
    SHAPE_ROWS,
    Array,
    sampled_rows,
    unit_peak,
)

_ROWS_OF_EACH = 200  # that are looked at in each of many series
# A densest half this narrow next to the tails is crowded. The ratio is 0.8 for a normal law, 0.3
# for Cauchy's and 0.2 for the lognormal. It is noisy in short samples: at _NOISY_ROWS, half counts.
_CROWDED, _NOISY_ROWS = 0.14, 60
_COARSE_STEP = 0.6  # residual deviations: the residuals of finer outcomes are smooth enough
_OFTEN = 0.05
# Fewer repeats than both are too few to give a column's signs a common direction.
_STALE_SHARE = 0.05
_STALE_COUNT = 3
# Stale prices make one spike. On a lattice the next value has this share of the rest too, and it
# matters if it lies so many residual deviations away.
_NEXT_SHARE, _NEXT_DISTANCE = 0.1, 0.2


def _some_rows(values: Array) -> Array:
    """Rows from all over the sample, with no period of their own."""
    n, p = values.shape
    count = int(np.clip(LONG_ROWS // p, _ROWS_OF_EACH, SHAPE_ROWS))
    return np.arange(n) if n <= count else sampled_rows(np.ones(n), count)[0]


def _densest_half(values: Array) -> tuple[Array, Array, Array]:
    """For each column the shortest stretch that holds over half of its values: its start, its
    width, and the distance from its middle to the farther of the 5% and 95% quantiles.
    """
    ordered = np.sort(values.T / 4, axis=1)  # so that no difference overflows
    n, each = len(values), np.arange(values.shape[1])
    counts = np.isfinite(ordered).sum(axis=1)
    last = np.maximum(counts - 1, 0)
    if (counts == n).all():
        widths = ordered[:, n // 2 :] - ordered[:, : n - n // 2]
    else:
        ends = np.minimum(np.arange(n // 2 + 1) + counts[:, None] // 2, n - 1)
        widths = np.take_along_axis(ordered, ends, axis=1) - ordered[:, : ends.shape[1]]
        widths[np.isnan(widths)] = np.inf
    first = widths.argmin(axis=1)
    start, width = ordered[each, first], np.where(counts > 3, widths[each, first], np.nan)
    tail = np.minimum(np.maximum((_OFTEN * last).astype(int), 3), last)
    low, high = ordered[each, tail], ordered[each, last - tail]
    return 4 * start, width, np.maximum(start + width / 2 - low, high - start - width / 2)


def tied_columns(observed: Array, residuals: Array) -> Array:
    """Which outcomes, or their changes, are over half tied, or move in coarse steps."""
    rows = _some_rows(observed)[1:]
    changes = np.abs(observed[rows] / 2 - observed[rows - 1] / 2)
    still = np.count_nonzero(changes == 0, axis=0) / np.maximum(np.isfinite(changes).sum(axis=0), 1)
    if not still.any():
        return still > 0
    step = np.fmin.reduce(np.where(changes > 0, changes, np.inf), axis=0)
    spread = np.hypot.reduce(np.nan_to_num(residuals[rows]) / 2, axis=0) / np.sqrt(len(rows))
    coarse = (still > _OFTEN) & (step > _COARSE_STEP * spread)
    return (still > 0.5) | coarse | (_densest_half(observed[rows])[1] == 0)


class Crowding(NamedTuple):
    """Columns with over half of their values at or next to one point. Stale prices are neither."""

    sparse: Array  # the ties are exact, and at one end
    echoing: Array  # no move stands alone: in a fit's residuals, each has an echo in the next row

    @property
    def either(self) -> Array:
        return self.sparse | self.echoing


def crowded_columns(values: Array) -> Crowding:
    some = values[_some_rows(values)]
    point, width, reach = _densest_half(some)
    counts, sparse = np.isfinite(some).sum(axis=0), np.zeros(len(point), dtype=bool)
    echoing = width < _CROWDED * counts / (counts + _NOISY_ROWS) * reach
    for j in np.flatnonzero(width == 0):
        column = values[np.isfinite(values[:, j]), j]
        ties = column == point[j]
        moves, stretches = (~ties).sum(), (ties[:-1] & ~ties[1:]).sum() + 1
        single = (~ties[1:-1] & ties[:-2] & ties[2:]).sum()
        echoing[j] = single < _OFTEN * moves and moves < DEFAULT_LAGS * stretches
        sparse[j] = not echoing[j] and point[j] in (column.min(), column.max())
    return Crowding(sparse, echoing)


def stale_rows(values: Array) -> Array:
    """Rows that all repeat one central point, such as market holidays.

    They have no direction. Left in, they would all get the same sign.
    """
    n, p = values.shape
    none = np.zeros(n, dtype=bool)
    first = np.sort(values[:, 0])
    if p == 1 or not (np.any(first[2:] == first[:-2]) or np.isnan(first[-1])):
        return none
    seen = np.isfinite(values)
    # Gaps take the column's mode, so that a holiday matches across listing dates.
    filled = np.where(seen, values, np.nan_to_num(_modes(values)))
    keys = np.einsum("ij,j->i", unit_peak(filled), np.cos(np.arange(1, p + 1)))
    rows = np.flatnonzero(seen.any(axis=1))
    _, where, counts = np.unique(keys[rows], return_index=True, return_counts=True)
    point = filled[rows[where[counts.argmax()]]]
    stale = (filled == point).all(axis=1) & seen.any(axis=1)
    central = (values < point).any(axis=0) & (values > point).any(axis=0)
    return stale if stale.sum() >= _STALE_COUNT and central.mean() > 0.5 else none


def _runs(columns: Array, dtype: type) -> tuple[Array, Array]:
    """Each column sorted, as a row, and where a value is the first of three equal ones."""
    with np.errstate(over="ignore"):
        ordered: Array = np.array(columns.T, dtype, order="C")
    ordered.sort()
    return ordered, ordered[:, _STALE_COUNT - 1 :] == ordered[:, : 1 - _STALE_COUNT]


def _modes(values: Array) -> Array:
    """Each column's most repeated value, or NaN if none is at all common."""
    n, p = values.shape
    modes, step = np.full(p, np.nan), max(BLOCK_NUMBERS // n, 1)
    screened = slice(None) if n <= SHAPE_ROWS else sampled_rows(np.ones(n), SHAPE_ROWS)[0]
    for first in range(0, p, step):
        # Single precision sorts twice as fast, and misses no tie.
        some = values[screened, first : first + step]
        tied = first + np.flatnonzero(_runs(some, np.float32)[1].any(axis=1))
        if not len(tied):
            continue
        ordered, ties = _runs(values[:, tied], float)
        total = ties.cumsum(axis=1)
        runs = total - np.maximum.accumulate(np.where(ties, 0, total), axis=1)
        found = ordered[np.arange(len(tied)), runs.argmax(axis=1)]
        modes[tied] = np.where(ties.any(axis=1), found, np.nan)
    return modes


def stale_entries(values: Array) -> Array | None:
    """Entries that repeat a central value of their column, such as unchanged prices."""
    modes = _modes(values)
    tied = np.flatnonzero(np.isfinite(modes))
    part = values[:, tied]
    equal = part == modes[tied]
    needed = np.maximum(_STALE_COUNT, _STALE_SHARE * np.isfinite(part).sum(axis=0))
    # A value at either end, as in a 0/1 series, is a move like any other.
    central = (part < modes[tied]).any(axis=0) & (part > modes[tied]).any(axis=0)
    equal &= central & (equal.sum(axis=0) >= needed)
    if not equal.any():
        return None
    stale = np.zeros(values.shape, dtype=bool)
    stale[:, tied] = equal
    return stale


def coarse_columns(observed: Array, residuals: Array) -> Array:
    """Which outcomes take a few values, far apart next to the residuals, as counts do."""
    coarse = np.zeros(observed.shape[1], dtype=bool)
    for j in np.flatnonzero(np.isfinite(_modes(observed))):
        seen = np.isfinite(residuals[:, j])
        levels, counts = np.unique(observed[seen, j], return_counts=True)
        second, first = np.argsort(counts)[-2:] if len(levels) > 1 else (0, 0)
        lattice = counts[second] > _NEXT_SHARE * (counts.sum() - counts[first])
        step = abs(levels[first] - levels[second])
        coarse[j] = lattice and step > _NEXT_DISTANCE * residuals[seen, j].std()
    return coarse
