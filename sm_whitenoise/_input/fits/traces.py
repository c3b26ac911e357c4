"""The trace that a further regressor leaves in a fit's residuals."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._util.typing import Array
from .internals import is_a, working_model
from .recognise import family_of, results_of

# From columns on the rows of the model's data to the same on the rows of its residuals, which are
# the last ones.
Trace = Callable[[Array], Array]


def trace_of(fit: Any) -> Trace | None:
    """None if a regressor enters the equation of the residuals as it is."""
    family, results = family_of(fit), results_of(fit)
    if family == "regression" and not is_a(results.model, "OLS", "IV2SLS"):
        return results.model.whiten
    if family == "state space" and results.model.k_endog == 1:
        model = working_model(results)
        model.update(np.asarray(results.params, dtype=float))
        filtered = model.ssm.filter()
        spans = []
        if getattr(model, "simple_differencing", False):
            spans = [1] * model.orig_k_diff + [model.seasonal_periods] * model.orig_k_seasonal_diff
        return partial(_filtered, filtered.design, filtered.transition, filtered.kalman_gain, spans)
    return None


def _filtered(design: Array, transition: Array, gain: Array, spans: list[int], x: Array) -> Array:
    """The one-step errors of each column, by the fitted Kalman filter (Chen and Liu, 1993)."""
    errors = np.array(x, dtype=float)
    for span in spans:
        errors = errors[span:] - errors[:-span]
    state = np.zeros((len(transition), x.shape[1]))
    for t, error in enumerate(errors):
        error -= design[0, :, t % design.shape[2]] @ state
        state = transition[:, :, t % transition.shape[2]] @ state + gain[:, :, t] * error
    return errors
