"""Series that were differenced once too often, or left in levels. This is advice in words."""

import numpy as np

from .._stability.breaks import PERSISTENT
from .._util.arrays import SHAPE_ROWS, Array, standard_scores
from .models.state_space import StateSpace
from .subject import Subject

_MOST_SERIES, _LONGEST_SEASON = 20, 53  # more would only cost time
# The 1% and the 10% critical value of the Dickey-Fuller test with a trend.
_STATIONARY, _PERHAPS_A_WALK = -4.0, -3.15
_PER_LOG_SERIES = 0.2  # keeps that level over many series: the law is nearly normal there
_PER_ROOT_SEASON = 1.2  # each seasonal walk shifts the statistic, by this much times their root


def _dickey_fuller(changes: Array, span: int) -> float:
    """The t statistic of the level in a regression of one series' changes over `span` rows."""
    levels = np.empty(len(changes))
    for place in range(span):
        levels[place::span] = changes[place::span].cumsum()
    from statsmodels.regression.linear_model import OLS  # slow to import

    # This is the regression of `adfuller` for a span of 1. statsmodels has no seasonal form of it.
    lags = sorted({1, 2, max(span, 3)})
    time = np.arange(lags[-1], len(changes))
    fixed = [time % span == place for place in range(span)] + [time / len(time)]
    regressors = np.column_stack([levels[time - span], *fixed, *(changes[time - h] for h in lags)])
    if len(time) <= regressors.shape[1]:
        return 0.0
    with np.errstate(divide="ignore", invalid="ignore"):  # a deterministic series fits exactly
        return float(np.nan_to_num(OLS(changes[time], regressors).fit().tvalues[0]))


def _series(subject: Subject) -> Array:
    """The series (p, n) after the model's own differences, or none if they have gaps."""
    values = subject.sample.outcome
    if isinstance(subject.model, StateSpace):
        values = subject.model.data.to_numpy()
        for span in subject.model.differences:
            values = values[span:] - values[:-span]
    values = values[-SHAPE_ROWS:, :_MOST_SERIES]
    if np.isnan(values).any() or not np.ptp(values, axis=0).all():
        return np.empty((0, len(values)))
    return standard_scores(values).T


def differenced_too_often(subject: Subject) -> tuple[int, list[int]]:
    """The span of a needless difference and its series, or 0 and none.

    Their sums over that span are clearly stationary. So are those of a cycle, but a difference
    also leaves a negative autocorrelation.
    """
    series = _series(subject)
    periods = [] if subject.guessed_seasons else [season.period for season in subject.seasons]
    for span in [*(period for period in periods if period <= _LONGEST_SEASON), 1]:
        limit = _STATIONARY - _PER_ROOT_SEASON * (np.sqrt(span) - 1)
        found = [
            j
            for j, x in enumerate(series)
            if x[span:] @ x[:-span] < 0
            and _dickey_fuller(x, span) < limit - _PER_LOG_SERIES * np.log(len(series))
        ]
        if found:
            return span, found
    return 0, []


def _in_levels(subject: Subject) -> list[int]:
    """The persistent series that may be random walks."""
    series = _series(subject)
    return [
        j
        for j, x in enumerate(series)
        if np.mean(np.diff(x) ** 2) < 2 * (1 - PERSISTENT)
        and _dickey_fuller(np.diff(x), 1) > _PERHAPS_A_WALK
    ]


def hint_on_differences(subject: Subject) -> str:
    """A sentence with a space before it, or nothing."""
    if not subject.sample.lag_parameters and (series := _in_levels(subject)):
        advice = "consider fitting the first differences instead"
        if len(series) > 1:
            advice += ", or a VECM if they move together"
        return f" {subject.series_text(*series)} may be left in levels, with a unit root: {advice}."
    span, series = differenced_too_often(subject)
    if not span:
        return ""
    kind = "" if span == 1 else f"seasonally (at lag {span}) "
    return (
        f" {subject.series_text(*series)} may have been {kind}differenced once too often. If so, "
        "fit the series without that difference: more lags only hide it."
    )
