"""Test whether a multivariate series, or the residuals of a fitted model, are white noise.

`adaptive_test` is the general-purpose test. `diagnose` shows at which lags and in which series
the dependence lies, and `explain` looks for its cause. `posterior_test` is the test of a Bayesian
model, and `lead_lag_test` asks whether one group of series leads another. `simulate` generates data
and runs Monte Carlo studies, and `theory` gives the asymptotic power.
"""

from . import simulate, theory
from ._adaptive.adaptive import adaptive_test
from ._classical.lag_table import lag_table
from ._classical.lm import lm_test
from ._classical.portmanteau import portmanteau_test
from ._diagnose.compare import compare
from ._diagnose.diagnose import diagnose
from ._diagnose.diagnosis import Diagnosis, plot_correlogram, plot_lead_lag, plot_spectrum
from ._diagnose.order_selection import OrderSelection
from ._diagnose.predictability import Predictability, predictability
from ._diagnose.rolling import plot_rolling, rolling
from ._diagnose.select_order import select_order
from ._explain.explain import explain
from ._explain.explanation import Explanation
from ._lead_lag.lead_lag import lead_lag_test
from ._posterior.posterior import posterior_test
from ._report.result import WhiteNoiseTestResults
from ._report.storage import _restore  # noqa: F401 (pickles refer to it by this path)
from ._report.summary import Summary
from ._spatial_sign.spatial_sign import spatial_sign_test
from ._stability.result import StabilityTestResults
from ._stability.stability import stability_test
from ._sum_max.fisher import fisher_test
from ._sum_max.maxima import max_test
from ._sum_max.sums import sum_test
from ._util.limits import limits
from ._util.messages import WhiteNoiseWarning
from ._volatility.volatility import volatility_test

__version__ = "0.5.0"
__all__ = [
    "Diagnosis",
    "Explanation",
    "OrderSelection",
    "Predictability",
    "StabilityTestResults",
    "Summary",
    "WhiteNoiseTestResults",
    "WhiteNoiseWarning",
    "adaptive_test",
    "compare",
    "diagnose",
    "explain",
    "fisher_test",
    "lag_table",
    "lead_lag_test",
    "limits",
    "lm_test",
    "max_test",
    "plot_correlogram",
    "plot_lead_lag",
    "plot_rolling",
    "plot_spectrum",
    "portmanteau_test",
    "posterior_test",
    "predictability",
    "rolling",
    "select_order",
    "simulate",
    "spatial_sign_test",
    "stability_test",
    "sum_test",
    "theory",
    "volatility_test",
]
