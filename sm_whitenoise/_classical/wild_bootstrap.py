"""The recursive wild bootstrap of a regression, for the LM test of Ahlgren and Catani.

Each draw multiplies the residuals of each period by a random sign, which keeps their volatility and
their correlation with each other. Regressors that are lags of the series are rebuilt from those
shocks, as the fitted model would generate them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._regression.design import Design
from .._regression.recursion import fit_recursion, propagated
from .._util.arrays import Array, scaled_by_max_abs

_RECURSION_TOLERANCE = 1e-6  # a regressor follows the recursion if it does so but for rounding


@dataclass(frozen=True)
class WildBootstrap:
    """Draws of a fit's shocks and regressors.

    Each regressor is regressed on the previous period's k regressors and p residuals. That
    regression fits exactly for a lag of a dependent variable, which is then rebuilt in each draw.
    Any other regressor is held fixed.
    """

    errors: Array  # (n, p)
    design: Design
    # The transition (k, k) and the impact (p, k) from `fit_recursion`, or None if all regressors
    # are held fixed.
    recursion: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, errors: Array, design: Design, is_dynamic: bool) -> "WildBootstrap":
        """Return the bootstrap of a fit, which is recursive if shared regressors include lags."""
        if not design.is_shared or not is_dynamic:
            return cls(errors, design)
        regressors = scaled_by_max_abs(design.regressors)
        errors = scaled_by_max_abs(errors)
        present = np.ones(len(errors), dtype=bool)
        transition, impact = fit_recursion(regressors, errors, present, _RECURSION_TOLERANCE**2)
        if np.abs(impact).max() < _RECURSION_TOLERANCE:
            return cls(errors, design)
        return cls(errors, Design(regressors), (transition, impact))

    def draws(self, statistic: Callable[[Array, Design], float], signs: Array) -> Array:
        """Return the statistic of the bootstrap sample of each row of random signs (draws, n)."""
        shocks = self.errors * signs[:, :, None]
        designs = [self.design] * len(signs)
        if self.recursion:
            transition, impact = self.recursion
            changes = propagated((shocks - self.errors) @ impact, transition)
            designs = [Design(self.design.regressors + change) for change in changes]
        draws = zip(shocks, designs, strict=True)
        return np.array([statistic(x.without_constant().residuals(e), x) for e, x in draws])
