"""The score sum and the own-lag sum, which favour the first lags."""

from dataclasses import dataclass

import numpy as np

from .._kernels.own import own_scores
from .._kernels.scores import LagScores, lag_scores, score_fit
from .._kernels.sums import sum_scores
from .._kernels.whiten import can_whiten, whitened
from .._null.bias import bias_shares
from .._util.typing import Array
from .sums import Fitted

_FIRST_LAG_BIAS = 0.8  # as a share of `fitted_bias`
_FEW_SERIES = 8  # with more, a sign keeps nearly all that a row has to tell


@dataclass(frozen=True)
class NearLags:
    """The lags 1 to H, perhaps a seasonal one after them, and the spans to sum over."""

    lags: Array
    spans: Array
    backward: bool  # whether a VAR's backward residuals lead, and not the errors themselves

    def _weights(self) -> Array:
        lags = np.arange(1, self.lags.max() + 1)
        return np.vstack([self.lags[:, None] == lags, (lags <= self.spans[:, None]) / lags])

    def scores(self, fit: Fitted, like: LagScores | None = None) -> LagScores:
        if fit.signs.layout == "shared":
            older = fit.design.older if fit.design and self.backward else None
            return lag_scores(score_fit(fit.signs, older), self.lags, self.spans, like)
        # Gaps in single series, or equations that differ: the signs' own corrections do it.
        signs = fit.signs
        if can_whiten(fit.values, fit.design):
            soft = signs.robust and signs.values.shape[1] <= _FEW_SERIES
            signs = whitened(signs, fit.values, fit.design, soft=True) if soft else fit.white()
        sums = sum_scores(signs, self._weights())
        return LagScores(sums.z, np.ones(len(sums.z)), sums.skewness, *own_scores(signs, self.lags))

    @property
    def bias_shares(self) -> Array:
        spans = 1 / np.arange(1, self.spans.max() + 1)
        spans = (np.arange(len(spans)) < self.spans[:, None]) * spans
        return np.append(_FIRST_LAG_BIAS / self.lags, bias_shares(spans, _FIRST_LAG_BIAS))

    def own_net_of_dynamics(self, scores: LagScores, order: int, series_per_row: float) -> Array:
        """The own-lag z of a dynamic fit, whose bias grows with the root of series over rows."""
        unit = np.sqrt(series_per_row)
        if not self.backward:
            # The bias lies in the lags that the regressors explain. Its sign is not known.
            return scores.own / np.hypot(1, 8 * unit * (1 - scores.kept))
        # A partial autocorrelation has the bias -1 / n at odd lags, and -2 / n at even ones.
        # Persistence takes away up to all of it, so most is removed and the rest is noise.
        bias = -unit * (2 - (order + self.lags) % 2)
        return (scores.own - 0.7 * bias) / np.hypot(1, 0.5 * bias)
