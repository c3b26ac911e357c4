"""The score sum and the moment sum, which add up the squared scores of all pairs of series."""

import numpy as np

from ..._inference import distributions
from ..._inference.lags import SINGLE_LAGS_WEIGHT, PValues, combine_over_lags
from ..._inference.statistic import Scores
from ..._inference.var_bias import bias_shares
from ..._util.arrays import Array
from ..score_model import ScoreModel
from ..scores import sum_of_squares
from .part import ScorePart


class ScoreSum(ScorePart):
    """The score test for further lags under Student t errors. Equation 11 of the method page.

    It detects an omitted lag, or weak dependence in many pairs of series.
    """

    name = "score sum"
    weight = 0.3

    def statistics(self, model: ScoreModel) -> Scores:
        return sum_of_squares(model, self.omitted)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        """Return z less its share of the bias of a fitted VAR (equation 15 of the method page)."""
        ranks = self.omitted.ranks
        weights = np.vstack([np.eye(len(ranks)), self.omitted.in_span / ranks])
        return scores.z - bias * bias_shares(weights, ranks)

    def pvalues(self, scores: Scores) -> PValues:
        """Return Pearson III p-values, with each span and its lags combined by Sidak's rule.

        The single lags restore most of the power that the falling weights lose at remote lags.
        They get the share `SINGLE_LAGS_WEIGHT` if the user asked for a search over lags, or if the
        data look like sparse residuals, whose fitted first lag would mask the rest. Otherwise the
        span gets that share.
        """
        pvalues = distributions.pearson3_tail(scores.z, scores.skewness)
        by_lag, by_span = np.split(pvalues, [len(self.omitted.lags)])
        sample = self.cache.sample
        is_bare = not sample.model and self.cache.concentration.echoing.any()
        share = SINGLE_LAGS_WEIGHT if self.tested.auto or is_bare else 1 - SINGLE_LAGS_WEIGHT
        by_span = combine_over_lags(by_lag, self.omitted.in_span, by_span, share)
        return self.omitted.pvalues(by_span, by_lag)


class MomentSum(ScoreSum):
    """The score sum by least squares, which detects dependence among the largest observations."""

    name = "moment sum"
    weight = 0.1
    least_squares_weight = ScoreSum.weight
    robust = False
