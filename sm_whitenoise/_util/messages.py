"""The levels of the checks that a test makes on its own input. None is the user's `signif`.

What a step has to tell the user, returned beside its value.

The package's warning, and how it is raised.

Names and counts in messages.
"""

import inspect
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

UNLIKELY = 0.01  # where acting by mistake costs little
CLEAR = 1e-4  # for a warning that white noise should hardly ever get
CERTAIN = 1e-6  # where the whole test is changed
_quiet: ContextVar[bool] = ContextVar("quiet", default=False)


@dataclass(frozen=True)
class Remarks:
    """Notes say what was done. Doubts are also raised as warnings."""

    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def __add__(self, other: "Remarks") -> "Remarks":
        """Both in order, with nothing said twice."""
        return Remarks(
            tuple(dict.fromkeys(self.notes + other.notes)),
            tuple(dict.fromkeys(self.doubts + other.doubts)),
        )


NOTHING = Remarks()


def note(text: str) -> Remarks:
    return Remarks(notes=(text,))


def doubt(text: str) -> Remarks:
    return Remarks(doubts=(text,))


class WhiteNoiseWarning(UserWarning):
    """The test ran, but there is a reason to doubt its p-value."""


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back doubts where the caller reports them itself. Safe across threads."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def warn_of(doubts: Iterable[str]) -> None:
    """Warn of each doubt at the line of the user's call."""
    if _quiet.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("sm_whitenoise."):
        frame, level = frame.f_back, level + 1
    for doubt in doubts:
        warnings.warn(doubt, WhiteNoiseWarning, stacklevel=level)


def listing(names: Sequence[Hashable], most: int = 6) -> str:
    """Quote the first few names, and count the rest."""
    text = ", ".join(repr(n.item() if isinstance(n, np.generic) else n) for n in names[:most])
    return text + (f" and {len(names) - most} more" if len(names) > most else "")


def chosen(names: Sequence[Hashable], mask: ArrayLike) -> list[Hashable]:
    return [names[j] for j in np.flatnonzero(mask).tolist()]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def row_text(label: Hashable) -> str:
    """A row's label, without the time of day if that is midnight."""
    return str(label).removesuffix(" 00:00:00")


def label_text(label: object) -> str:
    """A name on one line, with its levels joined."""
    return " ".join((" ".join(map(str, label)) if isinstance(label, tuple) else str(label)).split())
