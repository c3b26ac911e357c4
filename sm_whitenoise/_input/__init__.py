"""Turn whatever the user passed into one checked `Sample`.

An adapter only extracts. Then every input takes the same steps: time, gaps, values, cautions.
"""

from typing import Any

from .._util.parallel import PANDAS_LOCK
from .cautions import LEVELS, on_data, on_fit
from .checks import in_time, trimmed, usable
from .estimates import with_usable_design
from .exog import aligned, net_of_exog
from .fits.recognise import from_fit, is_fit, members_of
from .influential import if_influential
from .joined import joined
from .lagged_regressors import note_on_subset_var, with_lags_recognised
from .sample import Extract, Sample
from .tables.table import from_table

__all__ = ["Sample", "as_sample"]


def as_sample(data: Any, exog: Any = None) -> Sample:
    with PANDAS_LOCK:
        if not is_fit(data):
            sample = _checked(from_table(data), exog)
        elif exog is not None:
            raise ValueError(
                "exog cannot be combined with a fitted model. Put the regressors in the model "
                "and pass the new fit."
            )
        elif (members := members_of(data)) is None:
            sample = _checked(from_fit(data))
        else:
            equations = [_checked(from_fit(fit), among=len(members)) for fit in members]
            names = None if isinstance(data, list | tuple) else list(data.keys())
            sample = with_lags_recognised(trimmed(usable(joined(equations, names))))
        return sample.saying(on_fit(sample) + note_on_subset_var(sample))


def _checked(extract: Extract, exog: Any = None, among: int = 1) -> Extract:
    """`among` counts the fits of a list."""
    extract = in_time(extract)
    if exog is not None:
        extract = aligned(extract, exog)
    extract = trimmed(usable(extract))
    extract = extract.saying(on_data(extract))
    if exog is not None:
        extract = with_lags_recognised(net_of_exog(extract))
        return extract.without_notes(LEVELS) if extract.lagged_regressors else extract
    if extract.is_panel:  # its design holds only some of the regressors
        return extract
    extract = with_lags_recognised(extract)
    return with_usable_design(if_influential(extract, among), among)
