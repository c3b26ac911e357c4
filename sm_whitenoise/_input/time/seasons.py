"""The cycles of the clock, and the place of each row in them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from .calendar import wall_clock

CYCLES = 3  # with fewer, a third or more of the rows have no row a season before
USUAL_PERIODS = (4, 5, 7, 12, 24)  # what is tried where nothing tells the season
_DAY = 86_400  # seconds


@dataclass(frozen=True)
class Season:
    """A cycle of the clock, or else of counted rows."""

    period: int  # the rows in one cycle
    cycle: str = ""  # "day", "week" or "year"
    step: float = 0.0  # the usual seconds from row to row
    slots: tuple[int, ...] = ()  # the steps into the cycle at which there are rows

    def __str__(self) -> str:
        return f"the {self.cycle}" if self.cycle else f"{self.period} rows"

    def _slot(self, times: pd.DatetimeIndex) -> Array:
        if self.cycle == "year":
            return np.asarray((times.month - 1) * self.period // 12)
        if self.step >= _DAY:
            return np.asarray(times.day_of_week)
        seconds = (times - times.normalize()).total_seconds()
        if self.cycle == "week":
            seconds = seconds + _DAY * times.day_of_week
        # A stamp that comes a little early stays in its slot.
        return np.asarray(seconds / self.step + 0.25).astype(int)

    @property
    def count(self) -> int:
        """The number of places in a cycle."""
        return len(self.slots) or self.period

    @property
    def has_places(self) -> bool:
        """False for a year of days or weeks, whose rows fall differently each time."""
        return self.cycle != "year" or self.period <= 12

    def phase(self, times: pd.Index | None, rows: Array) -> Array:
        """How far each row lies into its cycle, from 0 to below 1."""
        if not self.cycle:
            return rows % self.period / self.period
        clock = wall_clock(times)
        assert clock is not None
        if not self.has_places:
            return np.asarray((clock.day_of_year - 1) / (365 + clock.is_leap_year))
        return np.searchsorted(self.slots, self._slot(clock)) % self.count / self.count

    def places(self, times: pd.Index | None, rows: Array) -> Array:
        """The place of each row in its cycle, from 0."""
        return (self.phase(times, rows) * self.count + 1e-6).astype(int)


def _usual_rows(seconds: Array, step: float, days: int) -> int:
    """The commonest number of rows in so many days, or 0 if the times are shorter."""
    starts = np.arange(0, len(seconds), len(seconds) // 1000 + 1)
    ends = np.searchsorted(seconds, seconds[starts] + days * _DAY - step / 2)
    counts = (ends - starts)[ends < len(seconds)]
    return int(np.bincount(counts).argmax()) if len(counts) else 0


def clock_seasons(times: pd.Index | None) -> list[Season]:
    """The cycles that rows at these times follow, the shortest first."""
    clock = wall_clock(times)
    if clock is None or len(clock) < 3:
        return []
    seconds = np.sort(np.asarray((clock - clock[0]).total_seconds()))
    step = float(np.median(np.diff(seconds)))
    days = step / _DAY
    if 0 < days < 0.9:
        cycles = {"day": _usual_rows(seconds, step, 1), "week": _usual_rows(seconds, step, 7)}
    elif 0.9 <= days < 1.1:
        step = _DAY
        cycles = {"week": _usual_rows(seconds, step, 7), "year": _usual_rows(seconds, step, 365)}
    elif 6.5 < days < 7.5:
        cycles = {"year": 52}
    elif 28 <= days <= 31:
        cycles = {"year": 12}
    elif 89 <= days <= 93:
        cycles = {"year": 4}
    else:
        return []
    seasons = [Season(period, cycle, step) for cycle, period in cycles.items() if period > 1]
    return [
        replace(each, slots=tuple(np.unique(each._slot(clock)).tolist()))
        if each.has_places
        else each
        for each in seasons
    ]
