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
from dataclasses import dataclass, replace

import numpy as np

from .._regression.dynamics import HeldLags
from .._regression.regression import MIN_RETAINED_VARIANCE, Regression
from .._regression.robust import Signs, normalised, t_weights
from .._regression.whitening import whiten_signs
from .._util.arrays import (
    MATMUL_BLOCK_ELEMENTS,
    Array,
    block_slices,
    squared_row_norms,
    upper_median,
)
from .._util.parallel import cached_property
from .._util.progress import with_progress

# The cap on the norm of the past in one period, in median norms. A higher cap gains power under
# Student t tails, and loses power under outliers.
_LAGGED_NORM_CAP = 2.0


@dataclass(frozen=True)
class ScoreModel:
    """Everything from which the score statistics of one sample are computed."""

    errors: Array  # E
    regression: Regression  # least squares on sqrt(w) X, to which E is orthogonal
    root_weights: Array  # sqrt(w) (n,), which is 0 in a missing period
    held: HeldLags  # the lags of the series that X holds
    robust: bool  # False for least squares, which has equal weights and no cap
    sparse: bool  # whether some series consists of rare events

    @classmethod
    def of(cls, signs: Signs, held: HeldLags, sparse: bool) -> "ScoreModel":
        """Whiten the fit behind `signs`, and estimate it again with Student t weights.

        Full whitening would spread each rare event over all the series, so for `sparse` data only
        the common factors are shrunk.
        """
        white = whiten_signs(signs, keep_series=sparse)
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
        return cls(normalised(errors), regression, root_weights, held, signs.robust, sparse)

    @cached_property
    def inflation(self) -> Array:
        """Return 1 / (1 - leverage) (n,), which restores the variance that a residual has lost."""
        retained = self.regression.retained_variance.mean(axis=1)
        return 1 / np.maximum(retained, MIN_RETAINED_VARIANCE)

    @cached_property
    def variances(self) -> Array:
        """Return the estimated variance (n,) of each period's error, summed over the series."""
        return squared_row_norms(self.errors) * self.inflation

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
    def backward_past(self) -> Array:
        """Return the backward residuals, which are standardised and whitened as the errors are."""
        assert self.held.next_lag is not None
        backward = self.regression.residuals(_times(self.root_weights, self.held.next_lag))
        backward /= np.abs(backward).max(axis=0) + 1e-300
        backward /= np.linalg.norm(backward, axis=0) + 1e-300
        scale = np.ones(backward.shape[1])
        rows = Signs(backward, 1.0 * (self.root_weights > 0), scale, self.regression, True)
        return self._as_past(whiten_signs(rows, self.sparse).values.astype(self.errors.dtype))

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


def _times(factors: Array, rows: Array) -> Array:
    """Return each row of `rows` (n, p) times its factor (n,), in the precision of the rows."""
    return rows * factors.astype(rows.dtype)[:, None]
