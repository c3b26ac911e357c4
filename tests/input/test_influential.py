"""Outliers that move the estimates of a fit."""

import numpy as np
import pandas as pd
import planted
import pytest
import statsmodels.api as sm
from outcomes import ar, noise, run
from pytest import approx
from statsmodels.tsa.api import ARIMA, VAR, AutoReg

import sm_whitenoise as wn
from sm_whitenoise.simulate import pvalues

pytestmark = pytest.mark.filterwarnings("ignore")


def test_estimates_bent_by_one_outlier_do_not_pass_in_silence():
    series = ar([0.7], 240, 3)
    series[200] += [-40, -32, 36]
    fit = VAR(series).fit(1)
    assert min(pd.Series(column).autocorr() for column in fit.resid[:190].T) > 0.2
    result, _, warned = run(fit, wn.adaptive_test)
    assert result.pvalue < 0.05 and "200" in warned


BENT = {
    "AutoReg": lambda y: AutoReg(y, 1).fit(),
    "ARIMA": lambda y: ARIMA(y, order=(1, 0, 0)).fit(),
    "OLS on a lag": lambda y: sm.OLS(y, sm.add_constant(y.shift()), missing="drop").fit(),
    "list": lambda y: [
        AutoReg(y, 1).fit(),
        AutoReg(pd.Series(noise(240, seed=1), y.index), 1).fit(),
    ],
}


def with_outlier(size):
    y = pd.Series(ar([0.7], 240), pd.date_range("2000", periods=240, freq="MS"))
    y["2010-04-01"] += size
    return y


@pytest.mark.parametrize("name", BENT)
def test_bent_estimates_are_named_and_judged(name):
    result, _, warned = run(BENT[name](with_outlier(50)), wn.adaptive_test)
    assert result.pvalue < 1e-4
    assert "period 2010-04-01 has distorted" in warned and "no refit" in warned
    assert not run(BENT[name](with_outlier(0)), wn.adaptive_test)[2]


def test_the_move_is_that_of_a_fit_without_those_rows():
    y = with_outlier(20).to_numpy()
    fit, rows = AutoReg(y, 1).fit(), np.delete(np.arange(1, 240), [122, 123])
    clean = sm.OLS(y[rows], sm.add_constant(y[rows - 1])).fit()
    for test in (wn.adaptive_test, wn.spatial_sign_test, wn.max_test, wn.diagnose):
        warned = run(fit, test)[2]
        assert "period 123 " in warned and "re-estimated" in warned
    move = float(warned.split("move by ")[1].split()[0])
    assert move == approx((clean.params[1] - fit.params[1]) / clean.bse[1], rel=0.08)


def test_classical_values_of_a_bent_fit_stay():
    fit = planted.bent(np.random.default_rng(0), size=40)[0]
    theirs = fit.test_whiteness(10, adjusted=True)
    assert wn.portmanteau_test(fit, 10).pvalue == approx(theirs.pvalue)
    single = AutoReg(with_outlier(50), 1).fit()
    as_ols = sm.OLS(single.model._y.ravel(), single.model._x).fit()
    expected = sm.stats.acorr_breusch_godfrey(as_ols, 3)[0]
    assert wn.lm_test(single, 3, kind="breusch-godfrey").test_statistic == approx(expected)


def rejections(generate, test=wn.adaptive_test, count=100):
    return (pvalues(generate, test, replications=count, rng=0).pvalue < 0.05).mean()


@pytest.mark.parametrize(
    "generate",
    [
        lambda rng: VAR(wn.simulate.varma(160, 0.7 * np.eye(20), law="t", rng=rng)).fit(1),
        lambda rng: VAR(planted.crisis(rng, size=0)).fit(1),
    ],
    ids=["large shocks", "a volatile spell"],
)
def test_large_shocks_alone_bend_nothing(generate):
    def warns(fit):
        return float("distorted" not in str(wn.portmanteau_test(fit, 2).doubts))

    assert rejections(generate, warns, 80) <= 0.07


def test_a_longer_list_needs_a_little_more_to_warn():
    fit = AutoReg(with_outlier(17).to_numpy(), 1).fit()
    others = [AutoReg(noise(240, seed=seed), 1).fit() for seed in range(1, 100)]
    assert "distorted" in run([fit, others[0]], wn.sum_test)[2]
    assert "distorted" not in run([fit, *others], wn.sum_test, nlags=1)[2]
