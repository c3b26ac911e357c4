"""Choose the regressors with which a test corrects for instrumental-variables estimation.

The residuals are orthogonal to the fitted values of the first stage, so those take the place of the
regressors. But a persistent endogenous regressor also depends on past errors. The error of its
slope then makes the residuals autocorrelated, which the fitted values do not show. As in the usual
LM test after two-stage least squares, the past is therefore added to the instruments.
"""

from dataclasses import replace

import numpy as np

from .._regression.basis import orthonormal_basis, projected_out
from .._regression.design import Design
from .._util.arrays import Array
from .sample import Extract


def first_stage(fit: Extract, instruments: Array) -> Extract:
    """Return the fit with its regressors replaced by their fitted values on the instruments.

    Regressors that are their own instruments stay exactly as they are.
    """
    assert fit.design is not None
    regressors = fit.design.regressors
    errors = projected_out(regressors, orthonormal_basis(instruments))
    errors *= np.abs(errors).max(axis=0) > 1e-8 * np.abs(regressors).max(axis=0)
    if not errors.any():
        return fit
    return replace(fit, design=Design(regressors - errors), first_stage_errors=errors)


def refitted_on_past(fitted: Array, errors: Array, residuals: Array) -> Array:
    """Return the first stage (n, p, k) with last period's regressors and residual as instruments.

    `fitted` and `errors` (n, p, k) add up to the regressors of p entities, and are 0 where the
    `residuals` (n, p) are missing. Under the null, the past is uncorrelated with the error.
    """
    endogenous = (fitted + errors)[..., errors.any(axis=(0, 1))]
    present = np.dstack([endogenous, np.nan_to_num(residuals), np.isfinite(residuals)])
    past = np.pad(present[:-1], [(1, 0), (0, 0), (0, 0)]) * np.isfinite(residuals)[..., None]
    basis = orthonormal_basis(np.dstack([fitted, past]).reshape(residuals.size, -1))
    return fitted + (basis @ (basis.T @ errors.reshape(residuals.size, -1))).reshape(errors.shape)


def with_past_as_instruments(fit: Extract) -> Extract:
    """Return the checked fit of one equation, with the design of `refitted_on_past`."""
    if fit.first_stage_errors is None or fit.design is None or fit.original_design:
        return fit
    errors = fit.in_periods(fit.first_stage_errors)[:, None]
    regressors = refitted_on_past(fit.design.regressors[:, None], errors, fit.values)[:, 0]
    return replace(fit, design=Design(regressors), common_design=fit.design)
