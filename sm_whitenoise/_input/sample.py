"""Define `Sample`, which every test reads, and `Extract`, which is a sample before its checks.

Throughout, n is the number of periods and p the number of series. A gap is a missing value, which
is kept as NaN so that the lags stay aligned. A *corrected* test corrects for the estimation of the
model, which it does by estimating the coefficients of `design` again.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TypeVar

import numpy as np

from .._regression.design import Design
from .._regression.dynamics import Dynamics
from .._util.arrays import Array
from .._util.errors import ShortSampleError
from .._util.messages import NO_REMARKS, Remarks, names_where
from .._util.parallel import cached_property
from .time.timeline import Timeline

MIN_ROWS = 5
# The largest mean leverage, or number of regressors per observation, at which
# `benchmarks/calibration.py var` checks the size of the tests.
VALIDATED_LEVERAGE = 0.4
_Sample = TypeVar("_Sample", bound="Sample")
Columns = tuple[Array, Sequence[Hashable]]  # values (n, columns), and the name of each column


class ErrorKind(IntEnum):
    """What the tested values are. A list of fits has the last of its members' kinds."""

    STATIC = 0  # data, or the residuals of a regression on exogenous variables
    FILTERED = 1  # residuals that depend on earlier outcomes
    STANDARDISED = 2  # residuals that were divided by a fitted volatility
    DISCRETE = 3  # residuals whose shape depends on the forecast, as after a GLM or regime switches

    @classmethod
    def filtered_if(cls, has_dynamics: object) -> "ErrorKind":
        return cls.FILTERED if has_dynamics else cls.STATIC


@dataclass(frozen=True)
class Sample:
    """The checked series to be tested, oldest first, and what was estimated to obtain them."""

    values: Array  # (n, p): the data or residuals to test; float64, read-only, NaN where missing
    outcome: Array  # (n, p): the data, or the model's dependent variables
    names: tuple[Hashable, ...]  # the name of each series
    time: Timeline
    model: str = ""  # the name of the fitted model, or "" for a table
    remarks: Remarks = NO_REMARKS  # the notes and warnings for the user

    # The regressors.
    design: Design | None = None  # the regressors with which a test may re-estimate the model
    original_design: Design | None = None  # the fit's original regressors, if `design` lacks some
    # The regressors with which `explain` describes the model. It prefers them to the two designs
    # above, which may be None or, as for a VARMAX, differ between the equations.
    common_design: Design | None = None
    exog_names: tuple[str, ...] = ()  # the names of a table's regressors, after the constant
    # How many of `exog_names` were not passed, but were detected as removed beforehand.
    n_removed_terms: int = 0
    is_panel: bool = False  # whether the series are the entities of one panel regression
    # (n, p): the change in a panel's fitted values if its common slopes are re-estimated by GLS.
    # A corrected test subtracts it from the residuals.
    slope_correction: Array | None = None

    # The dynamics.
    dynamics: Dynamics | None = None  # the autoregression, if the model can be simulated
    dynamic_parameters: int = 0  # the degrees of freedom that a portmanteau test loses
    # The number of coefficients on regressors whose values show them to be lags of the outcome.
    lagged_regressors: int = 0

    # The errors.
    errors: ErrorKind = ErrorKind.STATIC
    # Whether the portmanteau test centres the residual covariance. A VECM's own test does not.
    centred_covariance: bool = True
    # Whether outliers ruled out re-estimation, but may be two genuine shocks that are adjacent by
    # chance. A corrected test then puts a floor under its p-value.
    has_adjacent_outliers: bool = False
    # Whether a test that cannot handle missing values may drop the empty periods.
    may_drop_gaps: bool = False

    def __post_init__(self) -> None:
        view = self.values.view()  # the array may be the caller's, which must stay writeable
        view.flags.writeable = False
        object.__setattr__(self, "values", view)

    @property
    def source(self) -> str:
        """Return a phrase that says what is tested, for reports."""
        if self.model:
            return f"residuals of {self.model}"
        return "data net of exog" if len(self.exog_names) > self.n_removed_terms else "data"

    @property
    def filtered(self) -> bool:
        """Return whether a residual depends on more than its own period's outcome.

        Repeated outcomes are then never masked as stale prices.
        """
        return self.errors is not ErrorKind.STATIC

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values.min()))

    @cached_property
    def nobs(self) -> int:
        """Return the number of periods in which at least one series is observed."""
        if not self.has_gaps:
            return len(self.values)
        return int(np.isfinite(self.values).any(axis=1).sum())

    @property
    def regressors(self) -> float:
        """Return the number of regressors per equation: k, or k / p for the joint layout."""
        return self.design.per_equation if self.design else 0.0

    @property
    def lag_parameters(self) -> int:
        """Return the number of dynamic parameters, as the model states them or as detected."""
        return max(self.dynamic_parameters, self.lagged_regressors)

    def select_series(self: _Sample, kept: Array) -> _Sample:
        """Return the series that the mask `kept` (p,) marks. The sample must not be a VAR's."""
        correction = self.slope_correction
        return replace(
            self,
            values=self.values[:, kept],
            outcome=self.outcome[:, kept],
            names=tuple(names_where(self.names, kept)),
            design=self.design and self.design.select_series(kept),
            original_design=self.original_design and self.original_design.select_series(kept),
            slope_correction=None if correction is None else correction[:, kept],
        )

    @property
    def testable_series(self) -> Array:
        """Return which series (p,) vary, and have more observations than their regression needs."""
        varies = np.fmax.reduce(self.values, axis=0) > np.fmin.reduce(self.values, axis=0)
        return varies & (np.isfinite(self.values).sum(axis=0) > self.regressors + 2)

    def with_remarks(self: _Sample, remarks: Remarks) -> _Sample:
        """Return the sample with these notes and warnings added."""
        return self if remarks == NO_REMARKS else replace(self, remarks=self.remarks + remarks)

    def select_periods(self: _Sample, rows: slice | Array, time: Timeline | None = None) -> _Sample:
        """Return the selected periods, with `time` as their timeline if that is given.

        The `dynamics` are not subset, so the sample must have none.
        """
        return replace(
            self,
            values=self.values[rows],
            outcome=self.outcome[rows],
            time=time or self.time[rows],
            design=self.design and self.design[rows],
            original_design=self.original_design and self.original_design[rows],
            common_design=self.common_design and self.common_design[rows],
            slope_correction=None if self.slope_correction is None else self.slope_correction[rows],
        )


def check_enough_observations(nobs: int) -> None:
    """Raise an error if there are too few observations for any test."""
    if nobs < MIN_ROWS:
        raise ShortSampleError(
            f"Too few observations: found {nobs} with data, and a test needs at least {MIN_ROWS}. "
            "Time runs down the rows, so transpose data that have it in the columns."
        )


@dataclass(frozen=True)
class Extract(Sample):
    """A sample as an adapter extracts it, with the fields that only the checks need.

    Its rows are in the user's order until `sorted_by_time` sorts them.
    """

    inputs: tuple[Columns, ...] = ()  # a model's data: the outcome, then any regressors
    dropped: Sequence[int] = ()  # the positions of the rows that the model dropped as missing
    # The next two keep the model's own rows, which `in_periods` rearranges. They are the factor by
    # which a weighted regression multiplies each row, and what instruments leave of the regressors.
    root_weights: Array | None = None
    first_stage_errors: Array | None = None
    depends_on_order: bool = False  # whether the estimates depend on the order of the observations
    largest_root: float = 0.0  # the largest modulus of the autoregressive roots; 1 is a unit root
    # (n,): True where a Kalman filter's forecast variance is unusually large, as at its start.
    transient: Array | None = None
    # For parameters that were not estimated on this sample, their variance over the variance of
    # estimates from this sample. Otherwise 0, except that an AutoReg always has at least 1.
    external_variance: float = 0.0
    # Whether the residuals of a correct model are known to be white noise.
    white_if_correct: bool = True

    def in_periods(self, rows: Array) -> Array:
        """Return the model's `rows` in the order of the sample, with 0 where it dropped a row."""
        restored = np.zeros((len(self.time.index), *rows.shape[1:]))
        restored[np.delete(np.arange(len(restored)), list(self.dropped))] = rows
        return restored[self.time.positions]
