"""Split a DataFrame into its series and its time axis, and put the rows in order."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._util.typing import Array
from ..sample import MIN_ROWS, counted, listing
from .dates import as_dates, integer_dates, named_like_date
from .numbers import as_numbers

_COUNTER_NAME = re.compile(r"unnamed: 0(\.\d+|_level_\d+)?|index|level_0|row|obs|")
_CALENDAR_NAME = re.compile(r"year|quarter|month|week|day")
_EPOCH = 5e8  # Unix time since 1985
_PIVOT = (
    "If the data are in long format, with a row for each date and series, reshape them "
    "with DataFrame.pivot or unstack, so that each series is a column."
)


@dataclass(frozen=True)
class Table:
    values: Array
    names: list[Hashable]
    time: pd.Index | None
    rows: Array  # where each row stood in the user's frame
    notes: list[str]


def _whole(numbers: Array) -> bool:
    return bool(np.all(numbers == np.round(numbers)))


def _plain(name: Hashable) -> str:
    return str(name[0] if isinstance(name, tuple) else name).strip("\ufeff ").lower()


def _numeric_time(numbers: Array, name: Hashable) -> pd.Index | None:
    """The time axis that a column of numbers stands for, if it is one."""
    known = numbers[np.isfinite(numbers)]
    if len(known) < 2 or np.ptp(known) == 0:
        return None
    steps = np.diff(known)
    ordered = bool((steps >= 0).all() or (steps <= 0).all())
    stamps = integer_dates(numbers)
    named = named_like_date(name) or _plain(name) in ("month", "day", "week")
    if stamps is not None and (named or ordered or len(known) >= 20):
        return stamps
    distinct = len(np.unique(known)) == len(known)
    if _plain(name) == "year" and distinct and _whole(known):
        return pd.Index(numbers)
    if ordered and distinct and len(known) >= 20 and _whole(known) and known.min() > _EPOCH:
        return pd.Index(numbers)
    if named_like_date(name) and (ordered or (_whole(known) and known.min() > 1000)):
        return pd.Index(numbers)
    return None


def _evenly_spaced(values: Array) -> Array:
    """Which columns rise or fall by one constant step."""
    with np.errstate(all="ignore"):
        steps = np.diff(values, axis=0)
        return (np.abs(steps - steps[:1]) < 1e-9 * np.abs(steps[:1])).all(axis=0)


def _is_counter(numbers: Array, name: Hashable) -> bool:
    known = numbers[np.isfinite(numbers)]
    if len(known) < MIN_ROWS or np.ptp(known) == 0:
        return False
    if _evenly_spaced(known):
        return True
    if _COUNTER_NAME.fullmatch(_plain(name)):
        return _whole(known) and len(np.unique(known)) == len(known)
    return bool(_CALENDAR_NAME.fullmatch(_plain(name))) and _whole(known)


def index_time(index: pd.Index) -> pd.Index | None:
    if isinstance(index, pd.RangeIndex) and index.step > 0 and index.name is None:
        return None
    if isinstance(index, pd.MultiIndex):
        levels = [index.get_level_values(i) for i in range(index.nlevels)]
        times = [time for time in map(index_time, levels) if time is not None]
        if times:
            return times[0]
        if any(level.dtype.kind not in "fiu" and level.has_duplicates for level in levels):
            raise ValueError(f"The rows have several levels of labels. {_PIVOT}")
        return None
    if index.dtype.kind in "fiu":
        numbers = index.to_numpy(dtype=float, na_value=np.nan)
        years = index.name is None and bool(np.all((numbers >= 1700) & (numbers < 2200)))
        return _numeric_time(numbers, "year" if years else index.name)
    return as_dates(pd.Series(index), "the index")


def _suspects(frame: pd.DataFrame, values: Array) -> list[int]:
    """Columns that might be dates or counters. A glance rules most of them out."""
    whole = np.ones(values.shape[1], dtype=bool)
    for rows in (values[:8], values):
        part = rows[:, whole]
        whole[whole] = ~(np.floor(part) < part).any(axis=0)
    whole |= _evenly_spaced(values[:8])
    if not isinstance(frame.columns, pd.RangeIndex):
        whole |= np.array([named_like_date(name) for name in frame.columns], dtype=bool)
    return np.flatnonzero(whole).tolist()


def _read_columns(frame: pd.DataFrame) -> tuple[Array, dict[int, pd.Index], list[str]]:
    """All columns as numbers, and those that are dates by their position."""
    plain = {
        dtype: isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in set(frame.dtypes)
    }
    if all(plain.values()):
        others = sorted(str(dtype) for dtype in plain if dtype != np.float64)
        notes = [f"Converted {', '.join(others)} values to float64."] if others else []
        return frame.to_numpy(dtype=float), {}, notes
    values, times, converted = np.full(frame.shape, np.nan), {}, []
    for j, (name, column) in enumerate(frame.items()):
        numbers = None if column.dtype.kind in "mM" else as_numbers(column, name, strict=False)
        if numbers is not None:
            values[:, j] = numbers
            converted += [name] * (column.dtype != np.float64)
        elif (time := as_dates(column, f"column {name!r}")) is not None:
            times[j] = time
        else:
            as_numbers(column, name)
    return (values, times, [f"Converted {listing(converted)} to float64."] if converted else [])


def _time_order(time: pd.Index, values: Array, notes: list[str]) -> Array:
    """The positions of the rows, oldest first."""
    undated = np.asarray(time.isna())
    if undated.any():
        filled = undated & ~np.isnan(values).all(axis=1)
        if filled.any():
            raise ValueError(
                f"The row at position {filled.argmax()} has values but no date. "
                "Give it a date, or drop it."
            )
        notes.append(f"Dropped {counted(int(undated.sum()), 'row')} with no date and no values.")
    rows = np.flatnonzero(~undated)
    time = time[rows]
    if time.has_duplicates:
        raise ValueError(
            f"The timestamp {time[time.duplicated()][0]} is repeated. {_PIVOT} "
            "Otherwise, drop or combine the duplicate rows."
        )
    if time.is_monotonic_increasing:
        return rows
    how = "newest first" if time.is_monotonic_decreasing else "out of order"
    notes.append(f"Sorted the rows by time: they were {how}.")
    return rows[time.argsort()]


def read_table(frame: pd.DataFrame, keep_counters: bool = False) -> Table:
    values, times, notes = _read_columns(frame)
    names: list[Hashable] = frame.columns.tolist()
    counters = []
    for j in _suspects(frame, values):
        if (time := _numeric_time(values[:, j], names[j])) is not None:
            times[j] = time
        elif _is_counter(values[:, j], names[j]) and (
            not keep_counters or _COUNTER_NAME.fullmatch(_plain(names[j]))
        ):
            counters.append(j)
    axis = index_time(frame.index)
    if times:
        dated = sorted(times)
        axis = times[dated[0]] if axis is None else axis
        notes.append(f"Read {listing([names[j] for j in dated])} as dates, not as a series.")
    if counters:
        notes.append(f"Left out {listing([names[j] for j in counters])}: a counter, not a series.")
    if times or counters:
        kept = np.setdiff1d(np.arange(len(names)), [*times, *counters])
        values, names = values[:, kept], [names[j] for j in kept]
    rows = np.arange(len(values))
    if axis is not None:
        ordered = _time_order(axis, values, notes)
        if not np.array_equal(ordered, rows):
            rows, values, axis = ordered, values[ordered], axis[ordered]
    elif frame.index.dtype.kind in "fiu" and not frame.index.is_monotonic_increasing:
        notes.append("The index is not in order and holds no dates: rows were taken as given.")
    if np.isinf(values).any():
        row, j = np.argwhere(np.isinf(values))[0]
        raise ValueError(
            f"Column {names[j]!r} is infinite in row "
            f"{frame.index[row] if axis is None else axis[row]}. A price of zero does that to "
            "returns. Correct the value, or replace it with NaN to make it a gap."
        )
    return Table(values, names, axis, rows, notes)
