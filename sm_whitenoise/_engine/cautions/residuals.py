"""Remarks on a table that may hold the residuals of a fit which was not passed."""

import numpy as np
from scipy import special

from ..._input import Sample
from ..._kernels.arrays.sizes import LONG_ROWS
from ..._kernels.features.outliers import clipped_scores
from ..._kernels.features.removed import is_centred
from ..._util.levels import CLEAR
from ..._util.remarks import NOTHING, Remarks, doubt, note


def if_residuals(sample: Sample, lags: list[int], rejected: bool) -> Remarks:
    """The sign is that every column has mean 0."""
    if sample.model or sample.lag_parameters or not is_centred(sample.outcome):
        return NOTHING
    if not rejected and sample.taken_out:
        return NOTHING
    if not rejected:
        return note(
            "Every series has mean 0, as residuals do. If these are residuals, pass the fit itself "
            "and not fit.resid: a test that does not know the model misses more of its faults."
        )
    if _is_clearly_positive(sample, lags):
        return NOTHING
    known = "else" if sample.taken_out else "but a mean"
    return doubt(
        "Every series has mean 0, as residuals do, and estimation alone can make those look "
        f"autocorrelated. If anything {known} was taken out, pass the fit itself (a PCA is one), "
        "or the raw data with the regressors as exog. If not, the rejection stands."
    )


def _is_clearly_positive(sample: Sample, lags: list[int]) -> bool:
    """Whether the own autocorrelations are, which estimation does not cause."""
    values = clipped_scores(sample.values[-LONG_ROWS:])
    for lag in lags:
        terms = np.einsum("tj,tj->t", values[lag:], values[:-lag])
        if terms.sum() > -special.ndtri(CLEAR / 2) * np.linalg.norm(terms):
            return True
    return False
