"""The score sum by least squares, which sees dependence that lives in the large rows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..._inference import distributions
from ..._inference.batch import Batch
from ..._inference.call import Call
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..._input.ties import crowded_columns
from ..._util.arrays import Array
from ..._util.messages import NOTHING, Remarks
from .own_lags import OwnLags
from .part import Part
from .score_sum import ScoreSum

# A fit leaves its residuals next to nothing at the first lag, which holds most of the sum's weight.
_SINGLE_LAGS_WEIGHT_AFTER_A_FIT = 0.95


class _LeastSquaresOwnLags(OwnLags):
    robust = False


class MomentSum(ScoreSum):
    """Where the robust parts are set aside, this part also takes over the job of the own lags.

    Otherwise a weak autocorrelation that many series share would go unseen there.
    """

    name, weight = "moment sum", 0.15
    robust = False

    def __init__(self, call: Call) -> None:
        super().__init__(call)
        takes_over = call.moments_decide and len(call.sample.names) > 1
        self._own_lags = _LeastSquaresOwnLags(call) if takes_over else None
        self._may_be_residuals = (
            call.moments_decide
            and not call.sample.model
            and crowded_columns(call.sample.values).echoing.any()
        )

    def observed(self, call: Call) -> tuple[Batch | None, Remarks]:
        if call.moments_decide:
            return call.shared.unweighted, NOTHING
        return super().observed(call)

    def scores(self, batch: Batch) -> Scores:
        """Return the scores of the sum, followed by those of the own lags if they take part."""
        scores = super().scores(batch)
        if self._own_lags is None:
            return scores
        own = self._own_lags.scores(batch)
        return Scores(np.concatenate([scores.z, own.z], axis=-1), scores.skewness, own.unexplained)

    def _split(self, scores: Scores) -> list[Scores]:
        return [scores.with_z(z) for z in np.split(scores.z, [-len(self.steps)])]

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        if self._own_lags is None:
            return super().net_of_bias(scores, bias)
        sums, own = self._split(scores)
        return np.append(super().net_of_bias(sums, bias), self._own_lags.net_of_bias(own, bias))

    def pvalues(self, scores: Scores, earlier: Mapping[Part, PValues]) -> PValues:
        if self._own_lags is None:
            return super().pvalues(scores, earlier)
        of_sums, of_own = self._split(scores)
        sums, own = super().pvalues(of_sums, earlier), self._own_lags.pvalues(of_own, earlier)
        weights = np.array([[ScoreSum.weight], [OwnLags.weight]])
        by_lag = np.array([list(each.by_lag.values()) for each in (sums, own)])
        return replace(
            sums,
            by_span=distributions.cauchy_rule(np.array([sums.by_span, own.by_span]), weights),
            by_lag=self.by_lag(distributions.cauchy_rule(by_lag, weights)),
        )

    def single_lags_weight(self, scores: Scores) -> float:
        if self._may_be_residuals and scores.z[0] < 0:
            return _SINGLE_LAGS_WEIGHT_AFTER_A_FIT
        return super().single_lags_weight(scores)
