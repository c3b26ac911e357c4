"""Define the interface of a standardised statistic, and correct such statistics for a fitted VAR.

Estimating a VAR gives z a nonzero mean under the null. A small bias is subtracted in closed form
(equation 15 of the method page). A large one is estimated by simulating the matched model of
var_bias.py (equation 17).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import special

from .._regression.design import Design
from .._util.arrays import Array
from .._util.messages import NO_REMARKS, Kind, Remarks, note
from .batch import Batch, SampleCache
from .resampling import BatchStatistic, Resampler
from .var_bias import MatchedModel, fitted_bias, needs_simulation

# The total number of draws after each stage of the simulation. More draws reduce the noise but cost
# time, so a stage is run only if the decision at one of these significance levels could change.
_DRAWS_BY_STAGE, _CONVENTIONAL_ALPHAS = (8, 24, 72), (0.05, 0.01)


@dataclass(frozen=True)
class Scores:
    """The standardised values of a statistic, with what is needed to compute their p-values."""

    z: Array  # (..., count): for example, one value for each lag and each span of lags
    skewness: Array | float = 0.0  # the skewness of z under the null
    # For each lag, the share of the lagged residuals' variance that the regressors do not explain,
    # relative to the share that strictly exogenous regressors would leave. It is at most 1.
    unexplained: Array | float = 1.0


class Statistic(ABC):
    """A statistic whose one method `scores` serves both the observed and simulated samples."""

    simulated = True  # whether fitting a VAR gives the statistic a bias that can be simulated

    @abstractmethod
    def scores(self, batch: Batch) -> Scores:
        """Return the standardised values for every sample in the batch."""

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        """Return z less its bias from estimation, in closed form.

        `bias` comes from `fitted_bias`, and is 0 if no VAR was fitted. By default z is unchanged.
        """
        return scores.z


def recentred(
    scores: Array,
    statistic: BatchStatistic,
    pvalue: Callable[[Array], float],
    model: MatchedModel,
    resampler: Resampler,
    count: int | None = None,
) -> tuple[Array, int]:
    """Return `scores` standardised by their simulated moments, and the number of draws.

    Equation 17 of the method page. `scores` is a vector, and `statistic` computes the same vector
    for each sample from `model`. If `count` is given, exactly so many draws are made. Otherwise
    they are made in stages, for as long as `pvalue` of the result is close to 5% or 1%.
    """
    draws, adjusted = np.empty((0, len(scores))), scores
    for stop in [count] if count else _DRAWS_BY_STAGE:
        if len(draws) and not _is_borderline(pvalue(adjusted), len(draws)):
            break
        draws = np.vstack([draws, resampler.simulations(statistic, model, range(len(draws), stop))])
        mean = draws.mean(axis=0) * model.bias_multiplier
        # Common volatility can raise the variance above 1. An estimate below 1 is not trusted,
        # because it rests on few draws.
        variance = np.maximum(draws.var(axis=0) * stop / max(stop - 1, 1), 1.0)
        # The term 1 / stop accounts for the simulation error of the mean.
        adjusted = (scores - mean) / np.sqrt(variance * (1 + 1 / stop))
    return adjusted, len(draws)


def _is_borderline(pvalue: float, draws: int) -> bool:
    """Return whether simulation error could move `pvalue` across 5% or 1%.

    The margin is three standard errors of the mean of `draws` draws, on the normal scale.
    """
    distances = np.abs(special.ndtri(pvalue) - special.ndtri(_CONVENTIONAL_ALPHAS))
    return bool(distances.min() < 3 / np.sqrt(draws))


_Statistic = TypeVar("_Statistic", bound=Statistic)


def simulated_z(
    statistics: Sequence[Statistic], values: Array, design: Design, pooled: bool = False
) -> Array:
    """Return the z of all the statistics side by side, with a row for each simulated sample.

    If `pooled`, the null variance of the first sample is used for all of them.
    """
    batch = Batch(values, design, pooled=pooled)
    return np.hstack([statistic.scores(batch).z for statistic in statistics])


def correct_for_estimation(
    cache: SampleCache,
    resampler: Resampler,
    observed: Mapping[_Statistic, Scores],
    pvalue: Callable[[Mapping[_Statistic, Scores]], float],
    draws: int | None = None,
) -> tuple[dict[_Statistic, Scores], Remarks]:
    """Return the scores of each statistic corrected for estimation, and a note on any simulation.

    The correction is in closed form, unless a fitted VAR has a large bias or a number of `draws` is
    given. `pvalue` maps the scores to the p-value of the whole test, which determines how many
    simulations are needed.
    """
    dynamics = cache.sample.dynamics
    biased = [statistic for statistic in observed if statistic.simulated]
    if dynamics is None or not biased or not (draws or needs_simulation(dynamics)):
        bias = 0.0 if dynamics is None else fitted_bias(dynamics)
        net_z = {each: each.net_of_bias(scores, bias) for each, scores in observed.items()}
        return {each: replace(observed[each], z=z) for each, z in net_z.items()}, NO_REMARKS
    ends = np.cumsum([len(observed[statistic].z) for statistic in biased])

    def by_statistic(z: Array) -> dict[_Statistic, Scores]:
        pieces = zip(biased, np.split(z, ends[:-1]), strict=True)
        return {**observed, **{each: replace(observed[each], z=piece) for each, piece in pieces}}

    def simulate(values: Array, design: Design) -> Array:
        if cache.parent:  # The model draws all the series, but only some are tested.
            values = values[..., cache.parent[1]]
            design = design.select_series(cache.parent[1])
        return simulated_z(biased, values, design, pooled=True)

    biased_z = np.concatenate([observed[statistic].z for statistic in biased])
    z, count = recentred(
        biased_z, simulate, lambda z: pvalue(by_statistic(z)), cache.model, resampler, draws
    )
    text = f"Estimation bias was corrected with {count} simulations of a matched model."
    return by_statistic(z), note(text, Kind.SIMULATED_BIAS) + Remarks(simulation_error=count**-0.5)
