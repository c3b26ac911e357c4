"""Is this multivariate series, or this model's residual, white noise?"""

from . import simulate, theory
from ._hypotests.adaptive import adaptive_test
from ._hypotests.fisher import fisher_test
from ._hypotests.lm import lm_test
from ._hypotests.maxima import max_test
from ._hypotests.portmanteau import portmanteau_test
from ._hypotests.spatial_sign import spatial_sign_test
from ._hypotests.stability import stability_test
from ._hypotests.sums import sum_test
from ._hypotests.volatility import volatility_test
from ._results.diagnosis import Diagnosis
from ._results.explanation import Explanation
from ._results.order import OrderSelection
from ._results.plots import plot_correlogram, plot_lead_lag, plot_rolling
from ._results.result import WhiteNoiseTestResults
from ._results.stability import StabilityTestResults
from ._results.storage import _restore  # noqa: F401 (pickles name it here)
from ._results.summary import Summary
from ._util.limits import limits
from ._util.warnings import WhiteNoiseWarning
from ._workflows.compare import compare
from ._workflows.diagnose import diagnose
from ._workflows.explain import explain
from ._workflows.lag_table import lag_table
from ._workflows.rolling import rolling
from ._workflows.select_order import select_order

__version__ = "0.3.0"

__all__ = [
    "Diagnosis",
    "Explanation",
    "OrderSelection",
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
    "limits",
    "lm_test",
    "max_test",
    "plot_correlogram",
    "plot_lead_lag",
    "plot_rolling",
    "portmanteau_test",
    "rolling",
    "select_order",
    "simulate",
    "spatial_sign_test",
    "stability_test",
    "sum_test",
    "theory",
    "volatility_test",
]
