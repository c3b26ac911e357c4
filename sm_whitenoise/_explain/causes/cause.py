"""The interface of a cause: its p-value, its proposed changes to the model, and its plot.

The "gain" of a change is the amount by which it lowers BIC (equation 23 of the method page).
The argument `omitted` holds the wild bootstrap tests of a break and of the `blocks` of all causes.
A cause is "supported" if it passes `Cause.is_supported`.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from ..._stability.omitted import OmittedTermTests
from ..._util.arrays import Array, scaled_by_max_abs
from ..models.model import Model
from ..subject import Subject

# A table, whose column names tell `draw_evidence` which plot to draw, and the label of the
# vertical axis.
PlotData = tuple[pd.DataFrame, str]


@dataclass(frozen=True)
class Change:
    """The user's model with one change, and the sentences that describe the change."""

    model: Model
    finding: str  # completes the sentence "The evidence points to ..."
    action: str  # the instruction to the user, with no full stop
    series: int  # the most affected series
    terms: Mapping[str, Array] = field(default_factory=dict)  # the added regressors, by name
    dates: Sequence[int] = ()  # rows of the sample, starting with the date to report
    latest_regime_only: bool = False  # whether the model is fitted only to the latest regime


class Cause(ABC):
    """One possible reason why the residuals of `subject` are not white noise."""

    name: ClassVar[str]  # the value of `Explanation.cause`
    title: ClassVar[str]  # the cause in a few words, perhaps with the placeholder {date}
    # The share of the significance level at which the cause is tested. The causes that are hardest
    # to detect get the largest shares (see `named` in benchmarks/causes.py). The shares sum to more
    # than 1, but the tests overlap, and a cause is reported only if its remedy improves the model.
    share: ClassVar[float]
    cyclical: ClassVar[bool] = False  # whether its blocks are seasonal; see `OmittedTermTests`

    def __init__(self, subject: Subject) -> None:
        self.subject = subject

    @property
    def blocks(self) -> Mapping[Hashable, Array]:
        """Return the named blocks of regressors (n, m) that the bootstrap is to test."""
        return {}

    @abstractmethod
    def evidence(self, omitted: OmittedTermTests) -> "Evidence":
        """Test for this cause. The p-value is 1 if it is untestable or already in the model."""

    @abstractmethod
    def proposal(self, omitted: OmittedTermTests) -> "Proposal":
        """Return the changes that would remedy this cause. Call it only for a supported cause."""

    def rival_proposal(self) -> "Proposal | None":
        """Return a proposal for this cause although it is not supported, or None.

        The proposal is ranked only if it gains more than those of all the supported causes.
        """
        return None

    def is_supported(self, evidence: "Evidence") -> bool:
        """Return whether the cause is certain, or significant at its share of `signif`.

        With a horizon of h, the evidence comes from one of h subsamples. To overrule a white-noise
        test that saw several of them and did not reject, it must be h times as strong.
        """
        whiteness = self.subject.whiteness
        subsamples = 1 if whiteness.conclusion == "reject" else whiteness.horizon
        return evidence.certain or subsamples * evidence.pvalue < self.share * self.subject.signif

    def plot_data(self, change: Change) -> PlotData:
        """Return the residuals of the affected series over time, and their fit on the new terms."""
        table, label = residual_plot(self.subject, change.series)
        if change.terms:
            # The curve describes the residuals as they are. It is smaller than the estimated
            # terms, because the model's lags have absorbed part of those.
            block = scaled_by_max_abs(1.0 * self.subject.traces_of(change.terms))
            design = np.column_stack([np.ones(len(block)), block])
            observed = table["residual"].notna().to_numpy()
            slopes = np.linalg.lstsq(design[observed], table["residual"][observed], rcond=None)[0]
            table["term"] = np.where(observed, design @ slopes, np.nan)
        return table, label


def residual_plot(subject: Subject, series: int) -> PlotData:
    """Return the residuals of one series over time."""
    table = pd.DataFrame({"residual": subject.sample.values[:, series]}, subject.sample.time.labels)
    return table, f"Residual of {subject.series_label(series)}"


@dataclass(frozen=True)
class Evidence:
    """The result of the test for one cause."""

    pvalue: float = 1.0
    series: int | None = None  # the most affected series
    date: int | None = None  # the row of the sample at which a break or an outlier occurs
    certain: bool = False  # whether the cause is supported whatever its p-value


@dataclass(frozen=True)
class Proposal:
    """The changes that would remedy one cause, and the values by which the cause is ranked."""

    gain: float  # the estimated fall in BIC
    # Groups of changes of about the same size, the smallest first. A group is fitted only if no
    # earlier group removes the rejection.
    changes: Sequence[Sequence[Change]]
    # A higher precedence ranks first, whatever the gains. It is 2 for outliers and abrupt level
    # shifts, and 1 for a seasonal pattern that is clearly deterministic.
    precedence: int = 0
