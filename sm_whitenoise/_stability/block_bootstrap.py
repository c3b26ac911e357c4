"""The wild bootstrap with fixed regressors, in which each stretch of rows flips as one.

Every score is then the square of a sum that is linear in the flips. So each stretch's share of
each sum is computed once, and a draw costs nothing for the rows.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._util.arrays import Array, squared_lengths
from .projection import Projection
from .scores import TermScores, precision


class BlockFlips:
    """The stretches lie between the `edges`. Steps and slopes start at some of those."""

    def __init__(
        self,
        model: Projection,
        errors: Array,
        inflation: Array,
        regressors: Array,
        blocks: Sequence[Array],
        edges: Array,
        step_starts: Array,
        slope_starts: Array,
    ) -> None:
        """`errors` times `inflation` (n, 1) are flipped. `regressors` lie in the model's span."""
        root, basis, self._rows = model.root[:, None], model.basis, model.rows
        inflated = root * inflation
        stretches = [slice(*ends) for ends in pairwise(edges)]
        self._last_of_steps = np.searchsorted(edges, step_starts) - 1
        self._before_slopes = 1.0 * (edges[1:] <= slope_starts[:, None])
        self._squares = np.einsum("t,tj,tj->j", inflation[:, 0] ** 2, errors, errors)
        self._on_basis = np.array([(basis[x] * inflation[x]).T @ errors[x] for x in stretches])
        self._sums = np.array([inflated[x, 0] @ errors[x] for x in stretches])

        known = np.cumsum([model.root[rows] @ basis[rows] for rows in stretches], axis=0)
        self._known_of_steps = known[self._last_of_steps]
        whole = (model.root**2).cumsum()[step_starts - 1]
        self._step_precision = precision(whole, squared_lengths(self._known_of_steps))[:, None]

        self._coordinates = (basis * root).T @ regressors  # (k, m)
        spans = [basis[first:last] for first, last in pairwise([0, *slope_starts])]
        self._known_of_slopes = self._coordinates.T @ np.cumsum([x.T @ x for x in spans], axis=0)
        whole = np.einsum("smk,km->sm", self._known_of_slopes, self._coordinates)
        self._slope_precision = precision(whole, squared_lengths(self._known_of_slopes))[..., None]

        self._blocks = []
        for block in blocks:
            moments = model.moments(block)
            whitener = moments.whitener(range(block.shape[1]))
            shares = np.empty((len(stretches), whitener.shape[1], errors.shape[1]), np.float32)
            for share, x, on_basis in zip(shares, stretches, self._on_basis, strict=True):
                whole = (block[x] * inflated[x] / moments.lengths).T @ errors[x]
                share[:] = whitener.T @ (whole - moments.known.T @ on_basis)
            self._blocks.append(shares)

    def __call__(self, flips: Array) -> TermScores:
        """The scores under flips with the shape (draws, stretches)."""
        on_basis = np.tensordot(flips, self._on_basis, 1)  # (draws, k, columns)
        left = self._squares - np.square(on_basis).sum(axis=1)
        scale = self._rows / np.maximum(left, 1e-300)

        steps = (flips[..., None] * self._sums).cumsum(axis=1)[:, self._last_of_steps]
        steps -= self._known_of_steps @ on_basis
        np.square(steps, out=steps)
        steps *= self._step_precision
        steps *= scale[:, None]

        early = np.tensordot(flips[:, None] * self._before_slopes, self._on_basis, 1)
        slopes = self._coordinates.T @ early - self._known_of_slopes @ on_basis[:, None]
        slopes = slopes**2 * self._slope_precision * scale[:, None, None]

        blocks = [np.tensordot(flips.astype(x.dtype), x, 1) for x in self._blocks]
        return TermScores(steps, slopes, [np.square(x).sum(axis=1) * scale for x in blocks])
