"""A remedy is the user's model with one fault mended, and it runs."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from outcomes import ar, noise, run
from path_steps import from_code
from pytest import approx
from scipy.signal import lfilter
from statsmodels.tsa.api import ARIMA, SARIMAX, SVAR, VAR, VARMAX, VECM, AutoReg
from statsmodels.tsa.deterministic import DeterministicProcess

import sm_whitenoise as wn
from sm_whitenoise._explain.models import model_of
from sm_whitenoise._explain.traces import Tracer
from sm_whitenoise._input import as_sample

pytestmark = pytest.mark.filterwarnings("ignore")
N = 240
TIME, MONTHS = np.arange(N), pd.date_range("2000", periods=N, freq="MS")
X = pd.Series(noise(N, seed=3), MONTHS, name="oil")


def faulty(cause, index=MONTHS):
    """A VAR(1) of two series, with one fault in the first."""
    e = noise(N, 2)
    season = 1.5 * np.array([1, 0, 0, 1, 0, 0, -1, 0, 0, -1, 0, 0])[TIME % 12]
    e[:, 0] += {"season": season, "break": 2.5 * (TIME >= 140)}.get(cause, 0)
    if cause == "lags":
        e[:, 0] = lfilter([1], [1, 0, -0.55], e[:, 0])
    return pd.DataFrame(lfilter([1], [1, -0.4], e, axis=0), index, ["a", "b"])


# Weighted regressions

SPREAD = np.exp(noise(N, seed=4))


def weighted(y, *more):
    return sm.WLS(y, pd.concat([sm.add_constant(X), *more], axis=1), weights=SPREAD**-2).fit()


def test_the_code_for_a_weighted_regression_keeps_its_weights():
    y = (1 + 2 * X + SPREAD * noise(N) + 1.5 * (TIME >= 140)).rename("y")
    found = wn.explain(weighted(y))
    own = weighted(y, found.regressors).params.to_numpy()
    assert found.date in MONTHS[139:142]
    assert np.asarray(from_code(found).params) == approx(own)


def test_a_trend_that_mends_a_weighted_regression_is_said_to_mend_it():
    y = (1 + 2 * X + SPREAD * noise(N) + 3 * TIME / N).rename("y")
    assert wn.adaptive_test(weighted(y, pd.Series(TIME, MONTHS))).pvalue > 0.5
    found = wn.explain(weighted(y))
    assert found.table.whiteness_after["trend"] > 0.05


# The season of hourly data is the hour


def peak_at_ten(index):
    return pd.Series(noise(len(index)) + 3 * (index.hour == 10), index, name="y")


def test_five_hours_a_day_are_not_taken_for_five_weekdays():
    days = pd.bdate_range("2024", periods=80)
    index = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in range(9, 14)])
    assert wn.explain(peak_at_ten(index)).cause == "season"


def test_a_few_missing_hours_do_not_hide_a_daily_peak():
    index = pd.date_range("2024", periods=720, freq="h").delete([100, 101, 102, 300, 301, 500])
    assert wn.explain(peak_at_ten(index)).cause == "season"


# Seasonal dummies for a model with no constant


def test_without_a_constant_the_dummies_cover_the_first_season_too():
    errors = wn.explain(VAR(faulty("season")).fit(1, trend="n")).refit().resid["a"]
    assert errors.groupby(errors.index.month).mean().abs().max() < 0.5


# Lags of the series among the exog, where statsmodels takes them to be fixed


def shifted_dynamics(seed):
    y = noise(400, 2, seed=seed)
    for t in range(1, 400):
        y[t] += 0.3 * y[t - 1] + [0, 0.9 * y[t - 1, 0] * (t >= 150)]
    return VAR(pd.DataFrame(y, columns=["a", "b"])).fit(1)


def test_a_refit_with_shifted_dynamics_does_not_silently_lose_its_causality():
    fit = shifted_dynamics(0)
    assert fit.test_causality("b", "a").pvalue < 1e-10
    found = wn.explain(fit)
    better = found.refit()
    assert "latest regime" in found.remedy and found.exog.empty
    assert better.nobs == 400 - found.date
    assert better.coefs[0, 1, 0] == approx(0.9, abs=0.15)


def test_shifted_dynamics_are_dated_as_well_as_by_least_squares():
    ours, literal = [], []
    for fit in map(shifted_dynamics, range(10)):
        x, rows = fit.endog_lagged, np.arange(1, 400)
        with_shift = {row: np.column_stack([x, x[:, 1] * (rows >= row)]) for row in range(100, 200)}
        squares = {row: sm.OLS(fit.endog[1:, 1], z).fit().ssr for row, z in with_shift.items()}
        literal.append(min(squares, key=squares.get))
        ours.append(wn.explain(fit).date)
    assert np.median(np.abs(np.subtract(ours, literal))) <= 1


# What the user's model had


def test_a_refit_keeps_hold_back():
    fit = AutoReg(faulty(None).a, 1, hold_back=24).fit()
    assert wn.explain(fit).refit().nobs == fit.nobs


def test_a_refit_keeps_robust_standard_errors():
    y = pd.Series(ar([0.4], N) * np.exp(2 * TIME / N), MONTHS, name="y")
    fit = AutoReg(y, 1).fit(cov_type="HC1")
    found = wn.explain(fit, signif=0.001)
    assert found.cause is None
    assert found.refit().bse.to_numpy() == approx(fit.bse.to_numpy())


def test_the_remedy_for_an_arima_keeps_its_chosen_lags():
    found = wn.explain(ARIMA(faulty("break").a, order=([1, 6], 0, 0)).fit())
    assert found.cause == "break"
    assert len(from_code(found).arparams) == 2


def test_an_svar_gets_no_var():
    model = SVAR(faulty("lags") + 0.05 * TIME[:, None], "A", A=np.array([[1, 0], ["E", 1]]))
    found = wn.explain(model.fit(maxlags=1, trend="ct", solver="nm"))
    assert (found.cause, found.code) == ("lags", "")
    assert "cannot fit your SVAR(1) again" in run(found, lambda x: x.refit())[1]


def test_lags_for_a_regression_do_not_reach_across_its_dropped_rows():
    y = pd.Series(ar([0.7], N), MONTHS, name="y").mask(TIME % 6 == 3)
    found = wn.explain(sm.OLS(y, np.ones(N), missing="drop").fit())
    assert found.cause == "lags"
    assert from_code(found).nobs == N


# The printed code runs


def test_the_code_runs_for_a_series_with_no_name():
    found = wn.explain(pd.Series(faulty("lags").a.to_numpy()))
    assert np.asarray(from_code(found).params) == approx(np.asarray(found.refit().params))


def test_the_code_runs_for_a_vecm_with_a_regressor_in_its_relation():
    fit = VECM(faulty("lags").cumsum(), exog_coint=noise(N, 1, seed=5), deterministic="co").fit()
    found = wn.explain(fit)
    assert from_code(found).k_ar > fit.k_ar and len(found.code) < 500


# One series whose name is no string


def test_one_column_with_two_levels_of_names_is_explained():
    names = pd.MultiIndex.from_tuples([("Close", "ABC")])
    found = wn.explain(faulty("lags")[["a"]].set_axis(names, axis=1))
    assert (found.cause, found.series) == ("lags", ("Close", "ABC"))


def test_select_order_answers_for_a_series_named_by_a_number():
    assert wn.select_order(faulty("season").a.rename(2020), 1).notes


# The names in the refit


def test_a_regressor_given_as_a_series_keeps_its_name():
    fit = VAR(faulty("break"), X).fit(1)
    assert "oil" in fit.params.index
    assert "oil" in wn.explain(fit).refit().params.index


def test_the_refit_of_an_array_can_test_causality():
    y = faulty("lags").to_numpy()
    better = wn.explain(y).refit()
    own = VAR(y).fit(better.k_ar).test_causality(0, 1).pvalue
    assert better.test_causality(0, 1).pvalue == approx(own)


# With only more lags, it forecasts as the user's model did


def test_a_longer_arima_forecasts_without_exog():
    found = wn.explain(ARIMA(faulty("lags").a, order=(1, 0, 0)).fit())
    assert found.cause == "lags"
    assert len(from_code(found).forecast(3)) == 3


def test_a_refit_keeps_its_deterministic_process():
    terms = DeterministicProcess(MONTHS, constant=True, period=12, fourier=2)
    fit = AutoReg(faulty("lags").a, 1, trend="n", deterministic=terms).fit()
    assert wn.explain(fit).refit().forecast(3).index.equals(fit.forecast(3).index)


def test_a_refit_keeps_a_calendar_with_holidays():
    step = pd.offsets.CustomBusinessDay(holidays=["2020-04-10", "2020-07-03"])
    fit = AutoReg(faulty("lags", pd.date_range("2020-01-02", periods=N, freq=step)).a, 1).fit()
    assert wn.explain(fit).refit().forecast(3).index.equals(fit.forecast(3).index)


# The regressors stand on the user's rows


def test_the_regressors_invent_no_date_for_a_dropped_row():
    days = pd.bdate_range("2020-01-03", periods=260).delete(np.arange(7, 260, 13))
    frame = pd.DataFrame({"y": noise(N) + 2 * (TIME >= 140)}, days)
    frame["before"] = frame.y.shift()
    found = wn.explain(sm.OLS.from_formula("y ~ before", frame).fit())
    assert found.cause == "break"
    assert found.regressors.index.isin(days).all()


def test_simple_differencing_does_not_move_the_position_of_a_break():
    y = (noise(N) + 6 * (TIME >= 140)).reshape(-1, 12).cumsum(axis=0).ravel()
    model = SARIMAX(y, None, (0, 0, 0), (0, 1, 0, 12), "c", simple_differencing=True)
    fit = model.fit(disp=0)
    found = wn.explain(fit)
    assert (wn.stability_test(fit).date, found.date, len(found.regressors)) == (140, 140, N)


# A difference more or less applies to the regressors too


def test_a_differenced_trend_does_not_repeat_the_constant():
    exog = pd.DataFrame({"const": 1.0, "t": 1.0 * TIME, "x": noise(N, seed=2).cumsum()}, MONTHS)
    found = wn.explain(sm.OLS(pd.Series(1 + noise(N).cumsum(), MONTHS, name="y"), exog).fit())
    regressors = from_code(found).model.exog
    assert np.linalg.matrix_rank(regressors) == regressors.shape[1]


def test_differenced_series_and_regressors_stay_as_they_are():
    x = pd.DataFrame({"x": ar([0.5], N, seed=4)}, MONTHS)
    y = (ar([0.5], N) + 3 * x.x).rename("y")
    found = wn.explain(AutoReg(y.diff()[1:], 1, exog=x.diff()[1:]).fit())
    assert found.cause == "lags"
    assert np.allclose(found.data.y[-50:], y.diff()[-50:])
    assert np.allclose(found.exog.x[-50:], x.x.diff()[-50:])


# Units


def test_dollars_beside_a_rate_get_the_advice_to_rescale():
    assert wn.explain(faulty("lags") + 20).table.whiteness_after["lags"] > 0.05
    found = wn.explain((faulty("lags") + 20) * [1e12, 1e-3])
    assert found.cause == "lags" and "Rescale them" in found.remedy


# Advice that can be followed


def test_explain_takes_the_fit_that_a_verdict_sends_to_it():
    fit = VARMAX(faulty("lags"), order=(1, 0)).fit(disp=0, maxiter=30)
    result = wn.adaptive_test(fit)
    assert result.conclusion == "reject"
    assert "explain" in str(result) and wn.explain(fit).cause == "lags"


def test_units_that_statsmodels_cannot_fit_do_not_change_the_cause():
    y = 1e-20 * ar([0.4, 0.3], 144, 2)
    found = wn.explain(y)
    assert (found.cause, found.code) == ("lags", "") and "Rescale them" in found.remedy
    assert "then pass" in wn.explain(y / y.std()).remedy


@pytest.mark.parametrize("row", [101, 102])
def test_a_later_sample_keeps_the_seasons_of_a_vecm_and_the_weights_of_a_regression(row):
    y, weights = noise(N, 2).cumsum(axis=0), 1.0 + TIME
    fit = VECM(y, seasons=4, first_season=1, deterministic="co").fit()
    later = model_of(fit, as_sample(fit)).starting_at(row).fit()
    assert later.first_season == (1 + N - later.y_all.shape[1]) % 4
    fit = sm.WLS(y[:, 0], sm.add_constant(y[:, 1]), weights).fit()
    later = model_of(fit, as_sample(fit)).starting_at(row).fit()
    assert later.model.weights == approx(weights[row:])


@pytest.mark.parametrize("gap", [24, 25, 26, 60])
def test_weights_give_a_regression_no_memory_wherever_its_gap_is(gap):
    y = np.where(np.arange(100) == gap, np.nan, noise(100))
    fit = sm.WLS(y, np.ones(100), np.linspace(1, 2, 100), missing="drop").fit()
    assert not Tracer(fit, as_sample(fit)).has_memory
