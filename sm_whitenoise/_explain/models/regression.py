"""The specification of a regression by ordinary or weighted least squares."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ..._input.fits.internals import has_statsmodels_type
from ..._input.sample import Sample
from ..._util.arrays import Array
from .frames import frame_of, index_of, missing_argument, text_names, with_dropped_rows
from .model import Construction, Extension, Model, Unbuilt, estimates_agree
from .state_space import StateSpace


@dataclass(frozen=True)
class Regression(Model):
    """An OLS or WLS regression of one series. Any constant is a column of `exog`."""

    weights: Array | None = None  # (n,): the weights of WLS, or None for OLS
    # The arguments of `fit` that choose the standard errors.
    covariance: dict[str, Any] = field(default_factory=dict)

    family = "regression"
    name = "a regression"

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        """Return the specification of an OLS or WLS fit, or None if it cannot be reproduced.

        The rebuilt model must give the user's coefficients and standard errors.
        """
        model = fit.model
        if not (has_statsmodels_type(model, "OLS", "WLS") and hasattr(fit, "cov_type")):
            return None
        if len(sample.names) > 1:  # statsmodels has no standard errors or ARMA errors for these.
            return None
        index = index_of(sample, sample.time.rows)

        def in_time_order(values: Array) -> Array:
            """Return the values sorted by time, with NaN in the periods that were dropped."""
            return with_dropped_rows(model, values)[sample.time.positions]

        # An ARIMA accepts no missing regressors, so they are interpolated. The outcome is missing
        # in those periods too, so the interpolated values do not affect the estimates.
        exog = frame_of(in_time_order(model.exog), pd.RangeIndex(len(index)), model.exog_names)
        data = frame_of(in_time_order(model.endog), index, text_names(sample))
        weights = in_time_order(model.weights) if has_statsmodels_type(model, "WLS") else None
        rebuilt = cls(data, exog.interpolate().set_axis(index), weights, _covariance_arguments(fit))
        refit = rebuilt.fit()
        agrees = estimates_agree(refit.params, fit.params) and estimates_agree(refit.bse, fit.bse)
        return rebuilt if agrees else None

    def construction(self) -> Construction:
        arguments: dict[str, Any] = missing_argument(self.data)
        if self.weights is None:
            return Construction("OLS", arguments, self.covariance, "statsmodels.api")
        arguments["weights"] = self.weights
        return Construction("WLS", arguments, self.covariance, "statsmodels.api")

    def lag_extensions(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        """Return regressions with ARMA errors, in which the slopes keep their meaning."""
        if self.weights is None and "cov_type" not in self.covariance:
            arima = StateSpace(self.data, self.exog, "ARIMA", trend="n")
            return arima.lag_extensions(reach, periods)
        reason = "No model of statsmodels has ARMA errors with these weights or standard errors."
        return Unbuilt(self.data, self.exog, reason).lag_extensions(reach, periods)

    def _without_rows(self, count: int) -> "Regression":
        weights = None if self.weights is None else self.weights[count:]
        return replace(super()._without_rows(count), weights=weights)


def _covariance_arguments(fit: Any) -> dict[str, Any]:
    """Return the arguments of `fit` that should reproduce the user's standard errors.

    Only White and HAC covariances are recognised. With another robust covariance the standard
    errors differ, so `Regression.of` rejects the rebuilt model.
    """
    cov_type = fit.cov_type
    arguments = {}
    if cov_type.upper() in ("HC0", "HC1", "HC2", "HC3", "HAC"):
        arguments["cov_type"] = cov_type
    if cov_type.upper() == "HAC":
        maxlags = fit.cov_kwds["maxlags"]
        keywords = {"maxlags": None if maxlags is None else int(maxlags)}
        if fit.cov_kwds.get("use_correction"):
            keywords["use_correction"] = True
        arguments["cov_kwds"] = keywords
    # By default, statsmodels uses the t distribution only with non-robust standard errors.
    if bool(fit.use_t) == bool(arguments):
        arguments["use_t"] = bool(fit.use_t)
    return arguments
