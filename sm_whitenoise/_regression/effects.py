"""The regressions of a panel's entities on dummies for groups of periods, such as years.

Subtracting the mean of each group of m periods gives every series an autocorrelation of about
-1 / m at the first lags. Unlike the bias from a constant, that does not vanish in a long sample.
So its square matters to the statistics that sum the squares of all the cross-correlations.
"""

import numpy as np

from .._util.arrays import Array, squared_norm_of_product
from .design import SeparateDesign
from .regression import Regression, SeparateRegressions


class EffectsRegressions(SeparateRegressions):
    """A regression for each entity, on regressors that include dummies for groups of periods."""

    def dynamic_bias(self, residuals: Array, lags: Array) -> Array | float:
        """Add the bias from the induced autocorrelation, for each lag.

        Let T be the sum of the series' own autocovariances, and b its null mean. The sum of all
        squared cross-covariances then gains T^2 - (T - b)^2, divided by the effective number of
        series. Half of that belongs to the pairs s < t. The gain is never negative, because lagged
        outcomes among the regressors can absorb b.
        """
        retained = self.retained_variance.sum()
        total = float(np.vdot(residuals, residuals))
        sums = np.array([np.vdot(residuals[h:], residuals[:-h]) for h in lags], dtype=float)
        means = np.array([self.induced_autocovariance(h).sum() for h in lags]) * total / retained
        # The second term is the bias of the first, which is 1 over the degrees of freedom.
        inverse_series = squared_norm_of_product(residuals, residuals) / total**2
        inverse_series -= residuals.shape[1] / retained
        gains = np.maximum(sums**2 - (sums - means) ** 2, 0.0) * max(inverse_series, 0.0)
        return super().dynamic_bias(residuals, lags) + gains / 2


class EffectsDesign(SeparateDesign):
    """Regressors (n, p, k) of a panel's entities that include dummies for groups of periods."""

    def regression(self, observed: Array, scale: Array) -> Regression:
        return EffectsRegressions(super().regression(observed, scale).basis, len(observed))
