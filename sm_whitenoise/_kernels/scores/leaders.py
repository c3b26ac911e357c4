"""The products of the errors E with the leaders B_h of `score_fit`, a few lags at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._util.steps import steps
from ..._util.typing import Array
from ..arrays.rows import inner, squared_lengths, transposed
from ..arrays.sizes import BLOCK_NUMBERS
from .score_fit import ScoreFit, take_out

_BLOCK_LAGS = 10  # the most that are done at once
_LARGE_VALUES = 50_000  # from here on a copy of the data for each lag is the slower way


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
    size = int(np.clip(BLOCK_NUMBERS // numbers, 1, _BLOCK_LAGS))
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
    flat = take_out(block.reshape(*errors.shape[:-1], -1), fit.basis)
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
