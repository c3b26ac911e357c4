"""A column of numbers is left out only if it certainly is no series."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from outcomes import ar, clean, noise, refusal, run, warning
from pytest import approx

import sm_whitenoise as wn

N = 120
MONTHS = pd.date_range("2010", periods=N, freq="MS")
BASE = pd.DataFrame(noise(N, 2, seed=1), columns=["a", "b"])
RNG = np.random.default_rng(0)
REVENUE = (np.round(150 + 5 * ar([0.6], N)) * 1e7).astype(np.int64)


def test_revenue_in_round_numbers_is_tested():
    for table in (BASE, BASE.set_axis(MONTHS), BASE.assign(date=MONTHS.strftime("%Y-%m"))):
        result = clean(table.assign(revenue=REVENUE), wn.adaptive_test)
        expected = clean(table.assign(revenue=REVENUE / 1e7 + 0.5), wn.adaptive_test)
        assert result.neqs == 3 and result.pvalue == approx(expected.pvalue)
    assert clean(REVENUE, wn.adaptive_test).pvalue < 0.001


SHAPES = {
    "noise": lambda rng, n: np.round(5 * rng.standard_normal(n)),
    "a permutation": lambda rng, n: rng.permutation(3 * n)[:n],
    "a total": lambda rng, n: np.cumsum(rng.integers(1, 9, n)),
    "a total with a usual step": lambda rng, n: np.cumsum(1 + (rng.permutation(n) < n / 5)),
    "a total of rare events": lambda rng, n: np.cumsum(rng.random(n) < 0.15),
    "a stock that is refilled": lambda rng, n: np.concatenate(
        [np.arange(size, 0, -1) for size in rng.integers(3, 10, n)]
    )[:n],
}
# These lie among the years, the spreadsheet days, the integer dates and the Unix times.
LEVELS = [(0, 1), (1900, 1), (20_101, 1), (44_000, 1), (201_001, 1), (1.5e9, 1e7), (1.6e12, 1e6)]


@settings(max_examples=150)
@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from(LEVELS),
    st.sampled_from(["x", "y", "revenue", "response_time", "index", "level"]),
    st.sampled_from(["MS", "B", "h"]),
    st.integers(60, 150),
    st.integers(0, 10**6),
)
def test_beside_dates_only_constants_and_counters_are_left_out(shape, level, name, freq, n, seed):
    steps = SHAPES[shape](np.random.default_rng(seed), n)
    numbers = level[0] + level[1] * steps
    table = pd.DataFrame({"a": noise(n), name: numbers, "constant": 7, "counter": range(n)})
    result, error, _ = run(table.set_axis(pd.date_range("2015", periods=n, freq=freq)))
    # Distinct integers from about 0 in a column "index" are the row numbers that pandas saved.
    saved_rows = name == "index" and not level[0] and len(set(numbers)) == n
    assert not error
    assert result.neqs == 2 - saved_rows


GUESSES = {
    "population": 10**9 + np.cumsum(RNG.integers(900_000, 1_100_000, N)),
    "stock": 90 - 10 * (np.arange(N) % 9),
    "stores": 2000 + np.cumsum(RNG.random(N) < 0.1),
    "index": 3000 + RNG.permutation(5000)[:N],
    "year": RNG.integers(1990, 2020, N),
}


@pytest.mark.parametrize("name", GUESSES)
def test_a_guess_is_tested_and_warns_only_without_dates(name):
    data = BASE.assign(**{name: GUESSES[name]})
    assert clean(data.set_axis(MONTHS), wn.adaptive_test).neqs == 3
    result, _, warned = run(data)
    assert result.neqs == 3 and "guess" in warned
    assert run(eval(re.search(r"data\.set_index\(.*?\)", warned)[0]))[0].neqs == 2


def test_a_name_does_not_make_a_growing_amount_the_time():
    amounts = 1.5e9 + 1e7 * np.cumsum(noise(N) > 1)
    assert clean(BASE.set_axis(MONTHS).assign(cpu_time=amounts), wn.adaptive_test).neqs == 3


def test_the_advice_makes_uneven_unix_time_the_time():
    data = BASE.assign(at=GUESSES["population"])[::-1].reset_index(drop=True)
    assert "tested as a series" in warning(data)
    assert clean(data.set_index("at")).pvalue == approx(clean(BASE).pvalue)


DAYS = pd.bdate_range("2020-12-01", periods=N + 3).delete([5, 40, 77])
RESTATED = {
    "ISO week": DAYS.isocalendar().week.to_numpy(int),
    "yyyymm": 100 * DAYS.year + DAYS.month,
    "year of two digits": DAYS.year % 100,
}


@pytest.mark.parametrize("name", RESTATED)
def test_a_component_of_the_dates_is_left_out(name):
    assert clean(BASE.set_axis(DAYS).assign(u=RESTATED[name])).neqs == 2


@pytest.mark.parametrize("name", ["Unnamed: 0", "index"])
def test_saved_row_numbers_are_left_out(name):
    assert clean(BASE.assign(**{name: np.sort(RNG.permutation(3 * N)[:N])})).neqs == 2


def test_months_in_unix_time_need_no_name():
    seconds = (MONTHS - pd.Timestamp(0)) // pd.Timedelta(seconds=1)
    assert clean(BASE.assign(u=seconds), wn.adaptive_test).seasonal_lags == [12]
    assert "long format" in refusal(pd.concat([BASE.assign(u=seconds, k=k, v=0) for k in "xy"]))


@pytest.mark.parametrize("as_text", [False, True])
def test_durations_are_not_left_out_silently(as_text):
    seconds = RNG.integers(7500, 9000, N)
    laps = pd.to_timedelta(seconds, "s")
    data = BASE.set_axis(MONTHS).assign(lap=laps.astype(str).str[-8:] if as_text else laps)
    assert "convert it to seconds" in warning(data)
    mended = data.assign(lap=pd.to_timedelta(data.lap).dt.total_seconds())
    assert clean(mended).pvalue == clean(data.assign(lap=seconds)).pvalue
