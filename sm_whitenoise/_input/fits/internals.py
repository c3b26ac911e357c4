"""Every use of a private statsmodels attribute."""

import copy
from typing import Any

import numpy as np

from ..._util.typing import Array


def unwrapped(fit: Any) -> Any:
    """The results inside the wrapper that `fit()` returns."""
    return getattr(fit, "_results", fit)


def vecm_regressors(fit: Any) -> tuple[Array, Array]:
    """Lagged levels, and lagged differences, each followed by its deterministic terms."""
    return np.asarray(fit._y_lag1).T, np.asarray(fit._delta_x).T


def autoreg_regressors(fit: Any) -> Array:
    return np.asarray(fit.model._x)


def working_model(fit: Any) -> Any:
    """A state-space model to filter with, because filtering overwrites its matrices."""
    model = copy.deepcopy(fit.model)
    # Copying unlinks the compiled filters from the matrices, and they would then ignore
    # new parameters without any error. Emptied, these caches are built afresh.
    for cache in ("_representations", "_statespaces", "_kalman_filters"):
        getattr(model.ssm, cache).clear()
    model.ssm.set_conserve_memory(0)
    # The EM algorithm estimates an initial state, and takes it off the model again.
    model.ssm.initialization = copy.deepcopy(fit.filter_results.initialization)
    model._has_fixed_params = False  # inside fix_params, `update` would expect fewer values
    return model
