"""The two effects of estimating a centre or a regression on the sum statistic.

`_regression/robust.py` regresses the series on X, a constant and any regressors, so that X'U = 0.
U (n, p) holds the residuals times the weights a_t, which are about one over their norms. Let Q be
an orthonormal basis of X (`signs.basis`), A = diag(a) and B = AQ (Q'AQ)^-1 (`signs.influence`).
With E the signs of the true errors, to first order (equation 3 of the method page)

    U = NE,  where  N = I - AX (X'AX)^-1 X' = I - BQ'.

Observation t keeps the share r_t = (NN')[t,t] of its variance (`signs.retained_variance`). N has
two effects.

1. The mean (`corrected_gram`, equation 4). Under the null, V = E[EE'] is diagonal, but UU' has
   the mean NVN', which is not. Its entries are small, but their effect on the statistic grows with
   the number of series. So the test uses g = UU' - NVN' without its diagonal, with V[t,t]
   estimated by |U_t|^2 / r_t.

2. The variance (`variance_shares`, equation 6). With the lag weights w_h, let
   K[s,t] = sum over h of w_h g[s-h,t-h]. The statistic is T = sum(g * K) / 2, where * multiplies
   entry by entry. Given K, it is a quadratic form in E with the matrix C = N'KN. So the fit leaves
   the share |C|^2 / |K|^2 of its variance, in Frobenius norms without the diagonals. That share is
   small if X nearly spans the lagged signs, as at the first lags after a VAR.

These formulas are for the layout "shared", in which all series have the same regressors. In the
layout "separate" each series has its own N. In the layout "joint" the series have coefficients in
common, and one N acts on all n p values. Q and B are "stacked" with the shape (1, n, k), (p, n, k)
or (1, n p, k) respectively, where k is the number of columns of X: see `_regression/design.py`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._regression.design import SMALL_LEVERAGE, stack
from .._regression.robust import Signs
from .._regression.whitening import inverse_root
from .._util.arrays import (
    MATMUL_BLOCK_ELEMENTS,
    Array,
    block_slices,
    horvitz_thompson_sample,
    squared_row_norms,
    transposed,
)
from .._util.limits import MAX_NOBS_EXACT_VARIANCE
from .._util.progress import with_progress
from .gram import Gram

# These constants, except the last, choose among algorithms for nearly the same sums. They trade
# accuracy for time, which benchmarks/speed.py measures.
# Single precision is used for a Gram matrix with more multiplications and more columns than these.
_SINGLE_PRECISION_WORK, _SINGLE_PRECISION_COLUMNS = 3 * 10**7, 16
# The number of periods that `_lag_sums_of_mean` samples, and the largest k p^2 / n at which it is
# used.
_MEAN_TERM_SAMPLE_SIZE, _MEAN_TERM_SAMPLING_LIMIT = 400, 2 / 3
# Limits on `mean_term` in `variance_shares`, relative to the share. Below the first, the
# term leaves z within about 3%. Below the second it does so once it is rescaled to match one exact
# share, which makes `diagnose` five times as quick on a large VAR.
_SMALL_MEAN_TERM, _MODERATE_MEAN_TERM = 0.1, 0.6
_EXACT_SHARE_ROWS = 150  # up to this many observations, the exact shares are as quick
_MIN_SHARE_AFTER_FIT = 1e-4  # it keeps z finite where the regressors span a lag completely
_MAX_SHARE_EQUATIONS = 32  # More would hardly change the variance, and would cost time.


def _error_variances(signs: Signs) -> Array:
    """Return the estimated diagonal of V, stacked like Q with a last axis of length 1.

    With shared regressors it is |U_t|^2 / r_t. Otherwise the variance of E[t,j] is a factor for
    the period times a factor for the series. The joint layout gets the period's factor alone,
    because `series_covariance` supplies the rest.
    """
    u, retained = signs.values, signs.retained_variance
    squared_norms = squared_row_norms(u)
    if signs.layout == "shared":
        return (squared_norms / (retained[..., 0] + 1e-8))[..., None, :, None]
    of_series = np.einsum("ij,ij->j", u, u) / (retained.sum(axis=0) + 1e-8)
    of_periods = squared_norms / (retained @ of_series + 1e-8 * of_series.mean())
    if signs.layout == "joint":
        return np.repeat(of_periods, u.shape[1])[None, :, None]
    return stack(np.outer(of_periods, of_series), "separate")


def series_covariance(signs: Signs) -> Array:
    """Return the covariance matrix (p, p) of E_t, for series that are fitted jointly."""
    root = np.sqrt(signs.retained_variance.sum(axis=0) + 1e-8)
    return signs.values.T @ signs.values / np.outer(root, root)


def _mix_series(stacked: Array, matrix: Array) -> Array:
    """Multiply each period's (p, k) block of a jointly stacked array by a (p, p) matrix."""
    return (matrix @ stacked.reshape(-1, len(matrix), stacked.shape[-1])).reshape(stacked.shape)


def _one_row_per_period(stacked: Array, n: int) -> Array:
    """Reshape a stacked array to (..., n, columns), with one row for each period."""
    return stacked.swapaxes(-3, -2).reshape(*stacked.shape[:-3], n, -1)


def _mean_factors(signs: Signs, dtype: np.dtype) -> tuple[Array, Array]:
    """Return Z (..., n, columns) and j (columns,) such that Z diag(j) Z' = -NVN' off the diagonal.

    Expanding N = I - BQ' gives NVN' = V + BW' + WB', where W = BQ'VQ / 2 - VQ. So
    Z = [B - W, B + W] / sqrt(2), with j = +1 for the first half of the columns and -1 for the
    second. In this form the correction needs no n x n matrix.
    """
    n = signs.values.shape[-2]
    basis, influence = (x.astype(dtype, copy=False) for x in (signs.basis, signs.influence))
    vq = _error_variances(signs).astype(dtype) * basis
    if signs.layout == "joint":
        vq = _mix_series(vq, series_covariance(signs))
    stacked_w = influence @ (transposed(basis) @ vq / 2)
    stacked_w -= vq
    del vq
    b, w = _one_row_per_period(influence, n), _one_row_per_period(stacked_w, n)
    k = b.shape[-1]
    correction = np.empty((*b.shape[:-1], 2 * k), dtype)
    np.subtract(b, w, out=correction[..., :k])
    np.add(b, w, out=correction[..., k:])
    correction *= 0.5**0.5
    return correction, np.repeat(np.array([1, -1], dtype), k)


def corrected_gram(
    signs: Signs, nlags: int, approximate: bool = False
) -> tuple[Gram, Array | float]:
    """Return g = UU' - NVN', and a term to add to its lag sums. Equation 4 of the method page.

    The term is usually 0. In a long sample with more regressors than series, NVN' matters for the
    lag sums but not for their variance. It is then quicker to return the uncorrected UU', with the
    effect of NVN' as a term of shape (nlags,). `approximate` trades accuracy for time, which
    suits simulated samples.
    """
    values, (n, p), k = signs.values, signs.values.shape[-2:], signs.basis.shape[-1]
    # Signs are bounded, so their long sums lose nothing that matters in single precision.
    if approximate or (
        signs.robust
        and n * n * (p + 2 * k) > _SINGLE_PRECISION_WORK
        and p + k > _SINGLE_PRECISION_COLUMNS
    ):
        values = values.astype(np.float32, copy=False)
    correction, column_signs = _mean_factors(signs, values.dtype)
    # `_lag_sums_of_mean` errs by about k p^2 / (10 n) in z. That holds for signs, but not for
    # least-squares residuals.
    is_long = signs.robust and n >= max(
        MAX_NOBS_EXACT_VARIANCE, k / SMALL_LEVERAGE, k * p * p / _MEAN_TERM_SAMPLING_LIMIT
    )
    if approximate or signs.layout != "shared" or k <= p or not is_long:
        return Gram(values, correction, column_signs, approximate), 0.0
    return Gram(values), _lag_sums_of_mean(values, correction, column_signs, nlags)


def _lag_sums_of_mean(u: Array, correction: Array, column_signs: Array, nlags: int) -> Array:
    """Return the change in each lag sum, shape (nlags,), when M = Z diag(j) Z' is added to UU'.

    Z is `correction` and j is `column_signs`. The products of M with UU' are computed exactly. The
    products of M with itself are small, and are estimated from a sample of periods.
    """
    n, sign_diagonal = len(u), squared_row_norms(u)
    mean_diagonal = np.subtract(
        *(squared_row_norms(half) for half in np.split(correction, 2, axis=1))
    )
    sampled, sampling_weights = horvitz_thompson_sample(
        squared_row_norms(correction) * (np.arange(n) >= nlags), _MEAN_TERM_SAMPLE_SIZE
    )
    means = (
        (correction[sampled] * column_signs)
        @ correction[sampled].T
        * np.outer(sampling_weights, sampling_weights)
    )
    np.fill_diagonal(means, 0.0)
    sums = np.zeros(nlags)
    for h in with_progress(range(1, nlags + 1), "Estimation"):
        lagged_and_led = np.zeros((n, 2, u.shape[1]), u.dtype)
        lagged_and_led[h:, 0], lagged_and_led[:-h, 1] = u[:-h], u[h:]
        cross_terms = (
            np.square(lagged_and_led.reshape(n, -1).T @ correction, dtype=float).sum(axis=0)
            @ column_signs
        )
        diagonal = sign_diagonal[h:] @ mean_diagonal[:-h] + mean_diagonal[h:] @ sign_diagonal[:-h]
        earlier = correction[sampled - h]
        sums[h - 1] = cross_terms - diagonal + np.vdot(means, (earlier * column_signs) @ earlier.T)
    return sums / 2


def variance_shares(signs: Signs, gram: Gram, weights: Array) -> Array:
    """Return |N'KN|^2 / |K|^2 for each row of lag weights, shape (statistics,).

    This is the share of the variance of T that the fit leaves: equation 6 of the method page. It
    is computed by `_exact_shares`, unless the sample is long and `_approximate_shares` is quicker.
    """
    if signs.layout == "separate" and len(signs.basis) > _MAX_SHARE_EQUATIONS:
        # The share is a mean over the equations, so a sample with all their leverages suffices.
        order = np.square(squared_row_norms(signs.basis)).sum(axis=1).argsort()
        some = order[
            ((np.arange(_MAX_SHARE_EQUATIONS) + 0.5) * len(order) / _MAX_SHARE_EQUATIONS).astype(
                int
            )
        ]
        signs = replace(
            signs,
            values=signs.values[:, some],
            basis=signs.basis[some],
            influence=signs.influence[some],
        )
    (n, p), k = signs.values.shape, signs.basis.shape[-1]
    few_regressors = not gram.is_dense and 2 * k * len(weights) <= p
    if (
        signs.layout != "shared"
        or n <= _EXACT_SHARE_ROWS
        or p * weights.shape[1] > n
        or few_regressors
    ):
        return _exact_shares(signs, gram, weights)
    uncentred = _approximate_shares(signs, weights)
    # Those shares are made from UU', whose null mean has not been subtracted. `mean_term` is the
    # leading term of the error that this causes, and is used to correct them. Where it is too large
    # to trust, the exact share is computed after all.
    mean_term = squared_row_norms(signs.basis[0]) @ squared_row_norms(signs.values) ** 2
    mean_term *= weights.sum(axis=1) ** 2 / squared_row_norms(weights) / (gram.traces[0] + 1e-300)
    shares, limit = (
        uncentred + mean_term * np.maximum(1 - 2 * np.sqrt(np.abs(uncentred)), 0.0),
        _SMALL_MEAN_TERM,
    )
    if (
        mean_term[-1] > _SMALL_MEAN_TERM * uncentred[-1]
    ):  # the last row gives the reported statistic
        exact_last = _exact_shares(signs, gram, weights[-1:])[0]
        shares, limit = (
            uncentred + mean_term * (exact_last - uncentred[-1]) / mean_term[-1],
            _MODERATE_MEAN_TERM,
        )
    if len(inaccurate := np.flatnonzero(mean_term[:-1] > limit * uncentred[:-1])):
        shares[inaccurate] = _exact_shares(signs, gram, weights[inaccurate])
    return np.maximum(shares, _MIN_SHARE_AFTER_FIT)


def _approximate_shares(signs: Signs, weights: Array) -> Array:
    """Return approximate shares (statistics,), with K made from UU' and not the corrected g.

    With Y_h the signs lagged by h periods, K is the sum of w_h Y_h Y_h', and C is the sum of
    w_h (N'Y_h)(N'Y_h)'. So both norms follow from the cross-products of the lagged signs, before
    and after their regression on X, and no n x n matrix is needed. The layout must be "shared".
    """
    (n, p), nlags = signs.values.shape, weights.shape[1]
    padded = np.vstack([np.zeros((nlags, p)), signs.values])
    windows = np.lib.stride_tricks.sliding_window_view(padded[:-1], (nlags, p))[:, 0, ::-1]
    chunks, observed = block_slices(n, nlags * p), signs.weights > 0

    def lagged(piece: slice) -> Array:
        return (windows[piece] * observed[piece, None, None]).reshape(-1, nlags * p)

    slopes = sum(signs.influence[0, piece].T @ lagged(piece) for piece in chunks)
    moments, diagonal = np.zeros((2, nlags * p, nlags * p)), np.zeros((2, nlags, nlags))
    for piece in with_progress(chunks, "Estimation"):
        before_fit = lagged(piece)
        for i, rows in enumerate([before_fit - signs.basis[0, piece] @ slopes, before_fit]):
            squared_norms = squared_row_norms(rows.reshape(-1, nlags, p))
            moments[i] += rows.T @ rows
            diagonal[i] += squared_norms.T @ squared_norms
    by_lags = np.square(moments).reshape(2, nlags, p, nlags, p).sum(axis=(2, 4)) - diagonal
    after_fit, before_fit = np.sum(weights @ by_lags * weights, axis=2)
    return after_fit / np.maximum(before_fit, 1e-300)


def _shifted_gram_products(
    gram: Gram, weights: Array, matrix: Array, observed: Array
) -> Iterator[tuple[Array, Array]]:
    """Yield K @ `matrix` and the squared norms of K, for one group of rows of `weights` at a time.

    `observed` (n, c) marks with 1 the periods of each series, and c is 1 if all series share them.
    The products have shape (group, n, columns), and the norms (group, c, c). Entry [i,j] of the
    norms is the sum of K[s,t]^2 over the periods s of series i and t of series j. If g is too
    large to hold, only the entries [i,i] are given, and they are approximated from tr(g^2).
    """
    n, nlags = gram.n, weights.shape[1]
    if not gram.is_dense:
        overlap = 1 - np.arange(1, nlags + 1) / n
        for row in with_progress(weights, "Estimation"):
            squared_norms = (
                gram.traces[0] * np.sum((row * overlap) ** 2) * observed.mean(axis=0) ** 2
            )
            yield gram.shifted_times(row, matrix)[None], np.diag(squared_norms)[None]
        return
    group_size = max(MATMUL_BLOCK_ELEMENTS // (n * max(n, matrix.shape[1])), 1)
    shifted_grams = (
        gram.shifts(nlags)
        if len(weights) > 2 and nlags * n * n <= 4 * MATMUL_BLOCK_ELEMENTS
        else None
    )
    for first in with_progress(range(0, len(weights), group_size), "Estimation"):
        rows = weights[first : first + group_size]
        if shifted_grams is None:
            k = np.array([gram.shifted(row) for row in rows])
        else:
            k = (rows.astype(shifted_grams.dtype) @ shifted_grams.reshape(nlags, -1)).reshape(
                -1, n, n
            )
        product = k @ matrix.astype(k.dtype)
        yield product, observed.T @ (np.square(k, out=k) @ observed.astype(k.dtype))


def _exact_shares(signs: Signs, gram: Gram, weights: Array) -> Array:
    """Return the shares (statistics,) in any layout, with K made from the corrected g.

    C = N'KN is never formed. With W = KB - QB'KB / 2, it equals K - QW' - WQ', and so

        |C|^2 = |K|^2 + 2 tr(W'(W - 2KQ)) + 2 tr((Q'W)^2).

    K has a zero diagonal, and the squares of the diagonal of C are subtracted.
    """
    n = gram.n
    basis, influence, covariance = signs.basis, signs.influence, np.ones((1, 1))
    observed = (signs.retained_variance > 0) * 1.0
    if signs.layout == "joint":
        # In these coordinates the errors are uncorrelated and Q is orthonormal again.
        covariance = series_covariance(signs)
        whitener = inverse_root(covariance)
        q, r = np.linalg.qr(_mix_series(basis, np.linalg.inv(whitener))[0])
        basis, influence = q[None], _mix_series(influence, whitener) @ r.T
    q_and_b = np.concatenate([basis, influence], axis=2)
    blocks, shares = (len(basis), n, len(covariance), basis.shape[2]), []
    for product, squares in _shifted_gram_products(
        gram, weights, _one_row_per_period(q_and_b, n), observed
    ):
        count = len(product)
        product = product.reshape(count, q_and_b.shape[1], len(q_and_b), -1).swapaxes(1, 2)
        product = product * stack(observed, signs.layout)
        if signs.layout == "joint":
            product = _mix_series(product, covariance)
            if not gram.is_dense:
                norms = np.sqrt(squares.diagonal(axis1=1, axis2=2))
                squares = norms[:, :, None] * norms[:, None]
            before_fit = np.sum(squares * covariance**2, axis=(1, 2))
        else:
            before_fit = np.trace(squares, axis1=1, axis2=2)
        kq, kb = np.split(product, 2, axis=3)
        w = kb - basis @ (influence.swapaxes(1, 2) @ kb) / 2
        qw = basis.swapaxes(1, 2) @ w
        qw_diagonal = np.einsum(
            "mtik,rmtjk->rmtij", basis.reshape(blocks), w.reshape(count, *blocks)
        )
        after_fit = (
            before_fit
            + 2 * np.einsum("rmnk,rmnk->r", w, w - 2 * kq)
            + 2 * np.einsum("rmij,rmji->r", qw, qw)
            - np.sum((qw_diagonal + qw_diagonal.swapaxes(3, 4)) ** 2, axis=(1, 2, 3, 4))
        )
        shares.append(after_fit / np.maximum(before_fit, 1e-300))
    return np.maximum(np.concatenate(shares), _MIN_SHARE_AFTER_FIT)
