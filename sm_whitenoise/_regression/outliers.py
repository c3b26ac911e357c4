"""Rows that lie far out, and how far they move the estimates."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._util.arrays import SHAPE_ROWS, Array, rough_units, squared_lengths
from .design import HIGH_LEVERAGE
from .whitening import inverse_root

FAR = 6.0  # robust deviations: a normal value never gets there, and one t(3) value in 150 does
UNUSUAL = FAR / 2
_NEIGHBOURS = 20  # rows on each side, which tell a jump from a volatile spell
_MOST_SHARE = 0.06  # more are the tails of the law, and no outliers
_AFTERMATH_ROWS = 10  # after an outlier, `UNUSUAL` rows up to this far belong to it
NORMAL_MEDIAN = special.ndtri(0.75)  # of the absolute value


def _middle(values: Array, axis: int = 0) -> Array:
    return np.partition(values, values.shape[axis] // 2, axis).take(values.shape[axis] // 2, axis)


def robust_spread(errors: Array) -> Array:
    """The median absolute deviation of each column of (n, p), scaled for a normal law."""
    some = errors[:: len(errors) // SHAPE_ROWS + 1]
    spread = _middle(np.abs(some - _middle(some))) / NORMAL_MEDIAN
    return np.where(spread > 0, spread, np.inf)


def deviations(errors: Array) -> Array:
    """The size of each entry of (n, p) in robust deviations of its column."""
    return np.abs(errors - _middle(errors[:: len(errors) // SHAPE_ROWS + 1])) / robust_spread(
        errors
    )


def far_rows(errors: Array) -> Array:
    """The rows with an entry that is far out, both in its column and next to its neighbours."""
    sizes = deviations(errors)
    rows = np.flatnonzero(sizes.max(axis=1) > FAR)
    columns = sizes[rows].argmax(axis=1)
    around = rows[:, None, None] + np.outer([-1, 1], np.arange(1, _NEIGHBOURS + 1))
    neighbours = sizes[around % len(errors), columns[:, None, None]]
    local = _middle(neighbours, axis=2).max(axis=1) / NORMAL_MEDIAN
    rows = rows[sizes[rows, columns] > FAR * local]
    return rows if len(rows) <= max(_MOST_SHARE * len(errors), 1) else rows[:0]


class Deletion(NamedTuple):
    rows: Array  # the far rows
    ordinary: Array  # (n): False for those, and for the rows whose regressors hold them
    move: Array  # (n, p): what a fit to the ordinary rows adds to the fitted values
    distance: float  # the largest move of a combination of the slopes, in its standard errors
    bias: float  # the same for the part that the rows after the outliers add
    chance: float  # about the distance of a good estimate from the truth


def _distance(move: Array, errors: Array, k: int) -> float:
    (n, p), moments, mean = errors.shape, errors.T @ errors, move.mean(axis=0)
    scale = np.sqrt(moments.diagonal()) + 1e-150
    whitener = inverse_root(moments / np.outer(scale, scale), p / n) / scale[:, None]
    spread = whitener.T @ (move.T @ move - n * np.outer(mean, mean)) @ whitener
    return float(np.sqrt(max(np.linalg.eigvalsh(spread)[-1], 0.0) * (n - k)))


def deletion(errors: Array, basis: Array, memory: int) -> Deletion | None:
    """Refit without the far rows, or return None if there are none.

    `errors` is (n, p), `basis` is orthonormal with the constant in its span, and the regressors
    of a row hold the `memory` rows before it.
    """
    (n, p), k = errors.shape, basis.shape[1]
    rows, found = far_rows(errors), None
    leverage = squared_lengths(basis)
    for _ in range(2):  # a bent fit hides the smaller outliers
        if not len(rows) or (found and np.array_equal(rows, found.rows)):
            break
        ordinary = (leverage < HIGH_LEVERAGE * k / n) | (np.arange(n) < rows[0])
        ordinary[np.minimum(rows[:, None] + np.arange(memory + 1), n - 1)] = False
        left = int(ordinary.sum())
        if left < max(n / 2, 2 * (k + p)):
            break
        # The normal equations of the ordinary rows are those of all, less the others'.
        out = basis[~ordinary]
        moments = np.eye(k) * (1 + 1e-9) - out.T @ out
        move = basis @ np.linalg.solve(moments, basis.T @ (errors * ordinary[:, None]))
        rest = errors - move
        # A large shock at ordinary regressors adds noise, which the tests allow for. Only the
        # rows whose regressors hold an outlier add a bias.
        holding = ~ordinary
        holding[rows[np.diff(rows, prepend=-n) > memory]] = not memory
        bias = basis @ (basis[holding].T @ rest[holding])
        distance, of_bias = (_distance(x[ordinary], rest[ordinary], k) for x in (move, bias))
        found = Deletion(
            rows, ordinary, move, distance, of_bias, np.sqrt(max(k - 1, 1)) + np.sqrt(p)
        )
        rows = np.union1d(rows, far_rows(rest))
    return found


def episodes(errors: Array, basis: Array, starts: Array, memory: int) -> Array:
    """Which rows (n) belong to the outliers at `starts`: those, their aftermath, and the rows
    whose regressors hold either. A fit without the next rows judges them, or it would learn them.
    """
    (n, k), inside = basis.shape, np.zeros(len(basis), dtype=bool)
    reach = memory + min(_AFTERMATH_ROWS, n // (4 * len(starts)))
    inside[np.minimum(starts[:, None] + np.arange(reach + 1), n - 1)] = True
    inverse = np.linalg.inv(np.eye(k) * (1 + 1e-9) - basis[inside].T @ basis[inside])
    rest = errors - basis @ (inverse @ (basis.T @ (errors * ~inside[:, None])))
    leverage = np.einsum("tk,tk->t", basis @ inverse, basis)
    far = deviations(rest).max(axis=1) > UNUSUAL * np.sqrt(1 + leverage * inside)
    odd = far | (inside & (leverage > UNUSUAL * k / n))
    inside[:] = False
    for start in starts.tolist():
        end = start
        while (near := np.flatnonzero(far[end + 1 : end + 2 + memory])).size:
            end += 1 + near[-1]
        # After a true shock the regressors are large too, but the model still holds.
        last = end + memory
        while end > start and last + 1 < n and odd[last + 1]:
            last += 1
        inside[start : last + 1] = True
    return inside


def meet(sizes: Array, rows: Array, memory: int) -> bool:
    """Whether two values near one of these rows stand out, at most `memory` rows apart."""
    large = np.flatnonzero(sizes > UNUSUAL)
    near = large[np.abs(large[:, None] - rows).min(axis=1) <= memory]
    return bool((np.diff(near) <= memory).any())


def clipped_scores(values: Array) -> Array:
    """Centred columns for a quick look at their correlation: no outliers, and 0 in the gaps."""
    scores = np.clip(rough_units(values), -FAR, FAR)
    scores -= np.nansum(scores, axis=0) / np.maximum(np.isfinite(scores).sum(axis=0), 1)
    return np.nan_to_num(scores, copy=False)
