"""Split a table into its series and its time axis, for `data` and for `exog`.

An interpretation that is certain is reported in a note. One that could be wrong, and would then
change the result, gives a warning or an error with the pandas call that settles the question.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, Remarks, doubt, format_count, format_names, note
from ..sample import MIN_ROWS, Extract, check_enough_observations
from ..time.timeline import Timeline
from . import patterns
from .columns import Column, read_columns, read_index
from .dates import looks_like_dates
from .faults import PIVOT_ADVICE, check_cells
from .frames import as_frame, check_for_misread_file
from .shape import check_for_transposition, mark_if_date_component, time_axis


def _looks_like_entity_index(index: pd.Index, level: Column) -> bool:
    """Return whether an index repeats a few labels, in blocks or in rotation, as a panel's does."""
    # The components of a date repeat in the same way.
    if level.role == "part" and level.is_certain:
        return False
    codes = pd.factorize(index)[0] * 1.0
    in_runs = patterns.run_lengths(codes) is not None and codes.max() < len(codes) / MIN_ROWS
    return bool(codes.max() > 0 and (in_runs or patterns.repeats_periodically(codes)))


def _check_undated_index(index: pd.Index, levels: Sequence[Column]) -> Remarks:
    """Return any note or warning on an index in which no time was found.

    The index may hold dates that cannot be parsed, name the entities of a panel, or be out of
    order. Raise a ValueError for a MultiIndex with a level that names entities.
    """
    if index.nlevels > 1:
        if any(
            level.role in ("text", "labels", "id") and index.levshape[i] < len(index)
            for i, level in enumerate(levels)
            if index.levshape[i] > 1
        ):
            raise ValueError(f"The rows have several levels of labels. {PIVOT_ADVICE}")
        return NO_REMARKS
    if levels and levels[0].role == "text" and looks_like_dates(index):
        return doubt(
            f"The index looks like dates, such as {index[0]!r}, but could not be read, so the rows "
            "were taken as given. Parse it with pd.to_datetime(data.index, format=...)."
        )
    if levels and _looks_like_entity_index(index, levels[0]):
        return doubt(
            f"The index repeats labels such as {index[:1].tolist()[0]!r}, as if it named several "
            f"series, but the rows were taken as one sequence. {PIVOT_ADVICE} If not, call "
            "reset_index(drop=True)."
        )
    if index.dtype.kind not in "fiu" or index.is_monotonic_increasing:
        return NO_REMARKS
    message = "The index is not in order and holds no dates: rows were taken as given."
    if index.is_monotonic_decreasing or index.has_duplicates:
        return note(message)
    return doubt(
        f"{message} Call sort_index() if they were shuffled, or reset_index(drop=True) if not."
    )


def index_time(index: pd.Index) -> tuple[pd.Index | None, Remarks]:
    """Return the time that an index holds, or None, and any notes and warnings.

    Raise a ValueError if the index has an invalid date, or shows that the table is not wide.
    """
    levels = read_index(index)
    if any(level.invalid_cells is not None for level in levels):
        check_cells(pd.DataFrame(index=index), levels, {})
    time, remarks = time_axis(levels)
    return time, remarks + (_check_undated_index(index, levels) if time is None else NO_REMARKS)


def _remarks_on_columns(
    left_out: Sequence[Column], ids: Sequence[Column], has_time: bool
) -> Remarks:
    """Return the notes and warnings on columns that were left out, or may be identifiers.

    `ids` holds the columns that look like identifiers but are tested as series. `has_time` says
    whether the table has a time axis. If it has none, text labels that group the rows raise a
    ValueError, because the table is probably long.
    """
    dates = [column.name for column in left_out if column.role == "dates"]
    texts = [column for column in left_out if column.role in ("labels", "remarks")]
    left_out = [column for column in left_out if column.role not in ("labels", "remarks")]
    others = [column.name for column in left_out if column.role != "dates"]
    for column in texts:
        if column.role == "labels" and not (column.is_certain or has_time):
            raise ValueError(
                f"Column {column.name!r} groups the rows. {PIVOT_ADVICE} If not, drop it."
            )
    remarks = (
        note(f"Read {format_names(dates)} as dates, not as a series.") if dates else NO_REMARKS
    )
    if texts:
        remarks += note(f"Left out as text: {format_names([column.name for column in texts])}.")
    if others:
        remarks += note(
            f"Left out {format_names(others)}: a counter or part of a date, not a series."
        )
    if uncertain := [column.name for column in left_out if not column.is_certain]:
        remarks += doubt(
            f"{format_names(uncertain)} was left out as time or a counter, which is a guess. If "
            f"so, pass data.set_index({uncertain[0]!r}). If it is a series, rename it, or pass "
            "its changes."
        )
    if ids and not has_time:
        remarks += doubt(
            f"{format_names([column.name for column in ids])} was tested as a series, but looks "
            f"like an id. If it is one, drop it. {PIVOT_ADVICE}"
        )
    decreasing = [
        x.name
        for x in left_out
        if x.role == "counter"
        and x.is_certain
        and x.numbers is not None
        and x.numbers[0] > x.numbers[-1]
    ]
    if decreasing and not has_time:
        remarks += doubt(
            f"The counter {decreasing[0]!r} decreases, but the rows were taken as given. If it is "
            f"the time, pass data.sort_values({decreasing[0]!r})."
        )
    return remarks


def _remarks_on_conversion(frame: pd.DataFrame, series: Array) -> Remarks:
    """Return a note on conversion to float64, and a warning if brackets were read as negative.

    `series` holds the positions of the columns that are tested.
    """
    dtypes = frame.dtypes.to_numpy()[series]
    converted = sorted(str(dtype) for dtype in set(dtypes) if dtype != np.float64)
    remarks = (
        note(f"Converted {', '.join(converted)} values to float64.") if converted else NO_REMARKS
    )
    for j in series[[dtype.kind == "O" for dtype in dtypes]] if converted else ():
        if any(isinstance(cell, str) and "(" in cell for cell in frame.iloc[:, j]):
            remarks += doubt(
                f"Numbers in brackets in {frame.columns[j]!r} were read as negative. If they are "
                "not, rewrite them with Series.str.replace and pd.to_numeric."
            )
    return remarks


def _count_rows_above_footer(values: Array, columns: Sequence[Column]) -> int:
    """Return the number of rows above the table's footer, or of all rows if it has none.

    A footer consists of undated last rows, each of which is empty, or mostly holds the sums or the
    means of the columns above.
    """
    for column in columns:
        if column.role == "dates" and column.time is not None:
            dated = np.flatnonzero(column.time.notna())
        elif column.role == "text" and column.numbers is not None:  # such as years above "Total"
            dated = np.flatnonzero(np.isfinite(column.numbers))
            if not patterns.is_strictly_ordered(column.numbers[dated]):
                continue
        else:
            continue
        if not MIN_ROWS <= len(dated) <= dated[-1] + 1 < len(values):
            break
        body, footer = np.split(values, [dated[-1] + 1])
        sums, counts = np.nansum(body, axis=0), np.maximum(np.isfinite(body).sum(axis=0), 1)
        tolerance = 0.01 * np.nansum(np.abs(body), axis=0) / counts  # totals may be rounded
        is_summary = (np.abs(footer - sums) <= tolerance) | (
            np.abs(footer - sums / counts) <= tolerance
        )
        if (2 * is_summary.sum(axis=1) >= np.isfinite(footer).sum(axis=1)).all():
            return len(body)
        break
    return len(values)


def _build_extract(
    data: Any,
    frame: pd.DataFrame,
    values: Array,
    left_out: Sequence[int],
    time: Timeline,
    remarks: Remarks,
) -> Extract:
    """Return the `Extract` of the columns whose positions are not in `left_out`.

    `data` is the user's object, `frame` is its DataFrame, and `values` holds all the columns as
    floats. A row with no date is dropped if it is empty, and raises a ValueError if it has values.
    """
    series = np.delete(np.arange(frame.shape[1]), list(left_out))
    values = values[:, series] if left_out else values
    time = replace(time, labelled=isinstance(data, pd.Series | pd.DataFrame))
    if time.times is not None and (undated := np.asarray(time.times.isna())).any():
        if (filled := undated & ~np.isnan(values).all(axis=1)).any():
            raise ValueError(
                f"The row at position {filled.argmax()} has values but no date. Give it a date, "
                "or drop it if it is a total or a footnote."
            )
        remarks += note(
            f"Dropped {format_count(int(undated.sum()), 'row')} with no date and no values."
        )
        values, order = values[~undated], np.flatnonzero(~undated)
        time = replace(time, order=order, rows=np.arange(len(order)))
    names = tuple(frame.columns[series].tolist())
    return Extract(
        values, values, names, time, remarks=_remarks_on_conversion(frame, series) + remarks
    )


def _find_timeline(
    frame: pd.DataFrame, index: list[Column], columns: Sequence[Column]
) -> tuple[Timeline, Remarks]:
    """Return the `Timeline` that the index and `columns` give, and any notes and warnings.

    `index` holds the levels of the index, and `columns` the columns that are not series.
    """
    non_series = [column.name for column in columns]
    variable = next((name for name in frame.columns if name not in non_series), None)
    times, remarks = time_axis([*index, *columns], variable)
    dated_index = any(x.time is not None or x.role == "part" for x in index) and times is not None
    return replace(Timeline.of(frame.index, len(frame), times), dated_index=dated_index), remarks


def from_table(data: Any) -> Extract:
    """Return the series (n, p) of a table, with their names, time axis, notes and warnings.

    Columns of dates, counters and text are left out, and so is a footer of totals. The rows keep
    the order in which they were given.
    """
    frame = as_frame(data, "data")
    remarks = check_for_misread_file(frame)
    (values, columns), index = read_columns(frame), read_index(frame.index)
    remarks += check_for_transposition(frame, [*index, *columns.values()])
    n_body_rows = _count_rows_above_footer(
        values, [*(x for x in index if x.role == "dates"), *columns.values()]
    )
    if n_body_rows < len(frame):
        footer = format_count(len(frame) - n_body_rows, "last row")
        remarks += note(f"Left out {footer} with no date: a total, an average or a footnote.")
        frame = frame.iloc[:n_body_rows]
        (values, columns), index = read_columns(frame), read_index(frame.index)
    if any(column.time is not None and column.is_certain for column in [*index, *columns.values()]):
        # A cumulative total can look like Unix time. Beside a certain time axis, it is a series.
        columns = {j: x for j, x in columns.items() if x.is_certain or x.role != "dates"}
    check_cells(frame, index, columns)
    time, time_remarks = _find_timeline(frame, index, list(columns.values()))
    remarks += time_remarks + (
        _check_undated_index(frame.index, index) if time.times is None else NO_REMARKS
    )
    if time.times is not None:
        # An integer column that equals the year, month or weekday of the dates is not a series.
        for j in np.flatnonzero((values[:16] == np.round(values[:16])).all(axis=0)).tolist():
            column = columns.get(j, Column(frame.columns[j], "series", values[:, j]))
            if column.time is None and np.ptp(values[:, j]):
                columns[j] = mark_if_date_component(column, time.times)
    left_out = {j: x for j, x in sorted(columns.items()) if x.role not in ("series", "id")}
    # If no series would remain, the apparent components of dates must be meant as series.
    if len(left_out) == frame.shape[1]:
        left_out = {j: x for j, x in left_out.items() if x.role != "part"}
    ids = [column for column in columns.values() if column.role == "id"]
    remarks += _remarks_on_columns(list(left_out.values()), ids, time.times is not None)
    table = _build_extract(data, frame, values, list(left_out), time, remarks)
    check_enough_observations(len(table.values))
    return table


def from_regressors(exog: Any, data_times: pd.Index | None) -> Extract:
    """Return the regressors (n, k) in `exog`, with their names and time axis.

    Every column is a regressor, even a counter, unless it certainly holds dates. A column of years
    is also taken as the time if `data_times`, the time axis of the data, is numeric and the index
    of `exog` holds no time. Text raises a ValueError.
    """
    frame = as_frame(exog, "exog")
    (values, columns), index = read_columns(frame), read_index(frame.index)
    check_cells(frame, index, columns)
    for column in columns.values():
        if column.role in ("labels", "remarks"):
            raise ValueError(
                f"exog holds text in {column.name!r}. Drop it, or make dummies of it with "
                f"pd.get_dummies(exog, columns=[{column.name!r}])."
            )
    time_columns = {
        j: column for j, column in columns.items() if column.role == "dates" and column.is_certain
    }
    numeric_time = data_times is not None and data_times.dtype.kind in "fi"
    if numeric_time and all(level.time is None for level in index):
        years = {j: x for j, x in columns.items() if x.role == "clock" and x.numbers is not None}
        time_columns |= {j: x for j, x in years.items() if patterns.are_years(values[:, j])}
    time, remarks = _find_timeline(frame, index, list(time_columns.values()))
    remarks += _remarks_on_columns(list(time_columns.values()), [], True)
    return _build_extract(exog, frame, values, list(time_columns), time, remarks)
