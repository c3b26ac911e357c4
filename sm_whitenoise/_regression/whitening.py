"""Whiten series, that is, remove their contemporaneous correlation.

Whitening multiplies each observation by an inverse square root of the scatter matrix. With many
series that matrix is poorly estimated, so a ridge is added to its eigenvalues. `whiten_signs` does
this for spatial signs, and `Whitening` for the residuals of a weighted regression.
`exact_whitening_matrix` is the exact transformation, without a ridge, which the classical tests
use.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._util.arrays import Array, single_precision_if_large, squared_row_norms, transposed
from .design import SMALL_LEVERAGE, Design
from .imputation import principal_loadings
from .robust import (
    Signs,
    regression_signs,
    scatter_spectrum,
)

# The most elements in the regressors of a joint refit. A refit of this size takes about a second.
_MAX_JOINT_DESIGN_ELEMENTS = 5 * 10**6


def inverse_root(covariance: Array, ridge: float = 0.0) -> Array:
    """Return the symmetric whitening matrix (covariance + ridge I)^(-1/2)."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    return (
        eigenvectors / np.sqrt(np.maximum(eigenvalues, 1e-8 * eigenvalues[-1]) + ridge)
    ) @ eigenvectors.T


def whiten_with_shrinkage(
    rows: Array, df: Array | float, spectrum: tuple[Array, Array] | None = None
) -> tuple[Array, Array]:
    """Return observations (..., n, p) after whitening, and their total sum of squares (...).

    Equation 9 of the method page gives the whitening matrix. `df` is the residual degrees of
    freedom, and `spectrum` is `scatter_spectrum(rows)` if that is already known. If p > n, the
    result is in the coordinates of at most n principal components, which keeps all inner products.
    """
    eigenvalues, eigenvectors = spectrum or scatter_spectrum(rows)
    shrunk = eigenvalues + _ledoit_wolf_ridge(rows, eigenvalues, df)[..., None]
    sum_of_squares = (eigenvalues / shrunk).sum(axis=-1)
    if rows.shape[-1] > rows.shape[-2]:
        return single_precision_if_large(
            eigenvectors * np.sqrt(eigenvalues / shrunk)[..., None, :]
        ), sum_of_squares
    rows, transform = (
        single_precision_if_large(rows),
        (eigenvectors / np.sqrt(shrunk)[..., None, :]) @ transposed(eigenvectors),
    )
    return rows @ transform.astype(rows.dtype), sum_of_squares


def _ledoit_wolf_ridge(rows: Array, eigenvalues: Array, df: Array | float) -> Array:
    """Return the ridge (...) that shrinkage adds to each eigenvalue of the scatter matrix."""
    p, norms_squared = rows.shape[-1], squared_row_norms(rows)
    trace, trace_of_square = eigenvalues.sum(axis=-1), squared_row_norms(eigenvalues)
    # The shrinkage intensity of Ledoit and Wolf (2004) is the sampling variance of the scatter
    # matrix, divided by its squared distance from a multiple of the identity.
    variance = (
        squared_row_norms(norms_squared) * np.count_nonzero(norms_squared, axis=-1)
        - trace_of_square
    ) / df
    intensity = np.clip(
        variance / np.maximum(trace_of_square - trace**2 / p, 1e-12 * trace_of_square),
        0.0,
        1 - 1e-6,
    )
    return np.maximum(intensity / (1 - intensity) * trace / p, _ridge_floor(eigenvalues, p / df))


def _ridge_floor(eigenvalues: Array, p_over_df: Array | float) -> Array:
    """Return the smallest ridge (...): the median eigenvalue times min(p / df, 1).

    Without a floor, whitening p > n series would make every pair of observations orthogonal, and
    so erase their serial dependence.
    """
    count = eigenvalues.shape[-1]
    median = (eigenvalues[..., count // 2] + eigenvalues[..., (count - 1) // 2]) / 2
    return median * np.minimum(p_over_df, 1)


def whiten_signs(signs: Signs, values: Array, design: Design | None, soft: bool = False) -> Signs:
    """Return the `signs` of (..., n, p) `values`, whitened by their shrunk scatter matrix.

    Equation 9 of the method page. Whitening mixes the equations. So if their regressors differ,
    the whitened system is fitted again jointly, and `soft` is passed to `regression_signs`. If the
    layout is separate and that refit would be too large, only the common factors are shrunk.
    """
    n, p = values.shape[-2:]
    if p == 1:
        return signs
    df = signs.retained_variance.mean(axis=-1).sum(axis=-1)
    if design is not None and design.layout != "shared":
        joint_size = (design.regressors.size + n * p) * p
        if design.layout == "joint" and p >= n:  # The signs do not determine a covariance matrix.
            return signs
        if design.layout == "separate" and (p >= n or joint_size > _MAX_JOINT_DESIGN_ELEMENTS):
            return _with_factors_shrunk(signs, values, design)
        eigenvalues, eigenvectors = signs.spectrum
        transform = (
            eigenvectors
            / np.sqrt(eigenvalues + _ledoit_wolf_ridge(signs.values, eigenvalues, df))
            / signs.scale[:, None]
        )
        joint_design = Design(transform.T @ design.as_joint(), "joint")
        return regression_signs(
            values @ transform, joint_design, rescale=False, robust=signs.robust, soft=soft
        )
    white, sum_of_squares = whiten_with_shrinkage(signs.values, df, signs.spectrum)
    white /= np.sqrt(sum_of_squares / n)[..., None, None]
    return replace(signs, values=white)


def _with_factors_shrunk(signs: Signs, values: Array, design: Design) -> Signs:
    """Return signs that are whitened in the directions of the common factors alone.

    This is for many equations with different regressors, where a joint refit would be too large.
    Shrinking a factor mixes into each series the estimation errors of all the others. These lie
    in the span of the regressors averaged with the factor's loadings, so each equation is fitted
    again with those averages added, as in Pesaran's (2006) common correlated effects.
    """
    n, p, k = design.regressors.shape
    observed = np.isfinite(values)
    max_factors = max(int(SMALL_LEVERAGE * n / k), 1)
    loadings, noise = principal_loadings(signs.values, observed, max_factors)
    if not loadings.size:
        return signs
    variances = squared_row_norms(loadings.T)
    directions, standardised = loadings / np.sqrt(variances), values / signs.scale
    removed = directions * (1 - np.sqrt(noise / variances))
    regressors = design.regressors / (design.regressors.std(axis=0) + 1e-300)
    regressors *= np.ptp(design.regressors, axis=0) > 0
    averages = (transposed(regressors) @ directions).reshape(n, 1, -1)
    augmented = np.concatenate([regressors, averages.repeat(p, axis=1)], axis=2)
    return regression_signs(
        standardised - standardised @ directions @ removed.T,
        Design(augmented, "separate"),
        robust=signs.robust,
    )


def exact_whitening_matrix(values: Array) -> Array | None:
    """Return the (p, p) matrix W for which `values @ W` has the identity as its second moments.

    The result is None if p >= n, or if the columns of the (n, p) values are collinear.
    """
    n, p = values.shape
    if p >= n:
        return None
    scale = np.linalg.norm(values, axis=0) + 1e-300
    _, singular_values, right_vectors = np.linalg.svd(np.linalg.qr(values / scale, mode="r"))
    if singular_values[-1] <= 1e-7 * singular_values[0]:
        return None
    return right_vectors.T / singular_values / scale[:, None] * np.sqrt(n)


@dataclass(frozen=True)
class Whitening:
    """A transformation of errors (..., n, p) to their r whitened principal components.

    The components are those of the weighted correlation matrix, in descending order of variance.
    """

    scale: Array  # (..., 1, p): the weighted norm of each series
    axes: Array  # (..., p, r): the eigenvectors of the correlation matrix
    sizes: Array  # (..., 1, r): the eigenvalues of the correlation matrix
    ridge: float  # added to each eigenvalue, because many series cannot be whitened in full

    @classmethod
    def of(cls, errors: Array, root_weights: Array, rank: int | None = None) -> "Whitening":
        """Estimate the transformation from errors and the square roots (n,) of their weights.

        `rank` is the number of components. By default all with a non-zero variance are kept.
        """
        n, p = errors.shape[-2:]
        weighted = errors * root_weights[:, None]
        scale = np.sqrt(squared_row_norms(transposed(weighted)))[..., None, :] + 1e-300
        weighted /= scale
        weighted_t, (eigenvalues, vectors) = (
            transposed(weighted),
            scatter_spectrum(weighted, rank=rank),
        )
        rank = rank or eigenvalues.shape[-1]
        eigenvalues, vectors = (
            eigenvalues[..., None, : -rank - 1 : -1],
            vectors[..., : -rank - 1 : -1],
        )
        return cls(
            scale,
            vectors if p <= n else weighted_t @ vectors / np.sqrt(eigenvalues),
            eigenvalues,
            (p / n) ** 2,
        )

    @property
    def variances(self) -> Array:
        """Return each component's weighted sum of squares (..., r), below 1 owing to the ridge."""
        return (self.sizes / (self.sizes + self.ridge))[..., 0, :]

    def whitened_components(self, errors: Array, out: Array | None = None) -> Array:
        """Return the whitened principal components (..., n, r) of the errors."""
        transform = self.axes / transposed(self.scale) / np.sqrt(self.sizes + self.ridge)
        return np.matmul(errors, transform, out=out)

    def shocks(self, errors: Array) -> Array:
        """Return the r whitened components and then the p own shocks, shape (..., n, r + p).

        The own shock of a series is the part of its error that the errors of the other series do
        not explain, up to scale.
        """
        p, rank = self.axes.shape[-2:]
        out = np.empty((*errors.shape[:-1], rank + p))
        to_own_shocks = transposed(self.axes / np.sqrt(self.sizes + self.ridge))
        np.matmul(
            self.whitened_components(errors, out[..., :rank]), to_own_shocks, out=out[..., rank:]
        )
        return out
