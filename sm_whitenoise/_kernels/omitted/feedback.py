"""How lagged regressors follow the shocks, so that a bootstrap needs no model's equations."""

from dataclasses import dataclass
from math import isqrt

import numpy as np

from ..._util.typing import Array
from ..arrays.sizes import pieces
from ..regression.design import ROOT_SLACK

_LAGGED = 0.2  # of its squared changes: the past leaves less of a lagged regressor unexplained


@dataclass(frozen=True)
class Feedback:
    """Regressors x answer to earlier shocks e as x_t = x_(t-1) F + e_(t-1) G + the rest.

    That is exact for the lags of a VAR or a VECM and for the derivatives of an ARMA model. A
    regressor for which it is far from exact is exogenous, and stays as it is.
    """

    transition: Array
    entry: Array
    drift: Array | float = 0.0  # what a change of F adds to each row, with the shocks as they were

    @classmethod
    def of(cls, regressors: Array, shocks: Array, present: Array) -> "Feedback":
        """From regressors (n, k) and shocks (n, r), on the rows that are `present`."""
        pairs, k = np.flatnonzero(present[1:] & present[:-1]), regressors.shape[1]
        width = 2 * k + shocks.shape[1] + 1
        triangle, changes = np.empty((0, width)), np.zeros(k)
        for piece in pieces(len(pairs), width):  # least squares, folded up piece by piece
            rows = pairs[piece]
            before, after = regressors[rows], regressors[rows + 1]
            joined = np.column_stack([before, shocks[rows], np.ones(len(rows)), after])
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, joined]), mode="r"))
            changes += np.sum((after - before) ** 2, axis=0)
        before, after = triangle[:, :-k], triangle[:, -k:]
        units = np.linalg.norm(before, axis=0) + 1e-300
        slopes = np.linalg.lstsq(before / units, after, rcond=1e-8)[0] / units[:, None]
        slopes *= np.sum((after - before @ slopes) ** 2, axis=0) < _LAGGED * changes
        return cls(slopes[:k], slopes[k:-1]).moved_to(slopes[:k], regressors)

    def moved_to(self, transition: Array, regressors: Array) -> "Feedback":
        """With another F, or with as much of it as keeps the roots from exploding."""
        radius = np.abs(np.linalg.eigvals(transition)).max() / (1 + ROOT_SLACK / len(regressors))
        transition = transition / max(radius, 1.0)
        change = transition - self.transition
        drift = self.drift + regressors[:-1, None] @ change if change.any() else self.drift
        return Feedback(transition, self.entry, drift)

    def memory(self, rows: int) -> float:
        """The share of its largest effect that a shock still has after so many rows."""
        later = self.entry @ np.linalg.matrix_power(self.transition, rows)
        return float(np.linalg.norm(later) / (np.linalg.norm(self.entry) + 1e-300))

    def response(self, changes: Array) -> Array:
        """From changes in the shocks (samples, n, r) to those in the regressors.

        The recursion runs in about root n stretches at once, which are then linked.
        """
        (size, n), k = changes.shape[:2], len(self.transition)
        length = isqrt(n - 1) + 1
        moves = np.zeros((length * length, size, k))
        moves[1:n] = changes.swapaxes(0, 1)[:-1] @ self.entry + self.drift
        stretches = moves.reshape(length, length, size, k)
        for t in range(1, length):
            stretches[:, t] += stretches[:, t - 1] @ self.transition
        powers = [self.transition]
        for _ in range(1, length):
            powers.append(powers[-1] @ self.transition)
        stacked = np.array(powers)
        for i in range(1, length):
            stretches[i] += stretches[i - 1, -1] @ stacked
        return moves[:n].swapaxes(0, 1)
