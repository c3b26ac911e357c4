"""The package's warning, and how it is raised."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_quiet: ContextVar[bool] = ContextVar("quiet", default=False)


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
