"""Ways to a verdict that several max tests share."""

from collections.abc import Callable

import numpy as np

from .._kernels.design import Design, projected_out, with_constant
from .._kernels.pairs import Pair
from .._null import laws
from .._null.resampling import Statistic, one_by_one
from .._typing import Array
from .job import Job
from .signed import note_resampling

Outcome = tuple[laws.Verdict, Pair]
SIGN_MAX = "max_test with kind='sign', or adaptive_test"


def gumbel_verdict(
    job: Job, peak: Pair, p: int, tail: Callable[[float, int], float]
) -> laws.Verdict:
    count = job.nlags * p * p
    if count < 2:
        raise ValueError(
            "An extreme-value law needs more than one correlation. Use more lags or series, "
            "or calibration='corrected'."
        )
    return laws.from_tail(abs(peak.score), lambda x: tail(x, count), job.signif)


def simulated_verdict(job: Job, peak: Pair, statistic: Statistic) -> laws.Verdict:
    note_resampling(job)
    draws = job.resampler.simulations(one_by_one(statistic), job.model)
    return laws.empirical(abs(peak.score), draws, job.signif)


def least_squares(values: Array, design: Design | None) -> Array:
    """The residuals that a fit to a simulated series would have."""
    if design is None:
        return values
    basis = with_constant(design.regressors, np.ones(len(values), dtype=bool))
    return projected_out(values, basis)
