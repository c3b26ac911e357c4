"""What every adapter produces, and the checks that turn it into a `Sample`."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._kernels.design import Design, Dynamics
from ..._util.typing import Array
from ..sample import Sample, check_leverage, counted, inner_rows

# Estimates of a unit root stray above 1 by up to about this much in short samples.
_EXPLOSIVE_ROOT = 1.02


@dataclass(frozen=True)
class Residuals:
    """A fit's residuals, with NaN in the gaps and the burn-in."""

    model: str
    values: Array  # (n, p)
    observed: Array  # (n, p): what the model explains, to judge a perfect fit by
    names: Sequence[Hashable]
    index: pd.Index | None = None
    design: Design | None = None
    skipped: int = 0  # leading rows of the model's data that `values` leaves out
    dynamics: Dynamics | None = None
    dynamic_parameters: int = 0
    largest_root: float = 0.0
    centred_covariance: bool = True
    own_design: Design | None = None
    time: pd.Index | None = None
    standardised: bool = False
    unsettled: Array | None = None  # rows that a filter forecasts badly, as at its start
    sequential: bool = True  # whether the model depends on the order of its rows
    # If the parameters come from elsewhere, their variance over that of a fit to these rows.
    borrowed: float = 0.0
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


def _exact(values: Array, observed: Array) -> Array:
    """Which series the model reproduces to rounding error."""
    size = np.fmax.reduce(np.abs(values), axis=0)
    spread = np.fmax.reduce(observed, axis=0) - np.fmin.reduce(observed, axis=0)
    return ~(size > 1e-9 * spread + 1e-13 * np.fmax.reduce(np.abs(observed), axis=0)) | ~(
        spread > 0
    )


def residual_sample(fit: Residuals) -> Sample:
    if np.isinf(fit.values).any() or np.isnan(fit.values).all(axis=0).any():
        raise ValueError(
            f"The residuals of the {fit.model} are NaN or infinite. Clean its data, or pass "
            'missing="drop" to the model, and fit it again.'
        )
    inner = inner_rows(np.isfinite(fit.values).any(axis=1))
    design, own_design = (
        each and replace(each, regressors=each.regressors[inner])
        for each in (fit.design, fit.own_design)
    )
    notes, doubts = list(fit.notes), list(fit.doubts)
    if missing := int(np.isnan(fit.values[inner]).sum()):
        notes.append(
            f"Kept {counted(missing, 'missing residual')} as gaps, so that lags stay aligned."
        )
    if fit.largest_root > _EXPLOSIVE_ROOT:
        doubts.append(
            f"The fit is explosive, with a root of modulus {fit.largest_root:.3f}, and the level "
            "of the tests was validated up to unit roots. Take logs or differences, and refit."
        )
    sample = Sample(
        fit.values[inner],
        tuple(fit.names),
        f"residuals of {fit.model}",
        tuple(notes),
        tuple(doubts),
        design,
        fit.dynamics,
        fit.dynamic_parameters,
        fit.centred_covariance,
        None if fit.dynamic_parameters else fit.observed[inner],
        own_design,
        fit.time,
        pd.RangeIndex(fit.skipped, fit.skipped + len(fit.values))[inner]
        if fit.index is None
        else fit.index[inner],
        fit.standardised,
    )
    if sample.nobs < sample.regressors + 4:
        raise ValueError(
            f"The {fit.model} is saturated: it has {sample.regressors:.0f} regressors for "
            f"{sample.nobs} rows, which leaves nothing to test. It needs at least "
            f"{sample.regressors + 4:.0f} rows. Use fewer lags or series, or test the "
            "data themselves."
        )
    exact = _exact(fit.values, fit.observed)
    if exact.any():
        raise ValueError(
            f"The {fit.model} fits {sample.names[exact.argmax()]!r} exactly, so its residuals "
            "are rounding error. Leave that series out, and fit again."
        )
    return check_leverage(sample)
