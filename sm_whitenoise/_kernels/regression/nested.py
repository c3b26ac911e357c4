"""Vector autoregressions of every order on the same rows, from one factorisation."""

import numpy as np

from ..._util.typing import Array
from ..arrays.columns import unit_peak
from ..arrays.sizes import BLOCK_NUMBERS, pieces


class NestedVars:
    """For series (n, p) and fixed regressors (n, k). All orders explain the rows after `most`."""

    def __init__(self, series: Array, fixed: Array, most: int) -> None:
        self._scale = np.abs(series).max(axis=0)
        self._series, self._fixed, self._most = series / self._scale, unit_peak(fixed), most
        self._rows = np.arange(most, len(series))
        width = fixed.shape[1] + (most + 2) * series.shape[1]
        self._triangle = np.empty((0, width))
        for piece in pieces(len(self._rows), width, BLOCK_NUMBERS):
            rows = self._rows[piece]
            block = np.hstack([self._columns(rows, most + 1), self._series[rows]])
            self._triangle = np.asarray(np.linalg.qr(np.vstack([self._triangle, block]), mode="r"))

    def _lag(self, rows: Array, lag: int) -> Array:
        return self._series[np.maximum(rows - lag, 0)]

    def _columns(self, rows: Array, order: int) -> Array:
        return np.hstack([self._fixed[rows], *(self._lag(rows, j) for j in range(1, order + 1))])

    def residuals(self, order: int) -> tuple[Array, Array]:
        """Of the series on their lags, and of the next older lag on the same regressors."""
        p, triangle = len(self._scale), self._triangle
        k = self._fixed.shape[1] + order * p
        targets = np.hstack([triangle[:k, -p:], triangle[:k, k : k + p]])
        slopes = np.linalg.lstsq(triangle[:k, :k], targets, rcond=1e-12)[0]
        rest = np.hstack([self._lag(self._rows, 0), self._lag(self._rows, order + 1)])
        for piece in pieces(len(self._rows), k):
            rest[piece] -= self._columns(self._rows[piece], order) @ slopes
        return rest[:, :p] * self._scale, rest[:, p:] * self._scale
