"""The trace that a further regressor leaves in a fit's residuals.

The rows on which a further regressor is built, and the trace that it leaves in the residuals.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._input.fits.internals import is_a, working_model
from .._input.fits.recognise import family_of, is_fit, members_of, results_of
from .._input.sample import Sample
from .._input.time.timeline import Timeline
from .._util.arrays import Array
from .models.frames import dropped_rows
from .models.terms import shift

# From columns on the rows of the model's data to the same on the rows of its residuals, which are
# the last ones.
Trace = Callable[[Array], Array]
# A filter that takes differences leaves about 1e-6 of a constant, through its diffuse start.
REMOVED = 1e-4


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


@dataclass(frozen=True)
class Tracer:
    """A term has a value for each of the user's rows, oldest first: for each of `rows`."""

    time: Timeline
    seen: Array  # which of the sample's rows hold residuals
    trace: Trace | None
    dropped: list[int]

    @classmethod
    def of(cls, data: Any, sample: Sample) -> "Tracer":
        single = is_fit(data) and members_of(data) is None and not sample.is_panel
        trace = trace_of(data) if single else None
        dropped = [] if trace is None else dropped_rows(results_of(data).model)
        return cls(sample.time, np.asarray(np.isfinite(sample.values).any(axis=1)), trace, dropped)

    @property
    def rows(self) -> Array:
        return np.arange(len(self.time.order))

    def __call__(self, columns: Array) -> Array:
        """From terms (rows, m) to what they add to the residuals (n, m)."""
        if self.trace is None:
            return columns[self.time.rows]
        given, traces = np.zeros((2, len(self.time.index), columns.shape[1]))
        given[self.time.order] = columns
        kept = np.delete(np.arange(len(given)), self.dropped)
        found = self.trace(given[kept])
        traces[kept[len(kept) - len(found) :]] = found
        return traces[self.time.positions] * self.seen[:, None]

    def response(self, column: Array) -> Array:
        """The trace (n) of a term that starts at `early`, from there on."""
        later = self(column[:, None])[self._early :, 0]
        known = np.flatnonzero(self.seen[self._early :])
        return np.interp(np.arange(len(self.seen)), known, later[known])

    @cached_property
    def _early(self) -> int:
        seen = np.flatnonzero(self.seen)
        return int(seen[len(seen) // 4])

    @property
    def early(self) -> int:
        """A row at which a filter has settled, and after which most of the sample lies."""
        return int(self.time.rows[self._early])

    @cached_property
    def echoes(self) -> bool:
        """Whether a regressor acts on later residuals too, as in a model with ARMA errors."""
        if self.trace is None:
            return False
        response = self.response(1.0 * (self.rows == self.early))
        return bool(np.abs(response[1:]).max() > REMOVED * abs(response[0]))

    @cached_property
    def differences(self) -> int:
        """The power of the lowest trend that the model's differences leave."""
        if not self.echoes:
            return 0
        trends = self(np.column_stack([shift(self.rows, 0, power) for power in range(3)]))
        left = np.abs(trends[self._early :]).mean(axis=0) > REMOVED
        return int(left.argmax()) if left.any() else len(left)
