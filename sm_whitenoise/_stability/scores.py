"""Score statistics for adding a step, a change of slope, or a block of regressors to a model.

`basis` (..., n, k) is an orthonormal basis of the model's regressors. `errors` (..., n, columns)
are orthogonal to it, and have the mean square 1. Both are already multiplied by the square roots of
the weights. Under the null, each score is then approximately chi-square. `starts` holds the
candidate break dates, as positions of the first observation of the new regime.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # this defers the import of scipy.signal until it is used

from .._regression.basis import projected_out
from .._util.arrays import Array, block_slices, squared_row_norms, transposed

# A regressor is collinear with the model if projection leaves less than this share of its variance.
COLLINEARITY_TOLERANCE = 1e-9


@dataclass(frozen=True)
class TermScores:
    """The score statistics of all omitted terms. The last axis indexes the columns of `errors`."""

    steps: Array  # (..., starts, columns): a shift in the mean at each date
    slopes: Array  # (..., starts, regressors, columns): a change in each slope at each date
    blocks: Sequence[Array]  # (..., columns) for each block of omitted regressors


def standardise(errors: Array, basis: Array, nobs: int) -> Array:
    """Project the basis out of `errors` and scale each column to mean square 1, in place."""
    projected_out(errors, basis, overwrite=True)
    errors /= np.sqrt(squared_row_norms(transposed(errors)) / nobs)[..., None, :] + 1e-300
    return errors


def partial_precision(total: Array, explained: Array) -> Array:
    """Return the inverse of an added regressor's sum of squares net of the model.

    `total` is the regressor's sum of squares, and `explained` is the part of it that the model's
    regressors explain. The result is 0 for a regressor that is collinear with the model.
    """
    return (total - explained > COLLINEARITY_TOLERANCE * total + 1e-12) / np.maximum(
        total - explained, 1e-300
    )


def block_scores(block: Array, basis: Array, errors: Array) -> Array:
    """Return the score statistics (..., columns) of a weighted, orthonormal `block` (n, m)."""
    on_basis = transposed(basis) @ block
    eigenvalues, eigenvectors = np.linalg.eigh(
        np.eye(block.shape[1]) - transposed(on_basis) @ on_basis
    )
    squares = (transposed(eigenvectors) @ (block.T @ errors)) ** 2
    return np.sum(squares * partial_precision(np.ones(1), 1 - eigenvalues)[..., None], axis=-2)


def sums_before(values: Array, root_weights: Array, starts: Array) -> Array:
    """Return the sums (..., starts, columns) of `values` times root weights before each start."""
    sums = [
        (values[..., columns] * root_weights[:, None]).cumsum(axis=-2)[..., starts - 1, :]
        for columns in block_slices(values.shape[-1], len(root_weights))
    ]
    return np.concatenate(sums, axis=-1)


def step_precision(root_weights: Array, basis: Array, starts: Array) -> Array:
    """Return the `partial_precision` (..., starts, 1) of a step at each start, given a constant."""
    explained = squared_row_norms(sums_before(basis, root_weights, starts))
    return partial_precision((root_weights**2).cumsum()[starts - 1], explained)[..., None]


def step_scores(root_weights: Array, basis: Array, errors: Array, starts: Array) -> Array:
    """Return the score statistics (..., starts, columns) of a step at each start.

    The model must include a constant, so that a step up to the date is equivalent to a step from it
    on.
    """
    return sums_before(errors, root_weights, starts) ** 2 * step_precision(
        root_weights, basis, starts
    )


def slope_scores(regressors: Array, basis: Array, errors: Array, starts: Array) -> Array:
    """Return the score statistics (..., starts, m, columns) of a change in each slope.

    The added term is a step times one of the weighted `regressors` (..., n, m), which are in the
    model.
    """
    sums = on_basis = total = np.zeros(1)
    scores = []
    for first, last in zip([0, *starts], starts, strict=False):
        segment = transposed(regressors[..., first:last, :])
        sums = sums + segment @ errors[..., first:last, :]
        on_basis = on_basis + segment @ basis[..., first:last, :]
        total = total + squared_row_norms(segment)
        scores.append(
            np.square(sums) * partial_precision(total, squared_row_norms(on_basis))[..., None]
        )
    return np.stack(scores, axis=-3)


def sums_from(values: Array, response: Array | None) -> Array:
    """Return, for each date t, the sum over s >= t of values[s] * response[s - t].

    `values` and the result have the shape (n, columns). `response` (n,) is the path of a term from
    its starting date on, and None stands for a step, whose path is all ones.
    """
    if response is None:
        return values[::-1].cumsum(axis=0)[::-1]
    if not values.size:
        return values
    return scipy.signal.fftconvolve(values[::-1], response[:, None], axes=0)[: len(values)][::-1]
