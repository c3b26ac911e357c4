"""A sample's time: its labels, their order, its seasons and the rows that a model dropped."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..._util.messages import NOTHING, Remarks, doubt, note
from ..._util.parallel import PANDAS_LOCK
from .calendar import comparable, filled
from .seasons import CYCLES, Season, clock_seasons


@dataclass(frozen=True)
class Timeline:
    """The first three fields have an entry for each row of the user's data, as it was given."""

    index: pd.Index  # the labels, or the positions if there are none
    times: pd.Index | None  # the dates or years
    lost: Array  # whether a row's label is unknown, and was inferred from its neighbours'
    order: Array  # the positions of the user's rows, oldest first
    rows: Array  # the places in `order` of the sample's rows
    labelled: bool
    dated_index: bool  # False if the index holds no time, though a column may
    model_periods: tuple[int, ...] = ()  # the seasons that a fitted model states

    @classmethod
    def of(cls, index: pd.Index | None, count: int, times: pd.Index | None = None) -> "Timeline":
        labels, rows = pd.RangeIndex(count) if index is None else index, np.arange(count)
        lost, labelled = np.zeros(count, dtype=bool), index is not None
        return cls(labels, times, lost, rows, rows, labelled, times is not None)

    def __getitem__(self, rows: slice | Array) -> "Timeline":
        return replace(self, rows=self.rows[rows])

    @property
    def positions(self) -> Array:
        """Where each row of the sample stands in the user's data."""
        return self.order[self.rows]

    @property
    def labels(self) -> pd.Index:
        """Each row's time, or else its label."""
        return self._keys[self.positions]

    @property
    def _keys(self) -> pd.Index:
        return self.index if self.times is None else self.times

    def label(self, row: int) -> Hashable:
        """One row as the user would name it."""
        labels = self.index if self.dated_index else self._keys
        label = labels[self.order[self.rows[row]]]
        return label.item() if isinstance(label, np.generic) else label

    @property
    def ordered_times(self) -> pd.Index | None:
        """The dates of all the user's rows, oldest first."""
        return None if self.times is None else self.times[self.order]

    @cached_property
    def _clock_seasons(self) -> list[Season]:
        with PANDAS_LOCK:
            return clock_seasons(self.ordered_times)

    def seasons(self, periods: Sequence[int] | None = None) -> list[Season]:
        """The seasons of these periods, or else those of the model and the clock.

        Each comes round three times in the sample. It follows the clock wherever it can.
        """
        clock = {season.period: season for season in self._clock_seasons}
        if periods is None:
            periods = [*self.model_periods, *clock]
        held = sorted({period for period in periods if 1 < period <= len(self.rows) / CYCLES})
        return [clock.get(period, Season(period)) for period in held]

    def short_seasons(self) -> list[Season]:
        """Return the calendar's seasons that come round twice, but too seldom to be tested."""
        return [x for x in self._clock_seasons if 2 <= len(self.rows) / x.period < CYCLES]

    @property
    def labels_guessed(self) -> bool:
        """Whether the labels of dropped rows are mere guesses, which no calendar confirms."""
        if not (self.labelled and self.lost.any()):
            return False
        index = self.index.to_timestamp() if isinstance(self.index, pd.PeriodIndex) else self.index
        if isinstance(index, pd.DatetimeIndex):
            return pd.infer_freq(index) is None
        return not (index.dtype.kind in "iu" and len(set(np.diff(index))) == 1)

    def dated(self, times: pd.Index) -> "Timeline":
        """With these times, of which some may be missing."""
        lost = np.asarray(times.isna())
        times = filled(times[~lost], np.flatnonzero(~lost), len(lost))
        return replace(self, times=times, lost=lost, dated_index=True)

    def with_dropped(self, dropped: Array) -> "Timeline":
        """With the rows back in their places that a model dropped. The sample stays the same."""
        count = len(self.index) + len(dropped)
        places, lost = np.delete(np.arange(count), dropped), np.ones(count, dtype=bool)
        lost[places] = self.lost
        index = filled(self.index, places, count) if self.labelled else pd.RangeIndex(count)
        times = None if self.times is None else filled(self.times, places, count)
        order, rows = np.arange(count), places[self.rows]
        return replace(self, index=index, times=times, lost=lost, order=order, rows=rows)

    @property
    def disorder(self) -> str:
        """How the rows fail to be oldest first, if they do."""
        if self.times is None:
            return ""
        known = self.times[self.order[~self.lost[self.order]]]
        if known.is_monotonic_increasing:
            return ""
        return "newest first" if known.is_monotonic_decreasing else "out of order"

    def sorted(self) -> tuple["Timeline", Array, Remarks]:
        """A sample of all the rows, oldest first, and where each of them stood in it."""
        if not (how := self.disorder):
            return self, self.rows, NOTHING
        text = f"Sorted the rows by time: they were {how}."
        rows, remarks = self.rows[::-1], note(text)
        if how == "out of order":  # a row that has lost its date has no place left
            rows = np.flatnonzero(~self.lost[self.order])
            rows = rows[self._keys[self.order[rows]].argsort()]
            remarks = doubt(
                f"{text} If the dates are right, call sort_index() or sort_values() first. If day "
                "and month were swapped in parsing, use pd.to_datetime(..., dayfirst=True), or "
                "give the format."
            )
        return replace(self, order=self.order[rows], rows=np.arange(len(rows))), rows, remarks

    def find_in(self, other: "Timeline") -> tuple[Array, Remarks]:
        """For each row, the row of `other` with its time, its label or its position, or -1."""
        remarks, labelled = NOTHING, self.labelled and other.labelled and other.index.is_unique
        if self.times is not None and other.times is not None:
            (own, theirs), remarks = comparable([self.labels, other.labels])
        elif labelled and other.times is None and not self.dated_index:
            own, theirs = self.index[self.positions], other.index[other.positions]
        elif len(self.index) == len(other.index):
            own, theirs = pd.Index(self.positions), pd.Index(other.positions)
        else:
            raise ValueError(
                f"exog has {len(other.index)} rows and the data have {len(self.index)}. Give them "
                "the same rows, or give both a time index so that they can be aligned."
            )
        first = np.flatnonzero(~theirs.duplicated())  # a clock shows one hour of the year twice
        return np.append(first, -1)[theirs[first].get_indexer(own)], remarks


def _union(indexes: list[pd.Index]) -> pd.Index:
    """All labels in order: that of the longest index, if it has them all and they are text."""
    if any(index.has_duplicates for index in indexes):
        raise ValueError(
            "A fit's index has repeated labels. Make them unique, give all times a zone or none, "
            "and fit again."
        )
    try:
        union, longest = reduce(lambda a, b: a.union(b, sort=False), indexes), max(indexes, key=len)
        text = len(longest) == len(union) and union.inferred_type == "string"
        return longest if text else union.sort_values()
    except TypeError:
        raise ValueError(
            "The indexes of the fits cannot be compared. Give them all the same kind of index."
        ) from None


def merged(lines: Sequence[Timeline]) -> tuple[Timeline, list[Array], Remarks]:
    """One timeline for several fits, and where in it the rows of each fit go."""
    labelled = all(line.labelled for line in lines)
    how = "on their index" if labelled else "by position"
    remarks = note(f"Aligned the residuals of {len(lines)} fits {how}.")
    keys = [line._keys[line.order] for line in lines]
    if not labelled and len(set(map(len, keys))) > 1:
        raise ValueError(
            "The fits have different numbers of rows and no index to align them on. "
            "Fit them to pandas objects that share an index."
        )
    if not labelled or all(each.equals(keys[0]) for each in keys):
        first = max(lines, key=lambda line: line.times is not None)
        return replace(first, rows=np.arange(len(first.order))), [x.rows for x in lines], remarks
    keys, zones = comparable(keys)
    known = [np.flatnonzero(~line.lost[line.order]) for line in lines]
    union = _union([each[rows] for each, rows in zip(keys, known, strict=True)])
    found = [union.get_indexer(each[rows]) for each, rows in zip(keys, known, strict=True)]
    # A row that every fit dropped has no label left, and must stay a gap.
    holes = np.zeros(len(union), dtype=int)
    for rows, places in zip(known, found, strict=True):
        np.maximum.at(holes, places[1:], np.diff(rows) - np.diff(places))
    moved = np.arange(len(union)) + holes.cumsum()
    index, dated = filled(union, moved, moved[-1] + 1), all(x.times is not None for x in lines)
    return (
        Timeline.of(index, len(index), index if dated else None),
        [
            np.interp(line.rows, rows, moved[places]).round().astype(int)
            for line, rows, places in zip(lines, known, found, strict=True)
        ],
        remarks + zones,
    )
