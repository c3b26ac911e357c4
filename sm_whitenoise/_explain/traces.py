"""Compute the "trace" of an added regressor: its effect on the residuals of a fit.

In an ordinary regression the trace is the regressor itself. A GLS or state space model filters
its regressors together with the series, so the trace is the filtered regressor. With ARMA
errors, for example, a pulse dummy at one date affects many later residuals.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._input.fits.glm import from_glm
from .._input.fits.internals import copy_for_filtering, is_statsmodels_instance
from .._input.fits.model import dropped_rows
from .._input.fits.recognise import family_of, is_fit, members_of, results_of
from .._input.sample import Sample
from .._util.arrays import Array
from .._util.parallel import cached_property
from .models.terms import differenced, step_or_ramp

# A filter. It takes columns with a row for each period of the model's data, and returns them with
# a row for each residual. The residuals belong to the last periods.
RegressorFilter = Callable[[Array], Array]
# A regressor counts as removed if less than this share of it is left. A filter that takes
# differences leaves about 1e-6 of a constant, because of its diffuse initialisation.
FILTER_TOLERANCE = 1e-4


def regressor_filter_of(fit: Any) -> RegressorFilter | None:
    """Return the filter that the fit applies to a regressor, or None if there is none."""
    family = family_of(fit)
    results = results_of(fit)
    if family == "regression" and not is_statsmodels_instance(results.model, "OLS", "IV2SLS"):
        return results.model.whiten
    if family == "GLM":
        return partial(np.multiply, np.c_[from_glm(results).root_weights])
    if family == "state space" and results.model.k_endog == 1:
        model = copy_for_filtering(results)
        model.update(np.asarray(results.params, dtype=float))
        spans = []
        if getattr(model, "simple_differencing", False):
            spans = [1] * model.orig_k_diff + [model.seasonal_periods] * model.orig_k_seasonal_diff
        return partial(_kalman_innovations, model.ssm.filter(), spans)
    return None


def _kalman_innovations(kalman: Any, spans: list[int], x: Array) -> Array:
    """Return the one-step prediction errors of each column of `x` in the fitted Kalman filter.

    The columns are first differenced at each lag in `spans`, which shortens them. See Chen and
    Liu (1993).
    """
    errors = differenced(np.array(x, dtype=float), spans)
    state = np.zeros((kalman.k_states, x.shape[1]))
    for t, error in enumerate(errors):
        error -= kalman.design[0, :, t % kalman.design.shape[2]] @ state
        transition = kalman.transition[:, :, t % kalman.transition.shape[2]]
        state = transition @ state + kalman.kalman_gain[:, :, t] * error
    return errors


class Tracer:
    """A callable that maps added regressors ("terms") to their traces in the residuals.

    A term has one value for each of the user's periods, oldest first.
    """

    def __init__(self, data: Any, sample: Sample) -> None:
        """Build the tracer for the user's input. Only a single fitted model can have a filter."""
        is_single_fit = is_fit(data) and members_of(data) is None and not sample.is_panel
        self.time = sample.time
        # 0, 1, ..., with one entry for each of the user's periods.
        self.rows = np.arange(len(sample.time.order))
        # (n,): a mask of the sample's periods in which some residual is not missing.
        self.seen = np.asarray(np.isfinite(sample.values).any(axis=1))
        # The model's filter, which computes the traces, or None.
        self.trace = regressor_filter_of(data) if is_single_fit else None
        # The positions of the user's rows that the model dropped.
        self.dropped = dropped_rows(results_of(data).model) if self.trace else []
        # The filter is assumed to have converged a quarter of the way through the residuals.
        # `early` is the position of that row of the sample among the user's periods.
        self._settled_row = int(np.flatnonzero(self.seen)[self.seen.sum() // 4])
        self.early = int(sample.time.rows[self._settled_row])

    def __call__(self, columns: Array) -> Array:
        """Return the traces (n, m) of the terms (periods, m)."""
        if self.trace is None:
            return columns[self.time.rows]
        in_user_order, traces = np.zeros((2, len(self.time.index), columns.shape[1]))
        in_user_order[self.time.order] = columns
        kept = np.delete(np.arange(len(in_user_order)), self.dropped)
        filtered = self.trace(in_user_order[kept])
        traces[kept[len(kept) - len(filtered) :]] = filtered
        return traces[self.time.positions] * self.seen[:, None]

    def response(self, column: Array) -> Array:
        """Return the trace (n,) of the term `column`, which must start at the period `early`.

        Entry h is the effect on the residual h periods after that start. Once the filter has
        converged, the same response holds for any other starting date. The trace is interpolated
        at missing residuals, and held constant beyond the sample.
        """
        later = self(column[:, None])[self._settled_row :, 0]
        known = np.flatnonzero(self.seen[self._settled_row :])
        return np.interp(np.arange(len(self.seen)), known, later[known])

    @cached_property
    def has_memory(self) -> bool:
        """Return whether a regressor also affects later residuals, as it does with ARMA errors."""
        if self.trace is None:
            return False
        # The trace itself is used, because `response` would interpolate the pulse into a gap.
        response = self(1.0 * (self.rows == self.early)[:, None])[self._settled_row :, 0]
        return bool(np.abs(response[1:]).max() > FILTER_TOLERANCE * abs(response[0]))

    @cached_property
    def differences(self) -> int:
        """Return the model's order of differencing, up to 3.

        This is the lowest power of time that the filter does not remove.
        """
        if not self.has_memory:
            return 0
        trends = self(np.column_stack([step_or_ramp(self.rows, 0, power) for power in range(3)]))
        survives = np.abs(trends[self._settled_row :]).mean(axis=0) > FILTER_TOLERANCE
        return int(survives.argmax()) if survives.any() else len(survives)
