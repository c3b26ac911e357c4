"""Raise an error for a cell that is neither a number nor a date, and advise on the cause.

Such cells usually come from a file that was read with the wrong options, so most of the advice
names an argument of `pd.read_csv`.
"""

import re
from numbers import Complex

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from .columns import Column
from .dates import is_date, looks_like_dates
from .numbers import COMPLEX_VALUES_MESSAGE, is_missing

# Each regular expression for a cell maps to the advice for it. The first match is used.
_ADVICE_BY_CELL_PATTERN = {
    r".*;.*,\d.*|.*,\d.*;.*": 'Read the file with sep=";", decimal=",".',
    r".*;.*": 'The file seems to use semicolons: read it with sep=";".',
    r".*\t.*": 'The file seems to use tabs: read it with sep="\\t".',
    r".*\|.*": 'The file seems to use bars: read it with sep="|".',
    r"[+-]?[\d.]*,\d+([eE][+-]?\d+)?\s*%?": 'Read the file with decimal=",".',
    r"[^ ,]*(, ?[-+\d.eE]*\d)+": 'The file seems to use commas: read it with sep=",".',
    r"\S*\d( +[-+\d.eE]*\d)+": 'The file seems to use spaces: read it with sep=r"\\s+".',
    r".*\d\s*%": "Only some values of this column are percentages. Write them all alike.",
}
_MAX_HEADER_ROWS = 6  # invalid cells in this many top rows may belong to the header
# These words label a row of totals, although they are as short as a missing-value code.
_SUMMARY_ROW_LABELS = ("sum", "mean", "avg", "all")
_PLAIN_NUMBERS_ADVICE = "Rewrite these as plain numbers, with Series.str.replace and pd.to_numeric."
PIVOT_ADVICE = (
    "If the data are in long format, with a row for each date and series, reshape them "
    "with DataFrame.pivot or unstack, so that each series is a column."
)


def advice_on_separators(text: str) -> str | None:
    """Return advice on the separator, decimal mark or percent sign that `text` shows, if any."""
    matches = (
        advice
        for pattern, advice in _ADVICE_BY_CELL_PATTERN.items()
        if re.fullmatch(pattern, text.strip(), re.S)
    )
    return next(matches, None)


def _advice_on_header(frame: pd.DataFrame, invalid_per_row: Array) -> str:
    """Return the advice for a table whose first rows are a title or extra header rows.

    `invalid_per_row` (n,) counts the invalid cells in each row.
    """
    top = invalid_per_row[:_MAX_HEADER_ROWS]
    unnamed = [str(name).startswith("Unnamed: ") for name in frame.columns[1:]]
    # If a file starts with a title, read_csv finds no column names, or takes all the columns but
    # one for the index.
    if all(unnamed) and (unnamed or (frame.index.names[0] is None and top.max() > 1)):
        return f"A title stands above the header: read the file with header={top.argmax() + 1}."
    return (
        "The file seems to have extra header rows: read it with "
        f"skiprows=range(1, {np.flatnonzero(top)[-1] + 2})."
    )


def _are_annotated_numbers(texts: list[str], numbers: Array | None) -> bool:
    """Return whether each text holds one number of a plausible magnitude, as "about 12" might.

    A plausible number lies outside the range of the column's `numbers` by no more than the width of
    that range. Spreadsheet errors such as #DIV/0! are ignored.
    """
    if numbers is None or not np.isfinite(numbers).any():
        return False
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    embedded = [re.findall(r"-?\d+(?:\.\d+)?", text) for text in texts if text[0] != "#"]
    return bool(embedded) and all(
        len(x) == 1 and 2 * low - high <= float(x[0]) <= 2 * high - low for x in embedded
    )


def _advice_on_mixed_formats(cells: pd.Series) -> str:
    """Return the advice for dates that are written in two formats, or else an empty string."""
    text = cells.dropna().astype(str)
    formats = text.str.replace(r"\d+", "9", regex=True).str.replace(r"[^\W\d]+", "a", regex=True)
    examples = text[~formats.duplicated() & (formats.map(formats.value_counts()) > 1)].tolist()
    if len(examples) < 2 or not looks_like_dates(examples[:2]):
        return ""
    return (
        f"The dates differ in form, as {examples[0]!r} and {examples[1]!r} do. Parse each form "
        'with pd.to_datetime(..., format=..., errors="coerce"), and join the results with fillna.'
    )


def _advice_on_invalid_cells(
    frame: pd.DataFrame, cells: pd.Series, column: Column, columns: list[Column]
) -> str:
    """Return the advice that best explains the invalid cells of one column.

    `cells` holds the raw values of `column`, and `columns` holds the index levels and all the
    columns that are not series. The causes are tried in turn: a wrong separator, annotated numbers,
    mixed date formats, extra header rows, a footer, and a missing-value code.
    """
    assert column.invalid_cells is not None
    rows, is_date_column = np.flatnonzero(column.invalid_cells), column.role == "dates"
    first, value = int(rows[0]), cells.iloc[rows[0]]
    texts = list(dict.fromkeys(map(str, cells.iloc[rows])))
    invalid_per_row = np.sum(
        [each.invalid_cells for each in columns if each.invalid_cells is not None], axis=0
    )
    if isinstance(value, str) and not is_date_column and (hint := advice_on_separators(value)):
        return hint
    if not is_date_column and _are_annotated_numbers(texts, column.numbers):
        return _PLAIN_NUMBERS_ADVICE
    if is_date_column and all(is_date(cell) for cell in cells.iloc[rows[:20]]):
        return 'The dates differ in form: parse them with pd.to_datetime(..., format="mixed").'
    mostly_invalid = column.invalid_cells.mean() > 0.5
    if (
        (is_date_column or mostly_invalid)
        and looks_like_dates(texts)
        and (advice := _advice_on_mixed_formats(cells))
    ):
        return advice
    if mostly_invalid and not is_date_column and looks_like_dates(texts):
        return "If these are dates, parse them first, with pd.to_datetime(..., format=...)."
    # A row with a date of its own is an observation, whatever else it holds.
    is_observation = not is_date_column and any(
        each.time is not None and each.time.notna()[first] for each in columns
    )
    # A few short texts, or spreadsheet errors such as #REF!, are probably missing-value codes.
    is_code = (
        not is_date_column
        and all(len(x.strip()) <= 4 or x[0] == "#" for x in texts)
        and len(texts) < 4
    )
    whole_row = invalid_per_row[first] >= max(len(columns) / 2, 2) and texts[0][0] != "#"
    if rows[-1] < _MAX_HEADER_ROWS and not is_observation and (whole_row or not is_code):
        return _advice_on_header(frame, invalid_per_row)
    if not is_date_column and len(texts) > 3 and all(re.search(r"\d", text) for text in texts):
        return _PLAIN_NUMBERS_ADVICE
    # A footer starts at any blank rows above its first text.
    while first and is_missing(cells.iloc[first - 1]):
        first -= 1
    dates_repeat = column.time is not None and column.time.dropna().has_duplicates
    is_footer = dates_repeat or first < rows[0] or column.invalid_cells[first:].mean() >= 0.5
    if (
        is_footer
        and not is_observation
        and not (is_code and texts[0].lower() not in _SUMMARY_ROW_LABELS)
    ):
        return (
            "A total, a footnote or a second table seems to start there: read the file with "
            f"nrows={first}."
        )
    if is_date_column:
        return "Correct it, or drop that row."
    return f"If it marks a missing value, read the file with na_values={texts[:6]}."


def check_cells(frame: pd.DataFrame, index: list[Column], columns: dict[int, Column]) -> None:
    """Raise an error that names one invalid cell, if the table has any, with advice on the cause.

    A column of dates is reported first, as its invalid cells say most about the cause. Text in an
    index that holds no dates is accepted as labels. Complex values raise a TypeError, and all other
    invalid cells a ValueError.
    """
    faulty = [
        (pd.Series(frame.index.get_level_values(i)), level)
        for i, level in enumerate(index)
        if level.invalid_cells is not None and level.role == "dates"
    ] + [
        (frame.iloc[:, j], column)
        for j, column in columns.items()
        if column.invalid_cells is not None
    ]
    if not faulty:
        return
    cells, column = min(faulty, key=lambda pair: pair[1].role != "dates")
    row = int(np.argmax(column.invalid_cells))  # type: ignore[arg-type]
    value = cells.iloc[row]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Complex) and column.role != "dates":
        raise TypeError(f"Column {column.name!r} {COMPLEX_VALUES_MESSAGE}")
    advice = _advice_on_invalid_cells(frame, cells, column, [*index, *columns.values()])
    if column.role == "dates":
        where = (
            "The index" if any(column is level for level in index) else f"Column {column.name!r}"
        )
        raise ValueError(
            f"{where} holds {repr(value)[:60]} at position {row}, "
            f"which is not a date like the others. {advice}"
        )
    raise ValueError(
        f"Column {column.name!r} holds {repr(value)[:60]} in row {frame.index[row]}, "
        f"which is not a number. {advice}"
    )
