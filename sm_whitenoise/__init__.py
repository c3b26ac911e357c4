"""Is this multivariate series, or this model's residual, white noise?"""

from . import simulate, theory
from ._diagnose import diagnose
from ._diagnosis import Diagnosis
from ._families.adaptive import adaptive_test
from ._families.compare import compare
from ._families.fisher import fisher_test
from ._families.lm import lm_test
from ._families.maxima import max_test
from ._families.portmanteau import portmanteau_test
from ._families.spatial_sign import spatial_sign_test
from ._families.sums import sum_test
from ._plots import plot_correlogram, plot_lead_lag
from ._report import Summary
from ._results import WhiteNoiseTestResults
from ._warnings import WhiteNoiseWarning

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
