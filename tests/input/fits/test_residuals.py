"""What the residuals of each kind of fit are."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from outcomes import ar, clean, noise, stopped, warning
from statsmodels.tsa.api import ARDL, ARIMA, SARIMAX, UECM, VAR, VARMAX, VECM

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")


def regimes(n, seed):
    return np.cumsum(np.random.default_rng(seed + 100).random(n) < 0.1) % 2


def test_a_correct_markov_regression_passes():
    fit = sm.tsa.MarkovRegression(2.0 * regimes(3000, 2) + noise(3000, seed=2), 2).fit()
    forecasts = fit.model.predict(fit.params, probabilities="predicted")
    assert wn.adaptive_test(fit.model.endog - forecasts).pvalue > 0.05
    assert clean(fit, wn.adaptive_test).pvalue > 0.01


def counts(draw):
    x = 0.3 * ar([0.95], 1000, seed=9)
    return draw(np.random.default_rng(0), np.exp(x - 1)), sm.add_constant(x)


def test_a_correct_poisson_regression_passes():
    fit = sm.Poisson(*counts(lambda rng, mean: rng.poisson(mean))).fit(disp=0)
    assert clean(fit, wn.adaptive_test).pvalue > 0.01


MONTHS = pd.date_range("2000", periods=240, freq="MS")


def test_the_remainder_of_stl_is_not_rejected_in_silence():
    fit = sm.tsa.STL(pd.Series(np.sin(np.arange(240) * np.pi / 6) + noise(240), MONTHS)).fit()
    assert "decomposition smooths" in warning(fit, wn.adaptive_test)


def test_an_explosive_ardl_is_flagged_like_an_explosive_autoregression():
    assert "explosive" in stopped(ARDL(ar([1.04], 240), 1, noise(240, 1, seed=4), 1).fit())


def test_a_uecm_is_tested_like_the_same_ardl():
    """Fails under statsmodels 0.14 only, where a UECM's `resid` is its level less a change."""
    x = noise(240, 1, seed=3).cumsum(axis=0)
    y = ar([0.5], 240) + x[:, 0]
    expected = wn.spatial_sign_test(ARDL(y, 2, x, 2).fit()).test_statistic
    assert wn.spatial_sign_test(UECM(y, 2, x, 2).fit()).test_statistic == pytest.approx(expected)


def lasso_that_drops_the_lag():
    y = ar([0.6], 300)
    return sm.OLS(y[1:], sm.add_constant(y[:-1])).fit_regularized(alpha=[0, 2], refit=True)


BAD_FITS = {
    "SARIMAX lacks a constant": lambda: SARIMAX(ar([0.3], 300) + 10, order=(1, 0, 0)).fit(disp=0),
    "VAR lacks a constant": lambda: VAR(noise(300, 3) + 5).fit(1, trend="n"),
    "applied to other data": lambda: (
        ARIMA(ar([0.8], 300), order=(1, 0, 0)).fit().apply(ar([-0.5], 300, seed=2))
    ),
    "optimiser stuck in large units": lambda: ARIMA(
        ar([0.5], 300).cumsum() * 1e4 + 1e6, order=(1, 1, 0)
    ).fit(),
    "lasso": lasso_that_drops_the_lag,
    "parameters set by hand": lambda: VARMAX(ar([0.8], 300, 2)).smooth(
        [0, 0, -0.5, 0, 0, -0.5, 1, 0, 1]
    ),
    "variance on its boundary": lambda: sm.tsa.UnobservedComponents(
        ar([0.5], 300).cumsum(), "llevel"
    ).fit(disp=0),
}


@pytest.mark.parametrize("test", [wn.spatial_sign_test, wn.adaptive_test, wn.lm_test])
@pytest.mark.parametrize("name", BAD_FITS)
def test_plainly_autocorrelated_residuals_are_rejected(name, test):
    fit = BAD_FITS[name]()
    assert wn.spatial_sign_test(np.asarray(fit.resid)[2:]).pvalue < 0.01
    assert test(fit).pvalue < 0.05


def test_a_correct_regression_on_a_rounded_outcome_passes():
    x = 0.3 * ar([0.95], 1000)
    fit = sm.OLS(np.round(x + 0.6 * noise(1000, seed=1)), sm.add_constant(x)).fit()
    assert wn.spatial_sign_test(fit).pvalue > 0.01


def test_instruments_are_not_ignored():
    from statsmodels.sandbox.regression.gmm import IV2SLS

    z, u = ar([0.9], 300), noise(300, seed=1)
    x = z / 2 + u
    fit = IV2SLS(x + u, sm.add_constant(x), sm.add_constant(z)).fit()
    assert wn.spatial_sign_test(fit).pvalue > 0.01


def test_a_garch_fit_is_tested_on_its_standardised_residuals():
    arch = pytest.importorskip("arch")
    z, e, h = noise(1000), np.zeros(1000), 1.0
    for t in range(1, 1000):
        h = 0.05 + 0.25 * e[t - 1] ** 2 + 0.72 * h
        e[t] = h**0.5 * z[t]
    fit = arch.arch_model(e).fit(disp="off")
    expected = wn.portmanteau_test(fit.std_resid).test_statistic
    assert wn.portmanteau_test(fit).test_statistic == pytest.approx(expected)


def test_inside_fix_params():
    model = SARIMAX(ar([0.5], 300), order=(2, 0, 0), enforce_stationarity=False)
    with model.fix_params({"ar.L2": 0}):
        assert wn.spatial_sign_test(model.fit(disp=0)).pvalue > 0.01


def test_a_vecm_of_rank_zero_is_tested_on_its_differences():
    y = noise(200, 3).cumsum(0)
    ours = clean(VECM(y, coint_rank=0, deterministic="ci").fit())
    assert (ours.nobs, ours.neqs) == (198, 3) and ours.pvalue > 0.01


class Wrapped:
    """Like pmdarima's ARIMA, whose resid is a method."""

    def fit(self):
        return self

    def resid(self):
        return noise(100)


@pytest.mark.parametrize("data", [Wrapped(), [Wrapped(), Wrapped()]], ids=["one", "list"])
def test_resid_may_be_a_method(data):
    assert wn.spatial_sign_test(data).nobs == 100
