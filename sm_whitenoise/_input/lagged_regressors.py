"""Recognise regressors that are lags of the tested series.

A VAR can be fitted by `VAR`, equation by equation, or with its lags as `exog`, and all three should
give the same result. Lagged outcomes are not strictly exogenous, so the tests must know of them.
They are recognised by their values, whatever their names, order and units.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._regression.design import Design
from .._regression.dynamics import (
    MAX_UNSPANNED_SHARE,
    NO_LAGS,
    Dynamics,
    HeldLags,
    companion_eigenvalues,
)
from .._util.arrays import Array, block_slices, lagged, scaled_by_max_abs, transposed
from .._util.messages import note
from .sample import ErrorKind, Extract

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
    """Return whether columns of x (..., n, k) and of y (..., n, p) are proportional.

    Only the rows in which both are known count. The shape is (..., k, p).
    """
    squares = (transposed(x * x) @ y_known) * (transposed(x_known) @ (y * y))
    return ((transposed(x) @ y) ** 2 > (1 - _MATCH_TOLERANCE) * squares) & (squares > 0)


def find_lags(outcome: Array, regressors: Array, longest: int = _LONGEST_LAG) -> list[_Lag]:
    """Return the regressors (n, k) that are affine functions of a lag of the outcome (n, p).

    Differences are compared, which removes a shift of origin and tells the lags of a persistent
    series apart.
    """
    max_lag = min(len(outcome) // 2, longest)
    matches: dict[int, _Lag] = {}
    x, x_known = _scaled_differences(regressors)

    def at_each_lag(array: Array) -> Array:
        """Return a view whose entry [h] is the array at lag h, and 0 before the sample."""
        padded = np.pad(array, [(max_lag, 0), (0, 0)])
        return sliding_window_view(padded, x.shape[:1], axis=0)[::-1].swapaxes(1, 2)

    y, y_known = map(at_each_lag, _scaled_differences(outcome))
    # A series that rarely moves, or has ended, may show nothing in the latest observations.
    any_inactive = (np.count_nonzero(y[0, -_SCREENED_ROWS:], axis=0) < _MIN_NONZERO_CHANGES).any()
    rows = slice(None) if any_inactive else slice(-_SCREENED_ROWS, None)
    for lags in block_slices(max_lag + 1, y[0, rows].size + x.shape[1] * y.shape[2]):
        screened = _are_proportional(x[rows], x_known[rows], y[lags, rows], y_known[lags, rows])
        lag, i, j = np.nonzero(screened)
        lag += lags.start
        pairs = x.T[i], x_known.T[i], y[lag, :, j], y_known[lag, :, j]
        enough = np.count_nonzero(pairs[0] * pairs[2], axis=1) >= _MIN_NONZERO_CHANGES
        proportional = _are_proportional(*(each[..., None] for each in pairs))[:, 0, 0]
        for match in np.column_stack([i, j, lag])[enough & proportional & (lag > 0)].tolist():
            matches.setdefault(match[0], _Lag(*match))
    return list(matches.values())


def _find_lags_once(outcome: Array, regressors: Array, longest: int) -> list[_Lag]:
    """Return `find_lags`, searching each regressor once however many equations have it."""
    keys = np.einsum("t,tk->k", np.cos(np.arange(len(regressors))), np.nan_to_num(regressors))
    _, first, copy_of = np.unique(keys, return_index=True, return_inverse=True)
    found = {x.regressor: x for x in find_lags(outcome, regressors[:, first], longest)}
    return [found[j]._replace(regressor=i) for i, j in enumerate(copy_of.tolist()) if j in found]


def _as_var(fit: Extract, design: Design, lags: list[_Lag]) -> Extract:
    """Return the fit with the dynamics of a VAR that holds all the series at the design's lags.

    The regressors supply the values before the sample, which are restored to the series' units.
    """
    regressors, target = design.regressors, fit.outcome
    p, order = len(fit.names), design.lags.order
    lags = [match for match in lags if match.lag <= order]
    states = np.hstack([lagged(target, lag, target[0]) for lag in range(1, order + 1)])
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
    held = replace(HeldLags.of_var(states, order, p, fixed), shares=design.lags.shares)
    dynamics = Dynamics(target, states, fixed, order, np.empty((p, 0)), roots)
    fit = replace(fit, design=Design(regressors, held), dynamics=dynamics)
    text = f"The regressors hold all the lags of a VAR({order}), so it was tested as one."
    return fit.with_remarks(note(text)) if held.var_order else fit


def _held_lags(fit: Extract, design: Design, lags: list[_Lag]) -> HeldLags:
    """Return the lags that the regressors hold, given the matches among their flattened columns."""
    p, k = len(fit.names), design.regressors.shape[-1]
    counts = np.zeros((2, max(match.lag for match in lags)))
    # A shared regressor is in all p equations, so it is one series' own lag.
    for equation, series, lag in {(x.regressor // k, x.series, x.lag) for x in lags}:
        counts[:, lag - 1] += (p, 1) if design.is_shared else (1, equation == series)
    held = HeldLags(counts / np.array([[p * p], [p]]))
    if not held.order:
        return NO_LAGS
    longest = lagged(fit.outcome, held.order, np.nan)
    next_lag = lagged(longest, 1, np.nan) - longest
    known = np.isfinite(next_lag) & np.isfinite(fit.values)
    next_lag = scaled_by_max_abs(np.where(known, next_lag, 0.0))
    regression = design.regression(known, np.ones(p))
    backward = regression.residuals(next_lag)
    # The regressors may hold further lags in another form, such as lagged differences.
    if (np.abs(backward).max(axis=0) < _MATCH_TOLERANCE).any():
        return NO_LAGS
    # In an autoregression, the regressors and the next lag span the lagged residual. With a strong
    # exogenous series they do not, and the next lag then shows that series rather than the errors.
    earlier = scaled_by_max_abs(np.nan_to_num(lagged(fit.values, 1)) * known)
    net = regression.residuals(earlier)
    net -= backward * np.sum(net * backward, axis=0) / np.sum(backward**2, axis=0)
    unspanned = np.sum(net**2) / (np.sum(earlier**2) + 1e-300)
    if unspanned > MAX_UNSPANNED_SHARE and (p == 1 or not design.is_shared):
        return NO_LAGS
    exogenous = np.delete(design.of_equation(0), [x.regressor for x in lags if x.regressor < k], 1)
    return HeldLags(held.shares, next_lag, exogenous)


def with_lags_recognised(fit: Extract) -> Extract:
    """Return the fit with the lags of its series that its regressors hold, in `Design.lags`.

    A fit with lags is marked as a dynamic regression, by `lagged_regressors` and `errors`. If
    several complete series share their regressors, and those hold most of the series at lags 1 to
    k, the estimates have nearly the bias of a VAR(k). So the fit also gets its `dynamics`. The
    regressors of a state-space fit are derivatives, and are not searched.
    """
    design, (n, p) = fit.design, fit.values.shape
    if design is None or design.is_joint or design.lags.order or fit.dynamics:
        return fit
    if fit.transient is not None or not np.ptp(design.regressors, axis=0).any():
        return fit
    present = np.isfinite(fit.values)
    if design.is_shared:
        observed_periods = present.any(axis=1, keepdims=True)
        lags = find_lags(fit.outcome, np.where(observed_periods, design.regressors, np.nan))
    else:  # The fits have been searched one by one, so only their first few lags matter here.
        columns = np.where(present[..., None], design.regressors, np.nan).reshape(n, -1)
        longest = min(design.regressors.shape[2], _LONGEST_LAG)
        lags = _find_lags_once(fit.outcome, columns, longest) if fit.lagged_regressors else []
    if not lags:
        return fit
    held = _held_lags(fit, design, lags)
    design = replace(design, lags=held)
    fit = replace(fit, design=design)
    if not design.is_shared:
        return fit
    errors = max(fit.errors, ErrorKind.FILTERED)
    fit = replace(fit, lagged_regressors=len({x[1:] for x in lags}) * p, errors=errors)
    return _as_var(fit, design, lags) if p > 1 and held.order and not fit.has_gaps else fit
