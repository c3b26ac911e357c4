"""The sum of squared t scores, which sees an omitted lag, or weak dependence in many pairs."""

from collections.abc import Mapping

import numpy as np

from ..._inference import distributions
from ..._inference.batch import Batch
from ..._inference.lags import SINGLE_LAGS_WEIGHT, PValues, searched
from ..._inference.statistic import Scores
from ..._inference.var_bias import bias_shares
from ..._util.arrays import Array
from .part import Part, RegressionScores

# Single lags win back at remote lags what the weights 1 / h lose (`corrections.py`).
_SINGLE_LAGS_WEIGHT = 0.2


class ScoreSum(RegressionScores):
    name, weight = "score sum", 0.48

    def scores(self, batch: Batch) -> Scores:
        found = self.lag_scores(batch)
        return Scores(found.z, found.skewness)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        return scores.z - bias * bias_shares(self.step_weights())

    def pvalues(self, scores: Scores, earlier: Mapping[Part, PValues]) -> PValues:
        by_lag, by_span = np.split(
            distributions.pearson3_tail(scores.z, scores.skewness), [len(self.steps)]
        )
        share = SINGLE_LAGS_WEIGHT if self.auto else self.single_lags_weight(scores)
        return PValues(searched(by_lag, by_span, self.spans, share), self.by_lag(by_lag))

    def single_lags_weight(self, scores: Scores) -> float:
        return _SINGLE_LAGS_WEIGHT
