"""The recursive wild bootstrap of a regression, for the LM test of Ahlgren and Catani.

Each draw multiplies the residuals of each period by a random sign, which keeps their volatility and
their correlation with each other. Regressors that are lags of the series are rebuilt from those
shocks, as the fitted model would generate them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._input.sample import Sample
from .._regression.design import Design
from .._regression.lag_search import Lag, find_lags, lag_slopes, without_lags
from .._regression.recursion import fit_recursion, propagated
from .._util.arrays import Array, scaled_by_max_abs

_RECURSION_TOLERANCE = 1e-6  # a regressor follows the recursion if it does so but for rounding


@dataclass(frozen=True)
class WildBootstrap:
    """Draws of a fit's shocks and regressors.

    The regressors that respond to past shocks are read from a state, which follows the recursion of
    recursion.py. Any other regressor is held fixed.
    """

    errors: Array  # (n, p)
    design: Design
    # The transition (m, m) and the impact (p, m) of the state, and the position in the state of
    # each of the first regressors. It is None if all regressors are held fixed.
    recursion: tuple[Array, Array, list[int]] | None = None

    @classmethod
    def of(cls, errors: Array, design: Design, sample: Sample) -> "WildBootstrap":
        """Return the bootstrap of a fit, which is recursive if shared regressors include lags.

        The regressors are their own state if they follow from those of the period before and its
        errors, as in a VAR. A seasonal or rounded lag does not, and needs the state of `_of_lags`.
        """
        if not design.is_shared or not sample.filtered:
            return cls(errors, design)
        regressors = scaled_by_max_abs(design.regressors)
        outcome = sample.outcome / np.abs(errors).max(axis=0)
        errors = scaled_by_max_abs(errors)
        present = np.ones(len(errors), dtype=bool)
        transition, impact = fit_recursion(regressors, errors, present, _RECURSION_TOLERANCE**2)
        lags = find_lags(outcome, regressors) if sample.lagged_regressors else []
        if not all(transition[:, x.regressor].any() for x in lags):
            return cls._of_lags(errors, outcome, regressors, lags)
        if np.abs(impact).max() < _RECURSION_TOLERANCE:
            return cls(errors, design)
        return cls(errors, Design(regressors), (transition, impact, list(range(len(transition)))))

    @classmethod
    def _of_lags(
        cls, errors: Array, outcome: Array, regressors: Array, lags: list[Lag]
    ) -> "WildBootstrap":
        """Return the bootstrap whose state is the lagged levels, and then all series by lag."""
        p = errors.shape[1]
        size = p * (1 + max(x.lag for x in lags))
        positions = [x.lag * p + x.series for x in lags]
        values = np.column_stack([x.values for x in lags])
        fixed = without_lags(regressors, lags)
        # A new outcome is added to the level and becomes the first lag. The other lags move on.
        impact = np.eye(p, size) + np.eye(p, size, k=p)
        transition = np.vstack([np.eye(p, size), np.eye(size - p, size, k=2 * p)])
        transition[positions] += lag_slopes(outcome - errors, values, fixed) @ impact
        return cls(errors, Design(np.hstack([values, fixed])), (transition, impact, positions))

    def draws(self, statistic: Callable[[Array, Design], float], signs: Array) -> Array:
        """Return the statistic of the bootstrap sample of each row of random signs (draws, n)."""
        shocks = self.errors * signs[:, :, None]
        designs = [self.design] * len(signs)
        if self.recursion:
            transition, impact, positions = self.recursion
            changes = propagated((shocks - self.errors) @ impact, transition)
            regressors = np.tile(self.design.regressors, (len(signs), 1, 1))
            regressors[..., : len(positions)] += changes[..., positions]
            designs = list(map(Design, regressors))
        draws = zip(shocks, designs, strict=True)
        return np.array([statistic(x.without_constant().residuals(e), x) for e, x in draws])
