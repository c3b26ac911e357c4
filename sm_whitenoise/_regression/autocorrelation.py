"""Compute the autocorrelations of each series, and the variance that its own lags explain."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from scipy import fft

from .._util.arrays import DEFAULT_LAGS, Array, centred_ranks, row_inner_products, standard_scores


def autocorrelations(centred: Array, lag: int) -> Array:
    """Return the autocorrelation of each centred column of (n, p) at one lag, shape (p,)."""
    squares = np.einsum("tj,tj->j", centred, centred) + 1e-300
    return np.einsum("tj,tj->j", centred[lag:], centred[: -lag or None]) / squares


def autocorrelation_z(centred: Array, lag: int) -> Array:
    """Return z statistics for each column's autocovariance at one lag, and last for their sum.

    The shape is (p + 1,). The standard errors are robust to heteroskedasticity.
    """
    terms = centred[lag:] * centred[:-lag]
    terms = np.column_stack([terms, terms.sum(axis=1)])
    return terms.sum(axis=0) / (np.linalg.norm(terms, axis=0) + 1e-300)


def mean_autocorrelations(values: Array, max_lag: int) -> Array:
    """Return the autocorrelations of (n, p) values at lags 0 to `max_lag`, averaged over series.

    Missing values are replaced by the mean of their series.
    """
    observed = np.isfinite(values)
    centred = np.where(observed, values, 0.0)
    centred = (centred - centred.sum(axis=0) / np.maximum(observed.sum(axis=0), 1)) * observed
    centred /= np.linalg.norm(centred, axis=0) + 1e-300
    fft_length = fft.next_fast_len(len(values) + max_lag, real=True)
    periodogram = np.square(np.abs(fft.rfft(centred, fft_length, axis=0))).sum(axis=1)
    products = fft.irfft(periodogram, fft_length)
    return products[: max_lag + 1] / (products[0] + 1e-300)


def volatility_clustering_z(values: Array) -> float:
    """Return a z statistic for volatility clustering in (n, p) values.

    Squared centred ranks measure the volatility. The result is the larger of two self-normalised
    sums of their autocovariances: one pools the individual series, and the other uses the sum
    across the series. The lags up to `DEFAULT_LAGS` have Bartlett's declining weights, which suit
    both short and long memory. The result is 0 for very short or constant data.
    """
    ranks = centred_ranks(values) ** 2
    ranks = ranks[:, np.ptp(ranks, axis=0) > 0]
    common = ranks.sum(axis=1, keepdims=True)
    if len(ranks) < 12 or not np.ptp(common):
        return 0.0
    weights = {lag: 1 - lag / (DEFAULT_LAGS + 1) for lag in range(1, DEFAULT_LAGS + 1)}
    scores = []
    for x in (standard_scores(ranks), standard_scores(common)):
        terms = np.concatenate([w * row_inner_products(x[h:], x[:-h]) for h, w in weights.items()])
        scores.append(terms.sum() / (np.linalg.norm(terms) + 1e-300))
    return float(max(scores))


class AutocorrelationCache:
    """The autocorrelations of centred series (n, p), each lag computed once and then cached."""

    def __init__(self, errors: Array) -> None:
        # `at(lag)` returns the autocorrelation of each series at one lag, shape (p,).
        self.at = cache(partial(autocorrelations, errors))

    def r_squared(self, lags: Sequence[int]) -> Array:
        """Return the R-squared (p,) of each series on its own `lags`, by Yule-Walker estimation."""
        toeplitz = np.array([[self.at(abs(i - j)) for j in lags] for i in lags])
        among_lags = toeplitz.transpose(2, 0, 1)
        with_lags = np.array([self.at(lag) for lag in lags]).T[..., None]
        slopes = np.linalg.solve(among_lags + 1e-10 * np.eye(len(lags)), with_lags)
        return (slopes * with_lags).sum(axis=(1, 2))
