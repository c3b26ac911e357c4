"""Parse dates from objects, text and integers.

Text such as 01/02/03 can be parsed in several ways, which are called candidates here. The tests
depend chiefly on the order of the rows, so an ambiguity is an error only if it leaves that order in
question.
"""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from .numbers import is_missing

# Only numbers in this range, which excludes its upper end, are taken for years.
FIRST_YEAR, LAST_YEAR = 1700, 2200
# This matches a date such as 31/12/1999 or 12-31-99. The fourth group is any time of day.
_NUMERIC_DATE_PATTERN = r"^(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)[ T,]*(.*)$"
# This matches text that is no date although it may contain a year: a signed number, or a whole line
# of a file that was not split into columns.
_NOT_A_DATE_PATTERN = r"[;\t]|^[+-]|^\S+( +\S+)* +-?\d*\.\d+$"
_TWO_DIGIT_YEAR_FORMATS = ("%d-%b-%y", "%d %b %y", "%b-%y", "%b %y", "%d%b%y")


def _parse_with_format(text: pd.Series, date_format: str) -> pd.DatetimeIndex:
    """Return text as timestamps, with NaT on failure: in UTC if any has a zone, or else naive."""
    timestamps = pd.to_datetime(text, format=date_format, errors="coerce", utc=True)
    has_zone = text.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$", na=False).any()
    return (
        pd.DatetimeIndex(timestamps) if has_zone else pd.DatetimeIndex(timestamps).tz_localize(None)
    )


def dates_from_components(year: Array, month: Array, day: Array | int = 1) -> pd.DatetimeIndex:
    """Return the dates of integer years, months and days, with NaT for an invalid date."""
    valid = (year >= FIRST_YEAR) & (year < LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    days = months + np.where(valid, day - 1, 0).astype("timedelta64[D]")
    valid &= days.astype(months.dtype) == months
    return pd.DatetimeIndex(np.where(valid, days, np.datetime64("NaT")).astype("datetime64[ns]"))


def integer_dates(numbers: Array) -> pd.DatetimeIndex:
    """Return the dates of numbers in the form yyyyq, yyyymm or yyyymmdd.

    The first non-zero integer determines the form. A number that does not fit it becomes NaT.
    """
    integers = np.where(
        (numbers == np.round(numbers)) & (np.abs(numbers) < 1e9), numbers, 0
    ).astype(int)
    first = integers[(integers != 0).argmax()]
    if first > 10**7:
        return dates_from_components(integers // 10**4, integers // 100 % 100, integers % 100)
    if first > 10**5:
        return dates_from_components(integers // 100, integers % 100)
    return dates_from_components(integers // 10, 3 * (integers % 10) - 2)


def expand_two_digit_years(two_digit: Array) -> Array:
    """Return two-digit years as four-digit years that span as short a range as possible.

    The range starts after the widest gap between the years, counted modulo 100. It starts in the
    1900s if that first year is above 40, and otherwise in the 2000s.
    """
    years = np.unique(two_digit[np.isfinite(two_digit)])
    if not len(years):
        return two_digit
    first = years[np.diff(years, prepend=years[-1] - 100).argmax()]
    return (two_digit - first) % 100 + first + (1900 if first > 40 else 2000)


def _numeric_date_candidates(parts: pd.DataFrame) -> list[pd.DatetimeIndex]:
    """Return the dates under each order of day, month and year that text like 01/02/03 permits.

    `parts` has a column for each group of `_NUMERIC_DATE_PATTERN`.
    """
    two_digit = parts[2].str.len().max() == 2
    candidates = []
    for year, month, day in [(2, 0, 1), (2, 1, 0)] + [(0, 1, 2)] * bool(two_digit):
        years = parts[year].astype(float).to_numpy()
        years = expand_two_digit_years(years) if two_digit else years
        text = pd.Series(years, index=parts.index).map("{:.0f}".format) + "-"
        text = (text + parts[month].str.zfill(2) + "-" + parts[day].str.zfill(2)).astype(object)
        has_time = parts[3].fillna("").str.len().any()
        candidates.append(
            _parse_with_format(text + " " + parts[3], "mixed")
            if has_time
            else _parse_with_format(text, "%Y-%m-%d")
        )
    return candidates


def _text_date_candidates(text: pd.Series) -> list[pd.DatetimeIndex]:
    """Return every candidate parse of a column of text, or an empty list if it holds no dates.

    Each candidate has an entry for every cell, with NaT where the cell could not be parsed.
    """
    parts = text.str.extract(_NUMERIC_DATE_PATTERN)
    if parts[0].count() > text.count() / 2:
        return _numeric_date_candidates(parts)
    # The format is inferred from the middle of the column, where titles and totals are rare. A cell
    # with digits is preferred, in case the middle falls between two stacked tables.
    middle = text.dropna().iloc[text.count() // 2 :][:5]
    example = max(middle, key=lambda cell: bool(re.search(r"\d", cell)))
    if not re.search(r"\d{4}", example):
        for date_format in _TWO_DIGIT_YEAR_FORMATS:
            timestamps = _parse_with_format(text, date_format)
            if timestamps.notna().any():
                years = expand_two_digit_years(np.asarray(timestamps.year % 100, dtype=float))
                return [
                    integer_dates(np.asarray(years * 1e4 + timestamps.month * 100 + timestamps.day))
                ]
        return []
    if text.dropna().str.fullmatch(r"\d{6}(\d\d)?").mean() > 0.5:
        return [integer_dates(pd.to_numeric(text, errors="coerce").to_numpy(dtype=float))]
    if not re.search(r"(?<!\d)(1[7-9]|2[01])\d\d(?!\d)", example) or re.search(
        _NOT_A_DATE_PATTERN, example
    ):
        return []
    # Months such as 1999M12, and quarters such as Q4 1999 and 1999Q4, are rewritten as yyyy-mm.
    text = text.str.replace(r"^(\d{4})[ :-]?[mM](\d\d?)$", r"\1-\2", regex=True)
    text = text.str.replace(r"^[qQ](\d)[ -]?(\d{4})$", r"\2Q\1", regex=True)
    text = text.str.replace(r"^(\d{4})[ :-]?[qQ](\d)$", _first_month_of_quarter, regex=True)
    if re.fullmatch(r"[\d,]+[.,]?\d*", example):  # a number with separators, such as 1,999.50
        return []
    # A zone such as EST is removed: pandas warns of it, and it cannot change the order of days.
    text = text.str.replace(
        r"(?<=\d) ?(?![AP]M$)[A-Z]{2,4}$|(?<=[AP]M) [A-Z]{2,4}$", "", regex=True
    )
    timestamps = _parse_with_format(text, "ISO8601")
    return [
        timestamps
        if timestamps.notna().sum() == text.notna().sum()
        else _parse_with_format(text, "mixed")
    ]


def _first_month_of_quarter(match: re.Match[str]) -> str:
    """Return a matched year and quarter as yyyy-mm, with the quarter's first month."""
    return f"{match[1]}-{3 * int(match[2]) - 2:02d}"


def _choose_candidate(candidates: list[pd.DatetimeIndex], where: str) -> pd.DatetimeIndex:
    """Return the first candidate parse that is in increasing order, or else the first of all.

    Raise a ValueError if no candidate is in order and they would sort the rows differently.
    """
    for candidate in candidates:
        if candidate.dropna().is_monotonic_increasing:
            return candidate
    orders = [candidate.dropna().argsort(kind="stable") for candidate in candidates]
    if any((order != orders[0]).any() for order in orders):
        raise ValueError(
            f"The dates in {where} are out of order, and day and month are ambiguous, so "
            "the rows cannot be sorted. Parse them first, with pd.to_datetime(..., format=...)."
        )
    return candidates[0]


def as_dates(column: pd.Series, where: str) -> pd.Index | None:
    """Return the dates in a non-numeric column, or None unless most non-missing cells are dates.

    A cell that is missing, or is not a date in the column's usual form, becomes NaT. `where` names
    the column in error messages.
    """
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(column)
    if column.dtype.kind == "m":
        return pd.TimedeltaIndex(column)
    if column.dtype.kind == "M" and not isinstance(column.dtype, pd.ArrowDtype):
        return pd.DatetimeIndex(column)
    values = [None if is_missing(value) else value for value in column.astype(object)]
    half = sum(value is not None for value in values) / 2

    def if_mostly(kind: Any) -> list[Any] | None:
        """Return the values of type `kind`, with None for the rest, if they are the majority."""
        kept = [value if isinstance(value, kind) else None for value in values]
        return kept if sum(value is not None for value in kept) > half else None

    if periods := if_mostly(pd.Period):
        return pd.PeriodIndex(periods)
    if timestamps := if_mostly(datetime.date | np.datetime64):
        times = pd.DatetimeIndex(pd.to_datetime(timestamps, utc=True))
        return (
            times
            if any(getattr(x, "tzinfo", None) for x in timestamps)
            else times.tz_localize(None)
        )
    if not (text := if_mostly(str)):
        return None
    candidates = _text_date_candidates(pd.Series(text, dtype=object).str.strip())
    most_parsed = max((each.notna().sum() for each in candidates), default=0)
    return (
        _choose_candidate([x for x in candidates if x.notna().sum() == most_parsed], where)
        if most_parsed > half
        else None
    )


def is_date(cell: Any) -> bool:
    """Return whether one cell can be parsed as a date, in any format."""
    text = pd.Series([str(cell)], dtype=object)
    return bool(re.search(r"\d\D+\d", text[0]) and _parse_with_format(text, "mixed").notna()[0])


def looks_like_dates(cells: Any) -> bool:
    """Return whether text has the digits and separators of dates, even if it cannot be parsed.

    At most 20 evenly spaced cells are examined.
    """
    year = r"(?<!\d)(19|20)\d\d(?!\d)"
    pattern = rf"\d+\W\d\d?\W\d+|\d:\d\d|{year}\D|\D{year}"
    sampled = list(cells[:: len(cells) // 20 + 1])
    return sum(isinstance(x, str) and bool(re.search(pattern, x)) for x in sampled) > 0.8 * len(
        sampled
    )


def is_ordered(time: pd.Index) -> bool:
    """Return whether the non-missing times are in increasing or in decreasing order."""
    present = time.dropna()
    return present.is_monotonic_increasing or present.is_monotonic_decreasing
