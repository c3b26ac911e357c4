"""Standardised sums of lagged inner products."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..._util.typing import Array
from ..arrays.sizes import PIECE_NUMBERS
from ..regression.signs import Signs
from .estimation import corrected_gram
from .gram import Gram
from .shares import variance_shares

_ROWS_FOR_A_LAG = 190  # with more, the covariances add less than 1% to the variance
_BIASED_LAGS = 40  # the autocovariances of a root of 0.9 have died out by then
_EXACT_LAGS = 100  # the cost grows with their square


@dataclass(frozen=True)
class SumScores:
    """One z and its null skewness for each row of lag weights: (..., rows)."""

    z: Array
    skewness: Array
    gram: Gram
    scaled_weights: Array  # (rows, lags): they turn the lag sums of sign-flipped rows into a z

    def flipped(self, flips: Array) -> Array:
        """The z after each row of `flips` has set the signs of one sample's rows."""
        nlags = self.scaled_weights.shape[-1]
        return self.gram.flipped_sums(nlags, flips) @ self.scaled_weights.T


def flip_covariance(gram: Gram, squares: Array) -> Array:
    """The covariance of the lag sums when the sign of each row is flipped at random.

    The pair at distance d in lag h shares its four rows with a pair at distance h
    in lag d, which makes the two lags covary.
    """
    nlags, n = len(squares), gram.n
    if n > _ROWS_FOR_A_LAG * nlags:
        return np.diag(squares)
    # The covariances change slowly with the lags, so with very many a grid stands for all.
    lags = np.unique(np.linspace(1, nlags, min(nlags, _EXACT_LAGS)).round().astype(int)).tolist()
    bands = np.zeros((len(lags), n))
    for band, d in zip(bands, lags, strict=True):
        band[: n - d] = gram.band(d)
    shared = np.zeros((len(lags), len(lags)))
    if bands.size * len(lags) <= PIECE_NUMBERS:
        moved = np.zeros((len(lags), *bands.shape))
        for products, d in zip(moved, lags, strict=True):
            np.multiply(bands[:, d:], bands[:, :-d], out=products[:, :-d])
        shared = np.einsum("ijt,jit->ij", moved, moved)
    else:
        for (j, d), (i, h) in combinations(enumerate(lags), 2):
            near, far = bands[j, : n - d], bands[i, : n - h]
            shared[i, j] = shared[j, i] = (near[h:] * near[:-h]) @ (far[d:] * far[:-d])
    if len(lags) < nlags:
        np.fill_diagonal(shared, np.append(np.diagonal(shared, 1), shared[-1, -2]))
        nearest = np.interp(np.arange(1, nlags + 1), lags, range(len(lags))).round().astype(int)
        shared = shared[np.ix_(nearest, nearest)]
    np.fill_diagonal(shared, squares)
    return shared


def sum_scores(signs: Signs, weights: Array, pooled: bool = False, least: float = 0.0) -> SumScores:
    """Standardise the weighted lag sums of a batch. `weights` has a column for each lag.

    If the variance is `pooled`, the first sample is the template for all. It is at `least`
    that share of its mean over all orders of the rows.
    """
    batch, nlags = signs.values.shape[:-2], weights.shape[1]
    gram, of_mean = corrected_gram(signs, nlags, rough=bool(batch))
    templates = [(0,) * len(batch)] if pooled else list(np.ndindex(batch))
    found = [_null_moments(signs[index], gram[index], weights, least) for index in templates]
    sums, scale, gain, skewness = (
        np.array(each) if batch else each[0] for each in zip(*found, strict=True)
    )
    if pooled:
        sums = gram.lag_sums(nlags, squares=False)[0]
    if signs.layout == "separate" and signs.regressed:
        of_mean = of_mean - _own_autocorrelation_term(gram, nlags)
    z = (sums + of_mean) @ weights.T * scale * gain
    return SumScores(z, skewness, gram, weights * scale[..., None])


def _own_autocorrelation_term(gram: Gram, nlags: int) -> Array:
    """Return what the means of the Gram matrix's diagonals add to each lag sum, shape (nlags,).

    The mean of diagonal d is the own autocovariance at lag d, summed over the series. If each
    series is regressed on its own past, every autocovariance keeps a small bias that the
    first-order correction misses. Summed over many series and squared, that bias would shift every
    lag sum. The own-lags part tests these autocovariances, so the sums can do without them.
    """
    distances = np.arange(1, min(gram.n // 2, _BIASED_LAGS) + 1)
    bands = [gram.band(d).astype(float) for d in distances.tolist()]
    squared_means = [(g.sum() ** 2 - g @ g) / (len(g) * (len(g) - 1)) for g in bands]
    terms = np.maximum(gram.n - distances - np.arange(1, nlags + 1)[:, None], 0)
    return terms @ np.array(squared_means)


def one_lag_scores(signs: Signs, lag: int, least: float) -> SumScores:
    """The sum at one remote lag, at the cost of the first.

    Rows that lie `lag` apart are put next to each other, with a gap between such chains.
    """
    n = len(signs.values)
    chains = [np.append(np.arange(first, n, lag), n) for first in range(lag)]
    rows = np.concatenate(chains)

    def reordered(values: Array) -> Array:
        return np.concatenate([values, np.zeros_like(values[:1])])[rows]

    def restacked(stacked: Array) -> Array:
        by_row = stacked.reshape(len(stacked), n, -1).swapaxes(0, 1)
        return reordered(by_row).swapaxes(0, 1).reshape(len(stacked), -1, stacked.shape[-1])

    chained = replace(
        signs,
        values=reordered(signs.values),
        weights=reordered(signs.weights),
        basis=restacked(signs.basis),
        influence=restacked(signs.influence),
    )
    return sum_scores(chained, np.ones((1, 1)), least=least)


def _null_moments(
    signs: Signs, gram: Gram, weights: Array, least: float
) -> tuple[Array, Array, Array, Array]:
    """One sample's lag sums. Then for each row of weights: one over the deviation under sign
    flips, what the fit multiplies that by, and the skewness.
    """
    sums, squares = gram.lag_sums(weights.shape[1])
    squares = np.maximum(squares, least * (gram.traces[0] / gram.n) ** 2 / 2)
    variance = np.sum(weights @ flip_covariance(gram, squares) * weights, axis=1)
    # With next to no overlapping rows there is no evidence, and z is 0.
    informative = variance > 1e-20 * (weights**2).sum(axis=1)
    scale = informative / np.sqrt(np.where(informative, variance, 1.0))
    gain = np.ones(len(weights))
    lags = np.count_nonzero(weights, axis=1) * 1.0
    if signs.regressed:
        share = variance_shares(signs, gram, weights)
        retained = signs.retained
        # The fit shrinks each of the four rows in a term, so the flips' deviation is too small
        # by `retained`. It also takes all but `share` of the variance from the sum itself.
        gain = retained[retained > 0].mean() / np.sqrt(share)
        lags = np.maximum(lags * share, 1.0)
    # Each lag is a sum of chi-squares, weighted by products of two eigenvalues of the scatter.
    # One such sum has skewness sqrt(8) * shape, and H independent ones have that over sqrt(H).
    return sums, scale, gain, np.sqrt(8 / lags) * _shape(gram, int(np.count_nonzero(signs.weights)))


def _shape(gram: Gram, n: int) -> float:
    """About one over the effective number of series.

    It is t3^2 / t2^3, for the means t2 of g_st^2 and t3 of g_st g_tu g_us.
    """
    second, third = gram.traces
    if third <= 0 or second <= 0:
        return 0.0
    t2, t3 = second / (n * (n - 1)), third / (n * (n - 1) * (n - 2))
    return min(t3**2 / t2**3, 1.0)
