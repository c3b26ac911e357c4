"""The sign max, which detects one series that leads one other."""

import numpy as np

from ..._inference import distributions
from ..._inference.batch import Batch
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..._report.result import NO_PATTERN, Pattern
from ..._sum_max.pairs import lag_maxima, pair_operations
from ..._util.limits import is_affordable
from ..._util.messages import Remarks, doubt
from .part import Part


class SignMax(Part):
    """The largest self-normalised cross-product of spatial signs, over all pairs and lags.

    The ratio and its tail probability are equations 13 and 14 of the method page.
    """

    name = "sign max"
    weight = 0.1
    simulated = False

    def observed(self) -> tuple[Batch | None, Remarks]:
        """Return the sample, or None if the scan is too slow."""
        if not is_affordable(pair_operations(self.cache.sample, self.tested.count)):
            return None, doubt(
                "The sign max was left out, so one series that leads one other may be missed. To "
                "scan so many pairs would take minutes. Raise `operations` with wn.limits to do so."
            )
        return super().observed()

    def scores(self, batch: Batch) -> Scores:
        return Scores(lag_maxima(self.cache, self.tested, batch).sizes)

    def pvalues(self, scores: Scores) -> PValues:
        """Return the p-value of the largest ratio at each lag, and within each span of lags."""
        spans = self.tested.spans
        _, n_ratios, kurtosis = lag_maxima(self.cache, self.tested, self.cache.observed()[0])
        n_pairs = n_ratios / self.tested.count
        largest = np.maximum.accumulate(scores.z)[spans - 1]
        by_lag = distributions.self_normalised_tails(scores.z, max(n_pairs, 1.0), kurtosis)
        by_span = distributions.self_normalised_tails(
            largest, np.maximum(n_pairs * spans, 1.0), kurtosis
        )
        lag = scores.z[: spans[-1]].argmax() + 1
        text = f"one series that predicts another, or itself, at lag {lag}"
        pattern = Pattern("pair", text) if len(self.cache.sample.names) > 1 else NO_PATTERN
        return PValues(by_span, dict(zip(self.tested.all, by_lag, strict=True)), pattern=pattern)
