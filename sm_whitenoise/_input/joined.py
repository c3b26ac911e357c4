"""Combine several single-equation fits into one multivariate set of residuals."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._regression.design import Design, SeparateDesign
from .._util.arrays import Array
from .._util.limits import check_memory
from .._util.messages import NO_REMARKS, Remarks
from .sample import Extract
from .time.timeline import merge_timelines

# The most warnings that are kept, because a fault in the data tends to recur in every equation.
_MAX_EQUATION_WARNINGS = 3


def design_of_equations(
    designs: Sequence[Design | None], positions: list[Array], observed: Array
) -> Design | None:
    """Return one design for all the equations, or None if no equation has regressors.

    `positions[j]` places the periods of equation j on the common timeline, and `observed` (n, p)
    marks the residuals that exist. The design is shared, (n, k), if the equations' regressors agree
    wherever they are observed. Otherwise it is separate, (n, p, k), and padded with columns of 0.
    """
    n, p = observed.shape
    width = max(design.regressors.shape[1] if design else 0 for design in designs)
    if not width:
        return None
    check_memory(10.0 * n * p * (width + 1), f"Testing {p} fits jointly", "Pass fewer fits.")
    regressors = np.zeros((n, p, width))
    for j, (design, rows) in enumerate(zip(designs, positions, strict=True)):
        if design:
            regressors[rows, j, : design.regressors.shape[1]] = design.regressors
    common = regressors[np.arange(n), observed.argmax(axis=1)]
    shared = (regressors == common[:, None])[observed].all()
    return Design(common) if shared else SeparateDesign(regressors)


def combine_equations(fits: Sequence[Extract], names: Sequence[Hashable] | None) -> Extract:
    """Return one extract with a series for each single-equation fit, on a common timeline.

    Without `names`, the series take the names of the dependent variables, or their positions if
    those names repeat.
    """
    for i, fit in enumerate(fits):
        if fit.values.shape[1] != 1:
            raise ValueError(
                f"Fit {i} of the list is a {fit.model} of several series. A list may hold "
                "single-equation fits only: pass this one on its own."
            )
    time, positions, remarks = merge_timelines([fit.time for fit in fits])
    seasonal_periods = {period for fit in fits for period in fit.time.model_periods}
    time, p = replace(time, model_periods=tuple(sorted(seasonal_periods))), len(fits)
    values, outcome = np.full((2, len(time.rows), p), np.nan)
    for j, (fit, rows) in enumerate(zip(fits, positions, strict=True)):
        values[rows, j], outcome[rows, j] = fit.values[:, 0], fit.outcome[:, 0]
    observed = np.isfinite(values)
    own_design = None
    if any(fit.original_design for fit in fits):
        originals = [fit.original_design or fit.design for fit in fits]
        own_design = design_of_equations(originals, positions, observed)
    if names is None:
        names = [fit.names[0] for fit in fits]
        names = names if pd.Index(names).is_unique else range(p)
    models = list(dict.fromkeys(fit.model for fit in fits))
    fit_remarks = sum((fit.remarks for fit in fits), NO_REMARKS)
    dropped = fit_remarks.doubts[_MAX_EQUATION_WARNINGS:]
    return Extract(
        values,
        outcome,
        tuple(names),
        time,
        f"{p} {models[0] if len(models) == 1 else 'single-equation'} fits",
        remarks + Remarks(tuple(x for x in fit_remarks.items if x.text not in dropped)),
        design_of_equations([fit.design for fit in fits], positions, observed),
        own_design,
        dynamic_parameters=sum(fit.dynamic_parameters for fit in fits),
        lagged_regressors=sum(fit.lagged_regressors for fit in fits),
        largest_root=max(fit.largest_root for fit in fits),
        errors=max(fit.errors for fit in fits),
        has_adjacent_outliers=any(fit.has_adjacent_outliers for fit in fits),
        may_drop_gaps=any(fit.may_drop_gaps for fit in fits),
    )
