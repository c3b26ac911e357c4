"""Is this multivariate series, or this model's residual, white noise?"""

from . import simulate, theory
from ._hypotests.adaptive import adaptive_test
from ._hypotests.fisher import fisher_test
from ._hypotests.lm import lm_test
from ._hypotests.maxima import max_test
from ._hypotests.portmanteau import portmanteau_test
from ._hypotests.spatial_sign import spatial_sign_test
from ._hypotests.sums import sum_test
from ._results.diagnosis import Diagnosis
from ._results.plots import plot_correlogram, plot_lead_lag
from ._results.result import WhiteNoiseTestResults
from ._results.storage import _restore  # noqa: F401 (pickles name it here)
from ._results.summary import Summary
from ._util.limits import limits
from ._util.warnings import WhiteNoiseWarning
from ._workflows.compare import compare
from ._workflows.diagnose import diagnose

__version__ = "0.1.0"

__all__ = [
    "Diagnosis",
    "Summary",
    "WhiteNoiseTestResults",
    "WhiteNoiseWarning",
    "adaptive_test",
    "compare",
    "diagnose",
    "fisher_test",
    "limits",
    "lm_test",
    "max_test",
    "plot_correlogram",
    "plot_lead_lag",
    "portmanteau_test",
    "simulate",
    "spatial_sign_test",
    "sum_test",
    "theory",
]
