"""Wrong estimates are not repaired, right ones are left alone, and other packages' fits."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from outcomes import ar, noise, run, said, stopped
from pytest import approx
from statsmodels.tsa.api import ARIMA, SARIMAX, VAR, VECM, AutoReg, STLForecast

import sm_whitenoise as wn
from sm_whitenoise.simulate import pvalues

pytestmark = pytest.mark.filterwarnings("ignore")


def lagged(y):
    return sm.OLS(y[1:], sm.add_constant(y[:-1]))


WRONG = {
    "AutoReg applied": lambda: AutoReg(ar([0.8], 300), 1).fit().apply(ar([0.1], 300, seed=1)),
    "appended": lambda: (
        ARIMA(ar([0.8], 150), order=(1, 0, 0)).fit().append(ar([-0.3], 300, seed=1))
    ),
    "extended": lambda: ARIMA(ar([0.8], 150), order=(1, 0, 0)).fit().extend(ar([0.1], 300, seed=1)),
    "stopped early": lambda: SARIMAX(ar([0.7], 300), order=(1, 0, 0)).fit(
        [-0.5, 1], maxiter=0, method="nm", disp=0
    ),
    "far from 0": lambda: SARIMAX(ar([0.3], 300) + 300, order=(1, 0, 0)).fit(disp=0),
    "ridge": lambda: lagged(ar([0.7], 300)).fit_regularized(alpha=3, L1_wt=0),
    "AutoReg lacks a constant": lambda: AutoReg(ar([0.2], 300) + 8, 1, trend="n").fit(),
    "OLS lacks a constant": lambda: sm.OLS(noise(300, seed=1) + 9, ar([0.9], 300) + 9).fit(),
    "VECM lacks a drift": lambda: VECM((noise(400, 2) + 4).cumsum(0), coint_rank=0).fit(),
    "one of a list": lambda: [
        lagged(ar([0.7], 300)).fit_regularized(alpha=[0, 3], refit=True),
        lagged(ar([0.7], 300, seed=1)).fit(),
    ],
}


@pytest.mark.parametrize("name", WRONG)
def test_wrong_estimates_are_rejected_and_named(name):
    result, _, warned = run(WRONG[name](), wn.adaptive_test)
    assert result.pvalue < 0.001
    assert "constant" in warned


RIGHT = {
    "VAR needs no constant": lambda rng: VAR(ar([0.5], 150, 3, seed=rng)).fit(1, trend="n"),
    "few rows applied to many": lambda rng: (
        AutoReg(ar([0.5], 60, seed=rng), 1).fit().apply(ar([0.5], 600, seed=rng))
    ),
    "the same in state space": lambda rng: (
        SARIMAX(ar([0.5], 60, seed=rng), order=(1, 0, 0))
        .fit(disp=0)
        .apply(ar([0.5], 600, seed=rng))
    ),
}


def linear_probability(rng):
    x = np.sin(np.arange(300) / 20)
    return sm.OLS(1.0 * (rng.random(300) < 0.5 + 0.4 * x), sm.add_constant(x)).fit()


@pytest.mark.simulation
@pytest.mark.parametrize("generate", [*RIGHT.values(), linear_probability], ids=[*RIGHT, "0 or 1"])
def test_right_look_alikes_hold_their_level(generate):
    table = pvalues(generate, partial(wn.adaptive_test, nlags=3), replications=100, rng=0)
    assert (table.pvalue < 0.05).mean() <= 0.13
    assert table.warned.mean() <= 0.08


def test_a_missing_constant_leaves_the_classical_lm_value_alone():
    fit = VAR(noise(300, 2) + 5).fit(1, trend="n")
    e = fit.resid
    x = np.hstack([fit.endog_lagged, np.eye(len(e), k=-1) @ e])
    rest = e - x @ np.linalg.lstsq(x, e, rcond=None)[0]
    expected = len(e) * (2 - np.trace(np.linalg.solve(e.T @ e, rest.T @ rest)))
    assert wn.lm_test(fit, 1, kind="breusch-godfrey").test_statistic == approx(expected)


def test_stale_prices_in_a_factor_regression_are_still_found():
    market = noise(300)
    returns = np.where(noise(300, seed=1) > 0.5, 0.0, (market + noise(300, seed=2)).round(2))
    assert "stale" in said(sm.OLS(returns, sm.add_constant(market)).fit())


def test_the_data_inside_a_fit_are_checked():
    y = pd.Series(noise(100), pd.bdate_range("2020", periods=100))
    x = sm.add_constant(np.where(np.arange(100) < 5, -999, noise(100, seed=1)))
    assert "missing" in stopped(sm.OLS(y, x).fit())
    assert "newest first" in stopped(AutoReg(y[::-1], 1).fit())
    assert "long format" in stopped(sm.OLS(pd.concat([y, y]), np.ones(200)).fit())
    assert "jump" in said(AutoReg(y.drop(y.index[30:50]), 1).fit())


def test_an_ar_garch_fit_allows_for_its_mean():
    fit = arch_model(pd.Series(ar([0.3, 0.4], 600), name="price"), mean="AR", lags=1).fit(
        disp="off"
    )
    result = wn.portmanteau_test(fit, 5)
    assert result.test_statistic == approx(wn.portmanteau_test(fit.std_resid, 5).test_statistic)
    assert (result.df, wn.max_test(fit).pair) == (4, ("price", "price"))
    assert wn.adaptive_test(fit).pvalue < 1e-6


def test_a_wrapper_like_pmdarimas_is_read_through_its_fit():
    fit = SARIMAX(ar([0.5], 200).cumsum() + 50, order=(1, 1, 0)).fit(disp=0)
    wrapper = SimpleNamespace(arima_res_=fit, resid=lambda: fit.resid)
    assert wn.adaptive_test(wrapper).pvalue == wn.adaptive_test(fit).pvalue


MONTHLY = pd.Series(noise(60), pd.period_range("2000", periods=60, freq="M"))


@pytest.mark.parametrize(
    "make, remedy",
    [
        (lambda: SimpleNamespace(fit=None, get_params=None), "out-of-sample"),
        (lambda: [sm.GLM(noise(50), np.ones(50))] * 2, r"\.fit\(\)"),
        (lambda: STLForecast(MONTHLY, ARIMA, period=12).fit(), "model_result"),
        (
            lambda: sm.RecursiveLS(MONTHLY, noise(60, 2, seed=1), constraints="x1 = x2").fit(),
            "resid_recursive",
        ),
        (lambda: SimpleNamespace(resid=lambda: 1 / 0), "as an array"),
        (lambda: arch_model(noise(50)), r"\.fit\(\)"),
    ],
)
def test_what_cannot_be_read_says_what_to_pass(make, remedy):
    fit = make()
    with pytest.raises((TypeError, ValueError), match=remedy):
        wn.adaptive_test(fit)
