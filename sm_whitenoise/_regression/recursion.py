"""Rebuild lagged regressors from other shocks, for a recursive wild bootstrap.

The row X_t holds the k regressors of period t, and e_t its shocks. The regressors follow
X_t = X_(t-1) F + e_(t-1) G + remainder, which is equation 20 of the method page. That is exact for
the lags of a VAR or a VECM and for the derivatives of an ARMA model, so a bootstrap needs no
knowledge of the model's own equations. The remainder is the same in every bootstrap sample.
"""

from math import isqrt

import numpy as np

from .._util.arrays import Array
from .basis import triangular_factor


def fit_recursion(
    regressors: Array, shocks: Array, present: Array, max_misfit: float
) -> tuple[Array, Array]:
    """Return least-squares estimates of F (k, k) and G (shocks, k), the transition and the impact.

    Only pairs of consecutive periods that are both `present` (n,) are used. A regressor is taken to
    be exogenous unless its residual sum of squares is below the share `max_misfit` of the sum of
    its squared first differences. Its columns of F and G are then 0, which holds it fixed.
    """
    pairs = np.flatnonzero(present[1:] & present[:-1])
    k = regressors.shape[1]

    def rows_of(piece: slice) -> Array:
        t = pairs[piece]
        return np.column_stack([regressors[t], shocks[t], np.ones(len(t)), regressors[t + 1]])

    previous, current = np.hsplit(triangular_factor(rows_of, len(pairs)), [-k])
    norms = np.linalg.norm(previous, axis=0) + 1e-300
    slopes = np.linalg.lstsq(previous / norms, current, rcond=1e-8)[0] / norms[:, None]
    misfit = np.sum((current - previous @ slopes) ** 2, axis=0)
    slopes *= misfit < max_misfit * np.sum((current - previous[:, :k]) ** 2, axis=0)
    return slopes[:k], slopes[k:-1]


def propagated(impulses: Array, transition: Array) -> Array:
    """Return the solution d_t = d_(t-1) F + u_(t-1) from d_0 = 0, for `impulses` u (draws, n, k).

    If u is the change in the shocks times G, then d is the change in the regressors. To avoid a
    loop over all n periods, the recursion runs in about sqrt(n) segments at once, and the end of
    each segment is then propagated through the next.
    """
    size, n, k = impulses.shape
    length = isqrt(n - 1) + 1
    responses = np.zeros((length * length, size, k))
    responses[1:n] = impulses.swapaxes(0, 1)[:-1]
    segments = responses.reshape(length, length, size, k)
    powers = np.tile(transition, (length, 1, 1))
    for t in range(1, length):
        segments[:, t] += segments[:, t - 1] @ transition
        powers[t] = powers[t - 1] @ transition
    for i in range(1, length):
        segments[i] += segments[i - 1, -1] @ powers
    return responses[:n].swapaxes(0, 1)
