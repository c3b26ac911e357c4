"""The model under examination (the "subject"), with the quantities that all causes share.

A "term" is a regressor that a remedy would add. It has a value for each of the user's periods,
oldest first. The sample has only n of those periods, because the model may use the first ones as
lags. A "row of the sample" counts among these n, and `sample.time.rows` gives its position among
the user's periods.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from .._adaptive import adaptive
from .._inference.call import Call
from .._input.sample import Sample
from .._input.time.seasons import USUAL_PERIODS
from .._regression.basis import orthonormal_basis, projected_out
from .._regression.design import Design
from .._regression.whitening import Whitening
from .._report.result import WhiteNoiseTestResults
from .._stability.projection import Projection
from .._stability.regression import Regression
from .._util.arrays import Array
from .._util.messages import format_label, format_names, format_row_label
from .._util.parallel import cached_property
from .events import detect_events
from .models import MIN_OBS_PER_COEFFICIENT, model_of
from .models.model import LONGEST_LAG, Model, redundant_columns, schwert_lags
from .models.panel import too_many_series_for_var
from .traces import FILTER_TOLERANCE, Tracer


class Subject:
    """The residuals and the model that `explain` examines."""

    def __init__(
        self, data: Any, call: Call, whiteness: WhiteNoiseTestResults, periods: Sequence[int] | None
    ) -> None:
        """Examine the user's input `data`, given the `call` that holds its residuals.

        `whiteness` is the result of `adaptive_test` on those residuals. `periods` are the seasonal
        periods that the user gave, if any.
        """
        sample = call.sample
        robust = not call.shared.predictable_median_reason  # whether to use Student t weights
        call.shared.free_copies()
        self._call = call
        self._periods = periods
        self.whiteness = whiteness
        self.signif = whiteness.signif
        self.sample = sample  # the residuals, or the data if no model was fitted
        self.regressors = shared_regressors(sample)
        self.tracer = Tracer(data, sample)  # passes a term through the model's filter
        self.model = model_of(data, sample)  # the specification that a remedy changes
        time = sample.time
        # If the seasonal period is unknown, the usual periods are tried.
        self.guessed_seasons = periods is None and time.times is None and not time.model_periods
        self.seasons = time.seasons(USUAL_PERIODS if self.guessed_seasons else periods)
        self.known_periods = [] if self.guessed_seasons else [x.period for x in self.seasons]
        # The outliers and abrupt level shifts.
        self.events = detect_events(sample, self.tracer, self.seasons, self.signif)
        # Overlapping observations are correlated, so only the commonest position in the cycle of
        # the horizon is used.
        positions = np.arange(len(sample.values)) % whiteness.horizon
        left_out = positions != np.bincount(positions, self.tracer.seen).argmax()
        if self.events and self.events.supported:
            left_out |= self.events.affected_periods
        # The regression of the residuals on a constant and the model's regressors, in which the
        # periods that are left out have the weight 0. The bootstrap tests start from it.
        self.regression = Regression.of(sample.values, self.regressors, robust, left_out)

    def test(self, sample: Sample) -> WhiteNoiseTestResults:
        """Apply the test that gave `whiteness` to other residuals."""
        return adaptive.run(self._call.on(sample), self._periods, self.whiteness.horizon)

    @cached_property
    def redundant(self) -> int:
        """Return how many of the model's own regressors are linear combinations of the others."""
        return redundant_columns(self.model.regressor_matrix())

    @cached_property
    def lacks_constant(self) -> bool:
        """Return whether the model lacks a constant or, if it takes differences, a drift.

        After d differences, time to the power d acts as the constant. It is lacking if its trace is
        not in the span of the regressors. The result is False if the regressors are not known.
        """
        if self.regressors is None or self.tracer.differences > 2:
            return False
        regressors = self.regressors[self.regression.present]
        if (np.ptp(regressors, axis=0) == 0)[regressors[0] != 0].any():
            return False
        constant = self.tracer((self.tracer.rows[:, None] + 1.0) ** self.tracer.differences)
        constant = constant[self.regression.present]
        unexplained = projected_out(constant, orthonormal_basis(regressors))
        return bool(np.linalg.norm(unexplained) > FILTER_TOLERANCE * np.linalg.norm(constant))

    @property
    def errors(self) -> Array:
        """Return the residuals (n, p), rescaled to avoid overflow, with 0 for unused values.

        Missing values and the periods of significant events are unused. The residuals are centred
        unless the model lacks a constant.
        """
        values = self.sample.values
        used = self.regression.used
        observed = np.isfinite(values) & used[:, None]
        errors = np.where(observed, values / np.fmax.reduce(np.abs(values), axis=0), 0.0)
        if not self.lacks_constant:  # raw data are not centred, and the series' gaps may differ
            errors -= errors.sum(axis=0) / np.maximum(observed.sum(axis=0), 1)
            errors *= observed
        return errors

    @cached_property
    def projection(self) -> Projection:
        """Return the unweighted least-squares projection of the residuals on the regressors.

        Robust weights from a model that lacks a term would downweight the very observations
        that reveal that term.
        """
        root_weights = 1.0 * self.regression.used
        errors = self.errors
        regressors = self.regressors
        if regressors is None or not (self.lacks_constant or self.tracer.trace):
            regressors = np.column_stack([np.ones(len(errors)), self.regression.regressors])
        whitening = Whitening.of(errors, root_weights)
        # A component takes the harmonic mean of its series' coverage.
        coverage = np.append(1 / (1 / self.coverage @ whitening.axes**2), self.coverage)
        projection = Projection.of(errors, regressors, root_weights, whitening)
        return replace(projection, coverage=coverage)

    @cached_property
    def coverage(self) -> Array:
        """Return the share (p,) of the used periods in which each series is observed."""
        used = self.regression.used
        return np.maximum(np.isfinite(self.sample.values[used]).sum(axis=0), 1) / used.sum()

    @cached_property
    def max_added_lags(self) -> int:
        """Return the most lags that a remedy may add.

        This is Schwert's rule, raised to one more than each short seasonal lag that was tested. It
        is at most `LONGEST_LAG`, and at most a quarter of the observations.
        """
        lags = [schwert_lags(self.sample.nobs)]
        lags += [lag + 1 for lag in self.whiteness.seasonal_lags if lag < LONGEST_LAG]
        return min(max(lags), LONGEST_LAG, self.sample.nobs // 4)

    @property
    def spare_coefficients(self) -> int:
        """Return how many more coefficients each equation may have."""
        return self.sample.nobs // MIN_OBS_PER_COEFFICIENT - coefficients_per_equation(self.sample)

    @property
    def places(self) -> Array:
        """Return, for each row of the model's data, its position among the user's periods."""
        rows = self.tracer.rows
        return rows if len(self.model.data) == len(rows) else self.sample.time.rows

    def traces_of(self, terms: Mapping[str, Array]) -> Array:
        """Return the terms as they enter the residuals, after the model's filter: (n, terms)."""
        return self.tracer(np.column_stack(list(terms.values())))

    def loadings(self, terms: Mapping[str, Array]) -> Array:
        """Return the `Moments.loadings` of the residuals on all the terms together."""
        return self.projection.moments(self.traces_of(terms)).loadings(range(len(terms)))

    def with_unique_names(self, terms: Mapping[str, Array]) -> dict[str, Array]:
        """Return the terms as floats, with a number added to each name that is already in use."""
        taken = set(map(str, self.model.exog.columns))
        renamed = {}
        for name, column in terms.items():
            choices = [name, *(f"{name} ({i})" for i in range(2, len(taken) + 3))]
            free = next(choice for choice in choices if choice not in taken)
            renamed[free] = 1.0 * column
            taken.add(free)
        return renamed

    def with_terms(self, terms: Mapping[str, Array], model: Model | None = None) -> Model:
        """Return `model`, by default the subject's own, with the terms as further regressors."""
        model = model or self.model
        columns = {name: column[self.places] for name, column in terms.items()}
        return model.adding(pd.DataFrame(columns, model.data.index))

    def series_text(self, *series: int) -> str:
        """Return the names of the series with these indices, for use in a sentence."""
        names = [self.sample.names[j] for j in series]
        return ("series " if isinstance(names[0], Number) else "") + format_names(names, 3)

    def series_label(self, series: int) -> str:
        """Return the name of the series with this index, for use in a plot."""
        name = self.sample.names[series]
        return self.series_text(series) if isinstance(name, Number) else format_label(name)

    def date_text(self, *rows: int) -> str:
        """Return the dates of these rows of the sample, for use in a sentence."""
        *earlier, last = (format_row_label(self.sample.time.label(row)) for row in rows)
        return f"{', '.join(earlier)} and {last}" if earlier else last


def design_of(sample: Sample) -> Design | None:
    """Return the regressors that describe the model best, or None if they are not known."""
    return sample.common_design or sample.original_design or sample.design


def shared_regressors(sample: Sample) -> Array | None:
    """Return the regressors (n, k) to use for all equations, or None for a constant alone."""
    design = design_of(sample)
    if design is None or design.is_joint:
        return None
    if design.is_shared:
        return design.regressors
    # Each fit of a list has its own regressors. Those that are identical in all fits are always
    # kept. The others, such as each series' own lags, are pooled and used in every equation, but
    # only if they are few and no value is missing.
    by_series = design.regressors
    n, p, _ = by_series.shape
    observed = np.isfinite(sample.values)
    complete = by_series[observed.all(axis=1)]
    common = (complete == complete[:, :1]).all(axis=(0, 1)) & bool(len(complete))
    columns = [np.ones(n), by_series[np.arange(n), observed.argmax(axis=1)][:, common]]
    if not (sample.has_gaps or too_many_series_for_var(n, p * int(np.sum(~common)))):
        columns.append(by_series[:, :, ~common].reshape(n, -1))
    return np.column_stack(columns)


def coefficients_per_equation(sample: Sample) -> int:
    """Return the number of estimated coefficients in each equation."""
    design = design_of(sample)
    if design is None:
        return 1
    return round(design.per_equation)
