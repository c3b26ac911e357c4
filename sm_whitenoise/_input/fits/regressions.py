"""Adapters for fits that are linear regressions: VAR, SVAR, VECM, AutoReg and OLS."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._kernels.design import Design, Dynamics, older_rows, orthonormal, projected_out
from ..._util.typing import Array
from .internals import autoreg_regressors, vecm_regressors
from .residuals import Residuals


def series_names(model: Any, p: int) -> list[Hashable]:
    source = getattr(model.data, "orig_endog", None)
    if isinstance(source, pd.DataFrame) and source.shape[1] == p:
        return source.columns.tolist()
    names = model.endog_names
    return list(names) if isinstance(names, list | tuple) and len(names) == p else [names]


def row_labels(model: Any, rows: int) -> pd.Index | None:
    """The labels of the model's last rows."""
    labels = model.data.row_labels
    return None if labels is None or len(labels) < rows else pd.Index(labels)[len(labels) - rows :]


def roots_of(coefficients: Array) -> Array:
    """The eigenvalues of the companion of lag matrices with shape (order, p, p)."""
    order, p = coefficients.shape[:2]
    if not order:
        return np.zeros(1)
    companion = np.eye(order * p, k=-p)
    companion[:p] = np.hstack(list(coefficients))
    return np.linalg.eigvals(companion)


def autoregression(
    name: str, model: Any, residuals: Array, target: Array, regressors: Array, coefficients: Array
) -> Residuals:
    """A VAR whose regressors end with its lags."""
    order, p = len(coefficients), target.shape[1]
    fixed, lags = np.split(regressors, [regressors.shape[1] - order * p], axis=1)
    roots, design = (
        roots_of(coefficients),
        Design(regressors, "shared", order, older_rows(lags, order, p)),
    )
    return Residuals(
        name,
        residuals,
        target,
        series_names(model, p),
        row_labels(model, len(target)),
        design=design if order or np.ptp(fixed, axis=0).any() else None,
        dynamics=Dynamics(target, lags, fixed, order, np.empty((p, 0)), roots) if order else None,
        dynamic_parameters=order * p * p,
        largest_root=np.abs(roots).max(),
    )


def from_var(fit: Any) -> Residuals:
    residuals = np.asarray(fit.resid, dtype=float)
    target = np.asarray(fit.endog, dtype=float)[fit.k_ar :]
    regressors = np.asarray(fit.endog_lagged, dtype=float).reshape(len(target), -1)
    name = f"{'SVAR' if hasattr(fit, 'A') else 'VAR'}({fit.k_ar})"
    read = autoregression(name, fit.model, residuals, target, regressors, np.asarray(fit.coefs))
    # `reorder` moves the fit's names and columns, and leaves those of its model.
    before, after = list(np.atleast_1d(fit.model.endog_names)), list(fit.names or [])
    if after != before and sorted(map(str, after)) == sorted(map(str, before)):
        read = replace(read, names=[read.names[before.index(name)] for name in after])
    return read


def from_vecm(fit: Any) -> Residuals:
    levels, differences = vecm_regressors(fit)
    p, order, rank = fit.neqs, fit.k_ar - 1, fit.coint_rank
    beta = np.real(fit.beta)
    corrections = levels @ np.vstack([beta, np.real(fit.det_coef_coint)]) if rank else levels[:, :0]
    lags, fixed = np.split(differences, [order * p], axis=1)
    states = np.hstack([lags, corrections])
    target = np.diff(np.asarray(fit.y_all, dtype=float).T, axis=0)[order:]
    roots = roots_of(np.real(fit.var_rep))
    estimated = roots[np.argsort(np.abs(roots - 1))[p - rank :]]  # the unit roots are imposed
    return Residuals(
        f"VECM(k_ar_diff={order}, rank={rank})",
        # Without a relation, statsmodels cannot form residuals for terms inside it.
        np.real(fit.resid) if rank else projected_out(target, orthonormal(differences)),
        target,
        series_names(fit.model, p),
        row_labels(fit.model, len(target)),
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


def from_autoreg(fit: Any) -> Residuals:
    residuals = np.asarray(fit.resid, dtype=float)[:, None]
    n, lags = len(residuals), list(fit.model.ar_lags or [])
    kind = type(fit.model).__name__
    roots = np.abs(fit.roots) if lags and kind == "AutoReg" else np.array([np.inf])
    regressors = autoreg_regressors(fit)
    return Residuals(
        f"{kind}({max(lags, default=0)})",
        residuals,
        np.asarray(fit.model.endog, dtype=float).reshape(-1, 1)[-n:],
        series_names(fit.model, 1),
        row_labels(fit.model, n),
        Design(regressors),
        skipped=len(fit.model.endog) - n,
        dynamic_parameters=len(lags),
        largest_root=float(1 / roots.min()),
        borrowed=_variance_ratio(fit, regressors),
    )


def from_least_squares(fit: Any) -> Residuals:
    """OLS, penalised or with instruments, and WLS or GLS in their whitened form.

    Dropped rows come back as gaps.
    """
    model = fit.model
    regressors = np.asarray(model.wexog, dtype=float)
    residuals = np.asarray(model.wendog - regressors @ np.asarray(fit.params), dtype=float)
    instruments = getattr(model, "instrument", None)
    if instruments is not None:  # two-stage least squares leaves residuals orthogonal to these
        regressors = regressors - projected_out(
            regressors, orthonormal(np.asarray(instruments, float))
        )
    residuals = residuals.reshape(len(residuals), -1)
    arrays = [residuals, np.reshape(model.wendog, residuals.shape), regressors]
    index = row_labels(model, len(residuals))
    dropped = getattr(model.data, "missing_row_idx", None)
    if dropped is not None and len(dropped):
        total = len(model.endog) + len(dropped)
        kept = np.delete(np.arange(total), dropped)[-len(residuals) :]
        for i, blank in enumerate((np.nan, np.nan, 0.0)):
            full = np.full((total, arrays[i].shape[1]), blank)
            full[kept] = arrays[i]
            arrays[i] = full
        if index is not None:  # a dropped row's label is lost
            index = pd.Series(index, index=kept).reindex(range(total)).pipe(pd.Index)
    kind = type(model).__name__
    whitened = not np.array_equal(model.wendog, model.endog, equal_nan=True)
    notes = (f"Tested the whitened residuals of the {kind} fit.",) if whitened else ()
    names = series_names(model, residuals.shape[1])
    return Residuals(
        kind,
        arrays[0],
        arrays[1],
        names,
        index,
        Design(arrays[2]),
        sequential=hasattr(model, "rho"),
        notes=notes,
    )
