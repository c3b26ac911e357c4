"""What dates tell: their holes, their zones, and the dates between them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..._util.messages import NOTHING, Remarks, counted, doubt, note


def _stamps(times: pd.Index) -> pd.Index:
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times


def wall_clock(times: pd.Index | None) -> pd.DatetimeIndex | None:
    """The local time of each row, if the rows have dates."""
    times = _stamps(times)
    return times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else None


def if_holes(times: pd.Index) -> Remarks:
    """Say if a regular calendar has holes. Nights, weekends and holidays are none."""
    times = _stamps(times)
    if not (isinstance(times, pd.DatetimeIndex) and times.is_monotonic_increasing):
        return NOTHING
    days = np.asarray((times[1:] - times[:-1]) / pd.Timedelta(days=1))
    usual = np.median(days)
    every_day = usual == 1 and np.mean(times.day_of_week > 4) > 0.2
    regular = usual < 0.9 and np.mean(days == usual) > 0.5
    jumps = np.flatnonzero(days > max(1.5 * usual, 0.0 if every_day or regular else 7.0))
    if regular and len(jumps):  # nights and weekends end at the same hour again and again
        _, group, counts = np.unique(times[jumps + 1].time, return_inverse=True, return_counts=True)
        jumps = jumps[(counts[group] < max(2, counts.max() / 3)) | (days[jumps] > 7)]
    if not len(jumps):
        return NOTHING
    return note(
        f"The dates jump {counted(len(jumps), 'time')}, first after {times[jumps[0]].date()}. "
        "Lags count rows: to keep a gap, put in its rows as NaN with asfreq or reindex."
    )


def comparable(indexes: Sequence[pd.Index]) -> tuple[list[pd.Index], Remarks]:
    """Labels in forms that match each other. Times with no zone are read on the others' clock."""
    if len({str(index.dtype) for index in indexes}) == 1:
        return list(indexes), NOTHING
    indexes = [_stamps(index) for index in indexes]
    zoned = [index for index in indexes if getattr(index, "tz", None)]
    plain = [x for x in indexes if isinstance(x, pd.DatetimeIndex) and x.tz is None]
    if not zoned:
        return indexes, NOTHING
    zone = zoned[0].tz
    if not plain:
        return [x.tz_convert(zone) if getattr(x, "tz", None) else x for x in indexes], NOTHING
    if not zoned[0].tz_localize(None).isin(plain[0]).any():
        zone = "UTC"
    text = f"Some times have a zone and some have none. Those were read in the zone {zone}."
    indexes = [
        x.tz_convert(zone).tz_localize(None) if getattr(x, "tz", None) else x for x in indexes
    ]
    if all(x.dropna().is_normalized for x in indexes if isinstance(x, pd.DatetimeIndex)):
        return indexes, note(text)
    return indexes, doubt(f"{text} Give them their own with tz_localize.")


def filled(labels: pd.Index, places: Array, count: int) -> pd.Index:
    """`count` labels, with these at `places`. The others follow the calendar, or lie between."""
    if len(places) == count:
        return labels
    rows = np.arange(count)
    if isinstance(labels, pd.DatetimeIndex):
        run = max(np.split(rows[: len(places)], np.flatnonzero(np.diff(places) > 1) + 1), key=len)
        if len(run) > 2 and (step := pd.infer_freq(labels[run])):
            start = labels[0] - int(places[0]) * pd.tseries.frequencies.to_offset(step)
            whole = pd.date_range(start, periods=count, freq=step, name=labels.name)
            if (whole[places] == labels).all():
                return whole
    nearest = np.maximum(np.searchsorted(places, rows, side="right") - 1, 0)
    if len(places) < 2 or not (labels.dtype.kind in "fiuMm" or isinstance(labels, pd.PeriodIndex)):
        return labels[nearest]
    first, periods = np.minimum(nearest, len(places) - 2), isinstance(labels, pd.PeriodIndex)
    numbers = pd.Index(labels.asi8) if periods else labels
    shares = (rows - places[nearest]) / np.diff(places)[first]
    moves = np.asarray(numbers[first + 1] - numbers[first]) * shares
    return labels[nearest] + (moves.round().astype(int) if numbers.dtype.kind in "iu" else moves)


def with_frequency(index: pd.Index) -> pd.Index:
    """The same labels with a frequency, if they have one. statsmodels needs it to forecast."""
    if index.dtype.kind in "iu" and len(index) and (np.diff(index) == 1).all():
        return pd.RangeIndex(index[0], index[-1] + 1, name=index.name)
    if not isinstance(index, pd.DatetimeIndex) or index.freq is not None:
        return index
    index = pd.DatetimeIndex(index, freq="infer")
    steps = np.diff(index.tz_localize(None).to_numpy()) / np.timedelta64(1, "D")
    if index.freq is not None or (steps < 1).any() or (steps % 1).any() or np.median(steps) > 1:
        return index
    # Days with holes are business days with holidays.
    days = index.tz_localize(None).normalize()
    working = [int(day in days.day_of_week) for day in range(7)]
    holidays = pd.date_range(days[0], days[-1]).difference(days)
    calendar = np.busdaycalendar(working, holidays.to_numpy("datetime64[D]"))
    return pd.DatetimeIndex(index, freq=pd.offsets.CustomBusinessDay(calendar=calendar))


def continued(index: pd.Index, steps: int) -> pd.Index:
    """The next labels. Where the index implies none, they are the next positions."""
    if isinstance(index, pd.PeriodIndex):
        return continued(index.to_timestamp(), steps).to_period(index.freq)
    index = with_frequency(index)
    if isinstance(index, pd.RangeIndex):
        return pd.RangeIndex(
            index[-1] + index.step, index[-1] + (steps + 1) * index.step, index.step
        )
    if not isinstance(index, pd.DatetimeIndex):
        return pd.RangeIndex(len(index), len(index) + steps)
    if index.freq is not None:
        return pd.date_range(index[-1], periods=steps + 1, freq=index.freq, name=index.name)[1:]
    step = abs((index[1:] - index[:-1]).median())
    if step >= pd.Timedelta(days=28):
        months = pd.DateOffset(months=round(step / pd.Timedelta(days=30.4)))
        return pd.DatetimeIndex([index[-1] + i * months for i in range(1, steps + 1)])
    if step >= pd.Timedelta(days=1) or index[-1] - index[0] < pd.Timedelta(days=7):
        return pd.date_range(index[-1], periods=steps + 1, freq=step)[1:]
    # Opening hours: each later week has the slots that the weeks so far had.
    clock, week = index.tz_localize(None), pd.Timedelta(days=7)
    slots = ((clock - clock[-1]).round(step) - step) % week + step
    slots = slots.unique().sort_values()
    ahead = np.arange(steps)
    later = clock[-1] + slots[ahead % len(slots)] + week * (ahead // len(slots))
    return later.tz_localize(index.tz, np.zeros(steps, dtype=bool), "shift_forward")
