"""Read what every statsmodels model records of its data: names, dates and dropped rows."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..sample import Columns, ErrorKind, Extract
from ..time.timeline import Timeline
from .internals import given_dates, model_seasonal_periods


def series_names(model: Any, p: int) -> tuple[Hashable, ...]:
    """Return the names of the model's p endogenous series."""
    source = getattr(model.data, "orig_endog", None)
    if isinstance(source, pd.DataFrame) and source.shape[1] == p:
        return tuple(source.columns.tolist())
    names = model.endog_names
    # A binomial outcome has two names, for the successes and the failures.
    return tuple(names[:p]) if isinstance(names, list | tuple) else (names,)


def named_columns(values: Any, names: Any, default_name: str) -> tuple[Columns, ...]:
    """Return a tuple that holds one pair of a two-dimensional array and its column names.

    Such tuples are concatenated to form `Extract.inputs`. The tuple is empty unless `values` is a
    non-empty numeric array. If `names` does not have an entry for each column, every column is
    called `default_name`.
    """
    if not (isinstance(values, np.ndarray) and values.size and values.dtype.kind in "fiub"):
        return ()
    values = values.reshape(len(values), -1).astype(float, copy=False)
    names_match = names is not None and len(names) == values.shape[1]
    return ((values, names if names_match else [default_name] * values.shape[1]),)


def exog_columns(model: Any) -> tuple[Columns, ...]:
    """Return the model's regressors with their names, in the form of `named_columns`."""
    return named_columns(getattr(model, "exog", None), getattr(model, "exog_names", None), "exog")


def dropped_rows(model: Any) -> list[int]:
    """Return the positions of the rows that the model dropped because they had missing values."""
    dropped = getattr(getattr(model, "data", None), "missing_row_idx", None)
    return [] if dropped is None else list(dropped)


def _row_labels(model: Any, count: int) -> pd.Index | None:
    """Return the last `count` labels of the `dates` argument or the data's index, or None."""
    source = getattr(model.data, "orig_endog", None)
    data_index = source.index if isinstance(source, pd.Series | pd.DataFrame) else None
    for labels in (given_dates(model), getattr(model.data, "row_labels", None), data_index):
        if labels is not None and len(labels) >= count:
            return (labels if isinstance(labels, pd.Index) else pd.Index(labels))[-count:]
    return None


def extract_from_model(
    model: Any, name: str, residuals: Array, outcome: Array | None = None, **fields: Any
) -> Extract:
    """Return the `Extract` of residuals (n, p) that belong to the last n rows of a model's data.

    `name` describes the model in reports, `outcome` (n, p) is the dependent variable, and `fields`
    holds any further fields of the `Extract`. By default, the outcome is the model's `endog`, and
    the errors count as filtered if the model has dynamic parameters.
    """
    if outcome is None:
        outcome = np.asarray(model.endog, float).reshape(-1, residuals.shape[1])[-len(residuals) :]
    # With simple_differencing, `endog` has lost its first rows, so `orig_endog` is counted.
    count = len(getattr(model, "orig_endog", model.endog))
    names = series_names(model, residuals.shape[1])
    time = Timeline.of(_row_labels(model, count), count)[count - len(residuals) :]
    time = replace(time, model_periods=model_seasonal_periods(model))
    fields.setdefault("errors", ErrorKind.filtered_if(fields.get("dynamic_parameters")))
    fields["inputs"] = named_columns(model.endog, names, "endog") + exog_columns(model)
    return Extract(residuals, outcome, names, time, name, dropped=dropped_rows(model), **fields)
