"""The burn-in of a state-space fit: the rows whose forecast rests on an unknown initial state.

Adapters for state-space fits, linearised around their estimates.

The derivatives of the residuals with respect to the parameters play the part that the
regressors play in a regression.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from ..._regression.design import Design
from ..._util.arrays import Array, lagged
from ..._util.messages import NOTHING, counted, doubt, note
from ..._util.progress import steps
from ..sample import Extract
from .internals import fixed_positions, is_a, working_model
from .model import of_model
from .regressions import autoregression, roots_of

_LARGEST_JACOBIAN = 2 * 10**7  # numbers: the robust refit holds several copies
_DYNAMICS, _COVARIANCES = {"design", "transition", "selection"}, {"state_cov", "obs_cov"}
_VARIANCES = ("sigma2", "sqrt.var", "sqrt.cov")


def _diffuse_states(initialization: Any) -> Array:
    states = np.full(initialization.k_states, "diffuse" in str(initialization.initialization_type))
    for block, own in initialization.blocks.items():
        states[list(block)] = _diffuse_states(own)
    return states


def burn_in(fit: Any, model: Any) -> Array:
    """Which entries (n, p) have a diffuse forecast, or lie in a longer burn-in that the user set.

    The directions of the state that are still unknown move with the transition. An
    observation that loads on them cannot be forecast, and pins down one of them.
    """
    initialization, seen = fit.filter_results.initialization, np.isfinite(model.endog)
    design, transition = model.ssm.design, model.ssm.transition
    unknown = np.eye(initialization.k_states)[:, _diffuse_states(initialization)]
    burnt = np.zeros(seen.shape, dtype=bool)
    # `extend` starts from a known state, and keeps the count of a burn-in that is long over.
    if fit.loglikelihood_burn > unknown.shape[1] and initialization.initialization_type != "known":
        burnt[: seen.any(axis=1).argmax() + fit.loglikelihood_burn] = True
    for t in range(len(seen)):
        if not unknown.size:
            break
        for i in np.flatnonzero(seen[t]):
            row = design[i, :, t % design.shape[2]]
            loading = row @ unknown
            if (np.abs(loading) > 1e-9 * (np.abs(row) @ np.abs(unknown))).any():
                burnt[t, i], unknown = True, _rounded(unknown @ linalg.null_space(loading[None]))
        # Leading gaps are left alone, or they would let a stationary start fade.
        if unknown.size and (seen[t].any() or burnt.any()):
            unknown = _rounded(linalg.orth(transition[:, :, t % transition.shape[2]] @ unknown))
    return burnt & seen


def _rounded(basis: Array) -> Array:
    return np.where(np.abs(basis) < 1e-13, 0.0, basis)


def _errors(model: Any, params: Array) -> tuple[Array, Array]:
    """One-step errors given past rows alone, also under univariate filtering, and variances."""
    model.update(params)
    filtered = model.ssm.filter()
    design, state = filtered.design, filtered.predicted_state[:, :-1]
    if design.shape[2] == 1:
        forecasts = design[:, :, 0] @ state
    else:
        forecasts = np.einsum("ijt,jt->it", design, state)
    errors = np.asarray(model.endog, dtype=float) - (forecasts + filtered.obs_intercept).T
    return errors, np.diagonal(filtered.forecasts_error_cov)


def _jacobian(fit: Any, model: Any, errors: Array, free: list[int]) -> Array:
    params = np.asarray(fit.params, dtype=float)
    slopes = np.zeros((*errors.shape, len(free)))
    spread = np.nanstd(errors, axis=0) + 1e-300
    for column, i in enumerate(steps(free, "Linearising")):
        # Towards zero, which keeps a root near the unit circle inside it.
        step = -1e-6 * params[i] if abs(params[i]) > 1e-3 else 1e-8
        for _ in range(3):
            moved = params.copy()
            moved[i] += step
            change = np.nan_to_num(_errors(model, moved)[0] - errors)
            if np.abs(change / spread).max() > 1e-9:
                slopes[:, :, column] = change / step
                break
            step *= 100  # the parameter is small next to the data's units
    return slopes


def _matrices_moved(model: Any, params: Array) -> list[set[str]]:
    """Which matrices each parameter moves. One of the mean or the initial state moves none."""

    def matrices(values: Array) -> dict[str, Array]:
        model.update(values)
        return {name: np.array(getattr(model.ssm, name)) for name in _DYNAMICS | _COVARIANCES}

    nudges = np.diag(1e-3 * np.where(params == 0, -1.0, params))
    own = matrices(params)
    moved = [
        {name for name, matrix in matrices(params - nudge).items() if (matrix != own[name]).any()}
        for nudge in nudges
    ]
    model.update(params)
    return moved


def _roles(fit: Any, model: Any, arma: bool) -> tuple[list[int], int]:
    """The estimated parameters that move the forecasts, and how many cost a degree of freedom."""
    moved = _matrices_moved(model, np.asarray(fit.params, dtype=float))
    fixed = fixed_positions(fit)
    free = [i for i in range(len(moved)) if i not in fixed]
    variances = [i for i in range(len(moved)) if moved[i] and moved[i] <= _COVARIANCES]
    if arma:
        # Without measurement error, the shocks' variance does not move the forecasts.
        scale = variances[-1:] if is_a(model, "SARIMAX") else variances
        count = sum(bool(moved[i] & _DYNAMICS) for i in free)
        return [i for i in free if model.measurement_error or i not in scale], count
    names = model.param_names
    scales = [i for i in free if i in variances and str(names[i]).startswith(_VARIANCES)]
    count = sum(bool(moved[i]) for i in free) - len(scales)
    # In a structural model the ratios of the variances are the dynamics.
    return free, count + max(len(scales) - 1, 0) * is_a(model, "UnobservedComponents")


def _external_variance(fit: Any) -> float:
    """For parameters that were not estimated here, about these rows over the original ones."""
    if hasattr(fit, "mle_retvals") or hasattr(fit, "fit_details"):
        return 0.0
    if "different dataset" not in str((fit.cov_kwds or {}).get("description")):
        return 1.0  # `filter` or `smooth`: nothing tells where the parameters came from
    theirs = np.diag(fit.cov_params_default)
    here = (
        np.diag(np.linalg.pinv(working_model(fit).opg_information_matrix(fit.params)))
        / fit.nobs_effective
    )
    ratios = (theirs / np.where(here > 0, here, np.nan))[np.isfinite(theirs) & (here > 0)]
    # The smallest, because data from another model stretch some of the derivatives.
    return float(max(ratios.min(), 1.0)) if len(ratios) else 1.0


def _name(model: Any) -> str:
    if is_a(model, "VARMAX"):
        return f"VARMAX({model.k_ar}, {model.k_ma})"
    if is_a(model, "SARIMAX"):
        seasonal = "x" + str(tuple(model.seasonal_order)) if model.seasonal_order[-1] else ""
        return f"{type(model).__name__}{tuple(model.order)}{seasonal}"
    return type(model).__name__


def _fixed_terms(model: Any) -> Array:
    """The trend and the exog of a VARMAX."""
    time = np.arange(len(model.endog))[:, None] + float(model.trend_offset)
    trend = time ** np.flatnonzero(model.polynomial_trend)
    return trend if model.exog is None else np.hstack([trend, model.exog])


def _as_regression(model: Any, errors: Array) -> Design:
    """A VARMA model as Hannan and Rissanen write it: on lagged errors, and then lagged values."""
    y = np.where(np.isnan(model.endog), np.nanmean(model.endog, axis=0), model.endog)
    lags = [lagged(np.nan_to_num(errors), lag) for lag in range(1, model.k_ma + 1)]
    lags += [lagged(y, lag, y.mean(axis=0)) for lag in range(1, model.k_ar + 1)]
    return Design(np.hstack([_fixed_terms(model), *lags]), order=model.k_ar)


def _as_var(fit: Any, name: str, errors: Array) -> Extract:
    """A VARMAX without moving-average terms is a regression after its first rows."""
    model = fit.model
    y, order = np.asarray(model.endog, dtype=float), model.k_ar
    fixed = _fixed_terms(model)
    lags = [y[order - j : len(y) - j] for j in range(1, order + 1)]
    regressors = np.hstack([fixed[order:], *lags])
    # The corrections refit by regression, so its roots are the ones that matter.
    slopes = np.linalg.lstsq(regressors, y[order:], rcond=None)[0][fixed.shape[1] :]
    coefficients = slopes.reshape(order, y.shape[1], y.shape[1]).swapaxes(1, 2)
    residuals = autoregression(name, model, errors[order:], y[order:], regressors, coefficients)
    remarks = note(f"Dropped the first {counted(order, 'row')} as burn-in.")
    return replace(residuals, external_variance=_external_variance(fit), remarks=remarks)


def from_state_space(fit: Any) -> Extract:
    if getattr(fit.model, "k_constraints", 0):
        raise ValueError(
            "A constrained RecursiveLS carries its constraints as further series, so it cannot be "
            "read. Pass its recursive residuals, fit.resid_recursive, without the first rows."
        )
    model = working_model(fit)
    errors, variances = _errors(model, np.asarray(fit.params, dtype=float))
    n, p = errors.shape
    name, arma = _name(model), is_a(model, "VARMAX", "SARIMAX")
    if is_a(model, "VARMAX") and not (
        model.k_ma or model.measurement_error or fixed_positions(fit) or np.isnan(errors).any()
    ):
        return _as_var(fit, name, errors)
    (free, dynamic_parameters), burnt = _roles(fit, model, arma), burn_in(fit, model)
    remarks, design = NOTHING, None
    if n * p * len(free) > _LARGEST_JACOBIAN:
        remarks = doubt(
            f"The {name} is too large to linearise, so its estimation was not allowed for. "
            "The test may reject too rarely."
        )
    elif free:
        slopes = _jacobian(fit, model, errors, free)
        design = Design(slopes[:, 0]) if p == 1 else Design(slopes, "joint")
    common = None
    if is_a(model, "VARMAX"):
        common = _as_regression(model, errors)
    elif not free:
        common = Design(np.empty((n, 0)))
    rows = np.flatnonzero(burnt.any(axis=1))
    errors[rows] = np.nan
    later = bool(len(rows) and np.isfinite(errors[: rows[-1]]).any())
    if len(rows):
        remarks += note(
            f"Dropped {counted(len(rows), 'row')} as burn-in, where the forecast is diffuse."
            if later
            else f"Dropped the first {counted(int(rows[-1]) + 1, 'row')} as burn-in."
        )
    if not (getattr(fit, "mle_retvals", None) or {}).get("converged", True):
        remarks += note("The optimiser of this fit did not report convergence.")
    root = 0.0
    if is_a(model, "VARMAX") and model.k_ar:
        root = np.abs(roots_of(np.asarray(fit.coefficient_matrices_var))).max()
    elif is_a(model, "SARIMAX") and len(fit.arroots):
        root = float(1 / np.abs(fit.arroots).min())
    return of_model(
        fit.model,
        name,
        errors,
        np.asarray(model.endog, dtype=float),
        remarks=remarks,
        design=design,
        common_design=common,
        dynamic_parameters=dynamic_parameters,
        filtered=bool(dynamic_parameters or len(rows)),
        may_drop_gaps=later,
        sequential=True,
        largest_root=root,
        transient=(variances > 2 * np.median(variances, axis=0)).any(axis=1),
        external_variance=_external_variance(fit),
    )
