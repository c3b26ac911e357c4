"""Recognise time, components of dates and identifiers in a column of numbers.

Each function looks for a pattern that a genuine series would be very unlikely to show. The numbers
are a one-dimensional array, in the order of the table's rows.
"""

import numpy as np
import pandas as pd

from ..._util.arrays import Array

# Only numbers in this range, which excludes its upper end, are taken for years.
YEARS = range(1700, 2200)
# Two steps count as equal if they differ by less than this share, as the lengths of months do.
_STEP_TOLERANCE = 0.15
# The components of a date that count from 0 or from 1, by their number of values.
_CALENDAR_UNITS = {4: "quarter", 5: "weekday", 7: "weekday", 24: "hour", 31: "day", 60: "minute"}
_CALENDAR_UNITS |= {52: "week", 53: "week", 365: "yearday", 366: "yearday"}
# These are the shortest and longest month, quarter and year, in days.
_CALENDAR_STEP_DAYS = ((28, 31), (89, 92), (365, 366))


def are_integers(numbers: Array) -> bool:
    return bool(np.all(numbers == np.round(numbers)))


def is_ordered(values: Array | pd.Index) -> bool:
    """Return whether the non-missing values are in increasing or in decreasing order."""
    present = pd.Index(values).dropna()
    return present.is_monotonic_increasing or present.is_monotonic_decreasing


def are_years(numbers: Array) -> bool:
    """Return whether all the numbers lie in the range of plausible years."""
    return bool(numbers.min() >= YEARS.start and numbers.max() < YEARS.stop)


def _modal_share(steps: Array) -> float:
    """Return the share of the steps that equal the most frequent step."""
    return float(np.unique(steps, return_counts=True)[1].max() / len(steps))


def share_of_usual_steps(steps: Array) -> float:
    """Return the share of the steps that are about equal to the median step, or 1 for no steps."""
    if not len(steps):
        return 1.0
    usual = np.median(steps)
    return float(np.mean(np.abs(steps - usual) < _STEP_TOLERANCE * abs(usual)))


def is_evenly_spaced(numbers: Array) -> bool:
    """Return whether sorted numbers advance in equal steps, as a clock or a calendar does.

    A long run of integers may have some unequal steps, which leaves room for weekends and holidays.
    """
    steps = np.diff(numbers)
    if are_integers(numbers):
        calendar = any(low <= steps.min() <= steps.max() <= top for low, top in _CALENDAR_STEP_DAYS)
        return calendar or _modal_share(steps) >= (0.7 if len(steps) >= 15 else 1.0)
    if are_years(numbers):  # Decimal years are often rounded, or written as yyyy.mm.
        return share_of_usual_steps(steps) > 0.7 and bool(np.median(steps) < 1)
    return bool(np.ptp(steps) < 1e-6 * steps.max())


def unix_time(numbers: Array) -> pd.DatetimeIndex | None:
    """Return the dates if the numbers could be Unix time in s, ms, us or ns, and otherwise None.

    Only the years from 1985 to 2096 are considered.
    """
    for per_second in (1, 1e3, 1e6, 1e9):
        if np.nanmin(numbers) > 5e8 * per_second and np.nanmax(numbers) < 4e9 * per_second:
            return pd.DatetimeIndex((numbers * (1e9 / per_second)).astype("datetime64[ns]"))
    return None


def are_whole_minutes(numbers: Array) -> bool:
    """Return whether the numbers, read as Unix time, all fall on a full minute."""
    times = unix_time(numbers)
    return times is not None and times.equals(times.floor("min"))


def spreadsheet_dates(numbers: Array) -> pd.DatetimeIndex | None:
    """Return the dates, if the numbers could be a spreadsheet's days since 30 December 1899.

    The first date must follow 1900, and the last must lie between 1970 and 2050.
    """
    if np.nanmin(numbers) > 366 and 25_569 < np.nanmax(numbers) < 55_000:
        return pd.Timestamp("1899-12-30") + pd.to_timedelta(np.round(numbers * 86_400), "s")
    return None


def follows_calendar(days: pd.DatetimeIndex) -> bool:
    """Return whether dates are daily without weekends, or all fall at the turn of a month."""
    days = days.dropna()
    steps = np.abs(np.diff(days.to_numpy()) / np.timedelta64(1, "D"))
    working_days = np.median(steps) == 1 and len(days) > 10 and days.day_of_week.max() < 5
    turns_of_months = steps.min() >= 28 and np.isin(days.day, [1, 28, 29, 30, 31]).all()
    return bool(working_days or turns_of_months)


def is_cycle(numbers: Array) -> bool:
    """Return whether integers count in equal steps and restart, as months or a panel's years do.

    They may count upwards or downwards, and consecutive repeats are ignored.
    """
    steps = np.diff(numbers)
    steps = steps[steps != 0]
    steps = steps * np.sign(np.median(steps))
    forward = steps[steps > 0]
    restarts = -steps[steps < 0]
    if len(steps) < 8 or not len(restarts) or len(forward) < 1.9 * len(restarts):
        return False
    # A restart must jump back over a third of the range. The groups of a panel may differ in
    # length, so this is required of 80% of the restarts, and not of all.
    shortest_restart = max(np.ptp(numbers) / 3, 2 * forward.min())
    return bool(_modal_share(forward) >= 0.7 and np.quantile(restarts, 0.2) >= shortest_restart)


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
    period = len(np.unique(numbers))
    recurs = np.array_equal(numbers[period:], numbers[:-period])
    return recurs and len(numbers) >= max(4 * period, 20)


def calendar_unit(numbers: Array) -> str | None:
    """Return the date component, such as "month", that takes exactly these values, or None."""
    distinct = np.unique(numbers)
    # Quarterly data may be labelled by every third month.
    if distinct.tolist() in ([*range(1, 13)], [1, 4, 7, 10], [2, 5, 8, 11], [3, 6, 9, 12]):
        return "month"
    counts_up = distinct[0] in (0, 1) and np.ptp(distinct) + 1 == len(distinct)
    return _CALENDAR_UNITS.get(len(distinct)) if counts_up else None


def as_months(numbers: Array) -> Array | None:
    """Return months as they are, quarters as their first months, and None for anything else."""
    if (unit := calendar_unit(numbers)) == "quarter":
        return 3 * (numbers - numbers.min()) + 1
    return numbers if unit == "month" else None
