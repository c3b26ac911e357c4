"""Detect repeated values, which distort spatial signs.

Sparse series, such as sales and rainfall, mostly sit at one extreme value. Stale prices and market
holidays repeat a central value, usually a return of 0. Counts and policy rates move in coarse
steps.

The spatial sign of an observation is its deviation from the centre, scaled to unit length.
Throughout, `values`, `outcome` and `residuals` have shape (n, p), with NaN where missing.
"""

from typing import NamedTuple

import numpy as np

from .._util.arrays import (
    DEFAULT_LAGS,
    MATMUL_BLOCK_ELEMENTS,
    NOBS_FOR_CORRELATION,
    NOBS_FOR_DISTRIBUTION,
    SAMPLED_PERIODS,
    Array,
    horvitz_thompson_sample,
    scaled_by_max_abs,
)

# A series is concentrated if the width of its densest half, over the distance to its tails, is
# below `_CONCENTRATION_RATIO`. That ratio is 0.8 for the normal distribution, 0.3 for the Cauchy
# and 0.2 for the lognormal. It is noisy in short samples, so the threshold shrinks, to half at
# `_HALF_THRESHOLD_NOBS` observations.
_CONCENTRATION_RATIO, _HALF_THRESHOLD_NOBS = 0.14, 60
# An outcome is coarse if its smallest step exceeds this many residual standard deviations. Finer
# steps leave nearly continuous residuals.
_COARSE_STEP = 0.6
_RARE_EVENT_SHARE = 0.05  # the share of observations below which an event counts as rare
# A stale value must occur this often, and not be rare. Fewer repeats are too few to give the signs
# of a series a common direction.
_STALE_COUNT = 3
# Stale prices have a single point mass. A lattice has a second, which holds over
# `_SECOND_MODE_SHARE` of the other observations. It matters if it lies over `_SECOND_MODE_DISTANCE`
# residual standard deviations from the first.
_SECOND_MODE_SHARE, _SECOND_MODE_DISTANCE = 0.1, 0.2


def _subsample_periods(values: Array) -> Array:
    """Return the positions of a subsample of periods, spread over time without periodicity."""
    n, p = values.shape
    count = int(np.clip(NOBS_FOR_CORRELATION // p, SAMPLED_PERIODS, NOBS_FOR_DISTRIBUTION))
    return horvitz_thompson_sample(np.ones(n), count)[0]


def _densest_half(values: Array) -> tuple[Array, Array, Array]:
    """Describe the shortest interval that holds over half of each column's values.

    Return three arrays (p,): the interval's start, its width, and the distance from its midpoint to
    the farther of the 5% and 95% quantiles. The last two are divided by 4, which prevents overflow.
    """
    ordered = np.sort(values.T / 4, axis=1)  # so that no difference overflows
    n, columns = len(values), np.arange(values.shape[1])
    counts = np.isfinite(ordered).sum(axis=1)
    last = np.maximum(counts - 1, 0)
    if (counts == n).all():
        widths = ordered[:, n // 2 :] - ordered[:, : n - n // 2]
    else:
        ends = np.minimum(np.arange(n // 2 + 1) + counts[:, None] // 2, n - 1)
        widths = np.take_along_axis(ordered, ends, axis=1) - ordered[:, : ends.shape[1]]
        widths[np.isnan(widths)] = np.inf
    first = widths.argmin(axis=1)
    start, width = ordered[columns, first], np.where(counts > 3, widths[columns, first], np.nan)
    tail = np.minimum(np.maximum((_RARE_EVENT_SHARE * last).astype(int), 3), last)
    low, high = ordered[columns, tail], ordered[columns, last - tail]
    return 4 * start, width, np.maximum(start + width / 2 - low, high - start - width / 2)


def tied_columns(outcome: Array, residuals: Array) -> Array:
    """Return a mask (p,) of the outcomes that are heavily tied.

    Over half of such an outcome's values are equal, or over half of its changes are 0, or its
    smallest step is large relative to the residuals. Such steps matter only if all the series often
    stay unchanged at once, because a spatial sign is smooth except at the origin.
    """
    rows = _subsample_periods(outcome)[1:]
    changes = np.abs(outcome[rows] / 2 - outcome[rows - 1] / 2)
    n_changes = np.maximum(np.isfinite(changes).sum(axis=0), 1)
    share_unchanged = np.count_nonzero(changes == 0, axis=0) / n_changes
    if not share_unchanged.any():
        return share_unchanged > 0
    step = np.fmin.reduce(np.where(changes > 0, changes, np.inf), axis=0)
    residual_norms = np.hypot.reduce(np.nan_to_num(residuals[rows]) / 2, axis=0)
    residual_scale = residual_norms / np.sqrt(len(rows))
    coarse = (share_unchanged.prod() > _RARE_EVENT_SHARE) & (step > _COARSE_STEP * residual_scale)
    return (share_unchanged > 0.5) | coarse | (_densest_half(outcome[rows])[1] == 0)


class Concentration(NamedTuple):
    """Two masks (p,) of series with over half of their values at or near one point.

    Stale prices belong to neither kind.
    """

    sparse: Array  # the values are tied exactly, at the minimum or the maximum of the series
    # The ties are inexact, or departures from them are seldom isolated. The residuals of a fit to
    # sparse data look like this, because each event has an echo in the next period.
    echoing: Array

    @property
    def either(self) -> Array:
        return self.sparse | self.echoing


def concentrated_columns(values: Array) -> Concentration:
    """Return which series are concentrated at one point, by kind of concentration."""
    subsample = values[_subsample_periods(values)]
    point, width, tail_distance = _densest_half(subsample)
    counts, sparse = np.isfinite(subsample).sum(axis=0), np.zeros(len(point), dtype=bool)
    max_ratio = _CONCENTRATION_RATIO * counts / (counts + _HALF_THRESHOLD_NOBS)
    echoing = width < max_ratio * tail_distance
    for j in np.flatnonzero(width == 0):
        column = values[np.isfinite(values[:, j]), j]
        ties = column == point[j]
        n_departures, n_runs = (~ties).sum(), (ties[:-1] & ~ties[1:]).sum() + 1
        n_isolated = (~ties[1:-1] & ties[:-2] & ties[2:]).sum()
        # Departures from the tied value echo if they are seldom isolated, but come in short runs.
        seldom_isolated = n_isolated < _RARE_EVENT_SHARE * n_departures
        echoing[j] = seldom_isolated and n_departures < DEFAULT_LAGS * n_runs
        sparse[j] = not echoing[j] and point[j] in (column.min(), column.max())
    return Concentration(sparse, echoing)


def stale_rows(values: Array) -> Array:
    """Return a mask (n,) of the periods that repeat one central vector, as market holidays do.

    Such periods carry no information on direction, yet they would all get the same spatial sign.
    """
    n, p = values.shape
    no_rows = np.zeros(n, dtype=bool)
    first = np.sort(values[:, 0])
    if p == 1 or not (np.any(first[2:] == first[:-2]) or np.isnan(first[-1])):
        return no_rows
    observed = np.isfinite(values)
    # A missing value takes the mode of its series, so that holidays before and after a series
    # starts still match.
    filled = np.where(observed, values, np.nan_to_num(_modes(values)))
    # Each period is hashed to one number, so that equal rows can be counted quickly.
    keys = np.einsum("ij,j->i", scaled_by_max_abs(filled), np.cos(np.arange(1, p + 1)))
    rows = np.flatnonzero(observed.any(axis=1))
    _, first_rows, counts = np.unique(keys[rows], return_index=True, return_counts=True)
    point = filled[rows[first_rows[counts.argmax()]]]
    stale = (filled == point).all(axis=1) & observed.any(axis=1)
    central = (values < point).any(axis=0) & (values > point).any(axis=0)
    return stale if stale.sum() >= _STALE_COUNT and central.mean() > 0.5 else no_rows


def _sorted_with_ties(columns: Array, dtype: type) -> tuple[Array, Array]:
    """Return the sorted columns as rows (p, n), and where `_STALE_COUNT` equal values start."""
    with np.errstate(over="ignore"):
        ordered: Array = np.array(columns.T, dtype, order="C")
    ordered.sort()
    return ordered, ordered[:, _STALE_COUNT - 1 :] == ordered[:, : 1 - _STALE_COUNT]


def _modes(values: Array) -> Array:
    """Return the mode (p,) of each column, or NaN if no value occurs `_STALE_COUNT` times.

    In a long sample, the repeats must show in a subsample of the periods.
    """
    n, p = values.shape
    modes, block_width = np.full(p, np.nan), max(MATMUL_BLOCK_ELEMENTS // n, 1)
    screened = horvitz_thompson_sample(np.ones(n), NOBS_FOR_DISTRIBUTION)[0]
    for first in range(0, p, block_width):
        # Single precision sorts twice as fast, and misses no tie.
        block = values[screened, first : first + block_width]
        tied = first + np.flatnonzero(_sorted_with_ties(block, np.float32)[1].any(axis=1))
        if not len(tied):
            continue
        ordered, ties = _sorted_with_ties(values[:, tied], float)
        total = ties.cumsum(axis=1)
        runs = total - np.maximum.accumulate(np.where(ties, 0, total), axis=1)
        commonest = ordered[np.arange(len(tied)), runs.argmax(axis=1)]
        modes[tied] = np.where(ties.any(axis=1), commonest, np.nan)
    return modes


def stale_entries(values: Array) -> Array | None:
    """Return a mask (n, p) of the values that repeat a central mode, or None if none do.

    The returns of unchanged prices are the usual example.
    """
    modes = _modes(values)
    tied = np.flatnonzero(np.isfinite(modes))
    candidates = values[:, tied]
    equal = candidates == modes[tied]
    needed = np.maximum(_STALE_COUNT, _RARE_EVENT_SHARE * np.isfinite(candidates).sum(axis=0))
    # A mode at the minimum or the maximum, as in a 0/1 series, is an informative observation.
    central = (candidates < modes[tied]).any(axis=0) & (candidates > modes[tied]).any(axis=0)
    equal &= central & (equal.sum(axis=0) >= needed)
    if not equal.any():
        return None
    stale = np.zeros(values.shape, dtype=bool)
    stale[:, tied] = equal
    return stale


def coarse_columns(outcome: Array, residuals: Array) -> Array:
    """Return a mask (p,) of the outcomes that lie on a coarse lattice, as small counts do.

    The two commonest values must both be frequent, and far apart relative to the residuals.
    """
    coarse = np.zeros(outcome.shape[1], dtype=bool)
    for j in np.flatnonzero(np.isfinite(_modes(outcome))):
        observed = np.isfinite(residuals[:, j])
        levels, counts = np.unique(outcome[observed, j], return_counts=True)
        second, first = np.argsort(counts)[-2:] if len(levels) > 1 else (0, 0)
        lattice = counts[second] > _SECOND_MODE_SHARE * (counts.sum() - counts[first])
        step = abs(levels[first] - levels[second])
        coarse[j] = lattice and step > _SECOND_MODE_DISTANCE * residuals[observed, j].std()
    return coarse
