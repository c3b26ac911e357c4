"""The own lags, which detect an autocorrelation of the same sign in all series."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from ..._inference.batch import Batch
from ..._inference.call import Call
from ..._inference.lags import PValues, combine_over_lags
from ..._inference.statistic import Scores
from ..._util.arrays import Array
from .part import Part, RegressionScores

# A dynamic fit biases z by a multiple of sqrt(p / n). The benchmark `constants.py closed_forms`
# estimates both of the following constants.
# After a VAR, this share of the bias for white noise is subtracted. The share is below 1 because
# the bias is smaller for persistent series, and can vanish.
_VAR_BIAS_REMOVED = 0.7
# After another fit, this is the standard deviation of the bias, in units of sqrt(p / n), at a lag
# that the regressors explain in full.
_EXPLAINED_LAG_SPREAD = 8.0


class OwnLags(RegressionScores):
    """The sum of the series' own autocovariances at each lag. Equation 12 of the method page."""

    name, weight = "own lags", 0.18

    def __init__(self, call: Call) -> None:
        super().__init__(call)
        sample = call.sample
        self._bias_unit = np.sqrt(len(sample.names) / sample.nobs)

    def scores(self, batch: Batch) -> Scores:
        statistics = self.lag_scores(batch)
        return Scores(statistics.own, unexplained=statistics.unexplained)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        """Return z, recentred after a VAR, or shrunk at the lags that another fit explains.

        `bias` is that of the sums of squares, and is not used here.
        """
        if not self.order:
            # The bias can have either sign, so it is treated as additional variance.
            spread = _EXPLAINED_LAG_SPREAD * self._bias_unit * (1 - scores.unexplained)
            return scores.z / np.hypot(1, spread)
        # A partial autocorrelation has the bias -1 / n at odd lags, and -2 / n at even ones.
        mean = -self._bias_unit * (2 - (self.order + self.steps) % 2)
        return scores.z - _VAR_BIAS_REMOVED * mean

    def pvalues(self, scores: Scores, preceding: Mapping[Part, PValues]) -> PValues:
        """Return two-sided p-values for each lag, and their Sidak combination for each span.

        Lag h has a weight in proportion to 1 / h, but with ``nlags="auto"`` the weights are equal.
        """
        by_lag = 2 * special.ndtr(-np.abs(scores.z))
        by_span = combine_over_lags(by_lag, None, self.spans, 1.0, decay=0.0 if self.auto else 1.0)
        return PValues(by_span, self.by_lag(by_lag))
