"""The score statistics: summaries of the products of the residuals with added regressors.

E holds the weighted residuals and B the added regressors, as in score_model.py. The score of
regressor i in equation j is entry (j, i) of E'B. `sum_of_squares` tests all these pairs of series,
and `pooled_mean` tests the own lags on the diagonal. The null moments are conditional on B, with
random signs for the rows of E.
"""

from collections.abc import Iterable

import numpy as np

from .._inference.statistic import Scores
from .._util.arrays import Array, row_inner_products, squared_norm_of_product, squared_row_norms
from .omitted_lags import OmittedLags
from .randomisation import SampledPeriods, rare_event_variance
from .score_model import ScoreModel


def sum_of_squares(model: ScoreModel, omitted: OmittedLags) -> Scores:
    """Return the standardised |E'B|^2 of each lag, and then its weighted sum over each span.

    This is equation 11 of the method page. The weight of a lag is 1 over its rank.
    """
    errors = model.errors
    unmixed = model.regression.with_own_variances(errors)
    periods = SampledPeriods(model, omitted.lags)
    equations = model.regression.typical_equations()
    sums, floors, shares = [], [], []
    sampled: list[list[tuple[Array, Array]]] = [[] for _ in equations]
    for added in model.lagged(omitted.lags):
        for equation, pieces in zip(equations, sampled, strict=True):
            net = equation.residuals(added)
            squared_norms = squared_row_norms(net)
            pieces.append((net[:, periods.rows], squared_norms))
        mean = model.regression.mean_of_squared_scores(unmixed, added, squared_norms)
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
    terms, _, unexplained = pooled_terms(model, model.lagged(lags))
    traces = terms.sum(axis=1)
    bias = own_lag_bias(model, lags, unexplained)
    return np.maximum(traces**2 - (traces - bias) ** 2, 0.0) * periods.mean_squared_cosine


def pooled_terms(model: ScoreModel, groups: Iterable[Array]) -> tuple[Array, Array, Array]:
    """Return the terms E_t'B_t (count, n), with B net of the regressors, and two arrays (count,).

    Each of the `groups` holds a few B. The two arrays are the sum of squares of each B, and the
    share of it that the regressors leave unexplained, relative to what exogenous ones would leave.
    """
    terms, before, after = [], [], []
    for added in groups:
        before.append(squared_row_norms(added.reshape(len(added), -1)))
        added -= model.regression.fitted(added)
        after.append(squared_row_norms(added.reshape(len(added), -1)))
        terms.append(row_inner_products(added, model.errors))
    squares = np.concatenate(after)
    unexplained = model.unexplained_share(squares, np.concatenate(before))
    return np.concatenate(terms, dtype=float), squares, unexplained


def own_lag_bias(model: ScoreModel, lags: Array, unexplained: Array) -> Array:
    """Return the null mean (lags,) of the sum of E_t'B_t that exogenous regressors cause.

    A lagged residual that the regressors explain has neither a score nor a bias. For backward
    residuals, the bias from a constant is left out: the part `OwnLags` corrects for it together
    with that from the lagged regressors.
    """
    bias = np.array([model.induced_mean(lag) for lag in lags.tolist()])
    backward = model.held.is_beyond(lags)
    if backward.any():
        bias += backward * model.backward_covariance * (1 - lags / len(model.errors))
    return np.where(backward, bias, bias * unexplained)


def standardised_sums(model: ScoreModel, terms: Array, squares: Array, bias: Array) -> Array:
    """Return the sums (count,) of the `terms` less their `bias`, divided by their standard errors.

    `terms` and `squares` come from `pooled_terms`. This is equation 12 of the method page.
    """
    present = model.root_weights > 0
    terms = terms - np.outer(bias, present / present.sum())
    variances = terms**2 @ model.inflation
    if model.sparse:
        # If rare events seldom coincide by chance, the sum is negative and its own terms show
        # little variance. So the variance is at least that of independent observations.
        floor = squares * model.variances.mean() * np.sum(model.variance_shares**2)
        variances = np.maximum(variances, floor)
    return terms.sum(axis=1) / np.sqrt(variances + 1e-300)


def pooled_mean(model: ScoreModel, omitted: OmittedLags) -> Scores:
    """Return the trace of E'B at each lag, centred and standardised."""
    terms, squares, unexplained = pooled_terms(model, model.lagged(omitted.lags))
    bias = own_lag_bias(model, omitted.lags, unexplained)
    return Scores(standardised_sums(model, terms, squares, bias), unexplained=unexplained)
