"""Every input keeps its labels, order and season, and gets the same checks."""

import warnings
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray
from arch import arch_model
from outcomes import ar, noise, run, said, stopped
from pytest import approx
from statsmodels.tsa.api import ARDL, ARIMA, SARIMAX, UECM, VAR, AutoReg, ETSModel, Holt

import sm_whitenoise as wn
from sm_whitenoise._input import as_sample

pytestmark = pytest.mark.filterwarnings("ignore")
N = 120
MONTHS = pd.date_range("2000", periods=N, freq="MS")
FITS = {
    "OLS": lambda y: sm.OLS(y, np.ones(len(y)), missing="drop").fit(),
    "RLM": lambda y: sm.RLM(y, np.ones(len(y)), missing="drop").fit(),
    "AutoReg": lambda y: AutoReg(y, 2).fit(),
    "ARIMA": lambda y: ARIMA(y, order=(0, 1, 0)).fit(),
    "ETS": lambda y: ETSModel(y).fit(disp=0),
    "Holt": lambda y: Holt(y, initialization_method="estimated").fit(),
    "arch": lambda y: arch_model(y).fit(disp="off"),
    "unknown": lambda y: SimpleNamespace(resid=y - y.mean(), model=SimpleNamespace(endog=y.values)),
    "list": lambda y: [AutoReg(y, 1).fit(), AutoReg(y[5:] ** 2, 1).fit()],
}


def as_tested(data, nobs):
    """Return the table that the tests see, which `rolling` hands over as its only window."""
    seen = []

    def record(rows):
        seen.append(rows)
        return wn.spatial_sign_test(rows)

    wn.rolling(data, nobs, test=record)
    (table,) = seen
    return table


@pytest.mark.parametrize("name", FITS)
def test_every_fit_gets_the_same_checks(name):
    y = pd.Series(noise(N).round(2), MONTHS)
    assert "newest first" in said(FITS[name](y[::-1]))
    assert "-99.99" in stopped(FITS[name](y.mask(np.arange(N) % 40 == 9, -99.99)))
    assert "jump" in said(FITS[name](y.drop(MONTHS[50:55])))
    fit = FITS[name](y)
    assert run(fit, wn.adaptive_test)[0].seasonal_lag == 12
    assert wn.rolling(fit, 60, 50).index.tolist() == MONTHS[[69, 119]].tolist()


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        MONTHS.to_period(),
        pd.bdate_range("2020-01-03", periods=N, tz="Asia/Tokyo"),
        pd.Index(range(1900, 1900 + N)),
        pd.RangeIndex(50, 50 + 2 * N, 2),
    ],
    ids=["months", "periods", "business days", "years", "numbers"],
)
@pytest.mark.parametrize("name", ["OLS", "RLM"])
def test_dropped_rows_get_their_labels_back(index, name):
    y = pd.Series(noise(N), index)
    y.iloc[[0, 30, 31, 90]] = np.nan
    fit = FITS[name](y)
    tested = as_tested(fit, N - 1)
    assert (np.isnan(tested.to_numpy()[:, 0]) == y.isna()[1:]).all()
    assert not run(fit)[2]
    # No public result shows the labels of the first few periods.
    assert as_sample(fit).time.labels.tolist() == index[1:].tolist()


def test_a_regression_with_years_and_quarters_in_its_index_has_a_season():
    rows = pd.MultiIndex.from_product([range(1990, 2020), range(1, 5)], names=["year", "quarter"])
    assert wn.adaptive_test(FITS["OLS"](pd.Series(noise(N), rows))).seasonal_lag == 4


def test_a_test_that_takes_no_gaps_still_takes_a_robust_regression():
    y = noise(N)
    y[50] = np.nan
    fit = FITS["RLM"](y)
    for test in (wn.portmanteau_test, wn.lm_test):
        result, _, warned = run(fit, test)
        assert result.pvalue == approx(run(fit.resid, test)[0].pvalue)
        assert "joined" in warned and "Kept" not in str(result.notes)
    assert not (wn.compare(fit, 2).conclusion == "not run").any()


def test_fits_in_two_zones_are_aligned_by_the_clock():
    frame = pd.DataFrame(noise(N, 2), pd.date_range("2020", periods=N))
    fits = [FITS["OLS"](frame[0].tz_localize("Asia/Tokyo")), FITS["OLS"](frame[1][3:])]
    result, _, warned = run(fits)
    assert result.pvalue == approx(run([FITS["OLS"](frame[0]), fits[1]])[0].pvalue)
    assert "Asia/Tokyo" in str(result.notes) and not warned


LATE = np.column_stack([np.ones(N), np.arange(N) >= 70])


def with_gaps(*rows):
    return np.where(np.isin(np.arange(N), rows), np.nan, 500 + noise(N).cumsum())


@pytest.mark.parametrize(
    "make, missing",
    [
        (lambda: ARIMA(with_gaps(2), seasonal_order=(0, 1, 0, 4)).fit(), [0, 1, 2, 3, 6]),
        (lambda: ARIMA(with_gaps(0, 2), order=(0, 2, 1)).fit(), [0, 1, 2, 3]),
        (lambda: SARIMAX(with_gaps(), order=(1, 1, 0), use_exact_diffuse=True).fit(disp=0), [0]),
        (lambda: sm.tsa.UnobservedComponents(with_gaps(1), "lltrend").fit(disp=0), [0, 1, 2]),
        (lambda: sm.RecursiveLS(noise(N), LATE).fit(), [0, 70]),
        (lambda: sm.RecursiveLS(noise(N), np.vander(np.arange(2e3, 2e3 + N), 3)).fit(), [0, 1, 2]),
        (lambda: SARIMAX(noise(N), order=(1, 0, 0), loglikelihood_burn=3).fit(disp=0), [0, 1, 2]),
    ],
)
def test_exactly_the_diffuse_rows_are_dropped(make, missing):
    fit = make()
    sample = as_sample(fit)
    tested = sample.time.positions[np.isfinite(sample.values[:, 0])]
    assert np.setdiff1d(np.arange(N), tested).tolist() == missing
    assert wn.portmanteau_test(fit).nobs == N - len(missing)


def test_a_uecm_has_the_roots_and_freedom_of_its_ardl():
    x, y = noise(240, 1, seed=3), ar([0.6, 0.2, 0.28], 240)
    first, second = (run(kind(y, 3, x, 2).fit(), wn.portmanteau_test) for kind in (ARDL, UECM))
    assert (second[0].df, second[0].pvalue) == (7, approx(first[0].pvalue))
    assert "modulus 1.04" in second[2] and second[2] == first[2]


def test_a_markov_autoregression_is_tested_on_its_one_step_errors():
    y = ar([0.4], 300) + 3 * (np.arange(300) // 30 % 2)
    fit = sm.tsa.MarkovAutoregression(y, 2, 1, switching_ar=False).fit()
    forecasts = fit.model.predict(fit.params, probabilities="predicted")
    assert as_tested(fit, 299).to_numpy()[:, 0] == approx(y[1:] - forecasts)


SHEET = pd.DataFrame(900 * ar([0.2], N, 2), MONTHS, ["a", "b"]).round(2)


@pytest.mark.parametrize(
    "dress",
    [
        "{:,.2f}".format,
        "€ {:.2f}".format,
        "{:.2f} kWh".format,
        lambda x: f"{'-' * (x < 0)}US${abs(x):,.2f}",
        lambda x: f"{x:,.2f} €".translate(str.maketrans(",.", ".,")),
        lambda x: f"{x:,.2f}".translate(str.maketrans(",.", "\xa0,")),
        lambda x: f"(${-x:,.2f})" if x < 0 else f"${x:,.2f}",
    ],
)
def test_numbers_in_a_common_dress(dress):
    assert as_tested(SHEET.assign(a=SHEET.a.map(dress)), N).to_numpy() == approx(SHEET.to_numpy())


@pytest.mark.parametrize("text", [["store 1"], ["ok", None, "late 2 days"], ["A1", "B2", "C3"]])
def test_text_beside_unique_dates_is_left_out(text):
    result, _, warned = run(SHEET.assign(text=text * (N // len(text))))
    assert (result.pvalue, warned) == (run(SHEET)[0].pvalue, "")
    assert "Left out as text: 'text'." in result.notes


def test_text_that_groups_undated_rows_or_hides_numbers_is_not_left_out():
    assert "long format" in stopped(SHEET.reset_index(drop=True).assign(k=np.repeat([*"xyz"], 40)))
    assert "na_values" in stopped(SHEET.assign(a=["ND"] * 90 + [*SHEET.a[90:]]))


@pytest.mark.parametrize("labels", [MONTHS, range(1900, 1900 + N)])
def test_totals_and_footnotes_are_left_out(labels):
    footer = pd.DataFrame([SHEET.sum(), SHEET.mean(), SHEET.sum() * np.nan], ["Summe", "Avg", "*"])
    result, _, warned = run(pd.concat([SHEET.set_axis(labels), footer]).reset_index())
    assert (result.pvalue, warned) == (approx(run(SHEET)[0].pvalue), "")


def test_a_labelled_array_gives_its_time():
    field = xarray.DataArray(SHEET.to_numpy(), {"when": MONTHS, "k": ["a", "b"]}, ("when", "k"))
    for data in (field, field.T, field[::-1].T, field.to_dataset("k")):
        assert wn.adaptive_test(data).parts == approx(wn.adaptive_test(SHEET).parts)


def test_four_series_with_their_own_prices_are_no_bars():
    assert not any(stopped(wn.simulate.noise(150, 4, correlation=0.99, rng=i)) for i in range(30))


def test_limits_reach_other_processes():
    with wn.limits(memory=1e-4), joblib.parallel_config(backend="loky"):
        table = wn.simulate.pvalues(
            lambda rng: noise(100, 300), wn.adaptive_test, replications=2, n_jobs=2, rng=0
        )
    assert table.pvalue.isna().all()


def test_a_var_on_an_array_names_rows_by_their_place_in_it():
    assert wn.rolling(VAR(noise(N, 2)).fit(3), 40).index[0] - 39 == 3


@pytest.mark.parametrize("test", [wn.adaptive_test, wn.explain])
def test_dropped_dates_cause_no_warning_of_pandas(test):
    fit = FITS["OLS"](pd.Series(ar([0.6], N), MONTHS).mask(np.arange(N) == 50))
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        test(fit)
    assert [str(each.message) for each in seen] == []
