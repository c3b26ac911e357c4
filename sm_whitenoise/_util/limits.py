"""The limits on memory and on work, which refuse an oversized job before it starts."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from numbers import Real
from pathlib import Path

_GIB = 2**30
_MOST_MEMORY = 32 * _GIB
# A minute or two on two cores. A scan of all pairs in 2,500 x 9,000 at 10 lags is within it.
_operations: ContextVar[float] = ContextVar("operations", default=1e13)
_memory: ContextVar[float | None] = ContextVar("memory", default=None)
# Beyond this the variance is sampled. More rows make it more exact, and slower.
ALL_PAIRS_ROWS = 2500


@contextmanager
def _changed(memory: float | None, operations: float | None) -> Iterator[None]:
    bytes_token = _memory.set(_memory.get() if memory is None else memory * _GIB)
    token = _operations.set(_operations.get() if operations is None else operations)
    try:
        yield
    finally:
        _operations.reset(token)
        _memory.reset(bytes_token)


def limits(
    *, memory: float | None = None, operations: float | None = None
) -> AbstractContextManager[None]:
    """Change the limits on the size of a job, inside a ``with`` block.

    A job beyond a limit is refused at once with a `ValueError`, or loses the part
    that is too large and says so in its notes.

    Parameters
    ----------
    memory : float, optional
        In GiB. The default is what the machine and the process allow, and at most 32.
    operations : float, optional
        The floating-point operations of one step. The default, 1e13, takes a minute
        or two on two cores. ``math.inf`` lifts either limit.

    Returns
    -------
    context manager
        The limits hold inside it, in the thread that entered it.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.noise(100, 300, rng=0)
    >>> with wn.limits(operations=3e8):
    ...     "sign max" in wn.adaptive_test(series).parts
    False
    """
    for name, value in (("memory", memory), ("operations", operations)):
        if value is not None and not (isinstance(value, Real) and value > 0):
            raise ValueError(f"{name} must be a number above 0, or math.inf, not {value!r}.")
    return _changed(memory, operations)


@cache
def _machine_memory() -> float:
    sizes = [float(_MOST_MEMORY)]
    with suppress(AttributeError, ValueError, OSError):  # not on Windows
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):  # in a container
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes)


def _address_space() -> float:
    """What is left of a limit such as `ulimit -v`."""
    with suppress(ImportError, OSError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            return limit - used
    return _MOST_MEMORY


def check_memory(numbers: float, job: str, remedy: str) -> None:
    """Refuse a job that would hold this many float64 values at once."""
    limit = _memory.get() or min(_machine_memory(), _address_space())
    if 8 * numbers > limit:
        raise ValueError(
            f"{job} would need about {8 * numbers / _GIB:,.1f} GiB of memory, and the limit is "
            f"{limit / _GIB:.1f} GiB. {remedy} Or raise the limit with wn.limits(memory=...)."
        )


def scaled_work(share: float) -> AbstractContextManager[None]:
    """A share of the limit on work, for each of many tests."""
    return _changed(None, share * _operations.get())


def current_limits() -> dict[str, float | None]:
    """The arguments with which `limits` gives a worker the limits that hold here."""
    memory = _memory.get()
    return {"memory": memory and memory / _GIB, "operations": _operations.get()}


def is_affordable(operations: float) -> bool:
    return operations <= _operations.get()


def check_work(operations: float, job: str, remedy: str) -> None:
    """Refuse a job that would run for minutes."""
    if not is_affordable(operations):
        raise ValueError(
            f"{job} would take about {operations:.0e} operations, and the limit is "
            f"{_operations.get():.0e}. {remedy} Or raise the limit with wn.limits(operations=...)."
        )


def by_products(n: int, width: int, nlags: int, rough: bool = False) -> bool:
    """Whether products of the columns give the lag sums sooner than strips of the matrix."""
    return (rough or n > ALL_PAIRS_ROWS) and 2 * nlags * width**2 < n * (width + 16 * nlags)
