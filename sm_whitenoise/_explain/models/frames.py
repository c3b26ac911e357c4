"""Build the series and the regressors of a model as DataFrames with the user's index."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._input.fits.model import dropped_rows
from ..._input.sample import Sample
from ..._input.time.calendar import with_frequency
from ..._util.arrays import Array
from ..._util.messages import format_label
from ..._util.parallel import new_frame, new_index


def index_of(sample: Sample, places: Array) -> pd.Index:
    """Return the labels of the user's periods `places`, which are counted from the oldest.

    The index gets a frequency where possible, so that statsmodels can extend it to forecast.
    """
    time = sample.time
    # Numeric labels of a fit, such as 202401, are not converted to dates, because the user's
    # results are indexed by those numbers.
    keep_numbers = time.index.dtype.kind in "fiu" and bool(sample.model)
    labels = time.index if time.times is None or keep_numbers else time.times
    chosen = labels[time.order[places]]
    if isinstance(time.index, pd.DatetimeIndex) and chosen.equals(time.index):
        chosen = time.index  # it may have a frequency that pandas cannot infer, such as half months
    return with_frequency(chosen)


def frame_of(values: Any, index: pd.Index, names: Sequence[Any] | None = None) -> pd.DataFrame:
    """Return `values` as a DataFrame of floats, which has no columns if `values` is None.

    The columns are named x1, x2, ... unless `names` has one name for each.
    """
    values = np.empty(0) if values is None else np.array(values, dtype=float)
    values = values.reshape(len(index), -1 if values.size else 0)
    if names is None or len(names) != values.shape[1]:
        names = [f"x{j + 1}" for j in range(values.shape[1])]
    return new_frame(values, index, new_index(names))


def text_names(sample: Sample) -> list[str]:
    """Return a unique string for each series, because single-equation models need a text name."""
    if sample.time.labelled or sample.model:
        names = [name if isinstance(name, str) else format_label(name) for name in sample.names]
        if len(set(names)) == len(names):
            return names
    return ["y"] if len(sample.names) == 1 else [f"y{j + 1}" for j in range(len(sample.names))]


def with_dropped_rows(model: Any, values: Any) -> Array:
    """Return a model's `values` with a row of NaN for each observation that it dropped."""
    dropped = np.sort(dropped_rows(model)).astype(int)
    return np.insert(np.asarray(values, dtype=float), dropped - np.arange(len(dropped)), np.nan, 0)


def frames_of(
    model: Any, sample: Sample, endog: Any, names: Sequence[Any], exog: Any, exog_names: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a dynamic model's series and regressors, with NaN in the periods it dropped."""
    index = index_of(sample, np.arange(len(sample.time.order)))
    data = frame_of(with_dropped_rows(model, endog), index, names)
    regressors = None if exog is None else with_dropped_rows(model, exog)
    return data, frame_of(regressors, index, exog_names)


def given_exog_names(model: Any) -> list[Any] | None:
    """Return the names that the user gave to the regressors, or None if they have none."""
    exog = model.data.orig_exog
    if isinstance(exog, pd.Series):
        return None if exog.name is None else [exog.name]
    return list(exog.columns) if isinstance(exog, pd.DataFrame) else None


def missing_argument(data: pd.DataFrame) -> dict[str, str]:
    """Return the statsmodels argument that drops missing values, if `data` has any."""
    return {"missing": "drop"} if np.isnan(data.to_numpy()).any() else {}
