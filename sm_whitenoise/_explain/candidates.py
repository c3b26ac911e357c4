"""The longer versions of a model, each with its gain as one regression estimates it."""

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
    models: Sequence[Model]
    lags: Sequence[int]
    gains: Sequence[float]  # by each of the `penalties`
    series: int
    own_only: bool = False
    terms: dict[str, Array] = field(default_factory=dict)  # the lags of the user's regressors
    input_lags: int = 0


def penalties(rows: int) -> tuple[float, float, float]:
    """Of a coefficient in BIC, in Hannan and Quinn's criterion, and in AIC."""
    return np.log(rows), 2 * np.log(np.log(rows)), 2.0


def candidates_of(subject: Subject) -> list[Candidate]:
    sample, model, p = subject.sample, subject.model, len(subject.sample.names)
    tested = subject.whiteness.seasonal_lags
    periods = [
        season.period for season in subject.seasons if tested and not subject.guessed_seasons
    ]
    own, systems = [], defaultdict(list)
    for each in model.longer(subject.reach, periods):
        if len(each.lags) * (1 if each.own_only else p) > subject.room:
            continue
        # A remote lag is tried on the rows that have it.
        remote = [lag for lag in each.lags if lag > model.presample + subject.reach + 2]
        lost = min(remote) + 2 - model.presample if remote else 0
        if each.own_only:
            own.append(each)
        elif lost < sample.nobs / 2:
            systems[lost].append(each)
    found = _of_own_lags(subject, own)
    for lost in {0, *systems}:
        inputs = {} if lost else _lagged_inputs(subject)
        shared = subject.projection.after(max(lost, subject.reach))
        found += _of_systems(subject, shared, systems[lost], inputs)
    return found


def _of_own_lags(subject: Subject, extensions: list[Extension]) -> list[Candidate]:
    if not extensions:
        return []
    own, n, found = OwnLags(subject.errors), subject.projection.rows, []
    order = subject.model.presample
    for each in extensions:
        if max(each.lags) < n / 2:
            # The next lags of an autoregression do what the first lags of its residuals do.
            lags = [i if lag == order + i else lag for i, lag in enumerate(each.lags, start=1)]
            ratios = likelihood_ratio(own.shares(lags), n)
            gains = [np.sum(ratios - len(each.lags) * penalty) for penalty in penalties(n)]
            found.append(Candidate(each.models, each.lags, gains, int(ratios.argmax()), True))
    return found


def _lagged_inputs(subject: Subject) -> dict[tuple[int, int], tuple[str, Array]]:
    """The first lags of each regressor that is neither deterministic nor a lag of the series."""
    exog, data = subject.model.exog, subject.model.data.to_numpy().T
    found = {}
    for j in kinds_of(exog, continued(exog.index, 1)).inputs if exog.size else ():
        column = exog.iloc[:, j].to_numpy()
        if any(lag_in(column, series) for series in data):
            continue
        rows = np.flatnonzero(np.isfinite(column))
        column = np.interp(subject.tracer.rows, subject.places[rows], column[rows])
        for lag in range(1, NEXT_LAGS + 1):
            found[j, lag] = (
                f"{exog.columns[j]} lag {lag}",
                lagged(column[:, None], lag, column[0])[:, 0],
            )
    return found


def _leaders(subject: Subject) -> tuple[Array, Array]:
    """The centred series whose lags are tried, and where the sample's rows stand in them."""
    leaders = subject.model.leaders()
    if leaders is None:
        return subject.errors, np.arange(len(subject.sample.values))
    centre = 0.0 if subject.lacks_constant else np.nanmean(leaders, axis=0)
    rows = np.searchsorted(subject.places, subject.sample.time.rows)
    return unit_peak(np.nan_to_num(leaders - centre)), rows


def _of_systems(
    subject: Subject,
    model: Projection,
    extensions: list[Extension],
    inputs: dict[tuple[int, int], tuple[str, Array]],
) -> list[Candidate]:
    """All share one matrix of moments, with the lags of the series and then those of the inputs."""
    if not (extensions or inputs):
        return []
    lags = sorted({lag for each in extensions for lag in each.lags})
    leaders, places = _leaders(subject)
    p = leaders.shape[1]
    traces = subject.traced(dict(inputs.values())) if inputs else np.empty((len(places), 0))

    def columns(rows: slice) -> Array:
        earlier = places[rows, None] - np.array(lags, dtype=int)
        block = leaders[np.maximum(earlier, 0)] * (earlier >= 0)[..., None]
        return np.hstack([block.reshape(len(earlier), -1), traces[rows]])

    moments = model.moments(columns)
    where = {key: len(lags) * p + i for i, key in enumerate(inputs)}

    def candidate(each: Extension, chosen: list[tuple[int, int]]) -> Candidate:
        subset = [lags.index(lag) * p + j for lag in each.lags for j in range(p)]
        loadings = moments.loadings(subset + [where[key] for key in chosen])
        # Other causes are compared on all the rows, so the gain of each row counts for those too.
        scale = subject.projection.rows / model.rows
        gains = [scale * model.gain(loadings, penalty) for penalty in penalties(model.rows)]
        terms, last = dict(inputs[key] for key in chosen), max((x for _, x in chosen), default=0)
        return Candidate(
            each.models, each.lags, gains, model.best_explained(loadings), False, terms, last
        )

    found = [candidate(each, []) for each in extensions]
    new = [key for key in inputs if moments.gram[where[key], where[key]] > NEW]
    regressors = {j for j, _ in new}
    choices = {
        tuple(key for key in new if key[0] in group and key[1] <= last)
        for group in [regressors, *({j} for j in regressors)]
        for last in range(1, NEXT_LAGS + 1)
    }
    short = [each for each in extensions if len(each.lags) <= NEXT_LAGS]
    for each in [Extension((subject.model,), ()), *short]:
        room = subject.room - len(each.lags) * p
        found += [candidate(each, list(keys)) for keys in sorted(choices) if 0 < len(keys) <= room]
    return found
