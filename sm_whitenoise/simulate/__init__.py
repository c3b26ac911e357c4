"""Data generators and Monte Carlo studies of size and power."""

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
