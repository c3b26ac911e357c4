"""`explain` says what it knows, and no more. Each piece of advice is applied."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from outcomes import ar, noise
from pytest import approx
from ragged import overlapping
from scipy import signal
from statsmodels.tsa.api import VAR, AutoReg

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")

OVERLAPS = {
    "one series": lambda: overlapping(noise(600), 12),
    "a table": lambda: overlapping(noise(600, 3), 12),
    "a regression": lambda: sm.OLS(
        overlapping(noise(600, 1, seed=1), 12), sm.add_constant(ar([0.95], 589, seed=3))
    ).fit(),
    "a VAR without lags": lambda: VAR(overlapping(noise(600, 2), 12)).fit(0),
}


@pytest.mark.parametrize("name", OVERLAPS)
def test_an_overlap_is_cured_by_horizon_and_not_by_lags(name):
    data = OVERLAPS[name]()
    found = wn.explain(data)
    assert (found.cause, found.code) == ("lags", "") and "too few lags" not in found.remedy
    horizon = int(re.search(r"horizon=(\d+)", found.remedy)[1])
    assert horizon == 12 and wn.adaptive_test(data, horizon=horizon).conclusion != "reject"
    with pytest.raises(ValueError, match="overlap"):
        found.refit()


@pytest.mark.parametrize("entities, periods", [(50, 40), (200, 60)])
def test_a_wide_panel_with_an_own_lag_needs_lags(entities, periods):
    linearmodels = pytest.importorskip("linearmodels")
    months = pd.date_range("2000", periods=periods, freq="MS")
    index = pd.MultiIndex.from_product([range(entities), months])
    x = pd.DataFrame({"x": noise(len(index), seed=1)}, index)
    y = (x.x + ar([0.4], periods, entities).T.ravel()).rename("y")
    found = wn.explain(linearmodels.PanelOLS(y, x, entity_effects=True).fit())
    assert (found.cause, found.code) == ("lags", "") and "differenced" not in found.remedy
    longer = x.join(x.assign(y=y).groupby(level=0).shift().add_suffix(" lag")).dropna()
    better = linearmodels.PanelOLS(y[longer.index], longer, entity_effects=True).fit()
    assert wn.adaptive_test(better).conclusion != "reject"


def test_a_wide_table_with_a_gap_and_an_own_lag_needs_lags():
    table = pd.DataFrame(ar([0.5], 60, 40))
    table.iloc[20, 3] = np.nan
    found = wn.explain(table)
    assert found.cause == "lags" and "dropna(axis=1)" in found.remedy
    assert wn.adaptive_test(wn.explain(table.dropna(axis=1)).refit()).conclusion != "reject"


@pytest.mark.parametrize("seed", [0, 1, 7])
def test_filtered_noise_has_no_season(seed):
    band = signal.butter(4, [0.15, 0.25], "band", output="sos")
    found = wn.explain(signal.sosfiltfilt(band, noise(1000, 3, seed=seed), axis=0))
    assert found.cause == "lags" and found.regressors.empty


@pytest.mark.parametrize("seed", [1, 3])
def test_a_stochastic_cycle_is_no_season(seed):
    found = wn.explain(ar([1.69, -0.95], 400, seed=seed))
    assert found.cause == "lags" and wn.explain(found.refit()).cause is None


@pytest.mark.parametrize("seed", [15, 17])
def test_no_series_of_a_wide_table_is_called_overdifferenced_by_chance(seed):
    months = pd.period_range("2000", periods=48, freq="M")
    found = wn.explain(pd.DataFrame(ar([0.1], 48, 100, seed=seed), months))
    assert found.whiteness.conclusion == "reject" and "differenced" not in found.remedy


def test_an_overdifferenced_series_is_found_anywhere_in_a_table():
    levels = noise(151, 22)
    table = np.column_stack([levels[1:, :-1], np.diff(levels[:, -1])])
    assert "Series 21 may have been differenced" in wn.explain(table).remedy
    assert wn.explain(levels).cause is None


def test_a_series_without_a_name_reads_as_a_series():
    found = wn.explain(ar([0.3], 200, 3) + np.outer(ar([0.8], 200), [0, 0, 2]))
    assert found.series == 2 and "most clearly in series 2." in found.remedy
    assert found.plot().axes[0].get_ylabel().startswith("Correlation of series 2 with")


def with_a_break():
    quarters = pd.period_range("1990Q1", periods=120, freq="Q")
    x = 50 + 10 * noise(120, seed=1)
    exog = pd.DataFrame({"const": 1.0, "x": x, "t": range(120)}, quarters)
    return wn.explain(sm.OLS(noise(120) + 5 * (exog.t > 70), exog).fit())


@pytest.mark.parametrize(
    "given",
    [
        np.array([[50.0, 120], [60, 121]]),
        pd.DataFrame({"const": 0.0, "x": [50.0, 60]}),
        pd.DataFrame({"date": ["2020Q1", "2020Q2"], "x": [50.0, 60], "y": np.nan}),
    ],
    ids=["no constant", "a wrong constant", "other columns"],
)
def test_the_future_keeps_the_constant_and_ignores_other_columns(given):
    found = with_a_break()
    future = found.future_exog(2, given)
    assert future.to_numpy() == approx(np.array([[1, 50, 120, 1], [1, 60, 121, 1]]))
    assert found.refit().predict(future).to_numpy() == approx(5, abs=1)


def test_the_future_of_the_users_whole_exog_may_be_an_array():
    found = with_a_break()
    assert found.future_exog(1, np.array([[1.0, 50, 120]])).iloc[0].tolist() == [1, 50, 120, 1]
    with pytest.raises(ValueError, match="one for each of 'x'"):
        found.future_exog(1, np.array([[7.0, 50, 120, 1]]))


def test_a_column_that_no_regressor_needs_does_not_replace_a_step():
    found = wn.explain(noise(120) + 5 * (np.arange(120) > 70))
    assert found.future_exog(2, pd.DataFrame({"price": [7.0, 8]}))["break"].tolist() == [1, 1]


def test_a_refit_with_only_lags_forecasts_with_its_future_exog():
    y = ar([0.2, 0.5], 200, 2)
    found = wn.explain(VAR(y).fit(1))
    better = found.refit()
    assert better.forecast(y, 3, found.future_exog(3)) == approx(better.forecast(y, 3))
    found = wn.explain(AutoReg(y[:, 0], 1).fit())
    assert len(found.refit().forecast(3, found.future_exog(3))) == 3
