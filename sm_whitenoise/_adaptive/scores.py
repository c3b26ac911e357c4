"""The score statistics: summaries of the products of the residuals with added regressors.

E holds the weighted residuals and B the added regressors, as in score_model.py. The score of
regressor i in equation j is entry (j, i) of E'B. `sum_of_squares` tests all these pairs of series,
and `pooled_mean` tests the own lags on the diagonal. The null moments are conditional on B, with
random signs for the rows of E.
"""

import numpy as np

from .._inference.statistic import Scores
from .._regression.basis import orthonormal_basis
from .._regression.regression import MIN_RETAINED_VARIANCE, Regression
from .._util.arrays import Array, row_inner_products, squared_norm_of_product, squared_row_norms
from .omitted_lags import OmittedLags
from .randomisation import SampledPeriods, rare_event_variance
from .score_model import ScoreModel, geometric_sums


def sum_of_squares(model: ScoreModel, omitted: OmittedLags) -> Scores:
    """Return the standardised |E'B|^2 of each lag, and then its weighted sum over each span.

    This is equation 11 of the method page. The weight of a lag is 1 over its rank.
    """
    errors = model.errors
    periods = SampledPeriods(model, omitted.lags)
    equations = model.regression.typical_equations()
    sums, floors, shares = [], [], []
    sampled: list[list[tuple[Array, Array]]] = [[] for _ in equations]
    for added in model.lagged(omitted.lags):
        for equation, pieces in zip(equations, sampled, strict=True):
            net = equation.residuals(added)
            squared_norms = squared_row_norms(net)
            pieces.append((net[:, periods.rows], squared_norms))
        mean = model.regression.mean_of_squared_scores(
            errors, model.variances, added, squared_norms
        )
        sums.append(squared_norm_of_product(errors, added) - mean)
        shares.append(squared_norms.sum(axis=1) / (squared_row_norms(added).sum(axis=1) + 1e-30))
        floors.append(rare_event_variance(errors, net) if model.sparse else np.zeros(len(net)))
    # E and B have the same scale, and each pair of periods enters the sum twice. Only the share of
    # B that the regressors leave unexplained has a score, and so a bias.
    bias = 2 * model.regression.dynamic_bias(errors, omitted.lags) * np.concatenate(shares)
    lag_sums = np.concatenate(sums) - bias
    if omitted.seasonal.any():
        lag_sums[omitted.seasonal] -= _squared_bias(model, omitted.lags[omitted.seasonal], periods)
    weights = omitted.in_span / omitted.ranks
    # The scores of one equation depend on B net of that equation's regressors.
    moments = []
    for equation, pieces in zip(equations, sampled, strict=True):
        rows, squared_norms = (np.concatenate(each) for each in zip(*pieces, strict=True))
        moments.append(periods.moments(equation, rows, squared_norms, weights))
    variances, skewness = np.mean(moments, axis=0)
    floor = np.concatenate(floors)
    variances = np.maximum(variances, np.append(floor, weights**2 @ floor))
    return Scores(np.append(lag_sums, weights @ lag_sums) / np.sqrt(variances + 1e-300), skewness)


def _squared_bias(model: ScoreModel, lags: Array, periods: SampledPeriods) -> Array:
    """Return what the bias of the own lags adds to |E'B|^2 at each of these seasonal lags.

    Seasonal dummies make that bias large. It is spread over the diagonal of E'B, so its square is
    divided by the effective number of series. The result is never negative, because a lag that the
    model already holds has no such bias.
    """
    terms, bias, _, _ = _own_lag_terms(model, lags, np.ones(len(lags), dtype=bool))
    traces = terms.sum(axis=1)
    return np.maximum(traces**2 - (traces - bias) ** 2, 0.0) * periods.mean_squared_cosine


def _own_lag_terms(
    model: ScoreModel, lags: Array, seasonal: Array
) -> tuple[Array, Array, Array, Array]:
    """Return the terms E_t'B_t (lags, n), with B net of the regressors, and three arrays (lags,).

    These are the null mean of the sum of the terms, the sum of squares of B, and the share of B
    that the regressors leave unexplained, relative to the share that exogenous ones would leave.
    """
    terms, before, after = [], [], []
    for added in model.lagged(lags):
        before.append(squared_row_norms(added.reshape(len(added), -1)))
        added -= model.regression.fitted(added)
        after.append(squared_row_norms(added.reshape(len(added), -1)))
        terms.append(row_inner_products(added, model.errors))
    squares = np.concatenate(after)
    retained = model.regression.retained_variance[model.root_weights > 0].mean()
    expected = np.concatenate(before) * max(retained, MIN_RETAINED_VARIANCE)
    unexplained = np.minimum(squares / (expected + 1e-300), 1.0)
    bias = _own_lag_bias(model, lags, seasonal, unexplained)
    return np.concatenate(terms, dtype=float), bias, squares, unexplained


def _own_lag_bias(model: ScoreModel, lags: Array, seasonal: Array, unexplained: Array) -> Array:
    """Return the null mean (lags,) of the sum of E_t'B_t that exogenous regressors cause.

    Estimation mixes each error into the residuals of other periods, so E_t is correlated with its
    own past. That gives an autocorrelation the bias -1 / n if only a mean was estimated. A lagged
    residual that the regressors explain has neither a score nor a bias. For backward residuals,
    only the effect of the seasonal terms is counted, and the part `OwnLags` corrects for the rest.
    """
    bias = np.zeros(len(lags))
    weights = model.root_weights
    backward = model.held.is_beyond(lags)
    if not backward.all():
        own_products = row_inner_products(model.errors, model.residual_past) * model.inflation
        for i, lag in zip(np.flatnonzero(~backward), lags[~backward].tolist(), strict=True):
            induced = model.regression.induced_autocovariance(lag).mean(axis=1)
            bias[i] = unexplained[i] * (induced * weights[lag:]) @ own_products[:-lag]
    if (backward & seasonal).any():
        assert model.held.exogenous is not None
        basis = orthonormal_basis(model.held.exogenous - model.held.exogenous.mean(axis=0))
        shift = model.held.order + 1  # The backward residual of period t belongs to t - shift.
        own_products = row_inner_products(model.errors[:-shift], model.backward_past[shift:])
        covariance = np.mean(own_products * (weights * model.inflation)[shift:])
        for i in np.flatnonzero(backward & seasonal):
            bias[i] = -covariance * np.vdot(basis[lags[i] :], basis[: -lags[i]])
    return bias


def _unexplained_share(model: ScoreModel, added: Array, net: Array) -> float:
    """Return the share of B that the regressors leave, relative to what exogenous ones would."""
    retained = model.regression.retained_variance[model.root_weights > 0].mean()
    expected = float(np.vdot(added, added)) * max(retained, MIN_RETAINED_VARIANCE)
    return min(float(np.vdot(net, net)) / (expected + 1e-300), 1.0)


def own_lag_bias(model: ScoreModel, lag: int, added: Array, net: Array) -> float:
    """Return the null mean of the sum of E_t'B_t at one lag."""
    if model.held.is_beyond(lag):
        return -float(model.own_products[0]) * (
            1 + 0.5 * (lag == model.held.order + 1 and lag % 2 == 0)
        )
    unexplained = np.array([_unexplained_share(model, added, net)])
    return float(_own_lag_bias(model, np.array([lag]), np.zeros(1, bool), unexplained)[0])


def slow_mean(model: ScoreModel, memory: float) -> tuple[float, float, float, float]:
    """Return."""
    root = 1 - 1 / memory
    added = model.smoothed(root)
    net = model.regression.residuals(added)
    terms = row_inner_products(net, model.errors).astype(float)
    present = model.root_weights > 0
    order = model.held.order
    regression = model.regression
    if order:
        regression = Regression(
            orthonormal_basis(np.column_stack([present, model.held.exogenous * present[:, None]]))[
                None
            ],
            len(terms),
        )
    q = regression.by_period(regression.basis)
    weighted = (q * model.own_products[:, None].astype(q.dtype))[: len(q) - order - 1]
    sums = geometric_sums(weighted, root)
    bias = -float(np.vdot(q[order + 1 :] * model.root_weights[order + 1 :, None], sums)) / (
        1 if regression.is_shared else model.errors.shape[1]
    )
    variance = (terms - bias * present / present.sum()) ** 2 @ model.inflation
    series = variance / (np.vdot(net, net) * model.variances.mean())
    sd = np.sqrt(variance + 1e-300)
    return (
        terms.sum() / sd,
        bias / sd,
        root * np.sqrt(series / (present.sum() * (1 - root**2))),
        _unexplained_share(model, added, net),
    )


def pooled_mean(model: ScoreModel, omitted: OmittedLags) -> Scores:
    """Return the trace of E'B at each lag, centred and standardised.

    This is equation 12 of the method page.
    """
    terms, bias, squares, unexplained = _own_lag_terms(model, omitted.lags, omitted.seasonal)
    present = model.root_weights > 0
    terms -= np.outer(bias, present / present.sum())
    variances = terms**2 @ model.inflation
    if not model.robust:
        # If rare events seldom coincide by chance, the sum is negative and its own terms show
        # little variance. So the variance is at least that of independent observations.
        floor = squares * model.variances.mean() * np.sum(model.variance_shares**2)
        variances = np.maximum(variances, floor)
    return Scores(terms.sum(axis=1) / np.sqrt(variances + 1e-300), unexplained=unexplained)
