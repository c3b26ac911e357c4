"""The self-normalised statistic of each pair of series, which the corrected max tests maximise.

U (n, p) holds spatial signs, centred values or ranks. For the leader i, the follower j and the lag
h, the terms are m_t = U[t-h,i] U[t,j], and the ratio is sum(m) / sqrt(sum(m^2)): equation 13 of
the method page. The denominator is the standard deviation of the sum under sign randomisation, so
changing volatility does no harm. The ratio is corrected for skewness and for a fitted regression.

After a fit, U = NU* with N = I - BQ', in the notation of `_regression/regression.py`.
"""

from collections.abc import Collection
from dataclasses import dataclass
from math import isqrt
from typing import Any

import numpy as np

from .._regression.regression import MIN_RETAINED_VARIANCE, Regression
from .._regression.robust import Signs
from .._util.arrays import (
    DEFAULT_LAGS,
    MATMUL_BLOCK_ELEMENTS,
    Array,
    evenly_ranked,
    lagged,
    single_precision_if_large,
)
from .._util.parallel import cached_property

Columns = slice | Array  # a selection of the series
# The strongest tanh transform, per standard deviation. A stronger one would discard the magnitudes
# of skewed values, and so lose power (benchmarks/corrections.py).
_MAX_TANH_STEEPNESS = 1.4
_KURTOSIS_QUANTILES = 128  # The tail needs only the distribution of the kurtoses.
# The cap on b sum(m) / sum(m^2) in `Ratios._skewness_factor`. The expansion behind that factor is
# not trusted beyond it, where it would enlarge ratios that a few large terms do not explain.
_MAX_SKEW_CORRECTION = 0.3
# A series is clearly skewed if |sum(x^3)| / sqrt(sum(x^6)) exceeds this. One large value gives a
# symmetric series a high sample skewness, but raises that ratio only to about 1.
_CLEAR_SKEW_THRESHOLD = 2.0


def compress_skewed_tails(values: Array) -> Array:
    """Return centred values (n, p), with the long tail of each skewed series compressed.

    Products of skewed series are very skewed, and no symmetric distribution fits their far tail.
    So x becomes tanh(c x) / c and is centred again, where c grows with the series' skewness. A
    symmetric series is left almost as it is. Zeros, which mark missing values, stay zero.
    """
    counts = np.maximum(np.count_nonzero(values, axis=0), 1)
    mean_square = np.einsum("ij,ij->j", values, values).astype(float) / counts + 1e-100
    skewness = np.einsum("ij,ij,ij->j", values, values, values) / counts / mean_square**1.5
    # Only skewness beyond its standard error counts.
    excess = np.abs(skewness) - np.sqrt(6 / counts)
    steepness = np.clip(excess, 1e-4, _MAX_TANH_STEEPNESS) / np.sqrt(mean_square)
    steepness = np.minimum(steepness, 1e30).astype(values.dtype)
    out = np.tanh(values * steepness)
    out -= (out.sum(axis=0, dtype=float) / counts).astype(values.dtype)
    out /= steepness
    out *= values != 0
    return out


@dataclass(eq=False)
class Ratios:
    """The self-normalised ratios of `values`, computed for one lag and block at a time."""

    values: Array  # (n, p)
    nlags: int
    fit: Regression | None = None  # the regression whose residuals the values are, if any
    dynamic: bool = False  # whether its regressors include lags of the series
    symmetric: bool = False  # whether to leave out the correction for skewness
    bounded: bool = True  # False for values that may have heavy tails, such as plain residuals
    seasons: Collection[int] = ()  # the seasonal lags that are tested
    # Whether some series is mostly one value. Each pair is then centred on its common periods.
    sparse: bool = False

    def __post_init__(self) -> None:
        self._squares = self._error_squares = self.values * self.values
        third = np.einsum("ij,ij->j", self._squares, self.values) * (not self.symmetric)
        self._slopes = (third / (self._squares.sum(axis=0) + 1e-30)).astype(self.values.dtype)
        self._clearly_skewed = None
        if not self.bounded:
            sixth = np.einsum("ij,ij,ij->j", *[self._squares] * 3, dtype=float)
            self._clearly_skewed = np.abs(third) > _CLEAR_SKEW_THRESHOLD * np.sqrt(sixth)
        if self.fit is not None:
            # A residual keeps only this share of its error's variance.
            retained = np.maximum(self.fit.retained_variance, MIN_RETAINED_VARIANCE)
            self._error_squares = self._squares / retained

    @classmethod
    def of_signs(cls, signs: Signs, nlags: int, tied: Array | None, **fields: Any) -> "Ratios":
        """Return the ratios of a refit, with the long tails of skewed spatial signs compressed.

        The series that `tied` marks are left as they are. In a fit to tied values, a few large
        residuals balance many small ones that copy the regressors. If the large ones were
        compressed, the small ones would make the series look predictable. The remaining `fields`
        are `dynamic`, `seasons` and `sparse`.
        """
        values = signs.values
        if signs.robust:  # the Pearson test must use the untransformed values
            values = compress_skewed_tails(single_precision_if_large(values))
            if tied is not None:
                values[:, tied] = signs.values[:, tied]
        fit = signs.regression if signs.regressed else None
        return cls(values, nlags, fit, bounded=signs.robust, **fields)

    def __call__(self, lag: int, leaders: Columns, followers: Columns = slice(None)) -> Array:
        """Return the corrected ratios at one lag, shape (leaders, followers). Equation 13."""
        u = self.values
        sums = u[:-lag, leaders].T @ u[lag:, followers]
        if self.sparse:
            # The variance below is that of the uncentred terms, so centring may only shrink a sum.
            centred = sums - self._product_of_means(lag, leaders, followers)
            sums = np.clip(centred, np.minimum(sums, 0), np.maximum(sums, 0))
        if (fit := self.fit) is None:
            variance = self._squares[:-lag, leaders].T @ self._squares[lag:, followers]
        else:
            if induced := self._induced_autocorrelation(fit, lag):
                # The fit adds this multiple of the contemporaneous cross-products to the sums.
                sums -= induced * (u[:, leaders].T @ u[:, followers])
            leader_squares = self._net_leader_squares(fit, lag, leaders)
            variance = leader_squares.T @ self._error_squares[:, followers]
        variance += 1e-30
        sums *= self._skewness_factor(sums / variance, leaders, followers)
        sums /= np.sqrt(variance, out=variance)
        return sums

    @cached_property
    def _deviations(self) -> tuple[Array, Array]:
        """Return each series less its mean, and a matrix with 1 where it is observed, both (n, p).

        The mean is 0 already unless a model lacks a constant. That mean is evidence against the
        model, and so must stay in the sums.
        """
        observed = (self.values != 0).astype(self.values.dtype)
        means = self.values.sum(axis=0) / np.maximum(observed.sum(axis=0), 1)
        return self.values - means * observed, observed

    def _product_of_means(self, lag: int, leaders: Columns, followers: Columns) -> Array:
        """Return what the means over each pair's common periods add to its sum(m).

        Two series of rare events can both be constant in the periods that they have in common. All
        their products then have the same sign, and the ratio would be as large as it can be. An
        ordinary correlation avoids that by centring both series on those periods.
        """
        deviations, observed = self._deviations
        early, has_early = deviations[:-lag, leaders], observed[:-lag, leaders]
        late, has_late = deviations[lag:, followers], observed[lag:, followers]
        return (early.T @ has_late) * (has_early.T @ late) / np.maximum(has_early.T @ has_late, 1)

    def _skewness_factor(self, shares: Array, leaders: Columns, followers: Columns) -> Array:
        """Return the factor 1 / (1 - bS / (3V)) that corrects each ratio for skewed terms.

        Here S = sum(m) and V = sum(m^2). The argument `shares` holds S / V, and is overwritten. The
        regression of V on S has the slope b = E[m^3] / E[m^2], which is the product of the two
        series' ratios of their third to their second moment. So a pair of sparse series whose
        events never coincide has a negative S and a small V, and looks significant. In a
        saddle-point expansion of the log probability that the ratio exceeds x, the factor removes
        the skewness from the terms in x^3 and x^4. If the values are not `bounded`, it exceeds 1
        only where both series are clearly skewed.
        """
        shares *= self._slopes[leaders, None]
        shares *= self._slopes[followers]
        clear = self._clearly_skewed
        may_enlarge = 1 if clear is None else np.outer(clear[leaders], clear[followers])
        return 3 / (3 - np.minimum(shares, _MAX_SKEW_CORRECTION * may_enlarge, out=shares))

    def _induced_autocorrelation(self, fit: Regression, lag: int) -> float:
        """Return the autocorrelation at this lag that the fit gives to every series.

        For fixed regressors, U = NU* has a covariance proportional to NN' = I - QQ' + LL', with
        L = B - Q. The result is the sum of the diagonal of NN' at this lag, over its trace. With
        lagged regressors the effect cancels to first order, except at seasonal lags, where seasonal
        dummies still cause it. The observed autocorrelation is never used, as it is being tested.
        """
        if self.dynamic and lag not in self.seasons:
            return 0.0
        return float(fit.induced_autocovariance(lag).sum() / fit.retained_variance.sum())

    def _net_leader_squares(self, fit: Regression, lag: int, leaders: Columns) -> Array:
        """Return the squares (n, leaders) of the lagged series, net of the regressors.

        With x the lagged series and U = NU*, the product x'U is (N'x)'U*. Given x, its variance is
        the sum of (N'x)^2 times the errors' squares. The plain x^2 would overstate that variance,
        and cost power, wherever the regressors explain x, as they do at the first lags of a VAR.
        Unless the series share their regressors, the plain x^2 is returned.
        """
        early = lagged(self.values[:, leaders], lag)
        if fit.is_shared:
            early -= fit.fitted(early)
        return np.square(early, out=early)

    @cached_property
    def tail_parameters(self) -> tuple[float, Array]:
        """Return the parameters of the null tail of the largest ratio (equation 14).

        They are the number of ratios that have data, over lags 1 to nlags, and quantiles of the
        kurtosis sum(m^4) / sum(m^2)^2 of those ratios. Both come from a sample of the series and
        lags if there are many.
        """
        squares, p = self._squares, self.values.shape[1]
        max_series = isqrt(MATMUL_BLOCK_ELEMENTS // len(squares)) + 1
        if p > max_series:
            # The series are sorted by their fourth moments and sampled evenly, whatever the order
            # of the columns. Ranks all have the same moments, so uneven weights break that tie.
            tie_break = 1 + 1e-3 * np.cos(np.arange(len(squares)))
            fourth_moments = np.einsum("i,ij,ij->j", tie_break, squares, squares)
            squares = squares[:, evenly_ranked(fourth_moments, max_series)]
        lags = range(1, self.nlags + 1, -(-self.nlags // DEFAULT_LAGS))
        fourth_powers = squares * squares
        second = np.array([squares[:-h].T @ squares[h:] for h in lags], dtype=float)
        fourth = np.array([fourth_powers[:-h].T @ fourth_powers[h:] for h in lags], dtype=float)
        has_data = second > 1e-30
        if not has_data.any():
            return 1.0, np.ones(1)
        kurtosis = fourth[has_data] / second[has_data] ** 2
        quantiles = kurtosis[evenly_ranked(kurtosis, _KURTOSIS_QUANTILES)]
        return self.nlags * p * p * float(has_data.mean()), quantiles
