"""The paper's sum of signs, which sees dependence in a common factor.

The sum of whitened signs, which sees dependence behind a common factor, at any lag.
"""

from collections.abc import Mapping

from ..._inference.batch import Batch
from ..._inference.call import Call
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..._spatial_sign.corrected import LagSums
from ..._util.arrays import Array
from .part import Part


class ScaledSum(Part):
    name, weight = "scaled sum", 0.14
    standardize = "scale"

    def __init__(self, call: Call) -> None:
        self._sums = LagSums(call, self.standardize)

    def scores(self, batch: Batch) -> Scores:
        return self._sums.scores(batch)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        return self._sums.net_of_bias(scores, bias)

    def pvalues(self, scores: Scores, earlier: Mapping[Part, PValues]) -> PValues:
        return self._sums.pvalues(scores)


class WhitenedSum(ScaledSum):
    name, weight = "whitened sum", 0.06
    standardize = "whiten"
