"""future_exog continues each term as a longer sample would have it."""

import numpy as np
import pandas as pd
import pytest
from outcomes import ar, noise
from path_steps import ended, forecast
from pytest import approx
from statsmodels.api import OLS
from statsmodels.tsa.api import ARIMA, AutoReg

import sm_whitenoise as wn
from sm_whitenoise._explain.models import terms
from sm_whitenoise._input.time.seasons import calendar_seasons

pytestmark = pytest.mark.filterwarnings("ignore")
OPEN_HOURS = pd.DatetimeIndex(
    [
        day + pd.Timedelta(hours=h)
        for day in pd.bdate_range("2024", periods=60)
        for h in range(9, 14)
    ]
)
INDEXES = {
    "rows": pd.RangeIndex(200),
    "years": pd.Index(np.arange(1800, 2000)),
    "months": pd.period_range("2000-03", periods=200, freq="M"),
    "months with a hole": pd.date_range("2000-03", periods=201, freq="MS").delete(50),
    "weeks": pd.date_range("2000", periods=260, freq="W"),
    "days": pd.date_range("2019", periods=1200),
    "business days with holidays": pd.bdate_range("2020", periods=900).delete([7, 100, 333]),
    "hours with holes": pd.date_range("2024", periods=900, freq="h").delete([100, 101, 300]),
    "summer time": pd.date_range("2024-02-20", periods=990, freq="h", tz="Europe/Paris"),
    "opening hours": OPEN_HOURS,
}


def future_exog(exog, steps, given):
    """The future of the regressors of a model that needs no remedy."""
    fit = OLS(pd.Series(noise(len(exog), seed=9), exog.index), exog).fit()
    return wn.explain(fit, signif=1e-300).future_exog(steps, given)


@pytest.mark.parametrize("name", INDEXES)
def test_it_equals_the_terms_of_a_longer_sample(name):
    index, steps = INDEXES[name], 40
    rows = np.arange(len(index))
    columns = {"pulse": rows == 30, "counted": rows % 9 == 2, "wave": np.sin(2 * np.pi * rows / 16)}
    columns |= {f"{x} {k}": terms.step_or_ramp(rows, x, k) for x in (0, 120) for k in range(3)}
    columns["stairs"] = terms.undifferenced(terms.step_or_ramp(rows, 100), 12)
    columns["both"] = terms.undifferenced(columns["stairs"], 1)
    for season in calendar_seasons(index[:-steps]):
        columns |= terms.fourier_terms(season, season.phase(index, rows), 2)
        if season.has_fixed_positions and season.count < 30:
            columns |= terms.seasonal_dummy_terms(season, season.places(index, rows))
    whole = pd.DataFrame(columns, index).astype(float)
    found = future_exog(whole.iloc[:-steps], steps, None)
    assert found.index.tolist() == index[-steps:].tolist()
    assert found.to_numpy() == approx(whole.iloc[-steps:].to_numpy(), abs=1e-6)


def with_inputs():
    x = pd.DataFrame(noise(200, 2, seed=1), columns=["oil", "gas"])
    y = x.oil + noise(200) + 3 * (np.arange(200) >= 120)
    return wn.explain(y, exog=x)


def test_the_users_regressors_are_asked_for_by_name():
    found = with_inputs()
    with pytest.raises(ValueError, match=r"'oil', 'gas'.* next 2 rows"):
        found.future_exog(2)
    given = pd.DataFrame({"gas": [3.0, 4], "oil": [1.0, 2]})
    for each in (given, given[["oil", "gas"]].to_numpy()):
        assert found.future_exog(2, each).to_numpy().tolist() == [[1, 3, 1], [2, 4, 1]]
    assert len(found.refit().forecast(2, found.future_exog(2, given))) == 2


@pytest.mark.parametrize(
    "given, message",
    [
        (pd.DataFrame({"oil": [1, 2]}), "'gas'"),
        (np.ones((3, 2)), "3 rows"),
        (np.ones((2, 1)), "one for each of 'oil', 'gas'"),
        (np.full((2, 2), np.nan), "missing"),
    ],
)
def test_a_future_that_does_not_fit(given, message):
    with pytest.raises(ValueError, match=message):
        with_inputs().future_exog(2, given)


def test_the_lag_of_a_regressor_follows_it():
    x = pd.DataFrame({"oil": noise(50)}).assign(late=lambda x: x.oil.shift(2, fill_value=0.0))
    found = future_exog(x, 3, np.array([7.0, 8, 9]))
    assert found.late.tolist() == [*x.oil[-2:], 7]


def test_a_promotion_is_no_pulse():
    x = pd.DataFrame({"promotion": 1.0 * np.isin(np.arange(90), [4, 30, 41, 77])})
    with pytest.raises(ValueError, match="promotion"):
        future_exog(x, 3, None)


def test_the_terms_of_earlier_rounds_go_on():
    months, rows = pd.period_range("2000", periods=252, freq="M"), np.arange(252)
    mean = 4 * (months.month == 12) + 5 * (rows >= 150)
    y = pd.Series(ar([0.3], 252) + mean + 40 * (rows == 70), months)
    path = ended(ARIMA(y[:240], order=(1, 0, 0)).fit())
    assert {each.cause for each in path} == {"outliers", "season", "break", None}
    assert forecast(path[-1], 12) == approx(mean[240:], abs=1)


@pytest.mark.parametrize("name", ["years", "business days with holidays"])
def test_the_refit_of_data_can_forecast_on_their_calendar(name):
    index = INDEXES[name]
    better = wn.explain(pd.Series(ar([0.6], len(index)), index)).refit()
    assert isinstance(better.model, AutoReg) and len(better.forecast(2)) == 2
