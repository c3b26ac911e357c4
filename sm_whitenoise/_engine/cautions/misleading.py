"""When signs answer another question: the median can be predictable where the mean is not.

A looser rule would give up the power of the signs on more ordinary data, and a stricter one
would raise more false alarms. `moments.py` measures both.
"""

from collections.abc import Callable

import numpy as np

from ..._input import Sample
from ..._kernels.features.skew import moving_median
from ..._kernels.features.ties import crowded_columns, tied_columns
from ..._kernels.regression.signs import Signs
from ..._util.typing import Array
from ..._util.words import chosen, listing

SHARE_OF_SERIES = 0.2  # in a sum, fewer such series are drowned by the others
# The z of the median's movement must reach _CLEAR_Z. Skew and clustering together imply that it
# moves, so the smaller of their z counts towards that at _SUPPORT.
_CLEAR_Z, _SUPPORT = 3.4, 0.4
_SOME_CLUSTERING = 1.645  # a z at the level of 5%
# Of an autocorrelation's z, for one series: less hardly moves the level. Among p series the parts
# that see it weigh less, and the root of p times as much is needed.
_HARMFUL_SHIFT = 0.05


def tied_series(sample: Sample) -> Array:
    """Which series a model has fitted through ties, so that most residuals copy its regressors."""
    if not (sample.model or sample.design):
        return np.zeros(len(sample.names), dtype=bool)
    return tied_columns(sample.outcome, sample.values)


def why_signs_mislead(sample: Sample, tied: Array, signs: Callable[[], Signs]) -> str:
    """One sentence on what was found, or none."""

    def named(found: Array) -> str:
        return listing(chosen(sample.names, found), 3)

    if sample.discrete:
        return (
            f"The errors of a {sample.model} change their shape with the forecast, so their "
            "signs can be predictable even if the model is right."
        )
    if tied.mean() >= SHARE_OF_SERIES:
        return (
            f"The values of {named(tied)} are mostly tied or take few levels, so the signs "
            "of the residuals copy the regressors even if the model is right."
        )
    if (crowded := crowded_columns(sample.values).either).mean() >= SHARE_OF_SERIES:
        return (
            f"Over half of the values of {named(crowded)} are tied or nearly so, as for sparse "
            "data or their residuals, and signs do not measure correlation there."
        )
    found = moving_median(signs())
    support = _SUPPORT * max(min(found.skew_z, found.volatility_z), 0.0)
    if (
        found.z + support > _CLEAR_Z
        and found.volatility_z > _SOME_CLUSTERING
        and found.shift > _HARMFUL_SHIFT * len(sample.names) ** 0.5
    ):
        return (
            "The series are skewed and their volatility changes, so their signs can be "
            "predictable even if they are uncorrelated."
        )
    return ""
