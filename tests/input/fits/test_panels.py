"""A panel regression is tested along time, with a series for each entity."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from outcomes import ar, clean, noise, refusal, run, warning
from wide import _panel

import sm_whitenoise as wn


def long_table(errors):
    days, assets = errors.shape
    dates = pd.date_range("2000-01-01", periods=days, freq="MS").repeat(assets)
    frame = pd.DataFrame({"date": dates, "symbol": [f"A{i}" for i in range(assets)] * days})
    frame["x"] = noise(errors.size, seed=3)
    return frame.assign(y=0.1 * frame["x"] + errors.ravel())


def pooled(table, formula="y ~ x"):
    return smf.ols(formula, table).fit()


TABLE = long_table(ar([0.15], 60, 6))
FORMS = {
    "shuffled": TABLE.sample(frac=1, random_state=0),
    "in the index": TABLE.set_index(["symbol", "date"]),
    "dates as text": TABLE.assign(date=TABLE.date.dt.strftime("%d %b %Y")),
    "year and month": TABLE.assign(year=TABLE.date.dt.year, month=TABLE.date.dt.month).drop(
        columns="date"
    ),
    "numbered firms beside a sector": TABLE.assign(
        sector=TABLE.symbol < "A3", symbol=TABLE.symbol.str[1].astype(int) * 7
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_entity_and_the_date_are_found_in_any_form(form):
    result = clean(pooled(FORMS[form]), wn.adaptive_test)
    assert (result.nobs, result.neqs) == (60, 6)
    assert result.pvalue == pytest.approx(wn.adaptive_test(pooled(TABLE)).pvalue, rel=0.01)


def test_the_residuals_are_those_of_the_fit_with_gaps_for_missing_rows():
    fit = pooled(TABLE)
    wide = TABLE.assign(e=fit.resid).pivot(index="date", columns="symbol", values="e")
    found, expected = (run(x, wn.portmanteau_test, nlags=2)[0] for x in (fit, wide))
    assert found.test_statistic == pytest.approx(expected.test_statistic)
    unbalanced = pooled(TABLE.assign(x=TABLE.x.mask(TABLE.index == 100)).drop(index=[0, 6, 12]))
    assert "Kept 4 missing" in " ".join(clean(unbalanced).notes)


def test_one_series_with_its_year_and_month_is_no_panel():
    months = pd.date_range("2000", periods=120, freq="MS")
    table = pd.DataFrame({"year": months.year, "y": noise(120), "x": noise(120, seed=1)})
    for column in (months.month, months.month_name()):
        assert clean(pooled(table.assign(season=column))).neqs == 1


def test_autocorrelated_errors_are_rejected_and_explained():
    fit = pooled(long_table(ar([0.5], 100, 8)))
    assert clean(fit, wn.adaptive_test).conclusion == "reject"
    assert wn.explain(fit).cause == "lags"


def test_omitted_entity_effects_warn_until_they_are_added():
    table = long_table(noise(60, 10) + noise(10, seed=1))
    assert "add entity effects" in warning(pooled(table))
    assert clean(pooled(table, "y ~ x + C(symbol)")).pvalue > 0.01


def test_few_periods():
    assert "rough" in warning(pooled(long_table(noise(12, 40))))
    assert "4 periods" in refusal(pooled(long_table(noise(4, 40))))


@pytest.mark.parametrize(
    "model", ["random effects", "two-way effects, unbalanced", "fixed effects, dynamic"]
)
def test_the_fits_of_linearmodels(model):
    pytest.importorskip("linearmodels")
    white, correlated = (_panel(80, 30, model, rho, np.random.default_rng(0)) for rho in (0, 0.4))
    assert clean(white, wn.adaptive_test).pvalue > 0.01
    assert clean(correlated, wn.adaptive_test).pvalue < 0.001


def test_the_error_of_a_common_slope_is_not_taken_for_autocorrelation():
    def score(seed):
        table = long_table(noise(60, 100, seed=seed) + 10 * noise(60, 1, seed=seed + 9))
        table["x"] = (ar([0.9], 60, 100, seed=seed + 20) + ar([0.9], 60, 1, seed=seed + 30)).ravel()
        return wn.adaptive_test(pooled(table, "y ~ x + C(symbol)")).test_statistic

    assert max(map(score, range(4))) < 3


def test_rows_that_look_like_a_panel_warn_until_their_time_is_one_column():
    period = np.arange(len(TABLE)) // 6
    seasons = np.array(["winter", "spring", "summer", "fall"])[period % 4]
    undated = TABLE.drop(columns="date")
    split = undated.assign(year=2000 + period // 4, season=seasons).sample(frac=0.9, random_state=0)
    for table in (split, undated, TABLE.drop(columns="symbol")):
        assert "look like a panel" in warning(pooled(table))
    assert clean(pooled(undated.assign(period=period))).neqs == 6


def test_one_series_with_categories_does_not_look_like_a_panel():
    rows = np.arange(120)
    table = pd.DataFrame({"y": noise(120), "x": noise(120, seed=1), "season": rows % 12})
    table["weather"] = np.where(noise(120, seed=2) > 0, "rain", "sun")
    assert clean(pooled(table)).neqs == 1
    assert clean(pooled(table.assign(year=2000 + rows // 12, season=rows % 12 + 1))).neqs == 1
    assert clean(pooled(table.assign(year=2000 + rows // 4, quarter=rows % 4 + 1))).neqs == 1
