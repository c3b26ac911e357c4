"""The rows of a fit: their labels, their order and their gaps."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from outcomes import ar, clean, leader_and_follower, noise, refusal, run, stopped, warning
from statsmodels.tsa.api import ARIMA, VAR, AutoReg, ETSModel

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")


def test_a_dropped_row_does_not_put_a_default_index_out_of_order():
    frame = pd.DataFrame(noise(240, 2), columns=["y", "x"])
    frame.loc[50, "y"] = np.nan
    assert not stopped(sm.OLS.from_formula("y ~ x", frame).fit())


MONTHS = pd.date_range("2000", periods=240, freq="MS")


def mean_of(y):
    return sm.OLS(y, np.ones(len(y)), missing="drop").fit()


def test_a_long_series_is_refused_and_a_regression_on_it_is_a_panel():
    rows = pd.MultiIndex.from_product([MONTHS[:60], list("abcd")], names=["date", "firm"])
    y = pd.Series(ar([0.7], 60, 4).ravel(), rows)
    assert "long format" in refusal(y)
    assert clean(mean_of(y), nlags=2).pvalue == pytest.approx(
        clean(y.unstack(), nlags=2).pvalue, abs=1e-9
    )


YEARLY = [0] * 11 + [0.6]


def test_the_dates_argument_of_arima_gives_the_season():
    fit = ARIMA(ar(YEARLY, 240, seed=2), order=(1, 0, 0), dates=MONTHS).fit()
    assert wn.adaptive_test(fit).seasonal_lag == 12


def test_hours_with_a_zone_and_exog_without_one():
    x = pd.Series(ar([0.8], 240, seed=1), pd.date_range("2024-01-08", periods=240, freq="h"))
    y = 3 * x + noise(240)
    result, _, warned = run(y.tz_localize("America/New_York"), exog=x)
    assert "read in the zone America/New_York" in warned
    assert result.test_statistic == pytest.approx(wn.spatial_sign_test(y, exog=x).test_statistic)


def local_level():
    return pd.Series(100 + 0.5 * noise(240).cumsum() + noise(240, seed=1), MONTHS).round(2)


def test_exponential_smoothing_fitted_backwards_in_time_is_flagged():
    assert "newest first" in warning(ETSModel(local_level()[::-1]).fit(disp=0))


def test_a_missing_value_code_inside_a_garch_fit_is_flagged():
    arch = pytest.importorskip("arch")
    percent = pd.Series(noise(240).round(2), MONTHS)
    percent.iloc[50:70] = -99.99
    assert "missing" in stopped(mean_of(percent))
    assert "missing" in stopped(arch.arch_model(percent).fit(disp="off"))


def test_rows_that_a_robust_regression_dropped_stay_gaps():
    y = ar([0, 0.7], 600)  # nothing at lag 1
    y[2::3] = np.nan
    fit = sm.RLM(y, np.ones(600), missing="drop").fit()
    assert wn.spatial_sign_test(mean_of(y), 1).pvalue > 0.01
    assert clean(fit, nlags=1).pvalue > 0.01


DAYS = pd.bdate_range("2020", periods=300)


def means(frame):
    return [sm.OLS(frame[c], np.ones(len(frame)), missing="drop").fit() for c in frame]


@pytest.mark.parametrize(
    "variant",
    [lambda d: d[::-1], lambda d: d.set_axis(d.index.strftime("%d %b %Y"))],
    ids=["newest first", "dates as text"],
)
def test_a_list_of_fits_is_aligned_in_time(variant):
    frame = pd.DataFrame(ar([0.5], 300, 2), DAYS)
    frame.iloc[100, 1] = np.nan
    expected = wn.spatial_sign_test(means(frame), 2).test_statistic
    assert wn.spatial_sign_test(means(variant(frame)), 2).test_statistic == pytest.approx(
        expected, 0.02
    )


def test_a_regression_on_shuffled_dated_rows_is_put_in_order():
    y = pd.Series(ar([0.5], 300), DAYS).sample(frac=1, random_state=0)
    assert wn.spatial_sign_test(sm.OLS(y, np.ones(300)).fit()).pvalue < 1e-6


def test_a_var_fitted_backwards_in_time_is_flagged():
    assert "newest first" in warning(VAR(leader_and_follower(DAYS)[::-1]).fit(1))


def test_a_missing_value_code_inside_a_fit_is_flagged():
    percent = pd.DataFrame(noise(120, 3).round(2), columns=list("abc"))
    percent.loc[:39, "c"] = -99.99
    assert "missing" in stopped(VAR(percent).fit(1))


def test_reordered_series_keep_their_names():
    frame = leader_and_follower(DAYS).assign(other=noise(300, seed=1))
    fit = VAR(frame).fit(1).reorder(["other", "second", "first"])
    assert wn.max_test(fit).pair == ("first", "second")


def test_rows_that_autoreg_dropped_are_mentioned():
    y = ar([0.5], 300)
    y[50:80] = np.nan
    assert "dropped 30 rows with missing values" in warning(AutoReg(y, 1, missing="drop").fit())


def test_extra_header_rows_inside_a_fit():
    dates = pd.date_range("1980", periods=120, freq="QS").strftime("%m/%d/%Y")
    values = np.vstack([[0, 1], [5, 2], noise(120, 2)])
    frame = pd.DataFrame(values, ["factors", "transform", *dates], ["a", "b"])
    assert "header" in stopped(frame)
    assert "header" in warning(VAR(frame).fit(1))
    assert "header" in warning(VAR(frame).fit(2))  # both rows now serve as lags only
