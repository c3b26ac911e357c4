"""A regression with Student t weights, and the shocks of its residuals.

The weighted regression on which omitted terms are tried.
"""

from dataclasses import dataclass

import numpy as np

from .._regression.design import orthonormal
from .._regression.outliers import deviations
from .._regression.robust import MOST_ROUNDS, WEIGHT_TOLERANCE, t_weights
from .._regression.whitening import Whitening
from .._util.arrays import Array, squared_lengths, unit_peak
from .._util.limits import check_memory, check_work
from .projection import Projection

FEWEST_ROWS = 12
SHORTEST_REGIME = 4  # rows: fewer are outliers


@dataclass(frozen=True)
class WeightedFit:
    errors: Array  # (n, p), in the units of the input, and 0 in the gaps
    root: Array  # (n): of the weights
    whitening: Whitening


def weighted_fit(values: Array, regressors: Array, used: Array, robust: bool) -> WeightedFit:
    """Refit residuals (n, p) by reweighting. The weights are 0 outside the `used` rows."""
    seen = np.isfinite(values)
    errors, p = np.where(seen, values, 0.0), values.shape[1]
    basis, counts = orthonormal(regressors), np.maximum(seen.sum(axis=1), 1)
    weights = used * 1.0
    if robust:  # a start that no outlier has moved
        weights = t_weights(squared_lengths(np.minimum(deviations(errors), 1e6)), used, p)
    for _ in range(MOST_ROUNDS):
        root, across = np.sqrt(weights), basis.T * weights
        errors -= basis @ (np.linalg.pinv(across @ basis, 1e-12, True) @ (across @ errors))
        errors *= seen
        whitening = Whitening.of(errors, root)
        if not robust:
            break
        lengths = squared_lengths(whitening.mixtures(errors)) / counts
        update = t_weights(lengths, used, len(whitening.variances))
        if np.log(update[used] / weights[used]).std() < WEIGHT_TOLERANCE:
            break
        weights = update
    return WeightedFit(errors, root, whitening)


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
