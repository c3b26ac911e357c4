"""Warnings for the tests that do not hold their level on every input.

The thresholds are rules of thumb. A lower one warns of more false rejections, and warns
needlessly more often. `families.py defaults` counts the false rejections that get no warning.

Remarks on a table that may hold the residuals of a fit which was not passed.

The seasonal lags: which they are, and a warning for the tests that stop short of one.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .._input.prepared import is_centred
from .._input.sample import Sample
from .._input.time.seasons import CYCLES, Season
from .._regression.autocorrelation import autocorrelation_z
from .._regression.design import SMALL_LEVERAGE
from .._regression.outliers import clipped_scores
from .._util.arrays import (
    LONG_ROWS,
    SHAPE_ROWS,
    Array,
    centred_ranks,
    standard_scores,
    unit_peak,
)
from .._util.messages import CLEAR, NOTHING, UNLIKELY, Remarks, doubt, note

_BETTER = "adaptive_test or spatial_sign_test"
TOLERATED_SHIFT = 0.25  # in standard deviations of the null law: 5% becomes about 8%
_SKEWED = 0.015  # about 56% of the values on one side of the mean
_STANDS_OUT = 0.9  # the lag before a season has at most this share of its correlation
_VOLATILITY_LAGS = 5


def caution(applies: bool, reason: str, better: str = _BETTER) -> Remarks:
    text = f"{reason}, so this test may not hold its level. Use {better}."
    return doubt(text) if applies else NOTHING


def if_clustered(sample: Sample, better: str = _BETTER) -> Remarks:
    clustered = 2 * special.ndtr(-volatility_score(sample.values)) < UNLIKELY  # the larger of two
    return caution(clustered, "Volatility changes over time in these data", better)


def if_skewed(sample: Sample, better: str) -> Remarks:
    values = unit_peak(
        np.nan_to_num(sample.values[-SHAPE_ROWS:] - np.nanmean(sample.values, axis=0))
    )
    counts = np.maximum(np.count_nonzero(values, axis=0), 1)
    # Unlike the third moment, the share of values above the mean ignores heavy tails.
    excess = (np.sign(values).sum(axis=0) / counts) ** 2 - 1 / counts
    skewed = values.shape[1] > 1 and excess.mean() > _SKEWED + 2 / np.median(counts)
    return caution(skewed, "These series are skewed", better)


def if_many_regressors(sample: Sample, better: str = _BETTER) -> Remarks:
    reason = f"{sample.regressors:.0f} least-squares regressors distort {sample.nobs} rows"
    return caution(sample.regressors > SMALL_LEVERAGE * sample.nobs, reason, better)


def if_estimated(sample: Sample, better: str) -> Remarks:
    """For a test that takes residuals for data."""
    if sample.lag_parameters:
        return caution(True, "The estimation of the model is not allowed for", better)
    return if_many_regressors(sample, better)


def warn_of_uncounted_lags(sample: Sample) -> Remarks:
    """Warn if the regressors hold lags that a portmanteau test's degrees of freedom ignore."""
    if sample.dynamic_parameters or not sample.lagged_regressors:
        return NOTHING
    order = -(-sample.lagged_regressors // len(sample.names) ** 2)
    return doubt(
        "The regressors hold lags of the outcome, but the degrees of freedom of the portmanteau "
        f"test do not count them, so it rejects too seldom. Pass model_df={order}."
    )


def if_signs_mislead(reason: str) -> Remarks:
    text = f"{reason} Use adaptive_test, which then tests the correlation itself."
    return doubt(text) if reason else NOTHING


def if_residuals(sample: Sample, lags: list[int], rejected: bool) -> Remarks:
    """The sign is that every column has mean 0."""
    if sample.model or sample.lag_parameters or not is_centred(sample.outcome):
        return NOTHING
    if not rejected and sample.taken_out:
        return NOTHING
    if not rejected:
        return note(
            "Every series has mean 0, as residuals do. If these are residuals, pass the fit itself "
            "and not fit.resid: a test that does not know the model misses more of its faults."
        )
    if _is_clearly_positive(sample, lags):
        return NOTHING
    known = "else" if sample.taken_out else "but a mean"
    return doubt(
        "Every series has mean 0, as residuals do, and estimation alone can make those look "
        f"autocorrelated. If anything {known} was taken out, pass the fit itself (a PCA is one), "
        "or the raw data with the regressors as exog. If not, the rejection stands."
    )


def _is_clearly_positive(sample: Sample, lags: list[int]) -> bool:
    """Whether the own autocorrelations are, which estimation does not cause."""
    values = clipped_scores(sample.values[-LONG_ROWS:])
    return any(autocorrelation_z(values, lag)[-1] > -special.ndtri(CLEAR / 2) for lag in lags)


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


def if_season_missed(sample: Sample, nlags: int) -> Remarks:
    """Warn if a season beyond the lags is plainly autocorrelated, in one series or in all."""
    lags = [lag for lag in seasonal_lags(sample).values() if lag > nlags]
    if not lags:
        return NOTHING
    values = clipped_scores(sample.values[-max(LONG_ROWS, CYCLES * max(lags)) :])
    for lag in lags:
        # A persistent series is autocorrelated at every lag, which is no season.
        at_lag, before = (np.abs(autocorrelation_z(values, h)) for h in (lag, lag - 1))
        best = at_lag.argmax()
        plain = len(at_lag) * special.ndtr(-at_lag[best]) <= CLEAR
        if plain and before[best] <= _STANDS_OUT * at_lag[best]:
            return doubt(
                f"The seasonal lag {lag} is plainly autocorrelated, and this test stops at lag "
                f"{nlags}. Use nlags={lag} or more, or adaptive_test with its default lags, which "
                "tests the season."
            )
    return NOTHING


def volatility_score(values: Array) -> float:
    """A z for volatility clustering, in each series or in all together, over five lags."""
    ranks = centred_ranks(values[-SHAPE_ROWS:]) ** 2
    ranks = ranks[:, np.ptp(ranks, axis=0) > 0]
    common = ranks.sum(axis=1, keepdims=True)
    if len(ranks) < 12 or not np.ptp(common):
        return 0.0
    scores = []
    for size in (standard_scores(ranks), standard_scores(common)):
        terms = np.concatenate(
            [np.einsum("ij,ij->i", size[h:], size[:-h]) for h in range(1, _VOLATILITY_LAGS + 1)]
        )
        scores.append(terms.sum() / (np.linalg.norm(terms) + 1e-300))
    return float(max(scores))
