"""The guards that all tests share, and the route that a result records."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

pytestmark = pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")


def two_adjacent_shocks(second_lag=0.0):
    """A VAR(1) whose estimates are distorted by two genuine shocks in a row."""
    shocks = noise(240, 3, rng=0)
    shocks[120:122] += [[40, -40, 40], [-40, -40, 40]]
    return VAR(lfilter([1], [1, -0.5, -second_lag], shocks, axis=0)).fit(1)


@pytest.mark.parametrize("calibration", ["corrected", "resampled"])
@pytest.mark.parametrize("test", [wn.adaptive_test, wn.spatial_sign_test, wn.max_test])
def test_two_adjacent_shocks_give_a_correct_var_no_pvalue_below_one_in_n(test, calibration):
    options = {"n_resamples": 399} if calibration == "resampled" else {}
    if options and test is wn.adaptive_test:  # One part is enough, and takes a tenth of the time.
        options["weights"] = {"scaled sum": 1}
    result = test(two_adjacent_shocks(), 2, calibration=calibration, **options)
    assert result.pvalue == approx(1 / 239)
    assert result.route == ["no refit", "floor for outliers"]
    assert (result.test_statistic > result.crit_value) == (result.conclusion == "reject")


def test_the_floor_spares_a_wrong_model_and_the_published_formula():
    assert wn.adaptive_test(two_adjacent_shocks(0.4)).pvalue < 1e-6
    assert wn.spatial_sign_test(two_adjacent_shocks(), calibration="published").pvalue < 1e-4


def test_the_table_by_lag_has_the_same_floor():
    diagnosis = wn.diagnose(two_adjacent_shocks())
    assert diagnosis.by_lag.pvalue.min() == diagnosis.result.pvalue == approx(1 / 239)


X = noise(120, 20, rng=0)
ROUTES = {
    "": lambda: X,
    "missing values": lambda: np.where(X > 2.5, np.nan, X),
    "stale prices": lambda: np.where(np.abs(X) < 0.3, 0.0, X),
    "removed terms": lambda: VAR(X).fit(0, trend="ct").resid,
    "least squares": lambda: 1.0 * (X > 1),
    "simulated bias": lambda: VAR(varma(100, 0.9 * np.eye(20), rng=0)).fit(1),
    "seasonal lags": lambda: pd.DataFrame(X, pd.period_range("2000", periods=120, freq="M")),
}


@pytest.mark.parametrize("decision", ROUTES)
def test_the_result_records_its_route(decision):
    assert wn.adaptive_test(ROUTES[decision]()).route == ([decision] if decision else [])


def test_compare_does_not_take_a_bug_for_a_test_that_cannot_run(monkeypatch):
    monkeypatch.setattr(np.linalg, "svd", lambda *_, **__: int("a bug"))
    with pytest.raises(ValueError, match="a bug"):
        wn.compare(X[:, :2], tests=["portmanteau: hosking"])
