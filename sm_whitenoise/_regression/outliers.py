"""Find outliers in residuals, and measure their influence on the estimates.

A *robust deviation* is a series' median absolute deviation, scaled to equal the standard deviation
of normal data. `memory` is the number of earlier periods that enter the regressors of a period,
such as the order of a VAR. An outlier in one period thus contaminates the next `memory` periods.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._util.arrays import NOBS_FOR_DISTRIBUTION, Array, roughly_standardised, squared_row_norms
from .design import HIGH_LEVERAGE
from .whitening import inverse_root

# An outlier lies more than this many robust deviations from the median. A normal value practically
# never does, and about one t(3) value in 150 does.
OUTLIER_DEVIATIONS = 6.0
# This lower threshold marks values that are large, but need not be outliers.
UNUSUAL_DEVIATIONS = OUTLIER_DEVIATIONS / 2
# This many periods on each side give the local scale, which tells an outlier from a volatile spell.
_LOCAL_SCALE_PERIODS = 20
# A larger share of extreme observations means heavy tails, and not outliers.
_MAX_SHARE_OF_OUTLIERS = 0.06
# The fit that decides how long an outlier lasts omits the `memory` periods after it, and at most
# this many more. A longer run would set the local scale, which is a median, and so be no outlier.
_AFTERMATH_PERIODS = _LOCAL_SCALE_PERIODS // 2
NORMAL_MAD = special.ndtri(0.75)  # the median absolute value of a standard normal variable


def _upper_median_along(values: Array, axis: int = 0) -> Array:
    """Return the median along `axis`, taking the larger of two middle values."""
    return np.partition(values, values.shape[axis] // 2, axis).take(values.shape[axis] // 2, axis)


def robust_scale(errors: Array) -> Array:
    """Return the robust deviation (p,) of each column of (n, p) errors.

    It is infinite for a column that is mostly tied, so that such a column has no outliers.
    """
    subsample = errors[:: len(errors) // NOBS_FOR_DISTRIBUTION + 1]
    spread = _upper_median_along(np.abs(subsample - _upper_median_along(subsample))) / NORMAL_MAD
    return np.where(spread > 0, spread, np.inf)


def absolute_robust_scores(errors: Array) -> Array:
    """Return each error's distance (n, p) from the median of its column, in robust deviations."""
    median = _upper_median_along(errors[:: len(errors) // NOBS_FOR_DISTRIBUTION + 1])
    return np.abs(errors - median) / robust_scale(errors)


def outlier_periods(errors: Array) -> Array:
    """Return the indices of the periods in which (n, p) errors have an outlier.

    The most extreme value of the period must exceed `OUTLIER_DEVIATIONS` times the scale of its
    whole series, and `OUTLIER_DEVIATIONS` times the local scale on either side. If several periods
    qualify, and they make up more than `_MAX_SHARE_OF_OUTLIERS` of the sample, none is returned.
    """
    magnitudes = absolute_robust_scores(errors)
    rows = np.flatnonzero(magnitudes.max(axis=1) > OUTLIER_DEVIATIONS)
    columns = magnitudes[rows].argmax(axis=1)
    windows = rows[:, None, None] + np.outer([-1, 1], np.arange(1, _LOCAL_SCALE_PERIODS + 1))
    neighbours = magnitudes[windows % len(errors), columns[:, None, None]]
    local_scale = _upper_median_along(neighbours, axis=2).max(axis=1) / NORMAL_MAD
    rows = rows[magnitudes[rows, columns] > OUTLIER_DEVIATIONS * local_scale]
    return rows if len(rows) <= max(_MAX_SHARE_OF_OUTLIERS * len(errors), 1) else rows[:0]


class DeletionDiagnostics(NamedTuple):
    """The effect on a regression of deleting its outliers, in the manner of Cook's distance."""

    rows: Array  # the indices of the periods with an outlier
    # (n,): False at the outliers, in the `memory` periods after each, and in the periods of high
    # leverage from the first outlier on
    ordinary: Array
    fitted_change: Array  # (n, p): the change in the fitted values if only ordinary periods count
    distance: float  # the largest change in a linear combination of the slopes, in standard errors
    # The part of `distance` that is due to the periods whose regressors contain an outlier, less
    # the distance from sampling error alone, which is sqrt(number of slopes) + sqrt(p).
    excess: float


def _slope_distance(change: Array, errors: Array, k: int) -> float:
    """Return the largest change in a linear combination of the slopes, in standard errors.

    `change` (n, p) is the change in the fitted values of a regression on k regressors, and
    `errors` (n, p) are its residuals. A change in the intercepts alone does not count.
    """
    (n, p), moments, mean = errors.shape, errors.T @ errors, change.mean(axis=0)
    scale = np.sqrt(moments.diagonal()) + 1e-150
    transform = inverse_root(moments / np.outer(scale, scale), p / n) / scale[:, None]
    change_moments = transform.T @ (change.T @ change - n * np.outer(mean, mean)) @ transform
    return float(np.sqrt(max(np.linalg.eigvalsh(change_moments)[-1], 0.0) * (n - k)))


def _fit_without(errors: Array, basis: Array, deleted: Array) -> tuple[Array, Array]:
    """Return the fitted values (n, p) and (X'X)^-1 of a regression without some periods.

    `deleted` (n,) marks those periods. The basis is orthonormal, so X'X is I less their part.
    """
    inverse = np.linalg.inv(np.eye(basis.shape[1]) * (1 + 1e-9) - basis[deleted].T @ basis[deleted])
    return basis @ (inverse @ (basis.T @ (errors * ~deleted[:, None]))), inverse


def deletion_diagnostics(errors: Array, basis: Array, memory: int) -> DeletionDiagnostics | None:
    """Refit a regression without its outliers, and return how much the estimates change.

    `errors` (n, p) are the residuals, and `basis` (n, k) is an orthonormal basis of the regressors,
    the constant among them. The result is None if there are no outliers, or if too few
    observations would remain without them.
    """
    (n, p), k = errors.shape, basis.shape[1]
    rows, result = outlier_periods(errors), None
    leverage = squared_row_norms(basis)
    for _ in range(2):  # A distorted fit masks smaller outliers, so search again after the refit.
        if not len(rows) or (result and np.array_equal(rows, result.rows)):
            break
        ordinary = (leverage < HIGH_LEVERAGE * k / n) | (np.arange(n) < rows[0])
        ordinary[np.minimum(rows[:, None] + np.arange(memory + 1), n - 1)] = False
        if ordinary.sum() < max(n / 2, 2 * (k + p)):
            break
        change, _ = _fit_without(errors, basis, ~ordinary)
        new_errors = errors - change
        # A large shock with ordinary regressors only adds noise, which the tests correct for.
        # A bias comes only from the periods whose regressors contain an outlier. So an outlier with
        # no other among its lags is not counted as contaminated, unless the model has no lags.
        contaminated = ~ordinary
        contaminated[rows[np.diff(rows, prepend=-n) > memory]] = not memory
        biased_change = basis @ (basis[contaminated].T @ new_errors[contaminated])
        distance = _slope_distance(change[ordinary], new_errors[ordinary], k)
        bias = _slope_distance(biased_change[ordinary], new_errors[ordinary], k)
        chance = np.sqrt(max(k - 1, 1)) + np.sqrt(p)
        result = DeletionDiagnostics(rows, ordinary, change, distance, min(distance, bias) - chance)
        rows = np.union1d(rows, outlier_periods(new_errors))
    return result


def outlier_episodes(errors: Array, basis: Array, starts: Array, memory: int) -> Array:
    """Return a mask (n,) of the periods that are affected by the outliers at the indices `starts`.

    An episode consists of an outlier, the unusually large residuals that follow it, and the periods
    whose regressors contain either. The residuals are taken from a fit that leaves out the periods
    after each outlier, because a fit to all periods would adapt to them. `errors` and `basis` are
    as in `deletion_diagnostics`.
    """
    (n, k), affected = basis.shape, np.zeros(len(basis), dtype=bool)
    window = memory + min(_AFTERMATH_PERIODS, n // (4 * len(starts)))
    affected[np.minimum(starts[:, None] + np.arange(window + 1), n - 1)] = True
    change, inverse = _fit_without(errors, basis, affected)
    leverage = np.einsum("tk,tk->t", basis @ inverse, basis)
    magnitudes = absolute_robust_scores(errors - change).max(axis=1)
    is_large = magnitudes > UNUSUAL_DEVIATIONS * np.sqrt(1 + leverage * affected)
    is_suspect = is_large | (affected & (leverage > UNUSUAL_DEVIATIONS * k / n))
    affected[:] = False
    for start in starts.tolist():
        end = start
        while (large_ahead := np.flatnonzero(is_large[end + 1 : end + 2 + memory])).size:
            end += 1 + large_ahead[-1]
        # After a single genuine shock the regressors stay large, but the model still holds. So
        # only an outlier that lasts several periods is extended beyond its lags.
        last = end + memory
        while end > start and last + 1 < n and is_suspect[last + 1]:
            last += 1
        affected[start : last + 1] = True
    return affected


def outliers_are_adjacent(magnitudes: Array, rows: Array, memory: int) -> bool:
    """Return whether two unusually large values lie near the outliers and near each other.

    `magnitudes` (n,) are in robust deviations, and `rows` are the indices of the outliers. "Near"
    means at most `memory` periods apart.
    """
    large = np.flatnonzero(magnitudes > UNUSUAL_DEVIATIONS)
    near = large[np.abs(large[:, None] - rows).min(axis=1) <= memory]
    return bool((np.diff(near) <= memory).any())


def winsorised_scores(values: Array) -> Array:
    """Return (n, p) values that are roughly standardised, winsorised and centred.

    Missing values become 0. The result suits a quick check of correlations that outliers must not
    dominate.
    """
    scores = np.clip(roughly_standardised(values), -OUTLIER_DEVIATIONS, OUTLIER_DEVIATIONS)
    scores -= np.nansum(scores, axis=0) / np.maximum(np.isfinite(scores).sum(axis=0), 1)
    return np.nan_to_num(scores, copy=False)
