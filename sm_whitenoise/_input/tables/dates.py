"""Recognise dates, however they are written, and find the order that they give."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from .numbers import is_missing

FIRST_YEAR, LAST_YEAR = 1700, 2200
_THREE_NUMBERS = r"^(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)[ T,]*(.*)$"
_ROW = r"[;\t]|^[+-]|^\S+( +\S+)* +-?\d*\.\d+$"  # a signed number, or a whole line of a file
_SHORT_YEARS = ("%d-%b-%y", "%d %b %y", "%b-%y", "%b %y", "%d%b%y")


def _parsed(text: pd.Series, form: str) -> pd.DatetimeIndex:
    stamps = pd.to_datetime(text, format=form, errors="coerce", utc=True)
    zoned = text.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$", na=False).any()
    return pd.DatetimeIndex(stamps) if zoned else pd.DatetimeIndex(stamps).tz_localize(None)


def from_parts(year: Array, month: Array, day: Array | int = 1) -> pd.DatetimeIndex:
    """Dates from whole numbers, with NaT where they are none."""
    valid = (year >= FIRST_YEAR) & (year < LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    days = months + np.where(valid, day - 1, 0).astype("timedelta64[D]")
    valid &= days.astype(months.dtype) == months
    return pd.DatetimeIndex(np.where(valid, days, np.datetime64("NaT")).astype("datetime64[ns]"))


def integer_dates(numbers: Array) -> pd.DatetimeIndex:
    """Dates from yyyyq, yyyymm or yyyymmdd, as the first number has it. Others become NaT."""
    whole = np.where((numbers == np.round(numbers)) & (np.abs(numbers) < 1e9), numbers, 0).astype(
        int
    )
    first = whole[(whole != 0).argmax()]
    if first > 10**7:
        return from_parts(whole // 10**4, whole // 100 % 100, whole % 100)
    if first > 10**5:
        return from_parts(whole // 100, whole % 100)
    return from_parts(whole // 10, 3 * (whole % 10) - 2)


def full_years(short: Array) -> Array:
    """Place two-digit years so that the century turns in their widest gap."""
    years = np.unique(short[np.isfinite(short)])
    if not len(years):
        return short
    first = years[np.diff(years, prepend=years[-1] - 100).argmax()]
    return (short - first) % 100 + first + (1900 if first > 40 else 2000)


def _numeric_readings(parts: pd.DataFrame) -> list[pd.DatetimeIndex]:
    """Every order of day, month and year that text such as 01/02/03 allows."""
    short = parts[2].str.len().max() == 2
    readings = []
    for year, month, day in [(2, 0, 1), (2, 1, 0)] + [(0, 1, 2)] * bool(short):
        years = parts[year].astype(float).to_numpy()
        years = full_years(years) if short else years
        text = pd.Series(years, index=parts.index).map("{:.0f}".format) + "-"
        text = (text + parts[month].str.zfill(2) + "-" + parts[day].str.zfill(2)).astype(object)
        timed = parts[3].fillna("").str.len().any()
        readings.append(
            _parsed(text + " " + parts[3], "mixed") if timed else _parsed(text, "%Y-%m-%d")
        )
    return readings


def _text_readings(text: pd.Series) -> list[pd.DatetimeIndex]:
    parts = text.str.extract(_THREE_NUMBERS)
    if parts[0].count() > text.count() / 2:
        return _numeric_readings(parts)
    # Titles and totals stand at the ends, or between two tables.
    middle = text.dropna().iloc[text.count() // 2 :][:5]
    first = max(middle, key=lambda cell: bool(re.search(r"\d", cell)))
    if not re.search(r"\d{4}", first):
        for form in _SHORT_YEARS:
            stamps = _parsed(text, form)
            if stamps.notna().any():
                years = full_years(np.asarray(stamps.year % 100, dtype=float))
                return [integer_dates(np.asarray(years * 1e4 + stamps.month * 100 + stamps.day))]
        return []
    if text.dropna().str.fullmatch(r"\d{6}(\d\d)?").mean() > 0.5:
        return [integer_dates(pd.to_numeric(text, errors="coerce").to_numpy(dtype=float))]
    if not re.search(r"(?<!\d)(1[7-9]|2[01])\d\d(?!\d)", first) or re.search(_ROW, first):
        return []
    text = text.str.replace(r"^(\d{4})[ :-]?[mM](\d\d?)$", r"\1-\2", regex=True)
    text = text.str.replace(r"^[qQ](\d)[ -]?(\d{4})$", r"\2Q\1", regex=True)
    text = text.str.replace(r"^(\d{4})[ :-]?[qQ](\d)$", _quarter, regex=True)
    if re.fullmatch(r"[\d,]+[.,]?\d*", first):  # a number with separators
        return []
    # pandas warns of a zone such as EST, which cannot change the order of whole days.
    text = text.str.replace(
        r"(?<=\d) ?(?![AP]M$)[A-Z]{2,4}$|(?<=[AP]M) [A-Z]{2,4}$", "", regex=True
    )
    stamps = _parsed(text, "ISO8601")
    return [stamps if stamps.notna().sum() == text.notna().sum() else _parsed(text, "mixed")]


def _quarter(match: re.Match[str]) -> str:
    return f"{match[1]}-{3 * int(match[2]) - 2:02d}"


def _unambiguous(readings: list[pd.DatetimeIndex], where: str) -> pd.DatetimeIndex:
    """Choose among readings only if the choice cannot move a row."""
    for reading in readings:
        if reading.dropna().is_monotonic_increasing:
            return reading
    orders = [reading.dropna().argsort(kind="stable") for reading in readings]
    if any((order != orders[0]).any() for order in orders):
        raise ValueError(
            f"The dates in {where} are out of order, and day and month are ambiguous, so "
            "the rows cannot be sorted. Parse them first, with pd.to_datetime(..., format=...)."
        )
    return readings[0]


def as_dates(column: pd.Series, where: str) -> pd.Index | None:
    """The dates in a column that is not numeric, or None if it mostly holds something else.

    A cell that is no date like the others becomes NaT.
    """
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(column)
    if column.dtype.kind == "m":
        return pd.TimedeltaIndex(column)
    if column.dtype.kind == "M" and not isinstance(column.dtype, pd.ArrowDtype):
        return pd.DatetimeIndex(column)
    values = [None if is_missing(value) else value for value in column.astype(object)]
    half = sum(value is not None for value in values) / 2

    def only(kind: Any) -> list[Any] | None:
        kept = [value if isinstance(value, kind) else None for value in values]
        return kept if sum(value is not None for value in kept) > half else None

    if periods := only(pd.Period):
        return pd.PeriodIndex(periods)
    if stamps := only(datetime.date | np.datetime64):
        times = pd.DatetimeIndex(pd.to_datetime(stamps, utc=True))
        return times if any(getattr(x, "tzinfo", None) for x in stamps) else times.tz_localize(None)
    if not (text := only(str)):
        return None
    readings = _text_readings(pd.Series(text, dtype=object).str.strip())
    most = max((each.notna().sum() for each in readings), default=0)
    return (
        _unambiguous([x for x in readings if x.notna().sum() == most], where)
        if most > half
        else None
    )


def is_date(cell: Any) -> bool:
    """Whether one cell is a whole date, in whatever form."""
    text = pd.Series([str(cell)], dtype=object)
    return bool(re.search(r"\d\D+\d", text[0]) and _parsed(text, "mixed").notna()[0])


def looks_like_dates(cells: Any) -> bool:
    """Whether text has the digits and separators of dates, though it may not be readable."""
    year = r"(?<!\d)(19|20)\d\d(?!\d)"
    form = rf"\d+\W\d\d?\W\d+|\d:\d\d|{year}\D|\D{year}"
    some = list(cells[:: len(cells) // 20 + 1])
    return sum(isinstance(x, str) and bool(re.search(form, x)) for x in some) > 0.8 * len(some)


def is_ordered(time: pd.Index) -> bool:
    known = time.dropna()
    return known.is_monotonic_increasing or known.is_monotonic_decreasing
