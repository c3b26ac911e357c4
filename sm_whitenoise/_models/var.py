"""Vector autoregressions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._input import Sample
from .._input.fits.internals import is_exactly
from .._util.typing import Array
from .autoreg import AutoReg
from .frames import dropping, frames_of, given_exog_names
from .model import Construction, Extension, Model
from .panel import Panel, are_many


@dataclass(frozen=True)
class Var(Model):
    order: int = 0
    trend: str = "c"

    family = "VAR"

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        model = fit.model
        if not is_exactly(model, "VAR"):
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
        return Construction("VAR", dropping(self.data), {"maxlags": self.order, **trend})

    def leaders(self) -> Array:
        return self.data.to_numpy()

    def longer(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        extensions = [
            Extension((replace(self, order=order),), tuple(range(self.order + 1, order + 1)))
            for order in range(self.order + 1, self.order + reach + 1)
        ]
        if not self.order and are_many(*self.data.shape):
            each = Panel.of_each(AutoReg(self.data, self.exog, trend=self.trend))
            extensions += each.longer(reach, periods)
        return extensions
