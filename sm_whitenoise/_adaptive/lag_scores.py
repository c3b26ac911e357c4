"""The score statistics for further lags: the score sums and the own-lags statistics.

E holds the weighted residuals and B_h the lagged regressors, which are built from the rows of b, as
in score_regression.py. The null moments are conditional on B_h, with random signs for the rows of
E. A span is the sum over lags 1 to some H, with the weights 1 / h. After a VAR(k), "lag h" in this
module is the h-th added lag, which is lag k + h of the series. `inflation` is 1 / (1 - leverage).

`lag_scores` needs equations that share their regressors. `own_lag_scores_of_signs` computes
the own-lags statistics from spatial signs, for any pattern of regressors and missing values.
"""

from dataclasses import dataclass

import numpy as np

from .._regression.design import MIN_RETAINED_VARIANCE, stack, unstack
from .._regression.robust import Signs
from .._util.arrays import DEFAULT_LAGS, Array, inner, squared_row_norms, transposed
from .._util.progress import with_progress
from .randomisation import RandomisationMoments
from .score_regression import ScoreFit, lagged_products

# The variance is estimated from a subsample of the observations. This share of the mean of the
# `_sampling_weights` is added to each, so that no sampled observation represents too many others.
_UNIFORM_SAMPLING_SHARE = 0.2


@dataclass(frozen=True)
class LagScores:
    """The score statistics of one sample, or of a batch of samples along the leading axes.

    Along the last axis, the first three fields have an entry for each lag and then for each span.
    The other two have an entry for each lag.
    """

    sums: Array  # the sums of squares of E'B_h, less their null means
    deviations: Array  # the null standard deviations of the sums
    skewness: Array  # the null skewness of the sums
    own: Array  # the own-lags statistics: the traces of E'B_h, centred and standardised
    unexplained: Array  # 0 for a lag that is among the regressors, up to 1 (`_exogenous_share`)

    @property
    def z(self) -> Array:
        return self.sums / self.deviations


def _centring_bias(fit: ScoreFit, lags: Array, squared_norms: Array) -> Array:
    """Return the null mean (lags, ...) of sum(E_t'B_t) if the regressors are lagged residuals.

    Estimation mixes each error into the residuals of the other periods. So E_t is correlated with
    its own lags, which gives an autocorrelation the bias -1 / n if only a mean was estimated.
    """
    at_lag = fit.basis * (squared_norms * fit.norm_factors)[..., None]
    at_present = fit.basis * fit.root_weights[..., None]
    products = [
        np.einsum("...tk,...tk->...", at_present[..., h:, :], at_lag[..., :-h, :]) for h in lags
    ]
    return -np.array(products)


def _exogenous_share(unexplained: Array, n_regressors: float, present: Array) -> Array:
    """Return how far each lagged residual is from being one of the model's regressors, 0 to 1.

    `unexplained` is the share of its variance that the regressors leave. Strictly exogenous
    regressors leave about 1 - k / n, and this gives 1. The bias of an autocorrelation is derived
    for that case. If the regressors hold a lag in full, its score and its bias are both 0, and
    subtracting the usual bias from a score with no variance would give a huge statistic.
    """
    expected = 1 - n_regressors / np.count_nonzero(present, axis=-1)
    return np.minimum(unexplained / np.maximum(expected, MIN_RETAINED_VARIANCE), 1.0)


def _seasonal_bias(fit: ScoreFit, order: int, overlaps: Array, inflation: Array) -> Array:
    """Return the null mean (lags, ...) of sum(E_t'B_t) that a VAR's seasonal terms cause.

    `overlaps` (lags,) is as in `lag_scores`. Row t of b is the backward residual of the observation
    in period t - `order` - 1, and so is correlated with that period's error. The estimated seasonal
    terms carry this correlation over to the seasonal lags.
    """
    later = np.s_[..., order + 1 :]
    products = np.einsum(
        "...j,...j->...", fit.errors[..., : -order - 1, :], fit.lagged_series[(*later, slice(None))]
    )
    products = products * (fit.norm_factors * fit.root_weights * inflation)[later]
    return -np.multiply.outer(overlaps, products.mean(axis=-1))


def _error_variances(squared_norms: Array, basis: Array, inflation: Array) -> Array:
    """Return the variance (..., n) of each period's error, summed over the series.

    `squared_norms` are those of the residuals, corrected for leverage. Projection mixes the
    variances of the other periods into them, and one step of an iterative solution undoes most of
    that.
    """
    moments = transposed(basis) @ (basis * squared_norms[..., None])
    mixed = (2 / inflation - 1) * squared_norms + np.einsum(
        "...k,...k->...", basis @ moments, basis
    )
    return squared_norms + (squared_norms - mixed * inflation) * np.minimum(inflation, 2.0)


def _sampling_weights(fit: ScoreFit, sample: tuple[int, ...], squared_norms: Array) -> Array:
    """Return the weight (n,) with which each observation is sampled for the variance.

    The inclusion probability is proportional to this weight, which `RandomisationMoments` calls
    `importance`. It approximates the observation's share of the variance, which is the squared norm
    of its residual times that of its lagged regressors. Missing periods get 0.
    """
    lagged_squares = squared_row_norms(fit.lagged_series[sample]) * fit.norm_factors[sample] ** 2
    lag_weights = np.append([0.0] * (1 - fit.delay), 1 / np.arange(1, DEFAULT_LAGS + 1))
    shares = (
        np.convolve(lagged_squares, lag_weights)[: len(lagged_squares)]
        * fit.root_weights[sample] ** 2
    )
    shares *= squared_norms[sample]
    return (shares + _UNIFORM_SAMPLING_SHARE * shares.mean() + 1e-100) * (
        fit.root_weights[sample] > 0
    )


def lag_scores(
    fit: ScoreFit,
    lags: Array,
    spans: Array,
    pooled: bool = False,
    order: int = 0,
    overlaps: Array | None = None,
) -> LagScores:
    """Return the score sums and the own-lags statistics, with their null moments.

    These are equations 11 and 12 of the method page. There is a score sum for each of the `lags`,
    and one for the first H lags for each H in `spans`. If `pooled`, the variance and skewness of
    the first sample of the batch serve for all samples.

    `order` is that of a fitted VAR, or 0. `overlaps` (lags,) is 0 except at the seasonal lags of a
    model with more than one regressor. After a VAR it is then sum(q_t'q_(t-s)) at the seasonal lag
    s, where q_t is row t of an orthonormal basis of the centred deterministic and exogenous
    regressors. Without a VAR it is 1, and only marks the lag as seasonal.
    """
    errors, present, batch_shape = fit.errors, fit.root_weights > 0, fit.errors.shape[:-2]
    inflation = 1 / np.maximum(1 - squared_row_norms(fit.basis), MIN_RETAINED_VARIANCE)
    squared_norms = squared_row_norms(errors) * inflation
    variances = _error_variances(squared_norms, fit.basis, inflation)
    randomisations = {
        i: RandomisationMoments(
            errors[i],
            fit.basis[i],
            inflation[i],
            _sampling_weights(fit, i, squared_norms),
            spans,
            fit.needs_exact_variance,
        )
        for i in ([(0,) * len(batch_shape)] if pooled else np.ndindex(batch_shape))
    }
    lag_sums, own_z, unexplained, bias = np.zeros((4, len(lags), *batch_shape))
    if not fit.delay:
        bias = _centring_bias(fit, lags, squared_norms)
    elif overlaps is not None and overlaps.any():
        bias = _seasonal_bias(fit, order, overlaps, inflation)
    seasonal = np.zeros(len(lags)) if overlaps is None else overlaps != 0
    sample_cosines = [
        randomisation.mean_squared_cosine for randomisation in randomisations.values()
    ]
    cosine = np.array(sample_cosines if batch_shape else sample_cosines[0])
    seasonal_cosines = np.multiply.outer(seasonal, cosine)
    equal_shares = present / np.count_nonzero(present, axis=-1, keepdims=True)
    for group, products in lagged_products(
        fit, lags, {i: randomisation.rows for i, randomisation in randomisations.items()}
    ):
        lag_sums[group] = products.squares - inner(products.lengths, variances)
        retained = products.lengths.sum(axis=-1) / (products.whole + 1e-300)
        unexplained[group] = _exogenous_share(retained, fit.basis.shape[-1], present)
        if not fit.delay:
            bias[group] *= unexplained[group]
        terms = products.own - bias[group, ..., None] * equal_shares
        centred_trace = terms.sum(axis=-1)
        variance = inner(terms**2, inflation)
        if not fit.robust:
            # If rare events seldom coincide by chance, the sum is negative and its own terms show
            # little variance. So the variance is at least that of independent observations.
            independent_variance = (
                products.lengths.sum(axis=-1) * squared_norms.mean(axis=-1) * cosine
            )
            variance = np.maximum(variance, independent_variance)
        own_z[group] = centred_trace / np.sqrt(variance + 1e-300)
        # Seasonal terms make the bias of the trace large. That bias lies on the diagonal of E'B_h,
        # and so inflates the sum of squares too. The correction never raises the sum, because a lag
        # that the model already includes has no such bias.
        lag_sums[group] -= seasonal_cosines[group] * np.maximum(
            (centred_trace + bias[group]) ** 2 - centred_trace**2, 0.0
        )
        for (index, randomisation), sampled, entry_variances in zip(
            randomisations.items(), products.sampled, products.entry_variances, strict=True
        ):
            randomisation.add(sampled, products.lengths[(slice(None), *index)], entry_variances)
    sums = np.concatenate(
        [lag_sums.T, np.cumsum(lag_sums.T / lags, axis=-1)[..., spans - 1]], axis=-1
    )
    moments = np.array([randomisation.moments() for randomisation in randomisations.values()])
    deviations, skewness = moments.swapaxes(0, 1) if batch_shape else moments[0]
    return LagScores(sums, deviations, skewness, own_z.T, unexplained.T)


def own_lag_scores_of_signs(signs: Signs, lags: Array) -> tuple[Array, Array, Array]:
    """Return the own-lags statistics of the spatial signs U, as three arrays of shape (lags,).

    The first array is sum(U_t'U_(t-h)), centred and standardised. The second is the null mean that
    was subtracted, in standard deviations. The third is the share of the lagged signs that the
    regressors leave unexplained, relative to the share that exogenous regressors would leave.

    The null mean follows from equation 3 of the method page: U = NE has the covariance NN' = I -
    QQ' + LL', where Q is `signs.basis` and L is `signs.influence` less Q.
    """
    u, basis, layout = signs.values, signs.basis, signs.layout
    (n, p), oblique = u.shape, signs.influence - signs.basis
    retained = np.broadcast_to(signs.retained_variance, u.shape)
    variances = np.einsum("ij,ij->j", u, u) / (retained.sum(axis=0) + 1e-8)
    stacked_variances = {
        "shared": [variances.sum()],
        "separate": variances,
        "joint": [variances.mean()],
    }[layout]
    errors, present = u / np.sqrt(np.maximum(retained, MIN_RETAINED_VARIANCE)), retained > 0
    z, means, unexplained = np.zeros((3, len(lags)))
    for i, lag in enumerate(with_progress(lags.tolist(), "Lags")):
        lagged = np.zeros_like(u)
        np.multiply(u[:-lag], present[lag:], out=lagged[lag:])
        explained = basis @ (signs.influence.swapaxes(1, 2) @ stack(lagged, layout))
        lagged_residuals = lagged - unstack(explained, layout, n)
        shift = lag * (p if layout == "joint" else 1)
        overlap = np.einsum("mtk,mtk->m", oblique[:, shift:], oblique[:, :-shift])
        overlap -= np.einsum("mtk,mtk->m", basis[:, shift:], basis[:, :-shift])
        deviation = np.linalg.norm(np.einsum("ij,ij->i", lagged_residuals, errors))
        if deviation > 1e-10:
            share = np.vdot(lagged_residuals, lagged_residuals) / np.vdot(lagged, lagged)
            unexplained[i] = min(share / retained[present].mean(), 1.0)
            means[i] = unexplained[i] * (overlap @ stacked_variances) / deviation
            z[i] = np.vdot(lagged, u) / deviation - means[i]
    return z, means, unexplained
