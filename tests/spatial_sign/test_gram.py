"""Quick routes against the plain matrix algebra that they stand for."""

import itertools
import tracemalloc

import numpy as np
import pytest
from pytest import approx
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise._regression.design import Design, JointDesign, SeparateDesign
from sm_whitenoise._regression.robust import signs_of
from sm_whitenoise._spatial_sign import estimation
from sm_whitenoise._spatial_sign import estimation as shares_module
from sm_whitenoise._spatial_sign import gram as gram_module
from sm_whitenoise._spatial_sign.corrected import randomisation_covariance
from sm_whitenoise._spatial_sign.estimation import corrected_gram, variance_shares
from sm_whitenoise._spatial_sign.gram import Gram
from sm_whitenoise._util import limits
from sm_whitenoise.simulate import noise, varma


def random_gram(n, p):
    x = noise(n, p + 2, rng=n)
    return Gram(x[:, :p], x[:, p:])


def lag_sums(g, nlags, power=1):
    return [np.sum(np.triu(g[h:, h:] * g[:-h, :-h]) ** power) for h in range(1, nlags + 1)]


@pytest.mark.parametrize("n, p, nlags", [(20, 30, 15), (129, 3, 4), (300, 5, 70), (1100, 4, 3)])
def test_blocks_and_products_give_the_same_sums(n, p, nlags):
    gram = random_gram(n, p)
    g = gram.dense
    assert gram.sums_by_blocks(nlags)[0] == approx(lag_sums(g, nlags))
    assert gram.sums_by_blocks(nlags)[1] == approx(lag_sums(g, nlags, 2))
    assert gram.sums_by_products(nlags) == approx(lag_sums(g, nlags))
    assert gram.traces == approx((np.trace(g @ g), np.trace(g @ g @ g)))
    flips = np.sign(noise(2, n, rng=0))
    expected = [lag_sums(g * np.outer(each, each), nlags) for each in flips]
    assert gram.randomised_sums(nlags, flips) == approx(np.array(expected))
    weights, matrix = np.arange(1.0, nlags + 1), noise(n, 2, rng=1)
    assert gram.shifted_times(weights, matrix) == approx(gram.shifted(weights) @ matrix)


def test_flip_covariance_equals_enumeration():
    gram = random_gram(11, 2)
    sums = gram.randomised_sums(4, np.array(list(itertools.product([-1.0, 1.0], repeat=11))))
    assert randomisation_covariance(gram, gram.lag_sums(4)[1]) == approx(
        np.cov(sums.T, bias=True), abs=1e-8
    )


@pytest.mark.parametrize("law", ["t", "garch", "common-volatility", "factor"])
@pytest.mark.parametrize("gaps", [False, True])
def test_sampled_variance_is_within_two_percent(law, gaps, monkeypatch):
    x = noise(5000, 6, law, rng=2)
    if gaps:
        x[:3000, :2] = np.nan
        x[np.arange(5000) % 7 > 4] = np.nan
    sampled = wn.spatial_sign_test(x).test_statistic
    monkeypatch.setattr(limits, "MAX_NOBS_EXACT_VARIANCE", 10**9)
    full = wn.spatial_sign_test(x).test_statistic
    assert sampled != full
    assert sampled == approx(full, rel=0.02)


@pytest.mark.parametrize("layout", [Design, SeparateDesign, JointDesign])
def test_variance_share_equals_dense_algebra(layout):
    n, p = 30, 3
    regressors = noise(n, 2, rng=4) if layout is Design else noise(n, 2 * p, rng=4).reshape(n, p, 2)
    signs = signs_of(noise(n, p, "t", correlation=0.5, rng=5), layout(regressors))
    gram, weights = corrected_gram(signs), np.array([1.0, 0.5])
    k = gram.shifted(weights)
    makers = [
        np.eye(len(q)) - b @ q.T
        for q, b in zip(signs.regression.basis, signs.regression.influence, strict=True)
    ]
    off = 1 - np.eye(n)
    if layout is JointDesign:
        k, off = np.kron(k, np.eye(p)), np.kron(off, np.ones((p, p)))
    left = np.mean([np.sum((m.T @ k @ m * off) ** 2) for m in makers])
    assert variance_shares(signs, gram, np.tile(weights, (3, 1))) == approx(left / np.sum(k**2))


def test_gram_correction_equals_dense_algebra():
    signs = signs_of(noise(30, 5, "t", rng=6), Design(noise(30, 4, rng=7)))
    maker = np.eye(30) - signs.regression.influence[0] @ signs.regression.basis[0].T
    variances = (signs.values**2).sum(axis=1) / np.diag(maker @ maker.T)
    expected = signs.values @ signs.values.T - (maker * variances) @ maker.T
    assert corrected_gram(signs).dense == approx(expected * (1 - np.eye(30)), abs=1e-7)


@pytest.mark.parametrize("shape", [(40_000, 10), (60, 6000)])
@pytest.mark.parametrize("standardize", ["scale", "whiten"])
def test_no_square_matrix_of_the_long_side(shape, standardize):
    x = noise(*shape, "t", rng=10)
    tracemalloc.start()
    wn.spatial_sign_test(x, standardize=standardize)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * x.nbytes


@pytest.mark.parametrize("law", ["t", "separate t", "garch", "common-volatility", "burst"])
@pytest.mark.parametrize("nlags", [1, 10])
def test_sampled_variance_of_the_moment_sum(law, nlags, monkeypatch):
    x = noise(4000, 5, law if law in ("t", "garch", "common-volatility") else "normal", rng=3)
    if law == "separate t":
        x = np.random.default_rng(3).standard_t(2.5, x.shape)
    x[700:720] *= 30 if law == "burst" else 1
    sampled = wn.sum_test(x, nlags).test_statistic
    monkeypatch.setattr(limits, "MAX_NOBS_EXACT_VARIANCE", 10**9)
    full = wn.sum_test(x, nlags).test_statistic
    assert sampled != full
    assert sampled == approx(full, rel=0.02)


@pytest.mark.parametrize("layout", ["shared", "joint"])
def test_long_regressions_take_a_route_with_the_same_answer(layout, monkeypatch):
    regressors = np.cumsum(noise(1200, 6, rng=1), axis=0)
    design = Design(regressors) if layout == "shared" else JointDesign(regressors.reshape(-1, 3, 2))
    signs, weights = signs_of(noise(1200, 3, correlation=0.5, rng=0), design), np.ones((1, 5))
    variance_shares = shares_module._exact_shares
    lost = 1 - variance_shares(signs.regression, corrected_gram(signs), weights)
    monkeypatch.setattr(gram_module, "DENSE_ROWS", 2000)
    assert lost == approx(
        1 - variance_shares(signs.regression, corrected_gram(signs), weights), rel=0.05
    )


def test_joint_gram_correction_equals_dense_algebra():
    n, p = 20, 3
    design = JointDesign(noise(n, 2 * p, rng=4).reshape(n, p, 2))
    signs = signs_of(noise(n, p, correlation=0.7, rng=5), design)
    u, maker = (
        signs.values,
        np.eye(n * p) - signs.regression.influence[0] @ signs.regression.basis[0].T,
    )
    retained = np.diag(maker @ maker.T).reshape(n, p)
    series = u.T @ u / np.sqrt(np.outer(*[retained.sum(axis=0)] * 2))
    rows = (u**2).sum(axis=1) / (retained @ np.diag(series))
    mean = (maker @ np.kron(np.diag(rows), series) @ maker.T).reshape(n, p, n, p)
    expected = (u @ u.T - np.einsum("siti->st", mean)) * (1 - np.eye(n))
    assert corrected_gram(signs).dense == approx(expected, abs=1e-6)


@pytest.mark.parametrize("n, p, order, law", [(200, 3, 2, "t"), (720, 7, 13, "normal")])
def test_variance_shares_from_the_lagged_signs(n, p, order, law, monkeypatch):
    fit = VAR(varma(n, 0.9 * np.eye(p), law=law, rng=0)).fit(order)
    found = []

    def exact(signs, gram, weights):
        return estimation._exact_shares(signs.regression, gram, weights)

    for function in (variance_shares, exact):
        monkeypatch.setattr(
            "sm_whitenoise._spatial_sign.corrected.variance_shares",
            lambda *x, function=function: found.append(function(*x)) or found[-1],
        )
        wn.spatial_sign_test(fit, "auto")
    assert found[0] == approx(found[1], rel=0.09)


@pytest.mark.parametrize("nlags", [3, 40])
def test_the_shifted_gram_matrix(nlags):
    gram, weights = Gram(noise(75, 3, rng=0)), 1 / np.arange(1, nlags + 1)
    moves = [np.eye(75, k=-h) for h in range(1, nlags + 1)]
    expected = sum(w * move @ gram.dense @ move.T for w, move in zip(weights, moves, strict=True))
    assert gram.shifted(weights) == approx(expected)
