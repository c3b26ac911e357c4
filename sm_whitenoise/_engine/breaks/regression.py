"""The weighted regression on which omitted terms are tried."""

from dataclasses import dataclass

import numpy as np

from ..._kernels.arrays.columns import unit_peak
from ..._kernels.omitted.projection import Projection
from ..._kernels.omitted.weighted import WeightedFit, weighted_fit
from ..._util.limits import check_memory, check_work
from ..._util.typing import Array

FEWEST_ROWS = 12
SHORTEST_REGIME = 4  # rows: fewer are outliers


@dataclass(frozen=True)
class Regression:
    """Residuals (n, p) on a constant and the regressors that their equations share."""

    present: Array  # (n): the rows that hold data
    regressors: Array  # (n, m): those that vary, centred and of length 1
    fit: WeightedFit
    projection: Projection
    is_robust: bool

    @classmethod
    def of(
        cls, values: Array, regressors: Array | None, robust: bool, left_out: Array | None = None
    ) -> "Regression":
        """With t weights if `robust`, and with none on the rows that are `left_out`."""
        (n, p), k = values.shape, 0 if regressors is None else regressors.shape[1]
        job, remedy = "The search for a break", "Use fewer rows, series or lags."
        check_memory(8.0 * n * (k + p + 1), job, remedy)
        check_work(40.0 * n * (k * k + k * p + p * min(n, p)) + 2e5 * k * (k + p), job, remedy)
        present = np.asarray(np.isfinite(values).any(axis=1))
        used = present if left_out is None else present & ~left_out
        x = np.ones((n, k + 1))
        if regressors is not None:
            x[:, 1:] = unit_peak(regressors * present[:, None])
        varies = np.ptp(x[used], axis=0) > 1e-10
        if not varies[1:].all():
            x = x[:, np.append(True, varies[1:])]
        x[:, 1:] -= used @ x[:, 1:] / used.sum()
        x /= np.sqrt(np.einsum("t,tj,tj->j", 1.0 * used, x, x))
        fit = weighted_fit(values / np.fmax.reduce(np.abs(values), axis=0), x, used, robust)
        return cls(
            present, x[:, 1:], fit, Projection.of(fit.errors, x, fit.root, fit.whitening), robust
        )

    @property
    def used(self) -> Array:
        return self.fit.root > 0

    def starts(self, edge: int) -> Array:
        """The rows at which a new regime may start, if each needs `edge` rows."""
        rows = np.flatnonzero(self.used)
        return rows[edge : len(rows) - edge + 1]


def thinned(rows: Array, most: int) -> Array:
    """At most so many of these rows, evenly spread."""
    return rows[np.unique(np.linspace(0, len(rows) - 1, most).round().astype(int))]
