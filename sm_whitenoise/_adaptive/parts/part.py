"""The base classes of the parts of the adaptive test.

A part is built from the lags to test and the `SampleCache`, which holds the user's sample and what
is known about it. A `Batch` is either that sample or a stack of simulated ones. `Scores` holds
standardised statistics z and their skewness. `PValues` holds a p-value for each span and each lag,
where a span is a joint test of the first few lags.

Fitting a VAR gives z a bias. A small one is removed by the part's method `net_of_bias`, whose
argument `bias` is the null mean of the score sum's z. A large one is removed by simulating the VAR,
unless the part sets `simulated` to False. By default `net_of_bias` leaves z as it is.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ..._inference.batch import Batch, SampleCache
from ..._inference.lags import PValues, TestedLags
from ..._inference.statistic import Scores, Statistic
from ..._regression.dynamics import NO_LAGS
from ..._util.messages import NO_REMARKS, Remarks
from ..omitted_lags import OmittedLags
from ..score_model import ScoreModel


class Part(Statistic):
    """One component test, with its name, its default weights and its p-values."""

    name: ClassVar[str]
    # The default weight in the Cauchy combination. Each part is the most powerful against some kind
    # of dependence, so more weight for one costs the others power (`constants.py weights`).
    weight: ClassVar[float]
    # The default weight where least squares decides, because the conditional median may be
    # predictable although the mean is not. It is 0 for a part with no least-squares form.
    least_squares_weight: ClassVar[float] = 0.0
    robust: ClassVar[bool] = True  # False for a part that always uses least squares
    tests_seasons: ClassVar[bool] = True  # whether `PValues.by_lag` includes the seasonal lags
    # Whether the part looks beyond any fixed lag, and so runs only if the user leaves `nlags` open.
    any_lag: ClassVar[bool] = False
    # Whether the part only repeats another if there is one series, and so has the weight 0 there.
    needs_several_series: ClassVar[bool] = False

    def __init__(self, tested: TestedLags, cache: SampleCache) -> None:
        self.tested = tested
        self.cache = cache

    def observed(self) -> tuple[Batch | None, Remarks]:
        """Return the sample for this part, or None if the part cannot run, and any remarks."""
        if self.least_squares_weight and self.cache.predictable_median_reason:
            return self.cache.unweighted, NO_REMARKS
        return self.cache.observed()[0], NO_REMARKS

    @abstractmethod
    def pvalues(self, scores: Scores) -> PValues:
        """Return the p-values of `scores`, which are already corrected for a fitted VAR."""


class ScorePart(Part):
    """A part that is a score test for adding a filter of the past to the model's regressors."""

    own: ClassVar[bool] = False  # whether each series is tested against its own past alone
    keeps_series: ClassVar[bool] = False  # whether column j of the model must still be series j

    def __init__(self, tested: TestedLags, cache: SampleCache) -> None:
        super().__init__(tested, cache)
        self.held = cache.sample.design.lags if cache.sample.design else NO_LAGS
        self.omitted = OmittedLags.of(tested, self.held, self.own)

    @abstractmethod
    def statistics(self, model: ScoreModel) -> Scores:
        """Return the standardised statistics of one sample."""

    def scores(self, batch: Batch) -> Scores:
        """Return the statistics of each sample of the batch."""
        scores = [self.statistics(model) for model in self.models(batch)]
        return scores[0] if batch.values.ndim == 2 else Scores(np.array([x.z for x in scores]))

    def models(self, batch: Batch) -> list[ScoreModel]:
        """Return the model of each sample of the batch, after any imputation."""
        least_squares = self.least_squares_weight and self.cache.predictable_median_reason
        batch = batch.completed(self.robust and not least_squares)
        held = batch.design.lags if batch.design else NO_LAGS
        sparse = self.cache.has_concentrated_series
        keep = self.keeps_series or sparse  # Full whitening spreads a rare event over all series.

        def build() -> list[ScoreModel]:
            if batch.values.ndim == 2:
                return [ScoreModel.of(batch.signs(), held, sparse, keep)]
            samples = range(len(batch.values))
            return [ScoreModel.of(batch.signs()[(i,)], held[i], sparse, keep) for i in samples]

        return batch.cached(("score models", keep), build)
