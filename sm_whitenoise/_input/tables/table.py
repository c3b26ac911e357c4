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
from .columns import Column, Table, dated_rows, read_index, read_table
from .dates import looks_like_dates
from .faults import PIVOT_ADVICE, check_cells
from .frames import as_frame, check_for_misread_file
from .shape import Axis, check_for_transposition, date_components, restates_time, time_axis

# A series that is left out equals a component of the dates.
_NOTE_BY_ROLES = {
    ("dates",): "Read {} as dates, not as a series.",
    ("labels", "remarks"): "Left out as text: {}.",
    ("clock", "counter", "part", "id", "series"): (
        "Left out {}: a counter or part of a date, not a series."
    ),
}


def _check_undated_index(index: pd.Index, levels: Sequence[Column]) -> Remarks:
    """Return any note or warning on an index in which no time was found.

    The index may hold dates that cannot be parsed, name the entities of a panel, or be out of
    order. Raise a ValueError for a MultiIndex with a level that names entities.
    """
    if index.nlevels > 1:
        for level, n_labels in zip(levels, index.levshape, strict=True):
            if level.role in ("text", "labels", "id") and 1 < n_labels < len(index):
                raise ValueError(f"The rows have several levels of labels. {PIVOT_ADVICE}")
        return NO_REMARKS
    if levels and levels[0].role == "text" and looks_like_dates(index):
        return doubt(
            f"The index looks like dates, such as {index[0]!r}, but could not be read, so the rows "
            "were taken as given. Parse it with pd.to_datetime(data.index, format=...)."
        )
    if levels and not levels[0].is_certain and 1 < index.nunique() <= len(index) / 2:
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
    advice = "Call sort_index() if they were shuffled, or reset_index(drop=True) if not."
    return doubt(f"{message} {advice}")


def index_time(index: pd.Index) -> tuple[pd.Index | None, Remarks]:
    """Return the time that an index holds, or None, and any notes and warnings.

    Raise a ValueError if the index has an invalid date, or shows that the table is not wide.
    """
    levels = read_index(index)
    check_cells(Table(pd.DataFrame(index=index), np.zeros((len(index), 1)), levels, {}))
    axis = time_axis(levels)
    remarks = _check_undated_index(index, levels) if axis.time is None else NO_REMARKS
    return axis.time, axis.remarks + remarks


def _columns_to_leave_out(columns: dict[int, Column], axis: Axis) -> dict[int, Column]:
    """Return the columns that are not tested, by position. A guess never leaves numbers out."""
    has_numbers = any(column.numbers is not None for column in columns.values())
    components = date_components(axis.time) if has_numbers else []

    def is_left_out(column: Column) -> bool:
        if column.numbers is None or column in axis.sources:
            return True
        if axis.time is not None:
            return restates_time(column, axis.time, components)
        return column.is_certain and column.role != "series"

    return {j: column for j, column in columns.items() if is_left_out(column)}


def _notes_on_left_out(columns: Sequence[Column]) -> Remarks:
    """Return the notes that name the columns that were left out, and say why."""
    remarks = NO_REMARKS
    for roles, text in _NOTE_BY_ROLES.items():
        if names := [column.name for column in columns if column.role in roles]:
            remarks += note(text.format(format_names(names)))
    return remarks


def _warnings_on_columns(columns: Sequence[Column], axis: Axis) -> Remarks:
    """Return the warnings on columns whose role is unclear, because the time is not known for sure.

    In a table without a time axis, text labels that group the rows raise a ValueError, because the
    table is probably long.
    """
    if axis.time is not None:
        source = axis.sources[0]
        # A time that several columns form together is no guess.
        if axis.sources[1:] or source.is_certain or source not in columns:
            return NO_REMARKS
        return doubt(
            f"{source.name!r} was read as the time, which is a guess. If it is the time, pass "
            f"data.set_index({source.name!r}). If it is a series, rename it."
        )
    remarks = NO_REMARKS
    for column in columns:
        name = column.name
        if column.role == "labels" and not column.is_certain:
            raise ValueError(f"Column {name!r} groups the rows. {PIVOT_ADVICE} If not, drop it.")
        if column.role == "counter" and pd.Index(column.numbers).is_monotonic_decreasing:
            remarks += doubt(
                f"The counter {name!r} decreases, but the rows were taken as given. If it is "
                f"the time, pass data.sort_values({name!r})."
            )
    if names := [x.name for x in columns if x.numbers is not None and not x.is_certain]:
        remarks += doubt(
            f"{format_names(names)} was tested as a series, which is a guess: it looks like an id "
            f"or like time. If it is either, pass data.set_index({names[0]!r}). {PIVOT_ADVICE}"
        )
    return remarks


def _remarks_on_conversion(frame: pd.DataFrame, series: Array) -> Remarks:
    """Return a note on conversion to float64, and a warning if brackets were read as negative.

    `series` holds the positions of the columns that are tested.
    """
    dtypes = frame.dtypes.to_numpy()[series]
    converted = ", ".join(sorted(str(dtype) for dtype in set(dtypes) if dtype != np.float64))
    if not converted:
        return NO_REMARKS
    remarks = note(f"Converted {converted} values to float64.")
    for j in series[[dtype.kind == "O" for dtype in dtypes]]:
        if any(isinstance(cell, str) and "(" in cell for cell in frame.iloc[:, j]):
            remarks += doubt(
                f"Numbers in brackets in {frame.columns[j]!r} were read as negative. If they are "
                "not, rewrite them with Series.str.replace and pd.to_numeric."
            )
    return remarks


def _count_rows_above_footer(table: Table) -> int:
    """Return the number of rows above the table's footer, or of all rows if it has none.

    A footer consists of undated last rows, each of which is empty, or mostly holds the sums or the
    means of the columns above.
    """
    dated = dated_rows([*(x for x in table.levels if x.time is not None), *table.columns.values()])
    if dated is None or dated.sum() < MIN_ROWS or dated[-1]:
        return len(table.values)
    body, footer = np.split(table.values, [np.flatnonzero(dated)[-1] + 1])
    with np.errstate(all="ignore"):  # Infinite values get their own error later.
        sums = np.nansum(body, axis=0)
        counts = np.isfinite(body).sum(axis=0)
        distance = np.minimum(np.abs(footer - sums), np.abs(footer - sums / counts))
        # Totals may be rounded.
        is_summary = distance <= 0.01 * np.nansum(np.abs(body), axis=0) / counts
    is_footer = (2 * is_summary.sum(axis=1) >= np.isfinite(footer).sum(axis=1)).all()
    return len(body) if is_footer else len(table.values)


def _build_extract(data: Any, table: Table, left_out: dict[int, Column], axis: Axis) -> Extract:
    """Return the `Extract` of the columns whose positions are not in `left_out`.

    `data` is the user's object, from which `table` was read. A row with no date is dropped if it is
    empty, and raises a ValueError if it has values.
    """
    frame = table.frame
    series = np.delete(np.arange(frame.shape[1]), list(left_out))
    values = table.values[:, series] if left_out else table.values
    remarks = _remarks_on_conversion(frame, series) + axis.remarks
    remarks += _notes_on_left_out(list(left_out.values()))
    time = Timeline.of(frame.index, len(frame), axis.time)
    in_index = any(level.time is not None or level.role == "part" for level in table.levels)
    labelled = isinstance(data, pd.Series | pd.DataFrame)
    time = replace(time, labelled=labelled, dated_index=time.dated_index and in_index)
    if axis.time is not None and (undated := np.asarray(axis.time.isna())).any():
        if (filled := undated & ~np.isnan(values).all(axis=1)).any():
            raise ValueError(
                f"The row at position {filled.argmax()} has values but no date. Give it a date, "
                "or drop it if it is a total or a footnote."
            )
        remarks += note(f"Dropped {format_count(undated.sum(), 'row')} with no date and no values.")
        values = values[~undated]
        time = replace(time, order=np.flatnonzero(~undated), rows=np.arange(len(values)))
    return Extract(values, values, tuple(frame.columns[series].tolist()), time, remarks=remarks)


def from_table(data: Any) -> Extract:
    """Return the series (n, p) of a table, with their names, time axis, notes and warnings.

    Columns of dates, counters and text are left out, and so is a footer of totals. The rows keep
    the order in which they were given.
    """
    frame = as_frame(data, "data")
    remarks = check_for_misread_file(frame)
    table = read_table(frame)
    remarks += check_for_transposition(frame, table.levels_and_columns)
    n_body_rows = _count_rows_above_footer(table)
    if n_body_rows < len(frame):
        footer = format_count(len(frame) - n_body_rows, "last row")
        remarks += note(f"Left out {footer} with no date: a total, an average or a footnote.")
        table = read_table(frame.iloc[:n_body_rows])
    if any(x.time is not None and x.is_certain for x in table.levels_and_columns):
        # Once the time is known, numbers that are only guessed to be dates are data.
        columns = {j: x for j, x in table.columns.items() if x.is_certain or x.role != "dates"}
        table = replace(table, columns=columns)
    check_cells(table)
    check_enough_observations(n_body_rows)
    keys = {j for j, column in table.columns.items() if column.role != "series"}
    variable = next((name for j, name in enumerate(frame.columns) if j not in keys), None)
    axis = time_axis(table.levels_and_columns, variable)
    if axis.time is None:
        remarks += _check_undated_index(table.frame.index, table.levels)
    remarks += _warnings_on_columns(list(table.columns.values()), axis)
    left_out = _columns_to_leave_out(table.columns, axis)
    # If no series would remain, the apparent components of dates must be meant as series.
    if len(left_out) == frame.shape[1]:
        left_out = {j: x for j, x in left_out.items() if x.role != "part" or x.numbers is None}
    extract = _build_extract(data, table, left_out, axis)
    check_enough_observations(len(extract.values))
    return extract.with_remarks(remarks)


def from_regressors(exog: Any, data_times: pd.Index | None) -> Extract:
    """Return the regressors (n, k) in `exog`, with their names and time axis.

    Every column is a regressor, even a counter, unless it certainly holds dates. A column of years
    is also taken as the time if `data_times`, the time axis of the data, is numeric and the index
    of `exog` holds no time. Text raises a ValueError.
    """
    table = read_table(as_frame(exog, "exog"))
    check_cells(table)
    by_year = data_times is not None and data_times.dtype.kind in "fi"
    by_year &= all(level.time is None for level in table.levels)
    keys = {}
    for j, column in table.columns.items():
        if column.role in ("labels", "remarks"):
            raise ValueError(
                f"exog holds text in {column.name!r}. Drop it, or make dummies of it with "
                f"pd.get_dummies(exog, columns=[{column.name!r}])."
            )
        is_year = by_year and column.role == "clock" and patterns.are_years(table.values[:, j])
        if is_year or column.numbers is None or (column.role == "dates" and column.is_certain):
            keys[j] = column
    # Where there are dates, any other column may hold their time of day.
    has_dates = any(x.time is not None for x in [*table.levels, *keys.values()])
    others = [x for j, x in table.columns.items() if has_dates and j not in keys and x.time is None]
    variable = next((name for j, name in enumerate(table.frame.columns) if j not in keys), None)
    axis = time_axis([*table.levels, *keys.values(), *others], variable)
    keys |= {j: column for j, column in table.columns.items() if column in axis.sources}
    return _build_extract(exog, table, keys, axis)
