"""The score sum, which detects an omitted lag, or weak dependence in many pairs of series."""

from collections.abc import Mapping

import numpy as np

from ..._inference import distributions
from ..._inference.batch import Batch
from ..._inference.lags import SINGLE_LAGS_WEIGHT, PValues, combine_over_lags
from ..._inference.statistic import Scores
from ..._inference.var_bias import bias_shares
from ..._util.arrays import Array
from .part import Part, RegressionScores

# Giving this weight to the single lags restores most of the power that the weights 1 / h lose at
# remote lags, and costs some power at the first lags (benchmarks/corrections.py).
_SINGLE_LAGS_WEIGHT = 0.2


class ScoreSum(RegressionScores):
    """The score test for further lags under Student t errors. Equation 11 of the method page."""

    name, weight = "score sum", 0.48

    def scores(self, batch: Batch) -> Scores:
        statistics = self.lag_scores(batch)
        return Scores(statistics.z, statistics.skewness)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        """Return z less its share of the bias of a fitted VAR (equation 15 of the method page)."""
        return scores.z - bias * bias_shares(self.step_weights())

    def pvalues(self, scores: Scores, preceding: Mapping[Part, PValues]) -> PValues:
        """Return Pearson III p-values, with each span and its lags combined by Sidak's rule."""
        by_lag, by_span = np.split(
            distributions.pearson3_tail(scores.z, scores.skewness), [len(self.steps)]
        )
        share = SINGLE_LAGS_WEIGHT if self.auto else self.single_lags_weight(scores)
        return PValues(combine_over_lags(by_lag, by_span, self.spans, share), self.by_lag(by_lag))

    def single_lags_weight(self, scores: Scores) -> float:
        """Return the share of the weight that Sidak's rule gives to the single lags together."""
        return _SINGLE_LAGS_WEIGHT
