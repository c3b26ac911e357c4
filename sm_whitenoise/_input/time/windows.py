"""Cut a sample into moving windows, whose length and step are observations or spans of time."""

import re
from contextlib import suppress
from datetime import timedelta
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ..._util.arguments import check_count
from ..._util.arrays import Array
from .calendar import wall_clock
from .timeline import Timeline

_MONTH = pd.Timedelta(days=365.25 / 12)
# Each version of pandas refuses or deprecates some spellings, and all accept those on the right.
# The start and the end of a period are equivalent here, because only its length is used.
_SPELLINGS = {"d": "D", "w": "W", "b": "B", "H": "h", "T": "min", "S": "s"}
_SPELLINGS |= {unit + end: unit.replace("A", "Y") + "S" for unit in "MQYA" for end in ("", "E")}


class Span(NamedTuple):
    """A length of time, which is a number of calendar months plus a remainder."""

    months: int
    rest: Any = pd.Timedelta(0)  # or an offset in business days, business hours or half months


def _as_span(offset: pd.DateOffset) -> Span:
    """Return the length of a pandas offset. Raise a ValueError or TypeError if it has none."""
    if type(offset) is pd.DateOffset:
        parts = {unit: offset.n * size for unit, size in (offset.kwds or {"days": 1}).items()}
        months = 12 * parts.pop("years", 0) + parts.pop("months", 0)
        # `timedelta` refuses a singular such as month=6, which means "in June".
        return Span(months, pd.Timedelta(timedelta(**parts)))
    if unit := re.fullmatch(r"C?B?([MQYA])[SE]?(-[A-Z]{3})?", offset.rule_code):
        return Span(offset.n * {"M": 1, "Q": 3}.get(unit[1], 12))
    if isinstance(offset, pd.offsets.Week):
        return Span(0, pd.Timedelta(weeks=offset.n))
    if re.fullmatch(r"[BC]|C?BH|SM[SE]?-\d+", offset.rule_code, re.I):
        return Span(0, offset)
    return Span(0, pd.Timedelta(offset.nanos))


def _duration(span: Span) -> pd.Timedelta:
    """Return the typical duration of a span."""
    return span.months * _MONTH + (pd.Timestamp(0) + span.rest - pd.Timestamp(0))


def _before(date: pd.Timestamp, months: int) -> pd.Timestamp:
    """Return the date some months earlier. The last day of a month leads to a last day."""
    return date - pd.DateOffset(months=months, day=31 if date.is_month_end else date.day)


def as_length(name: str, value: Any, least: int) -> int | Span:
    """Return the argument `name` as a number of observations, at least `least`, or as a `Span`."""
    if not isinstance(value, str | timedelta | np.timedelta64 | pd.DateOffset):
        return check_count(name, value, least)
    with suppress(ValueError, TypeError, OverflowError, NotImplementedError):
        offset = pd.Timedelta(value) if isinstance(value, np.timedelta64) else value
        if isinstance(value, str):
            offset = re.sub("[A-Za-z]+", lambda unit: _SPELLINGS.get(unit[0], unit[0]), value)
        span = _as_span(to_offset(offset))
        if _duration(span) > pd.Timedelta(0) and getattr(span.rest, "n", 1) > 0:
            return span
    raise ValueError(
        f"{name} must be a number of observations, or a positive length of time such as '90D' "
        f"or pd.DateOffset(months=6), not {value!r}."
    )


def _in_observations(length: int | Span, dates: pd.DatetimeIndex) -> int | Span:
    """Return a span as a number of observations, if the dates have a frequency that measures it.

    A part of a period counts as a whole one, because a window includes its end.
    """
    if isinstance(length, int) or not isinstance(length.rest, pd.Timedelta):
        return length
    months = np.unique(np.diff(12 * dates.year + dates.month))
    if len(months) == 1 and months[0]:
        # Months differ in length, so up to three days more than whole months add no period.
        return max(1, int(np.ceil((_duration(length) / _MONTH - 0.1) / months[0])))
    steps = (dates[1:] - dates[:-1]).unique()
    return -(-length.rest // steps[0]) if len(steps) == 1 and not length.months else length


def _window_ends(dates: pd.DatetimeIndex, step: int | Span) -> list[tuple[pd.Timestamp, int]]:
    """Return the end of each window, the latest first, as a date and the months to go back from it.

    The months are kept apart, so that a short month shifts no earlier end and no start.
    """
    if isinstance(step, int):
        return [(date, 0) for date in dates[::-step]]
    multiples: Any = count()
    if isinstance(step.rest, pd.Timedelta) and not step.months:
        # Only the steps that hold an observation are visited, however fine the step is.
        multiples = np.unique((dates[-1] - dates) // step.rest).tolist()
    ends = ((dates[-1] - i * step.rest, i * step.months) for i in multiples)
    return list(takewhile(lambda end: _before(*end) >= dates[0], ends))


def _calendar_bounds(
    dates: pd.DatetimeIndex, window: int | Span, step: int | Span
) -> tuple[Array, Array]:
    """Return the bounds of the windows that lie wholly between the dates, the oldest first."""
    if dates.to_period("M").is_unique:  # The day of the month means nothing in monthly data.
        dates = dates.to_period("M").to_timestamp()
    dates = pd.DatetimeIndex(np.maximum.accumulate(dates.to_numpy()))  # Clocks can go back an hour.
    ends = _window_ends(dates, step)[::-1]
    stops = dates.searchsorted([_before(*end) for end in ends], side="right")
    if isinstance(window, int):
        starts = stops - window
    else:
        opens = pd.DatetimeIndex([_before(x, k + window.months) - window.rest for x, k in ends])
        # A window excludes its start, which may thus precede the first date by one period. The
        # longest months and quarters exceed the median by a few percent.
        earliest = dates[0] - 1.05 * (dates[1:] - dates[:-1]).median()
        starts = np.where(opens >= earliest, dates.searchsorted(opens, side="right"), -1)
    # A step that adds no observation would repeat a window.
    kept = (starts >= 0) & (np.diff(stops, prepend=0) > 0)
    return starts[kept], stops[kept]


def window_bounds(time: Timeline, window: int | Span, step: int | Span) -> tuple[Array, Array]:
    """Return the position of the first observation of each window, and that after its last.

    The windows are counted back from the last observation, and each lies wholly in the sample.
    """
    n = len(time.rows)
    if isinstance(window, int) and window > n:
        raise ValueError(f"window={window} is longer than the {n} observations. Use {n} or less.")
    if isinstance(window, Span) or isinstance(step, Span):
        dates = wall_clock(time.labels)
        if dates is None or time.disorder:
            raise ValueError(
                "A window or a step in time needs dates that are in order. Give the data a sorted "
                "DatetimeIndex, or pass numbers of observations."
            )
        # Hourly data keep their frequency across a change of the clocks only in their time zone.
        zoned = time.labels if isinstance(time.labels, pd.DatetimeIndex) else dates
        window = _in_observations(window, zoned)
        step = _in_observations(step, zoned)
    if isinstance(window, int) and isinstance(step, int):
        stops = np.arange(n, window - 1, -step)[::-1]
        starts = stops - window
    else:
        starts, stops = _calendar_bounds(dates, window, step)
    if not len(stops):
        raise ValueError(
            f"The window is longer than the sample, which runs from {time.label(0)} to "
            f"{time.label(-1)}. Use a shorter one."
        )
    return starts, stops
