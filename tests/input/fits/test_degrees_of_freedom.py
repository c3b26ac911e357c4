"""Which parameters of a fit cost a portmanteau test a degree of freedom."""

import pandas as pd
import pytest
import statsmodels.api as sm
from outcomes import ar, noise
from statsmodels.tsa.api import ARIMA, SARIMAX

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")


MONTHS = pd.date_range("2000", periods=240, freq="MS")


@pytest.mark.parametrize("model", [ARIMA, SARIMAX])
def test_regressors_may_have_numbers_for_names(model):
    dummies = pd.get_dummies(MONTHS.quarter, drop_first=True, dtype=float).set_axis(MONTHS)
    fit = model(pd.Series(ar([0.5], 240), MONTHS), dummies, order=(1, 0, 0)).fit()
    assert wn.portmanteau_test(fit, 10).df == 9


def test_a_regressor_named_like_a_moving_average_costs_no_degree_of_freedom():
    exog = pd.DataFrame({"ma.7": noise(240, seed=1)})
    fit = ARIMA(pd.Series(ar([0.5], 240)), exog, order=(1, 0, 0)).fit()
    assert wn.portmanteau_test(fit, 10).df == 9


def test_the_rho_of_glsar_costs_degrees_of_freedom():
    fit = sm.GLSAR(ar([0.6], 240), sm.add_constant(noise(240, seed=1)), rho=2).iterative_fit(10)
    assert wn.portmanteau_test(fit, 6).df == 4


def test_initial_states_and_regressors_cost_no_degrees_of_freedom():
    y = 0.5 * noise(200).cumsum() + noise(200, seed=1)
    smoothing = sm.tsa.statespace.ExponentialSmoothing(y, seasonal=12).fit(disp=0)
    assert wn.portmanteau_test(smoothing, 24).df >= 21
    level = sm.tsa.UnobservedComponents(y, "llevel", exog=noise(200, 6, seed=2)).fit(disp=0)
    assert wn.portmanteau_test(level, 10).df >= 8
