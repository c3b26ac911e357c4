"""Checks on the arguments that are not data."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .arrays import Seed


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"Unknown {name} {value!r}. Choose one of {listed}.")


def check_count(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer of at least {least}, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def check_signif(signif: Any) -> float:
    if isinstance(signif, bool) or not isinstance(signif, Real):
        raise TypeError(f"signif must be a number such as 0.05, not {signif!r}.")
    level = float(signif)
    if not 0 < level < 1:
        hint = f" For {level:g}%, pass signif={level / 100:g}." if 1 <= level < 100 else ""
        raise ValueError(f"signif must lie strictly between 0 and 1, not {signif}.{hint}")
    return level


def check_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")


def as_generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a non-negative integer or a numpy Generator, not {rng!r}."
        ) from None


def check_tails(df: float, share: float, scale: float) -> None:
    """The parameters of the t law and the normal mixture."""
    if not 2 < df < np.inf:
        raise ValueError(f"df must be finite and above 2, so that the variance exists, not {df}.")
    if not (0 <= share <= 1 and 0 < scale < np.inf):
        raise ValueError(f"share must lie in [0, 1] and scale above 0, not {share} and {scale}.")


def check_periods(period: Any) -> tuple[int, ...] | None:
    """One period or several, as a tuple. None leaves them to the sample."""
    if period is None:
        return None
    several = isinstance(period, list | tuple | set | range) or np.ndim(period) == 1
    return tuple(check_count("period", each) for each in (period if several else [period]))
