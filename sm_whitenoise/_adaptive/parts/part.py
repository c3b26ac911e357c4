"""The base classes of the parts of the adaptive test.

`Part` is the interface of every part. `RegressionScores` holds what the score sum, the moment sum
and the own lags share. A span is a test of all the lags from 1 to some last lag.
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
from ..._regression.whitening import whiten_signs
from ..._spatial_sign.corrected import one_lag_scores, sum_scores
from ..._util.arrays import Array
from ..._util.messages import NO_REMARKS, Remarks
from ..lag_scores import LagScores, lag_scores, own_lag_scores_of_signs
from ..randomisation import VARIANCE_FLOOR_SHARE
from ..score_regression import score_fit

# With at most this many series, equations with different regressors are refitted with soft signs,
# which retain some of each observation's norm. With more series, the spatial sign alone carries
# nearly all the information.
_MAX_SOFT_SIGN_SERIES = 8


class Part(Statistic):
    """One component test, with its name, its default weight and its p-values, for one call."""

    name: ClassVar[str]
    # The default weight in the Cauchy combination. Each part is the most powerful against some kind
    # of dependence, so more weight for one costs the others power (`constants.py weights`).
    weight: ClassVar[float]
    robust: ClassVar[bool] = True  # whether observations with a large norm are downweighted
    tests_seasons: ClassVar[bool] = False  # whether `by_lag` has the seasonal lags beyond `nlags`
    combines_seasons: ClassVar[bool] = False  # whether the part combines others' seasonal p-values

    @abstractmethod
    def __init__(self, call: Call) -> None:
        """Take from the call what the statistic needs: its lags, and the kind of fit."""

    def observed(self, call: Call) -> tuple[Batch | None, Remarks]:
        """Return the sample for this part, or None if the part cannot run, and any remarks."""
        return call.shared.observed()[0], NO_REMARKS

    @abstractmethod
    def pvalues(self, scores: Scores, preceding: Mapping["Part", PValues]) -> PValues:
        """Return the p-values of `scores`, which are already corrected for estimation.

        `preceding` holds the p-values of the parts that ran before this one.
        """


class RegressionScores(Part):
    """A part that is a score test for adding further lags to the model's regressors.

    The added lags are counted in steps. After a VAR(k) the added regressors are its backward
    residuals, so step h tests lag k + h. Otherwise step h tests lag h.
    """

    tests_seasons = True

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
            # `lag_scores` in lag_scores.py defines the overlaps, which give the seasonal bias.
            # The constant is dropped, because `net_of_bias` already corrects for its effect.
            basis = Design(fixed).basis[:, 1:]
            lags = self.steps[self._seasonal] + self.order
            self._overlaps[self._seasonal] = [np.vdot(basis[h:], basis[:-h]) for h in lags]

    def by_lag(self, pvalues: Array) -> dict[int, float]:
        """Return the p-value of each step, keyed by the lag that the step tests."""
        return dict(zip((self.steps + self.order).tolist(), pvalues, strict=True))

    def step_weights(self) -> Array:
        """Return the weights of the steps, with a row for each single step and then for each span.

        Column h - 1 belongs to step h, which has the weight 1 / h within a span.
        """
        steps = np.arange(1, self.steps.max() + 1)
        return np.vstack([self.steps[:, None] == steps, (steps <= self.spans[:, None]) / steps])

    def lag_scores(self, batch: Batch) -> LagScores:
        """Return the score statistics after imputation, cached so that the parts share them."""
        key = ("lag scores", self.robust, self.steps.tobytes(), self.spans.tobytes())
        return batch.cached(key, lambda: self._compute_lag_scores(batch.completed(self.robust)))

    def _compute_lag_scores(self, batch: Batch) -> LagScores:
        """Return the score statistics of a batch, for each step and each span.

        If the equations have different regressors, the sums of whitened signs replace the score
        sums, with the same weights for the lags. Those sums are returned already standardised.
        """
        signs = batch.signs()
        if signs.layout == "shared":
            older = batch.design.next_lag if batch.design and self.order else None
            fit = score_fit(signs, older)
            return lag_scores(fit, self.steps, self.spans, batch.pooled, self.order, self._overlaps)
        soft = signs.robust and signs.values.shape[1] <= _MAX_SOFT_SIGN_SERIES
        signs = (
            whiten_signs(signs, batch.values, batch.design, soft)
            if soft
            else batch.whitened_signs()
        )
        nlags, variance_floor = self.spans[-1], 0.0 if signs.robust else VARIANCE_FLOOR_SHARE
        weights = self.step_weights()[:, :nlags]
        first_lags = sum_scores(signs, weights[weights.any(axis=1)], least=variance_floor)
        remote_lags = [one_lag_scores(signs, lag, variance_floor) for lag in self.steps[nlags:]]
        z = np.insert(first_lags.z, nlags, [each.z[0] for each in remote_lags])
        skewness = np.insert(first_lags.skewness, nlags, [each.skewness[0] for each in remote_lags])
        own_z, means, unexplained = own_lag_scores_of_signs(signs, self.steps)
        # As in `lag_scores`, the bias at a seasonal lag inflates the sum of squares. One lag's sum
        # has the skewness sqrt(8) / p, which gives the effective number of series p.
        squared_bias = np.maximum((own_z + means) ** 2 - own_z**2, 0.0) * self._seasonal
        z[: len(own_z)] -= squared_bias * skewness[: len(own_z)] / 4
        return LagScores(z, np.ones(len(z)), skewness, own_z, unexplained)
