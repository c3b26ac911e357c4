"""The seasonal lag, which detects dependence at the seasonal lags alone."""

from collections.abc import Mapping

import numpy as np

from ..._inference import distributions
from ..._inference.batch import Batch
from ..._inference.call import Call
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..._util.messages import NO_REMARKS, Remarks
from .part import Part


class SeasonalLag(Part):
    """The combination of other parts' p-values at the seasonal lags, with no scores of its own."""

    name, weight = "seasonal lag", 0.15
    combines_seasons, robust, simulated = True, False, False

    def __init__(self, call: Call) -> None:
        self._lags, self._moments_decide = call.seasons or (), call.moments_decide
        self._nlags = call.nlags

    def observed(self, call: Call) -> tuple[Batch | None, Remarks]:
        return super().observed(call) if self._lags else (None, NO_REMARKS)

    def scores(self, batch: Batch) -> Scores:
        return Scores(np.empty(0))

    def pvalues(self, scores: Scores, preceding: Mapping[Part, PValues]) -> PValues:
        """Return a p-value for each seasonal lag, and for each span of lags.

        A span combines the seasonal lags that it reaches, and has the p-value 1 if it reaches none.
        The robust parts are excluded if the median may be predictable (`call.moments_decide`).
        """
        lag_pvalues = [
            part_pvalues.by_lag
            for part, part_pvalues in preceding.items()
            if part.tests_seasons and not (part.robust and self._moments_decide)
        ]
        by_span, by_season = np.ones(max(self._nlags, *self._lags)), {}
        for lag in self._lags:  # the seasons share this part's weight equally
            by_season[lag] = _equal_weight_cauchy([by_lag[lag] for by_lag in lag_pvalues])
            by_span[lag - 1 :] = _equal_weight_cauchy(list(by_season.values()))
        return PValues(by_span, {}, self._lags[0], by_season)


def _equal_weight_cauchy(pvalues: list[float]) -> float:
    """Return the Cauchy combination of the p-values, with equal weights."""
    return float(distributions.cauchy_rule(np.array(pvalues), np.ones(len(pvalues))))
