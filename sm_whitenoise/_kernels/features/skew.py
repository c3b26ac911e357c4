"""Does the median of skewed series move with their volatility?"""

from typing import NamedTuple

import numpy as np

from ..._util.typing import Array
from ..arrays.sizes import LONG_ROWS
from ..regression.signs import Signs

_WINDOWS = (2, 16)  # rows of the past: for a short ARCH, and for a persistent volatility


class MovingMedian(NamedTuple):
    z: float  # standard normal if the rows are independent, or symmetric
    shift: float  # what it adds to the z of the signs' mean autocorrelation
    skew_z: float
    volatility_z: float


def _ratio(terms: Array) -> float:
    """The self-normalised sum. Whole rows make its terms, which allows for correlated series."""
    return float(terms.sum() / (np.sqrt(terms @ terms) + 1e-300))


def _by_column(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->j", first, second)


def moving_median(signs: Signs) -> MovingMedian:
    """Regress what a sign holds beyond the value itself on the series' recent sizes.

    Linear dependence moves a sign and its value alike, and so hardly moves that remainder.
    Each series counts in the direction of its own skew.
    """
    (n, p), weights = signs.values.shape, signs.weights[-LONG_ROWS:, None]
    u = signs.values[-LONG_ROWS:]
    if u.size > LONG_ROWS:  # spread over the series' skew, whatever their order and their signs
        order = np.argsort(np.abs((1 / np.where(weights > 0, weights, 1.0)).T @ u)[0])
        count = max(LONG_ROWS // len(u), 1)
        u = u[:, order[((np.arange(count) + 0.5) * p / count).astype(int)]]
    x, seen = u / np.where(weights > 0, weights, 1.0), u != 0
    counts = np.maximum(seen.sum(axis=0), 1)
    rest = u - x * (_by_column(u, x) / (_by_column(x, x) + 1e-300))
    totals = rest.sum(axis=0)
    skews = totals / (np.sqrt(_by_column(rest, rest)) + 1e-300)
    rest = (rest - seen * (totals / counts)) * np.clip(skews, -1, 1)
    sizes = np.abs(x)
    sizes /= sizes + sizes.sum(axis=0) / counts + 1e-300
    sizes -= seen * (sizes.sum(axis=0) / counts)
    sums = np.vstack([np.zeros((max(_WINDOWS) + 1, u.shape[1])), sizes[:-1].cumsum(axis=0)])
    found = []
    for window in _WINDOWS:
        past = sums[-len(u) :] - sums[-len(u) - window : -window]
        z, volatility_z = (_ratio(np.einsum("ij,ij->i", past, each)) for each in (rest, sizes))
        # The share of the signs' variance that the past explains is about their autocorrelation.
        explained = np.vdot(past, rest) ** 2 / (np.vdot(past, past) * np.vdot(u, u) + 1e-300)
        skew_z = float(np.sum(skews**2 - 1) / np.sqrt(2 * len(skews)))
        found.append(MovingMedian(z, float(explained * np.sqrt(n * p)), skew_z, volatility_z))
    return max(found)
