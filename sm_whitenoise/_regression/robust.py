"""Fit a robust centre or regression, and return the residuals as spatial signs.

The spatial sign of observation t is its residual vector times the weight a_t, the reciprocal of
its norm. The fits are spatial-median regressions, which solve X'U = 0 for the regressors X and
the signs U. To first order,

    U = NE,  N = I - BQ',  B = AQ (Q'AQ)^-1,

which is equation 3 of the method page (docs/method.md). E holds the signs of the true errors, Q is
an orthonormal basis of X, and A = diag(a). B holds the influence of each observation on the
estimates. L = B - Q is the part of B that is due to the weights, and is 0 in least squares.

`t_weights` gives milder weights, from a multivariate Student t distribution.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from .._util.arrays import (
    NOBS_FOR_DISTRIBUTION,
    Array,
    roughly_standardised,
    squared_row_norms,
    transposed,
    upper_median,
)
from .._util.parallel import cached_property
from .design import Design, Layout, stack, stack_weights, stacked_basis, unstack

# The degrees of freedom nu that `t_weights` tries. Below 3 the weights fall so fast that few
# observations would count, and above 100 they are nearly constant. The grid is even in 1 / nu, so
# that the kurtosis changes in roughly even steps.
T_DEGREES_OF_FREEDOM = 1 / np.linspace(1 / 3, 1 / 100, 6)
# No weight exceeds this multiple of the median weight. The cap shortens the signs of observations
# near the centre, whose direction is mere rounding error, and so keeps the sign continuous there.
_WEIGHT_CAP = 3.0
# Reweighting stops when the mean absolute change in the log weights falls below this tolerance.
# The matrix N is valid for any weights, so further iterations would cost time and gain nothing.
WEIGHT_TOLERANCE = 0.04
MAX_REWEIGHTINGS = 50  # Only data that are mostly tied need so many iterations.
_TINY, _ROUNDING = 1e-300, np.finfo(float).eps


@lru_cache(maxsize=32)
def _t_distribution_constants(p: int) -> tuple[Array, Array]:
    """Return two properties of the p-variate t distribution, for each nu in `T_DEGREES_OF_FREEDOM`.

    The first is the median squared norm. The second is the log of the ratio of gamma functions in
    the density.
    """
    log_constant = special.gammaln((T_DEGREES_OF_FREEDOM + p) / 2) - special.gammaln(
        T_DEGREES_OF_FREEDOM / 2
    )
    return p * special.fdtri(p, T_DEGREES_OF_FREEDOM, 0.5), log_constant


def t_weights(norms_squared: Array, present: Array, p: int) -> Array:
    """Return Student t weights (..., n) for p-variate observations with the given squared norms.

    Equation 10 of the method page. The weight of a squared norm r^2 is proportional to
    1 / (nu + r^2 / s^2). The scale s is estimated from the median norm, and nu by maximum
    likelihood on a grid. The weights have mean 1 where `present` is True, and are 0 elsewhere.

    An observation times its weight is the score of the t distribution. That score is nearly
    linear for normal data, and bounded for heavy-tailed data.
    """
    nonzero = present & (norms_squared > 0)
    rows = np.flatnonzero(nonzero.reshape(-1, nonzero.shape[-1]).all(axis=0))
    if not len(rows):
        return present * np.ones(norms_squared.shape)
    medians, log_constant = _t_distribution_constants(p)
    # Each candidate's 1 / (nu s^2) matches its median squared norm to that of the sample.
    precisions = medians / T_DEGREES_OF_FREEDOM / upper_median(norms_squared, nonzero)
    sampled = norms_squared[..., None, rows[:: len(rows) // NOBS_FOR_DISTRIBUTION + 1]]
    log_kernel = np.log1p(precisions[..., None] * sampled).mean(axis=-1)
    loglik = log_constant + p / 2 * np.log(precisions) - (T_DEGREES_OF_FREEDOM + p) / 2 * log_kernel
    best_precision = np.take_along_axis(precisions, loglik.argmax(axis=-1)[..., None], axis=-1)
    weights = present / (1 + best_precision * norms_squared)
    return weights * (present.sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True))


@dataclass(frozen=True)
class Signs:
    """The weighted residuals of a fit, and what is needed to correct for that fit.

    With the robust weights they are spatial signs, and with equal weights ordinary residuals.
    """

    values: Array  # U (..., n, p), with mean squared norm 1, and 0 at missing values
    weights: Array  # a (..., n): the weight of each observation, and 0 if it is wholly missing
    scale: Array  # (..., p): what each series was divided by
    basis: Array  # Q: an orthonormal basis of the regressors, in the shape that `stack` gives
    influence: Array  # B: the influence of each observation on the estimates, shaped like Q
    layout: Layout  # how Q and B are stacked
    regressed: bool  # whether the fit was a regression, rather than a centre alone
    # (p,): the variance that a series loses by imputation, as a multiple of the variance it keeps
    missing_variance: Array | None = None

    def __getitem__(self, index: tuple[int, ...]) -> "Signs":
        """Return one sample of a batch. The empty index returns the object itself."""
        if not index:
            return self
        arrays = ("values", "weights", "scale", "basis", "influence")
        return replace(self, **{name: getattr(self, name)[index] for name in arrays})

    @cached_property
    def robust(self) -> bool:
        """Return whether the weights differ between observations, unlike in least squares."""
        return bool(np.ptp(self.weights[self.weights > 0]) > 0)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """Return the `scatter_spectrum` of the signs: its eigenvalues and eigenvectors."""
        return scatter_spectrum(self.values, self.missing_variance)

    @cached_property
    def retained_variance(self) -> Array:
        """Return the share of each error's variance that remains in its residual.

        In least squares this is 1 - leverage. The shape is (..., n, 1) in the shared layout, and
        otherwise (..., n, p).
        """
        return _retained_variance(self.basis, self.influence, self.layout, self.values.shape[-2])


def scatter_spectrum(
    rows: Array, missing_variance: Array | None = None, rank: int | None = None
) -> tuple[Array, Array]:
    """Return the eigenvalues, in ascending order, and the eigenvectors of a scatter matrix.

    For `rows` U (..., n, p) the matrix is U'U if p <= n, and otherwise the smaller UU', which has
    the same non-zero eigenvalues. Eigenvalues at the level of rounding error are dropped. If
    `rank` is given, that many of the largest are kept instead. `missing_variance` is as in `Signs`.
    """
    n, p = rows.shape[-2:]
    scatter = transposed(rows) @ rows if p <= n else rows @ transposed(rows)
    # Restoring the variance that imputed values lack stops whitening from magnifying the few
    # observations of a mostly imputed series. If p > n, the shrinkage of the scatter does that.
    if missing_variance is not None and p <= n:
        scatter[np.diag_indices(p)] *= 1 + missing_variance
    eigenvalues, eigenvectors = np.linalg.eigh(scatter.astype(float) + 1e-100 * np.eye(min(n, p)))
    first_kept = (
        -rank
        if rank
        else np.count_nonzero(eigenvalues <= 1e-10 * eigenvalues[..., -1:], axis=-1).max()
    )
    return eigenvalues[..., first_kept:], eigenvectors[..., first_kept:]


def _retained_variance(basis: Array, influence: Array, layout: Layout, n: int) -> Array:
    """Return the diagonal of NN' = I - QQ' + LL', unstacked, with 0 at missing values."""
    leverage = squared_row_norms(basis)
    share = (leverage > 1e-20) - leverage + squared_row_norms(influence - basis)
    return unstack(np.maximum(share, 0.0)[..., None], layout, n)


def capped_weights(norms_squared: Array, present: Array) -> Array:
    """Return the sign weights 1 / norm (..., n), capped at `_WEIGHT_CAP` times their median.

    The weights are 0 where `present` is False.
    """
    norms = np.sqrt(np.maximum(norms_squared, 0.0))
    return present / np.maximum(norms, upper_median(norms, present & (norms > 0)) / _WEIGHT_CAP)


def _above_rounding(norms_squared: Array) -> Array:
    """Return squared norms of standardised residuals, with the positive ones kept away from 0.

    If most observations are tied, their residuals shrink without end, and overflow the weights.
    """
    return np.where(norms_squared > 0, np.maximum(norms_squared, _ROUNDING**2), 0.0)


def _zero_missing_values(values: Array) -> Array | None:
    """Set missing values to 0 in place, and return the observed mask, or None if none was NaN."""
    missing = np.isnan(values)
    if not missing.any():
        return None
    values[missing] = 0.0
    return ~missing


def centred_signs(values: Array, *, rescale: bool = True, robust: bool = True) -> Signs:
    """Return the spatial signs of (n, p) values about their spatial median.

    With `rescale`, a scale for each series is estimated together with the median. The squared
    norm of an incomplete observation is divided by the share of the series that are observed.
    With ``robust=False`` all weights are equal, which gives the deviations from the mean.
    """
    x = roughly_standardised(values, rescale)
    n, p = x.shape
    observed = _zero_missing_values(x)
    same_pattern = observed is None or bool((observed == observed[:, :1]).all())
    # If only whole periods are missing, one column of the mask serves all the series.
    mask = (
        np.ones((n, 1))
        if observed is None
        else (observed[:, :1] if same_pattern else observed) * 1.0
    )
    observed_share = mask.mean(axis=1)
    present = observed_share > 0
    counts = mask.sum(axis=0)
    squares = x * x
    centre, precision, weights = np.zeros(p), np.ones(p), present * 1.0
    # The squared distances are expanded, so that an iteration needs only a few matrix-vector
    # products and no centred copy of the data.
    for _ in range(MAX_REWEIGHTINGS if robust else 1):
        if robust:
            offset = precision * centre**2
            norms_squared = squares @ precision - 2 * (x @ (precision * centre))
            norms_squared += mask @ (offset.sum(keepdims=True) if same_pattern else offset)
            norms_squared = _above_rounding(norms_squared / np.maximum(observed_share, _TINY))
            weights = capped_weights(norms_squared, present)
        weight_powers = np.stack([weights, weights**2])
        sums, totals = weight_powers @ x, weight_powers @ mask
        step = sums[0] / totals[0] - centre
        centre += step
        change = np.abs(step * np.sqrt(precision)).max()
        if rescale and p > 1:
            sum_of_squares = (
                weight_powers[1] @ squares - 2 * centre * sums[1] + centre**2 * totals[1]
            )
            new_precision = counts / np.maximum(sum_of_squares, 1e-250)
            new_precision /= np.exp(np.log(new_precision).mean())
            if robust:  # The scale of a mostly constant series would not converge.
                new_precision = np.clip(new_precision, 1e-8, 1e8)
            change = max(change, np.abs(np.log(new_precision / precision)).max() / 2)
            precision = new_precision
        if change < 1e-4:
            break
    del squares
    x -= centre
    x *= np.sqrt(precision)
    x *= weights[:, None]
    if observed is not None:
        x *= observed
    basis = (mask / np.sqrt(counts)).T[:, :, None]
    influence = (mask * weights[:, None] * (np.sqrt(counts) / (weights @ mask))).T[:, :, None]
    layout: Layout = "shared" if same_pattern else "separate"
    return Signs(_normalised(x), weights, precision**-0.5, basis, influence, layout, False)


def regression_signs(
    values: Array, design: Design, *, rescale: bool = True, robust: bool = True, soft: bool = False
) -> Signs:
    """Return the spatial signs of the residuals of a spatial-median regression of (..., n, p).

    The regression is fitted by iteratively reweighted least squares. The signs of least-squares
    residuals would not do, because the hat matrix spreads each large error over the small ones.

    With `rescale`, a scale for each series is estimated too. With ``robust=False`` the fit is by
    least squares. With `soft`, the weights are the square roots of the t weights. The resulting
    *soft signs* keep more of an observation's norm if the tails are light. The samples of a batch
    must have the same missing values.
    """
    n, p = values.shape[-2:]
    observed = np.isfinite(values.reshape(-1, n, p)[0])
    x = np.where(observed, values, 0.0)
    scale = np.abs(x).max(axis=-2)
    if rescale:
        x /= scale[..., None, :]
        rms = np.sqrt(np.einsum("...ij,...ij->...j", x, x) / observed.sum(axis=0))
        x /= rms[..., None, :]
        scale = scale * rms
    else:
        scale[...] = scale.max(axis=-1, keepdims=True)
        x /= scale[..., None, :]
    basis, layout = stacked_basis(design, observed, scale)
    basis_t = transposed(basis)
    # Ones on the diagonal for the zero columns of a padded basis keep Q'AQ invertible.
    padding = np.eye(basis.shape[-1]) * (squared_row_norms(basis_t) == 0)[..., None, :]
    present = observed.any(axis=1)
    weights, influence, precision = present * np.ones(x.shape[:-1]), basis, np.ones(scale.shape)
    converged = np.full((*x.shape[:-2], 1), not robust)
    # `precision` is the reciprocal of each series' squared scale, up to a common factor.
    for _ in range(MAX_REWEIGHTINGS):
        x -= unstack(basis @ (transposed(influence) @ stack(x, layout)), layout, n)
        retained = _retained_variance(basis, influence, layout, n)
        squares = x * x
        if rescale:
            residual_df, sum_of_squares = (
                retained.sum(axis=-2),
                (weights[..., None, :] ** 2 @ squares)[..., 0, :],
            )
            precision = np.where(
                residual_df > 0.5, residual_df / np.maximum(sum_of_squares, 1e-250), 0.0
            )
            precision /= np.maximum(precision.mean(axis=-1, keepdims=True), _TINY)
            precision = np.maximum(precision, 1e-100)
        if converged.all():
            break
        # Without the correction for leverage, a closely fitted observation would gain ever more
        # weight, until the fit passed through it.
        norms_squared = (squares @ precision[..., None])[..., 0] / (retained.mean(axis=-1) + 1e-8)
        norms_squared = _above_rounding(norms_squared)
        new_weights = (
            np.sqrt(t_weights(norms_squared, present, p))
            if soft
            else capped_weights(norms_squared, present)
        )
        new_weights /= new_weights.mean(axis=-1, keepdims=True)
        change = np.abs(np.log(new_weights[..., present] / weights[..., present])).mean(
            axis=-1, keepdims=True
        )
        weights, converged = (
            np.where(converged, weights, new_weights),
            converged | (change < WEIGHT_TOLERANCE),
        )
        weighted = basis * stack_weights(weights, layout, p)
        influence = weighted @ _inverse_or_pinv(basis_t @ weighted + padding)
    x *= weights[..., None]
    if layout != "joint":  # Common coefficients are valid only in the units of their fit.
        x *= np.sqrt(precision)[..., None, :]
        scale = scale / np.sqrt(precision)
    return Signs(_normalised(x), weights, scale, basis, influence, layout, True)


def _inverse_or_pinv(matrices: Array) -> Array:
    """Return the inverses of symmetric matrices, or the pseudo-inverses if any is singular."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:  # Most observations are fitted exactly and take all the weight.
        return np.linalg.pinv(matrices, hermitian=True)


def _normalised(x: Array) -> Array:
    """Scale each sample (..., n, p) in place to a mean squared norm of 1, and return it."""
    x /= np.maximum(np.sqrt(squared_row_norms(x).mean(axis=-1)), _TINY)[..., None, None]
    return x


def signs_of(
    values: Array, design: Design | None, *, rescale: bool = True, robust: bool = True
) -> Signs:
    """Return the spatial signs about a regression on `design`, or about a centre if it is None."""
    if design is None:
        return centred_signs(values, rescale=rescale, robust=robust)
    return regression_signs(values, design, rescale=rescale, robust=robust)
