"""The two effects of estimating a centre or a regression on the sum statistic.

`_regression/robust.py` regresses the series on X, a constant and any regressors, so that X'U = 0.
U (n, p) holds the residuals times the weights a_t, which are about one over their norms. Let Q be
an orthonormal basis of X, A = diag(a) and B = AQ (Q'AQ)^-1.
With U* the signs of the true errors, to first order (equation 3 of the method page)

    U = NU*,  where  N = I - AX (X'AX)^-1 X' = I - BQ'.

Observation t keeps the share r_t = (NN')[t,t] of its variance. N has
two effects.

1. The mean (`corrected_gram`, equation 4). Under the null, U*U*' has a diagonal mean V, but UU'
   has the mean NVN', which is not diagonal. Its entries are small, but their effect on the
   statistic grows with the number of series. So the test uses g = UU' - NVN' without its diagonal,
   with V[t,t] estimated by |U_t|^2 / r_t.

2. The variance (`variance_shares`, equation 6). With the lag weights zeta_h, let
   K[s,t] = sum over h of zeta_h g[s-h,t-h]. The statistic is T = tr(gK) / 2. Given K, it is a
   quadratic form in U* with the matrix C = N'KN. So the fit leaves the share theta = |C|^2 / |K|^2
   of its variance, in Frobenius norms without the diagonals. That share is small if X nearly spans
   the lagged signs, as at the first lags after a VAR.

These formulas are for series that share their regressors. Otherwise each series has its own N, or
one N acts on all n p values. `_regression/regression.py` hides that difference.
"""

from collections.abc import Iterator

import numpy as np

from .._regression.regression import Regression
from .._regression.robust import Signs
from .._util.arrays import (
    SAMPLED_PERIODS,
    SINGLE_PRECISION_COST,
    Array,
    block_slices,
    squared_row_norms,
    transposed,
)
from .._util.progress import with_progress
from .gram import Gram

# Limits on `mean_term` in `variance_shares`, relative to the share. Below the first, the
# term leaves z within about 3%. Below the second it does so once it is rescaled to match one exact
# share, which makes `diagnose` five times as quick on a large VAR.
_SMALL_MEAN_TERM, _MODERATE_MEAN_TERM = 0.1, 0.6
_MIN_SHARE_AFTER_FIT = 1e-4  # it keeps z finite where the regressors span a lag completely


def _mean_factors(regression: Regression, values: Array) -> Array:
    """Return Z (..., n, columns) such that Z diag(j) Z' = -NVN' off the diagonal.

    With NVN' = V + BW' + WB' from `Regression.gram_mean`, Z = [B - W, B + W] / sqrt(2). The sign j
    is +1 for the first half of the columns, and -1 for the second.
    """
    b, w = regression.gram_mean(values)
    k = b.shape[-1]
    correction = np.empty((*b.shape[:-1], 2 * k), values.dtype)
    np.subtract(b, w, out=correction[..., :k])
    np.add(b, w, out=correction[..., k:])
    correction *= 0.5**0.5
    return correction


def corrected_gram(signs: Signs, approximate: bool = False) -> Gram:
    """Return g = UU' - NVN'. Equation 4 of the method page.

    `approximate` trades accuracy for time, which suits simulated samples.
    """
    values = signs.values
    n, p = values.shape[-2:]
    k = signs.regression.basis.shape[-1]
    # Signs are bounded, so their long sums lose nothing that matters in single precision.
    if approximate or (signs.robust and n * (p + 2 * k) ** 2 > SINGLE_PRECISION_COST):
        values = values.astype(np.float32, copy=False)
    return Gram(values, _mean_factors(signs.regression, values), approximate)


def variance_shares(signs: Signs, gram: Gram, weights: Array) -> Array:
    """Return |N'KN|^2 / |K|^2 for each row of lag weights, shape (statistics,).

    This is the share of the variance of T that the fit leaves: equation 6 of the method page. It
    is computed by `_exact_shares`, unless the sample is long and `_approximate_shares` is quicker.
    """
    regression = signs.regression
    n, p = signs.values.shape
    few_regressors = not gram.is_dense and 2 * regression.basis.shape[-1] * len(weights) <= p
    is_short = n < max(SAMPLED_PERIODS, p * weights.shape[1])
    if not regression.is_shared or is_short or few_regressors:
        return _exact_shares(regression, gram, weights)
    uncentred = _approximate_shares(signs, weights)
    # Those shares are made from UU', whose null mean has not been subtracted. `mean_term` is the
    # leading term of the error that this causes, and is used to correct them. Where it is too large
    # to trust, the exact share is computed after all.
    mean_term = squared_row_norms(regression.basis[0]) @ squared_row_norms(signs.values) ** 2
    mean_term *= weights.sum(axis=1) ** 2 / squared_row_norms(weights) / (gram.traces[0] + 1e-300)
    shares = uncentred + mean_term * np.maximum(1 - 2 * np.sqrt(np.abs(uncentred)), 0.0)
    limit = _SMALL_MEAN_TERM
    if mean_term[-1] > _SMALL_MEAN_TERM * uncentred[-1]:  # the last row is the reported statistic
        exact_last = _exact_shares(regression, gram, weights[-1:])[0]
        shares = uncentred + mean_term * (exact_last - uncentred[-1]) / mean_term[-1]
        limit = _MODERATE_MEAN_TERM
    if len(inaccurate := np.flatnonzero(mean_term[:-1] > limit * uncentred[:-1])):
        shares[inaccurate] = _exact_shares(regression, gram, weights[inaccurate])
    return np.maximum(shares, _MIN_SHARE_AFTER_FIT)


def _approximate_shares(signs: Signs, weights: Array) -> Array:
    """Return approximate shares (statistics,), with K made from UU' and not the corrected g.

    With Y_h the signs lagged by h periods, K is the sum of zeta_h Y_h Y_h', and C is the sum of
    zeta_h (N'Y_h)(N'Y_h)'. So both norms follow from the cross-products of the lagged signs, before
    and after their regression on X, and no n x n matrix is needed. The regressors must be shared.
    """
    (n, p), nlags = signs.values.shape, weights.shape[1]
    padded = np.vstack([np.zeros((nlags, p)), signs.values])
    windows = np.lib.stride_tricks.sliding_window_view(padded[:-1], (nlags, p))[:, 0, ::-1]
    chunks, observed = block_slices(n, nlags * p), signs.weights > 0

    def lagged(piece: slice) -> Array:
        return (windows[piece] * observed[piece, None, None]).reshape(-1, nlags * p)

    slopes = sum(signs.regression.influence[0, piece].T @ lagged(piece) for piece in chunks)
    moments, diagonal = np.zeros((2, nlags * p, nlags * p)), np.zeros((2, nlags, nlags))
    for piece in with_progress(chunks, "Estimation"):
        before_fit = lagged(piece)
        after_fit = before_fit - signs.regression.basis[0, piece] @ slopes
        for i, rows in enumerate([after_fit, before_fit]):
            squared_norms = squared_row_norms(rows.reshape(-1, nlags, p))
            moments[i] += rows.T @ rows
            diagonal[i] += squared_norms.T @ squared_norms
    by_lags = np.square(moments).reshape(2, nlags, p, nlags, p).sum(axis=(2, 4)) - diagonal
    after_fit, before_fit = np.sum(weights @ by_lags * weights, axis=2)
    return after_fit / np.maximum(before_fit, 1e-300)


def _shifted_gram_products(
    gram: Gram, weights: Array, matrix: Array, observed: Array
) -> Iterator[tuple[Array, Array]]:
    """Yield K @ `matrix` (n, columns) and |K|^2, for each row of `weights`.

    `observed` (n, c) marks with 1 the periods of each of c equations, and |K|^2 is summed over the
    equations, each in its own periods. If g is too large to hold, it is approximated from tr(g^2).
    """
    overlap = 1 - np.arange(1, weights.shape[1] + 1) / gram.n
    for row in with_progress(weights, "Estimation"):
        if gram.is_dense:
            k = gram.shifted(row)
            product = k @ matrix.astype(k.dtype)
            yield product, np.vdot(observed, np.square(k, out=k) @ observed.astype(k.dtype))
        else:
            squared_norm = gram.traces[0] * np.sum((row * overlap) ** 2)
            yield gram.shifted_times(row, matrix), squared_norm * np.sum(observed.mean(axis=0) ** 2)


def _exact_shares(regression: Regression, gram: Gram, weights: Array) -> Array:
    """Return the shares (statistics,) in any layout, with K made from the corrected g.

    C = N'KN is never formed. With W = KB - QB'KB / 2, it equals K - QW' - WQ', and so

        |C|^2 = |K|^2 + 2 tr(W'(W - 2KQ)) + 2 tr((Q'W)^2).

    K has a zero diagonal, and the squares of the diagonal of C are subtracted. The correlation
    between the errors of different equations is ignored.
    """
    regression = regression.of_typical_equations()
    q = regression.basis
    b = regression.influence
    observed = 1.0 * (regression.retained_variance > 0)
    q_and_b = np.concatenate([q, b], axis=2)
    blocks = len(q), gram.n, -1, q.shape[2]  # A joint regression has p rows for each period.
    shares = []
    products = _shifted_gram_products(gram, weights, regression.by_period(q_and_b), observed)
    for product, before_fit in products:
        product = product.reshape(q.shape[1], len(q), -1).swapaxes(0, 1)
        kq, kb = np.split(product * regression.stack(observed), 2, axis=2)
        w = kb - q @ (transposed(b) @ kb) / 2
        qw = transposed(q) @ w
        diagonal = np.einsum("mtik,mtjk->mtij", q.reshape(blocks), w.reshape(blocks))
        after_fit = before_fit + 2 * np.vdot(w, w - 2 * kq) + 2 * np.vdot(qw, transposed(qw))
        after_fit -= np.sum((diagonal + transposed(diagonal)) ** 2)
        shares.append(after_fit / max(before_fit, 1e-300))
    return np.maximum(shares, _MIN_SHARE_AFTER_FIT)
