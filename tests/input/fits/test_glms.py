"""A GLM is tested as the weighted regression of its last iteration."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from fits import _glm, glm_table
from hypothesis import given, settings
from hypothesis import strategies as st
from outcomes import ar, clean, noise, refusal, run, warning
from statsmodels.stats.diagnostic import acorr_ljungbox

import sm_whitenoise as wn
from sm_whitenoise._input import as_sample

pytestmark = pytest.mark.filterwarnings("ignore")
N = 200
RNG = np.random.default_rng(0)
X = sm.add_constant(0.4 * ar([0.9], N))
SIZE = RNG.integers(1, 6, N)
COUNTS = RNG.poisson(SIZE * np.exp(X[:, 1] / 2) * RNG.gamma(3, 1 / 3, N))
SUCCESSES = RNG.binomial(SIZE, 1 / (1 + np.exp(-X[:, 1])))
BINARY = 1.0 * (X[:, 1] + noise(N, seed=1) > 0)
BINOMIAL = sm.families.Binomial
POISSON = sm.families.Poisson


def score(fit):
    return wn.adaptive_test(fit).test_statistic


@pytest.mark.parametrize(
    "model",
    [
        sm.GLM(COUNTS, X, POISSON(), exposure=SIZE, offset=noise(N) / 9),
        sm.GLM(COUNTS / SIZE, X, POISSON(), var_weights=SIZE),
        sm.GLM(np.c_[SUCCESSES, SIZE - SUCCESSES], X, BINOMIAL(sm.families.links.CLogLog())),
        sm.GLM(COUNTS + 0.5, X, sm.families.Gamma(sm.families.links.Log())),
    ],
)
def test_the_residuals_and_the_information_are_those_of_statsmodels(model):
    fit = model.fit(tol=1e-12)
    sample = as_sample(fit)
    assert sample.values[:, 0] == pytest.approx(fit.resid_pearson)
    regressors = sample.design.regressors
    assert np.linalg.inv(regressors.T @ regressors) == pytest.approx(fit.normalized_cov_params)
    expected = acorr_ljungbox(fit.resid_pearson, [5]).lb_stat.item()
    assert wn.portmanteau_test(fit, 5, kind="ljung-box").test_statistic == pytest.approx(expected)
    assert wn.diagnose(fit).summary()


def test_each_discrete_model_is_its_glm():
    negative_binomial = sm.NegativeBinomial(COUNTS, X, exposure=SIZE).fit(disp=0)
    family = sm.families.NegativeBinomial(alpha=negative_binomial.params[-1])
    offset = noise(N, seed=2) / 3
    for fit, glm in [
        (sm.Logit(BINARY, X, offset).fit(disp=0), sm.GLM(BINARY, X, BINOMIAL(), offset)),
        (sm.Probit(BINARY, X).fit(disp=0), sm.GLM(BINARY, X, BINOMIAL(sm.families.links.Probit()))),
        (sm.Poisson(COUNTS, X, np.log(SIZE)).fit(disp=0), sm.GLM(COUNTS, X, POISSON(), None, SIZE)),
        (negative_binomial, sm.GLM(COUNTS, X, family, exposure=SIZE)),
        (sm.OLS(noise(N, seed=3), X).fit(), sm.GLM(noise(N, seed=3), X)),
    ]:
        assert clean(fit, wn.adaptive_test).test_statistic == pytest.approx(score(glm.fit()), 1e-2)


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.floats(1e-3, 1e3), st.floats(-9, 9), st.integers(1, N - 2))
def test_units_coding_and_order_do_not_matter(unit, origin, missing):
    table = pd.DataFrame({"y": BINARY, "x": X[:, 1]}, pd.date_range("2000", periods=N))
    table.iloc[missing, 1] = np.nan
    other = table.assign(y=1 - table.y, x=unit * (table.x + origin))[::-1]
    first, second = (smf.glm("y ~ x", each, family=BINOMIAL()).fit() for each in (table, other))
    assert score(second) == pytest.approx(score(first), abs=1e-3)


@pytest.mark.parametrize("form", ["list", "pooled panel", "panel with entity effects"])
def test_many_glms_with_a_function_of_the_lagged_outcome(form):
    right = _glm("overdispersed Poisson", 80, 6, form, True, 0.0, np.random.default_rng(0))
    wrong = _glm("Poisson", 80, 6, form, False, 1.0, np.random.default_rng(0))
    assert as_sample(right).lagged_regressors == 6
    assert clean(right, wn.adaptive_test).pvalue > 0.01
    assert wn.adaptive_test(wrong).pvalue < 0.01


def test_rare_events():
    x = 0.4 * ar([0.9], 400, 12)
    events = np.random.default_rng(0).random(x.shape) < 1 / (1 + np.exp(3.5 - x))
    fits = [sm.Logit(y, sm.add_constant(z)).fit(disp=0) for y, z in zip(events.T, x.T, strict=True)]
    assert sum(wn.adaptive_test(fit).pvalue < 0.05 for fit in fits) <= 1


def test_perfect_prediction():
    closed = np.arange(N) % 7 == 0
    fit = sm.GLM(COUNTS * ~closed, np.c_[X, closed], POISSON(), exposure=SIZE).fit()
    assert clean(fit, wn.adaptive_test).pvalue > 0.01
    assert "exactly" in refusal(sm.Logit(X[:, 1] > 0, X).fit(method="bfgs", disp=0))


def test_estimates_that_do_not_solve_the_model_warn():
    model = sm.GLM(COUNTS, X, POISSON(), exposure=SIZE)
    assert "penalty" in warning(model.fit_regularized(alpha=[0, 5.0]), wn.adaptive_test)
    assert "no constant" in warning(sm.Poisson(COUNTS, X[:, 1]).fit(disp=0), wn.adaptive_test)
    model = sm.NegativeBinomial(COUNTS, X)
    assert "maxiter" in warning(model.fit(maxiter=2, disp=0), wn.adaptive_test)
    assert clean(model.fit(maxiter=200, disp=0), wn.adaptive_test)


@pytest.mark.parametrize("kind", ["resid_pearson", "resid_response", "resid_dev"])
def test_bare_binary_residuals_warn_until_the_fit_is_passed(kind):
    table = glm_table("probit", 200, 1, False, 0.0, np.random.default_rng(0)).droplevel("firm")
    fit = smf.probit("y ~ x + season", table).fit(disp=0)
    assert "binary model" in warning(getattr(fit, kind), wn.adaptive_test)
    assert clean(fit, wn.adaptive_test).pvalue > 0.01


def test_other_data_are_not_taken_for_binary_residuals():
    skewed = np.exp(ar([0.9], N) / 3)
    for values in (noise(N), ar([0.9], N) / 9, BINARY - BINARY.mean(), skewed - skewed.mean()):
        assert "binary" not in run(values)[2]


@pytest.mark.parametrize(
    "cause, omitted",
    [("season", np.sin(np.arange(N) * np.pi / 6)), ("break", 1.0 * (np.arange(N) >= 120))],
)
def test_the_remedy_of_explain_works_in_a_glm(cause, omitted):
    months = pd.date_range("2000", periods=N, freq="MS")
    y = pd.Series(np.random.default_rng(0).poisson(SIZE * np.exp(X[:, 1] / 2 + omitted)), months)
    found = wn.explain(sm.Poisson(y, X, exposure=SIZE).fit(disp=0))
    assert (found.cause, found.code) == (cause, "")
    better = sm.Poisson(y, np.c_[X, found.regressors], exposure=SIZE).fit(disp=0)
    assert wn.explain(better).cause is None


def test_the_classical_tests_of_a_count_model_use_its_own_resid():
    fit = sm.Poisson(COUNTS, X).fit(disp=0)
    assert wn.portmanteau_test(fit).pvalue == pytest.approx(wn.portmanteau_test(fit.resid).pvalue)
    as_glm = sm.GLM(COUNTS, X, sm.families.Poisson()).fit()
    assert wn.adaptive_test(fit).pvalue == pytest.approx(wn.adaptive_test(as_glm).pvalue, abs=1e-4)
