"""Spatial signs about a robust centre or a robust regression.

Both fits solve X'U = 0, where U holds the residual rows times the weights a_t, and
a_t is one over the length of row t. To first order U = (I - BQ') E. Here E holds the
signs of the true errors, Q is a basis of X, and B = AQ (Q'AQ)^-1 with A = diag(a).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._util.typing import Array
from .columns import rough_units, unit_peak
from .design import Design, Layout, basis_of, stack, stack_rows, unstack
from .tails import t_weights

# Rows nearer the centre than a third of the median distance get a shorter sign. This
# keeps the sign continuous at the centre, where its direction is mere rounding.
_WEIGHT_CAP = 3.0
_TINY = 1e-300


@dataclass(frozen=True)
class Signs:
    """Weighted residual rows, and the fit that produced them."""

    values: Array  # U, with 0 in the gaps
    weights: Array  # a
    scale: Array  # what each column was divided by
    basis: Array  # Q, stacked
    tilt: Array  # B, stacked
    layout: Layout
    regressed: bool  # whether more than a centre was estimated

    @property
    def robust(self) -> bool:
        """False if all rows weigh the same, as in least squares."""
        return bool(np.ptp(self.weights[self.weights > 0]) > 0)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        return spectrum_of(self.values)

    @cached_property
    def retained(self) -> Array:
        """The share of each entry's variance that the fit leaves: (n, 1) or (n, p)."""
        return _retained(self.basis, self.tilt, self.layout, len(self.values))


def spectrum_of(rows: Array) -> tuple[Array, Array]:
    """The scatter's eigenvalues above rounding, and their vectors on the smaller side."""
    scatter = rows.T @ rows if rows.shape[1] <= len(rows) else rows @ rows.T
    sizes, axes = np.linalg.eigh(scatter.astype(float) + 1e-100 * np.eye(len(scatter)))
    kept = sizes > 1e-10 * sizes[-1]
    return sizes[kept], axes[:, kept]


def unit_rows(values: Array) -> Array:
    """Each row over its length, and 0 for a zero row."""
    signs = unit_peak(values.T).T
    lengths = np.sqrt(np.einsum("ij,ij->i", signs, signs))
    signs /= np.where(lengths > 0, lengths, 1.0)[:, None]
    return signs


def _retained(basis: Array, tilt: Array, layout: Layout, n: int) -> Array:
    lean = tilt - basis
    leverage = np.einsum("mnk,mnk->mn", basis, basis)
    share = (leverage > 1e-20) - leverage + np.einsum("mnk,mnk->mn", lean, lean)
    return unstack(np.maximum(share, 0.0)[:, :, None], layout, n)


def _capped_weights(squares: Array, live: Array) -> Array:
    """One over the root of `squares`, capped, and 0 outside the live rows."""
    radius = np.sqrt(np.maximum(squares, 0.0))
    moving = np.sort(radius[live & (radius > 0)])
    if not len(moving):
        return live * 1.0
    typical = moving[len(moving) // 2]
    return live / np.maximum(radius, typical / _WEIGHT_CAP)


def _live_gaps(values: Array) -> Array | None:
    """Zero the gaps in place. Return where the data are, unless that is everywhere."""
    gaps = np.isnan(values)
    if not gaps.any():
        return None
    values[gaps] = 0.0
    return ~gaps


def centred_signs(values: Array, *, rescale: bool = True, robust: bool = True) -> Signs:
    """Signs about the spatial median, found together with a scale for each column.

    A row with gaps is as long as its share of the series warrants. With
    ``robust=False`` all rows weigh the same, which gives plain centred data.
    """
    x = rough_units(values, rescale)
    n, p = x.shape
    seen = _live_gaps(x)
    whole_rows = seen is None or bool((seen == seen[:, :1]).all())
    # A single column stands for all where only whole rows are missing.
    mask = np.ones((n, 1)) if seen is None else (seen[:, :1] if whole_rows else seen) * 1.0
    share = mask.mean(axis=1)
    live = share > 0
    counts = mask.sum(axis=0)
    squares = x * x
    centre, precision, weights = np.zeros(p), np.ones(p), live * 1.0
    # Squares are expanded so that a round costs four matrix-vector products.
    for _ in range(100 if robust else 1):
        if robust:
            offset = precision * centre**2
            distance = squares @ precision - 2 * (x @ (precision * centre))
            distance += mask @ (offset.sum(keepdims=True) if whole_rows else offset)
            weights = _capped_weights(distance / np.maximum(share, _TINY), live)
        powers = np.stack([weights, weights**2])
        sums, totals = powers @ x, powers @ mask
        step = sums[0] / totals[0] - centre
        centre += step
        change = np.abs(step * np.sqrt(precision)).max()
        if rescale and p > 1:
            spread = powers[1] @ squares - 2 * centre * sums[1] + centre**2 * totals[1]
            update = counts / np.maximum(spread, 1e-250)
            update /= np.exp(np.log(update).mean())
            if robust:  # a column that rarely moves has no fixed point
                update = np.clip(update, 1e-8, 1e8)
            change = max(change, np.abs(np.log(update / precision)).max() / 2)
            precision = update
        if change < 1e-4:
            break
    del squares
    x -= centre
    x *= np.sqrt(precision)
    x *= weights[:, None]
    if seen is not None:
        x *= seen
    basis = (mask / np.sqrt(counts)).T[:, :, None]
    tilt = (mask * weights[:, None] * (np.sqrt(counts) / (weights @ mask))).T[:, :, None]
    layout: Layout = "shared" if whole_rows else "separate"
    return Signs(_normalised(x), weights, precision**-0.5, basis, tilt, layout, False)


def regression_signs(
    values: Array, design: Design, *, rescale: bool = True, robust: bool = True, soft: bool = False
) -> Signs:
    """Signs of the residuals of a spatial-median regression, by reweighting.

    Least-squares residuals will not do: through the hat matrix, large rows leak
    into small ones. `soft` signs take the root of the t weights, and so keep more of the
    length of a row where the tails are light.
    """
    n, p = values.shape
    x = values.copy()
    seen = np.isfinite(x)
    x[~seen] = 0.0
    scale = np.abs(x).max(axis=0) if rescale else np.full(p, np.abs(x).max())
    x /= scale
    spread = np.sqrt(np.einsum("ij,ij->j", x, x) / seen.sum(axis=0)) if rescale else 1.0
    x /= spread
    scale = scale * spread
    basis, layout = basis_of(design, seen, scale)
    across = basis.transpose(0, 2, 1)
    unused = np.eye(basis.shape[2]) * (np.einsum("mnk,mnk->mk", basis, basis) == 0)[:, None]
    live = np.count_nonzero(seen, axis=1) > 0
    weights, tilt, precision = live * 1.0, basis, np.ones(p)
    converged = not robust
    for _ in range(40):
        x -= unstack(basis @ (tilt.transpose(0, 2, 1) @ stack(x, layout)), layout, n)
        retained = _retained(basis, tilt, layout, n)
        squares = x * x
        if rescale:
            left = retained.sum(axis=0)
            precision = np.where(left > 0.5, left / np.maximum(weights**2 @ squares, 1e-250), 0.0)
            precision = np.maximum(precision / max(precision.mean(), _TINY), 1e-100)
        if converged:
            break
        # Dividing by what the fit retains stops it from running through single rows.
        lengths = squares @ precision / (retained.mean(axis=1) + 1e-8)
        update = np.sqrt(t_weights(lengths, live, p)) if soft else _capped_weights(lengths, live)
        update /= update.mean()
        # N describes any weights exactly, so further rounds would cost time and gain nothing.
        converged = np.abs(np.log(update[live] / weights[live])).mean() < 0.04
        weights = update
        weighted = basis * stack_rows(weights, layout, p)
        tilt = weighted @ _inverse(across @ weighted + unused)
    x *= weights[:, None]
    if layout != "joint":  # there the fit is tied to the units that it was made in
        x *= np.sqrt(precision)
        scale = scale / np.sqrt(precision)
    return Signs(_normalised(x), weights, scale, basis, tilt, layout, True)


def _inverse(matrices: Array) -> Array:
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:  # most rows are fitted exactly, and take all the weight
        return np.linalg.pinv(matrices, hermitian=True)


def _normalised(x: Array) -> Array:
    x /= max(np.sqrt(np.einsum("ij,ij->", x, x) / len(x)), _TINY)
    return x


def signs_of(
    values: Array, design: Design | None, *, rescale: bool = True, robust: bool = True
) -> Signs:
    """Signs about a centre, or about a regression if there is a design."""
    if design is None:
        return centred_signs(values, rescale=rescale, robust=robust)
    return regression_signs(values, design, rescale=rescale, robust=robust)
