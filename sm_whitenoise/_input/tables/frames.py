"""Convert a container of any kind to a DataFrame, and detect a file that was misread.

The values are not interpreted here. Throughout, `argument` is the name of the user's argument,
"data" or "exog", for use in error messages.
"""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._util.limits import check_memory
from ..._util.messages import NO_REMARKS, Remarks, doubt, format_names
from ..sample import MIN_ROWS
from .columns import named_like
from .dates import is_date
from .faults import advice_on_separators
from .numbers import COMPLEX_VALUES_MESSAGE

_ACCEPTED_INPUTS = (
    "a DataFrame, a Series, an array with time in rows, or a fitted statsmodels result"
)


def _package_of(data: Any) -> str:
    """Return the name of the top-level package that defines the object's class."""
    return type(data).__module__.partition(".")[0]


def _is_grouped(data: Any) -> bool:
    """Return whether `data` is an unaggregated result of groupby, resample or rolling."""
    grouping = re.search("GroupBy|Resampler|Rolling", type(data).__name__)
    return bool(grouping) and _package_of(data) in ("pandas", "polars")


def is_table_container(data: Any) -> bool:
    """Return whether `data` is an object of polars or xarray, or a grouped table.

    The attributes of such an object may be the names of its columns, so an attribute such as
    `resid` does not show that it is a fitted model.
    """
    return _package_of(data) in ("polars", "xarray") or _is_grouped(data)


def _from_xarray(array: Any) -> pd.DataFrame:
    """Return a DataArray as a DataFrame with time in rows, whichever dimension held the time."""
    is_time = [
        named_like(dim, "time", "part") or array[dim].dtype.kind == "M" for dim in array.dims
    ]
    frame = pd.DataFrame((array.T if is_time[-1] > is_time[0] else array).to_pandas())
    index_is_time = any(is_time) and frame.index.is_unique and not frame.index.hasnans
    return frame if index_is_time else frame.reset_index(drop=True)


def _from_mapping(data: Mapping[Any, Any], argument: str) -> pd.DataFrame:
    """Return a Series, or a mapping of names to columns, as a DataFrame."""
    try:
        return pd.DataFrame(data)
    except ValueError:
        longest = max(data, key=lambda key: np.size(np.asarray(data[key], dtype=object)))
        raise ValueError(
            f"The entries of {argument} ({format_names(list(data))}) are not columns of one "
            f"length. Pass the series or the residuals alone, such as {argument}[{longest!r}]."
        ) from None


def _from_polars(data: Any) -> pd.DataFrame:
    if hasattr(data, "collect"):
        raise TypeError("A polars LazyFrame holds no data yet. Call .collect() on it first.")
    columns = data.get_columns() if hasattr(data, "get_columns") else [data]
    cells = {c.name: c.to_numpy() if c.dtype.is_numeric() else c.to_list() for c in columns}
    return pd.DataFrame(cells)


def _from_array(data: Any, argument: str) -> pd.DataFrame:
    """Return an array-like as a DataFrame, with NaN where masked.

    Axes of length 1 after the second are ignored, and any other such axis raises a ValueError.
    """
    if isinstance(data, np.ma.MaskedArray) and data.dtype.kind in "fiubO":
        dtype = object if data.dtype.kind == "O" else float
        data = np.ma.filled(data.astype(dtype), np.nan)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(
            f"The rows of {argument} differ in length. Fill the short ones with NaN."
        ) from None
    if array.ndim == 0:
        raise TypeError(
            f"{argument} must be {_ACCEPTED_INPUTS} that has `resid`, not {type(data).__name__}."
        )
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    if array.ndim > 2:
        raise ValueError(
            f"{argument} has {array.ndim} dimensions, shape {array.shape}. Reshape it to two: "
            "time in rows and series in columns."
        )
    if array.dtype.kind == "c":
        raise TypeError(f"{argument} {COMPLEX_VALUES_MESSAGE}")
    return pd.DataFrame(array, copy=False)


def as_frame(data: Any, argument: str) -> pd.DataFrame:
    """Return `data` as a DataFrame, which may share its memory and so must not be modified.

    Raise an error with advice for input that is not a table, or is too large for the memory.
    """
    if isinstance(data, str | bytes | os.PathLike):
        raise TypeError(
            f"{argument} must be {_ACCEPTED_INPUTS}. To test a file, load it with pd.read_csv."
        )
    if _is_grouped(data):
        raise TypeError(
            f"{argument} is a {type(data).__name__}, the result of groupby, resample or rolling, "
            "which holds no table yet. Aggregate it, as with .mean(), or reshape the data with "
            "DataFrame.pivot, or test each group: grouped.apply(wn.adaptive_test)."
        )
    if sparse.issparse(data):
        raise TypeError(f"{argument} is a sparse matrix. Convert it with .toarray() first.")
    if isinstance(data, np.ndarray | pd.DataFrame):
        job = f"Testing {argument} of shape {data.shape}"
        check_memory(4.0 * data.size, job, "Test fewer rows or fewer series at a time.")
    if isinstance(data, pd.DataFrame):
        return data
    if _package_of(data) == "xarray":
        if hasattr(data, "data_vars") and len(data.dims) == 1:
            data = data.to_array()
        if getattr(data, "ndim", 0) > 2:
            data = data.squeeze()
        if getattr(data, "ndim", 0) in (1, 2):
            return _from_xarray(data)
    if isinstance(data, pd.Series | Mapping):
        return _from_mapping(data, argument)
    if _package_of(data) == "polars":
        return _from_polars(data)
    if isinstance(data, list | tuple) and data and all(isinstance(x, pd.Series) for x in data):
        raise TypeError(
            f"{argument} is a list of Series, which could be rows or columns. Join them with "
            "pd.concat(..., axis=1), so that each series is a column."
        )
    return _from_array(data, argument)


def check_for_misread_file(frame: pd.DataFrame) -> Remarks:
    """Check for signs that `read_csv` had the wrong options, although the cells may be numbers.

    Raise a ValueError for a leading sep= line, a wrong separator or a table without rows. Return a
    warning if the column names look like data.
    """
    names = [name for name in frame.columns[:50] if isinstance(name, str)]
    if names and (line := re.match(r"\ufeff?\"?sep=(.?)", names[0])):
        raise ValueError(
            "The file starts with a sep= line, which only spreadsheets understand. Read it with "
            f"skiprows=1 and sep={line[1] or ','!r}."
        )
    if frame.shape[1] == 1 and names and re.search(r"[;\t]", names[0]):
        raise ValueError(
            f"The only column is named {names[0][:60]!r}. {advice_on_separators(names[0])}"
        )
    if names and not len(frame):
        raise ValueError(
            f"The table has a header but no rows, and a test needs at least {MIN_ROWS}. Check the "
            "file, and any filter, date range or dropna that came before."
        )
    # Short numbers can be names, such as maturities, so they count only if a date precedes them.
    number = r"-?\d+(\.\d+)*" if names and is_date(names[0]) else r"-?\d+\.\d{3,}"
    numbers = [name for name in names if re.fullmatch(rf"{number}(e-?\d+)?", name.strip())]
    if names and len(numbers) >= len(names) / 2:
        return doubt(
            f"Column names such as {numbers[0]!r} look like data. If the file has no "
            "header, its first row was lost: read it with header=None."
        )
    return NO_REMARKS
