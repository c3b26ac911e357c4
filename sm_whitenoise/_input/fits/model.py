"""What any statsmodels model tells of its data: names, labels, dropped rows and values."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..sample import Columns, Extract
from ..time.timeline import Timeline
from .internals import given_dates, stated_periods


def series_names(model: Any, p: int) -> tuple[Hashable, ...]:
    source = getattr(model.data, "orig_endog", None)
    if isinstance(source, pd.DataFrame) and source.shape[1] == p:
        return tuple(source.columns.tolist())
    names = model.endog_names
    return tuple(names) if isinstance(names, list | tuple) and len(names) == p else (names,)


def as_columns(values: Any, names: Any, role: str) -> tuple[Columns, ...]:
    """An array with a name for each column, or nothing if it holds no numbers."""
    if not (isinstance(values, np.ndarray) and values.size and values.dtype.kind in "fiu"):
        return ()
    values = values.reshape(len(values), -1)
    fitting = names is not None and len(names) == values.shape[1]
    return ((values, names if fitting else [role] * values.shape[1]),)


def _index(model: Any, count: int) -> pd.Index | None:
    """The `dates` argument, or else the index of the data."""
    source = getattr(model.data, "orig_endog", None)
    own = source.index if isinstance(source, pd.Series | pd.DataFrame) else None
    for labels in (given_dates(model), getattr(model.data, "row_labels", None), own):
        if labels is not None and len(labels) >= count:
            return (labels if isinstance(labels, pd.Index) else pd.Index(labels))[-count:]
    return None


def of_model(model: Any, name: str, values: Array, outcome: Array, **fields: Any) -> Extract:
    """The extract of residuals (n, p) that belong to the last n rows of the model's data."""
    # With simple_differencing, `endog` has lost its first rows.
    count, names = (
        len(getattr(model, "orig_endog", model.endog)),
        series_names(model, values.shape[1]),
    )
    time = replace(Timeline.of(_index(model, count), count), model_periods=stated_periods(model))
    dropped = getattr(model.data, "missing_row_idx", None)
    return Extract(
        values,
        outcome,
        names,
        time[count - len(values) :],
        name,
        inputs=as_columns(model.endog, names, "endog")
        + as_columns(getattr(model, "exog", None), getattr(model, "exog_names", None), "exog"),
        dropped=() if dropped is None else dropped,
        **fields,
    )
