"""The specifications of ARIMA, SARIMAX and VARMAX models."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._input.fits.internals import (
    copy_for_filtering,
    fixed_parameter_positions,
    has_statsmodels_type,
    state_space_exog,
    state_space_options,
)
from ..._input.fits.model import dropped_rows
from ..._input.sample import Sample
from ..._util.arrays import Array
from ..._util.errors import LimitError
from ..._util.limits import check_operations
from .frames import frames_of
from .model import MAX_ADDED_TERMS, Construction, Extension, Model, estimates_agree, lag_order
from .terms import differenced, trend_terms

Lags = tuple[int, ...]
# The optimiser's time grows with about the square of the number of regressors.
_MAX_SLOW_REGRESSORS = 60
# The most MA terms that one remedy adds. Models with more are slow to fit and seldom converge.
_MAX_ADDED_MA_LAGS = 2
_ITERATIONS = 50  # statsmodels' default for `maxiter`
# These entries of `mle_settings` are not copied to the refit, nor are values at their defaults.
_UNCOPIED_SETTINGS = {"optimizer", "disp", "full_output", "retall", "approx_grad", "iprint"}
_OPTIMISER_DEFAULTS = {"maxiter": _ITERATIONS, "epsilon": 1e-5}


@dataclass(frozen=True)
class Arma:
    """The AR lags, differences and MA lags of a model's non-seasonal or seasonal part."""

    ar: Lags = ()
    differences: int = 0
    ma: Lags = ()

    @classmethod
    def of(cls, ar: Any, differences: int, ma: Any) -> "Arma":
        """Return the specification for an order (p, d, q) as statsmodels takes it."""
        return cls(_lags(ar), int(differences), _lags(ma))

    @property
    def order(self) -> tuple[Any, int, Any]:
        """Return the order (p, d, q) as statsmodels takes it."""
        return lag_order(self.ar), self.differences, lag_order(self.ma)

    def lag_extensions(self, count: int) -> list[tuple["Arma", Lags]]:
        """Return the extensions with `count` more AR terms and, if few, `count` more MA terms.

        Each comes with the lags of the residuals that its score test uses.
        """
        extensions = []
        for name, lags in (("ar", self.ar), ("ma", self.ma)):
            added = tuple(lag for lag in range(1, len(lags) + count + 1) if lag not in lags)[:count]
            # If the polynomial skips no lag, the score test of its next terms is equivalent to that
            # of the first lagged residuals, given the terms that are already in the model.
            score_lags = tuple(range(1, count + 1)) if isinstance(lag_order(lags), int) else added
            changes: dict[str, Any] = {name: tuple(sorted(lags + added))}
            extensions.append((replace(self, **changes), score_lags))
        return extensions if count <= _MAX_ADDED_MA_LAGS else extensions[:1]


def _lags(order: Any) -> Lags:
    """Return the lags in a statsmodels order: a count, a list of lags, or a 0/1 mask."""
    if np.ndim(order) == 0:
        return tuple(range(1, int(order) + 1))
    if set(order) <= {0, 1}:
        return tuple((np.flatnonzero(order) + 1).tolist())
    return tuple(sorted(int(lag) for lag in order))


@dataclass(frozen=True)
class StateSpace(Model):
    """An ARIMA, SARIMAX or VARMAX model, with the user's options and optimiser settings."""

    kind: str  # the statsmodels class: "ARIMA", "SARIMAX" or "VARMAX"
    plain: Arma = Arma()  # the non-seasonal part
    seasonal: Arma = Arma()  # the seasonal part, in which lag j means j * `period` observations
    period: int = 0  # the seasonal period, or 0
    trend: str | list[int] | None = None
    options: dict[str, Any] = field(default_factory=dict)  # further arguments of the model
    optimiser: dict[str, Any] = field(default_factory=dict)  # the arguments of `fit`
    start: Array | None = None  # the user's starting values, valid for this specification only

    family, is_slow = "state space", True

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        """Return the specification of a state-space fit, or None if it cannot be reproduced.

        The rebuilt model must have the user's log-likelihood at the user's estimates. A fit with
        fixed parameters or dropped observations, or one that no optimiser produced, is not
        rebuilt.
        """
        model = fit.model
        settings = getattr(fit, "mle_settings", None)
        supported = has_statsmodels_type(model, "ARIMA", "SARIMAX", "VARMAX")
        if not (supported and settings) or fixed_parameter_positions(fit) or dropped_rows(model):
            return None
        user_options = state_space_options(model)
        plain = user_options["order"]
        if model.k_endog > 1:  # a VARMAX takes no differences
            plain = (plain[0], 0, plain[1])
        *seasonal, period = user_options.get("seasonal_order", (0, 0, 0, 0))
        names = sample.names if model.k_endog > 1 else [str(model.data.ynames)]
        defaults = inspect.signature(type(model).__init__).parameters
        copied = defaults.keys() - {"exog", "order", "seasonal_order", "trend"}
        given = {name: value for name, value in user_options.items() if name in copied}
        options = {name: _as_builtin(x) for name, x in given.items() if x != defaults[name].default}
        endog = model.data.orig_endog
        data, exog = frames_of(model, sample, endog, names, *state_space_exog(model))
        orders = Arma.of(*plain), Arma.of(*seasonal), int(period)
        trend = _as_builtin(user_options["trend"])
        optimiser = _optimiser_arguments(fit)
        rebuilt = cls(data, exog, type(model).__name__, *orders, trend, options, optimiser)
        rebuilt_model = rebuilt.construction().model(rebuilt.data, rebuilt.exog)
        if len(rebuilt_model.param_names) != len(fit.params):
            return None
        # A different initialisation or filter would change the log-likelihood.
        params = np.asarray(fit.params)
        own_loglike = copy_for_filtering(fit).loglike(params)
        if not estimates_agree(rebuilt_model.loglike(params), own_loglike):
            return None
        default_start = rebuilt_model.untransform_params(np.asarray(rebuilt_model.start_params))
        if estimates_agree(default_start, settings["start_params"]):
            return rebuilt
        return replace(rebuilt, start=np.array(settings["start_params"]))

    @property
    def _orders(self) -> dict[str, Any]:
        if self.kind == "VARMAX":
            return {"order": (len(self.plain.ar), len(self.plain.ma))}
        if not self.period:
            return {"order": self.plain.order}
        return {"order": self.plain.order, "seasonal_order": (*self.seasonal.order, self.period)}

    @property
    def name(self) -> str:
        article = "an" if self.kind == "ARIMA" else "a"
        return f"{article} {self.kind}{'x'.join(map(str, self._orders.values()))}"

    def construction(self) -> Construction:
        arguments = self._orders
        optimiser = dict(self.optimiser)
        if self.trend is not None:
            arguments["trend"] = self.trend
        if self.kind == "ARIMA":  # ARIMA.fit takes the optimiser's arguments in a dict
            covariance = {"cov_type": optimiser.pop("cov_type")} if "cov_type" in optimiser else {}
            optimiser = covariance | ({"method_kwargs": optimiser} if optimiser else {})
        else:
            optimiser["disp"] = False
        if self.start is not None:
            optimiser |= {"start_params": self.start, "transformed": False}
        return Construction(self.kind, arguments | self.options, optimiser)

    def _changed(self, **changes: Any) -> "StateSpace":
        """Return a modified model, which uses the default starting values.

        A low `maxiter` that relied on the user's starting values is dropped with them.
        """
        optimiser = dict(self.optimiser)
        if self.start is not None and optimiser.get("maxiter", _ITERATIONS) < _ITERATIONS:
            del optimiser["maxiter"]
        return replace(self, start=None, optimiser=optimiser, **changes)

    def adding(self, regressors: Any) -> Model:
        return super(StateSpace, self._changed()).adding(regressors)

    def _without_rows(self, count: int) -> "StateSpace":
        return super(StateSpace, self._changed())._without_rows(count)

    def lag_extensions(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        """Return the models with further AR or MA terms, grouped by the lags of their score test.

        Except in a VARMAX, they include one more seasonal AR or MA term: at the model's own period
        if it has a seasonal part, and otherwise at each of `periods`.
        """
        models_by_lags: dict[Lags, list[Model]] = {}
        for count in range(1, min(reach, MAX_ADDED_TERMS) + 1):
            for plain, lags in self.plain.lag_extensions(count):
                # The regressors of a VARMAX already include the lagged residuals of its MA terms.
                if self.kind == "VARMAX":
                    lags = tuple(lag + len(self.plain.ma) for lag in lags)
                models_by_lags.setdefault(lags, []).append(self._changed(plain=plain))
        if self.kind != "VARMAX":
            for period in [self.period] if self.seasonal != Arma() else periods:
                for seasonal, lags in self.seasonal.lag_extensions(1):
                    model = self._changed(seasonal=seasonal, period=period)
                    models_by_lags.setdefault((lags[0] * period,), []).append(model)
        return [Extension(tuple(models), lags) for lags, models in models_by_lags.items()]

    @property
    def differences(self) -> list[int]:
        """Return the lag of each difference that the model takes: 1 or the seasonal period."""
        return [1] * self.plain.differences + [self.period] * self.seasonal.differences

    def without_difference(self, span: int) -> "StateSpace":
        """Return the model with one difference fewer at the lag `span`."""
        if span == 1:
            return self._changed(plain=replace(self.plain, differences=self.plain.differences - 1))
        fewer = replace(self.seasonal, differences=self.seasonal.differences - 1)
        return self._changed(seasonal=fewer)

    def regressor_matrix(self) -> Array:
        """Return the trend and `exog`, as they are after the model's differences.

        The trend of an ARIMA is a regressor of the levels. That of the other classes is added
        after differencing.
        """
        default = "n" if self.kind == "SARIMAX" or self.differences else "c"
        trend = trend_terms(len(self.data), default if self.trend is None else self.trend)
        if self.kind == "ARIMA":
            return differenced(np.hstack([trend, self.exog]), self.differences)
        exog = differenced(self.exog.to_numpy(), self.differences)
        return np.hstack([trend[sum(self.differences) :], exog])

    def residuals(self) -> tuple[Sample, bool]:
        """Fit the model and return its residuals. Raise ValueError if that would be too slow."""
        n, p = self.data.shape
        parts = (self.plain, self.seasonal)
        lags = [max(part.ar + part.ma, default=0) + part.differences for part in parts]
        states = p * (lags[0] + lags[1] * self.period + 1)
        terms = sum(len(part.ar + part.ma) for part in parts)
        parameters = p * (p * (terms + 1) + self.exog.shape[1] + 1)
        # Each iteration runs the Kalman filter once for each parameter. Each period costs the cube
        # of the state dimension, plus a fixed overhead.
        work = 4.0 * _ITERATIONS * parameters * n * (states**3 + 10**4)
        if self.exog.shape[1] > _MAX_SLOW_REGRESSORS:
            raise LimitError(f"{self.name} with so many regressors would take minutes.")
        check_operations(10 * work, f"Fitting {self.name} several times", "Use fewer observations.")
        return super().residuals()


def _as_builtin(value: Any) -> Any:
    """Return `value` in built-in Python types, which code can spell out."""
    return value if value is None or isinstance(value, str) else np.asarray(value).tolist()


def _optimiser_arguments(fit: Any) -> dict[str, Any]:
    """Return the arguments of the user's call of `fit` that differ from the defaults."""
    settings = fit.mle_settings
    arguments = {}
    for name, value in settings.items():
        is_copied = np.isscalar(value) and name not in _UNCOPIED_SETTINGS
        if is_copied and value != _OPTIMISER_DEFAULTS.get(name):
            arguments[name] = _as_builtin(value)
    if settings["optimizer"] != "lbfgs":
        arguments["method"] = settings["optimizer"]
    if fit.cov_type != "opg":
        arguments["cov_type"] = fit.cov_type
    return arguments
