"""The spectral peak, which detects a cycle of unknown period."""

from collections.abc import Hashable, Sequence
from numbers import Number

import numpy as np
from scipy import special

from ..._inference import distributions
from ..._inference.batch import Batch
from ..._inference.lags import PValues
from ..._inference.statistic import Scores
from ..._report.result import CYCLE, NO_PATTERN, Pattern
from ..._util.messages import LENIENT_ALPHA, NO_REMARKS, Remarks, format_names
from ..periodogram import Periodogram
from ..score_model import ScoreModel
from .part import ScorePart


class SpectralPeak(ScorePart):
    """Fisher's g: the largest ordinate of the periodogram of any series."""

    name = "spectral peak"
    weight = least_squares_weight = 0.05
    any_lag = True
    robust = tests_seasons = simulated = False

    @property
    def periodogram(self) -> Periodogram:
        """Return the periodogram of the observed sample, which `diagnose` shows too."""
        batch = self.cache.unweighted
        return batch.cached("periodogram", lambda: Periodogram.of(self.models(batch)[0]))

    def observed(self) -> tuple[Batch | None, Remarks]:
        return self.cache.unweighted, NO_REMARKS

    def statistics(self, model: ScoreModel) -> Scores:
        pvalue = self.periodogram.pvalue(self.periodogram.ordinates.max())
        return Scores(distributions.normal_scores(np.array([pvalue])))

    def pvalues(self, scores: Scores) -> PValues:
        """Return the p-value. Only a peak that stands out from its neighbours is a cycle."""
        peak = self.periodogram.peak()
        pattern = NO_PATTERN
        if peak.pvalue < LENIENT_ALPHA:
            pattern = Pattern(CYCLE, cycle_text(peak.period, self.cache.sample.names, peak.series))
        pvalue = special.ndtr(-scores.z)
        return PValues(pvalue, {}, first_lag=self.tested.all[-1], pattern=pattern)


def cycle_text(period: float, names: Sequence[Hashable], series: int) -> str:
    """Return a phrase such as "a cycle of 23 periods in 'load'"."""
    text = f"a cycle of {round(period, 1 if period < 10 else 0):g} periods"
    kind = "series " * isinstance(names[series], Number)
    return text + f" in {kind}{format_names([names[series]])}" * (len(names) > 1)
