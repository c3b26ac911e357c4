"""A model as plain values, so that a pickle names no private class.

Open an `Explanation` that was stored in format 2.
"""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.time.calendar import with_frequency
from .._util.messages import row_text
from .models import FAMILIES
from .models.autoreg import AutoReg
from .models.model import Model, Unbuilt
from .models.regression import Regression
from .models.state_space import Arma, StateSpace
from .models.var import Var, Vecm

# The names of these classes and of their fields are part of the format.
_CLASSES = {kind.__name__: kind for kind in (*FAMILIES, Arma)}
_TITLES = {
    None: "none",
    "lags": "the lags",
    "season": "a season",
    "break": "a break at {}",
    "trend": "a trend",
    "outliers": "outliers from {}",
}


def to_values(value: Any) -> Any:
    """Without the data and the regressors, which an `Explanation` stores itself."""
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if not is_dataclass(value):
        return value
    names = [each.name for each in fields(value) if each.name not in ("data", "exog")]
    parts = {name: to_values(getattr(value, name)) for name in names}
    return {"class": type(value).__name__, "parts": parts}


def from_values(value: Any, data: pd.DataFrame, exog: pd.DataFrame) -> Any:
    if isinstance(value, dict) and "array" in value:
        return np.array(value["array"])
    if not (isinstance(value, dict) and "class" in value):
        return value
    kind = _CLASSES[value["class"]]
    parts = {name: from_values(each, data, exog) for name, each in value["parts"].items()}
    return kind(data, exog, **parts) if issubclass(kind, Model) else kind(**parts)


def migrated(fields: dict[str, Any]) -> dict[str, Any]:
    """Its model was the name of a class, a number of lags and a dict of the other arguments."""
    fields = dict(fields)
    (kind, lags, options), refusal = fields["_model"], fields.pop("_no_refit")
    cause, date, table = fields["cause"], fields["date"], fields["table"]
    index = with_frequency(fields["data"].index)
    data, exog = fields["data"].set_axis(index), fields["exog"].set_axis(index)
    if data.shape[1] == 1 and not isinstance(data.columns[0], str):  # statsmodels needs text
        data = data.set_axis(["y"], axis=1)
    model, code = _model(data, exog, kind, lags, options), _code(exog, kind, lags, options)
    if kind in ("VAR", "AutoReg") and data.isna().any(axis=None):
        model = Unbuilt(data, exog, refusal)
        inputs = "explanation.data, exog=explanation.exog" if exog.size else "explanation.data"
        code = f"import sm_whitenoise as wn\nwn.diagnose({inputs})"
    return fields | {
        "table": table.astype({"series": object, "date": object}),
        "data": data,
        "exog": exog,
        "dates": [] if date is None else [date],
        "code": code if cause else "",
        "_title": _TITLES[cause].format(row_text(date)),
        "_model": model,
    }


def _model(
    data: pd.DataFrame, exog: pd.DataFrame, kind: str, lags: int, options: dict[str, Any]
) -> Model:
    if kind == "VAR":
        return Var(data, exog, lags, **options)
    if kind == "VECM":
        return Vecm(data, exog, lags, **options)
    if kind == "AutoReg":
        chosen = tuple(options.get("lags", range(1, lags + 1)))
        return AutoReg(data, exog, chosen, options.get("trend", "c"), options.get("period", 0))
    if kind == "OLS":
        return Regression(data, exog)
    *seasonal, period = options.get("seasonal_order", (0, 0, 0, 0))
    plain = Arma.of(lags, *options["order"][1:])
    return StateSpace(data, exog, kind, plain, Arma.of(*seasonal), period, options.get("trend"))


def _code(exog: pd.DataFrame, kind: str, lags: int, options: dict[str, Any]) -> str:
    """Word for word as it was printed."""
    first: dict[str, Any] = {"VECM": {"k_ar_diff": lags}, "AutoReg": {"lags": lags}}.get(kind, {})
    arguments = first | options
    if "order" in options:
        arguments["order"] = (lags, *options["order"][1:])
    written = [
        f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
        for name, value in arguments.items()
    ]
    inputs, fitting = ["explanation.data"], ["disp=False"] if kind == "SARIMAX" else []
    if exog.size:
        inputs.append("exog=explanation.exog")
    if kind == "VAR":
        fitting = [str(lags), *written]
    else:
        inputs += written
    module = "statsmodels.api" if kind == "OLS" else "statsmodels.tsa.api"
    call = f"{kind}({', '.join(inputs)}).fit({', '.join(fitting)})"
    return f"from {module} import {kind}\nbetter = {call}"
