"""The seasonal lags alone, from the parts that see them."""

from collections.abc import Mapping

import numpy as np

from ..._inference import distributions
from ..._inference.batch import Batch
from ..._inference.call import Call
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..._util.messages import NOTHING, Remarks
from .part import Part


class SeasonalLag(Part):
    name, weight = "seasonal lag", 0.15
    joins_season, robust, simulated = True, False, False

    def __init__(self, call: Call) -> None:
        self._lags, self._moments_decide = call.seasons or (), call.moments_decide
        self._nlags = call.nlags

    def observed(self, call: Call) -> tuple[Batch | None, Remarks]:
        return super().observed(call) if self._lags else (None, NOTHING)

    def scores(self, batch: Batch) -> Scores:
        return Scores(np.empty(0))

    def pvalues(self, scores: Scores, earlier: Mapping[Part, PValues]) -> PValues:
        seeing = [
            own.by_lag
            for part, own in earlier.items()
            if part.sees_season and not (part.robust and self._moments_decide)
        ]
        by_span, by_season = np.ones(max(self._nlags, *self._lags)), {}
        for lag in self._lags:  # the seasons share this part's weight equally
            by_season[lag] = _joined([by_lag[lag] for by_lag in seeing])
            by_span[lag - 1 :] = _joined(list(by_season.values()))
        return PValues(by_span, {}, self._lags[0], by_season)


def _joined(pvalues: list[float]) -> float:
    return float(distributions.cauchy_rule(np.array(pvalues), np.ones(len(pvalues))))
