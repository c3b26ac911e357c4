"""Regress the followers on their own past, which is the model under the null hypothesis."""

import numpy as np

from .._input.prepared import SAMPLED_SERIES
from .._input.sample import ErrorKind, Sample
from .._regression.design import Design, SeparateDesign
from .._regression.imputation import principal_loadings
from .._regression.outliers import winsorised_scores
from .._regression.robust import centred_signs
from .._util.arrays import DEFAULT_LAGS, LARGE_REGRESSION_COST, Array, evenly_ranked, lagged
from .._util.errors import DegenerateSampleError
from .._util.messages import format_count, format_names, names_where, note

# The fewest observations for each lagged follower in the regression. Fewer would control for more
# of the followers' effects on each other, but each regressor takes a share 1 / n of the power.
_NOBS_PER_REGRESSOR = 5


def own_order(followers: Array) -> int:
    """Return the order, at least 1, that the BIC chooses for the followers' autoregressions.

    Each further lag lowers the residual variance by its squared partial autocorrelation. That is
    estimated from the periods with all earlier lags known, since a filled gap looks like a lag.
    """
    scores = np.where(np.isnan(followers), np.nan, winsorised_scores(followers))
    roughness = np.nansum(np.diff(scores, axis=0) ** 2, axis=0)
    scores = scores[:, evenly_ranked(roughness, SAMPLED_SERIES)]
    rows = np.array([scores, *lags_of(scores, DEFAULT_LAGS, np.nan)]).transpose(2, 0, 1)
    gains = [0.0]
    for lag in range(2, min(DEFAULT_LAGS, len(scores) // _NOBS_PER_REGRESSOR**2 + 1) + 1):
        known = np.isfinite(rows[:, : lag + 1]).all(axis=1, keepdims=True)
        x = np.where(known, rows[:, : lag + 1], 0.0)
        inverse = np.linalg.inv(x @ x.swapaxes(1, 2) + 1e-6 * np.eye(lag + 1))
        squares = inverse[:, 0, lag] ** 2 / (inverse[:, 0, 0] * inverse[:, lag, lag])
        counts = known.sum(axis=(1, 2))
        counts = np.where(counts > _NOBS_PER_REGRESSOR * lag, counts, 1)
        gains.append(-np.sum((counts - 1) * np.log1p(-squares + 1e-12) + np.log(counts)))
    return int(np.cumsum(gains).argmax()) + 1


def lags_of(values: Array, nlags: int, presample: float = 0.0) -> Array:
    """Return the lags 1 to `nlags` of (n, p) values, with the shape (nlags, n, p)."""
    return np.array([lagged(values, lag, presample) for lag in range(1, nlags + 1)])


def on_own_past(followers: Sample, completed: Array, nlags: int, order: int) -> Sample:
    """Return the residuals of the followers on their past, with the regressors that they share.

    `completed` (n, q) holds the followers with their missing values imputed. A leader would stand
    in for a missing lag, so an observation is used only if its own first `order` lags are known.
    """
    assert followers.design is not None
    n, q = completed.shape
    known = np.isfinite(followers.values + lags_of(followers.values, order, np.nan).sum(axis=0))
    known[:nlags] = False
    room = int(np.median(known.sum(axis=0))) // (_NOBS_PER_REGRESSOR * nlags)
    # With gaps, each follower needs a regression of its own.
    is_cheap = n * (q * nlags) ** 2 * q**followers.has_gaps <= LARGE_REGRESSION_COST
    holds_all = q == 1 or (q <= room and (q <= DEFAULT_LAGS or is_cheap))
    shared = completed
    if not holds_all:  # The components above the Marchenko-Pastur edge stand for the others.
        signs = centred_signs(completed)
        loadings = principal_loadings(signs.values, np.ones((n, q)), min(room, DEFAULT_LAGS))[0]
        shared = signs.values * signs.inverse_weights[:, None] @ loadings
    design = Design(np.hstack([followers.design.regressors, *lags_of(shared, nlags)]))
    regression = design.regression(known, np.ones(q))
    residuals = regression.residuals(completed * known)
    text = f"Each follower was regressed on {format_count(nlags, 'lag')} of itself"
    if holds_all:
        text += " and of the other followers." if q > 1 else "."
    else:  # By the Frisch-Waugh theorem, the own lags can be added in a second step.
        own = regression.residuals(lags_of(completed, nlags) * known).transpose(1, 2, 0)
        residuals = SeparateDesign(own).without_constant().residuals(residuals)
        text += f" and of {format_count(shared.shape[1], 'principal component')} of the followers."
    testable = known.sum(axis=0) > design.per_equation + nlags * (not holds_all) + 3
    testable &= np.abs(residuals).max(axis=0) > 1e-9 * np.ptp(completed, axis=0)
    if not testable.any():
        raise DegenerateSampleError(
            f"The followers' own past leaves nothing to test at {format_count(nlags, 'lag')}. Use "
            "fewer lags or a longer run without gaps, and no series that its past fits exactly."
        )
    if left_out := names_where(followers.names, ~testable):
        text += f" Left out {format_names(left_out)}: that regression leaves nothing to test there."
    values, outcome = np.where(known, [residuals, followers.outcome], np.nan)
    fields = values, outcome, followers.names, followers.time, "", note(text), design
    return Sample(*fields, errors=ErrorKind.FILTERED).select_series(testable)
