"""Raise an error for a cell that is neither a number nor a date, and advise on the cause.

Such cells usually come from a file that was read with the wrong options, so most of the advice
names an argument of `pd.read_csv`.
"""

import re
from numbers import Complex

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from .columns import Column, Table, dated_rows
from .dates import format_of, is_date, looks_like_dates
from .numbers import COMPLEX_VALUES_MESSAGE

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
# This matches a cell that stands for one value: a spreadsheet error such as #REF!, a short code for
# a missing value, or a number with a remark, such as "about 12".
_SINGLE_VALUE_PATTERN = r"#.*|.{1,4}|\D{0,8}\d[\d.,]*\D{0,8}"
PIVOT_ADVICE = (
    "If the data are in long format, with a row for each date and series, reshape them "
    "with DataFrame.pivot or unstack, so that each series is a column."
)


def advice_on_separators(text: str) -> str | None:
    """Return advice on the separator, decimal mark or percent sign that `text` shows, if any."""
    for pattern, advice in _ADVICE_BY_CELL_PATTERN.items():
        if re.fullmatch(pattern, text.strip(), re.S):
            return advice
    return None


def _advice_on_header(frame: pd.DataFrame, invalid_per_row: Array) -> str:
    """Return the advice for a table whose first rows are a title or extra header rows.

    `invalid_per_row` counts the invalid cells in each row above the first observation.
    """
    rows = np.flatnonzero(invalid_per_row)
    fullest = invalid_per_row.argmax()
    # With header=None, the table's first row is the file's first line, and not its second.
    if frame.columns[:1].tolist() in ([0], [frame.index.nlevels]):
        return f"The header was read as data: read the file with header={fullest}."
    unnamed = [str(name).startswith("Unnamed: ") for name in frame.columns[1:]]
    # If a file starts with a title, read_csv finds no column names, or takes all the columns but
    # one for the index.
    if all(unnamed) and (unnamed or (frame.index.names[0] is None and invalid_per_row.max() > 1)):
        return f"A title stands above the header: read the file with header={fullest + 1}."
    return (
        "The file seems to have extra header rows. If you passed names=, add header=0. Otherwise "
        f"read it with skiprows=range(1, {rows[-1] + 2})."
    )


def _advice_on_dates(cells: pd.Series, column: Column, texts: list[str]) -> str:
    """Return the advice for a column whose invalid cells, `texts`, look like dates."""
    if column.role == "dates" and all(is_date(text) for text in texts[:20]):
        return 'The dates differ in form: parse them with pd.to_datetime(..., format="mixed").'
    text = cells.dropna().astype(str)
    formats = format_of(text)
    examples = text[~formats.duplicated() & formats.duplicated(keep=False)].tolist()
    if len(examples) > 1 and looks_like_dates(examples[:2]):
        return (
            f"The dates differ in form, as {examples[0]!r} and {examples[1]!r} do. Parse each "
            'form with pd.to_datetime(..., format=..., errors="coerce"), and join the results '
            "with fillna."
        )
    if column.role == "dates":
        return "Correct it, or drop that row."
    return "If these are dates, parse them first, with pd.to_datetime(..., format=...)."


def _advice_on_invalid_cells(table: Table, cells: pd.Series, column: Column) -> str:
    """Return the advice that best explains the invalid cells of one column of a table.

    `cells` holds the raw values of `column`. The causes are tried in turn: a wrong separator, dates
    in another form, extra header rows, a footer, annotated numbers, and a missing-value code. No
    advice skips a row at the top of the table that holds an observation.
    """
    assert column.invalid_cells is not None
    rows = np.flatnonzero(column.invalid_cells)
    texts = list(dict.fromkeys(str(cell).strip() for cell in cells.iloc[rows]))
    of_dates = column.role == "dates"
    if not of_dates and (hint := advice_on_separators(texts[0])):
        return hint
    columns = table.levels_and_columns
    n_invalid = np.sum([x.invalid_cells for x in columns if x.invalid_cells is not None], axis=0)
    has_numbers = np.isfinite(table.values).sum(axis=1) >= np.maximum(n_invalid - of_dates, 1)
    unparsed = has_numbers[rows[0]] if of_dates else 2 * len(rows) > len(cells)
    if unparsed and (looks_like_dates(texts) or is_date(texts[0])):
        return _advice_on_dates(cells, column, texts)
    # An observation is a row with a date, or in an undated table a row of mostly numbers.
    dated = dated_rows([column, *columns])
    n_top_rows = np.argmax(has_numbers if dated is None else dated)
    # Codes and annotated numbers stand for values, unless they fill a row above the data.
    are_values = all(re.fullmatch(_SINGLE_VALUE_PATTERN, text) for text in texts)
    whole_row = n_invalid[rows[0]] > 1 and texts[0][0] != "#"
    if rows[0 if of_dates else -1] < n_top_rows and (whole_row or not are_values):
        return _advice_on_header(table.frame, n_invalid[:n_top_rows])
    observed = has_numbers & ~column.invalid_cells if dated is None else dated
    is_label = of_dates or not are_values or texts[0].lower() in ("sum", "mean", "avg", "all")
    if is_label and observed[: rows[0]].any() and not observed[rows[0]]:
        # A footer starts at any blank rows above its first text.
        start = np.flatnonzero(observed[: rows[0]])[-1] + 1
        dates_repeat = column.time is not None and column.time.dropna().has_duplicates
        if dates_repeat or start < rows[0] or observed[start:].mean() <= 0.5:
            return (
                "A total, a footnote or a second table seems to start there: read the file with "
                f"nrows={start}."
            )
    if of_dates:
        return "Correct it, or drop that row."
    annotated = [bool(re.search(r"\d", text)) for text in texts if text[0] != "#"]
    if annotated and all(annotated):
        return "Rewrite these as plain numbers, with Series.str.replace and pd.to_numeric."
    return f"If it marks a missing value, read the file with na_values={texts[:6]}."


def check_cells(table: Table) -> None:
    """Raise an error that names one invalid cell, if the table has any, with advice on the cause.

    A column of dates is reported first, as its invalid cells say most about the cause. Text in an
    index that holds no dates is accepted as labels. Complex values raise a TypeError, and all other
    invalid cells a ValueError.
    """
    faulty = []
    for i, level in enumerate(table.levels):
        if level.invalid_cells is not None and level.role == "dates":
            faulty.append(("The index", pd.Series(table.frame.index.get_level_values(i)), level))
    for j, column in table.columns.items():
        if column.invalid_cells is not None:
            faulty.append((f"Column {column.name!r}", table.frame.iloc[:, j], column))
    if not faulty:
        return
    where, cells, column = min(faulty, key=lambda fault: fault[2].role != "dates")
    row = int(np.argmax(column.invalid_cells))  # type: ignore[arg-type]
    value = cells.iloc[row : row + 1].tolist()[0]
    problem = f"in row {table.frame.index[row]}, which is not a number"
    if column.role == "dates":
        problem = f"at position {row}, which is not a date like the others"
    elif isinstance(value, Complex):
        raise TypeError(f"{where} {COMPLEX_VALUES_MESSAGE}")
    advice = _advice_on_invalid_cells(table, cells, column)
    raise ValueError(f"{where} holds {repr(value)[:60]} {problem}. {advice}")
