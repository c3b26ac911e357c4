"""The patterns that tell time, parts of dates and ids from series, in a column of numbers."""

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from .dates import FIRST_YEAR, LAST_YEAR

_EPOCH = (5e8, 4e9)  # Unix seconds from 1985 to 2096
_SPREADSHEET_END = (25_569, 55_000)  # the day numbers of 1970 and 2050, between which a sample ends
_MONTH_STEPS = ((28, 31), (89, 92), (365, 366))  # in days, as spreadsheets count them


def is_whole(numbers: Array) -> bool:
    return bool(np.all(numbers == np.round(numbers)))


def is_strictly_ordered(numbers: Array) -> bool:
    steps = np.diff(numbers)
    return bool((steps > 0).all() or (steps < 0).all())


def are_years(numbers: Array) -> bool:
    return bool(numbers.min() >= FIRST_YEAR and numbers.max() < LAST_YEAR)


def _usual_share(steps: Array) -> float:
    return float(np.unique(steps, return_counts=True)[1].max() / len(steps))


def is_regular(numbers: Array) -> bool:
    """Whether ordered numbers advance as a clock or a calendar does, and no series would."""
    steps = np.abs(np.diff(numbers))
    usual = np.median(steps)
    if is_whole(numbers):
        monthly = any(low <= steps.min() <= steps.max() <= high for low, high in _MONTH_STEPS)
        return monthly or _usual_share(steps) >= (0.7 if len(steps) >= 15 else 1.0)
    if are_years(numbers):  # decimal years are often rounded, or written as yyyy.mm
        return bool(np.mean(np.abs(steps - usual) < 0.15 * usual) > 0.7 and usual < 1)
    return bool(np.all(np.abs(steps - usual) < 1e-6 * usual))


def unix_time(numbers: Array) -> pd.DatetimeIndex | None:
    """The dates, if the numbers lie in the range of seconds or of a finer unit since 1970."""
    for unit in (1, 1e3, 1e6, 1e9):
        if _EPOCH[0] * unit < np.nanmin(numbers) and np.nanmax(numbers) < _EPOCH[1] * unit:
            stamps = pd.DatetimeIndex((numbers * (1e9 / unit)).astype("datetime64[ns]"))
            return stamps.where(np.isfinite(numbers))
    return None


def spreadsheet_dates(numbers: Array) -> pd.DatetimeIndex | None:
    """Return the dates, if the numbers could be a spreadsheet's days since 30 December 1899."""
    if not (
        np.nanmin(numbers) > 366 and _SPREADSHEET_END[0] < np.nanmax(numbers) < _SPREADSHEET_END[1]
    ):
        return None
    return pd.Timestamp("1899-12-30") + pd.to_timedelta(np.round(numbers * 86_400), "s")


def follows_calendar(days: pd.DatetimeIndex) -> bool:
    """Return whether dates skip every weekend, or keep to the turn of the month."""
    days = days.dropna()
    steps = np.abs(np.diff(days.to_numpy()) / np.timedelta64(1, "D"))
    working_days = np.median(steps) == 1 and len(days) > 10 and days.day_of_week.max() < 5
    return bool(
        working_days or (steps.min() >= 28 and np.isin(days.day, [1, 28, 29, 30, 31]).all())
    )


def is_cycle(numbers: Array) -> bool:
    """Whether whole numbers count on and start again, as months or the years of a panel do."""
    steps = np.diff(numbers)
    steps = steps[steps != 0]
    steps = steps * np.sign(np.median(steps))
    forward, back = steps[steps > 0], -steps[steps < 0]
    if len(steps) < 8 or not len(back) or len(forward) < 1.9 * len(back):
        return False
    # The groups of a panel may differ in length, so most restarts must be long, not all.
    return bool(
        _usual_share(forward) >= 0.7
        and np.quantile(back, 0.2) >= max(np.ptp(numbers) / 3, 2 * forward.min())
    )


def runs_of(numbers: Array) -> Array | None:
    """The lengths of the runs, if each value comes in one run and most runs are repeats."""
    starts = np.flatnonzero(np.diff(numbers, prepend=np.nan) != 0)
    if len(starts) != len(np.unique(numbers)) or 2 * len(starts) > len(numbers):
        return None
    return np.diff(starts, append=len(numbers))


def counts_up(numbers: Array) -> bool:
    """Whether the values, repeats aside, go in steps of one."""
    steps = np.diff(numbers)
    return set(steps[steps != 0].tolist()) in ({1.0}, {-1.0})


def repeats_in_turn(numbers: Array) -> bool:
    """Whether a few values come round in the same order, as the ids of a panel sorted by time."""
    count = len(np.unique(numbers))
    return len(numbers) >= max(4 * count, 20) and bool((numbers[count:] == numbers[:-count]).all())


def calendar_unit(numbers: Array) -> str | None:
    """The part of a date that takes just these values."""
    levels = np.unique(numbers).astype(int)
    low, high, count = levels[0], levels[-1], len(levels)
    if low >= 1 and high <= 12 and (count == 12 or (count == 4 and set(np.diff(levels)) == {3})):
        return "month"
    if high - low + 1 != count or low not in (0, 1):
        return None
    units = {4: "quarter", 5: "weekday", 7: "weekday", 24: "hour", 31: "day", 60: "minute"}
    return (units | dict.fromkeys((52, 53), "week") | dict.fromkeys((365, 366), "yearday")).get(
        count
    )
