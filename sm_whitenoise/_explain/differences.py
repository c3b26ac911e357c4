"""Detect series that are overdifferenced, or that were left in levels with a unit root.

Both checks use Dickey-Fuller statistics. The user's series are never transformed, so the result
is advice in words. Only the order of differencing of an ARIMA model may be changed.
"""

import numpy as np

from .._input.cautions import overlap_horizon
from .._regression.autocorrelation import autocorrelations
from .._stability.breaks import PERSISTENT_AUTOCORRELATION
from .._util.arrays import NOBS_FOR_DISTRIBUTION, Array, standard_scores
from .models.state_space import StateSpace
from .subject import Subject

_MAX_UNIT_ROOT_SERIES, _MAX_UNIT_ROOT_PERIOD = 20, 53  # larger limits would only cost time
# The 1% and the 10% critical value of the Dickey-Fuller test with a trend.
_DF_CRITICAL_1_PERCENT, _DF_CRITICAL_10_PERCENT = -4.0, -3.15
# With p series, the 1% critical value is lowered by this much times log(p). That approximates a
# Bonferroni correction, because the distribution is nearly normal in that tail.
_DF_SHIFT_PER_LOG_SERIES = 0.2
# A seasonal difference has a unit root for each season. They shift the statistic down by this much
# per unit of the square root of the seasonal period.
_DF_SHIFT_PER_ROOT_PERIOD = 1.2


def _dickey_fuller(changes: Array, span: int) -> float:
    """Return the augmented Dickey-Fuller t statistic of a series, given its differences (n,).

    `changes` are differences at lag `span`. They are regressed on the lagged level, a dummy for
    each of the `span` seasons, a trend and three of their own lags. The result is 0 if the
    series is too short.
    """
    levels = np.empty(len(changes))
    for season in range(span):
        levels[season::span] = changes[season::span].cumsum()
    from statsmodels.regression.linear_model import OLS  # slow to import

    # This is the regression of `adfuller` for a span of 1. statsmodels has no seasonal form of it.
    lags = sorted({1, 2, max(span, 3)})
    time = np.arange(lags[-1], len(changes))
    deterministic = [time % span == season for season in range(span)] + [time / len(time)]
    regressors = np.column_stack(
        [levels[time - span], *deterministic, *(changes[time - h] for h in lags)]
    )
    if len(time) <= regressors.shape[1]:
        return 0.0
    with np.errstate(divide="ignore", invalid="ignore"):  # a deterministic series fits exactly
        return float(np.nan_to_num(OLS(changes[time], regressors).fit().tvalues[0]))


def _differenced_series(subject: Subject) -> Array:
    """Return the standardised series (p, n), after the model's own differencing.

    Only the first series and the latest periods of a large table are used. The array is empty
    if any of those series is constant or has missing values.
    """
    values = subject.sample.outcome
    if isinstance(subject.model, StateSpace):
        values = subject.model.data.to_numpy()
        for span in subject.model.differences:
            values = values[span:] - values[:-span]
    values = values[-NOBS_FOR_DISTRIBUTION:, :_MAX_UNIT_ROOT_SERIES]
    if np.isnan(values).any() or not np.ptp(values, axis=0).all():
        return np.empty((0, len(values)))
    return standard_scores(values).T


def overdifferenced_series(subject: Subject) -> tuple[int, list[int]]:
    """Return the lag of an unnecessary difference and the series affected, or (0, []).

    A series is overdifferenced if undoing the difference leaves a clearly stationary series.
    The cumulative sum of a cycle is stationary too, so the autocorrelation at that lag must
    also be negative.
    """
    series = _differenced_series(subject)
    periods = [] if subject.guessed_seasons else [season.period for season in subject.seasons]
    for span in [*(period for period in periods if period <= _MAX_UNIT_ROOT_PERIOD), 1]:
        critical_value = _DF_CRITICAL_1_PERCENT - _DF_SHIFT_PER_ROOT_PERIOD * (np.sqrt(span) - 1)
        overdifferenced = [
            j
            for j, x in enumerate(series)
            if x[span:] @ x[:-span] < 0
            and _dickey_fuller(x, span)
            < critical_value - _DF_SHIFT_PER_LOG_SERIES * np.log(len(series))
        ]
        if overdifferenced:
            return span, overdifferenced
    return 0, []


def _unit_root_series(subject: Subject) -> list[int]:
    """Return the indices of the persistent series for which a unit root is not rejected.

    A standardised series with the lag-1 autocorrelation rho has a mean squared change of about
    2 (1 - rho), which is how its persistence is measured.
    """
    series = _differenced_series(subject)
    return [
        j
        for j, x in enumerate(series)
        if np.mean(np.diff(x) ** 2) < 2 * (1 - PERSISTENT_AUTOCORRELATION)
        and _dickey_fuller(np.diff(x), 1) > _DF_CRITICAL_10_PERCENT
    ]


def _smoothed_series(subject: Subject) -> list[int]:
    """Return the series that are so smooth that even their second differences are persistent."""
    curvature = np.diff(_differenced_series(subject), 2).T
    persistence = autocorrelations(curvature - curvature.mean(axis=0), 1)
    return np.flatnonzero(persistence > PERSISTENT_AUTOCORRELATION).tolist()


def advice_on_differencing(subject: Subject) -> str:
    """Return advice on differencing, with a leading space, or "" if there is none."""
    if (horizon := overlap_horizon(subject.sample.values)) > 1:
        return (
            f" The observations seem to overlap by {horizon} periods, which makes them "
            f"autocorrelated by construction. To test beyond that, pass horizon={horizon} to "
            "adaptive_test."
        )
    if not subject.sample.lag_parameters and (series := _smoothed_series(subject)):
        return (
            f" {subject.series_text(*series)} may have been smoothed, filtered or interpolated, "
            "which makes any series autocorrelated. If so, use the raw data."
        )
    if not subject.sample.lag_parameters and (series := _unit_root_series(subject)):
        advice = "consider fitting the first differences instead"
        if len(series) > 1:
            advice += ", or a VECM if they move together"
        return f" {subject.series_text(*series)} may be left in levels, with a unit root: {advice}."
    span, series = overdifferenced_series(subject)
    if not span:
        return ""
    kind = "" if span == 1 else f"seasonally (at lag {span}) "
    return (
        f" {subject.series_text(*series)} may have been {kind}differenced once too often. If so, "
        "fit the series without that difference: more lags only hide it."
    )
