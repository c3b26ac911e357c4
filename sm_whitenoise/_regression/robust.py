"""Fit a robust centre or regression, and return the residuals as spatial signs.

The spatial sign of observation t is its residual vector times the weight a_t, the reciprocal of
its norm. The fits are spatial-median regressions, which solve X'U = 0 for the regressors X and
the signs U. So they are weighted least squares with the weights a_t, which regression.py describes.

`t_weights` gives milder weights, from a multivariate Student t distribution.
"""

from dataclasses import dataclass, replace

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
from .design import Design
from .regression import Regression, SeparateRegressions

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


def t_weights(norms_squared: Array, present: Array, p: int) -> Array:
    """Return Student t weights (..., n) for p-variate observations with the given squared norms.

    Equation 10 of the method page. The weight is proportional to 1 / (nu + q), where q is the
    squared norm over the squared scale. The scale is estimated from the median norm, and nu by
    maximum likelihood on a grid. The weights have mean 1 where `present` is True, and else are 0.

    An observation times its weight is the score of the t distribution. That score is nearly
    linear for normal data, and bounded for heavy-tailed data.
    """
    nonzero = present & (norms_squared > 0)
    rows = np.flatnonzero(nonzero.reshape(-1, nonzero.shape[-1]).all(axis=0))
    if not len(rows):
        return present * np.ones(norms_squared.shape)
    nu = T_DEGREES_OF_FREEDOM
    medians = p * special.fdtri(p, nu, 0.5)  # the median squared norm of each t distribution
    log_constant = special.gammaln((nu + p) / 2) - special.gammaln(nu / 2)
    # Each candidate's 1 / (nu scale^2) matches its median squared norm to that of the sample.
    precisions = medians / nu / upper_median(norms_squared, nonzero)
    sampled = norms_squared[..., None, rows[:: len(rows) // NOBS_FOR_DISTRIBUTION + 1]]
    log_kernel = np.log1p(precisions[..., None] * sampled).mean(axis=-1)
    loglik = log_constant + p / 2 * np.log(precisions) - (nu + p) / 2 * log_kernel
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
    regression: Regression  # the fit, with those weights
    regressed: bool  # whether the fit was a regression, rather than a centre alone
    # (p,): the variance that a series loses by imputation, as a multiple of the variance it keeps
    missing_variance: Array | None = None

    def __getitem__(self, index: tuple[int, ...]) -> "Signs":
        """Return one sample of a batch. The empty index returns the object itself."""
        if not index:
            return self
        arrays = ("values", "weights", "scale", "regression")
        return replace(self, **{name: getattr(self, name)[index] for name in arrays})

    @property
    def robust(self) -> bool:
        """Return whether the fit downweights large observations, unlike least squares."""
        return self.regression.weights is not None

    @property
    def inverse_weights(self) -> Array:
        """Return the factors (..., n) that turn the signs into residuals, and 0 where missing."""
        return (self.weights > 0) / np.where(self.weights > 0, self.weights, 1.0)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """Return the `scatter_spectrum` of the signs: its eigenvalues and eigenvectors."""
        return scatter_spectrum(self.values, self.missing_variance)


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
    negligible = eigenvalues <= 1e-10 * eigenvalues[..., -1:]
    first_kept = -rank if rank else np.count_nonzero(negligible, axis=-1).max()
    return eigenvalues[..., first_kept:], eigenvectors[..., first_kept:]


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


def centred_signs(values: Array, *, rescale: bool = True, robust: bool = True) -> Signs:
    """Return the spatial signs of (n, p) values about their spatial median.

    With `rescale`, a scale for each series is estimated together with the median. The squared
    norm of an incomplete observation is divided by the share of the series that are observed.
    With ``robust=False`` all weights are equal, which gives the deviations from the mean.
    """
    x = roughly_standardised(values, rescale)
    n, p = x.shape
    missing = np.isnan(x)
    same_pattern = not missing.any() or bool((missing == missing[:, :1]).all())
    x[missing] = 0.0
    # If only whole periods are missing, one column of the mask serves all the series.
    mask = 1.0 - (missing[:, :1] if same_pattern else missing)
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
            uncentred = weight_powers[1] @ squares
            sum_of_squares = uncentred - 2 * centre * sums[1] + centre**2 * totals[1]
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
    x[missing] = 0.0
    layout = Regression if same_pattern else SeparateRegressions
    regression = layout((mask / np.sqrt(counts)).T[:, :, None], n, weights if robust else None)
    return Signs(normalised(x), weights, precision**-0.5, regression, False)


def regression_signs(
    values: Array, design: Design, *, rescale: bool = True, robust: bool = True
) -> Signs:
    """Return the spatial signs of the residuals of a spatial-median regression of (..., n, p).

    The regression is fitted by iteratively reweighted least squares. The signs of least-squares
    residuals would not do, because the hat matrix spreads each large error over the small ones.

    With `rescale`, a scale for each series is estimated too. With ``robust=False`` the fit is by
    least squares. The samples of a batch must have the same missing values.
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
    regression = design.regression(observed, scale)
    present = observed.any(axis=1)
    weights = present * np.ones(x.shape[:-1])
    converged = np.full((*x.shape[:-2], 1), not robust)
    precision = np.ones(scale.shape)  # the reciprocal of each series' squared scale, up to a factor
    for _ in range(MAX_REWEIGHTINGS):
        x -= regression.fitted(x)
        retained = regression.retained_variance
        squares = x * x
        if rescale:
            residual_df = retained.sum(axis=-2)
            sum_of_squares = (weights[..., None, :] ** 2 @ squares)[..., 0, :]
            precision = residual_df / np.maximum(sum_of_squares, 1e-250)
            precision = np.where(residual_df > 0.5, precision, 0.0)
            precision /= np.maximum(precision.mean(axis=-1, keepdims=True), _TINY)
            precision = np.maximum(precision, 1e-100)
        if converged.all():
            break
        # Without the correction for leverage, a closely fitted observation would gain ever more
        # weight, until the fit passed through it.
        norms_squared = (squares @ precision[..., None])[..., 0] / (retained.mean(axis=-1) + 1e-8)
        new_weights = capped_weights(_above_rounding(norms_squared), present)
        new_weights /= new_weights.mean(axis=-1, keepdims=True)
        change = np.abs(np.log(new_weights[..., present] / weights[..., present]))
        weights = np.where(converged, weights, new_weights)
        converged |= change.mean(axis=-1, keepdims=True) < WEIGHT_TOLERANCE
        regression = regression.weighted(weights)
    x *= weights[..., None]
    if not regression.is_joint:  # Common coefficients are valid only in the units of their fit.
        x *= np.sqrt(precision)[..., None, :]
        scale = scale / np.sqrt(precision)
    return Signs(normalised(x), weights, scale, regression, True)


def normalised(x: Array) -> Array:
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
