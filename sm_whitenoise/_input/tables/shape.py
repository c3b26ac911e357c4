"""Step two: decide whether the table is wide, long, transposed or stacked, and find its time."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..._util.messages import NOTHING, Remarks, doubt, note
from ..sample import MIN_ROWS
from . import patterns
from .columns import Column, are_short_years, named_like, of_cells
from .dates import from_parts, full_years, is_ordered
from .faults import PIVOT

_LABELS_READ = 60  # a glance at these spares most tables a parse of all


def _dated_labels(labels: pd.Index) -> tuple[Array, bool]:
    """Which labels are dates, and whether they are plain ones beside names without digits."""
    cells = pd.Series(labels.get_level_values(-1))
    dated, plain = np.ones(len(cells), dtype=bool), True
    if cells.dtype.kind == "O" and not isinstance(cells.dtype, pd.PeriodDtype):
        text = pd.Series([str(cell) for cell in cells], dtype=object)
        forms = text.str.replace(r"[^\W\d]+", "a", regex=True).str.replace(r"\d+", "9", regex=True)
        dated = np.asarray((forms == forms.mode()[0]) & forms.str.contains("9"))
        years = text[dated].str.extract(r"^[A-Za-z]{0,4}[ _.]?(\d{4})(?: ?\[\w+\])?$")[0].dropna()
        tagged = len(years) > dated.sum() / 2 and years.is_unique and not years.equals(text[dated])
        plain = not (tagged or forms[~dated].str.contains("9").any())
        cells, dated = (years, text.index.isin(years.index)) if tagged else (cells[dated], dated)
    try:
        found = dated.mean() > 0.5 and of_cells(None, cells, "").time is not None
    except ValueError:  # dates, though day and month are ambiguous
        found = True
    return dated & found, plain and dated.mean() > 0.6


def if_transposed(frame: pd.DataFrame, columns: Sequence[Column]) -> Remarks:
    """Dates along the top, and none down the side."""
    labels = frame.columns
    if len(labels) < MIN_ROWS or (isinstance(labels, pd.RangeIndex) and labels.start == 0):
        return NOTHING
    if any(column.time is not None and column.time.is_unique for column in columns):
        return NOTHING
    if not _dated_labels(labels[:_LABELS_READ])[0].any():
        return NOTHING
    dated, plain = _dated_labels(labels)
    if not dated.any():
        return NOTHING
    empty = np.asarray(frame.isna().all()) & ~dated
    others = f".drop(columns={labels[empty].tolist()})" if empty.any() else ""
    if (naming := ~dated & ~empty).any():
        others += f".set_index({labels[naming].tolist()})"
    text = (
        "The column labels are dates, so time seems to run along the rows. Transpose the table: "
        f"pass data{others}.T"
    )
    if (plain and frame.shape[1] > len(frame)) or any(x.kind == "O" for x in frame.dtypes[~dated]):
        raise ValueError(text)
    return doubt(text)


def with_calendar_parts(column: Column, time: pd.Index | None) -> Column:
    """A column that equals a part of the table's own dates is surely that."""
    if not isinstance(time, pd.DatetimeIndex | pd.PeriodIndex) or column.numbers is None:
        return column
    fields = [
        time.year,
        time.quarter,
        time.month,
        time.day,
        time.day_of_year,
        time.hour,
        time.minute,
    ]
    fields += [time.day_of_week, time.day_of_week + 1, (time.day_of_week + 1) % 7]
    found = any(np.array_equal(column.numbers, field) for field in fields)
    return replace(column, role="part", sure=True) if found else column


def _numbers(column: Column) -> Array:
    assert column.numbers is not None
    return column.numbers


def _long(time: Column, other: Column, variable: Hashable | None) -> ValueError:
    values = "" if variable is None else f", values={variable!r}"
    return ValueError(
        f"The data are in long format: {other.name!r} names the series, and {time.name!r} repeats "
        f"for each. Reshape them with data.reset_index().pivot(index={time.name!r}, "
        f"columns={other.name!r}{values}), where values is the variable to test."
    )


def _from_parts(year: Column, others: Sequence[Column]) -> pd.Index | None:
    """The dates that a year and other parts spell, if they tell all rows apart."""
    years, found = _numbers(year).astype(int), []
    for size in (1, 2, 3):
        for parts in permutations([_numbers(column).astype(int) for column in others[:5]], size):
            unit = patterns.calendar_unit(parts[0])
            if unit == "quarter" and size == 1:
                found.append(from_parts(years, 3 * (parts[0] - parts[0].min()) + 1))
            elif unit in ("week", "yearday") and size == 1:
                days = pd.to_timedelta(parts[0] * (7 if unit == "week" else 1), "D")
                found.append(from_parts(years, np.ones_like(years)) + days)
            elif unit == "month" or size > 1:
                hours = pd.to_timedelta(parts[2] if size == 3 else 0, "h")
                found.append(from_parts(years, *parts[:2]) + hours)
    found = [time for time in found if time.is_unique and not time.hasnans]
    return max(found, key=is_ordered, default=None)


def _time_of_parts(
    columns: Sequence[Column], variable: Hashable | None
) -> tuple[pd.Index | None, Remarks]:
    """With no column of dates, parts of dates and ids may spell them, or mark a panel."""
    for i, column in enumerate(columns):
        if column.role == "part" and are_short_years(column.name, _numbers(column)):
            years = full_years(_numbers(column))
            time, remarks = _time_of_parts(
                [*columns[:i], replace(column, numbers=years), *columns[i + 1 :]], variable
            )
            text = (
                f"Read the two-digit years in {column.name!r} as {years.min():.0f} to "
                f"{years.max():.0f}. The century is a guess, which does not affect the test."
            )
            return time, remarks + (NOTHING if time is None else note(text))
    whole = [
        each for each in columns if each.numbers is not None and np.isfinite(each.numbers).all()
    ]
    parts = [column for column in whole if column.role == "part"]
    ids = [column for column in columns if column.role in ("id", "labels", "text")]
    year = next((column for column in parts if patterns.are_years(_numbers(column))), None)
    others = [column for column in parts if column is not year]
    named = [each for each in others if named_like(each.name, "id")]
    # Over a few months, the month looks like an id.
    maybe = others + [each for each in whole if each.role == "id" and len(others)]
    in_turn = year and not named and not patterns.is_cycle(_numbers(year))
    if year and in_turn and (time := _from_parts(year, maybe)) is not None:
        quarters = [x for x in others if patterns.calendar_unit(_numbers(x)) == "quarter"]
        if len(others) > 1 or not quarters or named_like(quarters[0].name, "part"):
            return time, NOTHING
        return time, doubt(
            f"{quarters[0].name!r} was read as the quarter, but may be an id. {PIVOT}"
        )
    cycles = [column for column in parts if patterns.is_cycle(_numbers(column))]
    # A cycle that no calendar has is the time of each group, or the ids at each time.
    for cycle in cycles:
        unit = patterns.calendar_unit(_numbers(cycle))
        groups = [each for each in [*ids, *parts] if each is not cycle]
        # Five or seven values in each year are no weekdays.
        odd = unit is None or (
            unit == "weekday"
            and year
            and len(_numbers(cycle)) <= 7 * len(np.unique(_numbers(year)))
        )
        if groups and (named or (odd and not named_like(cycle.name, "part")) or cycle is year):
            raise _long(
                *((year, cycle) if year and cycle is not year else (cycle, groups[0])), variable
            )
    if year and cycles == [year]:
        raise ValueError(f"The years in {year.name!r} start again, as in stacked tables. {PIVOT}")
    if year and ids:
        raise _long(year, ids[0], variable)
    if year and _numbers(year)[0] > _numbers(year)[-1]:
        return None, doubt(
            f"{year.name!r} falls, but the rows were taken as given. If they are newest first, "
            "pass data[::-1]."
        )
    return None, NOTHING


def _check_unique(axis: Column, columns: Sequence[Column], variable: Hashable | None) -> None:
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
        autumn = np.isin(repeated.month, [3, 4, 9, 10, 11]) & np.isin(
            repeated.hour, [23, 0, 1, 2, 3]
        )
        if autumn.all() and repeated.floor("h").nunique() <= time.year.nunique():
            raise ValueError(
                f"The time {repeated[0]} comes twice, as it does when the clocks go back. Give the "
                "times their zone: data.tz_localize('Europe/Paris', ambiguous='infer'), with yours."
            )
    ids = [column for column in columns if column.role in ("id", "part", "labels", "text")]
    if ids and len(repeated) >= len(time) / 3:
        raise _long(axis, min(ids, key=lambda column: column.role == "part"), variable)
    raise ValueError(
        f"The timestamp {repeated[0]} is repeated. {PIVOT} If a second table stands below the "
        "first, read the file with nrows=. Otherwise, drop or combine the duplicate rows."
    )


def time_axis(
    columns: Sequence[Column], variable: Hashable | None = None
) -> tuple[pd.Index | None, Remarks]:
    """The time of each row, if the table is wide and has one. The index comes first.

    `variable` names a column of numbers, for the advice that a long table gets.
    """
    timed = [(column, column.time) for column in columns if column.time is not None]
    if not timed:
        return _time_of_parts(columns, variable)
    timed.sort(key=lambda x: (not x[1].dropna().is_unique, not x[0].sure, not is_ordered(x[1])))
    (axis, time), remarks = timed[0], NOTHING
    _check_unique(axis, columns, variable)
    rising = time.dropna().is_monotonic_increasing
    for other, own in timed[1:]:
        if own.is_unique and is_ordered(own) and own.is_monotonic_increasing != rising:
            remarks += doubt(
                f"The table has two times that run opposite ways, and {other.name!r} was not "
                "used. Drop the one that is not the time."
            )
    return time, remarks
