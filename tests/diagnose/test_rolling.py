"""Tests on moving windows."""

import warnings
from datetime import date
from functools import partial
from itertools import pairwise
from types import SimpleNamespace

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from outcomes import ar, noise, run
from pytest import approx
from ragged import overlapping
from statsmodels.tsa.api import ARIMA, VAR, VECM

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")


MONTHS = pd.date_range("2000", periods=240, freq="MS")


YEARLY = [0] * 11 + [0.6]


def last_window(data):
    return wn.rolling(data, 200, step=100).pvalue.iloc[-1]


def test_rolling_keeps_the_season_of_a_fit_with_a_burn_in():
    y = pd.Series(ar(YEARLY, 240, seed=2), MONTHS)
    assert last_window(ARIMA(y.cumsum(), order=(0, 1, 0)).fit()) < 1e-4


def mean_of(y):
    return sm.OLS(y, np.ones(len(y)), missing="drop").fit()


@pytest.mark.parametrize("index", [MONTHS, pd.RangeIndex(240)], ids=["dates", "positions"])
def test_a_window_that_ends_on_a_dropped_row_has_a_label(index):
    y = pd.Series(noise(240), index)
    y.iloc[139] = np.nan
    labels = wn.rolling(mean_of(y), 100, step=100).index
    assert labels.notna().all() and labels.dtype.kind == index.dtype.kind


@pytest.mark.parametrize("make", [lambda y: VAR(y).fit(3), lambda y: VECM(y, k_ar_diff=2).fit()])
def test_the_last_window_of_a_system_on_an_array_ends_on_the_last_row(make):
    assert wn.rolling(make(noise(240, 2).cumsum(axis=0)), 100, step=100).index[-1] == 239


def test_limits_reach_the_workers():
    series = noise(100, 300)
    with wn.limits(operations=3e8), joblib.parallel_config(backend="threading"):
        one, two = (wn.rolling(series, 100, n_jobs=jobs).pvalue.iloc[0] for jobs in (1, 2))
    assert one == pytest.approx(two)


@pytest.mark.parametrize("test", [wn.adaptive_test, wn.volatility_test])
@pytest.mark.parametrize("regress", [False, True])
def test_each_window_equals_the_direct_call(returns, test, regress):
    returns.iloc[:65, 3] = np.nan
    options = {"exog": returns.pop("a")[3:]} if regress else {}
    table = wn.rolling(returns[::-1], 50, 22, test=test, **options)
    assert table.index.tolist() == returns.index[[53, 75, 97, 119]].tolist()
    for end, row in table.iterrows():
        direct = test(returns[:end][-50:], **options)
        assert row.tolist()[:4] == approx(
            [direct.test_statistic, direct.crit_value, direct.pvalue, direct.nobs]
        )


def test_rolling_finds_when_and_draws_it():
    x = noise(400, 5)
    x[301:] += 0.6 * x[300:-1]
    table = wn.rolling(x, 100, 100, nlags=2, signif=0.01)
    assert (table.pvalue < 0.01).tolist() == [False, False, False, True]
    pd.testing.assert_frame_equal(table, wn.rolling(x, 100, 100, nlags=2, signif=0.01, n_jobs=2))
    figure = wn.plot_rolling(table)
    assert figure.axes[0].lines[0].get_ydata().tolist() == table.test_statistic.tolist()
    plt.close(figure)


def test_rolling_warns_once_and_leaves_out_what_cannot_run():
    x = noise(200, 2)
    x[80:120] = np.nan
    with pytest.warns(
        wn.WhiteNoiseWarning, match="could not run on 2 windows.*doubts about 8"
    ) as caught:
        table = wn.rolling(x, 20, 20)
    assert (len(caught), len(table), table.isna().any(axis=None)) == (1, 8, False)


def test_rolling_on_a_fit_keeps_its_dates(returns):
    fit = VAR(returns).fit(1)
    table = wn.rolling(fit, 100, 19)
    assert table.index.tolist() == returns.index[[100, 119]].tolist()
    assert table.pvalue.iloc[-1] == approx(wn.adaptive_test(fit.resid[-100:]).pvalue)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"window": 500}, "120 or less"),
        ({"window": 50, "step": 0}, "at least 1"),
        ({"window": 50, "test": "adaptive"}, "function"),
        ({"window": 110, "test": wn.diagnose}, "Diagnosis"),
        ({"window": 110, "nlags": 200}, "Too few observations"),
    ],
)
def test_rolling_refuses(returns, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        wn.rolling(returns, **options)


def test_windows_by_the_calendar_hold_the_right_dates_and_show_the_size():
    data = pd.DataFrame(
        wn.simulate.varma(500, 0.3 * np.eye(3), rng=0), pd.bdate_range("2020", periods=500)
    )
    table = wn.rolling(data, "180D", "90D")
    assert (table.index[-1], len(table)) == (data.index[-1], 6)
    end = data.index[-1] - pd.Timedelta(days=180)
    window = data[(data.index > end - pd.Timedelta(days=180)) & (data.index <= end)]
    row = table.loc[window.index[-1]]
    assert (row["nobs"], row["pvalue"]) == (len(window), wn.adaptive_test(window).pvalue)
    assert row.iloc[4:].to_numpy() == approx(wn.predictability(window, 1).by_lag.loc[1].to_numpy())


def test_the_autocorrelation_lies_beyond_the_overlap_and_follows_signif():
    sums = overlapping(np.vstack([noise(604, 4), ar([0, 0, 0, 0, 0.5], 600, 4, seed=1)]), 5)
    table = wn.rolling(sums, 600, 600, horizon=5)
    assert (table["autocorrelation_lower"] < [0, 0.5]).all()
    assert (table["autocorrelation_upper"] > [0, 0.5]).all()
    assert table["autocorrelation"].to_numpy() == approx([0, 0.5], abs=0.1)
    assert table.attrs["notes"] == []
    strict = wn.rolling(sums, 600, 600, test=partial(wn.adaptive_test, horizon=5, signif=0.001))
    assert strict["autocorrelation"].equals(table["autocorrelation"])
    assert (strict["autocorrelation_upper"] > table["autocorrelation_upper"]).all()
    figure = wn.plot_rolling(table)
    assert "lag 5" in figure.axes[1].get_ylabel()
    plt.close(figure)


@pytest.mark.parametrize("freq", ["h", "B", "W", "MS"])
def test_the_plot_keeps_its_dates_apart_and_its_legend_off_the_data(freq):
    columns = ["test_statistic", "crit_value", "autocorrelation"]
    table = pd.DataFrame(noise(200, 3), pd.date_range("2021", periods=200, freq=freq), columns)
    figure = wn.plot_rolling(table)
    figure.canvas.draw()
    ax = figure.axes[0]
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 2 and all(a.x1 + 5 < b.x0 for a, b in pairwise(boxes))
    lines = [line for each in figure.axes for line in each.lines]
    top = max(line.get_window_extent().y1 for line in lines)
    assert top < ax.get_legend().get_window_extent().y0
    plt.close(figure)


def test_a_window_of_years_and_bad_windows():
    data = pd.DataFrame(
        wn.simulate.noise(120, 2, rng=0), pd.period_range("2000", periods=120, freq="M")
    )
    assert wn.rolling(data, pd.DateOffset(years=5), 30)["nobs"].tolist() == [60, 60, 60]
    for values, window, message in [
        (data.to_numpy(), "90D", "needs dates"),
        (data, "soon", "length of time"),
        (data, "9000D", "longer than the sample"),
    ]:
        with pytest.raises(ValueError, match=message):
            wn.rolling(values, window)


def windows(index, window, step=1):
    """Return the positions of the first and the last observation of each window."""

    def ends(rows):
        first, last = rows.iloc[[0, -1], 0] // 10
        return SimpleNamespace(test_statistic=first, crit_value=last, pvalue=1, nobs=len(rows))

    data = pd.Series(10 * np.arange(len(index)) + 1 + np.arange(len(index)) ** 0.5 % 1, index)
    table = wn.rolling(data, window, step, test=ends)
    return table.test_statistic.to_numpy(int), table.crit_value.to_numpy(int)


FREQUENCIES = [
    *["D", "B", "W", "6h", "MS", "QS", "SMS"],
    *[pd.offsets.MonthEnd(), pd.offsets.BMonthEnd(), pd.offsets.QuarterEnd()],
]
SPANS = [*["90D", "26W", "60B", "2YE", "2QS"], *[pd.DateOffset(months=k) for k in (1, 3, 18)]]


@settings(max_examples=100)
@given(
    st.sampled_from(FREQUENCIES),
    st.sampled_from(SPANS),
    st.dates(date(2019, 1, 1), date(2024, 12, 31)),
    st.sampled_from([None, 28, 29, 30, 31]),
)
def test_calendar_windows_tile_the_sample(freq, span, last, day):
    last = pd.Timestamp(last) + pd.DateOffset(day=day or last.day)
    index = pd.date_range(last - pd.DateOffset(years=9), last, freq=freq)
    first, final = windows(index, span, span)
    assert final[-1] == len(index) - 1
    assert (first[1:] == final[:-1] + 1).all()
    assert first[0] <= (final - first + 1).max()  # No whole window is left at the start.


MONTHLY = {
    "ends": pd.date_range("2015", periods=66, freq=pd.offsets.MonthEnd()),
    "business ends": pd.date_range("2015", periods=65, freq=pd.offsets.BMonthEnd()),
    "periods": pd.period_range("2015-01", periods=62, freq="M"),
}


@pytest.mark.parametrize("name", MONTHLY)
@pytest.mark.parametrize(
    "window, step", [("2YE", pd.DateOffset(months=1)), ("730D", "30D"), ("8QS", "1ns"), ("2Y", "M")]
)
def test_monthly_data_are_counted_in_months(name, window, step):
    first, last = windows(MONTHLY[name], window, step)
    assert last.tolist() == list(range(23, len(MONTHLY[name])))
    assert (last - first == 23).all()


def test_months_with_holes_follow_the_calendar():
    index = MONTHLY["business ends"].delete([30, 31])
    first, last = windows(index, "1YE", pd.DateOffset(months=1))
    months = 12 * index.year + index.month
    assert last.tolist() == list(range(11, 63))
    assert first.tolist() == months.searchsorted(months[last] - 11).tolist()


def test_daily_windows_that_end_with_a_month_are_whole_months():
    days = pd.date_range("2020-01-01", "2021-06-30")
    first, last = windows(days, pd.DateOffset(months=2), pd.DateOffset(months=1))
    assert days[first].is_month_start.all() and days[last].is_month_end.all() and len(last) == 17


def test_a_day_of_hourly_data_has_24_hours_when_the_clocks_change():
    first, last = windows(pd.date_range("2024-03-29", periods=120, freq="h", tz="CET"), "1D", "6h")
    assert (last - first == 23).all() and (np.diff(last) == 6).all()


def test_a_step_finer_than_irregular_data_gives_each_date_a_whole_window():
    days = pd.bdate_range("2020", periods=200)
    first, last = windows(days, "28D", "1us")
    assert (last - first == 19).all() and last.tolist() == list(range(19, 200))


@pytest.mark.parametrize(
    "offset",
    [
        pd.DateOffset(month=6),
        pd.DateOffset(years=1, day=1),
        pd.DateOffset(weekday=2),
        pd.offsets.Easter(),
        pd.offsets.WeekOfMonth(),
        "0B",
        "0MS",
    ],
    ids=str,
)
def test_an_offset_that_is_no_length_of_time_is_refused(returns, offset):
    for window, step in [(offset, 60), (60, offset)]:
        with pytest.raises(ValueError, match=r"length of time.*DateOffset\(months=6\)"):
            wn.rolling(returns, window, step)
    assert len(wn.rolling(returns, pd.DateOffset(months=6), 60, nlags=1)) == 2


@pytest.mark.parametrize("window", ["180d", "26w", "4320H", "6M", "2Q"])
def test_no_spelling_makes_pandas_warn(returns, window):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        first, last = windows(returns.index, window, 60)
    assert (last - first == 5).all()


def test_an_empty_window_or_table_gets_our_own_words():
    data = pd.DataFrame(noise(800, 2), pd.bdate_range("2019", periods=800))
    _, error, warned = run(data[data.index.year != 2020], wn.rolling, window="90D", step="30D")
    assert not error and "zero-size" not in warned
    assert "Too few observations: found 0" in run(data[:0])[1]
