"""What every family of models offers: to be changed, to be fitted, and to be written as code.

The check that a model which was built again is the user's.

A model that can be explained, but not fitted again.
"""

import importlib
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from ..._input import as_sample
from ..._input.sample import Sample
from ..._util.arrays import Array
from ..._util.parallel import PANDAS_LOCK

_Model = TypeVar("_Model", bound="Model")
NEXT_LAGS = 4  # that are tried where each is costly. A later round can go further


def schwert_lags(rows: int) -> int:
    """The customary limit of a search for the order (Schwert, 1989)."""
    return round(12 * (rows / 100) ** 0.25)


@dataclass(frozen=True)
class Construction:
    """One call of statsmodels. The fit and the code both come from it, so they cannot differ."""

    name: str
    arguments: dict[str, Any]
    fit_arguments: dict[str, Any] = field(default_factory=dict)
    module: str = "statsmodels.tsa.api"

    def model(self, data: Any, exog: pd.DataFrame) -> Any:
        kind = getattr(importlib.import_module(self.module), self.name)  # slow to import
        return kind(data, exog=exog if exog.size else None, **self.arguments)

    def fit(self, data: Any, exog: pd.DataFrame) -> Any:
        # statsmodels writes into the dicts that it is given.
        arguments = {
            k: dict(x) if isinstance(x, dict) else x for k, x in self.fit_arguments.items()
        }
        return self.model(data, exog).fit(**arguments)

    def text(self, data: str, has_exog: bool) -> str:
        inputs = [data]
        if has_exog:
            inputs.append("exog=explanation.exog")
        inputs += _written(self.arguments)
        fitting = ", ".join(_written(self.fit_arguments)).removeprefix("maxlags=")
        return f"{self.name}({', '.join(inputs)}).fit({fitting})"

    @property
    def objects(self) -> dict[str, Any]:
        """The arguments that code cannot spell out."""
        both = self.arguments | self.fit_arguments
        return {name: value for name, value in both.items() if not _is_literal(value)}


def _is_literal(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(_is_literal, value.values()))
    if isinstance(value, list | tuple):
        return all(map(_is_literal, value))
    return value is None or type(value) in (bool, int, float, str)


def _written(arguments: dict[str, Any]) -> list[str]:
    return [
        f"{name}={value!r}" if _is_literal(value) else f"{name}=explanation.arguments[{name!r}]"
        for name, value in arguments.items()
    ]


@dataclass(frozen=True)
class Extension:
    """Longer versions of a model that have one size, and that one score test cannot tell apart."""

    models: tuple["Model", ...]
    lags: tuple[int, ...]  # of `Model.leaders`, which stand for the new terms
    own_only: bool = False  # whether each series gets only its own lags


@dataclass(frozen=True)
class Model(ABC):
    data: pd.DataFrame  # oldest row first, and NaN in the rows that the model drops
    exog: pd.DataFrame  # on the same rows, perhaps with no columns

    family: ClassVar[str]  # as `_input/fits/recognise.py` names it
    is_slow: ClassVar[bool] = False  # whether a fit takes far longer than its test

    @property
    @abstractmethod
    def name(self) -> str:
        """For a sentence, with its article."""

    @abstractmethod
    def construction(self) -> Construction: ...

    @abstractmethod
    def longer(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        """The versions with up to `reach` more lags, or with a term at a seasonal lag."""

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> "Model | None":
        """The model of the user's fit, or None if it could not be fitted again as it is."""
        return None

    @property
    def refusal(self) -> str:
        """Why it cannot be fitted, if it cannot."""
        return ""

    @property
    def presample(self) -> int:
        """The first rows, which serve only as lags."""
        return 0

    def leaders(self) -> Array | None:
        """The series (rows, p) whose lags a longer version adds. None means the residuals."""
        return None

    def adding(self, regressors: pd.DataFrame) -> "Model":
        return replace(self, exog=pd.concat([self.exog, regressors], axis=1))

    def since(self: _Model, row: int) -> _Model:
        """The model of the rows from this one on, without the regressors that it then lacks."""
        first = max(row - self.presample, 0)
        exog = self.exog.iloc[first:]
        kept = _still_needed(self.exog.iloc[self.presample :], exog.iloc[self.presample :])
        return replace(self, data=self.data.iloc[first:], exog=exog.iloc[:, kept])

    def fit(self) -> Any:
        with PANDAS_LOCK, warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # on the index and on starting values
            return self._fitted()

    def _fitted(self) -> Any:
        data = self.data.iloc[:, 0] if self.data.shape[1] == 1 else self.data
        return self.construction().fit(data.copy(), self.exog.copy())

    def residuals(self) -> Sample | None:
        """Those of its fit, ready to be tested."""
        return as_sample(self.fit())

    def code(self) -> str:
        """It takes the series and the regressors from a variable named `explanation`."""
        call, data = self.construction(), "explanation.data"
        if self.data.shape[1] == 1:
            data += f"[{self.data.columns[0]!r}]"
        text = call.text(data, bool(self.exog.size))
        return f"from {call.module} import {call.name}\nbetter = {text}"

    def objects(self) -> dict[str, Any]:
        return self.construction().objects


def _still_needed(whole: pd.DataFrame, part: pd.DataFrame) -> list[int]:
    """The columns that keep varying on a part of the rows, or that were the constant."""
    before, after = (np.nan_to_num(each.to_numpy(), nan=0.0) for each in (whole, part))
    kept: list[int] = []
    basis = np.ones((len(after), 1)) / np.sqrt(len(after))
    for j, column in enumerate(after.T):
        rest = column - basis @ (basis.T @ column)
        if np.linalg.norm(rest) > 1e-8 * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept.append(j)
        elif column.any() and _completes_a_constant(before, j):
            kept.append(j)
    return kept


def _completes_a_constant(regressors: Array, j: int) -> bool:
    """Whether the columns up to this one span a constant, as the last of a set of dummies does."""

    def spans(columns: Array) -> bool:
        ones = np.ones(len(columns))
        return bool(np.allclose(columns @ np.linalg.lstsq(columns, ones, rcond=None)[0], ones))

    return spans(regressors[:, : j + 1]) and not (j and spans(regressors[:, :j]))


def are_same(ours: Any, theirs: Any) -> bool:
    """Whether two sets of estimates differ by rounding alone."""
    ours, theirs = np.ravel(ours), np.ravel(theirs)
    if ours.shape != theirs.shape:
        return False
    return bool(np.allclose(ours, theirs, 1e-6, 1e-13 * np.abs(theirs).max(initial=0.0)))


@dataclass(frozen=True)
class Unbuilt(Model):
    reason: str
    is_table: bool = False  # whether these are data, which a test can take with their exog

    family = ""

    @property
    def name(self) -> str:
        return "your model with more lags"

    @property
    def refusal(self) -> str:
        return self.reason

    def construction(self) -> Construction:
        raise ValueError(self.reason)

    def longer(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        choices = [tuple(range(1, count + 1)) for count in range(1, reach + 1)]
        unchecked = Unbuilt(self.data, self.exog, self.reason)
        return [Extension((unchecked,), lags) for lags in choices + [(x,) for x in periods]]

    def residuals(self) -> Sample | None:
        return (
            as_sample(self.data, self.exog if self.exog.size else None) if self.is_table else None
        )

    def code(self) -> str:
        return ""

    def objects(self) -> dict[str, object]:
        return {}
