"""The variance and skewness of the score sums when the sign of each error row is random.

A sum is the quadratic form of those signs in M = G * K, with G = EE', K = BB' and no
diagonal. So its variance is 2 sum(M^2), and its third cumulant 8 tr(M^3).
"""

from functools import cached_property

import numpy as np

from .._util.arrays import Array, inner, sampled_rows, squared_lengths, transposed

_SAMPLED_ROWS = 128  # z then moves by about 2%, and the cost grows with the square of this
_NEGLIGIBLE = 0.002  # of the variance: far less than the sampling of rows adds
# Rare events that happen never to meet leave next to no variance, and their absence would look
# significant. So the variance is at least this share of its mean over all orders of the rows.
# A larger share costs power under heavy tails (`corrections.py`).
LEAST_SHARE = 0.5


def _pairs(sizes: Array) -> Array:
    """The sum of the products of two different entries, along the last axis."""
    return np.maximum(sizes.sum(axis=-1) ** 2 - inner(sizes, sizes), 0.0) + 1e-300


class FlipLaw:
    """Takes one sample's lags in order, and keeps the moments of each and of the wanted spans.

    Pairs among a sample of rows give the mean squared cosines, and all rows give the sizes.
    """

    def __init__(
        self, errors: Array, basis: Array, inflation: Array, importance: Array, spans: Array
    ) -> None:
        """`importance` (n) is about each row's share of the variance, and 0 in the gaps."""
        self.rows, self._counts = rows, counts = sampled_rows(importance, _SAMPLED_ROWS)
        self._spans, self._n = spans.tolist(), int(np.count_nonzero(importance))
        self._basis, self._inflation = basis[rows].astype(errors.dtype), inflation[rows]
        self._projected = (
            len(rows) == self._n or basis.shape[1] * errors.shape[1] > _NEGLIGIBLE * self._n**2
        )
        self._sizes = squared_lengths(errors) * inflation
        unit = np.sqrt(self._inflation * counts).astype(errors.dtype)
        self._gram = self._off_mean(errors[rows]) * np.outer(unit, unit)
        np.fill_diagonal(self._gram, 0.0)
        self._running = np.zeros_like(self._gram)
        self._running_sizes, self._running_least = np.zeros(len(errors)), 0.0
        self._variances: list[float] = []
        self._span_moments: list[tuple[float, float]] = []
        self._single_skewness = 0.0

    @cached_property
    def mean_squared_cosine(self) -> float:
        """Between two rows of E. It is one over the effective number of series."""
        pairs = _pairs(self._sizes[self.rows] * self._counts)
        return min(float(np.vdot(self._gram, self._gram)) / float(pairs), 1.0)

    def _off_mean(self, rows: Array) -> Array:
        """The Gram matrices of (..., m, p), less the mean that projection gives them.

        For rows with the variances V and the projection P, that mean is PVP - PV - VP.
        """
        if not self._projected:
            return rows @ transposed(rows).copy()
        q = self._basis
        spread = q * (squared_lengths(rows) * self._inflation).astype(q.dtype)[..., None]
        partner = spread - q @ ((q.T * (self._counts / 2).astype(q.dtype)) @ spread)
        q = np.broadcast_to(q, partner.shape)
        left, right = (np.concatenate([rows, *x], axis=-1) for x in ((q, partner), (partner, q)))
        return left @ transposed(right)

    def _variance(self, terms: Array, sizes: Array, least: Array | float) -> Array:
        flat = terms.reshape(*terms.shape[:-2], -1)
        cosines = inner(flat, flat) / _pairs(sizes[..., self.rows] * self._counts)
        # One coincidence of rare events can dominate the sizes and have no cosine with any other
        # observation. So the variance also has a floor with the cosines of independent rows.
        floor = LEAST_SHARE * self.mean_squared_cosine**2 * least
        return 2 * np.maximum(cosines * np.maximum(_pairs(sizes), least), floor)

    def _skewness(self, terms: Array) -> float:
        terms = (terms / (float(np.linalg.norm(terms)) + 1e-30)).astype(np.float32)
        return np.sqrt(8) * min(max(float(np.vdot(terms @ terms.T, terms)), 0.0), 1.0)

    def add(self, leaders: Array, lengths: Array) -> None:
        """The sampled `rows` of the next few B_h, and the squared lengths of all their rows."""
        terms, sizes = self._off_mean(leaders), lengths * self._sizes
        terms *= self._gram
        least = LEAST_SHARE * _pairs(lengths) * _pairs(self._sizes) / self._n**2
        first = len(self._variances) + 1
        self._variances += self._variance(terms, sizes, least).tolist()
        for i, lag in enumerate(range(first, min(first + len(terms), self._spans[-1] + 1))):
            if lag == self._spans[-1]:  # the lags share their shape
                self._single_skewness = self._skewness(terms[i])
            terms[i] *= 1 / lag
            self._running += terms[i]
            self._running_sizes += sizes[i] / lag
            self._running_least += np.sqrt(least[i]) / lag
            if lag in self._spans:
                found = self._variance(self._running, self._running_sizes, self._running_least**2)
                self._span_moments.append((float(found), self._skewness(self._running)))

    def moments(self) -> tuple[Array, Array]:
        """The standard deviation and the skewness of each lag, and then of each span."""
        singles = [(variance, self._single_skewness) for variance in self._variances]
        variances, skewness = np.array(singles + self._span_moments).T
        return np.sqrt(variances + 1e-300), skewness
