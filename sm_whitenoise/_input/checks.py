"""Check the time order, the values and the empty periods of every input."""

from dataclasses import replace

import numpy as np

from .._regression.design import Design
from .._util.arrays import Array
from .._util.errors import DegenerateSampleError, ShortSampleError
from .._util.limits import check_memory
from .._util.messages import NO_REMARKS, doubt, format_count, format_names, names_where, note
from .sample import Extract, check_enough_observations
from .tables.table import index_time


def sorted_by_time(extract: Extract) -> Extract:
    """Return the extract sorted by time, with NaN in the periods that its model dropped.

    A fit whose estimates depend on the order of the observations cannot be rearranged afterwards,
    so that fit gets a warning instead.
    """
    if extract.model and extract.time.labelled and extract.time.times is None:
        extract = _with_parsed_dates(extract)
    if len(extract.dropped):
        extract = _with_dropped_periods(extract)
    if not (disorder := extract.time.disorder):
        return extract
    if extract.depends_on_order:
        text = (
            f"The {extract.model} was fitted to rows that are {disorder}, so its lags are not the "
            "past. Call sort_index() on the data, with the dates parsed, and fit again."
        )
        return extract.with_remarks(doubt(text))
    time, rows, remarks = extract.time.sorted()
    return extract.select_periods(rows, time).with_remarks(remarks)


def _with_parsed_dates(fit: Extract) -> Extract:
    """Return the fit with the dates that its index holds, if there are any."""
    try:
        times, remarks = index_time(fit.time.index)
    except ValueError as problem:  # the model has been fitted, so a bad index only warns
        return fit.with_remarks(doubt(f"The rows of the fit were taken as given. {problem}"))
    time = fit.time if times is None else fit.time.dated(times)
    return replace(fit, time=time).with_remarks(remarks)


def _with_dropped_periods(fit: Extract) -> Extract:
    """Return the fit with the periods that it dropped restored as missing values.

    If the model's own lags already reach across those periods, only the timeline is restored, and a
    warning says so.
    """
    time = fit.time.with_dropped(np.asarray(fit.dropped))
    if fit.depends_on_order:
        present = np.delete(time.order, fit.dropped)
        n_interior = int(present[-1] - present[0] + 1 - len(present))
        text = (
            f"The {fit.model} dropped {format_count(n_interior, 'row')} with missing values, and "
            "its lags reach across the gaps as if there were none. ARIMA and VARMAX can keep "
            "gaps."
        )
        return replace(fit, time=time).with_remarks(doubt(text) if n_interior else NO_REMARKS)

    def with_gaps(values: Array, blank: float = np.nan) -> Array:
        padded = np.full((len(time.order), values.shape[1]), blank)
        padded[time.rows] = values
        return padded

    values = with_gaps(fit.values)
    outcome = with_gaps(fit.outcome)
    design = fit.design and Design(with_gaps(fit.design.regressors, 0.0))
    time = replace(time, rows=time.order)
    return replace(fit, values=values, outcome=outcome, design=design, time=time)


def with_usable_series(extract: Extract) -> Extract:
    """Return the extract without its empty and constant series, with a note that names them.

    No series is dropped from the residuals of a model: an unusable one raises a ValueError. The
    exception is a model with no design that is not `white_if_correct`, such as one of unknown type,
    which is treated as a table. Raise a ValueError for infinite values, or if no series is left.
    """
    lowest = np.fmin.reduce(extract.values, axis=0)
    highest = np.fmax.reduce(extract.values, axis=0)
    empty = np.isnan(lowest)
    if extract.model and (extract.white_if_correct or extract.design):
        _check_residuals(extract, np.maximum(-lowest, highest))
        return extract
    if np.isinf([lowest, highest]).any():
        check_finite(extract)
    # A constant that was computed, such as a fixed rate of growth, varies by rounding.
    constant = highest / 2 - lowest / 2 <= 1e-13 * np.abs(highest)
    for kind, excluded in (("empty", empty), ("constant", constant)):
        if excluded.any():
            names = format_names(names_where(extract.names, excluded), 20)
            extract = extract.with_remarks(note(f"Left out as {kind}: {names}."))
    varying = ~(empty | constant)
    if not varying.any():
        raise DegenerateSampleError(
            "No series is left to test: every column is empty, constant, text, a date or a "
            "counter. Pass at least one column of numbers that vary."
        )
    return extract if varying.all() else extract.select_series(varying)


def check_finite(table: Extract) -> None:
    """Raise a ValueError that names the first infinite value, if there is one."""
    for row, j in np.argwhere(np.isinf(table.values))[:1]:
        raise DegenerateSampleError(
            f"Column {table.names[j]!r} is infinite in row {table.time.labels[row]}. A price of "
            "zero makes the next return infinite. Correct the value, or replace it with NaN to "
            "make it a gap."
        )


def _check_residuals(fit: Extract, max_residual: Array) -> None:
    """Raise a ValueError if the residuals are not finite, too few, or mere rounding error.

    `max_residual` (p,) is the largest absolute residual of each series.
    """
    if not np.isfinite(max_residual).all():
        raise DegenerateSampleError(
            f"The residuals of the {fit.model} are NaN or infinite. Clean its data, or pass "
            'missing="drop" to the model, and fit it again.'
        )
    check_enough_observations(fit.nobs)
    if fit.nobs < fit.regressors + 4:
        raise ShortSampleError(
            f"The {fit.model} is saturated: it has {fit.regressors:.0f} regressors for "
            f"{fit.nobs} observations, which leaves nothing to test. It needs at least "
            f"{fit.regressors + 4:.0f} observations. Use fewer lags or series, or test the "
            "data themselves."
        )
    lowest, highest = np.fmin.reduce(fit.outcome, axis=0), np.fmax.reduce(fit.outcome, axis=0)
    rounding = 1e-9 * (highest - lowest) + 1e-13 * np.maximum(-lowest, highest)
    if (exact := ~(max_residual > rounding) | ~(highest > lowest)).any():
        raise DegenerateSampleError(
            f"The {fit.model} fits {fit.names[exact.argmax()]!r} exactly, so its residuals "
            "are rounding error. Leave that series out, and fit again."
        )


def without_empty_ends(extract: Extract) -> Extract:
    """Return the extract without empty periods at its start and end. Interior ones stay.

    Raise a ValueError if there are too few observations, or if the missing values would take too
    much memory.
    """
    check_enough_observations(extract.nobs)
    if not extract.has_gaps:
        return extract
    present = np.flatnonzero(np.isfinite(extract.values).any(axis=1))
    span = slice(present[0], present[-1] + 1)
    if (n_trimmed := len(extract.values) - (span.stop - span.start)) and not extract.model:
        text = f"Dropped {format_count(n_trimmed, 'empty row')} at the start or end."
        extract = extract.with_remarks(note(text))
    transient = None if extract.transient is None else extract.transient[span]
    extract = replace(extract.select_periods(span), transient=transient)
    if extract.has_gaps:
        check_memory(14.0 * extract.values.size, "Testing data with gaps", "Test fewer series.")
    return extract
