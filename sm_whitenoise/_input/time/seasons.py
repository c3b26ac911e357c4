"""Find the seasonal cycles that dates imply, and the position of each observation in them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from .calendar import wall_clock

# The fewest full cycles in which a season is tested. With fewer, over a third of the observations
# have no seasonal lag.
MIN_SEASONAL_CYCLES = 3
USUAL_PERIODS = (4, 5, 7, 12, 24)  # the seasonal periods to try if the data do not imply any
_DAY = 86_400  # seconds


@dataclass(frozen=True)
class Season:
    """A seasonal cycle, which follows the calendar or else a fixed count of observations."""

    period: int  # the usual number of observations in one cycle
    cycle: str = ""  # "day", "week" or "year", or "" for a fixed count of observations
    step: float = 0.0  # the usual number of seconds between observations
    slots: tuple[int, ...] = ()  # the values of `_slot` that occur in the data, in order

    def __str__(self) -> str:
        return f"the {self.cycle}" if self.cycle else f"{self.period} periods"

    def _slot(self, times: pd.DatetimeIndex) -> Array:
        """Return the quarter, month, weekday or intraday interval of each time, counted from 0."""
        if self.step >= _DAY and (times != times.normalize()).any():
            # Local midnights in UTC fall on both sides of midnight as the clocks change. Moving
            # the first observation to noon keeps each of them on one side.
            times = times + (pd.Timedelta(hours=12) - (times[0] - times[0].normalize()))
        if self.cycle == "year":
            return np.asarray((times.month - 1) * self.period // 12)
        if self.step >= _DAY:
            return np.asarray(times.day_of_week)
        seconds = (times - times.normalize()).total_seconds()
        if self.cycle == "week":
            seconds = seconds + _DAY * times.day_of_week
        # A timestamp that is up to a quarter of a step early stays in its slot.
        return np.asarray(seconds / self.step + 0.25).astype(int)

    @property
    def count(self) -> int:
        """Return the number of distinct positions in a cycle."""
        return len(self.slots) or self.period

    @property
    def has_fixed_positions(self) -> bool:
        """Return whether every cycle has the same positions. A year of days or weeks does not."""
        return self.cycle != "year" or self.period <= 12

    def phase(self, times: pd.Index | None, rows: Array) -> Array:
        """Return the fraction of its cycle, in [0, 1), that has passed at each observation.

        A calendar cycle uses the `times`, and any other cycle uses the row numbers `rows`.
        """
        if not self.cycle:
            return rows % self.period / self.period
        clock = wall_clock(times)
        assert clock is not None
        if not self.has_fixed_positions:
            return np.asarray((clock.day_of_year - 1) / (365 + clock.is_leap_year))
        return np.searchsorted(self.slots, self._slot(clock)) % self.count / self.count

    def places(self, times: pd.Index | None, rows: Array) -> Array:
        """Return the position of each observation in its cycle, from 0 to `count` - 1."""
        return (self.phase(times, rows) * self.count + 1e-6).astype(int)


def _usual_observation_count(seconds: Array, step: float, days: int) -> int:
    """Return the commonest number of observations in `days` days, or 0 if the span is shorter.

    `seconds` holds the sorted times, and `step` is the usual number of seconds between them.
    """
    starts = np.arange(0, len(seconds), len(seconds) // 1000 + 1)
    ends = np.searchsorted(seconds, seconds[starts] + days * _DAY - step / 2)
    counts = (ends - starts)[ends < len(seconds)]
    return int(np.bincount(counts).argmax()) if len(counts) else 0


def calendar_seasons(times: pd.Index | None) -> list[Season]:
    """Return the daily, weekly and yearly cycles that the times imply, the shortest first.

    The list is empty unless the dates are intraday, daily, weekly, monthly or quarterly.
    """
    clock = wall_clock(times)
    if clock is None or len(clock) < 3:
        return []
    seconds = np.sort(np.asarray((clock - clock[0]).total_seconds()))
    step = float(np.median(np.diff(seconds)))
    days = step / _DAY
    if 0 < days < 1.1:
        lengths = {"day": 1, "week": 7}
        if days >= 0.9:
            step = _DAY
            lengths = {"week": 7, "year": 365}
        cycles = {x: _usual_observation_count(seconds, step, lengths[x]) for x in lengths}
    elif 6.5 < days < 7.5:
        cycles = {"year": 52}
    elif days == 28 and np.ptp(np.diff(seconds)) < _DAY:
        cycles = {"year": 13}
    elif 29 <= days <= 93 and np.ptp(np.diff(seconds)) < _DAY / 2:
        return []  # Equal steps drift through the months and the quarters.
    elif 28 <= days <= 31:
        cycles = {"year": 12}
    elif 89 <= days <= 93:
        cycles = {"year": 4}
    else:
        return []
    seasons = [Season(period, cycle, step) for cycle, period in cycles.items() if period > 1]
    for i, season in enumerate(seasons):
        if season.has_fixed_positions:
            seasons[i] = replace(season, slots=tuple(np.unique(season._slot(clock)).tolist()))
    return seasons
