"""Classify each column of a table as a series, as time, as an identifier or as text.

The values decide, and a column's name never overrides a classification that they make certain.
Where the values are ambiguous, the name decides between the possible roles. A classification that
is only a guess is marked as uncertain, so that the caller can warn.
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
from .dates import as_dates, expand_two_digit_years, integer_dates, is_ordered, looks_like_dates
from .numbers import FORMATTED_NUMBER, as_numbers, is_missing

# The roles of a column:
#   series   a variable to test
#   dates    dates, timestamps, periods or durations
#   clock    time as plain numbers, such as years
#   counter  a running number, which need not measure time
#   part     a component of a date, such as the month
#   id       numbers that may identify the entities of a panel
#   labels   text that may identify the entities of a panel
#   remarks  text that cannot identify entities, because it is constant or incomplete
#   text     text that seems meant as numbers or dates, and cannot be parsed
Role = Literal["series", "dates", "clock", "counter", "part", "id", "labels", "remarks", "text"]
# Regular expressions for the usual names of each kind of column, in lower case. These kinds are not
# the roles above: "time" names a whole date, and "period" a numbered period, such as a survey wave.
_COLUMN_NAME_PATTERNS = {
    "time": r"(.*[ _.])?(dates?|datetime|time|timestamp|ts|period|datum|fecha|caldt)([ _.].*)?",
    "counter": r"unnamed: 0(\.\d+|_level_\d+)?|index|level_0|rows?|rownames|obs|",
    "part": r"y(ea)?r?|q(uarter|tr)?|m(on(th)?)?|w(ee)?k|d(ay)?|weekday|dow|h(ou)?r?|min(ute)?",
    "year": r"y(ea)?r|yy",
    "period": r"t|y(ea)?r|fyear|wave|week|day|month|quarter|qtr",
    "id": r"(.*[ _.])?(id|code|firm|company|country|state|ticker|permno|gvkey|entity|unit|group)",
}
# With fewer rows, a genuine series could match a pattern by accident. A larger value would leave
# the time columns of more short tables unrecognised.
_MIN_ROWS_FOR_PATTERN = 20


@dataclass(frozen=True)
class Column:
    """One column of a table, or one level of its index, and the role that was inferred for it."""

    name: Hashable
    role: Role
    numbers: Array | None = None  # (n,): the values, NaN where a cell is missing or not a number
    time: pd.Index | None = None  # the time of each row, for the roles "dates" and "clock"
    is_certain: bool = True  # False if the role is only a guess
    # (n,): True for each cell that cannot be parsed, or None if all can.
    invalid_cells: Array | None = None


def named_like(name: Hashable, kind: str) -> bool:
    """Return whether a column's name is usual for `kind`, a key of `_COLUMN_NAME_PATTERNS`."""
    parts = name if isinstance(name, tuple) else (name,)
    normalised = [str(part).strip("\ufeff ").lower() for part in parts]
    return any(
        re.fullmatch(_COLUMN_NAME_PATTERNS[kind], part)
        for part in normalised
        if part or len(normalised) == 1
    )


def are_two_digit_years(name: Hashable, numbers: Array) -> bool:
    """Return whether a column is named as years, and holds numbers of two digits at most."""
    return named_like(name, "year") and bool(numbers.min() >= 0 and numbers.max() < 100)


def _role_of_distinct_numbers(name: Hashable, finite: Array) -> tuple[Role, bool]:
    """Return the role of a column whose numbers are all distinct, and whether it is certain.

    `finite` holds the column's finite values, in the order of the rows.
    """
    ordered, whole = patterns.is_strictly_ordered(finite), patterns.are_integers(finite)
    regular, could_be_years = patterns.is_evenly_spaced(np.sort(finite)), patterns.are_years(finite)
    could_be_unix_time = patterns.unix_time(finite) is not None
    if regular and (ordered or len(finite) >= _MIN_ROWS_FOR_PATTERN):
        if could_be_years or could_be_unix_time or (ordered and named_like(name, "time")):
            return "clock", True
        if ordered or named_like(name, "counter"):
            return ("counter", ordered)
        return "clock" if named_like(name, "time") else "id", False
    if ordered and whole and could_be_unix_time and len(finite) >= _MIN_ROWS_FOR_PATTERN:
        # A cumulative total can also lie in the range of Unix time, so only the name makes this
        # certain.
        return "clock", named_like(name, "time")
    if (ordered and named_like(name, "time")) or (
        whole and could_be_years and named_like(name, "part")
    ):
        return "clock", False
    return ("counter", False) if whole and named_like(name, "counter") else ("series", True)


def _role_of_repeated_integers(name: Hashable, finite: Array) -> tuple[Role, bool]:
    """Return the role of a column of integers with repeats, and whether it is certain.

    `finite` holds the column's finite values, in the order of the rows.
    """
    runs, could_be_years = patterns.run_lengths(finite), patterns.are_years(finite)
    distinct = np.unique(finite)
    if are_two_digit_years(name, finite) and patterns.has_unit_steps(
        expand_two_digit_years(finite)
    ):
        return "part", True
    if (
        patterns.unix_time(finite) is not None
        and len(distinct) > 3
        and patterns.is_evenly_spaced(distinct)
    ):
        return "clock", True
    # An inventory that is used up and refilled cycles too, so only calendar values are certain.
    if patterns.is_cycle(finite):
        return "part", could_be_years or patterns.calendar_unit(finite) is not None
    if runs is not None and could_be_years and patterns.has_unit_steps(finite):
        return "part", True
    if runs is not None:
        even_runs = (
            len(runs) > 3
            and np.ptp(runs[1:-1]) <= 0.4 * runs.max()
            and patterns.has_unit_steps(finite)
        )
        if even_runs or (named_like(name, "part") and patterns.has_unit_steps(finite)):
            return "part", even_runs
        median_run = np.quantile(runs, 0.5, method="lower")
        return ("id", False) if median_run >= MIN_ROWS else ("series", True)
    if (
        named_like(name, "part")
        and len(str(name)) > 2
        and (could_be_years or patterns.calendar_unit(finite))
    ):
        return "part", False
    return ("id", False) if patterns.repeats_periodically(finite) else ("series", True)


def classify_numbers(name: Hashable, numbers: Array) -> Column:
    """Return a numeric column (n,) as a `Column`, with its role and any time that it encodes.

    Dates are recognised in the forms yyyyq, yyyymm and yyyymmdd, as a spreadsheet's serial day
    numbers, and as Unix time. A column that is constant, or too short to show a pattern, is a
    series.
    """
    finite = numbers[np.isfinite(numbers)]
    if len(finite) < MIN_ROWS or not np.ptp(finite):
        return Column(name, "series", numbers)
    whole = patterns.are_integers(finite)
    # The smallest integer date is 17001, the first quarter of 1700.
    if whole and finite[0] > 17_000:
        dates = integer_dates(numbers)
        invalid = np.asarray(dates.isna()) & np.isfinite(numbers)
        n_leading = int(invalid.argmax()) if invalid.any() else len(finite)
        # An arbitrary integer is a valid date with a probability of at most 0.4. So a long or
        # ordered run of valid dates is conclusive, provided that the dates vary enough: they must
        # be distinct or take at least 12 values and, in the form yyyyq, span more than one year.
        varied = (
            dates[:n_leading].nunique() >= min(n_leading, 12)
            and dates[:n_leading].year.nunique() + (finite[0] > 1e5) > 1
        )
        if varied and (
            n_leading >= _MIN_ROWS_FOR_PATTERN
            or (is_ordered(dates[:n_leading]) and not invalid.any())
        ):
            return Column(
                name, "dates", numbers, dates, invalid_cells=invalid if invalid.any() else None
            )
    if len(np.unique(finite)) == len(finite):
        role, certain = _role_of_distinct_numbers(name, finite)
    else:
        role, certain = _role_of_repeated_integers(name, finite) if whole else ("series", True)
    days = patterns.spreadsheet_dates(numbers)
    if days is not None and role != "series":
        named_as_time = named_like(name, "time") or named_like(name, "period")
        if (named_as_time and role != "id") or (
            role == "counter" and patterns.follows_calendar(days)
        ):
            return Column(name, "dates", numbers, days, certain)
    if role != "clock":
        return Column(name, role, numbers, is_certain=certain)
    timestamps = patterns.unix_time(numbers)
    if timestamps is not None:
        return Column(name, "dates", numbers, timestamps, certain)
    return _numeric_time_column(name, numbers, certain)


def _numeric_time_column(name: Hashable, numbers: Array, certain: bool = True) -> Column:
    """Return a column whose numbers are themselves the time, as integers where that is exact."""
    whole = patterns.are_integers(numbers) and np.abs(numbers).max() < 2**53
    return Column(
        name, "clock", numbers, pd.Index(numbers.astype(int) if whole else numbers), certain
    )


def _classify_text(name: Hashable, cells: pd.Series, numbers: Array, invalid: Array) -> Column:
    """Return a `Column` for cells of which some are not numbers, as marked by `invalid`.

    The role is "text" if the cells seem meant as numbers or dates. Otherwise it is "labels" or
    "remarks", and is uncertain if the values group the rows as the entities of a panel would.
    """
    words = cells[invalid].tolist()
    numeric = [not isinstance(x, str) or re.search(r"\d\.\d|\d[;,|\t]-?\d", x) for x in words]
    numeric = [
        each or FORMATTED_NUMBER.fullmatch(x.strip())
        for each, x in zip(numeric, words, strict=True)
    ]
    if len(set(map(str, words))) > 1 and (
        sum(map(bool, numeric)) > len(words) / 2 or looks_like_dates(words)
    ):
        return Column(name, "text", numbers, invalid_cells=invalid)
    if np.isfinite(numbers).sum() >= min(MIN_ROWS, len(words)):
        return Column(name, "text", numbers, invalid_cells=invalid)
    codes = pd.factorize(cells.astype(str))[0] * 1.0
    grouped = patterns.run_lengths(codes) is not None or patterns.repeats_periodically(codes)
    return Column(
        name, "labels" if codes.any() and invalid.all() else "remarks", is_certain=not grouped
    )


def classify_column(name: Hashable, cells: pd.Series, where: str) -> Column:
    """Return the cells of a column of any dtype as a `Column`, with its role.

    `where` names the column in error messages.
    """
    numbers, not_numeric = np.full(len(cells), np.nan), np.ones(len(cells), dtype=bool)
    if cells.dtype.kind not in "mM":
        numbers, not_numeric = as_numbers(cells)
    if not_numeric.any() and (time := as_dates(cells, where)) is not None:
        not_dates = np.array(time.isna())
        not_dates[not_dates] = [not is_missing(cell) for cell in cells[not_dates]]
        return Column(
            name, "dates", None, time, invalid_cells=not_dates if not_dates.any() else None
        )
    return (
        _classify_text(name, cells, numbers, not_numeric)
        if not_numeric.any()
        else classify_numbers(name, numbers)
    )


def _possible_non_series(values: Array) -> list[int]:
    """Return the positions of the columns of (n, p) values that hold integers or are monotonic.

    Every other column is a series. A first pass over 16 rows cheaply rules out most columns.
    """
    whole, monotonic = np.ones((2, values.shape[1]), dtype=bool)
    for rows in (values[:16], values):
        candidates = rows[:, whole]
        whole[whole] = ~(np.floor(candidates) < candidates).any(axis=0)
        candidates = rows[:, monotonic]
        monotonic[monotonic] = ~(
            (candidates[1:] > candidates[:-1]).any(axis=0)
            & (candidates[1:] < candidates[:-1]).any(axis=0)
        )
    return np.flatnonzero(whole | monotonic).tolist()


def read_columns(frame: pd.DataFrame) -> tuple[Array, dict[int, Column]]:
    """Return the table as floats (n, p), and a `Column` for each column that is not a series.

    The dictionary is keyed by position. A cell that is not a number becomes NaN.
    """
    names, columns = frame.columns, {}
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in set(frame.dtypes)):
        values = frame.to_numpy(dtype=float)
        columns = {
            j: classify_numbers(names[j], values[:, j]) for j in _possible_non_series(values)
        }
    else:
        values = np.full(frame.shape, np.nan)
        for j, (name, cells) in enumerate(frame.items()):
            columns[j] = column = classify_column(name, cells, f"column {name!r}")
            values[:, j] = np.nan if column.numbers is None else column.numbers
    return values, {j: column for j, column in columns.items() if column.role != "series"}


def read_index(index: pd.Index) -> list[Column]:
    """Return a `Column` for each level of the index, or an empty list for a default index.

    An index is never a series, so a level counts as time on weaker evidence than a column does.
    """
    if (
        isinstance(index, pd.RangeIndex)
        and index.step > 0
        and (index.name is None or not index.start)
    ):
        return []
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    # In a message, an unnamed level goes by the name that `reset_index` gives it.
    default_names = [f"level_{i}" for i in range(index.nlevels)] if index.nlevels > 1 else ["index"]
    columns = [classify_column(level.name, pd.Series(level), "the index") for level in levels]
    for i, column in enumerate(columns):
        numbers = column.numbers
        if (
            column.role in ("series", "id", "counter")
            and numbers is not None
            and np.isfinite(numbers).all()
        ):
            looks_like_time = named_like(column.name, "time") or (
                len(numbers) and patterns.are_years(numbers)
            )
            if looks_like_time and (index.nlevels == 1 or levels[i].is_unique):
                columns[i] = _numeric_time_column(column.name, numbers)
    return [
        replace(x, name=default_names[i]) if x.name is None else x for i, x in enumerate(columns)
    ]
