"""Let a long loop tell of its steps, without knowing who listens.

One progress bar for each call, wherever its time goes.
"""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")
Listener = Callable[[Iterable[Any], str, int | None], Iterable[Any]]
listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_DELAY_SECONDS = 2.0
_REFRESH_SECONDS = 0.25


def steps(items: Iterable[_Item], label: str, total: int | None = None) -> Iterable[_Item]:
    """The same items, passed through the current listener if there is one."""
    listen = listener.get()
    return items if listen is None else listen(items, label, total)


class _Bar:
    """Counts the outermost loop. A thread draws it, since one matrix product can take long."""

    def __init__(self) -> None:
        self._state: tuple[str, int, int | None] | None = None
        self._bar = tqdm(
            file=sys.stderr,
            leave=False,
            delay=_DELAY_SECONDS,
            mininterval=0,
            miniters=0,
            bar_format="Working",
        )
        self._lock, self._done = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        self._thread.start()

    def __call__(self, items: Iterable[Any], label: str, total: int | None) -> Iterable[Any]:
        total = len(items) if isinstance(items, Sized) else total
        return items if self._state else self._counted(items, label, total)

    def _counted(self, items: Iterable[Any], label: str, total: int | None) -> Iterator[Any]:
        self._state = (label, 0, total)
        self._draw()
        try:
            for count, item in enumerate(items):
                self._state = (label, count, total)
                yield item
        finally:
            self._state = None

    def _keep_drawing(self) -> None:
        while not self._done.wait(_REFRESH_SECONDS):
            self._draw()

    def _draw(self) -> None:
        label, count, total = self._state or ("Working", 0, None)
        counter = "{percentage:3.0f}%|{bar}| {n}/{total} " if total else ""
        with self._lock:
            self._bar.bar_format = f"{label}: {counter}[{{elapsed_s:.0f}} s]"
            self._bar.n, self._bar.total = count, total
            self._bar.update(0)  # unlike `refresh`, it waits for the delay

    def close(self) -> None:
        self._done.set()
        self._thread.join()
        self._bar.close()


def _silent(items: Iterable[Any], label: str, total: int | None) -> Iterable[Any]:
    return items


@contextmanager
def showing_progress(enabled: bool) -> Iterator[None]:
    """Show a bar once the work proves slow, if anyone is watching. An outer choice wins."""
    watched = getattr(sys.stderr, "isatty", lambda: False)() or "ipykernel" in sys.modules
    outer = listener.get()
    bar = _Bar() if enabled and watched and outer is None else None
    token = listener.set(bar or (outer if enabled and outer else _silent))
    try:
        yield
    finally:
        listener.reset(token)
        if bar:
            bar.close()
