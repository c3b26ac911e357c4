"""What several steps of one call need, each computed once."""

from functools import cached_property
from typing import Literal

import numpy as np

from .._input import Sample
from .._kernels.signs import Signs, signs_of
from .._kernels.stale import coarse_columns, stale_entries, stale_rows
from .._null.matched import MatchedModel, matched_model
from .._util.parallel import one_blas_thread
from .._util.remarks import NOTHING, Remarks, note
from .._util.typing import Array

# Which stale values become gaps: none, only whole rows, or single entries too.
Stale = Literal["none", "rows", "entries"]


class Shared:
    """The values, their robust fit and the matched model, computed on first use."""

    def __init__(self, sample: Sample, nlags: int, seed: int, coarse: bool | None = None) -> None:
        self.coarse = _is_coarse(sample) if coarse is None else coarse
        self._sample, self._nlags, self._seed = sample, nlags, seed
        self._values: dict[Stale, tuple[Array, Remarks]] = {"none": (sample.values, NOTHING)}
        self._signs: dict[tuple[int, bool, bool], Signs] = {}

    def values(self, stale: Stale = "entries") -> tuple[Array, Remarks]:
        """The values, with stale prices made gaps: they have no direction to predict."""
        if stale != "none" and self.coarse:
            return self._sample.values, note(
                "The outcome takes few values, so rows keep their size and are not cut to signs."
            )
        if stale not in self._values:
            self._values[stale] = _moving(self._sample, self._nlags, stale == "rows")
        return self._values[stale]

    def signs(self, stale: Stale = "entries", rescale: bool = True, robust: bool = True) -> Signs:
        values, robust = self.values(stale)[0], robust and not self.coarse
        key = (id(values), rescale, robust)  # with nothing stale, all choices are one array
        if key not in self._signs:
            self._signs[key] = signs_of(values, self._sample.design, rescale=rescale, robust=robust)
        return self._signs[key]

    @cached_property
    def model(self) -> MatchedModel:
        """A model to simulate, whose fits resemble the user's."""
        assert self._sample.dynamics is not None
        with one_blas_thread():
            return matched_model(self._sample.dynamics, self.signs("none"), self._seed)


def _is_coarse(sample: Sample) -> bool:
    """Whether a regression explains counts or rounded values.

    Their median jumps with the regressors, so signs would reject a correct model of the
    mean. Their usual value is no stale price either: to drop it would select on the outcome.
    """
    if sample.observed is None or sample.design is None:
        return False
    varies = np.ptp(sample.design.regressors[np.isfinite(sample.values).any(axis=1)], axis=0).any()
    return bool(varies and coarse_columns(sample.observed, sample.values).mean() >= 0.25)


def _moving(sample: Sample, nlags: int, whole_rows: bool) -> tuple[Array, Remarks]:
    values, observed = sample.values, sample.observed
    if observed is None:
        return values, NOTHING
    rows = stale_rows(observed)
    entries = None if whole_rows else stale_entries(observed)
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
