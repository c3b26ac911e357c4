"""Read the private attributes of the models and results of statsmodels and linearmodels.

These attributes can change between versions of those packages, so their uses are collected here.
"""

import copy
from numbers import Real
from typing import Any

import numpy as np

from ..._util.arrays import Array


def is_statsmodels_instance(value: Any, *names: str) -> bool:
    """Return whether `value` is an instance of a named statsmodels class, or of a subclass.

    Classes are compared by name, so that they need not be imported.
    """
    namesakes = (cls for cls in type(value).__mro__ if cls.__name__ in names)
    return any(cls.__module__.startswith("statsmodels.") for cls in namesakes)


def has_statsmodels_type(value: Any, *names: str) -> bool:
    """Return whether the type of `value` is a named statsmodels class, and not a subclass."""
    return type(value).__name__ in names and type(value).__module__.startswith("statsmodels.")


def unwrapped(fit: Any) -> Any:
    """Return the results inside the wrapper that `fit()` returns, or `fit` if it is no wrapper."""
    results = getattr(fit, "_results", fit)
    if results is fit:
        return fit
    # Before statsmodels 0.15, a state-space fit keeps its optimiser's output on the wrapper.
    names = vars(fit).keys() & {"mle_settings", "mle_retvals", "fit_details"}
    if names:
        results = copy.copy(results)
        vars(results).update({name: vars(fit)[name] for name in names})
    return results


def vecm_regressors(fit: Any) -> tuple[Array, Array]:
    """Return the lagged levels and the lagged differences, each with its deterministic terms."""
    return np.asarray(fit._y_lag1).T, np.asarray(fit._delta_x).T


def autoreg_arrays(fit: Any) -> tuple[Array, Array]:
    """Return the dependent variable (n, 1) and the regressors of an AutoReg, ARDL or UECM."""
    return np.asarray(fit.model._y, dtype=float).reshape(-1, 1), np.asarray(fit.model._x)


def own_lag_coefficients(fit: Any) -> tuple[int, Array]:
    """Return the number of autoregressive terms of an AutoReg, ARDL or UECM, and their values.

    The coefficients are those of the model in levels. They run from lag 1 to the longest lag, with
    0 for a lag that the model omits.
    """
    model, params = fit.model, np.asarray(fit.params, dtype=float)
    lags = np.array(model.ar_lags or [], dtype=int)
    n_deterministic = model._deterministics.in_sample().shape[1]
    # A UECM has the lagged level and lagged differences, which are converted to lags in levels.
    if "levels" in getattr(model, "_blocks", ()):
        start = n_deterministic + model._blocks["levels"].shape[1]
        on_differences = params[start : start + model._blocks["endog"].shape[1]]
        coefficients = np.diff([-1 - params[n_deterministic], *on_differences, 0.0])
        return len(coefficients), coefficients
    coefficients = np.zeros(lags.max(initial=0))
    coefficients[lags - 1] = params[n_deterministic : n_deterministic + len(lags)]
    return len(lags), coefficients


def given_dates(model: Any) -> Any:
    """Return the model's `dates` argument, which ARIMA and SARIMAX keep in their specification."""
    inner = getattr(getattr(model, "_spec_arima", getattr(model, "_spec", None)), "_model", model)
    dates = getattr(model.data, "dates", None)
    return getattr(inner.data, "dates", None) if dates is None else dates


def model_seasonal_periods(model: Any) -> tuple[int, ...]:
    """Return the seasonal periods that the model's terms or settings name, in increasing order."""
    terms = getattr(getattr(model, "_deterministics", None), "terms", ())
    periods = [x.period for x in terms if is_statsmodels_instance(x, "Seasonality", "Fourier")]
    periods += [getattr(model, name, None) for name in ("seasonal_periods", "seasons", "period")]
    periods += getattr(model, "freq_seasonal_periods", None) or []
    lengths = [float(x) for x in periods if isinstance(x, Real)]
    return tuple(sorted({round(x) for x in lengths if x >= 2}))


def fixed_parameter_positions(fit: Any) -> list[int]:
    """Return the positions of the parameters that the user fixed, which were not estimated."""
    return list(getattr(fit, "_fixed_params_index", None) or [])


def copy_for_filtering(fit: Any) -> Any:
    """Return a copy of a fit's state-space model that can be filtered with any parameters.

    Filtering overwrites the system matrices, so it must not be done on the user's own model.
    """
    model = copy.deepcopy(fit.model)
    # Copying unlinks the compiled filters from the matrices, so they would silently ignore new
    # parameters. Clearing these caches makes statsmodels rebuild the filters.
    for cache in ("_representations", "_statespaces", "_kalman_filters"):
        getattr(model.ssm, cache).clear()
    model.ssm.set_conserve_memory(0)
    # The EM algorithm estimates an initial state, which stays in the results but not in the model.
    model.ssm.initialization = copy.deepcopy(fit.filter_results.initialization)
    model._has_fixed_params = False  # inside fix_params, `update` would expect fewer values
    return model


def state_space_options(model: Any) -> dict[str, Any]:
    """Return the keyword arguments that build a state-space model with the same specification."""
    options = model._get_init_kwds()
    # Without regressors, statsmodels switches `mle_regression` off, whatever the user chose.
    if model.exog is None:
        options.pop("mle_regression", None)
    if getattr(model, "use_exact_diffuse", False):
        options["use_exact_diffuse"] = True
    return options


def state_space_exog(model: Any) -> tuple[Any, Any]:
    """Return the user's regressors and their names, without the trend that an ARIMA adds."""
    if is_statsmodels_instance(model, "ARIMA"):
        return model._input_exog, model._input_exog_names
    return model.data.orig_exog, None if model.exog is None else model.data.xnames


def original_index(fit: Any) -> Any:
    """Return the labels of the rows that a model of linearmodels had before it dropped any."""
    return fit.model._original_index


def other_effects(model: Any) -> list[Array]:
    """Return the category of each row, for each of the `other_effects` of a panel model."""
    has_any = getattr(model, "other_effects", False)
    return list(model._other_effect_cats.values2d.T) if has_any else []


def linearmodels_equations(model: Any) -> list[tuple[Array, ...]]:
    """Return the outcome, the regressors, the instruments and the weights of each equation."""
    if isinstance(model._y, list):
        return list(zip(model._y, model._x, model._z, model._w, strict=True))
    return [(model._y, model._x, model._z, model.weights.ndarray)]
