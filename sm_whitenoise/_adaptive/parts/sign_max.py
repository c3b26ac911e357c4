"""The largest self-normalised product of signs, which sees one series lead one other."""

from collections.abc import Mapping

import numpy as np

from ..._inference import distributions
from ..._inference.batch import Batch
from ..._inference.call import Call
from ..._inference.lags import PValues, spans_of, tested_lags
from ..._inference.statistic import Scores
from ..._sum_max.pairs import lag_maxima, pair_operations
from ..._util.limits import is_affordable
from ..._util.messages import NOTHING, Remarks, doubt, note
from .part import Part

# A ratio of m terms cannot exceed sqrt(m), which among so many pairs is no evidence. Its p-value
# would be near 1, and would mask the other parts. The share of pairs with most terms decides.
_MANY_PAIRS, _FEW_TERMS, _FULLEST = 1000, 5.5, 0.1


class SignMax(Part):
    name, weight = "sign max", 0.14
    sees_season, simulated = True, False

    def __init__(self, call: Call) -> None:
        self._call = call

    def observed(self, call: Call) -> tuple[Batch | None, Remarks]:
        if not is_affordable(pair_operations(call)):
            return None, doubt(
                "The sign max was left out, so one series that leads one other may be missed. To "
                "scan so many pairs would take minutes. Raise `operations` with wn.limits to do so."
            )
        batch = call.shared.observed()[0]
        _, count, kurtosis = lag_maxima(call, batch)
        if count > _MANY_PAIRS and kurtosis[int(_FULLEST * len(kurtosis))] > 1 / _FEW_TERMS:
            text = "The sign max was left out: few rows have moves in both series of a pair."
            return None, note(text)
        return batch, NOTHING

    def scores(self, batch: Batch) -> Scores:
        return Scores(lag_maxima(self._call, batch).sizes)

    def pvalues(self, scores: Scores, earlier: Mapping[Part, PValues]) -> PValues:
        call, spans = self._call, spans_of(self._call)
        _, count, kurtosis = lag_maxima(call, call.shared.observed()[0])
        pairs, largest = count / call.nlags, np.maximum.accumulate(scores.z)[spans - 1]
        by_lag = distributions.self_normalised_tails(scores.z, max(pairs, 1.0), kurtosis)
        by_span = distributions.self_normalised_tails(
            largest, np.maximum(pairs * spans, 1.0), kurtosis
        )
        return PValues(by_span, dict(zip(tested_lags(call), by_lag, strict=True)))
