"""The steps that every input takes: its time, its values and its gaps."""

from dataclasses import replace

import numpy as np

from .._regression.design import Design
from .._util.arrays import Array
from .._util.limits import check_memory
from .._util.messages import NOTHING, chosen, counted, doubt, listing, note
from .sample import Extract, check_rows
from .tables.table import index_time


def in_time(extract: Extract) -> Extract:
    """With its dates read, and dropped rows and the order restored where the model allows."""
    if extract.model and extract.time.labelled and extract.time.times is None:
        extract = _dated(extract)
    if len(extract.dropped):
        extract = _with_dropped(extract)
    if not (how := extract.time.disorder):
        return extract
    if extract.sequential:
        text = (
            f"The {extract.model} was fitted to rows that are {how}, so its lags are not the past. "
            "Call sort_index() on the data, with the dates parsed, and fit again."
        )
        return extract.saying(doubt(text))
    time, rows, remarks = extract.time.sorted()
    return extract.on_rows(rows, time).saying(remarks)


def _dated(fit: Extract) -> Extract:
    try:
        times, remarks = index_time(fit.time.index)
    except ValueError as problem:  # the fit exists, so this cannot stop the test
        return fit.saying(doubt(f"The rows of the fit were taken as given. {problem}"))
    return (fit if times is None else replace(fit, time=fit.time.dated(times))).saying(remarks)


def _with_dropped(fit: Extract) -> Extract:
    time = fit.time.with_dropped(np.asarray(fit.dropped))
    if fit.sequential:
        present = np.delete(time.order, fit.dropped)
        inner = int(present[-1] - present[0] + 1 - len(present))
        text = (
            f"The {fit.model} dropped {counted(inner, 'row')} with missing values, and its lags "
            "reach across the gaps as if there were none. ARIMA and VARMAX can keep gaps."
        )
        return replace(fit, time=time).saying(doubt(text) if inner else NOTHING)

    def spread(values: Array, blank: float = np.nan) -> Array:
        whole = np.full((len(time.order), values.shape[1]), blank)
        whole[time.rows] = values
        return whole

    return replace(
        fit,
        values=spread(fit.values),
        outcome=spread(fit.outcome),
        design=fit.design and Design(spread(fit.design.regressors, 0.0)),
        time=replace(time, rows=time.order),
    )


def usable(extract: Extract) -> Extract:
    """A table loses the series that hold nothing. A fit with such residuals is refused."""
    values, names = extract.values, extract.names
    lowest, highest = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    empty = np.isnan(lowest)
    if extract.model and (extract.trusted or extract.design):
        _check_residuals(extract, np.maximum(-lowest, highest))
        return extract
    if np.isinf([lowest, highest]).any():
        check_finite(extract)
    # A constant that was computed, such as a fixed rate of growth, varies by rounding.
    constant = highest / 2 - lowest / 2 <= 1e-13 * np.abs(highest)
    for kind, gone in (("empty", empty), ("constant", constant)):
        if gone.any():
            extract = extract.saying(
                note(f"Left out as {kind}: {listing(chosen(names, gone), 20)}.")
            )
    varying = ~(empty | constant)
    if not varying.any():
        raise ValueError(
            "No series is left to test: every column is empty, constant, text, a date or a "
            "counter. Pass at least one column of numbers that vary."
        )
    if varying.all():
        return extract
    values = values[:, varying]
    return replace(extract, values=values, outcome=values, names=tuple(chosen(names, varying)))


def check_finite(table: Extract) -> None:
    for row, j in np.argwhere(np.isinf(table.values))[:1]:
        raise ValueError(
            f"Column {table.names[j]!r} is infinite in row {table.time.labels[row]}. A price of "
            "zero does that to returns. Correct the value, or replace it with NaN to make it a gap."
        )


def _check_residuals(fit: Extract, largest: Array) -> None:
    if not np.isfinite(largest).all():
        raise ValueError(
            f"The residuals of the {fit.model} are NaN or infinite. Clean its data, or pass "
            'missing="drop" to the model, and fit it again.'
        )
    check_rows(fit.nobs)
    if fit.nobs < fit.regressors + 4:
        raise ValueError(
            f"The {fit.model} is saturated: it has {fit.regressors:.0f} regressors for "
            f"{fit.nobs} rows, which leaves nothing to test. It needs at least "
            f"{fit.regressors + 4:.0f} rows. Use fewer lags or series, or test the "
            "data themselves."
        )
    lowest, highest = np.fmin.reduce(fit.outcome, axis=0), np.fmax.reduce(fit.outcome, axis=0)
    rounding = 1e-9 * (highest - lowest) + 1e-13 * np.maximum(-lowest, highest)
    if (exact := ~(largest > rounding) | ~(highest > lowest)).any():
        raise ValueError(
            f"The {fit.model} fits {fit.names[exact.argmax()]!r} exactly, so its residuals "
            "are rounding error. Leave that series out, and fit again."
        )


def trimmed(extract: Extract) -> Extract:
    """From the first row with data to the last. Gaps in between stay."""
    check_rows(extract.nobs)
    if not extract.has_gaps:
        return extract
    present = np.flatnonzero(np.isfinite(extract.values).any(axis=1))
    inner = slice(present[0], present[-1] + 1)
    if (ends := len(extract.values) - (inner.stop - inner.start)) and not extract.model:
        extract = extract.saying(note(f"Dropped {counted(ends, 'empty row')} at the start or end."))
    transient = None if extract.transient is None else extract.transient[inner]
    extract = replace(extract.on_rows(inner), transient=transient)
    if extract.has_gaps:
        check_memory(14.0 * extract.values.size, "Testing data with gaps", "Test fewer series.")
    return extract
