"""Frames as people hold them give the clean result, or an error that names the cause."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise


def dated(form, name="Date"):
    return lambda r: r.reset_index(drop=True).assign(**{name: r.index.strftime(form)})[::-1]


def through_csv(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv(**options)))


def padded(r):
    return r.reindex(pd.date_range("2000-11-01", periods=125, freq="MS"))


def read_only(r):
    array = np.repeat(r.to_numpy(), 2, axis=0)
    array.flags.writeable = False
    return array[::2]


NOTED = {
    "empty ends": (padded, "5 empty rows"),
    "empty column": (lambda r: r.assign(gone=np.nan), "empty: 'gone'"),
    "constant column": (lambda r: r.assign(cash=0.01), "constant: 'cash'"),
    "datetime column": (lambda r: r.reset_index(names="when"), "'when' as dates"),
    "date objects": (lambda r: r.reset_index(drop=True).assign(on=r.index.date)[::-1], "newest"),
    "iso text": (dated("%Y-%m-%d"), "newest first"),
    "offsets": (dated("%Y-%m-%dT09:30:00+01:00"), "newest first"),
    "day first": (dated("28.%m.%Y"), "newest first"),
    "either order": (dated("%m/%d/%Y"), "newest first"),
    "month names": (dated("%b %Y"), "newest first"),
    "short years": (dated("%d-%b-%y"), "newest first"),
    "yyyymm": (lambda r: dated("%Y%m", "DATE")(r).astype({"DATE": int}), "'DATE' as dates"),
    "yyyymmdd": (lambda r: dated("%Y%m%d", "x")(r).astype({"x": int}).to_numpy(), "as dates"),
    "csv dates": (through_csv, "'Unnamed: 0' as dates"),
    "csv counter": (lambda r: through_csv(r.reset_index(drop=True)), "counter"),
    "other counter": (lambda r: r.assign(k=range(5, 125)), "counter"),
    "calendar parts": (lambda r: r.assign(year=r.index.year, month=r.index.month), "counter"),
    "decimal years": (lambda r: r.assign(t=2001 + np.arange(120) / 12), "counter"),
    "unix time": (lambda r: r.assign(ts=[t.timestamp() for t in r.index]), "'ts' as dates"),
    "years": (lambda r: r.set_axis(range(1900, 2020))[::-1], "newest first"),
    "text index": (lambda r: r.set_axis(r.index.strftime("%Y-%m-%d"))[::-1], "newest first"),
    "time zone": (lambda r: r.tz_localize("Europe/Paris")[::-1], "newest first"),
    "periods": (lambda r: r.to_period("M")[::-1], "newest first"),
    "object": (lambda r: r.astype(object), "Converted"),
    "decimal": (lambda r: r.apply(lambda column: column.map(Decimal)), "Converted"),
    "nullable": (lambda r: padded(r).astype("Float64"), "Converted"),
    "arrow": (lambda r: padded(r).astype("float64[pyarrow]"), "Converted"),
    "float32": (lambda r: r.astype("float32"), "Converted"),
    "integer": (lambda r: (r * 1e12).astype("int64"), "Converted"),
    "text": (lambda r: r.astype(str), "Converted"),
    "percent": (lambda r: (100 * r).astype(str) + " %", "Converted"),
    "masked": (lambda r: np.ma.masked_equal(padded(r).fillna(9).to_numpy(), 9), "empty rows"),
    "polars": (lambda r: pl.from_pandas(r[::-1].reset_index()), "newest first"),
}
SILENT = {
    "two levels": lambda r: pd.concat({"close": r}, axis=1),
    "repeated labels": lambda r: r.set_axis(["a", "a", "resid", "fit"], axis=1),
    "lists": lambda r: r.to_numpy().tolist(),
    "read-only and strided": read_only,
    "fortran order": lambda r: np.asfortranarray(r),
}


@pytest.mark.parametrize("name", [*NOTED, *SILENT])
def test_gives_the_clean_result(returns, name):
    change, note = NOTED.get(name) or (SILENT[name], None)
    result, clean = wn.spatial_sign_test(change(returns)), wn.spatial_sign_test(returns)
    assert result.test_statistic == approx(clean.test_statistic, abs=1e-6)
    assert (result.nobs, result.neqs) == (120, 4)
    assert note in " ".join(result.notes) if note else not result.notes


def test_series_and_vector(returns):
    assert wn.spatial_sign_test(returns.a).pvalue == wn.spatial_sign_test(returns.a.tolist()).pvalue


def test_two_digit_years_cross_the_century(returns):
    text = pd.date_range("1961-01-01", periods=120, freq="6MS").strftime("15/%m/%y")
    result = wn.spatial_sign_test(returns.set_axis(text))
    assert result.pvalue == wn.spatial_sign_test(returns).pvalue


def test_ambiguous_dates_never_move_rows(returns):
    text = [f"{day:02}/{month:02}/2020" for month in range(1, 11) for day in range(1, 13)]
    frame = returns.set_axis(text)
    assert wn.spatial_sign_test(frame).pvalue == wn.spatial_sign_test(returns).pvalue
    with pytest.raises(ValueError, match="ambiguous"):
        wn.spatial_sign_test(frame.sample(frac=1, random_state=0))


def with_value(frame, value):
    frame = frame.astype(type(value) if isinstance(value, float) else object)
    frame.iloc[2, 1] = value
    return frame


def long_format(r):
    return r.reset_index(names="date").melt("date", var_name="ticker")


ERRORS = [
    (lambda r: with_value(r, np.inf), "'b' is infinite in row 2001-03"),
    (lambda r: with_value(r, "oops"), "'b' holds 'oops'"),
    (lambda r: with_value(r, "0,25"), 'decimal=","'),
    (lambda r: through_csv(r, sep=";"), 'sep=";"'),
    (lambda r: through_csv(r, sep=";", decimal=","), 'sep=";"'),
    (lambda r: r.astype(complex), "complex"),
    (lambda r: r.to_numpy() * 1j, "complex"),
    (lambda r: np.ones((9, 9, 9)), "3 dimensions"),
    (long_format, "pivot"),
    (lambda r: long_format(r).set_index(["ticker", "date"]), "pivot"),
    (lambda r: pd.concat([r, r[-1:]]), "2010-12-01.* is repeated"),
    (lambda r: r[:3], "at least 5"),
    (lambda r: r[:0], "at least 5"),
    (lambda r: r * 0, "No series is left"),
    (lambda r: [[1, 2], [3]], "differ in length"),
    (lambda r: "returns.csv", "read_csv"),
    (lambda r: None, "NoneType"),
    (lambda r: np.broadcast_to(1.0, (10**6, 10**5)), "GiB of memory, and the limit"),
]


@pytest.mark.parametrize("change, message", ERRORS)
def test_bad_data(returns, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wn.spatial_sign_test(change(returns))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"nlags": 0}, "at least 1"),
        ({"nlags": 2.5}, "integer"),
        ({"nlags": 500}, "needs at least 504"),
        ({"nlags": "best"}, "'auto'"),
        ({"nlags": "auto", "calibration": "published"}, "number of lags"),
        ({"signif": 5}, "signif=0.05"),
        ({"signif": np.nan}, "between 0 and 1"),
        ({"calibration": "exact"}, "'corrected', 'published'"),
        ({"standardize": True}, "'scale', 'whiten', 'none'"),
        ({"calibration": "resampled", "n_resamples": 10}, "at least 20"),
        ({"n_resamples": 10**12}, "GiB of memory, and the limit"),
        ({"rng": "seed"}, "Generator"),
        ({"n_jobs": 0}, "-1 for all"),
        ({"exog": np.ones(7)}, "7 rows"),
    ],
)
def test_bad_options(returns, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wn.spatial_sign_test(returns, **options)


def test_gaps_keep_time_aligned():
    x = noise(400, 3, rng=0)
    x[2:] += 0.6 * x[:-2]
    x[1::3] = np.nan  # closing the gaps would turn lag 2 into lag 1
    table = wn.diagnose(x, 2).by_lag
    assert table.pvalue[2] < 1e-4 < table.pvalue[1]


def test_tests_that_cannot_take_gaps_name_one_that_can(returns):
    returns.iloc[7, 0] = np.nan
    table = wn.compare(returns, 2)
    refused = table[table.conclusion == "not run"]
    assert refused.note.str.contains("gaps.*spatial_sign_test").all()
    assert len(refused) == 12
    assert table.drop(refused.index).pvalue.between(0, 1).all()


def test_exog_is_aligned_on_dates(returns):
    market = pd.Series(
        noise(140, 1, rng=2)[:, 0], pd.date_range("2000-01-01", periods=140, freq="MS")
    )
    expected = wn.spatial_sign_test(returns, exog=market[returns.index].to_numpy()).pvalue
    assert wn.spatial_sign_test(returns[::-1], exog=market).pvalue == approx(expected)
    backwards = market[returns.index].to_numpy()[::-1]
    assert wn.spatial_sign_test(returns[::-1], exog=backwards).pvalue == approx(expected)
    both = returns.assign(market=market)
    assert wn.spatial_sign_test(both, exog=market).pvalue == approx(expected)


def test_notes_on_levels_calendar_and_codes(returns):
    prices = returns.assign(c=100 + np.arange(120) + returns.c)
    assert "price levels, not returns: 'c'" in wn.spatial_sign_test(prices).notes[0]
    assert "first after 2001-05-01" in wn.spatial_sign_test(returns.drop("2001-06-01")).notes[0]
    with pytest.warns(wn.WhiteNoiseWarning, match="-99.99 in 'b'"):
        wn.spatial_sign_test(with_value(returns, -99.99))
    with pytest.warns(wn.WhiteNoiseWarning, match="header=None"):
        wn.spatial_sign_test(through_csv(returns, header=False))


def test_the_callers_data_are_left_alone():
    x = noise(80, 3, "t", rng=3)
    before = x.copy()
    wn.compare(x, 2)
    wn.diagnose(x)
    assert (x == before).all()
    assert x.flags.writeable


def test_exog_in_another_time_zone():
    hours = pd.date_range("2024-01-01", periods=80, freq="h", tz="UTC")
    frame, market = (
        pd.DataFrame(noise(80, 2, rng=0), hours),
        pd.Series(noise(80, 1, rng=1)[:, 0], hours),
    )
    result = wn.spatial_sign_test(frame, exog=market.tz_convert("Asia/Tokyo"))
    assert result.pvalue == wn.spatial_sign_test(frame, exog=market).pvalue
