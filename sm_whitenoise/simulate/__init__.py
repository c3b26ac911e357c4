"""Generate data, and run Monte Carlo studies of the size and power of tests.

`noise` draws white noise (_noise.py). `varma` and the ``paper_`` functions give dependent series
and the simulation designs of Zhao, Chen and Wang (_models.py). `study` and `pvalues` run tests on
simulated data (_study.py), and `plot_power` plots the rejection rates (_curves.py).
"""

from ._curves import plot_power
from ._models import paper_coefficients, paper_covariance, paper_series, varma
from ._noise import noise
from ._study import pvalues, study

__all__ = [
    "noise",
    "paper_coefficients",
    "paper_covariance",
    "paper_series",
    "plot_power",
    "pvalues",
    "study",
    "varma",
]
