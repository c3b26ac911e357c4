"""The sums of squared lagged products of signs, or of centred data."""

import numpy as np

from .._kernels.regression.signs import Signs
from .._kernels.sums.lag_sums import sum_scores
from .._null import laws
from .._null.bias import bias_shares
from .._util.remarks import Remarks
from .._util.typing import Array
from .allowance import net_of_fit, simulated_z
from .call import Call
from .lags import SINGLE_LAGS_WEIGHT, PValues, searched, spans_of
from .statistic import Batch, Scores, Statistic


class LagSums(Statistic):
    """A z for each single lag, if those are wanted, and then for each span of lags.

    With signs, lag h weighs 1 / (n - h), as in the paper. Without them, as in the sum of Feng,
    Liu and Ma, all lags weigh the same.
    """

    def __init__(self, call: Call, standardize: str = "scale", robust: bool = True) -> None:
        self._standardize, self._robust = standardize, robust
        self._spans, self._auto = spans_of(call), call.auto
        lags = np.arange(1, call.nlags + 1)
        weights = (lags <= self._spans[:, None]) / (len(call.sample.values) - lags if robust else 1)
        each_lag = call.auto or call.each_span
        self.weights = np.vstack([np.eye(call.nlags), weights]) if each_lag else weights

    def signs(self, batch: Batch) -> Signs:
        if self._standardize == "whiten":
            return batch.completed().white_signs()
        if self._robust and self._standardize == "scale":
            return batch.completed().signs()
        return batch.signs(self._standardize != "none", self._robust)

    def scores(self, batch: Batch) -> Scores:
        found = sum_scores(self.signs(batch), self.weights, batch.pooled)
        return Scores(found.z, found.skewness)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        return scores.z - bias * bias_shares(self.weights)

    def joined(self, pvalues: Array) -> Array:
        """From the p-values of all the z (..., count) to those of the spans."""
        by_lag, by_span = np.split(pvalues, [-len(self._spans)], axis=-1)
        return searched(by_lag, by_span, self._spans, SINGLE_LAGS_WEIGHT) if self._auto else by_span

    def pvalues(self, scores: Scores) -> PValues:
        pvalues = laws.pearson3_tail(scores.z, scores.skewness)
        return PValues(self.joined(pvalues), dict(enumerate(pvalues[: -len(self._spans)], start=1)))


def corrected_sums(call: Call, sums: LagSums, batch: Batch) -> tuple[Scores, Remarks]:
    """Scores with a known null law."""
    raw = sums.scores(batch)
    net, remarks = net_of_fit(call, {sums: raw}, lambda x: sums.pvalues(x[sums]).by_span[-1])
    return net[sums], remarks


def resampled_sums(call: Call, sums: LagSums, batch: Batch) -> tuple[Scores, Array, Remarks]:
    """The scores, and draws of their z under the null."""
    found = sum_scores(sums.signs(batch), sums.weights)
    if call.sample.dynamics is None:
        draws = call.resampler.flips(found.flipped, len(batch.values))
    else:
        draws = call.resampler.simulations(lambda *x: simulated_z([sums], *x), call.shared.model)
    scores = Scores(found.z, found.skewness)
    return scores, draws, call.resampling_note


def sum_verdict(call: Call, scores: Scores) -> laws.Verdict:
    """The verdict of the sum over all lags."""
    return laws.pearson3(scores.z[-1], np.ravel(scores.skewness)[-1], call.signif)
