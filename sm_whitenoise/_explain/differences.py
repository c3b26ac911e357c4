"""Detect series that are overdifferenced, or that were left in levels with a unit root.

Both checks use Dickey-Fuller statistics. The user's series are never transformed, so the result
is advice in words. Only the order of differencing of an ARIMA model may be changed.
"""

import numpy as np
from scipy import special

from .._regression.autocorrelation import autocorrelations
from .._regression.basis import orthonormal_basis, projected_out
from .._stability.breaks import persistent_series
from .._util.arrays import NOBS_FOR_DISTRIBUTION, Array, scaled_by_max_abs
from .models.state_space import StateSpace
from .models.terms import differenced, seasonal_dummies, undifferenced
from .subject import Subject

# The probability of calling any series overdifferenced by chance. It is below the usual 5%, because
# the Dickey-Fuller test rejects too often if the differences are negatively autocorrelated.
_OVERDIFFERENCE_ALPHA = 0.01


def _unit_root_pvalues(changes: Array, span: int) -> Array:
    """Return the augmented Dickey-Fuller p-values (p,) of series, given their differences (n, p).

    `changes` are differences at lag `span`. They are regressed on the lagged level, a dummy for
    each of the `span` seasons, a trend and three of their own lags. For a span of 1, that is the
    regression of statsmodels' `adfuller`. The p-values are 1 if the series are too short.
    """
    from statsmodels.tsa.adfvalues import mackinnonp  # slow to import

    lags = [1, 2, max(span, 3)]
    time = np.arange(lags[-1], len(changes))
    degrees_of_freedom = len(time) - span - len(lags) - 2
    if degrees_of_freedom < 1 or not changes.size:
        return np.ones(changes.shape[1])
    deterministic = orthonormal_basis(np.column_stack([seasonal_dummies(len(time), span), time]))
    # Each season is a random walk with its own mean, as in a panel. That shifts the statistic by
    # about -sqrt(3 / 2) times the square root of their number (Levin, Lin and Chu, 2002).
    shift = np.sqrt(3 / 2) * (np.sqrt(span) - 1)
    pvalues = []
    for x in changes.T:
        columns = [x[time], undifferenced(x, span)[time - span], *(x[time - h] for h in lags)]
        net = projected_out(np.column_stack(columns), deterministic)
        change, level = projected_out(net[:, :2], orthonormal_basis(net[:, 2:])).T
        # The floor is reached by a deterministic series, which is fitted exactly.
        unexplained = max((change @ change) * (level @ level) - (change @ level) ** 2, 1e-20)
        statistic = change @ level * np.sqrt(degrees_of_freedom / unexplained)
        pvalues.append(mackinnonp(statistic + shift, "ct"))
    return np.array(pvalues)


def _differenced_series(subject: Subject) -> Array:
    """Return the latest periods of the series (n, p), centred, after the model's own differencing.

    A series with missing values is set to 0, so that it gets no advice.
    """
    values = subject.sample.outcome
    if isinstance(subject.model, StateSpace):
        values = differenced(subject.model.data.to_numpy(), subject.model.differences)
    values = scaled_by_max_abs(values[-NOBS_FOR_DISTRIBUTION:] - values[-1])
    return np.nan_to_num(values - values.mean(axis=0))


def overdifferenced_series(subject: Subject) -> tuple[int, list[int]]:
    """Return the lag of an unnecessary difference and the series affected, or (0, []).

    A series is overdifferenced if its autocorrelation at that lag is significantly negative, and
    undoing the difference leaves a stationary series. The second alone would also hold for a
    cycle. Both tests have a Bonferroni correction for the number of series.
    """
    series = _differenced_series(subject)
    n, p = series.shape
    level = _OVERDIFFERENCE_ALPHA / p
    for span in [*subject.known_periods, 1]:
        negative = np.flatnonzero(special.ndtr(np.sqrt(n) * autocorrelations(series, span)) < level)
        if found := negative[_unit_root_pvalues(series[:, negative], span) < level].tolist():
            return span, found
    return 0, []


def advice_on_differencing(subject: Subject) -> str:
    """Return advice on differencing, with a leading space, or "" if there is none."""

    def sentence(indices: Array | list[int], predicate: str) -> str:
        names = subject.series_text(*indices)
        return f" {names[0].upper()}{names[1:]} may {predicate}."

    if not subject.sample.lag_parameters:
        series = _differenced_series(subject)
        if len(smooth := persistent_series(np.diff(series, 2, axis=0))):
            advice = "which makes any series autocorrelated. If so, use the raw data"
            return sentence(smooth, f"have been smoothed, filtered or interpolated, {advice}")
        persistent = persistent_series(series)
        pvalues = _unit_root_pvalues(np.diff(series[:, persistent], axis=0), 1)
        if len(levels := persistent[pvalues > subject.signif]):
            advice = "consider fitting the first differences instead"
            if len(levels) > 1:
                advice += ", or a VECM if they move together"
            return sentence(levels, f"be left in levels, with a unit root: {advice}")
    span, found = overdifferenced_series(subject)
    if not span:
        return ""
    kind = "" if span == 1 else f"seasonally (at lag {span}) "
    advice = "If so, fit the series without that difference: more lags only hide it"
    return sentence(found, f"have been {kind}differenced once too often. {advice}")
