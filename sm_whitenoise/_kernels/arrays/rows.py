"""Small operations on rows. Here and in the other kernels, leading axes (...) are a batch."""

import numpy as np

from ..._util.typing import Array


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def row_products(first: Array, second: Array) -> Array:
    """The inner product of each pair of rows: (..., n, p) to (..., n)."""
    if not first.shape[-1]:  # einsum would multiply 0 by whatever lies in memory, even a NaN
        return np.zeros(first.shape[:-1], first.dtype)
    return np.einsum("...i,...i->...", first, second)


def squared_lengths(rows: Array) -> Array:
    """(..., n, p) to (..., n), in double precision."""
    return row_products(rows, rows).astype(float, copy=False)


def inner(first: Array, second: Array) -> Array:
    """The inner product along the last axis, by BLAS, which suits long vectors."""
    return (first[..., None, :] @ second[..., None])[..., 0, 0]


def upper_median(values: Array, counted: Array) -> Array:
    """The upper middle of the counted values: (..., n) to (..., 1). It is 1 if none counts."""
    if counted.all():
        middle = values.shape[-1] // 2
        return np.partition(values, middle)[..., middle, None]
    counts = np.count_nonzero(counted, axis=-1, keepdims=True)
    ordered = np.sort(np.where(counted, values, np.inf))
    return np.where(counts, np.take_along_axis(ordered, counts // 2, axis=-1), 1.0)


def lagged(rows: Array, lag: int, start: Array | float = 0.0) -> Array:
    """Rows (n, p) moved down by `lag`, with `start` above them."""
    moved = np.empty(rows.shape)
    moved[:lag], moved[lag:] = start, rows[: max(len(rows) - lag, 0)]
    return moved
