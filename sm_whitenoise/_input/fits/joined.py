"""Several single-equation fits as one set of residuals."""

from collections.abc import Hashable, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from ..._kernels.design import Design
from ..._util.options import check_memory
from ..._util.typing import Array
from .residuals import Residuals, residual_sample


def _positions(fits: Sequence[Residuals]) -> tuple[int, list[Array], str]:
    """The number of joint rows, where each fit's rows go (-1 for nowhere), and how."""
    indexes = [fit.index for fit in fits if fit.index is not None]
    if len(indexes) < len(fits):
        lengths = {len(fit.values) + fit.skipped for fit in fits}
        if len(lengths) > 1:
            raise ValueError(
                "The fits have different numbers of rows and no index to align them on. "
                "Fit them to pandas objects that share an index."
            )
        n = lengths.pop()
        return n, [np.arange(fit.skipped, n) for fit in fits], "by position"
    if all(index.equals(indexes[0]) for index in indexes):
        return (len(indexes[0]), [np.arange(len(indexes[0]))] * len(fits), "on their index")
    known = [index.dropna() for index in indexes]
    if any(index.has_duplicates for index in known):
        raise ValueError("A fit's index has repeated labels. Make them unique, and fit again.")
    try:
        union = reduce(lambda a, b: a.union(b, sort=False), known).sort_values()
    except TypeError:
        raise ValueError(
            "The indexes of the fits cannot be compared. Give them all the same kind of index."
        ) from None
    # A row that every fit dropped has no label left, and must stay a gap.
    holes = np.zeros(len(union), dtype=int)
    places = [union.get_indexer(index) for index in indexes]
    for place in places:
        rows = np.flatnonzero(place >= 0)
        np.maximum.at(holes, place[rows[1:]], np.diff(rows) - np.diff(place[rows]))
    moved = np.arange(len(union)) + holes.cumsum()
    return (moved[-1] + 1, [np.where(p >= 0, moved[p], -1) for p in places], "on their index")


def _shared(regressors: Array, seen: Array) -> Array | None:
    """The regressors of all equations, if they agree wherever they are used."""
    common = regressors[np.arange(len(seen)), seen.argmax(axis=1)]
    return common if (regressors == common[:, None])[seen].all() else None


def joined(fits: Sequence[Residuals], names: Sequence[Hashable] | None) -> Residuals:
    doubts: list[str] = []
    for i, fit in enumerate(fits):
        if fit.values.shape[1] != 1:
            raise ValueError(
                f"Fit {i} of the list is a {fit.model} of several series. A list may hold "
                "single-equation fits only: pass this one on its own."
            )
        doubts += residual_sample(fit).doubts
    n, places, how = _positions(fits)
    p = len(fits)
    width = max(fit.design.regressors.shape[1] if fit.design else 0 for fit in fits)
    check_memory(10.0 * n * p * (width + 1), f"Testing {p} fits jointly", "Pass fewer fits.")
    values, observed = np.full((2, n, p), np.nan)
    regressors = np.zeros((n, p, width))
    for j, (fit, place) in enumerate(zip(fits, places, strict=True)):
        kept = place >= 0
        values[place[kept], j], observed[place[kept], j] = (
            fit.values[kept, 0],
            fit.observed[kept, 0],
        )
        if fit.design:
            own = fit.design.regressors[kept]
            regressors[place[kept], j, : own.shape[1]] = own
    common = _shared(regressors, np.isfinite(values))
    design = Design(regressors, "separate") if common is None else Design(common)
    if names is None:
        names = [fit.names[0] for fit in fits]
        names = names if pd.Index(names).is_unique else range(p)
    models = list(dict.fromkeys(fit.model for fit in fits))
    notes = [f"Aligned the residuals of {p} fits {how}.", *(n for fit in fits for n in fit.notes)]
    return Residuals(
        f"{p} {models[0] if len(models) == 1 else 'single-equation'} fits",
        values,
        observed,
        names,
        design=design if width else None,
        dynamic_parameters=sum(fit.dynamic_parameters for fit in fits),
        notes=tuple(dict.fromkeys(notes)),
        doubts=tuple(dict.fromkeys(doubts))[:3],
    )
