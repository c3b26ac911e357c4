"""Recognise regressors that are lags of the tested series.

A VAR can be fitted by `VAR`, equation by equation, or with its lags as `exog`, and all three should
give the same result. Lagged outcomes are not strictly exogenous, so the tests must know of them.
They are recognised by their values, whatever their names, order and units.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._regression.design import Dynamics, first_omitted_lag
from .._util.arrays import Array, block_slices, scaled_by_max_abs
from .._util.messages import NO_REMARKS, Remarks, note
from .fits.regressions import companion_eigenvalues
from .sample import Extract

_LONGEST_LAG = 60  # a year of weeks, or five years of months
_SCREENED_ROWS = 64  # candidates are found on the latest observations, and confirmed on all
_MIN_NONZERO_CHANGES = 8  # fewer non-zero differences could be proportional by chance
# The most by which the squared correlation of the differences may fall short of 1. This tolerates
# values that were rounded for storage.
_MATCH_TOLERANCE = 1e-4


class _Lag(NamedTuple):
    """The finding that the column `regressor` holds the outcome `series` at this `lag`."""

    regressor: int
    series: int
    lag: int


def _scaled_differences(values: Array) -> tuple[Array, Array]:
    """Return the rescaled first differences of (n, m) values, and which of them are known.

    Both arrays are (n - 1, m), and both are 0 where a difference is missing.
    """
    changes = np.diff(values / (np.fmax.reduce(np.abs(values), axis=0) + 1e-300), axis=0)
    known = np.isfinite(changes)
    return np.where(known, changes, 0.0), 1.0 * known


def _are_proportional(x: Array, x_known: Array, y: Array, y_known: Array) -> Array:
    """Return whether columns of x (n, k) and of y (..., n, p) are proportional.

    Only the rows in which both are known count. The shape is (..., k, p).
    """
    squares = ((x * x).T @ y_known) * (x_known.T @ (y * y))
    return ((x.T @ y) ** 2 > (1 - _MATCH_TOLERANCE) * squares) & (squares > 0)


def find_lags(outcome: Array, regressors: Array) -> list[_Lag]:
    """Return the regressors (n, k) that are affine functions of a lag of the outcome (n, p).

    Differences are compared, which removes a shift of origin and tells the lags of a persistent
    series apart.
    """
    max_lag, matches = min(len(outcome) // 2, _LONGEST_LAG), {}
    x, x_known = _scaled_differences(regressors)
    # Entry [h] of these views is the outcome at lag h, which is unknown before the sample.
    y, y_known = (
        sliding_window_view(np.pad(array, [(max_lag, 0), (0, 0)]), x.shape[:1], axis=0)[
            ::-1
        ].swapaxes(1, 2)
        for array in _scaled_differences(outcome)
    )
    # A series that rarely moves, or has ended, may show nothing in the latest observations.
    any_inactive = (np.count_nonzero(y[0, -_SCREENED_ROWS:], axis=0) < _MIN_NONZERO_CHANGES).any()
    rows = slice(None) if any_inactive else slice(-_SCREENED_ROWS, None)
    for lags in block_slices(max_lag + 1, y[0, rows].size + x.shape[1] * y.shape[2]):
        screened = _are_proportional(x[rows], x_known[rows], y[lags, rows], y_known[lags, rows])
        for lag, i, j in (np.argwhere(screened) + np.array([lags.start, 0, 0])).tolist():
            pair = x[:, [i]], x_known[:, [i]], y[lag, :, j, None], y_known[lag, :, j, None]
            enough = np.count_nonzero(pair[0] * pair[2]) >= _MIN_NONZERO_CHANGES
            if lag and i not in matches and enough and _are_proportional(*pair).all():
                matches[i] = _Lag(i, j, lag)
    return list(matches.values())


def _as_var(fit: Extract, lags: list[_Lag], order: int) -> Extract:
    """Return the fit as a VAR of this order, with its lags restored to the series' own units."""
    assert fit.design is not None
    regressors, target, p = fit.design.regressors, fit.outcome, len(fit.names)
    states = np.empty((len(target), order * p))
    for regressor, series, lag in lags:
        column, past = scaled_by_max_abs(regressors[:, regressor]), target[:-lag, series]
        column = column - column[lag:].mean()
        slope = column[lag:] @ (past - past.mean()) / (column[lag:] @ column[lag:])
        states[:, (lag - 1) * p + series] = past.mean() + slope * column
    fixed = np.delete(regressors, [match.regressor for match in lags], axis=1)
    # The roots do not depend on the units, and equal units keep the regression well conditioned.
    units = np.ptp(target, axis=0)
    scaled = np.hstack([states / np.tile(units, order), scaled_by_max_abs(fixed)])
    slopes = np.linalg.lstsq(scaled, target / units, rcond=None)[0][: order * p]
    roots = companion_eigenvalues(slopes.reshape(order, p, p).swapaxes(1, 2))
    return replace(
        fit,
        design=replace(fit.design, order=order, next_lag=first_omitted_lag(states, order, p)),
        dynamics=Dynamics(target, states, fixed, order, np.empty((p, 0)), roots),
    ).with_remarks(
        note(f"The regressors hold all the lags of a VAR({order}), so it was tested as one.")
    )


def with_lags_recognised(fit: Extract) -> Extract:
    """Return the fit as a VAR if its regressors hold every series at lags 1 to k.

    If the regressors hold only some of those lags, the fit is marked as a dynamic regression. So is
    a fit with missing values, and a single equation, which is then treated as an `AutoReg` is. The
    mark consists of `lagged_regressors` and `filtered`.
    """
    design, p = fit.design, len(fit.names)
    if design is None or design.layout != "shared" or design.order or fit.dynamics:
        return fit
    present = np.isfinite(fit.values).any(axis=1, keepdims=True)
    if (fit.dynamic_parameters and p == 1) or not np.ptp(design.regressors, axis=0).any():
        return fit
    lags = find_lags(fit.outcome, np.where(present, design.regressors, np.nan))
    if not lags:
        return fit
    distinct = {(match.series, match.lag) for match in lags}
    order = max(lag for _, lag in distinct)
    fit = replace(fit, lagged_regressors=len(distinct) * p, filtered=True)
    if p > 1 and len(distinct) == order * p and not fit.has_gaps:
        return _as_var(fit, lags, order)
    return fit


def note_on_subset_var(sample: Extract) -> Remarks:
    """Return a note that a restricted VAR is tested with less power, if the sample is one."""
    order = sample.design.order if sample.design else 0
    if (
        len(sample.names) == 1
        or not sample.lagged_regressors
        or order
        or sample.is_panel
        or sample.dynamics
    ):
        return NO_REMARKS
    return note(
        "The regressors hold some lags of the series, but are no full VAR. Such a fit is tested "
        "with less power against further lags, so test the unrestricted VAR too, if you can."
    )
