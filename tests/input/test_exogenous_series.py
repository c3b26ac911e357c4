"""Behind a strong exogenous series, the next lag of the outcome says little about the errors."""

import numpy as np
from scipy import signal
from statsmodels.tsa.api import AutoReg

import sm_whitenoise as wn


def fit_with_moving_average_errors(seed, slope):
    x, e = np.random.default_rng(seed).standard_normal((2, 200))
    y = signal.lfilter([1], [1, -0.5], slope * x + signal.lfilter([1, 0.4], [1], e))
    return AutoReg(y, 1, exog=x).fit()


def test_moving_average_errors_are_found_behind_a_strong_exogenous_series():
    results = [wn.adaptive_test(fit_with_moving_average_errors(seed, 3.0)) for seed in range(20)]
    assert np.mean([each.pvalue < 0.05 for each in results]) >= 0.9


def test_a_weak_exogenous_series_leaves_the_partial_autocorrelations():
    assert "lags 1 to 11" in wn.adaptive_test(fit_with_moving_average_errors(0, 0.0), 10).h0
    assert "lags 1 to 10" in wn.adaptive_test(fit_with_moving_average_errors(0, 3.0), 10).h0
