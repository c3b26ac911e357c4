"""Adapters for fits that are linear regressions: VAR, SVAR, VECM, AutoReg and OLS."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._regression.design import Design, Dynamics, older_rows, orthonormal, projected_out
from ..._util.arrays import Array
from ..._util.messages import NOTHING, note
from ..sample import Extract
from .internals import autoreg_arrays, own_lag_coefficients, vecm_regressors
from .model import of_model


def roots_of(coefficients: Array) -> Array:
    """The eigenvalues of the companion of lag matrices with shape (order, p, p)."""
    from statsmodels.tsa.vector_ar.util import comp_matrix  # slow to import

    return np.linalg.eigvals(comp_matrix(coefficients)) if len(coefficients) else np.zeros(1)


def autoregression(
    name: str, model: Any, residuals: Array, target: Array, regressors: Array, coefficients: Array
) -> Extract:
    """A VAR whose regressors end with its lags."""
    order, p = len(coefficients), target.shape[1]
    fixed, lags = np.split(regressors, [regressors.shape[1] - order * p], axis=1)
    roots, design = (
        roots_of(coefficients),
        Design(regressors, "shared", order, older_rows(lags, order, p)),
    )
    return of_model(
        model,
        name,
        residuals,
        target,
        sequential=True,
        filtered=order > 0,
        design=design if order or np.ptp(fixed, axis=0).any() else None,
        common_design=design,
        dynamics=Dynamics(target, lags, fixed, order, np.empty((p, 0)), roots) if order else None,
        dynamic_parameters=order * p * p,
        largest_root=np.abs(roots).max(),
    )


def from_var(fit: Any) -> Extract:
    residuals = np.asarray(fit.resid, dtype=float)
    target = np.asarray(fit.endog, dtype=float)[fit.k_ar :]
    regressors = np.asarray(fit.endog_lagged, dtype=float).reshape(len(target), -1)
    name = f"{'SVAR' if hasattr(fit, 'A') else 'VAR'}({fit.k_ar})"
    read = autoregression(name, fit.model, residuals, target, regressors, np.asarray(fit.coefs))
    # `reorder` moves the fit's names and columns, and leaves those of its model.
    before, after = fit.model.endog_names, list(fit.names or [])
    before = list(before) if isinstance(before, list | tuple) else [before]
    if after != before and sorted(map(str, after)) == sorted(map(str, before)):
        read = replace(read, names=tuple(read.names[before.index(name)] for name in after))
    return read


def from_vecm(fit: Any) -> Extract:
    levels, differences = vecm_regressors(fit)
    p, order, rank = fit.neqs, fit.k_ar - 1, fit.coint_rank
    beta = np.real(fit.beta)
    corrections = levels @ np.vstack([beta, np.real(fit.det_coef_coint)]) if rank else levels[:, :0]
    lags, fixed = np.split(differences, [order * p], axis=1)
    states = np.hstack([lags, corrections])
    target = np.diff(np.asarray(fit.y_all, dtype=float).T, axis=0)[order:]
    roots = roots_of(np.real(fit.var_rep))
    estimated = roots[np.argsort(np.abs(roots - 1))[p - rank :]]  # the unit roots are imposed
    return of_model(
        fit.model,
        f"VECM(k_ar_diff={order}, rank={rank})",
        # Without a relation, statsmodels cannot form residuals for terms inside it.
        np.real(fit.resid) if rank else projected_out(target, orthonormal(differences)),
        target,
        sequential=True,
        filtered=bool(states.size),
        design=Design(np.hstack([fixed, states]), "shared", order, older_rows(lags, order, p)),
        dynamics=Dynamics(target, states, fixed, order, beta, estimated) if states.size else None,
        dynamic_parameters=order * p * p + p * rank,
        largest_root=np.abs(roots).max(),
        centred_covariance=False,
    )


def _variance_ratio(fit: Any, regressors: Array) -> float:
    """After `apply` or `append`, about these rows over those that the estimates came from."""
    inverse = np.asarray(fit.normalized_cov_params)  # of the original regressors' moments
    if not regressors.size or inverse.shape != regressors.shape[1:] * 2:  # ARDL keeps none
        return 1.0
    ratios = np.linalg.eigvals(inverse @ (regressors.T @ regressors)).real
    # The smallest, because data from another model stretch some of the regressors.
    return float(max(ratios.min(), 1.0))


def from_autoreg(fit: Any) -> Extract:
    """AutoReg, ARDL and UECM. Before statsmodels 0.15, the `resid` of a UECM is wrong."""
    model, (target, regressors) = fit.model, autoreg_arrays(fit)
    residuals = target - regressors @ np.asarray(fit.params, dtype=float)[:, None]
    lags, coefficients = own_lag_coefficients(fit)
    return of_model(
        model,
        f"{type(model).__name__}({len(coefficients)})",
        residuals,
        np.asarray(model.endog, dtype=float).reshape(-1, 1)[-len(residuals) :],
        design=Design(regressors),
        sequential=True,
        filtered=lags > 0,
        dynamic_parameters=lags,
        largest_root=np.abs(roots_of(coefficients[:, None, None])).max(),
        external_variance=_variance_ratio(fit, regressors),
    )


def from_least_squares(fit: Any) -> Extract:
    """OLS, penalised or with instruments, and WLS, GLS or GLSAR in their whitened form."""
    model, kind = fit.model, type(fit.model).__name__
    regressors = np.asarray(model.wexog, dtype=float)
    residuals = np.asarray(model.wendog - regressors @ np.asarray(fit.params), dtype=float)
    instruments = getattr(model, "instrument", None)
    if instruments is not None:  # two-stage least squares leaves residuals orthogonal to these
        regressors = regressors - projected_out(
            regressors, orthonormal(np.asarray(instruments, float))
        )
    residuals = residuals.reshape(len(residuals), -1)
    whitened = not np.array_equal(model.wendog, model.endog, equal_nan=True)
    lags = int(np.count_nonzero(getattr(model, "rho", 0)))
    return of_model(
        model,
        kind,
        residuals,
        np.reshape(model.wendog, residuals.shape).astype(float, copy=False),
        design=Design(regressors),
        sequential=hasattr(model, "rho"),
        filtered=lags > 0,
        dynamic_parameters=lags,
        remarks=note(f"Tested the whitened residuals of the {kind} fit.") if whitened else NOTHING,
    )
