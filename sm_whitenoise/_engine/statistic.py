"""A statistic, and the batch of samples that it takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from .._kernels.regression.design import Design, with_constant
from .._kernels.regression.imputation import has_partial_rows, imputed
from .._kernels.regression.signs import Signs, signs_of
from .._kernels.regression.whiten import whitened
from .._util.typing import Array

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Batch:
    """The user's sample (n, p), or simulated ones (samples, n, p), and the work they share."""

    values: Array
    design: Design | None
    robust: bool = True  # False keeps the size of each row, as least squares does
    pooled: bool = False  # whether the first sample's variance serves all
    # If values were imputed, `Imputation.missing_variance`. The series are then standardised.
    missing_variance: Array | None = None
    _done: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def once(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        if key not in self._done:
            self._done[key] = compute()
        return self._done[key]

    def signs(self, rescale: bool = True, robust: bool = True) -> Signs:
        if self.robust and not robust:
            return self.least_squares().signs(rescale)
        return self.once(("signs", rescale), lambda: self._signs(rescale))

    def _signs(self, rescale: bool) -> Signs:
        if self.missing_variance is None:
            return signs_of(self.values, self.design, rescale=rescale, robust=self.robust)
        signs = signs_of(self.values, self.design, rescale=False, robust=self.robust)
        return replace(signs, missing_variance=self.missing_variance)

    def completed(self, robust: bool = True) -> "Batch":
        """Return the sample with each missing value imputed from the same period.

        With ``robust=False`` it is centred, and will be fitted, by least squares.
        """
        robust = robust and self.robust
        if not self.once(
            "partial", lambda: self.values.ndim == 2 and has_partial_rows(self.values)
        ):
            return self if robust else self.least_squares()
        return self.once(("completed", robust), lambda: self._imputed(robust))

    def _imputed(self, robust: bool) -> "Batch":
        signs, observed, design = self.signs(), np.isfinite(self.values), self.design
        shared = design.regressors if design and design.layout == "shared" else self.values[:, :0]
        found = imputed(
            signs, observed, with_constant(shared, np.asarray(observed.any(axis=1))), robust
        )
        if design and design.layout == "joint":  # common coefficients depend on the units
            design = replace(design, regressors=design.regressors / signs.scale[:, None])
        return Batch(found.values, design, robust, missing_variance=found.missing_variance)

    def least_squares(self) -> "Batch":
        """The same samples, with every row at its own size."""
        return (
            self.once("least squares", lambda: replace(self, robust=False)) if self.robust else self
        )

    def white_signs(self) -> Signs:
        """Shared regressors whiten quickly, and long data could not afford to keep a copy."""
        signs = self.signs()
        if signs.layout == "shared":
            return whitened(signs, self.values, self.design)
        return self.once("white", lambda: whitened(signs, self.values, self.design))


@dataclass(frozen=True)
class Scores:
    """Standardised values (..., count), and their skewness under the null."""

    z: Array
    skewness: Array | float = 0.0
    unexplained: Array | float = 1.0  # the share of each lag that the regressors leave

    def with_z(self, z: Array) -> "Scores":
        return replace(self, z=z)


class Statistic(ABC):
    """The observed value and the simulated ones come from the same `scores`."""

    simulated = True  # False if fitting a VAR gives it no bias to simulate

    @abstractmethod
    def scores(self, batch: Batch) -> Scores:
        """The scores of every sample in the batch."""

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        """z less what estimation adds, in closed form. `bias` is `fitted_bias`, or 0."""
        return scores.z
