"""Read the fits of the package linearmodels, which is never imported.

These are its panel models, its instrumental-variables regressions, its systems of equations such
as `SUR`, and its factor models of returns.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._regression.basis import projected_out
from ..._regression.design import Design
from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, note
from ..sample import Extract
from ..time.timeline import Timeline
from .internals import linearmodels_equations, original_index, other_effects
from .model import named_columns
from .panel_keys import as_periods, in_time_order, panel_key_of
from .panels import as_panel
from .regressions import first_stage


def _is_result(fit: Any, module: str, attribute: str) -> bool:
    """Return whether `fit` is a result from this module of linearmodels, with this attribute."""
    return type(fit).__module__ == f"linearmodels.{module}.results" and attribute in dir(fit)


def is_panel_fit(fit: Any) -> bool:
    return _is_result(fit, "panel", "wresids")


def is_iv_fit(fit: Any) -> bool:
    return _is_result(fit, "iv", "first_stage")


def is_system_fit(fit: Any) -> bool:
    return _is_result(fit, "system", "equations")


def is_factor_fit(fit: Any) -> bool:
    """Return whether `fit` is a factor model whose betas are estimated by least squares."""
    return _is_result(fit, "asset_pricing", "betas") and "GMM" not in type(fit.model).__name__


def _weighted_extract(
    fit: Any, residuals: pd.Series, outcome: Array, regressors: Array, weights: Array
) -> Extract:
    """Return one equation in its weighted form, from its unweighted arrays with m rows each."""
    kind = type(fit.model).__name__
    root_weights = np.sqrt(weights).reshape(-1, 1)
    text = f"Tested the weighted residuals of the {kind} fit."
    return Extract(
        residuals.to_numpy(dtype=float)[:, None] * root_weights,
        outcome * root_weights,
        (residuals.name,),
        Timeline.of(residuals.index, len(residuals)),
        kind,
        note(text) if np.ptp(root_weights) else NO_REMARKS,
        Design(regressors * root_weights),
        inputs=named_columns(outcome, [residuals.name], "") + named_columns(regressors, None, "exog"),
        dropped=np.flatnonzero(~original_index(fit).isin(residuals.index)).tolist(),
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
    inputs = tuple((x.to_numpy(dtype=float), list(x.columns)) for x in frames[:2] if x.size)
    # The weighted `resids` of a PanelOLS can differ from `wresids` by a constant.
    long = replace(long, values=fit.wresids.to_numpy(dtype=float)[:, None], inputs=inputs)
    rows = original_index(fit)
    entities, periods = (panel_key_of(index.names[i], rows.get_level_values(i)) for i in (0, 1))
    periods = as_periods(periods) or in_time_order(periods)
    return as_panel(long, entities, periods, other_effects(model), kind == "RandomEffects")


def equations_of(fit: Any) -> list[Extract]:
    """Return each equation of a system, or the one equation of an instrumental-variables fit.

    The `wresids` of a system are not used, because they mix the equations.
    """
    is_system = is_system_fit(fit)
    table = fit.resids if is_system else fit.resids.to_frame(fit.model.dependent.cols[0])
    equations = []
    for name, arrays in zip(table, linearmodels_equations(fit.model, is_system), strict=True):
        outcome, regressors, instruments, weights = arrays
        extract = _weighted_extract(fit, table[name], outcome, regressors, weights)
        equations.append(first_stage(extract, instruments * np.sqrt(weights)))
    return equations


def from_factor_fit(fit: Any) -> Extract:
    """Return the residuals (n, p) of the portfolios' regressions on a constant and the factors."""
    portfolios = fit.model.portfolios
    factors = fit.model.factors
    returns = portfolios.ndarray
    design = Design(np.insert(factors.ndarray, 0, 1.0, axis=1))
    given = [np.c_[np.asarray(pd.isna(x.original))] for x in (portfolios, factors)]
    return Extract(
        projected_out(returns, design.basis),
        returns,
        tuple(portfolios.cols),
        Timeline.of(portfolios.pandas.index, len(returns)),
        type(fit.model).__name__,
        design=design,
        inputs=((returns, portfolios.cols), (factors.ndarray, factors.cols)),
        dropped=np.flatnonzero(np.hstack(given).any(axis=1)).tolist(),
    )
