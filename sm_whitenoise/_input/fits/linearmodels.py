"""Read the fits of the package linearmodels, which is never imported.

These are its panel models, its instrumental-variables regressions, its systems of equations such
as `SUR`, and its factor models of returns.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._regression.design import Design
from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, note
from ..instruments import first_stage
from ..sample import Extract
from ..time.timeline import Timeline
from .internals import linearmodels_equations, original_index, other_effects
from .model import named_columns
from .panel_keys import as_periods, in_time_order, panel_key_of
from .panels import as_panel


def result_test(module: str, attribute: str) -> Callable[[Any], bool]:
    """Return a function that tests for a result from this module that has this attribute."""
    name = f"linearmodels.{module}.results"
    return lambda fit: type(fit).__module__ == name and attribute in dir(fit)


is_system = result_test("system", "equations")


def _weighted_extract(fit: Any, residuals: pd.Series, *arrays: Array) -> Extract:
    """Return one equation in its weighted form.

    `arrays` are its outcome (m, 1), its regressors (m, k) and its weights (m, 1). They and the
    residuals are unweighted.
    """
    outcome, regressors, weights = arrays
    kind = type(fit.model).__name__
    root_weights = np.sqrt(weights)
    rows = original_index(fit)
    kept = rows.isin(residuals.index)
    text = f"Tested the weighted residuals of the {kind} fit."
    return Extract(
        residuals.to_numpy(dtype=float)[:, None] * root_weights,
        outcome * root_weights,
        (residuals.name,),
        Timeline.of(rows[kept] if rows.is_unique else residuals.index, len(residuals)),
        kind,
        note(text) if np.ptp(root_weights) else NO_REMARKS,
        Design(regressors * root_weights),
        inputs=((outcome, [residuals.name]), *named_columns(regressors, None, "exog")),
        dropped=np.flatnonzero(~kept).tolist() if rows.is_unique else (),
        root_weights=root_weights[:, 0],
    )


def from_panel_fit(fit: Any) -> Extract:
    """Return the residuals of a panel model, with a series for each entity."""
    model = fit.model
    kind = type(model).__name__
    index = fit.resids.index
    if index.nlevels < 2:
        raise ValueError(
            f"A {kind} has one residual for each entity, so there is no time to test along. Fit "
            "a PanelOLS, a PooledOLS or a RandomEffects, and pass that."
        )
    frames = [model.dependent.dataframe, model.exog.dataframe, model.weights.dataframe]
    if kind == "FirstDifferenceOLS":
        earlier = [x.sort_index().groupby(level=0).shift().reindex(index) for x in frames]
        outcome, regressors, weights = (x.reindex(index) for x in frames)
        # The variance of a difference is the sum of the two variances.
        frames = [outcome - earlier[0], regressors - earlier[1], 1 / (1 / weights + 1 / earlier[2])]
    residuals = fit.resids.rename(model.dependent.vars[0])
    long = _weighted_extract(fit, residuals, *(x.to_numpy(dtype=float) for x in frames))
    rows = original_index(fit)
    entities, periods = (panel_key_of(index.names[i], rows.get_level_values(i)) for i in (0, 1))
    periods = as_periods(periods) or in_time_order(periods)
    return as_panel(long, entities, periods, other_effects(model), kind == "RandomEffects")


def equations_of(fit: Any) -> list[Extract]:
    """Return each equation of a system, or the one equation of an instrumental-variables fit.

    The `wresids` of a system are not used, because they mix the equations.
    """
    table = fit.resids if is_system(fit) else fit.resids.to_frame(fit.model.dependent.cols[0])
    equations = []
    for name, arrays in zip(table, linearmodels_equations(fit.model), strict=True):
        outcome, regressors, instruments, weights = arrays
        extract = _weighted_extract(fit, table[name], outcome, regressors, weights)
        equations.append(first_stage(extract, instruments * np.sqrt(weights)))
    return equations


def from_factor_fit(fit: Any) -> Extract:
    """Return the residuals (n, p) of the portfolios' regressions on a constant and the factors."""
    portfolios = fit.model.portfolios
    factors = fit.model.factors
    returns = portfolios.ndarray
    errors = returns - factors.ndarray @ fit.betas.to_numpy().T
    given = [np.c_[np.asarray(pd.isna(x.original))] for x in (portfolios, factors)]
    return Extract(
        errors - errors.mean(axis=0),
        returns,
        tuple(portfolios.cols),
        Timeline.of(portfolios.pandas.index, len(returns)),
        type(fit.model).__name__,
        design=Design(np.insert(factors.ndarray, 0, 1.0, axis=1)),
        inputs=((returns, portfolios.cols), (factors.ndarray, factors.cols)),
        dropped=np.flatnonzero(np.hstack(given).any(axis=1)).tolist(),
    )
