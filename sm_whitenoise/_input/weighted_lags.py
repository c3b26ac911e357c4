"""Recognise lagged outcomes among the regressors of a weighted regression or a GLM.

Such regressors span no lag, because they are multiplied by weights, and a model of counts usually
holds a function of the lag, such as log(1 + y). But without its weights, an increasing function of
a lag rises and falls exactly when that lag does.
"""

from dataclasses import replace

import numpy as np

from .._util.arrays import NOBS_FOR_DISTRIBUTION, Array
from .sample import ErrorKind, Extract

_LONGEST_LAG = 24  # A model with a longer lag nearly always holds a shorter one too.
_MIN_FALLS = 4  # Fewer could agree by chance. Rises do not count, because a trend always rises.


@np.errstate(invalid="ignore")
def unweighted(regressors: Array, root_weights: Array) -> Array:
    """Return regressors (rows, k) without their weights, over their largest absolute values.

    A row with the weight 0 becomes NaN. Rounding restores the ties that the division has broken.
    """
    plain = regressors / root_weights[:, None]
    return np.round(plain / np.fmax.reduce(np.abs(plain), axis=0), 11)


def follow_lagged_outcome(outcome: Array, regressors: Array) -> Array:
    """Return which regressors (n, k) are increasing functions of a lag of the outcome (n, 1)."""
    past, moves = (np.sign(np.diff(x[-NOBS_FOR_DISTRIBUTION:].T).T) for x in (outcome, regressors))
    found = np.zeros(regressors.shape[1], dtype=bool)
    for lag in range(1, min(_LONGEST_LAG, len(past) // 2) + 1):
        agree = np.nansum(np.abs(moves[lag:] - past[:-lag]), axis=0) == 0
        found |= agree & (np.sum(moves[lag:] + past[:-lag] == -2, axis=0) >= _MIN_FALLS)
    return found


def with_weighted_lags_counted(fit: Extract) -> Extract:
    """Return the fit marked as a dynamic regression, if its weighted regressors hold lags."""
    if fit.root_weights is None or not fit.design or fit.lag_parameters or len(fit.names) > 1:
        return fit
    regressors = unweighted(fit.design.regressors, fit.in_periods(fit.root_weights))
    count = int(follow_lagged_outcome(fit.in_periods(fit.inputs[0][0]), regressors).sum())
    errors = max(fit.errors, ErrorKind.filtered_if(count))
    return replace(fit, lagged_regressors=count, errors=errors)
