"""Turn whatever the user passed into one checked `Sample`."""

from typing import Any

from .data import data_sample
from .fits import fit_sample, is_fit
from .sample import Sample

__all__ = ["Sample", "as_sample"]


def as_sample(data: Any, exog: Any = None) -> Sample:
    if isinstance(data, Sample):
        return data
    if not is_fit(data):
        return data_sample(data, exog)
    if exog is not None:
        raise ValueError(
            "exog cannot be combined with a fitted model. Put the regressors in the model "
            "and pass the new fit."
        )
    return fit_sample(data)
