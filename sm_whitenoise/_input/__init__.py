"""Turn whatever the user passed into one checked `Sample`.

An adapter in `tables/` or `fits/` only extracts the values, as an `Extract`. Every `Extract` then
goes through the same steps, which `_run_checks` lists. A *table* is data that the user passes
directly, and a *fit* is a fitted model. A *design* is a set of regressors.

- `sample.py` defines `Sample` and `Extract`, and `time/` holds their dates and seasons.
- `checks.py` sorts the observations, refuses unusable values and trims empty periods.
- `cautions.py` writes notes and warnings on input that may not be what the user meant.
- `exog.py` regresses a table on the user's regressors.
- `lagged_regressors.py` recognises regressors that are lags of the tested series.
- `weighted_lags.py` does so for weighted regressions and GLMs, whose lags may be transformed.
- `instruments.py` chooses the regressors of an instrumental-variables fit.
- `binary_residuals.py` recognises the residuals of a binary model that were passed as data.
- `influential.py` finds outliers that distort a fit's estimates.
- `estimates.py` decides which regressors a test may use to re-estimate a fit.
- `joined.py` combines a list of single-equation fits.

The white-noise tests call two further modules when they need them:

- `prepared.py` detects trends and seasonal means that were removed from a table beforehand.
- `ties.py` detects repeated values, such as stale prices and sparse counts.
"""

from dataclasses import replace
from typing import Any

from .._util.messages import Kind
from .._util.parallel import PANDAS_LOCK
from .binary_residuals import warn_of_binary_residuals
from .cautions import remarks_on_data, remarks_on_sample
from .checks import sorted_by_time, with_usable_series, without_empty_ends
from .estimates import with_usable_design
from .exog import net_of_exog, with_aligned_exog
from .fits.linearmodels import equations_of, is_system
from .fits.recognise import from_fit, is_fit, members_of
from .influential import check_influential_outliers
from .instruments import with_past_as_instruments
from .joined import combine_equations
from .lagged_regressors import with_lags_recognised
from .sample import Extract, Sample
from .tables.table import from_table
from .weighted_lags import with_weighted_lags_counted

__all__ = ["Sample", "as_sample"]


def as_sample(data: Any, exog: Any = None, unscaled_counts: bool = False) -> Sample:
    """Return the checked `Sample` of a table, a fitted model, or a list or dict of fits.

    With `unscaled_counts`, a count model gives its `resid` instead of its Pearson residuals.
    """
    with PANDAS_LOCK:
        if not is_fit(data):
            sample = _run_checks(from_table(data), exog)
        elif exog is not None:
            raise ValueError(
                "exog cannot be combined with a fitted model. Put the regressors in the model "
                "and pass the new fit."
            )
        elif is_system(data):
            sample = replace(_joined(equations_of(data), None), model=type(data.model).__name__)
        elif (members := members_of(data)) is None:
            sample = _run_checks(from_fit(data, unscaled_counts))
        else:
            names = None if isinstance(data, list | tuple) else list(data.keys())
            sample = _joined([from_fit(fit, unscaled_counts) for fit in members], names)
        return sample.with_remarks(remarks_on_sample(sample))


def _joined(equations: list[Extract], names: list[Any] | None) -> Extract:
    """Return one checked extract, with a series for each of these single equations."""
    checked = [_run_checks(each, n_fits=len(equations)) for each in equations]
    combined = with_usable_series(combine_equations(checked, names))
    return with_lags_recognised(without_empty_ends(combined))


def _run_checks(extract: Extract, exog: Any = None, n_fits: int = 1) -> Extract:
    """Return the extract of one table or one fit after all the checks, and net of any `exog`.

    `n_fits` is the length of the list that the fit belongs to. Some checks correct their thresholds
    for that many comparisons.
    """
    extract = sorted_by_time(extract)
    if exog is not None:
        extract = with_aligned_exog(extract, exog)
    extract = without_empty_ends(with_usable_series(extract))
    extract = extract.with_remarks(remarks_on_data(extract) + warn_of_binary_residuals(extract))
    if exog is not None:
        extract = with_lags_recognised(net_of_exog(extract))
        if extract.lagged_regressors:  # The lags account for the persistence of levels.
            return replace(extract, remarks=extract.remarks.without(Kind.LEVELS))
        return extract
    if extract.is_panel:  # the next checks need all the regressors, and a panel's design lacks some
        return extract
    extract = with_weighted_lags_counted(with_lags_recognised(extract))
    extract = with_usable_design(check_influential_outliers(extract, n_fits), n_fits)
    return with_past_as_instruments(extract)
