"""Run seeded batches of work, with the same numbers for any number of workers.

pandas saves and restores the warning filters as it works, which leaks them between threads.

So input is read, and models are fitted, under one lock. Elsewhere tables are built here.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from .limits import current_limits, limits
from .progress import showing_progress, steps

_Out = TypeVar("_Out")
_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_limit = ExitStack()
_holders = 0
PANDAS_LOCK = threading.RLock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Small matrices run faster on one thread, and round alike in every worker."""
    global _holders
    with _lock:  # the limit is per process, so the last thread out lifts it
        if not _holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()


def _in_worker(
    work: Callable[..., _Out], arguments: tuple[Any, ...], bounds: dict[str, float | None]
) -> _Out:
    with showing_progress(False), limits(**bounds):
        return work(*arguments)


def run_batches(
    work: Callable[..., _Out], batches: Sequence[tuple[Any, ...]], n_jobs: int | None, label: str
) -> list[_Out]:
    """`work(*batch)` for each batch, in order, on joblib's current backend."""
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # a backend that cannot stream its results has no bar
        parallel = Parallel(n_jobs=n_jobs)
    bounds = current_limits()
    done = parallel(delayed(_in_worker)(work, batch, bounds) for batch in batches)
    return list(steps(done, label, len(batches)))


def new_frame(data: Any, index: Any = None, columns: Any = None) -> pd.DataFrame:
    with PANDAS_LOCK:
        return pd.DataFrame(data, index, columns)


def new_index(labels: Iterable[Any], name: str | None = None) -> pd.Index:
    """Labels that are tuples stay tuples."""
    with PANDAS_LOCK:
        return pd.Index(list(labels), name=name, tupleize_cols=False)
