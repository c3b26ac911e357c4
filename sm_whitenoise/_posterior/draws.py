"""Read the residuals of posterior draws, and choose a few of the draws."""

from collections.abc import Sequence
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np
import pandas as pd

# The number of draws that are tested. Fewer lose power and make the p-value depend more on which
# draws were chosen. Each further draw costs one adaptive test (`questions.py posterior_draws`).
TESTED_DRAWS = 8
_SHAPE_ADVICE = (
    "residuals must hold the residuals of each posterior draw: an array (draws, observations, "
    "series), a list of DataFrames, or a DataArray with the dimensions 'chain' and 'draw'. For "
    "data y (n, p), regressors X (n, k) and draws of the coefficients B (draws, k, p), pass "
    "y - X @ B. Join the chains of an array with np.concatenate(residuals), and give a single "
    "series its own axis with residuals[..., None]. The residuals at the posterior mean will not "
    "do, because they are not white noise even if the model is right."
)


def _spread_positions(count: int, seed: int) -> list[int]:
    """Return one random position in each of `TESTED_DRAWS` equal stretches of `count` draws."""
    edges = np.unique(np.arange(TESTED_DRAWS + 1) * count // TESTED_DRAWS)
    rng = np.random.default_rng(seed)
    return [int(rng.integers(start, stop)) for start, stop in pairwise(edges)]


def chosen_draws(residuals: Any, seed: int) -> tuple[Sequence[Any], int]:
    """Return the tables of a few draws that are spread over the chains, and the number of draws.

    A DataArray is recognised by its attributes, so that xarray is never imported. The draws that
    are not chosen are never read.
    """
    is_list = isinstance(residuals, list | tuple)
    if not (is_list or hasattr(residuals, "shape")):
        raise TypeError(f"Found a {type(residuals).__name__}, but {_SHAPE_ADVICE}")
    # `arviz.extract` joins the chains and the draws in the dimension "sample".
    named = getattr(residuals, "dims", ())
    dims = [x for x in (("chain", "draw") if "draw" in named else ("sample",)) if x in named]
    sizes = [residuals.sizes[x] for x in dims]
    if dims and residuals.ndim - len(dims) in (1, 2):
        places = [np.unravel_index(i, sizes) for i in _spread_positions(prod(sizes), seed)]
        draws = [residuals.isel(dict(zip(dims, x, strict=True)), drop=True) for x in places]
    elif is_list or (len(residuals.shape) == 3 and not named):
        sizes = [len(residuals)]
        draws = [residuals[i] for i in _spread_positions(len(residuals), seed)]
        draws = [x.to_frame() if isinstance(x, pd.Series) else x for x in draws]
    else:
        shape = dict(residuals.sizes) if named else residuals.shape
        raise ValueError(f"Found the shape {shape}, but {_SHAPE_ADVICE}")
    shapes = {np.shape(draw) for draw in draws}
    if len(shapes) != 1 or not (dims or np.ndim(draws[0]) == 2):
        raise ValueError(f"Found draws with the shapes {sorted(shapes)}, but {_SHAPE_ADVICE}")
    return draws, prod(sizes)
