"""The adapter for tables: split a DataFrame into its series and its time axis.

One rule for doubt: a sure reading gives a note. A reading that could be wrong, and would
change the answer, warns or raises, and gives the pandas call that settles it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..._util.messages import NOTHING, Remarks, counted, doubt, listing, note
from ..sample import MIN_ROWS, Extract, check_rows
from ..time.timeline import Timeline
from . import patterns
from .columns import Column, read_columns, read_index
from .dates import looks_like_dates
from .faults import PIVOT, check_cells
from .frames import as_frame, if_misread
from .shape import if_transposed, time_axis, with_calendar_parts


def _groups_rows(index: pd.Index, level: Column) -> bool:
    """Whether a few labels come in long runs or in turn, and are no part of a date."""
    if level.role == "part" and level.sure:
        return False
    codes = pd.factorize(index)[0] * 1.0
    in_runs = patterns.runs_of(codes) is not None and codes.max() < len(codes) / MIN_ROWS
    return bool(codes.max() > 0 and (in_runs or patterns.repeats_in_turn(codes)))


def _if_unordered(index: pd.Index, levels: Sequence[Column]) -> Remarks:
    """Remarks on an index that gave no time."""
    if index.nlevels > 1:
        if any(
            level.role in ("text", "labels", "id") and index.levshape[i] < len(index)
            for i, level in enumerate(levels)
            if index.levshape[i] > 1
        ):
            raise ValueError(f"The rows have several levels of labels. {PIVOT}")
        return NOTHING
    if levels and levels[0].role == "text" and looks_like_dates(index):
        return doubt(
            f"The index looks like dates, such as {index[0]!r}, but could not be read, so the rows "
            "were taken as given. Parse it with pd.to_datetime(data.index, format=...)."
        )
    if levels and _groups_rows(index, levels[0]):
        return doubt(
            f"The index repeats labels such as {index[:1].tolist()[0]!r}, as if it named several "
            f"series, but the rows were taken as one. {PIVOT} If not, call reset_index(drop=True)."
        )
    if index.dtype.kind not in "fiu" or index.is_monotonic_increasing:
        return NOTHING
    text = "The index is not in order and holds no dates: rows were taken as given."
    if index.is_monotonic_decreasing or index.has_duplicates:
        return note(text)
    return doubt(
        f"{text} Call sort_index() if they were shuffled, or reset_index(drop=True) if not."
    )


def index_time(index: pd.Index) -> tuple[pd.Index | None, Remarks]:
    """The time that an index holds. Raises if it marks a table that is not wide."""
    levels = read_index(index)
    if any(level.odd is not None for level in levels):
        check_cells(pd.DataFrame(index=index), levels, {})
    time, remarks = time_axis(levels)
    return time, remarks + (_if_unordered(index, levels) if time is None else NOTHING)


def _on_columns(left_out: Sequence[Column], ids: Sequence[Column], timed: bool) -> Remarks:
    dates = [column.name for column in left_out if column.role == "dates"]
    texts = [column for column in left_out if column.role in ("labels", "remarks")]
    left_out = [column for column in left_out if column.role not in ("labels", "remarks")]
    others = [column.name for column in left_out if column.role != "dates"]
    for column in texts:
        if column.role == "labels" and not (column.sure or timed):
            raise ValueError(f"Column {column.name!r} groups the rows. {PIVOT} If not, drop it.")
    remarks = note(f"Read {listing(dates)} as dates, not as a series.") if dates else NOTHING
    if texts:
        remarks += note(f"Left out as text: {listing([column.name for column in texts])}.")
    if others:
        remarks += note(f"Left out {listing(others)}: a counter or part of a date, not a series.")
    if unsure := [column.name for column in left_out if not column.sure]:
        remarks += doubt(
            f"{listing(unsure)} was left out as time or a counter, which is a guess. If so, pass "
            f"data.set_index({unsure[0]!r}). If it is a series, rename it, or pass its changes."
        )
    if ids and not timed:
        remarks += doubt(
            f"{listing([column.name for column in ids])} was tested as a series, but looks like "
            f"an id. If it is one, drop it. {PIVOT}"
        )
    falling = [
        x.name
        for x in left_out
        if x.role == "counter" and x.sure and x.numbers is not None and x.numbers[0] > x.numbers[-1]
    ]
    if falling and not timed:
        remarks += doubt(
            f"The counter {falling[0]!r} falls, but the rows were taken as given. If it is the "
            f"time, pass data.sort_values({falling[0]!r})."
        )
    return remarks


def _converted(frame: pd.DataFrame, series: Array) -> Remarks:
    dtypes = frame.dtypes.to_numpy()[series]
    others = sorted(str(dtype) for dtype in set(dtypes) if dtype != np.float64)
    remarks = note(f"Converted {', '.join(others)} values to float64.") if others else NOTHING
    for j in series[[dtype.kind == "O" for dtype in dtypes]] if others else ():
        if any(isinstance(cell, str) and "(" in cell for cell in frame.iloc[:, j]):
            remarks += doubt(
                f"Numbers in brackets in {frame.columns[j]!r} were read as negative. If they are "
                "not, rewrite them with Series.str.replace and pd.to_numeric."
            )
    return remarks


def _body_rows(values: Array, columns: Sequence[Column]) -> int:
    """The rows above a footer: undated last rows that are empty, or add up or average the rest."""
    for column in columns:
        if column.role == "dates" and column.time is not None:
            dated = np.flatnonzero(column.time.notna())
        elif column.role == "text" and column.numbers is not None:  # such as years
            dated = np.flatnonzero(np.isfinite(column.numbers))
            if not patterns.is_strictly_ordered(column.numbers[dated]):
                continue
        else:
            continue
        if not MIN_ROWS <= len(dated) <= dated[-1] + 1 < len(values):
            break
        body, footer = np.split(values, [dated[-1] + 1])
        sums, counts = np.nansum(body, axis=0), np.maximum(np.isfinite(body).sum(axis=0), 1)
        slack = 0.01 * np.nansum(np.abs(body), axis=0) / counts  # for rounding
        summary = (np.abs(footer - sums) <= slack) | (np.abs(footer - sums / counts) <= slack)
        if (2 * summary.sum(axis=1) >= np.isfinite(footer).sum(axis=1)).all():
            return len(body)
        break
    return len(values)


def _extract(
    data: Any,
    frame: pd.DataFrame,
    values: Array,
    left_out: Sequence[int],
    time: Timeline,
    remarks: Remarks,
) -> Extract:
    series = np.delete(np.arange(frame.shape[1]), list(left_out))
    values = values[:, series] if left_out else values
    time = replace(time, labelled=isinstance(data, pd.Series | pd.DataFrame))
    if time.times is not None and (undated := np.asarray(time.times.isna())).any():
        if (filled := undated & ~np.isnan(values).all(axis=1)).any():
            raise ValueError(
                f"The row at position {filled.argmax()} has values but no date. Give it a date, "
                "or drop it if it is a total or a footnote."
            )
        remarks += note(f"Dropped {counted(int(undated.sum()), 'row')} with no date and no values.")
        values, order = values[~undated], np.flatnonzero(~undated)
        time = replace(time, order=order, rows=np.arange(len(order)))
    names = tuple(frame.columns[series].tolist())
    return Extract(values, values, names, time, remarks=_converted(frame, series) + remarks)


def _timeline(
    frame: pd.DataFrame, index: list[Column], columns: Sequence[Column]
) -> tuple[Timeline, Remarks]:
    others = [column.name for column in columns]
    variable = next((name for name in frame.columns if name not in others), None)
    times, remarks = time_axis([*index, *columns], variable)
    in_index = any(x.time is not None or x.role == "part" for x in index) and times is not None
    return replace(Timeline.of(frame.index, len(frame), times), dated_index=in_index), remarks


def from_table(data: Any) -> Extract:
    frame = as_frame(data, "data")
    remarks = if_misread(frame)
    (values, columns), index = read_columns(frame), read_index(frame.index)
    remarks += if_transposed(frame, [*index, *columns.values()])
    rows = _body_rows(values, [*(x for x in index if x.role == "dates"), *columns.values()])
    if rows < len(frame):
        footer = counted(len(frame) - rows, "last row")
        remarks += note(f"Left out {footer} with no date: a total, an average or a footnote.")
        frame = frame.iloc[:rows]
        (values, columns), index = read_columns(frame), read_index(frame.index)
    if any(column.time is not None and column.sure for column in [*index, *columns.values()]):
        # A total that only grows can pass for Unix time, but a table needs no second clock.
        columns = {j: x for j, x in columns.items() if x.sure or x.role != "dates"}
    check_cells(frame, index, columns)
    time, more = _timeline(frame, index, list(columns.values()))
    remarks += more + (_if_unordered(frame.index, index) if time.times is None else NOTHING)
    if time.times is not None:
        for j in np.flatnonzero((values[:16] == np.round(values[:16])).all(axis=0)).tolist():
            column = columns.get(j, Column(frame.columns[j], "series", values[:, j]))
            if column.time is None and np.ptp(values[:, j]):
                columns[j] = with_calendar_parts(column, time.times)
    left_out = {j: x for j, x in sorted(columns.items()) if x.role not in ("series", "id")}
    if len(left_out) == frame.shape[1]:  # a lone cycle can only be meant as a series
        left_out = {j: x for j, x in left_out.items() if x.role != "part"}
    ids = [column for column in columns.values() if column.role == "id"]
    remarks += _on_columns(list(left_out.values()), ids, time.times is not None)
    table = _extract(data, frame, values, list(left_out), time, remarks)
    check_rows(len(table.values))
    return table


def from_regressors(exog: Any, data_times: pd.Index | None) -> Extract:
    """Every column is a regressor, but for dates, and for the years of data that have years."""
    frame = as_frame(exog, "exog")
    (values, columns), index = read_columns(frame), read_index(frame.index)
    check_cells(frame, index, columns)
    for column in columns.values():
        if column.role in ("labels", "remarks"):
            raise ValueError(
                f"exog holds text in {column.name!r}. Drop it, or make dummies of it with "
                f"pd.get_dummies(exog, columns=[{column.name!r}])."
            )
    dated = {j: column for j, column in columns.items() if column.role == "dates" and column.sure}
    in_years = data_times is not None and data_times.dtype.kind in "fi"
    if in_years and all(level.time is None for level in index):
        years = {j: x for j, x in columns.items() if x.role == "clock" and x.numbers is not None}
        dated |= {j: x for j, x in years.items() if patterns.are_years(values[:, j])}
    time, remarks = _timeline(frame, index, list(dated.values()))
    remarks += _on_columns(list(dated.values()), [], True)
    return _extract(exog, frame, values, list(dated), time, remarks)
