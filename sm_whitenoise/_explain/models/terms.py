"""Build deterministic regressors, and extend a model's regressors beyond its sample.

The first functions build steps, trends and seasonal terms. The rest serve `future_exog`, which
supplies the regressors for a forecast. It extrapolates deterministic regressors, derives lagged
regressors from their source, and takes all others from the user.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._input.tables.frames import as_frame, is_table_container
from ..._input.time.calendar import comparable_indexes, future_labels
from ..._input.time.seasons import MIN_SEASONAL_CYCLES, Season, calendar_seasons
from ..._util.arrays import Array
from ..._util.messages import format_names

# The longest lag at which one regressor is recognised as a lag of another. A higher value covers
# more lags, but leaves fewer observations to compare.
_MAX_RECOGNISED_LAG = 12


def step_or_ramp(rows: Array, start: int, power: int = 0) -> Array:
    """Return a step at position `start`, or for a positive `power` a polynomial ramp.

    At each position t in `rows`, the term is (t - start + 1)^power from `start` on, and 0 before.
    With `start` 0, it is a constant or a trend.
    """
    return (rows >= start) * (rows - start + 1.0) ** power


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
    angle, name = 2 * np.pi * order * phase, f"{order} of {season.period}"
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
    values, future_rows = column[rows], np.arange(len(column), len(column) + steps)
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
        if (
            seasonal_values := _extrapolate_seasonal(
                values, season, phase[rows], phase[future_rows]
            )
        ) is not None:
            return seasonal_values
    if len(rows) == len(column) and values[0] == 0 and (np.diff(values) >= 0).all():
        # If the seasonal differences are a step or a ramp, the series first steepens one full cycle
        # after its start. That gives the seasonal period, and those differences are extrapolated.
        for span in np.flatnonzero(np.diff(np.diff(values)[changes[0] :]) > 0)[:1] + 1:
            differences = values - np.pad(values, (span, 0))[: len(values)]
            if (
                span > 1
                and (future_differences := extrapolate_deterministic(differences, (), steps))
                is not None
            ):
                return undifferenced(np.append(differences, future_differences), span)[
                    len(values) :
                ]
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
    if (
        season.has_fixed_positions
        and len(values) >= 2 * len(means)
        and _equal_where_observed(means[phase].to_numpy(), values)
    ):
        return means.reindex(future_phase, fill_value=0.0).to_numpy()
    return None


def calendar_phases(index: pd.Index, later: pd.Index) -> list[tuple[Season, Array]]:
    """Return each calendar season of `index`, with its phases over `index` and `later`."""
    seasons, rows = calendar_seasons(index), np.arange(len(index) + len(later))
    return [(season, season.phase(index.append(later), rows)) for season in seasons]


def matching_lag(column: Array, other: Array) -> int:
    """Return the smallest lag at which `column` equals the lagged `other`, or 0 if none."""
    for lag in range(1, min(_MAX_RECOGNISED_LAG, len(column) // 2) + 1):
        if column[-1] == other[-1 - lag] and _equal_where_observed(
            column[_MAX_RECOGNISED_LAG:], other[_MAX_RECOGNISED_LAG - lag : -lag]
        ):
            return lag
    return 0


@dataclass(frozen=True)
class Kinds:
    """The column positions of `exog`, grouped by the source of their future values."""

    deterministic: dict[int, Array]  # position: the extrapolated values
    lagged: dict[int, tuple[int, int]]  # position: (the position of the source column, the lag)
    inputs: list[int]  # the regressors whose future values only the user can supply


def classify_regressors(exog: pd.DataFrame, later: pd.Index) -> Kinds:
    """Classify the regressors, and extrapolate the deterministic ones to the index `later`."""
    columns, seasons = exog.to_numpy().T, calendar_phases(exog.index, later) if exog.size else []
    # The seasonal terms that `explain` added are known to repeat, even in a short latest regime.
    is_ours = [re.match(r"(season|sin|cos) \d+ of \d+", str(name)) for name in exog.columns]
    extrapolated = {
        j: extrapolate_deterministic(
            column, seasons, len(later), 2 if is_ours[j] else MIN_SEASONAL_CYCLES
        )
        for j, column in enumerate(columns)
    }
    stochastic = [j for j, values in extrapolated.items() if values is None]
    lags = {
        (j, i): matching_lag(columns[j], columns[i])
        for j in stochastic
        for i in stochastic
        if i != j
    }
    inputs = [j for j in stochastic if not any(lags[j, i] for i in stochastic if i != j)]
    return Kinds(
        {j: values for j, values in extrapolated.items() if values is not None},
        {j: (i, lag) for (j, i), lag in lags.items() if lag and i in inputs},
        inputs,
    )


def future_exog(exog: pd.DataFrame, steps: int, given: Any) -> pd.DataFrame:
    """Return the regressors (steps, k) for the periods that follow the sample.

    `given` holds the user's future values, or is None. They override extrapolated values. Raise
    ValueError if the future of a regressor is neither known nor given.
    """
    future_index = future_labels(exog.index, steps)
    if given is not None:
        given = as_frame(given, "exog") if is_table_container(given) else pd.DataFrame(given)
        given, future_index = _matched_by_date(given, exog.index, future_index)
    kinds = classify_regressors(exog, future_index)
    columns = kinds.deterministic | _given_columns(exog.columns, kinds.inputs, steps, given)
    for j, (source, lag) in kinds.lagged.items():
        if j not in columns:
            columns[j] = np.append(exog.iloc[-lag:, source], columns[source])[:steps]
    if unknown := [name for j, name in enumerate(exog.columns) if j not in columns]:
        raise _unknown_future_error(unknown, steps)
    values = np.reshape([columns[j] for j in range(exog.shape[1])], (-1, steps)).T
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


def _unknown_future_error(names: list[Any], steps: int) -> ValueError:
    """Return the error that asks the user for the future values of these regressors."""
    return ValueError(
        f"The future values of your regressors {format_names(names)} are not known. Pass their "
        f"next {steps} rows as exog."
    )


def _given_columns(names: pd.Index, inputs: list[int], steps: int, given: Any) -> dict[int, Array]:
    """Return the user's future values (steps,), keyed by the position of each regressor.

    Columns are matched to `names` by name, or by position if either side has no names. Raise
    ValueError unless every regressor in `inputs` gets a finite value for each step.
    """
    if given is None:
        if inputs:
            raise _unknown_future_error(list(names[inputs]), steps)
        return {}
    frame = pd.DataFrame(given)
    if len(frame) != steps:
        raise ValueError(f"exog has {len(frame)} rows. Pass one for each of the {steps} steps.")
    values = frame.to_numpy(dtype=float).T
    if not np.isfinite(values).all():
        raise ValueError("exog holds missing or infinite values. Give each step a number.")
    by_name = {j: values[list(frame).index(name)] for j, name in enumerate(names) if name in frame}
    if by_name:
        if unknown := [j for j in inputs if j not in by_name]:
            raise _unknown_future_error(list(names[unknown]), steps)
        return by_name
    has_names = all(isinstance(name, str) for name in frame.columns)
    if has_names and not all(re.fullmatch(r"(x|exog)\d+", str(name)) for name in names[inputs]):
        raise ValueError(
            f"exog has the columns {format_names(list(frame.columns))}, but the model needs "
            f"{format_names(list(names[inputs]))}. Give each column the name of its regressor, and "
            "compute a term of a formula yourself."
        )
    if len(values) == len(inputs):
        return dict(zip(inputs, values, strict=True))
    if max(inputs, default=0) < len(values) <= len(names):  # the user's columns come first
        return dict(enumerate(values))
    needed = (
        f"one for each of {format_names(list(names[inputs]))}" if inputs else "none: leave it out"
    )
    raise ValueError(f"exog has {len(values)} columns, and needs {needed}.")
