"""The one type that every test reads.

What an adapter takes from the user's object, before any check.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from .._regression.design import Design, Dynamics
from .._util.arrays import Array
from .._util.messages import NOTHING, Remarks, chosen
from .time.timeline import Timeline

MIN_ROWS = 5
VALIDATED_LEVERAGE = 0.4  # the most regressors a row in `calibration.py var`
_Sample = TypeVar("_Sample", bound="Sample")
Columns = tuple[Array, Sequence[Hashable]]


@dataclass(frozen=True)
class Sample:
    """Checked values, oldest row first, and what was estimated to get them."""

    values: Array  # (n, p), float64, read-only, NaN in the gaps
    outcome: Array  # (n, p): the data, or what the model explains
    names: tuple[Hashable, ...]
    time: Timeline
    model: str = ""  # the name of the fit that left these residuals
    remarks: Remarks = NOTHING
    design: Design | None = None
    own_design: Design | None = None  # the fit's regressors, if a refit may not use them all
    # What all equations have in common, for `explain`, where the two above do not tell it.
    common_design: Design | None = None
    exog_names: tuple[str, ...] = ()  # of the user's regressors of data, which follow a constant
    taken_out: int = 0  # how many of those were not given, but found to have been taken out
    dynamics: Dynamics | None = None  # if the model can be simulated
    dynamic_parameters: int = 0  # what a portmanteau test loses in degrees of freedom
    # The coefficients of regressors that were recognised as lags of the outcome by their values.
    lagged_regressors: int = 0
    is_panel: bool = False  # whether the series are the entities of one panel regression
    # (n, p): what a corrected test subtracts from a panel's residuals for its common slopes
    slope_correction: Array | None = None
    filtered: bool = False  # whether a residual depends on earlier outcomes, or a volatility
    centred_covariance: bool = True  # a VECM's own portmanteau test does not centre it
    standardised: bool = False  # whether a model of the volatility was divided out
    outliers_meet: bool = False  # whether large shocks that met may be why there is no refit
    discrete: bool = False  # whether the outcome is a count, or switches between regimes
    may_drop_gaps: bool = False  # whether a test that takes no gaps may join the rows around them

    def __post_init__(self) -> None:
        view = self.values.view()  # the array may be the caller's
        view.flags.writeable = False
        object.__setattr__(self, "values", view)

    @property
    def source(self) -> str:
        if self.model:
            return f"residuals of {self.model}"
        return "data net of exog" if len(self.exog_names) > self.taken_out else "data"

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values.min()))

    @cached_property
    def nobs(self) -> int:
        """The number of rows that hold any data."""
        if not self.has_gaps:
            return len(self.values)
        return int(np.isfinite(self.values).any(axis=1).sum())

    @property
    def regressors(self) -> float:
        """The number of regressors for each equation."""
        if self.design is None:
            return 0.0
        shared_by = self.values.shape[1] if self.design.layout == "joint" else 1
        return self.design.regressors.shape[-1] / shared_by

    @property
    def lag_parameters(self) -> int:
        """The number of dynamic parameters, whether the model states them or they were found."""
        return max(self.dynamic_parameters, self.lagged_regressors)

    def without_notes(self: _Sample, *beginnings: str) -> _Sample:
        notes = tuple(text for text in self.remarks.notes if not text.startswith(beginnings))
        return replace(self, remarks=replace(self.remarks, notes=notes))

    def on_series(self: _Sample, kept: Array) -> _Sample:
        """Return the series that `kept` marks. The sample must have no `dynamics`."""
        design = self.design
        if design and design.layout != "shared":
            design = replace(design, regressors=design.regressors[:, kept])
        names = tuple(chosen(self.names, kept))
        values, outcome = self.values[:, kept], self.outcome[:, kept]
        return replace(self, values=values, outcome=outcome, names=names, design=design)

    def saying(self: _Sample, remarks: Remarks) -> _Sample:
        return self if remarks == NOTHING else replace(self, remarks=self.remarks + remarks)

    def on_rows(self: _Sample, rows: slice | Array, time: Timeline | None = None) -> _Sample:
        """Some rows of the sample. It must have no `dynamics`, which need them all."""
        return replace(
            self,
            values=self.values[rows],
            outcome=self.outcome[rows],
            time=time or self.time[rows],
            design=self.design and self.design[rows],
            own_design=self.own_design and self.own_design[rows],
            common_design=self.common_design and self.common_design[rows],
            slope_correction=None if self.slope_correction is None else self.slope_correction[rows],
        )


def check_rows(rows: int) -> None:
    if rows < MIN_ROWS:
        raise ValueError(
            f"Too few rows: found {rows} with data, and a test needs at least {MIN_ROWS}. "
            "Time runs down the rows, so transpose data that have it in the columns."
        )


@dataclass(frozen=True)
class Extract(Sample):
    """A sample with its rows as they were given, and what only the checks need to know."""

    inputs: tuple[Columns, ...] = ()  # a model's data: the outcome, then any regressors
    dropped: Sequence[int] = ()  # the positions of the rows that the model left out
    sequential: bool = False  # whether the model depends on the order of its rows
    largest_root: float = 0.0
    transient: Array | None = None  # rows that a filter forecasts badly, as at its start
    # If the parameters come from elsewhere, their variance over that of a fit to these rows.
    external_variance: float = 0.0
    trusted: bool = True  # whether the residuals of a correct model are known to be white
