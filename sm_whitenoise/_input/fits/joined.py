"""Several single-equation fits as one set of residuals."""

from collections.abc import Hashable, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from ..._kernels.design import Design
from ..._util.limits import check_memory
from ..._util.typing import Array
from ..tables.dates import comparable
from .residuals import Residuals, residual_sample


def _union(indexes: list[pd.Index]) -> pd.Index:
    """All labels in order: that of the longest index, if it has them all and they are text."""
    union, longest = reduce(lambda a, b: a.union(b, sort=False), indexes), max(indexes, key=len)
    if len(longest) == len(union) and union.inferred_type == "string":
        return longest
    return union.sort_values()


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
    if len({type(index) for index in indexes}) > 1:
        indexes = [comparable(index) for index in indexes]
    known = [index.dropna() for index in indexes]
    if any(index.has_duplicates for index in known):
        raise ValueError("A fit's index has repeated labels. Make them unique, and fit again.")
    try:
        union = _union(known)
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


def _design(designs: list[Design | None], places: list[Array], seen: Array) -> Design | None:
    """The regressors of all equations: shared, if they agree wherever they are used."""
    n, p = seen.shape
    width = max(design.regressors.shape[1] if design else 0 for design in designs)
    if not width:
        return None
    check_memory(10.0 * n * p * (width + 1), f"Testing {p} fits jointly", "Pass fewer fits.")
    regressors = np.zeros((n, p, width))
    for j, (design, place) in enumerate(zip(designs, places, strict=True)):
        if design:
            own = design.regressors[place >= 0]
            regressors[place[place >= 0], j, : own.shape[1]] = own
    common = regressors[np.arange(n), seen.argmax(axis=1)]
    shared = (regressors == common[:, None])[seen].all()
    return Design(common) if shared else Design(regressors, "separate")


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
    values, observed = np.full((2, n, p), np.nan)
    for j, (fit, place) in enumerate(zip(fits, places, strict=True)):
        kept = place >= 0
        values[place[kept], j] = fit.values[kept, 0]
        observed[place[kept], j] = fit.observed[kept, 0]
    seen, own_design = np.isfinite(values), None
    design = _design([fit.design for fit in fits], places, seen)
    if any(fit.own_design for fit in fits):
        own_design = _design([fit.own_design or fit.design for fit in fits], places, seen)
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
        design=design,
        index=next((fit.index for fit in fits if len(fit.values) == n), None),
        standardised=any(fit.standardised for fit in fits),
        own_design=own_design,
        time=max((fit.time for fit in fits if fit.time is not None), key=len, default=None),
        dynamic_parameters=sum(fit.dynamic_parameters for fit in fits),
        notes=tuple(dict.fromkeys(notes)),
        doubts=tuple(dict.fromkeys(doubts))[:3],
    )
