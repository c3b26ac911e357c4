"""Which seasons a sample has, where each row falls in them, and that all of them are tested."""

import numpy as np
import pandas as pd
import pytest
from outcomes import ar, noise, run
from pytest import approx
from statsmodels.tsa.api import SARIMAX, VAR, VECM, AutoReg, ExponentialSmoothing

import sm_whitenoise as wn
from sm_whitenoise._input import as_sample

pytestmark = pytest.mark.filterwarnings("ignore")


def stamps(periods, freq, start="2021-01-04", **options):
    return pd.date_range(start, periods=periods, freq=freq, **options)


def time_of(index):
    return as_sample(pd.Series(noise(len(index)), index)).time


HOURS = stamps(24 * 30, "h")
CLOCKS = {
    "quarter hours": (stamps(2100, "15min"), [96, 672]),
    "half hours, too few for a week": (stamps(1000, "30min"), [48]),
    "hours": (HOURS, [24, 168]),
    "hours with holes": (HOURS.delete([100, 101, 300]), [24, 168]),
    "opening hours": (HOURS[(HOURS.hour // 5 == 2) & (HOURS.day_of_week < 5)], [5, 25]),
    "days": (stamps(1100, "D"), [7, 365]),
    "days, too few for a year": (stamps(1000, "D"), [7]),
    "business days": (stamps(800, "B"), [5, 261]),
    "weeks": (stamps(160, "W"), [52]),
    "months": (pd.period_range("2000", periods=40, freq="M"), [12]),
    "quarters": (stamps(40, "QS"), [4]),
    "years": (stamps(40, "YS"), []),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_the_seasons_of_the_clock(name):
    index, periods = CLOCKS[name]
    assert [season.period for season in time_of(index).seasons()] == periods
    assert wn.adaptive_test(pd.Series(noise(len(index)), index)).seasonal_lags == periods


@pytest.mark.parametrize(
    "index",
    [
        HOURS.delete([100, 101, 300]),
        stamps(720, "h", "2024-03-15", tz="Europe/Paris"),
        stamps(720, "h", "2024-10-15", tz="Europe/Paris"),
    ],
)
def test_places_follow_the_clock(index):
    time, rows = time_of(index), np.arange(len(index))
    day, week = (season.places(time.ordered_times, rows) for season in time.seasons())
    assert np.array_equal(day, index.hour) and np.array_equal(week, 24 * index.day_of_week + day)


@pytest.mark.parametrize(
    "fitted",
    [
        lambda y: SARIMAX(y, order=(0, 0, 0), seasonal_order=(1, 0, 0, 15)).fit(disp=False),
        lambda y: AutoReg(y, 1, seasonal=True, period=15).fit(),
        lambda y: [AutoReg(y, 1, seasonal=True, period=15).fit(), AutoReg(y[::-1], 1).fit()],
        lambda y: VECM(np.column_stack([y, y[::-1]]).cumsum(axis=0), seasons=15).fit(),
        lambda y: ExponentialSmoothing(y, seasonal="add", seasonal_periods=15).fit(),
    ],
)
def test_a_model_states_its_own_period(fitted):
    result = wn.adaptive_test(fitted(noise(120)))
    assert result.seasonal_lags == [15] and "model's own" in " ".join(result.notes)


def test_a_fit_inside_pmdarima_keeps_its_period():
    class Wrapper:
        """As pmdarima's ARIMA is after update(), which drops the dates."""

        arima_res_ = SARIMAX(noise(96), order=(0, 0, 0), seasonal_order=(0, 1, 0, 12)).fit(disp=0)
        resid = None

    assert wn.adaptive_test(Wrapper()).parts["seasonal lag"] < 0.01


@pytest.mark.parametrize("lag", [24, 168])
@pytest.mark.parametrize("gaps", [False, True])
def test_each_season_is_tested(lag, gaps):
    y = pd.DataFrame(ar([0] * (lag - 1) + [0.25], 1200, 2), stamps(1200, "h"))
    y = y.mask(noise(1200, 2, seed=1) > 1) if gaps else y
    assert wn.adaptive_test(y).pvalue < 1e-4
    assert wn.adaptive_test(y.to_numpy(), period=[24, 168]).pvalue == wn.adaptive_test(y).pvalue
    assert wn.adaptive_test(y, period=1).pvalue > 0.01


def test_the_seasons_share_one_weight():
    y = ar([0] * 29 + [0.5], 300, 2)
    alone, shared = (wn.adaptive_test(y, period=x).parts["seasonal lag"] for x in (30, [30, 47]))
    assert shared / alone == approx(2, rel=0.01)


def test_the_other_workflows_test_them_all():
    y = pd.DataFrame(ar([0] * 167 + [0.3], 900, 2), stamps(900, "h"))
    diagnosis, selection = wn.diagnose(y), wn.select_order(y, 1)
    cumulative = diagnosis.by_lag.cumulative_pvalue
    assert cumulative[168] == diagnosis.result.pvalue < 1e-4 and cumulative[24] > 0.01
    assert diagnosis.plot().axes[0].get_xticklabels()[-1].get_text() == "168"
    assert selection.order is None and "168" in " ".join(selection.notes)
    assert wn.select_order(y, 1, period=24).order == 0


def test_a_var_that_holds_a_season_is_tested_at_the_next():
    fit = VAR(pd.DataFrame(noise(720, 2), HOURS)).fit(24)
    assert wn.adaptive_test(fit).seasonal_lags == [48, 168]


@pytest.mark.parametrize("period, message", [([12, 0], "at least 1"), ([12.5], "an integer")])
def test_bad_periods(period, message):
    assert message in run(noise(100), wn.adaptive_test, period=period)[1]


@pytest.mark.parametrize("kind", ["data", "gaps", "AutoReg", "VAR"])
def test_seasonal_dummies_are_no_evidence_at_the_seasonal_lag(kind):
    """With six cycles they leave an autocorrelation of -1/6 there."""
    dummies = np.eye(48)[np.arange(288) % 48][:, 1:]

    def pvalue(y):
        if kind in ("AutoReg", "VAR"):
            fit = (
                VAR(y, dummies).fit(1) if kind == "VAR" else AutoReg(y[:, 0], 1, exog=dummies).fit()
            )
            return wn.adaptive_test(fit, 1, period=48).parts["seasonal lag"]
        y = np.where(noise(288, 2, seed=99) > 1.2, np.nan, y) if kind == "gaps" else y
        return wn.adaptive_test(y, 1, exog=dummies, period=48).parts["seasonal lag"]

    assert np.median([pvalue(noise(288, 2, seed=seed)) for seed in range(15)]) > 0.2


def test_a_long_season_gets_a_few_sines_and_cosines():
    days = stamps(1400, "D")
    mean = np.sin(2 * np.pi * days.day_of_year / 365.25 + 1) + (days.day_of_week == 6)
    found = wn.explain(pd.Series(mean + noise(1400), days)[:1200])
    assert list(found.regressors)[6:] == ["sin 1 of 365", "cos 1 of 365"]
    ahead = found.refit().forecast(200, found.future_exog(200))
    assert ahead.to_numpy() == approx(mean[1200:], abs=0.3)
    assert found.plot().axes[0].get_xlabel() == "Season"
