"""Specifications of the models that `explain` can modify and re-estimate.

`model_of` turns the user's data or fit into a `Model`. To support a new family of models, add a
module here and a line to `FAMILIES`. Stored results contain the names of these classes and of
their fields, so those names must not change.

- model.py: the interface of every family, and the stand-in for a model that cannot be rebuilt.
- var.py, autoreg.py, state_space.py, regression.py, components.py: the families.
- panel.py: one single-equation model, fitted to each of many series.
- frames.py: the series and the regressors as DataFrames with the user's index.
- terms.py: deterministic regressors, and the future values of regressors.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._input import as_sample
from ..._input.fits.recognise import family_of, is_fit, members_of, results_of
from ..._input.sample import Sample
from ..._util.progress import with_progress
from .autoreg import AutoReg
from .components import Components
from .frames import frame_of, index_of, text_names
from .model import Model, Unbuilt, quietly
from .panel import Panel
from .regression import Regression
from .state_space import StateSpace
from .var import Var, Vecm

FAMILIES = (Var, Vecm, AutoReg, StateSpace, Regression, Components, Panel, Unbuilt)
# A remedy must leave this many observations for each coefficient of an equation. A lower value
# admits richer models, at the risk of overfitting.
MIN_OBS_PER_COEFFICIENT = 3


def model_of(data: Any, sample: Sample) -> Model:
    """Return the specification of the user's fit, or a model without lags for plain data.

    A fit that cannot be reproduced exactly gives an `Unbuilt`.
    """
    if not is_fit(data):
        return _model_of_data(sample)
    if (members := members_of(data)) is None:
        return _model_of_fit(data, sample) or _unbuilt(sample)
    models = []
    for fit in with_progress(members, "Fits"):
        if (model := _model_of_fit(fit, as_sample(fit))) is None:
            return _unbuilt(sample)
        models.append(model)
    keys = list(data.keys()) if isinstance(data, Mapping) else None
    return Panel.of_members(models, keys) or _unbuilt(sample)


def _unbuilt(sample: Sample) -> Unbuilt:
    """Return the stand-in for a fit that cannot be reproduced."""
    index = index_of(sample, sample.time.rows)
    reason = f"explain cannot fit your {sample.model} again with all its options and estimates."
    return Unbuilt(frame_of(sample.outcome, index, sample.names), frame_of(None, index), reason)


@quietly()
def _model_of_fit(fit: Any, sample: Sample) -> Model | None:
    """Return the specification of a single fit, or None if the fit cannot be reproduced."""
    model_class = {each.family: each for each in FAMILIES}.get(family_of(fit), Unbuilt)
    return None if sample.is_panel else model_class.of(results_of(fit), sample)


def _model_of_data(sample: Sample) -> Model:
    """Return a model with a constant, the user's regressors and no lags, for plain data.

    The model is a VAR(0), an AutoReg(0) for one series, or an AutoReg(0) for each series if there
    are too many for a VAR(1). With missing values, one series gives a regression, which can take
    ARMA errors, and several give an `Unbuilt`.
    """
    n, p = sample.outcome.shape
    index = index_of(sample, sample.time.rows)
    keep_names = sample.time.labelled and p > 1
    data = frame_of(sample.outcome, index, sample.names if keep_names else text_names(sample))
    exog = frame_of(None, index)
    if sample.design and sample.exog_names:
        regressors = sample.design.regressors[:, 1 : 1 + len(sample.exog_names)]
        exog = frame_of(regressors, index, sample.exog_names)
        # The model has its own constant, so constant regressors are dropped.
        exog = exog.iloc[:, np.ptp(regressors[np.isfinite(sample.values).any(axis=1)], axis=0) > 0]
    if sample.has_gaps and p > 1:
        complete = np.flatnonzero(np.isfinite(sample.values).all(axis=1))
        advice = "fill short gaps, or leave out the incomplete series with data.dropna(axis=1)."
        if len(complete) > n / 4 and (np.diff(complete) == 1).all():  # gaps only at the ends
            advice = "explain data.dropna(), which keeps the periods that all series share."
        reason = f"A VAR cannot be fitted across gaps (missing values). For a refit, {advice}"
        return Unbuilt(data, exog, reason, is_table=True)
    if sample.has_gaps:
        exog.insert(0, "const", 1.0, allow_duplicates=True)
        return Regression(data, exog)
    if p == 1:
        return AutoReg(data, exog)
    if MIN_OBS_PER_COEFFICIENT * (p + 1) > n:
        return Panel.of_each(AutoReg(data, exog))
    return Var(data, exog)
