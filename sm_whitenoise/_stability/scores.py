"""Score statistics for a step, a change of slope, or a block of regressors.

Each takes `basis` (..., n, k), orthonormal, and `errors` (..., n, columns), orthogonal to it
and with mean square 1. Both hold the root weights. A score is then about chi-square.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.signal only when that is used

from .._regression.design import projected_out
from .._util.arrays import Array, pieces, squared_lengths, transposed

NEW = 1e-9  # a regressor that keeps less of its variance is one that the model has


@dataclass(frozen=True)
class TermScores:
    """Every score that the bootstrap ranks. The last axis is that of the columns of `errors`."""

    steps: Array  # (..., starts, columns)
    slopes: Array  # (..., starts, regressors, columns)
    blocks: Sequence[Array]  # each (..., columns)


def standardise(errors: Array, basis: Array, rows: int) -> Array:
    """In place: net of the basis, with mean square 1 over this many rows."""
    projected_out(errors, basis, overwrite=True)
    errors /= np.sqrt(squared_lengths(transposed(errors)) / rows)[..., None, :] + 1e-300
    return errors


def precision(whole: Array, known: Array) -> Array:
    """One over a regressor's squared length net of the model, or 0 if nothing is left."""
    return (whole - known > NEW * whole + 1e-12) / np.maximum(whole - known, 1e-300)


def block_scores(block: Array, basis: Array, errors: Array) -> Array:
    """The score of an orthonormal block of regressors (n, m) in each column."""
    known = transposed(basis) @ block
    sizes, axes = np.linalg.eigh(np.eye(block.shape[1]) - transposed(known) @ known)
    squares = (transposed(axes) @ (block.T @ errors)) ** 2
    return np.sum(squares * precision(np.ones(1), 1 - sizes)[..., None], axis=-2)


def sums_before(values: Array, root: Array, starts: Array) -> Array:
    """The weighted sums (..., starts, columns) of the rows (..., n, columns) before each start."""
    sums = [
        (values[..., columns] * root[:, None]).cumsum(axis=-2)[..., starts - 1, :]
        for columns in pieces(values.shape[-1], len(root))
    ]
    return np.concatenate(sums, axis=-1)


def step_precision(root: Array, basis: Array, starts: Array) -> Array:
    """`precision` (..., starts, 1) of a step at each start, in a model with a constant."""
    known = squared_lengths(sums_before(basis, root, starts))
    return precision((root**2).cumsum()[starts - 1], known)[..., None]


def step_scores(root: Array, basis: Array, errors: Array, starts: Array) -> Array:
    """The scores (..., starts, columns) of a step at each start, in a model with a constant."""
    return sums_before(errors, root, starts) ** 2 * step_precision(root, basis, starts)


def slope_scores(regressors: Array, basis: Array, errors: Array, starts: Array) -> Array:
    """The same for a step times each regressor (..., n, m): (..., starts, m, columns)."""
    sums = known = whole = np.zeros(1)
    scores = []
    for first, last in zip([0, *starts], starts, strict=False):
        across = transposed(regressors[..., first:last, :])
        sums = sums + across @ errors[..., first:last, :]
        known = known + across @ basis[..., first:last, :]
        whole = whole + squared_lengths(across)
        scores.append(np.square(sums) * precision(whole, squared_lengths(known))[..., None])
    return np.stack(scores, axis=-3)


def sums_from(values: Array, response: Array | None) -> Array:
    """For each row, the sum of the rows (n, columns) from there on, times the `response`.

    The response (n) is the trace that a term leaves from its date on. None is a plain step.
    """
    if response is None:
        return values[::-1].cumsum(axis=0)[::-1]
    if not values.size:
        return values
    return scipy.signal.fftconvolve(values[::-1], response[:, None], axes=0)[: len(values)][::-1]
