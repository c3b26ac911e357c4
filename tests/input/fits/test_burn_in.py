"""The rows whose forecast is diffuse."""

import numpy as np
import pytest
import statsmodels.api as sm
from outcomes import ar, clean, noise
from statsmodels.tsa.api import ARIMA, SARIMAX

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")


def seasonal_walk(phi):
    return 1000 + ar([phi], 240).reshape(-1, 12).cumsum(axis=0).ravel()


def test_a_gap_inside_a_seasonal_burn_in_does_not_hide_autocorrelation():
    y = seasonal_walk(0.7)
    y[5] = np.nan
    assert wn.sum_test(ARIMA(y, seasonal_order=(0, 1, 0, 12)).fit()).pvalue < 1e-6


def test_an_extended_fit_has_no_burn_in():
    y = seasonal_walk(0.0)
    fit = ARIMA(y[:180], seasonal_order=(0, 1, 0, 12)).fit().extend(y[180:])
    assert np.abs(fit.resid[:12]).max() < 4
    assert wn.spatial_sign_test(fit).nobs == 60


LATE = (np.arange(240) >= 150) * 1.0


def test_a_late_dummy_in_the_state_does_not_hide_autocorrelation():
    model = SARIMAX(ar([0.6], 240) + 300 * LATE, LATE, order=(0, 0, 0), mle_regression=False)
    assert wn.sum_test(model.fit(disp=0)).pvalue < 1e-4


def test_a_late_dummy_does_not_cost_recursive_least_squares_the_rows_before_it():
    y = np.append(ar([0.7], 150), noise(90, seed=1)) + LATE
    fit = sm.RecursiveLS(y, sm.add_constant(LATE)).fit()
    assert clean(fit).pvalue < 1e-3
