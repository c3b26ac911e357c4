"""Recognise a fitted model, and hand it to its adapter."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import RegressionResults
from statsmodels.tsa.ar_model import AutoRegResults
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECMResults

from ..sample import Sample
from ..tables.data import data_sample
from ..tables.frames import is_polars
from .internals import unwrapped
from .joined import joined
from .regressions import from_autoreg, from_least_squares, from_var, from_vecm
from .residuals import Residuals, residual_sample
from .statespace import from_state_space

_ADAPTERS: dict[type, Callable[[Any], Residuals]] = {
    VARResults: from_var,
    VECMResults: from_vecm,
    MLEResults: from_state_space,
    AutoRegResults: from_autoreg,
    RegressionResults: from_least_squares,
}
_NO_DATA = (
    "This fit no longer holds its data, as after remove_data() or save(remove_data=True). "
    "Fit the model again, and test it before its data are removed."
)


def _is_model(item: Any) -> bool:
    if isinstance(item, pd.DataFrame | pd.Series | np.ndarray | list | float | int):
        return False
    # dir() finds a lazy attribute without computing it.
    return not is_polars(item) and not {"resid", "fit"}.isdisjoint(dir(unwrapped(item)))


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


def _adapter(fit: Any) -> Callable[[Any], Residuals] | None:
    if not _is_model(fit):
        raise TypeError(
            f"The list mixes fits with a {type(fit).__name__}. Pass fits only, or data only."
        )
    results = unwrapped(fit)
    if "resid" not in dir(results):
        raise TypeError(
            f"This {type(fit).__name__} is a model that has not been fitted. "
            "Call .fit() and pass the result."
        )
    if getattr(getattr(results, "model", None), "endog", ()) is None:
        raise ValueError(_NO_DATA)
    return next((read for kind, read in _ADAPTERS.items() if isinstance(results, kind)), None)


def _as_data(fit: Any) -> Sample:
    if fit.resid is None:
        raise ValueError(_NO_DATA)
    sample, kind = data_sample(fit.resid), type(unwrapped(fit)).__name__
    note = f"The residuals of this {kind} were tested as data: estimation was not allowed for."
    return replace(sample, source=f"residuals of {kind}", notes=(*sample.notes, note))


def _equation(fit: Any) -> Residuals:
    if adapter := _adapter(fit):
        return adapter(unwrapped(fit))
    frame, plain = pd.DataFrame(fit.resid), _as_data(fit)
    values = frame.to_numpy(dtype=float)
    index = frame.index if isinstance(fit.resid, pd.Series | pd.DataFrame) else None
    kind = type(unwrapped(fit)).__name__
    return Residuals(kind, values, values, frame.columns.tolist(), index, notes=plain.notes[-1:])


def fit_sample(data: Any) -> Sample:
    members = _members(data)
    if members is not None:
        names = None if isinstance(data, list | tuple) else list(data.keys())
        return residual_sample(joined([_equation(fit) for fit in members], names))
    adapter = _adapter(data)
    return residual_sample(adapter(unwrapped(data))) if adapter else _as_data(data)
