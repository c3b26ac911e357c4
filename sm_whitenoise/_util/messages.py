"""Collect the notes and warnings for the user, and format names and counts for them.

A *note* says what was done. A *doubt* is a reason to distrust a p-value: the result keeps it in
its `doubts`, and it is also issued as a `WhiteNoiseWarning`. A step of the computation does not
warn by itself. It returns its notes and doubts as `Remarks`, and `issue_warnings` issues the
warnings.
"""

import inspect
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# The significance levels of the preliminary checks that a test makes on its input. They do not
# depend on the user's `signif`. The more a false alarm costs, the smaller the level.
LENIENT_ALPHA = 0.01  # A false alarm costs little.
STRICT_ALPHA = 1e-4  # A false alarm gives a warning, which white noise should hardly ever get.
STRICTEST_ALPHA = 1e-6  # A false alarm changes the whole test.

_warnings_silenced: ContextVar[bool] = ContextVar("quiet", default=False)


class Kind(Enum):
    """What a remark is about, so that no later step has to recognise its words.

    The kinds with a text are decisions that change how a test is computed, and that text goes into
    the `route` of its result.
    """

    OTHER, LEVELS, OVERLAP, EXOG, CONVERGENCE, OUTLIER_ADVICE = range(6)
    GAPS = "missing values"
    STALE_PRICES = "stale prices"
    REMOVED_TERMS = "removed terms"
    NO_REFIT = "no refit"
    LEAST_SQUARES = "least squares"
    SIMULATED_BIAS = "simulated bias"
    SEASONS = "seasonal lags"
    OUTLIER_FLOOR = "floor for outliers"


class Remark(NamedTuple):
    text: str
    kind: Kind
    is_doubt: bool


@dataclass(frozen=True)
class Remarks:
    """The messages that a step of the computation has for the user."""

    items: tuple[Remark, ...] = ()
    # The standard error that simulation adds to the p-value's standard normal quantile, if any.
    simulation_error: float = 0.0

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(item.text for item in self.items if not item.is_doubt)

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(item.text for item in self.items if item.is_doubt)

    @property
    def route(self) -> list[str]:
        """Return the names of the decisions among the remarks."""
        return list({x.kind.value: 0 for x in self.items if isinstance(x.kind.value, str)})

    def __add__(self, other: "Remarks") -> "Remarks":
        """Return the messages of both operands in order, without duplicates."""
        error = max(self.simulation_error, other.simulation_error)
        return Remarks(tuple(dict.fromkeys(self.items + other.items)), error)

    def texts_of(self, kind: Kind) -> list[str]:
        return [item.text for item in self.items if item.kind == kind]

    def without(self, *kinds: Kind) -> "Remarks":
        return replace(self, items=tuple(item for item in self.items if item.kind not in kinds))

    def prefixed(self, prefix: str) -> "Remarks":
        """Return the same messages, each with `prefix` before it."""
        return replace(self, items=tuple(x._replace(text=prefix + x.text) for x in self.items))


NO_REMARKS = Remarks()


def note(text: str, kind: Kind = Kind.OTHER) -> Remarks:
    """Return remarks that consist of one note."""
    return Remarks((Remark(text, kind, False),))


def doubt(text: str, kind: Kind = Kind.OTHER) -> Remarks:
    """Return remarks that consist of one warning."""
    return Remarks((Remark(text, kind, True),))


class WhiteNoiseWarning(UserWarning):
    """Warning that a test ran, but that its p-value may be unreliable."""


@contextmanager
def set_temporarily(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Give a context variable this value inside a `with` block, in this thread alone."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def silenced_warnings() -> AbstractContextManager[None]:
    """Silence `issue_warnings` in this thread, for a caller that reports the warnings itself."""
    return set_temporarily(_warnings_silenced, True)


def issue_warnings(doubts: Iterable[str]) -> None:
    """Issue each message as a `WhiteNoiseWarning` that points to the line of the user's call."""
    if _warnings_silenced.get():
        return
    frame, stacklevel = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("sm_whitenoise."):
        frame, stacklevel = frame.f_back, stacklevel + 1
    for message in doubts:
        warnings.warn(message, WhiteNoiseWarning, stacklevel=stacklevel)


def format_names(names: Sequence[Hashable], max_shown: int = 6) -> str:
    """Return the first `max_shown` names in quotes, followed by a count of the rest."""
    text = ", ".join(repr(x.item() if isinstance(x, np.generic) else x) for x in names[:max_shown])
    return text + (f" and {len(names) - max_shown} more" if len(names) > max_shown else "")


def names_where(names: Sequence[Hashable], mask: ArrayLike) -> list[Hashable]:
    """Return the names at which `mask` is True."""
    return [names[j] for j in np.flatnonzero(mask).tolist()]


def format_count(number: int, noun: str) -> str:
    """Return a number with its noun in the singular or plural, such as "1 lag" or "3 lags"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_row_label(label: Hashable) -> str:
    """Return an observation's label as text, without the time of day if that is midnight."""
    return str(label).removesuffix(" 00:00:00")


def format_label(label: object) -> str:
    """Return a label as one line of text, with the levels of a MultiIndex separated by spaces."""
    return " ".join((" ".join(map(str, label)) if isinstance(label, tuple) else str(label)).split())
