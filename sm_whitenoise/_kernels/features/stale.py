"""Values that repeat: stale prices, holidays and coarse outcomes."""

import numpy as np

from ..._util.typing import Array
from ..arrays.columns import unit_peak
from ..arrays.sampling import sampled_rows
from ..arrays.sizes import BLOCK_NUMBERS, SHAPE_ROWS

# Fewer repeats than both are too few to give a column's signs a common direction.
_STALE_SHARE = 0.05
_STALE_COUNT = 3
# Stale prices make one spike. On a lattice the next value has this share of the rest too, and it
# matters if it lies so many residual deviations away.
_NEXT_SHARE, _NEXT_DISTANCE = 0.1, 0.2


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
