"""Notes on data that can be tested, but may not be what the user meant."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ..._kernels.columns import unit_peak
from ..._util.typing import Array
from ..sample import chosen, counted, listing

_MISSING_CODES = (-99.99, -999.0, -9999.0)
_LEVEL_ROWS = 100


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
        f"These columns look like price levels, not returns: "
        f"{listing(chosen(names, slow))}. To test returns, pass "
        "prices.pct_change() or np.log(prices).diff()."
    ]


def code_doubts(lowest: Array, names: Sequence[Hashable]) -> list[str]:
    coded = np.isin(lowest, _MISSING_CODES)
    if not coded.any():
        return []
    return [
        f"The value {lowest[coded][0]:g} in {listing(chosen(names, coded))} looks like a "
        "code for missing data, and was tested as a number. If so, replace it with NaN."
    ]


def calendar_notes(time: pd.Index | None) -> list[str]:
    """Say if a regular calendar has holes. Weekends and holidays are none."""
    if isinstance(time, pd.PeriodIndex):
        time = time.to_timestamp()
    if not isinstance(time, pd.DatetimeIndex):
        return []
    days = np.asarray((time[1:] - time[:-1]) / pd.Timedelta(days=1))
    usual = np.median(days)
    jumps = np.flatnonzero(days > max(1.5 * usual, 7.0))
    if not len(jumps):
        return []
    return [
        f"The dates jump {counted(len(jumps), 'time')}, first after {time[jumps[0]].date()}. "
        "Lags count rows: to keep a gap, put in its rows as NaN with asfreq or reindex."
    ]
