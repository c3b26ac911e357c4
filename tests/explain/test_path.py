"""Test, explain, refit and forecast, on inputs like those in public reports and files."""

import io

import numpy as np
import pandas as pd
import pytest
from outcomes import ar, noise, run
from path_steps import followed, forecast, is_running_sum
from scipy.signal import lfilter
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.api import ARIMA, SARIMAX, VAR, AutoReg

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")

MONTHS = pd.date_range("2000", periods=240, freq="MS")


def wave(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period)


def smoothed_walk(n, theta, seed=0):
    """An ARIMA(0, 1, 1)."""
    return lfilter([1, theta], [1, -1], noise(n, seed=seed))


def test_sales_that_level_off_are_not_replaced_by_their_running_sum():
    sales = 6 + 3 * (1 - np.exp(-np.arange(600) / 200)) + 0.3 * noise(600)
    assert not is_running_sum(wn.explain(AutoReg(sales, 2).fit()), sales)


def test_a_cycle_around_a_level_is_not_replaced_by_its_running_sum():
    level = 50 + 3 * wave(300, 30) + noise(300)
    assert not is_running_sum(wn.explain(AutoReg(level, 1).fit()), level)


def test_a_seasonal_model_without_dates_is_tested_at_its_own_season():
    series = ar([0.5], 240) + 3 * wave(240, 12)
    fit = SARIMAX(series, order=(1, 0, 0), seasonal_order=(0, 1, 0, 12)).fit(disp=False)
    assert pd.Series(fit.resid[12:]).autocorr(12) < -0.45
    assert wn.adaptive_test(fit).pvalue < 0.01


def test_the_day_is_the_season_of_half_hourly_data():
    times = pd.date_range("2023-01-02", periods=48 * 14, freq="30min")
    load = pd.Series(ar([0.6], len(times)) + 3 * wave(len(times), 48), times)
    assert wn.explain(AutoReg(load, 1).fit()).cause == "season"


def test_the_path_finds_the_weekend_in_hourly_data():
    hours = pd.date_range("2023-01-02", periods=168 * 6, freq="h")
    weekend = 1.0 * (hours.dayofweek >= 5)
    load = pd.Series(ar([0.5], len(hours)) + 3 * wave(len(hours), 24) - 3 * weekend, hours)
    _, last = followed(AutoReg(load, 1).fit(), 2)
    assert OLS(weekend[-len(last.exog) :], add_constant(last.exog.to_numpy())).fit().rsquared > 0.7


def test_a_random_walk_that_omits_its_drift_is_not_kept_in_silence():
    fit = ARIMA(pd.Series((1 + noise(240)).cumsum(), MONTHS), order=(0, 1, 0)).fit()
    assert fit.resid[1:].mean() > 0.9 * fit.resid[1:].std()
    explanation = wn.explain(fit)
    assert "missing drift" in explanation.remedy
    assert np.diff(forecast(explanation, 5)) == pytest.approx(1, abs=0.2)


def test_the_remedy_for_a_missing_constant_is_a_constant():
    fit, _ = followed(VAR(10 + ar([0.5], 144, 2)).fit(1, trend="n"), 1)
    assert fit.k_ar <= 2 and fit.params.shape[0] > 2 * fit.k_ar


def test_a_late_break_is_dated_right():
    series = ar([0.3], 200) + 4 * (np.arange(200) >= 185)
    fit = AutoReg(series, 1).fit()
    assert wn.explain(fit).dates == [185] and abs(wn.stability_test(fit).date - 185) <= 1


def test_a_remedy_does_not_fail_worse_than_the_model_that_it_replaces():
    """The input acts over two steps, and the model holds one. No order of the output mends that."""
    drive = noise(502, seed=3)
    output = lfilter([0, 1, 0.8], [1, -0.5], drive) + 0.3 * noise(502, seed=4)
    fit = AutoReg(output[2:], 1, exog=drive[1:-1]).fit()
    better = wn.explain(fit).refit()
    assert wn.adaptive_test(better).pvalue >= wn.adaptive_test(fit).pvalue


def test_data_with_a_regressor_and_autoregressive_errors_get_a_model_that_passes():
    price = pd.DataFrame({"price": noise(240, seed=4)}, MONTHS)
    sales = (2 * price.price + ar([0.6], 240)).rename("sales")
    assert wn.adaptive_test(wn.explain(sales, exog=price).refit()).pvalue > 0.01


def test_the_model_with_a_season_can_forecast():
    series = pd.Series(ar([0.5], 240) + 4 * wave(240, 12), MONTHS)
    explanation = wn.explain(AutoReg(series, 1).fit())
    assert explanation.cause == "season"
    assert np.corrcoef(forecast(explanation, 12).ravel(), wave(12, 12))[0, 1] > 0.9


def test_refit_takes_an_arima():
    explanation = wn.explain(ARIMA(ar([0.3, 0.4], 240), order=(1, 0, 0)).fit())
    assert wn.adaptive_test(explanation.refit()).pvalue > 0.05


def test_explain_takes_a_garch_fit():
    arch = pytest.importorskip("arch")
    fit = arch.arch_model(ar([0.3], 600)).fit(disp="off")
    assert wn.adaptive_test(fit).pvalue < 0.01
    assert wn.explain(fit).cause == "lags"


def test_a_second_break_adds_no_copy_of_the_first():
    rows = np.arange(104)
    rate = 2 * noise(104, seed=1) + np.select([rows < 47, rows < 79], [1.4, -1.8], 5.6)
    _, last = followed(pd.Series(rate), 2)
    assert last.cause == "break" and last.dates == pytest.approx([47, 79], abs=1)
    assert last.date == last.dates[1]
    assert np.linalg.matrix_rank(last.exog) == last.exog.shape[1]


def test_one_wrong_value_in_an_arima_needs_few_dummies():
    series = smoothed_walk(240, -0.5)
    series[150] += 25
    explanation = wn.explain(ARIMA(series, order=(0, 1, 1)).fit())
    assert explanation.cause == "outliers" and explanation.regressors.shape[1] == 1


def test_a_level_shift_in_an_arima_gets_one_step():
    series = smoothed_walk(240, -0.7) + 9 * (np.arange(240) >= 150)
    explanation = wn.explain(ARIMA(series, order=(0, 1, 1)).fit())
    assert explanation.date == 150 and explanation.regressors.shape[1] == 1


def test_undoing_a_difference_keeps_the_slope_of_a_regression():
    cost = ar([0.5], 300, seed=1)
    price = 2 * cost + ar([0.3], 300)
    explanation = wn.explain(OLS(np.diff(price), add_constant(np.diff(cost))).fit())
    assert pd.Series(explanation.refit().params).iloc[1] == pytest.approx(2, abs=0.25)


def test_a_shift_in_the_mean_is_blamed_on_the_series_whose_mean_shifts():
    treated = ar([0.7], 241)
    control = 0.8 * treated[:-1] + 0.6 * noise(240, seed=1)
    frame = pd.DataFrame({"treated": treated[1:] - 3 * (np.arange(240) >= 140), "control": control})
    explanation = wn.explain(VAR(frame).fit(1))
    assert (explanation.cause, explanation.series) == ("break", "treated")


def test_a_missing_seasonal_moving_average_is_not_mended_by_twelve_lags():
    shocks = lfilter([1, *[0] * 11, -0.6], [1, *[0] * 11, -1], noise(240))
    series = pd.Series(lfilter([1, -0.4], [1, -1], shocks), MONTHS)
    fit = ARIMA(series, order=(0, 1, 1), seasonal_order=(0, 1, 0, 12)).fit()
    assert len(wn.explain(fit).refit().params) <= len(fit.params) + 3


def test_a_remedy_keeps_the_chosen_lags_of_a_sarimax():
    series = ar([0.3, *[0] * 10, 0.4], 240) + 3 * (np.arange(240) > 120)
    fit = SARIMAX(series, order=([1, 12], 0, 0), trend="c").fit(disp=False)
    explanation = wn.explain(fit)
    assert explanation.cause == "break"
    assert len(explanation.refit().params) == len(fit.params) + explanation.regressors.shape[1]


def test_a_break_that_stability_test_finds_is_not_denied_by_explain():
    fit = AutoReg(ar([0.3], 200, seed=34) + 0.55 * (np.arange(200) >= 100), 1).fit()
    assert wn.stability_test(fit).pvalue < 0.02
    explanation, sound = wn.explain(fit), wn.explain(AutoReg(ar([0.3], 200), 1).fit())
    assert sound.cause is None
    assert "No sign" in sound.remedy and "break at" in str(explanation)


def test_the_advice_to_transpose_keeps_the_names_of_the_rows():
    """The trailing commas add an empty column, which is no index."""
    table = pd.DataFrame(ar([0.5], 50, 80).T, [f"land {i}" for i in range(80)], range(1970, 2020))
    read = pd.read_csv(io.StringIO(table.to_csv(lineterminator=",\n")), index_col=0)
    advice = "".join(run(read, wn.adaptive_test)[1:]).split("pass ")[-1]
    assert list(eval(advice, {"data": read}).columns) == list(table.index)
