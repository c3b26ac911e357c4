"""ARIMA, SARIMAX and VARMAX models."""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._input.fits.internals import (
    fixed_positions,
    is_exactly,
    state_space_exog,
    state_space_options,
    working_model,
)
from ..._input.sample import Sample
from ..._util.arrays import Array
from ..._util.limits import check_work
from .frames import dropped_rows, frames_of
from .model import NEXT_LAGS, Construction, Extension, Model, are_same

Lags = tuple[int, ...]
_NEXT_MA_LAGS = 2  # more are slow to fit, and seldom converge
_ITERATIONS = 50  # statsmodels' default
# What `mle_settings` holds that is no choice of the user's, and two defaults.
_AUTOMATIC = {"optimizer", "disp", "full_output", "retall", "approx_grad", "iprint"}
_DEFAULTS = {"maxiter": _ITERATIONS, "epsilon": 1e-5}


@dataclass(frozen=True)
class Arma:
    """The orders of one polynomial: the plain one, or the seasonal one."""

    ar: Lags = ()
    differences: int = 0
    ma: Lags = ()

    @classmethod
    def of(cls, ar: Any, differences: int, ma: Any) -> "Arma":
        return cls(_lags(ar), int(differences), _lags(ma))

    @property
    def order(self) -> tuple[Any, int, Any]:
        return _order(self.ar), self.differences, _order(self.ma)

    def longer(self, count: int) -> list[tuple["Arma", Lags]]:
        """With so many more AR terms, and with as many more MA terms, and the lags of each."""
        found = []
        for name, lags in (("ar", self.ar), ("ma", self.ma)):
            new = tuple(lag for lag in range(1, len(lags) + count + 1) if lag not in lags)[:count]
            # Net of a full polynomial's terms, the first lagged residuals stand for the next ones.
            scored = tuple(range(1, count + 1)) if isinstance(_order(lags), int) else new
            changes: dict[str, Any] = {name: tuple(sorted(lags + new))}
            found.append((replace(self, **changes), scored))
        return found


def _lags(order: Any) -> Lags:
    """statsmodels takes a number, a list of lags, or a list of ones and zeros."""
    if np.ndim(order) == 0:
        return tuple(range(1, int(order) + 1))
    if set(order) <= {0, 1}:
        return tuple((np.flatnonzero(order) + 1).tolist())
    return tuple(sorted(int(lag) for lag in order))


def _order(lags: Lags) -> int | list[int]:
    return len(lags) if max(lags, default=0) == len(lags) else list(lags)


@dataclass(frozen=True)
class StateSpace(Model):
    kind: str  # the class
    plain: Arma = Arma()
    seasonal: Arma = Arma()
    period: int = 0
    trend: str | list[int] | None = None
    options: dict[str, Any] = field(default_factory=dict)  # further arguments of the model
    optimiser: dict[str, Any] = field(default_factory=dict)  # the arguments of `fit`
    start: Array | None = None  # the user's starting values, which suit no other version

    family, is_slow = "state space", True

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        model, settings = fit.model, getattr(fit, "mle_settings", None)
        known = is_exactly(model, "ARIMA", "SARIMAX", "VARMAX")
        if not (known and settings) or fixed_positions(fit) or dropped_rows(model):
            return None
        given = state_space_options(model)
        plain = (given["order"][0], 0, given["order"][1]) if model.k_endog > 1 else given["order"]
        *seasonal, period = given.get("seasonal_order", (0, 0, 0, 0))
        names = sample.names if model.k_endog > 1 else [str(model.data.ynames)]
        defaults = inspect.signature(type(model).__init__).parameters
        rebuilt = cls(
            *frames_of(model, sample, model.data.orig_endog, names, *state_space_exog(model)),
            type(model).__name__,
            Arma.of(*plain),
            Arma.of(*seasonal),
            int(period),
            _plain(given["trend"]),
            {
                name: _plain(value)
                for name, value in given.items()
                if name in defaults and name not in ("exog", "order", "seasonal_order", "trend")
                if value != defaults[name].default
            },
            _optimiser_of(fit),
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # on the index and on starting values
            again = rebuilt.construction().model(rebuilt.data, rebuilt.exog)
            if len(again.param_names) != len(fit.params):
                return None
            # Another initial state, or another filter, would show in the likelihood.
            params = np.asarray(fit.params)
            if not are_same(again.loglike(params), working_model(fit).loglike(params)):
                return None
            usual = again.untransform_params(np.asarray(again.start_params))
        if are_same(usual, settings["start_params"]):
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
        arguments, optimiser = self._orders, dict(self.optimiser)
        if self.trend is not None:
            arguments["trend"] = self.trend
        if self.kind == "ARIMA":  # it passes the optimiser's arguments on in a dict
            own = {"cov_type": optimiser.pop("cov_type")} if "cov_type" in optimiser else {}
            optimiser = own | ({"method_kwargs": optimiser} if optimiser else {})
        else:
            optimiser["disp"] = False
        if self.start is not None:
            optimiser |= {"start_params": self.start, "transformed": False}
        return Construction(self.kind, arguments | self.options, optimiser)

    def _changed(self, **changes: Any) -> "StateSpace":
        """Another version, which starts afresh, and so needs the usual iterations."""
        optimiser = dict(self.optimiser)
        if self.start is not None and optimiser.get("maxiter", _ITERATIONS) < _ITERATIONS:
            del optimiser["maxiter"]
        return replace(self, start=None, optimiser=optimiser, **changes)

    def adding(self, regressors: Any) -> Model:
        return super(StateSpace, self._changed()).adding(regressors)

    def since(self, row: int) -> "StateSpace":
        return super(StateSpace, self._changed()).since(row)

    def longer(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        versions: dict[Lags, list[Model]] = {}
        for count in range(1, min(reach, NEXT_LAGS) + 1):
            for plain, lags in self.plain.longer(count)[: 2 if count <= _NEXT_MA_LAGS else 1]:
                if self.kind == "VARMAX":  # its regressors hold the lagged residuals that it has
                    lags = tuple(lag + len(self.plain.ma) for lag in lags)
                versions.setdefault(lags, []).append(self._changed(plain=plain))
        if self.kind != "VARMAX":
            for period in [self.period] if self.seasonal != Arma() else periods:
                for seasonal, lags in self.seasonal.longer(1):
                    model = self._changed(seasonal=seasonal, period=period)
                    versions.setdefault((lags[0] * period,), []).append(model)
        return [Extension(tuple(models), lags) for lags, models in versions.items()]

    @property
    def differences(self) -> list[int]:
        """The span of each difference that it takes."""
        return [1] * self.plain.differences + [self.period] * self.seasonal.differences

    def without_difference(self, span: int) -> "StateSpace":
        if span == 1:
            return self._changed(plain=replace(self.plain, differences=self.plain.differences - 1))
        fewer = replace(self.seasonal, differences=self.seasonal.differences - 1)
        return self._changed(seasonal=fewer)

    def residuals(self) -> Sample | None:
        n, p = self.data.shape
        lags = [max(x.ar + x.ma, default=0) + x.differences for x in (self.plain, self.seasonal)]
        states = p * (lags[0] + lags[1] * self.period + 1)
        terms = sum(len(x.ar + x.ma) for x in (self.plain, self.seasonal))
        parameters = p * (p * (terms + 1) + self.exog.shape[1] + 1)
        # Each iteration runs the filter once for each parameter, and each row has its overhead.
        work = 4.0 * _ITERATIONS * parameters * n * (states**3 + 10**4)
        check_work(10 * work, f"Fitting {self.name} several times", "Use fewer rows.")
        return super().residuals()


def _plain(value: Any) -> Any:
    """Python's own types, which code can spell out."""
    return value if value is None or isinstance(value, str) else np.asarray(value).tolist()


def _optimiser_of(fit: Any) -> dict[str, Any]:
    settings = fit.mle_settings
    arguments = {
        name: _plain(value)
        for name, value in settings.items()
        if np.isscalar(value) and name not in _AUTOMATIC and value != _DEFAULTS.get(name)
    }
    if settings["optimizer"] != "lbfgs":
        arguments["method"] = settings["optimizer"]
    if fit.cov_type != "opg":
        arguments["cov_type"] = fit.cov_type
    return arguments
