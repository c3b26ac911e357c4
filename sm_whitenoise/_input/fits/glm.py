"""Read a generalised linear model, or a logit, probit, Poisson or negative binomial regression.

Such a model has a mean mu that depends on a linear index x'b, and a variance s^2 that depends on
mu. At its estimates it is a weighted least-squares regression. The residuals of that regression are
the Pearson residuals (y - mu) / s, and its regressors are x times the root of the working weight,
which is the derivative of mu in the index, divided by s.
"""

from typing import Any

import numpy as np

from ..._regression.design import Design
from ..._util.arrays import Array
from ..._util.messages import doubt, note
from ..sample import ErrorKind, Extract
from .internals import is_statsmodels_instance
from .model import extract_from_model

_BINARY_MODELS = ("Logit", "Probit")
_COUNT_MODELS = ("Poisson", "NegativeBinomial", "NegativeBinomialP", "GeneralizedPoisson")
# An outcome is predicted perfectly if its variance and its squared Pearson residual are both below
# this. Optimisers stop near it when a coefficient tends to infinity.
_PERFECT_PREDICTION = 1e-4


def is_glm(fit: Any) -> bool:
    """Return whether `fit` is of one of these models, with or without a penalty.

    A GEE is not, because its errors may be correlated by design.
    """
    model = getattr(fit, "model", None)
    is_known = is_statsmodels_instance(model, "GLM", *_BINARY_MODELS, *_COUNT_MODELS)
    return is_known and not is_statsmodels_instance(model, "GEE")


def _variances_and_slopes(model: Any, params: Array, means: Array) -> tuple[Array, Array]:
    """Return the variance function, and the derivative of the mean in the linear index."""
    if is_statsmodels_instance(model, *_COUNT_MODELS):
        return model.predict(params, which="var"), means
    index = model.predict(params, which="linear")
    if is_statsmodels_instance(model, *_BINARY_MODELS):
        return means * (1 - means), model.pdf(index)
    return model.family.variance(means), model.family.link.inverse_deriv(index)


@np.errstate(all="ignore")
def from_glm(fit: Any) -> Extract:
    """Return the Pearson residuals (n, 1) of the fit, and the regressors of its last iteration."""
    model = fit.model
    params = np.asarray(fit.params, dtype=float)
    outcome = np.asarray(model.endog, dtype=float)
    means = model.predict(params)  # This includes any offset and exposure.
    variances, slopes = _variances_and_slopes(model, params, means)
    variances = np.maximum(variances, 1e-300)
    # An outcome that a dummy predicts perfectly has no error, and so has the weight 0.
    is_certain = np.maximum(variances, (outcome - means) ** 2 / variances) < _PERFECT_PREDICTION
    # If a binary model classifies every outcome correctly, all the probabilities tend to 0 or 1.
    is_certain |= np.array_equal(means > 0.5, outcome)
    prior_weights = getattr(model, "iweights", 1.0) * getattr(model, "n_trials", 1.0)
    precisions = np.sqrt(prior_weights * ~is_certain / variances)
    root_weights = np.where(is_certain, 0.0, np.abs(slopes) * precisions)
    kind = type(model).__name__
    if is_statsmodels_instance(model, "GLM"):
        kind = f"{type(model.family).__name__} {kind}"
    is_gaussian = is_statsmodels_instance(vars(model).get("family"), "Gaussian")
    remarks = note(f"Tested the Pearson residuals of the {kind} fit.")
    if not (getattr(fit, "mle_retvals", None) or {}).get("converged", True):
        text = f"The {kind} did not converge, which can cause a rejection. Raise its maxiter."
        remarks += doubt(text + " If that fails, look for outliers or perfect prediction.")
    return extract_from_model(
        model,
        kind,
        ((outcome - means) * precisions)[:, None],
        design=Design(model.exog * root_weights[:, None]),
        root_weights=root_weights,
        errors=ErrorKind.STATIC if is_gaussian else ErrorKind.DISCRETE,
        may_drop_gaps=True,
        remarks=remarks,
    )
