"""One model of a single equation, fitted to each of many series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..._regression.design import SMALL_LEVERAGE
from ..._util.arrays import Array
from ..._util.messages import label_text
from ..._util.progress import steps
from .model import Construction, Extension, Model

_MANY_SERIES = 10


def are_many(rows: int, series: int) -> bool:
    """Whether these are too many series for a VAR to be the obvious model: most of its
    coefficients would be noise.
    """
    return series >= _MANY_SERIES and series >= SMALL_LEVERAGE * rows


@dataclass(frozen=True)
class Panel(Model):
    member: Model  # its data hold all the series
    keys: list[Any] | None = None  # if the fits come in a dict

    family, is_slow = "list", True

    @classmethod
    def of_each(cls, member: Model, keys: list[Any] | None = None) -> "Panel":
        """Each series needs a name of its own, as text."""
        names = [label_text(name) for name in member.data.columns]
        if len(set(names)) < len(names):
            names = [f"y{j + 1}" for j in range(len(names))]
        member = replace(member, data=member.data.set_axis(names, axis=1))
        return cls(member.data, member.exog, member, keys)

    @classmethod
    def of_members(cls, members: Sequence[Model], keys: list[Any] | None) -> "Panel | None":
        """None unless they differ in their series alone."""
        first = members[0]
        for each in members:
            if each.refusal or each.objects() or each.construction() != first.construction():
                return None
            if not (each.exog.equals(first.exog) and each.data.index.equals(first.data.index)):
                return None
        data = pd.concat([each.data for each in members], axis=1)
        return cls.of_each(replace(first, data=data), keys)

    @property
    def name(self) -> str:
        return f"{self.member.name} to each series"

    @property
    def presample(self) -> int:
        return self.member.presample

    def construction(self) -> Construction:
        return self.member.construction()

    def leaders(self) -> Array | None:
        return self.member.leaders()

    def longer(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        return [
            Extension(tuple(self._with(model) for model in each.models), each.lags, own_only=True)
            for each in self.member.longer(reach, periods)
        ]

    def _with(self, member: Model) -> Model:
        return member if member.refusal else Panel(member.data, member.exog, member, self.keys)

    def adding(self, regressors: pd.DataFrame) -> Model:
        return self._with(self.member.adding(regressors))

    def since(self, row: int) -> "Panel":
        member = self.member.since(row)
        return Panel(member.data, member.exog, member, self.keys)

    def _fitted(self) -> Any:
        call, series = self.construction(), steps(list(self.data.items()), "Series")
        fits = [call.fit(column.copy(), self.exog.copy()) for _, column in series]
        return fits if self.keys is None else dict(zip(self.keys, fits, strict=True))

    def code(self) -> str:
        call = self.construction()
        each = f"{call.text('y', bool(self.exog.size))} for _, y in explanation.data.items()"
        lines = [f"from {call.module} import {call.name}", f"better = [{each}]"]
        if self.keys is not None:
            lines.append("better = dict(zip(explanation.arguments['keys'], better))")
        return "\n".join(lines)

    def objects(self) -> dict[str, Any]:
        return super().objects() | ({} if self.keys is None else {"keys": self.keys})
