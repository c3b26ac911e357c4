"""Column-wise preparation: safe units and stale values."""

import numpy as np

from .._util.typing import Array

_PILOT_ROWS = 63  # enough for a rough median, and a full sort would dominate the time
# Squares and their sums stay finite, and such a value fills its row's sign anyway.
_LARGEST = 1e100
# Fewer repeats than both are too few to give a column's signs a common direction.
_STALE_SHARE = 0.05
_STALE_COUNT = 3


def _pilot(values: Array) -> Array:
    """A sorted, irregular subset of rows, so that no calendar pattern is missed."""
    n = len(values)
    if n > _PILOT_ROWS:
        golden = (np.sqrt(5) - 1) / 2
        values = values[np.unique((np.arange(_PILOT_ROWS) * golden % 1 * n).astype(int))]
    return np.sort(values.T, axis=1).T


def rough_units(values: Array, rescale: bool = True) -> Array:
    """A copy near centre 0 and spread 1, whatever the units and outliers. NaN stays."""
    pilot = _pilot(values)
    last = np.maximum(np.isfinite(pilot).sum(axis=0) - 1, 0)
    columns = np.arange(values.shape[1])
    centre = pilot[last // 2, columns] / 2 + pilot[last - last // 2, columns] / 2
    spread = pilot[last - last // 4, columns] / 2 - pilot[last // 4, columns] / 2
    for j in np.flatnonzero(~(spread > 0) | (last < 8)):
        seen = values[np.isfinite(values[:, j]), j]
        centre[j] = np.median(seen)
        moves = np.abs(seen - centre[j])
        spread[j] = np.median(moves[moves > 0]) if moves.any() else 1.0
    with np.errstate(over="ignore"):
        out = np.subtract(values, centre, order="C")
        out /= spread if rescale else spread.max()
    return np.clip(out, -_LARGEST, _LARGEST, out=out)


def unit_peak(values: Array, axis: int | None = 0) -> Array:
    """A copy whose largest absolute value is 1, so that products stay in range."""
    peak = np.maximum(values.max(axis=axis), -values.min(axis=axis))
    return values / np.where(peak > 0, peak, 1.0)


def standard_scores(values: Array) -> Array:
    """Columns with mean 0 and mean square 1."""
    scores = rough_units(values)
    scores -= scores.mean(axis=0)
    scores /= np.sqrt(np.einsum("ij,ij->j", scores, scores) / len(scores))
    return scores


def tempered(values: Array) -> Array:
    """Centred columns with the long tail of each skewed one pulled in. Zeros stay zero.

    Products of skewed series are very skewed, and no symmetric law fits their far tail.
    A symmetric column is left almost as it is.
    """
    counts = np.maximum(np.count_nonzero(values, axis=0), 1)
    second = np.einsum("ij,ij->j", values, values) / counts + 1e-100
    skewness = np.einsum("ij,ij,ij->j", values, values, values) / counts / second**1.5
    # Only skewness beyond its standard error counts. A stronger bend than 1.4 would discard
    # more of the values' sizes, and so power (`calibration.py observed`, skewed rows).
    bend = np.clip(np.abs(skewness) - np.sqrt(6 / counts), 1e-4, 1.4) / np.sqrt(second)
    out = np.tanh(values * bend)
    out -= out.sum(axis=0) / counts
    out /= bend
    out *= values != 0
    return out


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


def _modes(values: Array) -> Array:
    """Each column's most repeated value among the pilot rows, or NaN if none repeats."""
    pilot = _pilot(values)
    modes = np.full(values.shape[1], np.nan)
    ties = pilot[1:] == pilot[:-1]
    tied = np.flatnonzero(ties.any(axis=0))
    total = ties[:, tied].cumsum(axis=0)
    runs = total - np.maximum.accumulate(np.where(ties[:, tied], 0, total), axis=0)
    modes[tied] = pilot[runs.argmax(axis=0), tied]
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
        # Stale prices make one spike. On a lattice the next value is common too.
        lattice = counts[second] > 0.1 * (counts.sum() - counts[first])
        coarse[j] = lattice and abs(levels[first] - levels[second]) > 0.2 * residuals[seen, j].std()
    return coarse
