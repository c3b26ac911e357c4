"""Every use of a private statsmodels attribute."""

import copy
from numbers import Real
from typing import Any

import numpy as np

from ..._util.arrays import Array


def is_a(value: Any, *names: str) -> bool:
    """Whether it is of one of these classes of statsmodels, which then need not be imported."""
    return any(
        kind.__name__ in names and kind.__module__.startswith("statsmodels.")
        for kind in type(value).__mro__
    )


def unwrapped(fit: Any) -> Any:
    """The results inside the wrapper that `fit()` returns."""
    results = getattr(fit, "_results", fit)
    if results is fit:
        return fit
    # Before 0.15, a state-space model leaves the record of its optimiser on the wrapper.
    names = vars(fit).keys() & {"mle_settings", "mle_retvals", "fit_details"}
    if names:
        results = copy.copy(results)
        vars(results).update({name: vars(fit)[name] for name in names})
    return results


def vecm_regressors(fit: Any) -> tuple[Array, Array]:
    """Lagged levels, and lagged differences, each followed by its deterministic terms."""
    return np.asarray(fit._y_lag1).T, np.asarray(fit._delta_x).T


def autoreg_arrays(fit: Any) -> tuple[Array, Array]:
    """The target (n, 1) and the regressors of an AutoReg, an ARDL or a UECM."""
    return np.asarray(fit.model._y, dtype=float).reshape(-1, 1), np.asarray(fit.model._x)


def own_lag_coefficients(fit: Any) -> tuple[int, Array]:
    """How many of its own lags such a fit has, and their coefficients in levels, from lag 1."""
    model, params = fit.model, np.asarray(fit.params, dtype=float)
    lags, first = (
        np.array(model.ar_lags or [], dtype=int),
        model._deterministics.in_sample().shape[1],
    )
    if "levels" in getattr(model, "_blocks", ()):  # a UECM: the level, then its changes
        start = first + model._blocks["levels"].shape[1]
        changes = params[start : start + model._blocks["endog"].shape[1]]
        return len(changes) + 1, np.diff([-1 - params[first], *changes, 0.0])
    coefficients = np.zeros(lags.max(initial=0))
    coefficients[lags - 1] = params[first : first + len(lags)]
    return len(lags), coefficients


def given_dates(model: Any) -> Any:
    """The `dates` argument. ARIMA and SARIMAX keep it only in their specification."""
    inner = getattr(getattr(model, "_spec_arima", getattr(model, "_spec", None)), "_model", model)
    dates = getattr(model.data, "dates", None)
    return getattr(inner.data, "dates", None) if dates is None else dates


def stated_periods(model: Any) -> tuple[int, ...]:
    """The rows in each season that the model has terms or a setting for."""
    terms = getattr(getattr(model, "_deterministics", None), "terms", ())
    periods = [term.period for term in terms if is_a(term, "Seasonality", "Fourier")]
    periods += [getattr(model, name, None) for name in ("seasonal_periods", "seasons", "period")]
    periods += getattr(model, "freq_seasonal_periods", None) or []
    return tuple(
        sorted({round(float(x)) for x in periods if isinstance(x, Real) and float(x) >= 2})
    )


def fixed_positions(fit: Any) -> list[int]:
    return list(getattr(fit, "_fixed_params_index", None) or [])


def working_model(fit: Any) -> Any:
    """A state-space model to filter with, because filtering overwrites its matrices."""
    model = copy.deepcopy(fit.model)
    # Copying unlinks the compiled filters from the matrices, and they would then ignore
    # new parameters without any error. Emptied, these caches are built afresh.
    for cache in ("_representations", "_statespaces", "_kalman_filters"):
        getattr(model.ssm, cache).clear()
    model.ssm.set_conserve_memory(0)
    # The EM algorithm estimates an initial state, and takes it off the model again.
    model.ssm.initialization = copy.deepcopy(fit.filter_results.initialization)
    model._has_fixed_params = False  # inside fix_params, `update` would expect fewer values
    return model


def is_exactly(value: Any, *names: str) -> bool:
    """Whether it is of one of these classes of statsmodels, and of no subclass."""
    return type(value).__name__ in names and type(value).__module__.startswith("statsmodels.")


def state_space_options(model: Any) -> dict[str, Any]:
    """The arguments with which statsmodels would clone the model."""
    options = model._get_init_kwds()
    if model.exog is None:  # it is switched off only because there is nothing to estimate
        options.pop("mle_regression", None)
    if getattr(model, "use_exact_diffuse", False):
        options["use_exact_diffuse"] = True
    return options


def state_space_exog(model: Any) -> tuple[Any, Any]:
    """The user's regressors and their names. An ARIMA holds its trend among them too."""
    if is_a(model, "ARIMA"):
        return model._input_exog, model._input_exog_names
    return model.data.orig_exog, None if model.exog is None else model.data.xnames
