"""The advice of `explain` does no harm: its refits are sound, and it invents no future values."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from outcomes import ar, noise
from path_steps import forecast
from ragged import overlapping
from real_series import flaw_of_refit
from scipy.signal import lfilter
from statsmodels.tsa.api import SARIMAX, VAR, VECM, AutoReg

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")


def dated(values, freq="B"):
    return pd.DataFrame(values, pd.date_range("2015", periods=len(values), freq=freq)).add_prefix(
        "s"
    )


def with_a_break():
    frame = pd.DataFrame(
        noise(120, 3), pd.period_range("1990Q1", periods=120, freq="Q"), list("xzy")
    )
    return frame.assign(x=50 + 10 * frame.x, y=frame.y + frame.z + 3 * (np.arange(120) > 70))


# A refit is identified and stable.


def test_a_seasonal_vecm_keeps_its_restricted_constant():
    data = sm.datasets.interest_inflation.load_pandas().data[["Dp", "R"]]
    data.index = pd.period_range("1972Q2", periods=len(data), freq="Q")
    options = {"k_ar_diff": 3, "coint_rank": 1, "deterministic": "ci"}
    better = wn.explain(VECM(data, **options).fit()).refit()
    assert np.allclose(better.det_coef_coint, VECM(data, seasons=4, **options).fit().det_coef_coint)


def test_an_intercept_is_not_doubled_when_a_difference_goes():
    fit = SARIMAX(5 + noise(200, seed=1), order=(0, 0, 0), seasonal_order=(0, 1, 0, 4), trend="c")
    model = wn.explain(fit.fit(disp=False)).refit().model
    terms = np.column_stack(
        [np.ones((200, model.k_trend)), *([model.exog] if model.k_exog else [])]
    )
    assert np.linalg.matrix_rank(terms) == terms.shape[1]


def test_an_explosive_refit_is_not_offered_and_the_report_says_why():
    series = lfilter([1], [1, -1.15], noise(100))
    found = wn.explain(series)
    assert found.cause is None
    assert "explosive" in " ".join(found.notes)


def test_a_refit_takes_the_lags_of_some_series_out_of_exog():
    y = ar([0.6, 0.1], 400, 3)
    y[:, 2] = ar([0.95], 400, seed=1)
    found = wn.explain(y[1:], exog=y[:-1, :2])
    assert found.cause == "lags"
    assert found.refit().model.exog is None


def test_a_sparse_table_with_its_total():
    values = ar([0.0], 62, 2, seed=401747)
    values[np.random.default_rng(401747).random(values.shape) < 0.85] = 0
    assert wn.explain(np.column_stack([values, values.sum(axis=1)])).whiteness.nobs == 62


def test_a_series_that_a_step_fits_exactly_is_to_be_left_out():
    table = pd.DataFrame(noise(80, 3)).assign(treated=1.0 * (np.arange(80) >= 45))
    table.iloc[10, 0] = np.nan
    found = wn.explain(table)
    assert (found.cause, found.date) == ("break", 45) and "Leave that series out" in found.remedy
    assert wn.explain(table.drop(columns="treated")).whiteness.conclusion != "reject"


def test_a_var_keeps_the_names_that_statsmodels_gave_it():
    fit = VAR(ar([0, 0.5], 200, 2)).fit(1)
    assert wn.explain(fit).refit().names == fit.names


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    rows=st.integers(30, 80),
    series=st.integers(1, 5),
    root=st.sampled_from([-0.8, 0.0, 0.6, 1.0]),
    share_of_zeros=st.sampled_from([0.0, 0.5, 0.85]),
    collinear=st.booleans(),
)
def test_every_refit_of_a_small_table_is_sound(seed, rows, series, root, share_of_zeros, collinear):
    values = ar([root], rows, series, seed=seed)
    values[np.random.default_rng(seed).random(values.shape) < share_of_zeros] = 0
    if collinear:
        values = np.column_stack([values, values.sum(axis=1)])
    assume(values.std(axis=0).all())
    assert not flaw_of_refit(wn.explain(values))


# The cause is the right one.


def test_the_advice_for_a_late_listing_works():
    data = dated(ar([0.25], 600, 5))
    data.iloc[:200, 4] = np.nan
    assert "dropna" in wn.explain(data).remedy
    assert wn.adaptive_test(wn.explain(data.dropna()).refit()).conclusion != "reject"


def test_persistence_is_not_called_a_season():
    assert wn.explain(dated(ar([0.95], 1200, 6), "D")).cause == "lags"


def test_an_overlap_is_named():
    assert "horizon=5" in str(wn.explain(overlapping(noise(1000), 5)))


def test_the_plot_of_a_break_shows_the_residuals_that_it_names():
    step = np.outer(np.arange(400) >= 200, [1, 0])
    fit = VAR(pd.DataFrame(lfilter([1], [1, -0.9], noise(400, 2) + step, axis=0))).fit(1)
    found = wn.explain(fit)
    ax = found.plot().axes[0]
    shown = np.asarray(ax.lines[0].get_ydata(), float)
    assert found.cause == "break"
    np.testing.assert_allclose(shown, fit.resid[0])


# The future of the user's regressors is matched by name and date, and never invented.


def test_the_future_of_a_formula_term_is_asked_for_by_its_own_name():
    found = wn.explain(sm.formula.ols("y ~ np.log(x)", with_a_break()).fit())
    with pytest.raises(ValueError, match=r"np.log\(x\)"):
        found.future_exog(2, pd.DataFrame({"x": [50.0, 60.0]}))
    future = found.future_exog(2, pd.DataFrame({"np.log(x)": np.log([50, 60])}))
    np.testing.assert_allclose(future["np.log(x)"], np.log([50, 60]))


def test_future_rows_are_matched_by_date():
    found = wn.explain(with_a_break().y, exog=with_a_break()[["x"]])
    given = pd.DataFrame({"x": [50.0, 60.0]}, pd.period_range("2020Q1", periods=2, freq="Q"))
    assert found.future_exog(2, given[::-1])["x"].tolist() == [50, 60]


def test_the_columns_of_a_polars_frame_are_matched_by_name():
    polars = pytest.importorskip("polars")
    found = wn.explain(with_a_break().y, exog=with_a_break()[["x", "z"]])
    future = found.future_exog(2, polars.DataFrame({"z": [1.0, 2.0], "x": [50.0, 60.0]}))
    assert future["x"].tolist() == [50, 60]


def test_two_strikes_do_not_foretell_a_third():
    y = with_a_break().y
    strikes = pd.DataFrame({"strike": 1.0 * np.isin(range(120), [20, 72])}, y.index)
    found = wn.explain(y, exog=strikes)
    with pytest.raises(ValueError, match="strike"):
        found.future_exog(8)
    assert not found.future_exog(8, pd.DataFrame({"strike": np.zeros(8)}))["strike"].any()


def test_a_refit_on_half_months_can_forecast():
    index = pd.date_range("2000", periods=240, freq="SMS")
    found = wn.explain(AutoReg(seasonal(index, 24), 1).fit())
    assert found.cause
    assert np.isfinite(forecast(found, 3)).all()


def seasonal(index, period):
    return pd.Series(np.resize(4 * noise(period, seed=3), len(index)) + noise(len(index)), index)


def test_new_york_closes_in_utc_continue_on_weekdays():
    days = pd.bdate_range("2021-01-04", periods=250) + pd.Timedelta(hours=16)
    found = wn.explain(seasonal(days.tz_localize("America/New_York").tz_convert("UTC"), 5))
    assert found.future_exog(5).index.day_of_week.tolist() == [0, 1, 2, 3, 4]


def test_a_given_period_counts_rows():
    index = pd.date_range("2000-01-03", periods=250, freq="30D")
    assert wn.explain(seasonal(index, 12), period=12).cause == "season"


# No raw error from numpy, pandas or statsmodels.


def test_many_series_differenced_once_too_often():
    assert wn.explain(np.diff(noise(201, 20), axis=0)).whiteness.conclusion == "reject"


def test_one_regression_of_many_outcomes():
    x = sm.add_constant(noise(300, 3))
    y = x @ noise(4, 8, seed=1) + ar([0.4], 300, 8, seed=2)
    assert wn.explain(sm.OLS(dated(y), dated(x)).fit()).cause == "lags"


def test_regressors_that_share_a_name():
    exog = pd.DataFrame(noise(120, 2, seed=1), columns=["a", "a"])
    assert wn.explain(with_a_break().y.to_numpy(), exog=exog).cause == "break"


def test_a_short_and_sparse_table():
    y = np.zeros((33, 2))
    y[[1, 16], 0] = 2.625, -1.615
    y[[2, 3, 10, 16, 18, 25, 32], 1] = 0.230, 0.005, 0.442, 0.638, 0.673, 0.539, -1.051
    assert wn.explain(y).whiteness.nobs == 33


def test_a_garch_of_a_column_called_name():
    arch = pytest.importorskip("arch")
    fit = arch.arch_model(pd.DataFrame({"name": noise(300)})).fit(disp="off")
    assert wn.adaptive_test(fit).nobs == 300


def test_a_var_that_dropped_a_row():
    frame = pd.DataFrame(noise(120, 2), with_a_break().index, ["a", "b"])
    frame["a"] += 4 * (np.arange(120) % 4 == 0)
    frame.iloc[20, 0] = np.nan
    assert "broadcast" not in wn.explain(VAR(frame, missing="drop").fit(1)).remedy
