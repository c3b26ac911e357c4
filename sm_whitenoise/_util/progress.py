"""One progress bar for all slow work."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from .steps import listener

_DELAY_SECONDS = 2.0


def _bar(items: Iterable[Any], label: str, total: int | None) -> Iterable[Any]:
    return tqdm(items, desc=label, total=total, delay=_DELAY_SECONDS, leave=False)


def _silent(items: Iterable[Any], label: str, total: int | None) -> Iterable[Any]:
    return items


@contextmanager
def showing_progress(enabled: bool) -> Iterator[None]:
    """Show slow loops as bars, if anyone is watching. An outer silence wins."""
    watched = getattr(sys.stderr, "isatty", lambda: False)() or "ipykernel" in sys.modules
    token = listener.set(_bar if enabled and watched and listener.get() is not _silent else _silent)
    try:
        yield
    finally:
        listener.reset(token)
