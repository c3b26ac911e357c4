"""Parse a column of any dtype as numbers.

Text may hold plain numbers, or formatted ones such as $1,234.50, 12% and (3.5). Formatted numbers
are accepted only if they all have the same currency, unit and separators.
"""

import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Array

_MISSING_VALUE_TEXTS = {"", "na", "n/a", "nan", "null", "none", "#n/a", "<na>"}
_PLAIN_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.I)
_CURRENCY = r"[A-Z]{0,3}[$¢-¥\u20a0-\u20bf]|[A-Z]{3}(?= )"
# The groups of a formatted number are a sign or an opening bracket, a currency, a sign or bracket
# that follows the currency, the digits with their separators, and a unit.
FORMATTED_NUMBER = re.compile(
    rf"([(+-]?) ?({_CURRENCY})? ?([(+-]?)([\d.,' ]*\d\.?(?:e[+-]?\d+)?) ?([^\d\s()]{{0,6}})\)?"
)
# Each pair is a thousands separator and a decimal mark. The comma in 1,234 is first tried as a
# thousands separator. If every cell has one such comma, a wrong choice only rescales the series.
_DIGIT_SEPARATORS = [(",", "."), (" ", "."), ("'", "."), (".", ","), (" ", ",")]
COMPLEX_VALUES_MESSAGE = (
    "holds complex values. Pass the real and imaginary parts as separate series."
)


def is_missing(value: Any) -> bool:
    """Return whether a cell is null or masked, or holds text such as "n/a"."""
    if isinstance(value, str):
        return value.strip().lower() in _MISSING_VALUE_TEXTS
    return value is np.ma.masked or (pd.api.types.is_scalar(value) and bool(pd.isna(value)))


def _parse_plain_number(value: Any) -> float | None:
    """Return a cell as a float, as NaN if it is missing, or as None if it is no plain number."""
    if is_missing(value):
        return np.nan
    if isinstance(value, Real | Decimal | np.bool_):
        return float(value)
    return float(value) if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value) else None


def _parse_formatted_numbers(cells: list[Any]) -> list[Any]:
    """Return the cells with each formatted number replaced by a float.

    Brackets mean a negative number, and a percentage is divided by 100. The cells are returned
    unchanged unless all the formatted numbers have the same currency, unit and separators.
    """
    matches = {i: FORMATTED_NUMBER.fullmatch(x) for i, x in enumerate(cells) if isinstance(x, str)}
    parts = {i: match.groups("") for i, match in matches.items() if match}
    units = {(currency, unit) for _, currency, _, _, unit in parts.values()}
    # Cells that are already numeric may be mixed only with negative numbers in brackets.
    has_numeric_cells = any(not isinstance(x, str) and not is_missing(x) for x in cells)
    if len(units) != 1 or (has_numeric_cells and not all("(" in x[0] for x in parts.values())):
        return cells
    for thousands, point in _DIGIT_SEPARATORS:
        pattern = rf"([1-9]\d{{0,2}}([{thousands}]\d{{3}})+|\d*)([{point}]\d*)?(e[+-]?\d+)?"
        if all(re.fullmatch(pattern, each[3]) for each in parts.values()):
            numbers = list(cells)
            for i, (before, _, after, digits, unit) in parts.items():
                magnitude = float(digits.replace(thousands, "").replace(point, "."))
                magnitude /= 100 if unit == "%" else 1
                numbers[i] = -magnitude if {"-", "("} & {before, after} else magnitude
            return numbers
    return cells


def as_numbers(column: pd.Series) -> tuple[Array, Array]:
    """Return the column as float64 (n,), and a mask (n,) of the cells that are not numbers.

    Missing cells and cells that are not numbers both become NaN, but only the latter are marked.
    """
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool)
    cells = [
        " ".join(x.replace("\N{MINUS SIGN}", "-").split()) if isinstance(x, str) else x
        for x in column.astype(object).tolist()
    ]
    numbers = [_parse_plain_number(cell) for cell in cells]
    if None in numbers:
        numbers = [_parse_plain_number(cell) for cell in _parse_formatted_numbers(cells)]
    return np.array(numbers, dtype=float), np.array([x is None for x in numbers], dtype=bool)
