"""The spectral peak, which detects a cycle of unknown period."""

import numpy as np

from ..._inference import distributions
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..periodogram import Periodogram
from ..score_model import ScoreModel
from .part import ScorePart


class SpectralPeak(ScorePart):
    name = "spectral peak"
    weight = least_squares_weight = 0.05
    keeps_series = any_lag = True
    tests_seasons = simulated = False

    def statistics(self, model: ScoreModel) -> Scores:
        periodogram = Periodogram.of(model)
        return Scores(
            distributions.normal_scores(
                np.array([periodogram.pvalue(periodogram.ordinates.max(axis=1))])
            )
        )

    def pvalues(self, scores: Scores) -> PValues:
        return PValues(
            distributions.pearson3_tail(scores.z, 0.0), {}, first_lag=self.tested.all[-1]
        )
