"""Row weights from the multivariate t law that suits the rows' lengths."""

import numpy as np
from scipy import special

from .._util.typing import Array

# Below 3 the score falls so fast that few rows would count. Above 100 it is a straight line.
_DEGREES = np.array([3.0, 4.5, 7.0, 12.0, 25.0, 100.0])
_FITTED_ROWS = 2000  # enough to choose among so few laws


def median(values: Array) -> float:
    """The upper middle value, at a fraction of the cost of `np.median`."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def t_weights(squares: Array, live: Array, p: int) -> Array:
    """1 / (nu + r^2 / s^2) for the squared lengths r^2, with mean 1, and 0 outside `live`.

    The scale s of each law comes from the median length, and nu from the likelihood. A row
    times its weight is the law's score: linear for normal rows, bounded for heavy tails.
    """
    moving = squares[live & (squares > 0)]
    if not len(moving):
        return live * 1.0
    units = p * special.fdtri(p, _DEGREES, 0.5) / median(moving)
    some = moving[:: len(moving) // _FITTED_ROWS + 1]
    likelihood = (
        special.gammaln((_DEGREES + p) / 2)
        - special.gammaln(_DEGREES / 2)
        + p / 2 * np.log(units / _DEGREES)
        - (_DEGREES + p) / 2 * np.log1p(np.outer(units / _DEGREES, some)).mean(axis=1)
    )
    best = likelihood.argmax()
    weights = live / (_DEGREES[best] + units[best] * squares)
    return weights / weights[live].mean()
