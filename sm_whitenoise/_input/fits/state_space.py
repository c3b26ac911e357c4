"""Read a state-space fit, such as an ARIMA or a VARMAX, as a linearised regression.

The residuals are the one-step forecast errors. Their derivatives with respect to the parameters
take the place of regressors in the correction for estimation. The burn-in, in which the forecasts
depend on an unknown initial state, is left out.

Filtering overwrites a model's matrices, so a function that changes the parameters of `model` must
be given the copy that `copy_for_filtering` returns.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from ..._regression.design import Design, JointDesign
from ..._regression.dynamics import HeldLags, companion_eigenvalues
from ..._util.arrays import Array, lagged
from ..._util.messages import NO_REMARKS, Kind, doubt, format_count, note
from ..._util.progress import with_progress
from ..sample import ErrorKind, Extract
from .internals import copy_for_filtering, fixed_parameter_positions, is_statsmodels_instance
from .model import extract_from_model
from .regressions import extract_from_var_arrays

# This is the most entries in a Jacobian. A larger limit would correct larger models for their
# estimation, but the robust refit holds several copies in memory.
_MAX_JACOBIAN_ENTRIES = 2 * 10**7
# These are statsmodels' names for the system matrices.
_DYNAMIC_MATRICES = {"design", "transition", "selection"}
_COVARIANCE_MATRICES = {"state_cov", "obs_cov"}
# The names of the parameters of variances and covariances start with one of these.
_VARIANCE_NAME_PREFIXES = ("sigma2", "sqrt.var", "sqrt.cov")


def _diffuse_states(initialization: Any) -> Array:
    """Return a mask of the states whose initial distribution is diffuse."""
    states = np.full(initialization.k_states, "diffuse" in str(initialization.initialization_type))
    for block, block_initialization in initialization.blocks.items():
        states[list(block)] = _diffuse_states(block_initialization)
    return states


def burn_in_mask(fit: Any, model: Any) -> Array:
    """Return a mask (n, p) of the observations in the burn-in.

    These are the observations whose forecast is diffuse, and those in any longer burn-in that the
    user set. A basis of the diffuse directions of the state is carried forward by the transition
    matrix. An observation that loads on those directions cannot be forecast, and removes one of
    them.
    """
    initialization, observed = fit.filter_results.initialization, np.isfinite(model.endog)
    design, transition = model.ssm.design, model.ssm.transition
    diffuse = np.eye(initialization.k_states)[:, _diffuse_states(initialization)]
    in_burn_in = np.zeros(observed.shape, dtype=bool)
    # A fit from `extend` starts from a known state, but inherits the original `loglikelihood_burn`,
    # which no longer applies.
    if fit.loglikelihood_burn > diffuse.shape[1] and initialization.initialization_type != "known":
        in_burn_in[: observed.any(axis=1).argmax() + fit.loglikelihood_burn] = True
    for t in range(len(observed)):
        if not diffuse.size:
            break
        for i in np.flatnonzero(observed[t]):
            row = design[i, :, t % design.shape[2]]
            loading = row @ diffuse
            if (np.abs(loading) > 1e-9 * (np.abs(row) @ np.abs(diffuse))).any():
                in_burn_in[t, i] = True
                diffuse = _without_rounding_noise(diffuse @ linalg.null_space(loading[None]))
        # The basis is not carried through leading missing values. Otherwise the diffuse directions
        # of stationary states could die out before the first observation.
        if diffuse.size and (observed[t].any() or in_burn_in.any()):
            moved = transition[:, :, t % transition.shape[2]] @ diffuse
            diffuse = _without_rounding_noise(linalg.orth(moved))
    return in_burn_in & observed


def _without_rounding_noise(basis: Array) -> Array:
    """Return the basis with the entries that are only rounding error set to 0."""
    return np.where(np.abs(basis) < 1e-13, 0.0, basis)


def _forecast_errors(model: Any, params: Array) -> tuple[Array, Array]:
    """Return the one-step forecast errors (n, p) at `params`, and the filter's variances (n, p).

    The errors are computed from the predicted state, so that they condition on earlier periods
    only. Under univariate filtering, statsmodels' own errors also condition on the preceding series
    in the same period.
    """
    model.update(params)
    filtered = model.ssm.filter()
    # The last axis of the design matrix is time, or has the length 1 and is broadcast.
    forecasts = np.einsum("ij...,j...->i...", filtered.design, filtered.predicted_state[:, :-1])
    errors = np.asarray(model.endog, dtype=float) - (forecasts + filtered.obs_intercept).T
    return errors, np.diagonal(filtered.forecasts_error_cov)


def _jacobian(fit: Any, model: Any, errors: Array, free: list[int]) -> Array:
    """Return the derivatives (n, p, k) of the errors with respect to the k parameters in `free`.

    They are one-sided finite differences. `free` holds positions in `fit.params`.
    """
    params = np.asarray(fit.params, dtype=float)
    derivatives = np.zeros((*errors.shape, len(free)))
    error_scale = np.nanstd(errors, axis=0) + 1e-300
    for column, i in enumerate(with_progress(free, "Linearising")):
        # The step is towards zero, so that a root near the unit circle stays inside it.
        step = -1e-6 * params[i] if abs(params[i]) > 1e-3 else 1e-8
        for _ in range(3):
            perturbed = params.copy()
            perturbed[i] += step
            change = np.nan_to_num(_forecast_errors(model, perturbed)[0] - errors)
            if np.abs(change / error_scale).max() > 1e-9:
                derivatives[:, :, column] = change / step
                break
            step *= 100  # the step was too small for the scale of the data
    return derivatives


def _matrices_affected(model: Any, params: Array, i: int) -> set[str]:
    """Return the names of the system matrices that depend on parameter i.

    The set is empty for a parameter that enters only an intercept or the initial state.
    """
    perturbed = params.copy()
    perturbed[i] = 0.999 * params[i] or 1e-3
    model.update(perturbed)
    moved = {x: np.array(getattr(model.ssm, x)) for x in _DYNAMIC_MATRICES | _COVARIANCE_MATRICES}
    model.update(params)
    return {name for name, matrix in moved.items() if (matrix != getattr(model.ssm, name)).any()}


def _classify_parameters(fit: Any, model: Any) -> tuple[list[int], int]:
    """Return the positions of the parameters to linearise in, and the number of dynamic ones.

    The former are the estimated parameters, less those that are known not to affect the forecasts.
    A dynamic parameter is one that shapes the autocorrelations, as an AR or MA coefficient does,
    and costs a portmanteau test one degree of freedom.
    """
    params = np.asarray(fit.params, dtype=float)
    affected = [_matrices_affected(model, params, i) for i in range(len(params))]
    free = [i for i in range(len(params)) if i not in fixed_parameter_positions(fit)]
    variances = [i for i, names in enumerate(affected) if names and names <= _COVARIANCE_MATRICES]
    if is_statsmodels_instance(model, "VARMAX", "SARIMAX"):
        # Without measurement error, the variance of the shocks does not affect the forecasts.
        scale = variances[-1:] if is_statsmodels_instance(model, "SARIMAX") else variances
        n_dynamic = sum(bool(affected[i] & _DYNAMIC_MATRICES) for i in free)
        return [i for i in free if model.measurement_error or i not in scale], n_dynamic
    is_scale = [str(name).startswith(_VARIANCE_NAME_PREFIXES) for name in model.param_names]
    n_scales = sum(is_scale[i] for i in free if i in variances)
    if is_statsmodels_instance(model, "UnobservedComponents"):
        n_scales = min(n_scales, 1)  # The ratios of the variances determine the dynamics.
    return free, sum(bool(affected[i]) for i in free) - n_scales


def _external_variance(fit: Any) -> float:
    """Return the variance of the fit's estimates over that of a fit to the present sample.

    The result is 0 if the parameters were estimated on this sample, and otherwise at least 1. After
    `apply` or `append`, it is about the present number of observations over the original number.
    """
    if hasattr(fit, "mle_retvals") or hasattr(fit, "fit_details"):
        return 0.0
    if "different dataset" not in str((fit.cov_kwds or {}).get("description")):
        # After `filter` or `smooth`, nothing records where the parameters came from.
        return 1.0
    original = np.diag(fit.cov_params_default)
    information = copy_for_filtering(fit).opg_information_matrix(fit.params)
    present = np.diag(np.linalg.pinv(information)) / fit.nobs_effective
    known = np.isfinite(original) & (present > 0)
    ratios = original[known] / present[known]
    # The smallest ratio is used, because data from a different process inflate some of the others.
    return float(max(ratios.min(), 1.0)) if len(ratios) else 1.0


def _model_name(model: Any) -> str:
    """Return the name of the model for reports, such as "ARIMA(1, 0, 1)"."""
    if is_statsmodels_instance(model, "VARMAX"):
        return f"VARMAX({model.k_ar}, {model.k_ma})"
    if is_statsmodels_instance(model, "SARIMAX"):
        seasonal = "x" + str(tuple(model.seasonal_order)) if model.seasonal_order[-1] else ""
        return f"{type(model).__name__}{tuple(model.order)}{seasonal}"
    return type(model).__name__


def _hannan_rissanen_design(model: Any, errors: Array) -> Design:
    """Return a VARMAX's Hannan-Rissanen regressors: fixed terms, lagged errors, lagged values."""
    time = np.arange(len(errors))[:, None] + float(model.trend_offset)
    trend = time ** np.flatnonzero(model.polynomial_trend)
    fixed = [trend] if model.exog is None else [trend, model.exog]
    y = np.where(np.isnan(model.endog), np.nanmean(model.endog, axis=0), model.endog)
    lags = [lagged(np.nan_to_num(errors), lag) for lag in range(1, model.k_ma + 1)]
    lags += [lagged(y, lag, y.mean(axis=0)) for lag in range(1, model.k_ar + 1)]
    return Design(np.hstack(fixed + lags), HeldLags(np.ones((2, model.k_ar))))


def _varmax_as_var(fit: Any, name: str, errors: Array) -> Extract:
    """Return the `Extract` of a VARMAX without MA terms, which is a VAR after its first periods."""
    order = fit.model.k_ar
    y = np.asarray(fit.model.endog, dtype=float)[order:]
    p = y.shape[1]
    regressors = _hannan_rissanen_design(fit.model, errors).regressors[order:]
    # The corrections refit by regression, so the roots are taken from least-squares estimates and
    # not from the maximum-likelihood ones.
    slopes = np.linalg.lstsq(regressors, y, rcond=None)[0][regressors.shape[1] - order * p :]
    coefficients = slopes.reshape(order, p, p).swapaxes(1, 2)
    extract = extract_from_var_arrays(name, fit.model, errors[order:], y, regressors, coefficients)
    remarks = note(f"Dropped the first {format_count(order, 'period')} as burn-in.")
    return replace(extract, external_variance=_external_variance(fit), remarks=remarks)


def from_state_space(fit: Any) -> Extract:
    """Return the one-step forecast errors (n, p) of a state-space fit, with their derivatives.

    The errors are NaN in the periods of the burn-in. If the Jacobian would be too large, it is
    omitted with a warning. A VARMAX that is a plain VAR is read as a regression.
    """
    if getattr(fit.model, "k_constraints", 0):
        raise ValueError(
            "A constrained RecursiveLS carries its constraints as further series, so it cannot be "
            "read. Pass its recursive residuals, fit.resid_recursive, without the first rows."
        )
    model = copy_for_filtering(fit)
    errors, variances = _forecast_errors(model, np.asarray(fit.params, dtype=float))
    n, p = errors.shape
    name = _model_name(model)
    is_varmax = is_statsmodels_instance(model, "VARMAX")
    is_var = is_varmax and not (model.k_ma or model.measurement_error)
    if is_var and not fixed_parameter_positions(fit) and not np.isnan(errors).any():
        return _varmax_as_var(fit, name, errors)
    free, dynamic_parameters = _classify_parameters(fit, model)
    burn_in_rows = np.flatnonzero(burn_in_mask(fit, model).any(axis=1))
    remarks = NO_REMARKS
    design = None
    if n * p * len(free) > _MAX_JACOBIAN_ENTRIES:
        remarks = doubt(
            f"The {name} is too large to linearise, so the test is not corrected for its "
            "estimation. The test may reject too rarely."
        )
    elif free:
        derivatives = _jacobian(fit, model, errors, free)
        design = Design(derivatives[:, 0]) if p == 1 else JointDesign(derivatives)
    common_design = None
    if is_varmax:
        common_design = _hannan_rissanen_design(model, errors)
    elif not free:
        common_design = Design(np.empty((n, 0)))
    errors[burn_in_rows] = np.nan
    interior_burn_in = bool(len(burn_in_rows) and np.isfinite(errors[: burn_in_rows[-1]]).any())
    if interior_burn_in:
        count = format_count(len(burn_in_rows), "period")
        remarks += note(f"Dropped {count} as burn-in, where the forecast is diffuse.")
    elif len(burn_in_rows):
        count = format_count(int(burn_in_rows[-1]) + 1, "period")
        remarks += note(f"Dropped the first {count} as burn-in.")
    if not (getattr(fit, "mle_retvals", None) or {}).get("converged", True):
        remarks += note("The optimiser of this fit did not report convergence.", Kind.CONVERGENCE)
    largest_root = 0.0
    if is_varmax and model.k_ar:
        largest_root = np.abs(companion_eigenvalues(np.asarray(fit.coefficient_matrices_var))).max()
    elif is_statsmodels_instance(model, "SARIMAX") and len(fit.arroots):
        largest_root = float(1 / np.abs(fit.arroots).min())
    return extract_from_model(
        fit.model,
        name,
        errors,
        remarks=remarks,
        design=design,
        common_design=common_design,
        dynamic_parameters=dynamic_parameters,
        errors=ErrorKind.filtered_if(dynamic_parameters or len(burn_in_rows)),
        may_drop_gaps=interior_burn_in,
        depends_on_order=True,
        largest_root=largest_root,
        transient=(variances > 2 * np.median(variances, axis=0)).any(axis=1),
        external_variance=_external_variance(fit),
    )
