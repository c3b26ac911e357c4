"""The periodogram of each series of residuals, and Fisher's test for a hidden cycle."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._inference.distributions import probability_of_any
from .._util.arrays import Array, squared_row_norms
from .score_model import ScoreModel


@dataclass(frozen=True)
class Periodogram:
    """The periodograms of p series, on a grid that is twice as fine as the Fourier frequencies."""

    frequencies: Array  # in cycles per period, without the ends 0 and 1 / 2
    ordinates: Array  # (p, frequencies), each of which has the mean 1 under white noise
    # (p,): the number of Fourier frequencies of a Gaussian sample whose ordinates have the same
    # tail. It is n / 2 for Gaussian errors, and smaller with heavy tails or missing values.
    counts: Array

    @classmethod
    def of(cls, model: ScoreModel) -> "Periodogram":
        errors = np.ascontiguousarray(model.unwhitened.T)
        n = errors.shape[1]
        squares = errors * errors
        kurtosis = squared_row_norms(squares) / (squares.sum(axis=1, dtype=float) ** 2 + 1e-300)
        errors /= np.sqrt(squares @ model.inflation.astype(errors.dtype) + 1e-30)[:, None]
        length = 2 * fft.next_fast_len(n, real=True)
        ordinates = np.abs(fft.rfft(errors, length)[:, 2:-2]) ** 2
        return cls(fft.rfftfreq(length)[2:-2], ordinates, 2 / (kurtosis + 1 / n))

    def pvalue(self, ordinate: Array) -> float:
        """Return the smallest p-value of one ordinate (p,) of each series, adjusted for the search.

        The tail of one ordinate is that of Fisher's g. Sidak's rule allows for all frequencies and
        all series.
        """
        tails = np.maximum(1 - ordinate / self.counts, 0.0) ** (self.counts - 1)
        return probability_of_any(float(tails.min()), self.ordinates.size)
