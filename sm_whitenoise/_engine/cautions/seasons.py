"""The seasonal lags: which they are, and a warning for the tests that stop short of one."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..._input import Sample
from ..._input.seasons import CYCLES, Season
from ..._kernels.arrays.sizes import LONG_ROWS
from ..._kernels.features.outliers import clipped_scores
from ..._util.levels import CLEAR
from ..._util.remarks import NOTHING, Remarks, doubt, note
from ..._util.typing import Array

_STANDS_OUT = 0.9  # the lag before a season has at most this share of its correlation


def seasonal_lags(sample: Sample, periods: Sequence[int] | None = None) -> dict[Season, int]:
    """The lag to test for each season that the sample is long enough for."""
    order, lags = sample.design.order if sample.design else 0, {}
    for season in sample.time.seasons(periods):
        # A VAR that holds the lag has fitted it, so the next season is the one to test.
        lag = season.period * (order // season.period + 1)
        if sample.nobs >= max(CYCLES * lag, sample.regressors + lag + 4):
            lags[season] = lag
    return lags


def seasons_note(lags: dict[Season, int], periods: Sequence[int] | None) -> Remarks:
    """Which seasons were tested, where they came from, and which of the user's were not."""
    remarks = NOTHING
    for season, lag in lags.items():
        if periods is not None:
            origin = ""
        elif season.cycle:
            origin = f" Its period, {season}, was read from the dates."
        else:
            origin = " Its period is the model's own."
        remarks += note(f"Also tested the seasonal lag {lag}.{origin}")
    for period in sorted({*(periods or ())} - {1, *(season.period for season in lags)}):
        remarks += note(f"The season of period {period} was not tested: the sample is too short.")
    return remarks


def _own_ratios(values: Array, lag: int) -> Array:
    """The size of each series' self-normalised autocorrelation, and then of their sum."""
    terms = values[lag:] * values[:-lag]
    terms = np.column_stack([terms, terms.sum(axis=1)])
    return np.abs(terms.sum(axis=0)) / (np.linalg.norm(terms, axis=0) + 1e-300)


def if_season_missed(sample: Sample, nlags: int) -> Remarks:
    """Warn if a season beyond the lags is plainly autocorrelated, in one series or in all."""
    lags = [lag for lag in seasonal_lags(sample).values() if lag > nlags]
    if not lags:
        return NOTHING
    values = clipped_scores(sample.values[-max(LONG_ROWS, CYCLES * max(lags)) :])
    for lag in lags:
        # A persistent series is autocorrelated at every lag, which is no season.
        at_lag, before = _own_ratios(values, lag), _own_ratios(values, lag - 1)
        best = at_lag.argmax()
        plain = len(at_lag) * special.ndtr(-at_lag[best]) <= CLEAR
        if plain and before[best] <= _STANDS_OUT * at_lag[best]:
            return doubt(
                f"The seasonal lag {lag} is plainly autocorrelated, and this test stops at lag "
                f"{nlags}. Use nlags={lag} or more, or adaptive_test with its default lags, which "
                "tests the season."
            )
    return NOTHING
