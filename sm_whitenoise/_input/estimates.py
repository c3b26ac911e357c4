"""Keep the corrections from repairing the very fault that the user is asking about.

They refit the model, which is right only where the user's parameters solve its normal
equations. Elsewhere the fit loses its regressors, or those that a refit would misuse.
"""

from dataclasses import replace

import numpy as np

from .._kernels.arrays.columns import unit_peak
from .._kernels.regression.design import Design
from .._kernels.regression.normal_equations import (
    bounded_chance,
    is_least_squares,
    leaving_errors_alone,
    plain_chance,
)
from .._util.levels import CLEAR, UNLIKELY
from .._util.remarks import NOTHING, doubt, note
from .._util.typing import Array
from .extract import Extract


def _stacked(fit: Extract, design: Design, seen: Array) -> tuple[Array, Array, Array]:
    """Errors, regressors and constants on the rows with data, in units of the errors."""
    if design.layout == "shared":
        rows = seen.all(axis=1)
        errors, regressors = (x if rows.all() else x[rows] for x in (fit.values, design.regressors))
        return unit_peak(errors), unit_peak(regressors), np.ones((len(errors), 1))
    n, p = seen.shape
    errors = np.where(seen, fit.values, 0.0)
    scale = np.sqrt((errors**2).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)) + 1e-300
    errors /= scale
    slopes = design.regressors / scale[:, None]
    constants = np.broadcast_to(np.eye(p), (n, p, p))
    if (seen == seen[:, :1]).all():  # a likelihood weighs the series by their inverse covariance
        size, axes = np.linalg.eigh(errors.T @ errors / n)
        root = (axes / np.sqrt(size + 1e-8)) @ axes.T
        errors, slopes = errors @ root, root @ slopes
    return errors[seen][:, None], slopes[seen], constants[seen]


def with_usable_design(fit: Extract, among: int = 1) -> Extract:
    """The fit, with only those regressors that a refit may use. `among` counts a list's fits."""
    design, seen = fit.design, np.isfinite(fit.values)
    if design is None or not design.regressors.size:
        return fit
    if fit.transient is not None and (seen.any(axis=1) & ~fit.transient).sum() > len(seen) / 2:
        seen &= ~fit.transient[:, None]  # a likelihood hardly counts them
    errors, regressors, constants = _stacked(fit, design, seen)
    if is_least_squares(errors, regressors):
        if (regressors == regressors[0]).all(axis=0)[regressors[0] != 0].any():
            return fit
    else:
        chance = bounded_chance(errors, regressors, constants, max(fit.external_variance, 1.0))
        if not fit.external_variance:
            chance = min(chance, plain_chance(errors, regressors, constants))
        # A correct model with parameters from elsewhere fails this often, which adds to its
        # level. A stricter check would pass more wrong ones (`fits.py estimates`).
        if chance < UNLIKELY / (among if fit.external_variance else 1):
            return _without_refit(fit)
        if fit.external_variance or design.layout != "shared":
            return fit
    chance = plain_chance(errors, constants, regressors)
    if chance >= UNLIKELY:
        return fit
    rest = leaving_errors_alone(errors, regressors, constants)
    harmless = np.zeros((len(seen), rest.shape[1] + 1))
    harmless[:, 0], harmless[seen.all(axis=1), 1:] = 1.0, rest
    text = (
        f"The {fit.model} has no constant, and its residuals suggest that it may need one. They "
        "were tested without one."
    )
    fit = replace(fit, design=Design(harmless), own_design=design)
    # Unit roots and autocorrelation also make a mean look large.
    return fit.saying(doubt(text) if chance < CLEAR else note(text))


def _without_refit(fit: Extract) -> Extract:
    text = (
        f"The parameters of the {fit.model} do not fit these data: its own regressors or a "
        "constant still explain its residuals, so these were tested as they are. Look for a "
        "missing constant, a penalty, a bound, an optimiser that stopped early (rescale large "
        "units), or parameters from other data."
    )
    fit = replace(fit, design=None, dynamics=None, common_design=fit.common_design or fit.design)
    return fit.saying(doubt(text) if fit.trusted else NOTHING)
