"""The auxiliary regression of the Lagrange multiplier tests."""

import numpy as np

from .._input import Sample
from .._kernels.columns import unit_peak
from .._kernels.design import orthonormal, projected_out
from .._util.typing import Array
from .classical import whitener_or_error


def auxiliary_fits(sample: Sample, nlags: int, method: str) -> tuple[Array, Array, float]:
    """Residuals without and with the lagged residuals, and the regressors per equation."""
    n, p = sample.values.shape
    peak = np.abs(sample.values).max(axis=0)
    errors, design = unit_peak(sample.values), sample.own_design or sample.design
    if design is None:
        errors = errors - errors.mean(axis=0)
    padded = np.vstack([np.zeros((nlags, p)), errors])
    lagged = np.hstack([padded[nlags - h : -h] for h in range(1, nlags + 1)])
    if design is None or design.layout == "shared":
        basis = orthonormal(np.ones((n, 1)) if design is None else design.regressors)
        return (
            projected_out(errors, basis),
            projected_out(errors, orthonormal(np.hstack([basis, lagged]))),
            basis.shape[1],
        )
    # Equations that differ, or share parameters, are fitted by generalised least squares.
    transform = whitener_or_error(errors, method)
    slopes = design.as_joint()
    slopes, errors = transform.T @ (slopes / peak[:, None]), errors @ transform
    lags = orthonormal(lagged)
    basis = orthonormal(slopes.reshape(n * p, -1))
    rest = orthonormal(projected_out(basis.reshape(n, -1), lags).reshape(n * p, -1))
    before = projected_out(errors.reshape(-1, 1), basis).reshape(n, p)
    after = projected_out(projected_out(errors, lags).reshape(-1, 1), rest).reshape(n, p)
    return before, after, basis.shape[1] / p
