"""Pickle results in a form that later versions of this package and of pandas can read.

Any change to the fields of a result class needs a new format number, and code that converts the
older formats.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

_FORMAT = 5  # the format that is written, and the newest that can be read
# Formats 1 and 2 stored some DataFrames as dicts that can be recognised only by these keys.
_OLD_FRAME_KEYS = {"axes", "columns"}


def package_version() -> str:
    """Return the version of the package, which its own modules cannot import."""
    return sys.modules["sm_whitenoise"].__version__


def _restore(name: str) -> Any:
    """Return an empty instance of the public class `name`, for pickle to fill."""
    return object.__new__(getattr(sys.modules["sm_whitenoise"], name))


# Pickles refer only to the top-level package, so that private modules can be moved.
_restore.__module__ = "sm_whitenoise"


class PickledByPublicName:
    """A mixin that pickles an object by the public name of its class.

    Overwriting `__module__` would do the same, but `inspect` would then not find the source.
    """

    def __reduce_ex__(self, protocol: Any) -> Any:
        cls = type(self)
        default = super().__reduce_ex__(2)
        if not cls.__module__.startswith("sm_whitenoise."):
            return default  # A user's subclass is pickled as usual.
        return _restore, (cls.__name__,), default[2]  # The third item is the object's state.


class VersionedPickle(PickledByPublicName):
    """A mixin that pickles the fields with a format number, and DataFrames as plain lists."""

    def __getstate__(self) -> dict[str, Any]:
        return to_pickle_state(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(from_pickle_state(state))


def to_pickle_state(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the state to pickle: the format number, and the fields with DataFrames as lists."""
    return {"format": _FORMAT, "fields": _frames_to_lists(fields)}


def from_pickle_state(state: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of a pickled state. The caller adds any that an older format lacks."""
    if state["format"] > _FORMAT:
        raise ValueError(
            f"This result was stored in format {state['format']}, and this version of "
            f"sm_whitenoise reads up to format {_FORMAT}. Upgrade sm_whitenoise to open it."
        )
    return _lists_to_frames(state["fields"])


def _frames_to_lists(value: Any) -> Any:
    """Return `value` with each DataFrame, also within dicts, replaced by a dict of plain lists.

    A pickled DataFrame may not open in another version of pandas.
    """
    if isinstance(value, np.floating | np.ndarray):  # Those of numpy 2 do not open under numpy 1.
        return value.tolist()
    if isinstance(value, pd.Series):  # Only an `exog` is a Series, and its frame is equivalent.
        value = value.to_frame()
    if isinstance(value, dict):
        return {name: _frames_to_lists(item) for name, item in value.items()}
    if not isinstance(value, pd.DataFrame):
        return value
    index = value.index  # Its frequency or range is kept, which statsmodels needs to forecast.
    is_range = isinstance(index, pd.RangeIndex)
    return {
        "tight": value.to_dict("tight"),
        "objects": [dtype == "object" for dtype in value.dtypes],
        "freq": index.freq if isinstance(index, pd.DatetimeIndex) else None,
        "range": (index.start, index.stop, index.step) if is_range else None,
    }


def _lists_to_frames(value: Any) -> Any:
    """Return `value` with its DataFrames restored. This is the inverse of `_frames_to_lists`."""
    if not isinstance(value, dict):
        return value
    if value.keys() == _OLD_FRAME_KEYS:
        (index, index_name), (columns, columns_name) = value["axes"]
        axes = _axis(index, [index_name]), _axis(columns, [columns_name])
        return _frame(value["columns"], [None in item for item in value["columns"]], *axes)
    if "tight" not in value:
        return {name: _lists_to_frames(item) for name, item in value.items()}
    tight = value["tight"]
    index = _axis(tight["index"], tight["index_names"])
    columns = _axis(tight["columns"], tight["column_names"])
    if value["freq"] is not None:
        index = pd.DatetimeIndex(index, freq=value["freq"])
    if value["range"] is not None:
        index = pd.RangeIndex(*value["range"], name=index.name)
    cells = [[row[j] for row in tight["data"]] for j in range(len(columns))]
    return _frame(cells, value["objects"], index, columns)


def _axis(labels: list[Any], names: list[Any]) -> pd.Index:
    """Return an Index of the labels, or a MultiIndex if there are several level names."""
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    return pd.Index(labels, name=names[0], tupleize_cols=False)


def _frame(cells: list[Any], is_object: list[bool], index: pd.Index, columns: pd.Index) -> Any:
    """Return a DataFrame from a list of columns.

    The columns that `is_object` marks keep the dtype object. Otherwise pandas would turn a None
    among numbers into NaN.
    """
    dtypes = [object if as_objects else None for as_objects in is_object]
    series = {j: pd.Series(column, dtype=dtypes[j]) for j, column in enumerate(cells)}
    return pd.DataFrame(series, range(len(index))).set_axis(index).set_axis(columns, axis=1)
