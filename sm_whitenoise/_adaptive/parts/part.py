"""What every part of the adaptive test offers.

What the parts share that test whether earlier rows would add to the regressors.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ..._inference.batch import Batch
from ..._inference.call import Call
from ..._inference.lags import PValues, spans_of
from ..._inference.statistic import Scores, Statistic
from ..._regression.design import Design
from ..._regression.whitening import whitened
from ..._spatial_sign.corrected import one_lag_scores, sum_scores
from ..._util.arrays import Array
from ..._util.messages import NOTHING, Remarks
from ..lag_scores import LagScores, lag_scores, own_scores
from ..randomisation import LEAST_SHARE
from ..score_regression import score_fit

_FEW_SERIES = 8  # with more, a sign keeps nearly all that a row has to tell


class Part(Statistic):
    """A statistic with a name, a weight and p-values, set up for one call."""

    name: ClassVar[str]
    # Each part is the best for some kind of dependence, and weight given to one is power taken
    # from the others (`constants.py weights`).
    weight: ClassVar[float]
    robust: ClassVar[bool] = True  # whether it turns large rows down
    sees_season: ClassVar[bool] = False  # whether `by_lag` holds a seasonal lag beyond `nlags`
    joins_season: ClassVar[bool] = False  # whether it needs the parts that see the season

    @abstractmethod
    def __init__(self, call: Call) -> None:
        """Take from the call what the statistic needs: its lags, and the kind of fit."""

    def observed(self, call: Call) -> tuple[Batch | None, Remarks]:
        """The user's sample as this part takes it, or None and the reason why it cannot run."""
        return call.shared.observed()[0], NOTHING

    @abstractmethod
    def pvalues(self, scores: Scores, earlier: Mapping["Part", PValues]) -> PValues:
        """From scores that are net of the fit, and the p-values of the parts listed before."""


class RegressionScores(Part):
    """After a VAR(k) its backward residuals lead, so step h tests the lag k + h."""

    sees_season = True

    def __init__(self, call: Call) -> None:
        self.order = call.sample.design.order if call.sample.design else 0
        self.spans, self.auto = spans_of(call), call.auto
        seasonal = [lag - self.order for lag in call.seasons or ()]
        self.steps = np.array(sorted({*range(1, call.nlags + 1), *seasonal}))
        self._seasonal = np.isin(self.steps, seasonal) & (call.sample.regressors > 1)
        self._overlaps = 1.0 * self._seasonal
        if self.order and self._seasonal.any():
            dynamics = call.sample.dynamics
            fixed = np.ones((1, 1)) if dynamics is None else dynamics.fixed
            basis = Design(fixed).basis[:, 1:]  # the constant is in the closed forms
            lags = self.steps[self._seasonal] + self.order
            self._overlaps[self._seasonal] = [np.vdot(basis[h:], basis[:-h]) for h in lags]

    def by_lag(self, pvalues: Array) -> dict[int, float]:
        return dict(zip((self.steps + self.order).tolist(), pvalues, strict=True))

    def step_weights(self) -> Array:
        """A row for each step alone, and then for each span with the weights 1 / h."""
        steps = np.arange(1, self.steps.max() + 1)
        return np.vstack([self.steps[:, None] == steps, (steps <= self.spans[:, None]) / steps])

    def lag_scores(self, batch: Batch) -> LagScores:
        key = ("lag scores", self.robust, self.steps.tobytes(), self.spans.tobytes())
        return batch.once(key, lambda: self._computed(batch.completed(self.robust)))

    def _computed(self, batch: Batch) -> LagScores:
        signs = batch.signs()
        if signs.layout == "shared":
            older = batch.design.older if batch.design and self.order else None
            fit = score_fit(signs, older)
            return lag_scores(fit, self.steps, self.spans, batch.pooled, self.order, self._overlaps)
        # The equations have different regressors, so the corrections of the sign sums are used.
        soft = signs.robust and signs.values.shape[1] <= _FEW_SERIES
        signs = whitened(signs, batch.values, batch.design, soft) if soft else batch.white_signs()
        nlags, least = self.spans[-1], 0.0 if signs.robust else LEAST_SHARE
        weights = self.step_weights()[:, :nlags]
        near = sum_scores(signs, weights[weights.any(axis=1)], least=least)
        far = [one_lag_scores(signs, lag, least) for lag in self.steps[nlags:]]
        z = np.insert(near.z, nlags, [each.z[0] for each in far])
        skewness = np.insert(near.skewness, nlags, [each.skewness[0] for each in far])
        own, means, unexplained = own_scores(signs, self.steps)
        # As in `lag_scores`, with one lag's skewness of sqrt(8) / p telling the series.
        added = np.maximum((own + means) ** 2 - own**2, 0.0) * self._seasonal
        z[: len(own)] -= added * skewness[: len(own)] / 4
        return LagScores(z, np.ones(len(z)), skewness, own, unexplained)
