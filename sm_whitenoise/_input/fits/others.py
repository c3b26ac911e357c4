"""Read the fits that are not least-squares regressions, state-space models, GLMs or panels.

The residuals of exponential smoothing, robust regressions, Markov-switching models, count models
with two parts and unknown objects are tested as data, with no correction for estimation. Quantile
regressions, GARCH fits and principal components also supply the regressors for that correction.
GARCH fits come from the `arch` package, which is never imported.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._regression.basis import projected_out
from ..._regression.design import Design
from ..._util.messages import doubt, format_count, note
from ..sample import ErrorKind, Extract
from ..tables.table import from_table
from ..time.timeline import Timeline
from .internals import unwrapped
from .model import dropped_rows, exog_columns, extract_from_model, named_columns
from .regressions import from_least_squares

DATA_REMOVED_MESSAGE = (
    "This fit no longer holds its data, as after remove_data() or save(remove_data=True). "
    "Fit the model again, and test it before its data are removed."
)
_NO_CORRECTION_NOTE = (
    "The residuals of this {} were tested as data: there is no correction for estimation."
)
# This is the advice for an object with no `resid`, keyed by an attribute that identifies its kind.
# The first attribute that the object has is used.
ADVICE_WITHOUT_RESID = {
    "eigenvecs": "Pass the series, with the components as exog.",
    "absorbed_effects": "Fit a PanelOLS with other_effects, or an OLS with dummies, and pass that.",
    "model_result": "Its model_result will not do either: STL smooths over the future too, which "
    "makes even white noise autocorrelated. Fit and test an AutoReg with seasonal=True instead.",
    "get_params": "Pass its out-of-sample errors: the one-step forecast errors of fits to earlier "
    "observations alone. Its errors in the sample need not be white, even if it is right.",
    "fit": "If it is a model that has not been fitted, call .fit() and pass the result.",
    "resids": "Pass its resids. A system of linearmodels can be passed itself, but not in a list.",
    "params": "Pass its residuals: the data less the fitted values.",
}
# This is the advice for the linear estimators of scikit-learn, keyed by a pattern of their names.
_ADVICE_BY_ESTIMATOR = {
    "LinearRegression": "Pass y, with exog=X.",
    "(Bayesian)?Ridge(CV)?": "Its coefficients are the mean of a posterior, so pass the residuals "
    "of draws from that to posterior_test, as an array (draws, observations, series). Draw the "
    "coefficients from a normal distribution with the mean coef_.ravel() and the covariance "
    "kron(S, inv(X'X + alpha I)), where S is the residuals' covariance, and X and y are centred.",
    ".*(Lasso|ElasticNet|Lars|MatchingPursuit).*": "Fit each equation by least squares on the "
    "regressors that it selected, sm.OLS(y, sm.add_constant(X[:, coef != 0])).fit(), and pass that "
    "fit or the list of them.",
}


def _uncorrected_extract(fit: Any, residuals: Any, **fields: Any) -> Extract:
    """Return the `Extract` of a univariate fit's residuals, with no regressors to correct for."""
    kind = type(fit).__name__
    values = np.asarray(residuals, dtype=float).reshape(-1, 1)
    remarks = note(_NO_CORRECTION_NOTE.format(kind))
    return extract_from_model(fit.model, kind, values, remarks=remarks, **fields)


def from_smoothing(fit: Any) -> Extract:
    """Return the one-step forecast errors of an ETS or Holt-Winters fit."""
    return _uncorrected_extract(fit, fit.resid, depends_on_order=True, errors=ErrorKind.FILTERED)


def from_robust_regression(fit: Any) -> Extract:
    return _uncorrected_extract(fit, fit.resid, may_drop_gaps=True)


def from_count_model(fit: Any) -> Extract:
    """Return the observed counts less their fitted means."""
    errors = fit.model.endog - fit.predict()
    return _uncorrected_extract(fit, errors, may_drop_gaps=True, errors=ErrorKind.DISCRETE)


def from_markov_switching(fit: Any) -> Extract:
    """Return the one-step forecast errors of a Markov-switching fit.

    The fit's `resid` is not used, because it weights the regimes by smoothed probabilities, which
    depend on future observations.
    """
    errors = fit.model.endog - fit.model.predict(fit.params, probabilities="predicted")
    extract = _uncorrected_extract(fit, errors, depends_on_order=True, errors=ErrorKind.DISCRETE)
    text = "Tested the one-step forecast errors, and not the smoothed resid."
    return extract.with_remarks(note(text))


def from_quantile_regression(fit: Any) -> Extract:
    """Return the residuals of a quantile regression, with a warning that they need not be white."""
    message = (
        "A quantile regression models no mean, so the residuals of a correct one need not be "
        "white. The indicators of negative residuals (the hits) must be white: test "
        "(fit.resid < 0).astype(float)."
    )
    return replace(from_least_squares(fit), white_if_correct=False).with_remarks(doubt(message))


def _read_resid(fit: Any) -> Any:
    """Return the value of an unknown object's `resid`, or raise an error with advice."""
    class_name, attributes = type(unwrapped(fit)).__name__, dir(unwrapped(fit))
    if "resid" not in attributes:
        advice = next(text for name, text in ADVICE_WITHOUT_RESID.items() if name in attributes)
        estimator = getattr(fit, "best_estimator_", fit)  # a search over the penalty
        estimator = getattr(estimator, "steps", [("", estimator)])[-1][1]  # a pipeline
        for pattern, text in _ADVICE_BY_ESTIMATOR.items() if "get_params" in attributes else ():
            if re.fullmatch(pattern, type(estimator).__name__):
                advice = text
        raise TypeError(f"This {class_name} has no residuals that can be read. {advice}")
    try:
        residuals = fit.resid() if callable(fit.resid) else fit.resid
    except Exception as problem:  # another package's code can fail in any way
        raise ValueError(
            f"The residuals of this {class_name} cannot be read ({problem}). Make sure that it is "
            "fitted, or pass its residuals as an array."
        ) from problem
    if residuals is None:
        raise ValueError(DATA_REMOVED_MESSAGE)
    return residuals


def from_unknown(fit: Any) -> Extract:
    """Return the `resid` of an object that no adapter accepts, as data and with a warning.

    If the object exposes its model's data, those are included so that they can be checked too.
    """
    table, kind = from_table(_read_resid(fit)), type(unwrapped(fit)).__name__
    message = (
        f"It is not known whether the resid of a {kind} holds one-step forecast errors. Other "
        "residuals need not be white, even if the model is right. If it does, pass fit.resid."
    )
    model, inputs = getattr(fit, "model", None), named_columns(table.values, table.names, "resid")
    if {"trend", "seasonal", "observed"} <= set(dir(fit)):
        message = (
            "A decomposition smooths over the past and the future, which makes even the remainder "
            "of white noise autocorrelated. Test a forecasting model, such as an ARIMA, instead."
        )
        inputs = named_columns(np.asarray(fit.observed), table.names, "observed") or inputs
    endog = getattr(model, "endog", None)
    same_rows = isinstance(endog, np.ndarray) and len(endog) == len(table.time.index)
    return replace(
        table,
        model=kind,
        inputs=(named_columns(endog, table.names, "endog") or inputs) + exog_columns(model),
        dropped=dropped_rows(model) if same_rows else (),
        may_drop_gaps=same_rows,
        white_if_correct=False,
    ).with_remarks(note(_NO_CORRECTION_NOTE.format(kind)) + doubt(message))


def is_garch(fit: Any) -> bool:
    """Return whether `fit` has the attributes of a result of the `arch` package."""
    return {"std_resid", "conditional_volatility", "model"} <= set(dir(fit))


def from_garch(fit: Any) -> Extract:
    """Return the standardised residuals (n, 1) of a fit of the `arch` package.

    The mean equation is treated as a weighted regression, so its regressors are divided by the
    conditional volatility too.
    """
    model = fit.model
    values = np.asarray(fit.std_resid, dtype=float)[:, None]
    outcome = np.asarray(model.y, dtype=float)
    is_frame = isinstance(model.y, pd.DataFrame)
    names = (model.y.columns[0] if is_frame else getattr(model.y, "name", None) or "y",)
    regressors = np.asarray(getattr(model, "regressors", values[:, :0]), dtype=float)
    design = None
    if np.ptp(regressors, axis=0).any():
        design = Design(np.nan_to_num(regressors / np.asarray(fit.conditional_volatility)[:, None]))
    x = getattr(model, "x", None)
    exog = named_columns(np.asarray(x), getattr(x, "columns", None), "x")
    n_exogenous = bool(getattr(model, "constant", 0)) + sum(len(each) for _, each in exog)
    return Extract(
        values,
        outcome.reshape(values.shape),
        names,
        Timeline.of(getattr(fit.std_resid, "index", None), len(values)),
        f"{model.volatility.name} (standardised)",
        note("Tested the standardised residuals: each was divided by its fitted volatility."),
        design,
        dynamic_parameters=max(regressors.shape[1] - n_exogenous, 0),
        errors=ErrorKind.STANDARDISED,
        inputs=named_columns(outcome, names, "y") + exog,
        depends_on_order=True,
        external_variance=0.0 if hasattr(fit, "optimization_result") else 1.0,
    )


def from_pca(fit: Any) -> Extract:
    """Return the residuals (n, p) of a regression of the series on their principal components.

    Raise a ValueError if the data have missing values, or if too many components were extracted.
    """
    data, factors = np.asarray(fit.data, dtype=float), np.asarray(fit.factors, dtype=float)
    (n, p), count = data.shape, factors.shape[1]
    if np.isnan(data).any():
        raise ValueError(
            "This PCA was fitted to data with missing values. Pass the data themselves, with its "
            "factors as exog, which handles the missing values."
        )
    if count >= min(n - 4, p):
        raise ValueError(
            f"This PCA has {count} components for {n} observations of {p} series, so it "
            "leaves nothing to test. Fit it with fewer, as in PCA(data, ncomp=3)."
        )
    design = Design(np.column_stack([np.ones(n), factors]))
    names = tuple(getattr(fit.loadings, "index", range(p)))
    residuals = projected_out(data - data.mean(axis=0), design.basis)
    time = Timeline.of(getattr(fit.factors, "index", None), n)
    remarks = note(f"Tested what is left after {format_count(count, 'principal component')}.")
    inputs = ((data, names),)
    return Extract(residuals, data, names, time, f"PCA({count})", remarks, design, inputs=inputs)
