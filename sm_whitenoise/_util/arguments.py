"""Validate the arguments that are not data, such as `signif`, `rng` and `n_jobs`."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .arrays import Seed


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Raise a ValueError unless the argument called `name` is one of the strings in `choices`."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"Unknown {name} {value!r}. Choose one of {listed}.")


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """Return the argument called `name` as an int, after checking that it is at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer of at least {minimum}, not {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def check_signif(signif: Any) -> float:
    """Return the significance level as a float, after checking that it lies between 0 and 1."""
    if isinstance(signif, bool) or not isinstance(signif, Real):
        raise TypeError(f"signif must be a number such as 0.05, not {signif!r}.")
    level = float(signif)
    if not 0 < level < 1:
        hint = f" For {level:g}%, pass signif={level / 100:g}." if 1 <= level < 100 else ""
        raise ValueError(f"signif must lie strictly between 0 and 1, not {signif}.{hint}")
    return level


def check_jobs(n_jobs: Any) -> None:
    """Raise a ValueError unless `n_jobs` is None or a non-zero integer, as joblib requires."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")


def as_generator(rng: Seed) -> np.random.Generator:
    """Return a numpy Generator for the user's `rng`, or raise an error that names the argument."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a non-negative integer or a numpy Generator, not {rng!r}."
        ) from None


def check_tail_parameters(df: float, share: float, scale: float) -> None:
    """Raise a ValueError unless the parameters of the t and the normal mixture are valid.

    `df` is the t distribution's degrees of freedom. In the mixture, an observation is multiplied by
    `scale` with the probability `share`.
    """
    if not 2 < df < np.inf:
        raise ValueError(f"df must be finite and above 2, so that the variance exists, not {df}.")
    if not (0 <= share <= 1 and 0 < scale < np.inf):
        raise ValueError(f"share must lie in [0, 1] and scale above 0, not {share} and {scale}.")


def check_periods(period: Any) -> tuple[int, ...] | None:
    """Return one or several seasonal periods as a tuple, or None if the user gave none."""
    if period is None:
        return None
    is_sequence = isinstance(period, list | tuple | set | range) or np.ndim(period) == 1
    return tuple(check_count("period", length) for length in (period if is_sequence else [period]))
