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
from .patterns import YEARS, is_ordered, share_of_usual_steps

# This matches a date such as 31/12/1999 or 12-31-99. The fourth group is any time of day.
_NUMERIC_DATE_PATTERN = r"^(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)[ T,]*(.*)$"
# This matches text that is no date although it may contain a year: a number with a sign or with
# separators, such as 1,999.50, or a whole line of a file that was not split into columns.
_NOT_A_DATE_PATTERN = r"[;\t]|^[+-]|^[\d,]+[.,]?\d*$|^\S+( +\S+)* +-?\d*\.\d+$"
# This matches a time of day such as 9:30, 09.30.00 or 9 PM, which may open a range or have a zone.
_TIME_OF_DAY_PATTERN = (
    r"^([01]?\d|2[0-4])(?:(?::|\.(?=\d\d\.))([0-5]\d)(?:[:.]([0-5]\d(?:\.\d+)?))?|(?= ?[AP]M))"
    r" ?([AP]M)?(?: ?[-+][ \d:APM]+| ?[A-Z]{1,4})?$"
)
_TWO_DIGIT_YEAR_FORMATS = ("%d-%b-%y", "%d %b %y", "%b-%y", "%b %y", "%d%b%y")


def _parse_with_format(text: pd.Series, date_format: str) -> pd.DatetimeIndex:
    """Return text as timestamps, with NaT on failure: in UTC if any has a zone, or else naive."""
    # A zone such as EST is removed: pandas warns of it, and it cannot change the order of days.
    text = text.str.replace(r"(?<=\d) ?(?![AP]M$)[A-Z]{2,5}$|(?<=[AP]M) [A-Z]+$", "", regex=True)
    times = pd.DatetimeIndex(pd.to_datetime(text, format=date_format, errors="coerce", utc=True))
    has_zone = text.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$", na=False).any()
    return times if has_zone else times.tz_localize(None)


def dates_from_components(year: Array, month: Array, day: Array | int = 1) -> pd.DatetimeIndex:
    """Return the dates of these years, months and days, with NaT for an invalid or missing one."""
    valid = np.isin(year, YEARS) & np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months + np.where(valid, day - 1, 0).astype(int) * np.timedelta64(1, "D")
    valid &= days.astype(months.dtype) == months
    return pd.DatetimeIndex(np.where(valid, days, np.datetime64("NaT")).astype("datetime64[ns]"))


def integer_dates(numbers: Array) -> pd.DatetimeIndex:
    """Return the dates of numbers in the form yyyyq, yyyymm or yyyymmdd.

    The first non-zero number determines the form. A number that does not fit it becomes NaT.
    """
    integers = np.where(np.abs(numbers) < 1e9, numbers, 0)
    first = integers[(integers != 0).argmax()]
    if first > 10**7:
        return dates_from_components(integers // 10**4, integers // 100 % 100, integers % 100)
    if first > 10**5:
        return dates_from_components(integers // 100, integers % 100)
    return dates_from_components(integers // 10, 3 * (integers % 10) - 2)


def four_digit_years(two_digit: Array) -> Array:
    """Return two-digit years as four-digit years that span as short a range as possible.

    The range starts after the widest gap between the years, counted modulo 100. It starts in the
    1900s if that first year is above 40, and otherwise in the 2000s.
    """
    years = np.unique(two_digit[np.isfinite(two_digit)])
    first = years[np.diff(years, prepend=years[-1] - 100).argmax()]
    return (two_digit - first) % 100 + first + (1900 if first > 40 else 2000)


def _numeric_date_candidates(parts: pd.DataFrame) -> list[pd.DatetimeIndex]:
    """Return the dates under each order of day, month and year that text like 01/02/03 permits.

    `parts` has a column for each group of `_NUMERIC_DATE_PATTERN`.
    """
    two_digit = parts[2].str.len().max() == 2
    numbers = parts[[0, 1, 2]].astype(float).to_numpy().T
    candidates = []
    for order in [[2, 0, 1], [2, 1, 0]] + [[0, 1, 2]] * bool(two_digit):
        year, month, day = numbers[order]
        year = four_digit_years(year) if two_digit else year
        dates = dates_from_components(year, month, day)
        if parts[3].str.len().any():
            text = pd.Series(dates.strftime("%Y-%m-%d "), parts.index, object) + parts[3]
            dates = _parse_with_format(text, "mixed")
        candidates.append(dates)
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
                years = four_digit_years(np.asarray(timestamps.year % 100, dtype=float))
                return [dates_from_components(years, timestamps.month, timestamps.day)]
        return []
    if text.dropna().str.fullmatch(r"\d{6}(\d\d)?").mean() > 0.5:
        return [integer_dates(pd.to_numeric(text, errors="coerce").to_numpy(dtype=float))]
    has_year = re.search(r"(?<!\d)(1[7-9]|2[01])\d\d(?!\d)", example)
    if not has_year or re.search(_NOT_A_DATE_PATTERN, example):
        return []
    # Months such as 1999M12, and quarters such as Q4 1999 and 1999Q4, are rewritten as yyyy-mm.
    text = text.str.replace(r"^(\d{4})[ :-]?[mM](\d\d?)$", r"\1-\2", regex=True)
    text = text.str.replace(r"^[qQ](\d)[ -]?(\d{4})$", r"\2Q\1", regex=True)
    text = text.str.replace(r"^(\d{4})[ :-]?[qQ](\d)$", _first_month_of_quarter, regex=True)
    timestamps = _parse_with_format(text, "ISO8601")
    if timestamps.notna().sum() < text.count():
        timestamps = _parse_with_format(text, "mixed")
    return [timestamps]


def _first_month_of_quarter(match: re.Match[str]) -> str:
    """Return a matched year and quarter as yyyy-mm, with the quarter's first month."""
    return f"{match[1]}-{3 * int(match[2]) - 2:02d}"


def _regularity(dates: pd.DatetimeIndex) -> tuple[float, float]:
    """Return the share of the steps between distinct dates that are usual, and a tie-breaker.

    Dates that have several rows each are more likely to be consecutive days than months.
    """
    steps = np.diff(np.unique(dates.dropna().asi8))
    return share_of_usual_steps(steps), -steps.sum() if dates.dropna().has_duplicates else 0


def _choose_candidate(candidates: list[pd.DatetimeIndex], where: str) -> pd.DatetimeIndex:
    """Return the candidate parse with the most regular calendar, among those in order if any are.

    Raise a ValueError if no candidate is in order and they would sort the rows differently.
    """
    ordered = [candidate for candidate in candidates if is_ordered(candidate)]
    orders = {tuple(each.dropna().argsort(kind="stable")) for each in candidates if not ordered}
    if len(orders) > 1:
        raise ValueError(
            f"The dates in {where} are out of order, and day and month are ambiguous, so "
            "the rows cannot be sorted. Parse them first, with pd.to_datetime(..., format=...)."
        )
    return max(ordered or candidates, key=_regularity)


def as_times_of_day(column: pd.Series) -> pd.TimedeltaIndex | None:
    """Return the times since midnight, or None unless every non-missing cell is a time of day."""
    first = next((cell for cell in column if not is_missing(cell)), "")
    if not re.match(_TIME_OF_DAY_PATTERN, str(first).strip().upper()):
        return None
    text = column.astype(object).map(lambda cell: "" if is_missing(cell) else str(cell).upper())
    parts = text.str.strip().str.extract(_TIME_OF_DAY_PATTERN)
    # Text such as 01.02.03 is a date, unless the column has a full hour such as 01.00.00.
    if parts[0].count() < (text != "").sum() or not text.str.contains(r":|M|\.00\.").any():
        return None
    hours, minutes, seconds = parts[[0, 1, 2]].astype(float).fillna({1: 0, 2: 0}).to_numpy().T
    hours = np.where(parts[3].isna(), hours, hours % 12 + 12 * (parts[3] == "PM"))
    return pd.to_timedelta(3600 * hours + 60 * minutes + seconds, "s")


def as_dates(column: pd.Series, where: str) -> pd.Index | None:
    """Return the dates in a non-numeric column, or None unless most non-missing cells are dates.

    A cell that is missing, or is not a date in the column's usual form, becomes NaT. `where` names
    the column in error messages.
    """
    are_timestamps = column.dtype.kind == "M" and not isinstance(column.dtype, pd.ArrowDtype)
    if are_timestamps or isinstance(column.dtype, pd.PeriodDtype):
        return pd.Index(column)
    values = [None if is_missing(value) else value for value in column.astype(object)]
    half = sum(value is not None for value in values) / 2

    def if_mostly(kind: Any) -> list[Any] | None:
        """Return the values of type `kind`, with None for the rest, if they are the majority."""
        kept = [value if isinstance(value, kind) else None for value in values]
        return kept if sum(value is not None for value in kept) > half else None

    if periods := if_mostly(pd.Period):
        frequency = next(filter(None, periods)).freq
        return pd.PeriodIndex([x if x and x.freq == frequency else None for x in periods])
    if timestamps := if_mostly(datetime.date | np.datetime64):
        times = pd.DatetimeIndex(pd.to_datetime(timestamps, utc=True))
        has_zone = any(getattr(x, "tzinfo", None) for x in timestamps)
        return times if has_zone else times.tz_localize(None)
    if not (text := if_mostly(str)):
        return None
    candidates = _text_date_candidates(pd.Series(text, dtype=object).str.strip())
    most_parsed = max((each.notna().sum() for each in candidates), default=0)
    if most_parsed <= half:
        return None
    return _choose_candidate([x for x in candidates if x.notna().sum() == most_parsed], where)


def is_date(cell: Any) -> bool:
    """Return whether one cell can be parsed as a date, in any format."""
    text = pd.Series([str(cell)], dtype=object)
    return bool(re.search(r"\d\D+\d", text[0]) and _parse_with_format(text, "mixed").notna()[0])


def format_of(text: pd.Series) -> pd.Series:
    """Return each text with "a" for every word and "9" for every number."""
    return text.str.replace(r"[^\W\d]+", "a", regex=True).str.replace(r"\d+", "9", regex=True)


def looks_like_dates(cells: Any) -> bool:
    """Return whether text has the digits and separators of dates, even if it cannot be parsed.

    At most 20 evenly spaced cells are examined.
    """
    year = r"(?<!\d)(19|20)\d\d(?!\d)"
    pattern = rf"\d+\W\d\d?\W\d+|\d:\d\d|{year}\D|\D{year}"
    sampled = list(cells[:: len(cells) // 20 + 1])
    matches = sum(isinstance(x, str) and bool(re.search(pattern, x)) for x in sampled)
    return matches > 0.8 * len(sampled)
