"""The lags of the series that a model holds among its regressors, and a fitted VAR or VECM."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._util.arrays import Array
from .._util.parallel import cached_property

# Estimates of a unit root reach about 1 + UNIT_ROOT_MARGIN / n, so simulated models may have such
# roots. A smaller value would lose the bias of the estimates. A larger one would let paths explode.
UNIT_ROOT_MARGIN = 3.0
# If the regressors and the next lag leave more than this share of the lagged residuals' variance, a
# score test adds those residuals instead of the next lag, and the model counts as holding no lags.
MAX_UNSPANNED_SHARE = 0.1


@dataclass(frozen=True)
class HeldLags:
    """Which lags of p series are regressors already, so that a score test must add other lags."""

    # (2, longest lag): for lags 1, 2, ..., the share of the coefficients that the model estimates.
    # Row 0 counts all p^2 pairs of series, and row 1 only the p own lags. A VAR has 1 throughout.
    shares: Array = field(default_factory=lambda: np.zeros((2, 0)))
    # (..., n, p): the series at lag `order` + 1 less the series at lag `order`, and 0 where either
    # is unknown. Net of the regressors, this is the first lag that the model omits.
    next_lag: Array | None = None
    exogenous: Array | None = None  # (n, columns): the regressors that are not lags
    feedback: bool = False  # whether some of those respond to past errors all the same

    @classmethod
    def of_var(cls, states: Array, order: int, p: int, exogenous: Array) -> "HeldLags":
        """Return the lags of a VAR, whose `states` (..., n, columns) begin with lags 1 to order."""
        if not order:
            return NO_LAGS
        longest = states[..., (order - 1) * p : order * p]
        next_lag = -np.diff(longest, axis=-2, prepend=longest[..., :1, :])
        next_lag[np.isnan(next_lag)] = 0.0
        return cls(np.ones((2, order)), next_lag, exogenous)

    @cached_property
    def order(self) -> int:
        """Return the largest L such that most equations hold each of their own lags 1 to L."""
        return int(np.argmin(np.append(self.shares[1] > 0.5, False)))

    @property
    def var_order(self) -> int:
        """Return the order if the model holds all pairs of series at those lags, and else 0."""
        return self.order if self.shares.size and self.shares.min() == 1 else 0

    def is_beyond(self, lags: Array | int) -> Array:
        """Return whether the order is positive, and each of the `lags` exceeds it."""
        return (np.asarray(lags) > self.order) & (self.order > 0)

    def __getitem__(self, index: int | slice | Array) -> "HeldLags":
        """Return the lags of one sample of a batch, or of some periods of a sample."""
        if self.next_lag is None or self.exogenous is None:
            return self
        exogenous = self.exogenous if self.next_lag.ndim > 2 else self.exogenous[index]
        return replace(self, next_lag=self.next_lag[index], exogenous=exogenous)

    def select_series(self, kept: Array) -> "HeldLags":
        return self if self.next_lag is None else replace(self, next_lag=self.next_lag[..., kept])


NO_LAGS = HeldLags()


@dataclass(frozen=True)
class Dynamics:
    """A fitted VAR or VECM, with what is needed to simulate it. Empty periods are left out."""

    target: Array  # (n, p): the dependent variables, which are differences in a VECM
    states: Array  # (n, order * p + rank): the lags of `target`, then the error-correction terms
    fixed: Array  # (n, k): the deterministic terms and exogenous regressors
    order: int  # the number of lags of `target`
    cointegration: Array  # (p, rank): the cointegrating vectors, of which a VAR has none
    # The eigenvalues of the companion matrix, without the unit roots that a VECM imposes. They are
    # complex, and lie inside the unit circle if the model is stable.
    roots: Array

    @classmethod
    def of_var(cls, target: Array, lags: Array, fixed: Array, coefficients: Array) -> "Dynamics":
        """Return the dynamics of a VAR with these lag matrices (order, p, p)."""
        order, p, _ = coefficients.shape
        roots = companion_eigenvalues(coefficients)
        return cls(target, lags, fixed, order, np.empty((p, 0)), roots)


def companion_eigenvalues(coefficients: Array) -> Array:
    """Return the eigenvalues of the companion matrix of lag matrices (order, p, p).

    If the order is 0, the result is a single 0.
    """
    order, p, _ = coefficients.shape
    companion = np.eye(order * p, k=-p)
    companion[:p] = coefficients.swapaxes(0, 1).reshape(p, -1)[: len(companion)]
    return np.linalg.eigvals(companion) if order else np.zeros(1)
