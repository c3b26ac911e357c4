"""Find the lags of some series that a set of regressors spans.

A lag is *spanned* if a regression on the regressors reproduces it, but for an error that is small
beside the error of the model. So the regressors may be rounded, rescaled or combined in any way.
If the outcome is a difference, the regressors may also span its lagged level. That counts as lag 0,
because the lags 1 to L of a difference and its lagged level span the lags 1 to L + 1 of the level.

There are n periods, p series and k regressors. Missing values are NaN.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from .._util.arrays import NOBS_FOR_CORRELATION, Array, block_slices
from .._util.messages import STRICTEST_ALPHA
from .basis import orthonormal_basis

LONGEST_HELD_LAG = 60  # a year of weeks, or five years of months
_SCREENED_ROWS = 64  # The screen uses this many of the latest periods, and two more per regressor.
_MIN_CHANGES = 8  # A series that changes less often could be spanned by chance, or by dummies.
# The largest variance of a spanned lag's error, over that of the model's. It admits rounding to
# half a standard deviation. A higher value would admit regressors that only predict a lag well.
_MAX_MISFIT = 0.05


class Lag(NamedTuple):
    """The finding that the regressors span the outcome `series` at this `lag`."""

    regressor: int  # a column that the lag can replace without a change in the span
    series: int
    lag: int  # 0 stands for the lagged level, of which the outcome is the difference
    values: Array  # (n,): the lag as the regressors give it, even before the sample or after a gap


def _standardised(values: Array) -> Array:
    """Return the columns less their minimum and over their range, so that no square overflows."""
    shifted = values - np.fmin.reduce(values, axis=0)
    return shifted / (np.fmax.reduce(shifted, axis=0) + 1e-300)


def _regress(values: Array, regressors: Array) -> tuple[Array, Array, Array]:
    """Regress each column of `values` (n, m) on the `regressors`, over the periods that it has.

    Return the slopes (k, m), the residual variances (m,) and their degrees of freedom (m,).
    """
    known = np.isfinite(values) & np.isfinite(regressors).all(axis=1, keepdims=True)
    groups: dict[bytes, list[int]] = {}
    for j, rows in enumerate(known.T):
        groups.setdefault(rows.tobytes(), []).append(j)
    slopes = np.zeros((regressors.shape[1], values.shape[1]))
    df = known.sum(axis=0)
    for columns in groups.values():
        rows = known[:, columns[0]]
        fit = np.linalg.lstsq(regressors[rows], values[rows][:, columns], rcond=1e-10)
        slopes[:, columns] = fit[0]
        df[columns] -= fit[2]
    return slopes, np.nansum((values - regressors @ slopes) ** 2, axis=0) / np.maximum(df, 1), df


def _candidates(outcome: Array, changes: Array, rows: Array, longest: int) -> tuple[Array, Array]:
    """Return the lags and the series that the regressors may span, in the order of the lags.

    `changes` (rows, k) holds the differences of the regressors in the periods `rows`. They are
    compared with those of the outcome, which tells the lags of a persistent series apart. A missing
    difference is set to 0, so that one basis serves every lag and series. If the share f of a
    spanned lag is known, it then has an R-squared of about f, and a candidate must reach f / 2.
    """
    first = max(rows[0] - longest - 1, 0)
    levels = _standardised(outcome[first : rows[-1] + 1])
    levels = np.pad(levels, [(longest + 1, 0), (0, 0)], constant_values=np.nan)
    # The difference of the lagged level is the outcome at lag 1.
    past = np.stack([levels[:-1], np.diff(levels, axis=0)])
    known = np.isfinite(past)
    past = np.where(known, past, 0.0)
    past -= known * past.sum(axis=1, keepdims=True) / (known.sum(axis=1, keepdims=True) + 1e-300)
    basis = orthonormal_basis(np.column_stack([np.ones(len(rows)), changes]))
    by_chance = min(basis.shape[1] / len(rows), 0.99)
    misfits = np.empty((longest + 1, outcome.shape[1]))
    for block in block_slices(longest + 1, len(rows) * outcome.shape[1]):
        lags = np.arange(longest + 1)[block, None]
        index = np.minimum(lags, 1), rows - first + longest - lags
        lagged = past[index]
        explained = np.sum((basis.T @ lagged) ** 2, axis=1)
        r_squared = explained / (np.einsum("htj,htj->hj", lagged, lagged) + 1e-300)
        misfits[block] = (1 - r_squared) / (1 - by_chance) / (1 - known[index].mean(axis=1) / 2)
    # Seasonal dummies can explain every lag well, so only the best candidates are kept.
    count = min(np.sum(misfits < 1), longest + 4 * changes.shape[1])
    return np.divmod(np.sort(np.argsort(misfits, axis=None)[:count]), outcome.shape[1])


def _is_spanned(lagged: Array, misfit: float, df: int, variance: float, tolerance: float) -> bool:
    """Return whether the residual variance `misfit` of a lag is small, and not so by chance.

    An outlier or a late rise in volatility inflates the `variance` of the model's errors. So the
    median square of the lag's non-zero second differences stands in for it, if that is smaller.
    """
    squares = np.diff(lagged, 2) ** 2
    squares = squares[squares > 1e-20]
    if len(squares) < _MIN_CHANGES or df < 2:
        return False
    tolerance = min(tolerance, special.fdtri(df, df, STRICTEST_ALPHA))
    return bool(misfit < tolerance * min(variance, np.median(squares)))


def find_lags(outcome: Array, regressors: Array, longest: int = LONGEST_HELD_LAG) -> list[Lag]:
    """Return the lags of the outcome (n, p) that a constant and the regressors (n, k) span."""
    rows = np.flatnonzero(np.isfinite(regressors).all(axis=1))[-NOBS_FOR_CORRELATION:]
    columns = np.flatnonzero(np.sum(np.diff(regressors[rows], axis=0) != 0, axis=0) >= _MIN_CHANGES)
    if not (k := len(columns)):
        return []
    longest = min(longest, len(rows) // 2)
    x = np.column_stack([_standardised(regressors[:, columns]), np.ones(len(outcome))])
    # Most lags are unknown in the first periods. Without those, the lags can share one regression.
    rows = rows[np.clip((len(rows) - k) // 4, 1, longest) :]
    changes = x[rows] - x[rows - 1] + np.eye(k + 1)[-1]
    screened = np.flatnonzero(np.isfinite(changes).all(axis=1))
    latest = screened[-_SCREENED_ROWS - 2 * k :]
    if len(latest) < _MIN_CHANGES:
        return []
    # A series that rarely moves, or has ended, may show nothing in the latest periods.
    if np.sum(np.abs(np.diff(outcome[rows[latest]], axis=0)) > 0, axis=0).min() >= _MIN_CHANGES:
        screened = latest
    lags, series = _candidates(outcome, changes[screened, :-1], rows[screened], longest)
    if not len(lags):
        return []
    chosen, of_lag = np.unique(series, return_inverse=True)
    y = _standardised(outcome[:, chosen])
    earlier = rows[:, None] - np.maximum(lags, 1)
    past = np.where(earlier >= 0, y[earlier, of_lag], np.nan)
    levels = np.count_nonzero(lags == 0)
    fits = _regress(past[:, :levels], changes), _regress(past[:, levels:], x[rows])
    slopes, misfits, df = (np.hstack(each) for each in zip(*fits, strict=True))
    variances = _regress(y[rows], x[rows])[1][of_lag]
    found: list[int] = []
    for i in reversed(range(len(lags))):
        # The differences of m lags of white noise leave only 1 / (m + 1) of its first lag.
        tolerance = _MAX_MISFIT / (1 if lags[i] else 1 + np.sum(series[found] == series[i]))
        if _is_spanned(past[:, i], misfits[i], df[i], variances[i], tolerance):
            found.insert(0, i)
    if not (found := found[:k]):  # Any further lags are only combinations of the shorter ones.
        return []
    weights = slopes[:-1, found] * x[rows, :-1].std(axis=0)[:, None]
    replaced = columns[linalg.qr(weights.T, mode="r", pivoting=True)[1]]
    lowest = np.fmin.reduce(outcome[:, series[found]], axis=0)
    ranges = np.fmax.reduce(outcome[:, series[found]], axis=0) - lowest
    values = lowest + ranges * (x @ slopes[:, found])
    return list(map(Lag, replaced.tolist(), series[found].tolist(), lags[found].tolist(), values.T))


def without_lags(regressors: Array, lags: list[Lag]) -> Array:
    """Return the columns of the regressors that, together with the `lags`, span all of them."""
    return np.delete(regressors, [x.regressor for x in lags], axis=1)


def lag_slopes(target: Array, lags: Array, fixed: Array) -> Array:
    """Return the slopes (m, p) on the `lags` (n, m), given a constant and `fixed` regressors."""
    regressors = np.insert(_standardised(np.hstack([lags, fixed])), 0, 1.0, axis=1)
    slopes = _regress(_standardised(target), regressors)[0][1 : 1 + lags.shape[1]]
    return slopes * np.ptp(target, axis=0) / (np.ptp(lags, axis=0)[:, None] + 1e-300)
