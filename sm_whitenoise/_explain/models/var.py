"""The specifications of vector autoregressions and vector error-correction models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._input.fits.internals import has_statsmodels_type
from ..._input.fits.model import dropped_rows
from ..._input.sample import Sample
from ..._util.arrays import Array
from .autoreg import AutoReg
from .frames import frames_of, given_exog_names, missing_argument
from .model import Construction, Extension, Model, Unbuilt, consecutive_lags
from .panel import Panel, too_many_series_for_var
from .terms import seasonal_dummies, trend_terms


@dataclass(frozen=True)
class Var(Model):
    """A VAR with lags 1 to `order`, and a `trend` as in statsmodels' `VAR.fit`."""

    order: int = 0
    trend: str = "c"

    family = "VAR"

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        model = fit.model
        if not has_statsmodels_type(model, "VAR"):
            return None
        names = given_exog_names(model)
        if names is None and model.exog is not None:
            names = fit.exog_names[fit.k_trend :][: model.exog.shape[1]]
        frames = frames_of(model, sample, fit.endog, sample.names, model.exog, names)
        return cls(*frames, int(fit.k_ar), fit.trend)

    @property
    def name(self) -> str:
        return f"a VAR({self.order})"

    @property
    def presample(self) -> int:
        return self.order

    def construction(self) -> Construction:
        trend = {} if self.trend == "c" else {"trend": self.trend}
        return Construction("VAR", missing_argument(self.data), {"maxlags": self.order, **trend})

    def deterministic_terms(self) -> Array:
        return trend_terms(len(self.data), self.trend)

    def adding(self, regressors: pd.DataFrame) -> Model:
        model = super().adding(regressors)
        if not missing_argument(self.data):
            return model
        reason = "statsmodels cannot give regressors to a VAR that drops periods. Fill those first."
        return Unbuilt(model.data, model.exog, reason)

    def leaders(self) -> Array:
        return self.data.to_numpy()

    def lag_extensions(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        """Return the VARs with 1 to `reach` more lags.

        A VAR(0) of many series is also extended to a separate autoregression for each series.
        """
        lag_sets = consecutive_lags(reach, after=self.order)
        extensions = [Extension((replace(self, order=lags[-1]),), lags) for lags in lag_sets]
        if not self.order and too_many_series_for_var(*self.data.shape):
            autoregressions = Panel.of_each(AutoReg(self.data, self.exog, trend=self.trend))
            extensions += autoregressions.lag_extensions(reach, periods)
        return extensions


@dataclass(frozen=True)
class Vecm(Model):
    """A VECM. Its fields are the arguments of the same names in statsmodels' VECM."""

    k_ar_diff: int
    coint_rank: int
    deterministic: str
    seasons: int = 0
    first_season: int = 0
    exog_coint: Array | None = None

    family = "VECM"

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        """Return the specification of a VECM fit, or None if it cannot be reproduced."""
        model = fit.model
        if not has_statsmodels_type(model, "VECM") or dropped_rows(model):
            return None
        names = given_exog_names(model)
        frames = frames_of(model, sample, model.endog, sample.names, model.exog, names)
        order = int(model.k_ar_diff)
        rank = int(model.coint_rank)
        seasonality = int(model.seasons), int(model.first_season)
        exog_coint = None if model.exog_coint is None else np.array(model.exog_coint)
        return cls(*frames, order, rank, model.deterministic, *seasonality, exog_coint)

    @property
    def name(self) -> str:
        return f"a VECM with k_ar_diff={self.k_ar_diff}"

    @property
    def presample(self) -> int:
        return self.k_ar_diff + 1

    def construction(self) -> Construction:
        names = ["k_ar_diff", "coint_rank", "deterministic"]
        if self.seasons:
            names += ["seasons", "first_season"]
        if self.exog_coint is not None:
            names.append("exog_coint")
        return Construction("VECM", {name: getattr(self, name) for name in names})

    def deterministic_terms(self) -> Array:
        """Return the terms inside and outside the cointegration relation together."""
        n = len(self.data)
        trend = trend_terms(n, ["c" in self.deterministic, "l" in self.deterministic])
        centred = seasonal_dummies(n, self.seasons)[:, :-1] - 1 / max(self.seasons, 1)
        inside = np.empty((n, 0)) if self.exog_coint is None else self.exog_coint
        return np.column_stack([trend, centred, inside])

    def with_seasonal_option(self, period: int, first: int) -> Model | None:
        """Return the model with centred dummies, which leave a restricted constant identified."""
        return None if self.seasons else replace(self, seasons=period, first_season=first)

    def leaders(self) -> Array:
        return self.data.diff().to_numpy()

    def lag_extensions(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        lag_sets = consecutive_lags(reach, after=self.k_ar_diff)
        return [Extension((replace(self, k_ar_diff=lags[-1]),), lags) for lags in lag_sets]

    def _without_rows(self, count: int) -> "Vecm":
        """Return the model without its first observations, and with its seasons realigned."""
        first_season = (self.first_season + count) % self.seasons if self.seasons else 0
        exog_coint = None if self.exog_coint is None else self.exog_coint[count:]
        shortened = super()._without_rows(count)
        return replace(shortened, first_season=first_season, exog_coint=exog_coint)
