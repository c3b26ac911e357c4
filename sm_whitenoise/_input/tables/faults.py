"""Name the cause when a cell is neither a number nor a date."""

import re
from numbers import Complex

import numpy as np
import pandas as pd

from .columns import Column
from .dates import looks_like_dates
from .numbers import COMPLEX, is_missing

_HINTS = {
    r".*;.*": 'The file seems to use semicolons: read it with sep=";" (and perhaps decimal=",").',
    r".*\t.*": 'The file seems to use tabs: read it with sep="\\t".',
    r".*\|.*": 'The file seems to use bars: read it with sep="|".',
    r"[+-]?[1-9]\d{0,2}(,\d{3})+\.\d*": 'Read the file with thousands=",".',
    r"[+-]?[1-9]\d{0,2}(,\d{3})+": 'Read the file with decimal="," or thousands=",".',
    r"[+-]?[\d.]*,\d+([eE][+-]?\d+)?\s*%?": 'Read the file with decimal=",".',
    r"[^ ,]*(, ?[-+\d.eE]*\d)+": 'The file seems to use commas: read it with sep=",".',
    r"\S*\d( +[-+]?\d*\.\d+)+": 'The file seems to use spaces: read it with sep=r"\\s+".',
    r".*\d\s*%": "Only some values of this column are percentages. Write them all alike.",
}
_HEADER_ROWS = 6
PIVOT = (
    "If the data are in long format, with a row for each date and series, reshape them "
    "with DataFrame.pivot or unstack, so that each series is a column."
)


def text_hint(text: str) -> str | None:
    """The likely way to read a file in which this text turned up."""
    matches = (hint for form, hint in _HINTS.items() if re.fullmatch(form, text.strip(), re.S))
    return next(matches, None)


def _remedy(cells: pd.Series, column: Column, in_rows: np.ndarray, width: int) -> str:
    """`in_rows` counts the odd cells of each row, among `width` columns and index levels."""
    assert column.odd is not None
    rows = np.flatnonzero(column.odd)
    first, value, dated = int(rows[0]), cells.iloc[rows[0]], column.role == "dates"
    words = list(dict.fromkeys(map(str, cells.iloc[rows])))
    if isinstance(value, str) and (hint := text_hint(value)):
        return hint
    if (
        len(rows) > len(cells) / 2
        and not np.isfinite(column.numbers if column.numbers is not None else 0).any()
    ):
        if looks_like_dates(cells):
            return "If these are dates, parse them first, with pd.to_datetime(..., format=...)."
        return f"{PIVOT} If not, drop the column."
    if not dated and len(words) > 3 and all(re.search(r"\d", word) for word in words):
        return "Rewrite these as plain numbers, with Series.str.replace and pd.to_numeric."
    code = not dated and len(words) <= 3 and all(len(word.strip()) <= 4 for word in words)
    spread = in_rows[rows].min() >= max(width / 2, 2) and not (code and in_rows[first] == 1)
    if rows[-1] < _HEADER_ROWS and (dated or spread or not code):
        last = int(np.flatnonzero(in_rows[:_HEADER_ROWS])[-1]) + 1
        hint = (
            "The file seems to have extra header rows: read it with "
            f"skiprows=range(1, {last + 1}), or with header={list(range(last + 1))}."
        )
        return hint + f" If it marks a missing value, pass na_values={words}." * (not dated)
    missing = f"If it marks a missing value, read the file with na_values={words[:3]}."
    if (
        code
        and words[0].lower() not in ("sum", "mean", "avg", "all")
        and words[0] != str(column.name)
    ):
        return missing
    while first and is_missing(cells.iloc[first - 1]):
        first -= 1
    below = (
        "If a total, a footnote or a second table starts there, keep the rows above it: read "
        f"the file with nrows={first}, or pass data.iloc[:{first}]."
    )
    return below if dated else f"{missing} {below}"


def check_cells(cells: list[pd.Series], columns: list[Column], labels: pd.Index) -> None:
    """Raise for the most telling cell that does not fit its column."""
    faulty = [
        (own, column) for own, column in zip(cells, columns, strict=True) if column.odd is not None
    ]
    if not faulty:
        return
    in_rows = np.array([column.odd for _, column in faulty]).sum(axis=0)
    own, column = min(faulty, key=lambda pair: pair[1].role != "dates")
    row = int(np.argmax(column.odd))  # type: ignore[arg-type]
    value = own.iloc[row]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Complex) and column.role != "dates":
        raise TypeError(f"Column {column.name!r} {COMPLEX}")
    remedy = _remedy(own, column, in_rows, len(columns))
    if column.role == "dates":
        where = "The index" if column.name is None else f"Column {column.name!r}"
        raise ValueError(
            f"{where} holds {repr(value)[:60]} at position {row}, "
            f"which is not a date like the others. {remedy}"
        )
    raise ValueError(
        f"Column {column.name!r} holds {repr(value)[:60]} in row {labels[row]}, "
        f"which is not a number. {remedy}"
    )
