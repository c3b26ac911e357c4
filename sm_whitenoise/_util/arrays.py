"""Type aliases, block sizes and small array operations that the whole package shares.

An array of shape (n, p) holds n observations of p series. Here and throughout the package,
leading axes (...) index a batch of samples, such as bootstrap draws.
"""

from typing import Any, TypeAlias

import numpy as np
import scipy  # scipy.stats is slow to import, so it is loaded on first use
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None

# The sizes below trade memory or accuracy for time. benchmarks/speed.py measures their effect.
# This many floats (2 MB) fit in the processor's cache and are cheap to copy.
CACHE_BLOCK_ELEMENTS = 2**18
MATMUL_BLOCK_ELEMENTS = 2**21  # A matrix product gains no speed from blocks of more floats (16 MB).
# With k regressors, a robust fit takes about 0.3 s when n k^2 is this size.
LARGE_REGRESSION_COST = 1e8
NOBS_FOR_DISTRIBUTION = 2000  # This many observations show the shape of a distribution.
NOBS_FOR_CORRELATION = 20_000  # This many observations suffice to detect a correlation of 0.03.
# The number of draws in a batch: large if one matrix product computes them all, and else small.
LARGE_BATCH, SMALL_BATCH = 500, 16
# A sum over all pairs of periods is estimated from this many, which moves a z by about 2%. The cost
# grows with the square of the number.
SAMPLED_PERIODS = 128
VARIANCE_SAMPLE_SIZE = 500  # The same, for a variance that alone sets a p-value or an interval.
# This many observations give a rough median. A full sort would dominate the time.
_NOBS_FOR_ROUGH_MEDIAN = 63
SINGLE_PRECISION_COST = 5 * 10**6  # Single precision is used when n p^2 exceeds this size.

DEFAULT_LAGS = 10  # This is the customary number of lags in a portmanteau test.
# Standardised values are clipped here, so that their sums of squares stay finite. A value this
# large determines the spatial sign of its observation whether it is clipped or not.
_MAX_STANDARDISED_VALUE = 1e100
# The multiples of this number, modulo 1, are evenly spread and never periodic.
_INVERSE_GOLDEN_RATIO = (np.sqrt(5) - 1) / 2


def block_slices(count: int, width: int, max_elements: int = CACHE_BLOCK_ELEMENTS) -> list[slice]:
    """Split `count` rows of `width` elements into slices of about `max_elements` at most."""
    step = max(max_elements // max(width, 1), 1)
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def transposed(matrices: Array) -> Array:
    """Return the transpose of each matrix in a batch."""
    return matrices.swapaxes(-1, -2)


def row_inner_products(first: Array, second: Array) -> Array:
    """Return the inner products (..., n) of the matching rows of two arrays (..., n, p)."""
    if not first.shape[-1]:  # On an empty axis, einsum can read a stray NaN from memory.
        return np.zeros(first.shape[:-1], first.dtype)
    return np.einsum("...i,...i->...", first, second)


def squared_row_norms(rows: Array) -> Array:
    """Return the squared norms (..., n) of rows (..., n, p), in double precision."""
    return row_inner_products(rows, rows).astype(float, copy=False)


def inner(first: Array, second: Array) -> Array:
    """Return the inner product along the last axis by BLAS, which is fastest for long vectors."""
    return (first[..., None, :] @ second[..., None])[..., 0, 0]


def squared_norm_of_product(first: Array, second: Array) -> Array:
    """Return the sums of squares (...) of A'B, for A = `first` (n, p) and `second` (..., n, p)."""
    if first.shape[-1] > first.shape[-2]:  # The n x n Gram matrices are then the smaller.
        return (second @ transposed(second) * (first @ first.T)).sum(axis=(-2, -1), dtype=float)
    return squared_row_norms(transposed(first) @ second).sum(axis=-1)


def evenly_ranked(keys: Array, count: int) -> Array:
    """Return the indices of at most `count` of the `keys`, evenly spaced in rank.

    A sample of series that is chosen in this way does not depend on the order of the columns.
    """
    count = min(count, len(keys))
    return keys.argsort()[((np.arange(count) + 0.5) * len(keys) / count).astype(int)]


def upper_median(values: Array, included: Array) -> Array:
    """Return the median (..., 1) of the values (..., n) at which `included` is True.

    Of two middle values the larger is taken. If no value is included, the result is 1.
    """
    if included.all():
        middle = values.shape[-1] // 2
        return np.partition(values, middle)[..., middle, None]
    counts = np.count_nonzero(included, axis=-1, keepdims=True)
    ordered = np.sort(np.where(included, values, np.inf))
    return np.where(counts, np.take_along_axis(ordered, counts // 2, axis=-1), 1.0)


def lagged(rows: Array, lag: int, presample: Array | float = 0.0) -> Array:
    """Return the observations (n, p) lagged by `lag` periods, with `presample` at the start."""
    shifted = np.empty(rows.shape)
    shifted[:lag], shifted[lag:] = presample, rows[: max(len(rows) - lag, 0)]
    return shifted


def _sorted_subsample(values: Array) -> Array:
    """Return a subsample of at most `_NOBS_FOR_ROUGH_MEDIAN` observations, with each column sorted.

    The observations are irregularly spaced, so that they do not all fall in the same season.
    """
    n = len(values)
    if n > _NOBS_FOR_ROUGH_MEDIAN:
        fractions = np.arange(_NOBS_FOR_ROUGH_MEDIAN) * _INVERSE_GOLDEN_RATIO % 1
        values = values[np.unique((fractions * n).astype(int))]
    return np.sort(values.T, axis=1).T


def roughly_standardised(values: Array, rescale: bool = True) -> Array:
    """Return a copy of (n, p) values that is roughly standardised, whatever the units and outliers.

    Each column is centred on its median and divided by half its interquartile range, both taken
    from a small subsample. Without `rescale`, all columns are divided by the largest of those
    scales, which keeps their relative units. Missing values stay NaN.
    """
    subsample = _sorted_subsample(values)
    last = np.maximum(np.isfinite(subsample).sum(axis=0) - 1, 0)
    columns = np.arange(values.shape[1])
    centre = subsample[last // 2, columns] / 2 + subsample[last - last // 2, columns] / 2
    spread = subsample[last - last // 4, columns] / 2 - subsample[last // 4, columns] / 2
    # A column that is mostly tied or missing in the subsample is measured on all its values.
    for j in np.flatnonzero(~(spread > 0) | (last < _NOBS_FOR_ROUGH_MEDIAN**0.5)):
        observed = values[np.isfinite(values[:, j]), j]
        centre[j] = np.median(observed)
        distances = np.abs(observed - centre[j])
        spread[j] = np.median(distances[distances > 0]) if distances.any() else 1.0
    with np.errstate(over="ignore"):
        standardised = np.subtract(values, centre, order="C")
        standardised /= spread if rescale else spread.max()
    return standardised.clip(-_MAX_STANDARDISED_VALUE, _MAX_STANDARDISED_VALUE, out=standardised)


def single_precision_if_large(values: Array) -> Array:
    """Return a batch or a large sample in single precision, and a small sample unchanged.

    Single precision halves the time of a matrix product. The values must be standardised.
    """
    is_large = values.ndim > 2 or values.size * values.shape[-1] > SINGLE_PRECISION_COST
    return values.astype(np.float32, copy=False) if is_large else values


def scaled_by_max_abs(values: Array, axis: int | None = 0) -> Array:
    """Return the values over their largest magnitude along `axis`, so that no product overflows."""
    peak = np.maximum(values.max(axis=axis), -values.min(axis=axis))
    return values / np.where(peak > 0, peak, 1.0)


def standard_scores(values: Array) -> Array:
    """Return the columns of (n, p) values, standardised to mean 0 and variance 1."""
    scores = roughly_standardised(values)
    scores -= scores.mean(axis=0)
    scores /= np.sqrt(np.einsum("ij,ij->j", scores, scores) / len(scores))
    return scores


def horvitz_thompson_sample(importance: Array, count: int) -> tuple[Array, Array]:
    """Return the indices of about `count` sampled rows, and their Horvitz-Thompson weights.

    A row's inclusion probability is proportional to its `importance` (n,), and its weight is the
    reciprocal of that probability. A weighted sum over the sample estimates a sum over all rows.
    The sample is deterministic and spread over time, with no period that a season could share.
    """
    if np.count_nonzero(importance) <= count:
        rows = np.flatnonzero(importance)
        return rows, np.ones(len(rows))
    if not np.isfinite(importance.sum()):  # The loop below would never end.
        raise FloatingPointError("The sampling weights of the rows are not finite.")
    certain = np.zeros(len(importance), dtype=bool)
    # Rows whose inclusion probability reaches 1 are taken for certain, and the rest are rescaled.
    while True:
        n_draws = max(count - int(certain.sum()), count // 2)
        remaining = np.where(certain, 0.0, importance)
        probabilities = remaining * (n_draws / remaining.sum())
        if probabilities.max() < 1 or np.count_nonzero(probabilities) <= n_draws:
            break
        certain |= probabilities >= 1
    # Draw one point in each unit interval of the cumulative probabilities.
    strata = np.arange(n_draws)
    points = strata + (0.5 + strata * _INVERSE_GOLDEN_RATIO) % 1
    drawn = np.searchsorted(np.cumsum(probabilities), points)
    last_possible = np.flatnonzero(probabilities)[-1]
    drawn, repeats = np.unique(np.minimum(drawn, last_possible), return_counts=True)
    rows = np.flatnonzero(certain)
    return np.append(rows, drawn), np.append(np.ones(len(rows)), repeats / probabilities[drawn])


def centred_ranks(values: Array) -> Array:
    """Return the midranks of each column, minus their mean."""
    return scipy.stats.rankdata(values, axis=0) - (len(values) + 1) / 2
