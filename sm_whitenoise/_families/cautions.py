"""Warnings for the tests that do not hold their level on every input."""

import numpy as np

from .._kernels.columns import unit_peak
from .._kernels.ranks import volatility_score
from .job import Job

_CLUSTERING_Z = 2.5
_SMALL_LEVERAGE = 0.05
_SKEWED = 0.015  # about 56% of the values on one side of the mean


def caution(job: Job, reason: str, better: str = "spatial_sign_test") -> None:
    job.doubts.append(f"{reason}, so this test may not hold its level. Use {better}.")


def caution_if_clustered(job: Job, better: str = "spatial_sign_test") -> None:
    if volatility_score(job.sample.values) > _CLUSTERING_Z:
        caution(job, "Volatility changes over time in these data", better)


def caution_if_skewed(job: Job, better: str) -> None:
    values = unit_peak(
        np.nan_to_num(job.sample.values[-5000:] - np.nanmean(job.sample.values, axis=0))
    )
    counts = np.maximum(np.count_nonzero(values, axis=0), 1)
    # Unlike the third moment, the share of values above the mean ignores heavy tails.
    excess = (np.sign(values).sum(axis=0) / counts) ** 2 - 1 / counts
    if values.shape[1] > 1 and excess.mean() > _SKEWED + 2 / np.median(counts):
        caution(job, "These series are skewed", better)


def caution_if_many_regressors(job: Job, better: str = "spatial_sign_test") -> None:
    sample = job.sample
    if sample.regressors > _SMALL_LEVERAGE * sample.nobs:
        reason = f"{sample.regressors:.0f} least-squares regressors distort {sample.nobs} rows"
        caution(job, reason, better)


def caution_if_estimated(job: Job, better: str) -> None:
    """For a test that takes residuals for data."""
    if job.sample.dynamic_parameters:
        caution(job, "The estimation of the model is not allowed for", better)
    else:
        caution_if_many_regressors(job, better)
