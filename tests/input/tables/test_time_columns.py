"""Which column is the time, and what its dates tell."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from outcomes import ar, clean, leader_and_follower, noise, refusal, run, said, stopped, warning

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")


def test_calendar_columns_are_not_series():
    plain = pd.DataFrame(noise(80, 2), columns=["a", "b"])
    frame = plain.assign(year=np.repeat(np.arange(2000, 2020), 4), mon=[1, 4, 7, 10] * 20)
    assert run(frame)[0].pvalue == pytest.approx(run(plain)[0].pvalue)


def test_a_name_alone_does_not_make_a_column_the_time():
    frame = pd.DataFrame(ar([0.6], 200, 3), columns=["load", "cpu", "latency"])
    frame["latency"] = (5e5 + 5e4 * frame.latency).round()
    renamed = frame.rename(columns={"latency": "response_time"})
    assert run(renamed)[0].test_statistic == pytest.approx(run(frame)[0].test_statistic)


def test_of_two_date_columns_the_ordered_one_is_the_time():
    plain = pd.DataFrame(ar([0.6], 200, 3), columns=list("abc"))
    days = pd.date_range("2000", periods=200)
    frame = plain.assign(maturity=np.random.default_rng(0).permutation(days), date=days)
    assert clean(frame).pvalue == clean(plain).pvalue


def test_a_trend_in_exog_is_kept_whatever_its_name():
    t = np.arange(200.0)
    data, market = noise(200, 3) + 0.02 * t[:, None], noise(200, seed=1)
    first, second = (
        run(data, exog=pd.DataFrame({name: t, "market": market}))[0].pvalue
        for name in ("trend", "time")
    )
    assert second == pytest.approx(first)


def test_dates_in_the_columns():
    frame = pd.DataFrame(ar([0.5], 500, 40), pd.bdate_range("2020", periods=500))
    assert "transpose" in stopped(frame.T)


def test_unread_dates_are_not_passed_over():
    hours = pd.date_range("2022-01-03", periods=150, freq="h").strftime("%Y-%m-%d %I-%p")
    frame = leader_and_follower(hours)[::-1]
    assert "looks like dates" in warning(frame)


def test_sorting_scrambled_dates_warns():
    """to_datetime has swapped day and month in a third of the rows, which were in order."""
    text = pd.bdate_range("2021-01-04", periods=500).strftime("%d-%m-%Y")
    series = pd.Series(ar([0.2], 500), pd.to_datetime(text, format="mixed"))
    assert "day and month were swapped" in warning(series)


def test_missing_hours_get_a_note():
    hours = pd.date_range("2022-01-04", periods=90, freq="h")
    whole = pd.DataFrame(noise(90, 2), hours)
    assert len(said(whole.drop(hours[30:36]))) > len(said(whole))


def test_a_clock_change_in_local_time():
    hours = pd.date_range("2023-10-27", periods=100, freq="h", tz="Europe/Paris")
    assert "tz_localize" in said(pd.DataFrame(noise(100, 2), hours.tz_localize(None)))


def test_a_data_array_with_time_last():
    xarray = pytest.importorskip("xarray")
    days = pd.date_range("2020", periods=120)
    field = xarray.DataArray(ar([0.5], 120, 40), {"time": days}, ("time", "station")).T
    assert clean(field, wn.adaptive_test).nobs == 120


def test_years_in_the_columns_of_a_file_with_trailing_commas():
    """Each line of a World Bank export ends in a comma, which adds an empty, unnamed column."""
    table = pd.DataFrame(ar([0.5], 50, 80).T, [f"land {i}" for i in range(80)], range(1970, 2020))
    text = table.to_csv(lineterminator=",\n")
    assert "transpose" in stopped(pd.read_csv(io.StringIO(text), index_col=0), wn.adaptive_test)


def test_two_date_formats_in_one_column():
    hours = pd.date_range("2020", periods=200, freq="h")
    text = [*hours[:50].strftime("%Y-%m-%d %H:%M:%S"), *hours[50:].strftime("%Y-%m-%d %I-%p")]
    for dates in (text, text[:70]):
        error = run(pd.DataFrame({"date": dates, "x": noise(len(dates))}))[1]
        assert text[50] in error and "fillna" in error
    forms = ("%Y-%m-%d %H:%M:%S", "%Y-%m-%d %I-%p")
    first, second = (pd.to_datetime(pd.Series(text), format=x, errors="coerce") for x in forms)
    assert wn.adaptive_test(pd.Series(noise(200), first.fillna(second))).seasonal_lag == 24


TIMES = pd.date_range("2020-03-01", periods=240, freq="h")
VALUES = pd.DataFrame(ar([0.1], 240, 2), columns=["a", "b"])
HOUR_COLUMNS = {
    **{x: {"Time": TIMES.strftime(x)} for x in ("%H:%M:%S", "%H.%M.%S", "%I:%M %p", "%I %p")},
    "ranges": {"u": TIMES.strftime("%H:00 - %H:59")},
    "objects": {"u": TIMES.time},
    "durations": {"u": TIMES - TIMES.normalize()},
    "hours": {"Hour": TIMES.hour},
    "hours ending": {"hour_ending": TIMES.hour + 1},
    "hhmm": {"time": 100 * TIMES.hour},
    "hhmmss": {"time": 10_000 * TIMES.hour},
}


@pytest.mark.parametrize("form", HOUR_COLUMNS)
@pytest.mark.parametrize("date_format", ["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d"])
def test_a_date_column_and_a_time_column_are_one_time(form, date_format):
    table = VALUES.assign(Date=TIMES.strftime(date_format), **HOUR_COLUMNS[form])[::-1]
    result = clean(table, wn.adaptive_test)
    assert result.pvalue == clean(VALUES.set_axis(TIMES), wn.adaptive_test).pvalue
    last = wn.rolling(table, 240).index[0] - pd.Timedelta(hours=int(form == "hours ending"))
    assert (result.seasonal_lags, last) == ([24], TIMES[-1])


def test_minutes_and_hours_join_dates_in_any_form():
    times = pd.date_range("2020-12-30", periods=240, freq="30min")
    clock = VALUES.assign(Minute=times.minute, Hour=times.hour)
    for table in (
        clock.assign(Date=times.normalize()),
        clock.assign(Year=times.year, Month=times.month, Day=times.day),
        VALUES.set_axis(pd.MultiIndex.from_arrays([times.date, times.time])),
    ):
        result = clean(table[::-1], wn.adaptive_test)
        assert result.pvalue == clean(VALUES.set_axis(times), wn.adaptive_test).pvalue


@pytest.mark.parametrize("n", [96, 240])
def test_spreadsheet_days_are_joined_with_their_time(n):
    days = (TIMES - pd.Timestamp("1899-12-30")).days
    table = VALUES.assign(Date=days, Time=TIMES.strftime("%H:%M"))[:n]
    expected = clean(VALUES.set_axis(TIMES)[:n], wn.adaptive_test)
    assert clean(table, wn.adaptive_test).pvalue == expected.pvalue


def test_exog_is_aligned_on_a_date_and_an_hour():
    market = noise(240, seed=2)
    exog = pd.DataFrame({"Date": TIMES.normalize(), "Hour": TIMES.hour, "market": market})[::-1]
    expected = clean(VALUES, exog=market).pvalue
    assert clean(VALUES.set_axis(TIMES), exog=exog).pvalue == pytest.approx(expected)


def test_an_hour_needs_a_name_because_it_could_be_an_id():
    table = VALUES.assign(Date=TIMES.normalize(), k=TIMES.hour)
    assert "rename it to 'hour'" in refusal(table)
    assert clean(table.rename(columns={"k": "hour"})).pvalue == clean(VALUES).pvalue


def test_times_without_dates_warn_until_dates_are_added():
    table = VALUES.assign(Time=TIMES.strftime("%H:%M"))[::-1].reset_index(drop=True)
    assert "add a column of dates" in warning(table)
    assert clean(table.assign(Date=TIMES.normalize()[::-1])).pvalue == clean(VALUES).pvalue


@pytest.mark.parametrize("hourly", [True, False])
def test_a_long_table_with_a_time_column_is_pivoted_as_advised(hourly):
    days = pd.date_range("2020", periods=240)
    data = pd.concat(
        pd.DataFrame(
            {"Date": TIMES.normalize() if hourly else days, "k": k, "y": VALUES[k]}
        ).assign(Time=TIMES.strftime("%H:%M") if hourly else close)
        for k, close in [("a", "16:00"), ("b", "17:30")]
    )
    call = re.search(r"data(\.\w+\([^()]*\))+", run(data)[1])[0]
    assert clean(eval(call, {"data": data})).pvalue == clean(VALUES).pvalue


def test_a_date_and_an_hour_that_comes_twice_are_mended_as_advised():
    local = pd.date_range("2023-10-25", periods=240, freq="h", tz="Europe/Paris").tz_localize(None)
    table = VALUES.assign(Date=local.normalize(), Hour=local.hour)
    assert "with the times as the index" in refusal(table)
    mended = VALUES.set_axis(local).tz_localize("Europe/Paris", ambiguous="infer")
    assert clean(mended).pvalue == clean(VALUES).pvalue


@pytest.mark.parametrize("date_format", ["%d/%m/%Y", "%d.%m.%y", "%y-%m-%d", "%d/%m/%Y %H:%M EST"])
@pytest.mark.parametrize("freq", ["MS", "QS"])
def test_the_reading_with_a_regular_calendar_is_chosen(date_format, freq):
    dates = pd.date_range("2001", periods=96, freq=freq)
    table = VALUES[:96].assign(date=dates.strftime(date_format))
    for rows in (table, table[::-1]):
        assert wn.rolling(rows, 90, nlags=1).index.tolist() == dates[89:].tolist()


def test_a_last_axis_of_length_one_is_ignored():
    xarray = pytest.importorskip("xarray")
    array = VALUES.to_numpy()[:, :, None]
    field = xarray.DataArray(array, {"time": TIMES}, ("time", "station", "level"))
    for data in (array, array[..., None], array.tolist(), field.transpose("station", "time", ...)):
        assert clean(data).pvalue == pytest.approx(clean(VALUES).pvalue)


def test_periods_of_two_frequencies_get_our_own_message():
    periods = [*TIMES[:200].to_period("h"), *TIMES[200:].to_period("D")]
    assert "not a date like the others" in refusal(VALUES.assign(u=periods))
