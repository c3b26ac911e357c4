"""Autoregressions of one series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._input.fits.internals import autoreg_arrays, is_exactly
from ..._input.sample import Sample
from ..._util.arrays import Array
from .frames import dropping, frames_of, text_names
from .model import NEXT_LAGS, Construction, Extension, Model, are_same


@dataclass(frozen=True)
class AutoReg(Model):
    lags: tuple[int, ...] = ()
    trend: str = "c"
    period: int = 0  # of its seasonal dummies
    hold_back: int = 0  # if that is more than the longest lag
    deterministic: Any = None  # a DeterministicProcess
    covariance: dict[str, Any] = field(default_factory=dict)  # the arguments of `fit`

    family = "AutoReg"

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        model = fit.model
        if not is_exactly(model, "AutoReg") or (covariance := _covariance_of(fit)) is None:
            return None
        lags = tuple(int(lag) for lag in model.ar_lags or ())
        names = None if model.exog is None else model.exog_names[-model.exog.shape[1] :]
        return cls(
            *frames_of(model, sample, model.endog, text_names(sample), model.exog, names),
            lags,
            model.trend,
            int(model.period) if model.seasonal else 0,
            int(model.hold_back) if model.hold_back > max(lags, default=0) else 0,
            model.deterministic,
            covariance,
        )

    @property
    def _order(self) -> int | list[int]:
        """The lags as statsmodels takes them."""
        return len(self.lags) if max(self.lags, default=0) == len(self.lags) else list(self.lags)

    @property
    def name(self) -> str:
        if isinstance(self._order, int):
            return f"an AutoReg({self._order})"
        return f"an AutoReg with the lags {self._order}"

    @property
    def presample(self) -> int:
        return max((self.hold_back, *self.lags))

    def construction(self) -> Construction:
        arguments: dict[str, Any] = {"lags": self._order}
        if self.trend != "c":
            arguments["trend"] = self.trend
        if self.period:
            arguments |= {"seasonal": True, "period": self.period}
        if self.hold_back:
            arguments["hold_back"] = self.presample
        if self.deterministic is not None:
            arguments["deterministic"] = self.deterministic
        return Construction("AutoReg", arguments | dropping(self.data), self.covariance)

    def leaders(self) -> Array:
        return self.data.to_numpy()

    def longer(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        lacking = [lag for lag in range(1, len(self.lags) + reach + 1) if lag not in self.lags]
        choices = [lacking[:count] for count in range(1, reach + 1)]
        for period in periods:
            # The next seasonal lag, and the products that a multiplicative model would give it.
            seasonal = period
            while seasonal in self.lags:
                seasonal += period
            for count in range(min(reach, NEXT_LAGS) + 1):
                for products in range(3):
                    choices.append([*lacking[:count], *range(seasonal, seasonal + products + 1)])
        added = {tuple(sorted(set(choice) - set(self.lags))) for choice in choices}
        return [
            Extension((replace(self, lags=tuple(sorted(self.lags + lags))),), lags)
            for lags in sorted(added)
        ]

    def since(self, row: int) -> "AutoReg":
        later = super().since(row)
        if self.deterministic is None:
            return later
        return replace(later, deterministic=self.deterministic.apply(later.data.index))


def _covariance_of(fit: Any) -> dict[str, Any] | None:
    """The arguments that give this fit's estimates and standard errors, which it does not keep."""
    from statsmodels.api import OLS  # slow to import

    target, regressors = autoreg_arrays(fit)
    if not regressors.size:
        return {}
    plain, wanted = OLS(target, regressors).fit(), np.asarray(fit.cov_params_default).diagonal()
    if not are_same(plain.params, fit.params):
        return None
    use_t = {"use_t": True} if fit.use_t else {}
    n, k = regressors.shape
    if are_same(plain.cov_params().diagonal() * (1 if use_t else (n - k) / n), wanted):
        return use_t
    for kind, keywords in _robust_kinds(n):
        if are_same(plain.get_robustcov_results(kind, **keywords).cov_params().diagonal(), wanted):
            return {"cov_type": kind, **({"cov_kwds": keywords} if keywords else {}), **use_t}
    return None


def _robust_kinds(rows: int) -> Iterator[tuple[str, dict[str, Any]]]:
    for kind in ("HC0", "HC1", "HC2", "HC3"):
        yield kind, {}
    for lags in range(1, min(rows, 53)):  # up to a year of weeks
        yield "HAC", {"maxlags": lags}
        yield "HAC", {"maxlags": lags, "use_correction": True}
