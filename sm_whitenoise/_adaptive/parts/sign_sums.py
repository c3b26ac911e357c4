"""The two parts that are the corrected spatial-sign test, on scaled and on whitened series."""

from collections.abc import Mapping

from ..._inference.batch import Batch
from ..._inference.call import Call
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..._spatial_sign.corrected import LagSums
from ..._util.arrays import Array
from .part import Part


class ScaledSum(Part):
    """The corrected sign test on scaled series, which detects dependence in a common factor."""

    name, weight = "scaled sum", 0.14
    standardize = "scale"

    def __init__(self, call: Call) -> None:
        self._sums = LagSums(call, self.standardize)

    def scores(self, batch: Batch) -> Scores:
        return self._sums.scores(batch)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        return self._sums.net_of_bias(scores, bias)

    def pvalues(self, scores: Scores, preceding: Mapping[Part, PValues]) -> PValues:
        return self._sums.pvalues(scores)


class WhitenedSum(ScaledSum):
    """The same statistic on whitened signs, which detects dependence that a factor masks."""

    name, weight = "whitened sum", 0.06
    standardize = "whiten"
