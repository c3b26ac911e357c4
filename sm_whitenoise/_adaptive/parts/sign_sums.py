"""The two parts that are the corrected spatial-sign test, on scaled and on whitened series."""

from ..._inference.batch import SampleCache
from ..._inference.lags import TestedLags
from ..._spatial_sign.corrected import LagSums
from .part import Part


class ScaledSum(LagSums, Part):
    """The corrected sign test on scaled series, which detects dependence in a common factor."""

    name = "scaled sum"
    weight = 0.1
    tests_seasons = False
    standardize = "scale"

    def __init__(self, tested: TestedLags, cache: SampleCache) -> None:
        Part.__init__(self, tested, cache)
        LagSums.__init__(self, tested, len(cache.sample.values), self.standardize)


class WhitenedSum(ScaledSum):
    """The same statistic on whitened signs, which detects dependence that a factor masks."""

    name = "whitened sum"
    weight = 0.05
    standardize = "whiten"
