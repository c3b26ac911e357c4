"""The interface that every family of models implements.

A `Model` is an immutable specification together with its data. It can be extended with lags or
regressors, restricted to later periods, fitted, and written as Python code. `Unbuilt` stands in
for a model that `explain` can diagnose but cannot re-estimate.
"""

import importlib
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from ..._input import as_sample
from ..._input.sample import Sample
from ..._regression.basis import orthonormal_basis, projected_out
from ..._util.arrays import Array, scaled_by_max_abs
from ..._util.errors import RefitError
from ..._util.parallel import PANDAS_LOCK

_Model = TypeVar("_Model", bound="Model")
# The most lags or breaks that one remedy adds where each candidate is costly, as with ARMA terms or
# lags of the regressors. A higher value is slower, and a further call of `explain` can add more.
MAX_ADDED_TERMS = 4
# The longest lag, other than a seasonal one, that a remedy adds or that is recognised among the
# regressors: a day of hourly data, plus two. A further call of `explain` can add more.
LONGEST_LAG = 26


def schwert_lags(rows: int) -> int:
    """Return the customary largest lag order for `rows` observations (Schwert, 1989)."""
    return round(12 * (rows / 100) ** 0.25)


@contextmanager
def quietly() -> Iterator[None]:
    """Suppress the warnings of statsmodels, which concern the index and the starting values."""
    with PANDAS_LOCK, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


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
        try:
            return self.model(data, exog).fit(**deepcopy(self.fit_arguments))
        except ValueError as error:  # statsmodels has no narrower class. This includes LinAlgError.
            raise RefitError(str(error)) from error

    def code(self, data: str, exog: pd.DataFrame, template: str = "{}") -> str:
        """Return Python code that assigns the fit to `better`.

        The expression `data` is the model's first argument, and the call is put into `template`.
        """
        inputs = [data, "exog=explanation.exog"] if exog.size else [data]
        inputs += _arguments_as_code(self.arguments)
        fit_text = ", ".join(_arguments_as_code(self.fit_arguments)).removeprefix("maxlags=")
        call = template.format(f"{self.name}({', '.join(inputs)}).fit({fit_text})")
        return f"from {self.module} import {self.name}\nbetter = {call}"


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

    def starting_at(self, row: int) -> "Model":
        """Return this model for the observations from position `row` onwards.

        The presample observations before `row` are kept. Regressors that are collinear in the
        shorter sample, such as an earlier step or pulse, are dropped.
        """
        return self._without_rows(max(row - self.presample, 0)).without_redundant_exog()

    def _without_rows(self: _Model, count: int) -> _Model:
        """Return this model without its first `count` observations."""
        return replace(self, data=self.data.iloc[count:], exog=self.exog.iloc[count:])

    def without_redundant_exog(self: _Model) -> _Model:
        """Return this model without the columns of `exog` that its earlier regressors span."""
        matrix = scaled_by_max_abs(np.nan_to_num(self.regressor_matrix()))
        basis = matrix[:, :0]
        is_new = []
        for column in matrix.T:
            residual = projected_out(column[:, None], basis)
            is_new.append(np.linalg.norm(residual) > 1e-8 * np.linalg.norm(column))
            if is_new[-1]:
                basis = np.hstack([basis, residual / np.linalg.norm(residual)])
        kept = np.flatnonzero(is_new[len(is_new) - self.exog.shape[1] :])
        return replace(self, exog=self.exog.iloc[:, kept])

    @quietly()
    def fit(self) -> Any:
        """Return the fitted model."""
        return self.construction().fit(self.data.squeeze("columns").copy(), self.exog.copy())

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

    def residuals(self) -> tuple[Sample, bool]:
        """Return the residuals of a new fit, and whether statsmodels can forecast from it.

        Raise ValueError if the model cannot be fitted.
        """
        fit = self.fit()
        return as_sample(fit), self._can_forecast(fit)

    @quietly()
    def _can_forecast(self, fit: Any) -> bool:
        """Return whether statsmodels forecasts from this fit, despite its calendar and lags."""
        exog = np.nan_to_num(self.exog.to_numpy()[-1:]) if self.exog.size else None
        try:
            if hasattr(fit, "get_prediction") and hasattr(fit, "forecast"):
                fit.forecast(1, exog=exog)
        except (ValueError, KeyError, IndexError, TypeError):
            return False
        return True

    def code(self) -> str:
        """Return code that fits this model to the data in a variable named `explanation`."""
        column = f"[{self.data.columns[0]!r}]" if self.data.shape[1] == 1 else ""
        return self.construction().code(f"explanation.data{column}", self.exog)

    def non_literal_arguments(self) -> dict[str, Any]:
        """Return the objects that `code` looks up in `explanation.arguments`."""
        call = self.construction()
        both = call.arguments | call.fit_arguments
        return {name: value for name, value in both.items() if not _is_literal(value)}


def lag_order(lags: Sequence[int]) -> int | list[int]:
    """Return the lags as statsmodels takes them: k for lags 1 to k, or else a list."""
    return len(lags) if max(lags, default=0) == len(lags) else list(lags)


def consecutive_lags(count: int, after: int = 0) -> list[tuple[int, ...]]:
    """Return the sets of the first 1, 2, ..., `count` lags that follow the lag `after`."""
    return [tuple(range(after + 1, after + size + 1)) for size in range(1, count + 1)]


def redundant_columns(regressors: Array) -> int:
    """Return how many of the (n, k) regressors are linear combinations of the others."""
    return regressors.shape[1] - orthonormal_basis(np.nan_to_num(regressors)).shape[1]


def estimates_agree(estimates: Any, reference: Any) -> bool:
    """Return whether two arrays of estimates are equal up to rounding error."""
    if np.size(estimates) != np.size(reference):
        return False
    floor = 1e-13 * np.abs(np.ravel(reference)).max(initial=0.0)
    return bool(np.allclose(np.ravel(estimates), np.ravel(reference), 1e-6, floor))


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
    name = "your model with more lags"

    @property
    def refusal(self) -> str:
        return self.reason

    def construction(self) -> Construction:
        raise RefitError(self.reason)

    def lag_extensions(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        """Return lags of all series, and the own first lag, for which a wide panel has room too."""
        lag_sets = consecutive_lags(reach) + [(period,) for period in periods]
        extended = (Unbuilt(self.data, self.exog, self.reason),)
        extensions = [Extension(extended, lags) for lags in lag_sets]
        return [*extensions, Extension(extended, (1,), own_only=True)]

    def residuals(self) -> tuple[Sample, bool]:
        if not self.is_table:
            raise RefitError(self.reason)
        return as_sample(self.data, self.exog if self.exog.size else None), True

    def code(self) -> str:
        return ""

    def non_literal_arguments(self) -> dict[str, object]:
        return {}
