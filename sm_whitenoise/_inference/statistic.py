"""Take from standardised statistics what fitting adds to them, by simulation.

The one allowance for a fitted VAR: in closed form, or by simulation where that fails.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
from scipy import special

from .._regression.design import Design
from .._util.arrays import Array
from .._util.messages import NOTHING, Remarks, note
from .batch import Batch
from .call import Call
from .resampling import BatchStatistic, Resampler
from .var_bias import MatchedModel, fitted_bias, needs_simulation

# Each further stage is drawn only if the verdict at the usual levels could still change.
_DRAWS, _LEVELS = (8, 24, 72), (0.05, 0.01)
_POOLED_SERIES = 6  # from here on the variance hardly differs between simulations


@dataclass(frozen=True)
class Scores:
    """Standardised values (..., count), and their skewness under the null."""

    z: Array
    skewness: Array | float = 0.0
    unexplained: Array | float = 1.0  # the share of each lag that the regressors leave

    def with_z(self, z: Array) -> "Scores":
        return replace(self, z=z)


class Statistic(ABC):
    """The observed value and the simulated ones come from the same `scores`."""

    simulated = True  # False if fitting a VAR gives it no bias to simulate

    @abstractmethod
    def scores(self, batch: Batch) -> Scores:
        """The scores of every sample in the batch."""

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        """z less what estimation adds, in closed form. `bias` is `fitted_bias`, or 0."""
        return scores.z


def recentred(
    scores: Array,
    statistic: BatchStatistic,
    pvalue: Callable[[Array], float],
    model: MatchedModel,
    resampler: Resampler,
    count: int | None = None,
) -> tuple[Array, int]:
    """The scores less their simulated mean, over their spread, and the number of draws.

    Without a `count` of draws, there are more of them where decisions are made.
    """
    draws, adjusted = np.empty((0, len(scores))), scores
    for stop in [count] if count else _DRAWS:
        if len(draws) and not _is_close(pvalue(adjusted), len(draws)):
            break
        draws = np.vstack([draws, resampler.simulations(statistic, model, len(draws), stop)])
        mean = draws.mean(axis=0) * model.shortfall
        # Shared volatility can raise the variance above 1. A few draws cannot show that it is less.
        variance = np.maximum(draws.var(axis=0) * stop / max(stop - 1, 1), 1.0)
        adjusted = (scores - mean) / np.sqrt(variance * (1 + 1 / stop))  # the mean has an error too
    return adjusted, len(draws)


def _is_close(pvalue: float, draws: int) -> bool:
    """Whether its normal score lies within three simulation errors of a critical value."""
    gaps = np.abs(special.ndtri(pvalue) - special.ndtri(_LEVELS))
    return bool(gaps.min() < 3 / np.sqrt(draws))


_Statistic = TypeVar("_Statistic", bound=Statistic)


def simulated_z(
    statistics: Sequence[Statistic], values: Array, design: Design, pooled: bool = False
) -> Array:
    """The z of all the statistics side by side, with a row for each simulated sample."""
    batch = Batch(values, design, pooled=pooled)
    return np.hstack([statistic.scores(batch).z for statistic in statistics])


def net_of_fit(
    call: Call,
    observed: Mapping[_Statistic, Scores],
    pvalue: Callable[[Mapping[_Statistic, Scores]], float],
    draws: int | None = None,
) -> tuple[dict[_Statistic, Scores], Remarks]:
    """The scores less what estimation adds. `pvalue` tells how many simulations are worth it."""
    dynamics = call.sample.dynamics
    biased = [statistic for statistic in observed if statistic.simulated]
    if dynamics is None or not biased or not (draws or needs_simulation(dynamics)):
        bias = 0.0 if dynamics is None else fitted_bias(dynamics)
        net = {each: x.with_z(each.net_of_bias(x, bias)) for each, x in observed.items()}
        return net, NOTHING
    ends = np.cumsum([len(observed[statistic].z) for statistic in biased])

    def by_statistic(z: Array) -> dict[_Statistic, Scores]:
        pieces = zip(biased, np.split(z, ends[:-1]), strict=True)
        return {**observed, **{each: observed[each].with_z(own) for each, own in pieces}}

    z, count = recentred(
        np.concatenate([observed[statistic].z for statistic in biased]),
        partial(simulated_z, biased, pooled=len(call.sample.names) >= _POOLED_SERIES),
        lambda z: pvalue(by_statistic(z)),
        call.shared.model,
        call.resampler,
        draws,
    )
    text = f"Estimation was allowed for with {count} simulations of a matched model."
    return by_statistic(z), note(text)
