"""Type names that the whole package shares.

The sizes in which work is done. They trade memory or digits for time (`speed.py`).

Small operations on rows. Here and in the other kernels, leading axes (...) are a batch.

Column-wise preparation: safe units, precision and skewness.

A fixed sample of rows, where all pairs of rows would be too many.
"""

from typing import Any, TypeAlias

import numpy as np
import scipy  # it loads scipy.stats only when that is used
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
PIECE_NUMBERS = 2**18  # 2 MB, which stays in a cache and may be copied freely
BLOCK_NUMBERS = 2**21  # 16 MB, for a matrix product: larger blocks are no quicker
LARGE_REGRESSION = 1e8  # rows times regressors squared: a robust fit then takes about 0.3 s
DEFAULT_LAGS = 10  # the usual number of lags in a portmanteau test
SHAPE_ROWS = 2000  # enough to see the shape of a law
LONG_ROWS = 20_000  # enough to see a correlation of 0.03
_PILOT_ROWS = 63  # enough for a rough median, and a full sort would dominate the time
# Squares and their sums stay finite, and such a value fills its row's sign anyway.
_LARGEST = 1e100
_LARGE_PRODUCT = 5 * 10**6  # rows times pairs of series
_GOLDEN = (np.sqrt(5) - 1) / 2


def pieces(count: int, width: int, numbers: int = PIECE_NUMBERS) -> list[slice]:
    """Slices of `count` rows or columns, each holding few enough numbers to copy freely."""
    step = max(numbers // max(width, 1), 1)
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def row_products(first: Array, second: Array) -> Array:
    """The inner product of each pair of rows: (..., n, p) to (..., n)."""
    if not first.shape[-1]:  # einsum would multiply 0 by whatever lies in memory, even a NaN
        return np.zeros(first.shape[:-1], first.dtype)
    return np.einsum("...i,...i->...", first, second)


def squared_lengths(rows: Array) -> Array:
    """(..., n, p) to (..., n), in double precision."""
    return row_products(rows, rows).astype(float, copy=False)


def inner(first: Array, second: Array) -> Array:
    """The inner product along the last axis, by BLAS, which suits long vectors."""
    return (first[..., None, :] @ second[..., None])[..., 0, 0]


def upper_median(values: Array, counted: Array) -> Array:
    """The upper middle of the counted values: (..., n) to (..., 1). It is 1 if none counts."""
    if counted.all():
        middle = values.shape[-1] // 2
        return np.partition(values, middle)[..., middle, None]
    counts = np.count_nonzero(counted, axis=-1, keepdims=True)
    ordered = np.sort(np.where(counted, values, np.inf))
    return np.where(counts, np.take_along_axis(ordered, counts // 2, axis=-1), 1.0)


def lagged(rows: Array, lag: int, start: Array | float = 0.0) -> Array:
    """Rows (n, p) moved down by `lag`, with `start` above them."""
    moved = np.empty(rows.shape)
    moved[:lag], moved[lag:] = start, rows[: max(len(rows) - lag, 0)]
    return moved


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
    for j in np.flatnonzero(~(spread > 0) | (last < _PILOT_ROWS**0.5)):
        seen = values[np.isfinite(values[:, j]), j]
        centre[j] = np.median(seen)
        moves = np.abs(seen - centre[j])
        spread[j] = np.median(moves[moves > 0]) if moves.any() else 1.0
    with np.errstate(over="ignore"):
        out = np.subtract(values, centre, order="C")
        out /= spread if rescale else spread.max()
    return np.clip(out, -_LARGEST, _LARGEST, out=out)


def compact(values: Array) -> Array:
    """Large or simulated standardised values in single precision, which halves the time."""
    large = values.ndim > 2 or values.size * values.shape[-1] > _LARGE_PRODUCT
    return values.astype(np.float32, copy=False) if large else values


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


def sampled_rows(sizes: Array, count: int) -> tuple[Array, Array]:
    """About `count` rows, drawn in proportion to `sizes`, and one over the chance of each.

    The rows are spread over time, with no period of their own that a calendar could share.
    """
    if np.count_nonzero(sizes) <= count:
        rows = np.flatnonzero(sizes)
        return rows, np.ones(len(rows))
    if not np.isfinite(sizes.sum()):  # the loop below would never end
        raise FloatingPointError("The sizes of the rows are not finite.")
    certain, chances = np.zeros(len(sizes), dtype=bool), sizes
    while True:
        left = max(count - int(certain.sum()), count // 2)
        rest = np.where(certain, 0.0, sizes)
        chances = rest * (left / rest.sum())
        if chances.max() < 1 or np.count_nonzero(chances) <= left:
            break
        certain |= chances >= 1
    order = np.arange(left)
    drawn = np.searchsorted(np.cumsum(chances), order + (0.5 + order * _GOLDEN) % 1)
    drawn, times = np.unique(np.minimum(drawn, np.flatnonzero(chances)[-1]), return_counts=True)
    rows = np.flatnonzero(certain)
    return np.append(rows, drawn), np.append(np.ones(len(rows)), times / chances[drawn])


def centred_ranks(values: Array) -> Array:
    """Midranks less their mean."""
    return scipy.stats.rankdata(values, axis=0) - (len(values) + 1) / 2
