"""The moment sum, which detects dependence among the observations with the largest norms."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..._inference import distributions
from ..._inference.batch import Batch
from ..._inference.call import Call
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, Remarks
from .own_lags import OwnLags
from .part import Part
from .score_sum import ScoreSum

# The residuals of an autoregression have almost no autocorrelation at lag 1, which has the largest
# weight in the sum. So if sparse data look like such residuals, and the z of lag 1 is negative, the
# single lags get this share of the weight in Sidak's rule.
_SINGLE_LAGS_WEIGHT_AFTER_A_FIT = 0.95


class _LeastSquaresOwnLags(OwnLags):
    """The own-lags statistic with equal weights for all observations."""

    robust = False


class MomentSum(ScoreSum):
    """The score sum (equation 11 of the method page) by least squares, with no weights or cap.

    If the median may be predictable (`call.moments_decide`), the robust parts have no weight by
    default. With several series this part then includes the own lags by least squares, without
    which a weak autocorrelation that many series share would go undetected.
    """

    name, weight = "moment sum", 0.15
    robust = False

    def __init__(self, call: Call) -> None:
        super().__init__(call)
        with_own_lags = call.moments_decide and len(call.sample.names) > 1
        self._own_lags = _LeastSquaresOwnLags(call) if with_own_lags else None
        self._may_be_residuals = (
            call.moments_decide
            and not call.sample.model
            and call.shared.concentration.echoing.any()
        )

    def observed(self, call: Call) -> tuple[Batch | None, Remarks]:
        if call.moments_decide:
            return call.shared.unweighted, NO_REMARKS
        return super().observed(call)

    def scores(self, batch: Batch) -> Scores:
        """Return the scores of the sum, followed by those of the own lags if they take part."""
        scores = super().scores(batch)
        if self._own_lags is None:
            return scores
        own = self._own_lags.scores(batch)
        return Scores(np.concatenate([scores.z, own.z], axis=-1), scores.skewness, own.unexplained)

    def _split(self, scores: Scores) -> list[Scores]:
        """Return the scores of the sum and those of the own lags, which `scores` concatenated."""
        return [scores.with_z(z) for z in np.split(scores.z, [-len(self.steps)])]

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        if self._own_lags is None:
            return super().net_of_bias(scores, bias)
        sums, own = self._split(scores)
        return np.append(super().net_of_bias(sums, bias), self._own_lags.net_of_bias(own, bias))

    def pvalues(self, scores: Scores, preceding: Mapping[Part, PValues]) -> PValues:
        """Return the p-values of the sum, combined with the own lags' if those take part."""
        if self._own_lags is None:
            return super().pvalues(scores, preceding)
        sum_scores, own_scores = self._split(scores)
        sums, own = (
            super().pvalues(sum_scores, preceding),
            self._own_lags.pvalues(own_scores, preceding),
        )
        weights = np.array([[ScoreSum.weight], [OwnLags.weight]])
        by_lag = np.array([list(each.by_lag.values()) for each in (sums, own)])
        return replace(
            sums,
            by_span=distributions.cauchy_rule(np.array([sums.by_span, own.by_span]), weights),
            by_lag=self.by_lag(distributions.cauchy_rule(by_lag, weights)),
        )

    def single_lags_weight(self, scores: Scores) -> float:
        """Favour the single lags if the data look like the residuals of a fit to sparse series."""
        if self._may_be_residuals and scores.z[0] < 0:
            return _SINGLE_LAGS_WEIGHT_AFTER_A_FIT
        return super().single_lags_weight(scores)
