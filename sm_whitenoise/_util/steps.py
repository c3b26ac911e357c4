"""Let a long loop tell of its steps, without knowing who listens."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, TypeVar

_Item = TypeVar("_Item")
Listener = Callable[[Iterable[Any], str, int | None], Iterable[Any]]
listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def steps(items: Iterable[_Item], label: str, total: int | None = None) -> Iterable[_Item]:
    """The same items, passed through the current listener if there is one."""
    listen = listener.get()
    return items if listen is None else listen(items, label, total)
