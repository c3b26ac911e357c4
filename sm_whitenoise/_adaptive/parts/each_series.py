"""The own sum, the own max and the factor leads, in which each series has one score at each lag."""

from dataclasses import replace

import numpy as np

from ..._inference import distributions
from ..._inference.batch import SampleCache
from ..._inference.lags import PValues, TestedLags, combine_over_lags
from ..._inference.statistic import Scores
from ..._inference.var_bias import bias_shares
from ..._report.result import Pattern
from ..._util.arrays import Array
from ..omitted_lags import OmittedLags
from ..score_model import ScoreModel
from ..series_scores import SeriesScores, factor_scores, own_scores
from .part import ScorePart

# These parts test the first few lags that the model omits. The weights fall as the square of a
# lag's rank, so further lags would get less than a fifth of the weight.
_FIRST_LAGS = 3


class OwnSum(ScorePart):
    """The sum of the squares of the series' own autocovariances at each of the first lags."""

    name = "own sum"
    weight = least_squares_weight = 0.1
    pattern = Pattern("autocorrelation", "series that are correlated with their own past")
    own = keeps_series = needs_several_series = True
    tests_seasons = False

    def __init__(self, tested: TestedLags, cache: SampleCache) -> None:
        super().__init__(replace(tested, seasons=()), cache)
        self.omitted = OmittedLags(*(field[..., :_FIRST_LAGS] for field in self.omitted))

    def by_lag(self, model: ScoreModel) -> list[SeriesScores]:
        """Return the scores of the series at each lag."""
        return [own_scores(model, lag) for lag in self.omitted.lags.tolist()]

    def statistics(self, model: ScoreModel) -> Scores:
        return Scores(*np.array([(x.sum_z, x.skewness) for x in self.by_lag(model)]).T)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        """Return z less the bias that a fitted VAR gives the score sum at the same lags."""
        ranks = self.omitted.ranks
        return scores.z - bias * bias_shares(np.eye(len(ranks)), ranks)

    def pvalues(self, scores: Scores) -> PValues:
        """Return the p-values of the lags, and their Sidak combination for each span."""
        by_lag = distributions.pearson3_tail(scores.z, scores.skewness)
        weights = self.omitted.in_span * self.omitted.omitted / self.omitted.ranks**2
        return self.omitted.pvalues(combine_over_lags(by_lag, weights), by_lag, self.pattern)


class OwnMax(OwnSum):
    """The largest absolute self-normalised own autocovariance, at each of the first lags."""

    name = "own max"
    weight = least_squares_weight = 0.05
    pattern = Pattern("autocorrelation", "at least one series that is correlated with its own past")

    def statistics(self, model: ScoreModel) -> Scores:
        """Return the normal score of the two-sided p-value, adjusted for the number of series."""
        pvalues = [
            distributions.self_normalised_tails(
                np.abs(x.ratios).max(keepdims=True), len(x.ratios), x.kurtosis
            )
            for x in self.by_lag(model)
        ]
        return Scores(distributions.normal_scores(np.concatenate(pvalues)))


class FactorLeads(OwnSum):
    """The sum of the series' squared covariances with the lagged first principal component."""

    name = "factor leads"
    weight = least_squares_weight = 0.15
    pattern = Pattern(
        "factor leads", "series that follow the first principal component with a delay"
    )
    own = False

    def by_lag(self, model: ScoreModel) -> list[SeriesScores]:
        return [factor_scores(model, lag) for lag in self.omitted.lags.tolist()]
