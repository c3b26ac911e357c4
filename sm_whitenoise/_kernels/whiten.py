"""Take the correlation between columns out of a set of signs."""

from dataclasses import replace

import numpy as np

from .._util.typing import Array
from .columns import compact
from .design import Design
from .signs import Signs, regression_signs, spectrum_of

_LARGEST_JOINT_DESIGN = 5 * 10**6  # numbers: a joint refit of this size takes about a second


def can_whiten(values: Array, design: Design | None) -> bool:
    """Whitening mixes the series, so it needs whole rows and one joint regression."""
    gaps = np.isnan(values)
    if (gaps != gaps[:, :1]).any():
        return False
    n, p = values.shape
    if design is None or design.layout == "shared":
        return True
    size = design.regressors.size * (p if design.layout == "separate" else 1)
    return p < n and size + n * p * p <= _LARGEST_JOINT_DESIGN


def white_rows(
    rows: Array, count: float, spectrum: tuple[Array, Array] | None = None
) -> tuple[Array, float]:
    """Rows times the inverse root of their shrunk scatter, and their sum of squares.

    `count` is their degrees of freedom. Wide rows come back with at most n columns.
    """
    sizes, axes = spectrum or spectrum_of(rows)
    ridge = _ridge(rows, sizes, count)
    fitted = sizes / (sizes + ridge)
    if rows.shape[1] > len(rows):
        return compact(axes * np.sqrt(fitted)), fitted.sum()
    rows, root = compact(rows), (axes / np.sqrt(sizes + ridge)) @ axes.T
    return rows @ root.astype(rows.dtype), fitted.sum()


def _ridge(rows: Array, sizes: Array, count: float) -> float:
    p, lengths = rows.shape[1], np.einsum("ij,ij->i", rows, rows).astype(float)
    total, energy = sizes.sum(), sizes @ sizes
    # Ledoit and Wolf (2004): the sampling error of the scatter, over its distance from a sphere.
    noise = (lengths @ lengths) * np.count_nonzero(lengths) / count - energy / count
    intensity = min(max(noise / max(energy - total**2 / p, 1e-12 * energy), 0.0), 1 - 1e-6)
    # Whitening p > n series in full would leave every pair of rows orthogonal.
    floor = (sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2 * min(p / count, 1)
    return max(intensity / (1 - intensity) * total / p, floor)


def whitened(signs: Signs, values: Array, design: Design | None, soft: bool = False) -> Signs:
    """Whiten by the sign covariance, shrunk with the Ledoit-Wolf intensity.

    Equations that differ are fitted again, with `soft` signs if asked.
    """
    n, p = values.shape
    if p == 1:
        return signs
    rows = float(signs.retained.mean(axis=1).sum())
    if design is not None and design.layout != "shared":
        sizes, axes = signs.spectrum
        transform = axes / np.sqrt(sizes + _ridge(signs.values, sizes, rows)) / signs.scale[:, None]
        mixed = Design(transform.T @ design.as_joint(), "joint")
        return regression_signs(
            values @ transform, mixed, rescale=False, robust=signs.robust, soft=soft
        )
    white, squares = white_rows(signs.values, rows, signs.spectrum)
    white /= np.sqrt(squares / n)
    # The robust fit leaves U = (I - QQ') E - L Q'E, with L = B - Q. The second term is one of
    # the directions from which the scatter was estimated, so whitening damps it. The rows of
    # Q'E are like further rows of the data. With d their mean leverage in the ridge fit, the
    # Sherman-Morrison formula leaves a direction of L with squared size s a share of
    # (1 - d) / (1 + d s), relative to a row that was not in the fit's error. Undamped, the
    # Gram matrix of wide data would be corrected for a term that is no longer there.
    damping = min(squares / rows, 1.0)
    lean = signs.tilt - signs.basis
    size, turn = np.linalg.eigh(lean.transpose(0, 2, 1) @ lean)
    shrink = np.sqrt((1 - damping) / (1 + damping * size))
    tilt = signs.basis + lean @ (turn * shrink[:, None, :]) @ turn.transpose(0, 2, 1)
    return replace(signs, values=white, tilt=tilt)
