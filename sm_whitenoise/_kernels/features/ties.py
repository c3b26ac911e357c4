"""Series that mostly sit at one value, as sales, rainfall and policy rates do."""

from typing import NamedTuple

import numpy as np

from ..._util.typing import Array
from ..arrays.sampling import sampled_rows
from ..arrays.sizes import LONG_ROWS, SHAPE_ROWS

_ROWS_OF_EACH = 200  # that are looked at in each of many series
# A densest half this narrow next to the tails is crowded. The ratio is 0.8 for a normal law, 0.3
# for Cauchy's and 0.2 for the lognormal. It is noisy in short samples: at _NOISY_ROWS, half counts.
_CROWDED, _NOISY_ROWS = 0.14, 60
_LONGEST_ECHO = 10  # rows: longer stretches of moves are those of a series that was not listed
_COARSE_STEP = 0.6  # residual deviations: the residuals of finer outcomes are smooth enough
_OFTEN = 0.05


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
        echoing[j] = single < _OFTEN * moves and moves < _LONGEST_ECHO * stretches
        sparse[j] = not echoing[j] and point[j] in (column.min(), column.max())
    return Crowding(sparse, echoing)
