"""The score sum by least squares, which sees dependence that lives in the large rows."""

from ...._kernels.features.ties import crowded_columns
from ...._util.remarks import NOTHING, Remarks
from ...call import Call
from ...statistic import Batch, Scores
from .score_sum import ScoreSum

# A fit leaves its residuals next to nothing at the first lag, which holds most of the sum's weight.
_SINGLE_LAGS_WEIGHT_AFTER_A_FIT = 0.95


class MomentSum(ScoreSum):
    name, weight = "moment sum", 0.15
    robust = False

    def __init__(self, call: Call) -> None:
        super().__init__(call)
        self._may_be_residuals = (
            call.moments_decide
            and not call.sample.model
            and crowded_columns(call.sample.values).echoing.any()
        )

    def observed(self, call: Call) -> tuple[Batch | None, Remarks]:
        if call.moments_decide:
            return call.shared.unweighted, NOTHING
        return super().observed(call)

    def single_lags_weight(self, scores: Scores) -> float:
        if self._may_be_residuals and scores.z[0] < 0:
            return _SINGLE_LAGS_WEIGHT_AFTER_A_FIT
        return super().single_lags_weight(scores)
