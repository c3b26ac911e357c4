"""The same VAR gets the same answer, however it was fitted."""

import numpy as np
import pytest
import statsmodels.api as sm
from outcomes import ar, clean, noise, said, warning
from ragged import by_equation, persistent, with_lags

import sm_whitenoise as wn

FRAME = persistent(np.random.default_rng(0), 180, 7)
Y, X = with_lags(FRAME, 4)
DISGUISED = (X.sample(frac=1, axis=1, random_state=0) * -100 + 3).round(3).to_numpy()
ROUTES = {
    "exog": lambda: (Y, {"exog": X}),
    "exog in other units and order": lambda: (Y.to_numpy(), {"exog": DISGUISED}),
    "list": lambda: (by_equation(FRAME, 4), {}),
    "one regression": lambda: (sm.OLS(Y, sm.add_constant(X)).fit(), {}),
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_var_by_any_route(route):
    data, options = ROUTES[route]()
    result = clean(data, wn.adaptive_test, **options)
    expected = wn.adaptive_test(sm.tsa.VAR(FRAME).fit(4)).test_statistic
    assert result.test_statistic == pytest.approx(expected, abs=0.05)
    assert "VAR(4)" in " ".join(result.notes)
    assert "levels" not in " ".join(result.notes)


def test_one_equation_is_an_autoregression():
    y = ar([0.7], 200)
    found = wn.adaptive_test(sm.OLS(y[1:], sm.add_constant(y[:-1])).fit())
    assert found.parts == pytest.approx(wn.adaptive_test(sm.tsa.AutoReg(y, 1).fit()).parts)


def test_a_correct_subset_var_is_not_rejected():
    def fits(seed):
        frame = persistent(np.random.default_rng(seed), 180, 5)
        return by_equation(frame, 3, lambda series, lag: lag.startswith(series) or "L1" in lag)

    assert min(wn.adaptive_test(fits(seed)).pvalue for seed in range(4)) > 0.01


def test_a_persistent_regressor_that_is_no_lag_is_not_taken_for_one():
    y = noise(300, 2).cumsum(axis=0)
    assert "tested as one" not in said(y[1:], exog=y[:-1] + 0.4 * noise(299, 2, seed=1))


def test_the_portmanteau_test_keeps_its_value_and_its_advice_gives_that_of_the_var():
    y, x = with_lags(FRAME.iloc[:, :2], 2)
    assert "model_df=2" in warning(y, wn.portmanteau_test, exog=x)
    found = clean(y, wn.portmanteau_test, exog=x, model_df=2)
    assert found.pvalue == pytest.approx(
        wn.portmanteau_test(sm.tsa.VAR(FRAME.iloc[:, :2]).fit(2)).pvalue
    )


def test_select_order_keeps_the_trend_of_a_fit():
    y = ar([0.5], 200, 3) + 0.05 * np.arange(200)[:, None]
    from_fit = wn.select_order(sm.tsa.VAR(y).fit(1, trend="ct"), 4)
    assert np.allclose(from_fit.table["pvalue"], wn.select_order(y, 4, trend="ct").table["pvalue"])


@pytest.mark.parametrize("shape", [1.0, 0.3], ids=["uniform", "U-shaped"])
def test_a_lag_that_the_regressors_hold_gives_no_evidence(shape):
    rng = np.random.default_rng(0)
    fits = [sm.tsa.AutoReg(rng.beta(shape, shape, 500), 1).fit() for _ in range(40)]
    assert min(wn.adaptive_test(fit, weights={"own lags": 1}).pvalue for fit in fits) > 1e-3
