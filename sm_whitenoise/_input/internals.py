"""Every use of a private statsmodels attribute."""

from typing import Any

import numpy as np

from .._typing import Array


def unwrapped(fit: Any) -> Any:
    """The results inside the wrapper that `fit()` returns."""
    return getattr(fit, "_results", fit)


def vecm_regressors(fit: Any) -> tuple[Array, Array]:
    """Lagged levels, and lagged differences, each followed by its deterministic terms."""
    return np.asarray(fit._y_lag1).T, np.asarray(fit._delta_x).T


def autoreg_regressors(fit: Any) -> Array:
    return np.asarray(fit.model._x)
