"""A fixed sample of rows, where all pairs of rows would be too many."""

import numpy as np

from ..._util.typing import Array

_GOLDEN = (np.sqrt(5) - 1) / 2


def sampled_rows(sizes: Array, count: int) -> tuple[Array, Array]:
    """About `count` rows, drawn in proportion to `sizes`, and one over the chance of each.

    The rows are spread over time, with no period of their own that a calendar could share.
    """
    if np.count_nonzero(sizes) <= count:
        rows = np.flatnonzero(sizes)
        return rows, np.ones(len(rows))
    if not np.isfinite(sizes.sum()):  # the loop below would never end
        raise FloatingPointError("The sizes of the rows are not finite.")
    certain, chances = np.zeros(len(sizes), dtype=bool), sizes
    while True:
        left = max(count - int(certain.sum()), count // 2)
        rest = np.where(certain, 0.0, sizes)
        chances = rest * (left / rest.sum())
        if chances.max() < 1 or np.count_nonzero(chances) <= left:
            break
        certain |= chances >= 1
    order = np.arange(left)
    drawn = np.searchsorted(np.cumsum(chances), order + (0.5 + order * _GOLDEN) % 1)
    drawn, times = np.unique(np.minimum(drawn, np.flatnonzero(chances)[-1]), return_counts=True)
    rows = np.flatnonzero(certain)
    return np.append(rows, drawn), np.append(np.ones(len(rows)), times / chances[drawn])
