"""Take the correlation between columns out of a set of signs."""

from dataclasses import dataclass, replace

import numpy as np

from .._util.arrays import Array, compact, squared_lengths, transposed
from .design import SMALL_LEVERAGE, Design
from .imputation import principal_loadings
from .robust import (
    Signs,
    regression_signs,
    spectrum_of,
)

_LARGEST_JOINT_DESIGN = 5 * 10**6  # numbers: a joint refit of this size takes about a second


def inverse_root(covariance: Array, ridge: float = 0.0) -> Array:
    """Return the symmetric matrix (covariance + ridge I)^(-1/2), which whitens rows on its left."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes / np.sqrt(np.maximum(variances, 1e-8 * variances[-1]) + ridge)) @ axes.T


def white_rows(
    rows: Array, freedom: Array | float, spectrum: tuple[Array, Array] | None = None
) -> tuple[Array, Array]:
    """Rows (..., n, p) times the inverse root of their shrunk scatter, and their sum of squares.

    `freedom` is their degrees of freedom. Wide rows come back with at most n columns.
    """
    sizes, axes = spectrum or spectrum_of(rows)
    shrunk = sizes + _ridge(rows, sizes, freedom)[..., None]
    squares = (sizes / shrunk).sum(axis=-1)
    if rows.shape[-1] > rows.shape[-2]:
        return compact(axes * np.sqrt(sizes / shrunk)[..., None, :]), squares
    rows, root = compact(rows), (axes / np.sqrt(shrunk)[..., None, :]) @ transposed(axes)
    return rows @ root.astype(rows.dtype), squares


def _ridge(rows: Array, sizes: Array, freedom: Array | float) -> Array:
    """What is added to each eigenvalue of the scatter, one number a sample."""
    p, lengths = rows.shape[-1], squared_lengths(rows)
    total, squares = sizes.sum(axis=-1), squared_lengths(sizes)
    # Ledoit and Wolf (2004): the sampling error of the scatter, over its distance from a sphere.
    noise = (squared_lengths(lengths) * np.count_nonzero(lengths, axis=-1) - squares) / freedom
    intensity = np.clip(noise / np.maximum(squares - total**2 / p, 1e-12 * squares), 0.0, 1 - 1e-6)
    return np.maximum(intensity / (1 - intensity) * total / p, _ridge_floor(sizes, p / freedom))


def _ridge_floor(sizes: Array, series_per_row: Array | float) -> Array:
    """Whitening p > n series in full would leave every pair of rows orthogonal."""
    count = sizes.shape[-1]
    median = (sizes[..., count // 2] + sizes[..., (count - 1) // 2]) / 2
    return median * np.minimum(series_per_row, 1)


def whitened(signs: Signs, values: Array, design: Design | None, soft: bool = False) -> Signs:
    """Whiten by the sign covariance, shrunk with the Ledoit-Wolf intensity.

    Equations that differ are fitted again, with `soft` signs if asked.
    """
    n, p = values.shape[-2:]
    if p == 1:
        return signs
    rows = signs.retained.mean(axis=-1).sum(axis=-1)
    if design is not None and design.layout != "shared":
        joint_size = (design.regressors.size + n * p) * p
        if design.layout == "separate" and (p >= n or joint_size > _LARGEST_JOINT_DESIGN):
            return _with_factors_shrunk(signs, values, design)
        sizes, axes = signs.spectrum
        transform = axes / np.sqrt(sizes + _ridge(signs.values, sizes, rows)) / signs.scale[:, None]
        mixed = Design(transform.T @ design.as_joint(), "joint")
        return regression_signs(
            values @ transform, mixed, rescale=False, robust=signs.robust, soft=soft
        )
    white, squares = white_rows(signs.values, rows, signs.spectrum)
    white /= np.sqrt(squares / n)[..., None, None]
    return replace(signs, values=white)


def _with_factors_shrunk(signs: Signs, values: Array, design: Design) -> Signs:
    """Return signs that are whitened in the directions of the common factors alone.

    This serves many equations with different regressors, where a joint refit would be too large.
    Shrinking a factor mixes into each series the estimation errors of all the others. These lie
    in the span of the regressors averaged with the factor's loadings, so each equation is fitted
    again with those averages added, as in Pesaran's (2006) common correlated effects.
    """
    n, p, k = design.regressors.shape
    present = np.isfinite(values)
    most = max(int(SMALL_LEVERAGE * n / k), 1)
    loadings, noise = principal_loadings(signs.values, present, most)
    if not loadings.size:
        return signs
    variances = squared_lengths(loadings.T)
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


def whitener(values: Array) -> Array | None:
    """W such that `values @ W` has identity second moments, or None if they are singular."""
    n, p = values.shape
    if p >= n:
        return None
    scale = np.linalg.norm(values, axis=0) + 1e-300
    _, size, axes = np.linalg.svd(np.linalg.qr(values / scale, mode="r"))
    if size[-1] <= 1e-7 * size[0]:
        return None
    return axes.T / size / scale[:, None] * np.sqrt(n)


@dataclass(frozen=True)
class Whitening:
    """Takes errors (..., n, p) to r uncorrelated mixtures, and to each series' own shock."""

    scale: Array  # (..., 1, p)
    axes: Array  # (..., p, r)
    sizes: Array  # (..., 1, r): the variance along each axis
    ridge: float  # wide data cannot be whitened in full

    @classmethod
    def of(cls, errors: Array, root: Array, rank: int | None = None) -> "Whitening":
        """For rows with the root weights `root` (n)."""
        n, p = errors.shape[-2:]
        weighted = errors * root[:, None]
        scale = np.sqrt(squared_lengths(transposed(weighted)))[..., None, :] + 1e-300
        weighted /= scale
        across, (sizes, axes) = transposed(weighted), spectrum_of(weighted, rank=rank)
        rank = rank or sizes.shape[-1]
        sizes, axes = sizes[..., None, : -rank - 1 : -1], axes[..., : -rank - 1 : -1]
        return cls(scale, axes if p <= n else across @ axes / np.sqrt(sizes), sizes, (p / n) ** 2)

    @property
    def variances(self) -> Array:
        """(r): of the mixtures. They are below 1 where whitening is not complete."""
        return (self.sizes / (self.sizes + self.ridge))[..., 0, :]

    def mixtures(self, errors: Array, out: Array | None = None) -> Array:
        transform = self.axes / transposed(self.scale) / np.sqrt(self.sizes + self.ridge)
        return np.matmul(errors, transform, out=out)

    def shocks(self, errors: Array) -> Array:
        """(..., n, r + p): the mixtures, then what each series holds beyond the others."""
        p, rank = self.axes.shape[-2:]
        out = np.empty((*errors.shape[:-1], rank + p))
        back = transposed(self.axes / np.sqrt(self.sizes + self.ridge))
        np.matmul(self.mixtures(errors, out[..., :rank]), back, out=out[..., rank:])
        return out
