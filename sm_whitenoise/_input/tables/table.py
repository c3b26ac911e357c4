"""Split a DataFrame into its series and its time axis, and put the rows in order.

One rule for doubt: a sure reading gives a note. A reading that could be wrong, and would
change the answer, warns or raises, and gives the pandas call that settles it.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._util.remarks import NOTHING, Remarks, doubt, note
from ..._util.typing import Array
from ..sample import counted, listing
from . import patterns
from .columns import Column, read_columns, read_index
from .dates import looks_like_dates
from .faults import PIVOT, check_cells
from .shape import if_transposed, time_axis, time_order, with_calendar_parts


@dataclass(frozen=True)
class Table:
    values: Array
    names: list[Hashable]
    time: pd.Index | None
    rows: Array  # where each row stood in the user's frame
    remarks: Remarks


def _check_cells(frame: pd.DataFrame, index: list[Column], columns: dict[int, Column]) -> None:
    """Text in the index is a label, but among dates or numbers it is a fault."""
    cells = [pd.Series(frame.index.get_level_values(i)) for i in range(len(index))]
    labels = [column if column.role == "dates" else replace(column, odd=None) for column in index]
    cells += [frame.iloc[:, j] for j in columns]
    check_cells(cells, [*labels, *columns.values()], frame.index)


def _if_unordered(index: pd.Index, levels: Sequence[Column]) -> Remarks:
    """Remarks on an index that gave no time."""
    if index.nlevels > 1:
        if any(
            level.role in ("text", "id") and index.levshape[i] < len(index)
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
    _check_cells(pd.DataFrame(index=index), levels, {})
    time, remarks = time_axis(levels)
    return time, remarks + (_if_unordered(index, levels) if time is None else NOTHING)


def _on_columns(left_out: Sequence[Column], ids: Sequence[Column], timed: bool) -> Remarks:
    dates = [column.name for column in left_out if column.role == "dates"]
    others = [column.name for column in left_out if column.role != "dates"]
    remarks = note(f"Read {listing(dates)} as dates, not as a series.") if dates else NOTHING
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


def _converted(frame: pd.DataFrame, kept: Array) -> Remarks:
    dtypes = frame.dtypes.iloc[kept]
    others = sorted(str(dtype) for dtype in set(dtypes) if dtype != np.float64)
    return note(f"Converted {', '.join(others)} values to float64.") if others else NOTHING


def _in_time_order(table: Table) -> Table:
    time, values = table.time, table.values
    if time is None:
        return table
    undated = np.asarray(time.isna())
    filled = undated & ~np.isnan(values).all(axis=1) if undated.any() else undated
    if filled.any():
        raise ValueError(
            f"The row at position {filled.argmax()} has values but no date. Give it a date, or "
            "drop it if it is a total or a footnote."
        )
    rows, remarks = time_order(time)
    if undated.any():
        remarks += note(f"Dropped {counted(int(undated.sum()), 'row')} with no date and no values.")
    if np.array_equal(rows, table.rows):
        return table
    return Table(values[rows], table.names, time[rows], rows, table.remarks + remarks)


def _check_finite(table: Table, labels: pd.Index) -> None:
    if np.isinf(table.values).any():
        row, j = np.argwhere(np.isinf(table.values))[0]
        raise ValueError(
            f"Column {table.names[j]!r} is infinite in row "
            f"{labels[row] if table.time is None else table.time[row]}. A price of zero does that "
            "to returns. Correct the value, or replace it with NaN to make it a gap."
        )


def _table(
    frame: pd.DataFrame,
    values: Array,
    left_out: Sequence[int],
    time: pd.Index | None,
    remarks: Remarks,
) -> Table:
    kept = np.delete(np.arange(frame.shape[1]), list(left_out))
    names = frame.columns[kept].tolist()
    remarks = _converted(frame, kept) + remarks
    table = Table(
        values[:, kept] if left_out else values, names, time, np.arange(len(values)), remarks
    )
    table = _in_time_order(table)
    _check_finite(table, frame.index)
    return table


def read_table(frame: pd.DataFrame) -> Table:
    (values, columns), index = read_columns(frame), read_index(frame.index)
    remarks = if_transposed(frame, [*index, *columns.values()])
    _check_cells(frame, index, columns)
    time, more = time_axis([*index, *columns.values()])
    remarks += more + (_if_unordered(frame.index, index) if time is None else NOTHING)
    if time is not None:
        for j in np.flatnonzero((values[:16] == np.round(values[:16])).all(axis=0)).tolist():
            column = columns.get(j, Column(frame.columns[j], "series", values[:, j]))
            if column.time is None and np.ptp(values[:, j]):
                columns[j] = with_calendar_parts(column, time)
    left_out = {j: x for j, x in sorted(columns.items()) if x.role not in ("series", "id")}
    if len(left_out) == frame.shape[1]:  # a lone cycle can only be meant as a series
        left_out = {j: x for j, x in left_out.items() if x.role != "part"}
    ids = [column for column in columns.values() if column.role == "id"]
    remarks += _on_columns(list(left_out.values()), ids, time is not None)
    return _table(frame, values, list(left_out), time, remarks)


def read_regressors(frame: pd.DataFrame, like: pd.Index | None) -> Table:
    """Every column is a regressor, but for dates, and for the years of data that have years."""
    (values, columns), index = read_columns(frame), read_index(frame.index)
    _check_cells(frame, index, columns)
    dated = {j: column for j, column in columns.items() if column.role == "dates" and column.sure}
    if like is not None and like.dtype.kind == "f" and all(level.time is None for level in index):
        years = {j: x for j, x in columns.items() if x.role == "clock" and x.numbers is not None}
        dated |= {j: x for j, x in years.items() if patterns.are_years(values[:, j])}
    time, remarks = time_axis([*index, *dated.values()])
    remarks += _on_columns(list(dated.values()), [], True)
    return _table(frame, values, list(dated), time, remarks)
