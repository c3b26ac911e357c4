"""Limit the memory and the computing time of a job, so that an oversized one fails at once.

A costly step estimates its needs before it starts, and passes them to `check_memory` or
`check_operations`. The limits are kept in a context variable, so each thread has its own.
"""

import os
from contextlib import AbstractContextManager, suppress
from contextvars import ContextVar
from numbers import Real
from pathlib import Path

from .errors import LimitError
from .messages import set_temporarily

_GIB = 2**30
_MAX_DEFAULT_MEMORY = 32 * _GIB  # The default limit never exceeds this many bytes.
# The limits inside a `with` block. Memory, in GiB, has an entry only if the user has set it.
_limits: ContextVar[dict[str, float]] = ContextVar("limits")
# In samples longer than this, the variance of the sum statistic (the sum of the squared lagged
# cross-correlations) is estimated from a subsample. A higher threshold is more exact, and slower.
MAX_NOBS_EXACT_VARIANCE = 2500


def current_limits() -> dict[str, float]:
    """Return the limits that are in force, as keyword arguments of `limits`."""
    # The default takes a minute or two on two cores, and admits a scan of all pairs of series in a
    # sample of 2,500 x 9,000 at 10 lags.
    return _limits.get({"operations": 1e13})


def limits(
    *, memory: float | None = None, operations: float | None = None
) -> AbstractContextManager[None]:
    """Change the limits on memory and computing time, inside a ``with`` block.

    A job that would exceed a limit raises a `ValueError` before it starts. If only an
    optional part of the job is too large, that part is left out and the notes say so.

    Parameters
    ----------
    memory : float, optional
        The limit on memory, in GiB. The default is what the computer and the process
        allow, and at most 32.
    operations : float, optional
        The limit on the floating-point operations of one step. The default, 1e13, takes
        a minute or two on two cores. ``math.inf`` lifts either limit.

    Returns
    -------
    context manager
        The limits hold inside the ``with`` block, in the thread that entered it.

    Raises
    ------
    ValueError
        If `memory` or `operations` is not a positive number.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.noise(100, 300, rng=0)
    >>> with wn.limits(operations=3e8):
    ...     wn.compare(series).loc["max: sign", "conclusion"]
    'not run'
    """
    given = {"memory": memory, "operations": operations}
    changes = {name: value for name, value in given.items() if value is not None}
    for name, value in changes.items():
        if not (isinstance(value, Real) and value > 0):
            raise ValueError(f"{name} must be a number above 0, or math.inf, not {value!r}.")
    return set_temporarily(_limits, current_limits() | changes)


def _available_memory() -> float:
    """Return the bytes that the computer and the process allow, up to `_MAX_DEFAULT_MEMORY`."""
    bounds = [float(_MAX_DEFAULT_MEMORY)]
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf.
        bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):  # A container may set a lower limit.
        bounds.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError, OSError):  # So may a command such as `ulimit -v`.
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            bounds.append(limit - used)
    return min(bounds)


def check_memory(n_floats: float, job: str, remedy: str) -> None:
    """Raise a LimitError if holding `n_floats` float64 values would exceed the limit on memory.

    `job` is the subject of the error message, and `remedy` is a sentence of advice.
    """
    limit = current_limits().get("memory", 0) * _GIB or _available_memory()
    if 8 * n_floats > limit:
        raise LimitError(
            f"{job} would need about {8 * n_floats / _GIB:,.1f} GiB of memory, and the limit is "
            f"{limit / _GIB:.1f} GiB. {remedy} Or raise the limit with wn.limits(memory=...)."
        )


def scaled_operations_limit(share: float) -> AbstractContextManager[None]:
    """Return a context that scales the limit on operations by `share`.

    A caller that runs many tests uses this to give each of them a part of the limit.
    """
    return limits(operations=share * current_limits()["operations"])


def is_affordable(operations: float) -> bool:
    """Return whether so many floating-point operations are within the limit."""
    return operations <= current_limits()["operations"]


def check_operations(operations: float, job: str, remedy: str) -> None:
    """Raise a LimitError if so many floating-point operations would exceed the limit.

    `job` is the subject of the error message, and `remedy` is a sentence of advice.
    """
    if not is_affordable(operations):
        raise LimitError(
            f"{job} would take about {operations:.0e} operations, and the limit is "
            f"{current_limits()['operations']:.0e}. {remedy} Or raise the limit with "
            "wn.limits(operations=...)."
        )


def prefers_cross_products(n: int, width: int, nlags: int, approximate: bool = False) -> bool:
    """Return whether to compute the sum statistic from lagged cross-products of the columns.

    The alternative computes the n x n Gram matrix of the (n, width) values, a few rows at a time.
    Cross-products are faster for long, narrow samples. They are used only where the variance is
    estimated from a subsample: beyond `MAX_NOBS_EXACT_VARIANCE`, or if an `approximate` result will
    do.
    """
    is_faster = 2 * nlags * width**2 < n * (width + 16 * nlags)
    return is_faster and (approximate or n > MAX_NOBS_EXACT_VARIANCE)
