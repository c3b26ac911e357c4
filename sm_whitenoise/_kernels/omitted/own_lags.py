"""What each series' own lags would explain of it."""

from collections.abc import Sequence

import numpy as np

from ..._util.typing import Array


class OwnLags:
    """The autocorrelations of centred columns (n, columns), each lag computed once."""

    def __init__(self, errors: Array) -> None:
        self._errors, self._by_lag = errors, {0: np.ones(errors.shape[1])}
        self._squares = np.einsum("tj,tj->j", errors, errors) + 1e-300

    def at(self, lag: int) -> Array:
        if lag not in self._by_lag:
            products = np.einsum("tj,tj->j", self._errors[lag:], self._errors[:-lag])
            self._by_lag[lag] = products / self._squares
        return self._by_lag[lag]

    def shares(self, lags: Sequence[int]) -> Array:
        """Of each column's variance, by the equations of Yule and Walker."""
        among = np.array([[self.at(abs(i - j)) for j in lags] for i in lags]).transpose(2, 0, 1)
        across = np.array([self.at(lag) for lag in lags]).T[..., None]
        slopes = np.linalg.solve(among + 1e-10 * np.eye(len(lags)), across)
        return (slopes * across).sum(axis=(1, 2))
