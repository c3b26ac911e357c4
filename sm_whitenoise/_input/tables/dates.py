"""Recognise dates, however they are written, and find the order that they give."""

import datetime
import re
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..._util.typing import Array
from .numbers import is_missing

_DATE_NAME = re.compile(
    r"(.*[ _.])?(dates?|datetime|time|timestamp|period|datum|fecha|caldt|yyyymm(dd)?)([ _.].*)?"
)
_THREE_NUMBERS = r"^(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)[ T,]*(.*)$"
_SHORT_YEARS = ("%d-%b-%y", "%d %b %y", "%b-%y", "%b %y", "%d%b%y")


def named_like_date(name: Hashable) -> bool:
    parts = name if isinstance(name, tuple) else (name,)
    return any(_DATE_NAME.fullmatch(str(part).strip("\ufeff ").lower()) for part in parts)


def _parsed(text: Any, form: str) -> pd.DatetimeIndex:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stamps = pd.to_datetime(text, format=form, errors="coerce", utc=True)
    return pd.DatetimeIndex(stamps).tz_localize(None)


def integer_dates(numbers: Array) -> pd.DatetimeIndex | None:
    """Dates from yyyymm or yyyymmdd, if every number is one. NaN becomes NaT."""
    seen = np.isfinite(numbers)
    known = numbers[seen]
    if not len(known) or np.any(known != np.round(known)):
        return None
    for unit, day in ((10**2, "01"), (10**4, "")):
        if known.min() >= 1700 * unit and known.max() < 2200 * unit:
            text = [f"{n:.0f}{day}" if ok else None for n, ok in zip(numbers, seen, strict=True)]
            stamps = _parsed(text, "%Y%m%d")
            return stamps if stamps[seen].notna().all() else None
    return None


def _full_years(short: Array) -> Array:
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
        years = _full_years(years) if short else years
        text = pd.Series(years, index=parts.index).map("{:.0f}".format) + "-"
        text = (text + parts[month].str.zfill(2) + "-" + parts[day].str.zfill(2)).astype(object)
        timed = parts[3].fillna("").str.len().any()
        readings.append(
            _parsed(text + " " + parts[3], "mixed") if timed else _parsed(text, "%Y-%m-%d")
        )
    return readings


def _text_readings(text: pd.Series) -> list[pd.DatetimeIndex]:
    parts = text.str.extract(_THREE_NUMBERS)
    if parts[0].notna().any():
        return _numeric_readings(parts)
    first = text.dropna().iloc[0]
    if not re.search(r"\d{4}", first):
        for form in _SHORT_YEARS:
            stamps = _parsed(text, form)
            if stamps.notna().any():
                years = _full_years(np.asarray(stamps.year % 100, dtype=float))
                days = zip(years, stamps.month, stamps.day, strict=True)
                return [integer_dates(np.array([y * 1e4 + m * 100 + d for y, m, d in days]))]
        return []
    if not re.search(r"(?<!\d)(1[7-9]|2[01])\d\d(?!\d)", first) or re.search(r"[;\t]|^[+-]", first):
        return []
    text = text.str.replace(r"^(\d{4})[ :-]?[mM](\d\d?)$", r"\1-\2", regex=True)
    text = text.str.replace(r"^[qQ](\d)[ -]?(\d{4})$", r"\2Q\1", regex=True)
    text = text.str.replace(r"^(\d{4})[ :-]?[qQ](\d)$", _quarter, regex=True)
    if re.fullmatch(r"[\d,]+[.,]?\d*", first):  # a number with separators
        return []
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
    """The dates in a column that is not numeric, or None if it holds something else."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(column)
    if column.dtype.kind == "m":
        return pd.TimedeltaIndex(column)
    if column.dtype.kind == "M" and not isinstance(column.dtype, pd.ArrowDtype):
        return pd.DatetimeIndex(column)
    values = [None if is_missing(value) else value for value in column.astype(object)]
    known = [value for value in values if value is not None]
    if not known:
        return None
    if all(isinstance(value, pd.Period) for value in known):
        return pd.PeriodIndex(values)
    if all(isinstance(value, datetime.date | np.datetime64) for value in known):
        return pd.DatetimeIndex(pd.to_datetime(values, utc=True)).tz_localize(None)
    if not all(isinstance(value, str) for value in known):
        return None
    text = pd.Series(values, dtype=object).str.strip()
    readings = [each for each in _text_readings(text) if each is not None]
    complete = [each for each in readings if each.notna().sum() == len(known)]
    if complete:
        return _unambiguous(complete, where)
    for reading in readings:
        if reading.notna().sum() > len(known) / 2:
            odd = text[reading.isna() & text.notna().to_numpy()].iloc[0]
            raise ValueError(
                f"The dates in {where} include {odd!r}, which is not a date like the others. "
                "Remove that row, or parse the dates with pd.to_datetime."
            )
    return None


def comparable(time: pd.Index) -> pd.Index:
    """Dates in a form that can be matched with any others."""
    if isinstance(time, pd.DatetimeIndex) and time.tz is not None:
        return time.tz_convert("UTC").tz_localize(None)
    return time.to_timestamp() if isinstance(time, pd.PeriodIndex) else time
