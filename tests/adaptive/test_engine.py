"""The score statistics against dense algebra, in each layout of the regressors."""

from itertools import permutations

import numpy as np
import pytest
import statsmodels.api as sm
from outcomes import ar
from pytest import approx
from scipy import linalg, stats
from statsmodels.tsa.api import VAR

from sm_whitenoise._adaptive import randomisation
from sm_whitenoise._adaptive.omitted_lags import OmittedLags
from sm_whitenoise._adaptive.score_model import ScoreModel
from sm_whitenoise._adaptive.scores import pooled_mean, sum_of_squares
from sm_whitenoise._inference import lags
from sm_whitenoise._input import as_sample
from sm_whitenoise._regression.design import Design, JointDesign, SeparateDesign
from sm_whitenoise._regression.dynamics import NO_LAGS, HeldLags
from sm_whitenoise._regression.robust import T_DEGREES_OF_FREEDOM, signs_of, t_weights
from sm_whitenoise.simulate import noise, varma


def model_of(data):
    sample = as_sample(data)
    held = sample.design.lags if sample.design else NO_LAGS
    return ScoreModel.of(signs_of(sample.values, sample.design), held, False, False)


def three_lags(held, own=False):
    return OmittedLags.of(lags.TestedLags(3), held, own)


@pytest.mark.parametrize("order", [0, 2])
def test_score_sums_equal_dense_algebra(order):
    model = model_of(VAR(varma(60, 0.5 * np.eye(3), law="t", rng=0)).fit(order))
    e, q = model.errors, model.regression.basis[0]
    n, steps = len(e), np.arange(1, 4)
    maker, off = np.eye(n) - q @ q.T, 1 - np.eye(n)
    d2 = np.diag(maker)

    def net_gram(rows):
        return rows @ rows.T - maker @ np.diag((rows**2).sum(axis=1) / d2) @ maker

    b = model.backward_past if order else model.residual_past
    shifts = [np.eye(n, k=bool(order) - h) for h in steps]
    added = [maker @ (model.root_weights[:, None] * (shift @ b)) for shift in shifts]
    k = sum(each @ each.T / h for each, h in zip(added, steps, strict=True))
    m = net_gram(e) * sum(net_gram(each) / h for each, h in zip(added, steps, strict=True))
    m *= off / np.sqrt(np.outer(d2, d2))
    variance = 2 * np.sum(m * m)
    first = (e**2).sum(axis=1) / d2
    unmixed = first + (first - maker**2 @ first / d2) * np.minimum(1 / d2, 2)
    mean = np.maximum(unmixed, 0) @ np.diag(k)
    scores = sum_of_squares(model, three_lags(model.held))
    assert scores.z[-1] == approx((np.sum(e @ e.T * k) - mean) / variance**0.5)
    assert scores.skewness[-1] == approx(8 * np.trace(m @ m @ m) / variance**1.5)
    own_lags = pooled_mean(model, three_lags(model.held, own=True)).z
    for i, h in enumerate(steps):
        w, own = model.root_weights**2, np.sum(e * b, axis=1) / model.root_weights / d2
        bias = 0 if order else -np.sum(w[h:] * w[:-h] * own[:-h]) / w.sum()
        terms = np.sum(e * added[i], axis=1) - bias / n
        assert own_lags[i] == approx(terms.sum() / np.sqrt(terms**2 @ (1 / d2)), rel=1e-3)


N, P = 24, 3
REGRESSORS = noise(N, 2 * P, rng=0).cumsum(axis=0).reshape(N, P, 2)
DESIGNS = [Design(REGRESSORS[:, 0]), SeparateDesign(REGRESSORS), JointDesign(REGRESSORS)]


def dense_maker(design, weights):
    """N = I - AX (X'AX)^-1 X' for all N P values, ordered by period and then by series."""
    constants = np.tile(np.eye(P), (N, 1))
    x = np.hstack([constants, design.derivatives(P).reshape(N * P, -1)])
    weighted = x * np.repeat(weights, P)[:, None]
    return np.eye(N * P) - weighted @ np.linalg.solve(x.T @ weighted, x.T)


@pytest.mark.parametrize("design", DESIGNS, ids=lambda x: type(x).__name__)
def test_every_layout_has_the_algebra_of_one_large_regression(design):
    weights, values = np.exp(noise(N, 1, rng=1)[:, 0]), noise(N, P, rng=2)
    regression = design.regression(np.ones((N, P), bool), np.ones(P)).weighted(weights)
    maker = dense_maker(design, weights)
    covariance = maker @ maker.T
    assert regression.residuals(values).ravel() == approx(maker.T @ values.ravel())
    retained = np.broadcast_to(regression.retained_variance, (N, P))
    assert retained.ravel() == approx(np.diag(covariance))
    induced = np.broadcast_to(regression.induced_autocovariance(2), (N - 2, P))
    assert induced.ravel() == approx(np.diag(covariance, -2 * P))
    root = np.sqrt(weights)[:, None]
    rescaled = regression.rescaled(root[:, 0]).residuals(root * values)
    assert rescaled == approx(root * regression.residuals(values))


@pytest.mark.parametrize("design", DESIGNS, ids=lambda x: type(x).__name__)
def test_the_mean_of_the_squared_scores_is_their_mean_over_many_errors(design):
    regression = design.regression(np.ones((N, P), bool), np.ones(P))
    added = REGRESSORS[None, :, :, 0] + noise(N, P, rng=1)
    net_squares = (regression.residuals(added) ** 2).sum(axis=2)
    found, literal = [], []
    for seed in range(1500):
        e = regression.residuals(noise(N, P, rng=seed))
        found.append(regression.mean_of_squared_scores(e, added, net_squares)[0])
        literal.append(np.sum((e.T @ added[0]) ** 2))
    assert np.mean(found) == approx(np.mean(literal), rel=0.05)


def test_separate_regressions_are_whitened_after_generalised_least_squares():
    whitening = linalg.sqrtm(np.linalg.inv(0.5 * np.eye(P) + 0.5) / 2)
    values = noise(N, P, correlation=0.5, rng=3)
    x = np.hstack([np.tile(np.eye(P), (N, 1)), DESIGNS[1].derivatives(P).reshape(N * P, -1)])
    gls = sm.GLS(values.ravel(), x, np.kron(np.eye(N), 0.5 * np.eye(P) + 0.5)).fit()
    regression = DESIGNS[1].regression(np.ones((N, P), bool), np.ones(P))
    expected = regression.residuals(gls.resid.reshape(N, P) @ whitening)
    found, _ = regression.whitened(regression.residuals(values), lambda rows: rows @ whitening)
    assert found == approx(expected / np.linalg.norm(expected, axis=0), abs=0.002)


@pytest.mark.parametrize(
    "shares, own, expected, ranks",
    [
        ([[1, 1], [1, 1]], False, [3, 4, 5], [1, 2, 3]),  # a VAR(2)
        ([[0.25], [1]], False, [1, 2, 3, 4], [1, 1.75, 2.75, 3.75]),  # four AutoReg(1)
        ([[0.25], [1]], True, [2, 3, 4], [1, 2, 3]),
        ([[1, 0, 1], [1, 0, 1]], True, [2, 4, 5], [1, 2, 3]),  # an AutoReg with the lags 1 and 3
    ],
)
def test_the_omitted_lags_and_their_ranks(shares, own, expected, ranks):
    omitted = three_lags(HeldLags(np.array(shares, float)), own)
    assert (omitted.lags.tolist(), omitted.ranks.tolist()) == (expected, ranks)


def test_backward_residuals_give_the_partial_autocorrelation():
    y = ar([0.5, 0.0, 0.2], 4000)
    model = model_of(VAR(np.column_stack([y, ar([0.3], 4000, seed=1)])).fit(2))
    correlation = np.corrcoef(model.errors[:, 0], model.backward_past[:, 0])[0, 1]
    assert correlation == approx(sm.tsa.pacf(y, 3)[3], abs=0.01)


def test_the_past_is_capped_at_twice_its_median_norm():
    lengths = np.linalg.norm(model_of(noise(300, 3, "t", rng=0)).residual_past, axis=1)
    assert lengths.max() == approx(2 * np.median(lengths), rel=0.01)


@pytest.mark.parametrize("df", [3, 7, 1e6])
def test_weights_are_those_of_the_likeliest_t_law(df):
    squares = (noise(1500, 6, "t", df=df, rng=0) ** 2).sum(axis=1)
    scales = np.median(squares) / stats.f.median(6, T_DEGREES_OF_FREEDOM)
    best = (
        stats.f.logpdf(squares[:, None], 6, T_DEGREES_OF_FREEDOM, scale=scales).sum(axis=0).argmax()
    )
    slope, intercept = np.polyfit(squares, 1 / t_weights(squares, squares > 0, 6), 1)
    assert intercept / slope == approx(T_DEGREES_OF_FREEDOM[best] * scales[best] / 6, rel=0.01)
    assert 1 / T_DEGREES_OF_FREEDOM[best] == approx(1 / df, abs=1 / 15)  # one step of the grid


@pytest.mark.parametrize("law", ["t", "garch", "common-volatility"])
@pytest.mark.parametrize("p", [1, 6])
def test_a_sample_of_periods_gives_the_variance(law, p, monkeypatch):
    model = model_of(noise(1200, p, law, rng=1))
    sampled = sum_of_squares(model, three_lags(NO_LAGS))
    monkeypatch.setattr(randomisation, "SAMPLED_PERIODS", 1200)
    full = sum_of_squares(model, three_lags(NO_LAGS))
    assert sampled.z == approx(full.z, rel=0.03)
    assert sampled.skewness[-1] == approx(full.skewness[-1], rel=0.2)


def test_the_floor_for_rare_events_equals_a_literal_loop():
    def literal(e, b):
        squares = [(e[:, i] * b[:, j]) ** 2 for i in range(2) for j in range(2)]
        return sum(2 * m[s] * m[t] for m in squares for s, t in permutations(range(5), 2))

    e, b = noise(5, 2, "t", rng=0), noise(5, 2, "t", rng=1)
    shuffled = np.array([b[list(order)] for order in permutations(range(5))])
    variances = np.array([literal(e, each) for each in shuffled])
    found = randomisation.rare_event_variance(e, shuffled)
    assert found == approx(np.maximum(variances, variances.mean()) / 2)
