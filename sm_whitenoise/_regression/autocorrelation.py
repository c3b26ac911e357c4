"""What each series' own lags would explain of it."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from .._util.arrays import Array


def autocorrelations(centred: Array, lag: int) -> Array:
    """Return the autocorrelation of each centred column of (n, p) at one lag, shape (p,)."""
    squares = np.einsum("tj,tj->j", centred, centred) + 1e-300
    return np.einsum("tj,tj->j", centred[lag:], centred[:-lag]) / squares


def autocorrelation_z(centred: Array, lag: int) -> Array:
    """Return the z of each column's autocovariance at one lag, and then that of their sum.

    The shape is (p + 1,). The standard errors are robust to changing volatility.
    """
    terms = centred[lag:] * centred[:-lag]
    terms = np.column_stack([terms, terms.sum(axis=1)])
    return terms.sum(axis=0) / (np.linalg.norm(terms, axis=0) + 1e-300)


def mean_autocorrelations(values: Array, longest: int) -> Array:
    """Return the autocorrelations of (n, p) values at lags 0 to `longest`, averaged over series."""
    known = np.isfinite(values)
    centred = np.where(known, values, 0.0)
    centred = (centred - centred.sum(axis=0) / np.maximum(known.sum(axis=0), 1)) * known
    centred /= np.linalg.norm(centred, axis=0) + 1e-300
    size = fft.next_fast_len(len(values) + longest, real=True)
    products = fft.irfft(np.square(np.abs(fft.rfft(centred, size, axis=0))).sum(axis=1), size)
    return products[: longest + 1] / (products[0] + 1e-300)


class OwnLags:
    """The autocorrelations of centred columns (n, columns), each lag computed once."""

    def __init__(self, errors: Array) -> None:
        self._errors, self._by_lag = errors, {0: np.ones(errors.shape[1])}

    def at(self, lag: int) -> Array:
        if lag not in self._by_lag:
            self._by_lag[lag] = autocorrelations(self._errors, lag)
        return self._by_lag[lag]

    def shares(self, lags: Sequence[int]) -> Array:
        """Of each column's variance, by the equations of Yule and Walker."""
        among = np.array([[self.at(abs(i - j)) for j in lags] for i in lags]).transpose(2, 0, 1)
        across = np.array([self.at(lag) for lag in lags]).T[..., None]
        slopes = np.linalg.solve(among + 1e-10 * np.eye(len(lags)), across)
        return (slopes * across).sum(axis=(1, 2))
