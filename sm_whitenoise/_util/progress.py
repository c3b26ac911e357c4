"""One progress bar for each call, wherever its time goes."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from .steps import listener

_DELAY_SECONDS = 2.0
_REFRESH_SECONDS = 0.25


class _Bar:
    """Counts the outermost loop. A thread draws it, since one matrix product can take long."""

    def __init__(self) -> None:
        self._start, self._stream = time.monotonic(), sys.stderr
        self._state: tuple[str, int, int | None] | None = None
        self._drawn: Any = None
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
        if time.monotonic() - self._start < _DELAY_SECONDS:
            return
        label, count, total = self._state or ("Working", 0, None)
        with self._lock:
            if self._drawn is None:
                self._drawn = tqdm(file=self._stream, leave=False, bar_format="Working")
            counter = "{percentage:3.0f}%|{bar}| {n}/{total} " if total else ""
            self._drawn.bar_format = f"{label}: {counter}[{time.monotonic() - self._start:.0f} s]"
            self._drawn.n, self._drawn.total = count, total
            self._drawn.refresh()

    def close(self) -> None:
        self._done.set()
        self._thread.join()
        if self._drawn is not None:
            self._drawn.close()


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
