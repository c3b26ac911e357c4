"""Name the cause when a cell is neither a number nor a date."""

import re
from numbers import Complex

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from .columns import Column
from .dates import is_date, looks_like_dates
from .numbers import COMPLEX, is_missing

_HINTS = {
    r".*;.*,\d.*|.*,\d.*;.*": 'Read the file with sep=";", decimal=",".',
    r".*;.*": 'The file seems to use semicolons: read it with sep=";".',
    r".*\t.*": 'The file seems to use tabs: read it with sep="\\t".',
    r".*\|.*": 'The file seems to use bars: read it with sep="|".',
    r"[+-]?[\d.]*,\d+([eE][+-]?\d+)?\s*%?": 'Read the file with decimal=",".',
    r"[^ ,]*(, ?[-+\d.eE]*\d)+": 'The file seems to use commas: read it with sep=",".',
    r"\S*\d( +[-+\d.eE]*\d)+": 'The file seems to use spaces: read it with sep=r"\\s+".',
    r".*\d\s*%": "Only some values of this column are percentages. Write them all alike.",
}
_HEADER_ROWS = 6
_SUMMARIES = ("sum", "mean", "avg", "all")
_REWRITE = "Rewrite these as plain numbers, with Series.str.replace and pd.to_numeric."
PIVOT = (
    "If the data are in long format, with a row for each date and series, reshape them "
    "with DataFrame.pivot or unstack, so that each series is a column."
)


def text_hint(text: str) -> str | None:
    """The likely way to read a file in which this text turned up."""
    matches = (hint for form, hint in _HINTS.items() if re.fullmatch(form, text.strip(), re.S))
    return next(matches, None)


def _header_remedy(frame: pd.DataFrame, in_rows: Array) -> str:
    """`in_rows` counts the odd cells of each row."""
    top = in_rows[:_HEADER_ROWS]
    nameless = [str(name).startswith("Unnamed: ") for name in frame.columns[1:]]
    # Under a title, read_csv finds no names, or takes all columns but one for the index.
    if all(nameless) and (nameless or (frame.index.names[0] is None and top.max() > 1)):
        return f"A title stands above the header: read the file with header={top.argmax() + 1}."
    return (
        "The file seems to have extra header rows: read it with "
        f"skiprows=range(1, {np.flatnonzero(top)[-1] + 2})."
    )


def _are_worded_numbers(words: list[str], numbers: Array | None) -> bool:
    """Whether each holds one number like the column's others, as "about 12" does."""
    if numbers is None or not np.isfinite(numbers).any():
        return False
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    found = [re.findall(r"-?\d+(?:\.\d+)?", word) for word in words if word[0] != "#"]
    return bool(found) and all(
        len(x) == 1 and 2 * low - high <= float(x[0]) <= 2 * high - low for x in found
    )


def _on_forms(cells: pd.Series) -> str:
    """The advice for dates that are written in two forms, or nothing."""
    text = cells.dropna().astype(str)
    forms = text.str.replace(r"\d+", "9", regex=True).str.replace(r"[^\W\d]+", "a", regex=True)
    firsts = text[~forms.duplicated() & (forms.map(forms.value_counts()) > 1)].tolist()
    if len(firsts) < 2 or not looks_like_dates(firsts[:2]):
        return ""
    return (
        f"The dates differ in form, as {firsts[0]!r} and {firsts[1]!r} do. Parse each form with "
        'pd.to_datetime(..., format=..., errors="coerce"), and join the results with fillna.'
    )


def _remedy(frame: pd.DataFrame, cells: pd.Series, column: Column, columns: list[Column]) -> str:
    """The one remedy that the odd cells support."""
    assert column.odd is not None
    rows, dated = np.flatnonzero(column.odd), column.role == "dates"
    first, value = int(rows[0]), cells.iloc[rows[0]]
    words = list(dict.fromkeys(map(str, cells.iloc[rows])))
    in_rows = np.sum([each.odd for each in columns if each.odd is not None], axis=0)
    if isinstance(value, str) and not dated and (hint := text_hint(value)):
        return hint
    if not dated and _are_worded_numbers(words, column.numbers):
        return _REWRITE
    if dated and all(is_date(cell) for cell in cells.iloc[rows[:20]]):
        return 'The dates differ in form: parse them with pd.to_datetime(..., format="mixed").'
    mostly_odd = column.odd.mean() > 0.5
    if (dated or mostly_odd) and looks_like_dates(words) and (advice := _on_forms(cells)):
        return advice
    if mostly_odd and not dated and looks_like_dates(words):
        return "If these are dates, parse them first, with pd.to_datetime(..., format=...)."
    # A row with a date of its own is an observation, whatever else it holds.
    observation = not dated and any(
        each.time is not None and each.time.notna()[first] for each in columns
    )
    code = not dated and all(len(x.strip()) <= 4 or x[0] == "#" for x in words) and len(words) < 4
    whole_row = in_rows[first] >= max(len(columns) / 2, 2) and words[0][0] != "#"
    if rows[-1] < _HEADER_ROWS and not observation and (whole_row or not code):
        return _header_remedy(frame, in_rows)
    if not dated and len(words) > 3 and all(re.search(r"\d", word) for word in words):
        return _REWRITE
    while first and is_missing(cells.iloc[first - 1]):
        first -= 1
    repeats = column.time is not None and column.time.dropna().has_duplicates
    at_end = repeats or first < rows[0] or column.odd[first:].mean() >= 0.5
    if at_end and not observation and not (code and words[0].lower() not in _SUMMARIES):
        return (
            "A total, a footnote or a second table seems to start there: read the file with "
            f"nrows={first}."
        )
    if dated:
        return "Correct it, or drop that row."
    return f"If it marks a missing value, read the file with na_values={words[:6]}."


def check_cells(frame: pd.DataFrame, index: list[Column], columns: dict[int, Column]) -> None:
    """Raise for the most telling cell that does not fit. Text in the index is a label."""
    faulty = [
        (pd.Series(frame.index.get_level_values(i)), level)
        for i, level in enumerate(index)
        if level.odd is not None and level.role == "dates"
    ] + [(frame.iloc[:, j], column) for j, column in columns.items() if column.odd is not None]
    if not faulty:
        return
    own, column = min(faulty, key=lambda pair: pair[1].role != "dates")
    row = int(np.argmax(column.odd))  # type: ignore[arg-type]
    value = own.iloc[row]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Complex) and column.role != "dates":
        raise TypeError(f"Column {column.name!r} {COMPLEX}")
    remedy = _remedy(frame, own, column, [*index, *columns.values()])
    if column.role == "dates":
        where = "The index" if column.name is None else f"Column {column.name!r}"
        raise ValueError(
            f"{where} holds {repr(value)[:60]} at position {row}, "
            f"which is not a date like the others. {remedy}"
        )
    raise ValueError(
        f"Column {column.name!r} holds {repr(value)[:60]} in row {frame.index[row]}, "
        f"which is not a number. {remedy}"
    )
