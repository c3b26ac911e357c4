"""The scores and gains of omitted regressors, against literal regressions."""

import numpy as np
import statsmodels.api as sm
from outcomes import ar, noise
from pytest import approx
from statsmodels.regression.linear_model import yule_walker

from sm_whitenoise._regression.autocorrelation import AutocorrelationCache
from sm_whitenoise._regression.basis import orthonormal_basis
from sm_whitenoise._regression.whitening import Whitening
from sm_whitenoise._stability import scores
from sm_whitenoise._stability.block_bootstrap import FixedDesignBootstrap
from sm_whitenoise._stability.projection import Projection

N = 50
ROWS, X, STARTS = np.arange(N), noise(N, 2, seed=1), np.array([10, 30])
STEPS = ROWS[:, None] >= STARTS


def projection(values, root):
    return Projection.of(values, sm.add_constant(X), root, Whitening.of(values, root))


def explained(model, block):
    both = np.column_stack([model.basis, block * model.root[:, None]])
    return N - sm.OLS(model.errors[:, 0], both).fit().ssr


def test_scores_are_what_a_regressor_explains():
    model = projection(noise(N, 1), np.exp(0.3 * noise(N, seed=2)))
    root, basis, errors = model.root[:, None], model.basis, model.errors
    of_steps = [explained(model, STEPS[:, [j]]) for j in range(2)]
    assert scores.scores_by_date(model.root, basis, errors)[STARTS, 0] == approx(of_steps)
    assert scores.slope_scores(X * root, basis, errors, STARTS)[:, 1, 0] == approx(
        [explained(model, STEPS[:, [j]] * X[:, 1:]) for j in range(2)]
    )
    block = np.column_stack([STEPS, X[:, 0]])
    moments = model.moments(block)
    assert moments.new() == [0, 1]
    assert np.sum(moments.loadings(range(3))[:, 0] ** 2) == approx(explained(model, STEPS))
    found = scores.block_scores(orthonormal_basis(block * root), basis, errors)
    assert found[0] == approx(explained(model, STEPS))


def test_a_dated_term_may_leave_any_trace():
    model, response = projection(noise(N, 1), np.ones(N)), 0.7**ROWS
    trace = np.append(np.zeros(20), response[:30])[:, None]
    found = scores.scores_by_date(model.root, model.basis, model.errors, response)
    assert found[20, 0] == approx(explained(model, trace))


def test_the_gain_is_the_fall_in_bic():
    y = noise(N, 3) + STEPS @ [[2, 0, 1], [0, 2, -1]]
    old, new = (sm.OLS(y, sm.add_constant(x)).fit().resid for x in (X, np.hstack([X, STEPS])))
    model = projection(old, np.ones(N))
    in_all = N * np.log(np.linalg.det(old.T @ old) / np.linalg.det(new.T @ new)) - 6 * np.log(N)
    gain = model.gain(model.moments(STEPS).loadings(range(2)))
    assert gain == approx(in_all, abs=1.5)  # the whitening has a small ridge


def test_flipped_stretches_give_the_scores_of_the_flipped_rows():
    model = projection(noise(N, 2), np.exp(0.3 * noise(N, seed=2)))
    edges, flips = np.arange(0, N + 1, 5), np.sign(noise(1, 10, seed=3))
    block, root = (ROWS[:, None] % 3 == [1, 2]), model.root[:, None]
    inflation = np.exp(0.2 * noise(N, 1, seed=4))
    terms = scores.OmittedTerms(model.root, STARTS, STARTS, [orthonormal_basis(block * root)])
    bootstrap = FixedDesignBootstrap(terms, X, model.basis, model.errors * inflation, edges)
    found = bootstrap.scores(flips)
    flipped = model.errors * inflation * np.repeat(flips, 5)[:, None]
    errors = scores.standardise(flipped, model.basis, N)
    assert found.steps[0] == approx(scores.scores_by_date(model.root, model.basis, errors)[STARTS])
    assert found.slopes[0] == approx(scores.slope_scores(X * root, model.basis, errors, STARTS))
    wanted = scores.block_scores(orthonormal_basis(block * root), model.basis, errors)
    assert found.blocks[0][0] == approx(wanted, rel=1e-4)


def test_own_lags_explain_what_yule_and_walker_say():
    y = ar([0.5, 0.2], 200, 1)
    y -= y.mean()
    sigma = yule_walker(y[:, 0], 2, "mle")[1]
    assert AutocorrelationCache(y).r_squared((1, 2))[0] == approx(1 - sigma**2 / y.var())
