"""Recognise a fitted model, and hand it to its adapter."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import RegressionModel, RegressionResults
from statsmodels.tsa.ar_model import AutoRegResults
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECMResults

from ..sample import Sample
from ..tables.data import data_sample
from ..tables.frames import is_grouped, is_polars
from .estimates import judged
from .garch import from_garch, is_garch
from .inside import with_data_checks
from .internals import unwrapped
from .joined import joined
from .regressions import from_autoreg, from_least_squares, from_var, from_vecm
from .residuals import Residuals, residual_sample
from .statespace import from_state_space


def _is(kind: type) -> Callable[[Any], bool]:
    return lambda fit: isinstance(fit, kind)


def _is_penalised(fit: Any) -> bool:
    return isinstance(getattr(fit, "model", None), RegressionModel) and hasattr(fit, "params")


_ADAPTERS: list[tuple[Callable[[Any], bool], Callable[[Any], Residuals]]] = [
    (_is(VARResults), from_var),
    (_is(VECMResults), from_vecm),
    (_is(MLEResults), from_state_space),
    (_is(AutoRegResults), from_autoreg),
    (_is(RegressionResults), from_least_squares),
    (_is_penalised, from_least_squares),
    (is_garch, from_garch),
]
# What to pass for an object with no `resid`, by an attribute that it has. The first counts.
_INSTEAD = {
    "resid_pearson": "Pass its resid_pearson, or a DataFrame of those of several fits.",
    "model_result": "Pass its model_result, the model of the seasonally adjusted series.",
    "get_params": "Pass its residuals, y - estimator.predict(X), with exog=X if it is linear.",
    "fit": "If it is a model that has not been fitted, call .fit() and pass the result.",
    "resids": "Pass its resids, with the regressors as exog.",
    "params": "Pass its residuals: the data less the fitted values.",
}
_MARKS = {"resid", *_INSTEAD}
_NO_DATA = (
    "This fit no longer holds its data, as after remove_data() or save(remove_data=True). "
    "Fit the model again, and test it before its data are removed."
)


def _is_model(item: Any) -> bool:
    if isinstance(item, pd.DataFrame | pd.Series | np.ndarray | list | float | int):
        return False
    # dir() finds a lazy attribute without computing it.
    return not (is_polars(item) or is_grouped(item)) and not _MARKS.isdisjoint(dir(unwrapped(item)))


def _members(data: Any) -> list[Any] | None:
    if isinstance(data, Mapping):
        return list(data.values())
    if isinstance(data, list | tuple) or (isinstance(data, pd.Series) and data.dtype == object):
        return list(data)
    return None


def is_fit(data: Any) -> bool:
    """Whether this is a model, its fit, or a collection that starts or ends with one."""
    members = _members(data)
    return any(map(_is_model, [data] if members is None else members[:1] + members[-1:]))


def _adapted(fit: Any) -> Residuals | None:
    """What the fit's adapter reads, or None if it has none."""
    if not _is_model(fit):
        raise TypeError(
            f"The list mixes fits with a {type(fit).__name__}. Pass fits only, or data only."
        )
    results = unwrapped(getattr(fit, "arima_res_", fit))  # pmdarima holds a statsmodels fit
    model = getattr(results, "model", None)
    if getattr(model, "endog", ()) is None:
        raise ValueError(_NO_DATA)
    read = next((read for accepts, read in _ADAPTERS if accepts(results)), None)
    return read and with_data_checks(read(results), model)


def _bare_residuals(fit: Any) -> Any:
    kind, names = type(unwrapped(fit)).__name__, dir(unwrapped(fit))
    if "resid" not in names:
        remedy = next(text for name, text in _INSTEAD.items() if name in names)
        raise TypeError(f"This {kind} has no residuals that can be read. {remedy}")
    try:
        residuals = fit.resid() if callable(fit.resid) else fit.resid
    except Exception as problem:  # another package's code can fail in any way
        raise ValueError(
            f"The residuals of this {kind} cannot be read ({problem}). Make sure that it is "
            "fitted, or pass its residuals as an array."
        ) from problem
    if residuals is None:
        raise ValueError(_NO_DATA)
    return residuals


def _as_data(fit: Any, residuals: Any) -> Sample:
    sample, kind = data_sample(residuals), type(unwrapped(fit)).__name__
    note = f"The residuals of this {kind} were tested as data: estimation was not allowed for."
    return replace(sample, source=f"residuals of {kind}", notes=(*sample.notes, note))


def _equation(fit: Any) -> Residuals:
    if read := _adapted(fit):
        return read
    residuals = _bare_residuals(fit)
    plain, frame = _as_data(fit, residuals), pd.DataFrame(residuals)
    values = frame.to_numpy(dtype=float)
    index = frame.index if isinstance(residuals, pd.Series | pd.DataFrame) else None
    kind, names = type(unwrapped(fit)).__name__, frame.columns.tolist()
    read = Residuals(kind, values, values, names, index, sequential=False, notes=plain.notes[-1:])
    return with_data_checks(read, getattr(fit, "model", None))


def _checked(fit: Residuals, among: int = 1) -> Residuals:
    """The fit as `judged` leaves it, once its residuals are known to be usable."""
    residual_sample(fit)
    return judged(fit, among)


def fit_sample(data: Any) -> Sample:
    members = _members(data)
    if members is not None:
        names = None if isinstance(data, list | tuple) else list(data.keys())
        equations = [_checked(_equation(fit), len(members)) for fit in members]
        return residual_sample(joined(equations, names))
    read = _adapted(data)
    if read is None:
        return _as_data(data, _bare_residuals(data))
    sample, checked = residual_sample(read), judged(read)
    return sample if checked is read else residual_sample(checked)
