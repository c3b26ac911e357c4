"""The interface that every family of models implements.

A `Model` is an immutable specification together with its data. It can be extended with lags or
regressors, restricted to later periods, fitted, and written as Python code. `Unbuilt` stands in
for a model that `explain` can diagnose but cannot re-estimate.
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
from ..._regression.basis import orthonormal_basis
from ..._util.arrays import Array
from ..._util.parallel import PANDAS_LOCK

_Model = TypeVar("_Model", bound="Model")
# The most lags that one remedy adds where each candidate is costly, as with ARMA terms or lags of
# the regressors. A higher value is slower, and a further call of `explain` can add more anyway.
MAX_ADDED_LAGS = 4


def schwert_lags(rows: int) -> int:
    """Return the customary largest lag order for `rows` observations (Schwert, 1989)."""
    return round(12 * (rows / 100) ** 0.25)


@dataclass(frozen=True)
class Construction:
    """The statsmodels call that builds and fits a model.

    Both the refit and the code shown to the user come from this object, so they cannot differ.
    """

    name: str  # the class of the model
    arguments: dict[str, Any]  # keyword arguments of that class, other than `exog`
    fit_arguments: dict[str, Any] = field(default_factory=dict)  # keyword arguments of `fit`
    module: str = "statsmodels.tsa.api"  # the module that exports the class

    def model(self, data: Any, exog: pd.DataFrame) -> Any:
        """Return the statsmodels model, not yet fitted."""
        # statsmodels is slow to import, so it is loaded only when needed.
        model_class = getattr(importlib.import_module(self.module), self.name)
        return model_class(data, exog=exog if exog.size else None, **self.arguments)

    def fit(self, data: Any, exog: pd.DataFrame) -> Any:
        """Return the statsmodels results."""
        # statsmodels modifies the dicts that it is given, so it gets copies.
        arguments = {
            k: dict(x) if isinstance(x, dict) else x for k, x in self.fit_arguments.items()
        }
        return self.model(data, exog).fit(**arguments)

    def text(self, data: str, has_exog: bool) -> str:
        """Return the call as Python code, with the expression `data` as its first argument."""
        inputs = [data]
        if has_exog:
            inputs.append("exog=explanation.exog")
        inputs += _arguments_as_code(self.arguments)
        fit_text = ", ".join(_arguments_as_code(self.fit_arguments)).removeprefix("maxlags=")
        return f"{self.name}({', '.join(inputs)}).fit({fit_text})"

    @property
    def non_literal_arguments(self) -> dict[str, Any]:
        """Return the arguments that cannot be written as literals, such as arrays."""
        both = self.arguments | self.fit_arguments
        return {name: value for name, value in both.items() if not _is_literal(value)}


def _is_literal(value: Any) -> bool:
    """Return whether `value` consists of built-in types that code can spell out."""
    if isinstance(value, dict):
        return all(map(_is_literal, value.values()))
    if isinstance(value, list | tuple):
        return all(map(_is_literal, value))
    return value is None or type(value) in (bool, int, float, str)


def _arguments_as_code(arguments: dict[str, Any]) -> list[str]:
    """Return each argument as code: a literal, or a look-up in `explanation.arguments`."""
    return [
        f"{name}={value!r}" if _is_literal(value) else f"{name}=explanation.arguments[{name!r}]"
        for name, value in arguments.items()
    ]


@dataclass(frozen=True)
class Extension:
    """Models that add the same number of lag terms and share one score test.

    The score test is the auxiliary regression of candidates.py. It cannot, for example, distinguish
    one more AR term from one more MA term.
    """

    models: tuple["Model", ...]
    # The lags of `Model.leaders`, or else of the residuals, that the score test adds as regressors.
    lags: tuple[int, ...]
    own_only: bool = False  # whether each series gets only its own lags


@dataclass(frozen=True)
class Model(ABC):
    """The specification of a model, with the series and regressors to which it is fitted."""

    data: pd.DataFrame  # the series, oldest first, with NaN in the periods that the model drops
    exog: pd.DataFrame  # the regressors, with the same index and possibly no columns

    family: ClassVar[str]  # the name that `family_of` returns for such a fit
    is_slow: ClassVar[bool] = False  # whether fitting takes far longer than testing the fit

    @property
    @abstractmethod
    def name(self) -> str:
        """Return the name for use in a sentence, with its article, such as "a VAR(2)"."""

    @abstractmethod
    def construction(self) -> Construction:
        """Return the statsmodels call that builds and fits this model."""

    @abstractmethod
    def lag_extensions(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        """Return the extensions by up to `reach` lags, or by a seasonal lag from `periods`."""

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> "Model | None":
        """Return the specification of the user's fit, or None if it cannot be reproduced."""
        return None

    @property
    def refusal(self) -> str:
        """Return the reason why this model cannot be fitted, or an empty string if it can."""
        return ""

    @property
    def presample(self) -> int:
        """Return the number of initial observations that serve only as lags."""
        return 0

    def leaders(self) -> Array | None:
        """Return the series (n, p) whose lags an extension adds, or None for the residuals."""
        return None

    def adding(self, regressors: pd.DataFrame) -> "Model":
        """Return this model with further regressors."""
        return replace(self, exog=pd.concat([self.exog, regressors], axis=1))

    def starting_at(self: _Model, row: int) -> _Model:
        """Return this model for the observations from position `row` onwards.

        The presample observations before `row` are kept. Regressors that are collinear in the
        shorter sample, such as an earlier step or pulse, are dropped.
        """
        first = max(row - self.presample, 0)
        exog = self.exog.iloc[first:]
        kept = _non_redundant_columns(self.exog.iloc[self.presample :], exog.iloc[self.presample :])
        return replace(self, data=self.data.iloc[first:], exog=exog.iloc[:, kept])

    def fit(self) -> Any:
        """Return the fitted model, with the warnings of statsmodels suppressed."""
        with PANDAS_LOCK, warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # statsmodels warns about the index and starting values
            return self._fitted()

    def _fitted(self) -> Any:
        data = self.data.iloc[:, 0] if self.data.shape[1] == 1 else self.data
        return self.construction().fit(data.copy(), self.exog.copy())

    def deterministic_terms(self) -> Array:
        """Return the constant, trends and dummies (n, k) that statsmodels adds to `exog`."""
        return np.empty((len(self.data), 0))

    def regressor_matrix(self) -> Array:
        """Return those terms and `exog`, for the periods that the model explains."""
        matrix = np.hstack([self.deterministic_terms(), self.exog.to_numpy()])
        return matrix[np.isfinite(self.data.to_numpy()).any(axis=1)][self.presample :]

    def with_seasonal_option(self, period: int, first: int) -> "Model | None":
        """Return the model with its own option for seasonal dummies, if it needs one.

        `first` is the position in the cycle of the first observation.
        """
        return None

    def residuals(self) -> tuple[Sample, bool] | None:
        """Return the residuals of a new fit and whether it can forecast, or None with no fit."""
        fit = self.fit()
        return as_sample(fit), self._can_forecast(fit)

    def _can_forecast(self, fit: Any) -> bool:
        """Return whether statsmodels forecasts from this fit, despite its calendar and lags."""
        if not (hasattr(fit, "get_prediction") and hasattr(fit, "forecast")):
            return True
        exog = np.nan_to_num(self.exog.to_numpy()[-1:]) if self.exog.size else None
        with PANDAS_LOCK, warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                fit.forecast(1, exog=exog)
            except (ValueError, KeyError, IndexError, TypeError):
                return False
        return True

    def code(self) -> str:
        """Return code that fits this model to the data in a variable named `explanation`."""
        call, data = self.construction(), "explanation.data"
        if self.data.shape[1] == 1:
            data += f"[{self.data.columns[0]!r}]"
        text = call.text(data, bool(self.exog.size))
        return f"from {call.module} import {call.name}\nbetter = {text}"

    def non_literal_arguments(self) -> dict[str, Any]:
        """Return the objects that `code` looks up in `explanation.arguments`."""
        return self.construction().non_literal_arguments


def _non_redundant_columns(full_sample: pd.DataFrame, subsample: pd.DataFrame) -> list[int]:
    """Return the positions of the regressors that are not redundant in a subsample.

    A column is kept if, in the subsample, it is linearly independent of a constant and the earlier
    columns. So is the column that supplied the constant in the full sample, unless it is now all
    0.
    """
    full_values, sub_values = (
        np.nan_to_num(frame.to_numpy(), nan=0.0) for frame in (full_sample, subsample)
    )
    kept: list[int] = []
    basis = np.ones((len(sub_values), 1)) / np.sqrt(len(sub_values))
    for j, column in enumerate(sub_values.T):
        residual = column - basis @ (basis.T @ column)
        if np.linalg.norm(residual) > 1e-8 * np.linalg.norm(column):
            basis = np.column_stack([basis, residual / np.linalg.norm(residual)])
            kept.append(j)
        elif column.any() and _completes_a_constant(full_values, j):
            kept.append(j)
    return kept


def _completes_a_constant(regressors: Array, j: int) -> bool:
    """Return whether column `j` is the first with which the columns span a constant.

    That holds for a constant itself, and for the last of a full set of dummies.
    """

    def spans(columns: Array) -> bool:
        ones = np.ones(len(columns))
        return bool(np.allclose(columns @ np.linalg.lstsq(columns, ones, rcond=None)[0], ones))

    return spans(regressors[:, : j + 1]) and not (j and spans(regressors[:, :j]))


def trend_terms(n: int, trend: str) -> Array:
    """Return the columns (n, k) of a statsmodels trend such as "c", "t" or "ctt"."""
    powers = [0] * ("c" in trend) + list(range(1, trend.count("t") + 1))
    return np.linspace(1 / n, 1, n)[:, None] ** np.array(powers, dtype=int)


def redundant_columns(regressors: Array) -> int:
    """Return how many of the (n, k) regressors are linear combinations of the others."""
    return regressors.shape[1] - orthonormal_basis(np.nan_to_num(regressors)).shape[1]


def estimates_agree(estimates: Any, reference: Any) -> bool:
    """Return whether two arrays of estimates are equal up to rounding error."""
    estimates, reference = np.ravel(estimates), np.ravel(reference)
    if estimates.shape != reference.shape:
        return False
    return bool(np.allclose(estimates, reference, 1e-6, 1e-13 * np.abs(reference).max(initial=0.0)))


@dataclass(frozen=True)
class Unbuilt(Model):
    """A model that `explain` can diagnose but cannot re-estimate.

    Its extensions only name lags for the score tests, and its remedies are given in words.
    """

    reason: str  # the message that tells the user why there is no refit
    # Whether the input was plain data. A remedy can then still be checked, by testing the data net
    # of `exog`.
    is_table: bool = False

    family = ""

    @property
    def name(self) -> str:
        return "your model with more lags"

    @property
    def refusal(self) -> str:
        return self.reason

    def construction(self) -> Construction:
        raise ValueError(self.reason)

    def lag_extensions(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        lag_sets = [tuple(range(1, count + 1)) for count in range(1, reach + 1)]
        extended = Unbuilt(self.data, self.exog, self.reason)
        return [Extension((extended,), lags) for lags in lag_sets + [(x,) for x in periods]]

    def residuals(self) -> tuple[Sample, bool] | None:
        exog = self.exog if self.exog.size else None
        return (as_sample(self.data, exog), True) if self.is_table else None

    def code(self) -> str:
        return ""

    def non_literal_arguments(self) -> dict[str, object]:
        return {}
