"""The variance and skewness of a sum of squared scores under sign randomisation.

Let the vector m_t hold the products of period t, whose sums over the periods are the scores. Give
each period a random sign. The sum of the squared scores, less its mean, is then a quadratic form in
those signs. Its matrix M has the entries m_s'm_t, and a zero diagonal. So its variance is
2 sum(M^2), and its third cumulant is 8 tr(M^3).

For all pairs of series, m_t holds the products of each residual in E_t with each added regressor in
B_t (score_model.py). M is then the elementwise product of the Gram matrices EE' and BB'.
"""

import numpy as np

from .._regression.regression import Regression
from .._util.arrays import (
    DEFAULT_LAGS,
    SAMPLED_PERIODS,
    Array,
    horvitz_thompson_sample,
    inner,
    squared_norm_of_product,
    squared_row_norms,
    transposed,
)
from .._util.parallel import cached_property
from .score_model import ScoreModel

# This share of the mean importance is added to each period's, so that no sampled period represents
# too many others.
_UNIFORM_SAMPLING_SHARE = 0.2
# The floor of the variance on sparse data is this share of `rare_event_variance`. A larger share
# costs power (benchmarks/corrections.py).
_VARIANCE_FLOOR_SHARE = 0.5


def _sum_over_pairs(values: Array) -> Array:
    """Return the sum of x_s x_t over all s != t, along the last axis of x = `values`."""
    return np.maximum(values.sum(axis=-1) ** 2 - inner(values, values), 0.0) + 1e-300


def rare_event_variance(errors: Array, added: Array) -> Array:
    """Return a floor (lags,) for the variance of |E'B|^2, given E (n, p) and each B (lags, n, p).

    Rare events defeat a variance that is estimated from sampled periods, in two ways. Two
    coincidences in one pair of series can hold nearly all the variance, and the sample may miss
    them. And if no events happen to coincide, the variance looks tiny.

    An entry of E'B is a sum of one term m_t for each period, so its square has the variance
    2 sum(m_s^2 m_t^2) over s != t. The floor adds that up over the entries, using all periods. It
    is raised to its mean over all permutations of the periods, which covers the second case.
    """
    errors, added = errors**2, added**2
    observed = squared_norm_of_product(errors, added)
    observed -= inner(squared_row_norms(added), squared_row_norms(errors))
    of_errors, of_added = (_sum_over_pairs(transposed(x)).sum(axis=-1) for x in (errors, added))
    permuted = of_errors * of_added
    n = errors.shape[-2]
    return _VARIANCE_FLOOR_SHARE * 2 * np.maximum(observed, permuted / (n * (n - 1)))


def quadratic_form_moments(
    sampled: Array, weights: Array, squared_norms: Array
) -> tuple[float, float]:
    """Return the variance and the skewness, given the vectors m_t of a sample of periods.

    `sampled` (m, scores) holds those vectors and `weights` (m,) their Horvitz-Thompson weights.
    `squared_norms` (n,) holds |m_t|^2 for all periods.
    """
    sampled = sampled * np.sqrt(weights)[:, None]
    products = sampled @ sampled.T
    np.fill_diagonal(products, 0.0)
    cosine = np.vdot(products, products) / _sum_over_pairs(squared_row_norms(sampled))
    return float(2 * cosine * _sum_over_pairs(squared_norms)), _skewness(products)


class SampledPeriods:
    """A Horvitz-Thompson sample of m periods, from which the entries of M are estimated."""

    def __init__(self, model: ScoreModel, lags: Array) -> None:
        """Sample each period in proportion to its approximate share of the variance at `lags`.

        That share is the squared norm of its residuals times that of its added regressors.
        """
        past, shift = model.past(int(lags[0]))
        kernel = np.append(np.zeros(shift), 1 / np.arange(1, DEFAULT_LAGS + 1))
        lagged_squares = np.convolve(squared_row_norms(past), kernel)[: len(past)]
        importance = model.variances * lagged_squares * model.root_weights**2
        importance += _UNIFORM_SAMPLING_SHARE * importance.mean() + 1e-100
        importance *= model.root_weights > 0
        # `_weights` holds the reciprocals of the inclusion probabilities.
        self.rows, self._weights = horvitz_thompson_sample(importance, SAMPLED_PERIODS)
        self._model = model

    def _centred_gram(self, equation: Regression, rows: Array) -> Array:
        """Return the Gram matrices (..., m, m) of sampled residuals (..., m, p), net of their mean.

        This is `Regression.gram_mean` of one equation, estimated from the sampled periods.
        """
        q = equation.basis[0, self.rows].astype(rows.dtype)
        variances = squared_row_norms(rows) * self._model.inflation[self.rows]
        vq = q * variances.astype(q.dtype)[..., None]
        minus_w = vq - q @ ((q.T * (self._weights / 2).astype(q.dtype)) @ vq)
        q = np.broadcast_to(q, minus_w.shape)
        left = np.concatenate([rows, q, minus_w], axis=-1)
        return left @ transposed(np.concatenate([rows, minus_w, q], axis=-1))

    def _errors_gram(self, equation: Regression) -> Array:
        """Return the sampled entries of EE', centred, weighted and with a zero diagonal."""
        gram = self._centred_gram(equation, self._model.errors[self.rows])
        factors = np.sqrt(self._model.inflation[self.rows] * self._weights).astype(gram.dtype)
        gram *= np.outer(factors, factors)
        np.fill_diagonal(gram, 0.0)
        return gram

    @cached_property
    def mean_squared_cosine(self) -> float:
        """Return the mean squared cosine of two rows of E: 1 / the effective number of series."""
        gram = self._errors_gram(self._model.regression.typical_equations()[0])
        pairs = _sum_over_pairs(self._model.variances[self.rows] * self._weights)
        return min(float(np.vdot(gram, gram)) / float(pairs), 1.0)

    def moments(
        self, equation: Regression, added: Array, squared_norms: Array, weights: Array
    ) -> tuple[Array, Array]:
        """Return the variance and the skewness of |E'B|^2, for each lag and then for each span.

        `added` (lags, m, p) holds the sampled rows of each B, net of the regressors of `equation`,
        and `squared_norms` (lags, n) the squared norms of all their rows. Each row of `weights`
        (spans, lags) defines a weighted sum over the lags.
        """
        products = self._centred_gram(equation, added)
        products *= self._errors_gram(equation)
        squared_norms = squared_norms * self._model.variances
        spans = np.tensordot(weights.astype(products.dtype), products, 1)
        variances = np.append(
            self._variances(products, squared_norms),
            self._variances(spans, weights @ squared_norms),
        )
        # The skewness is costly, and hardly differs between the single lags.
        of_single_lags = [_skewness(products[np.flatnonzero(weights[-1])[-1]])] * len(products)
        return variances, np.array([*of_single_lags, *map(_skewness, spans)])

    def _variances(self, products: Array, squared_norms: Array) -> Array:
        """Return 2 sum(M^2) from the sampled entries (..., m, m) of M, and |m_t|^2 (..., n).

        Each entry is a product of two norms and a cosine. Only the mean squared cosine comes from
        the sample, and the norms come from all periods.
        """
        flat = products.reshape(len(products), -1)
        sampled = _sum_over_pairs(squared_norms[:, self.rows] * self._weights)
        return 2 * inner(flat, flat) / sampled * _sum_over_pairs(squared_norms)


def _skewness(products: Array) -> float:
    """Return the skewness sqrt(8) tr(M^3) / |M|^3 for M = `products`, or 0 if that is negative."""
    unit = (products / (float(np.linalg.norm(products)) + 1e-30)).astype(np.float32)
    return np.sqrt(8) * min(max(float(np.vdot(unit @ unit.T, unit)), 0.0), 1.0)
