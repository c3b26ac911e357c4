"""What every cause is told of the model that is being explained."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._input.sample import Sample
from .._input.time.seasons import USUAL_PERIODS, Season
from .._regression.design import orthonormal, projected_out
from .._regression.whitening import Whitening
from .._report.result import WhiteNoiseTestResults
from .._stability.projection import Projection
from .._stability.regression import Regression
from .._util.arrays import Array
from .._util.messages import listing, row_text
from .events import Events, events_of
from .models import ROWS_FOR_A_COEFFICIENT, model_of
from .models.model import Model, schwert_lags
from .models.panel import are_many
from .traces import REMOVED, Tracer

_FARTHEST_REACH = 26  # a day of hours and two more. A later round can go further


@dataclass(frozen=True)
class Subject:
    sample: Sample
    whiteness: WhiteNoiseTestResults
    test: Callable[[Sample], WhiteNoiseTestResults]  # the same test, for other residuals
    model: Model
    tracer: Tracer
    seasons: list[Season]
    guessed_seasons: bool  # whether nothing tells the season, so that the usual ones are tried
    events: Events | None
    regression: Regression  # with a constant, and without the rows of supported events

    @classmethod
    def of(
        cls,
        data: Any,
        sample: Sample,
        whiteness: WhiteNoiseTestResults,
        test: Callable[[Sample], WhiteNoiseTestResults],
        periods: tuple[int, ...] | None,
        robust: bool,
    ) -> "Subject":
        time, tracer = sample.time, Tracer.of(data, sample)
        guessed = periods is None and time.times is None and not time.model_periods
        seasons = time.seasons(USUAL_PERIODS if guessed else periods)
        events = events_of(sample, tracer, seasons, whiteness.signif)
        left_out = events.touched if events and events.supported else None
        regression = Regression.of(sample.values, shared_regressors(sample), robust, left_out)
        model = model_of(data, sample)
        return cls(sample, whiteness, test, model, tracer, seasons, guessed, events, regression)

    @property
    def signif(self) -> float:
        return self.whiteness.signif

    @cached_property
    def lacks_constant(self) -> bool:
        """Whether a constant, or after differences a drift, would be new to the model."""
        regressors = shared_regressors(self.sample)
        if regressors is None or self.tracer.differences > 2:
            return False
        present = self.regression.present
        constant = self.tracer((self.tracer.rows[:, None] + 1.0) ** self.tracer.differences)[
            present
        ]
        if (np.ptp(regressors[present], axis=0) == 0)[regressors[present][0] != 0].any():
            return False
        rest = projected_out(constant, orthonormal(regressors[present]))
        return bool(np.linalg.norm(rest) > REMOVED * np.linalg.norm(constant))

    @property
    def _regressors(self) -> Array:
        regressors = shared_regressors(self.sample)
        if regressors is None or not (self.lacks_constant or self.tracer.trace):
            return np.column_stack([np.ones(len(self.sample.values)), self.regression.regressors])
        return regressors

    @property
    def errors(self) -> Array:
        """The residuals (n, p) in safe units, and 0 in the gaps and the rows of outliers."""
        values, used = self.sample.values, self.regression.used
        seen = np.isfinite(values) & used[:, None]
        errors = np.where(seen, values / np.fmax.reduce(np.abs(values), axis=0), 0.0)
        if not self.lacks_constant:  # data are not centred, and each series may have its own rows
            errors -= errors.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
            errors *= seen
        return errors

    @cached_property
    def projection(self) -> Projection:
        """The residuals on the model's own regressors, by least squares.

        Weights from a model that lacks a term would turn down the very rows that show it.
        """
        return self.weighted(1.0 * self.regression.used)

    def weighted(self, root: Array) -> Projection:
        errors = self.errors
        return Projection.of(errors, self._regressors, root, Whitening.of(errors, root))

    @cached_property
    def reach(self) -> int:
        """The most lags that a remedy may add: Schwert's number, or enough for a short season."""
        lags = [schwert_lags(self.sample.nobs)]
        lags += [lag + 1 for lag in self.whiteness.seasonal_lags if lag < _FARTHEST_REACH]
        return min(max(lags), _FARTHEST_REACH, self.sample.nobs // 4)

    @property
    def room(self) -> int:
        """The coefficients that an equation may still gain."""
        return self.sample.nobs // ROWS_FOR_A_COEFFICIENT - coefficients(self.sample)

    @property
    def places(self) -> Array:
        """Where the rows of the model's data stand among those of the terms."""
        rows = self.tracer.rows
        return rows if len(self.model.data) == len(rows) else self.sample.time.rows

    def traced(self, terms: Mapping[str, Array]) -> Array:
        return self.tracer(np.column_stack(list(terms.values())))

    def named_anew(self, terms: Mapping[str, Array]) -> dict[str, Array]:
        """The terms under names that the model does not use."""
        taken, named = set(map(str, self.model.exog.columns)), {}
        for name, column in terms.items():
            choices = [name, *(f"{name} ({i})" for i in range(2, len(taken) + 3))]
            free = next(choice for choice in choices if choice not in taken)
            named[free] = 1.0 * column
            taken.add(free)
        return named

    def with_terms(self, terms: Mapping[str, Array], model: Model | None = None) -> Model:
        model = model or self.model
        columns = {name: column[self.places] for name, column in terms.items()}
        return model.adding(pd.DataFrame(columns, model.data.index))

    def series_text(self, *series: int) -> str:
        return listing([self.sample.names[j] for j in series], 3)

    def date_text(self, *rows: int) -> str:
        *earlier, last = (row_text(self.sample.time.label(row)) for row in rows)
        return f"{', '.join(earlier)} and {last}" if earlier else last


def shared_regressors(sample: Sample) -> Array | None:
    """The regressors (n, k) that all equations have. None stands for a constant alone."""
    design = sample.common_design or sample.own_design or sample.design
    if design is None or design.layout == "joint":
        return None
    if design.layout == "shared":
        return design.regressors
    # A short list of fits gets the regressors of all. A long one keeps those that agree.
    each, complete = design.regressors, np.isfinite(sample.values).all(axis=1)
    common = (each[complete] == each[complete, :1]).all(axis=(0, 1)) & complete.any()
    first = np.isfinite(sample.values).argmax(axis=1)
    columns = [np.ones(len(each)), each[np.arange(len(each)), first][:, common]]
    if not (sample.has_gaps or are_many(len(each), len(sample.names) * int(np.sum(~common)))):
        columns.append(each[:, :, ~common].reshape(len(each), -1))
    return np.column_stack(columns)


def coefficients(sample: Sample) -> int:
    """Their number in each equation."""
    design = sample.common_design or sample.own_design or sample.design
    if design is None:
        return 1
    return round(
        design.regressors.shape[-1] / (len(sample.names) if design.layout == "joint" else 1)
    )
