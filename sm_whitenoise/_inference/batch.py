"""A statistic, and the batch of samples that it takes.

What several steps of one call need, each computed once.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._input.sample import Sample
from .._input.ties import coarse_columns, crowded_columns, stale_entries, stale_rows
from .._regression.design import Design, with_constant
from .._regression.imputation import has_partial_rows, imputed
from .._regression.robust import Signs, signs_of
from .._regression.whitening import whitened
from .._util.arrays import Array
from .._util.limits import check_memory
from .._util.messages import NOTHING, Remarks, note
from .._util.parallel import one_blas_thread
from .predictable_median import SHARE_OF_SERIES, tied_series, why_signs_mislead
from .var_bias import MatchedModel, matched_model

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


class Shared:
    """The user's sample in the forms that statistics take, and the matched model."""

    def __init__(self, sample: Sample, nlags: int, seed: int, coarse: bool | None = None) -> None:
        self.coarse = _is_coarse(sample) if coarse is None else coarse
        self._sample, self._nlags, self._seed = sample, nlags, seed

    def forget(self) -> None:
        """Free the copies of the data. They are made again if a later step needs them."""
        for name in ("whole", "_without_stale_values"):
            self.__dict__.pop(name, None)

    @cached_property
    def whole(self) -> Batch:
        return self._batch(self._sample.values)

    def _batch(self, values: Array) -> Batch:
        n, k = len(self._sample.values), self._sample.regressors
        check_memory(6.0 * n * k, f"Refitting {n:,} rows", "Use fewer rows, or a smaller model.")
        return Batch(values, self._sample.design, robust=not self.coarse)

    def observed(self) -> tuple[Batch, Remarks]:
        """The sample, with stale prices made gaps: they have no direction to predict."""
        if self.coarse:
            return self.whole, note(
                "The outcome takes few values, so rows keep their size and are not cut to signs."
            )
        return self._without_stale_values

    @cached_property
    def _without_stale_values(self) -> tuple[Batch, Remarks]:
        values, remarks = _moving(self._sample, self._nlags)
        return self.whole if values is self._sample.values else self._batch(values), remarks

    @cached_property
    def tied(self) -> Array:
        return tied_series(self._sample)

    @cached_property
    def signs_mislead(self) -> str:
        """Why signs would answer another question than that of correlation, if they would."""
        return why_signs_mislead(self._sample, self.tied, lambda: self.observed()[0].signs())

    @cached_property
    def pairs_mislead(self) -> str:
        """The same for the signs of single pairs. On sparse data, which no fit has touched, these
        hold their level, and have far more power than the values.
        """
        sample = self._sample
        if self.signs_mislead and not (sample.model or sample.design):
            crowding = crowded_columns(sample.values)
            if crowding.sparse.any() and not crowding.echoing.any():
                return ""
        return self.signs_mislead

    @property
    def unweighted(self) -> Batch:
        """Every value at its own size. To make gaps of ties would select on the outcome."""
        return self.whole.least_squares()

    @cached_property
    def model(self) -> MatchedModel:
        """A model to simulate, whose fits resemble the user's."""
        assert self._sample.dynamics is not None
        with one_blas_thread():
            return matched_model(self._sample.dynamics, self.whole.signs(), self._seed)


def _is_coarse(sample: Sample) -> bool:
    """Whether a regression explains counts or rounded values.

    Their median jumps with the regressors, so signs would reject a correct model of the
    mean. Their usual value is no stale price either: to drop it would select on the outcome.
    """
    if sample.filtered or sample.design is None:
        return False
    varies = np.ptp(sample.design.regressors[np.isfinite(sample.values).any(axis=1)], axis=0).any()
    return bool(varies and coarse_columns(sample.outcome, sample.values).mean() >= SHARE_OF_SERIES)


def _moving(sample: Sample, nlags: int) -> tuple[Array, Remarks]:
    values, observed = sample.values, sample.outcome
    if sample.filtered:
        return values, NOTHING
    rows = stale_rows(observed)
    entries = stale_entries(observed)
    if entries is None and not rows.any():
        return values, NOTHING
    stale = rows[:, None] | (np.zeros(values.shape, bool) if entries is None else entries)
    # A series needs some moves left to estimate its centre or its regression from.
    stale &= (np.isfinite(values) & ~stale).sum(axis=0) > sample.regressors + 1
    rows_left = (np.isfinite(values) & ~stale).any(axis=1).sum()
    if not stale.any() or rows_left < sample.regressors + nlags + 4:
        return values, NOTHING
    return np.where(stale, np.nan, values), note(
        f"{np.count_nonzero(stale & np.isfinite(values)):,} values repeat their column's usual "
        "value, as stale prices do. They count as no move, and keep their place in time."
    )
