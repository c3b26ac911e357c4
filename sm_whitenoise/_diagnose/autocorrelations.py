"""Signed autocorrelations and variance ratios, with intervals, and a test of each series alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .._inference import distributions
from .._inference.batch import SampleCache
from .._inference.lags import SINGLE_LAGS_WEIGHT, TestedLags, combine_over_lags
from .._input.sample import MIN_ROWS, ErrorKind
from .._regression.autocorrelation import autocorrelations
from .._regression.outliers import UNUSUAL_DEVIATIONS, robust_scale
from .._regression.robust import scatter_spectrum
from .._util.arrays import Array, block_slices, scaled_by_max_abs
from .._util.progress import with_progress
from .residuals import Residuals

# The degrees of freedom of the Student t likelihood whose score replaces each residual in
# `own_past`. That score loses 8% of the information if the shocks are normal.
_SCORE_DEGREES = 4.0
# If a skewed series has a changing volatility, the z statistics of its t scores are biased. Above
# this estimate of the bias, in standard errors, the series is tested by least squares. That keeps
# false discoveries down, and costs power under heavy tails.
_SKEWNESS_SHIFT = 0.25
# The bias of an autocorrelation is estimated from the first sqrt(n) lags, and at most this many.
# More would help very persistent series, and add noise and time for all others.
_MOST_BIAS_LAGS = 15
# The correction for the mean divides by about 1 - horizon / n. This floor binds only for series
# that are hardly longer than the horizon.
_LEAST_DIVISOR = 0.25


def satterthwaite_df(terms: Array) -> Array:
    """Return Satterthwaite's degrees of freedom for a variance that sums (n, ...) squared terms.

    `terms` are given before squaring. The result is about n for normal terms, and smaller, down to
    3, if heavy tails let a few periods make up the sum.
    """
    squares = (terms / (np.abs(terms).max(axis=0) + 1e-300)) ** 2
    return np.maximum(3 * squares.sum(axis=0) ** 2 / (np.sum(squares**2, axis=0) + 1e-300), 3)


def lags_for_bias(nobs: Array | int) -> Array:
    """Return how many autocorrelations estimate the long-run variance in the bias."""
    return np.minimum(np.sqrt(nobs), _MOST_BIAS_LAGS).astype(int)


@dataclass(frozen=True)
class Autocorrelations:
    """The autocorrelations at lags 1 to H of p series, and in a last column their weighted mean.

    A series is weighted by its number of pairs of observations at that lag.
    """

    simple: Array  # (H, p + 1): estimates that are unbiased if the series are white noise
    null_bias: Array  # (H, p + 1): the bias that was subtracted for that purpose
    pairs: Array  # (H, p + 1): the number of pairs, which is 0 where there is no estimate
    counts: Array  # (p + 1,): the number of observations
    lengths: Array  # (p + 1,): the same, but last the mean number in one series
    # (2, n, H): each period's contribution to the sampling error of the mean, through the
    # autocovariances and through the variances that divide them.
    influence: Array

    @classmethod
    def of(
        cls, values: Array, nlags: int, induced: Callable[[int], Array] | None = None, held: int = 1
    ) -> "Autocorrelations":
        """Return at least `nlags` autocorrelations of (n, p) values, with NaN where missing.

        For the residuals of `held` exogenous regressors, `induced` is their
        `Residuals.induced_autocovariance`. By default only the mean was estimated.
        The ordinary autocorrelation then has the mean -pairs / (n (n - 1)) over all permutations
        of a series, so the correction is exact for independent values of any distribution.
        """
        observed = np.isfinite(values)
        observed &= observed.sum(axis=0) >= max(MIN_ROWS, held + 2)
        observed &= np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)
        counts = np.maximum(observed.sum(axis=0), 1)
        values = scaled_by_max_abs(np.where(observed, values, 0.0))
        values = (values - values.sum(axis=0) / counts) * observed
        values /= np.linalg.norm(values, axis=0) + 1e-300
        squares = values * values - observed / counts
        nlags = max(nlags, int(lags_for_bias(len(values))))
        freedom = np.maximum(counts - held, 1)
        # Times `scale` and over the pairs, an autocorrelation no longer shrinks with the lag, with
        # the gaps or with the number of regressors.
        scale = (counts - 1) ** 2 / freedom
        sums, null_sums, pairs = np.zeros((3, nlags, len(counts)))
        influence = np.zeros((2, len(values), nlags))
        for i, lag in enumerate(with_progress(range(1, nlags + 1), "Lags")):
            paired = observed[lag:] & observed[:-lag]
            pairs[i] = paired.sum(axis=0)
            of_fit = -pairs[i] / counts if induced is None else induced(lag)
            null_sums[i] = scale * of_fit / freedom * (pairs[i] > 0)
            products = values[lag:] * values[:-lag]
            totals = scale * products.sum(axis=0)
            sums[i] = totals - null_sums[i]
            influence[0, lag:, i] = products @ scale - paired @ (totals / np.maximum(pairs[i], 1))
            influence[1, :, i] = squares @ -totals
        sums, null_sums, pairs = (np.c_[x, x.sum(axis=1)] for x in (sums, null_sums, pairs))
        divisors = np.maximum(pairs, 1)
        total = max(int(observed.sum()), 1)
        lengths = np.append(counts, total / max(observed.any(axis=0).sum(), 1))
        counts = np.append(counts, total)
        influence /= divisors[:, -1]
        return cls(sums / divisors, null_sums / divisors, pairs, counts, lengths, influence)

    @classmethod
    def of_residuals(cls, residuals: Residuals, nlags: int) -> "Autocorrelations":
        """Return at least `nlags` autocorrelations. After a dynamic fit, only the mean counts."""
        values = np.where(residuals.observed, residuals.values, np.nan)
        held = 1 if residuals.is_dynamic else residuals.held_regressors
        return cls.of(values, nlags, residuals.induced_autocovariance, held)

    def _debiased(self, weights: Array, columns: slice = slice(-1, None)) -> tuple[Array, Array]:
        """Return m weighted sums (m, columns) net of their bias, and effective weights (m, H).

        Each row of `weights` defines a sum over the first lags, which is NaN if one of those lags
        has too few pairs. The bias is that of equation 30 of the method page. The part that comes
        from the estimated mean grows with the long-run variance, which is itself a sum of the
        autocorrelations. Solving for them changes the weights of the `simple` estimates. Those of
        the last of the `columns` are returned, which by default is the mean.
        """
        simple = self.simple[:, columns]
        pairs = self.pairs[:, columns]
        lengths = self.lengths[columns]
        nlags = len(simple)
        weights = np.pad(weights, ((0, 0), (0, nlags - weights.shape[1])))
        # Autocorrelations within two standard errors of 0 would add only noise to the bias. So the
        # lags that count end at twice the last one beyond that limit.
        lags = np.arange(1, nlags + 1)[:, None]
        evident = simple**2 * pairs > 4
        near = lags <= lags_for_bias(lengths)
        near &= lags <= 2 * np.max(lags * evident * near, axis=0)
        # The bias of a ratio holds the convolution of the autocorrelations at all lags but 0.
        transform = np.fft.rfft(np.pad(simple * near, ((1, 3 * nlags + 1), (0, 0))), axis=0)
        convolution = np.fft.irfft((2 * transform.real) ** 2, axis=0)[: nlags + 1]
        factors = 1 + 2 * (evident | near) * (1 - convolution[0]) / lengths
        estimates = factors * simple + 2 * convolution[1:] / lengths
        slopes = -self.null_bias[:, columns] * (1 - simple)
        # A sum over several lags is a variance ratio, and so estimates the long-run variance too.
        of_ratios = weights * (np.count_nonzero(weights, axis=1, keepdims=True) > 1)
        kernel = np.maximum(2 * near, of_ratios[..., None]) * pairs / self.counts[columns]
        gains = weights @ slopes / np.maximum(1 - np.sum(kernel * slopes, axis=1), _LEAST_DIVISOR)
        sums = weights @ estimates + gains * np.sum(kernel * estimates, axis=1)
        sums[weights @ (pairs < MIN_ROWS - 1) > 0] = np.nan
        return sums, (weights + gains[:, -1:] * kernel[..., -1]) * factors[:, -1]

    def _margins(self, weights: Array, signif: float, levels: Array | float = 1.0) -> Array:
        """Return half the width (m,) of the intervals of sums with these effective weights.

        The variance is the largest of three estimates. Newey and West's holds in a long sample. A
        huge value can cancel its own terms in that estimate, but not in White's for the
        autocovariances alone. Rare events that never coincide show no variance in either, so the
        floor is the variance for independent normal series, times the square of `levels`.
        """
        totals = (self.influence.sum(axis=0) @ weights.T).cumsum(axis=0)
        bandwidth = int(len(totals) ** (1 / 3)) + 1
        # The squared sums of all windows of one length add up to the Bartlett kernel estimate.
        windows = np.vstack([totals, np.tile(totals[-1], (bandwidth - 1, 1))])
        windows[bandwidth:] -= windows[:-bandwidth].copy()
        # The sampling error of a correlation r shrinks with 1 - r^2.
        weights = weights * (1 - self.simple[:, -1] ** 2)
        terms = self.influence[0] @ weights.T
        floor = levels**2 * (weights**2 @ (1 / np.maximum(self.pairs[:, -1], 1)))
        variances = [np.sum(windows**2, axis=0) / bandwidth, np.sum(terms**2, axis=0), floor]
        quantiles = special.stdtrit(satterthwaite_df(terms), 1 - signif / 2)
        return quantiles * np.sqrt(np.max(variances, axis=0))

    def first_lag(self) -> Array:
        """Return the autocorrelation (p,) of each series at lag 1, or NaN where there is none."""
        return np.clip(self._debiased(np.eye(1), slice(-1))[0][0], -1, 1)

    def by_lag(self, nlags: int, signif: float, levels: float = 1.0) -> Array:
        """Return the mean autocorrelation and its bounds (nlags, 3). `levels` scales the floor."""
        sums, weights = self._debiased(np.eye(nlags))
        margins = self._margins(weights, signif, levels)
        return np.clip(sums.clip(-1, 1) + np.outer(margins, [0, -1, 1]), -1, 1)

    def variance_ratios(self, horizons: Array, signif: float) -> Array:
        """Return the mean variance ratio with its lower and upper bound (horizons, 3).

        The standard error of a variance is in proportion to its size. So a larger ratio needs a
        wider margin, which the upper bound gets to the second order.
        """
        lags = np.arange(1, len(self.simple) + 1)
        sums, weights = self._debiased(2 * np.maximum(1 - lags / horizons[:, None], 0))
        ratios = np.clip(1 + sums[:, 0], 0, horizons)
        levels = np.maximum(ratios, 1)
        margins = self._margins(weights, signif, levels)
        bounds = [ratios, ratios - margins, ratios + margins * (1 + margins / levels)]
        return np.clip(bounds, 0, horizons).T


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
    seasonal ones. After a VAR(L), the lags L + 1 to L + nlags are tested, and h counts from L.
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
