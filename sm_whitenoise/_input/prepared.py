"""What was taken out of a table before it was tested. Its columns are orthogonal to that.

Tables that were detrended, adjusted for their season, or fitted before the call.

Estimating k terms moves each autocorrelation by about k / n. One series hardly shows that, but a
sum over many does. So what was taken out is put among the regressors, as `exog` would be.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from .._regression.design import Design, orthonormal, projected_out
from .._util.arrays import Array, squared_lengths
from .._util.limits import check_memory
from .._util.messages import CERTAIN, counted, note
from .sample import VALIDATED_LEVERAGE, Sample
from .time.calendar import wall_clock
from .time.seasons import USUAL_PERIODS

# Noise leaves a mean square of 1 along any direction. This much survives rounding to 3 decimals.
NEXT_TO_NOTHING = 1e-3
_DISTINCT = 0.1  # of a series' variance: with less of its own, it repeats the others
_SAMPLED_SERIES = 30  # they tell as much as all
Terms = dict[str, Array]
_AFTER_A_SEASON = 0.05  # taking out a season brings back about this much of a trend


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


def with_removed_terms(sample: Sample) -> Sample:
    """The table with the terms that it shows to have lost, or else the sample itself."""
    if sample.model or not is_centred(sample.outcome):
        return sample
    scores, found = some_scores(sample.outcome), {}
    if season := _season(sample, scores):
        found[season[0]] = season[1]
    if trend := _trend(sample, scores, after_a_season=bool(season)):
        found["a trend" if len(trend) == 1 else "a quadratic trend"] = trend
    known = np.ones((len(scores), 1)) if sample.design is None else sample.design.regressors
    found = {what: terms for what, terms in found.items() if _adds_to(known, terms)}
    terms = {name: column for each in found.values() for name, column in each.items()}
    if others := _others(sample, np.column_stack([known, *terms.values()])):
        found[counted(len(others), "further term" if terms else "term")] = others
        terms |= others
    if not terms:
        return sample
    check_memory(
        8.0 * len(scores) * len(terms), "Allowing for what was taken out", "Use fewer rows."
    )
    text = (
        f"The series show that {' and '.join(found)} had been taken out of each. That was allowed "
        "for, as if it were passed as exog."
    )
    return replace(
        sample,
        design=replace(
            sample.design or Design(known), regressors=np.column_stack([known, *terms.values()])
        ),
        exog_names=(*sample.exog_names, *terms),
        taken_out=len(terms),
    ).saying(note(text))


def _adds_to(known: Array, terms: Terms) -> bool:
    basis = orthonormal(np.column_stack(list(terms.values())) * 1.0)
    return bool(np.linalg.norm(projected_out(basis, orthonormal(known))) > 1e-6)


def _groupings(sample: Sample) -> Iterator[Array]:
    """The ways in which people group rows to take out a season."""
    time, rows = sample.time, np.arange(len(sample.time.order))
    for season in {*time.seasons(), *time.seasons((*USUAL_PERIODS, 52))}:
        if season.has_places:
            yield season.places(time.ordered_times, rows)[time.rows]
        elif (clock := wall_clock(time.labels)) is not None:
            weeks = clock.isocalendar()["week"]
            for each in (clock.month, weeks, clock.day_of_year, 32 * clock.month + clock.day):
                yield np.asarray(each, dtype=int)


def _season(sample: Sample, scores: Array) -> tuple[str, Terms] | None:
    """The finest grouping whose means were taken out."""
    groupings = [pd.factorize(each, sort=True)[0] for each in _groupings(sample)]
    for groups in sorted(groupings, key=lambda each: -each.max()):
        count = int(groups.max()) + 1
        if 1 < count <= VALIDATED_LEVERAGE * len(groups) and was_removed(
            scores, group_coordinates(scores, groups), count - 1
        ):
            terms = {f"season {j + 1} of {count}": groups == j for j in range(1, count)}
            return f"the means of {count} seasons", terms
    return None


def _trend(sample: Sample, scores: Array, after_a_season: bool) -> Terms:
    time = sample.time.rows + 1.0
    powers = {"trend": time, "trend squared": time**2}
    directions = np.linalg.qr(np.vander(time - time.mean(), 3, increasing=True))[0].T[1:]
    limit = {"limit": _AFTER_A_SEASON} if after_a_season else {}
    found: Terms = {}
    for name, direction in zip(powers, directions, strict=True):
        if not was_removed(scores, direction @ scores, 1, **limit):
            break
        found[name] = powers[name]
    return found


def _others(sample: Sample, known: Array) -> Terms:
    """With at least as many series as rows, the table spans all but what was taken out."""
    values, (n, p) = sample.outcome, sample.outcome.shape
    # Repeated rows or series leave empty directions too.
    if sample.has_gaps or p < n or len(np.unique(np.abs(values[:2]).T, axis=0)) < n:
        return {}
    if len(np.unique(values[:, :8], axis=0)) < n:
        return {}
    rest = projected_out(null_space(values), orthonormal(known))
    axes, sizes, _ = np.linalg.svd(rest, full_matrices=False)
    if np.count_nonzero(sizes > 0.5) > VALIDATED_LEVERAGE * n:
        return {}
    return {f"removed {j + 1}": axis for j, axis in enumerate(axes.T[sizes > 0.5])}
