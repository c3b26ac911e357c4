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


@dataclass(frozen=True)
class OmittedTerms:
    """The omitted terms to be tested, whose scores can be computed for any bootstrap sample."""

    root: Array  # (n,): the square roots of the weights
    step_starts: Array  # the candidate dates of a shift in the mean
    slope_starts: Array  # the candidate dates of a change of slope
    blocks: Sequence[Array]  # an orthonormal basis of each weighted block of omitted regressors

    def scores(self, regressors: Array, basis: Array, errors: Array) -> TermScores:
        """Return the scores of all terms, given the model's weighted basis and its residuals."""
        steps = scores_by_date(self.root, basis, errors)[..., self.step_starts, :]
        slopes = slope_scores(regressors * self.root[:, None], basis, errors, self.slope_starts)
        blocks = [block_scores(block, basis, errors) for block in self.blocks]
        return TermScores(steps, slopes, blocks)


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
    remaining = total - explained
    return (remaining > COLLINEARITY_TOLERANCE * total + 1e-12) / np.maximum(remaining, 1e-300)


def block_whitener(block: Array, basis: Array) -> Array:
    """Return the matrix (..., m, m) that orthonormalises a `block` (n, m) net of the model.

    The block must be weighted and orthonormal. A direction that is collinear with the model gets a
    column of zeros.
    """
    on_basis = transposed(basis) @ block
    explained, directions = np.linalg.eigh(transposed(on_basis) @ on_basis)
    return directions * np.sqrt(partial_precision(np.ones(1), explained))[..., None, :]


def block_scores(block: Array, basis: Array, errors: Array) -> Array:
    """Return the score statistics (..., columns) of a weighted, orthonormal `block` (n, m)."""
    return np.sum((transposed(block_whitener(block, basis)) @ (block.T @ errors)) ** 2, axis=-2)


def scores_by_date(
    root: Array, basis: Array, errors: Array, response: Array | None = None
) -> Array:
    """Return the score statistics (..., n, columns) of a term that starts at each date.

    The term is 0 before its date. From then on it is 1, which makes it a step, or it takes the
    successive values of `response` (n,). `root` (n,) holds the square roots of the weights.
    """
    n = len(root)
    total = sums_from(root[:, None] ** 2, None if response is None else response**2)[:, 0]
    explained = np.zeros(basis.shape[:-1])
    for piece in block_slices(basis.shape[-1], n):
        explained += squared_row_norms(sums_from(basis[..., piece] * root[:, None], response))
    scores = np.empty(errors.shape)
    for piece in block_slices(errors.shape[-1], n):
        scores[..., piece] = sums_from(errors[..., piece] * root[:, None], response) ** 2
    scores *= partial_precision(total, explained)[..., None]
    return scores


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
        scores.append(sums**2 * partial_precision(total, squared_row_norms(on_basis))[..., None])
    return np.stack(scores, axis=-3)


def sums_from(values: Array, response: Array | None) -> Array:
    """Return, for each date t, the sum over s >= t of values[s] * response[s - t].

    `values` and the result have the shape (n, columns). `response` (n,) is the path of a term from
    its starting date on, and None stands for a step, whose path is all ones. For a step,
    `values` may have leading axes.
    """
    if response is None:
        return values[..., ::-1, :].cumsum(axis=-2)[..., ::-1, :]
    return scipy.signal.fftconvolve(values[::-1], response[:, None], axes=0)[: len(values)][::-1]
