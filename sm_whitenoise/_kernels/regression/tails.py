"""Row weights from the multivariate t law that suits the rows' lengths."""

from functools import lru_cache

import numpy as np
from scipy import special

from ..._util.typing import Array
from ..arrays.rows import upper_median
from ..arrays.sizes import SHAPE_ROWS

# Below 3 the score falls so fast that few rows would count. Above 100 it is a straight line.
# The laws between lie evenly in 1 / nu, as their kurtosis nearly does.
DEGREES = 1 / np.linspace(1 / 3, 1 / 100, 6)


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
