"""Deterministic regressors: their columns in the sample, and their continuation beyond it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._input.seasons import Season, clock_seasons
from .._util.typing import Array

_LONGEST_LAG = 12  # at which one regressor is sought in another


def shift(rows: Array, start: int, power: int = 0) -> Array:
    """A step from this row on, or with a power a ramp. From row 0, a constant or a trend."""
    return (rows >= start) * (rows - start + 1.0) ** power


def summed(column: Array, span: int) -> Array:
    """The column whose differences over `span` rows are this one."""
    padded = np.pad(column, (0, -len(column) % span))
    return padded.reshape(-1, span).cumsum(axis=0).ravel()[: len(column)]


def dummies(season: Season, places: Array) -> dict[str, Array]:
    """One for each place. The first comes last, because a constant makes it redundant."""
    order = [*range(1, season.count), 0]
    return {f"season {place + 1} of {season.count}": places == place for place in order}


def harmonic(season: Season, phase: Array, order: int) -> dict[str, Array]:
    angle, name = 2 * np.pi * order * phase, f"{order} of {season.period}"
    if 2 * order == season.count and season.has_places:  # this sine is 0 on every row
        return {f"cos {name}": np.cos(angle)}
    return {f"sin {name}": np.sin(angle), f"cos {name}": np.cos(angle)}


def continuation(
    column: Array, seasons: Sequence[tuple[Season, Array]], steps: int
) -> Array | None:
    """The next values of a deterministic column (n), or None if it follows no such law.

    Each season comes with its phases (n + steps). NaN stands for a row that was dropped. A law is
    read from the values, because the terms of earlier rounds come back as anybody's exog.
    """
    rows = np.flatnonzero(np.isfinite(column))
    values, later = column[rows], np.arange(len(column), len(column) + steps)
    changes = np.flatnonzero(np.diff(values))
    if np.count_nonzero(values) == 1:  # a pulse
        return np.zeros(steps)
    if len(changes) <= 1:  # a constant or a step
        return np.full(steps, values[-1])
    moving = slice(changes[0], None)  # a trend or a ramp
    if len(rows[moving]) > 4:
        curve = np.polynomial.Polynomial.fit(rows[moving], values[moving], 2)
        if _agree(curve(rows[moving]), values[moving]):
            return curve(later)
    for season, phase in seasons:
        if (found := _seasonal(values, season, phase[rows], phase[later])) is not None:
            return found
    if len(rows) == len(column) and values[0] == 0 and (np.diff(values) >= 0).all():
        # A ramp of seasonal differences first gains speed one season after its start.
        for turn in np.flatnonzero(np.diff(np.diff(values)[changes[0] :]) > 0)[:1] + 1:
            differences = values - np.pad(values, (turn, 0))[: len(values)]
            if turn > 1 and (ahead := continuation(differences, (), steps)) is not None:
                return summed(np.append(differences, ahead), turn)[len(values) :]
    # A season of counted rows: the second cycle starts with the value of the first.
    for period in rows[np.isclose(values, values[0])][1:] - rows[0]:
        if 2 * period > len(rows):
            break
        if _agree(column[period:], column[:-period]):
            means = pd.Series(values).groupby(rows % period).mean()
            return means.reindex(later % period, fill_value=0.0).to_numpy()
    return None


def _agree(first: Array, second: Array) -> bool:
    """Whether they differ by rounding alone, wherever both are known."""
    return not (np.abs(first - second) > 1e-9 * np.nanmax(np.abs(second))).any()


def _seasonal(values: Array, season: Season, phase: Array, later: Array) -> Array | None:
    orders = np.arange(1, season.count // 2 + 1)
    for wave in (np.sin, np.cos):
        near = np.abs(wave(2 * np.pi * orders * phase[-1]) - values[-1]) < 1e-6
        for order in orders[near]:
            if _agree(wave(2 * np.pi * order * phase), values):
                return wave(2 * np.pi * order * later)
    means = pd.Series(values).groupby(phase).mean()
    if (
        season.has_places
        and len(values) >= 2 * len(means)
        and _agree(means[phase].to_numpy(), values)
    ):
        return means.reindex(later, fill_value=0.0).to_numpy()
    return None


def phases_of(index: pd.Index, later: pd.Index) -> list[tuple[Season, Array]]:
    """The seasons of the clock, each with its phases on these rows and the later ones."""
    seasons, rows = clock_seasons(index), np.arange(len(index) + len(later))
    return [(season, season.phase(index.append(later), rows)) for season in seasons]


def lag_in(column: Array, other: Array) -> int:
    """The lag at which a column repeats another, or 0."""
    for lag in range(1, min(_LONGEST_LAG, len(column) // 2) + 1):
        if column[-1] == other[-1 - lag] and _agree(
            column[_LONGEST_LAG:], other[_LONGEST_LAG - lag : -lag]
        ):
            return lag
    return 0
