"""Re-estimate the slopes that all entities of a panel regression have in common."""

import numpy as np

from ..._util.typing import Array
from .design import Design, projected_out, stack, unstack
from .imputation import FactorModel, principal_loadings
from .signs import signs_of

_MOST_POOLED_FACTORS = 4  # the first few factors cause nearly all the error of least squares


def slope_correction(residuals: Array, regressors: Array, own: Design | None) -> Array | None:
    """Return the change (n, p) in the fitted values if the slopes are estimated by robust GLS.

    `regressors` has shape (n, p, k), and `own` holds any regressors with a coefficient for each
    entity. With a common factor in the errors, least squares estimates a common slope only at the
    rate of the number of periods. Its error, times a persistent regressor, is autocorrelated in
    every entity, and a sum over many entities would detect that. GLS under a factor model uses
    the cross-section too, so its error is negligible.
    """
    (n, p, k), observed = regressors.shape, np.isfinite(residuals)
    if not k or p < 2:
        return None
    signs = signs_of(residuals, own)
    model = FactorModel(
        *principal_loadings(signs.values, observed, _MOST_POOLED_FACTORS), 1.0 * observed
    )
    weights = signs.weights[:, None]
    regressors = regressors / np.abs(regressors).max(axis=(0, 1)).clip(1e-300)

    def within(values: Array) -> Array:
        """Return (n, p) values in the units of the signs, net of each entity's own regressors."""
        stacked = stack(np.where(observed, values / signs.scale, 0.0), signs.layout)
        return unstack(projected_out(stacked, signs.basis), signs.layout, n)

    centred = np.array([within(regressors[:, :, i]) for i in range(k)])
    instruments = np.array([model.idiosyncratic(each) * weights for each in centred]).reshape(k, -1)
    moments, scores = (
        instruments @ centred.reshape(k, -1).T,
        instruments @ within(residuals).ravel(),
    )
    return regressors @ np.linalg.lstsq(moments, scores, rcond=1e-10)[0]
