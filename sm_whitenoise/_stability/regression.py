"""Refit a model's residuals with Student t weights, as the null model for omitted terms.

The weights are those of equation 10 of the method page. There are n periods and p series.
"""

from dataclasses import dataclass

import numpy as np

from .._regression.basis import orthonormal_basis
from .._regression.outliers import absolute_robust_scores
from .._regression.robust import MAX_REWEIGHTINGS, WEIGHT_TOLERANCE, t_weights
from .._regression.whitening import Whitening
from .._util.arrays import Array, scaled_by_max_abs, squared_row_norms
from .._util.limits import check_memory, check_operations
from .projection import Projection

# A test for a break needs this many observations. The estimated date of a change of slope leaves as
# many in each regime, or a third of the sample if that is fewer.
MIN_NOBS_FOR_BREAK = 12
SHORTEST_REGIME = 4  # a shift that lasts fewer periods than this counts as a run of outliers


@dataclass(frozen=True)
class WeightedFit:
    """The residuals and the weights of an iteratively reweighted regression."""

    errors: Array  # (n, p): unweighted residuals in the units of the input, 0 where missing
    root: Array  # (n,): the square roots of the weights
    whitening: Whitening  # the transformation from these residuals to shocks


def weighted_fit(values: Array, regressors: Array, used: Array, robust: bool) -> WeightedFit:
    """Regress `values` (n, p) on `regressors` (n, k), and return the residuals and the weights.

    If `robust`, the fit is by iteratively reweighted least squares with Student t weights, and
    otherwise by least squares. The weights are 0 outside the periods that are `used`.
    """
    observed = np.isfinite(values)
    errors, p = np.where(observed, values, 0.0), values.shape[1]
    basis, counts = orthonormal_basis(regressors), np.maximum(observed.sum(axis=1), 1)
    weights = used * 1.0
    if robust:  # the first weights use robust deviations, which outliers cannot distort
        squared_norms = squared_row_norms(np.minimum(absolute_robust_scores(errors), 1e6))
        weights = t_weights(squared_norms, used, p)
    for _ in range(MAX_REWEIGHTINGS):
        root_weights, weighted_basis = np.sqrt(weights), basis.T * weights
        inverse = np.linalg.pinv(weighted_basis @ basis, 1e-12, True)
        errors -= basis @ (inverse @ (weighted_basis @ errors))
        errors *= observed
        whitening = Whitening.of(errors, root_weights)
        if not robust:
            break
        squared_norms = squared_row_norms(whitening.whitened_components(errors)) / counts
        if np.median(squared_norms[used]) < 1e-20 * squared_norms[used].mean():
            break  # the fit has settled on tied values, whose weights would grow without bound
        new_weights = t_weights(squared_norms, used, len(whitening.variances))
        if np.log(new_weights[used] / weights[used]).std() < WEIGHT_TOLERANCE:
            break
        weights = new_weights
    return WeightedFit(errors, root_weights, whitening)


@dataclass(frozen=True)
class Regression:
    """The regression of residuals (n, p) on a constant and the regressors that they share."""

    present: Array  # (n,): the mask of the periods in which some series is observed
    regressors: Array  # (n, m): the regressors that vary, centred and scaled to the norm 1
    fit: WeightedFit
    projection: Projection

    @classmethod
    def of(
        cls, values: Array, regressors: Array | None, robust: bool, left_out: Array | None = None
    ) -> "Regression":
        """Fit `values` (n, p) on a constant and `regressors` (n, k), with t weights if `robust`.

        Regressors that do not vary are dropped. The periods in the mask `left_out` get the weight
        0.
        """
        (n, p), k = values.shape, 0 if regressors is None else regressors.shape[1]
        job, remedy = "The search for a break", "Use fewer observations, series or lags."
        check_memory(8.0 * n * (k + p + 1), job, remedy)
        operations = 40.0 * n * (k * k + k * p + p * min(n, p)) + 2e5 * k * (k + p)
        check_operations(operations, job, remedy)
        present = np.asarray(np.isfinite(values).any(axis=1))
        used = present if left_out is None else present & ~left_out
        x = np.ones((n, k + 1))
        if regressors is not None:
            x[:, 1:] = scaled_by_max_abs(regressors * present[:, None])
        varies = np.ptp(x[used], axis=0) > 1e-10
        if not varies[1:].all():
            x = x[:, np.append(True, varies[1:])]
        x[:, 1:] -= used @ x[:, 1:] / used.sum()
        x /= np.sqrt(np.einsum("t,tj,tj->j", 1.0 * used, x, x))
        fit = weighted_fit(values / np.fmax.reduce(np.abs(values), axis=0), x, used, robust)
        projection = Projection.of(fit.errors, x, fit.root, fit.whitening)
        return cls(present, x[:, 1:], fit, projection)

    @property
    def used(self) -> Array:
        """Return the mask (n,) of the periods with a positive weight."""
        return self.fit.root > 0

    def starts(self, min_length: int) -> Array:
        """Return the break dates that leave at least `min_length` observations in each regime."""
        rows = np.flatnonzero(self.used)
        return rows[min_length : len(rows) - min_length + 1]


def evenly_spaced_subset(rows: Array, max_count: int) -> Array:
    """Return at most `max_count` of the `rows`, evenly spaced and including both ends."""
    return rows[np.unique(np.linspace(0, len(rows) - 1, max_count).round().astype(int))]
