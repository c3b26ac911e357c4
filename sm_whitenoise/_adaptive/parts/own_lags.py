"""The own lags, which detect an autocorrelation of the same sign in all series."""

import numpy as np
from scipy import special

from ..._inference.lags import PValues, combine_over_lags
from ..._inference.statistic import Scores
from ..._report.result import Pattern
from ..._util.arrays import Array
from ..score_model import ScoreModel
from ..scores import pooled_mean
from .part import ScorePart

# A dynamic fit biases z by a multiple of sqrt(p / n), which depends on the model's persistence. The
# uncertainty of that multiple is treated as additional variance. These are its standard deviations
# for backward residuals, and for a lag of the residuals that the regressors explain in full, as
# those of a list of ARIMA fits do.
_BACKWARD_LAG_SPREAD = 0.6
_EXPLAINED_LAG_SPREAD = 8.0


class OwnLags(ScorePart):
    """The sum of the series' own autocovariances at each lag. Equation 12 of the method page."""

    name = "own lags"
    weight = least_squares_weight = 0.2
    own = True

    def statistics(self, model: ScoreModel) -> Scores:
        return pooled_mean(model, self.omitted)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        """Return z less the bias that lagged regressors cause, and allowing for its uncertainty.

        `bias` is that of the sums of squares, and is not used here.
        """
        lags = self.omitted.lags
        unit = np.sqrt(len(self.cache.sample.names) / self.cache.sample.nobs)
        backward = self.held.is_beyond(lags)
        # An autocorrelation has the bias -1 / n. A partial one has up to -2 / n at an even lag.
        mean = -(1 + 0.5 * ((lags == self.held.order + 1) & (lags % 2 == 0))) * backward
        spread = np.where(
            backward, _BACKWARD_LAG_SPREAD, _EXPLAINED_LAG_SPREAD * (1 - scores.unexplained)
        )
        return (scores.z - unit * mean) / np.hypot(1, unit * spread)

    def pvalues(self, scores: Scores) -> PValues:
        """Return two-sided p-values for each lag, and their Sidak combination for each span.

        A lag has a weight in proportion to 1 over its rank, but with ``nlags="auto"`` the rank
        does not count.
        """
        by_lag = 2 * special.ndtr(-np.abs(scores.z))
        weights = self.omitted.in_span * self.omitted.omitted
        if not self.tested.auto:
            weights = weights / self.omitted.ranks
        best = np.argmax(np.abs(scores.z) * self.omitted.in_span[-1])
        text = f"{'positive' if scores.z[best] > 0 else 'negative'} autocorrelation"
        text += f" at lag {self.omitted.lags[best]}"
        text += ", on average over the series" * (len(self.cache.sample.names) > 1)
        pattern = Pattern("autocorrelation", text)
        return self.omitted.pvalues(combine_over_lags(by_lag, weights), by_lag, pattern)
