"""Classify each column of a table as a series, as time, as an identifier or as text.

The values decide, and a column's name never overrides a classification that they make certain.
Where the values are ambiguous, the name decides between the possible roles. A classification that
is only a guess is marked as uncertain, so that the caller does not drop a series because of it.
"""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..sample import MIN_ROWS
from . import patterns
from .dates import as_dates, as_times_of_day, four_digit_years, integer_dates, looks_like_dates
from .numbers import FORMATTED_NUMBER, as_numbers, is_missing

# The roles of a column:
#   series   a variable to test
#   dates    dates, timestamps, periods or durations
#   clock    time as plain numbers, such as years
#   counter  a running number, which need not measure time
#   part     a component of a date, such as the month or the time of day
#   id       numbers that may identify the rows, or the entities of a panel
#   labels   text that may identify the entities of a panel
#   remarks  text that cannot identify entities, because it is constant or incomplete
#   text     text that seems meant as numbers or dates, and cannot be parsed
Role = Literal["series", "dates", "clock", "counter", "part", "id", "labels", "remarks", "text"]
# Regular expressions for the usual names of each kind of column, in lower case. These kinds are not
# the roles above: "time" names a whole date, and "period" a numbered period, such as a survey wave.
_COLUMN_NAME_PATTERNS = {
    "time": r"(.*[ _.])?((date)?time|dates?|timestamp|ts|unix|period|datum|fecha|caldt)([ _.].*)?",
    "counter": r"unnamed: 0(\.\d+|_level_\d+)?|level_0|rows?|rownames|",
    "index": r"index|obs",  # a counter, or else a series such as a price index
    "part": r"y(ea)?r|yy|quarter|qtr|mo(n|nth)?|w(ee)?k|da?y|weekday|dow|h(ou)?r|min(ute)?",
    "initial": r"[yqmdh]",
    "hour": r"(.*[ _.])?(h(ou)?r|hora|heure|stunde|uur)([ _.].*)?|hh?|he|hhmm|time|zeit|uhrzeit",
    "minute": r"min(ute)?",
    "year": r"y(ea)?r|yy",
    "period": r"t|y(ea)?r|fyear|wave|week|day|month|quarter|qtr",
    "id": r"(.*[ _.])?(id|code|firm|company|country|state|ticker|permno|gvkey|entity|unit|group)",
}
# With fewer rows, a genuine series could match a pattern by accident. A larger value would leave
# the time columns of more short tables unrecognised.
_MIN_ROWS_FOR_PATTERN = 20


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table, or one level of its index, and the role that was inferred for it."""

    name: Hashable
    role: Role
    numbers: Array | None = None  # (n,): the values, NaN where a cell is missing or not a number
    time: pd.Index | None = None  # the time of each row, for the roles "dates" and "clock"
    is_certain: bool = True  # False if the role is only a guess
    # (n,): True for each cell that cannot be parsed, or None if all can.
    invalid_cells: Array | None = None
    time_of_day: pd.TimedeltaIndex | None = None  # for durations, and text such as 09:30
    codes: Array | None = None  # (n,): for text, a number for each distinct label


@dataclass(frozen=True)
class Table:
    """A DataFrame, and what was inferred from its cells and its index."""

    frame: pd.DataFrame
    values: Array  # (n, p): the cells as floats, with NaN for any that is not a number
    levels: list[Column]  # the levels of the index, of which a default index has none
    columns: dict[int, Column]  # the columns that may be no series, by position

    @property
    def levels_and_columns(self) -> list[Column]:
        return [*self.levels, *self.columns.values()]


def named_like(name: Hashable, *kinds: str) -> bool:
    """Return whether a name is usual for one of `kinds`, the keys of `_COLUMN_NAME_PATTERNS`."""
    pattern = "|".join(_COLUMN_NAME_PATTERNS[kind] for kind in kinds)
    parts = [part for part in name if part != ""] if isinstance(name, tuple) else [name]
    return any(re.fullmatch(pattern, str(part).strip("\ufeff ").lower()) for part in parts)


def are_two_digit_years(name: Hashable, numbers: Array) -> bool:
    """Return whether a column is named as years, and holds numbers of two digits at most."""
    return named_like(name, "year") and bool(numbers.min() >= 0 and numbers.max() < 100)


def are_row_numbers(name: Hashable, numbers: Array) -> bool:
    """Return whether a column is named as the row numbers that a program saved.

    Those still start near 0 after the rows are filtered or shuffled, and a price index does not.
    """
    near_zero = 0 <= numbers.min() < len(numbers)
    return named_like(name, "counter") or (named_like(name, "index") and bool(near_zero))


def _role_of_distinct_numbers(name: Hashable, finite: Array) -> tuple[Role, bool]:
    """Return the role of a column whose numbers are all distinct, and whether it is certain.

    `finite` holds the column's finite values, in the order of the rows.
    """
    ordered = patterns.is_ordered(finite)
    whole = patterns.are_integers(finite)
    long = len(finite) >= _MIN_ROWS_FOR_PATTERN
    regular = (ordered or long) and patterns.is_evenly_spaced(np.sort(finite))
    years = patterns.are_years(finite)
    unix = patterns.unix_time(finite) is not None
    named_as_time = named_like(name, "time") or (whole and years and named_like(name, "year"))
    if (regular and (years or unix)) or (ordered and long and patterns.are_whole_minutes(finite)):
        return "clock", True
    if named_as_time and (ordered or regular):
        return "clock", ordered and (regular or (unix and whole and long))
    if (regular and ordered) or (whole and are_row_numbers(name, finite)):
        return "counter", True
    # A cumulative total can lie in the range of Unix time, so that range alone proves nothing.
    hint = named_like(name, "index") or (years and named_as_time) or (ordered and unix and long)
    return ("id", False) if regular or (whole and hint) else ("series", True)


def _role_of_repeated_integers(name: Hashable, finite: Array) -> tuple[Role, bool]:
    """Return the role of a column of integers with repeats, and whether it is certain.

    `finite` holds the column's finite values, in the order of the rows.
    """
    distinct = np.unique(finite)
    cycles = patterns.is_cycle(finite)
    if len(distinct) > 3 and patterns.unix_time(finite) is not None:
        # Rounded amounts are evenly spaced too, but do not fall on full minutes or in sequence.
        certain = patterns.are_whole_minutes(finite)
        named_times = named_like(name, "time") and (cycles or patterns.is_ordered(finite))
        if (certain or named_times) and patterns.is_evenly_spaced(distinct):
            return "clock", certain
    named = named_like(name, "part")
    if are_two_digit_years(name, finite) and patterns.has_unit_steps(four_digit_years(finite)):
        return "part", True
    years = patterns.are_years(finite)
    in_calendar = years or patterns.calendar_unit(finite) is not None
    # An inventory that is used up and refilled cycles too, so the values or the name must agree.
    if cycles:
        return "part", in_calendar or named
    runs = patterns.run_lengths(finite)
    if runs is not None and patterns.has_unit_steps(finite):
        # A cumulative count of rare events also rises by 1, but not at regular intervals.
        even = len(runs) >= (3 if years else 8) and runs[1:-1].min() >= 0.6 * runs.max()
        if even or named or years:
            return "part", bool(even) or named
    if named and in_calendar:
        return "part", False
    in_blocks = runs is not None and np.quantile(runs, 0.5, method="lower") >= MIN_ROWS
    return ("id", False) if in_blocks or patterns.repeats_periodically(finite) else ("series", True)


def classify_numbers(name: Hashable, numbers: Array) -> Column:
    """Return a numeric column (n,) as a `Column`, with its role and any time that it encodes.

    Dates are recognised in the forms yyyyq, yyyymm and yyyymmdd, as a spreadsheet's serial day
    numbers, and as Unix time. A column that is constant, or too short to show a pattern, is a
    series.
    """
    finite = numbers[np.isfinite(numbers)]
    # No time and no identifier exceeds a 64-bit integer, and larger numbers could overflow below.
    if len(finite) < MIN_ROWS or np.abs(finite).max() > 2.0**63 or not np.ptp(finite):
        return Column(name, "series", numbers)
    whole = patterns.are_integers(finite)
    # The smallest integer date is 17001, the first quarter of 1700.
    if whole and finite[0] > 17_000:
        dates = integer_dates(numbers)
        invalid = dates.isna() & np.isfinite(numbers)
        leading = dates[: invalid.argmax()] if invalid.any() else dates.dropna()
        # An arbitrary integer is a valid date with a probability of at most 0.4. So a long or
        # ordered run of valid dates is conclusive, provided that the dates vary enough: they must
        # be distinct or take at least 12 values and, in the form yyyyq, span more than one year.
        # Two days are enough in a column that is named as dates.
        needed = 2 if finite[0] > 1e7 and named_like(name, "time") else 12
        varied = leading.nunique() >= min(len(leading), needed)
        varied &= finite[0] > 1e5 or leading.year.nunique() > 1
        ordered = patterns.is_ordered(dates) and not invalid.any()
        if varied and (ordered or len(leading) >= _MIN_ROWS_FOR_PATTERN):
            faults = invalid if invalid.any() else None
            return Column(name, "dates", numbers, dates, faults is None, faults)
    if len(np.unique(finite)) == len(finite):
        role, certain = _role_of_distinct_numbers(name, finite)
    else:
        role, certain = _role_of_repeated_integers(name, finite) if whole else ("series", True)
    # A few consecutive days with many rows each look like an identifier.
    may_be_days = patterns.has_unit_steps(finite) if role == "id" else role != "series"
    if may_be_days and (days := patterns.spreadsheet_dates(numbers)) is not None:
        named_as_time = named_like(name, "time", "period")
        if named_as_time or (role == "counter" and patterns.follows_calendar(days)):
            return Column(name, "dates", numbers, days, certain)
    if role == "clock":
        return _numeric_time_column(name, numbers, certain)
    return Column(name, role, numbers, is_certain=certain)


def _numeric_time_column(name: Hashable, numbers: Array, certain: bool = True) -> Column:
    """Return a column of time: dates for Unix time, or else the numbers, as integers if exact."""
    if (timestamps := patterns.unix_time(numbers)) is not None:
        return Column(name, "dates", numbers, timestamps, certain)
    whole = patterns.are_integers(numbers) and np.abs(numbers).max() < 2**53
    time = pd.Index(numbers.astype(int) if whole else numbers)
    return Column(name, "clock", numbers, time, certain)


def _looks_numeric(x: str) -> bool:
    """Return whether the text holds a decimal, several numbers or a formatted number."""
    return bool(re.search(r"\d\.\d|\d[;,|\t]-?\d", x) or FORMATTED_NUMBER.fullmatch(x.strip()))


def _classify_text(name: Hashable, cells: pd.Series, numbers: Array, invalid: Array) -> Column:
    """Return a `Column` for cells of which some are not numbers, as marked by `invalid`.

    The role is "text" if the cells seem meant as numbers or dates. Otherwise it is "labels" or
    "remarks". It is uncertain if the values group the rows as the entities of a panel would.
    """
    words = cells[invalid].tolist()
    numeric = [not isinstance(x, str) or _looks_numeric(x) for x in words]
    misread = len(set(map(str, words))) > 1 and (np.mean(numeric) > 0.5 or looks_like_dates(words))
    codes = pd.factorize(cells.astype(str))[0] * 1.0
    grouped = patterns.run_lengths(codes) is not None or patterns.repeats_periodically(codes)
    if misread or np.isfinite(numbers).sum() >= min(MIN_ROWS, len(words)):
        return Column(name, "text", numbers, is_certain=not grouped, invalid_cells=invalid)
    role: Role = "labels" if codes.any() and invalid.all() else "remarks"
    return Column(name, role, is_certain=not grouped, codes=codes)


def classify_column(name: Hashable, cells: pd.Series, where: str) -> Column:
    """Return the cells of a column of any dtype as a `Column`, with its role.

    `where` names the column in error messages.
    """
    if cells.dtype.kind == "m":
        durations = pd.TimedeltaIndex(cells)
        return Column(name, "dates", time=durations, time_of_day=durations)
    if cells.dtype.kind != "M":
        numbers, not_numeric = as_numbers(cells)
        if not not_numeric.any():
            return classify_numbers(name, numbers)
        if (time_of_day := as_times_of_day(cells)) is not None:
            return Column(name, "part", time_of_day=time_of_day)
    if (time := as_dates(cells, where)) is None:
        return _classify_text(name, cells, numbers, not_numeric)
    not_dates = np.array(time.isna())
    not_dates[not_dates] = [not is_missing(cell) for cell in cells[not_dates]]
    return Column(name, "dates", None, time, invalid_cells=not_dates if not_dates.any() else None)


def _possible_non_series(values: Array) -> list[int]:
    """Return the positions of the columns of (n, p) values that hold integers or are monotonic.

    Every other column is a series. A first pass over 16 rows cheaply rules out most columns.
    """
    positions = np.arange(values.shape[1])
    for first_rows in (values[:16], values):
        rows = first_rows[:, positions]
        has_fractions = (np.floor(rows) < rows).any(axis=0)
        turns = (rows[1:] > rows[:-1]).any(axis=0) & (rows[1:] < rows[:-1]).any(axis=0)
        positions = positions[~(has_fractions & turns)]
    return positions.tolist()


def read_table(frame: pd.DataFrame) -> Table:
    """Return a DataFrame as a `Table`, with the role of each column and each level of its index."""
    columns = {}
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in set(frame.dtypes)):
        values = frame.to_numpy(dtype=float)
        for j in _possible_non_series(values):
            columns[j] = classify_numbers(frame.columns[j], values[:, j])
    else:
        values = np.full(frame.shape, np.nan)
        for j, (name, cells) in enumerate(frame.items()):
            columns[j] = column = classify_column(name, cells, f"column {name!r}")
            values[:, j] = np.nan if column.numbers is None else column.numbers
    # Integers may be a component of the dates, even if they have no pattern of their own.
    whole = (values[:16] == np.floor(values[:16])).all(axis=0)
    columns = {j: x for j, x in columns.items() if x.role != "series" or whole[j]}
    return Table(frame, values, read_index(frame.index), columns)


def read_index(index: pd.Index) -> list[Column]:
    """Return a `Column` for each level of the index, or an empty list for a default index.

    An index is never a series, so a level counts as time on weaker evidence than a column does.
    """
    counts_rows = isinstance(index, pd.RangeIndex) and index.step > 0
    if counts_rows and (index.name is None or not index.start):
        return []
    columns = []
    for i, name in enumerate(index.names):
        level = index.get_level_values(i)
        column = classify_column(name, pd.Series(level), "the index")
        numbers = column.numbers
        plain = column.role in ("series", "id", "counter") and len(level)
        if plain and numbers is not None and np.isfinite(numbers).all():
            unix = column.role == "id" and patterns.unix_time(numbers) is not None
            is_time = named_like(name, "time") or patterns.are_years(numbers)
            if (is_time and index.nlevels == 1) or ((is_time or unix) and level.is_unique):
                column = _numeric_time_column(name, numbers)
        if name is None:  # In a message, it goes by the name that `reset_index` gives it.
            column = replace(column, name=f"level_{i}" if index.nlevels > 1 else "index")
        columns.append(column)
    return columns


def dated_rows(columns: Iterable[Column]) -> Array | None:
    """Return a mask of the rows that have a date or a number in the first column that gives any.

    Such a column may have other cells too, as years above the word "Total" have. The result is None
    if no column dates or numbers the rows.
    """
    for column in columns:
        if column.time is not None:
            return np.asarray(column.time.notna())
        if column.role == "text" and column.numbers is not None:
            role = classify_numbers(column.name, column.numbers).role
            if role in ("dates", "clock", "counter"):
                return np.isfinite(column.numbers)
    return None
