"""explain: it names the planted cause, and its advice works when it is followed."""

import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import planted
import pytest
import statsmodels.api as sm
from outcomes import ar, noise, run
from path_steps import ended, forecast, from_code
from pytest import approx
from scipy.signal import lfilter
from statsmodels.tsa.api import ARDL, ARIMA, SARIMAX, VAR, VARMAX, VECM, AutoReg
from statsmodels.tsa.stattools import adfuller

import sm_whitenoise as wn
from sm_whitenoise._explain.differences import _unit_root_pvalues

pytestmark = pytest.mark.filterwarnings("ignore")
N = 200
TIME, QUARTERS = np.arange(N), pd.period_range("1970", periods=N, freq="Q")


@pytest.mark.simulation
@pytest.mark.parametrize("truth", planted.TRUTHS)
@pytest.mark.parametrize("cause", [None, *planted.CAUSES])
def test_planted_faults(truth, cause):
    rng, right = np.random.default_rng(0), []
    for _ in range(8):
        fit, date = planted.planted(rng, *planted.TRUTHS[truth], cause)
        found = wn.explain(fit)
        right.append(found.cause == cause and (not date or abs((found.date - date).n) <= 6))
    assert sum(right) >= (4 if (truth, cause) == ("monetary", "trend") else 6)


def faulty(cause):
    """Shocks with one fault in the first of two series."""
    e = noise(N, 2)
    e[:, 0] += {
        "season": 1.5 * (TIME % 4 == 1) - 1.0 * (TIME % 4 == 3),
        "break": 2.5 * (TIME >= 120),
        "trend": 6 * TIME / N,
        "outliers": 40.0 * (TIME == 120),
    }.get(cause, 0)
    if cause == "lags":
        e[:, 0] = lfilter([1], [1, 0, -0.55], e[:, 0])
    return pd.DataFrame(e, QUARTERS, ["a", "b"])


def filtered(e):
    return e.apply(lambda column: lfilter([1], [1, -0.4], column))


MODELS = {
    "data": lambda e: e,
    "one series": lambda e: e.a,
    "VAR": lambda e: VAR(filtered(e)).fit(1),
    "VAR with exog": lambda e: VAR(filtered(e), pd.Series(noise(N, seed=2), QUARTERS)).fit(1),
    "AutoReg": lambda e: AutoReg(filtered(e).a, 1).fit(),
    "VECM": lambda e: VECM(filtered(e).cumsum(), coint_rank=0, deterministic="co").fit(),
    "ARIMA": lambda e: ARIMA(filtered(e).a, order=(1, 0, 0)).fit(),
    "ARIMA with a difference": lambda e: ARIMA(e.a.cumsum(), order=(0, 1, 0), trend="t").fit(),
    "SARIMAX": lambda e: SARIMAX(filtered(e).a, order=(1, 0, 0), trend="c").fit(disp=0),
    "OLS": lambda e: sm.OLS((e.a + e.b).rename("a"), sm.add_constant(e.b)).fit(),
    "VARMAX": lambda e: VARMAX(filtered(e), order=(1, 0)).fit(disp=0),
    "list": lambda e: [AutoReg(series, 1).fit() for _, series in filtered(e).items()],
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("cause", planted.CAUSES)
def test_the_remedy_runs_and_works(model, cause):
    found = wn.explain(MODELS[model](faulty(cause)))
    if (model, cause) == ("ARIMA with a difference", "outliers"):
        cause = "break"  # one large change is a new level
    assert (found.cause, found.series) == (cause, "a")
    if cause in ("break", "outliers"):
        assert abs((found.date - QUARTERS[120]).n) <= 2 * (cause == "break")
    else:
        assert found.date is None
    assert found.regressors.index.equals(QUARTERS)
    assert found.regressors.empty == (cause == "lags")
    better = from_code(found)
    again = wn.explain(better, signif=0.01)
    assert again.cause is None
    assert again.whiteness.pvalue == approx(found.table.whiteness_after[cause])
    assert again.whiteness.pvalue > 0.01
    assert wn.adaptive_test(found.refit()).pvalue == again.whiteness.pvalue


def garch(e):
    from arch import arch_model

    return arch_model(e.a).fit(disp="off")


UNBUILT = {
    "ARDL": lambda e: ARDL(filtered(e).a, 1, e[["b"]], 1).fit(),
    "GLS": lambda e: sm.GLS(filtered(e).a, np.ones(N), 0.4 ** abs(TIME - TIME[:, None])).fit(),
    "clustered errors": lambda e: sm.OLS(e.a, np.ones(N)).fit(
        "pinv", "cluster", {"groups": TIME % 9}
    ),
    "fixed parameter": lambda e: ARIMA(filtered(e).a, order=(1, 0, 0)).fit_constrained(
        {"ar.L1": 0.4}
    ),
    "unlike fits": lambda e: [AutoReg(e.a, 0).fit(), AutoReg(e.b, 1).fit()],
    "GARCH": garch,
}


@pytest.mark.parametrize("model", UNBUILT)
@pytest.mark.parametrize("cause", ["lags", "season", "break"])
def test_a_model_that_cannot_be_rebuilt_gets_a_cause_and_no_code(model, cause):
    found = wn.explain(UNBUILT[model](faulty(cause)))
    assert (found.cause, found.code) == (cause, "")
    assert found.regressors.empty == (cause == "lags") and "not checked" in found.remedy
    with pytest.raises(ValueError, match="cannot fit your"):
        found.refit()


def test_the_data_of_statsmodels():
    nile = wn.explain(sm.datasets.nile.load_pandas().data)
    assert (nile.cause, nile.date, nile.series) == ("break", 1899, "volume")
    assert nile.regressors["break"].tolist() == [0] * 28 + [1] * 72
    german = sm.datasets.interest_inflation.load_pandas().data[["Dp", "R"]]
    assert [wn.explain(VAR(german).fit(k)).cause for k in (1, 2, 4)] == ["season"] * 3
    assert wn.explain(VAR(planted.TRUTHS["monetary"][0]).fit(1)).cause == "lags"


def test_it_says_when_a_remedy_is_not_enough_and_finds_the_next_fault():
    y = faulty("season") + faulty("break") - faulty(None)
    first = wn.explain(y)
    second = wn.explain(first.refit())
    assert "still fail" in first.remedy and "No remedy works alone" in first.remedy
    assert {first.cause, second.cause} == {"season", "break"}
    assert second.exog.shape[1] == 4 and "then pass" in second.remedy


def test_a_correct_model_has_no_cause():
    fit = VAR(filtered(faulty(None))).fit(1)
    found = wn.explain(fit)
    assert (found.cause, found.date, found.series, found.code) == (None, None, None, "")
    assert found.table.index.tolist() == [*planted.CAUSES, "factors"]
    assert found.table.whiteness_after.isna().all() and found.regressors.shape == (N, 0)
    assert found.whiteness.pvalue == wn.adaptive_test(fit).pvalue
    assert np.array_equal(found.refit().params, fit.params)


def test_it_proposes_no_term_that_the_model_has():
    y = faulty("trend") + faulty("season") - faulty(None)
    table = wn.explain(AutoReg(y.a, 1, trend="ct", seasonal=True).fit()).table
    assert table.pvalue[["season", "trend"]].tolist() == [1, 1]
    second = pd.DataFrame({"second": 1.0 * (TIME % 4 == 1)}, QUARTERS)
    found = wn.explain(VAR(faulty("season"), second).fit(1))
    assert (found.cause, found.regressors.shape[1]) == ("season", 2)


@pytest.mark.simulation
def test_an_order_that_still_fails_gets_one_lag_more():
    rng = np.random.default_rng(0)
    found = [
        wn.explain(planted.planted(rng, *planted.TRUTHS["growth"], "lags")[0]) for _ in range(25)
    ]
    assert sum(each.table.whiteness_after["lags"] < 0.05 for each in found) <= 1


def test_lags_come_with_the_smallest_order_that_passes():
    found = wn.explain(AutoReg(ar([0.3, 0, 0.4], 400), 1).fit())
    assert "AutoReg(3)" in found.remedy and found.refit().model.ar_lags == [1, 2, 3]


MONTHS = pd.date_range("1980", periods=400, freq="MS")
STATIONARY = pd.DataFrame(ar([0.5], 400, 2), MONTHS, ["a", "b"])


@pytest.mark.parametrize(
    "data, words",
    [
        (VAR(STATIONARY.diff().dropna()).fit(2), "been differenced once too often"),
        (VAR(STATIONARY.diff(12).dropna()).fit(2), r"seasonally (at lag 12) differenced"),
        (STATIONARY.assign(b=STATIONARY.b.diff()).dropna(), ". 'b' may have been differenced"),
        (pd.DataFrame(noise(400, 2).cumsum(axis=0) + 0.1 * np.arange(400)[:, None]), "in levels"),
        (sm.OLS(noise(400).cumsum(), sm.add_constant(noise(400, seed=1).cumsum())).fit(), "levels"),
    ],
    ids=range(5),
)
def test_a_difference_too_many_or_too_few_is_advice_in_words(data, words):
    found = wn.explain(data)
    given = data.model.endog if hasattr(data, "model") else data
    assert found.cause == "lags" and words in found.remedy
    assert np.array_equal(np.ravel(found.data), np.ravel(given))


@pytest.mark.parametrize("order, seasonal", [((1, 1, 0), (0, 0, 0, 0)), ((1, 0, 0), (0, 1, 0, 12))])
def test_an_arima_loses_its_own_needless_difference(order, seasonal):
    found = wn.explain(ARIMA(STATIONARY.a + 10, order=order, seasonal_order=seasonal).fit())
    better = found.refit().model
    assert "difference too many" in found.remedy and "then pass" in found.remedy
    assert (better.order, better.seasonal_order[:3]) == ((1, 0, 0), (0, 0, 0))
    assert forecast(found, 30)[10:] == approx(10, abs=0.7)


def test_negative_autocorrelation_is_no_extra_difference():
    for coefficients in ([-0.6], [0] * 11 + [-0.5]):
        remedy = wn.explain(pd.Series(ar(coefficients, 400), MONTHS)).remedy
        assert "too few lags" in remedy and "differenced" not in remedy


def test_regressors_stand_on_the_users_own_rows():
    y = faulty("break")[::-1].copy()
    y.iloc[[0, 50], 0] = np.nan
    before = y.copy()
    found = wn.explain(y)
    assert found.regressors["break"].tolist() == approx(1.0 * (y.index >= found.date))
    after = wn.adaptive_test(y, exog=found.regressors).pvalue
    assert after == approx(found.table.whiteness_after["break"]) and y.equals(before)
    with pytest.raises(ValueError, match="gaps"):
        found.refit()
    assert found.code == ""


def test_arguments_have_their_effect():
    y = noise(N) + 2.0 * (TIME % 9 == 0)
    assert "season of 9" in wn.explain(y, period=9).remedy
    assert wn.explain(faulty("season"), period=1).table.pvalue["season"] == 1
    assert wn.explain(faulty("trend"), exog=TIME).table.pvalue["trend"] == 1
    plain = wn.explain(y, 3)
    assert plain.whiteness.lags == 3 and plain.table.equals(wn.explain(y, 3).table)
    assert wn.explain(y, 3, rng=1).table.pvalue["break"] != plain.table.pvalue["break"]


@pytest.mark.parametrize("cause", [None, *planted.CAUSES])
def test_it_prints_plots_and_pickles(cause):
    found = wn.explain(VAR(filtered(faulty(cause)).rename(columns={"a": "<i>$a^$"})).fit(1))
    stored = pickle.dumps(found)
    copy = pickle.loads(stored)
    assert b"sm_whitenoise." not in stored and b"DataFrame" not in stored
    assert str(copy) == str(found) and copy.table.equals(found.table)
    assert np.array_equal(copy.refit().params, found.refit().params)
    assert cause is None or "of six causes, the best supported" in str(found)
    assert "<i>" not in found.summary().as_html() and "<i>" not in found.summary().as_latex()
    figure = copy.plot()
    figure.canvas.draw()
    if cause == "break":
        residuals, curve = (line.get_ydata() for line in figure.axes[0].lines[:2])
        after = copy.regressors.to_numpy()[1:, 0] > 0
        assert curve == approx(np.where(after, residuals[after].mean(), residuals[~after].mean()))
    plt.close(figure)


def test_too_few_rows():
    assert "too few" in run(noise(20), wn.explain)[1]


def test_a_rejection_points_to_it():
    assert str(wn.adaptive_test(VAR(faulty("season")).fit(1))).endswith("wn.explain.")
    assert "explain" not in str(wn.adaptive_test(faulty(None)))
    assert "explain" not in str(wn.volatility_test(wn.simulate.noise(500, 5, "garch", rng=0)))
    assert "seasonal dummies" in wn.select_order(faulty("season"), 1).notes[-1]


@pytest.mark.parametrize("period, freq, cycles", [(12, "MS", 8), (24, "h", 10)])
def test_one_peak_in_each_cycle_is_a_season(period, freq, cycles):
    n = period * cycles
    y = ar([0.5], n) + 40 * (np.arange(n) % period == 5)
    found = wn.explain(AutoReg(pd.Series(y, pd.date_range("2000", periods=n, freq=freq)), 1).fit())
    assert (found.cause, found.regressors.shape[1]) == ("season", period - 1)


def test_more_series_than_rows():
    assert wn.explain(ar([0.6], 60, 100)).cause == "lags"
    assert wn.explain(noise(60, 100) + (np.arange(60) >= 35)[:, None]).date == 35


def test_real_series_in_levels():
    gdp = np.log(sm.datasets.macrodata.load_pandas().data[["realgdp", "realcons"]])
    assert "left in levels" in wn.explain(gdp).remedy
    assert wn.explain(noise(N) + 8.0 * (TIME >= 120)).cause == "break"  # as persistent, but no walk


@pytest.mark.parametrize(
    "dress",
    [
        lambda y: y.assign(c=2 * y.a),
        lambda y: y.set_axis(pd.MultiIndex.from_tuples([("x", 1), ("x", 2)]), axis=1),
        lambda y: y.to_timestamp().reset_index(),
        lambda y: 1e200 * y,
    ],
    ids=["collinear", "two levels of names", "a column of dates", "huge"],
)
def test_awkward_tables(dress):
    found = wn.explain(dress(faulty("break")))
    assert found.cause == "break" and "then pass" in found.remedy


@pytest.mark.simulation
def test_a_large_correct_var_gets_no_season():
    fits = (VAR(ar([0.9], 100, 39, seed=seed)).fit(1) for seed in range(6))
    assert np.mean([wn.explain(fit, 1).table.pvalue["season"] for fit in fits]) > 0.3


def test_the_lags_get_only_their_share_of_the_level():
    y = ar([0.2], N, seed=1)
    pvalue = wn.adaptive_test(y).pvalue
    weak = wn.explain(y, signif=pvalue / 0.45)
    assert weak.cause is None and "rejection is weak" in weak.remedy
    assert wn.explain(y, signif=pvalue / 0.4).cause == "lags"


def test_weekdays_come_from_the_dates_despite_holidays():
    days = pd.bdate_range("2020", periods=420).delete(np.arange(7, 420, 23))
    found = wn.explain(pd.Series(noise(len(days)) + 1.5 * (days.day_of_week == 1), days))
    assert found.regressors["season 2 of 5"].tolist() == (days.day_of_week == 1).tolist()


def test_the_dummies_cover_an_outlier_that_fades():
    y = ar([0.9], N)
    y[100:107] += 40 * np.array([1.0, 0.5, 0.44, 0.39, 0.34, 0.3, 0.25])
    rows = wn.explain(AutoReg(y, 1).fit()).regressors.to_numpy().argmax(axis=0)
    assert set(range(100, 108)) <= set(rows) <= set(range(100, 112))


def test_where_both_are_at_fault_the_season_comes_before_the_lags():
    found = wn.explain(ar([0.6], N) + 1.5 * np.array([1, -1, 0.5, -0.5])[TIME % 4], period=4)
    assert found.cause == "season" and found.table.pvalue["lags"] < 1e-10


MACRO = sm.datasets.macrodata.load_pandas().data
MACRO.index = pd.period_range("1959Q1", periods=len(MACRO), freq="Q")


def test_the_real_interest_rate_has_two_breaks_and_no_lags():
    """Bai and Perron (2003): the regimes end in 1972Q3 and 1980Q3."""
    found = wn.explain(MACRO.realint["1961":"1986Q3"])
    wanted = pd.PeriodIndex(["1972Q4", "1980Q4"], freq="Q")
    assert found.cause == "break" and found.date == found.dates[1]
    assert [abs((x - y).n) <= 2 for x, y in zip(found.dates, wanted, strict=True)] == [True] * 2


def test_the_refit_of_the_example_in_statsmodels_manual_is_still_a_var():
    growth = np.log(MACRO[["realgdp", "realcons", "realinv"]]).diff().dropna()
    last = ended(VAR(growth).fit(2))[-1]
    assert forecast(last, 4).shape == (4, 3) and last.exog.empty


def test_a_remedy_that_does_not_improve_the_model_is_not_offered():
    """One own lag, far out in one of six series, is not worth the 288 terms of a VAR(8)."""
    y = noise(240, 6)
    y[8:, 0] += 0.45 * y[:-8, 0]
    found = wn.explain(y)
    assert found.cause is None and found.whiteness.pvalue < 0.01
    assert "no remedy of ours" in found.remedy and "what might help" in found.remedy
    assert "has a remedy that helps" in str(found)


def test_no_remedy_leaves_under_three_rows_for_a_coefficient():
    months = pd.period_range("2000", periods=38, freq="M")
    last = ended(AutoReg(pd.Series(noise(38) + 9 * (months.month == 12), months), 1).fit())[-1]
    assert 3 * len(last.refit().params) <= last.refit().nobs


def test_changing_volatility_is_said_to_spoil_the_standard_errors():
    volatile = AutoReg(wn.simulate.varma(600, [[0.5]], law="garch", rng=0), 1).fit()
    assert "standard errors" in wn.explain(volatile).remedy
    assert "standard errors" not in wn.explain(AutoReg(ar([0.5], 600, seed=1), 1).fit()).remedy


def test_an_omitted_lag_of_one_input_gets_that_term():
    x = pd.DataFrame(ar([0.5], 400, 2, seed=3), columns=["oil", "gas"])
    forcing = x.oil + 0.9 * x.oil.shift(fill_value=0) + x.gas + 0.4 * noise(400)
    found = wn.explain(AutoReg(lfilter([1], [1, -0.4], forcing), 1, exog=x).fit())
    assert list(found.regressors) == ["oil lag 1"]
    assert found.refit().params.iloc[-1] == approx(0.9, abs=0.1)


def test_the_series_own_lag_among_the_regressors_gains_no_lag():
    y = ar([0.3, 0.5], 400)
    found = wn.explain(sm.OLS(y[1:], sm.add_constant(y[:-1])).fit())
    assert found.cause == "lags" and found.regressors.empty


def test_hac_errors_get_no_arima():
    found = wn.explain(
        sm.OLS(ar([0.6], N), np.ones(N)).fit(cov_type="HAC", cov_kwds={"maxlags": 4})
    )
    assert (found.cause, found.code) == ("lags", "")


@pytest.mark.parametrize("kind", ["wrong value", "level shift"])
def test_one_event_in_a_varma_model(kind):
    y = wn.simulate.varma(N, ma=0.5 * np.eye(2), rng=0)
    y[:, 1] += 25.0 * (TIME == 120) if kind == "wrong value" else 4.0 * (TIME >= 120)
    found = wn.explain(VARMAX(y, order=(0, 1)).fit(disp=0))
    assert (found.dates, found.series, found.regressors.shape[1]) == ([120], "y2", 1)
    assert "then pass" in found.remedy


def test_a_varmax_gains_a_moving_average():
    y = wn.simulate.varma(300, 0.5 * np.eye(2), 0.8 * np.eye(2), rng=0)
    assert wn.explain(VARMAX(y, order=(1, 0)).fit(disp=0)).refit().model.order == (1, 1)


def test_every_outlier_has_its_date():
    y = ar([0.5], N)
    y[[60, 150]] += [25, -30]
    found = wn.explain(ARIMA(y, order=(1, 0, 0)).fit())
    assert (found.dates, found.date, found.regressors.shape[1]) == ([60, 150], 60, 2)
    assert wn.explain(AutoReg(y, 1).fit()).dates == [60, 150]


def test_a_large_value_is_an_outlier_only_where_the_tails_are_light():
    light, heavy = noise(N), np.random.default_rng(0).standard_t(3, N).clip(-5, 5)
    light[100], heavy[100] = 8.0, 9.0
    assert (wn.explain(light).cause, wn.explain(heavy).cause) == ("outliers", None)


def test_a_seasonal_lag_is_no_fixed_season():
    y = pd.Series(ar([0] * 11 + [0.8], 400), MONTHS)
    found = wn.explain(y)
    assert found.table.pvalue["season"] < 1e-3 and found.refit().model.ar_lags == [12]


def test_the_mean_of_data_is_no_gain_of_a_remedy():
    """If it were, the VAR(8) that is not worth its terms would be offered for shifted data."""
    y = noise(240, 6)
    y[8:, 0] += 0.45 * y[:-8, 0]
    plain, shifted = wn.explain(y), wn.explain(y + 100)
    assert (plain.cause, shifted.cause) == (None, None)
    assert shifted.table.whiteness_after["lags"] == approx(plain.table.whiteness_after["lags"])


def test_a_season_gets_no_dummies_that_the_rows_cannot_carry():
    y = np.tile(5 * noise(12, seed=1), 4)[:40] + noise(40)
    found = wn.explain(AutoReg(y, 2).fit(), period=12)
    assert found.table.pvalue["season"] < 0.005 and found.cause != "season"


def test_the_dickey_fuller_pvalue_is_that_of_statsmodels():
    levels = np.random.default_rng(0).standard_normal(200).cumsum()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        expected = adfuller(levels, 3, "ct", autolag=None)[1]
    assert _unit_root_pvalues(np.diff(levels)[:, None], 1) == approx([expected])
