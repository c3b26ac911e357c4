"""Estimate how much each way of adding lags would lower the information criteria.

Fitting every extension of the model would be slow. So each gain is estimated by an auxiliary
regression of the current residuals on the added lags (equation 23 of the method page), and only
the best candidates are fitted later.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._input.time.calendar import continued
from .._regression.autocorrelation import OwnLags
from .._stability.projection import Projection, likelihood_ratio
from .._stability.scores import NEW
from .._util.arrays import Array, lagged, unit_peak
from .models.model import NEXT_LAGS, Extension, Model
from .models.terms import kinds_of, lag_in
from .subject import Subject


@dataclass(frozen=True)
class Candidate:
    """One set of added lags, with the models that include them and their estimated gains."""

    models: Sequence[Model]  # alternatives with the same gain, such as an AR and an MA term
    lags: Sequence[int]  # the added lags of the series
    gains: Sequence[float]  # the fall in BIC, in the Hannan-Quinn criterion and in AIC
    series: int  # the series that gains most
    own_only: bool = False  # whether each series gets only its own lags
    terms: dict[str, Array] = field(default_factory=dict)  # the lags of the user's regressors
    input_lags: int = 0  # the longest lag among `terms`


def penalties(nobs: int) -> tuple[float, float, float]:
    """Return the penalty for one coefficient in BIC, in the Hannan-Quinn criterion and in AIC."""
    return np.log(nobs), 2 * np.log(np.log(nobs)), 2.0


def candidates_of(subject: Subject) -> list[Candidate]:
    """Return a candidate for each extension of the model that the sample is long enough for.

    An extension adds either each series' own lags, or lags of all series to every equation. The
    second kind is also combined with lags of the user's regressors.
    """
    sample, model, p = subject.sample, subject.model, len(subject.sample.names)
    seasonal_lags = subject.whiteness.seasonal_lags
    periods = [
        season.period for season in subject.seasons if seasonal_lags and not subject.guessed_seasons
    ]
    univariate, systems = [], defaultdict(list)
    for extension in model.longer(subject.reach, periods):
        if len(extension.lags) * (1 if extension.own_only else p) > subject.room:
            continue
        # A distant lag is evaluated only on the periods for which that lag is observed.
        distant_lags = [lag for lag in extension.lags if lag > model.presample + subject.reach + 2]
        lost_periods = min(distant_lags) + 2 - model.presample if distant_lags else 0
        if extension.own_only:
            univariate.append(extension)
        elif lost_periods < sample.nobs / 2:
            systems[lost_periods].append(extension)
    candidates = _of_own_lags(subject, univariate)
    for lost_periods in {0, *systems}:
        inputs = {} if lost_periods else _lagged_inputs(subject)
        projection = subject.projection.after(max(lost_periods, subject.reach))
        candidates += _of_systems(subject, projection, systems[lost_periods], inputs)
    return candidates


def _of_own_lags(subject: Subject, extensions: list[Extension]) -> list[Candidate]:
    """Return the candidates in which each series gets only its own lags.

    The gain is the sum over the series of the gains in their Yule-Walker autoregressions.
    """
    if not extensions:
        return []
    own_lags, n, candidates = OwnLags(subject.errors), subject.projection.rows, []
    order = subject.model.presample
    for extension in extensions:
        if max(extension.lags) < n / 2:
            # Lag order + i of an autoregression is approximated by lag i of its residuals.
            lags = [i if lag == order + i else lag for i, lag in enumerate(extension.lags, start=1)]
            ratios = likelihood_ratio(own_lags.shares(lags), n)
            gains = [np.sum(ratios - len(extension.lags) * penalty) for penalty in penalties(n)]
            candidates.append(
                Candidate(extension.models, extension.lags, gains, int(ratios.argmax()), True)
            )
    return candidates


def _lagged_inputs(subject: Subject) -> dict[tuple[int, int], tuple[str, Array]]:
    """Return the first lags of the user's regressors, as {(regressor, lag): (name, column)}.

    Deterministic regressors and lags of the series are skipped. Missing values are
    interpolated, and values before the sample are set to the first value.
    """
    exog, data = subject.model.exog, subject.model.data.to_numpy().T
    inputs = {}
    for j in kinds_of(exog, continued(exog.index, 1)).inputs if exog.size else ():
        column = exog.iloc[:, j].to_numpy()
        if any(lag_in(column, series) for series in data):
            continue
        rows = np.flatnonzero(np.isfinite(column))
        column = np.interp(subject.tracer.rows, subject.places[rows], column[rows])
        for lag in range(1, NEXT_LAGS + 1):
            inputs[j, lag] = (
                f"{exog.columns[j]} lag {lag}",
                lagged(column[:, None], lag, column[0])[:, 0],
            )
    return inputs


def _leaders(subject: Subject) -> tuple[Array, Array]:
    """Return the series (periods, p) whose lags are added, and each residual's row in them.

    The model chooses these series, and the default is its residuals. They are centred unless
    the model lacks a constant.
    """
    series = subject.model.leaders()
    if series is None:
        return subject.errors, np.arange(len(subject.sample.values))
    centre = 0.0 if subject.lacks_constant else np.nanmean(series, axis=0)
    rows = np.searchsorted(subject.places, subject.sample.time.rows)
    return unit_peak(np.nan_to_num(series - centre)), rows


def _of_systems(
    subject: Subject,
    projection: Projection,
    extensions: list[Extension],
    inputs: dict[tuple[int, int], tuple[str, Array]],
) -> list[Candidate]:
    """Return the candidates that add the same lags to every equation.

    Each extension is a candidate. So are sets of lagged regressors from `inputs`, alone or with
    a short extension. All gains come from one moment matrix, whose columns are the lags of the
    series and then the lagged regressors.
    """
    if not (extensions or inputs):
        return []
    lags = sorted({lag for extension in extensions for lag in extension.lags})
    series, positions = _leaders(subject)
    p = series.shape[1]
    traces = subject.traced(dict(inputs.values())) if inputs else np.empty((len(positions), 0))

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
        gains = [
            scale * projection.gain(loadings, penalty) for penalty in penalties(projection.rows)
        ]
        terms, last_lag = (
            dict(inputs[key] for key in input_keys),
            max((x for _, x in input_keys), default=0),
        )
        return Candidate(
            extension.models,
            extension.lags,
            gains,
            projection.best_explained(loadings),
            False,
            terms,
            last_lag,
        )

    candidates = [candidate(extension, []) for extension in extensions]
    usable = [key for key in inputs if moments.gram[column_of[key], column_of[key]] > NEW]
    regressors = {j for j, _ in usable}
    choices = {
        tuple(key for key in usable if key[0] in group and key[1] <= last_lag)
        for group in [regressors, *({j} for j in regressors)]
        for last_lag in range(1, NEXT_LAGS + 1)
    }
    short = [extension for extension in extensions if len(extension.lags) <= NEXT_LAGS]
    for extension in [Extension((subject.model,), ()), *short]:
        room = subject.room - len(extension.lags) * p
        candidates += [
            candidate(extension, list(keys)) for keys in sorted(choices) if 0 < len(keys) <= room
        ]
    return candidates
