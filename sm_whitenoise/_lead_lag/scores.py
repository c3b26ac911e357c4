"""The score test for adding the leaders' lags to the followers' regression on their own past.

As in `_adaptive/score_model.py`, E holds the followers' weighted residuals. The added regressors B
are all the lags of the leaders side by side, which are weighted and whitened in the same way.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._adaptive.randomisation import SampledPeriods, rare_event_variance
from .._adaptive.score_model import ScoreModel
from .._inference import distributions
from .._inference.batch import Batch, SampleCache
from .._inference.call import Call, Finding
from .._regression.dynamics import NO_LAGS
from .._regression.whitening import factor_whitener
from .._util.arrays import SMALL_BATCH, Array, row_inner_products, squared_row_norms
from .._util.messages import Kind, note
from .own_past import lags_of, on_own_past

# The weight in the Cauchy combination of each part that uses a first principal component. More
# gains power if one whole group leads the other, and loses power if single series do.
_COMPONENT_WEIGHT = 0.1
_CORRECTED_LAGS = 20  # With a root of 0.9, the leaders' autocovariances are small beyond this lag.


def _whitened(batch: Batch, sparse: bool) -> ScoreModel:
    """Return the weighted residuals of a sample, with their common factors shrunk.

    Spatial signs understate a factor, so what whitening them has left of it is shrunk too.
    """
    model = ScoreModel.of(batch.signs(), NO_LAGS, sparse, keep_series=True)
    return replace(model, errors=factor_whitener(model.errors)(model.errors))


def _added(model: ScoreModel, leaders: Array, nlags: int) -> Array:
    """Return B (n, H m): the weighted and whitened lags of the leaders, net of the regressors.

    Weights and whitening that were estimated after the netting would depend on the followers, and
    magnify chance correlations with E.
    """
    lags = Batch(np.hstack(list(lags_of(leaders, nlags))), None, model.robust and not model.sparse)
    weighted = _whitened(lags, model.sparse).errors * model.root_weights[:, None]
    return model.regression.residuals(weighted.astype(model.errors.dtype))


def _pvalue(model: ScoreModel, added: Array, flips: Array | None) -> float:
    """Return the p-value of |E'B|^2, after any sign randomisation of E by `flips` (n,).

    |E'B|^2 is the sum of the elementwise product of EE' and BB'. Each of those is centred by its
    own `gram_mean`, so that an error in one mean does not bias the sum, and the diagonal is left
    out. That mean is right for exogenous regressors, whereas lagged followers leave E with other
    autocovariances. Over many persistent leaders the difference adds up, so it is removed too.
    """
    regression, errors = model.regression, model.errors
    if flips is not None:
        errors = regression.residuals(errors * (flips * np.sqrt(model.inflation))[:, None])
        model = replace(model, errors=errors)
    means = [(x, *regression.gram_mean(x)) for x in (errors, added)]
    left = [np.hstack([x, -b, -w]) for x, b, w in means]
    right = [np.hstack([x, w, b]) for x, b, w in means]
    if left[0].shape[1] * left[1].shape[1] > len(errors) ** 2:
        total = np.vdot(left[0] @ right[0].T, left[1] @ right[1].T)
    else:
        total = np.vdot(left[0].T @ left[1], right[0].T @ right[1])
    total -= np.vdot(*map(row_inner_products, left, right))
    n = int(np.count_nonzero(model.root_weights))
    retained = regression.retained_variance.sum() / n  # Netting shrinks both factors of BB' by it.
    for lag in range(1, min(_CORRECTED_LAGS, n // 4) + 1):
        bands = [np.vdot(x[lag:], y[:-lag]) for x, y in zip(left, right, strict=True)]
        total -= 2 * np.prod(bands) / ((n - lag) * retained**2)
    periods = SampledPeriods(model, np.array([1]))
    sampled = added[None, periods.rows], squared_row_norms(added[None])
    variance, skewness = np.array(periods.moments(regression, *sampled, np.ones((1, 1))))[:, 0]
    if model.sparse:
        variance = max(variance, rare_event_variance(errors, added[None])[0])
    return float(distributions.pearson3_tail(total / np.sqrt(variance + 1e-300), skewness))


def strongest_pair(added: Array, errors: Array, names: Sequence[Any]) -> dict[str, Any]:
    """Return the `pair` and the `peak_lag` of the largest self-normalised score.

    `added` (n, H m) and `errors` (n, q) are net of the regressors. `names` holds the labels of the
    leaders and those of the followers.
    """
    ratios = np.abs(added.T @ errors) / np.sqrt(added.T**2 @ errors**2 + 1e-20)
    column, follower = divmod(int(ratios.argmax()), len(names[1]))
    lag, leader = divmod(column, len(names[0]))
    return {"peak_lag": lag + 1, "pair": (names[0][leader], names[1][follower])}


def score_finding(call: Call, leads: Array, order: int, resampled: bool) -> Finding:
    """Return the finding of the score test. `leads` (p,) marks the leaders, and the rest follow.

    The followers are regressed on `order` lags of their own if that exceeds the number tested.
    """
    nlags, sparse = call.nlags, call.shared.has_concentrated_series
    completed = Batch(call.sample.values, None).completed(robust=False).signs().values
    followers = call.sample.select_series(~leads)
    followers = on_own_past(followers, completed[:, ~leads], max(nlags, order), order)
    cache = SampleCache(followers, nlags, call.resampler.seed)
    remarks = followers.remarks + call.resampling_note if resampled else followers.remarks
    if reason := cache.predictable_median_reason:
        remarks += note(f"{reason} So the test uses least squares.", Kind.LEAST_SQUARES)
    model = _whitened(cache.whole.completed(robust=not reason), sparse)
    every = common = _added(model, completed[:, leads], nlags)
    tests = {"all pairs": (model, every)}
    if leads.sum() > 1:
        leaders = _whitened(Batch(completed[:, leads], None, model.robust and not sparse), sparse)
        common = _added(model, leaders.first_component.errors, nlags)
        tests["leaders' component"] = model, common
    if len(followers.names) > 1:
        tests["both components"] = model.first_component, common
    weights = np.append(1 - 2 * _COMPONENT_WEIGHT, [_COMPONENT_WEIGHT] * (len(tests) - 1))

    def scores(draws: Array) -> Array:
        pvalues = np.array([[_pvalue(*test, flips) for flips in draws] for test in tests.values()])
        return distributions.normal_scores(distributions.cauchy_rule(pvalues, weights))

    parts = {name: _pvalue(*test, None) for name, test in tests.items()}
    pvalue = float(distributions.cauchy_rule(np.array(list(parts.values())), weights))
    verdict = distributions.normal_score(pvalue, call.signif)
    if resampled:
        draws = call.resampler.flips(scores, len(completed), SMALL_BATCH)
        verdict = distributions.empirical(verdict.statistic, draws, call.signif)
    names = [call.sample.select_series(leads).names, followers.names]
    pair = strongest_pair(every, model.errors, names)
    return Finding(verdict, remarks, parts if len(parts) > 1 else None, **pair)
