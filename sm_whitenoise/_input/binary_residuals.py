"""Recognise the residuals of a logit or a probit that were passed without their fit.

Such a residual reveals both the outcome, by its sign, and the fitted probability, by its size. If
the probabilities are persistent, the signs are predictable although the model is right.
"""

import numpy as np

from .._regression.autocorrelation import mean_autocorrelations
from .._regression.basis import orthonormal_basis
from .._util.arrays import DEFAULT_LAGS, NOBS_FOR_CORRELATION, Array
from .._util.messages import NO_REMARKS, Remarks, doubt
from .sample import Extract

# The most by which the implied probabilities may miss the normal equations of a logit, as a
# chi-square with two degrees of freedom. A probit's stay well below it.
_MAX_SCORE = 0.5
# The implied probabilities must be more autocorrelated than the residuals by this many standard
# errors. White noise then gets the warning less than once in ten thousand series.
_MIN_PERSISTENCE = 4.0
_EXAMINED_SERIES = 3  # The columns of a table of residuals come from models of one kind.


def _imply_persistent_probabilities(residuals: Array, distances: Array) -> bool:
    """Return whether `distances` (n,), read as |y - probability|, describe a binary model."""
    if not 0 < distances.min() <= distances.max() < 1:
        return False
    errors = np.sign(residuals) * distances
    log_odds = np.sign(residuals) * np.log(1 / distances - 1)
    scores = orthonormal_basis(np.column_stack([errors, errors * log_odds])).sum(axis=0)
    probabilities = (residuals > 0) - errors
    # Probabilities that vary only by rounding would copy the outcome.
    if scores @ scores > _MAX_SCORE or np.ptp(probabilities) < 1e-6:
        return False
    acfs = [mean_autocorrelations(x[:, None], DEFAULT_LAGS) for x in (probabilities, residuals)]
    return bool(np.max(acfs[0] - np.abs(acfs[1])) * np.sqrt(len(errors)) > _MIN_PERSISTENCE)


@np.errstate(all="ignore")
def warn_of_binary_residuals(data: Extract) -> Remarks:
    """Return a warning if data look like response, Pearson or deviance residuals of a logit."""
    for column in () if data.model else data.values[:NOBS_FOR_CORRELATION, :_EXAMINED_SERIES].T:
        e = column[np.isfinite(column) & (column != 0)]
        distances = [np.abs(e), e**2 / (1 + e**2), -np.expm1(-(e**2) / 2)]
        if len(e) > 2 * DEFAULT_LAGS and any(
            _imply_persistent_probabilities(e, x) for x in distances
        ):
            return doubt(
                "These look like the residuals of a binary model, such as a logit. Their signs "
                "are predictable even if the model is right, so pass the fit itself."
            )
    return NO_REMARKS
