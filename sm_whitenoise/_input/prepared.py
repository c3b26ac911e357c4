"""Detect the terms that were removed from a table before the user passed it.

A table may have been detrended, seasonally adjusted or regressed on other variables. Its columns
are then orthogonal to those terms. Estimating k terms biases each autocorrelation by about k / n,
which hardly shows in one series, but does in a sum over many. So the detected terms are added to
the regressors, as if they had been passed as `exog`.

Throughout, `scores` are a few standardised columns of the table, from `standardised_subset`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from .._regression.basis import orthonormal_basis, projected_out
from .._regression.design import Design
from .._util.arrays import Array, squared_row_norms
from .._util.limits import check_memory
from .._util.messages import STRICTEST_ALPHA, Kind, format_count, note
from .sample import VALIDATED_LEVERAGE, Sample
from .time.calendar import wall_clock
from .time.seasons import USUAL_PERIODS

# The inner product of standardised white noise with any unit vector has the mean square 1. Along a
# removed term the mean square is below this limit, even if the table was rounded to 3 decimals.
REMOVED_TERM_TOLERANCE = 1e-3
SAMPLED_SERIES = 30  # further series would cost time and add little evidence
Terms = dict[str, Array]  # regressors (n,) by name


def standardised_subset(values: Array, centre: bool = True) -> Array:
    """Return a few evenly spaced columns of (n, p) values, with mean square 1 and 0 if missing."""
    scores = values[:, :: -(-values.shape[1] // SAMPLED_SERIES)]
    observed = np.isfinite(scores)
    scores = np.where(observed, scores / np.fmax.reduce(np.abs(scores), axis=0), 0.0)
    if centre:
        scores -= scores.sum(axis=0) / observed.sum(axis=0)
        scores *= observed
    scores /= np.sqrt(squared_row_norms(scores.T) / len(scores)) + 1e-300
    return scores


def was_removed(
    scores: Array, coordinates: Array, rank: int, limit: float = REMOVED_TERM_TOLERANCE
) -> bool:
    """Return whether the scores are too nearly orthogonal to `rank` directions for chance.

    `coordinates` are the scores' coordinates along those directions. Their mean square must be
    below `limit`, and far in the lower tail of its chi-square distribution.
    """
    mean_square = np.sum(coordinates**2) / (rank * scores.shape[1])
    if not mean_square < limit:
        return False
    # Series that nearly repeat each other count once. So a principal component counts only if its
    # variance lies nearer to 1 than to the mean square, on a logarithmic scale.
    variances = np.linalg.eigvalsh(scores.T @ scores / len(scores))
    df = rank * np.count_nonzero(variances > np.sqrt(mean_square))
    return bool(special.chdtr(df, df * mean_square) < STRICTEST_ALPHA)


def is_centred(values: Array) -> bool:
    """Return whether the columns of (n, p) values appear to have been demeaned."""
    first = standardised_subset(values[:, :1], centre=False)
    if first.mean() ** 2 > REMOVED_TERM_TOLERANCE:  # one column settles most tables cheaply
        return False
    scores = standardised_subset(values, centre=False)
    return was_removed(scores, scores.sum(axis=0) / np.sqrt(len(scores)), 1)


def null_space(values: Array) -> Array:
    """Return a basis (n, k) of the left null space of (n, p) values, net of the constant.

    These are the directions in time, other than the constant, to which every centred series is
    orthogonal, up to any rounding of the data. The table must have p >= n.
    """
    n, p = values.shape
    columns = values[:, :: max(p // (2 * n), 1)]
    columns = columns / np.abs(columns).max(axis=0)
    columns -= columns.mean(axis=0)
    columns /= np.linalg.norm(columns, axis=0)
    gram = columns @ columns.T
    row_norms = np.sqrt(gram.diagonal()) + 1e-150
    eigenvalues, vectors = np.linalg.eigh(gram / np.outer(row_norms, row_norms))
    # Noise has no eigenvalue much below the lower edge of the Marchenko-Pastur distribution.
    edge = (1 - np.sqrt(n / columns.shape[1])) ** 2 * np.median(eigenvalues)
    is_null = eigenvalues < REMOVED_TERM_TOLERANCE**0.5 * edge + 1e-12
    null_vectors = vectors[:, is_null] / row_norms[:, None]
    basis = np.linalg.svd(null_vectors - null_vectors.mean(axis=0), full_matrices=False)[0]
    return basis[:, :-1]


def with_removed_terms(sample: Sample) -> Sample:
    """Return the sample with the terms that were removed from it added to its design.

    The search covers seasonal means, a linear or quadratic trend and, if p >= n, any other
    regressors. Unless the means are 0, only a trend is sought, which would otherwise look like
    slow mean reversion. A fit, and a table in which nothing is detected, are returned unchanged.
    """
    if sample.model:
        return sample
    centred = is_centred(sample.outcome)
    scores = standardised_subset(sample.outcome)
    design = sample.design or Design(np.ones((len(scores), 1)))
    known = design.regressors
    season = _removed_season(sample, scores) if centred else {}
    # Part of a removed trend comes back if seasonal means are removed afterwards. Then it is enough
    # that the mean square is significantly below 1, which is that of white noise.
    trend = _removed_trend(sample, scores, 1.0 if season else REMOVED_TERM_TOLERANCE)
    trend_name = "a trend" if len(trend) == 1 else "a quadratic trend"
    found = {f"the means of {len(season) + 1} seasons": season, trend_name: trend}
    detected = {name: x for name, x in found.items() if x and _extends_span(known, x)}
    terms = {name: column for block in detected.values() for name, column in block.items()}
    if centred and (others := _other_removed_terms(sample, [known, *terms.values()])):
        detected[format_count(len(others), "further term" if terms else "term")] = others
        terms |= others
    if not terms:
        return sample
    size = 8.0 * len(scores) * len(terms)
    check_memory(size, "Correcting for the removed terms", "Use fewer observations.")
    text = (
        f"The series show that {' and '.join(detected)} had been taken out of each. The test "
        "corrects for those terms, as if they had been passed as exog."
    )
    design = replace(design, regressors=np.column_stack([known, *terms.values()]))
    exog_names = (*sample.exog_names, *terms)
    sample = replace(sample, design=design, exog_names=exog_names, n_removed_terms=len(terms))
    return sample.with_remarks(note(text, Kind.REMOVED_TERMS))


def _extends_span(known: Array, terms: Terms) -> bool:
    """Return whether any of the terms lies outside the span of the `known` regressors (n, k)."""
    basis = orthonormal_basis(np.column_stack([known[:, :0], *terms.values()]))
    return bool(np.linalg.norm(projected_out(basis, orthonormal_basis(known))) > 1e-6)


def _seasonal_groupings(sample: Sample) -> Iterator[Array]:
    """Yield the season (n,) of each period, for each usual way of defining seasonal means."""
    time, rows = sample.time, np.arange(len(sample.time.order))
    for season in {*time.seasons(), *time.seasons((*USUAL_PERIODS, 52))}:
        if season.has_fixed_positions:
            yield season.places(time.ordered_times, rows)[time.rows]
        elif (clock := wall_clock(time.labels)) is not None:
            weeks = clock.isocalendar()["week"]
            for groups in (clock.month, weeks, clock.day_of_year, 32 * clock.month + clock.day):
                yield np.asarray(groups, dtype=int)


def _removed_season(sample: Sample, scores: Array) -> Terms:
    """Return the dummies of the finest seasons whose means were removed, without the first."""
    groupings = [pd.factorize(labels, sort=True)[0] for labels in _seasonal_groupings(sample)]
    for groups in sorted(groupings, key=lambda labels: -labels.max()):
        count = int(groups.max()) + 1
        dummies = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
        coordinates = dummies @ scores / np.sqrt(np.bincount(groups))[:, None]
        has_few_seasons = 1 < count <= VALIDATED_LEVERAGE * len(groups)
        if has_few_seasons and was_removed(scores, coordinates, count - 1):
            return {f"season {j + 1} of {count}": groups == j for j in range(1, count)}
    return {}


def _removed_trend(sample: Sample, scores: Array, limit: float) -> Terms:
    """Return the removed trend terms: none, a linear one, or a linear and a quadratic one.

    The mean square of the scores along a removed term must be below `limit`.
    """
    time = sample.time.rows + 1.0
    powers = {"trend": time, "trend squared": time**2}
    directions = np.linalg.qr(np.vander(time - time.mean(), 3, increasing=True))[0].T[1:]
    removed: Terms = {}
    for name, direction in zip(powers, directions, strict=True):
        if not was_removed(scores, direction @ scores, 1, limit):
            break
        removed[name] = powers[name]
    return removed


def _other_removed_terms(sample: Sample, known: list[Array]) -> Terms:
    """Return a basis of any removed terms beyond the `known` blocks of regressors.

    With p >= n, the columns of the table span every direction but the removed ones, so those are
    its left null space. With fewer series, or with missing values, nothing can be detected.
    """
    values, (n, p) = sample.outcome, sample.outcome.shape
    # Duplicated periods or series would also leave a null space.
    if sample.has_gaps or p < n or len(np.unique(np.abs(values[:2]).T, axis=0)) < n:
        return {}
    if len(np.unique(values[:, :8], axis=0)) < n:
        return {}
    unexplained = projected_out(null_space(values), orthonormal_basis(np.column_stack(known)))
    vectors, singular_values, _ = np.linalg.svd(unexplained, full_matrices=False)
    if np.count_nonzero(singular_values > 0.5) > VALIDATED_LEVERAGE * n:
        return {}
    return {f"removed {j + 1}": vector for j, vector in enumerate(vectors.T[singular_values > 0.5])}
