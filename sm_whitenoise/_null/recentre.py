"""Take from standardised statistics what fitting an autoregression adds to them."""

from collections.abc import Callable

import numpy as np

from .._kernels.design import Dynamics
from .._util.typing import Array
from .matched import MatchedModel
from .resampling import BatchStatistic, Resampler

# Further draws are made only while the p-value lies in the stage's range.
_RANGES = ((0.0, 1.0), (1e-5, 0.3), (1e-3, 0.14))
_DRAWS = (32, 80, 144)
_DRAWS_IF_SMALL = (32, 128, 512)
_SMALL = 1500  # values in the sample: up to here draws are cheap, and noisier
# The variance is near 1. That knowledge counts as this many draws.
_PRIOR_DRAWS = 48
# The matched model is an estimate too: its mean is off by about this share.
_MATCHING_ERROR = 0.15


def needs_simulation(dynamics: Dynamics) -> bool:
    """False for long series, where the mean, about 0.3 k p / n at most, is negligible."""
    n, p = dynamics.target.shape
    return n <= 1000 or dynamics.states.shape[1] * p / n > 0.1


def recentred(
    scores: Array,
    statistic: BatchStatistic,
    pvalue: Callable[[Array], float],
    model: MatchedModel,
    resampler: Resampler,
) -> tuple[Array, Array]:
    """The scores less their simulated mean, over their spread, and the draws."""
    small = model.forcing.size <= _SMALL
    draws, adjusted = np.empty((0, len(scores))), scores
    for stop, (low, high) in zip(_DRAWS_IF_SMALL if small else _DRAWS, _RANGES, strict=True):
        if not low <= pvalue(adjusted) <= high:
            break
        draws = np.vstack([draws, resampler.simulations(statistic, model, len(draws), stop)])
        mean = draws.mean(axis=0)
        variance = (stop * draws.var(axis=0, ddof=1) + _PRIOR_DRAWS) / (stop + _PRIOR_DRAWS)
        variance = variance * (1 + 1 / stop) + (_MATCHING_ERROR * mean) ** 2
        adjusted = (scores - mean) / np.sqrt(variance)
    return adjusted, draws
