"""The average own autocorrelation of signs, for any layout of gaps and regressors."""

import numpy as np

from ..._util.steps import steps
from ..._util.typing import Array
from ..regression.design import LEAST_RETAINED, stack, unstack
from ..regression.signs import Signs


def own_scores(signs: Signs, lags: Array) -> tuple[Array, Array, Array]:
    """For each lag, sum(U_t'U_(t-h)) standardised, the mean that this took out of it, and the
    share that the regressors leave.

    U = NE has covariance NN' = I - QQ' + LL', with L = B - Q, which gives the sum its mean.
    """
    u, basis, layout = signs.values, signs.basis, signs.layout
    (n, p), oblique = u.shape, signs.influence - signs.basis
    retained = np.broadcast_to(signs.retained, u.shape)
    variances = np.einsum("ij,ij->j", u, u) / (retained.sum(axis=0) + 1e-8)
    each = {"shared": [variances.sum()], "separate": variances, "joint": [variances.mean()]}[layout]
    errors, present = u / np.sqrt(np.maximum(retained, LEAST_RETAINED)), retained > 0
    z, means, unexplained = np.zeros((3, len(lags)))
    for i, lag in enumerate(steps(lags.tolist(), "Lags")):
        lagged = np.zeros_like(u)
        np.multiply(u[:-lag], present[lag:], out=lagged[lag:])
        explained = basis @ (signs.influence.swapaxes(1, 2) @ stack(lagged, layout))
        left = lagged - unstack(explained, layout, n)
        shift = lag * (p if layout == "joint" else 1)
        overlap = np.einsum("mtk,mtk->m", oblique[:, shift:], oblique[:, :-shift])
        overlap -= np.einsum("mtk,mtk->m", basis[:, shift:], basis[:, :-shift])
        deviation = np.linalg.norm(np.einsum("ij,ij->i", left, errors))
        if deviation > 1e-10:
            share = np.vdot(left, left) / np.vdot(lagged, lagged)
            unexplained[i] = min(share / retained[present].mean(), 1.0)
            means[i] = unexplained[i] * (overlap @ each) / deviation
            z[i] = np.vdot(lagged, u) / deviation - means[i]
    return z, means, unexplained
