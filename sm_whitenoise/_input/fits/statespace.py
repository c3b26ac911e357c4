"""Adapters for state-space fits, linearised around their estimates.

The derivatives of the residuals with respect to the parameters play the part that the
regressors play in a regression.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.structural import UnobservedComponents
from statsmodels.tsa.statespace.varmax import VARMAX

from ..._kernels.design import Design
from ..._util.steps import steps
from ..._util.typing import Array
from ..sample import counted
from .internals import working_model
from .regressions import autoregression, roots_of, row_labels, series_names
from .residuals import Residuals

_LARGEST_JACOBIAN = 2 * 10**7  # numbers: the robust refit holds several copies
_DYNAMICS = ("design", "transition", "selection", "state_cov", "obs_cov")
_VARIANCES = ("sigma2", "sqrt.var", "sqrt.cov")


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


def _moves_dynamics(model: Any, params: Array, position: int) -> bool:
    """False for a parameter of the mean or the initial state, which costs no degree of freedom."""
    matrices = []
    for step in (1e-3, 0.0):
        model.update(
            params - step * (params[position] or -1.0) * (np.arange(len(params)) == position)
        )
        matrices.append([np.array(getattr(model.ssm, name)) for name in _DYNAMICS])
    return not all(map(np.array_equal, *matrices))


def _dynamic_parameters(model: Any, params: Array, free: list[int]) -> int:
    variances = [i for i in free if model.param_names[i].startswith(_VARIANCES)]
    count = sum(_moves_dynamics(model, params, i) for i in free if i not in variances)
    # In a structural model the ratios of the variances are the dynamics.
    return count + max(len(variances) - 1, 0) * isinstance(model, UnobservedComponents)


def _borrowed(fit: Any) -> float:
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


def _burn_in(fit: Any) -> int:
    """The rows up to the end of the burn-in, which starts at the first observation."""
    leading = int(np.isfinite(fit.model.endog).any(axis=1).argmax())
    burn = int(max(fit.loglikelihood_burn, fit.nobs_diffuse or 0))
    return leading + burn if burn else 0


def _describe(model: Any) -> tuple[str, int | None]:
    """The model's name, and the number of its ARMA parameters if it has such."""
    if isinstance(model, VARMAX):
        return f"VARMAX({model.k_ar}, {model.k_ma})", (model.k_ar + model.k_ma) * model.k_endog**2
    if isinstance(model, SARIMAX):
        seasonal = "x" + str(tuple(model.seasonal_order)) if model.seasonal_order[-1] else ""
        count = sum(name.startswith(("ar.", "ma.")) for name in model.param_names)
        return f"{type(model).__name__}{tuple(model.order)}{seasonal}", count
    return type(model).__name__, None


def _as_var(fit: Any, name: str, errors: Array) -> Residuals:
    """A VARMAX without moving-average terms is a regression after its first rows."""
    model = fit.model
    y, order = np.asarray(model.endog, dtype=float), model.k_ar
    powers = np.flatnonzero(model.polynomial_trend)
    time = np.arange(len(y))[:, None] + float(model.trend_offset)
    fixed = np.hstack([time**powers, y[:, :0] if model.exog is None else model.exog])
    lags = [y[order - j : len(y) - j] for j in range(1, order + 1)]
    regressors = np.hstack([fixed[order:], *lags])
    # The corrections refit by regression, so its roots are the ones that matter.
    slopes = np.linalg.lstsq(regressors, y[order:], rcond=None)[0][fixed.shape[1] :]
    coefficients = slopes.reshape(order, y.shape[1], y.shape[1]).swapaxes(1, 2)
    residuals = autoregression(name, model, errors[order:], y[order:], regressors, coefficients)
    return replace(
        residuals,
        borrowed=_borrowed(fit),
        notes=(f"Dropped the first {counted(order, 'row')} as burn-in.",),
    )


def from_state_space(fit: Any) -> Residuals:
    if getattr(fit.model, "k_constraints", 0):
        raise ValueError(
            "A constrained RecursiveLS carries its constraints as further series, so it cannot be "
            "read. Pass its recursive residuals, fit.resid_recursive, without the first rows."
        )
    model = working_model(fit)
    errors, variances = _errors(model, np.asarray(fit.params, dtype=float))
    n, p = errors.shape
    name, arma = _describe(model)
    fixed = list(getattr(fit, "fixed_params", None) or [])
    plain = arma is not None and not model.measurement_error
    if plain and isinstance(model, VARMAX) and not (model.k_ma or fixed or np.isnan(errors).any()):
        return _as_var(fit, name, errors)
    # In an ARMA model the shocks' variance does not move the forecasts.
    free = [
        i
        for i, parameter in enumerate(model.param_names)
        if parameter not in fixed and not (plain and parameter.startswith(_VARIANCES))
    ]
    notes, doubts, design = [], [], None
    if n * p * len(free) > _LARGEST_JACOBIAN:
        doubts.append(
            f"The {name} is too large to linearise, so its estimation was not allowed for. "
            "The test may reject too rarely."
        )
    elif free:
        slopes = _jacobian(fit, model, errors, free)
        design = Design(slopes[:, 0]) if p == 1 else Design(slopes, "joint")
    if burn := _burn_in(fit):
        errors[:burn] = np.nan
        notes.append(f"Dropped the first {counted(burn, 'row')} as burn-in.")
    if not (getattr(fit, "mle_retvals", None) or {}).get("converged", True):
        notes.append("The optimiser of this fit did not report convergence.")
    if arma is None:
        arma = _dynamic_parameters(model, np.asarray(fit.params, dtype=float), free)
    else:
        arma -= sum(parameter.startswith(("ar.", "ma.", "L")) for parameter in fixed)
    root = 0.0
    if isinstance(model, VARMAX) and model.k_ar:
        root = np.abs(roots_of(np.asarray(fit.coefficient_matrices_var))).max()
    elif isinstance(model, SARIMAX) and len(fit.arroots):
        root = float(1 / np.abs(fit.arroots).min())
    return Residuals(
        name,
        errors,
        np.asarray(model.endog, dtype=float),
        series_names(model, p),
        row_labels(model, n),
        design,
        dynamic_parameters=arma,
        largest_root=root,
        unsettled=(variances > 2 * np.median(variances, axis=0)).any(axis=1),
        borrowed=_borrowed(fit),
        notes=tuple(notes),
        doubts=tuple(doubts),
    )
