"""Notes on data that can be tested, but may not be what the user meant."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ..._kernels.columns import unit_peak
from ..._util.typing import Array
from ..sample import chosen, counted, listing

_MISSING_CODES = (-99.99, -999.0, -9999.0)
_LEVEL_ROWS = 100
LEVELS = "These columns look like price levels, not returns"
_SEARCHED_COLUMNS = 200  # in rounded data every column is a suspect, and each takes a sort


def level_notes(values: Array, names: Sequence[Hashable], has_gaps: bool) -> list[str]:
    """Prices move far less from row to row than they stray from their mean."""
    if len(values) < 20:
        return []
    if has_gaps:  # the latest values of each column, wherever they stand
        order = np.argsort(np.isfinite(values), axis=0, kind="stable")[-_LEVEL_ROWS:]
        recent = np.take_along_axis(values, order, axis=0)
        recent = np.where(np.isnan(recent), recent[-1], recent)
    else:
        recent = values[-_LEVEL_ROWS:]
    recent = unit_peak(recent)
    steps = np.diff(recent, axis=0)
    recent -= recent.mean(axis=0)
    slow = np.einsum("ij,ij->j", steps, steps) < 0.4 * np.einsum("ij,ij->j", recent, recent)
    if not slow.any():
        return []
    return [
        f"{LEVELS}: "
        f"{listing(chosen(names, slow))}. To test returns, pass "
        "prices.pct_change() or np.log(prices).diff()."
    ]


def _is_code(value: float, column: Array, repeated: bool) -> bool:
    """Whether a column's most extreme value stands apart, and repeats or is all nines."""
    rest = column[np.isfinite(column) & (column != value)]
    if len(rest) < 5:
        return False
    low, high = np.quantile(rest, [0.25, 0.75])
    gap = np.abs(rest - value).min() / max(high - low, 1e-300)
    if _all_nines(value):
        return bool(gap > 1.5 and high > low)
    # Counts and coarsely rounded values repeat at their extremes too.
    return bool(repeated and gap > 4 and len(np.unique(rest)) > min(len(rest) / 2, 50))


def _all_nines(values: Array | float) -> Array:
    """99, 999, 99.99 and the like, in any decimal unit."""
    size = np.abs(np.where(np.isfinite(values) & (values != 0), values, 1.0))
    lack = 1 - 10 ** (np.log10(size) % 1 - 1)
    return np.isclose(lack[..., None], 10.0 ** -np.arange(2, 7), 0, 2e-7).any(axis=-1)


def code_doubts(values: Array, names: Sequence[Hashable]) -> list[str]:
    """Warn of likely codes for missing data, whatever they were multiplied by."""
    for extreme in (np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)):
        repeated = np.count_nonzero(values == extreme, axis=0) >= 3
        coded = np.isin(extreme, _MISSING_CODES)
        for j in np.flatnonzero((repeated | _all_nines(extreme)) & ~coded)[:_SEARCHED_COLUMNS]:
            coded[j] = _is_code(extreme[j], values[:, j], repeated[j])
        if coded.any():
            value = extreme[coded][0]
            return [
                f"The value {value:g} in {listing(chosen(names, coded))} looks like a code for "
                "missing data, and was tested as a number. If so, replace it with NaN: "
                f"data.mask(np.isclose(data, {value:g}))."
            ]
    return []


def calendar_notes(time: pd.Index | None) -> list[str]:
    """Say if a regular calendar has holes. Nights, weekends and holidays are none."""
    if isinstance(time, pd.PeriodIndex):
        time = time.to_timestamp()
    if not isinstance(time, pd.DatetimeIndex):
        return []
    days = np.asarray((time[1:] - time[:-1]) / pd.Timedelta(days=1))
    usual = np.median(days)
    every_day = usual == 1 and np.mean(time.day_of_week > 4) > 0.2
    regular = usual < 0.9 and np.mean(days == usual) > 0.5
    jumps = np.flatnonzero(days > max(1.5 * usual, 0.0 if every_day or regular else 7.0))
    if regular and len(jumps):  # nights and weekends end at the same hour again and again
        _, group, counts = np.unique(time[jumps + 1].time, return_inverse=True, return_counts=True)
        jumps = jumps[(counts[group] < max(2, counts.max() / 3)) | (days[jumps] > 7)]
    if not len(jumps):
        return []
    return [
        f"The dates jump {counted(len(jumps), 'time')}, first after {time[jumps[0]].date()}. "
        "Lags count rows: to keep a gap, put in its rows as NaN with asfreq or reindex."
    ]


def bar_doubts(names: Sequence[Hashable]) -> list[str]:
    """The open, high, low and close of one price predict each other by construction."""
    words = set(re.findall("[a-z]+", " ".join(map(str, names)).lower()))
    if "close" not in words or len(words & {"open", "high", "low"}) < 2:
        return []
    return [
        "The columns look like the open, high, low and close of one price. Each close leads the "
        "next open, even in a random walk. Test the returns of the close alone: data['Close']."
    ]


def total_doubts(values: Array) -> list[str]:
    last = values[-1]
    if not np.isfinite(last[0]) or abs(np.nansum(values[:-1, 0]) - last[0]) > 1e-3 * abs(last[0]):
        return []
    # Counts and rounded values could add up by chance, but not in a long table's every column.
    if len(np.unique(values)) < 20 or not np.allclose(
        np.nansum(values[:-1], axis=0), last, 1e-3 if len(last) > 1 else 1e-9, 0
    ):
        return []
    return [
        "The last row is the total of the others. If it is no observation, pass data.iloc[:-1]."
    ]


def rare_event_doubts(values: Array, names: Sequence[Hashable]) -> list[str]:
    """A column that mostly sits at its least or greatest value has no symmetric noise."""
    some = values[:: len(values) // _LEVEL_ROWS + 1]
    at_ends = [some == extreme.reduce(some, axis=0) for extreme in (np.fmin, np.fmax)]
    rare = np.max([each.sum(axis=0) for each in at_ends], axis=0) > 0.8 * np.isfinite(some).sum(
        axis=0
    )
    if not rare.any():
        return []
    return [
        f"Over 80% of {listing(chosen(names, rare))} is one extreme value, as for a rare event. "
        "The tests do not hold their level then. Drop it, or add it up over longer periods."
    ]
