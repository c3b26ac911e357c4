"""Find outliers in residuals, and measure their influence on the estimates.

A *robust deviation* is a series' median absolute deviation, scaled to equal the standard deviation
of normal data. `memory` is the number of earlier periods that enter the regressors of a period,
such as the order of a VAR. An outlier in one period thus contaminates the next `memory` periods.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._util.arrays import SHAPE_ROWS, Array, rough_units, squared_lengths
from .design import HIGH_LEVERAGE
from .whitening import inverse_root

# An outlier lies more than this many robust deviations from the median. A normal value practically
# never does, and about one t(3) value in 150 does.
FAR = 6.0
UNUSUAL = FAR / 2  # This lower threshold marks values that are large, but need not be outliers.
# So many periods on each side give the local scale, which tells an outlier from a volatile spell.
_NEIGHBOURS = 20
_MOST_SHARE = 0.06  # A larger share of extreme observations means heavy tails, and not outliers.
# So many further periods after an outlier are left out of the fit that decides how long it lasts.
_AFTERMATH_ROWS = 10
NORMAL_MEDIAN = special.ndtri(0.75)  # the median absolute value of a standard normal variable


def _middle(values: Array, axis: int = 0) -> Array:
    """Return the median along `axis`, taking the larger of two middle values."""
    return np.partition(values, values.shape[axis] // 2, axis).take(values.shape[axis] // 2, axis)


def robust_spread(errors: Array) -> Array:
    """Return the robust deviation (p,) of each column of (n, p) errors.

    It is infinite for a column that is mostly tied, so that such a column has no outliers.
    """
    subsample = errors[:: len(errors) // SHAPE_ROWS + 1]
    spread = _middle(np.abs(subsample - _middle(subsample))) / NORMAL_MEDIAN
    return np.where(spread > 0, spread, np.inf)


def deviations(errors: Array) -> Array:
    """Return each error's distance (n, p) from the median of its column, in robust deviations."""
    return np.abs(errors - _middle(errors[:: len(errors) // SHAPE_ROWS + 1])) / robust_spread(
        errors
    )


def far_rows(errors: Array) -> Array:
    """Return the indices of the periods in which (n, p) errors have an outlier.

    The most extreme value of the period must exceed `FAR` times the scale of its whole series, and
    `FAR` times the local scale on either side. If several periods qualify, and they make up more
    than `_MOST_SHARE` of the sample, none is returned.
    """
    magnitudes = deviations(errors)
    rows = np.flatnonzero(magnitudes.max(axis=1) > FAR)
    columns = magnitudes[rows].argmax(axis=1)
    windows = rows[:, None, None] + np.outer([-1, 1], np.arange(1, _NEIGHBOURS + 1))
    neighbours = magnitudes[windows % len(errors), columns[:, None, None]]
    local_scale = _middle(neighbours, axis=2).max(axis=1) / NORMAL_MEDIAN
    rows = rows[magnitudes[rows, columns] > FAR * local_scale]
    return rows if len(rows) <= max(_MOST_SHARE * len(errors), 1) else rows[:0]


class Deletion(NamedTuple):
    """The effect on a regression of deleting its outliers, in the manner of Cook's distance."""

    rows: Array  # the indices of the periods with an outlier
    # (n,): False at the outliers, in the `memory` periods after each, and in the periods of high
    # leverage from the first outlier on
    ordinary: Array
    move: Array  # (n, p): the change in the fitted values when only ordinary periods are used
    distance: float  # the largest change in a linear combination of the slopes, in standard errors
    bias: float  # the distance that is due to the periods whose regressors contain an outlier
    chance: float  # the distance that sampling error alone would give, about sqrt(k) + sqrt(p)


def _distance(change: Array, errors: Array, k: int) -> float:
    """Return the largest change in a linear combination of the slopes, in standard errors.

    `change` (n, p) is the change in the fitted values of a regression on k regressors, and
    `errors` (n, p) are its residuals. A change in the intercepts alone does not count.
    """
    (n, p), moments, mean = errors.shape, errors.T @ errors, change.mean(axis=0)
    scale = np.sqrt(moments.diagonal()) + 1e-150
    transform = inverse_root(moments / np.outer(scale, scale), p / n) / scale[:, None]
    change_moments = transform.T @ (change.T @ change - n * np.outer(mean, mean)) @ transform
    return float(np.sqrt(max(np.linalg.eigvalsh(change_moments)[-1], 0.0) * (n - k)))


def deletion(errors: Array, basis: Array, memory: int) -> Deletion | None:
    """Refit a regression without its outliers, and return how much the estimates change.

    `errors` (n, p) are the residuals, and `basis` (n, k) is an orthonormal basis of the regressors,
    the constant among them. The result is None if there are no outliers, or if too few
    observations would remain without them.
    """
    (n, p), k = errors.shape, basis.shape[1]
    rows, result = far_rows(errors), None
    leverage = squared_lengths(basis)
    for _ in range(2):  # A distorted fit masks smaller outliers, so search again after the refit.
        if not len(rows) or (result and np.array_equal(rows, result.rows)):
            break
        ordinary = (leverage < HIGH_LEVERAGE * k / n) | (np.arange(n) < rows[0])
        ordinary[np.minimum(rows[:, None] + np.arange(memory + 1), n - 1)] = False
        n_ordinary = int(ordinary.sum())
        if n_ordinary < max(n / 2, 2 * (k + p)):
            break
        # The basis is orthonormal, so the ordinary periods have X'X = I less the deleted part.
        deleted = basis[~ordinary]
        moments = np.eye(k) * (1 + 1e-9) - deleted.T @ deleted
        change = basis @ np.linalg.solve(moments, basis.T @ (errors * ordinary[:, None]))
        new_errors = errors - change
        # A large shock with ordinary regressors only adds noise, which the tests correct for.
        # A bias comes only from the periods whose regressors contain an outlier.
        contaminated = ~ordinary
        contaminated[rows[np.diff(rows, prepend=-n) > memory]] = not memory
        biased_change = basis @ (basis[contaminated].T @ new_errors[contaminated])
        distance, bias_distance = (
            _distance(x[ordinary], new_errors[ordinary], k) for x in (change, biased_change)
        )
        result = Deletion(
            rows, ordinary, change, distance, bias_distance, np.sqrt(max(k - 1, 1)) + np.sqrt(p)
        )
        rows = np.union1d(rows, far_rows(new_errors))
    return result


def episodes(errors: Array, basis: Array, starts: Array, memory: int) -> Array:
    """Return a mask (n,) of the periods that are affected by the outliers at the indices `starts`.

    An episode consists of an outlier, the unusually large residuals that follow it, and the periods
    whose regressors contain either. The residuals are taken from a fit that leaves out the periods
    after each outlier, because a fit to all periods would adapt to them. `errors` and `basis` are
    as in `deletion`.
    """
    (n, k), affected = basis.shape, np.zeros(len(basis), dtype=bool)
    window = memory + min(_AFTERMATH_ROWS, n // (4 * len(starts)))
    affected[np.minimum(starts[:, None] + np.arange(window + 1), n - 1)] = True
    inverse = np.linalg.inv(np.eye(k) * (1 + 1e-9) - basis[affected].T @ basis[affected])
    new_errors = errors - basis @ (inverse @ (basis.T @ (errors * ~affected[:, None])))
    leverage = np.einsum("tk,tk->t", basis @ inverse, basis)
    is_large = deviations(new_errors).max(axis=1) > UNUSUAL * np.sqrt(1 + leverage * affected)
    is_suspect = is_large | (affected & (leverage > UNUSUAL * k / n))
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


def meet(magnitudes: Array, rows: Array, memory: int) -> bool:
    """Return whether two unusually large values lie near the outliers and near each other.

    `magnitudes` (n,) are in robust deviations, and `rows` are the indices of the outliers. "Near"
    means at most `memory` periods apart.
    """
    large = np.flatnonzero(magnitudes > UNUSUAL)
    near = large[np.abs(large[:, None] - rows).min(axis=1) <= memory]
    return bool((np.diff(near) <= memory).any())


def clipped_scores(values: Array) -> Array:
    """Return (n, p) values that are roughly standardised, winsorised and centred.

    Missing values become 0. The result suits a quick check of correlations that outliers must not
    dominate.
    """
    scores = np.clip(rough_units(values), -FAR, FAR)
    scores -= np.nansum(scores, axis=0) / np.maximum(np.isfinite(scores).sum(axis=0), 1)
    return np.nan_to_num(scores, copy=False)
