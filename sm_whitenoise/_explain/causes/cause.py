"""What every cause offers: its p-value, its gain, the changes that it proposes, and its picture."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from ..._stability.omitted import Omitted
from ..._util.arrays import Array, unit_peak
from ..._util.messages import label_text
from ..models.model import Model
from ..subject import Subject


@dataclass(frozen=True)
class Change:
    """The user's model with one change, and the words for it."""

    model: Model
    finding: str  # completes "The evidence points to"
    action: str
    series: int
    terms: Mapping[str, Array] = field(default_factory=dict)  # the regressors that it adds
    dates: Sequence[int] = ()  # rows of the sample, the one that the report names first
    starts_anew: bool = False  # whether it leaves the earlier rows to another regime


@dataclass(frozen=True)
class Picture:
    """The names of the columns tell how they are drawn."""

    table: pd.DataFrame
    label: str


class Cause(ABC):
    name: ClassVar[str]
    title: ClassVar[str]  # for a sentence, with a place for its date
    # Of the level. Most goes to the causes that are hardest to see (`causes.py named`).
    share: ClassVar[float]
    cyclical: ClassVar[bool] = False  # whether its blocks may act on few rows

    def __init__(self, subject: Subject) -> None:
        self.subject = subject

    @property
    def blocks(self) -> Mapping[Hashable, Array]:
        """Regressors (n, m) whose p-value is to come from the bootstrap."""
        return {}

    @abstractmethod
    def weighed(self, omitted: Omitted) -> "Evidence":
        """Its p-value, which is 1 if it cannot be tested or the model has its terms."""

    @abstractmethod
    def proposal(self, omitted: Omitted) -> "Proposal":
        """Asked only of a cause that has support."""

    def rival(self, omitted: Omitted) -> "Proposal | None":
        """What it sets against other causes that have support, though it has none itself."""
        return None

    def is_supported(self, evidence: "Evidence") -> bool:
        return evidence.certain or evidence.pvalue < self.share * self.subject.signif

    def picture(self, change: Change) -> Picture:
        """The residuals over time, with the omitted terms."""
        subject, sample = self.subject, self.subject.sample
        residuals = sample.values[:, change.series]
        columns = {"residual": residuals}
        if change.terms:
            # The lags have absorbed part of the terms, so those are fitted together with them.
            block = unit_peak(1.0 * subject.traced(change.terms))
            root = subject.projection.root * np.isfinite(residuals)
            both = np.hstack([block * root[:, None], subject.projection.basis])
            target = np.nan_to_num(residuals) * root
            slopes = np.linalg.lstsq(both.T @ both, both.T @ target, rcond=1e-12)[0]
            term = block @ slopes[: block.shape[1]]
            rest = np.where(root > 0, target - both @ slopes, np.nan) / np.where(root > 0, root, 1)
            term -= 0.0 if subject.lacks_constant else term.mean()
            columns = {"residual": rest + term, "term": term}
        label = f"Residual of {label_text(sample.names[change.series])}"
        return Picture(pd.DataFrame(columns, sample.time.labels), label)


@dataclass(frozen=True)
class Evidence:
    pvalue: float = 1.0
    series: int | None = None
    date: int | None = None
    certain: bool = False  # whether it has support whatever the p-value


@dataclass(frozen=True)
class Proposal:
    gain: float  # in BIC. It ranks the causes
    # Groups of changes of one size, the smallest first. A later group is tried if none passes.
    changes: Sequence[Sequence[Change]]
    precedence: int = 0  # a higher one comes first, whatever the gains
