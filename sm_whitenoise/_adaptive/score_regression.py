"""The weighted regression behind the score statistics, and its products with further lags.

With w the Student t weights (equation 10 of the method page) and X the model's regressors:

- E holds the whitened residuals times sqrt(w).
- b holds the series whose lags are tested as added regressors. After a VAR(k) these are its
  *backward residuals*, from the regression of the series at lag k + 1 on X. Otherwise they are the
  residuals themselves.
- B_h holds the lagged regressors of lag h: the rows of b with a cap on their norm, lagged,
  multiplied by sqrt(w), and net of sqrt(w) X.

The leading axes "..." of an array index a batch of simulated samples, if there is one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._regression.design import orthonormal_basis, projected_out
from .._regression.robust import Signs, t_weights
from .._regression.whitening import whiten_with_shrinkage
from .._util.arrays import (
    DEFAULT_LAGS,
    MATMUL_BLOCK_ELEMENTS,
    Array,
    inner,
    squared_row_norms,
    transposed,
    upper_median,
)
from .._util.progress import with_progress
from .randomisation import entry_variance

# The cap on the norm of a lagged regressor, in median norms. A higher cap gains power under Student
# t tails, and loses power under outliers.
_LAGGED_NORM_CAP = 2.0


@dataclass(frozen=True)
class ScoreFit:
    """The weighted residuals of a fit, and the series whose lags are the added regressors."""

    errors: Array  # E (..., n, p)
    basis: Array  # (..., n, k): an orthonormal basis of sqrt(w) X
    root_weights: Array  # sqrt(w) (..., n)
    lagged_series: Array  # b (..., n, p): still weighted by sqrt(w), and not yet capped
    norm_factors: Array  # (..., n): the factors that unweight, cap and normalise the rows of b
    delay: int  # 1 if b holds backward residuals, which are already the first added lag, else 0
    robust: bool  # False for least squares
    wide: bool  # whether p > n, in which case the columns of E and b are principal components

    @property
    def needs_exact_variance(self) -> bool:
        """Return whether the null variance must be computed from all pairs of observations.

        `entry_variance` does not show rare events in principal components. With more series than
        observations, the exact variance costs about as much as the statistic itself.
        """
        return self.wide and not self.robust

    @property
    def needs_entry_variance(self) -> bool:
        """Return whether a sampled variance could miss a dominant pair of observations.

        That cannot happen in a robust fit, which bounds the norm of every observation.
        """
        return not (self.robust or self.wide)


def _scale_rows(rows: Array, factors: Array) -> Array:
    """Multiply each row of `rows` (..., n, p) by its factor (..., n), in place."""
    rows *= factors.astype(rows.dtype)[..., None]
    return rows


def _root_mean(squares: Array) -> Array:
    return np.sqrt(squares.mean(axis=-1, keepdims=True)) + 1e-30


def score_fit(signs: Signs, older: Array | None = None) -> ScoreFit:
    """Return the fit behind `signs`, whitened and re-estimated with Student t weights.

    All equations must share their regressors. A least-squares fit keeps its equal weights, and its
    lagged regressors are not capped. For a VAR(k), `older` (..., n, p) holds the series at lag
    k + 1, whose residuals on the regressors are the backward residuals. Without `older`, the added
    regressors are lagged residuals.
    """
    n, p = signs.values.shape[-2:]
    present, regressors = signs.weights > 0, signs.basis[..., 0, :, :]
    residual_df = np.count_nonzero(present, axis=-1) - regressors.shape[-1]
    errors, root_weights, basis = (
        whiten_with_shrinkage(signs.values, residual_df, signs.spectrum)[0],
        1.0 * present,
        regressors,
    )
    if signs.robust:
        # If most observations are tied, their weights are too large for single precision.
        relative_weights = signs.weights / upper_median(signs.weights, present)
        inverse_weights = present / (relative_weights + ~present)
        squares = (
            squared_row_norms(errors)
            * inverse_weights**2
            / (signs.retained_variance[..., 0] + 1e-8)
        )
        root_weights = np.sqrt(t_weights(squares, present, p))
        basis = orthonormal_basis(regressors * root_weights[..., None])
        errors = projected_out(
            _scale_rows(errors, root_weights * inverse_weights), basis, overwrite=True
        )
    # E and b are each normalised to a fixed overall scale, so that the score sums of simulated
    # samples can share one variance.
    errors /= _root_mean(squared_row_norms(errors))[..., None]
    lagged, inverse_weights = errors, present / (root_weights + ~present)
    if older is not None:
        lagged = projected_out(older * root_weights[..., None], basis, overwrite=True)
        lagged = whiten_with_shrinkage(lagged / signs.scale[..., None, :], residual_df)[0]
    norms = np.sqrt(squared_row_norms(lagged)) * inverse_weights
    cap = _LAGGED_NORM_CAP * upper_median(norms, present) + 1e-300
    norm_factors = (
        inverse_weights * cap / np.maximum(norms, cap) if signs.robust else inverse_weights
    )
    norm_factors = norm_factors / _root_mean((root_weights**2 * norm_factors * norms) ** 2)
    delay = int(older is not None)
    return ScoreFit(errors, basis, root_weights, lagged, norm_factors, delay, signs.robust, p > n)


class LaggedProducts(NamedTuple):
    """The products of the lagged regressors B_h with themselves and with the residuals E.

    The first axis of each array indexes the lags, and the axes of the batch follow.
    """

    squares: Array  # the sum of squares of E'B_h
    lengths: Array  # (lags, ..., n): the squared norms of the rows of B_h
    whole: Array  # the sum of squares of B_h before the model's regressors were projected out
    own: Array  # (lags, ..., n): the inner product of each row of B_h with the same row of E
    sampled: list[Array]  # for each requested sample, the requested rows of B_h: (lags, rows, p)
    # For each requested sample, the `entry_variance` of each lag, or zeros if it is not needed.
    entry_variances: list[Array]


def lagged_products(
    fit: ScoreFit, lags: Array, rows: dict[tuple[int, ...], Array]
) -> Iterator[tuple[slice, LaggedProducts]]:
    """Yield a slice of `lags` and the products of their B_h, a few lags at a time to save memory.

    `rows` maps the index of a sample in the batch to the rows of its B_h that are to be kept.
    """
    group_size = int(np.clip(MATMUL_BLOCK_ELEMENTS // fit.errors.size, 1, DEFAULT_LAGS))
    squares, root_weights = squared_row_norms(fit.lagged_series), fit.root_weights
    n = root_weights.shape[-1]
    for first in with_progress(range(0, len(lags), group_size), "Lags"):
        shifts = (lags[first : first + group_size] - fit.delay).tolist()
        scales = np.zeros((len(shifts), *root_weights.shape))
        for scale, h in zip(scales, shifts, strict=True):
            np.multiply(
                root_weights[..., h:], fit.norm_factors[..., : n - h], out=scale[..., : n - h]
            )
        products = _products_of_group(fit, scales, shifts, inner(scales**2, squares), rows)
        yield slice(first, first + group_size), products


def _products_of_group(
    fit: ScoreFit,
    scales: Array,
    shifts: list[int],
    total_squares: Array,
    rows: dict[tuple[int, ...], Array],
) -> LaggedProducts:
    """Return the products for one group of lags.

    Row s of b is multiplied by entry s of that lag's `scales` (lags, ..., n), and moved down by
    that lag's shift. `total_squares` is the sum of squares of the result, before the regressors are
    projected out.
    """
    errors, (n, p) = fit.errors, fit.errors.shape[-2:]
    # The lags are stored side by side, so that one matrix product projects them all.
    block = np.zeros((*errors.shape[:-1], len(shifts), p), errors.dtype)
    for i, (scale, h) in enumerate(zip(scales.astype(errors.dtype), shifts, strict=True)):
        np.multiply(
            fit.lagged_series[..., : n - h, :], scale[..., : n - h, None], block[..., h:, i, :]
        )
    flat = projected_out(block.reshape(*errors.shape[:-1], -1), fit.basis, overwrite=True)
    squares = squared_row_norms((transposed(flat) @ errors).reshape(*block.shape[:-3], -1, p * p))
    entry_variances = [np.zeros(len(shifts)) for _ in rows]
    if fit.needs_entry_variance:
        for variances, sample in zip(entry_variances, rows, strict=True):
            variances[:] = [entry_variance(errors[sample], b) for b in block[sample].swapaxes(0, 1)]
    return LaggedProducts(
        np.moveaxis(squares, -1, 0),
        np.einsum("...tij,...tij->i...t", block, block, order="C").astype(float, copy=False),
        total_squares,
        np.moveaxis((block @ errors[..., None])[..., 0], -1, 0),
        [block[sample][wanted_rows].swapaxes(0, 1) for sample, wanted_rows in rows.items()],
        entry_variances,
    )
