"""The models that can be fitted again. A new family is a module here, and a line in this list."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._input import as_sample
from ..._input.fits.recognise import family_of, is_fit, members_of, results_of
from ..._input.sample import Sample
from ..._util.progress import steps
from .autoreg import AutoReg
from .components import Components
from .frames import frame_of, index_of, text_names
from .model import Model, Unbuilt
from .panel import Panel
from .regression import Regression
from .state_space import StateSpace
from .var import Var, Vecm

FAMILIES: list[type[Model]] = [
    Var,
    Vecm,
    AutoReg,
    StateSpace,
    Regression,
    Components,
    Panel,
    Unbuilt,
]
ROWS_FOR_A_COEFFICIENT = 3  # no remedy gives an equation more coefficients than this allows


def model_of(data: Any, sample: Sample) -> Model:
    """The user's model, or for data the model that has no lags."""
    if not is_fit(data):
        return _of_table(sample)
    if (members := members_of(data)) is None:
        model = _of_fit(data, sample)
    else:
        each = [_of_fit(fit, as_sample(fit)) for fit in steps(members, "Fits")]
        keys = list(data.keys()) if isinstance(data, Mapping) else None
        known = [model for model in each if model is not None]
        model = Panel.of_members(known, keys) if len(known) == len(each) else None
    if model is not None:
        return model
    index = index_of(sample, sample.time.rows)
    return Unbuilt(
        frame_of(sample.outcome, index, sample.names),
        frame_of(None, index),
        f"explain cannot fit your {sample.model} again with all its options and estimates.",
    )


def _of_fit(fit: Any, sample: Sample) -> Model | None:
    if sample.is_panel:
        return None
    kinds = {kind.family: kind for kind in FAMILIES}
    return kinds.get(family_of(fit), Unbuilt).of(results_of(fit), sample)


def _of_table(sample: Sample) -> Model:
    (n, p), index = sample.outcome.shape, index_of(sample, sample.time.rows)
    named = sample.time.labelled and p > 1
    data = frame_of(sample.outcome, index, sample.names if named else text_names(sample))
    exog = frame_of(None, index)
    if sample.design and sample.exog_names:
        given = sample.design.regressors[:, 1 : 1 + len(sample.exog_names)]
        exog = frame_of(given, index, sample.exog_names)
        exog = exog.iloc[:, np.ptp(given[np.isfinite(sample.values).any(axis=1)], axis=0) > 0]
    if sample.has_gaps and p > 1:
        reason = "A VAR cannot be fitted across gaps (missing values). For a refit, fill them."
        return Unbuilt(data, exog, reason, is_table=True)
    if sample.has_gaps:
        exog.insert(0, "const", 1.0, allow_duplicates=True)
        return Regression(data, exog)
    if p == 1:
        return AutoReg(data, exog)
    if ROWS_FOR_A_COEFFICIENT * (p + 1) > n:
        return Panel.of_each(AutoReg(data, exog))
    return Var(data, exog)
