"""Find the entity and the period of each row of a pooled regression."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, Remarks, doubt
from ..tables import patterns
from ..tables.columns import classify_column, named_like
from ..tables.dates import dates_from_components

# These labels name parts of a year, a week or a day, and so cannot name entities.
_CALENDAR_LABEL = re.compile(
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?"
    r"|spring|summer|autumn|fall|winter|q(tr)?[1-4]|m\d\d?|h[12]|[ap]m"
)


class PanelKey(NamedTuple):
    """One dimension of a panel: its entities or its periods."""

    name: Hashable
    codes: Array  # for each row of the long table, its position in `labels`, or -1 if missing
    labels: pd.Index
    times: pd.Index | None = None  # the labels as dates, if they are dates


def panel_key_of(name: Hashable, cells: Any) -> PanelKey:
    """Return the key of a column, with its distinct labels in the order of first appearance."""
    return PanelKey(name, *pd.factorize(pd.Index(cells)))


def in_time_order(key: PanelKey) -> PanelKey:
    """Return the key of the periods with its labels sorted, oldest first."""
    order = np.asarray((key.labels if key.times is None else key.times).argsort())
    times = None if key.times is None else key.times[order]
    return PanelKey(key.name, np.append(order.argsort(), -1)[key.codes], key.labels[order], times)


def as_periods(key: PanelKey) -> PanelKey | None:
    """Return the key in time order if its labels are dates, years or numbered periods.

    Otherwise return None.
    """
    numeric = key.labels.dtype.kind in "fiu"
    labels = key.labels.sort_values() if numeric else key.labels
    try:
        column = classify_column(key.name, pd.Series(labels), f"column {key.name!r}")
    except ValueError:  # the day and the month are ambiguous
        return None
    is_dated = column.role == "dates" and column.is_certain and column.invalid_cells is None
    if is_dated and column.time is not None:
        return in_time_order(key._replace(times=column.time[labels.get_indexer(key.labels)]))
    if not numeric:
        return None
    numbers = labels.to_numpy(dtype=float)
    named = named_like(key.name, "time", "period")
    years = patterns.are_years(numbers) and len(numbers) > 2 and patterns.is_evenly_spaced(numbers)
    return in_time_order(key) if named or (years and not named_like(key.name, "id")) else None


def _months_or_quarters(years: PanelKey, keys: list[PanelKey]) -> Iterator[PanelKey]:
    """Yield the periods that a column of years forms with a column of months or quarters."""
    if years.labels.dtype.kind not in "fiu" or not patterns.are_years(years.labels.to_numpy()):
        return
    for part in keys:
        is_part = named_like(part.name, "part", "initial") and part.labels.dtype.kind in "fiu"
        if is_part and (months := patterns.as_months(part.labels.to_numpy(float))) is not None:
            year_of_row = years.labels.to_numpy(float)[years.codes]
            dates = dates_from_components(year_of_row, months[part.codes])
            key = panel_key_of(f"{years.name} and {part.name}", dates)
            yield in_time_order(key._replace(times=key.labels))


def _may_name_entities(key: PanelKey, periods: PanelKey) -> bool:
    """Return whether `key` could identify the entities of a panel with these periods.

    Each label may occur at most once in a period, and the key must not be a component of a date.
    """
    known = (key.codes >= 0) & (periods.codes >= 0)
    cells = periods.codes[known] * len(key.labels) + key.codes[known]
    if not 2 <= len(key.labels) <= len(cells) / 2 or len(np.unique(cells)) < len(cells):
        return False
    return not _is_date_part(key, patterns.is_ordered(periods.codes[known]))


def _is_date_part(key: PanelKey, sorted_by_time: bool = True) -> bool:
    """Return whether the name or the labels of `key` are those of a component of a date."""
    if named_like(key.name, "id"):
        return False
    if named_like(key.name, "time", "part"):
        return True
    if key.labels.dtype.kind in "fiu":  # such as 1 to 12 in each year, which are months
        return bool(sorted_by_time and patterns.calendar_unit(key.labels.to_numpy()))
    return all(_CALENDAR_LABEL.fullmatch(str(label).lower()) for label in key.labels)


def _key_of_level(index: pd.Index, level: int, dropped: Sequence[int]) -> PanelKey:
    """Return the key of a level of an index that lacks the `dropped` rows, which get the code -1.

    A MultiIndex remembers the labels of those rows. It also remembers the labels of rows that the
    user left out, so a label is restored only if the dropped rows are enough to account for it.
    """
    key = panel_key_of(index.names[level], index.get_level_values(level))
    lost = index.levels[level].difference(key.labels, sort=False)
    lost = lost[(lost > key.labels.min()) & (lost < key.labels.max())]
    if len(lost) * np.bincount(key.codes[key.codes >= 0]).min() <= len(dropped):
        key = key._replace(labels=key.labels.append(lost))
    codes = np.full(len(index) + len(dropped), -1)
    codes[np.delete(np.arange(len(codes)), list(dropped))] = key.codes
    return key._replace(codes=codes)


def candidate_keys(model: Any, index: pd.Index, dropped: Sequence[int]) -> list[PanelKey]:
    """Return the columns and the index levels of a model's data that could be keys.

    `index` labels the rows that the model kept. Only a model with a formula has further columns.
    """
    table = getattr(getattr(model, "data", None), "frame", None)
    if not (isinstance(table, pd.DataFrame) and len(table) == len(index) + len(dropped)):
        levels = range(index.nlevels if isinstance(index, pd.MultiIndex) else 0)
        keys = [_key_of_level(index, i, dropped) for i in levels]
        return [key for key in keys if len(key.labels) > 1]
    if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex) and table.index.is_unique:
        return []
    cells = [table.index.get_level_values(i) for i in range(table.index.nlevels)]
    keys = [panel_key_of(x.name, x) for x in cells if not isinstance(x, pd.RangeIndex)]
    for j, (name, dtype) in enumerate(table.dtypes.items()):
        if dtype.kind != "f" or named_like(name, "time", "period", "id"):
            cells = table.iloc[:, j]
            if cells.dtype.kind != "O" or all(isinstance(x, Hashable) for x in cells):
                keys.append(panel_key_of(name, np.asarray(cells) if dtype == "category" else cells))
    return [key for key in keys if len(key.labels) > 1]


def panel_keys(keys: list[PanelKey]) -> tuple[PanelKey, PanelKey] | None:
    """Return the keys of the entities and of the periods, or None if they form no panel."""
    if len(keys) < 2:
        return None
    times = [periods for key in keys if (periods := as_periods(key))]
    times += [each for years in times for each in _months_or_quarters(years, keys)]
    if any(key.times is not None and len(key.labels) == len(key.codes) for key in times):
        return None  # each row has a date of its own
    time_names = [key.name for key in times]
    identifiers = [key for key in keys if key.name not in time_names or key.name is None]
    pairs = [(entities, periods) for periods in times for entities in identifiers]
    pairs = [pair for pair in pairs if _may_name_entities(*pair)]
    # The pair with the fewest cells is chosen. A finer label, such as that of a contract within a
    # firm, would leave the table sparse.
    return min(pairs, key=lambda pair: len(pair[0].labels) * len(pair[1].labels), default=None)


def warn_of_unread_panel(keys: list[PanelKey]) -> Remarks:
    """Return a warning if the rows look like a panel, although no pair of keys identifies them.

    All the components of a date together then leave several rows in a period. In addition, one of
    those components holds dates, or another key tells the rows of a period apart, or names recur in
    a fixed order. Mere numbers that recur are more often seasons.
    """
    if not keys:
        return NO_REMARKS
    calendar = [as_periods(key) or key for key in keys if as_periods(key) or _is_date_part(key)]
    parts = np.column_stack([np.zeros_like(keys[0].codes), *(key.codes for key in calendar)])
    distinct, codes = np.unique(parts, axis=0, return_inverse=True)
    periods = PanelKey(None, codes.ravel(), pd.RangeIndex(len(distinct)))
    others = [key for key in keys if not (as_periods(key) or _is_date_part(key))]
    named = [x for x in others if x.labels.dtype.kind not in "fiub" or named_like(x.name, "id")]
    evidence = [key.times is not None for key in calendar]
    evidence += [_may_name_entities(key, periods) for key in others]
    evidence += [patterns.repeats_periodically(key.codes) for key in named]
    if 2 * len(distinct) > len(parts) or not any(evidence):
        return NO_REMARKS
    return doubt(
        "The rows look like a panel, but were tested as one long series, because no two columns "
        "hold the entity and the time. If they are a panel, name the entities in one column, put "
        "dates or a running number called 'period' in another, and fit again."
    )
