"""Build the notes and warnings that tell when a test may be unreliable on its input.

They cover size distortions of the less robust tests, residuals that were passed without their fit,
and seasonal autocorrelation beyond the tested lags. The seasonal lags are chosen here too.

The thresholds are rules of thumb. A lower one catches more false rejections, but also warns
needlessly more often. The benchmark `families.py defaults` counts the false rejections that get no
warning.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .._input.prepared import is_centred
from .._input.sample import Sample
from .._input.time.seasons import MIN_SEASONAL_CYCLES, Season
from .._regression.autocorrelation import autocorrelation_z, volatility_clustering_z
from .._regression.design import SMALL_LEVERAGE
from .._regression.outliers import winsorised_scores
from .._util.arrays import NOBS_FOR_CORRELATION, NOBS_FOR_DISTRIBUTION
from .._util.messages import LENIENT_ALPHA, NO_REMARKS, STRICT_ALPHA, Kind, Remarks, doubt, note

_ROBUST_ALTERNATIVES = "adaptive_test or spatial_sign_test"
# The largest bias of a statistic that gets no warning, in standard deviations of its null
# distribution. A bias of this magnitude raises a size of 5% to about 8%.
TOLERATED_SHIFT = 0.25
# The squared mean of the signs of centred values above which series count as skewed. It
# corresponds to about 56% of the values on one side of the mean.
_SIGN_IMBALANCE_LIMIT = 0.015
# A seasonal lag stands out if the z of the preceding lag is at most this fraction of its own.
_SEASONAL_PEAK_RATIO = 0.9


def warn_of_size_distortion(
    applies: bool, reason: str, better: str = _ROBUST_ALTERNATIVES
) -> Remarks:
    """Return a warning of size distortion if `applies`, which recommends the test `better`."""
    text = f"{reason}, so this test may not have the correct size. Use {better}."
    return doubt(text) if applies else NO_REMARKS


def warn_of_arch_effects(sample: Sample, better: str = _ROBUST_ALTERNATIVES) -> Remarks:
    """Return a warning if the series show significant volatility clustering."""
    z = volatility_clustering_z(sample.values[-NOBS_FOR_DISTRIBUTION:])
    # The p-value is doubled because the score is the larger of two statistics.
    clustered = 2 * special.ndtr(-z) < LENIENT_ALPHA
    return warn_of_size_distortion(clustered, "Volatility changes over time in these data", better)


def warn_of_skewness(sample: Sample, better: str) -> Remarks:
    """Return a warning if there are several series, and they are clearly skewed on average."""
    centred = sample.values[-NOBS_FOR_DISTRIBUTION:] - np.nanmean(sample.values, axis=0)
    signs = np.sign(np.nan_to_num(centred))
    counts = np.maximum(np.count_nonzero(signs, axis=0), 1)
    # Unlike the third moment, the share of values above the mean is robust to heavy tails.
    # For a symmetric series the squared mean sign has the mean 1 / count, which is subtracted.
    excess = (signs.sum(axis=0) / counts) ** 2 - 1 / counts
    skewed = signs.shape[1] > 1 and excess.mean() > _SIGN_IMBALANCE_LIMIT + 2 / np.median(counts)
    return warn_of_size_distortion(skewed, "These series are skewed", better)


def warn_of_many_regressors(sample: Sample, better: str = _ROBUST_ALTERNATIVES) -> Remarks:
    """Return a warning if the regressors are too many for the number of observations."""
    k = sample.regressors
    reason = f"{k:.0f} least-squares regressors are many for {sample.nobs} observations"
    return warn_of_size_distortion(k > SMALL_LEVERAGE * sample.nobs, reason, better)


def warn_of_ignored_estimation(sample: Sample, better: str) -> Remarks:
    """Return a warning for a test that ignores estimation, if the model is dynamic or large."""
    if sample.lag_parameters:
        reason = "There is no correction for the estimation of the model"
        return warn_of_size_distortion(True, reason, better)
    return warn_of_many_regressors(sample, better)


def warn_of_bare_residuals(sample: Sample, lags: list[int], rejected: bool) -> Remarks:
    """Return a remark if the data look like the residuals of a fit that was not passed.

    The evidence is that every series has mean 0. If white noise is not rejected, a note says that
    the test may have lost power, unless the removed terms were already detected and added to the
    regressors. If it is rejected, a warning says that estimation may be the cause, unless the
    autocorrelation at one of `lags` is clearly positive.
    """
    if sample.model or sample.lag_parameters or not is_centred(sample.outcome):
        return NO_REMARKS
    if not rejected and sample.n_removed_terms:
        return NO_REMARKS
    if not rejected:
        return note(
            "Every series has mean 0, as residuals do. If these are residuals, pass the fit itself "
            "and not fit.resid: a test that does not know the model misses more of its faults."
        )
    # Estimation biases autocorrelations downwards, so it cannot explain a clearly positive one.
    values = winsorised_scores(sample.values[-NOBS_FOR_CORRELATION:])
    if any(autocorrelation_z(values, lag)[-1] > -special.ndtri(STRICT_ALPHA / 2) for lag in lags):
        return NO_REMARKS
    known = "else" if sample.n_removed_terms else "but a mean"
    return doubt(
        "Every series has mean 0, as residuals do, and estimation alone can make those look "
        f"autocorrelated. If anything {known} was taken out, pass the fit itself (a PCA is one), "
        "or the raw data with the regressors as exog. If not, the rejection stands."
    )


def seasonal_lags(sample: Sample, periods: Sequence[int] | None = None) -> dict[Season, int]:
    """Return the lag to test for each season for which the sample is long enough."""
    order = sample.design.lags.order if sample.design else 0
    lags = {}
    for season in sample.time.seasons(periods):
        # A model has fitted the lags up to its order, so test the first multiple beyond that order.
        lag = season.period * (order // season.period + 1)
        if sample.nobs >= max(MIN_SEASONAL_CYCLES * lag, sample.regressors + lag + 4):
            lags[season] = lag
    return lags


def note_on_seasons(
    lags: dict[Season, int], periods: Sequence[int] | None, short: Sequence[Season] = ()
) -> Remarks:
    """Return one note on the seasonal lags that were tested, and on those that could not be.

    `periods` are the lengths of the seasonal cycles that the user gave, or None. `short` holds the
    seasons of the calendar of which the sample covers too few cycles.
    """
    tested = []
    for season, lag in lags.items():
        origin = f"{season}, read from the dates" if season.cycle else "the model's own period"
        tested.append(f"{lag} ({origin})" if periods is None else str(lag))
    sentences = []
    if lags:
        noun = "lags" if len(lags) > 1 else "lag"
        sentences.append(f"Also tested the seasonal {noun} {' and '.join(tested)}.")
    for period in sorted({*(periods or ())} - {1, *(season.period for season in lags)}):
        sentences.append(f"The season of period {period} was not tested: the sample is too short.")
    sentences += [
        f"The season of period {season.period} was not tested, because the sample covers "
        f"fewer than three cycles. To test it anyway, pass nlags={season.period}."
        for season in short
    ]
    kind = Kind.SEASONS if lags else Kind.OTHER
    return note(" ".join(sentences), kind) if sentences else NO_REMARKS


def warn_of_untested_season(sample: Sample, nlags: int) -> Remarks:
    """Return a warning if a seasonal lag beyond `nlags` is clearly autocorrelated.

    The autocorrelation may be that of one series, or be pooled over all series.
    """
    lags = [lag for lag in seasonal_lags(sample).values() if lag > nlags]
    if not lags:
        return NO_REMARKS
    nobs = max(NOBS_FOR_CORRELATION, MIN_SEASONAL_CYCLES * max(lags))
    values = winsorised_scores(sample.values[-nobs:])
    for lag in lags:
        # A persistent series is autocorrelated at every lag, so compare with the preceding lag.
        at_lag, at_previous_lag = (np.abs(autocorrelation_z(values, h)) for h in (lag, lag - 1))
        strongest = at_lag.argmax()
        significant = len(at_lag) * special.ndtr(-at_lag[strongest]) <= STRICT_ALPHA
        if significant and at_previous_lag[strongest] <= _SEASONAL_PEAK_RATIO * at_lag[strongest]:
            return doubt(
                f"The seasonal lag {lag} is clearly autocorrelated, and this test stops at lag "
                f"{nlags}. Use nlags={lag} or more, or adaptive_test with its default lags, which "
                "tests the season."
            )
    return NO_REMARKS
