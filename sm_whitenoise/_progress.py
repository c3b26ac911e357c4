"""One progress bar for all slow work."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")
_DELAY_SECONDS = 2.0
_enabled: ContextVar[bool] = ContextVar("progress", default=True)


@contextmanager
def showing_progress(enabled: bool) -> Iterator[None]:
    """Allow or silence bars. An outer silence wins, so bars never nest."""
    token = _enabled.set(bool(enabled) and _enabled.get())
    try:
        yield
    finally:
        _enabled.reset(token)


def track(items: Iterable[_Item], label: str, total: int | None = None) -> Iterable[_Item]:
    """Wrap a loop in a bar that appears once it proves slow, if anyone is watching."""
    terminal = getattr(sys.stderr, "isatty", lambda: False)()
    if not (_enabled.get() and (terminal or "ipykernel" in sys.modules)):
        return items
    return tqdm(items, desc=label, total=total, delay=_DELAY_SECONDS, leave=False)
