"""The rows of a model's regressors that follow its sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.calendar import continued
from .._util.typing import Array
from .._util.words import listing
from .terms import continuation, lag_in, phases_of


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
