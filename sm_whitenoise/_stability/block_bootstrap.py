"""The wild bootstrap with fixed regressors, with one random sign for each segment of time.

Every score statistic is then built from sums that are linear in the signs. Each segment's
contribution to each sum is computed once, so the cost of a draw does not grow with the number of
observations. A "block" in this file is a block of omitted regressors, not of time.
"""

from itertools import pairwise

import numpy as np

from .._regression.basis import projected_out
from .._util.arrays import Array, squared_row_norms
from .scores import OmittedTerms, TermScores, block_whitener, partial_precision


def _by_segment(first: Array, second: Array, edges: Array, dtype: type = float) -> Array:
    """Return the inner products (segments, a, b) of columns (n, a) and (n, b) between `edges`."""
    products: Array = np.empty((len(edges) - 1, first.shape[1], second.shape[1]), dtype)
    for product, (start, stop) in zip(products, pairwise(edges), strict=True):
        product[:] = first[start:stop].T @ second[start:stop]
    return products


def _break_moments(regressors: Array, basis: Array, starts: Array) -> tuple[Array, Array]:
    """Return the moments of the weighted `regressors` (n, m) when they end at each of `starts`.

    These are their inner products with the basis (starts, m, k), and their `partial_precision`
    (starts, m, 1).
    """
    on_basis = _by_segment(regressors, basis, np.append(0, starts)).cumsum(axis=0)
    totals = np.cumsum(regressors**2, axis=0)[starts - 1]
    return on_basis, partial_precision(totals, squared_row_norms(on_basis))[..., None]


class FixedDesignBootstrap:
    """The score statistics of scores.py, as a function of the random signs of the segments."""

    def __init__(
        self, terms: OmittedTerms, regressors: Array, basis: Array, errors: Array, edges: Array
    ) -> None:
        """Compute each segment's contribution to the sums behind the scores.

        The signs will multiply the weighted `errors` (n, columns). The `regressors` (n, m), whose
        slopes may change, must lie in the span of the model's weighted `basis`. The segments lie
        between consecutive `edges`, and the dates of the `terms` must be among those edges.
        """
        root = terms.root[:, None]
        self._rows = np.count_nonzero(root)
        self._squares = squared_row_norms(errors.T)  # These do not depend on the signs.
        self._on_basis = _by_segment(basis, errors, edges)
        self._sums = _by_segment(root, errors, edges)
        # For each date of a step, this is the index of the last segment before it. The next array
        # (slope dates, segments) marks the segments that precede each date of a change of slope.
        self._last_of_steps = np.searchsorted(edges, terms.step_starts) - 1
        self._before_slopes = 1.0 * (edges[1:] <= terms.slope_starts[:, None])
        self._coordinates = (regressors * root).T @ basis  # (m, k)
        self._steps = _break_moments(root, basis, terms.step_starts)
        self._slopes = _break_moments(regressors * root, basis, terms.slope_starts)
        self._blocks = []
        for block in terms.blocks:
            net = projected_out(block @ block_whitener(block, basis), basis, overwrite=True)
            self._blocks.append(_by_segment(net, errors, edges, np.float32))

    def draw(self, rng: np.random.Generator, size: int) -> TermScores:
        """Return the scores of `size` draws, with one random sign for each segment of time."""
        return self.scores(1.0 - 2.0 * rng.integers(0, 2, (size, len(self._sums))))

    def scores(self, flips: Array) -> TermScores:
        """Return the scores of all terms, for the random signs `flips` (draws, segments).

        The errors of each draw are in effect projected on the model again, and rescaled to the mean
        square 1.
        """
        on_basis = np.tensordot(flips, self._on_basis, 1)  # (draws, k, columns)
        residual_squares = self._squares - np.square(on_basis).sum(axis=1)
        scale = self._rows / np.maximum(residual_squares, 1e-300)

        def break_scores(sums: Array, term_on_basis: Array, precision: Array) -> Array:
            explained = term_on_basis.reshape(-1, on_basis.shape[1]) @ on_basis
            return (sums - explained.reshape(sums.shape)) ** 2 * precision * scale[:, None, None]

        steps = (flips[..., None, None] * self._sums).cumsum(axis=1)[:, self._last_of_steps]
        before_break = np.tensordot(flips[:, None] * self._before_slopes, self._on_basis, 1)
        blocks = [np.tensordot(flips.astype(block.dtype), block, 1) for block in self._blocks]
        step_scores = break_scores(steps, *self._steps)[:, :, 0]
        slopes = break_scores(self._coordinates @ before_break, *self._slopes)
        of_blocks = [np.square(block).sum(axis=1) * scale for block in blocks]
        return TermScores(step_scores, slopes, of_blocks)
