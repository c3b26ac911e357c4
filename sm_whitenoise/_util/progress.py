"""Show one progress bar for each call of a public function.

A long loop wraps its items in `with_progress`, and need not know whether a bar is shown. The public
function decides that with `showing_progress`, which opens the bar that counts the items.
"""

import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")
# The bar that loops report to, or None if they are silent. It is unset outside `showing_progress`.
_current_bar: ContextVar["_ProgressBar | None"] = ContextVar("bar")
_DELAY_SECONDS = 2.0  # A call that ends sooner shows no bar.
_REFRESH_SECONDS = 0.25


def with_progress(items: Iterable[_Item], label: str, total: int | None = None) -> Iterable[_Item]:
    """Return the items of a loop, counted by the progress bar unless it counts an outer loop."""
    bar = _current_bar.get(None)
    if bar is None or bar.loop:
        return items
    return bar.counted(items, label, len(items) if isinstance(items, Sized) else total)


class _ProgressBar:
    """A tqdm bar that shows the progress of the outermost loop.

    A background thread redraws the bar, because a single matrix product can take a long time.
    """

    def __init__(self) -> None:
        # The label, the finished steps and the length of the running loop, or None between loops.
        self.loop: tuple[str, int, int | None] | None = None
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

    def counted(self, items: Iterable[_Item], label: str, total: int | None) -> Iterator[_Item]:
        """Yield the items, and record the progress for the drawing thread."""
        self.loop = (label, 0, total)
        self._draw()
        try:
            for count, item in enumerate(items):
                self.loop = (label, count, total)
                yield item
        finally:
            self.loop = None

    def _keep_drawing(self) -> None:
        while not self._done.wait(_REFRESH_SECONDS):
            self._draw()

    def _draw(self) -> None:
        label, count, total = self.loop or ("Working", 0, None)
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


@contextmanager
def showing_progress(enabled: bool) -> Iterator[None]:
    """Show a progress bar for slow work inside a `with` block, on a terminal or in a notebook.

    A nested block never opens a bar of its own. If `enabled`, it reports to the bar of the
    outer block, and otherwise it is silent.
    """
    interactive = getattr(sys.stderr, "isatty", lambda: False)() or "ipykernel" in sys.modules
    bar = _current_bar.get(None) if enabled else None
    with ExitStack() as cleanup:
        if enabled and interactive and _current_bar not in copy_context():
            bar = cleanup.enter_context(closing(_ProgressBar()))
        cleanup.callback(_current_bar.reset, _current_bar.set(bar))
        yield
