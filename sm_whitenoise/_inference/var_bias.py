"""The mean that fitting an autoregression gives to the sums' z, in closed form.

`constants.py closed_forms` fits the constants to correct VARs, and shows the error.

Simulate autoregressions whose fit looks like the user's fit.

Estimated coefficients are biased and noisy, so a plain bootstrap recovers about half
of what fitting does to a test. Instead, each lag matrix A is replaced by
alpha I + shrink (A - tr(A) I / p). The alphas and the shrinkage are set so that fits to
the simulated data have the user's traces and mean squared canonical correlation.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .._regression.design import (
    LEAST_RETAINED,
    ROOT_SLACK,
    Design,
    Dynamics,
    older_rows,
    orthonormal,
    projected_out,
)
from .._regression.robust import Signs
from .._util.arrays import DEFAULT_LAGS, LONG_ROWS, Array, squared_lengths

_PERSISTENCE_SLOPE = 2.3
_LEVERAGE_SLOPE = 3.0
_FIRST_LAG_SHARE = 0.75
_CLOSED_FORM_LIMIT = 0.6  # up to here its error stays below about 0.2
_BURN_IN = 50  # a root of 0.9 forgets its start to within 1%
_MOST_PATHS = 16  # for each trial: more match better, and take longer
_GRID_STEPS = 5  # of the shrinkage, from 0 to 1


def persistence(roots: Array, order: int) -> float:
    """The root mean square of the transition's traces, over ten powers beyond the order."""
    roots = roots / np.maximum(np.abs(roots), 1.0)
    traces = np.real(roots ** (max(order, 1) + np.arange(1, DEFAULT_LAGS + 1))[:, None]).sum(axis=1)
    return float(np.sqrt(np.mean(traces**2)))


def fitted_bias(dynamics: Dynamics, persistent: float | None = None) -> float:
    """About the mean of the score sum's z. That of lag h alone falls as 1 / h.

    The estimates' bias is a multiple of the traces of the transition's powers, and it shows in
    every lag. Many regressors add a term of their own.
    """
    n, p = dynamics.target.shape
    count = dynamics.states.shape[1]
    if persistent is None:
        persistent = persistence(dynamics.roots, dynamics.order)
    of_roots = _PERSISTENCE_SLOPE * np.sqrt(count * p) * persistent / n
    return float(of_roots + _LEVERAGE_SLOPE * (count / n) ** 2)


def needs_simulation(dynamics: Dynamics) -> bool:
    return fitted_bias(dynamics) > _CLOSED_FORM_LIMIT


def bias_shares(weights: Array) -> Array:
    """The share of `fitted_bias` in each row of lag weights."""
    shares = _FIRST_LAG_SHARE / np.arange(1, weights.shape[1] + 1)
    return weights @ shares / np.linalg.norm(weights, axis=1)


@dataclass(frozen=True)
class MatchedModel:
    """A recursion in coordinates where the shocks are uncorrelated."""

    coefficients: Array  # target = states @ coefficients + forcing + shock
    carry: Array  # next states = states @ carry + target @ entry
    entry: Array
    order: int
    forcing: Array
    radii: Array  # the length of each shock, which keeps the user's tails and volatility
    fixed: Array  # an orthonormal basis
    mixing: Array  # back to the user's correlation between series
    shortfall: float = 1.0  # the bias of the user's fit over that of the fits to this model

    def _paths(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """States and shocks, each of shape (size, n, columns)."""
        n, p = self.forcing.shape
        shocks = rng.standard_normal((_BURN_IN + n, size, p))
        radii = np.concatenate([np.full(_BURN_IN, np.median(self.radii)), self.radii])
        shocks *= (radii[:, None] / np.sqrt(squared_lengths(shocks)))[:, :, None]
        transition = self.carry + self.coefficients @ self.entry
        states = np.zeros((_BURN_IN + n, size, len(transition)))
        states[1:] = (shocks[:-1].reshape(-1, p) @ self.entry).reshape(states[1:].shape)
        states[_BURN_IN + 1 :] += (self.forcing[:-1] @ self.entry)[:, None]
        for last, state in pairwise(states):
            state += last.dot(transition)
        return states[_BURN_IN:].swapaxes(0, 1).copy(), shocks[_BURN_IN:].swapaxes(0, 1).copy()

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Array, Design]:
        """A batch of shocks, and the regressors that a fit to each simulated series would use."""
        states, shocks = self._paths(rng, size)
        older = older_rows(states, self.order, len(self.mixing))
        fixed = np.broadcast_to(self.fixed, (size, *self.fixed.shape))
        regressors = np.concatenate([fixed, states], axis=2)
        older = None if older is None else older @ self.mixing
        return shocks @ self.mixing, Design(regressors, "shared", self.order, older)

    def _trial(self, seed: int) -> tuple[Array, Array]:
        """A few simulated series, and their states. Large ones average out their own noise."""
        size = int(np.clip(LONG_ROWS // self.forcing.size, 2, _MOST_PATHS))
        states, shocks = self._paths(np.random.default_rng([seed, 2**32]), size)
        return states @ self.coefficients + self.forcing + shocks, states

    def fit_moments(self, seed: int) -> Array:
        """The mean of `_fit_moments` over a few simulated series."""
        target, states = self._trial(seed)
        return _fit_moments(target, states, self.fixed, self.order).mean(axis=0)

    def persistence(self, seed: int) -> float:
        """The mean `persistence` of the fits to a few simulated series."""
        target, states = self._trial(seed + 1)
        estimates = _solve(*(projected_out(x, self.fixed) for x in (states, target)))
        roots = np.linalg.eigvals(self.carry + estimates @ self.entry)
        return float(np.mean([persistence(each, self.order) for each in roots]))

    def stable(self) -> "MatchedModel":
        """The same model with its roots held to within 3 / n of the unit circle."""
        p = self.coefficients.shape[1]
        transition = self.carry + self.coefficients @ self.entry
        # Noise scatters roots about 1, and a strict limit would pull all of them in.
        radius = np.abs(np.linalg.eigvals(transition)).max() / (1 + ROOT_SLACK / len(self.radii))
        if radius <= 1:
            return self
        if len(transition) > self.order * p:  # error correction: damp the whole step
            return replace(self, carry=self.carry / radius, entry=self.entry / radius)
        powers = np.repeat(np.arange(1, self.order + 1), p)[:, None]
        return replace(self, coefficients=self.coefficients / radius**powers)


def _solve(regressors: Array, target: Array) -> Array:
    across = regressors.swapaxes(-1, -2)
    moments = across @ regressors
    index = np.arange(moments.shape[-1])
    moments[..., index, index] *= 1 + 1e-12
    moments[..., index, index] += 1e-200
    return np.linalg.solve(moments, across @ target)


def _traces(coefficients: Array, order: int) -> Array:
    p = coefficients.shape[-1]
    blocks = coefficients[..., : order * p, :].reshape(*coefficients.shape[:-2], order, p, p)
    return np.trace(blocks, axis1=-2, axis2=-1) / p


def _fit_moments(target: Array, states: Array, fixed: Array, order: int) -> Array:
    """The mean diagonal of each lag matrix, then the mean squared canonical correlation."""
    target, states = (projected_out(x, fixed) for x in (target, states))
    coefficients = _solve(states, target)
    explained = _traces(_solve(target, states @ coefficients), 1)
    return np.concatenate([_traces(coefficients, order), explained], axis=-1)


def _coordinates(signs: Signs) -> tuple[Array, Array]:
    """Axes and spreads of the shocks, free of the order and the units of the series."""
    u = signs.values
    p, rows = u.shape[1], signs.retained.sum()
    size, axes = np.linalg.eigh(u.T @ u)
    if p < len(u) - signs.basis.shape[2]:
        nonzero = size > 1e-10 * size[-1]
        size, axes = size[nonzero], axes[:, nonzero]
    axes = axes * np.where(np.cos(np.arange(len(u))) @ u @ axes < 0, -1.0, 1.0)
    size = size / size.mean()
    # Sampling spreads the eigenvalues, and would do so again in every simulation.
    excess = size.var()
    true = max(excess - (len(size) - 1) / rows, 0.0)
    return axes, np.sqrt(1 + (size - 1) * np.sqrt(true / max(excess, 1e-12)))


def _radii(shocks: Array, retained: Array) -> Array:
    radii = np.linalg.norm(shocks, axis=1) / np.sqrt(np.maximum(retained, LEAST_RETAINED))
    return np.maximum(radii, 1e-6 * radii.mean())


def _estimated(dynamics: Dynamics, signs: Signs) -> tuple[MatchedModel, Array, Array]:
    """The robustly estimated model, target and states, in the new coordinates."""
    n, original = dynamics.target.shape
    axes, spread = _coordinates(signs)
    p, order, rank = len(spread), dynamics.order, dynamics.cointegration.shape[1]
    rotate = axes / spread / signs.scale[:, None]
    lags, corrections = np.split(dynamics.states, [order * original], axis=1)
    loadings = (spread[:, None] * axes.T * signs.scale) @ dynamics.cointegration
    units = np.abs(loadings).max(axis=0, initial=1e-300)
    target = dynamics.target @ rotate
    lags = (lags.reshape(n, order, original) @ rotate).reshape(n, order * p)
    states = np.hstack([lags, corrections / units])
    fixed = orthonormal(np.column_stack([np.ones(n), dynamics.fixed]))
    states, target = states - states.mean(axis=0), target - target.mean(axis=0)
    regressors = np.hstack([states, fixed])
    root = np.sqrt(signs.weights)[:, None]
    estimate = _solve(regressors * root, target * root)
    coefficients, on_fixed = np.split(estimate, [states.shape[1]])
    radii = _radii(target - regressors @ estimate, signs.retained[:, 0])
    # Trends are fitted away again, so only the exogenous series need to drive the model.
    trends = orthonormal(np.vander(np.linspace(-1, 1, n), 3))
    forcing = projected_out(fixed @ on_fixed, trends)
    carry = np.zeros((order * p + rank, order * p + rank))
    carry[: order * p, : order * p] = np.eye(order * p, k=p)
    carry[order * p :, order * p :] = np.eye(rank)
    entry = np.hstack([np.eye(p, order * p), loadings / units])
    model = MatchedModel(
        coefficients, carry, entry, order, forcing, radii, fixed, spread[:, None] * axes.T
    )
    return model, target, states


def matched_model(dynamics: Dynamics, signs: Signs, seed: int) -> MatchedModel:
    """Find the model whose simulated fits resemble the user's."""
    estimated, target, states = _estimated(dynamics, signs)
    order, p = estimated.order, estimated.coefficients.shape[1]
    if not order:
        return estimated.stable()
    fixed, weights = estimated.fixed, signs.weights[:, None]
    goal = _fit_moments(target, states, fixed, order)
    leverage = 1 - signs.retained[:, 0]
    identity = np.tile(np.eye(p), (order, 1))
    lags, corrections = np.split(estimated.coefficients, [order * p])
    alphas = _traces(lags, order)
    rest = lags - np.repeat(alphas, p)[:, None] * identity

    def build(alphas: Array, squared_shrinkage: float) -> MatchedModel:
        shrink = np.sqrt(squared_shrinkage)
        mixed = np.repeat(alphas, p)[:, None] * identity + shrink * rest
        model = replace(estimated, coefficients=np.vstack([mixed, corrections])).stable()
        # The shrunk model's residuals show the size of each shock better than the fit's.
        shocks = target - states @ model.coefficients
        shocks -= fixed @ np.linalg.solve(fixed.T @ (weights * fixed), (weights * fixed).T @ shocks)
        return replace(model, radii=_radii(shocks, 1 - shrink * (2 - shrink) * leverage))

    def settle(alphas: Array, squared_shrinkage: float, steps: int) -> tuple[Array, float]:
        """Match the traces, and return the error left in the canonical correlations."""
        for _ in range(steps):
            error = goal - build(alphas, squared_shrinkage).fit_moments(seed)
            alphas = alphas + error[:-1]
        return alphas, float(error[-1])

    # The canonical correlations grow with the shrinkage: walk up to the crossing.
    low, (low_alphas, low_error) = 0.0, settle(alphas, 0.0, 4)
    for high in np.linspace(0, 1, _GRID_STEPS + 1)[1:] ** 2:
        if low_error <= 0 or p == 1:
            break
        high_alphas, high_error = settle(low_alphas, high, 2)
        part = low_error / (low_error - high_error) if high_error < 0 else 1.0
        low, low_alphas = (
            low + part * (high - low),
            low_alphas + part * (high_alphas - low_alphas),
        )
        low_error = high_error
    model = build(low_alphas, low)
    return replace(model, shortfall=_shortfall(dynamics, model, seed))


def _shortfall(dynamics: Dynamics, model: MatchedModel, seed: int) -> float:
    """Shrinking loses some of the roots near 1. The closed form tells how much bias went too.

    Its ratio is noisy, so it meets the simulation half-way: the result is their geometric mean.
    """
    ratio = fitted_bias(dynamics) / fitted_bias(dynamics, model.persistence(seed))
    return float(np.sqrt(np.clip(ratio, 1.0, 2.0)))
