"""Columns are read by their values, and a doubtful reading warns or raises."""

import io
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from outcomes import ar, noise, run, said, stopped
from pytest import approx

import sm_whitenoise as wn

N = 120
CLEAN = pd.DataFrame(ar([0.1], N, 2), columns=["a", "b"])
MONTHS, DAYS = pd.date_range("2001", periods=N, freq="MS"), pd.bdate_range("2020-12-01", periods=N)
RNG = np.random.default_rng(0)

NOT_SERIES = {
    "year and month": {"u": MONTHS.year, "v": MONTHS.month},
    "year, month and day": {"u": DAYS.year, "v": DAYS.month, "w": DAYS.day},
    "year and quarter": {"u": np.arange(N) // 4 + 1980, "quarter": np.arange(N) % 4 + 1},
    "parts beside dates": {"u": DAYS, "v": DAYS.day_of_week, "w": DAYS.quarter},
    "month ends": {"u": MONTHS + pd.offsets.MonthEnd(), "v": MONTHS.days_in_month},
    "spreadsheet days": {"u": (DAYS - pd.Timestamp("1899-12-30")).days},
    "rounded decimal years": {"u": (2001 + np.arange(N) / 12).round(3)},
    "yyyy.mm": {"u": MONTHS.year + MONTHS.month / 100},
    "yyyyq": {"u": 10 * (np.arange(N) // 4 + 1980) + np.arange(N) % 4 + 1},
    "milliseconds": {"u": 1_600_000_000_000 + 60_000 * np.arange(N)},
    "time with a zone's name": {"u": DAYS.strftime("%Y-%m-%d 16:00 EST")},
}


@pytest.mark.parametrize("name", NOT_SERIES)
@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_time_is_found_whatever_its_name(name, step):
    frame = CLEAN.assign(**NOT_SERIES[name])[::step].reset_index(drop=True)
    result, error, warned = run(frame)
    assert (error, warned) == ("", "")
    assert result.pvalue == approx(run(CLEAN)[0].pvalue)
    assert "'u'" in " ".join(result.notes)


SERIES = {
    "counts": RNG.poisson(2, N),
    "0 or 1": RNG.integers(0, 2, N),
    "volume": RNG.integers(6e8, 9e8, N),
    "near 2000": RNG.integers(1900, 2100, N),
    "near 200000": RNG.integers(190_000, 210_000, N),
}


@pytest.mark.parametrize("values", SERIES)
@pytest.mark.parametrize("name", ["x", "time", "date", "year", "month", "index", "id"])
def test_a_series_stays_one_whatever_its_name(values, name):
    result, error, warned = run(CLEAN.assign(**{name: SERIES[values]}))
    assert not error
    assert result.neqs == 3 or f"{name!r}" in warned


def panel(ids, times, by_time=False):
    frame = pd.DataFrame({"k": np.repeat(ids, len(times)), "u": np.tile(times, len(ids))})
    frame["y"] = noise(len(frame))
    return frame.sort_values(["u", "k"], ignore_index=True) if by_time else frame


LONG = {
    "years": panel(range(1, 11), range(1935, 1955)),
    "sorted by year": panel(range(1, 6), range(1935, 1975), True),
    "odd ids, sorted by year": panel([38, 11, 25], range(1935, 1975), True),
    "four ids, like quarters": panel(range(1, 5), range(1935, 1975), True),
    "unbalanced": panel([10107, 11850, 14593], range(1980, 2020)).drop([0, 1, 50, 119]),
    "dates": panel([1, 2], DAYS),
    "yyyymm": panel([7, 9, 12], MONTHS.year * 100 + MONTHS.month, True),
    "twelve ids, like months": panel(range(1, 13), range(1935, 1955)),
    "waves": panel(range(1, 7), range(1, 41)),
    "names": panel(["x", "y"], range(1980, 2020)),
    "no time": panel([11, 25, 38], range(30)).drop(columns="u"),
}


@pytest.mark.parametrize("name", LONG)
@pytest.mark.parametrize("indexed", [False, True])
def test_long_format_is_stopped(name, indexed):
    frame = LONG[name]
    if indexed and "u" in frame:
        frame = frame.set_index(["k", "u"])
    assert "long format" in stopped(frame)


@pytest.mark.parametrize(
    "labels", [MONTHS.strftime("%Y-%m-%d"), range(1900, 2020), MONTHS.to_period()]
)
def test_transposed_tables_are_stopped(labels):
    frame = pd.DataFrame(noise(30, N), columns=labels)
    assert "transpose" in stopped(frame)
    assert "transpose" in stopped(frame.set_axis([f"s{i}" for i in range(30)]).reset_index())


def from_text(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


TEXT = CLEAN.round(3).set_axis(DAYS).rename_axis("Date").to_csv()
CAUSES = {
    "skiprows=1": lambda: from_text("sep=;\n" + TEXT.replace(",", ";")),
    "sep=','": lambda: from_text("sep=,\n" + TEXT),
    'sep="|"': lambda: from_text(TEXT.replace(",", "|")),
    'sep=","': lambda: from_text(TEXT, sep=";"),
    'sep=r"\\s+"': lambda: from_text(TEXT.replace(",", " ")),
    "no rows": lambda: from_text("Date,a,b\n"),
    "header rows": lambda: from_text(TEXT.replace("\n", "\nUnit,Percent,Percent\n", 1)),
    f"nrows={N}": lambda: from_text(TEXT + "Total,1,2\n"),
    "na_values=['nd']": lambda: from_text(TEXT + "2022-01-03,ND,ND\n"),
    "to_numeric": lambda: CLEAN.assign(b=[f"({-x})" if x < 0 else x for x in CLEAN.b]),
    "groupby": lambda: CLEAN.rename(columns={"a": "resid"}).groupby(np.arange(N) // 4),
    "total of the others": lambda: pd.concat([CLEAN, CLEAN.sum().to_frame("All").T]),
    "sort_index": lambda: CLEAN.set_axis(DAYS).sample(frac=1, random_state=0),
    "reset_index": lambda: CLEAN.sample(frac=1, random_state=0),
    "set_index('time')": lambda: CLEAN.assign(time=np.cumsum(RNG.random(N))),
    "opposite ways": lambda: CLEAN.assign(u=DAYS, v=DAYS[::-1]),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_messages_name_the_cause(cause):
    assert cause in stopped(CAUSES[cause]())


@pytest.mark.parametrize(
    "code, unit", [(-99.99, 1e-2), (-999, 1e-2), (9999, 1), (-99, 1), (-77, 3.3)]
)
def test_codes_for_missing_at_any_scale(code, unit):
    frame = CLEAN.copy()
    frame.iloc[10:14, 1] = code
    assert "missing" in stopped(frame * unit)


def test_a_limit_on_daily_moves_is_no_code():
    assert not stopped((5 * CLEAN).clip(-9.99, 9.99).round(2))


@pytest.mark.parametrize("start", range(0, 40, 5))
def test_stale_prices_are_found_in_any_rows(start):
    x = noise(2000, 2)
    x[start + 17 * np.arange(110), 0] = 0
    assert "110 values" in said(x)


def test_nights_and_weekends_are_no_holes():
    hours = pd.date_range("2024-01-01", periods=600, freq="h")
    hours = hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour < 17)][:N]
    assert not said(CLEAN.set_axis(hours)).strip()
    assert wn.adaptive_test(CLEAN.set_axis(hours)).seasonal_lag == 8


@pytest.mark.parametrize("name", ["year", "Unnamed: 0", "date"])
def test_every_column_of_exog_is_a_regressor(name):
    trend = np.arange(1900.0, 1900 + N)
    assert run(CLEAN, exog=pd.DataFrame({name: trend}))[0].pvalue == approx(
        run(CLEAN, exog=trend - 1900)[0].pvalue
    )


def test_exog_is_aligned_on_years_that_both_have():
    years, market = np.arange(1900, 1900 + N), noise(N, seed=1)
    exog = pd.DataFrame({"year": years, "market": market})[::-1].reset_index(drop=True)
    assert run(CLEAN.assign(year=years), exog=exog)[0].pvalue == approx(
        run(CLEAN, exog=market)[0].pvalue
    )


@pytest.mark.parametrize(
    "call", [wn.adaptive_test, wn.diagnose, partial(wn.compare, n_resamples=39), wn.volatility_test]
)
def test_no_call_leaks_a_warning_filter_between_threads(call):
    frame = CLEAN.astype({"a": str}).set_axis(DAYS.strftime("%d %b %Y"))
    call(frame, 1)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: call(frame, 1), range(12)))
    assert warnings.filters == before


def test_a_cycle_that_no_calendar_has_is_not_dropped_silently():
    assert "guess" in stopped(CLEAN.assign(stock=90 - 10 * (np.arange(N) % 9)))


def test_a_slice_of_row_numbers_is_no_span_of_years():
    frame, market = pd.DataFrame(noise(2000, 2)), pd.Series(noise(2000, seed=1))
    expected = run(frame[1800:].to_numpy(), exog=market[1800:].to_numpy())[0].pvalue
    assert run(frame[1800:], exog=market)[0].pvalue == approx(expected)


@pytest.mark.parametrize("label", [int, str])
def test_two_thousand_numbered_columns_are_no_years(label):
    assert not stopped(pd.DataFrame(noise(40, 2000)).rename(columns=label))
    assert not stopped(noise(40, 2000))


@pytest.mark.parametrize("first", ["1961", "1997"])
def test_years_of_two_digits_keep_the_calendar(first):
    days = pd.date_range(first, periods=1461)
    table = pd.DataFrame(ar([0], 1461, 2)).assign(Yr=days.year % 100, Mo=days.month, Dy=days.day)
    result = run(table, wn.adaptive_test)[0]
    assert (result.neqs, result.seasonal_lags) == (2, [7, 365])
    assert f"two-digit years in 'Yr' as {first}" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("name", "dates", "lag"),
    [("u", MONTHS, 12), ("u", DAYS, 5), ("Date", pd.date_range("2020", periods=N), 7)],
)
def test_spreadsheet_day_numbers_keep_the_calendar(name, dates, lag):
    table = CLEAN.assign(**{name: (dates - pd.Timestamp("1899-12-30")).days})
    for data in (table, table.set_index(name)):
        assert run(data, wn.adaptive_test)[0].seasonal_lags == [lag]


def test_a_growing_total_beside_dates_is_a_series():
    people = (1e9 + np.cumsum(1e6 + 1e5 * CLEAN["a"])).astype(int)
    assert run(CLEAN.assign(people=people).set_axis(MONTHS))[0].neqs == 3


def test_the_advice_for_stacked_tables_runs():
    data = pd.concat({name: CLEAN.assign(date=MONTHS) for name in "ABC"})
    call = re.search(r"data(\.\w+\([^()]*\))+", run(data)[1]).group()
    assert eval(call, {"data": data}).shape == (N, 3)
