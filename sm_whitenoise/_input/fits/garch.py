"""The adapter for results of the `arch` package, which is not imported."""

from typing import Any

import numpy as np
import pandas as pd

from ..._kernels.design import Design
from .residuals import Residuals


def is_garch(fit: Any) -> bool:
    return {"std_resid", "conditional_volatility", "model"} <= set(dir(fit))


def from_garch(fit: Any) -> Residuals:
    """Standardised residuals: those of the mean's regression, weighted by the volatility."""
    model, standardised = fit.model, fit.std_resid
    values = np.asarray(standardised, dtype=float)[:, None]
    regressors = np.asarray(getattr(model, "regressors", values[:, :0]), dtype=float)
    design = None
    if np.ptp(regressors, axis=0).any():
        design = Design(np.nan_to_num(regressors / np.asarray(fit.conditional_volatility)[:, None]))
    exog = 0 if getattr(model, "x", None) is None else np.size(model.x) // len(values)
    return Residuals(
        f"{model.volatility.name} (standardised)",
        values,
        values,
        [getattr(model.y, "name", None) or "y"],
        standardised.index if isinstance(standardised, pd.Series) else None,
        design,
        dynamic_parameters=max(regressors.shape[1] - bool(getattr(model, "constant", 0)) - exog, 0),
        standardised=True,
        borrowed=0.0 if hasattr(fit, "optimization_result") else 1.0,
        notes=("Tested the standardised residuals: each residual over its fitted volatility.",),
    )
