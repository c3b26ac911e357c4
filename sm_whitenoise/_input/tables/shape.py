"""Find the time axis of a table, and detect a table that is not in wide format.

A wide table has a row for each period and a column for each series. A long table has a row for
each period and series, a stacked one has several tables below each other, and a transposed one has
a row for each series. These raise an error, or give a warning where the evidence is weaker.

Throughout, `variable` is the name of one numeric column, which the advice on pivoting a long table
uses as its example.
"""

from collections.abc import Hashable, Sequence
from itertools import chain, permutations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, Remarks, doubt, note
from ..sample import MIN_ROWS
from ..time.calendar import wall_clock
from . import patterns
from .columns import Column, are_row_numbers, are_two_digit_years, classify_column, named_like
from .dates import (
    as_times_of_day,
    dates_from_components,
    format_of,
    four_digit_years,
    integer_dates,
)
from .faults import PIVOT_ADVICE
from .patterns import is_ordered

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
    is_date = np.ones(len(cells), dtype=bool)
    clear = True
    if cells.dtype.kind == "O" and not isinstance(cells.dtype, pd.PeriodDtype):
        text = pd.Series([str(cell) for cell in cells], dtype=object)
        formats = format_of(text)
        is_date = np.asarray((formats == formats.mode()[0]) & formats.str.contains("9"))
        years = text[is_date].str.extract(r"^[A-Za-z]{0,4}[ _.]?(\d{4})(?: ?\[\w+\])?$")[0].dropna()
        cells = cells[is_date]
        clear = not formats[~is_date].str.contains("9").any()
        if len(years) > is_date.sum() / 2 and years.is_unique and not years.equals(text[is_date]):
            cells = years
            is_date = text.index.isin(years.index)
            clear = False
    try:
        parsed = is_date.mean() > 0.5 and classify_column(None, cells, "").time is not None
    except ValueError:  # the labels are dates, although the day and the month are ambiguous
        parsed = True
    return is_date & parsed, clear and is_date.mean() > 0.6


def check_for_transposition(frame: pd.DataFrame, columns: Sequence[Column]) -> Remarks:
    """Check for a table that has dates as its column labels, and no time axis down its rows.

    Raise a ValueError if the table is clearly transposed, and return a warning if it may be. Both
    give the call that transposes it. `columns` holds the index levels and the columns that may be
    no series. If any of them holds distinct times, the table is not transposed.
    """
    labels = frame.columns
    if len(labels) < MIN_ROWS or (isinstance(labels, pd.RangeIndex) and labels.start == 0):
        return NO_REMARKS
    if any(column.time is not None and column.time.is_unique for column in columns):
        return NO_REMARKS
    for some_labels in (labels[:_LABELS_CHECKED_FIRST], labels):
        is_date, clear = _find_date_labels(some_labels)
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
    has_text_column = any(dtype.kind == "O" for dtype in frame.dtypes[~is_date])
    if has_text_column or (clear and frame.shape[1] > len(frame)):
        raise ValueError(message)
    return doubt(message)


def date_components(time: pd.Index | None) -> list[Array]:
    """Return the usual numeric forms of those components of the dates that vary, if any."""
    if (dates := wall_clock(time)) is None:
        return []
    week = dates.isocalendar().week.astype(float)
    weekday = dates.day_of_week
    yyyymm = 100 * dates.year + dates.month
    components = [dates.year, dates.quarter, dates.month, week, dates.day, dates.day_of_year]
    components += [weekday, weekday + 1, (weekday + 1) % 7, dates.hour, dates.minute]
    components += [dates.year % 100, 10 * dates.year + dates.quarter]
    components += [yyyymm, yyyymm / 100, 100 * yyyymm + dates.day]
    return [np.asarray(each, dtype=float) for each in components if each.nunique() > 1]


def restates_time(column: Column, time: pd.Index, components: Sequence[Array]) -> bool:
    """Return whether a numeric column only counts the rows or repeats the known `time`.

    The column must equal one of its `components`. Or else its role must be certain, and be
    confirmed by its name, by the dates, or by steps that never vary.
    """
    numbers = _numbers(column)
    # The first row rules out nearly every pair, which keeps a wide table of counts fast.
    likely = [each for each in components if not abs(each[0] - numbers[0]) > 1e-9]
    if any(np.allclose(numbers, each, 0, 1e-9, equal_nan=True) for each in likely):
        return True
    if column.role == "series" or not column.is_certain:
        return False
    if named_like(column.name, "period", "part", "id") or are_row_numbers(column.name, numbers):
        return True
    if column.time is not None and column.time.equals(integer_dates(numbers)):
        strictly_ordered = is_ordered(numbers) and pd.Index(numbers).is_unique
        return strictly_ordered or named_like(column.name, "time")
    # Unix time may be in another zone than the dates, and spreadsheet days may lack their hours.
    dates = wall_clock(time) if column.role == "dates" else None
    if dates is not None and abs(column.time - dates).max() <= pd.Timedelta(days=1):
        return True
    # A counter may jump where the dates do, and a cycle restarts by the same amount each time.
    gaps = np.abs(np.diff(np.asarray(getattr(time, "asi8", time), dtype=float)))
    steps = np.diff(np.where(np.isinf(numbers), np.nan, numbers))[gaps < 1.5 * np.nanmedian(gaps)]
    return all(patterns.share_of_usual_steps(steps[side]) == 1 for side in (steps > 0, steps < 0))


def _numbers(column: Column) -> Array:
    """Return the values of a column that is known to be numeric."""
    assert column.numbers is not None
    return column.numbers


def _long_format_error(time: Hashable, entity: Column, variable: Hashable | None) -> ValueError:
    """Return the error for a long table, with the call that pivots it to wide format."""
    values = "" if variable is None else f", values={variable!r}"
    hint = ""
    if entity.numbers is not None and patterns.calendar_unit(entity.numbers) == "hour":
        hint = f" If {entity.name!r} is the hour of the day, rename it to 'hour'."
    return ValueError(
        f"The data are in long format: {entity.name!r} names the series, and {time!r} repeats "
        f"for each. Reshape them with data.reset_index().pivot(index={time!r}, "
        f"columns={entity.name!r}{values}), where values is the variable to test.{hint}"
    )


def _time_of_day(column: Column) -> pd.TimedeltaIndex | None:
    """Return the time since midnight that a column holds, or None if it holds none.

    Numbers could as well identify the entities of a panel, so they need a name such as "hour".
    They may be hours, minutes, or times in the form hhmm or hhmmss.
    """
    numbers = column.numbers
    if numbers is None or not named_like(column.name, "hour", "minute"):
        return column.time_of_day
    # The times of day recur from date to date, and a measurement would not.
    if 2 * len(np.unique(numbers)) > len(numbers) or not np.fmin.reduce(numbers) >= 0:
        return None
    largest = np.fmax.reduce(numbers)
    if named_like(column.name, "minute"):
        return pd.to_timedelta(numbers, "min") if largest < 60 else None
    if largest < 100:
        return pd.to_timedelta(numbers, "h") if largest <= 24 else None
    digits = pd.Series(numbers).map(("{:04g}" if largest <= 2400 else "{:06g}").format)
    return as_times_of_day(digits.str.replace(r"(\d\d)(?=\d)", r"\1:", regex=True))


def _names_entities(column: Column, dates: pd.Index) -> bool:
    """Return whether a column has a few labels, each of which occurs at most once on a date."""
    codes = column.numbers if named_like(column.name, "id") else None
    codes = column.codes if codes is None else codes
    if codes is None or 2 * len(np.unique(codes)) > len(codes):
        return False
    return pd.MultiIndex.from_arrays([dates, codes]).is_unique


def _with_time_of_day(dates: pd.Index, columns: Sequence[Column]) -> tuple[pd.Index, list[Column]]:
    """Return repeated dates with the time of day added, and those of `columns` that supplied it.

    The dates of a long table are returned as they are, even if each series has its own time of day.
    """
    used: list[Column] = []
    if isinstance(dates, pd.DatetimeIndex) and dates.has_duplicates:
        if any(_names_entities(column, dates) for column in columns):
            return dates, used
        for column in sorted(columns, key=lambda x: named_like(x.name, "minute")):
            # Hours come first, and minutes only refine them.
            fits = bool(used) == named_like(column.name, "minute") and dates.dropna().has_duplicates
            if fits and (time_of_day := _time_of_day(column)) is not None:
                dates = dates + time_of_day
                used.append(column)
    return dates, used


class Axis(NamedTuple):
    """The time of each row of a table, if it has one, and the columns that supplied it."""

    time: pd.Index | None = None
    sources: Sequence[Column] = ()
    remarks: Remarks = NO_REMARKS

    def with_doubt(self, text: str) -> "Axis":
        """Return the axis with one more warning."""
        return self._replace(remarks=self.remarks + doubt(text))


def _axis_from_year(year: Column, parts: Sequence[Column], columns: Sequence[Column]) -> Axis:
    """Return the dates that a column of years forms with some of the other `parts`, if any.

    They are tried as a quarter, week, day of the year or month, and as a month and a day with or
    without an hour. Any of `columns` may add the time of day. A candidate must give each row a
    valid time of its own. One whose times are in order is preferred.
    """
    years = _numbers(year)
    remarks = NO_REMARKS
    if are_two_digit_years(year.name, years):
        years = four_digit_years(years)
        remarks = note(
            f"Read the two-digit years in {year.name!r} as {years.min():.0f} to "
            f"{years.max():.0f}. The century is a guess, which does not affect the test."
        )
    candidates = []
    for chosen in chain(*(permutations(parts[:5], size) for size in (1, 2, 3))):
        first, *rest = map(_numbers, chosen)
        unit = patterns.calendar_unit(first)
        if rest:
            # The limit only keeps a large id from overflowing.
            hours = pd.to_timedelta(np.clip(rest[1], -1e4, 1e4) if rest[1:] else 0, "h")
            dates = dates_from_components(years, first, rest[0]) + hours
        elif unit in ("week", "yearday"):
            days = pd.to_timedelta(7 * first if unit == "week" else first - first.min(), "D")
            dates = dates_from_components(years, np.ones_like(years)) + days
        elif (months := patterns.as_months(first)) is not None:
            dates = dates_from_components(years, months)
        else:
            continue
        if not dates.hasnans:
            dates, used = _with_time_of_day(dates, [x for x in columns if x not in chosen])
            if dates.is_unique:
                candidates.append(Axis(dates, [year, *chosen, *used], remarks))
    return max(candidates, key=lambda axis: is_ordered(axis.time), default=Axis())


def _axis_from_components(columns: Sequence[Column], variable: Hashable | None) -> Axis:
    """Return the time that components of dates form, in a table with no column of dates.

    Raise a ValueError if the components and the identifiers show that the table is long or stacked.
    """
    complete = [x for x in columns if x.numbers is not None and np.isfinite(x.numbers).all()]
    parts = [column for column in complete if column.role == "part"]
    ids = [column for column in columns if column.role in ("id", "labels", "text")]
    cycles = [column for column in parts if patterns.is_cycle(_numbers(column))]
    year = next(filter(_holds_years, parts), None)
    others = [column for column in parts if column is not year]
    has_named_id = any(named_like(column.name, "id") for column in others)
    if year and others and year not in cycles and not has_named_id:
        # In a sample of only a few months, the month is classified as an identifier.
        axis = _axis_from_year(year, others + [x for x in complete if x.role == "id"], columns)
        name = others[0].name
        is_quarter = len(others) == 1 and patterns.calendar_unit(_numbers(others[0])) == "quarter"
        if axis.time is not None and is_quarter and not named_like(name, "part", "initial"):
            text = f"{name!r} was read as the quarter, but may be an id. {PIVOT_ADVICE}"
            return axis.with_doubt(text)
        if axis.time is not None:
            return axis
    # A cycle that matches no calendar unit marks a long table: it is either the time within each
    # entity, or the entities within each period.
    keys = [x for x in cycles if has_named_id or x is year or not _is_calendar_cycle(x, year)]
    time = year or next(iter(keys), None)
    entities = [x for x in [*ids, *keys, *(parts if keys else [])] if x is not time]
    if time and entities:
        raise _long_format_error(time.name, entities[0], variable)
    if year and year in cycles:
        raise ValueError(
            f"The years in {year.name!r} start again, as in stacked tables. {PIVOT_ADVICE}"
        )
    if year and _numbers(year)[0] > _numbers(year)[-1]:
        text = f"{year.name!r} decreases, but the rows were taken as given."
        return Axis(remarks=doubt(f"{text} If they are newest first, pass data[::-1]."))
    return Axis()


def _holds_years(column: Column) -> bool:
    """Return whether a numeric column holds years, of four digits or of two."""
    numbers = _numbers(column)
    return patterns.are_years(numbers) or are_two_digit_years(column.name, numbers)


def _is_calendar_cycle(cycle: Column, year: Column | None) -> bool:
    """Return whether a cycle has the name or the values of a component of a date."""
    unit = patterns.calendar_unit(_numbers(cycle))
    # Five or seven values that occur only once in each year are not weekdays.
    if unit == "weekday" and year and len(_numbers(year)) <= 7 * len(np.unique(_numbers(year))):
        unit = None
    return unit is not None or named_like(cycle.name, "part", "initial")


def _check_times_are_unique(
    axis: Axis, columns: Sequence[Column], variable: Hashable | None
) -> None:
    """Raise a ValueError if a time is repeated, with advice on the likely cause.

    The causes are the end of daylight saving time, long format, and stacked or duplicate rows.
    """
    assert axis.time is not None
    time = axis.time.dropna()
    repeated = time[time.duplicated()]
    if not len(repeated):
        return
    is_local = isinstance(time, pd.DatetimeIndex) and time.tz is None
    if is_local and time.normalize().nunique() < len(time) / 3:
        # Clocks go back around midnight in autumn, which is March or April in the south.
        at_change = repeated.month.isin([3, 4, 9, 10, 11]) & repeated.hour.isin([23, 0, 1, 2, 3])
        if at_change.all() and repeated.floor("h").nunique() <= time.year.nunique():
            raise ValueError(
                f"The time {repeated[0]} comes twice, as it does when the clocks go back. With the "
                "times as the index, give them their zone: data.tz_localize('Europe/Paris', "
                "ambiguous='infer'), with your own time zone."
            )
    others = [column for column in columns if column not in axis.sources]
    ids = [column for column in others if column.role in ("id", "part", "labels", "text")]
    if ids and len(repeated) >= len(time) / 3:
        names: Any = [column.name for column in axis.sources]
        entity = min(ids, key=lambda column: column.role == "part")
        raise _long_format_error(names if names[1:] else names[0], entity, variable)
    raise ValueError(
        f"The timestamp {repeated[0]} is repeated. {PIVOT_ADVICE} If a second table stands below "
        "the first, read the file with nrows=. Otherwise, drop or combine the duplicate rows."
    )


def _axis_from_times(columns: Sequence[Column], variable: Hashable | None) -> Axis:
    """Return the best time axis among the columns that hold time, of which there must be one.

    One without repeats is preferred, then one whose role is certain, then one that is in order.
    Ties go to the first of `columns`.
    """
    candidates = []
    for column in columns:
        if column.time is not None:
            time, used = _with_time_of_day(column.time, [x for x in columns if x is not column])
            candidates.append((time, column, used))
    time, column, used = max(
        candidates, key=lambda x: (x[0].dropna().is_unique, x[1].is_certain, is_ordered(x[0]))
    )
    axis = Axis(time, [column, *used])
    _check_times_are_unique(axis, columns, variable)
    increasing = time.dropna().is_monotonic_increasing
    for other, rival, _ in candidates:
        is_axis = rival is not column and rival.is_certain and other.is_unique and is_ordered(other)
        if is_axis and other.is_monotonic_increasing != increasing:
            axis = axis.with_doubt(
                f"The table has two time axes that run opposite ways, and {rival.name!r} was not "
                "used. Drop the one that is not the time."
            )
    return axis


def time_axis(columns: Sequence[Column], variable: Hashable | None = None) -> Axis:
    """Return the time axis that the index levels and the columns give, which may be empty.

    Callers list the index levels first. Raise a ValueError if the table is not in wide format.
    """
    has_times = any(column.time is not None for column in columns)
    axis = (_axis_from_times if has_times else _axis_from_components)(columns, variable)
    for column in columns:
        hours = column.time_of_day
        if hours is None or column in axis.sources or hours.is_monotonic_increasing:
            continue
        dates = wall_clock(axis.time)
        if dates is None or not hours.equals(dates - dates.normalize()):
            axis = axis.with_doubt(
                f"{column.name!r} holds times of day or durations, and was not used. To order the "
                "rows by it, add a column of dates. To test it, convert it to seconds."
            )
    return axis
