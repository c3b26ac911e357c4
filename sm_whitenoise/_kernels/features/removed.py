"""What was taken out of a table before it was tested. Its columns are orthogonal to that."""

import numpy as np
from scipy import sparse, special

from ..._util.levels import CERTAIN
from ..._util.typing import Array
from ..arrays.rows import squared_lengths

# Noise leaves a mean square of 1 along any direction. This much survives rounding to 3 decimals.
NEXT_TO_NOTHING = 1e-3
_DISTINCT = 0.1  # of a series' variance: with less of its own, it repeats the others
_SAMPLED_SERIES = 30  # they tell as much as all


def some_scores(values: Array, centre: bool = True) -> Array:
    """A few columns from all over the table, with mean square 1, and 0 in the gaps."""
    some = values[:, :: -(-values.shape[1] // _SAMPLED_SERIES)]
    seen = np.isfinite(some)
    some = np.where(seen, some / np.fmax.reduce(np.abs(some), axis=0), 0.0)
    if centre:
        some -= some.sum(axis=0) / seen.sum(axis=0)
        some *= seen
    some /= np.sqrt(squared_lengths(some.T) / len(some)) + 1e-300
    return some


def group_coordinates(scores: Array, groups: Array) -> Array:
    """The coordinates (groups, p) of the columns along a dummy for each group of rows."""
    dummies = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
    return dummies @ scores / np.sqrt(np.bincount(groups))[:, None]


def was_removed(
    scores: Array, coordinates: Array, rank: int, limit: float = NEXT_TO_NOTHING
) -> bool:
    """Whether the columns' coordinates along `rank` directions are too small to be chance."""
    mean_square = np.sum(coordinates**2) / (rank * scores.shape[1])
    if not mean_square < limit:
        return False
    # Series that nearly repeat each other count once.
    freedom = rank * np.count_nonzero(
        np.linalg.eigvalsh(scores.T @ scores / len(scores)) > _DISTINCT
    )
    return bool(special.chdtr(freedom, freedom * mean_square) < CERTAIN)


def is_centred(values: Array) -> bool:
    first = some_scores(values[:, :1], centre=False)
    if first.mean() ** 2 > NEXT_TO_NOTHING:  # most tables, at a glance
        return False
    scores = some_scores(values, centre=False)
    return was_removed(scores, scores.sum(axis=0) / np.sqrt(len(scores)), 1)


def null_space(values: Array) -> Array:
    """The directions (n, k), besides a constant, that a centred wide table leaves empty."""
    n, p = values.shape
    some = values[:, :: max(p // (2 * n), 1)]
    some = some / np.abs(some).max(axis=0)
    some -= some.mean(axis=0)
    some /= np.linalg.norm(some, axis=0)
    gram = some @ some.T
    lengths = np.sqrt(gram.diagonal()) + 1e-150
    sizes, axes = np.linalg.eigh(gram / np.outer(lengths, lengths))
    # Noise has no eigenvalue much below the edge of Marchenko and Pastur's law.
    edge = (1 - np.sqrt(n / some.shape[1])) ** 2 * np.median(sizes)
    empty = axes[:, sizes < NEXT_TO_NOTHING**0.5 * edge + 1e-12] / lengths[:, None]
    basis, spreads, _ = np.linalg.svd(empty - empty.mean(axis=0), full_matrices=False)
    return basis[:, : max(len(spreads) - 1, 0)]
