"""Run batches of work in parallel, with results that do not depend on the number of workers.

pandas is not thread-safe in one respect: it saves and restores the global warning filters as it
works, so that filters leak between threads. Input is therefore read, and models are fitted, under
`PANDAS_LOCK`. Other code builds its tables with `new_frame` and `new_index`, which take that lock.
The package's only other locks guard a counter and a progress bar. Nothing waits for a lock while
it holds one of those, so no two threads can wait for each other.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, Generic, TypeVar

import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from .limits import current_limits, limits
from .progress import showing_progress, with_progress

_Out = TypeVar("_Out")
_threadpool_controller = cache(ThreadpoolController)
_lock = threading.Lock()  # It guards `_limit` and `_holders`.
_limit = ExitStack()  # It holds the limit on BLAS threads while that is in force.
_holders = 0  # the number of open `one_blas_thread` blocks
PANDAS_LOCK = threading.RLock()


class cached_property(Generic[_Out]):
    """Compute an attribute on first use, and store it in the instance, without taking a lock.

    Before Python 3.12, the decorator of `functools` holds one lock for all instances of a class. A
    thread that held that lock and waited for `PANDAS_LOCK` would deadlock with one that did the
    reverse. The package's objects belong to one call, so they need no lock.
    """

    def __init__(self, compute: Callable[[Any], _Out]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _Out:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread inside a `with` block.

    Small matrices are multiplied faster on one thread, and are rounded alike in every worker.
    """
    global _holders
    with _lock:  # The limit applies to the whole process, so the last thread to leave lifts it.
        if not _holders:
            _limit.enter_context(_threadpool_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()


def _run_in_worker(
    work: Callable[..., _Out], arguments: tuple[Any, ...], caller_limits: dict[str, float]
) -> _Out:
    """Return `work(*arguments)`, computed under the caller's limits and with no progress bar."""
    with showing_progress(False), limits(**caller_limits):
        return work(*arguments)


def run_batches(
    work: Callable[..., _Out], batches: Sequence[tuple[Any, ...]], n_jobs: int | None, label: str
) -> list[_Out]:
    """Return `work(*batch)` for each batch, in order, computed on joblib's current backend.

    `label` is the caption of the progress bar.
    """
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # This backend cannot stream its results, so progress is not counted.
        parallel = Parallel(n_jobs=n_jobs)
    caller_limits = current_limits()
    results = parallel(delayed(_run_in_worker)(work, batch, caller_limits) for batch in batches)
    return list(with_progress(results, label, len(batches)))


def new_frame(data: Any, index: Any = None, columns: Any = None) -> pd.DataFrame:
    """Return a DataFrame that is built under `PANDAS_LOCK`."""
    with PANDAS_LOCK:
        return pd.DataFrame(data, index, columns)


def new_index(labels: Iterable[Any], name: str | None = None) -> pd.Index:
    """Return an Index that is built under `PANDAS_LOCK`. Tuples do not make it a MultiIndex."""
    with PANDAS_LOCK:
        return pd.Index(list(labels), name=name, tupleize_cols=False)
