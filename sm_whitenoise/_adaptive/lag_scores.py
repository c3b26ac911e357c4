"""The scores of the errors against earlier rows: sums of squares, and own-lag sums.

The notation is that of `score_fit`. Given B_h, only the signs of E's rows are random, and that
gives the mean, variance and skewness.

The average own autocorrelation of signs, for any layout of gaps and regressors.
"""

from dataclasses import dataclass

import numpy as np

from .._regression.design import LEAST_RETAINED, stack, unstack
from .._regression.robust import Signs
from .._util.arrays import DEFAULT_LAGS, Array, inner, squared_lengths, transposed
from .._util.progress import steps
from .randomisation import FlipLaw
from .score_regression import ScoreFit, leaders

_EVEN_SHARE = 0.2  # of the mean chance: every row gets it, so that none stands for too many


@dataclass(frozen=True)
class LagScores:
    """The first three have an entry for each lag and then for each span. The rest, each lag."""

    sums: Array  # of squares
    deviations: Array
    skewness: Array
    own: Array  # the standardised own-lag sums
    unexplained: Array  # for each lag, `_exogenous_share`

    @property
    def z(self) -> Array:
        return self.sums / self.deviations


def _centring_bias(fit: ScoreFit, lags: Array, sizes: Array) -> Array:
    """The mean of sum(E_t'B_t) where the errors lead themselves: E_s meets its own row in b."""
    early = fit.basis * (sizes * fit.shortening)[..., None]
    late = fit.basis * fit.root_weights[..., None]
    products = [np.einsum("...tk,...tk->...", late[..., h:, :], early[..., :-h, :]) for h in lags]
    return -np.array(products)


def _exogenous_share(unexplained: Array, regressors: float, present: Array) -> Array:
    """Return how far each lagged residual is from being one of the model's regressors, 0 to 1.

    `unexplained` is the share of its variance that the regressors leave. Strictly exogenous
    regressors leave about 1 - k / n, and this gives 1. The bias of an autocorrelation is derived
    for that case. If the regressors hold a lag in full, its score and its bias are both 0, and
    subtracting the usual bias from a score with no variance would give a huge statistic.
    """
    expected = 1 - regressors / np.count_nonzero(present, axis=-1)
    return np.minimum(unexplained / np.maximum(expected, LEAST_RETAINED), 1.0)


def _seasonal_bias(fit: ScoreFit, order: int, overlaps: Array, inflation: Array) -> Array:
    """The same after a VAR, whose seasonal terms have these `overlaps` with their own lags.

    There E_s meets the row of b that holds the series at time s.
    """
    later = np.s_[..., order + 1 :]
    own = np.einsum(
        "...j,...j->...", fit.errors[..., : -order - 1, :], fit.earlier[(*later, slice(None))]
    )
    own = own * (fit.shortening * fit.root_weights * inflation)[later]
    return -np.multiply.outer(overlaps, own.mean(axis=-1))


def _error_variances(sizes: Array, basis: Array, inflation: Array) -> Array:
    """Each row's own variance. Projection mixes in the others', and one step undoes most of it."""
    moments = transposed(basis) @ (basis * sizes[..., None])
    mixed = (2 / inflation - 1) * sizes + np.einsum("...k,...k->...", basis @ moments, basis)
    return sizes + (sizes - mixed * inflation) * np.minimum(inflation, 2.0)


def _importance(fit: ScoreFit, sample: tuple[int, ...], sizes: Array) -> Array:
    """About each row's share of the variance: its own size times that of its leaders."""
    leading = squared_lengths(fit.earlier[sample]) * fit.shortening[sample] ** 2
    weights = np.append([0.0] * (1 - fit.delay), 1 / np.arange(1, DEFAULT_LAGS + 1))
    shares = np.convolve(leading, weights)[: len(leading)] * fit.root_weights[sample] ** 2
    shares *= sizes[sample]
    return (shares + _EVEN_SHARE * shares.mean() + 1e-100) * (fit.root_weights[sample] > 0)


def lag_scores(
    fit: ScoreFit,
    lags: Array,
    spans: Array,
    pooled: bool = False,
    order: int = 0,
    overlaps: Array | None = None,
) -> LagScores:
    """The statistics of each lag, and of the first `spans` lags with the weights 1 / h.

    If the variance is `pooled`, the first sample of the batch is the template for all. `overlaps`
    is 0 but at the seasonal lags. After a VAR of some `order` it holds there the product of the
    fixed regressors' basis with its own lag.
    """
    errors, live, batch = fit.errors, fit.root_weights > 0, fit.errors.shape[:-2]
    inflation = 1 / np.maximum(1 - squared_lengths(fit.basis), LEAST_RETAINED)
    sizes = squared_lengths(errors) * inflation
    variances = _error_variances(sizes, fit.basis, inflation)
    laws = {
        i: FlipLaw(errors[i], fit.basis[i], inflation[i], _importance(fit, i, sizes), spans)
        for i in ([(0,) * len(batch)] if pooled else np.ndindex(batch))
    }
    total, own, unexplained, bias = np.zeros((4, len(lags), *batch))
    if not fit.delay:
        bias = _centring_bias(fit, lags, sizes)
    elif overlaps is not None and overlaps.any():
        bias = _seasonal_bias(fit, order, overlaps, inflation)
    seasonal = np.zeros(len(lags)) if overlaps is None else overlaps != 0
    each = [law.mean_squared_cosine for law in laws.values()]
    cosine = np.array(each if batch else each[0])
    cosines = np.multiply.outer(seasonal, cosine)
    share = live / np.count_nonzero(live, axis=-1, keepdims=True)
    for group, found in leaders(fit, lags, {i: law.rows for i, law in laws.items()}):
        total[group] = found.squares - inner(found.lengths, variances)
        left = found.lengths.sum(axis=-1) / (found.whole + 1e-300)
        unexplained[group] = _exogenous_share(left, fit.basis.shape[-1], live)
        if not fit.delay:
            bias[group] *= unexplained[group]
        terms = found.own - bias[group, ..., None] * share
        net = terms.sum(axis=-1)
        variance = inner(terms**2, inflation)
        if not fit.robust:
            # If rare events seldom coincide by chance, the sum is negative and its own terms show
            # little variance. So the variance is at least that of independent observations.
            unrelated = found.lengths.sum(axis=-1) * sizes.mean(axis=-1) * cosine
            variance = np.maximum(variance, unrelated)
        own[group] = net / np.sqrt(variance + 1e-300)
        # Seasonal terms make that bias large. It lies on the diagonal of E'B_h, and so adds to
        # its squares too. Nothing is ever added: a lag that the model holds has no such bias.
        total[group] -= cosines[group] * np.maximum((net + bias[group]) ** 2 - net**2, 0.0)
        for (index, law), sampled in zip(laws.items(), found.sampled, strict=True):
            law.add(sampled, found.lengths[(slice(None), *index)])
    sums = np.concatenate([total.T, np.cumsum(total.T / lags, axis=-1)[..., spans - 1]], axis=-1)
    moments = np.array([law.moments() for law in laws.values()])
    deviations, skewness = moments.swapaxes(0, 1) if batch else moments[0]
    return LagScores(sums, deviations, skewness, own.T, unexplained.T)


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
