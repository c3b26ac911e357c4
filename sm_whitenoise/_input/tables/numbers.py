"""Read a column of any type as numbers."""

import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._util.typing import Array

_MISSING = {"", "na", "n/a", "nan", "null", "none", "#n/a", "<na>"}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)")
COMPLEX = "holds complex values. Pass the real and imaginary parts as separate series."


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _MISSING
    return value is np.ma.masked or (pd.api.types.is_scalar(value) and bool(pd.isna(value)))


def _number(value: Any, percent: bool) -> float | None:
    if is_missing(value):
        return np.nan
    if isinstance(value, Real | Decimal | np.bool_):
        return float(value)
    if not isinstance(value, str):
        return None
    text = value.strip().lower().replace("\N{MINUS SIGN}", "-")
    if percent:
        text = text[:-1].rstrip()
    return float(text) / (100 if percent else 1) if _NUMBER.fullmatch(text) else None


def as_numbers(column: pd.Series) -> tuple[Array, Array]:
    """The column as float64, and which of its cells are no numbers."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool)
    values = column.astype(object).tolist()
    percent = all(is_missing(v) or (isinstance(v, str) and v.strip()[-1] == "%") for v in values)
    numbers = [_number(value, percent) for value in values]
    return np.array(numbers, dtype=float), np.array([x is None for x in numbers], dtype=bool)
