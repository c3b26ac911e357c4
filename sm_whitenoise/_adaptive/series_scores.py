"""The score statistics in which each equation has one added regressor, and so one score.

E holds the weighted residuals and B the added regressors, as in score_model.py. The terms of series
j are m[t, j] = E[t, j] B[t, j], with B net of the model's regressors, and its score is their sum
over t. B is either each series' own lag, or the lag of the first principal component.
"""

from dataclasses import dataclass

import numpy as np

from .._util.arrays import SAMPLED_PERIODS, Array, horvitz_thompson_sample
from .randomisation import quadratic_form_moments, rare_event_variance
from .score_model import ScoreModel, clipped
from .scores import pooled_terms


@dataclass(frozen=True)
class SeriesScores:
    """The scores of the p series at one lag."""

    sum_z: float  # the sum of the squared scores, standardised
    skewness: float  # the skewness of `sum_z` under sign randomisation
    ratios: Array  # (p,): each score divided by its standard error
    kurtosis: Array  # (p,): sum(m^4) / sum(m^2)^2, which shapes the tail of a ratio


def own_scores(model: ScoreModel, lag: int) -> SeriesScores:
    """Return the scores of each series' own lag, net of the bias from exogenous regressors.

    The bias from the lags of a VAR remains, and each part removes it from its own statistic.
    """
    if lag not in model.own_scores:
        added = next(model.lagged(np.array([lag])))[0]
        if model.robust and not model.sparse:  # A capped norm still lets one series dominate.
            added = clipped(added)
        net = model.regression.residuals(added)
        share = model.unexplained_share(float(np.vdot(net, net)), float(np.vdot(added, added)))
        bias = model.induced_mean(lag) * float(share) * model.variance_shares
        model.own_scores[lag] = _summarised(model, net, bias)
    return model.own_scores[lag]


def factor_scores(model: ScoreModel, lag: int) -> SeriesScores:
    """Return the scores of the lagged first principal component, in the equation of each series."""
    component = model.first_component
    added = next(component.lagged(np.array([lag])))[0]
    # Each series shares the bias of the component's own lag, in proportion to its loading.
    loadings = component.errors[:, 0] @ model.errors / len(added)
    share = pooled_terms(component, [added[None].copy()])[2]
    bias = component.induced_mean(lag) * share * loadings
    added = added.astype(model.errors.dtype, copy=False)
    if not model.regression.is_shared:
        added = np.broadcast_to(added, model.errors.shape)
    return _summarised(model, model.regression.residuals(added), bias)


def _summarised(model: ScoreModel, added: Array, bias: Array) -> SeriesScores:
    """Return the statistics for B = `added`, which has p columns or one for all equations.

    `bias` (p,) holds the null mean of each score.
    """
    errors = model.errors
    inflation = model.inflation.astype(errors.dtype)
    shares = model.variance_shares
    terms = errors * added
    scores = np.ones(len(terms), terms.dtype) @ terms - bias
    squares = terms * terms
    variances = inflation @ squares
    squared_norms = squares @ np.ones(len(shares), terms.dtype) * model.inflation
    rows, weights = horvitz_thompson_sample(squared_norms, SAMPLED_PERIODS)
    sampled = terms[rows] * np.sqrt(model.inflation[rows])[:, None]
    variance, skewness = quadratic_form_moments(sampled, weights, squared_norms)
    if not model.robust:
        by_series = np.broadcast_to(added, errors.shape).T[:, :, None]
        variance = max(variance, rare_event_variance(errors.T[:, :, None], by_series).sum())
    # Skewed terms give a ratio a heavy tail on the side where they underestimate their own
    # variance. So an own lag's variance is at least that of independent observations.
    floor = shares**2 * model.variances.mean() * float(np.vdot(added, added))
    floored = np.maximum(variances, floor) + 1e-100
    return SeriesScores(
        float(scores @ scores - variances.sum()) / np.sqrt(variance + 1e-300),
        skewness,
        scores / np.sqrt(floored),
        np.einsum("tj,tj->j", squares, squares) / floored**2,
    )
