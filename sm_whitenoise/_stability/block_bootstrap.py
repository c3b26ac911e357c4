"""The wild bootstrap with fixed regressors, with one random sign for each segment of time.

Every score statistic is then built from sums that are linear in the signs. Each segment's
contribution to each sum is computed once, so the cost of a draw does not grow with the number of
observations. A "block" in this file is a block of omitted regressors, not of time.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._util.arrays import Array, squared_row_norms
from .projection import Projection
from .scores import TermScores, partial_precision


class FixedDesignBootstrap:
    """The score statistics of scores.py, as a function of the random signs of the segments."""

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
        """Compute each segment's contribution to the sums behind the scores.

        The signs will multiply `errors` (n, columns) times the leverage correction `inflation`.
        The `regressors` (n, m), whose slopes may change, must lie in the span of the model. The
        segments lie between consecutive `edges`, and `step_starts` and `slope_starts` must be among
        those edges.
        """
        root_weights, basis, self._rows = model.root[:, None], model.basis, model.rows
        inflated = root_weights * inflation
        segments = [slice(*ends) for ends in pairwise(edges)]
        # For each date of a step, this is the index of the last segment before it. The next array
        # (slope dates, segments) marks the segments that precede each date of a change of slope.
        self._last_of_steps = np.searchsorted(edges, step_starts) - 1
        self._before_slopes = 1.0 * (edges[1:] <= slope_starts[:, None])
        # The errors' sums of squares do not depend on the signs. Their inner products with the
        # basis (segments, k, columns) and their sums (segments, columns) are kept by segment.
        self._squares = np.einsum("t,tj,tj->j", inflation[:, 0] ** 2, errors, errors)
        self._on_basis = np.array(
            [(basis[segment] * inflation[segment]).T @ errors[segment] for segment in segments]
        )
        self._sums = np.array([inflated[segment, 0] @ errors[segment] for segment in segments])

        step_on_basis = np.cumsum([model.root[rows] @ basis[rows] for rows in segments], axis=0)
        self._steps_on_basis = step_on_basis[self._last_of_steps]
        totals = (model.root**2).cumsum()[step_starts - 1]
        self._step_precision = partial_precision(totals, squared_row_norms(self._steps_on_basis))[
            :, None
        ]

        self._coordinates = (basis * root_weights).T @ regressors  # (k, m)
        spans = [basis[first:last] for first, last in pairwise([0, *slope_starts])]
        self._slopes_on_basis = self._coordinates.T @ np.cumsum(
            [span.T @ span for span in spans], axis=0
        )
        totals = np.einsum("smk,km->sm", self._slopes_on_basis, self._coordinates)
        self._slope_precision = partial_precision(totals, squared_row_norms(self._slopes_on_basis))[
            ..., None
        ]

        self._blocks = []
        for block in blocks:
            moments = model.moments(block)
            whitener = moments.whitener(range(block.shape[1]))
            contributions = np.empty(
                (len(segments), whitener.shape[1], errors.shape[1]), np.float32
            )
            for contribution, segment, on_basis in zip(
                contributions, segments, self._on_basis, strict=True
            ):
                totals = (block[segment] * inflated[segment] / moments.lengths).T @ errors[segment]
                contribution[:] = whitener.T @ (totals - moments.known.T @ on_basis)
            self._blocks.append(contributions)

    def __call__(self, flips: Array) -> TermScores:
        """Return the scores of all terms, for the random signs `flips` (draws, segments).

        The errors of each draw are in effect projected on the model again, and rescaled to the mean
        square 1.
        """
        on_basis = np.tensordot(flips, self._on_basis, 1)  # (draws, k, columns)
        residual_squares = self._squares - np.square(on_basis).sum(axis=1)
        scale = self._rows / np.maximum(residual_squares, 1e-300)

        steps = (flips[..., None] * self._sums).cumsum(axis=1)[:, self._last_of_steps]
        steps -= self._steps_on_basis @ on_basis
        np.square(steps, out=steps)
        steps *= self._step_precision
        steps *= scale[:, None]

        before_break = np.tensordot(flips[:, None] * self._before_slopes, self._on_basis, 1)
        slopes = self._coordinates.T @ before_break - self._slopes_on_basis @ on_basis[:, None]
        slopes = slopes**2 * self._slope_precision * scale[:, None, None]

        blocks = [np.tensordot(flips.astype(block.dtype), block, 1) for block in self._blocks]
        return TermScores(steps, slopes, [np.square(block).sum(axis=1) * scale for block in blocks])
