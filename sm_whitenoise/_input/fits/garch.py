"""The adapter for results of the `arch` package, which is not imported."""

from typing import Any

import numpy as np
import pandas as pd

from ..._kernels.regression.design import Design
from ..._util.remarks import note
from ..extract import Extract
from ..timeline import Timeline
from .model import as_columns


def is_garch(fit: Any) -> bool:
    return {"std_resid", "conditional_volatility", "model"} <= set(dir(fit))


def from_garch(fit: Any) -> Extract:
    """Standardised residuals: those of the mean's regression, weighted by the volatility."""
    model, standardised = fit.model, fit.std_resid
    values = np.asarray(standardised, dtype=float)[:, None]
    outcome, names = np.asarray(model.y, dtype=float), (getattr(model.y, "name", None) or "y",)
    regressors = np.asarray(getattr(model, "regressors", values[:, :0]), dtype=float)
    design = None
    if np.ptp(regressors, axis=0).any():
        design = Design(np.nan_to_num(regressors / np.asarray(fit.conditional_volatility)[:, None]))
    x = getattr(model, "x", None)
    exog = () if x is None else as_columns(np.asarray(x), getattr(x, "columns", None), "x")
    fixed = bool(getattr(model, "constant", 0)) + sum(len(each) for _, each in exog)
    return Extract(
        values,
        outcome.reshape(values.shape),
        names,
        Timeline.of(
            standardised.index if isinstance(standardised, pd.Series) else None, len(values)
        ),
        f"{model.volatility.name} (standardised)",
        note("Tested the standardised residuals: each residual over its fitted volatility."),
        design,
        dynamic_parameters=max(regressors.shape[1] - fixed, 0),
        filtered=True,
        standardised=True,
        inputs=as_columns(outcome, names, "y") + exog,
        sequential=True,
        external_variance=0.0 if hasattr(fit, "optimization_result") else 1.0,
    )
