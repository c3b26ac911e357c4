"""The specification of one single-equation model that is fitted to each of many series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._input.lagged_regressors import with_lags_recognised
from ..._input.sample import ErrorKind, Extract, Sample
from ..._regression.design import SMALL_LEVERAGE, Design, SeparateDesign
from ..._util.arrays import Array, scaled_by_max_abs
from ..._util.limits import check_memory
from ..._util.messages import format_label
from ..._util.progress import with_progress
from .autoreg import AutoReg
from .model import Construction, Extension, Model, quietly

# With fewer series than this, a VAR is always the natural model. A lower value turns to factors
# and single equations sooner, which saves coefficients but can miss lead-lag relations.
_MIN_PANEL_SERIES = 10


def too_many_series_for_var(rows: int, series: int) -> bool:
    """Return whether there are too many series for a VAR to be the natural model.

    That takes at least `_MIN_PANEL_SERIES` series, and at least `SMALL_LEVERAGE` series for each of
    the `rows` observations. Most coefficients of a VAR would then be noise.
    """
    return series >= _MIN_PANEL_SERIES and series >= SMALL_LEVERAGE * rows


@dataclass(frozen=True)
class Panel(Model):
    """A list or dict of fits with a common specification and separate coefficients."""

    member: Model  # the common specification, whose `data` holds all the series
    keys: list[Any] | None = None  # the keys of a dict of fits, or None for a list

    family, is_slow = "list", True

    @classmethod
    def of_each(cls, member: Model, keys: list[Any] | None = None) -> "Panel":
        """Return the panel that fits `member` to each of its series, under unique text names."""
        names = [format_label(name) for name in member.data.columns]
        if len(set(names)) < len(names):
            names = [f"y{j + 1}" for j in range(len(names))]
        member = replace(member, data=member.data.set_axis(names, axis=1))
        return cls(member.data, member.exog, member, keys)

    @classmethod
    def of_members(cls, members: Sequence[Model], keys: list[Any] | None) -> "Panel | None":
        """Return the models as one panel, or None unless they differ only in their series."""
        first = members[0]
        for member in members:  # equal `exog` also means an equal index
            if member.refusal or member.non_literal_arguments():
                return None
            if member.construction() != first.construction() or not member.exog.equals(first.exog):
                return None
        data = pd.concat([member.data for member in members], axis=1)
        return cls.of_each(replace(first, data=data), keys)

    @property
    def name(self) -> str:
        return f"{self.member.name} to each series"

    @property
    def presample(self) -> int:
        return self.member.presample

    def construction(self) -> Construction:
        return self.member.construction()

    def lag_extensions(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        return [
            Extension(tuple(map(self._with_member, each.models)), each.lags, own_only=True)
            for each in self.member.lag_extensions(reach, periods)
        ]

    def _with_member(self, member: Model) -> Model:
        """Return this panel with another member, or the member itself if it cannot be fitted."""
        return member if member.refusal else Panel(member.data, member.exog, member, self.keys)

    def adding(self, regressors: pd.DataFrame) -> Model:
        return self._with_member(self.member.adding(regressors))

    def starting_at(self, row: int) -> Model:
        return self._with_member(self.member.starting_at(row))

    def regressor_matrix(self) -> Array:
        return self.member.regressor_matrix()

    def residuals(self) -> tuple[Sample, bool]:
        """Return the residuals of all the fits. Many autoregressions are fitted in one batch.

        The batch is far quicker, but skips each fit's own check for influential outliers.
        """
        member = self.member
        values = self.data.to_numpy()
        n, p = values.shape
        if not isinstance(member, AutoReg) or p < _MIN_PANEL_SERIES or np.isnan(values).any():
            return super().residuals()
        first, can_forecast = replace(member, data=self.data.iloc[:, :1]).residuals()
        start = member.presample
        order = len(member.lags)
        fixed = member.regressor_matrix()
        k = order + fixed.shape[1]
        check_memory(12.0 * n * p * k, "Fitting each series", "Use fewer series.")
        y = scaled_by_max_abs(values)
        regressors = np.empty((n - start, p, k))
        regressors[:, :, order:] = scaled_by_max_abs(fixed)[:, None]
        for i, lag in enumerate(member.lags):
            regressors[:, :, i] = y[start - lag : n - lag]
        slopes = np.einsum("jkt,tj->jk", np.linalg.pinv(regressors.swapaxes(0, 1)), y[start:])
        companions = np.tile(np.eye(max(member.lags, default=1), k=-1), (p, 1, 1))
        companions[:, 0, np.array(member.lags, dtype=int) - 1] = slopes[:, :order]
        sample = Extract(
            (y[start:] - np.einsum("tjk,jk->tj", regressors, slopes)) * np.abs(values).max(axis=0),
            values[start:],
            tuple(self.data.columns),
            first.time,
            f"{p} {first.model} fits",
            design=SeparateDesign(regressors) if order else Design(fixed),
            dynamic_parameters=p * order,
            lagged_regressors=p * order,
            errors=ErrorKind.filtered_if(order),
            largest_root=np.abs(np.linalg.eigvals(companions)).max(),
        )
        return with_lags_recognised(sample), can_forecast

    @quietly()
    def fit(self) -> Any:
        call = self.construction()
        series = with_progress(list(self.data.items()), "Series")
        fits = [call.fit(column.copy(), self.exog.copy()) for _, column in series]
        return fits if self.keys is None else dict(zip(self.keys, fits, strict=True))

    def code(self) -> str:
        code = self.construction().code("y", self.exog, "[{} for _, y in explanation.data.items()]")
        if self.keys is not None:
            code += "\nbetter = dict(zip(explanation.arguments['keys'], better))"
        return code

    def non_literal_arguments(self) -> dict[str, Any]:
        return super().non_literal_arguments() | ({} if self.keys is None else {"keys": self.keys})
