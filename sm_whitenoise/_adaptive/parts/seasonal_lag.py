"""The seasonal lag, which combines the p-values that the other parts have at the seasonal lags."""

from collections.abc import Sequence

import numpy as np

from ..._inference import distributions
from ..._inference.lags import PValues, TestedLags

SEASONAL_LAG = "seasonal lag"
SEASONAL_WEIGHT = 0.2  # its default weight in the Cauchy combination


def seasonal_pvalues(tested: TestedLags, parts: Sequence[PValues]) -> PValues:
    """Return a p-value for each seasonal lag, and for each span of lags, with equal weights.

    A span combines the seasonal lags that it reaches, and has the p-value 1 if it reaches none.
    """
    by_span = np.ones(max(tested.count, *tested.seasons))
    by_lag: dict[int, float] = {}
    for lag in tested.seasons:
        by_lag[lag] = float(distributions.cauchy_rule(np.array([x.by_lag[lag] for x in parts])))
        by_span[lag - 1 :] = distributions.cauchy_rule(np.array(list(by_lag.values())))
    return PValues(by_span, by_lag, first_lag=tested.seasons[0])
