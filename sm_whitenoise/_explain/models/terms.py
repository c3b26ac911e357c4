"""Deterministic regressors: their columns in the sample, and their continuation beyond it.

The rows of a model's regressors that follow its sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._input.time.calendar import continued
from ..._input.time.seasons import Season, clock_seasons
from ..._util.arrays import Array
from ..._util.messages import listing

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


@dataclass(frozen=True)
class Kinds:
    """The columns of `exog`, by position, sorted by where their future comes from."""

    deterministic: dict[int, Array]  # with their next values
    lagged: dict[int, tuple[int, int]]  # with the column that they repeat, and the lag
    inputs: list[int]  # only the user knows their future


def kinds_of(exog: pd.DataFrame, later: pd.Index) -> Kinds:
    columns, seasons = exog.to_numpy().T, phases_of(exog.index, later) if exog.size else []
    found = {j: continuation(column, seasons, len(later)) for j, column in enumerate(columns)}
    others = [j for j, values in found.items() if values is None]
    lags = {(j, i): lag_in(columns[j], columns[i]) for j in others for i in others if i != j}
    inputs = [j for j in others if not any(lags[j, i] for i in others if i != j)]
    return Kinds(
        {j: values for j, values in found.items() if values is not None},
        {j: (i, lag) for (j, i), lag in lags.items() if lag and i in inputs},
        inputs,
    )


def future_exog(exog: pd.DataFrame, steps: int, given: Any) -> pd.DataFrame:
    later = continued(exog.index, steps)
    kinds = kinds_of(exog, later)
    columns = kinds.deterministic | _given_columns(exog.columns, kinds.inputs, steps, given)
    for j, (source, lag) in kinds.lagged.items():
        if j not in columns:
            columns[j] = np.append(exog.iloc[-lag:, source], columns[source])[:steps]
    if lacking := [name for j, name in enumerate(exog.columns) if j not in columns]:
        raise _unknown(lacking, steps)
    values = np.reshape([columns[j] for j in range(exog.shape[1])], (-1, steps)).T
    return pd.DataFrame(values, later, exog.columns)


def _unknown(names: list[Any], steps: int) -> ValueError:
    return ValueError(
        f"The future of your regressors {listing(names)} is not known. Pass their next {steps} "
        "rows as exog."
    )


def _given_columns(names: pd.Index, inputs: list[int], steps: int, given: Any) -> dict[int, Array]:
    """The user's future values, matched by name, or else by position."""
    if given is None:
        if inputs:
            raise _unknown(list(names[inputs]), steps)
        return {}
    frame = pd.DataFrame(given)
    if len(frame) != steps:
        raise ValueError(f"exog has {len(frame)} rows. Pass one for each of the {steps} steps.")
    values = frame.to_numpy(dtype=float).T
    if not np.isfinite(values).all():
        raise ValueError("exog holds missing or infinite values. Give each step a number.")
    by_name = {j: values[list(frame).index(name)] for j, name in enumerate(names) if name in frame}
    if by_name:
        if lacking := [j for j in inputs if j not in by_name]:
            raise _unknown(list(names[lacking]), steps)
        return by_name
    if len(values) == len(inputs):
        return dict(zip(inputs, values, strict=True))
    if max(inputs, default=0) < len(values) <= len(names):  # the user's columns come first
        return dict(enumerate(values))
    wanted = f"one for each of {listing(list(names[inputs]))}" if inputs else "none: leave it out"
    raise ValueError(f"exog has {len(values)} columns, and needs {wanted}.")
