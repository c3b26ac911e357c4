"""Take the correlation between columns out of a set of signs."""

from dataclasses import replace

import numpy as np

from .._util.typing import Array
from .design import Design
from .signs import Signs, regression_signs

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


def _shrunk_spectrum(signs: Signs) -> tuple[Array, Array, float, float]:
    """Eigenvalues and vectors on the smaller side, a ridge, and the effective rows."""
    u = signs.values
    n, p = u.shape
    eigenvalues, vectors = np.linalg.eigh(u.T @ u if p <= n else u @ u.T)
    kept = eigenvalues > 1e-10 * eigenvalues[-1]
    eigenvalues, vectors = eigenvalues[kept], vectors[:, kept]
    lengths = np.einsum("ij,ij->i", u, u)
    rows = float(signs.retained.mean(axis=1).sum())
    total, energy = eigenvalues.sum(), eigenvalues @ eigenvalues
    # Ledoit and Wolf (2004): the sampling error of the scatter, over its distance from a sphere.
    noise = (lengths @ lengths) * np.count_nonzero(lengths) / rows - energy / rows
    intensity = np.clip(noise / max(energy - total**2 / p, 1e-12), 0.0, 1 - 1e-6)
    # Whitening p > n series in full would leave every pair of rows orthogonal.
    floor = np.median(eigenvalues) * min(p / rows, 1)
    return (eigenvalues, vectors, max(intensity / (1 - intensity) * total / p, floor), rows)


def whitened(signs: Signs, values: Array, design: Design | None) -> Signs:
    """Whiten by the sign covariance, shrunk with the Ledoit-Wolf intensity."""
    n, p = values.shape
    if p == 1:
        return signs
    eigenvalues, vectors, ridge, rows = _shrunk_spectrum(signs)
    if design is not None and design.layout != "shared":
        transform = vectors / np.sqrt(eigenvalues + ridge) / signs.scale[:, None]
        mixed = Design(transform.T @ design.as_joint(), "joint")
        return regression_signs(values @ transform, mixed, rescale=False, robust=signs.robust)
    fitted = eigenvalues / (eigenvalues + ridge)
    if p <= n:
        white = signs.values @ (vectors / np.sqrt(eigenvalues + ridge))
    else:
        white = vectors * np.sqrt(fitted)
    white /= np.sqrt(fitted.sum() / n)
    # The robust fit leaves U = (I - QQ') E - L Q'E, with L = B - Q. The second term is one of
    # the directions from which the scatter was estimated, so whitening damps it. The rows of
    # Q'E are like further rows of the data. With d their mean leverage in the ridge fit, the
    # Sherman-Morrison formula leaves a direction of L with squared size s a share of
    # (1 - d) / (1 + d s), relative to a row that was not in the fit's error. Undamped, the
    # Gram matrix of wide data would be corrected for a term that is no longer there.
    damping = min(fitted.sum() / rows, 1.0)
    lean = signs.tilt - signs.basis
    size, turn = np.linalg.eigh(lean.transpose(0, 2, 1) @ lean)
    shrink = np.sqrt((1 - damping) / (1 + damping * size))
    tilt = signs.basis + lean @ (turn * shrink[:, None, :]) @ turn.transpose(0, 2, 1)
    return replace(signs, values=white, tilt=tilt)
