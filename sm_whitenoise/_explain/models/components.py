"""Principal components. Its `exog` are the components themselves."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..._input.sample import Sample
from .autoreg import AutoReg
from .frames import frame_of, index_of
from .model import Construction, Extension, Model, are_same
from .panel import Panel


@dataclass(frozen=True)
class Components(Model):
    count: int
    options: dict[str, bool] = field(default_factory=dict)

    family = "PCA"

    @classmethod
    def of_data(cls, data: pd.DataFrame, count: int, **options: bool) -> "Components":
        model = cls(data, data.iloc[:, :0], count, options)
        return replace(model, exog=model.fit().factors)

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        data = frame_of(sample.outcome, index_of(sample, sample.time.rows), sample.names)
        theirs = np.asarray(fit.factors)[sample.time.positions]
        for scaling, normalize in product(({}, {"standardize": False}), ({}, {"normalize": False})):
            model = cls.of_data(data, theirs.shape[1], **scaling, **normalize)
            if are_same(np.abs(model.exog) + 1, np.abs(theirs) + 1):  # their signs are arbitrary
                return model
        return None

    @property
    def name(self) -> str:
        return f"a PCA with ncomp={self.count}"

    def construction(self) -> Construction:
        arguments = {"ncomp": self.count, **self.options}
        return Construction("PCA", arguments, module="statsmodels.api")

    def _fitted(self) -> Any:
        from statsmodels.api import PCA  # slow to import

        return PCA(self.data.copy(), **self.construction().arguments)

    def code(self) -> str:
        arguments = ", ".join(f"{k}={value}" for k, value in self.construction().arguments.items())
        return f"from statsmodels.api import PCA\nbetter = PCA(explanation.data, {arguments})"

    def as_regressions(self) -> Panel:
        """The same residuals, from a model that can take further terms."""
        return Panel.of_each(AutoReg(self.data, self.exog))

    def longer(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        return self.as_regressions().longer(reach, periods)

    def adding(self, regressors: pd.DataFrame) -> Model:
        return self.as_regressions().adding(regressors)

    def since(self, row: int) -> "Components":
        return self.of_data(self.data.iloc[row:], self.count, **self.options)
