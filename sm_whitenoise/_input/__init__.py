"""Turn whatever the user passed into one checked `Sample`."""

from typing import Any

from .._util.warnings import PANDAS_LOCK
from .fits.recognise import fit_sample, is_fit
from .sample import Sample
from .tables.data import data_sample

__all__ = ["Sample", "as_sample"]


def as_sample(data: Any, exog: Any = None) -> Sample:
    with PANDAS_LOCK:
        return _read(data, exog)


def _read(data: Any, exog: Any) -> Sample:
    if not is_fit(data):
        return data_sample(data, exog)
    if exog is not None:
        raise ValueError(
            "exog cannot be combined with a fitted model. Put the regressors in the model "
            "and pass the new fit."
        )
    return fit_sample(data)
