"""Which column is the time, and what its dates tell."""

import io

import numpy as np
import pandas as pd
import pytest
from outcomes import ar, clean, leader_and_follower, noise, run, said, stopped, warning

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
