"""Signed autocorrelations and variance ratios, with intervals, and a test of each series alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .._inference import distributions
from .._inference.batch import SampleCache
from .._inference.lags import SINGLE_LAGS_WEIGHT, TestedLags, combine_over_lags
from .._input.sample import ErrorKind
from .._regression.autocorrelation import autocorrelations
from .._regression.outliers import UNUSUAL_DEVIATIONS, robust_scale
from .._regression.robust import scatter_spectrum
from .._util.arrays import Array, block_slices
from .._util.progress import with_progress
from .residuals import Residuals

# The degrees of freedom of the Student t likelihood whose score replaces each residual in
# `own_past`. That score loses 8% of the information if the shocks are normal.
_SCORE_DEGREES = 4.0
# If a skewed series has a changing volatility, the z statistics of its t scores are biased. Above
# this estimate of the bias, in standard errors, the series is tested by least squares. That keeps
# false discoveries down, and costs power under heavy tails.
_SKEWNESS_SHIFT = 0.25


def satterthwaite_df(terms: Array) -> Array:
    """Return Satterthwaite's degrees of freedom for a variance that sums (n, ...) squared terms.

    `terms` are given before squaring. The result is about n for normal terms, and smaller, down to
    3, if heavy tails let a few periods make up the sum.
    """
    squares = (terms / (np.abs(terms).max(axis=0) + 1e-300)) ** 2
    return np.maximum(3 * squares.sum(axis=0) ** 2 / (np.sum(squares**2, axis=0) + 1e-300), 3)


@dataclass(frozen=True)
class MeanAutocorrelations:
    """The autocorrelations at lags 1 to L, averaged over some series."""

    by_series: Array  # (L, p): the autocorrelations of each series
    estimates: Array  # (L,): their means over the series, with no correction for bias
    biases: Array  # (L,): the estimated biases of those means
    influence: Array  # (n, L): each period's contribution to the sampling error

    def intervals(self, weights: Array, signif: float, of_halves: Array | None = None) -> Array:
        """Return the estimate, lower and upper bound (m, 3) of m sums of the autocorrelations.

        Each row of `weights` (m, L) defines one weighted sum. The standard error is the larger of
        White's and Newey and West's. The estimate is not corrected for bias. The interval is
        centred on the corrected one, and is extended if necessary to contain the estimate.
        `of_halves` (L,) holds the mean estimates of the two halves of the sample. If it is given,
        the interval also covers the one that is centred on the jackknife estimate.
        """
        estimates, terms = weights @ self.estimates, self.influence @ weights.T
        n, totals = len(terms), terms.cumsum(axis=0)
        bandwidth = int(n ** (1 / 3)) + 1
        # The squared sums of all windows of one length add up to the Bartlett kernel estimate.
        windows = np.vstack([totals, np.tile(totals[-1], (bandwidth - 1, 1))])
        windows[bandwidth:] -= windows[:-bandwidth].copy()
        variances = np.maximum(np.sum(terms**2, axis=0), np.sum(windows**2, axis=0) / bandwidth)
        margins = special.stdtrit(satterthwaite_df(terms), 1 - signif / 2) * np.sqrt(variances)
        centres = [estimates - weights @ self.biases]
        if of_halves is not None:
            centres.append(2 * estimates - weights @ of_halves)
        lower = np.minimum(np.min(centres, axis=0) - margins, estimates)
        upper = np.maximum(np.max(centres, axis=0) + margins, estimates)
        return np.column_stack([estimates, lower, upper])


def mean_autocorrelations_of(
    values: Array, observed: Array, induced: Array, nlags: int
) -> MeanAutocorrelations:
    """Return the autocorrelations of centred (n, p) values, which are 0 where they are missing.

    `observed` (n, p) marks the values that are not missing. Each row of `induced` (nlags, p) is
    `Residuals.induced_autocovariance` at one lag, and affects only the bias. The bias is that of a
    linear process to the order 1 / n: equation 30 of the method page.
    """
    n, counts, squares = len(values), observed.sum(axis=0), values * values
    totals, lags = squares.sum(axis=0) + 1e-300, np.arange(1, nlags + 1)
    by_series, influence = np.zeros((nlags, values.shape[1])), np.zeros((n, nlags))
    estimates, of_mean, of_length = np.zeros((3, nlags))
    for i, lag in enumerate(with_progress(lags.tolist(), "Lags")):
        pairs = np.count_nonzero(observed[lag:] & observed[:-lag], axis=0)
        weights = (pairs > 0) / max(np.count_nonzero(pairs), 1)
        # In a complete series, pairs + lag is its length, and this is the usual estimate.
        scale, products = counts / (pairs + lag) / totals, values[lag:] * values[:-lag]
        by_series[i] = np.clip(products.sum(axis=0) * scale, -1, 1)
        estimates[i] = by_series[i] @ weights
        influence[lag:, i] = products @ (scale * weights)
        influence[:, i] -= squares @ (by_series[i] * weights / totals)
        of_mean[i], of_length[i] = (induced[i] / (pairs + lag)) @ weights, weights @ (1 / counts)
    # `of_mean` scales the first term of equation 30, which comes from estimating the mean or the
    # regression. `of_ratio` holds the other two terms, and `of_length` is the mean of 1 / n.
    both_ways = np.concatenate([estimates[::-1], [1.0], estimates])
    convolution = np.correlate(both_ways, both_ways, "full")[2 * nlags : 3 * nlags + 1]
    of_ratio = lags * estimates + 2 * (convolution[1:] - estimates * convolution[0])
    biases = of_mean * (1 - estimates) * max(both_ways.sum(), 0.0) - of_length * of_ratio
    return MeanAutocorrelations(by_series, estimates, biases, influence)


def first_component(completed: Array) -> Array:
    """Return the first principal component (n,) of standardised (n, p) values, with a norm of 1."""
    vector = scatter_spectrum(completed)[1][:, -1]
    component = vector if completed.shape[1] > len(completed) else completed @ vector
    return component / np.linalg.norm(component)


class OwnPast(NamedTuple):
    """The test of each series against its own lags."""

    pvalues: Array  # (p,): not adjusted for the number of series
    strongest_lags: Array  # (p,): the lag with the largest absolute z statistic


def _bounded_scores(cache: SampleCache, residuals: Residuals) -> tuple[Array, Array]:
    """Return the t scores (n, p) of the residuals, and the cap (p,) on each series' own lags.

    The t score of a residual e is e / (1 + (e / s)^2 / 4), where s is the robust standard deviation
    of its series. The cap bounds the absolute lagged values. A series that is mostly tied or
    discrete, or skewed with a changing volatility, keeps its values and gets no cap, because its
    median can be predictable although its mean is not.
    """
    values, observed, counts = residuals.values, residuals.observed, residuals.observed.sum(axis=0)
    incomplete = np.flatnonzero(counts < len(values))
    spread = robust_scale(values)
    spread[incomplete] = [robust_scale(values[observed[:, j], j, None])[0] for j in incomplete]
    spread = np.where(np.isfinite(spread), spread, 1.0)
    scores = values / (1 + (values / spread) ** 2 / _SCORE_DEGREES)
    # The scores of a skewed series have a non-zero mean, and this is its squared t statistic.
    # `plain` marks the series that are tested by least squares.
    squared_mean = scores.sum(axis=0) ** 2 / (np.sum(scores**2, axis=0) + 1e-300)
    plain = (squared_mean - 1) / np.sqrt(counts) > _SKEWNESS_SHIFT
    if plain.any():  # Lag 1 is left out, because there a skewed autoregression looks like ARCH.
        sizes = np.abs(scores[:, plain])
        sizes = (sizes - sizes.sum(axis=0) / counts[plain]) * observed[:, plain]
        lags = range(2, min(7, len(values) - 1))
        summed_autocorrelations = sum(autocorrelations(sizes, lag) for lag in lags)
        clustering = summed_autocorrelations * np.sqrt(counts[plain] / len(lags))
        plain[plain] = clustering > special.ndtri(0.9)
    plain |= cache.concentration.either | cache.tied | (cache.sample.errors is ErrorKind.DISCRETE)
    return np.where(plain, values, scores), np.where(plain, np.inf, UNUSUAL_DEVIATIONS * spread)


def own_past(cache: SampleCache, lags: TestedLags, residuals: Residuals) -> OwnPast:
    """Test each series against its own lags, and against the seasonal lags.

    Each lag h has a score statistic z_h, which is standard normal under the null hypothesis. The
    sum of z_h^2 / h, equation 31 of the method page, gets a p-value from a Pearson III
    distribution. Sidak's rule combines that with the p-values of the single lags, including the
    seasonal ones. After a VAR(k), the lags k + 1 to k + nlags are tested, and h counts from k.
    """
    nlags = lags.count
    n, p = residuals.values.shape
    seasonal = sorted(lag - residuals.order for lag in lags.seasons)
    tested = [*range(1, nlags + 1), *(step for step in seasonal if step > nlags)]
    scores, caps = _bounded_scores(cache, residuals)
    scores, counts = residuals.net_of_regressors(scores), residuals.observed.sum(axis=0)
    freedom = np.maximum(counts - residuals.held_regressors, 1)
    squares = scores**2 * (counts / freedom)
    z, kept = np.zeros((len(tested), p)), []
    for i, step in enumerate(with_progress(tested, "Lags")):
        lagged = np.clip(residuals.added_regressors(step), -caps, caps)
        if not residuals.is_dynamic:  # Remove the mean that estimation gives to the numerator.
            # That mean comes only from the periods that appear among the lagged values.
            early = np.s_[: n - step]
            capped = np.clip(residuals.values[early], -caps, caps)
            own = np.einsum("tj,tj->j", scores[early], capped)
            own *= counts / freedom / np.maximum(residuals.observed[early].sum(axis=0), 1)
            z[i] = -residuals.induced_autocovariance(step) * own
        lagged = residuals.net_of_regressors(lagged)
        lagged_squares = lagged**2
        # Rare events that never coincide show no variance, so White's estimate has a floor.
        floor = lagged_squares.sum(axis=0) * squares.sum(axis=0) / counts
        variance = np.maximum(np.einsum("tj,tj->j", lagged_squares, squares), floor)
        z[i] = (z[i] + np.einsum("tj,tj->j", lagged, scores)) / np.sqrt(variance + 1e-100)
        if residuals.is_dynamic and not residuals.order and i < nlags:
            kept.append(lagged / (np.sqrt(lagged_squares.sum(axis=0)) + 1e-100))
    weights = 1 / np.arange(1, nlags + 1)
    # After a dynamic fit other than a VAR, the lags net of the regressors are correlated.
    covariances = np.eye(nlags)[None]
    if kept:
        parts = block_slices(p, n * nlags)
        blocks = (np.array([x[:, part] for x in kept]).transpose(2, 0, 1) for part in parts)
        covariances = np.concatenate([block @ block.swapaxes(1, 2) for block in blocks])
    # Under the null, the sum is that of independent chi-square(1) variables with these weights.
    sizes = np.linalg.eigvalsh(covariances * np.sqrt(np.outer(weights, weights)))
    deviation = np.sqrt(2 * np.sum(sizes**2, axis=1)) + 1e-100
    total = (weights @ z[:nlags] ** 2 - sizes.sum(axis=1)) / deviation
    of_sum = distributions.pearson3_tail(total, 8 * np.sum(sizes**3, axis=1) / deviation**3)
    by_lag = 2 * special.ndtr(-np.abs(z.T))
    equal_weights = np.ones((1, len(tested)))
    pvalues = combine_over_lags(by_lag, equal_weights, of_sum[:, None], 1 - SINGLE_LAGS_WEIGHT)
    return OwnPast(pvalues[:, 0], np.take(tested, np.abs(z).argmax(axis=0)) + residuals.order)
