"""The two parts that are the corrected spatial-sign test, on scaled and on whitened series."""

from ..._inference.batch import Batch, SampleCache
from ..._inference.lags import PValues, TestedLags
from ..._inference.statistic import Scores
from ..._spatial_sign.corrected import LagSums
from ..._util.arrays import Array
from .part import Part


class ScaledSum(Part):
    """The corrected sign test on scaled series, which detects dependence in a common factor."""

    name = "scaled sum"
    weight = 0.1
    tests_seasons = False
    standardize = "scale"

    def __init__(self, tested: TestedLags, cache: SampleCache) -> None:
        super().__init__(tested, cache)
        self._sums = LagSums(tested, len(cache.sample.values), self.standardize)

    def scores(self, batch: Batch) -> Scores:
        return self._sums.scores(batch)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        return self._sums.net_of_bias(scores, bias)

    def pvalues(self, scores: Scores) -> PValues:
        return self._sums.pvalues(scores)


class WhitenedSum(ScaledSum):
    """The same statistic on whitened signs, which detects dependence that a factor masks."""

    name = "whitened sum"
    weight = 0.05
    standardize = "whiten"
