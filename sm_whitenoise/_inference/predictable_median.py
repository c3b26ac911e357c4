"""Detect data whose conditional median is predictable although the mean is not.

Statistics of spatial signs test whether the median is predictable, so on such data they reject
although the series are uncorrelated. The cases are count and regime-switching models, fits to tied
values, sparse data, and skewed series with changing volatility.

A looser rule would give up the power of the signs on more ordinary data, and a stricter one would
let more false rejections through. The benchmark `moments.py` measures both.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.sample import ErrorKind, Sample
from .._input.ties import tied_columns
from .._regression.robust import Signs
from .._util.arrays import NOBS_FOR_CORRELATION, Array, evenly_ranked
from .._util.messages import format_names, names_where

# The numbers of past periods over which short-lived and persistent volatility are measured.
_VOLATILITY_WINDOWS = (2, 16)
# The smallest share of the series that must be affected. If fewer are, the unaffected series
# dominate a sum statistic.
MIN_AFFECTED_SHARE = 0.2
# The z for a moving median must exceed _MOVING_MEDIAN_Z. Skewness and volatility clustering
# together imply that the median moves. So the smaller of their two z, if it is positive, is first
# multiplied by _INDIRECT_EVIDENCE_WEIGHT and added to the z for a moving median.
_MOVING_MEDIAN_Z, _INDIRECT_EVIDENCE_WEIGHT = 3.4, 0.4
_MIN_CLUSTERING_Z = 1.645  # the one-sided 5% critical value of the z for volatility clustering
# The threshold for `MovingMedian.shift` with one series. A smaller bias hardly distorts the size.
# With p series the affected parts of the test have less weight, so it is multiplied by sqrt(p).
_HARMFUL_SHIFT = 0.05


class MovingMedian(NamedTuple):
    """The evidence that the conditional median of skewed series moves with their volatility."""

    z: float  # standard normal if the observations are independent, or symmetrically distributed
    shift: float  # the resulting bias in the z of the mean autocorrelation of the signs
    skew_z: float  # the z for skewness of either sign, pooled over the series
    volatility_z: float  # the z for volatility clustering


def _self_normalised_sum(terms: Array) -> float:
    """Return the self-normalised sum of `terms`, which has one term for each period.

    Each term is already summed over the series, so the ratio is robust to their correlation.
    """
    return float(terms.sum() / (np.sqrt(terms @ terms) + 1e-300))


def _column_products(first: Array, second: Array) -> Array:
    """Return the inner products of the matching columns of two (n, p) arrays, shape (p,)."""
    return np.einsum("ij,ij->j", first, second)


def moving_median(signs: Signs) -> MovingMedian:
    """Return the evidence that recent volatility predicts the spatial signs.

    The part of each sign that is not linear in the residual is regressed on the recent absolute
    residuals of the same series. Linear dependence moves a sign and its residual alike, and so
    hardly affects that nonlinear part. Each series enters in the direction of its own skewness. The
    result is that of the window of past observations with the larger z.
    """
    n, p = signs.values.shape
    inverse_weights = signs.inverse_weights[-NOBS_FOR_CORRELATION:]
    u = signs.values[-NOBS_FOR_CORRELATION:]
    if u.size > NOBS_FOR_CORRELATION:
        # To save time, keep series that are evenly spaced in rank by the absolute sum of their
        # residuals, which measures skewness because the centre is a median. This choice does not
        # depend on the order or the signs of the columns.
        skewness = np.abs(inverse_weights @ u)
        u = u[:, evenly_ranked(skewness, max(NOBS_FOR_CORRELATION // len(u), 1))]
    residuals = u * inverse_weights[:, None]
    observed = u != 0
    counts = np.maximum(observed.sum(axis=0), 1)
    slopes = _column_products(u, residuals) / (_column_products(residuals, residuals) + 1e-300)
    nonlinear = u - residuals * slopes
    totals = nonlinear.sum(axis=0)
    skews = totals / (np.sqrt(_column_products(nonlinear, nonlinear)) + 1e-300)
    nonlinear = (nonlinear - observed * (totals / counts)) * np.clip(skews, -1, 1)
    magnitudes = np.abs(residuals)
    magnitudes /= magnitudes + magnitudes.sum(axis=0) / counts + 1e-300
    magnitudes -= observed * (magnitudes.sum(axis=0) / counts)
    padding = np.zeros((max(_VOLATILITY_WINDOWS) + 1, u.shape[1]))
    running_sums = np.vstack([padding, magnitudes[:-1].cumsum(axis=0)])
    skew_z = float(np.sum(skews**2 - 1) / np.sqrt(2 * len(skews)))
    by_window = []
    for window in _VOLATILITY_WINDOWS:
        recent_volatility = running_sums[-len(u) :] - running_sums[-len(u) - window : -window]
        z = _self_normalised_sum(np.einsum("ij,ij->i", recent_volatility, nonlinear))
        volatility_z = _self_normalised_sum(np.einsum("ij,ij->i", recent_volatility, magnitudes))
        # The share of the signs' variance that the past explains is about their autocorrelation.
        squared_norms = np.vdot(recent_volatility, recent_volatility) * np.vdot(u, u)
        explained = np.vdot(recent_volatility, nonlinear) ** 2 / (squared_norms + 1e-300)
        by_window.append(MovingMedian(z, float(explained * np.sqrt(n * p)), skew_z, volatility_z))
    return max(by_window)


def tied_series(sample: Sample) -> Array:
    """Return a mask (p,) of the series whose fitted outcome is mostly tied or discrete.

    Most residuals of such a series merely copy the regressors. Without a fit, no series is marked.
    """
    if not (sample.model or sample.design):
        return np.zeros(len(sample.names), dtype=bool)
    return tied_columns(sample.outcome, sample.values)


def why_median_is_predictable(
    sample: Sample, tied: Array, crowded: Array, signs: Callable[[], Signs]
) -> str:
    """Return a sentence on why the median may be predictable although the mean is not, or "".

    `tied` comes from `tied_series`, and `crowded` marks the series whose values are concentrated at
    one point. `signs` computes the spatial signs, and is called only if no cheaper check applies.
    """

    def named(mask: Array) -> str:
        return format_names(names_where(sample.names, mask), 3)

    if sample.errors is ErrorKind.DISCRETE:
        return (
            f"The errors of the {sample.model} have a distribution that depends on the forecast, "
            "so their signs can be predictable even if the model is right."
        )
    if tied.mean() >= MIN_AFFECTED_SHARE:
        return (
            f"The values of {named(tied)} are mostly tied or take few distinct values, so the "
            "signs of the residuals copy the regressors even if the model is right."
        )
    if crowded.mean() >= MIN_AFFECTED_SHARE:
        return (
            f"Over half of the values of {named(crowded)} are tied or nearly so, as for sparse "
            "data or their residuals, and signs do not measure correlation there."
        )
    evidence = moving_median(signs())
    support = _INDIRECT_EVIDENCE_WEIGHT * max(min(evidence.skew_z, evidence.volatility_z), 0.0)
    median_moves = evidence.z + support > _MOVING_MEDIAN_Z
    is_harmful = evidence.shift > _HARMFUL_SHIFT * len(sample.names) ** 0.5
    if median_moves and is_harmful and evidence.volatility_z > _MIN_CLUSTERING_Z:
        return (
            "The series are skewed and their volatility changes, so their signs can be "
            "predictable even if they are uncorrelated."
        )
    return ""
