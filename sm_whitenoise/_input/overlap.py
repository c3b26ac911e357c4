"""Recognise overlapping sums, such as weekly returns on each day, or year-on-year growth rates.

If y_t is the sum of h consecutive white-noise terms, its first difference is e_t - e_(t-h). That
has the autocorrelation -1/2 at lag h, and 0 at every other lag.
"""

import numpy as np
from scipy import fft

from .._util.typing import Array

_OVERLAP_ROWS, _OVERLAP_SERIES = 5000, 20  # the most that are looked at
# The autocorrelation at lag h must lie within this distance of its value for overlapping sums.
# That value is -1/2 for the differences, and at least 0 for the levels.
_OVERLAP_TOLERANCE = 0.2


def _mean_autocorrelations(values: Array, longest: int) -> Array:
    """Return the autocorrelations of (n, p) values at lags 0 to `longest`, averaged over series."""
    known = np.isfinite(values)
    centred = np.where(known, values, 0.0)
    centred = (centred - centred.sum(axis=0) / np.maximum(known.sum(axis=0), 1)) * known
    centred /= np.linalg.norm(centred, axis=0) + 1e-300
    size = fft.next_fast_len(len(values) + longest, real=True)
    products = fft.irfft(np.square(np.abs(fft.rfft(centred, size, axis=0))).sum(axis=1), size)
    return products[: longest + 1] / (products[0] + 1e-300)


def overlap_horizon(values: Array) -> int:
    """Return the number of periods that each observation of (n, p) values seems to span."""
    values = values[-_OVERLAP_ROWS:, :: -(-values.shape[1] // _OVERLAP_SERIES)]
    values = values / (np.fmax.reduce(np.abs(values), axis=0) + 1e-300)
    longest, recent = len(values) // 4, np.nan_to_num(values[-200:] - values[-1])
    # The lag-1 autocorrelation of overlapping sums is at least 1/2, so their steps are small.
    if (
        longest < 5
        or np.sum(np.diff(recent, axis=0) ** 2) > 1.4 * len(recent) * recent.var(0).sum()
    ):
        return 1
    changes = _mean_autocorrelations(np.diff(values, axis=0), longest + 1)
    horizon = int(changes[:-1].argmin())
    dip, beside = changes[horizon], changes[[horizon - 1, horizon + 1]].min()
    # A cycle makes a dip too, but a broad one, and it makes the levels negatively correlated.
    found = (
        abs(dip + 0.5) < _OVERLAP_TOLERANCE
        and dip < -np.sqrt(3 * np.log(longest) / np.isfinite(values).sum(axis=0).max())
        and beside > dip + _OVERLAP_TOLERANCE / 2
        and _mean_autocorrelations(values, horizon)[-1] > -1.5 * _OVERLAP_TOLERANCE
    )
    return horizon if found else 1
