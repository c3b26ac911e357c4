"""Work with date indexes: find skipped dates, reconcile time zones, and infer further labels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, Remarks, doubt, format_count, note


def as_timestamps(times: pd.Index) -> pd.Index:
    """Return a PeriodIndex as timestamps, and any other index unchanged."""
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times


def wall_clock(times: pd.Index | None) -> pd.DatetimeIndex | None:
    """Return the local times without their time zone, or None if the index holds no dates."""
    times = as_timestamps(times)
    return times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else None


def note_on_skipped_dates(times: pd.Index) -> Remarks:
    """Return a note if the dates skip periods, other than nights, weekends and holidays."""
    times = as_timestamps(times)
    if not (isinstance(times, pd.DatetimeIndex) and times.is_monotonic_increasing):
        return NO_REMARKS
    days = np.asarray((times[1:] - times[:-1]) / pd.Timedelta(days=1))
    usual_step = np.median(days)
    every_day = usual_step == 1 and np.mean(times.day_of_week > 4) > 0.2
    intraday = usual_step < 0.9 and np.mean(days == usual_step) > 0.5
    jumps = np.flatnonzero(days > max(1.5 * usual_step, 0.0 if every_day or intraday else 7.0))
    if intraday and len(jumps):
        # Nights and weekends are recognised because they keep ending at the same time of day.
        _, group, counts = np.unique(times[jumps + 1].time, return_inverse=True, return_counts=True)
        jumps = jumps[(counts[group] < max(2, counts.max() / 3)) | (days[jumps] > 7)]
    if not len(jumps):
        return NO_REMARKS
    return note(
        f"The dates jump {format_count(len(jumps), 'time')}, first after {times[jumps[0]].date()}. "
        "Lags count rows: to keep a gap, put in its rows as NaN with asfreq or reindex."
    )


def comparable_indexes(indexes: Sequence[pd.Index]) -> tuple[list[pd.Index], Remarks]:
    """Return the indexes in forms that can be matched, and any remark on their time zones.

    If only some have a time zone, the others are read in the first such zone, or in UTC if that
    reading matches none of the times.
    """
    if len({str(index.dtype) for index in indexes}) == 1:
        return list(indexes), NO_REMARKS
    indexes = [as_timestamps(index) for index in indexes]
    aware = [index for index in indexes if getattr(index, "tz", None)]
    naive = [x for x in indexes if isinstance(x, pd.DatetimeIndex) and x.tz is None]
    if not aware:
        return indexes, NO_REMARKS
    zone = "UTC" if naive and not aware[0].tz_localize(None).isin(naive[0]).any() else aware[0].tz
    indexes = [x.tz_convert(zone) if getattr(x, "tz", None) else x for x in indexes]
    if not naive:
        return indexes, NO_REMARKS
    text = f"Some times have a zone and some have none. The latter were read in the zone {zone}."
    indexes = [x.tz_localize(None) if getattr(x, "tz", None) else x for x in indexes]
    if all(x.dropna().is_normalized for x in indexes if isinstance(x, pd.DatetimeIndex)):
        return indexes, note(text)
    return indexes, doubt(f"{text} Set their zone with tz_localize.")


def fill_in_labels(labels: pd.Index, positions: Array, count: int) -> pd.Index:
    """Return an index of length `count` that has `labels` at the given `positions`.

    The other labels follow the frequency of the dates, if there is one. Otherwise they are
    interpolated linearly, or repeat the previous label where no interpolation is possible.
    """
    if len(positions) == count:
        return labels
    rows = np.arange(count)
    if isinstance(labels, pd.DatetimeIndex):
        runs = np.split(rows[: len(positions)], np.flatnonzero(np.diff(positions) > 1) + 1)
        # `pd.infer_freq` would do the same, but some versions of pandas warn of a change in it.
        if (step := pd.DatetimeIndex(labels[max(runs, key=len)], freq="infer").freq) is not None:
            start = labels[0] - int(positions[0]) * step
            regular = pd.date_range(start, periods=count, freq=step, name=labels.name)
            if (regular[positions] == labels).all():
                return regular
    previous = np.maximum(np.searchsorted(positions, rows, side="right") - 1, 0)
    numbers = pd.Index(labels.asi8) if isinstance(labels, pd.PeriodIndex) else labels
    if len(positions) < 2 or numbers.dtype.kind not in "fiuMm":
        return labels[previous]
    first = np.minimum(previous, len(positions) - 2)
    fractions = (rows - positions[previous]) / np.diff(positions)[first]
    offsets = np.asarray(numbers[first + 1] - numbers[first]) * fractions
    if numbers.dtype.kind in "iu":
        offsets = offsets.round().astype(int)
    return labels[previous] + offsets


def with_frequency(index: pd.Index) -> pd.Index:
    """Return the index with a frequency, if one fits. statsmodels needs one to forecast."""
    if index.dtype.kind in "iu" and len(index) and (np.diff(index) == 1).all():
        return pd.RangeIndex(index[0], index[-1] + 1, name=index.name)
    if not isinstance(index, pd.DatetimeIndex) or index.freq is not None:
        return index
    index = pd.DatetimeIndex(index, freq="infer")
    steps = np.diff(index.tz_localize(None).to_numpy()) / np.timedelta64(1, "D")
    if index.freq is not None or (steps < 1).any() or (steps % 1).any() or np.median(steps) > 1:
        return index
    # Daily data that skip some dates are treated as business days with holidays.
    days = index.tz_localize(None).normalize()
    weekmask = [int(day in days.day_of_week) for day in range(7)]
    holidays = pd.date_range(days[0], days[-1]).difference(days)
    calendar = np.busdaycalendar(weekmask, holidays.to_numpy("datetime64[D]"))
    return pd.DatetimeIndex(index, freq=pd.offsets.CustomBusinessDay(calendar=calendar))


def future_labels(index: pd.Index, steps: int) -> pd.Index:
    """Return the next `steps` labels after the index, or the next positions if it implies none."""
    if isinstance(index, pd.PeriodIndex):
        return future_labels(index.to_timestamp(), steps).to_period(index.freq)
    index = with_frequency(index)
    if isinstance(index, pd.RangeIndex):
        return pd.RangeIndex(1, steps + 1) * index.step + index[-1]
    if not isinstance(index, pd.DatetimeIndex):
        return pd.RangeIndex(len(index), len(index) + steps)
    if index.freq is not None:
        return pd.date_range(index[-1], periods=steps + 1, freq=index.freq, name=index.name)[1:]
    step = abs((index[1:] - index[:-1]).median())
    if step >= pd.Timedelta(days=28):
        months = pd.DateOffset(months=round(step / pd.Timedelta(days=30.4)))
        return pd.DatetimeIndex([index[-1] + i * months for i in range(1, steps + 1)])
    week = pd.Timedelta(days=7)
    if step > pd.Timedelta(days=1) or index[-1] - index[0] < week:
        return pd.date_range(index[-1], periods=steps + 1, freq=step)[1:]
    # Daily and intraday data may follow opening hours, so each future week has those combinations
    # of weekday and time of day that occur in the index.
    clock = index.tz_localize(None)
    slots = (((clock - clock[-1]).round(step) - step) % week + step).unique().sort_values()
    ahead = np.arange(steps)
    later = clock[-1] + slots[ahead % len(slots)] + week * (ahead // len(slots))
    return later.tz_localize(index.tz, np.zeros(steps, dtype=bool), "shift_forward")
