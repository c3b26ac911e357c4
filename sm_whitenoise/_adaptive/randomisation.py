"""The variance and skewness of the score sums under sign randomisation.

E (n, p) holds the weighted residuals and B (n, p) the lagged regressors, as in score_regression.py.
Give each row of E a random sign. The centred sum of squares of E'B is then a quadratic form in
those signs. Its matrix M is the elementwise product of EE' and BB', with a zero diagonal. So its
variance is 2 sum(M^2), and its third cumulant is 8 tr(M^3).

Both are estimated from a sample of the observations. Two floors protect the variance on sparse or
very heavy-tailed data, and neither is reached on ordinary data:

- If rare events happen never to coincide at a lag, the entries of M are tiny. They all have the
  same sign, because they come from centring, so their sum would look significant. `min_pair_sum`
  therefore keeps the norms in M from falling far below their mean over permutations of the periods.
- A few entries of M can hold nearly all the variance, as when two coincidences fall on the same
  pair of series, and the sample may miss those entries. `entry_variance` gives a floor that uses
  all the observations. Only least squares needs it, because a robust fit bounds every observation.
"""

import numpy as np

from .._util.arrays import Array, horvitz_thompson_sample, inner, squared_row_norms, transposed
from .._util.parallel import cached_property

# Sampling this many observations moves z by about 2%. The cost grows with the square of the number.
_MOMENT_SAMPLE_SIZE = 128
# Projecting out k regressors gives the Gram matrix a mean, which accounts for about k p / n^2 of
# the variance. Below this share it is far less than the error from sampling the observations, and
# is ignored unless all the observations are used.
_NEGLIGIBLE_PROJECTION = 0.002
# Each floor is this share of the value that it is based on. A larger share costs power under
# heavy tails (benchmarks/corrections.py).
VARIANCE_FLOOR_SHARE = 0.5


def _sum_over_pairs(values: Array) -> Array:
    """Return the sum of x_s x_t over all s != t, along the last axis of x = `values`."""
    return np.maximum(values.sum(axis=-1) ** 2 - inner(values, values), 0.0) + 1e-300


def entry_variance(errors: Array, lagged: Array) -> float:
    """Return the sum of the randomisation variances of the squared entries of E'B.

    E is `errors` (n, p), and B is `lagged` (n, p). An entry of E'B is a sum of one term m_t for
    each period, and its square has the variance 2 sum(m_s^2 m_t^2) over s != t. The result would be
    the variance of the sum of squares if the squared entries were uncorrelated. It is raised to at
    least its mean over all permutations of the rows of E, which covers the case in which one large
    coincidence dominates the sample and hides that the other events never coincide.
    """
    errors, lagged = errors**2, lagged**2
    all_pairs = squared_row_norms(errors.T @ lagged).sum()
    fourth_powers = squared_row_norms(errors), squared_row_norms(lagged)
    observed = all_pairs - fourth_powers[0] @ fourth_powers[1]
    # This is `_sum_over_pairs` of each column, in a form that reads the arrays in memory order.
    ones, permuted = np.ones(len(errors), errors.dtype), 1.0
    for squares, fourth in zip((errors, lagged), fourth_powers, strict=True):
        permuted *= max(float(squared_row_norms(ones @ squares) - fourth.sum()), 0.0)
    return 2 * float(max(observed, permuted / (len(errors) * (len(errors) - 1))))


class RandomisationMoments:
    """The randomisation moments of one sample's score sums, accumulated lag by lag.

    Pass the lags to `add` in order, and then call `moments`. A span is the sum over lags 1 to some
    H, with the weights 1 / h (equation 11 of the method page). Each entry of M is a product of
    norms and cosines. The mean squared cosines are estimated from a Horvitz-Thompson sample of the
    observations, whereas the norms come from all observations.
    """

    def __init__(
        self,
        errors: Array,
        basis: Array,
        inflation: Array,
        importance: Array,
        spans: Array,
        exact: bool,
    ) -> None:
        """Sample the observations, and compute their Gram matrix from E = `errors` (n, p).

        `basis` (n, k) is an orthonormal basis of the weighted regressors, and `inflation` (n,) is
        1 / (1 - leverage). `importance` (n,) is roughly proportional to each observation's share of
        the variance, and 0 in missing periods. `spans` holds the last lag of each span, in
        increasing order. `rows` becomes the indices of the m sampled observations, and
        `_sampling_weights` the reciprocals of their inclusion probabilities. If `exact`, all the
        observations are used.
        """
        count = len(errors) if exact else _MOMENT_SAMPLE_SIZE
        self.rows, self._sampling_weights = rows, sampling_weights = horvitz_thompson_sample(
            importance, count
        )
        self._spans, self._n = spans.tolist(), int(np.count_nonzero(importance))
        self._basis, self._inflation = basis[rows].astype(errors.dtype), inflation[rows]
        self._needs_centring = (
            len(rows) == self._n
            or basis.shape[1] * errors.shape[1] > _NEGLIGIBLE_PROJECTION * self._n**2
        )
        self._squared_norms = squared_row_norms(errors) * inflation
        row_scale = np.sqrt(self._inflation * sampling_weights).astype(errors.dtype)
        self._gram = self._centred_gram(errors[rows]) * np.outer(row_scale, row_scale)
        np.fill_diagonal(self._gram, 0.0)
        self._entry_factor = self._orthogonality_factor(errors[rows] * row_scale[:, None])
        self._running = np.zeros_like(self._gram)
        self._running_squared_norms = np.zeros(len(errors))
        self._running_root_pair_sum = self._running_entry_floor = 0.0
        self._variances: list[float] = []
        self._span_moments: list[tuple[float, float]] = []
        self._single_skewness = 0.0

    @cached_property
    def mean_squared_cosine(self) -> float:
        """Return the mean squared cosine of two rows of E: 1 / the effective number of series."""
        pairs = _sum_over_pairs(self._squared_norms[self.rows] * self._sampling_weights)
        return min(float(np.vdot(self._gram, self._gram)) / float(pairs), 1.0)

    def _orthogonality_factor(self, rows: Array) -> float:
        """Return the factor, at most 1, that corrects `entry_variance`, from sampled `rows` of E.

        Whitening many series makes the observations more nearly orthogonal than independent ones.
        The squared entries of E'B are then negatively correlated, and `entry_variance` overstates
        the variance. The ratio below is the sum of the squared inner products of the rows of E,
        divided by its value for independent series. It is squared because B has the same effect.
        """
        if_independent = _sum_over_pairs(rows.T.astype(float) ** 2).sum()
        ratio = float(np.vdot(self._gram, self._gram)) / float(if_independent)
        return min(ratio, 1.0) ** 2

    def _centred_gram(self, rows: Array) -> Array:
        """Return the Gram matrices (..., m, m) of sampled `rows` (..., m, p), net of their mean.

        For rows with the variances V and the projection P on the regressors, the mean off the
        diagonal is PVP - PV - VP. It is not subtracted where it is negligible.
        """
        if not self._needs_centring:
            return rows @ transposed(rows).copy()
        q = self._basis
        scaled_basis = q * (squared_row_norms(rows) * self._inflation).astype(q.dtype)[..., None]
        # With P = QQ', the mean is -(Q partner' + partner Q'), so one product subtracts it.
        partner = scaled_basis - q @ (
            (q.T * (self._sampling_weights / 2).astype(q.dtype)) @ scaled_basis
        )
        q = np.broadcast_to(q, partner.shape)
        left, right = (np.concatenate([rows, *x], axis=-1) for x in ((q, partner), (partner, q)))
        return left @ transposed(right)

    def _variance(self, terms: Array, squared_norms: Array, min_pair_sum: Array | float) -> Array:
        """Return the variance 2 sum(M^2), from the sampled entries `terms` (..., m, m) of M.

        `squared_norms` (..., n) holds the products of the squared row norms of E and B. The sum of
        those over all pairs of observations is raised to at least `min_pair_sum`.
        """
        flat = terms.reshape(*terms.shape[:-2], -1)
        cosines = inner(flat, flat) / _sum_over_pairs(
            squared_norms[..., self.rows] * self._sampling_weights
        )
        return 2 * cosines * np.maximum(_sum_over_pairs(squared_norms), min_pair_sum)

    def _skewness(self, terms: Array) -> float:
        """Return the skewness sqrt(8) tr(M^3) / |M|^3 for M = `terms`, or 0 if that is negative."""
        terms = (terms / (float(np.linalg.norm(terms)) + 1e-30)).astype(np.float32)
        return np.sqrt(8) * min(max(float(np.vdot(terms @ terms.T, terms)), 0.0), 1.0)

    def add(self, lagged_rows: Array, lagged_squares: Array, entry_variances: Array) -> None:
        """Accumulate the moments of the next few lags, and of any span that ends among them.

        `lagged_rows` (lags, m, p) holds the sampled rows of each B_h, and `lagged_squares`
        (lags, n) holds the squared norms of all its rows. `entry_variances` (lags,) holds the
        `entry_variance` of each lag, or zeros where the second floor is not needed.
        """
        terms, squared_norms = self._centred_gram(lagged_rows), lagged_squares * self._squared_norms
        terms *= self._gram
        min_pair_sums = (
            VARIANCE_FLOOR_SHARE
            * _sum_over_pairs(lagged_squares)
            * _sum_over_pairs(self._squared_norms)
            / self._n**2
        )
        first_lag = len(self._variances) + 1
        entry_floors = VARIANCE_FLOOR_SHARE * self._entry_factor * entry_variances
        sampled_variances = self._variance(terms, squared_norms, min_pair_sums)
        self._variances += np.maximum(sampled_variances, entry_floors).tolist()
        for i, lag in enumerate(range(first_lag, min(first_lag + len(terms), self._spans[-1] + 1))):
            if lag == self._spans[-1]:  # one skewness serves for all single lags
                self._single_skewness = self._skewness(terms[i])
            terms[i] *= 1 / lag
            self._running += terms[i]
            self._running_squared_norms += squared_norms[i] / lag
            # The squared norms of the lags add up with the weights 1 / h, whereas their variances
            # add up with the weights 1 / h^2, because the lags are almost uncorrelated.
            self._running_root_pair_sum += np.sqrt(min_pair_sums[i]) / lag
            self._running_entry_floor += entry_floors[i] / lag**2
            if lag in self._spans:
                variance = self._variance(
                    self._running, self._running_squared_norms, self._running_root_pair_sum**2
                )
                self._span_moments.append(
                    (max(float(variance), self._running_entry_floor), self._skewness(self._running))
                )

    def moments(self) -> tuple[Array, Array]:
        """Return the standard deviations and the skewness, for each lag and then for each span."""
        lag_moments = [(variance, self._single_skewness) for variance in self._variances]
        variances, skewness = np.array(lag_moments + self._span_moments).T
        return np.sqrt(variances + 1e-300), skewness
