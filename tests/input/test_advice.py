"""Each call that a message about the input proposes is applied, and gives the clean result."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from outcomes import ar, noise, run, said, stopped
from pytest import approx
from statsmodels.tsa.api import ARIMA, VAR, AutoReg, STLForecast

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")
N = 120
DAYS = pd.date_range("2020-01-01", periods=N, name="date")
CLEAN = pd.DataFrame(ar([0.1], N, 3).round(3), DAYS, list("abc"))
TEXT = CLEAN.to_csv()
HEADER, BODY = TEXT.split("\n", 1)


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def same_as(data, clean=CLEAN, **options):
    result, error, warned = run(data, **options)
    assert (error, warned) == ("", "")
    assert result.test_statistic == approx(run(clean)[0].test_statistic)


def message(data, **options):
    return " ".join(run(data, **options)[1:]).strip()


def with_cell(text, row=0):
    frame = CLEAN.astype(object)
    frame.iloc[row, 0] = text
    return frame


FILES = {
    "semicolons": CLEAN.to_csv(sep=";"),
    "semicolons and commas": CLEAN.to_csv(sep=";", decimal=","),
    "tabs": CLEAN.to_csv(sep="\t"),
    "bars": CLEAN.to_csv(sep="|"),
    "spaces": CLEAN.to_csv(sep=" "),
    "a sep line": "sep=;\n" + CLEAN.to_csv(sep=";"),
    "a title": "Made by a vendor\n" + TEXT,
    "a title with commas": "Made by a vendor,,,\n" + TEXT,
    "titles and a blank line": "Made by a vendor,,,\nin percent,,,\n\n" + TEXT,
    "units": f"{HEADER}\nunit,pct,pct,pct\n{BODY}",
    "three header rows": f"Price,x,y,z\nTicker,A,B,C\nDate,,,\n{BODY}",
    "a footer with figures": TEXT + "Checksum,7,8,9\n",
    "a second table": TEXT + "Again,,,\n" + BODY,
    "no header": BODY,
}


@pytest.mark.parametrize("name", FILES)
def test_the_arguments_for_read_csv_mend_the_file(name):
    advice = message(read(FILES[name]))
    arguments = re.split(r"[Rr]ead (?:it|the file) with ", advice)[1].removesuffix(".")
    same_as(read(FILES[name], **eval(f"dict({arguments.replace(' and ', ', ')})")))


@pytest.mark.parametrize("text", ["ND", "#DIV/0!", "not available", "."])
@pytest.mark.parametrize("row", [0, 60, -1])
def test_a_word_among_dated_numbers_is_a_missing_value(text, row):
    saved = with_cell(text, row).to_csv()
    advice = message(read(saved))
    assert not re.search("header|nrows", advice)
    words = eval(re.search(r"na_values=(\[.*\])", advice)[1])
    same_as(read(saved, na_values=words), with_cell(np.nan, row))


def world_bank(label):
    table = CLEAN.set_axis([label.format(year) for year in range(1900, 1900 + N)]).T
    return table.rename_axis("country").reset_index().assign(iso3="x", **{"Unnamed: 9": np.nan})


TABLES = {
    "long": lambda: CLEAN.rename_axis(columns="name").stack().rename("value").reset_index(),
    "transposed": lambda: CLEAN.T,
    **{f"years as {x}": lambda x=x: world_bank(x) for x in ("{}", "X{}", "{0} [YR{0}]")},
    "a total": lambda: pd.DataFrame(np.vstack([CLEAN, CLEAN.sum()])),
    "a falling counter": lambda: CLEAN.assign(k=range(N))[::-1].reset_index(drop=True),
    "uneven time": lambda: CLEAN.assign(time=np.cumsum(noise(N) ** 2)).reset_index(drop=True),
}


@pytest.mark.parametrize("name", TABLES)
def test_the_call_on_a_table_mends_it(name):
    data = TABLES[name]()
    call = re.search(r"data(\.\w+(\(.*?\)|\[.*?\])?)+", message(data))[0]
    mended = eval(call, {"data": data})
    assert run(mended)[0].test_statistic == approx(run(CLEAN)[0].test_statistic)
    assert "transpose" not in stopped(mended)


def test_the_mask_for_a_code_makes_a_gap():
    data = with_cell(-99.99, 7).astype(float)
    same_as(eval(re.search(r"data\.mask.*\)", message(data))[0]), with_cell(np.nan, 7))


def in_two_forms():
    return CLEAN.set_axis([*DAYS[:100].strftime("%m/%d/%Y"), *DAYS[100:].strftime("%Y-%m-%d")])


HOURS = pd.date_range("2023-10-27", periods=N, freq="h", tz="Europe/Paris")
BY_HAND = {
    'format="mixed"': (
        in_two_forms,
        lambda data: data.set_axis(pd.to_datetime(data.index, format="mixed")),
    ),
    "sort_index()": (lambda: CLEAN.sample(frac=1, random_state=0), lambda data: data.sort_index()),
    "ambiguous='infer'": (
        lambda: CLEAN.set_axis(HOURS.tz_localize(None)),
        lambda data: data.tz_localize("Europe/Paris", ambiguous="infer"),
    ),
    "pd.concat(..., axis=1)": (lambda: [CLEAN[x] for x in CLEAN], lambda x: pd.concat(x, axis=1)),
    "data['resid']": (lambda: {"coef": {"a": 1}, "resid": CLEAN.to_numpy()}, lambda x: x["resid"]),
    "pd.to_numeric": (
        lambda: CLEAN.assign(a=CLEAN.a.astype(str) + ["kg", " k"] * (N // 2)),
        lambda data: data.assign(a=pd.to_numeric(data.a.str.replace("[ kg]", "", regex=True))),
    ),
}


@pytest.mark.parametrize("advice", BY_HAND)
def test_advice_that_the_user_completes(advice):
    make, mend = BY_HAND[advice]
    assert advice in message(make())
    same_as(mend(make()))


def test_an_impossible_date_is_blamed_and_not_the_rows_below_it():
    advice = message(read(TEXT.replace("2020-02-10", "2020-02-31")))
    assert "'2020-02-31'" in advice and "nrows" not in advice


@pytest.mark.parametrize(
    "levels, call",
    [
        (100 * np.exp(0.01 * noise(500).cumsum()), "pct_change"),
        (285 + ar([0.95], 2000), "diff"),
        ((500 + 5 * noise(500).cumsum()).round(), "diff"),
    ],
    ids=["prices", "temperatures", "counts"],
)
def test_levels_get_the_change_that_suits_them(levels, call):
    assert re.findall(r"(\w+)\(\)", said(levels)) == [call]
    result, _, warned = run(getattr(pd.Series(levels), call)())
    assert result.pvalue > 0.01 and "levels" not in str(result.notes) and not warned


def test_holes_can_be_kept_as_gaps():
    holed = CLEAN.drop(DAYS[40:44])
    assert "asfreq" in said(holed)
    assert "kept 12 missing values" in said(holed.asfreq("D"))


def test_text_in_exog_becomes_dummies():
    exog = pd.DataFrame({"shift": ["early", "late", "late"] * (N // 3)}, DAYS)
    dummies = eval(re.search(r"pd\.get_dummies.*\)", message(CLEAN, exog=exog))[0])
    assert run(CLEAN, exog=dummies)[0].pvalue == approx(run(CLEAN, exog=exog == "late")[0].pvalue)


def test_a_zone_settles_the_alignment():
    data, exog = CLEAN.set_axis(HOURS).tz_convert("Asia/Tokyo"), pd.Series(noise(N, seed=1), HOURS)
    naive = exog.tz_convert("UTC").tz_localize(None)
    assert "Asia/Tokyo" in message(data, exog=naive) and "tz_localize" in message(data, exog=naive)
    assert run(data, exog=naive.tz_localize("UTC"))[0].pvalue == run(data, exog=exog)[0].pvalue


def test_advice_on_fits():
    y, ones = pd.Series(noise(N), DAYS), np.ones(N)
    holed = y.mask(y.index == DAYS[50])
    x = np.exp(ar([0.97], 600, seed=1) / 5)
    for fit, advice, mend in [
        (VAR(CLEAN), ".fit()", lambda fit: fit.fit(1)),
        (VAR(CLEAN[::-1]).fit(1), "sort_index()", lambda _: VAR(CLEAN[::-1].sort_index()).fit(1)),
        (sm.OLS(holed, ones).fit(), '"drop"', lambda _: sm.OLS(holed, ones, missing="drop").fit()),
        (AutoReg(holed, 1, missing="drop").fit(), "ARIMA", lambda _: ARIMA(holed).fit()),
        (
            STLForecast(y, ARIMA).fit(),
            "seasonal=True",
            lambda _: AutoReg(y, 1, seasonal=True).fit(),
        ),
        (
            sm.QuantReg(x * noise(600), sm.add_constant(x)).fit(0.8),
            "(fit.resid < 0).astype(float)",
            lambda fit: (fit.resid < 0).astype(float),
        ),
    ]:
        assert advice in message(fit)
        result, error, warned = run(mend(fit), wn.adaptive_test)
        assert (error, warned) == ("", "") and result.pvalue > 0.01


@pytest.mark.parametrize(("alpha", "beta"), [(0.0, 0.0), (0.5, 0.0), (0.12, 0.85)])
def test_a_classical_test_warns_of_volatility_with_short_or_long_memory(alpha, beta):
    y = noise(400, 3)
    variance = np.ones(3)
    for t in range(1, len(y)):
        variance = 1 - alpha - beta + alpha * y[t - 1] ** 2 + beta * variance
        y[t] *= np.sqrt(variance)
    assert ("volatility changes" in stopped(y, wn.portmanteau_test)) == (alpha > 0)


def test_a_shift_in_the_mean_is_not_called_an_untested_season():
    months = pd.period_range("2000", periods=240, freq="M")
    for shocks in noise(240, 4).T:
        y = pd.Series(shocks + 3 * (np.arange(240) > 120), months)
        assert "seasonal lag" not in stopped(y, wn.portmanteau_test, nlags=10)
