"""Store the model of an `Explanation` in a pickle, and restore it.

A model is stored as plain values, so that a pickle imports no private class. `migrate_format_2` and
its helpers convert an `Explanation` that was stored in format 2, an older layout of the pickle.
"""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.time.calendar import with_frequency
from .._util.messages import format_row_label
from .causes import CAUSES
from .models import FAMILIES
from .models.autoreg import AutoReg
from .models.model import Model, Unbuilt
from .models.regression import Regression
from .models.state_space import Arma, StateSpace
from .models.var import Var, Vecm

# The names of these classes and of their fields are part of the format.
_CLASSES = {kind.__name__: kind for kind in (*FAMILIES, Arma)}
# Format 2 stored no title, so the migration derives it from the cause.
_TITLES = {cause.name: cause.title for cause in CAUSES}


def to_values(value: Any) -> Any:
    """Return a model, or one of its fields, as nested dicts and lists.

    The data and the regressors are left out, because an `Explanation` stores them itself.
    """
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if not is_dataclass(value):
        return value
    names = [field.name for field in fields(value) if field.name not in ("data", "exog")]
    parts = {name: to_values(getattr(value, name)) for name in names}
    return {"class": type(value).__name__, "parts": parts}


def from_values(value: Any, data: pd.DataFrame, exog: pd.DataFrame) -> Any:
    """Return the model or field that `to_values` converted, given its data and regressors."""
    if isinstance(value, dict) and "array" in value:
        return np.array(value["array"])
    if not (isinstance(value, dict) and "class" in value):
        return value
    model_class = _CLASSES[value["class"]]
    parts = {name: from_values(part, data, exog) for name, part in value["parts"].items()}
    if issubclass(model_class, Model):
        parts |= {"data": data, "exog": exog}
    return model_class(**parts)


def migrate_format_2(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of an `Explanation` of format 2, converted to the current format.

    Format 2 stored the model as a tuple of the name of its class, its number of lags and a dict
    of its other arguments.
    """
    fields = dict(fields)
    refusal = fields.pop("_no_refit")
    kind, lags, options = fields["_model"]
    date = fields["date"]
    index = with_frequency(fields["data"].index)
    data, exog = fields["data"].set_axis(index), fields["exog"].set_axis(index)
    if data.shape[1] == 1 and not isinstance(data.columns[0], str):  # statsmodels needs text
        data = data.set_axis(["y"], axis=1)
    model = _format_2_model(data, exog, kind, lags, options)
    # Format 2 printed the code of the remedy with any array written out.
    call = model.construction()
    arrays = {name: x.tolist() for name, x in model.non_literal_arguments().items()}
    code = replace(call, arguments=call.arguments | arrays).code("explanation.data", exog)
    if kind in ("VAR", "AutoReg") and data.isna().any(axis=None):
        model = Unbuilt(data, exog, refusal)
        inputs = "explanation.data, exog=explanation.exog" if exog.size else "explanation.data"
        code = f"import sm_whitenoise as wn\nwn.diagnose({inputs})"
    return fields | {
        "table": fields["table"].astype({"series": object, "date": object}),
        "data": data,
        "exog": exog,
        "dates": [] if date is None else [date],
        "code": code if fields["cause"] else "",
        "_title": _TITLES.get(fields["cause"], "none").format(date=format_row_label(date)),
        "_model": model,
    }


def _format_2_model(
    data: pd.DataFrame, exog: pd.DataFrame, kind: str, lags: int, options: dict[str, Any]
) -> Model:
    """Return the `Model` that a format 2 tuple (kind, lags, options) describes."""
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
