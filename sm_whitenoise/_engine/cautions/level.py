"""Warnings for the tests that do not hold their level on every input.

The thresholds are rules of thumb. A lower one warns of more false rejections, and warns
needlessly more often. `families.py defaults` counts the false rejections that get no warning.
"""

import numpy as np
from scipy import special

from ..._input import Sample
from ..._kernels.arrays.columns import unit_peak
from ..._kernels.arrays.sizes import SHAPE_ROWS
from ..._kernels.maxima.ranks import volatility_score
from ..._kernels.regression.design import SMALL_LEVERAGE
from ..._util.levels import UNLIKELY
from ..._util.remarks import NOTHING, Remarks, doubt

_BETTER = "adaptive_test or spatial_sign_test"
TOLERATED_SHIFT = 0.25  # in standard deviations of the null law: 5% becomes about 8%
_SKEWED = 0.015  # about 56% of the values on one side of the mean


def caution(applies: bool, reason: str, better: str = _BETTER) -> Remarks:
    text = f"{reason}, so this test may not hold its level. Use {better}."
    return doubt(text) if applies else NOTHING


def if_clustered(sample: Sample, better: str = _BETTER) -> Remarks:
    clustered = 2 * special.ndtr(-volatility_score(sample.values)) < UNLIKELY  # the larger of two
    return caution(clustered, "Volatility changes over time in these data", better)


def if_skewed(sample: Sample, better: str) -> Remarks:
    values = unit_peak(
        np.nan_to_num(sample.values[-SHAPE_ROWS:] - np.nanmean(sample.values, axis=0))
    )
    counts = np.maximum(np.count_nonzero(values, axis=0), 1)
    # Unlike the third moment, the share of values above the mean ignores heavy tails.
    excess = (np.sign(values).sum(axis=0) / counts) ** 2 - 1 / counts
    skewed = values.shape[1] > 1 and excess.mean() > _SKEWED + 2 / np.median(counts)
    return caution(skewed, "These series are skewed", better)


def if_many_regressors(sample: Sample, better: str = _BETTER) -> Remarks:
    reason = f"{sample.regressors:.0f} least-squares regressors distort {sample.nobs} rows"
    return caution(sample.regressors > SMALL_LEVERAGE * sample.nobs, reason, better)


def if_estimated(sample: Sample, better: str) -> Remarks:
    """For a test that takes residuals for data."""
    if sample.lag_parameters:
        return caution(True, "The estimation of the model is not allowed for", better)
    return if_many_regressors(sample, better)


def warn_of_uncounted_lags(sample: Sample) -> Remarks:
    """Warn if the regressors hold lags that a portmanteau test's degrees of freedom ignore."""
    if sample.dynamic_parameters or not sample.lagged_regressors:
        return NOTHING
    order = -(-sample.lagged_regressors // len(sample.names) ** 2)
    return doubt(
        "The regressors hold lags of the outcome, but the degrees of freedom of the portmanteau "
        f"test do not count them, so it rejects too seldom. Pass model_df={order}."
    )


def if_signs_mislead(reason: str) -> Remarks:
    text = f"{reason} Use adaptive_test, which then tests the correlation itself."
    return doubt(text) if reason else NOTHING
