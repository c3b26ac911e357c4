"""Column-wise preparation: safe units, precision and skewness."""

import numpy as np

from ..._util.typing import Array

_PILOT_ROWS = 63  # enough for a rough median, and a full sort would dominate the time
# Squares and their sums stay finite, and such a value fills its row's sign anyway.
_LARGEST = 1e100
_MOST_BEND = 1.4  # more would discard the sizes of skewed values, and so power (`corrections.py`)
_LARGE_PRODUCT = 5 * 10**6  # rows times pairs of series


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


def tempered(values: Array) -> Array:
    """Centred columns with the long tail of each skewed one pulled in. Zeros stay zero.

    Products of skewed series are very skewed, and no symmetric law fits their far tail.
    A symmetric column is left almost as it is.
    """
    counts = np.maximum(np.count_nonzero(values, axis=0), 1)
    second = np.einsum("ij,ij->j", values, values).astype(float) / counts + 1e-100
    skewness = np.einsum("ij,ij,ij->j", values, values, values) / counts / second**1.5
    # Only skewness beyond its standard error counts.
    bend = np.clip(np.abs(skewness) - np.sqrt(6 / counts), 1e-4, _MOST_BEND) / np.sqrt(second)
    bend = np.minimum(bend, 1e30).astype(values.dtype)
    out = np.tanh(values * bend)
    out -= (out.sum(axis=0, dtype=float) / counts).astype(values.dtype)
    out /= bend
    out *= values != 0
    return out
