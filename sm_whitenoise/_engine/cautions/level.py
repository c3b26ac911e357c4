"""Warnings for the tests that do not hold their level on every input.

The thresholds are rules of thumb. A lower one warns of more false rejections, and warns
needlessly more often. `families.py defaults` counts the false rejections that get no warning.
"""

import numpy as np

from ..._input import Sample
from ..._kernels.arrays.columns import unit_peak
from ..._kernels.maxima.ranks import volatility_score
from ..._util.remarks import NOTHING, Remarks, doubt

_BETTER = "adaptive_test or spatial_sign_test"
_CLUSTERING_Z = 2.5  # about 1% of samples with steady volatility exceed it
_SMALL_LEVERAGE = 0.05  # regressors for each row
_SKEWED = 0.015  # about 56% of the values on one side of the mean


def caution(applies: bool, reason: str, better: str = _BETTER) -> Remarks:
    text = f"{reason}, so this test may not hold its level. Use {better}."
    return doubt(text) if applies else NOTHING


def if_clustered(sample: Sample, better: str = _BETTER) -> Remarks:
    clustered = volatility_score(sample.values) > _CLUSTERING_Z
    return caution(clustered, "Volatility changes over time in these data", better)


def if_skewed(sample: Sample, better: str) -> Remarks:
    values = unit_peak(np.nan_to_num(sample.values[-5000:] - np.nanmean(sample.values, axis=0)))
    counts = np.maximum(np.count_nonzero(values, axis=0), 1)
    # Unlike the third moment, the share of values above the mean ignores heavy tails.
    excess = (np.sign(values).sum(axis=0) / counts) ** 2 - 1 / counts
    skewed = values.shape[1] > 1 and excess.mean() > _SKEWED + 2 / np.median(counts)
    return caution(skewed, "These series are skewed", better)


def if_many_regressors(sample: Sample, better: str = _BETTER) -> Remarks:
    reason = f"{sample.regressors:.0f} least-squares regressors distort {sample.nobs} rows"
    return caution(sample.regressors > _SMALL_LEVERAGE * sample.nobs, reason, better)


def if_estimated(sample: Sample, better: str) -> Remarks:
    """For a test that takes residuals for data."""
    if sample.dynamic_parameters:
        return caution(True, "The estimation of the model is not allowed for", better)
    return if_many_regressors(sample, better)


def if_signs_mislead(reason: str) -> Remarks:
    text = f"{reason} Use adaptive_test, which then tests the correlation itself."
    return doubt(text) if reason else NOTHING
