"""Step one: decide from its values what each column is.

A name never changes a sure reading. Where the values allow two, a name that fits one of
them picks it, and the user is warned.
"""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..sample import MIN_ROWS
from . import patterns
from .dates import as_dates, full_years, integer_dates, is_ordered, looks_like_dates
from .numbers import DRESSED, as_numbers, is_missing

# A "clock" is time as plain numbers, and a "counter" may count anything. "labels" may name the
# series of a panel, and "remarks" cannot. Other "text" is a fault.
Role = Literal["series", "dates", "clock", "counter", "part", "id", "labels", "remarks", "text"]
_NAMES = {
    "time": r"(.*[ _.])?(dates?|datetime|time|timestamp|ts|period|datum|fecha|caldt)([ _.].*)?",
    "counter": r"unnamed: 0(\.\d+|_level_\d+)?|index|level_0|rows?|rownames|obs|",
    "part": r"y(ea)?r?|q(uarter|tr)?|m(on(th)?)?|w(ee)?k|d(ay)?|weekday|dow|h(ou)?r?|min(ute)?",
    "year": r"y(ea)?r|yy",
    "period": r"t|y(ea)?r|fyear|wave|week|day|month|quarter|qtr",
    "id": r"(.*[ _.])?(id|code|firm|company|country|state|ticker|permno|gvkey|entity|unit|group)",
}
_MANY_ROWS = 20  # with fewer, a series could fit a pattern by chance


@dataclass(frozen=True)
class Column:
    name: Hashable
    role: Role
    numbers: Array | None = None
    time: pd.Index | None = None
    sure: bool = True
    odd: Array | None = None  # the cells that do not fit the role


def named_like(name: Hashable, kind: str) -> bool:
    parts = name if isinstance(name, tuple) else (name,)
    plain = [str(part).strip("\ufeff ").lower() for part in parts]
    return any(re.fullmatch(_NAMES[kind], part) for part in plain if part or len(plain) == 1)


def are_short_years(name: Hashable, numbers: Array) -> bool:
    """Return whether a column is named as years, and holds numbers of two digits at most."""
    return named_like(name, "year") and bool(numbers.min() >= 0 and numbers.max() < 100)


def _distinct_role(name: Hashable, known: Array) -> tuple[Role, bool]:
    """The role of numbers that do not repeat."""
    ordered, whole = patterns.is_strictly_ordered(known), patterns.is_whole(known)
    regular, years = patterns.is_regular(np.sort(known)), patterns.are_years(known)
    unix = patterns.unix_time(known) is not None
    if regular and (ordered or len(known) >= _MANY_ROWS):
        if years or unix or (ordered and named_like(name, "time")):
            return "clock", True
        if ordered or named_like(name, "counter"):
            return ("counter", ordered)
        return "clock" if named_like(name, "time") else "id", False
    if ordered and whole and unix and len(known) >= _MANY_ROWS:
        return "clock", named_like(name, "time")  # or a total that only grows
    if (ordered and named_like(name, "time")) or (whole and years and named_like(name, "part")):
        return "clock", False
    return ("counter", False) if whole and named_like(name, "counter") else ("series", True)


def _repeating_role(name: Hashable, known: Array) -> tuple[Role, bool]:
    """The role of whole numbers that repeat."""
    runs, years = patterns.runs_of(known), patterns.are_years(known)
    levels = np.unique(known)
    if are_short_years(name, known) and patterns.counts_up(full_years(known)):
        return "part", True
    if patterns.unix_time(known) is not None and len(levels) > 3 and patterns.is_regular(levels):
        return "clock", True
    if patterns.is_cycle(known):  # or a stock that is used up and refilled
        return "part", years or patterns.calendar_unit(known) is not None
    if runs is not None and years and patterns.counts_up(known):
        return "part", True
    if runs is not None:
        even = (
            len(runs) > 3 and np.ptp(runs[1:-1]) <= 0.4 * runs.max() and patterns.counts_up(known)
        )
        if even or (named_like(name, "part") and patterns.counts_up(known)):
            return "part", even
        shorter_half = np.quantile(runs, 0.5, method="lower")
        return ("id", False) if shorter_half >= MIN_ROWS else ("series", True)
    if named_like(name, "part") and len(str(name)) > 2 and (years or patterns.calendar_unit(known)):
        return "part", False
    return ("id", False) if patterns.repeats_in_turn(known) else ("series", True)


def of_numbers(name: Hashable, numbers: Array) -> Column:
    known = numbers[np.isfinite(numbers)]
    if len(known) < MIN_ROWS or not np.ptp(known):
        return Column(name, "series", numbers)
    whole = patterns.is_whole(known)
    if whole and known[0] > 17_000:
        dates = integer_dates(numbers)
        odd = np.asarray(dates.isna()) & np.isfinite(numbers)
        leading = int(odd.argmax()) if odd.any() else len(known)
        # A chance of at most 0.4 in each row makes a long or ordered run of dates certain.
        spans = (
            dates[:leading].nunique() >= min(leading, 12)
            and dates[:leading].year.nunique() + (known[0] > 1e5) > 1
        )
        if spans and (leading >= _MANY_ROWS or (is_ordered(dates[:leading]) and not odd.any())):
            return Column(name, "dates", numbers, dates, odd=odd if odd.any() else None)
    if len(np.unique(known)) == len(known):
        role, sure = _distinct_role(name, known)
    else:
        role, sure = _repeating_role(name, known) if whole else ("series", True)
    days = patterns.spreadsheet_dates(numbers)
    if days is not None and role != "series":
        named = named_like(name, "time") or named_like(name, "period")
        if (named and role != "id") or (role == "counter" and patterns.follows_calendar(days)):
            return Column(name, "dates", numbers, days, sure)
    if role != "clock":
        return Column(name, role, numbers, sure=sure)
    stamps = patterns.unix_time(numbers)
    if stamps is not None:
        return Column(name, "dates", numbers, stamps, sure)
    return _clock(name, numbers, sure)


def _clock(name: Hashable, numbers: Array, sure: bool = True) -> Column:
    whole = patterns.is_whole(numbers) and np.abs(numbers).max() < 2**53
    return Column(name, "clock", numbers, pd.Index(numbers.astype(int) if whole else numbers), sure)


def _of_words(name: Hashable, cells: pd.Series, numbers: Array, odd: Array) -> Column:
    """Labels, unless the text seems meant as numbers or dates."""
    words = cells[odd].tolist()
    numeric = [not isinstance(x, str) or re.search(r"\d\.\d|\d[;,|\t]-?\d", x) for x in words]
    numeric = [each or DRESSED.fullmatch(x.strip()) for each, x in zip(numeric, words, strict=True)]
    if len(set(map(str, words))) > 1 and (
        sum(map(bool, numeric)) > len(words) / 2 or looks_like_dates(words)
    ):
        return Column(name, "text", numbers, odd=odd)
    if np.isfinite(numbers).sum() >= min(MIN_ROWS, len(words)):
        return Column(name, "text", numbers, odd=odd)
    codes = pd.factorize(cells.astype(str))[0] * 1.0
    grouped = patterns.runs_of(codes) is not None or patterns.repeats_in_turn(codes)
    return Column(name, "labels" if codes.any() and odd.all() else "remarks", sure=not grouped)


def of_cells(name: Hashable, cells: pd.Series, where: str) -> Column:
    """The role of a column of any type."""
    numbers, odd = np.full(len(cells), np.nan), np.ones(len(cells), dtype=bool)
    if cells.dtype.kind not in "mM":
        numbers, odd = as_numbers(cells)
    if odd.any() and (time := as_dates(cells, where)) is not None:
        unread = np.array(time.isna())
        unread[unread] = [not is_missing(cell) for cell in cells[unread]]
        return Column(name, "dates", None, time, odd=unread if unread.any() else None)
    return _of_words(name, cells, numbers, odd) if odd.any() else of_numbers(name, numbers)


def _suspects(values: Array) -> list[int]:
    """Columns that might be more than a series. A glance rules most of them out."""
    whole, ordered = np.ones((2, values.shape[1]), dtype=bool)
    for rows in (values[:16], values):
        part = rows[:, whole]
        whole[whole] = ~(np.floor(part) < part).any(axis=0)
        part = rows[:, ordered]
        ordered[ordered] = ~(
            (part[1:] > part[:-1]).any(axis=0) & (part[1:] < part[:-1]).any(axis=0)
        )
    return np.flatnonzero(whole | ordered).tolist()


def read_columns(frame: pd.DataFrame) -> tuple[Array, dict[int, Column]]:
    """All columns as numbers, and by position those that are not plainly series."""
    names, columns = frame.columns, {}
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in set(frame.dtypes)):
        values = frame.to_numpy(dtype=float)
        columns = {j: of_numbers(names[j], values[:, j]) for j in _suspects(values)}
    else:
        values = np.full(frame.shape, np.nan)
        for j, (name, cells) in enumerate(frame.items()):
            columns[j] = column = of_cells(name, cells, f"column {name!r}")
            values[:, j] = np.nan if column.numbers is None else column.numbers
    return values, {j: column for j, column in columns.items() if column.role != "series"}


def read_index(index: pd.Index) -> list[Column]:
    """The levels of the index. They are never series, so a weaker pattern will do."""
    if (
        isinstance(index, pd.RangeIndex)
        and index.step > 0
        and (index.name is None or not index.start)
    ):
        return []
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    # In a message, an unnamed level goes by the name that `reset_index` gives it.
    unnamed = [f"level_{i}" for i in range(index.nlevels)] if index.nlevels > 1 else ["index"]
    columns = [of_cells(each.name, pd.Series(each), "the index") for each in levels]
    for i, column in enumerate(columns):
        numbers = column.numbers
        if (
            column.role in ("series", "id", "counter")
            and numbers is not None
            and np.isfinite(numbers).all()
        ):
            timed = named_like(column.name, "time") or (
                len(numbers) and patterns.are_years(numbers)
            )
            if timed and (index.nlevels == 1 or levels[i].is_unique):
                columns[i] = _clock(column.name, numbers)
    return [replace(x, name=unnamed[i]) if x.name is None else x for i, x in enumerate(columns)]
