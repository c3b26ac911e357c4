"""Read the fits that are linear regressions: VAR, SVAR, VECM, AutoReg and least squares."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._regression.basis import orthonormal_basis, projected_out
from ..._regression.design import Design
from ..._regression.dynamics import Dynamics, HeldLags, companion_eigenvalues
from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, note
from ..instruments import first_stage
from ..sample import Extract
from .internals import autoreg_arrays, own_lag_coefficients, vecm_regressors
from .model import extract_from_model


def extract_from_var_arrays(
    name: str, model: Any, residuals: Array, target: Array, regressors: Array, coefficients: Array
) -> Extract:
    """Return the `Extract` of a VAR that is given as arrays.

    `residuals` and the dependent variable `target` have shape (n, p), and `coefficients` has shape
    (order, p, p). `regressors` holds any deterministic and exogenous terms, and then the order * p
    lags.
    """
    order, p = len(coefficients), target.shape[1]
    fixed, lags = np.split(regressors, [regressors.shape[1] - order * p], axis=1)
    dynamics = Dynamics.of_var(target, lags, fixed, coefficients)
    design = Design(regressors, HeldLags.of_var(lags, order, p, fixed))
    return extract_from_model(
        model,
        name,
        residuals,
        target,
        depends_on_order=True,
        design=design if order or np.ptp(fixed, axis=0).any() else None,
        common_design=design,
        dynamics=dynamics if order else None,
        dynamic_parameters=order * p * p,
        largest_root=np.abs(dynamics.roots).max(),
    )


def from_var(fit: Any) -> Extract:
    """Return the residuals (n, p) and the regressors of a VAR or SVAR fit."""
    residuals = np.asarray(fit.resid, dtype=float)
    target = np.asarray(fit.endog, dtype=float)[fit.k_ar :]
    regressors = np.asarray(fit.endog_lagged, dtype=float).reshape(len(target), -1)
    name = f"{'SVAR' if hasattr(fit, 'A') else 'VAR'}({fit.k_ar})"
    extract = extract_from_var_arrays(name, fit.model, residuals, target, regressors, fit.coefs)
    # `reorder` permutes the names and the columns of the fit, but not those of its model.
    labels = dict(zip(fit.model.endog_names, extract.names, strict=False))
    if set(fit.names or ()) != labels.keys():
        return extract
    return replace(extract, names=tuple(labels[each] for each in fit.names))


def from_vecm(fit: Any) -> Extract:
    """Return the residuals (n, p) and the regressors of a VECM fit.

    The cointegrating vectors are treated as known, so the regressors are the deterministic and
    exogenous terms, the lagged differences and the error-correction terms.
    """
    levels, differences = vecm_regressors(fit)
    p, order, rank = fit.neqs, fit.k_ar - 1, fit.coint_rank
    beta = np.real(fit.beta)
    error_corrections = levels @ np.vstack([beta, np.real(fit.det_coef_coint)])
    lags, fixed = np.split(differences, [order * p], axis=1)
    states = np.hstack([lags, error_corrections])
    target = np.diff(np.asarray(fit.y_all, dtype=float).T, axis=0)[order:]
    roots = companion_eigenvalues(np.real(fit.var_rep))
    # The p - rank roots nearest to 1 are the unit roots, which are imposed and not estimated.
    free_roots = roots[np.argsort(np.abs(roots - 1))[p - rank :]]
    return extract_from_model(
        fit.model,
        f"VECM(k_ar_diff={order}, rank={rank})",
        # At rank 0, `resid` fails if there are deterministic terms in the cointegrating relation.
        np.real(fit.resid) if rank else projected_out(target, orthonormal_basis(differences)),
        target,
        depends_on_order=True,
        design=Design(np.hstack([fixed, states]), HeldLags.of_var(lags, order, p, fixed)),
        dynamics=Dynamics(target, states, fixed, order, beta, free_roots) if states.size else None,
        dynamic_parameters=order * p * p + p * rank,
        largest_root=np.abs(roots).max(),
        centred_covariance=False,
    )


def _estimate_variance_ratio(fit: Any, regressors: Array) -> float:
    """Return the variance of an AutoReg's estimates over that of a fit to the present sample.

    After `apply` or `append`, the estimates come from another sample, and the ratio is about the
    present number of observations over the original number. The result is at least 1.
    """
    # This is the inverse of X'X in the original sample. An ARDL does not keep it.
    original_inverse = np.asarray(fit.normalized_cov_params)
    if not regressors.size or original_inverse.shape != regressors.shape[1:] * 2:
        return 1.0
    ratios = np.linalg.eigvals(original_inverse @ (regressors.T @ regressors)).real
    # The smallest ratio is used, because data from a different process inflate some of the others.
    return float(max(ratios.min(), 1.0))


def from_autoreg(fit: Any) -> Extract:
    """Return the residuals (n, 1) and the regressors of an AutoReg, ARDL or UECM fit.

    The residuals are recomputed, because the `resid` of a UECM is wrong before statsmodels 0.15.
    """
    model, (target, regressors) = fit.model, autoreg_arrays(fit)
    residuals = target - regressors @ np.asarray(fit.params, dtype=float)[:, None]
    n_lags, coefficients = own_lag_coefficients(fit)
    return extract_from_model(
        model,
        f"{type(model).__name__}({len(coefficients)})",
        residuals,
        design=Design(regressors),
        depends_on_order=True,
        dynamic_parameters=n_lags,
        largest_root=np.abs(companion_eigenvalues(coefficients[:, None, None])).max(),
        external_variance=_estimate_variance_ratio(fit, regressors),
    )


def from_least_squares(fit: Any) -> Extract:
    """Return the residuals and the regressors of an OLS, penalised or two-stage regression.

    WLS, GLS and GLSAR fits are read in their whitened form. With instruments, the regressors are
    replaced by their first-stage fitted values.
    """
    model, kind = fit.model, type(fit.model).__name__
    regressors = np.asarray(model.wexog, dtype=float)
    residuals = np.asarray(model.wendog - regressors @ np.asarray(fit.params), dtype=float)
    residuals = residuals.reshape(len(residuals), -1)
    whitened = not np.array_equal(model.wendog, model.endog, equal_nan=True)
    remarks = note(f"Tested the whitened residuals of the {kind} fit.") if whitened else NO_REMARKS
    n_lags = int(np.count_nonzero(getattr(model, "rho", 0)))
    weights = getattr(model, "weights", 1.0)
    extract = extract_from_model(
        model,
        kind,
        residuals,
        np.reshape(model.wendog, residuals.shape).astype(float, copy=False),
        design=Design(regressors),
        depends_on_order=hasattr(model, "rho"),
        dynamic_parameters=n_lags,
        remarks=remarks,
        root_weights=np.sqrt(weights) if np.ptp(weights) else None,
    )
    instruments = getattr(model, "instrument", None)
    return extract if instruments is None else first_stage(extract, np.asarray(instruments, float))
