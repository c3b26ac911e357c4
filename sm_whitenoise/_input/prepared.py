"""Tables that were detrended, adjusted for their season, or fitted before the call.

Estimating k terms moves each autocorrelation by about k / n. One series hardly shows that, but a
sum over many does. So what was taken out is put among the regressors, as `exog` would be.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from .._kernels.features.removed import (
    group_coordinates,
    is_centred,
    null_space,
    some_scores,
    was_removed,
)
from .._kernels.regression.design import Design, orthonormal, projected_out
from .._util.limits import check_memory
from .._util.remarks import note
from .._util.typing import Array
from .._util.words import counted
from .calendar import wall_clock
from .sample import VALIDATED_LEVERAGE, Sample
from .seasons import USUAL_PERIODS

Terms = dict[str, Array]
_AFTER_A_SEASON = 0.05  # taking out a season brings back about this much of a trend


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
