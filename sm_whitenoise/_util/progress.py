"""Show one progress bar for each call of a public function.

A long loop wraps its items in `with_progress`, and need not know whether a bar is shown. The public
function decides that with `showing_progress`, which installs the listener that counts the items.
"""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")
# A listener takes a loop's items, label and length, and returns the same items.
Listener = Callable[[Iterable[Any], str, int | None], Iterable[Any]]
listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_DELAY_SECONDS = 2.0  # A call that ends sooner shows no bar.
_REFRESH_SECONDS = 0.25


def with_progress(items: Iterable[_Item], label: str, total: int | None = None) -> Iterable[_Item]:
    """Return the items of a loop, counted by the progress bar if there is one."""
    active_listener = listener.get()
    return items if active_listener is None else active_listener(items, label, total)


class _ProgressBar:
    """A listener that shows the progress of the outermost loop as a tqdm bar.

    A background thread redraws the bar, because a single matrix product can take a long time.
    """

    def __init__(self) -> None:
        # The label, the finished steps and the length of the running loop, or None between loops.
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
        """Return the items, and count them unless an outer loop is being counted."""
        total = len(items) if isinstance(items, Sized) else total
        return items if self._state else self._counted(items, label, total)

    def _counted(self, items: Iterable[Any], label: str, total: int | None) -> Iterator[Any]:
        """Yield the items, and record the progress for the drawing thread."""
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
            self._bar.update(0)  # Unlike `refresh`, `update` respects the initial delay.

    def close(self) -> None:
        """Stop the drawing thread and remove the bar."""
        self._done.set()
        self._thread.join()
        self._bar.close()


def _silent_listener(items: Iterable[Any], label: str, total: int | None) -> Iterable[Any]:
    """Return the items uncounted. This listener also stops nested calls from opening a bar."""
    return items


@contextmanager
def showing_progress(enabled: bool) -> Iterator[None]:
    """Show a progress bar for slow work inside a `with` block, on a terminal or in a notebook.

    A nested block never opens a bar of its own. If `enabled`, it reports to the listener of the
    outer block, and otherwise it is silent.
    """
    interactive = getattr(sys.stderr, "isatty", lambda: False)() or "ipykernel" in sys.modules
    outer_listener = listener.get()
    bar = _ProgressBar() if enabled and interactive and outer_listener is None else None
    token = listener.set(
        bar or (outer_listener if enabled and outer_listener else _silent_listener)
    )
    try:
        yield
    finally:
        listener.reset(token)
        if bar:
            bar.close()
