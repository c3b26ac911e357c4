"""The reweighted fit behind the score statistics.

With w the t weights and X the regressors, E holds the whitened errors times sqrt(w), and
B_h the earlier rows, moved h places down, times sqrt(w) and net of sqrt(w) X.

The products of the errors E with the leaders B_h of `score_fit`, a few lags at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._regression.design import orthonormal, projected_out
from .._regression.robust import Signs, t_weights
from .._regression.whitening import white_rows
from .._util.arrays import (
    BLOCK_NUMBERS,
    DEFAULT_LAGS,
    Array,
    inner,
    squared_lengths,
    transposed,
    upper_median,
)
from .._util.progress import steps

_LEADER_CAP = 2.0  # median lengths: a longer leader gains under t tails, and loses to outliers
_LARGE_VALUES = 50_000  # from here on a copy of the data for each lag is the slower way


@dataclass(frozen=True)
class ScoreFit:
    errors: Array  # E (..., n, p)
    basis: Array  # (..., n, k), of sqrt(w) X
    root_weights: Array  # sqrt(w) (..., n)
    earlier: Array  # b (..., n, p): the rows that lead, before their scaling
    shortening: Array  # (..., n): what caps the length of each row of b
    delay: int  # 1 if row t of b is already one step back
    robust: bool  # False for least squares


def _scaled(rows: Array, factors: Array) -> Array:
    rows *= factors.astype(rows.dtype)[..., None]
    return rows


def _root_mean(squares: Array) -> Array:
    return np.sqrt(squares.mean(axis=-1, keepdims=True)) + 1e-30


def score_fit(signs: Signs, older: Array | None = None) -> ScoreFit:
    """Reweight a robust fit with shared regressors. Least squares keeps its equal weights.

    `older` holds, for a VAR(k), the series k + 1 rows back. Net of the regressors these are
    its backward residuals. Without them, the errors lead themselves.
    """
    p = signs.values.shape[-1]
    live, regressors = signs.weights > 0, signs.basis[..., 0, :, :]
    freedom = np.count_nonzero(live, axis=-1) - regressors.shape[-1]
    errors, root, basis = (
        white_rows(signs.values, freedom, signs.spectrum)[0],
        1.0 * live,
        regressors,
    )
    if signs.robust:
        inverse = live / (signs.weights + ~live)
        squares = squared_lengths(errors) * inverse**2 / (signs.retained[..., 0] + 1e-8)
        root = np.sqrt(t_weights(squares, live, p))
        basis = orthonormal(regressors * root[..., None])
        errors = projected_out(_scaled(errors, root * inverse), basis, overwrite=True)
    # Both sides get one overall size, so that simulated series can share a variance.
    errors /= _root_mean(squared_lengths(errors))[..., None]
    earlier, inverse = errors, live / (root + ~live)
    if older is not None:
        earlier = projected_out(older * root[..., None], basis, overwrite=True)
        earlier = white_rows(earlier / signs.scale[..., None, :], freedom)[0]
    lengths = np.sqrt(squared_lengths(earlier)) * inverse
    cap = _LEADER_CAP * upper_median(lengths, live) + 1e-300
    shortening = inverse * cap / np.maximum(lengths, cap) if signs.robust else inverse
    shortening = shortening / _root_mean((root**2 * shortening * lengths) ** 2)
    return ScoreFit(errors, basis, root, earlier, shortening, int(older is not None), signs.robust)


class Leaders(NamedTuple):
    """Each field has an entry for each lag, and then the axes of the batch."""

    squares: Array  # the squared size of E'B_h
    lengths: Array  # (n): the squared lengths of the rows of B_h
    whole: Array  # their sum before the regressors were taken out
    own: Array  # (n): the product of each row with that of E
    sampled: list[Array]  # (rows, p): for each template, some rows of its B_h


def leaders(
    fit: ScoreFit, lags: Array, rows: dict[tuple[int, ...], Array]
) -> Iterator[tuple[slice, Leaders]]:
    """Groups of lags by their positions. `rows` holds the wanted rows of each template."""
    centred = fit.errors.ndim == 2 and fit.basis.shape[1] == 1 and fit.errors.size > _LARGE_VALUES
    numbers = 8 * len(fit.errors) if centred else fit.errors.size
    size = int(np.clip(BLOCK_NUMBERS // numbers, 1, DEFAULT_LAGS))
    squares, root = squared_lengths(fit.earlier), fit.root_weights
    n, earlier = root.shape[-1], fit.earlier
    if centred:
        earlier = earlier * fit.shortening.astype(earlier.dtype)[:, None]
        late = fit.errors * root.astype(earlier.dtype)[:, None] if np.ptp(root) else fit.errors
    for first in steps(range(0, len(lags), size), "Lags"):
        shifts = (lags[first : first + size] - fit.delay).tolist()
        scales = np.zeros((len(shifts), *root.shape))
        for scale, h in zip(scales, shifts, strict=True):
            np.multiply(root[..., h:], fit.shortening[..., : n - h], out=scale[..., : n - h])
        whole = inner(scales**2, squares)
        if centred:
            found = _about_a_centre(fit, earlier, late, shifts, whole, rows[()])
        else:
            found = _projected(fit, scales, shifts, whole, rows)
        yield slice(first, first + size), found


def _projected(
    fit: ScoreFit,
    scales: Array,
    shifts: list[int],
    whole: Array,
    rows: dict[tuple[int, ...], Array],
) -> Leaders:
    errors, (n, p) = fit.errors, fit.errors.shape[-2:]
    # Side by side, the lags share one product with the regressors.
    block = np.zeros((*errors.shape[:-1], len(shifts), p), errors.dtype)
    for i, (scale, h) in enumerate(zip(scales.astype(errors.dtype), shifts, strict=True)):
        np.multiply(fit.earlier[..., : n - h, :], scale[..., : n - h, None], block[..., h:, i, :])
    flat = projected_out(block.reshape(*errors.shape[:-1], -1), fit.basis, overwrite=True)
    squares = squared_lengths((transposed(flat) @ errors).reshape(*block.shape[:-3], -1, p * p))
    return Leaders(
        np.moveaxis(squares, -1, 0),
        np.einsum("...tij,...tij->i...t", block, block, order="C").astype(float, copy=False),
        whole,
        np.moveaxis((block @ errors[..., None])[..., 0], -1, 0),
        [block[sample][some].swapaxes(0, 1) for sample, some in rows.items()],
    )


def _about_a_centre(
    fit: ScoreFit,
    early: Array,
    late: Array,
    shifts: list[int],
    whole: Array,
    rows: Array,
) -> Leaders:
    """The same with no copy of the data for each lag: row t of B_h is r_t (b_(t-h) - c_h).

    `early` is b, `late` is E times the root weights r, and c_h is the weighted mean of b.
    """
    n, root = len(early), fit.root_weights
    weights = np.zeros((len(shifts), n), early.dtype)
    for each, h in zip(weights, shifts, strict=True):
        each[: n - h] = root[h:] ** 2 / (root @ root)
    centres = weights @ early
    lengths = np.repeat(squared_lengths(centres)[:, None], n, axis=1)
    moved = squared_lengths(early) - 2 * (centres @ early.T)
    products = -(centres @ late.T)
    squares = np.zeros(len(shifts))
    for i, h in enumerate(shifts):
        squares[i] = squared_lengths(late[h:].T @ early[: n - h]).sum()
        lengths[i, h:] += moved[i, : n - h]
        products[i, h:] += np.einsum("ij,ij->i", late[h:], early[: n - h])
    before = rows - np.array(shifts)[:, None]
    sampled = (early[before] * (before >= 0)[..., None] - centres[:, None]) * root[rows, None]
    return Leaders(squares, lengths * root**2, whole, products, [sampled.astype(early.dtype)])
