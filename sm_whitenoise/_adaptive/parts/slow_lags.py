"""The slow lags, which detect weak autocorrelation that lasts for many periods."""

import numpy as np
from scipy import special

from ..._inference import distributions
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..._report.result import NO_PATTERN, SLOW_MOMENTUM, SLOW_REVERSION, Pattern
from ..._util.arrays import Array
from ..score_model import ScoreModel
from ..scores import pooled_terms, standardised_sums
from .part import ScorePart

# The memories M that are tried. Lag h has the weight (1 - 1 / M)^h. The neighbours differ by a
# factor of about 3, at which their statistics still have a correlation of 0.85.
_MEMORIES = (3, 10, 30, 100)
_MEMORIES_PER_SAMPLE = 8  # No memory exceeds n over this number, or the bias would dominate.
# After an autoregression of each series alone, a partial autocorrelation has the bias -1 / n at odd
# lags and up to -2 / n at even ones. On average it is about this multiple of -1 / n.
_PARTIAL_BIAS = 1.3


class SlowLags(ScorePart):
    """The covariance of each series with a geometric sum of its own past, pooled over the series.

    It is the score test of ARMA(1, 1) errors with a given autoregressive root, and a relative of
    the variance ratio test. The first principal component is also tested alone.
    """

    name = "slow lags"
    weight = least_squares_weight = 0.25
    own = any_lag = True
    # Under skewness, a slow change in volatility moves the median, which a robust score would find.
    robust = tests_seasons = simulated = False

    @property
    def memories(self) -> Array:
        return np.unique(np.clip(self.cache.sample.nobs / _MEMORIES_PER_SAMPLE, 1, _MEMORIES))

    def statistics(self, model: ScoreModel) -> Scores:
        """Return z (1 or 2, memories) for all the series, and then for their first component.

        The component is left out after a dynamic model, where its bias is not known well enough.
        """
        is_dynamic = self.cache.sample.lag_parameters or self.held.feedback
        has_component = model.errors.shape[1] > 1 and not is_dynamic
        models = [model, model.first_component] if has_component else [model]
        return Scores(np.array([self._z(each) for each in models]))

    def _z(self, model: ScoreModel) -> Array:
        sample = self.cache.sample
        n = sample.nobs
        p = 1 / np.sum(model.variance_shares**2)  # the effective number of series
        roots = 1 - 1 / self.memories
        terms, squares, unexplained = pooled_terms(model, (model.smoothed(x)[None] for x in roots))
        bias = np.array([model.induced_mean(self.held.order + 1, root) for root in roots])
        kept = np.ones(len(roots))  # the share of that bias which the lagged regressors leave
        if sample.lag_parameters or self.held.feedback:
            kept = np.sqrt(unexplained)
        if self.held.order and sample.dynamics:  # Cointegration reverses the sign of the bias.
            kept *= 1 - sample.dynamics.cointegration.shape[1] / len(sample.names)
        bias *= kept
        if self.held.order and not model.regression.is_shared:
            missing = _PARTIAL_BIAS - model.backward_covariance
            bias -= kept * missing * self.memories * (1 - self.memories / n)
            kept /= _PARTIAL_BIAS
        elif self.held.order:
            kept *= model.backward_covariance
        # The regressors also make the terms negatively correlated, which lowers the variance.
        z = standardised_sums(model, terms, squares, bias) * np.sqrt(1 + 2 * np.abs(bias) / n)
        # The numerator of a t ratio is correlated with its denominator, as in the Dickey-Fuller
        # test. That bias falls with the effective number of series.
        z += roots / np.sqrt(n * p * (1 - roots**2))
        # What lagged regressors put in place of the bias that they absorb is unknown. It is treated
        # as additional variance, in units of the bias that a constant gives z.
        return z / np.hypot(1, (1 - kept) * np.sqrt(p / n * (1 + roots) / (1 - roots)))

    def pvalues(self, scores: Scores) -> PValues:
        """Return the Cauchy combination of the two-sided p-values of all the z."""
        pvalue = distributions.cauchy_rule(2 * special.ndtr(-np.abs(scores.z.ravel())))
        in_component, best = np.unravel_index(np.abs(scores.z).argmax(), scores.z.shape)
        name = SLOW_MOMENTUM if scores.z[in_component, best] > 0 else SLOW_REVERSION
        text = f"{name}, over about {self.memories[best]:.0f} periods"
        text += ", in the first principal component" * int(in_component)
        # The shortest memory also responds to an ordinary lag, so it is not called slow.
        pattern = Pattern(name, text) if best else NO_PATTERN
        return PValues(np.array([pvalue]), {}, first_lag=self.tested.all[-1], pattern=pattern)
