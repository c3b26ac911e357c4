"""The periodogram of each series of residuals, and Fisher's test for a hidden cycle."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._inference.distributions import probability_of_any
from .._input.time.seasons import MIN_SEASONAL_CYCLES
from .._util.arrays import DEFAULT_LAGS, Array
from .score_model import ScoreModel, clipped


class Peak(NamedTuple):
    """The largest ordinate in a range of frequencies."""

    series: int
    period: float
    pvalue: float  # for a cycle, adjusted for the search over all series and frequencies


@dataclass(frozen=True)
class Periodogram:
    """The periodograms of p series, on a grid that is twice as fine as the Fourier frequencies."""

    frequencies: Array  # in cycles per period, without the ends 0 and 1 / 2
    ordinates: Array  # (p, frequencies), each of which has the mean 1 under white noise
    count: float  # the number of Fourier frequencies, which is half the number of observations

    @classmethod
    def of(cls, model: ScoreModel) -> "Periodogram":
        errors = model.unwhitened()
        n = len(errors)
        # An outlier would add to every ordinate, and so hide a peak.
        errors = model.regression.residuals(clipped(errors))
        errors /= np.sqrt(model.inflation.astype(errors.dtype) @ errors**2 + 1e-30)
        length = 2 * fft.next_fast_len(n, real=True)
        ordinates = np.abs(fft.rfft(errors.T, length)[:, 2:-1])
        ordinates **= 2
        return cls(fft.rfftfreq(length)[2:-1], ordinates, np.count_nonzero(model.root_weights) / 2)

    def pvalue(self, ordinate: float) -> float:
        """Return the p-value of an ordinate, adjusted for the search by Sidak's rule.

        The tail of one ordinate is that of Fisher's g. The search is over series and frequencies.
        """
        tail = max(1 - ordinate / self.count, 0.0) ** (self.count - 1)
        return probability_of_any(tail, self.ordinates.size)

    def peak(self, band: slice = slice(None)) -> Peak:
        """Return the largest ordinate in a `band` of the frequencies, and test it for a cycle.

        Any autocorrelation raises some ordinates, but a cycle also raises them above their
        neighbours. So the ordinate is divided by the level of those, if that exceeds 1. A wave that
        the sample holds only once or twice is a trend, and gets the p-value 1.
        """
        ordinates = self.ordinates[:, band]
        series, index = map(int, np.unravel_index(ordinates.argmax(), ordinates.shape))
        index += band.start or 0
        reach = min(int(np.sqrt(len(self.frequencies))) + DEFAULT_LAGS, index + 2)
        nearby = self.ordinates[series, max(index - reach, 0) : index + reach + 1]
        level = max(float(np.median(nearby)) / np.log(2), 1.0)  # An ordinate is exponential.
        period = 1 / float(self.frequencies[index])
        repeats = 2 * self.count / period >= MIN_SEASONAL_CYCLES
        pvalue = self.pvalue(float(self.ordinates[series, index]) / level) if repeats else 1.0
        return Peak(series, period, pvalue)
