"""The mean that fitting an autoregression gives to the sums' z, in closed form.

`constants.py closed_forms` fits the constants to correct VARs, and shows the error.
"""

import numpy as np

from .._kernels.regression.design import Dynamics
from .._util.typing import Array

_PERSISTENCE_SLOPE = 2.3
_LEVERAGE_SLOPE = 3.0
_POWERS = 10  # as many as the default lags
_FIRST_LAG_SHARE = 0.75
_CLOSED_FORM_LIMIT = 0.6  # up to here its error stays below about 0.2


def persistence(roots: Array, order: int) -> float:
    """The root mean square of the transition's traces, over ten powers beyond the order."""
    roots = roots / np.maximum(np.abs(roots), 1.0)
    traces = np.real(roots ** (max(order, 1) + np.arange(1, _POWERS + 1))[:, None]).sum(axis=1)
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
