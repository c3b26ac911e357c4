"""Align the user's regressors `exog` with a table, and regress its series on them."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._regression.design import Design
from .._util.errors import DegenerateSampleError
from .._util.limits import check_memory
from .._util.messages import Kind, format_count, format_names, names_where, note
from .cautions import warn_of_missing_codes
from .checks import check_finite, sorted_by_time
from .sample import Extract
from .tables.table import from_regressors


def with_aligned_exog(data: Extract, exog: Any) -> Extract:
    """Return the data with a constant and `exog` as their design. Nothing is estimated yet.

    The periods are matched by date, label or position. A period in which any regressor is missing
    becomes missing in every series.
    """
    exog_table = sorted_by_time(from_regressors(exog, data.time.times))
    check_finite(exog_table)
    exog_rows, remarks = data.time.match_periods(exog_table.time)
    if not (exog_rows >= 0).any():
        raise ValueError(
            "exog and the data have no dates or row labels in common. Give them the same index "
            "and time zone, or pass exog as an array to match the rows by position."
        )
    if not exog_table.names or np.isnan(exog_table.values).all(axis=0).any():
        raise ValueError("exog has a column with no values, or no columns. Drop it, or pass None.")
    regressors = np.where(exog_rows[:, None] >= 0, exog_table.values[exog_rows], np.nan)
    on_exog = exog_table.remarks + warn_of_missing_codes(exog_table.values, exog_table.names)
    remarks += on_exog.prefixed("exog: ")
    remarks += note(f"Took out a constant and exog ({format_names(exog_table.names)}).", Kind.EXOG)
    values = data.values
    lacks_exog = np.asarray(np.isnan(regressors).any(axis=1) & ~np.isnan(values).all(axis=1))
    if lacks_exog.any():
        count = format_count(int(lacks_exog.sum()), "row")
        remarks += note(f"Left out {count} where exog is missing.")
        values = np.where(lacks_exog[:, None], np.nan, values)
    design = Design(np.column_stack([np.ones(len(values)), np.nan_to_num(regressors)]))
    names = tuple(x if isinstance(x, str) else f"x{j}" for j, x in enumerate(exog_table.names, 1))
    data = replace(data, values=values, outcome=values, design=design, exog_names=names)
    return data.with_remarks(remarks)


def net_of_exog(data: Extract) -> Extract:
    """Return the data with least-squares residuals on their design as the values to test.

    Each series is regressed over the periods in which it is observed. A series that is fitted
    exactly, or has too few observations, is left out with a note. Raise a ValueError if none
    remains.
    """
    assert data.design is not None
    values, observed, regressors = data.values, np.isfinite(data.values), data.design.regressors
    n, p = values.shape
    if data.has_gaps:
        job = "Taking exog out of data with gaps"
        check_memory(10.0 * n * p * regressors.shape[1], job, "Test fewer series at a time.")
    regression = data.design.regression(observed, np.ones(p))
    shifted = np.where(observed, values - values[observed.argmax(axis=0), np.arange(p)], 0.0)
    residuals = regression.residuals(shifted)
    residuals[~observed] = np.nan
    ranks = np.count_nonzero(regression.basis.any(axis=1), axis=1)
    ranges = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    testable = np.nanmax(np.abs(residuals), axis=0) > 1e-10 * ranges
    testable &= observed.sum(axis=0) > ranks + 2
    if not testable.any():
        raise DegenerateSampleError(
            f"exog explains the data exactly, with {ranks.max():.0f} regressors for "
            f"{data.nobs} observations, so nothing is left to test. Use fewer regressors or more "
            "observations."
        )
    data = replace(data, values=residuals, outcome=values)
    if testable.all():
        return data
    excluded = format_names(names_where(data.names, ~testable))
    text = f"Left out {excluded}: exog leaves nothing to test there."
    return data.select_series(testable).with_remarks(note(text))
