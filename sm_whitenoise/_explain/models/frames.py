"""The series and the regressors of a model, as frames on the user's calendar."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._input.sample import Sample
from ..._input.time.calendar import with_frequency
from ..._util.arrays import Array
from ..._util.messages import label_text
from ..._util.parallel import new_frame, new_index


def index_of(sample: Sample, places: Array) -> pd.Index:
    """The labels of these places in the user's rows, in a form that statsmodels can extend."""
    time = sample.time
    # A fit keeps labels that are numbers, such as 202401, because its results carry them.
    numbered = time.index.dtype.kind in "fiu" and bool(sample.model)
    labels = time.index if time.times is None or numbered else time.times
    return with_frequency(labels[time.order[places]])


def frame_of(values: Any, index: pd.Index, names: Sequence[Any] | None = None) -> pd.DataFrame:
    values = np.empty(0) if values is None else np.array(values, dtype=float)
    values = values.reshape(len(index), -1 if values.size else 0)
    if names is None or len(names) != values.shape[1]:
        names = [f"x{j + 1}" for j in range(values.shape[1])]
    return new_frame(values, index, new_index(names))


def text_names(sample: Sample) -> list[str]:
    """Names for series that are fitted one at a time, which statsmodels needs to be text."""
    if sample.time.labelled or sample.model:
        names = [name if isinstance(name, str) else label_text(name) for name in sample.names]
        if len(set(names)) == len(names):
            return names
    return ["y"] if len(sample.names) == 1 else [f"y{j + 1}" for j in range(len(sample.names))]


def dropped_rows(model: Any) -> list[int]:
    dropped = getattr(model.data, "missing_row_idx", None)
    return [] if dropped is None else list(dropped)


def frames_of(
    model: Any, sample: Sample, endog: Any, names: Sequence[Any], exog: Any, exog_names: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A dynamic model's data and regressors, with NaN in the rows that it dropped."""
    places = np.arange(len(sample.time.order))
    index, kept = index_of(sample, places), np.delete(places, dropped_rows(model))

    def spread(values: Any) -> Array:
        values = np.reshape(np.asarray(values, dtype=float), (len(kept), -1))
        whole = np.full((len(places), values.shape[1]), np.nan)
        whole[kept] = values
        return whole

    regressors = None if exog is None else spread(exog)
    return frame_of(spread(endog), index, names), frame_of(regressors, index, exog_names)


def given_exog_names(model: Any) -> list[Any] | None:
    """The names that the user gave to the regressors."""
    exog = model.data.orig_exog
    if isinstance(exog, pd.Series):
        return None if exog.name is None else [exog.name]
    return list(exog.columns) if isinstance(exog, pd.DataFrame) else None


def dropping(data: pd.DataFrame) -> dict[str, str]:
    """The argument with which a model leaves out rows that hold NaN, if there are any."""
    return {"missing": "drop"} if np.isnan(data.to_numpy()).any() else {}
