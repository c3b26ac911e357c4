"""Whiten series, that is, remove their contemporaneous correlation.

Whitening multiplies each observation by an inverse square root of the scatter matrix. With many
series that matrix is poorly estimated, and there are two remedies. `whiten_with_shrinkage` adds a
ridge to its eigenvalues. `factor_whitener` only shrinks the common factors, so that each whitened
column is still mostly its own series. `whiten_signs` applies either to the residuals of a fit.

`Whitening` serves the search for breaks, and `exact_whitening_matrix` the classical tests.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._util.arrays import Array, single_precision_if_large, squared_row_norms, transposed
from .imputation import principal_loadings
from .regression import Whitener
from .robust import Signs, normalised, scatter_spectrum


def inverse_root(covariance: Array, ridge: float = 0.0) -> Array:
    """Return the symmetric whitening matrix (covariance + ridge I)^(-1/2)."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    floored = np.maximum(eigenvalues, 1e-8 * eigenvalues[-1])
    return (eigenvectors / np.sqrt(floored + ridge)) @ eigenvectors.T


def whiten_with_shrinkage(signs: Signs) -> Array:
    """Return the signs (..., n, p) after whitening by equation 9 of the method page.

    If p > n, the result is in the coordinates of at most n principal components, which keeps all
    inner products.
    """
    rows = signs.values
    eigenvalues, eigenvectors = signs.spectrum
    df = signs.regression.retained_variance.sum(axis=(-2, -1))
    shrunk = eigenvalues + _ledoit_wolf_ridge(rows, eigenvalues, df)[..., None]
    if rows.shape[-1] > rows.shape[-2]:
        return single_precision_if_large(eigenvectors * np.sqrt(eigenvalues / shrunk)[..., None, :])
    rows = single_precision_if_large(rows)
    transform = (eigenvectors / np.sqrt(shrunk)[..., None, :]) @ transposed(eigenvectors)
    return rows @ transform.astype(rows.dtype)


def _ledoit_wolf_ridge(rows: Array, eigenvalues: Array, df: Array | float) -> Array:
    """Return the ridge (...) that shrinkage adds to each eigenvalue of the scatter matrix."""
    p, norms_squared = rows.shape[-1], squared_row_norms(rows)
    trace, trace_of_square = eigenvalues.sum(axis=-1), squared_row_norms(eigenvalues)
    # The shrinkage intensity of Ledoit and Wolf (2004) is the sampling variance of the scatter
    # matrix, divided by its squared distance from a multiple of the identity.
    nobs = np.count_nonzero(norms_squared, axis=-1)
    variance = (squared_row_norms(norms_squared) * nobs - trace_of_square) / df
    squared_distance = np.maximum(trace_of_square - trace**2 / p, 1e-12 * trace_of_square)
    intensity = np.clip(variance / squared_distance, 0.0, 1 - 1e-6)
    return np.maximum(intensity / (1 - intensity) * trace / p, _ridge_floor(eigenvalues, p / df))


def _ridge_floor(eigenvalues: Array, p_over_df: Array | float) -> Array:
    """Return the smallest ridge (...): the median eigenvalue times min(p / df, 1).

    Without a floor, whitening p > n series would make every pair of observations orthogonal, and
    so erase their serial dependence.
    """
    return np.median(eigenvalues, axis=-1) * np.minimum(p_over_df, 1)


def factor_whitener(rows: Array, spectrum: tuple[Array, Array] | None = None) -> Whitener:
    """Return the transformation that shrinks the common factors of (n, p) rows.

    Each principal component above the Marchenko-Pastur edge gets the variance of the rest. In a
    long sample of a few correlated series, that is nearly the exact whitening.
    """
    observed = np.broadcast_to(rows.any(axis=1, keepdims=True), rows.shape)
    loadings, noise = principal_loadings(rows, observed, spectrum=spectrum)
    variances = squared_row_norms(loadings.T)
    directions = loadings / np.sqrt(variances)
    removed = directions * (1 - np.sqrt(noise / variances))
    return lambda x: x - x @ directions.astype(x.dtype) @ removed.T.astype(x.dtype)


def whiten_signs(signs: Signs, keep_series: bool = False) -> Signs:
    """Return the whitened signs of a sample with no missing values, except for whole periods.

    Only the common factors are shrunk if `keep_series`, or if the equations have different
    regressors. In that case the regression is estimated again, by generalised least squares.
    """
    regression = signs.regression
    if signs.values.shape[-1] == 1:
        return replace(signs, values=signs.values.copy())
    if regression.is_shared and not keep_series:
        white = whiten_with_shrinkage(signs)
    else:
        values = single_precision_if_large(signs.values)
        whitener = factor_whitener(signs.values, signs.spectrum)
        if regression.is_shared:  # Generalised least squares is then the same as least squares.
            return replace(signs, values=normalised(whitener(values)))
        residuals = signs.values * signs.inverse_weights[:, None]
        white, regression = regression.whitened(residuals, whitener)
        white = (white * signs.weights[:, None]).astype(values.dtype)
    return replace(signs, values=normalised(white), regression=regression)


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
        eigenvalues, vectors = scatter_spectrum(weighted, rank=rank)
        eigenvalues = eigenvalues[..., None, ::-1]
        vectors = vectors[..., ::-1]
        axes = vectors if p <= n else transposed(weighted) @ vectors / np.sqrt(eigenvalues)
        return cls(scale, axes, eigenvalues, (p / n) ** 2)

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
        components = self.whitened_components(errors, out[..., :rank])
        np.matmul(components, to_own_shocks, out=out[..., rank:])
        return out
