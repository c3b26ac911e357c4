"""Read a column of any type as numbers, plain or all in one dress."""

import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Array

_MISSING = {"", "na", "n/a", "nan", "null", "none", "#n/a", "<na>"}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.I)
_CURRENCY = r"[A-Z]{0,3}[$¢-¥\u20a0-\u20bf]|[A-Z]{3}(?= )"
# A sign, a currency, the digits with their separators, and a unit.
DRESSED = re.compile(
    rf"([(+-]?) ?({_CURRENCY})? ?([(+-]?)([\d.,' ]*\d\.?(?:e[+-]?\d+)?) ?([^\d\s()]{{0,6}})\)?"
)
# Thousands are tried first: if every cell has one such comma, the choice only changes the unit.
_SEPARATORS = [(",", "."), (" ", "."), ("'", "."), (".", ","), (" ", ",")]
COMPLEX = "holds complex values. Pass the real and imaginary parts as separate series."


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _MISSING
    return value is np.ma.masked or (pd.api.types.is_scalar(value) and bool(pd.isna(value)))


def _number(value: Any) -> float | None:
    if is_missing(value):
        return np.nan
    if isinstance(value, Real | Decimal | np.bool_):
        return float(value)
    return float(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else None


def _undressed(cells: list[Any]) -> list[Any]:
    """The cells as plain numbers, if all that have digits share their currency, unit and style."""
    found = {i: DRESSED.fullmatch(x) for i, x in enumerate(cells) if isinstance(x, str)}
    parts = {i: match.groups("") for i, match in found.items() if match}
    dresses = {(currency, unit) for _, currency, _, _, unit in parts.values()}
    # Cells that are numbers already can only stand among negative ones in brackets.
    plain = any(not isinstance(x, str) and not is_missing(x) for x in cells)
    if len(dresses) != 1 or (plain and not all("(" in x[0] for x in parts.values())):
        return cells
    for group, point in _SEPARATORS:
        form = rf"([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d*)([{point}]\d*)?(e[+-]?\d+)?"
        if all(re.fullmatch(form, each[3]) for each in parts.values()):
            numbers = list(cells)
            for i, (before, _, after, digits, unit) in parts.items():
                size = float(digits.replace(group, "").replace(point, "."))
                size /= 100 if unit == "%" else 1
                numbers[i] = -size if {"-", "("} & {before, after} else size
            return numbers
    return cells


def as_numbers(column: pd.Series) -> tuple[Array, Array]:
    """The column as float64, and which of its cells are no numbers."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool)
    cells = [
        " ".join(x.replace("\N{MINUS SIGN}", "-").split()) if isinstance(x, str) else x
        for x in column.astype(object).tolist()
    ]
    numbers = [_number(cell) for cell in cells]
    if None in numbers:
        numbers = [_number(cell) for cell in _undressed(cells)]
    return np.array(numbers, dtype=float), np.array([x is None for x in numbers], dtype=bool)
