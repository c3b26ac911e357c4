"""Build deterministic regressors, and extend a model's regressors beyond its sample.

The first functions build steps, trends and seasonal terms. The rest serve `future_exog`, which
supplies the regressors for a forecast. It extrapolates deterministic regressors, derives lagged
regressors from their source, and takes all others from the user.
"""

import re
from collections.abc import Container, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..._input.tables.frames import as_frame, is_table_container
from ..._input.time.calendar import comparable_indexes, future_labels
from ..._input.time.seasons import MIN_SEASONAL_CYCLES, Season, calendar_seasons
from ..._util.arrays import Array
from ..._util.messages import format_names
from .model import LONGEST_LAG

# The names of time to the powers 0, 1 and 2. Higher powers would give wild forecasts.
TREND_NAMES = ("const", "trend", "trend squared")


def step_or_ramp(rows: Array, start: int, power: int = 0) -> Array:
    """Return a step at position `start`, or for a positive `power` a polynomial ramp.

    At each position t in `rows`, the term is (t - start + 1)^power from `start` on, and 0 before.
    With `start` 0, it is a constant or a trend.
    """
    return (rows >= start) * (rows - start + 1.0) ** power


def powers_of_time(rows: Array, powers: Sequence[int]) -> dict[str, Array]:
    """Return time to each of these powers, as named regressors."""
    return {TREND_NAMES[power]: step_or_ramp(rows, 0, power) for power in powers}


def trend_terms(n: int, trend: str | list[int]) -> Array:
    """Return the columns (n, k) of a statsmodels trend such as "c", "ctt" or [1, 0, 1]."""
    if isinstance(trend, str):
        trend = ["c" in trend, "t" in trend, "tt" in trend]
    return np.linspace(1 / n, 1, n)[:, None] ** np.flatnonzero(trend)


def seasonal_dummies(n: int, period: int) -> Array:
    """Return a dummy (n, period) for each position in the cycle. A `period` of 0 gives none."""
    return np.arange(n)[:, None] % max(period, 1) == np.arange(period)


def differenced(values: Array, spans: Sequence[int]) -> Array:
    """Return the rows of `values` after a difference at each lag in `spans`."""
    for span in spans:
        values = values[span:] - values[:-span]
    return values


def undifferenced(column: Array, span: int) -> Array:
    """Return the series whose differences at the lag `span` equal `column`."""
    padded = np.pad(column, (0, -len(column) % span))
    return padded.reshape(-1, span).cumsum(axis=0).ravel()[: len(column)]


def seasonal_dummy_terms(season: Season, places: Array) -> dict[str, Array]:
    """Return a named dummy for each position in the seasonal cycle.

    `places` (n,) holds each observation's position. The dummy of the first position comes last, so
    that it is the one dropped if the model has a constant.
    """
    order = [*range(1, season.count), 0]
    return {f"season {place + 1} of {season.count}": places == place for place in order}


def fourier_terms(season: Season, phase: Array, order: int) -> dict[str, Array]:
    """Return the named sine and cosine terms with `order` cycles in each seasonal period.

    `phase` (n,) is the fraction of the period that has elapsed at each observation.
    """
    angle = 2 * np.pi * order * phase
    name = f"{order} of {season.period}"
    if 2 * order == season.count and season.has_fixed_positions:  # the sine is then identically 0
        return {f"cos {name}": np.cos(angle)}
    return {f"sin {name}": np.sin(angle), f"cos {name}": np.cos(angle)}


def extrapolate_deterministic(
    column: Array,
    seasons: Sequence[tuple[Season, Array]],
    steps: int,
    cycles: int = MIN_SEASONAL_CYCLES,
) -> Array | None:
    """Return the next `steps` values of `column` (n,), or None if it is not deterministic.

    The recognised patterns are a pulse, a constant, a step, a trend or ramp up to a quadratic, a
    seasonal term, and a series whose seasonal differences are a step or a ramp. The pattern is
    inferred from the values, because terms that an earlier call of `explain` added come back as
    ordinary regressors.

    A pattern that follows no calendar must have repeated `cycles` times, or it may be chance.
    Each season comes with its phases (n + steps,). NaN marks an observation that was dropped.
    """
    rows = np.flatnonzero(np.isfinite(column))
    values = column[rows]
    future_rows = np.arange(len(column), len(column) + steps)
    changes = np.flatnonzero(np.diff(values))
    if np.count_nonzero(values) == 1:  # a pulse
        return np.zeros(steps)
    if len(changes) <= 1:  # a constant or a step
        return np.full(steps, values[-1])
    after_start = slice(changes[0], None)  # a trend or a ramp
    if len(rows[after_start]) > 4:
        curve = np.polynomial.Polynomial.fit(rows[after_start], values[after_start], 2)
        if _equal_where_observed(curve(rows[after_start]), values[after_start]):
            return curve(future_rows)
    for season, phase in seasons:
        future = _extrapolate_seasonal(values, season, phase[rows], phase[future_rows])
        if future is not None:
            return future
    if len(rows) == len(column) and values[0] == 0 and (np.diff(values) >= 0).all():
        # If the seasonal differences are a step or a ramp, the series first steepens one full cycle
        # after its start. That gives the seasonal period, and those differences are extrapolated.
        for span in np.flatnonzero(np.diff(np.diff(values)[changes[0] :]) > 0)[:1] + 1:
            differences = differenced(np.pad(values, (span, 0)), [span])
            future = extrapolate_deterministic(differences, (), steps) if span > 1 else None
            if future is not None:
                return undifferenced(np.append(differences, future), span)[-steps:]
    # A cycle may also repeat after a fixed number of observations, whatever the calendar. Each
    # recurrence of the first value gives a candidate for its period.
    for period in rows[np.isclose(values, values[0])][1:] - rows[0]:
        if cycles * period > len(rows):
            break
        if _equal_where_observed(column[period:], column[:-period]):
            means = pd.Series(values).groupby(rows % period).mean()
            return means.reindex(future_rows % period, fill_value=0.0).to_numpy()
    return None


def _equal_where_observed(first: Array, second: Array) -> bool:
    """Return whether two arrays are equal up to rounding error wherever neither is NaN."""
    return not (np.abs(first - second) > 1e-9 * np.nanmax(np.abs(second))).any()


def _extrapolate_seasonal(
    values: Array, season: Season, phase: Array, future_phase: Array
) -> Array | None:
    """Return a seasonal term at `future_phase`, or None if `values` are no such term.

    The term is a sine or cosine of the season, or any pattern that repeats in each cycle.
    """
    orders = np.arange(1, season.count // 2 + 1)
    for wave in (np.sin, np.cos):
        matches_last = np.abs(wave(2 * np.pi * orders * phase[-1]) - values[-1]) < 1e-6
        for order in orders[matches_last]:
            if _equal_where_observed(wave(2 * np.pi * order * phase), values):
                return wave(2 * np.pi * order * future_phase)
    means = pd.Series(values).groupby(phase).mean()
    repeats = season.has_fixed_positions and len(values) >= 2 * len(means)
    if repeats and _equal_where_observed(means[phase].to_numpy(), values):
        return means.reindex(future_phase, fill_value=0.0).to_numpy()
    return None


def matching_lag(column: Array, other: Array) -> int:
    """Return the smallest lag at which `column` equals the lagged `other`, or 0 if none."""
    for lag in range(1, min(LONGEST_LAG, len(column) // 2) + 1):
        if column[-1] == other[-1 - lag] and _equal_where_observed(column[lag:], other[:-lag]):
            return lag
    return 0


def deterministic_futures(exog: pd.DataFrame, later: pd.Index) -> dict[int, Array]:
    """Return the values at the labels `later` of each deterministic regressor, by its position."""
    times = exog.index.append(later)
    seasons = [(x, x.phase(times, np.arange(len(times)))) for x in calendar_seasons(exog.index)]
    futures = {}
    for j, (name, column) in enumerate(exog.items()):
        # The seasonal terms that `explain` added are known to repeat, even in a short latest
        # regime. They come back inside the user's fit, where only their names identify them.
        cycles = 2 if re.match(r"(season|sin|cos) \d+ of \d+", str(name)) else MIN_SEASONAL_CYCLES
        futures[j] = extrapolate_deterministic(column.to_numpy(), seasons, len(later), cycles)
    return {j: future for j, future in futures.items() if future is not None}


def input_positions(exog: pd.DataFrame, deterministic: Container[int]) -> list[int]:
    """Return the positions of the inputs, whose future values only the user can supply.

    An input is a regressor that is neither `deterministic` nor a lag of another regressor.
    """
    stochastic = {j: x for j, x in enumerate(exog.to_numpy().T) if j not in deterministic}
    return [
        j
        for j, column in stochastic.items()
        if not any(matching_lag(column, other) for i, other in stochastic.items() if i != j)
    ]


def future_exog(exog: pd.DataFrame, steps: int, given: Any) -> pd.DataFrame:
    """Return the regressors (steps, k) for the periods that follow the sample.

    `given` holds the user's future values, or is None. They override extrapolated values, except
    those of the constant. Raise ValueError if the future of a regressor is neither known nor given.
    """
    future_index = future_labels(exog.index, steps)
    if given is not None:
        given = as_frame(given, "exog") if is_table_container(given) else pd.DataFrame(given)
        given, future_index = _matched_by_date(given, exog.index, future_index)
    columns = deterministic_futures(exog, future_index)
    inputs = input_positions(exog, columns)
    if given is not None:
        columns |= _given_columns(exog, inputs, steps, given)
    past = exog.to_numpy().T
    unknown = [j for j in inputs if j not in columns]
    for j, source in product(range(len(past)), [] if unknown else inputs):
        if j not in columns and (lag := matching_lag(past[j], past[source])):
            columns[j] = np.append(past[source, -lag:], columns[source])[:steps]
    if unknown := unknown or [j for j in range(len(past)) if j not in columns]:
        raise ValueError(
            f"The future values of your regressors {format_names(list(exog.columns[unknown]))} are "
            f"not known. Pass their next {steps} rows as exog, each column under the name of its "
            "regressor. Compute a term of a formula yourself."
        )
    values = np.column_stack([columns[j] for j in range(len(past))])
    return pd.DataFrame(values, future_index, exog.columns)


def _matched_by_date(
    given: pd.DataFrame, past: pd.Index, future: pd.Index
) -> tuple[pd.DataFrame, pd.Index]:
    """Return the user's rows in the order of the future periods, and the labels of those periods.

    Rows without dates are taken in their order. If the sample's dates have no fixed frequency, the
    future ones are only a guess, and the user's own dates replace them.
    """
    dated = (pd.DatetimeIndex, pd.PeriodIndex)
    if not (isinstance(given.index, dated) and isinstance(future, dated)):
        labelled = given.index.is_unique and future.isin(given.index).all()
        return given.loc[future] if labelled else given, future
    (dates, wanted, known), _ = comparable_indexes([given.index, future, past])
    if dates.is_unique and wanted.isin(dates).all():
        return given.iloc[dates.get_indexer(wanted)], future
    is_guess = past.freq is None or isinstance(past.freq, pd.offsets.CustomBusinessDay)
    if is_guess and dates.is_unique and len(dates) == len(future) and dates.min() > known[-1]:
        given = given.sort_index()
        return given, given.index if given.index.dtype == past.dtype else future
    raise ValueError(
        f"exog must have a row for each of the {len(future)} periods from {future[0]} to "
        f"{future[-1]}. Give it those dates, or pass an array whose rows are in that order."
    )


def _given_columns(
    exog: pd.DataFrame, inputs: list[int], steps: int, given: pd.DataFrame
) -> dict[int, Array]:
    """Return the user's future values (steps,), keyed by the position of each regressor.

    Columns are matched by name, or by position if either side has no names. A constant is left
    out, and so is a named column that is no regressor. Raise ValueError unless each remaining
    column has a finite value for each step.
    """
    if len(given) != steps:
        raise ValueError(f"exog has {len(given)} rows. Pass one for each of the {steps} steps.")
    constants = {j: x.max() for j, (_, x) in enumerate(exog.items()) if x.min() == x.max() != 0}
    sources = {j: list(given).index(name) for j, name in enumerate(exog) if name in given}
    has_names = all(isinstance(name, str) for name in given)
    unnamed = [re.fullmatch(r"(x|exog)\d+", str(name)) for name in exog.columns[inputs]]
    if not sources and (not has_names or (inputs and all(unnamed))):
        sources = _matched_by_position(exog.columns, inputs, constants, given)
    columns = {j: given.iloc[:, sources[j]].to_numpy(float) for j in sources.keys() - constants}
    if not np.isfinite(list(columns.values())).all():
        raise ValueError("exog holds missing or infinite values. Give each step a number.")
    return columns


def _matched_by_position(
    names: pd.Index, inputs: list[int], constants: dict[int, float], given: pd.DataFrame
) -> dict[int, int]:
    """Return the column of `given` that belongs to each regressor, keyed by its position.

    The columns are either the `inputs`, or the first regressors with or without the `constants`,
    because the user's regressors come before those that `explain` added.
    """
    everything = list(range(len(names)))
    for positions in (inputs, everything, [j for j in everything if j not in constants]):
        sources = dict(zip(positions, range(given.shape[1]), strict=False))
        shared = sources.keys() & constants.keys()
        agree = all((given.iloc[:, sources[j]] == constants[j]).all() for j in shared)
        if agree and len(sources) == given.shape[1] and sources.keys() >= set(inputs):
            return sources
    needed = f"one for each of {format_names(list(names[inputs]))}" if inputs else "none"
    raise ValueError(f"exog has {given.shape[1]} columns, and needs {needed}.")
