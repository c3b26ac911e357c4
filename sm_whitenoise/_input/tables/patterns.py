"""Recognise time, components of dates and identifiers in a column of numbers.

Each function looks for a pattern that a genuine series would be very unlikely to show. The numbers
are a one-dimensional array, in the order of the table's rows.
"""

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from .dates import FIRST_YEAR, LAST_YEAR

# This is the range of Unix time in seconds, from 1985 to 2096.
_UNIX_SECONDS_RANGE = (5e8, 4e9)
# Numbers are taken for a spreadsheet's serial days only if the largest lies in this range, which
# runs from 1970 to 2050.
_LAST_SERIAL_DAY_RANGE = (25_569, 55_000)
# These are the shortest and longest month, quarter and year, in days.
_CALENDAR_STEP_DAYS = ((28, 31), (89, 92), (365, 366))


def are_integers(numbers: Array) -> bool:
    return bool(np.all(numbers == np.round(numbers)))


def is_strictly_ordered(numbers: Array) -> bool:
    steps = np.diff(numbers)
    return bool((steps > 0).all() or (steps < 0).all())


def are_years(numbers: Array) -> bool:
    """Return whether all the numbers lie in the range of plausible years."""
    return bool(numbers.min() >= FIRST_YEAR and numbers.max() < LAST_YEAR)


def _modal_share(steps: Array) -> float:
    """Return the share of the steps that equal the most frequent step."""
    return float(np.unique(steps, return_counts=True)[1].max() / len(steps))


def is_evenly_spaced(numbers: Array) -> bool:
    """Return whether sorted numbers advance in equal steps, as a clock or a calendar does.

    A long run of integers may have some unequal steps, which leaves room for weekends and holidays.
    """
    steps = np.abs(np.diff(numbers))
    median_step = np.median(steps)
    if are_integers(numbers):
        calendar_steps = any(
            low <= steps.min() <= steps.max() <= high for low, high in _CALENDAR_STEP_DAYS
        )
        return calendar_steps or _modal_share(steps) >= (0.7 if len(steps) >= 15 else 1.0)
    if are_years(numbers):  # decimal years are often rounded, or written as yyyy.mm
        return bool(
            np.mean(np.abs(steps - median_step) < 0.15 * median_step) > 0.7 and median_step < 1
        )
    return bool(np.all(np.abs(steps - median_step) < 1e-6 * median_step))


def unix_time(numbers: Array) -> pd.DatetimeIndex | None:
    """Return the dates if the numbers could be Unix time in s, ms, us or ns, and otherwise None."""
    for per_second in (1, 1e3, 1e6, 1e9):
        if (
            _UNIX_SECONDS_RANGE[0] * per_second < np.nanmin(numbers)
            and np.nanmax(numbers) < _UNIX_SECONDS_RANGE[1] * per_second
        ):
            timestamps = pd.DatetimeIndex((numbers * (1e9 / per_second)).astype("datetime64[ns]"))
            return timestamps.where(np.isfinite(numbers))
    return None


def spreadsheet_dates(numbers: Array) -> pd.DatetimeIndex | None:
    """Return the dates, if the numbers could be a spreadsheet's days since 30 December 1899."""
    if not (
        np.nanmin(numbers) > 366
        and _LAST_SERIAL_DAY_RANGE[0] < np.nanmax(numbers) < _LAST_SERIAL_DAY_RANGE[1]
    ):
        return None
    return pd.Timestamp("1899-12-30") + pd.to_timedelta(np.round(numbers * 86_400), "s")


def follows_calendar(days: pd.DatetimeIndex) -> bool:
    """Return whether dates are daily without weekends, or all fall at the turn of a month."""
    days = days.dropna()
    steps = np.abs(np.diff(days.to_numpy()) / np.timedelta64(1, "D"))
    working_days = np.median(steps) == 1 and len(days) > 10 and days.day_of_week.max() < 5
    return bool(
        working_days or (steps.min() >= 28 and np.isin(days.day, [1, 28, 29, 30, 31]).all())
    )


def is_cycle(numbers: Array) -> bool:
    """Return whether integers count in equal steps and restart, as months or a panel's years do.

    They may count upwards or downwards, and consecutive repeats are ignored.
    """
    steps = np.diff(numbers)
    steps = steps[steps != 0]
    steps = steps * np.sign(np.median(steps))
    forward, restarts = steps[steps > 0], -steps[steps < 0]
    if len(steps) < 8 or not len(restarts) or len(forward) < 1.9 * len(restarts):
        return False
    # A restart must jump back over a third of the range. The groups of a panel may differ in
    # length, so this is required of 80% of the restarts, and not of all.
    return bool(
        _modal_share(forward) >= 0.7
        and np.quantile(restarts, 0.2) >= max(np.ptp(numbers) / 3, 2 * forward.min())
    )


def run_lengths(numbers: Array) -> Array | None:
    """Return the lengths of the runs of equal values, if the values group the rows into blocks.

    Return None unless each value has a single run, and the mean length of a run is at least 2.
    """
    starts = np.flatnonzero(np.diff(numbers, prepend=np.nan) != 0)
    if len(starts) != len(np.unique(numbers)) or 2 * len(starts) > len(numbers):
        return None
    return np.diff(starts, append=len(numbers))


def has_unit_steps(numbers: Array) -> bool:
    """Return whether the values, apart from repeats, always rise by 1 or always fall by 1."""
    steps = np.diff(numbers)
    return set(steps[steps != 0].tolist()) in ({1.0}, {-1.0})


def repeats_periodically(numbers: Array) -> bool:
    """Return whether a few values recur in a fixed order, as the ids of a panel sorted by time."""
    n_distinct = len(np.unique(numbers))
    return len(numbers) >= max(4 * n_distinct, 20) and bool(
        (numbers[n_distinct:] == numbers[:-n_distinct]).all()
    )


def calendar_unit(numbers: Array) -> str | None:
    """Return the date component, such as "month", that takes exactly these values, or None."""
    distinct = np.unique(numbers).astype(int)
    low, high, count = distinct[0], distinct[-1], len(distinct)
    if low >= 1 and high <= 12 and (count == 12 or (count == 4 and set(np.diff(distinct)) == {3})):
        return "month"
    if high - low + 1 != count or low not in (0, 1):
        return None
    units = {4: "quarter", 5: "weekday", 7: "weekday", 24: "hour", 31: "day", 60: "minute"}
    return (units | dict.fromkeys((52, 53), "week") | dict.fromkeys((365, 366), "yearday")).get(
        count
    )
