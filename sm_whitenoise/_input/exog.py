"""Take the user's regressors out of observed data."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._regression.design import Design, basis_of, projected_out, stack, unstack
from .._util.limits import check_memory
from .._util.messages import Remarks, chosen, counted, listing, note
from .cautions import if_coded
from .checks import check_finite, in_time
from .sample import Extract
from .tables.table import from_regressors


def aligned(data: Extract, exog: Any) -> Extract:
    """The data with a constant and `exog` as their design, and gaps where that is missing."""
    other = in_time(from_regressors(exog, data.time.times))
    check_finite(other)
    where, remarks = data.time.find_in(other.time)
    if not (where >= 0).any():
        raise ValueError(
            "exog and the data have no dates or row labels in common. Give them the same index "
            "and time zone, or pass exog as an array to match the rows by position."
        )
    if not other.names or np.isnan(other.values).all(axis=0).any():
        raise ValueError("exog has a column with no values, or no columns. Drop it, or pass None.")
    regressors = np.where(where[:, None] >= 0, other.values[where], np.nan)
    own = other.remarks + if_coded(other.values, other.names)
    remarks += Remarks(*(tuple(f"exog: {x}" for x in texts) for texts in (own.notes, own.doubts)))
    remarks += note(f"Took out a constant and exog ({listing(other.names)}).")
    values = data.values
    lost = np.asarray(np.isnan(regressors).any(axis=1) & ~np.isnan(values).all(axis=1))
    if lost.any():
        remarks += note(f"Left out {counted(int(lost.sum()), 'row')} where exog is missing.")
        values = np.where(lost[:, None], np.nan, values)
    design = Design(np.column_stack([np.ones(len(values)), np.nan_to_num(regressors)]))
    names = tuple(
        name if isinstance(name, str) else f"x{j}" for j, name in enumerate(other.names, start=1)
    )
    data = replace(data, values=values, outcome=values, design=design, exog_names=names)
    return data.saying(remarks)


def net_of_exog(data: Extract) -> Extract:
    """Least-squares residuals, each series on the rows that it has."""
    assert data.design is not None
    values, seen, regressors = data.values, np.isfinite(data.values), data.design.regressors
    n, p = values.shape
    if data.has_gaps:
        job = "Taking exog out of data with gaps"
        check_memory(10.0 * n * p * regressors.shape[1], job, "Test fewer series at a time.")
    basis, layout = basis_of(data.design, seen, np.ones(p))
    shifted = np.where(seen, values - values[seen.argmax(axis=0), np.arange(p)], 0.0)
    residuals = unstack(projected_out(stack(shifted, layout), basis), layout, n)
    residuals[~seen] = np.nan
    ranks = np.count_nonzero(basis.any(axis=1), axis=1)
    spread = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    left = (np.nanmax(np.abs(residuals), axis=0) > 1e-10 * spread) & (seen.sum(axis=0) > ranks + 2)
    if not left.any():
        raise ValueError(
            f"exog explains the data exactly, with {ranks.max():.0f} regressors for "
            f"{data.nobs} rows, so nothing is left to test. Use fewer regressors or more rows."
        )
    if not left.all():
        gone = listing(chosen(data.names, ~left))
        data = data.saying(note(f"Left out {gone}: exog leaves nothing to test there."))
    names = tuple(chosen(data.names, left))
    return replace(data, values=residuals[:, left], outcome=values[:, left], names=names)
