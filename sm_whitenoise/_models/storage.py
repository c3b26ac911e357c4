"""A model as plain values, so that a pickle names no private class."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from . import FAMILIES
from .model import Model
from .state_space import Arma

# The names of these classes and of their fields are part of the format.
_CLASSES = {kind.__name__: kind for kind in (*FAMILIES, Arma)}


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
