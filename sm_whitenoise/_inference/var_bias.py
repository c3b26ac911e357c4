"""Approximate the bias that fitting a VAR gives to the z of the sum statistics.

`fitted_bias` is a closed form (equation 15 of the method page). The benchmark `constants.py
closed_forms` fits its constants to correctly specified VARs, and shows its error.

A large bias is simulated instead. The estimated coefficients are biased and noisy, so a plain
bootstrap from them recovers only about half of it. The draws therefore come from a *matched model*,
in which each lag matrix A is replaced by alpha I + shrink (A - tr(A) I / p) (equation 16). As in
indirect inference, the alphas and the factor shrink are chosen so that fits to the simulated series
have the same traces and mean squared canonical correlation as the user's fit.

Throughout, `target` is the dependent variable, and `states` holds its lags and any error-correction
terms. The *score sum* is the main part of the adaptive test (equation 11).
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import linalg

from .._regression.basis import orthonormal_basis, projected_out
from .._regression.design import Design
from .._regression.dynamics import UNIT_ROOT_MARGIN, Dynamics, HeldLags
from .._regression.regression import MIN_RETAINED_VARIANCE
from .._regression.robust import Signs
from .._util.arrays import DEFAULT_LAGS, NOBS_FOR_CORRELATION, SMALL_BATCH, Array, squared_row_norms

_PERSISTENCE_SLOPE = 2.3  # c_1 in equation 15
_LEVERAGE_SLOPE = 3.0  # c_2 in equation 15
_CLOSED_FORM_LIMIT = 0.6  # Up to this bias, the error of the closed form stays below about 0.2.
_BURN_IN = 50  # With a root of 0.9, under 1% of the initial value remains after so many periods.
# The steps from 0 to 1 in the grid of shrinkage factors. More give a closer match, and take longer.
_SHRINKAGE_GRID_STEPS = 5


def persistence(roots: Array, order: int) -> float:
    """Return the root mean square of tr(F^h) over the ten powers h beyond the order.

    This is tau in equation 15 of the method page. `roots` are the eigenvalues of the transition
    matrix F. Explosive ones are moved onto the unit circle.
    """
    roots = roots / np.maximum(np.abs(roots), 1.0)
    traces = np.real(roots ** (max(order, 1) + np.arange(1, DEFAULT_LAGS + 1))[:, None]).sum(axis=1)
    return float(np.sqrt(np.mean(traces**2)))


def fitted_bias(dynamics: Dynamics, tau: float | None = None) -> float:
    """Return the approximate null mean of the score sum's z after fitting a VAR.

    Equation 15 of the method page. The first term arises because the bias of the estimates is a
    multiple of the traces of the powers of the transition matrix, which affects every lag. The
    second arises from the number of regressors. `tau`, if given, replaces the `persistence` of the
    fit.
    """
    n, p = dynamics.target.shape
    n_states = dynamics.states.shape[1]
    if tau is None:
        tau = persistence(dynamics.roots, dynamics.order)
    persistence_term = _PERSISTENCE_SLOPE * np.sqrt(n_states * p) * tau / n
    return float(persistence_term + _LEVERAGE_SLOPE * (n_states / n) ** 2)


def needs_simulation(dynamics: Dynamics) -> bool:
    """Return whether the bias is too large for its closed form to be accurate."""
    return fitted_bias(dynamics) > _CLOSED_FORM_LIMIT


def bias_shares(weights: Array, ranks: Array) -> Array:
    """Return the multiple of `fitted_bias` that applies to each weighted sum of lags.

    `weights` has shape (sums, lags), and the result (sums,). The bias of the h-th lag that the
    model omits falls as 1 / h, and `ranks` (lags,) holds that h.
    """
    # The shares are scaled so that the score sum, whose weights are 1 / h, has the multiple 1.
    shares = 1 / ranks / np.linalg.norm(1 / np.arange(1, DEFAULT_LAGS + 1))
    return weights @ shares / np.linalg.norm(weights, axis=1)


@dataclass(frozen=True)
class MatchedModel:
    """A VAR or VECM to simulate from, in coordinates in which the shocks are uncorrelated.

    With a row vector for each period, and m states, the recursion is::

        target = states @ coefficients + forcing + shock
        next states = states @ carry + target @ entry

    Here p counts the uncorrelated shocks, which are fewer than the user's series if those are
    collinear.
    """

    coefficients: Array  # (m, p): the lag matrices, then the adjustment coefficients of a VECM
    carry: Array  # (m, m): shifts the lags by one period, and keeps the error-correction terms
    entry: Array  # (p, m): adds the new target to the first lag and the error-correction terms
    order: int  # the number of lags
    forcing: Array  # (n, p): the effect of the exogenous regressors
    shock_norms: Array  # (n,): the norms of the shocks, which keep the user's tails and volatility
    fixed: Array  # (n, k): an orthonormal basis of the deterministic and exogenous regressors
    mixing: Array  # (p, series): restores the correlation between the user's series
    # The estimated ratio of the bias of the user's fit to that of the fits to this model.
    bias_multiplier: float = 1.0

    def _paths(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Return the states (size, n, m) and the shocks (size, n, p) of `size` simulated samples.

        Each shock has a uniformly random direction, and the norm that `shock_norms` gives its
        period.
        """
        n, p = self.forcing.shape
        shocks = rng.standard_normal((_BURN_IN + n, size, p))
        radii = np.concatenate([np.full(_BURN_IN, np.median(self.shock_norms)), self.shock_norms])
        shocks *= (radii[:, None] / np.sqrt(squared_row_norms(shocks)))[:, :, None]
        transition = self.carry + self.coefficients @ self.entry
        states = np.zeros((_BURN_IN + n, size, len(transition)))
        states[1:] = (shocks[:-1].reshape(-1, p) @ self.entry).reshape(states[1:].shape)
        states[_BURN_IN + 1 :] += (self.forcing[:-1] @ self.entry)[:, None]
        for previous, state in pairwise(states):
            state += previous.dot(transition)
        return states[_BURN_IN:].swapaxes(0, 1).copy(), shocks[_BURN_IN:].swapaxes(0, 1).copy()

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Array, Design]:
        """Return simulated shocks (size, n, series), and the regressors of a fit to each sample.

        The simulated target differs from the shocks only by a combination of those regressors. So
        regressing the shocks on them gives the same residuals as fitting the model to the target.
        """
        states, shocks = self._paths(rng, size)
        fixed = np.broadcast_to(self.fixed, (size, *self.fixed.shape))
        lags = HeldLags.of_var(states, self.order, len(self.mixing), self.fixed)
        if lags.next_lag is not None:
            lags = replace(lags, next_lag=lags.next_lag @ self.mixing)
        return shocks @ self.mixing, Design(np.concatenate([fixed, states], axis=2), lags)

    def _trial_series(self, seed: int) -> tuple[Array, Array]:
        """Return the target and the states of a few simulated samples.

        Large samples average out their own noise, so fewer of them are simulated.
        """
        size = int(np.clip(NOBS_FOR_CORRELATION // self.forcing.size, 2, SMALL_BATCH))
        states, shocks = self._paths(np.random.default_rng([seed, 2**32]), size)
        return states @ self.coefficients + self.forcing + shocks, states

    def fit_moments(self, seed: int) -> Array:
        """Return the mean of `_fit_moments` over a few simulated samples."""
        target, states = self._trial_series(seed)
        return _fit_moments(target, states, self.fixed, self.order).mean(axis=0)

    def persistence(self, seed: int) -> float:
        """Return the mean `persistence` of the fits to a few simulated samples."""
        target, states = self._trial_series(seed + 1)
        estimates = _least_squares(*(projected_out(x, self.fixed) for x in (states, target)))
        roots = np.linalg.eigvals(self.carry + estimates @ self.entry)
        return float(np.mean([persistence(each, self.order) for each in roots]))

    def stable(self) -> "MatchedModel":
        """Return the model, damped if necessary so that no root has a modulus above 1 + 3 / n."""
        p = self.coefficients.shape[1]
        transition = self.carry + self.coefficients @ self.entry
        # Estimates of unit roots scatter about 1, so a limit of exactly 1 would shrink all roots.
        limit = 1 + UNIT_ROOT_MARGIN / len(self.shock_norms)
        radius = np.abs(np.linalg.eigvals(transition)).max() / limit
        if radius <= 1:
            return self
        if len(transition) > self.order * p:  # A VECM is damped by scaling its whole transition.
            return replace(self, carry=self.carry / radius, entry=self.entry / radius)
        powers = np.repeat(np.arange(1, self.order + 1), p)[:, None]
        return replace(self, coefficients=self.coefficients / radius**powers)


def _least_squares(regressors: Array, target: Array) -> Array:
    """Return least-squares coefficients, with a tiny ridge that guards against singularity."""
    transposed = regressors.swapaxes(-1, -2)
    moments = transposed @ regressors
    index = np.arange(moments.shape[-1])
    moments[..., index, index] *= 1 + 1e-12
    moments[..., index, index] += 1e-200
    return np.linalg.solve(moments, transposed @ target)


def _traces(coefficients: Array, order: int) -> Array:
    """Return tr(A) / p for each of the first `order` lag matrices A, shape (..., order)."""
    p = coefficients.shape[-1]
    blocks = coefficients[..., : order * p, :].reshape(*coefficients.shape[:-2], order, p, p)
    return np.trace(blocks, axis1=-2, axis2=-1) / p


def _fit_moments(target: Array, states: Array, fixed: Array, order: int) -> Array:
    """Return the moments of a least-squares fit that are to be matched, shape (..., order + 1).

    They are tr(A) / p for each lag matrix A, followed by the mean squared canonical correlation
    between the target and the states.
    """
    target, states = (projected_out(x, fixed) for x in (target, states))
    coefficients = _least_squares(states, target)
    explained = _traces(_least_squares(target, states @ coefficients), 1)
    return np.concatenate([_traces(coefficients, order), explained], axis=-1)


def _retained_variance(signs: Signs) -> Array:
    """Return the share of the error variance that the residuals keep in each observed period."""
    shares = signs.regression.retained_variance[signs.weights > 0]
    return shares.sum(axis=1) / np.maximum(np.count_nonzero(shares, axis=1), 1)


def _principal_axes(signs: Signs) -> tuple[Array, Array]:
    """Return the principal axes of the shocks as columns, and their relative standard deviations.

    Both come from the spatial signs, and so do not depend on the order or the units of the series.
    If there are fewer series than residual degrees of freedom, axes with no variance are dropped.
    """
    u = signs.values[signs.weights > 0]
    p, effective_nobs = u.shape[1], _retained_variance(signs).sum()
    eigenvalues, axes = np.linalg.eigh(u.T @ u)
    if p < len(u) - signs.regression.basis.shape[2]:
        nonzero = eigenvalues > 1e-10 * eigenvalues[-1]
        eigenvalues, axes = eigenvalues[nonzero], axes[:, nonzero]
    # Fix the arbitrary sign of each eigenvector by a rule that ignores the order of the series.
    axes = axes * np.where(np.cos(np.arange(len(u))) @ u @ axes < 0, -1.0, 1.0)
    eigenvalues = eigenvalues / eigenvalues.mean()
    # Sampling error disperses the eigenvalues, and would do so again in every simulation. So they
    # are shrunk towards their mean.
    dispersion = eigenvalues.var()
    true_dispersion = max(dispersion - (len(eigenvalues) - 1) / effective_nobs, 0.0)
    return axes, np.sqrt(1 + (eigenvalues - 1) * np.sqrt(true_dispersion / max(dispersion, 1e-12)))


def _shock_norms(shocks: Array, retained: Array) -> Array:
    """Return the norm of each period's shock, corrected for leverage, shape (n,).

    `retained` (n,) is the share of each period's error variance that remains in the residuals.
    """
    radii = np.linalg.norm(shocks, axis=1) / np.sqrt(np.maximum(retained, MIN_RETAINED_VARIANCE))
    return np.maximum(radii, 1e-6 * radii.mean())


def _estimated_model(dynamics: Dynamics, signs: Signs) -> tuple[MatchedModel, Array, Array]:
    """Return the robustly estimated model, with its centred target (n, p) and states (n, m).

    All are in the coordinates of `_principal_axes`. The estimates are weighted least squares, with
    the weights of the spatial signs.
    """
    n, n_series = dynamics.target.shape
    axes, spread = _principal_axes(signs)
    p, order, rank = len(spread), dynamics.order, dynamics.cointegration.shape[1]
    rotation = axes / spread / signs.scale[:, None]
    to_series = spread[:, None] * axes.T
    lags, corrections = np.split(dynamics.states, [order * n_series], axis=1)
    loadings = (to_series * signs.scale) @ dynamics.cointegration
    units = np.abs(loadings).max(axis=0, initial=1e-300)
    target = dynamics.target @ rotation
    lags = (lags.reshape(n, order, n_series) @ rotation).reshape(n, order * p)
    states = np.hstack([lags, corrections / units])
    fixed = orthonormal_basis(np.column_stack([np.ones(n), dynamics.fixed]))
    states, target = states - states.mean(axis=0), target - target.mean(axis=0)
    regressors = np.hstack([states, fixed])
    root_weights = np.sqrt(signs.weights[signs.weights > 0])[:, None]
    estimate = _least_squares(regressors * root_weights, target * root_weights)
    coefficients, fixed_coefficients = np.split(estimate, [states.shape[1]])
    radii = _shock_norms(target - regressors @ estimate, _retained_variance(signs))
    # Each simulated fit removes the trends again, so only exogenous series need to drive the model.
    trends = orthonormal_basis(np.vander(np.linspace(-1, 1, n), 3))
    forcing = projected_out(fixed @ fixed_coefficients, trends)
    carry = linalg.block_diag(np.eye(order * p, k=p), np.eye(rank))
    entry = np.hstack([np.eye(p, order * p), loadings / units])
    model = MatchedModel(coefficients, carry, entry, order, forcing, radii, fixed, to_series)
    return model, target, states


def matched_model(dynamics: Dynamics, signs: Signs, seed: int) -> MatchedModel:
    """Return the model whose simulated fits have the same `_fit_moments` as the user's fit.

    Equation 16 of the method page. For each shrinkage factor on a grid, a fixed-point iteration
    finds the alphas that match the traces. The factor that also matches the canonical correlations
    is then interpolated.
    """
    estimated, target, states = _estimated_model(dynamics, signs)
    order, p = estimated.order, estimated.coefficients.shape[1]
    if not order:
        return estimated.stable()
    fixed, weights = estimated.fixed, signs.weights[signs.weights > 0, None]
    observed_moments = _fit_moments(target, states, fixed, order)
    leverage = 1 - _retained_variance(signs)
    identity = np.tile(np.eye(p), (order, 1))
    lags, corrections = np.split(estimated.coefficients, [order * p])
    alphas = _traces(lags, order)
    traceless = lags - np.repeat(alphas, p)[:, None] * identity

    def build(alphas: Array, squared_shrinkage: float) -> MatchedModel:
        """Return the stable model with these parameters of equation 16."""
        shrink = np.sqrt(squared_shrinkage)
        lag_matrices = np.repeat(alphas, p)[:, None] * identity + shrink * traceless
        model = replace(estimated, coefficients=np.vstack([lag_matrices, corrections])).stable()
        # The shrunk model overfits less, so its residuals estimate the norms of the shocks better.
        shocks = target - states @ model.coefficients
        shocks -= fixed @ np.linalg.solve(fixed.T @ (weights * fixed), (weights * fixed).T @ shocks)
        retained_variance = 1 - shrink * (2 - shrink) * leverage
        return replace(model, shock_norms=_shock_norms(shocks, retained_variance))

    def settle(alphas: Array, squared_shrinkage: float, steps: int) -> tuple[Array, float]:
        """Return alphas that match the traces, and the error in the canonical correlations."""
        for _ in range(steps):
            error = observed_moments - build(alphas, squared_shrinkage).fit_moments(seed)
            alphas = alphas + error[:-1]
        return alphas, float(error[-1])

    # The canonical correlations grow with the factor, so raise it until their error changes sign.
    # `low` and `high` are squares of the factor.
    low, (low_alphas, low_error) = 0.0, settle(alphas, 0.0, 4)
    for high in np.linspace(0, 1, _SHRINKAGE_GRID_STEPS + 1)[1:] ** 2:
        if low_error <= 0 or p == 1:
            break
        high_alphas, high_error = settle(low_alphas, high, 2)
        fraction = low_error / (low_error - high_error) if high_error < 0 else 1.0
        low = low + fraction * (high - low)
        low_alphas = low_alphas + fraction * (high_alphas - low_alphas)
        low_error = high_error
    model = build(low_alphas, low)
    return replace(model, bias_multiplier=_bias_multiplier(dynamics, model, seed))


def _bias_multiplier(dynamics: Dynamics, model: MatchedModel, seed: int) -> float:
    """Return the factor, from 1 to sqrt(2), by which the simulated bias is to be multiplied.

    Shrinkage removes some roots near 1, and part of the bias with them. The closed form measures
    that loss as a ratio. The ratio is noisy, so only its square root is applied.
    """
    ratio = fitted_bias(dynamics) / fitted_bias(dynamics, model.persistence(seed))
    return float(np.sqrt(np.clip(ratio, 1.0, 2.0)))
