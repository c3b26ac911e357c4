"""Lags are recognised by what the regressors span, and other feedback is allowed for or flagged."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from outcomes import ar, clean, noise, said, warning
from ragged import persistent, with_lags
from scipy.signal import lfilter
from var_forms import FORMS, in_form

import sm_whitenoise as wn
from sm_whitenoise._regression.lag_search import find_lags

LEVELS = persistent(np.random.default_rng(0), 120, 10, 1.0)


def lags_in(outcome, regressors):
    found = find_lags(np.asarray(outcome, float), np.asarray(regressors, float))
    return {(x.series, x.lag) for x in found}


@pytest.fixture(scope="module")
def of_var():
    return wn.adaptive_test(sm.tsa.VAR(LEVELS).fit(2)).test_statistic


@pytest.mark.parametrize("form", FORMS[1:])
def test_each_form_is_tested_as_the_var(form, of_var):
    data, options = in_form(form, LEVELS, 2, np.random.default_rng(0))
    result = wn.adaptive_test(data, **options)
    assert "VAR(2), so it was tested as one" in " ".join(result.notes)
    assert "simulated bias" in result.route
    if "missing" not in form:
        assert result.test_statistic == pytest.approx(of_var, abs=0.1 if "round" in form else 1e-3)


def test_a_var_of_changes_with_the_lagged_levels_as_exog(of_var):
    fit = sm.tsa.VAR(np.diff(LEVELS, axis=0), LEVELS.to_numpy()[:-1]).fit(1)
    assert wn.adaptive_test(fit).test_statistic == pytest.approx(of_var, abs=1e-3)


def test_only_some_of_the_series_are_changes(of_var):
    y, x = with_lags(LEVELS, 2)
    y = y.assign(y0=y.y0 - x["y0.L1"], y4=100 * (y.y4 - x["y4.L1"]))
    assert wn.adaptive_test(y, exog=x).test_statistic == pytest.approx(of_var, abs=1e-3)


def test_a_list_of_dickey_fuller_regressions_is_a_list_of_autoregressions():
    series = LEVELS.to_numpy().T
    changes = [sm.OLS(np.diff(y), sm.add_constant(y[:-1])).fit() for y in series]
    expected = wn.adaptive_test([sm.tsa.AutoReg(y, 1).fit() for y in series])
    found = wn.adaptive_test(changes)
    assert found.h0 == expected.h0
    # The changes reveal one more value before the sample, so the statistics are not equal.
    assert found.test_statistic == pytest.approx(expected.test_statistic, abs=0.1)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(-100, 100), st.sampled_from([0.0, 0.1]))
def test_the_finding_depends_on_the_span_alone(seed, exponent, missing):
    rng = np.random.default_rng(seed)
    y = persistent(rng, 200, 3, rng.uniform(-0.5, 1))
    held = {(rng.integers(3), rng.integers(1, 25)) for _ in range(4)}
    x = np.column_stack([*(y.iloc[:, j].shift(h) for j, h in held), noise(200, 2).cumsum(axis=0)])
    x = (x @ rng.standard_normal((x.shape[1],) * 2) + 50) * 10.0**exponent
    gaps = rng.random((200, 1)) < missing
    assert lags_in(np.where(gaps, np.nan, y), np.where(gaps, np.nan, x)) == held


def exogenous(kind):
    time = np.arange(120)[:, None]
    if kind == "trending":
        return (noise(120, 5) + 0.5).cumsum(axis=0), (noise(120, 30, seed=1) + 0.5).cumsum(axis=0)
    if kind == "nearly as many as periods":
        return noise(40, 20), noise(40, 34, seed=1)
    if kind == "distributed lags that fit closely":
        x = noise(124, 4, seed=1).cumsum(axis=0)
        return 50 * x[4:] + noise(120, 4), np.hstack([x[h : h + 120] for h in range(5)])
    if kind == "seasonal":
        return 50 * np.sin(time * np.pi / 6) + noise(120, 3), np.eye(12)[time[:, 0] % 12, 1:]
    if kind == "growing exponentially":
        return np.exp(0.05 * time + 0.001 * noise(120, 3)), np.exp(0.05 * time)
    if kind == "spurious":
        return noise(120, 5).cumsum(0).cumsum(0), noise(120, 10, seed=1).cumsum(0).cumsum(0)
    return noise(120, 2) + 1e3 * (time == 60), noise(120, 1, seed=1) + 1e3 * (time == 61)


KINDS = ["trending", "nearly as many as periods", "distributed lags that fit closely", "seasonal"]


@pytest.mark.parametrize("kind", [*KINDS, "growing exponentially", "spurious", "adjacent outliers"])
def test_exogenous_regressors_are_no_lags(kind):
    y, x = exogenous(kind)
    assert not lags_in(y, x)
    assert "respond to past errors" not in said(y, exog=x)


def test_many_lags_of_a_series_are_not_taken_for_its_level():
    y, x = with_lags(pd.DataFrame(noise(600)).add_prefix("y"), 40)
    assert lags_in(y, x.assign(z=noise(560, seed=1))) == {(0, lag) for lag in range(1, 41)}


def predictive(seed, p):
    """Returns, and a persistent predictor of each that responds to its last error."""
    errors, shocks = noise(2, 120, p, seed=seed)
    return errors, lfilter([0, 1], [1, -0.95], 0.9 * errors + 0.4 * shocks, axis=0)


def test_a_predictive_regression_keeps_its_size():
    samples = [predictive(seed, 1) for seed in range(40)]
    assert sum(clean(y, wn.adaptive_test, exog=x).pvalue < 0.05 for y, x in samples) <= 5


def test_many_regressors_with_feedback_get_a_warning():
    y, x = predictive(0, 8)
    fits = [sm.OLS(y[:, j], sm.add_constant(x[:, j])).fit() for j in range(8)]
    assert "respond to past errors" in warning(y, exog=x)
    assert "respond to past errors" in warning(fits)
    assert "respond to past errors" in warning(sm.tsa.VAR(y, x).fit(1))


def test_the_derivatives_of_moving_averages_are_no_feedback():
    series = lfilter([1, 0.5], [1], noise(4, 100))
    fits = [sm.tsa.ARIMA(y, order=(0, 0, 1)).fit() for y in series]
    assert "respond to past errors" not in said(fits)


def test_the_advice_on_feedback_works():
    y, x = with_lags(LEVELS, 1)
    assert "use those lags as regressors" in warning(y, exog=x.round(0))
    assert "tested as one" in " ".join(clean(y, exog=x).notes)


@pytest.mark.parametrize("form", ["rounded lags", "rotated lags"])
def test_explain_replaces_the_lags_in_exog_by_those_of_a_var(form):
    series = pd.DataFrame(ar([0.2, 0.5], 240, 3)).add_prefix("y")
    y, options = in_form(form, series, 1, np.random.default_rng(0))
    found = wn.explain(y, exog=options["exog"].assign(z=noise(239, seed=1)))
    assert (found.cause, found.refit().k_ar, list(found.exog)) == ("lags", 2, ["z"])


def test_explain_names_the_lags_of_a_var_with_gaps():
    series = pd.DataFrame(lfilter([1], [1, -0.4, -0.5], noise(150, 8), axis=0)).add_prefix("y")
    y, options = in_form("one value missing", series, 1, np.random.default_rng(0))
    assert wn.explain(y, **options).cause == "lags"


def test_a_break_test_runs_on_a_var_with_gaps():
    y, options = in_form("one value missing", LEVELS, 2, np.random.default_rng(0))
    assert wn.stability_test(y, **options).pvalue > 0.01


def test_the_rejection_of_a_spurious_regression_is_not_put_down_to_feedback():
    for seed in range(10):
        series = noise(200, 30, seed=seed).cumsum(axis=0).cumsum(axis=0)
        assert "respond to past errors" not in said(series[:, :15], exog=series[:, 15:])
