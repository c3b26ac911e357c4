"""Does the median of skewed series move with their volatility?

When signs answer another question: the median can be predictable where the mean is not.

A looser rule would give up the power of the signs on more ordinary data, and a stricter one
would raise more false alarms. `moments.py` measures both.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.sample import Sample
from .._input.ties import crowded_columns, tied_columns
from .._regression.robust import Signs
from .._util.arrays import LONG_ROWS, Array
from .._util.messages import chosen, listing

_WINDOWS = (2, 16)  # rows of the past: for a short ARCH, and for a persistent volatility
SHARE_OF_SERIES = 0.2  # in a sum, fewer such series are drowned by the others
# The z of the median's movement must reach _CLEAR_Z. Skew and clustering together imply that it
# moves, so the smaller of their z counts towards that at _SUPPORT.
_CLEAR_Z, _SUPPORT = 3.4, 0.4
_SOME_CLUSTERING = 1.645  # a z at the level of 5%
# Of an autocorrelation's z, for one series: less hardly moves the level. Among p series the parts
# that see it weigh less, and the root of p times as much is needed.
_HARMFUL_SHIFT = 0.05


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


def tied_series(sample: Sample) -> Array:
    """Which series a model has fitted through ties, so that most residuals copy its regressors."""
    if not (sample.model or sample.design):
        return np.zeros(len(sample.names), dtype=bool)
    return tied_columns(sample.outcome, sample.values)


def why_signs_mislead(sample: Sample, tied: Array, signs: Callable[[], Signs]) -> str:
    """One sentence on what was found, or none."""

    def named(found: Array) -> str:
        return listing(chosen(sample.names, found), 3)

    if sample.discrete:
        return (
            f"The errors of a {sample.model} change their shape with the forecast, so their "
            "signs can be predictable even if the model is right."
        )
    if tied.mean() >= SHARE_OF_SERIES:
        return (
            f"The values of {named(tied)} are mostly tied or take few levels, so the signs "
            "of the residuals copy the regressors even if the model is right."
        )
    if (crowded := crowded_columns(sample.values).either).mean() >= SHARE_OF_SERIES:
        return (
            f"Over half of the values of {named(crowded)} are tied or nearly so, as for sparse "
            "data or their residuals, and signs do not measure correlation there."
        )
    found = moving_median(signs())
    support = _SUPPORT * max(min(found.skew_z, found.volatility_z), 0.0)
    if (
        found.z + support > _CLEAR_Z
        and found.volatility_z > _SOME_CLUSTERING
        and found.shift > _HARMFUL_SHIFT * len(sample.names) ** 0.5
    ):
        return (
            "The series are skewed and their volatility changes, so their signs can be "
            "predictable even if they are uncorrelated."
        )
    return ""
