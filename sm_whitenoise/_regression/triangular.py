"""Reduce a tall matrix to the triangular factor of its QR decomposition, without holding it."""

from collections.abc import Callable

import numpy as np

from .._util.arrays import CACHE_BLOCK_ELEMENTS, Array, block_slices
from .._util.progress import with_progress


def triangular_factor(rows_of: Callable[[slice], Array], n: int) -> Array:
    """Return the upper triangular R with R'R = X'X, where `rows_of` gives a slice of X's n rows.

    A regression of some columns of R on others has the same coefficients and the same residual
    sums of squares as in X. R is updated block by block, so X is never held whole.
    """
    width = rows_of(slice(0, 1)).shape[1]
    triangle = np.empty((0, width))
    # Each update factorises R again, so a block must have several times as many rows as R.
    blocks = block_slices(n, width, max(CACHE_BLOCK_ELEMENTS, 4 * width**2))
    for rows in with_progress(blocks, "Rows"):
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, rows_of(rows)]), mode="r"))
    return triangle
