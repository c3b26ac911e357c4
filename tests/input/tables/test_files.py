"""Tables as files and spreadsheets hold them."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from outcomes import ar, clean, noise, refusal, run, said, stopped

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("index", [None, ["firm", "year"]], ids=["columns", "MultiIndex"])
def test_long_format_with_numeric_ids(index):
    keys = {"firm": np.repeat([11, 25, 38], 30), "year": np.tile(np.arange(1990, 2020), 3)}
    panel = pd.DataFrame(keys).assign(growth=noise(90))
    assert "long format" in stopped(panel.set_index(index) if index else panel)


def test_a_missing_value_code_after_dividing_by_100():
    percent = pd.DataFrame(noise(120, 3).round(2), columns=list("abc"))
    percent.loc[:39, "c"] = -99.99
    assert "missing" in stopped(percent / 100)


def test_an_annual_table_under_the_monthly_one():
    months = pd.period_range("2001-01", periods=120, freq="M").strftime("%Y%m").astype(int)
    frame = pd.DataFrame(noise(130, 2), columns=["a", "b"])
    frame.insert(0, "Unnamed: 0", [*months, *range(2001, 2011)])
    assert "second table" in refusal(frame)


def test_open_high_low_close_of_one_price():
    path = 100 * np.exp(0.002 * noise(2000).cumsum()).reshape(200, 10)
    bars = {"Open": path[:, 0], "High": path.max(1), "Low": path.min(1), "Close": path[:, -1]}
    assert "close" in said(pd.DataFrame(bars).pct_change())


def test_three_header_rows():
    days = pd.bdate_range("2023-01-02", periods=40)
    rows = [
        f"{d:%Y-%m-%d},{a:.3f},{b:.3f}" for d, (a, b) in zip(days, 50 + noise(40, 2), strict=True)
    ]
    text = "\n".join(["Price,Close,Close", "Ticker,AAA,BBB", "Date,,", *rows])
    assert "header" in stopped(pd.read_csv(io.StringIO(text), index_col=0))


def test_a_second_table_in_the_file():
    rows = [f"{200101 + 100 * (i // 12) + i % 12},{a:.2f}" for i, a in enumerate(noise(48))]
    text = "\n".join([",gain", *rows, "", "Yearly", ",gain", "2001,1.5", "2002,0.5"])
    assert "nrows" in stopped(pd.read_csv(io.StringIO(text), index_col=0))


def test_a_total_row_under_spreadsheet_dates():
    days = [*pd.bdate_range("2024", periods=60).to_pydatetime(), "Total"]
    assert "total" in said(pd.DataFrame({"Date": days, "a": noise(61)}))


def test_a_letter_code_for_missing():
    frame = pd.DataFrame(noise(60, 2).round(4).astype(str), columns=["a", "b"])
    frame.loc[0, "a"] = "C"
    assert "na_values" in stopped(frame)


def test_a_constant_text_id_is_left_out_as_a_numeric_one_is():
    frame = pd.DataFrame({"ds": pd.date_range("2020", periods=120), "error": noise(120)})
    result, error, _ = run(frame.assign(unique_id="store_1"))
    assert not error
    assert result.pvalue == pytest.approx(run(frame)[0].pvalue)


def test_a_dict_that_describes_a_model():
    model = {"coef": {"ar1": 0.3}, "sigma2": 1.0, "residuals": noise(100)}
    assert "pass the series or the residuals alone" in refusal(model)


def test_a_title_line_above_the_header():
    """skiprows=range(1, 2) would drop the true header and keep the title."""
    days = pd.date_range("2020", periods=100, name="date")
    text = "Made by some vendor\n" + pd.DataFrame(noise(100, 3), days, list("abc")).to_csv()
    message = stopped(pd.read_csv(io.StringIO(text)))
    assert "title stands above" in message and "skiprows=range(1, 2)" not in message


def test_open_high_low_close_in_another_language():
    path = 100 * np.exp(0.002 * noise(300 * 20).cumsum()).reshape(300, 20)
    bars = np.column_stack([path[:, 0], path.max(axis=1), path.min(axis=1), path[:, -1]])
    english = pd.DataFrame(bars, columns=["Open", "High", "Low", "Close"]).pct_change()
    assert "close" in stopped(english)
    assert "close" in stopped(english.set_axis(["Otwarcie", "Maks", "Min", "Zamkniecie"], axis=1))


def test_pct_change_is_not_advised_for_a_series_that_changes_sign():
    temperature = pd.Series(2 + ar([0.98], 1000))
    assert temperature.min() < 0 < temperature.max()
    assert "pct_change" not in said(temperature)


def as_saved(frame):
    return pd.read_csv(io.StringIO(frame.to_csv()))


def sheet():
    weeks = pd.date_range("2010-01-15", periods=120, freq="7D", name="date")
    return pd.DataFrame(ar([0.2], 120, 3).round(2), weeks, ["sales", "price", "stock"])


def reads_like_the_clean_sheet(frame):
    result, error, _ = run(as_saved(frame))
    assert not error
    assert result.pvalue == pytest.approx(run(sheet())[0].pvalue)
    assert result.notes


def test_a_column_of_remarks_is_left_out():
    reads_like_the_clean_sheet(sheet().assign(remarks=["checked", "", "late delivery", ""] * 30))


def test_amounts_with_a_currency_sign():
    reads_like_the_clean_sheet(sheet().assign(price=sheet().price.map("${:.2f}".format)))


def test_a_last_row_that_is_labelled_as_the_total():
    reads_like_the_clean_sheet(
        pd.concat([sheet(), sheet().sum().to_frame("Total").T]).rename_axis("date")
    )


def test_a_spreadsheet_error_in_the_first_row_is_no_header():
    frame = sheet().astype(object)
    frame.iloc[0, 0] = "#DIV/0!"
    text = said(as_saved(frame))
    assert "#div/0!" in text and "header" not in text


def test_a_space_separated_file():
    months = pd.MultiIndex.from_product([range(2010, 2020), range(1, 13)], names=["year", "month"])
    table = sheet().set_axis(months)
    assert "sep=" in stopped(pd.read_csv(io.StringIO(table.to_csv(sep=" "))))


def test_residuals_indexed_by_their_series_alone():
    stacked = pd.Series(noise(360), pd.Index(np.repeat(["a", "b", "c"], 120), name="unique_id"))
    assert "pivot" in run(stacked)[2]
    assert "pivot" in run(pd.concat([pd.Series(noise(40, seed=i)) for i in range(4)]))[2]


def demand(share, *shape, seed=0):
    """Independent sales, which are zero but for `share` of the time."""
    rng = np.random.default_rng(seed)
    return (rng.random(shape) < share) * (1.0 + rng.poisson(2, shape))


def test_an_item_first_sold_in_the_last_month_is_no_id():
    sales = pd.DataFrame(demand(0.8, 51, 3), columns=list("abc")).assign(new=[0] * 50 + [6])
    assert "looks like an id" not in said(sales)


def test_a_word_beside_a_number_gets_no_advice_on_dates():
    frame = pd.DataFrame({"sales": ["about 1908.18", *(1500 + 200 * noise(99)).round(2)]})
    assert "plain numbers" in run(frame.astype(str))[1]


def follow_the_advice(text, **options):
    """Read the file again with each argument that a message names, until no message does."""
    for _ in range(3):
        table = pd.read_csv(io.StringIO(text), **options)
        advice = re.search(r"read (?:it|the file) with (.*)\.$", " ".join(run(table)[1:]).strip())
        if not advice:
            return table
        options |= eval(f"dict({advice[1]})")
    raise AssertionError("The advice does not end.")


def with_word(table, row):
    table = table.astype(object)
    table.iloc[row, 1] = "not available"
    return table


HEAD, BODY = with_word(sheet(), 2).to_csv().split("\n", 1)
TOPS = {
    "a header that was read as data": (sheet().to_csv(), {"header": None}),
    "a title that was read as data": ("Sales,,,\n" + sheet().to_csv(), {"header": None}),
    "units above a missing value": (f"{HEAD}\nunit,kg,EUR,kg\n{BODY}", {}),
    "a word in an undated table": (with_word(sheet(), 3).to_csv(index=False), {}),
    "a word in its first row": (with_word(sheet(), 0).to_csv(index=False), {}),
    "no header above short numbers": (sheet().to_csv(header=False), {}),
}


@pytest.mark.parametrize("name", TOPS)
def test_advice_on_the_top_of_a_file_loses_no_row(name):
    text, options = TOPS[name]
    table = follow_the_advice(text, **options)
    assert table.iloc[:, -1].tolist() == sheet().stock.tolist()
    assert clean(table).neqs == 3


def test_names_that_were_passed_need_the_header_too():
    text = sheet().to_csv()
    assert "names=, add header=0" in refusal(pd.read_csv(io.StringIO(text), names=[*"wxyz"]))
    reads_like_the_clean_sheet(pd.read_csv(io.StringIO(text), names=[*"wxyz"], header=0))


@pytest.mark.parametrize("row", [0, 3, -1])
@pytest.mark.parametrize("text", ["2010-13-45", "?"])
def test_a_bad_date_above_the_data_is_no_header(row, text):
    table = as_saved(sheet())
    table.iloc[row, 0] = "2010-13-45" if row == -1 else text
    assert refusal(table).endswith("correct it, or drop that row.")
    assert clean(table.drop(table.index[row])).nobs == 119


def test_a_number_with_a_remark_in_the_first_row_is_no_header():
    table = pd.DataFrame({"sales": ["about 12", *sheet().sales[1:].astype(str)]})
    assert "plain numbers" in refusal(table)
    assert clean(pd.to_numeric(table.sales.str.replace("about ", ""))).nobs == 120
