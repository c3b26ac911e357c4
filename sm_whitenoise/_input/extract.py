"""What an adapter takes from the user's object, before any check."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from .._util.typing import Array
from .sample import Sample

Columns = tuple[Array, Sequence[Hashable]]


@dataclass(frozen=True)
class Extract(Sample):
    """A sample with its rows as they were given, and what only the checks need to know."""

    inputs: tuple[Columns, ...] = ()  # a model's data: the outcome, then any regressors
    dropped: Sequence[int] = ()  # the positions of the rows that the model left out
    sequential: bool = False  # whether the model depends on the order of its rows
    largest_root: float = 0.0
    transient: Array | None = None  # rows that a filter forecasts badly, as at its start
    # If the parameters come from elsewhere, their variance over that of a fit to these rows.
    external_variance: float = 0.0
    trusted: bool = True  # whether the residuals of a correct model are known to be white
