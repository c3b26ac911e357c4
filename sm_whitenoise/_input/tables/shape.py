"""Find the time axis of a table, and detect a table that is not in wide format.

A wide table has a row for each period and a column for each series. A long table has a row for
each period and series, a stacked one has several tables below each other, and a transposed one has
a row for each series. These raise an error, or give a warning where the evidence is weaker.

Throughout, `variable` is the name of one numeric column, which the advice on pivoting a long table
uses as its example.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, Remarks, doubt, note
from ..sample import MIN_ROWS
from . import patterns
from .columns import Column, are_two_digit_years, classify_column, named_like
from .dates import dates_from_components, expand_two_digit_years, is_ordered
from .faults import PIVOT_ADVICE

# The number of column labels that are checked for dates first, so that most tables are spared
# the parsing of all their labels.
_LABELS_CHECKED_FIRST = 60


def _find_date_labels(labels: pd.Index) -> tuple[Array, bool]:
    """Return a mask of the column labels that are dates, and whether that evidence is clear.

    The mask is all False unless most labels are dates. Years with a tag, such as X1990 or 1990
    [YR1990], count as dates. The evidence is clear if over 60% of the labels are dates, they have
    no such tag, and no other label has a digit.
    """
    cells = pd.Series(labels.get_level_values(-1))
    is_date, clear = np.ones(len(cells), dtype=bool), True
    if cells.dtype.kind == "O" and not isinstance(cells.dtype, pd.PeriodDtype):
        text = pd.Series([str(cell) for cell in cells], dtype=object)
        formats = text.str.replace(r"[^\W\d]+", "a", regex=True).str.replace(
            r"\d+", "9", regex=True
        )
        is_date = np.asarray((formats == formats.mode()[0]) & formats.str.contains("9"))
        years = text[is_date].str.extract(r"^[A-Za-z]{0,4}[ _.]?(\d{4})(?: ?\[\w+\])?$")[0].dropna()
        tagged = (
            len(years) > is_date.sum() / 2 and years.is_unique and not years.equals(text[is_date])
        )
        clear = not (tagged or formats[~is_date].str.contains("9").any())
        cells, is_date = (
            (years, text.index.isin(years.index)) if tagged else (cells[is_date], is_date)
        )
    try:
        parsed = is_date.mean() > 0.5 and classify_column(None, cells, "").time is not None
    except ValueError:  # the labels are dates, although the day and the month are ambiguous
        parsed = True
    return is_date & parsed, clear and is_date.mean() > 0.6


def check_for_transposition(frame: pd.DataFrame, columns: Sequence[Column]) -> Remarks:
    """Check for a table that has dates as its column labels, and no time axis down its rows.

    Raise a ValueError if the table is clearly transposed, and return a warning if it may be. Both
    give the call that transposes it. `columns` holds the index levels and the columns that are not
    series. If any of them holds distinct times, the table is not transposed.
    """
    labels = frame.columns
    if len(labels) < MIN_ROWS or (isinstance(labels, pd.RangeIndex) and labels.start == 0):
        return NO_REMARKS
    if any(column.time is not None and column.time.is_unique for column in columns):
        return NO_REMARKS
    if not _find_date_labels(labels[:_LABELS_CHECKED_FIRST])[0].any():
        return NO_REMARKS
    is_date, clear = _find_date_labels(labels)
    if not is_date.any():
        return NO_REMARKS
    empty = np.asarray(frame.isna().all()) & ~is_date
    preparation = f".drop(columns={labels[empty].tolist()})" if empty.any() else ""
    if (names_series := ~is_date & ~empty).any():
        preparation += f".set_index({labels[names_series].tolist()})"
    message = (
        "The column labels are dates, so time seems to run along the rows. Transpose the table: "
        f"pass data{preparation}.T"
    )
    if (clear and frame.shape[1] > len(frame)) or any(
        x.kind == "O" for x in frame.dtypes[~is_date]
    ):
        raise ValueError(message)
    return doubt(message)


def mark_if_date_component(column: Column, time: pd.Index | None) -> Column:
    """Return the column with the role "part", as certain, if it is a component of `time`."""
    if not isinstance(time, pd.DatetimeIndex | pd.PeriodIndex) or column.numbers is None:
        return column
    components = [
        time.year,
        time.quarter,
        time.month,
        time.day,
        time.day_of_year,
        time.hour,
        time.minute,
    ]
    components += [time.day_of_week, time.day_of_week + 1, (time.day_of_week + 1) % 7]
    matches = any(np.array_equal(column.numbers, component) for component in components)
    return replace(column, role="part", is_certain=True) if matches else column


def _numbers(column: Column) -> Array:
    """Return the values of a column that is known to be numeric."""
    assert column.numbers is not None
    return column.numbers


def _long_format_error(time: Column, entity: Column, variable: Hashable | None) -> ValueError:
    """Return the error for a long table, with the call that pivots it to wide format."""
    values = "" if variable is None else f", values={variable!r}"
    return ValueError(
        f"The data are in long format: {entity.name!r} names the series, and {time.name!r} repeats "
        f"for each. Reshape them with data.reset_index().pivot(index={time.name!r}, "
        f"columns={entity.name!r}{values}), where values is the variable to test."
    )


def _dates_from_year_and_parts(year: Column, others: Sequence[Column]) -> pd.Index | None:
    """Return the dates that a column of years forms with other columns, or None.

    The other columns are tried as a quarter, week, day of the year or month, and as a month and a
    day with or without an hour. A candidate must give each row a valid date of its own. One whose
    dates are in order is preferred.
    """
    years, candidates = _numbers(year).astype(int), []
    for n_parts in (1, 2, 3):
        for parts in permutations([_numbers(column).astype(int) for column in others[:5]], n_parts):
            unit = patterns.calendar_unit(parts[0])
            if unit == "quarter" and n_parts == 1:
                candidates.append(dates_from_components(years, 3 * (parts[0] - parts[0].min()) + 1))
            elif unit in ("week", "yearday") and n_parts == 1:
                days = pd.to_timedelta(parts[0] * (7 if unit == "week" else 1), "D")
                candidates.append(dates_from_components(years, np.ones_like(years)) + days)
            elif unit == "month" or n_parts > 1:
                hours = pd.to_timedelta(parts[2] if n_parts == 3 else 0, "h")
                candidates.append(dates_from_components(years, *parts[:2]) + hours)
    candidates = [time for time in candidates if time.is_unique and not time.hasnans]
    return max(candidates, key=is_ordered, default=None)


def _time_from_components(
    columns: Sequence[Column], variable: Hashable | None
) -> tuple[pd.Index | None, Remarks]:
    """Return the time that components of dates form, or None, and any notes and warnings.

    This is for a table with no column of dates. Raise a ValueError if the components and the
    identifiers show that the table is long or stacked.
    """
    for i, column in enumerate(columns):
        if column.role == "part" and are_two_digit_years(column.name, _numbers(column)):
            years = expand_two_digit_years(_numbers(column))
            time, remarks = _time_from_components(
                [*columns[:i], replace(column, numbers=years), *columns[i + 1 :]], variable
            )
            message = (
                f"Read the two-digit years in {column.name!r} as {years.min():.0f} to "
                f"{years.max():.0f}. The century is a guess, which does not affect the test."
            )
            return time, remarks + (NO_REMARKS if time is None else note(message))
    complete = [
        each for each in columns if each.numbers is not None and np.isfinite(each.numbers).all()
    ]
    parts = [column for column in complete if column.role == "part"]
    ids = [column for column in columns if column.role in ("id", "labels", "text")]
    year = next((column for column in parts if patterns.are_years(_numbers(column))), None)
    others = [column for column in parts if column is not year]
    named_as_ids = [each for each in others if named_like(each.name, "id")]
    # In a sample of only a few months, the month is classified as an identifier.
    candidates = others + [each for each in complete if each.role == "id" and len(others)]
    single_sequence = year and not named_as_ids and not patterns.is_cycle(_numbers(year))
    if (
        year
        and single_sequence
        and (time := _dates_from_year_and_parts(year, candidates)) is not None
    ):
        quarters = [x for x in others if patterns.calendar_unit(_numbers(x)) == "quarter"]
        if len(others) > 1 or not quarters or named_like(quarters[0].name, "part"):
            return time, NO_REMARKS
        return time, doubt(
            f"{quarters[0].name!r} was read as the quarter, but may be an id. {PIVOT_ADVICE}"
        )
    cycles = [column for column in parts if patterns.is_cycle(_numbers(column))]
    # A cycle that matches no calendar unit marks a long table: it is either the time within each
    # entity, or the entities within each period.
    for cycle in cycles:
        unit = patterns.calendar_unit(_numbers(cycle))
        groups = [each for each in [*ids, *parts] if each is not cycle]
        # Five or seven values that occur only once in each year are not weekdays.
        not_calendar = unit is None or (
            unit == "weekday"
            and year
            and len(_numbers(cycle)) <= 7 * len(np.unique(_numbers(year)))
        )
        if groups and (
            named_as_ids or (not_calendar and not named_like(cycle.name, "part")) or cycle is year
        ):
            raise _long_format_error(
                *((year, cycle) if year and cycle is not year else (cycle, groups[0])), variable
            )
    if year and cycles == [year]:
        raise ValueError(
            f"The years in {year.name!r} start again, as in stacked tables. {PIVOT_ADVICE}"
        )
    if year and ids:
        raise _long_format_error(year, ids[0], variable)
    if year and _numbers(year)[0] > _numbers(year)[-1]:
        return None, doubt(
            f"{year.name!r} decreases, but the rows were taken as given. If they are newest "
            "first, pass data[::-1]."
        )
    return None, NO_REMARKS


def _check_times_are_unique(
    axis: Column, columns: Sequence[Column], variable: Hashable | None
) -> None:
    """Raise a ValueError if a time is repeated, with advice on the likely cause.

    The causes are the end of daylight saving time, long format, and stacked or duplicate rows.
    """
    assert axis.time is not None
    time = axis.time.dropna()
    repeated = time[time.duplicated()]
    if not len(repeated):
        return
    if (
        isinstance(time, pd.DatetimeIndex)
        and time.tz is None
        and time.normalize().nunique() < len(time) / 3
    ):
        # Clocks go back around midnight in autumn, which is March or April in the south.
        at_clock_change = np.isin(repeated.month, [3, 4, 9, 10, 11]) & np.isin(
            repeated.hour, [23, 0, 1, 2, 3]
        )
        if at_clock_change.all() and repeated.floor("h").nunique() <= time.year.nunique():
            raise ValueError(
                f"The time {repeated[0]} comes twice, as it does when the clocks go back. Give the "
                "times their zone: data.tz_localize('Europe/Paris', ambiguous='infer'), with your "
                "own time zone."
            )
    ids = [column for column in columns if column.role in ("id", "part", "labels", "text")]
    if ids and len(repeated) >= len(time) / 3:
        raise _long_format_error(axis, min(ids, key=lambda column: column.role == "part"), variable)
    raise ValueError(
        f"The timestamp {repeated[0]} is repeated. {PIVOT_ADVICE} If a second table stands below "
        "the first, read the file with nrows=. Otherwise, drop or combine the duplicate rows."
    )


def time_axis(
    columns: Sequence[Column], variable: Hashable | None = None
) -> tuple[pd.Index | None, Remarks]:
    """Return the time of each row, or None if the table has none, and any notes and warnings.

    Among several columns that hold time, one without repeats is preferred, then one whose role is
    certain, then one that is in order. Ties go to the first of `columns`, so callers list the index
    levels first. Raise a ValueError if the table is not in wide format.
    """
    candidates = [(column, column.time) for column in columns if column.time is not None]
    if not candidates:
        return _time_from_components(columns, variable)
    candidates.sort(
        key=lambda x: (not x[1].dropna().is_unique, not x[0].is_certain, not is_ordered(x[1]))
    )
    (axis, time), remarks = candidates[0], NO_REMARKS
    _check_times_are_unique(axis, columns, variable)
    increasing = time.dropna().is_monotonic_increasing
    for other, other_time in candidates[1:]:
        if (
            other_time.is_unique
            and is_ordered(other_time)
            and other_time.is_monotonic_increasing != increasing
        ):
            remarks += doubt(
                f"The table has two time axes that run opposite ways, and {other.name!r} was not "
                "used. Drop the one that is not the time."
            )
    return time, remarks
