"""The specification of an autoregression of one series, as statsmodels' AutoReg fits it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._input.fits.internals import autoreg_arrays, has_statsmodels_type
from ..._input.sample import Sample
from ..._util.arrays import Array
from .frames import frames_of, missing_argument, text_names
from .model import MAX_ADDED_TERMS, Construction, Extension, Model, estimates_agree, lag_order
from .terms import seasonal_dummies, trend_terms


@dataclass(frozen=True)
class AutoReg(Model):
    """An autoregression with any set of lags, deterministic terms and regressors."""

    lags: tuple[int, ...] = ()
    trend: str = "c"
    period: int = 0  # the period of the seasonal dummies, or 0 without them
    # The number of initial observations that the fit leaves out, or 0 for the default, which is the
    # longest lag.
    hold_back: int = 0
    deterministic: Any = None  # a DeterministicProcess of statsmodels, or None
    # The arguments of `fit` that choose the standard errors.
    covariance: dict[str, Any] = field(default_factory=dict)

    family = "AutoReg"

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        """Return the specification of an AutoReg fit, or None if it cannot be reproduced."""
        model = fit.model
        if not has_statsmodels_type(model, "AutoReg"):
            return None
        if (covariance := _covariance_arguments(fit)) is None:
            return None
        lags = tuple(int(lag) for lag in model.ar_lags or ())
        names = None if model.exog is None else model.exog_names[-model.exog.shape[1] :]
        frames = frames_of(model, sample, model.endog, text_names(sample), model.exog, names)
        period = int(model.period) if model.seasonal else 0
        hold_back = int(model.hold_back) if model.hold_back > max(lags, default=0) else 0
        return cls(*frames, lags, model.trend, period, hold_back, model.deterministic, covariance)

    @property
    def name(self) -> str:
        if isinstance(order := lag_order(self.lags), int):
            return f"an AutoReg({order})"
        return f"an AutoReg with the lags {order}"

    @property
    def presample(self) -> int:
        return max((self.hold_back, *self.lags))

    def construction(self) -> Construction:
        arguments: dict[str, Any] = {"lags": lag_order(self.lags)}
        if self.trend != "c":
            arguments["trend"] = self.trend
        if self.period:
            arguments |= {"seasonal": True, "period": self.period}
        if self.hold_back:
            arguments["hold_back"] = self.presample
        if self.deterministic is not None:
            arguments["deterministic"] = self.deterministic
        return Construction("AutoReg", arguments | missing_argument(self.data), self.covariance)

    def deterministic_terms(self) -> Array:
        if self.deterministic is not None:
            return self.deterministic.in_sample().to_numpy()
        seasons = seasonal_dummies(len(self.data), self.period)[:, int("c" in self.trend) :]
        return np.hstack([trend_terms(len(self.data), self.trend), seasons])

    def leaders(self) -> Array:
        return self.data.to_numpy()

    def lag_extensions(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        """Return one extension for each candidate set of added lags.

        The candidates are the first 1 to `reach` omitted lags, and for each period the
        next seasonal lag, alone or with a few short lags.
        """
        omitted = [lag for lag in range(1, len(self.lags) + reach + 1) if lag not in self.lags]
        lag_sets = [omitted[:count] for count in range(1, reach + 1)]
        for period in periods:
            # A multiplicative seasonal model also has the lags just after the seasonal lag, so up
            # to two of those are added with it.
            seasonal = period
            while seasonal in self.lags:
                seasonal += period
            for count in range(min(reach, MAX_ADDED_TERMS) + 1):
                for width in (1, 2, 3):
                    lag_sets.append([*omitted[:count], *range(seasonal, seasonal + width)])
        added = {tuple(sorted(set(lag_set) - set(self.lags))) for lag_set in lag_sets}
        models = {lags: replace(self, lags=tuple(sorted(self.lags + lags))) for lags in added}
        return [Extension((models[lags],), lags) for lags in sorted(added)]

    def _without_rows(self, count: int) -> "AutoReg":
        shortened = super()._without_rows(count)
        if self.deterministic is None:
            return shortened
        return replace(shortened, deterministic=self.deterministic.apply(shortened.data.index))


def _covariance_arguments(fit: Any) -> dict[str, Any] | None:
    """Return the arguments of `fit` that reproduce the standard errors, or None if none do.

    An AutoReg result does not record its covariance type, so each candidate is tried by OLS. The
    result is also None if the coefficients are not those of OLS.
    """
    from statsmodels.api import OLS  # slow to import

    target, regressors = autoreg_arrays(fit)
    if not regressors.size:
        return {}
    ols = OLS(target, regressors).fit()
    variances = np.asarray(fit.cov_params_default).diagonal()
    if not estimates_agree(ols.params, fit.params):
        return None
    use_t = {"use_t": True} if fit.use_t else {}
    n, k = regressors.shape
    if estimates_agree(ols.cov_params().diagonal() * (1 if use_t else (n - k) / n), variances):
        return use_t
    candidates: list[tuple[str, dict[str, Any]]] = [(x, {}) for x in ("HC0", "HC1", "HC2", "HC3")]
    for lags in range(1, min(n, 53)):  # bandwidths up to one year of weekly data
        candidates.append(("HAC", {"maxlags": lags}))
        candidates.append(("HAC", {"maxlags": lags, "use_correction": True}))
    for cov_type, keywords in candidates:
        robust = ols.get_robustcov_results(cov_type, **keywords)
        if estimates_agree(robust.cov_params().diagonal(), variances):
            return {"cov_type": cov_type, **({"cov_kwds": keywords} if keywords else {}), **use_t}
    return None
