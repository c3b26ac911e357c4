"""Standardised sums of lagged inner products.

The sums of squared lagged products of signs, or of centred data.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from .._inference import distributions
from .._inference.batch import Batch
from .._inference.call import Call
from .._inference.lags import SINGLE_LAGS_WEIGHT, PValues, searched, spans_of
from .._inference.statistic import Scores, Statistic, net_of_fit, simulated_z
from .._inference.var_bias import bias_shares
from .._regression.robust import Signs
from .._util.arrays import PIECE_NUMBERS, Array
from .._util.messages import Remarks
from .estimation import corrected_gram, variance_shares
from .gram import Gram

_ROWS_FOR_A_LAG = 190  # with more, the covariances add less than 1% to the variance
_BIASED_LAGS = 40  # the autocovariances of a root of 0.9 have died out by then
_EXACT_LAGS = 100  # the cost grows with their square


@dataclass(frozen=True)
class SumScores:
    """One z and its null skewness for each row of lag weights: (..., rows)."""

    z: Array
    skewness: Array
    gram: Gram
    scaled_weights: Array  # (rows, lags): they turn the lag sums of sign-flipped rows into a z

    def flipped(self, flips: Array) -> Array:
        """The z after each row of `flips` has set the signs of one sample's rows."""
        nlags = self.scaled_weights.shape[-1]
        return self.gram.flipped_sums(nlags, flips) @ self.scaled_weights.T


def flip_covariance(gram: Gram, squares: Array) -> Array:
    """The covariance of the lag sums when the sign of each row is flipped at random.

    The pair at distance d in lag h shares its four rows with a pair at distance h
    in lag d, which makes the two lags covary.
    """
    nlags, n = len(squares), gram.n
    if n > _ROWS_FOR_A_LAG * nlags:
        return np.diag(squares)
    # The covariances change slowly with the lags, so with very many a grid stands for all.
    lags = np.unique(np.linspace(1, nlags, min(nlags, _EXACT_LAGS)).round().astype(int)).tolist()
    bands = np.zeros((len(lags), n))
    for band, d in zip(bands, lags, strict=True):
        band[: n - d] = gram.band(d)
    shared = np.zeros((len(lags), len(lags)))
    if bands.size * len(lags) <= PIECE_NUMBERS:
        moved = np.zeros((len(lags), *bands.shape))
        for products, d in zip(moved, lags, strict=True):
            np.multiply(bands[:, d:], bands[:, :-d], out=products[:, :-d])
        shared = np.einsum("ijt,jit->ij", moved, moved)
    else:
        for (j, d), (i, h) in combinations(enumerate(lags), 2):
            near, far = bands[j, : n - d], bands[i, : n - h]
            shared[i, j] = shared[j, i] = (near[h:] * near[:-h]) @ (far[d:] * far[:-d])
    if len(lags) < nlags:
        np.fill_diagonal(shared, np.append(np.diagonal(shared, 1), shared[-1, -2]))
        nearest = np.interp(np.arange(1, nlags + 1), lags, range(len(lags))).round().astype(int)
        shared = shared[np.ix_(nearest, nearest)]
    np.fill_diagonal(shared, squares)
    return shared


def sum_scores(signs: Signs, weights: Array, pooled: bool = False, least: float = 0.0) -> SumScores:
    """Standardise the weighted lag sums of a batch. `weights` has a column for each lag.

    If the variance is `pooled`, the first sample is the template for all. It is at `least`
    that share of its mean over all orders of the rows.
    """
    batch, nlags = signs.values.shape[:-2], weights.shape[1]
    gram, of_mean = corrected_gram(signs, nlags, rough=bool(batch))
    templates = [(0,) * len(batch)] if pooled else list(np.ndindex(batch))
    found = [_null_moments(signs[index], gram[index], weights, least) for index in templates]
    sums, scale, gain, skewness = (
        np.array(each) if batch else each[0] for each in zip(*found, strict=True)
    )
    if pooled:
        sums = gram.lag_sums(nlags, squares=False)[0]
    if signs.layout == "separate" and signs.regressed:
        of_mean = of_mean - _own_autocorrelation_term(gram, nlags)
    z = (sums + of_mean) @ weights.T * scale * gain
    return SumScores(z, skewness, gram, weights * scale[..., None])


def _own_autocorrelation_term(gram: Gram, nlags: int) -> Array:
    """Return what the means of the Gram matrix's diagonals add to each lag sum, shape (nlags,).

    The mean of diagonal d is the own autocovariance at lag d, summed over the series. If each
    series is regressed on its own past, every autocovariance keeps a small bias that the
    first-order correction misses. Summed over many series and squared, that bias would shift every
    lag sum. The own-lags part tests these autocovariances, so the sums can do without them.
    """
    distances = np.arange(1, min(gram.n // 2, _BIASED_LAGS) + 1)
    bands = [gram.band(d).astype(float) for d in distances.tolist()]
    squared_means = [(g.sum() ** 2 - g @ g) / (len(g) * (len(g) - 1)) for g in bands]
    terms = np.maximum(gram.n - distances - np.arange(1, nlags + 1)[:, None], 0)
    return terms @ np.array(squared_means)


def one_lag_scores(signs: Signs, lag: int, least: float) -> SumScores:
    """The sum at one remote lag, at the cost of the first.

    Rows that lie `lag` apart are put next to each other, with a gap between such chains.
    """
    n = len(signs.values)
    chains = [np.append(np.arange(first, n, lag), n) for first in range(lag)]
    rows = np.concatenate(chains)

    def reordered(values: Array) -> Array:
        return np.concatenate([values, np.zeros_like(values[:1])])[rows]

    def restacked(stacked: Array) -> Array:
        by_row = stacked.reshape(len(stacked), n, -1).swapaxes(0, 1)
        return reordered(by_row).swapaxes(0, 1).reshape(len(stacked), -1, stacked.shape[-1])

    chained = replace(
        signs,
        values=reordered(signs.values),
        weights=reordered(signs.weights),
        basis=restacked(signs.basis),
        influence=restacked(signs.influence),
    )
    return sum_scores(chained, np.ones((1, 1)), least=least)


def _null_moments(
    signs: Signs, gram: Gram, weights: Array, least: float
) -> tuple[Array, Array, Array, Array]:
    """One sample's lag sums. Then for each row of weights: one over the deviation under sign
    flips, what the fit multiplies that by, and the skewness.
    """
    sums, squares = gram.lag_sums(weights.shape[1])
    squares = np.maximum(squares, least * (gram.traces[0] / gram.n) ** 2 / 2)
    variance = np.sum(weights @ flip_covariance(gram, squares) * weights, axis=1)
    # With next to no overlapping rows there is no evidence, and z is 0.
    informative = variance > 1e-20 * (weights**2).sum(axis=1)
    scale = informative / np.sqrt(np.where(informative, variance, 1.0))
    gain = np.ones(len(weights))
    lags = np.count_nonzero(weights, axis=1) * 1.0
    if signs.regressed:
        share = variance_shares(signs, gram, weights)
        retained = signs.retained
        # The fit shrinks each of the four rows in a term, so the flips' deviation is too small
        # by `retained`. It also takes all but `share` of the variance from the sum itself.
        gain = retained[retained > 0].mean() / np.sqrt(share)
        lags = np.maximum(lags * share, 1.0)
    # Each lag is a sum of chi-squares, weighted by products of two eigenvalues of the scatter.
    # One such sum has skewness sqrt(8) * shape, and H independent ones have that over sqrt(H).
    return sums, scale, gain, np.sqrt(8 / lags) * _shape(gram, int(np.count_nonzero(signs.weights)))


def _shape(gram: Gram, n: int) -> float:
    """About one over the effective number of series.

    It is t3^2 / t2^3, for the means t2 of g_st^2 and t3 of g_st g_tu g_us.
    """
    second, third = gram.traces
    if third <= 0 or second <= 0:
        return 0.0
    t2, t3 = second / (n * (n - 1)), third / (n * (n - 1) * (n - 2))
    return min(t3**2 / t2**3, 1.0)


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
        pvalues = distributions.pearson3_tail(scores.z, scores.skewness)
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


def sum_verdict(call: Call, scores: Scores) -> distributions.Verdict:
    """The verdict of the sum over all lags."""
    return distributions.pearson3(scores.z[-1], np.ravel(scores.skewness)[-1], call.signif)
