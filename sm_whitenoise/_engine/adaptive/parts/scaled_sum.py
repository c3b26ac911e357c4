"""The paper's sum of signs, which sees dependence in a common factor."""

from collections.abc import Mapping

from ...._util.typing import Array
from ...call import Call
from ...lags import PValues
from ...statistic import Batch, Scores
from ...sums import LagSums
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
