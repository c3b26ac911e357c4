"""The one allowance for a fitted VAR: in closed form, or by simulation where that fails."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from .._kernels.regression.design import Design
from .._null.bias import fitted_bias, needs_simulation
from .._null.recentre import recentred
from .._util.remarks import NOTHING, Remarks, note
from .._util.typing import Array
from .call import Call
from .statistic import Batch, Scores, Statistic

_POOLED_SERIES = 6  # from here on the variance hardly differs between simulations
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
