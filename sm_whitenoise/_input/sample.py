"""The one type that every test reads."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._kernels.design import Design, Dynamics
from .._util.typing import Array

MIN_ROWS = 5
VALIDATED_LEVERAGE = 0.4  # the most regressors a row in `calibration.py var`


@dataclass(frozen=True)
class Sample:
    """Checked values, oldest row first, and what was estimated to get them."""

    values: Array  # float64, read-only, NaN in the gaps
    names: tuple[Hashable, ...]
    source: str = "data"
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    design: Design | None = None
    dynamics: Dynamics | None = None  # if the model can be simulated
    dynamic_parameters: int = 0  # what a portmanteau test loses in degrees of freedom
    centred_covariance: bool = True  # a VECM's own portmanteau test does not centre it
    observed: Array | None = None  # the data before any regression, to find stale prices in
    own_design: Design | None = None  # the fit's regressors, if a refit may not use them all
    time: pd.Index | None = None  # the dates, in order
    labels: pd.Index | None = None  # of each row: its time, or else the user's label
    standardised: bool = False  # whether a model of the volatility was divided out

    def __post_init__(self) -> None:
        view = self.values.view()  # the array may be the caller's
        view.flags.writeable = False
        object.__setattr__(self, "values", view)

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


def check_leverage(sample: Sample) -> Sample:
    """Add a doubt if the fit has more regressors than the simulations covered."""
    # A constant and a trend are not counted against the limit.
    if sample.regressors - 2 <= VALIDATED_LEVERAGE * sample.nobs:
        return sample
    doubt = (
        f"The fit has {sample.regressors / sample.nobs:.2f} regressors for each row, and the "
        f"level of the tests was validated up to {VALIDATED_LEVERAGE}. Use fewer lags or "
        "regressors, or more rows."
    )
    return replace(sample, doubts=(*sample.doubts, doubt))


def listing(names: Sequence[Hashable], most: int = 6) -> str:
    """Quote the first few names, and count the rest."""
    text = ", ".join(repr(n.item() if isinstance(n, np.generic) else n) for n in names[:most])
    return text + (f" and {len(names) - most} more" if len(names) > most else "")


def chosen(names: Sequence[Hashable], mask: ArrayLike) -> list[Hashable]:
    return [names[j] for j in np.flatnonzero(mask).tolist()]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def check_rows(rows: int) -> None:
    if rows < MIN_ROWS:
        raise ValueError(
            f"Too few rows: found {rows} with data, and a test needs at least {MIN_ROWS}. "
            "Time runs down the rows, so transpose data that have it in the columns."
        )


def inner_rows(present: ArrayLike) -> slice:
    """From the first row that is present to the last."""
    rows = np.flatnonzero(present)
    check_rows(len(rows))
    return slice(rows[0], rows[-1] + 1)
