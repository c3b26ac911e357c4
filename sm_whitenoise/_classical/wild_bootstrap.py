"""The recursive wild bootstrap of a regression, for the LM test of Ahlgren and Catani.

Each draw multiplies the residuals of each period by a random sign, which keeps their volatility and
their correlation with each other. Regressors that are lags of the series are rebuilt from those
shocks, as the fitted model would generate them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._input.sample import Sample
from .._regression.design import Design
from .._util.arrays import Array, scaled_by_max_abs

_RECURSION_TOLERANCE = 1e-6  # a regressor follows the recursion if it does so but for rounding


@dataclass(frozen=True)
class WildBootstrap:
    """Draws of a fit's shocks, and of the regressors x_t = x_(t-1) F + e_(t-1) G + fixed terms.

    The row x_t holds the k regressors of period t, and e_t its p residuals. The fixed terms are the
    same in every draw. F and G come from a regression of each regressor on the previous period's
    regressors and residuals. That regression fits exactly for a lag of a dependent variable. A
    regressor that it does not fit exactly is held fixed.
    """

    sample: Sample  # if F is given, each residual and regressor is scaled to a maximum size of 1
    transition: Array | None  # F (k, k), or None if all regressors are held fixed
    impact: Array | None  # G (p, k)

    @classmethod
    def of(cls, sample: Sample) -> "WildBootstrap":
        """Return the bootstrap of a sample, recursive only if shared regressors include lags."""
        design = sample.original_design or sample.design
        sample = replace(sample, design=design, original_design=None)
        if design is None:
            centred = sample.values - sample.values.mean(axis=0)
            return cls(replace(sample, values=centred), None, None)
        if not design.is_shared or not sample.filtered:
            return cls(sample, None, None)
        regressors, errors = scaled_by_max_abs(design.regressors), scaled_by_max_abs(sample.values)
        (n, k), later = regressors.shape, regressors[1:]
        earlier = np.column_stack([regressors, errors, np.ones(n)])[:-1]
        slopes = np.linalg.lstsq(earlier, later, rcond=1e-10)[0]
        misfit = np.linalg.norm(later - earlier @ slopes, axis=0)
        slopes *= misfit <= _RECURSION_TOLERANCE * np.linalg.norm(
            later - later.mean(axis=0), axis=0
        )
        if np.abs(slopes[k:-1]).max() < _RECURSION_TOLERANCE:
            return cls(sample, None, None)
        return cls(
            replace(sample, values=errors, design=Design(regressors)), slopes[:k], slopes[k:-1]
        )

    def draws(self, statistic: Callable[[Sample], float], signs: Array) -> Array:
        """Return the statistic of the bootstrap sample of each row of random signs (draws, n)."""
        sample, shocks = self.sample, self.sample.values * signs[:, :, None]
        if self.transition is None or self.impact is None or sample.design is None:
            return np.array([statistic(_refitted(sample, each, sample.design)) for each in shocks])
        # The recursion is linear, so the change in the regressors follows from that in the shocks.
        impulses = (shocks - sample.values) @ self.impact
        changes = np.zeros(impulses.shape)
        for t in range(1, changes.shape[1]):
            changes[:, t] = changes[:, t - 1] @ self.transition + impulses[:, t - 1]
        designs = map(Design, sample.design.regressors + changes)
        return np.array(
            [
                statistic(_refitted(sample, each, design))
                for each, design in zip(shocks, designs, strict=True)
            ]
        )


def _refitted(sample: Sample, shocks: Array, design: Design | None) -> Sample:
    """Return the sample with the least-squares residuals of the (n, p) shocks on the design."""
    if design is not None:
        shocks = design.without_constant().residuals(shocks)
    return replace(sample, values=shocks, design=design)
