"""The slow lags."""

import numpy as np
from scipy import special

from ..._inference import distributions
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..score_model import ScoreModel
from ..scores import slow_mean
from .part import ScorePart

LOG = []


class SlowLags(ScorePart):
    name = "slow lags"
    weight = least_squares_weight = 0.15
    own = keeps_series = any_lag = True
    tests_seasons = simulated = False

    def statistics(self, model: ScoreModel) -> Scores:
        memories = np.minimum([3, 10, 30, 100], max(self.cache.sample.nobs / 8, 1))
        raw = np.array(
            [[slow_mean(each, m) for m in memories] for each in (model, model.first_component)]
        )
        LOG.append(raw)
        return Scores((raw[..., 0] - raw[..., 1] + raw[..., 2]).ravel())

    def pvalues(self, scores: Scores) -> PValues:
        pvalue = distributions.cauchy_rule(
            2 * special.ndtr(-np.abs(scores.z)), np.repeat([2, 1], 4)
        )
        return PValues(np.array([pvalue]), {}, first_lag=self.tested.all[-1])
