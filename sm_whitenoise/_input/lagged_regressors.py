"""Recognise regressors that depend on the past of the tested series.

A VAR can be fitted by `VAR`, equation by equation, with its lags as `exog`, or as a regression of
changes on lagged levels, and all of these should give the same result. Lagged outcomes are not
strictly exogenous, so the tests must know of them. `find_lags` recognises them by what the
regressors span. Other regressors may respond to past errors too, which is called *feedback*.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from .._regression.basis import orthonormal_basis
from .._regression.design import Design
from .._regression.dynamics import MAX_UNSPANNED_SHARE, NO_LAGS, Dynamics, HeldLags
from .._regression.lag_search import LONGEST_HELD_LAG, Lag, find_lags, lag_slopes, without_lags
from .._util.arrays import NOBS_FOR_DISTRIBUTION, Array, lagged, scaled_by_max_abs
from .._util.messages import STRICTEST_ALPHA, doubt, note
from .sample import ErrorKind, Extract

_SEARCHED_EQUATIONS = 100  # So many fits of a list show well enough which lags the list holds.
# If c regressors respond fully to past errors, the bias of a test grows as c^2 / n. Beyond this
# value, persistent regressors raise a size of 5% to about 8%.
_TOLERATED_FEEDBACK = 0.02
_MAX_AUTOCORRELATION = 0.3  # Estimation biases the errors' autocorrelation by less, and downwards.


def _as_var(fit: Extract, design: Design, lags: list[Lag]) -> Extract:
    """Return the fit with the dynamics of a VAR that holds all the series at the design's lags.

    The regressors supply the values before the sample and after a gap. A series that is a
    difference is restored to its level, so that the VAR has the roots that bias the estimates.
    """
    p, order = len(fit.names), design.lags.order
    levels = {x.series: x.values for x in lags if not x.lag}
    target = fit.outcome.copy()
    for series, values in levels.items():
        target[:, series] += values
    target = pd.DataFrame(target).ffill().bfill().to_numpy()
    states = np.hstack([lagged(target, lag, target[0]) for lag in range(1, order + 1)])
    lags = [x for x in lags if x.lag + (x.series in levels) <= order]
    for _, series, lag, values in lags:
        column = (lag - (series not in levels)) * p + series
        states[:, column] = states[:, column - p] - values if lag and series in levels else values
    present = np.isfinite(fit.values).any(axis=1)
    states[~present] = np.nan
    fixed = without_lags(design.regressors, lags)
    held = replace(HeldLags.of_var(states, order, p, fixed), shares=design.lags.shares)
    target, states, fixed = target[present], states[present], fixed[present]
    units = np.ptp(target, axis=0)  # The roots do not depend on them, but could overflow.
    slopes = lag_slopes(target / units, states / np.tile(units, order), fixed)
    dynamics = Dynamics.of_var(target, states, fixed, slopes.reshape(order, p, p).swapaxes(1, 2))
    fit = replace(fit, design=Design(design.regressors, held), dynamics=dynamics)
    text = f"The regressors hold all the lags of a VAR({order}), so it was tested as one."
    return fit.with_remarks(note(text)) if held.var_order else fit


def _held_lags(fit: Extract, design: Design, found: list[list[Lag]]) -> HeldLags:
    """Return the lags that the regressors hold, given those `found` in each searched equation.

    Shared regressors are searched once. Lags are counted in the level of a series whose lagged
    level is a regressor.
    """
    p = len(fit.names)
    counts = np.zeros((2, LONGEST_HELD_LAG + 1))
    is_change = np.zeros(p if design.is_shared else len(found), dtype=bool)
    for equation, lags in enumerate(found):
        levels = {x.series for x in lags if not x.lag}
        is_change[list(levels)] = True
        for _, series, lag, _ in lags:
            # A shared regressor is in all p equations, so it is one series' own lag.
            entries = (p, 1) if design.is_shared else (1, equation == series)
            counts[:, lag - (series not in levels)] += entries
    counts = counts[:, : np.flatnonzero(counts[0])[-1] + 1] / len(is_change)
    held = HeldLags(counts / np.array([[p], [1]]))
    if not held.order:
        return NO_LAGS
    longest = lagged(fit.outcome, held.order, np.nan)
    is_change = is_change if len(is_change) == p else is_change.mean() > 0.5
    next_lag = np.where(is_change, 0.0, lagged(longest, 1, np.nan)) - longest
    known = np.isfinite(next_lag) & np.isfinite(fit.values)
    next_lag = scaled_by_max_abs(np.where(known, next_lag, 0.0))
    regression = design.regression(known, np.ones(p))
    backward = regression.residuals(next_lag)
    # The regressors may hold the next lag of some series too.
    if (np.abs(backward).max(axis=0) < 1e-4).any():
        return NO_LAGS
    # In an autoregression, the regressors and the next lag span the lagged residual. With a strong
    # exogenous series they do not, and the next lag then shows that series rather than the errors.
    earlier = scaled_by_max_abs(np.nan_to_num(lagged(fit.values, 1)) * known)
    net = regression.residuals(earlier)
    net -= backward * np.sum(net * backward, axis=0) / np.sum(backward**2, axis=0)
    unspanned = np.sum(net**2) / (np.sum(earlier**2) + 1e-300)
    if unspanned > MAX_UNSPANNED_SHARE and (p == 1 or not design.is_shared):
        return NO_LAGS
    return HeldLags(held.shares, next_lag, without_lags(design.of_equation(0), found[0]))


def _responding(errors: Array, regressors: Array, others: Array) -> float:
    """Return how many of the `others` among the regressors respond to past errors, or 0 if unclear.

    This is a Granger test. The `others` of period t + 1 and the errors of period t are both taken
    net of the regressors of t and the errors of t - 1. Pillai's trace is the sum of their squared
    canonical correlations, and has about a beta distribution. Less its null mean, it is the count.
    Periods with large errors are downweighted, so that shared volatility does not inflate it.
    """
    present = np.asarray(np.isfinite(errors).any(axis=1))
    rows = np.flatnonzero(present[1:] & present[:-1])
    rows = rows[-NOBS_FOR_DISTRIBUTION - 2 * regressors.shape[1] :]
    if errors.shape[1] >= len(rows) or not np.ptp(others[rows], axis=0).any():
        return 0.0
    shocks = scaled_by_max_abs(np.nan_to_num(errors[rows]))
    # Feedback cannot cause so large an autocorrelation, whereas that could feign feedback.
    if np.vdot(shocks[1:], shocks[:-1]) > _MAX_AUTOCORRELATION * np.vdot(shocks, shocks):
        return 0.0
    norms = np.linalg.norm(shocks, axis=1, keepdims=True)
    weights = 1 / np.maximum(norms, norms.mean() / 2 + 1e-300)
    past = np.hstack([np.ones_like(norms), regressors[rows], lagged(shocks, 1)])
    added = past[:, :0], others[rows + 1], shocks
    bases = [orthonormal_basis(np.hstack([past, x]) * weights) for x in added]
    k = bases[0].shape[1]
    fewer, more = sorted(x.shape[1] - k for x in bases[1:])
    df = len(rows) - k
    if fewer < 1 or more >= df:
        return 0.0
    trace = np.sum((bases[1].T @ bases[2]) ** 2) - k
    pvalue = special.betainc(fewer * (df - more) / 2, fewer * more / 2, max(1 - trace / fewer, 0))
    return float((trace * df - fewer * more) / (df - more)) if pvalue < STRICTEST_ALPHA else 0.0


def _with_feedback(fit: Extract, count: float) -> Extract:
    """Return the fit marked as having `count` regressors that respond to errors but are no lags."""
    if not count or fit.design is None:
        return fit
    fit = replace(fit, design=replace(fit.design, lags=replace(fit.design.lags, feedback=True)))
    text = (
        "Several regressors respond to past errors, but are not lags of the tested series. There "
        "is no full correction for that, so the test may reject a correct model. If they derive "
        "from past values of the series, use those lags as regressors instead."
    )
    return fit.with_remarks(doubt(text)) if count**2 > _TOLERATED_FEEDBACK * fit.nobs else fit


def _with_lags_by_equation(fit: Extract, design: Design) -> Extract:
    """Return a list of fits with the lags that their separate regressors span."""
    p = len(fit.names)
    chosen = np.linspace(0, p - 1, min(p, _SEARCHED_EQUATIONS)).round().astype(int)
    outcome = fit.outcome[:, chosen]
    # The fits have been searched one by one, so only their first few lags matter here.
    longest = min(design.regressors.shape[2], LONGEST_HELD_LAG)
    found = []
    count = 0.0
    for j in chosen:
        regressors = np.where(np.isfinite(fit.values[:, [j]]), design.of_equation(j), np.nan)
        found.append(find_lags(outcome, regressors, longest) if fit.lagged_regressors else [])
        count += _responding(fit.values[:, [j]], regressors, without_lags(regressors, found[-1]))
    if any(found):
        fit = replace(fit, design=replace(design, lags=_held_lags(fit, design, found)))
    # The derivatives of a state-space fit respond to past errors, and so do the weighted lags of a
    # GLM. But the tests allow for those.
    is_known = fit.lagged_regressors < max(fit.dynamic_parameters, fit.filtered)
    is_known |= fit.errors is ErrorKind.DISCRETE and fit.lagged_regressors > 0
    return fit if is_known else _with_feedback(fit, count * p / len(chosen))


def with_lags_recognised(fit: Extract) -> Extract:
    """Return the fit with the lags of its series that its regressors span, in `Design.lags`.

    A fit with lags is marked as a dynamic regression, by `lagged_regressors` and `errors`. If
    several series share their regressors, and those hold most of the series at lags 1 to L, the
    estimates have nearly the bias of a VAR(L). So the fit also gets its `dynamics`. The regressors
    of a state-space fit are derivatives, and are not searched.
    """
    design, p = fit.design, len(fit.names)
    if design is None or design.is_joint or fit.transient is not None:
        return fit
    if not design.is_shared:
        return _with_lags_by_equation(fit, design)
    regressors = design.regressors
    # A model that declares its lags is searched only if its other regressors hold further ones.
    if design.lags.order or fit.dynamics:
        if (others := design.lags.exogenous) is None:
            return fit
        if not find_lags(fit.outcome, others):
            return _with_feedback(fit, _responding(fit.values, regressors, others))
    present = np.isfinite(fit.values).any(axis=1, keepdims=True)
    if lags := find_lags(fit.outcome, np.where(present, regressors, np.nan)):
        design = replace(design, lags=_held_lags(fit, design, [lags]))
        errors = max(fit.errors, ErrorKind.FILTERED)
        fit = replace(fit, design=design, lagged_regressors=len(lags) * p, errors=errors)
        fit = _as_var(fit, design, lags) if p > 1 and design.lags.order else fit
    return _with_feedback(fit, _responding(fit.values, regressors, without_lags(regressors, lags)))
