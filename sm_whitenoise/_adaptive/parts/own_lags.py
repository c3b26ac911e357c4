"""The own autocorrelations added up, which see dependence of one sign in all series."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from ..._inference.batch import Batch
from ..._inference.call import Call
from ..._inference.lags import PValues, searched
from ..._inference.statistic import Scores
from ..._util.arrays import Array
from .part import Part, RegressionScores

# A dynamic fit biases z in units of sqrt(p / n). `constants.py closed_forms` shows both constants.
_VAR_BIAS_REMOVED = 0.7  # of the bias of white noise: persistence takes away up to all of it
_EXPLAINED_LAG_SPREAD = 8.0  # in a lag that the regressors of another fit explain in full


class OwnLags(RegressionScores):
    name, weight = "own lags", 0.18

    def __init__(self, call: Call) -> None:
        super().__init__(call)
        sample = call.sample
        self._bias_unit = np.sqrt(len(sample.names) / sample.nobs)

    def scores(self, batch: Batch) -> Scores:
        found = self.lag_scores(batch)
        return Scores(found.own, unexplained=found.unexplained)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        if not self.order:  # the bias lies in the lags that are explained, and has either sign
            spread = _EXPLAINED_LAG_SPREAD * self._bias_unit * (1 - scores.unexplained)
            return scores.z / np.hypot(1, spread)
        # A partial autocorrelation has the bias -1 / n at odd lags, and -2 / n at even ones.
        mean = -self._bias_unit * (2 - (self.order + self.steps) % 2)
        return scores.z - _VAR_BIAS_REMOVED * mean

    def pvalues(self, scores: Scores, earlier: Mapping[Part, PValues]) -> PValues:
        by_lag = 2 * special.ndtr(-np.abs(scores.z))
        by_span = searched(by_lag, None, self.spans, 1.0, decay=0.0 if self.auto else 1.0)
        return PValues(by_span, self.by_lag(by_lag))
