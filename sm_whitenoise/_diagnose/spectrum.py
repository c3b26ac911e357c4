"""The smoothed spectrum of `Diagnosis`, with its band under white noise and its peaks."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from .._adaptive.parts.spectral_peak import SpectralPeak
from .._inference.call import Call
from .._util.parallel import new_frame, new_index


def spectrum_table(call: Call, horizon: int, subsamples: int) -> pd.DataFrame:
    """Return the table `Diagnosis.spectrum`, for about sqrt(n) bands of frequencies.

    Under white noise, the mean of k ordinates of each of p independent series has a gamma
    distribution with the shape k p. For correlated series, p is their effective number. The sample
    of `call` was chosen among `subsamples`, whose observations lie `horizon` periods apart.
    """
    periodogram = SpectralPeak(call.lags, call.shared).periodogram
    names, frequencies = call.sample.names, periodogram.frequencies
    edges = np.linspace(0, len(frequencies), int(np.sqrt(len(frequencies))) + 1).astype(int)
    bands = [slice(*each) for each in pairwise(edges.tolist())]
    pooled = periodogram.ordinates.mean(axis=0, dtype=float)
    eigenvalues = call.shared.unweighted.completed(robust=False).signs().spectrum[0]
    # The term 1 / n removes the sampling error from the sum of the squared correlations.
    concentration = np.sum(eigenvalues**2) / eigenvalues.sum() ** 2 - 1 / call.sample.nobs
    shape = periodogram.count / len(bands) / max(concentration, 1 / len(names))
    centres = np.array([frequencies[band].mean() for band in bands]) / horizon
    peaks = [periodogram.peak(band) for band in bands]
    columns = {
        "period": 1 / centres,
        "spectrum": [pooled[band].mean() / (pooled.mean() + 1e-300) for band in bands],
        "lower": special.gammaincinv(shape, call.signif / 2) / shape,
        "upper": special.gammainccinv(shape, call.signif / 2) / shape,
        "cycle_series": new_index(names)[[peak.series for peak in peaks]].to_numpy(),
        "cycle_period": [horizon * peak.period for peak in peaks],
        "cycle_pvalue": [min(subsamples * peak.pvalue, 1.0) for peak in peaks],
    }
    return new_frame(columns, new_index(centres, "frequency"))
