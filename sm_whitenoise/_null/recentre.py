"""Take from standardised statistics what fitting adds to them, by simulation."""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._util.typing import Array
from .matched import MatchedModel
from .resampling import BatchStatistic, Resampler

# Each further stage is drawn only if the verdict at the usual levels could still change.
_DRAWS, _LEVELS = (8, 24, 72), (0.05, 0.01)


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
