"""Observed data, with or without regressors, as a `Sample`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._kernels.design import Design, projected_out, with_constant
from ..._util.limits import check_memory
from ..._util.remarks import Remarks
from ..._util.typing import Array
from ..sample import Sample, check_leverage, check_rows, chosen, counted, inner_rows, listing
from .dates import comparable
from .frames import as_frame, header_doubts
from .hints import (
    bar_doubts,
    calendar_notes,
    code_doubts,
    level_notes,
    rare_event_doubts,
    total_doubts,
)
from .table import Table, index_time, read_regressors, read_table


def _aligned_exog(exog: Any, data: Any, frame: pd.DataFrame, table: Table) -> tuple[Array, Remarks]:
    """The regressors for each row of the table, with NaN where they have none."""
    other_frame = as_frame(exog, "exog")
    other = read_regressors(other_frame, table.time)
    labelled = all(isinstance(x, pd.Series | pd.DataFrame) for x in (data, exog))
    if table.time is not None and other.time is not None:
        where = comparable(other.time).get_indexer(comparable(table.time))
    elif (
        labelled
        and other.time is None
        and other_frame.index.is_unique
        and index_time(frame.index)[0] is None
    ):
        where = other_frame.index.get_indexer(frame.index[table.rows])
    elif len(other_frame) == len(frame):
        where = pd.Index(other.rows).get_indexer(table.rows)
    else:
        raise ValueError(
            f"exog has {len(other_frame)} rows and the data have {len(frame)}. Give them the "
            "same rows, or give both a time index so that they can be aligned."
        )
    if not (where >= 0).any():
        raise ValueError(
            "exog and the data have no dates or row labels in common. Give them the same "
            "index, or pass exog as an array to match the rows by position."
        )
    if not other.names or np.isnan(other.values).all(axis=0).any():
        raise ValueError("exog has a column with no values, or no columns. Drop it, or pass None.")
    regressors = np.where(where[:, None] >= 0, other.values[where], np.nan)
    notes = [f"exog: {text}" for text in other.remarks.notes]
    doubts = [
        f"exog: {text}" for text in (*other.remarks.doubts, *code_doubts(other.values, other.names))
    ]
    return regressors, Remarks(
        (*notes, f"Took out a constant and exog ({listing(other.names)})."), tuple(doubts)
    )


def _net_of(sample: Sample, regressors: Array) -> Sample:
    """Least-squares residuals, each series on the rows that it has."""
    values, seen = sample.values, np.isfinite(sample.values)
    n, p = values.shape
    if sample.has_gaps:
        job = "Taking exog out of data with gaps"
        check_memory(10.0 * n * p * (regressors.shape[1] + 1), job, "Test fewer series at a time.")
    residuals, ranks = np.full((n, p), np.nan), np.zeros(p)
    for columns in np.arange(p)[:, None] if sample.has_gaps else [np.arange(p)]:
        rows = seen[:, columns[0]]
        basis = with_constant(regressors, rows)[rows]
        part = values[np.ix_(rows, columns)]
        part = part - part[0]
        residuals[np.ix_(rows, columns)] = projected_out(part, basis)
        ranks[columns] = basis.shape[1]
    spread = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    left = (np.nanmax(np.abs(residuals), axis=0) > 1e-10 * spread) & (seen.sum(axis=0) > ranks + 2)
    if not left.any():
        raise ValueError(
            f"exog explains the data exactly, with {ranks.max():.0f} regressors for "
            f"{sample.nobs} rows, so nothing is left to test. Use fewer regressors or more rows."
        )
    notes = list(sample.notes)
    if not left.all():
        gone = chosen(sample.names, ~left)
        notes.append(f"Left out {listing(gone)}: exog leaves nothing to test there.")
    net = replace(
        sample,
        values=residuals[:, left],
        observed=values[:, left],
        names=tuple(chosen(sample.names, left)),
        source="data net of exog",
        notes=tuple(notes),
        design=Design(np.column_stack([np.ones(n), np.nan_to_num(regressors)])),
    )
    return check_leverage(net)


def data_sample(data: Any, exog: Any = None) -> Sample:
    frame = as_frame(data, "data")
    doubts = header_doubts(frame)
    table = read_table(frame)
    values, names, notes = table.values, table.names, list(table.remarks.notes)
    check_rows(len(values))
    doubts += table.remarks.doubts
    regressors = None
    if exog is not None:
        regressors, remarks = _aligned_exog(exog, data, frame, table)
        notes, doubts = [*notes, *remarks.notes], [*doubts, *remarks.doubts]
        lost = np.asarray(np.isnan(regressors).any(axis=1) & ~np.isnan(values).all(axis=1))
        if lost.any():
            notes.append(f"Left out {counted(int(lost.sum()), 'row')} where exog is missing.")
            values = np.where(lost[:, None], np.nan, values)
    lowest, highest = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    empty = np.isnan(lowest)
    # A constant that was computed, such as a fixed rate of growth, varies by rounding.
    constant = highest / 2 - lowest / 2 <= 1e-13 * np.abs(highest)
    for kind, dropped in (("empty", empty), ("constant", constant)):
        if dropped.any():
            notes.append(f"Left out as {kind}: {listing(chosen(names, dropped), 20)}.")
    kept = np.flatnonzero(~(empty | constant))
    if not len(kept):
        raise ValueError(
            "No series is left to test: every column is empty, constant, a date or a counter. "
            "Pass at least one column of numbers that vary."
        )
    if len(kept) < len(names):
        values, names = values[:, kept], [names[j] for j in kept]
    gaps = np.isnan(values)
    inner = inner_rows(~gaps.all(axis=1))
    if trimmed := len(values) - (inner.stop - inner.start):
        notes.append(f"Dropped {counted(trimmed, 'empty row')} at the start or end.")
    if missing := int(np.count_nonzero(gaps[inner])):
        check_memory(14.0 * values.size, "Testing these data with gaps", "Test fewer series.")
        notes.append(
            f"Kept {counted(missing, 'missing value')} as gaps, so that lags stay aligned."
        )
    values = values[inner]
    notes += level_notes(values, names, bool(missing))
    time = None if table.time is None else table.time[inner]
    notes += calendar_notes(time)
    doubts += code_doubts(values, names) + bar_doubts(names) + total_doubts(values)
    doubts += rare_event_doubts(values, names)
    sample = Sample(
        values,
        tuple(names),
        notes=tuple(notes),
        doubts=tuple(doubts),
        observed=values,
        time=time,
        labels=frame.index[table.rows][inner] if time is None else time,
    )
    return sample if regressors is None else _net_of(sample, regressors[inner])
