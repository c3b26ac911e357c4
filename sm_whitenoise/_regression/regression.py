"""A system of regressions as an object, with one interface for three layouts.

There are n periods, p equations and k regressors. The equations may have

- the same regressors and their own coefficients, as in a VAR: `Regression`;
- their own regressors and coefficients, as in a list of fits: `SeparateRegressions`;
- their own regressors and common coefficients, as in a linearised VARMAX: `JointRegression`.

Each class holds Q, an orthonormal basis of the regressors, with the shape (..., regressions,
observations, k). That is (1, n, k), (p, n, k) and (1, n p, k) for the three layouts. `stack` brings
values into the matching shape, so one formula serves all three.

Let A be the diagonal matrix of the weights of weighted least squares. The weighted residuals U and
the weighted errors U* are then related by equation 3 of the method page (docs/method.md), with Q in
place of the regressors X:

    U = NU*,  N = I - BQ',  B = AQ (Q'AQ)^-1.

B holds the influence of each observation on the estimates. In ordinary least squares B equals Q,
and N is the usual residual maker.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._util.arrays import Array, evenly_ranked, row_inner_products, squared_row_norms, transposed
from .._util.parallel import cached_property
from .basis import orthonormal_basis

# The floor of 1 - leverage, the share of an error's variance that remains in its residual. It
# prevents a division by 0 at observations that are fitted exactly.
MIN_RETAINED_VARIANCE = 0.05
_GLS_STEPS = 10  # the iterations of `SeparateRegressions.whitened`, after which little changes
_TYPICAL_EQUATIONS = 8  # More would hardly change a variance that is averaged over the equations.
# The longest lag at which `dynamic_bias` counts the bias of the autocovariances. With an
# autoregressive root of 0.9, they have died out by that lag.
_BIASED_AUTOCOVARIANCES = 40
# A function that multiplies the rows of its argument (..., p) by a symmetric whitening matrix.
Whitener = Callable[[Array], Array]


@dataclass(frozen=True)
class Regression:
    """A regression of p series on the same regressors, and the base class of the other layouts."""

    basis: Array  # Q, which is 0 at missing values, and may be padded with columns of zeros
    n: int  # the number of periods
    weights: Array | None = None  # (..., n): the weight of each period, or None for equal weights

    is_shared: ClassVar[bool] = True  # whether all equations have the same regressors
    is_joint: ClassVar[bool] = False  # whether the equations have coefficients in common

    def stack(self, values: Array) -> Array:
        """Rearrange (..., n, p) values to (..., regressions, observations, dependent variables)."""
        return values[..., None, :, :]

    def unstack(self, stacked: Array) -> Array:
        """Rearrange stacked values back to (..., n, p)."""
        return stacked[..., 0, :, :]

    def by_period(self, stacked: Array) -> Array:
        """Rearrange an array that is shaped like Q to (..., n, columns), with a row per period."""
        return stacked.swapaxes(-3, -2).reshape(*stacked.shape[:-3], self.n, -1)

    def times(self, factors: Array, stacked: Array) -> Array:
        """Return an array that is shaped like Q, with each period multiplied by its factor."""
        repeats = stacked.shape[-2] // self.n
        return stacked * np.repeat(factors, repeats, axis=-1)[..., None, :, None]

    def __getitem__(self, index: tuple[int, ...]) -> "Regression":
        """Return the regression of one sample of a batch."""
        weights = None if self.weights is None else self.weights[index]
        return replace(self, basis=self.basis[index], weights=weights)

    def weighted(self, weights: Array) -> "Regression":
        """Return the same regression by weighted least squares, with `weights` (..., n)."""
        return replace(self, weights=weights)

    def rescaled(self, factors: Array) -> "Regression":
        """Return the least-squares regression on the regressors times `factors` (n,).

        With the square roots of weights as the factors, this is the other way to write weighted
        least squares, in which the caller multiplies the dependent variables by the same factors.
        """
        return type(self)(orthonormal_basis(self.times(factors, self.basis)), self.n)

    @cached_property
    def influence(self) -> Array:
        """Return B, which is shaped like Q."""
        if self.weights is None:
            return self.basis
        weighted = self.times(self.weights, self.basis)
        moments = transposed(self.basis) @ weighted
        # Ones on the diagonal for the columns of zeros keep Q'AQ invertible.
        moments += np.eye(moments.shape[-1]) * (moments.diagonal(0, -2, -1) == 0)[..., None, :]
        try:
            return weighted @ np.linalg.inv(moments)
        except np.linalg.LinAlgError:  # Most observations are fitted exactly, and take all weight.
            return weighted @ np.linalg.pinv(moments, hermitian=True)

    def fitted(self, values: Array) -> Array:
        """Return the fitted values of (..., n, p) `values`, which must be 0 where missing."""
        basis = self.basis.astype(values.dtype, copy=False)
        influence = self.influence.astype(values.dtype, copy=False)
        coefficients = transposed(influence) @ self.stack(values)
        # BLAS is slow at outer products, so a single regressor is broadcast instead.
        return self.unstack(basis * coefficients if basis.shape[-1] == 1 else basis @ coefficients)

    def residuals(self, values: Array) -> Array:
        """Return (..., n, p) `values` net of the regressors."""
        fitted = self.fitted(values)
        return np.subtract(values, fitted, out=fitted)

    def whitened(self, residuals: Array, whitener: Whitener) -> tuple[Array, "Regression"]:
        """Return the whitened residuals (n, p) of generalised least squares, and their regression.

        With shared regressors, generalised least squares is the same as least squares.
        """
        return whitener(residuals), self

    @cached_property
    def retained_variance(self) -> Array:
        """Return the diagonal of NN': the share of each error's variance that its residual keeps.

        In least squares this is 1 - leverage. It is 0 at missing values. The shape is (..., n, 1)
        with shared regressors, and otherwise (..., n, p).
        """
        leverage = squared_row_norms(self.basis)
        share = (leverage > 1e-20) - leverage + squared_row_norms(self.influence - self.basis)
        return self.unstack(np.maximum(share, 0.0)[..., None])

    def induced_autocovariance(self, lag: int) -> Array:
        """Return the entries (t, t - lag) of NN', for the periods t from `lag` on.

        They are the autocovariances that estimation gives to the residuals, if the regressors are
        strictly exogenous and the errors are white noise with the variance 1. The shape is
        (n - lag, 1) with shared regressors, and otherwise (n - lag, p).
        """
        q = self.basis
        shift = lag * q.shape[-2] // self.n
        products = -row_inner_products(q[:, shift:], q[:, :-shift])
        if self.weights is not None:
            oblique = self.influence - q
            products += row_inner_products(oblique[:, shift:], oblique[:, :-shift])
        return products.T.reshape(self.n - lag, -1)

    def _times_error_variances(self, residuals: Array, stacked: Array) -> Array:
        """Return V times an array that is shaped like Q, where V is estimated from U."""
        variances = squared_row_norms(residuals) / (self.retained_variance[..., 0] + 1e-8)
        return self.times(variances.astype(stacked.dtype), stacked)

    def gram_mean(self, residuals: Array) -> tuple[Array, Array]:
        """Return B and W, each (..., n, columns), such that NVN' = V + BW' + WB'.

        NVN' is the mean of the Gram matrix UU' of the `residuals` U under the null. The diagonal
        matrix V = E[U*U*'] holds each period's error variance, summed over the series.
        Expanding N = I - BQ' gives W = BQ'VQ / 2 - VQ. In this form no n x n matrix is needed.
        """
        basis = self.basis.astype(residuals.dtype, copy=False)
        influence = self.influence.astype(residuals.dtype, copy=False)
        vq = self._times_error_variances(residuals, basis)
        w = influence @ (transposed(basis) @ vq / 2)
        w -= vq
        return self.by_period(influence), self.by_period(w)

    def with_own_variances(self, residuals: Array) -> Array:
        """Return least-squares residuals (n, p), rescaled to reflect their own period's variance.

        A regression mixes the variances of all periods into each residual, so a calm period looks
        more volatile than it is. If volatility clusters, that biases a sum over many series. One
        step towards the V that solves diag(NVN') = diag(UU') undoes most of the mixing.
        """
        observed = squared_row_norms(residuals) + 1e-30
        inflation = 1 / np.maximum(self.retained_variance.mean(axis=1), MIN_RETAINED_VARIANCE)
        implied = observed * inflation + 2 * row_inner_products(*self.gram_mean(residuals))
        factors = 1 + (1 - implied / observed) * np.minimum(inflation, 2.0)
        return residuals * np.sqrt(np.maximum(factors, 0.0)).astype(residuals.dtype)[:, None]

    def mean_of_squared_scores(self, residuals: Array, added: Array, net_squares: Array) -> Array:
        """Return tr(Z'NVN'Z) for each Z in `added` (count, n, columns), in least squares.

        This is the null mean of |U'Z|^2, the sum of the squared scores of adding the regressors Z
        to every equation. V is estimated from the `residuals`. With shared regressors it is
        enough to know `net_squares` (count, n), the squared norms of the rows of NZ.
        """
        retained = np.maximum(self.retained_variance[:, 0], MIN_RETAINED_VARIANCE)
        return net_squares @ (squared_row_norms(residuals) / retained)

    def dynamic_bias(self, residuals: Array, lags: Array) -> Array | float:
        """Return the bias (lags,) of the sum of g[s,t] g[s-h,t-h] over s < t, for each lag h.

        Here g is UU' less `gram_mean`. That mean is right for exogenous regressors. If each series
        is regressed on its own past, every autocovariance keeps a small bias, which adds up over
        many series. The mean of g[t,t-d] over t is then not 0, and its square enters n - d - h
        terms of the sum. After a VAR, `_inference/var_bias.py` corrects for that instead.
        """
        return 0.0

    def typical_equations(self) -> list["Regression"]:
        """Return the regressors of a few equations, each as a regression that all series share."""
        return [self]

    def of_typical_equations(self) -> "Regression":
        """Return the regression of a few of the equations, if they can be estimated alone."""
        return self


class SeparateRegressions(Regression):
    """A regression for each of p series, each on its own regressors or in its own periods."""

    is_shared = False

    def stack(self, values: Array) -> Array:
        return transposed(values)[..., None]

    def unstack(self, stacked: Array) -> Array:
        return transposed(stacked[..., 0])

    def whitened(self, residuals: Array, whitener: Whitener) -> tuple[Array, Regression]:
        """Return whitened residuals of seemingly unrelated regressions, with unit variances.

        Least squares leaves in each residual the fit of a common factor on that equation's own
        regressors. Those fits are autocorrelated and differ between the equations, so whitening
        would magnify them. Generalised least squares removes them. It is found by iteration,
        because its normal equations are too many to solve. Each whitened series then consists
        mostly of its own errors, so it is treated as the residual of its own regression.
        """
        for _ in range(_GLS_STEPS):
            residuals = residuals - self.fitted(whitener(whitener(residuals)))
        white = self.residuals(whitener(residuals))
        weighted = white if self.weights is None else white * self.weights[:, None]
        return white / (np.linalg.norm(weighted, axis=0) + 1e-30), self

    def mean_of_squared_scores(self, residuals: Array, added: Array, net_squares: Array) -> Array:
        b, w = self.gram_mean(residuals)
        if b.shape[1] > self.n:  # The n x n matrix BW' is then the smaller.
            cross = row_inner_products(b @ w.T @ added, added)
        else:
            cross = row_inner_products(b.T @ added, w.T @ added)
        # If the regressors nearly span Z, the two terms nearly cancel. So both must use the same V.
        of_periods, of_series = self._error_variances(residuals)
        direct = squared_row_norms(added) @ of_periods * of_series.sum()
        return direct + 2 * cross.sum(axis=1, dtype=float)

    def dynamic_bias(self, residuals: Array, lags: Array) -> Array | float:
        variance = np.vdot(residuals, residuals) / self.retained_variance.sum()
        bias = np.zeros(len(lags))
        for d in range(1, min(self.n // 2, _BIASED_AUTOCOVARIANCES) + 1):
            band = row_inner_products(residuals[d:], residuals[:-d]).astype(float)
            band -= variance * self.induced_autocovariance(d).sum(axis=1)
            squared_mean = (band.sum() ** 2 - band @ band) / (len(band) * (len(band) - 1))
            bias += squared_mean * np.maximum(self.n - d - lags, 0)
        return bias

    def typical_equations(self) -> list[Regression]:
        rows = self.by_period(self.of_typical_equations().basis)
        bases = rows.reshape(self.n, -1, self.basis.shape[-1]).swapaxes(0, 1)
        return [Regression(basis[None], self.n) for basis in bases]

    def of_typical_equations(self) -> Regression:
        """Return equations that are evenly spaced in rank by their sums of squared leverages."""
        chosen = evenly_ranked(squared_row_norms(squared_row_norms(self.basis)), _TYPICAL_EQUATIONS)
        return replace(self, basis=self.basis[chosen])

    def _error_variances(self, residuals: Array) -> tuple[Array, Array]:
        """Return factors for the periods (n,) and the series (p,), whose products estimate V."""
        retained = self.retained_variance
        of_series = squared_row_norms(residuals.T) / (retained.sum(axis=0) + 1e-8)
        expected = retained @ of_series + 1e-8 * of_series.mean()
        return squared_row_norms(residuals) / expected, of_series

    def _times_error_variances(self, residuals: Array, stacked: Array) -> Array:
        variances = np.outer(*self._error_variances(residuals))
        return stacked * self.stack(variances).astype(stacked.dtype)


class JointRegression(SeparateRegressions):
    """One pooled regression of all n p values, whose coefficients the series have in common."""

    is_joint = True

    def stack(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-2], 1, -1, 1)

    def unstack(self, stacked: Array) -> Array:
        return stacked.reshape(*stacked.shape[:-3], self.n, -1)

    def _mixed(self, stacked: Array, mix: Whitener) -> Array:
        """Apply `mix` to the p values that each column of `stacked` has in each period."""
        by_series = transposed(stacked.reshape(self.n, -1, stacked.shape[-1]))
        return transposed(mix(by_series)).reshape(stacked.shape)

    def whitened(self, residuals: Array, whitener: Whitener) -> tuple[Array, Regression]:
        """Whitening the regressors too turns least squares into generalised least squares."""
        regression = replace(self, basis=orthonormal_basis(self._mixed(self.basis, whitener)))
        return regression.residuals(whitener(residuals)), regression

    def _times_error_variances(self, residuals: Array, stacked: Array) -> Array:
        """Each period's errors have one covariance matrix, times a factor for the period."""
        scaled = residuals / np.sqrt(self.retained_variance.sum(axis=0) + 1e-8)
        covariance = scaled.T @ scaled
        factors = self._error_variances(residuals)[0]
        return self.times(factors, self._mixed(stacked, lambda rows: rows @ covariance))
