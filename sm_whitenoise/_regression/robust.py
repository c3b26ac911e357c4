"""Row weights from the multivariate t law that suits the rows' lengths.

Spatial signs about a robust centre or a robust regression.

Both fits solve X'U = 0, where U holds the residual rows times the weights a_t, and
a_t is one over the length of row t. To first order U = (I - BQ') E. Here E holds the
signs of the true errors, Q is a basis of X, and B = AQ (Q'AQ)^-1 with A = diag(a).
B holds the influence of each row on the estimates, and L = B - Q is its oblique part.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from .._util.arrays import (
    SHAPE_ROWS,
    Array,
    rough_units,
    squared_lengths,
    transposed,
    upper_median,
)
from .design import Design, Layout, basis_of, stack, stack_rows, unstack

# Below 3 the score falls so fast that few rows would count. Above 100 it is a straight line.
# The laws between lie evenly in 1 / nu, as their kurtosis nearly does.
DEGREES = 1 / np.linspace(1 / 3, 1 / 100, 6)
# Rows nearer the centre than a third of the median distance get a shorter sign. This
# keeps the sign continuous at the centre, where its direction is mere rounding.
_WEIGHT_CAP = 3.0
# The mean change in the log weights at which reweighting stops. N describes any weights
# exactly, so further rounds would cost time and gain nothing.
WEIGHT_TOLERANCE = 0.04
MOST_ROUNDS = 50  # only data that are mostly tied get so far
_TINY, _ROUNDING = 1e-300, np.finfo(float).eps


@lru_cache(maxsize=32)
def _laws(p: int) -> tuple[Array, Array]:
    """For each law in p dimensions: its median squared length, and its density's log constant."""
    constant = special.gammaln((DEGREES + p) / 2) - special.gammaln(DEGREES / 2)
    return p * special.fdtri(p, DEGREES, 0.5), constant


def t_weights(squares: Array, live: Array, p: int) -> Array:
    """1 / (nu + r^2 / s^2) for the squared lengths r^2 (..., n), with mean 1, and 0 outside `live`.

    The scale s of each law comes from the median length, and nu from the likelihood. A row
    times its weight is the law's score: linear for normal rows, bounded for heavy tails.
    """
    moving = live & (squares > 0)
    rows = np.flatnonzero(moving.reshape(-1, moving.shape[-1]).all(axis=0))
    if not len(rows):
        return live * np.ones(squares.shape)
    medians, constant = _laws(p)
    precisions = medians / DEGREES / upper_median(squares, moving)
    sampled = squares[..., None, rows[:: len(rows) // SHAPE_ROWS + 1]]
    penalty = np.log1p(precisions[..., None] * sampled).mean(axis=-1)
    likelihood = constant + p / 2 * np.log(precisions) - (DEGREES + p) / 2 * penalty
    best = np.take_along_axis(precisions, likelihood.argmax(axis=-1)[..., None], axis=-1)
    weights = live / (1 + best * squares)
    return weights * (live.sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True))


@dataclass(frozen=True)
class Signs:
    """Weighted residual rows, and the fit that produced them."""

    values: Array  # U (..., n, p), with 0 in the gaps
    weights: Array  # a (..., n)
    scale: Array  # (..., p): what each column was divided by
    basis: Array  # Q, stacked
    influence: Array  # B, stacked
    layout: Layout
    regressed: bool  # whether more than a centre was estimated
    # (p,): the share by which imputed values understate the variance of each series
    missing_variance: Array | None = None

    def __getitem__(self, index: tuple[int, ...]) -> "Signs":
        """One sample of a batch."""
        if not index:
            return self
        arrays = ("values", "weights", "scale", "basis", "influence")
        return replace(self, **{name: getattr(self, name)[index] for name in arrays})

    @cached_property
    def robust(self) -> bool:
        """False if all rows weigh the same, as in least squares."""
        return bool(np.ptp(self.weights[self.weights > 0]) > 0)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        return spectrum_of(self.values, self.missing_variance)

    @cached_property
    def retained(self) -> Array:
        """The share of each entry's variance that the fit leaves: (..., n, 1) or (..., n, p)."""
        return _retained(self.basis, self.influence, self.layout, self.values.shape[-2])


def spectrum_of(
    rows: Array, missing_variance: Array | None = None, rank: int | None = None
) -> tuple[Array, Array]:
    """The scatter's eigenvalues above rounding, and their vectors on the smaller side."""
    n, p = rows.shape[-2:]
    scatter = transposed(rows) @ rows if p <= n else rows @ transposed(rows)
    # Otherwise whitening would magnify the few observations of a mostly imputed series. With more
    # series than observations, the shrinkage of the scatter prevents that.
    if missing_variance is not None and p <= n:
        scatter[np.diag_indices(p)] *= 1 + missing_variance
    sizes, axes = np.linalg.eigh(scatter.astype(float) + 1e-100 * np.eye(min(n, p)))
    null = -rank if rank else np.count_nonzero(sizes <= 1e-10 * sizes[..., -1:], axis=-1).max()
    return sizes[..., null:], axes[..., null:]


def _retained(basis: Array, influence: Array, layout: Layout, n: int) -> Array:
    """The diagonal of NN' = I - QQ' + LL', and 0 in the gaps."""
    leverage = squared_lengths(basis)
    share = (leverage > 1e-20) - leverage + squared_lengths(influence - basis)
    return unstack(np.maximum(share, 0.0)[..., None], layout, n)


def capped_weights(squares: Array, live: Array) -> Array:
    """One over the root of `squares` (..., n), capped, and 0 outside the live rows."""
    radius = np.sqrt(np.maximum(squares, 0.0))
    return live / np.maximum(radius, upper_median(radius, live & (radius > 0)) / _WEIGHT_CAP)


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
    for _ in range(MOST_ROUNDS if robust else 1):
        if robust:
            offset = precision * centre**2
            distance = squares @ precision - 2 * (x @ (precision * centre))
            distance += mask @ (offset.sum(keepdims=True) if whole_rows else offset)
            weights = capped_weights(distance / np.maximum(share, _TINY), live)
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
    influence = (mask * weights[:, None] * (np.sqrt(counts) / (weights @ mask))).T[:, :, None]
    layout: Layout = "shared" if whole_rows else "separate"
    return Signs(_normalised(x), weights, precision**-0.5, basis, influence, layout, False)


def regression_signs(
    values: Array, design: Design, *, rescale: bool = True, robust: bool = True, soft: bool = False
) -> Signs:
    """Signs of the residuals of a spatial-median regression of (..., n, p), by reweighting.

    Least-squares residuals will not do: through the hat matrix, large rows leak
    into small ones. `soft` signs take the root of the t weights, and so keep more of the
    length of a row where the tails are light. The samples of a batch have the same gaps.
    """
    n, p = values.shape[-2:]
    seen = np.isfinite(values.reshape(-1, n, p)[0])
    x = np.where(seen, values, 0.0)
    scale = np.abs(x).max(axis=-2)
    if rescale:
        x /= scale[..., None, :]
        spread = np.sqrt(np.einsum("...ij,...ij->...j", x, x) / seen.sum(axis=0))
        x /= spread[..., None, :]
        scale = scale * spread
    else:
        scale[...] = scale.max(axis=-1, keepdims=True)
        x /= scale[..., None, :]
    basis, layout = basis_of(design, seen, scale)
    across = transposed(basis)
    unused = np.eye(basis.shape[-1]) * (squared_lengths(across) == 0)[..., None, :]
    live = seen.any(axis=1)
    weights, influence, precision = live * np.ones(x.shape[:-1]), basis, np.ones(scale.shape)
    settled = np.full((*x.shape[:-2], 1), not robust)
    for _ in range(MOST_ROUNDS):
        x -= unstack(basis @ (transposed(influence) @ stack(x, layout)), layout, n)
        retained = _retained(basis, influence, layout, n)
        squares = x * x
        if rescale:
            left, total = retained.sum(axis=-2), (weights[..., None, :] ** 2 @ squares)[..., 0, :]
            precision = np.where(left > 0.5, left / np.maximum(total, 1e-250), 0.0)
            precision /= np.maximum(precision.mean(axis=-1, keepdims=True), _TINY)
            precision = np.maximum(precision, 1e-100)
        if settled.all():
            break
        # Dividing by what the fit retains stops it from running through single rows.
        lengths = (squares @ precision[..., None])[..., 0] / (retained.mean(axis=-1) + 1e-8)
        # A fit through tied rows would shrink them without end, and the weights would overflow.
        lengths = np.where(lengths > 0, np.maximum(lengths, _ROUNDING**2), 0.0)
        update = np.sqrt(t_weights(lengths, live, p)) if soft else capped_weights(lengths, live)
        update /= update.mean(axis=-1, keepdims=True)
        change = np.abs(np.log(update[..., live] / weights[..., live])).mean(axis=-1, keepdims=True)
        weights, settled = np.where(settled, weights, update), settled | (change < WEIGHT_TOLERANCE)
        weighted = basis * stack_rows(weights, layout, p)
        influence = weighted @ _inverse(across @ weighted + unused)
    x *= weights[..., None]
    if layout != "joint":  # there the fit is tied to the units that it was made in
        x *= np.sqrt(precision)[..., None, :]
        scale = scale / np.sqrt(precision)
    return Signs(_normalised(x), weights, scale, basis, influence, layout, True)


def _inverse(matrices: Array) -> Array:
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:  # most rows are fitted exactly, and take all the weight
        return np.linalg.pinv(matrices, hermitian=True)


def _normalised(x: Array) -> Array:
    x /= np.maximum(np.sqrt(squared_lengths(x).mean(axis=-1)), _TINY)[..., None, None]
    return x


def signs_of(
    values: Array, design: Design | None, *, rescale: bool = True, robust: bool = True
) -> Signs:
    """Signs about a centre, or about a regression if there is a design."""
    if design is None:
        return centred_signs(values, rescale=rescale, robust=robust)
    return regression_signs(values, design, rescale=rescale, robust=robust)
