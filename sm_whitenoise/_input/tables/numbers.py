"""Read a column of any type as numbers, or say why it is not."""

import re
from collections.abc import Hashable
from decimal import Decimal
from numbers import Complex, Real
from typing import Any

import numpy as np
import pandas as pd

from ..._util.typing import Array

_MISSING = {"", "na", "n/a", "nan", "null", "none", "#n/a", "<na>"}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)")
COMPLEX = "holds complex values. Pass the real and imaginary parts as separate series."
_HINTS = {
    r".*;.*": 'The file seems to use semicolons: read it with sep=";" (and perhaps decimal=",").',
    r".*\t.*": 'The file seems to use tabs: read it with sep="\\t".',
    r"[+-]?[1-9]\d{0,2}(,\d{3})+\.\d*": 'Read the file with thousands=",".',
    r"[+-]?[1-9]\d{0,2}(,\d{3})+": 'Read the file with decimal="," or thousands=",".',
    r"[+-]?[\d.]*,\d+([eE][+-]?\d+)?\s*%?": 'Read the file with decimal=",".',
    r"\W{1,2}": "If it marks a missing value, name it in na_values when you read the file.",
    r".*\d\s*%": "Only some values of this column are percentages. Write them all alike.",
}


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _MISSING
    return value is np.ma.masked or (pd.api.types.is_scalar(value) and bool(pd.isna(value)))


def text_hint(text: str) -> str | None:
    """The likely way to read a file in which this text turned up."""
    matches = (hint for form, hint in _HINTS.items() if re.fullmatch(form, text.strip(), re.S))
    return next(matches, None)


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


def as_numbers(column: pd.Series, name: Hashable, strict: bool = True) -> Array | None:
    """The column as float64. Anything else is an error, or None if not `strict`."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float, na_value=np.nan)
    values = column.astype(object).tolist()
    percent = all(is_missing(v) or (isinstance(v, str) and v.strip()[-1] == "%") for v in values)
    numbers = np.empty(len(values))
    for row, value in enumerate(values):
        number = _number(value, percent)
        if number is None:
            if strict:
                raise _not_a_number(value, name, column.index[row], values)
            return None
        numbers[row] = number
    return numbers


def _not_a_number(value: Any, name: Hashable, row: Hashable, values: list[Any]) -> Exception:
    if isinstance(value, Complex):
        return TypeError(f"Column {name!r} {COMPLEX}")
    hint = text_hint(value) if isinstance(value, str) else None
    labels = [v for v in values if isinstance(v, str) and _number(v, False) is None]
    if hint is None and len(labels) == len(values) >= 2 * len(set(labels)):
        hint = (
            "If this column names the series, the data are in long format: reshape them "
            "with DataFrame.pivot. If not, drop the column."
        )
    hint = hint or "Correct the value, drop the column, or skip any title rows of the file."
    return ValueError(
        f"Column {name!r} holds {repr(value)[:60]} in row {row}, which is not a number. {hint}"
    )
