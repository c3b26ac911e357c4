"""The weighted residuals of a model, and the past whose effect on them is tested.

With w the Student t weights (equation 10 of the method page) and X the model's regressors:

- E (n, p) holds the whitened residuals of the regression on X with the weights w, times sqrt(w).
- The *past* of a lag holds the series that is lagged to make the added regressors. It is
  unweighted, and the norm of each of its observations is capped, so that no outlier dominates.
- B (n, p) holds the added regressors: a filter of the past, such as one lag, times sqrt(w).

The past is usually the residuals. But if X holds the lags 1 to k of the series, the first lags of
the residuals lie almost in the span of X, and carry little information. So beyond lag k the past is
the *backward residuals*, from the regression of the series at lag k + 1 on X. Lagged by h - k - 1
further periods, they give the partial autocorrelations at lag h.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy  # scipy.signal is slow to import, so it is loaded on first use
from scipy import linalg

from .._regression.basis import basis_with_constant
from .._regression.dynamics import HeldLags
from .._regression.regression import MIN_RETAINED_VARIANCE, Regression
from .._regression.robust import Signs, normalised, t_weights
from .._regression.whitening import whiten_signs
from .._util.arrays import (
    MATMUL_BLOCK_ELEMENTS,
    SMALL_BATCH,
    Array,
    block_slices,
    row_inner_products,
    squared_row_norms,
    upper_median,
)
from .._util.parallel import cached_property
from .._util.progress import with_progress

# The cap on the norm of the past in one period, in median norms. A higher cap gains power under
# Student t tails, and loses power under outliers.
_LAGGED_NORM_CAP = 2.0
_CLIPPED_DEVIATIONS = 3.0  # Gaussian errors lose under 1% of their variance at this limit.


@dataclass(frozen=True)
class ScoreModel:
    """Everything from which the score statistics of one sample are computed."""

    errors: Array  # E
    regression: Regression  # least squares on sqrt(w) X, to which E is orthogonal
    root_weights: Array  # sqrt(w) (n,), which is 0 in a missing period
    held: HeldLags  # the lags of the series that X holds
    sparse: bool  # whether some series consists of rare events
    keeps_series: bool  # whether only the common factors were shrunk, so that column j is series j
    signs: Signs  # the fit before whitening
    # The results of `series_scores.own_scores` by lag, which two parts share.
    own_scores: dict[int, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, signs: Signs, held: HeldLags, sparse: bool, keep_series: bool) -> "ScoreModel":
        """Whiten the fit behind `signs`, and estimate it again with Student t weights.

        With `keep_series`, only the common factors are shrunk.
        """
        white = whiten_signs(signs, keep_series)
        errors = white.values
        regression = white.regression
        present = signs.weights > 0
        root_weights = 1.0 * present
        if signs.robust:
            # If most observations are tied, their own weights are too large for single precision.
            to_residuals = signs.inverse_weights * upper_median(signs.weights, present)
            retained = regression.retained_variance.mean(axis=1) + 1e-8
            squared_norms = squared_row_norms(errors) * to_residuals**2 / retained
            root_weights = np.sqrt(t_weights(squared_norms, present, signs.values.shape[1]))
            regression = regression.rescaled(root_weights)
            errors = regression.residuals(_times(root_weights * to_residuals, errors))
        regression = replace(regression, basis=regression.basis.astype(errors.dtype, copy=False))
        return cls(normalised(errors), regression, root_weights, held, sparse, keep_series, signs)

    @property
    def robust(self) -> bool:
        """Return False for least squares, which has equal weights and no cap."""
        return self.signs.robust

    @cached_property
    def first_component(self) -> "ScoreModel":
        """Return the model of the first principal component, with one equation's regressors."""
        signs, held = self.signs, self.held
        loadings = signs.spectrum[1][:, -1:].astype(signs.values.dtype)
        if signs.values.shape[1] > len(signs.values):  # The eigenvector then spans the periods.
            loadings = signs.values.T @ loadings
        regression = self.regression.typical_equations()[0]
        errors = normalised(regression.residuals(self.unwhitened(loadings)))
        if held.next_lag is not None:
            weighted = self._backward_residuals @ loadings
            held = replace(held, next_lag=weighted / np.maximum(self.root_weights, 1e-30)[:, None])
        return replace(self, errors=errors, regression=regression, held=held)

    def unwhitened(self, combination: Array | None = None) -> Array:
        """Return the weighted residuals (n, p) without whitening, or their `combination` (p, 1)."""
        values = self.signs.values if combination is None else self.signs.values @ combination
        factors = (self.root_weights * self.signs.inverse_weights)[:, None]
        return np.multiply(values, factors, dtype=self.errors.dtype)

    @cached_property
    def inflation(self) -> Array:
        """Return 1 / (1 - leverage) (n,), which restores the variance that a residual has lost."""
        retained = self.regression.retained_variance.mean(axis=1)
        return 1 / np.maximum(retained, MIN_RETAINED_VARIANCE)

    @cached_property
    def variances(self) -> Array:
        """Return the estimated variance (n,) of each period's error, summed over the series."""
        return squared_row_norms(self.errors) * self.inflation

    def unexplained_share(self, net: Array | float, gross: Array | float) -> Array:
        """Return the share of B that X leaves, relative to what exogenous regressors would leave.

        `net` and `gross` are the sums of squares of B after and before its regression on X.
        """
        retained = self.regression.retained_variance[self.root_weights > 0].mean()
        return np.minimum(net / (gross * max(retained, MIN_RETAINED_VARIANCE) + 1e-30), 1.0)

    @cached_property
    def backward_covariance(self) -> float:
        """Return the covariance of an error with the backward residual of the same period."""
        shift = self.held.order + 1  # The backward residual of period t belongs to t - shift.
        products = row_inner_products(self.errors[:-shift], self.backward_past[shift:])
        return float(np.mean(products * (self.root_weights * self.inflation)[shift:]))

    @cached_property
    def _mixing(self) -> dict[bool, tuple[Array, Array]]:
        """Return the factors (n, columns) of `induced_mean`, by whether the past is backward."""
        basis = self.regression.by_period(self.regression.basis)
        count = 1 if self.regression.is_shared else self.errors.shape[1]  # of the regressions
        covariances = row_inner_products(self.errors, self.residual_past) * self.inflation / count
        factors = {False: (_times(self.root_weights, basis), _times(covariances, basis))}
        if self.held.order:
            assert self.held.exogenous is not None
            basis = basis_with_constant(self.held.exogenous, self.root_weights > 0)
            factors[True] = basis, self.backward_covariance * basis
        return factors

    def induced_mean(self, lag: int, root: float = 0.0) -> float:
        """Return the null mean of the sum of E_t'B_t that exogenous regressors cause.

        B is the regressor of `lag`, plus those of all later lags with geometric weights if `root`
        is positive. Estimation mixes each error into the residuals of other periods, so E_t is
        correlated with its own past. If only a mean was estimated, that gives an autocorrelation
        the bias -1 / n.
        """
        later, earlier = self._mixing[bool(self.held.is_beyond(lag))]
        earlier = earlier[:-lag]
        return -float(np.vdot(later[lag:], geometric_sums(earlier, root) if root else earlier))

    @cached_property
    def variance_shares(self) -> Array:
        """Return each series' share (p,) of the sum of squares of E."""
        squares = np.einsum("tj,tj->j", self.errors, self.errors).astype(float)
        return squares / (squares.sum() + 1e-300)

    def _as_past(self, weighted: Array) -> Array:
        """Return weighted (n, p) residuals without their weights, capped, and on the scale of E."""
        present = self.root_weights > 0
        factors = present / (self.root_weights + ~present)
        if self.robust:
            norms = np.sqrt(squared_row_norms(weighted)) * factors
            cap = _LAGGED_NORM_CAP * upper_median(norms, present) + 1e-300
            factors *= cap / np.maximum(norms, cap)
        past = _times(factors, weighted)
        past /= np.sqrt(np.mean(squared_row_norms(past) * self.root_weights**2)) + 1e-30
        return past

    @cached_property
    def residual_past(self) -> Array:
        return self._as_past(self.errors)

    @cached_property
    def _backward_residuals(self) -> Array:
        """Return the weighted backward residuals (n, p), each with a sum of squares of 1."""
        assert self.held.next_lag is not None
        backward = self.regression.residuals(_times(self.root_weights, self.held.next_lag))
        backward /= np.abs(backward).max(axis=0) + 1e-300
        return backward / (np.linalg.norm(backward, axis=0) + 1e-300)

    @cached_property
    def backward_past(self) -> Array:
        """Return the backward residuals, which are whitened as the errors are."""
        backward = self._backward_residuals
        scale = np.ones(backward.shape[1])
        rows = Signs(backward, 1.0 * (self.root_weights > 0), scale, self.regression, True)
        return self._as_past(whiten_signs(rows, self.keeps_series).values.astype(self.errors.dtype))

    def past(self, lag: int) -> tuple[Array, int]:
        """Return the past (n, p) of a lag, and the number of periods by which to shift it."""
        if self.held.is_beyond(lag):
            return self.backward_past, lag - self.held.order - 1
        return self.residual_past, lag

    def lagged(self, lags: Array) -> Iterator[Array]:
        """Yield B for each of the `lags`, a few at a time to save memory: (some lags, n, p)."""
        n, p = self.errors.shape
        root_weights = self.root_weights.astype(self.errors.dtype)[:, None]
        for group in with_progress(block_slices(len(lags), n * p, MATMUL_BLOCK_ELEMENTS), "Lags"):
            added = np.zeros((len(lags[group]), n, p), self.errors.dtype)
            for regressors, lag in zip(added, lags[group].tolist(), strict=True):
                past, shift = self.past(lag)
                np.multiply(past[: max(n - shift, 0)], root_weights[shift:], regressors[shift:])
            yield added

    def smoothed(self, root: float) -> Array:
        """Return B (n, p) for a geometric sum of the lags after those that the model holds.

        The weight of each lag is `root` times that of the lag before it. The past is centred first,
        because the sum would turn the mean of a capped, skewed series into a trend.
        """
        past, shift = self.past(self.held.order + 1)
        added = np.zeros_like(past)
        added[shift:] = geometric_sums(past[: len(past) - shift] - past.mean(axis=0), root)
        added *= self.root_weights.astype(added.dtype)[:, None]
        return added


def geometric_sums(rows: Array, root: float) -> Array:
    """Return the sums over h >= 0 of root^h times the rows (n, columns), lagged by h periods.

    `lfilter` alone is slow on many columns. So the sums within each block of periods are a matrix
    product, and `lfilter` only carries the last row of each block over to the next.
    """
    n = len(rows)
    powers = (root ** np.arange(SMALL_BATCH + 1)).astype(rows.dtype)
    blocks = np.zeros((-(-n // SMALL_BATCH), SMALL_BATCH, rows.shape[1]), rows.dtype)
    blocks.reshape(-1, rows.shape[1])[:n] = rows
    ends = powers[-2::-1] @ blocks
    ends = scipy.signal.lfilter([1.0], [1.0, -(root**SMALL_BATCH)], ends, axis=0)
    blocks[1:, 0] += root * ends[:-1]
    return (np.tril(linalg.toeplitz(powers[:-1])) @ blocks).reshape(-1, rows.shape[1])[:n]


def clipped(values: Array) -> Array:
    """Return centred (n, p) values, which are clipped in place at a few standard deviations."""
    limits = _CLIPPED_DEVIATIONS * np.sqrt(np.einsum("tj,tj->j", values, values) / len(values))
    return np.clip(values, -limits, limits, out=values)


def _times(factors: Array, rows: Array) -> Array:
    """Return each row of `rows` (n, p) times its factor (n,), in the precision of the rows."""
    return rows * factors.astype(rows.dtype)[:, None]
