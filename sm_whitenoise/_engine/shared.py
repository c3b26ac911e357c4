"""What several steps of one call need, each computed once."""

from functools import cached_property

import numpy as np

from .._input import Sample
from .._kernels.features.stale import coarse_columns, stale_entries, stale_rows
from .._kernels.features.ties import crowded_columns
from .._null.matched import MatchedModel, matched_model
from .._util.limits import check_memory
from .._util.parallel import one_blas_thread
from .._util.remarks import NOTHING, Remarks, note
from .._util.typing import Array
from .cautions.misleading import SHARE_OF_SERIES, tied_series, why_signs_mislead
from .statistic import Batch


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
