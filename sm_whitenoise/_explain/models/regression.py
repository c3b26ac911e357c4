"""Ordinary and weighted least squares."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._input.fits.internals import is_exactly
from ..._input.sample import Sample
from ..._util.arrays import Array
from .frames import dropped_rows, dropping, frame_of, index_of, text_names
from .model import Construction, Extension, Model, Unbuilt, are_same
from .state_space import StateSpace


@dataclass(frozen=True)
class Regression(Model):
    weights: Array | None = None
    covariance: dict[str, Any] = field(default_factory=dict)  # the arguments of `fit`

    family = "regression"

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        model, time = fit.model, sample.time
        if not (is_exactly(model, "OLS", "WLS") and hasattr(fit, "cov_type")):
            return None
        index = index_of(sample, time.rows)

        def in_time(values: Array) -> Array:
            """On the sample's rows, which are sorted, and hold the dropped ones as gaps."""
            whole = np.full((len(time.index), *values.shape[1:]), np.nan)
            whole[np.delete(np.arange(len(whole)), dropped_rows(model))] = values
            return whole[time.positions]

        # An ARIMA takes no gaps in its regressors. Those rows have no outcome, so any value does.
        exog = frame_of(in_time(model.exog), pd.RangeIndex(len(index)), model.exog_names)
        rebuilt = cls(
            frame_of(in_time(model.endog), index, text_names(sample)),
            exog.interpolate().set_axis(index),
            in_time(model.weights) if is_exactly(model, "WLS") else None,
            _covariance_of(fit),
        )
        again = rebuilt.fit()
        return (
            rebuilt if are_same(again.params, fit.params) and are_same(again.bse, fit.bse) else None
        )

    @property
    def name(self) -> str:
        return "a regression"

    def construction(self) -> Construction:
        arguments: dict[str, Any] = dropping(self.data)
        if self.weights is None:
            return Construction("OLS", arguments, self.covariance, "statsmodels.api")
        arguments["weights"] = self.weights
        return Construction("WLS", arguments, self.covariance, "statsmodels.api")

    def longer(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        """ARMA errors, which keep the meaning of the slopes."""
        if self.weights is None and "cov_type" not in self.covariance:
            return StateSpace(self.data, self.exog, "ARIMA", trend="n").longer(reach, periods)
        reason = "No model of statsmodels has ARMA errors with these weights or standard errors."
        return Unbuilt(self.data, self.exog, reason).longer(reach, periods)

    def since(self, row: int) -> "Regression":
        weights = None if self.weights is None else self.weights[row:]
        return replace(super().since(row), weights=weights)


def _covariance_of(fit: Any) -> dict[str, Any]:
    """The likely arguments. Any that are not known here fail the comparison with the fit."""
    kind, arguments = fit.cov_type, {}
    if kind.upper() in ("HC0", "HC1", "HC2", "HC3", "HAC"):
        arguments["cov_type"] = kind
    if kind.upper() == "HAC":
        maxlags = fit.cov_kwds["maxlags"]
        keywords = {"maxlags": None if maxlags is None else int(maxlags)}
        if fit.cov_kwds.get("use_correction"):
            keywords["use_correction"] = True
        arguments["cov_kwds"] = keywords
    if bool(fit.use_t) == bool(arguments):  # the default is t laws for plain errors only
        arguments["use_t"] = bool(fit.use_t)
    return arguments
