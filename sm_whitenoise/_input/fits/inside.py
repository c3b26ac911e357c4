"""Give the data inside a fit the checks that a frame gets."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._kernels.design import Design
from ..._util.remarks import NOTHING, Remarks, doubt
from ..sample import counted
from ..tables.hints import calendar_notes, code_doubts
from ..tables.shape import time_order
from ..tables.table import index_time
from .residuals import Residuals


def _codes(fit: Residuals, model: Any) -> Remarks:
    remarks = NOTHING
    for name, labels in (("endog", fit.names), ("exog", getattr(model, "exog_names", None))):
        values = getattr(model, name, None)
        if isinstance(values, np.ndarray) and values.size and values.dtype.kind in "fiu":
            values = values.reshape(len(values), -1)
            if labels is None or len(labels) != values.shape[1]:
                labels = [name] * values.shape[1]
            elif name == "endog" and isinstance(getattr(model, "endog_names", None), list):
                labels = model.endog_names  # `reorder` leaves the model's columns as they were
            remarks += Remarks(doubts=tuple(code_doubts(values, labels)))
    return remarks


def _joined_rows(fit: Residuals, model: Any) -> Remarks:
    """Rows that a dynamic model dropped from the middle, so that its lags cross the gap."""
    dropped = getattr(getattr(model, "data", None), "missing_row_idx", None)
    if not fit.sequential or dropped is None or not len(dropped):
        return NOTHING
    kept = np.delete(np.arange(len(model.endog) + len(dropped)), dropped)
    inner = int(kept[-1] - kept[0] + 1 - len(kept))
    if not inner:
        return NOTHING
    return doubt(
        f"The {fit.model} dropped {counted(inner, 'row')} with missing values, and its lags "
        "reach across the gaps as if there were none. ARIMA and VARMAX can keep gaps."
    )


def _in_order(fit: Residuals, time: pd.Index) -> tuple[Residuals, Remarks]:
    known = time.dropna()
    fit = replace(fit, index=time, time=known.sort_values())
    if known.is_monotonic_increasing:
        return fit, Remarks(tuple(calendar_notes(known) if len(known) == len(time) else ()))
    backwards = known.is_monotonic_decreasing
    how = "newest first" if backwards else "out of order"
    if fit.sequential:
        return fit, doubt(
            f"The {fit.model} was fitted to rows that are {how}, so its lags are not the past. "
            "Call sort_index() on the data, with the dates parsed, and fit again."
        )
    rows, remarks = time_order(time)
    if backwards:  # a dropped row has lost its date, so only a reversal can keep its place
        rows = np.arange(len(time))[::-1]
    design = fit.design and Design(fit.design.regressors[rows])
    fit = replace(
        fit, values=fit.values[rows], observed=fit.observed[rows], index=time[rows], design=design
    )
    return fit, remarks


def with_data_checks(fit: Residuals, model: Any) -> Residuals:
    """The fit in time order where it can be sorted, with remarks on its data."""
    remarks = _codes(fit, model) + _joined_rows(fit, model)
    time = None
    try:
        if fit.index is not None:
            time, more = index_time(fit.index)
            remarks += more
    except ValueError as problem:  # the fit exists, so this cannot stop the test
        remarks += doubt(f"The rows of the fit were taken as given. {problem}")
    if time is not None:
        fit, more = _in_order(fit, time)
        remarks += more
    return replace(fit, notes=fit.notes + remarks.notes, doubts=fit.doubts + remarks.doubts)
