"""Autocorrelation statistics for the tests of volatility clustering.

The inputs measure magnitude, such as absolute residuals or squared Mahalanobis norms. There are n
periods and p series. See "Volatility" on the method page.
"""

import numpy as np
import scipy  # scipy.stats is slow to import, and is loaded on first use

from .._regression.autocorrelation import mean_autocorrelations
from .._spatial_sign.gram import Gram
from .._util.arrays import Array, block_slices
from .._util.progress import with_progress


def rank_scores(magnitudes: Array) -> Array:
    """Overwrite `magnitudes` (n, p) with the centred midranks of each column, and return it.

    In a column with m observed values, the score of the midrank r is (r - (m + 1) / 2) / m.
    Missing values get the score 0.
    """
    n, p = magnitudes.shape
    for columns in with_progress(block_slices(p, n), "Ranks"):
        observed = np.isfinite(magnitudes[:, columns])
        counts = np.maximum(observed.sum(axis=0), 1)
        ranks = scipy.stats.rankdata(np.where(observed, magnitudes[:, columns], np.inf), axis=0)
        magnitudes[:, columns] = observed * (ranks - (counts + 1) / 2) / counts
    return magnitudes


def clustering_statistic(scores: Array, observed: Array, nlags: int) -> tuple[float, float]:
    """Return the z statistic and null skewness of a weighted sum of autocovariances.

    `scores` (n, p) are centred rank scores, and `observed` (n, p) marks the values that are not
    missing. The sum runs over all series and lags 1 to `nlags`. Lag h has the weight 1 / sqrt(h),
    a compromise between the power against a short ARCH and against a persistent GARCH. The
    products are summed over the series before they are squared, so the variance is valid for
    correlated series.

    For one series x, the sum is x'Wx / 2, where W[s,t] is the weight of lag |s - t|. Its variance
    is proportional to tr(W^2), and its third cumulant to tr(W^3). Centring x removes an eigenvalue
    of W of about r, its mean row sum. So the variance, which is estimated by the sum of the squared
    terms, is multiplied by 1 - r^2 / tr(W^2), or by 1/4 if that is larger. In the skewness, r^2
    and r^3 are subtracted from the two traces.
    """
    n, lags = np.count_nonzero(observed.any(axis=1)), np.arange(1, nlags + 1)
    weights = lags**-0.5
    counts = observed.sum(axis=0)
    # Under the null, two scores of one series are drawn without replacement, so their product has
    # this negative mean.
    product_mean = -np.einsum("ij,ij->j", scores, scores) / np.maximum(counts * (counts - 1.0), 1)
    total = variance = 0.0
    for h, weight in enumerate(weights, start=1):
        terms = np.einsum("ij,ij->i", scores[h:], scores[:-h])
        terms -= np.einsum("ij,j->i", observed[h:] & observed[:-h], product_mean)
        total += weight * terms.sum()
        variance += weight**2 * (terms @ terms)
    if not variance > 0:
        return 0.0, 0.0
    row_sum, trace2 = 2 * weights @ (1 - lags / n), 2 * weights**2 @ np.maximum(n - lags, 1)
    trace3 = 6 * np.convolve(weights, weights)[: nlags - 1] @ (weights * (n - lags))[1:]
    centred_trace2 = max(trace2 - row_sum**2, trace2 / 4)
    # Summing over series reduces the skewness by the factor tr(S^3) / tr(S^2)^1.5, where S is their
    # covariance matrix. That is 1 / sqrt(p) for uncorrelated series, and 1 for identical ones.
    gram_trace2, gram_trace3 = Gram(scores).traces
    skewness_factor = min(max(gram_trace3, 0.0) / (gram_trace2**1.5 + 1e-300), 1.0)
    skewness = max(trace3 - row_sum**3, 0.0) / (centred_trace2 / 2) ** 1.5 * skewness_factor
    return float(total / np.sqrt(variance * centred_trace2 / trace2)), float(skewness)


def ljung_box(series: Array, nlags: int) -> float:
    """Return the Ljung-Box statistic of one series at lags 1 to `nlags`."""
    n = len(series)
    correlations = mean_autocorrelations(series[:, None], nlags)[1:]
    return float(n * (n + 2) * np.sum(correlations**2 / (n - np.arange(1, nlags + 1))))


def rank_portmanteau(series: Array, nlags: int) -> float:
    """Return the sum of the squared standardised rank autocorrelations at lags 1 to `nlags`.

    Each is standardised by its exact mean and variance under random permutation (Tsay, 2014).
    """
    n, h = float(len(series)), np.arange(1.0, nlags + 1)
    mean = -(n - h) / (n * (n - 1))
    leading_terms = 5 * n**4 - (5 * h + 9) * n**3 + 9 * (h - 2) * n**2
    numerator = leading_terms + 2 * h * (5 * h + 8) * n + 16 * h**2
    variance = numerator / (5 * (n - 1) ** 2 * n**2 * (n + 1))
    correlations = mean_autocorrelations(scipy.stats.rankdata(series)[:, None], nlags)[1:]
    return float(np.sum((correlations - mean) ** 2 / variance))
