"""Map the periods of a sample to the rows of the user's data, and align samples in time."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, Remarks, doubt, note
from ..._util.parallel import PANDAS_LOCK, cached_property
from .calendar import as_timestamps, comparable_indexes, fill_in_labels
from .seasons import MIN_SEASONAL_CYCLES, Season, calendar_seasons


@dataclass(frozen=True)
class Timeline:
    """The labels, the time order and the seasons of a sample's observations.

    `index`, `times` and `label_inferred` have an entry for each row of the user's data, in the
    order given. The sample may be sorted and shorter: its period t is the user's row
    `order[rows[t]]`.
    """

    index: pd.Index  # the labels, or the positions if there are none
    times: pd.Index | None  # the dates or years, if there are any
    # Whether each row's label was missing, and was inferred from its neighbours.
    label_inferred: Array
    order: Array  # the positions of the user's rows, oldest first
    rows: Array  # for each period of the sample, its position in `order`
    labelled: bool  # whether the user's data had an index
    dated_index: bool  # whether `times` came from the index, and not from a column
    model_periods: tuple[int, ...] = ()  # the seasonal periods that a fitted model states

    @classmethod
    def of(cls, index: pd.Index | None, count: int, times: pd.Index | None = None) -> "Timeline":
        """Return the timeline of `count` rows, all of them in the sample and in the order given."""
        labels = pd.RangeIndex(count) if index is None else index
        rows = np.arange(count)
        inferred = np.zeros(count, dtype=bool)
        return cls(labels, times, inferred, rows, rows, index is not None, times is not None)

    def __getitem__(self, rows: slice | Array) -> "Timeline":
        return replace(self, rows=self.rows[rows])

    @property
    def positions(self) -> Array:
        """Return the position in the user's data of each period of the sample."""
        return self.order[self.rows]

    @property
    def labels(self) -> pd.Index:
        """Return the time of each period of the sample, or its label if there are no times."""
        return self._keys[self.positions]

    @property
    def _keys(self) -> pd.Index:
        """Return the times of all the user's rows, or their labels if there are no times."""
        return self.index if self.times is None else self.times

    def label(self, row: int) -> Hashable:
        """Return the label by which the user knows period `row` of the sample."""
        labels = self.index if self.dated_index else self._keys
        label = labels[self.order[self.rows[row]]]
        return label.item() if isinstance(label, np.generic) else label

    @property
    def ordered_times(self) -> pd.Index | None:
        """Return the times of all the user's rows, oldest first, or None if there are none."""
        return None if self.times is None else self.times[self.order]

    @cached_property
    def _calendar_seasons(self) -> list[Season]:
        with PANDAS_LOCK:
            return calendar_seasons(self.ordered_times)

    def seasons(self, periods: Sequence[int] | None = None) -> list[Season]:
        """Return the seasons with these periods, by default those of the model and the calendar.

        Only seasons with at least `MIN_SEASONAL_CYCLES` full cycles in the sample are returned. A
        season follows the calendar if the calendar has a cycle with its period.
        """
        by_period = {season.period: season for season in self._calendar_seasons}
        if periods is None:
            periods = [*self.model_periods, *by_period]
        testable = {x for x in periods if 1 < x <= len(self.rows) / MIN_SEASONAL_CYCLES}
        return [by_period.get(period, Season(period)) for period in sorted(testable)]

    def short_seasons(self) -> list[Season]:
        """Return the calendar's seasons that have two full cycles, but not the three to test."""
        n = len(self.rows)
        return [x for x in self._calendar_seasons if 2 <= n / x.period < MIN_SEASONAL_CYCLES]

    @property
    def labels_guessed(self) -> bool:
        """Return whether any labels were inferred without a regular index to confirm them."""
        if not (self.labelled and self.label_inferred.any()):
            return False
        index = as_timestamps(self.index)
        if isinstance(index, pd.DatetimeIndex):
            return pd.DatetimeIndex(index, freq="infer").freq is None
        return not (index.dtype.kind in "iu" and len(set(np.diff(index))) == 1)

    def dated(self, times: pd.Index) -> "Timeline":
        """Return the timeline with these times, in which missing ones are filled in."""
        lost = np.asarray(times.isna())
        times = fill_in_labels(times[~lost], np.flatnonzero(~lost), len(lost))
        return replace(self, times=times, label_inferred=lost, dated_index=True)

    def with_dropped(self, dropped: Array) -> "Timeline":
        """Return the timeline with the rows that a model dropped restored at positions `dropped`.

        The restored rows get inferred labels, and do not become periods of the sample.
        """
        count = len(self.index) + len(dropped)
        order = np.arange(count)
        kept = np.delete(order, dropped)
        lost = np.ones(count, dtype=bool)
        lost[kept] = self.label_inferred
        index = fill_in_labels(self.index, kept, count) if self.labelled else pd.RangeIndex(count)
        times = None if self.times is None else fill_in_labels(self.times, kept, count)
        rows = kept[self.rows]
        return replace(self, index=index, times=times, label_inferred=lost, order=order, rows=rows)

    @property
    def disorder(self) -> str:
        """Return "newest first" or "out of order" if the rows are not sorted, and else ""."""
        if self.times is None:
            return ""
        known = self.times[self.order[~self.label_inferred[self.order]]]
        if known.is_monotonic_increasing:
            return ""
        return "newest first" if known.is_monotonic_decreasing else "out of order"

    def sorted(self) -> tuple["Timeline", Array, Remarks]:
        """Return the timeline sorted oldest first, the rows that sort the sample, and a remark.

        The sample must still have all the user's rows, and be out of order. Reversed rows get a
        note, and any other order gets a warning.
        """
        disorder = self.disorder
        text = f"Sorted the rows by time: they were {disorder}."
        rows = self.rows[::-1]
        remarks = note(text)
        if disorder == "out of order":  # a row without a date cannot be placed, and is dropped
            rows = np.flatnonzero(~self.label_inferred[self.order])
            rows = rows[self._keys[self.order[rows]].argsort()]
            remarks = doubt(
                f"{text} If the dates are right, call sort_index() or sort_values() first. If day "
                "and month were swapped in parsing, use pd.to_datetime(..., dayfirst=True), or "
                "give the format."
            )
        return replace(self, order=self.order[rows], rows=np.arange(len(rows))), rows, remarks

    def match_periods(self, other: "Timeline") -> tuple[Array, Remarks]:
        """Return the matching period of `other` for each period, or -1, and any remarks.

        `other` is the timeline of `exog`. Periods are matched by time if both timelines have times,
        else by label if both have an index without times and that of `other` is unique, and else
        by position.
        """
        remarks = NO_REMARKS
        labelled = self.labelled and other.labelled and other.index.is_unique
        if self.times is not None and other.times is not None:
            (keys, other_keys), remarks = comparable_indexes([self.labels, other.labels])
        elif labelled and other.times is None and not self.dated_index:
            keys, other_keys = (x.index[x.positions] for x in (self, other))
        elif len(self.index) == len(other.index):
            keys, other_keys = (pd.Index(x.positions) for x in (self, other))
        else:
            raise ValueError(
                f"exog has {len(other.index)} rows and the data have {len(self.index)}. Give them "
                "the same rows, or give both a time index so that they can be aligned."
            )
        # Local times repeat for an hour when daylight saving ends.
        first = np.flatnonzero(~other_keys.duplicated())
        return np.append(first, -1)[other_keys[first].get_indexer(keys)], remarks


def _union(indexes: list[pd.Index]) -> pd.Index:
    """Return the sorted union of the indexes.

    Text does not sort by time, so text labels keep the order of the longest index if it has them
    all.
    """
    if any(index.has_duplicates for index in indexes):
        raise ValueError(
            "A fit's index has repeated labels. Make them unique, give all times a zone or none, "
            "and fit again."
        )
    try:
        union = reduce(lambda a, b: a.union(b, sort=False), indexes)
        longest = max(indexes, key=len)
        keep_order = len(longest) == len(union) and union.inferred_type == "string"
        return longest if keep_order else union.sort_values()
    except TypeError:
        raise ValueError(
            "The indexes of the fits cannot be compared. Give them all the same kind of index."
        ) from None


def merge_timelines(timelines: Sequence[Timeline]) -> tuple[Timeline, list[Array], Remarks]:
    """Return a common timeline for several fits, each fit's positions in it, and remarks.

    The fits are aligned on their times or labels if they all have an index, and otherwise by
    position.
    """
    labelled = all(timeline.labelled for timeline in timelines)
    how = "on their index" if labelled else "by position"
    remarks = note(f"Aligned the residuals of {len(timelines)} fits {how}.")
    keys = [timeline._keys[timeline.order] for timeline in timelines]
    if not labelled and len(set(map(len, keys))) > 1:
        raise ValueError(
            "The fits have different numbers of rows and no index to align them on. "
            "Fit them to pandas objects that share an index."
        )
    if not labelled or all(labels.equals(keys[0]) for labels in keys):
        first = max(timelines, key=lambda timeline: timeline.times is not None)
        common = replace(first, rows=np.arange(len(first.order)))
        return common, [timeline.rows for timeline in timelines], remarks
    keys, zone_remarks = comparable_indexes(keys)
    labelled_rows = [np.flatnonzero(~x.label_inferred[x.order]) for x in timelines]
    keys = [labels[rows] for labels, rows in zip(keys, labelled_rows, strict=True)]
    union = _union(keys)
    in_union = [union.get_indexer(labels) for labels in keys]
    # A period that every fit dropped is absent from the union, but must remain as a gap.
    n_missing = np.zeros(len(union), dtype=int)
    for rows, positions in zip(labelled_rows, in_union, strict=True):
        np.maximum.at(n_missing, positions[1:], np.diff(rows) - np.diff(positions))
    shifted = np.arange(len(union)) + n_missing.cumsum()
    index = fill_in_labels(union, shifted, shifted[-1] + 1)
    times = index if all(x.times is not None for x in timelines) else None
    places = [
        np.interp(timeline.rows, rows, shifted[positions]).round().astype(int)
        for timeline, rows, positions in zip(timelines, labelled_rows, in_union, strict=True)
    ]
    return Timeline.of(index, len(index), times), places, remarks + zone_remarks
