"""The own lags, which detect an autocorrelation of the same sign in all series."""

import numpy as np
from scipy import special

from ..._inference.lags import PValues, combine_over_lags
from ..._inference.statistic import Scores
from ..._util.arrays import Array
from ..score_model import ScoreModel
from ..scores import pooled_mean
from .part import ScorePart

# A dynamic fit biases z by a multiple of sqrt(p / n). The benchmark `constants.py closed_forms`
# estimates both of the following constants.
# After a VAR, this share of the bias for white noise is subtracted. The share is below 1 because
# the bias is smaller for persistent series, and can vanish.
_VAR_BIAS_REMOVED = 0.7
# The standard deviation of the bias, in units of sqrt(p / n), at a lag of the residuals that the
# regressors explain in full, as those of a list of ARIMA fits do.
_EXPLAINED_LAG_SPREAD = 8.0


class OwnLags(ScorePart):
    """The sum of the series' own autocovariances at each lag. Equation 12 of the method page."""

    name = "own lags"
    weight = least_squares_weight = 0.18
    own = True

    def statistics(self, model: ScoreModel) -> Scores:
        return pooled_mean(model, self.omitted)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        """Return z less the bias of a partial autocorrelation, or shrunk at an explained lag.

        `bias` is that of the sums of squares, and is not used here.
        """
        lags = self.omitted.lags
        unit = np.sqrt(len(self.cache.sample.names) / self.cache.sample.nobs)
        # A partial autocorrelation has the bias -1 / n at odd lags, and -2 / n at even ones.
        recentred = scores.z + _VAR_BIAS_REMOVED * unit * (2 - lags % 2)
        # The bias of a lagged residual can have either sign, so it is treated as more variance.
        shrunk = scores.z / np.hypot(1, _EXPLAINED_LAG_SPREAD * unit * (1 - scores.unexplained))
        return np.where(self.held.is_beyond(lags), recentred, shrunk)

    def pvalues(self, scores: Scores) -> PValues:
        """Return two-sided p-values for each lag, and their Sidak combination for each span.

        A lag has a weight in proportion to 1 over its rank, but with ``nlags="auto"`` the rank
        does not count.
        """
        by_lag = 2 * special.ndtr(-np.abs(scores.z))
        weights = self.omitted.in_span * self.omitted.omitted
        if not self.tested.auto:
            weights = weights / self.omitted.ranks
        return self.omitted.pvalues(combine_over_lags(by_lag, weights), by_lag)
