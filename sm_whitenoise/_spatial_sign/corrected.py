"""The corrected sum statistic z and its null distribution.

The docstring of `__init__.py` lists all the steps. Here U (n, p) holds the spatial signs of the
robust residuals, g is their Gram matrix less its null mean (see estimation.py), and zeta_h is the
weight of lag h:

    S_h = sum over h < s < t of  g[s,t] g[s-h,t-h]       the lag sum at lag h
    T   = sum over h of  zeta_h S_h
    v   = zeta' Cov(S) zeta                              the variance under sign randomisation
    z   = rbar T / sqrt(theta v)

A regression leaves the residuals, on average, the share rbar of the errors' variance, and leaves T
the share theta of its own. Both are 1 without a regression. Under the null, z has about a
Pearson III distribution. After a VAR, its bias is removed first.

Several statistics are computed at once: `weights` has shape (statistics, lags), with one zeta in
each row. If U holds least-squares residuals instead of signs, the same steps give the corrected
sum test of Feng, Liu and Ma.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._inference import distributions
from .._inference.batch import Batch
from .._inference.call import Call
from .._inference.lags import SINGLE_LAGS_WEIGHT, PValues, TestedLags, combine_over_lags
from .._inference.statistic import Scores, Statistic, correct_for_estimation, simulated_z
from .._inference.var_bias import bias_shares
from .._regression.robust import Signs
from .._regression.whitening import whiten_signs
from .._util.arrays import Array
from .._util.messages import Remarks
from .estimation import corrected_gram, variance_shares
from .gram import Gram

# With more observations per lag, the covariances between lags add less than 1% to the variance.
_UNCORRELATED_ROWS_PER_LAG = 190
# The time of the covariances grows with the square of the number of lags, so at most this many are
# used. That changes the variance by about 1%.
_EXACT_COVARIANCE_LAGS = 100


@dataclass(frozen=True)
class SumScores:
    """The standardised statistics of a sample or a batch, one for each row of lag weights."""

    z: Array  # (..., statistics)
    skewness: Array  # (..., statistics): the skewness of z under the null
    gram: Gram  # the corrected Gram matrix g
    scaled_weights: Array  # (statistics, lags): zeta / sqrt(v), for the randomised lag sums

    def flipped(self, random_signs: Array) -> Array:
        """Return z (draws, statistics) under `random_signs` (draws, n), which are +1 or -1.

        The draws are T / sqrt(v). They need no factor for the regression, as none is refitted.
        """
        nlags = self.scaled_weights.shape[-1]
        return self.gram.randomised_sums(nlags, random_signs) @ self.scaled_weights.T


def randomisation_covariance(gram: Gram, squares: Array) -> Array:
    """Return the covariance matrix (lags, lags) of the lag sums under sign randomisation.

    Each U_t is multiplied by an independent random sign, so two terms are correlated only if they
    involve the same four periods. Within a lag no two terms do, and Var(S_h) is the sum of the
    squared terms, which `squares` (lags,) supplies. The periods t, t+d, t+h and t+d+h make one
    term of lag h and one of lag d, so for h != d

        Cov(S_h, S_d) = sum over t of  g[t,t+d] g[t+h,t+h+d] g[t,t+h] g[t+d,t+d+h].

    This is equation 5 of the method page. In a long sample, these covariances are set to 0.
    """
    nlags, n = len(squares), gram.n
    if n > _UNCORRELATED_ROWS_PER_LAG * nlags:
        return np.diag(squares)
    # The covariances change slowly with the lags, so each lag on a grid stands for `step` lags.
    step = -(-nlags // _EXACT_COVARIANCE_LAGS)
    bands = np.zeros((-(-nlags // step), n + nlags))
    for d, band in zip(range(1, nlags + 1, step), bands, strict=True):
        band[: n - d] = gram.band(d)
    # With a step of 1, `later[d - 1, h - 1, t]` is g[t+h,t+h+d].
    later = sliding_window_view(bands[:, 1:], n, axis=1)[:, ::step]
    on_grid = np.einsum("dht,dt,ht,hdt->dh", later, bands[:, :n], bands[:, :n], later)
    covariance = on_grid.repeat(step, axis=0).repeat(step, axis=1)[:nlags, :nlags]
    np.fill_diagonal(covariance, squares)
    return covariance


def sum_scores(signs: Signs, weights: Array, pooled: bool = False) -> SumScores:
    """Return z = rbar T / sqrt(theta v) and its null skewness, for each row of lag weights.

    `signs` holds one sample (n, p) or a batch of simulated ones (samples, n, p), and `weights` has
    shape (statistics, lags). If `pooled`, the variance and skewness of the first sample serve the
    whole batch, which saves time.

    See equations 4 to 7 of the method page.
    """
    batch_shape, nlags = signs.values.shape[:-2], weights.shape[1]
    gram = corrected_gram(signs, approximate=bool(batch_shape))
    templates = [(0,) * len(batch_shape)] if pooled else list(np.ndindex(batch_shape))
    moments = [_null_moments(signs[index], gram[index], weights) for index in templates]
    sums, inverse_sd, fit_factor, skewness = (
        np.array(moment) if batch_shape else moment[0] for moment in zip(*moments, strict=True)
    )
    if pooled:
        sums = gram.lag_sums(nlags, squares=False)[0]
    if signs.regressed:
        sums = sums - signs.regression.dynamic_bias(signs.values, np.arange(1, nlags + 1))
    z = sums @ weights.T * inverse_sd * fit_factor
    return SumScores(z, skewness, gram, weights * inverse_sd[..., None])


def _null_moments(signs: Signs, gram: Gram, weights: Array) -> tuple[Array, Array, Array, Array]:
    """Return the lag sums S (lags,) of one sample, and three arrays of shape (statistics,).

    The three are 1 / sqrt(v), the factor rbar / sqrt(theta) that corrects for a regression, and
    the null skewness of z. Equations 5, 6 and 7 of the method page.
    """
    sums, squares = gram.lag_sums(weights.shape[1])
    variance = np.sum(weights @ randomisation_covariance(gram, squares) * weights, axis=1)
    # If almost no pairs of observations lie a tested lag apart, there is no evidence, and z is 0.
    informative = variance > 1e-20 * (weights**2).sum(axis=1)
    inverse_sd = informative / np.sqrt(np.where(informative, variance, 1.0))
    fit_factor = np.ones(len(weights))
    effective_lags = np.count_nonzero(weights, axis=1) * 1.0
    if signs.regressed:
        share = variance_shares(signs, gram, weights)
        retained = signs.regression.retained_variance
        # Given K, T is tr(U*'N'KNU*) / 2, whereas v treats it as tr(U'KU) / 2 with independent
        # U_t. U_t has rbar times the variance of U*_t, so Var(T) is about theta v / rbar^2.
        fit_factor = retained[retained > 0].mean() / np.sqrt(share)
        effective_lags = np.maximum(effective_lags * share, 1.0)
    # Each lag sum is a sum of chi-squares, weighted by products of two eigenvalues of the signs'
    # covariance matrix. Its skewness is sqrt(8) t3^2 / t2^3, and adding H independent lags divides
    # the skewness by sqrt(H).
    inverse_series = _inverse_effective_series(gram, int(np.count_nonzero(signs.weights)))
    skewness = np.sqrt(8 / effective_lags) * inverse_series
    return sums, inverse_sd, fit_factor, skewness


def _inverse_effective_series(gram: Gram, n: int) -> float:
    """Return t3^2 / t2^3, held within [0, 1], for a sample with n observed periods.

    t2 and t3 are the means of g[s,t]^2 and g[s,t] g[t,u] g[u,s] over distinct periods. The ratio
    is about one over the effective number of series: 1 / p for uncorrelated series, and near 1
    under a dominant factor.
    """
    second, third = gram.traces
    if third <= 0 or second <= 0:
        return 0.0
    t2, t3 = second / (n * (n - 1)), third / (n * (n - 1) * (n - 2))
    return min(t3**2 / t2**3, 1.0)


class LagSums(Statistic):
    """The corrected sum statistic of one call, for the observed sample and for simulated ones.

    With nlags="auto" or `TestedLags.each_span`, the scores start with a z for each single lag. A z
    for each span follows, so the last z covers all the lags.

    If `robust`, the statistic uses spatial signs and the paper's weights zeta_h = 1 / (n - h).
    Otherwise it uses least-squares residuals and equal weights, as Feng, Liu and Ma do.
    """

    def __init__(
        self, tested: TestedLags, n: int, standardize: str = "scale", robust: bool = True
    ) -> None:
        self._standardize = standardize
        self._robust = robust
        self._auto = tested.auto
        self._lags = np.arange(1, tested.count + 1)
        self._in_span = self._lags <= tested.spans[:, None]
        self.weights = self._in_span / (n - self._lags if robust else 1)
        if tested.auto or tested.each_span:
            self.weights = np.vstack([np.eye(tested.count), self.weights])

    def signs(self, batch: Batch) -> Signs:
        """Return U of the robust or least-squares refit, standardised as the call asks.

        Missing values are imputed for scaled or whitened signs. Otherwise they are 0 in U.
        """
        if self._standardize == "whiten":
            return whiten_signs(batch.completed().signs())
        if self._robust and self._standardize == "scale":
            return batch.completed().signs()
        return batch.signs(self._standardize != "none", self._robust)

    def scores(self, batch: Batch) -> Scores:
        computed = sum_scores(self.signs(batch), self.weights, batch.pooled)
        return Scores(computed.z, computed.skewness)

    def net_of_bias(self, scores: Scores, bias: float) -> Array:
        """Return z less 0.8 b sum(zeta_h / h) / |zeta|, where b is the `bias` of equation 15."""
        return scores.z - bias * bias_shares(self.weights, self._lags)

    def joined(self, pvalues: Array) -> Array:
        """Return the p-values (..., spans) of the spans, given those of every z (..., statistics).

        With nlags="auto", Sidak's rule combines each span with the single lags inside it.
        """
        by_lag, by_span = np.split(pvalues, [-len(self._in_span)], axis=-1)
        if not self._auto:
            return by_span
        return combine_over_lags(by_lag, self._in_span, by_span, SINGLE_LAGS_WEIGHT)

    def pvalues(self, scores: Scores) -> PValues:
        """Return the Pearson III p-values of the spans and of the single lags."""
        pvalues = distributions.pearson3_tail(scores.z, scores.skewness)
        by_lag = dict(enumerate(pvalues[: -len(self._in_span)], start=1))
        return PValues(self.joined(pvalues), by_lag)


def corrected_sums(call: Call, sums: LagSums, batch: Batch) -> tuple[Scores, Remarks]:
    """Return the scores, corrected for the bias of a fitted VAR or VECM, and notes for the user.

    Lagged regressors depend on the errors, which gives z a positive mean that U = NU* does not
    describe. A small bias is subtracted in closed form (equation 15 of the method page). A large
    one is estimated by simulating a matched model (equations 16 and 17). Without a VAR or VECM,
    the scores are those of `sum_scores`.
    """
    biased = sums.scores(batch)
    corrected, remarks = correct_for_estimation(
        call.shared, call.resampler, {sums: biased}, lambda x: sums.pvalues(x[sums]).by_span[-1]
    )
    return corrected[sums], remarks


def resampled_sums(call: Call, sums: LagSums, batch: Batch) -> tuple[Scores, Array]:
    """Return the observed scores, and null draws of z (draws, statistics).

    The draws come from a matched model after a VAR or VECM, and otherwise from sign randomisation.
    """
    observed = sum_scores(sums.signs(batch), sums.weights)
    if call.sample.dynamics is None:
        draws = call.resampler.flips(observed.flipped, len(batch.values))
    else:
        draws = call.resampler.simulations(partial(simulated_z, [sums]), call.shared.model)
    return Scores(observed.z, observed.skewness), draws


def sum_verdict(scores: Scores, signif: float) -> distributions.Verdict:
    """Return the Pearson III p-value and critical value of the sum over all lags (equation 7)."""
    return distributions.pearson3(scores.z[-1], np.ravel(scores.skewness)[-1], signif)
