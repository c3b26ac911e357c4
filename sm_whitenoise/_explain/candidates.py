"""Estimate how much each way of adding lags would lower the information criteria.

Fitting every extension of the model would be slow. So each gain is estimated by an auxiliary
regression of the current residuals on the added lags (equation 23 of the method page), and only
the best candidates are fitted later.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from .._input.time.calendar import future_labels
from .._regression.autocorrelation import AutocorrelationCache
from .._regression.lag_search import Lag, find_lags
from .._stability.projection import Projection, likelihood_ratio
from .._stability.scores import COLLINEARITY_TOLERANCE
from .._util.arrays import Array, lagged, scaled_by_max_abs
from .models.model import MAX_ADDED_TERMS, Extension
from .models.terms import deterministic_futures, input_positions
from .subject import Subject

# The name and the values of each lagged regressor, keyed by the regressor's position and the lag.
LaggedExog = dict[tuple[int, int], tuple[str, Array]]


@dataclass(frozen=True, eq=False)
class Candidate:
    """One set of added lags, with the models that include them and their estimated gains."""

    extension: Extension
    gains: Array  # the fall in BIC, in the Hannan-Quinn criterion and in AIC
    series: int  # the series that gains most
    terms: dict[str, Array] = field(default_factory=dict)  # the lags of the user's regressors
    input_lags: int = 0  # the longest lag of a regressor in `terms`, or 0 if there is none


def criterion_penalties(nobs: int) -> Array:
    """Return the penalty for one coefficient in BIC, in the Hannan-Quinn criterion and in AIC."""
    return np.array([np.log(nobs), 2 * np.log(np.log(nobs)), 2.0])


def lag_candidates(subject: Subject) -> list[Candidate]:
    """Return a candidate for each extension of the model that the sample is long enough for.

    An extension adds either each series' own lags, or lags of all series to every equation. The
    second kind is also combined with lags of the user's regressors.
    """
    model = subject.model
    p = len(subject.sample.names)
    periods = subject.known_periods if subject.whiteness.seasonal_lags else []
    observed = np.isfinite(model.data.to_numpy()).any(axis=1, keepdims=True)
    held = find_lags(model.data.to_numpy(), np.where(observed, model.exog.to_numpy(), np.nan))
    extensions = model.lag_extensions(subject.max_added_lags, periods)
    if held and model.leaders() is not None:
        extensions = [_beyond(held, x, p) for x in extensions if not x.own_only]
    univariate = []
    systems = defaultdict(list)
    for extension in extensions:
        coefficients = len(extension.lags) * (1 if extension.own_only else p)
        if not 0 < coefficients <= subject.spare_coefficients:
            continue
        # A distant (seasonal) lag is evaluated only on the periods for which it is observed. Two
        # more periods are dropped, because an extension may also add the next two lags. Extensions
        # that lose the same number of periods share one auxiliary regression.
        added = [lag + 2 - model.presample for lag in extension.lags]
        lost_periods = min((x for x in added if x > subject.max_added_lags + 4), default=0)
        if extension.own_only:
            univariate.append(extension)
        elif lost_periods < subject.sample.nobs / 2:
            systems[lost_periods].append(extension)
    candidates = _own_lag_candidates(subject, univariate)
    for lost_periods in {0, *systems}:
        inputs = {} if lost_periods else _lagged_exog(subject, held)
        projection = subject.projection.from_period(max(lost_periods, subject.max_added_lags))
        candidates += _system_candidates(subject, projection, systems[lost_periods], inputs)
    return candidates


def _beyond(held: list[Lag], extension: Extension, p: int) -> Extension:
    """Return the extension of a model of p series whose `exog` has the `held` lags of the series.

    The model's own lags take the place of those regressors, and only the other lags count as added.
    """
    exog = extension.models[0].exog
    replaced = [x.regressor for x in held if x.lag in extension.lags]
    exog = exog.iloc[:, np.delete(np.arange(exog.shape[1]), replaced)]
    added = tuple(lag for lag in extension.lags if sum(x.lag == lag for x in held) < p)
    return Extension(tuple(replace(model, exog=exog) for model in extension.models), added)


def _own_lag_candidates(subject: Subject, extensions: list[Extension]) -> list[Candidate]:
    """Return the candidates in which each series gets only its own lags.

    The gain is the sum over the series of the gains in their Yule-Walker autoregressions.
    """
    own_lags = AutocorrelationCache(subject.errors)
    n = subject.projection.rows
    order = subject.model.presample
    candidates = []
    for extension in extensions:
        if max(extension.lags) < n / 2:
            # For an autoregression of order q, adding lag q + i of the series is approximated by
            # adding lag i of its residuals.
            lags = [i if lag == order + i else lag for i, lag in enumerate(extension.lags, start=1)]
            ratios = likelihood_ratio(own_lags.r_squared(lags), n) * subject.coverage
            gains = ratios.sum() - len(ratios) * len(lags) * criterion_penalties(n)
            candidates.append(Candidate(extension, gains, int(ratios.argmax())))
    return candidates


def _lagged_exog(subject: Subject, held: list[Lag]) -> LaggedExog:
    """Return the first lags of the user's regressors.

    Deterministic regressors and the `held` lags of the series are skipped. Missing values are
    interpolated, and values before the sample are set to the first value.
    """
    exog = subject.model.exog
    deterministic = deterministic_futures(exog, future_labels(exog.index, 1)) if exog.size else {}
    inputs = {}
    for j in input_positions(exog, {*deterministic, *(x.regressor for x in held)}):
        column = exog.iloc[:, j].to_numpy()
        rows = np.flatnonzero(np.isfinite(column))
        column = np.interp(subject.tracer.rows, subject.places[rows], column[rows])
        name = exog.columns[j] if exog.columns.is_unique else f"{exog.columns[j]} ({j + 1})"
        for lag in range(1, MAX_ADDED_TERMS + 1):
            inputs[j, lag] = f"{name} lag {lag}", lagged(column, lag, column[0])
    return inputs


def _series_to_lag(subject: Subject) -> tuple[Array, Array]:
    """Return the series (periods, p) whose lags are added, and each residual's row in them.

    These series are `Model.leaders`, or the residuals if that is None. They are centred unless
    the model lacks a constant.
    """
    series = subject.model.leaders()
    if series is None:
        return subject.errors, np.arange(len(subject.sample.values))
    centre = 0.0 if subject.lacks_constant else np.nanmean(series, axis=0)
    rows = np.searchsorted(subject.places, subject.sample.time.rows)
    return scaled_by_max_abs(np.nan_to_num(series - centre)), rows


def _system_candidates(
    subject: Subject, projection: Projection, extensions: list[Extension], inputs: LaggedExog
) -> list[Candidate]:
    """Return the candidates that add the same lags to every equation.

    Each extension is a candidate. So are sets of lagged regressors from `inputs`, alone or with
    a short extension. All gains come from one moment matrix, whose columns are the lags of the
    series and then the lagged regressors.
    """
    lags = sorted({lag for extension in extensions for lag in extension.lags})
    series, positions = _series_to_lag(subject)
    p = series.shape[1]
    traces = subject.traces_of(dict(inputs.values())) if inputs else np.empty((len(positions), 0))

    def columns(rows: slice) -> Array:
        earlier = positions[rows, None] - np.array(lags, dtype=int)
        block = series[np.maximum(earlier, 0)] * (earlier >= 0)[..., None]
        return np.hstack([block.reshape(len(earlier), -1), traces[rows]])

    moments = projection.moments(columns)
    column_of = {key: len(lags) * p + i for i, key in enumerate(inputs)}

    def candidate(extension: Extension, input_keys: list[tuple[int, int]]) -> Candidate:
        subset = [lags.index(lag) * p + j for lag in extension.lags for j in range(p)]
        loadings = moments.loadings(subset + [column_of[key] for key in input_keys])
        # The other causes are evaluated on the whole sample, so the gain is scaled up to it.
        scale = subject.projection.rows / projection.rows
        gains = [projection.gain(loadings, x) for x in criterion_penalties(projection.rows)]
        affected = projection.most_affected_series(loadings)
        terms = dict(inputs[key] for key in input_keys)
        last_lag = max((lag for _, lag in input_keys), default=0)
        return Candidate(extension, scale * np.array(gains), affected, terms, last_lag)

    candidates = [candidate(extension, []) for extension in extensions]
    usable = [key for key, i in column_of.items() if moments.gram[i, i] > COLLINEARITY_TOLERANCE]
    regressors = {j for j, _ in usable}
    choices = {
        tuple(key for key in usable if key[0] in group and key[1] <= last_lag)
        for group in [regressors, *({j} for j in regressors)]
        for last_lag in range(1, MAX_ADDED_TERMS + 1)
    }
    short = [extension for extension in extensions if len(extension.lags) <= MAX_ADDED_TERMS]
    for extension in [Extension((subject.model,), ()), *short]:
        room = subject.spare_coefficients - len(extension.lags) * p
        affordable = [keys for keys in sorted(choices) if 0 < len(keys) <= room]
        candidates += [candidate(extension, list(keys)) for keys in affordable]
    return candidates
