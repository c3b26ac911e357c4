"""The specification of a principal component analysis, as statsmodels' PCA computes it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..._input.sample import Sample
from .autoreg import AutoReg
from .frames import frame_of, index_of
from .model import Construction, Extension, Model, estimates_agree, quietly
from .panel import Panel


@dataclass(frozen=True)
class Components(Model):
    """A PCA of the series. Its `exog` holds the principal components themselves."""

    count: int  # the number of components
    options: dict[str, bool] = field(default_factory=dict)  # `standardize` and `normalize`

    family = "PCA"

    @classmethod
    def of_data(cls, data: pd.DataFrame, count: int, **options: bool) -> "Components":
        """Return the model with the first `count` principal components of `data`."""
        model = cls(data, data.iloc[:, :0], count, options)
        return replace(model, exog=model.fit().factors)

    @classmethod
    def of(cls, fit: Any, sample: Sample) -> Model | None:
        """Return the PCA whose options reproduce the user's components, or None if none do."""
        data = frame_of(sample.outcome, index_of(sample, sample.time.rows), sample.names)
        user_factors = np.asarray(fit.factors)[sample.time.positions]
        for scaling, normalize in product(({}, {"standardize": False}), ({}, {"normalize": False})):
            model = cls.of_data(data, user_factors.shape[1], **scaling, **normalize)
            # The sign of a component is arbitrary. Adding 1 relaxes the tolerance near 0.
            if estimates_agree(np.abs(model.exog) + 1, np.abs(user_factors) + 1):
                return model
        return None

    @property
    def name(self) -> str:
        return f"a PCA with ncomp={self.count}"

    def construction(self) -> Construction:
        arguments = {"ncomp": self.count, **self.options}
        return Construction("PCA", arguments, module="statsmodels.api")

    @quietly()
    def fit(self) -> Any:
        from statsmodels.api import PCA  # slow to import

        return PCA(self.data.copy(), **self.construction().arguments)

    def code(self) -> str:
        arguments = ", ".join(f"{k}={value}" for k, value in self.construction().arguments.items())
        return f"from statsmodels.api import PCA\nbetter = PCA(explanation.data, {arguments})"

    def as_regressions(self) -> Panel:
        """Return the regressions of each series on the components.

        They have the same residuals as the PCA, and can take further lags and regressors.
        """
        return Panel.of_each(AutoReg(self.data, self.exog))

    def lag_extensions(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        return self.as_regressions().lag_extensions(reach, periods)

    def adding(self, regressors: pd.DataFrame) -> Model:
        return self.as_regressions().adding(regressors)

    def starting_at(self, row: int) -> "Components":
        return self.of_data(self.data.iloc[row:], self.count, **self.options)
