"""Recognise a fitted model, and read it with the adapter for its family."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..sample import Extract
from ..tables.frames import is_table_container
from . import others
from .glm import from_glm, is_glm
from .internals import is_statsmodels_instance, unwrapped
from .linearmodels import equations_of, from_factor_fit, from_panel_fit, result_test
from .panel_keys import candidate_keys, panel_keys, warn_of_unread_panel
from .panels import as_panel
from .regressions import from_autoreg, from_least_squares, from_var, from_vecm
from .state_space import from_state_space


def _instance_test(*names: str) -> Callable[[Any], bool]:
    """Return a function that tests whether a fit is of one of these statsmodels classes."""
    return lambda fit: is_statsmodels_instance(fit, *names)


def _is_regression(fit: Any) -> bool:
    """Return whether `fit` is a linear regression, which may be penalised.

    The results of `fit_regularized` are not `RegressionResults`, so they are known by their model.
    """
    is_linear = is_statsmodels_instance(getattr(fit, "model", None), "RegressionModel")
    return is_statsmodels_instance(fit, "RegressionResults") or (is_linear and "params" in dir(fit))


# Each entry has the name of a family, a test of whether a fit belongs to it, and its adapter. The
# first entry that accepts a fit is used.
_ADAPTERS: list[tuple[str, Callable[[Any], bool], Callable[[Any], Extract]]] = [
    ("panel", result_test("panel", "wresids"), from_panel_fit),
    # This leaves out an AbsorbingLS, whose results cannot predict.
    ("IV", result_test("iv", "predict"), lambda fit: equations_of(fit)[0]),
    ("factor model", result_test("asset_pricing", "betas"), from_factor_fit),
    ("VAR", _instance_test("VARResults"), from_var),
    ("VECM", _instance_test("VECMResults"), from_vecm),
    ("state space", _instance_test("MLEResults"), from_state_space),
    ("AutoReg", _instance_test("AutoRegResults"), from_autoreg),
    ("quantiles", _instance_test("QuantRegResults"), others.from_quantile_regression),
    ("regression", _is_regression, from_least_squares),
    ("robust regression", _instance_test("RLMResults"), others.from_robust_regression),
    ("smoothing", _instance_test("ETSResults", "HoltWintersResults"), others.from_smoothing),
    ("regimes", _instance_test("MarkovSwitchingResults"), others.from_markov_switching),
    ("GLM", is_glm, from_glm),
    ("counts", _instance_test("CountResults"), others.from_count_model),
    ("GARCH", others.is_garch, others.from_garch),
    ("PCA", _instance_test("PCA"), others.from_pca),
]
# An object with any of these attributes is taken for a model or a fit.
_MODEL_ATTRIBUTES = {"resid", *others.ADVICE_WITHOUT_RESID}


def _is_model_or_fit(item: Any) -> bool:
    if isinstance(item, pd.DataFrame | pd.Series | np.ndarray | list | float | int):
        return False
    # dir() finds a lazy attribute without computing it.
    return not is_table_container(item) and not _MODEL_ATTRIBUTES.isdisjoint(dir(unwrapped(item)))


def members_of(data: Any) -> list[Any] | None:
    """Return the items of a list, a tuple, a mapping or a Series of objects, or else None."""
    if isinstance(data, Mapping):
        return list(data.values())
    if isinstance(data, list | tuple) or (isinstance(data, pd.Series) and data.dtype == object):
        return list(data)
    return None


def is_fit(data: Any) -> bool:
    """Return whether `data` is a model or a fit, or a collection that starts or ends with one."""
    members = members_of(data)
    return any(map(_is_model_or_fit, [data] if members is None else members[:1] + members[-1:]))


def results_of(fit: Any) -> Any:
    """Return the results object inside a wrapper of statsmodels or pmdarima."""
    return unwrapped(getattr(fit, "arima_res_", fit))


def family_of(fit: Any) -> str:
    """Return the name of the fit's family in `_ADAPTERS`, or an empty string if it has none."""
    return next((family for family, accepts, _ in _ADAPTERS if accepts(results_of(fit))), "")


def from_fit(fit: Any, unscaled_counts: bool = False) -> Extract:
    """Return the residuals and the regressors of one fitted model, as an `Extract`.

    A static regression whose data name entities and periods is read as a panel, with one series for
    each entity. With `unscaled_counts`, a count model gives the counts less their means.
    """
    if not _is_model_or_fit(fit):
        raise TypeError(
            f"The list mixes fits with a {type(fit).__name__}. Pass fits only, or data only."
        )
    results = results_of(fit)
    if getattr(getattr(results, "model", None), "endog", ()) is None:
        raise ValueError(others.DATA_REMOVED_MESSAGE)
    adapter = next((adapter for _, accepts, adapter in _ADAPTERS if accepts(results)), None)
    if unscaled_counts and _instance_test("CountResults")(results):
        adapter = others.from_count_model
    extract = others.from_unknown(fit) if adapter is None else adapter(results)
    if len(extract.names) > 1 or extract.depends_on_order or extract.is_panel:
        return extract
    keys = candidate_keys(getattr(results, "model", None), extract.time.index, extract.dropped)
    if (pair := panel_keys(keys)) is None:
        return extract.with_remarks(warn_of_unread_panel(keys))
    return as_panel(extract, *pair)
