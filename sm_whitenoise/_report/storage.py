"""The format of pickled results. A change of fields needs a new version and a migration."""

import sys
from typing import Any

import pandas as pd

_FORMAT = 3
# Formats 1 and 2 did not mark all their frames.
_OLD_FRAME = {"axes", "columns"}


def _restore(name: str) -> Any:
    """An empty instance of a public class, for pickle to fill."""
    return object.__new__(getattr(sys.modules["sm_whitenoise"], name))


# Pickles name only the top of the package, so that private modules are free to move.
_restore.__module__ = "sm_whitenoise"


class Stored:
    """Pickles by its public name, while `inspect` still finds its source."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        kind, usual = type(self), super().__reduce_ex__(2)
        if not kind.__module__.startswith("sm_whitenoise."):  # a user's subclass
            return usual
        return _restore, (kind.__name__,), usual[2]


class Versioned(Stored):
    """Pickles with a format number, and with its frames as plain lists."""

    def __getstate__(self) -> dict[str, Any]:
        return stamped(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(unstamped(state))


def stamped(fields: dict[str, Any]) -> dict[str, Any]:
    return {"format": _FORMAT, "fields": _plain(fields)}


def unstamped(state: dict[str, Any]) -> dict[str, Any]:
    """The stored fields. Each class adds those that an older format lacked."""
    if state["format"] > _FORMAT:
        raise ValueError(
            f"This result was stored in format {state['format']}, and this version of "
            f"sm_whitenoise reads up to format {_FORMAT}. Upgrade sm_whitenoise to open it."
        )
    return _rebuilt(state["fields"])


def _plain(value: Any) -> Any:
    """Frames become lists, because a pickled DataFrame may not open in another pandas."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if not isinstance(value, pd.DataFrame):
        return value
    index = value.index  # statsmodels needs its step to forecast
    return {
        "tight": value.to_dict("tight"),
        "objects": [dtype == "object" for dtype in value.dtypes],
        "freq": index.freq if isinstance(index, pd.DatetimeIndex) else None,
        "range": (index.start, index.stop, index.step)
        if isinstance(index, pd.RangeIndex)
        else None,
    }


def _rebuilt(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if value.keys() == _OLD_FRAME:
        (index, index_name), (columns, columns_name) = value["axes"]
        axes = _axis(index, [index_name]), _axis(columns, [columns_name])
        return _frame(value["columns"], [None in each for each in value["columns"]], *axes)
    if "tight" not in value:
        return {name: _rebuilt(each) for name, each in value.items()}
    tight = value["tight"]
    index, columns = (_axis(tight[axis], tight[f"{name}_names"]) for axis, name in _AXES)
    if value["freq"] is not None:
        index = pd.DatetimeIndex(index, freq=value["freq"])
    if value["range"] is not None:
        index = pd.RangeIndex(*value["range"], name=index.name)
    cells = [[row[j] for row in tight["data"]] for j in range(len(columns))]
    return _frame(cells, value["objects"], index, columns)


_AXES = (("index", "index"), ("columns", "column"))


def _axis(labels: list[Any], names: list[Any]) -> pd.Index:
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    return pd.Index(labels, name=names[0], tupleize_cols=False)


def _frame(cells: list[Any], objects: list[bool], index: pd.Index, columns: pd.Index) -> Any:
    """Columns of objects stay so, or pandas would turn None among numbers into NaN."""
    series = {
        j: pd.Series(column, dtype=object if as_objects else None)
        for j, (column, as_objects) in enumerate(zip(cells, objects, strict=True))
    }
    return pd.DataFrame(series, range(len(index))).set_axis(index).set_axis(columns, axis=1)
