"""The choice of a VAR's order."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from outcomes import ar, said
from pytest import approx
from statsmodels.tsa.api import ARIMA, VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

pytestmark = pytest.mark.filterwarnings("ignore")


def test_seasonal_differences_are_not_advised_for_overdifferenced_data():
    months = pd.date_range("1980", periods=400, freq="MS")
    overdifferenced = pd.DataFrame(ar([0.5], 400, 2), months).diff(12).dropna()
    assert "take seasonal differences" not in said(overdifferenced, wn.select_order)


VAR2 = varma(200, [0.4 * np.eye(3), 0.35 * np.eye(3)], law="t", rng=0)


@pytest.mark.parametrize("trend", ["c", "ct", "n"])
@pytest.mark.parametrize("exog", [None, noise(200, 2, rng=1)], ids=["plain", "exog"])
def test_select_order_equals_statsmodels_and_the_direct_test(trend, exog):
    found = wn.select_order(VAR2, 4, trend=trend, exog=exog)
    theirs = VAR(VAR2, exog).select_order(4, trend=trend)
    for name in ("aic", "bic", "hqic"):
        assert found.table[name].tolist()[-4:] == approx(theirs.ics[name][-4:])
        assert found.selected_orders[name] == theirs.selected_orders[name]
    fit = VAR(VAR2[2:], None if exog is None else exog[2:]).fit(2, trend=trend)
    assert found.table.pvalue[2] == approx(wn.adaptive_test(fit).pvalue)
    assert (found.order, found.nobs) == (2, 196)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "units, exog_units",
    [(1e15, 1), (1, 1e-15), (1e200, 1e200), (1e-200, 1), ([1e12, 1, 1e-12], 1)],
)
def test_select_order_does_not_depend_on_the_units(units, exog_units):
    x = noise(200, 1, rng=1)
    plain = wn.select_order(VAR2, 3, exog=x)
    found = wn.select_order(VAR2 * units, 3, exog=x * exog_units)
    assert found.table.pvalue.tolist() == approx(plain.table.pvalue.tolist(), abs=1e-6)
    shift = 2 * np.log(np.ones(3) * units).sum()
    assert (found.table.aic - shift).tolist() == approx(plain.table.aic.tolist())
    assert (found.order, found.notes) == (2, plain.notes)


@pytest.mark.filterwarnings("error")
def test_the_advice_does_not_depend_on_the_units():
    y = np.diff(noise(400, 2, rng=0), axis=0)
    assert wn.select_order(y * 1e200, 2).notes == wn.select_order(y, 2).notes


def test_select_order_reports_draws_and_pickles():
    found = wn.select_order(VAR(VAR2).fit(1), 3)
    assert "order 2 is the smallest" in str(pickle.loads(pickle.dumps(found)))
    figure = found.plot()
    assert figure.axes[0].lines[0].get_ydata()[2] == found.table.pvalue[2]
    plt.close(figure)
    assert wn.select_order(ar([0.3, 0.4], 300), 4).order == 2


def test_when_no_order_passes_it_suggests_why():
    found = wn.select_order(np.diff(noise(600, 3, rng=0), axis=0), 2)
    assert found.order is None
    assert "no order up to 2" in str(found)
    assert "differenced once too often" in found.notes[-1]
    monthly = pd.DataFrame(
        ar([0] * 11 + [0.6], 240, 2), pd.period_range("2000", periods=240, freq="M")
    )
    assert "Fit a VAR(12). The residuals then pass" in wn.select_order(monthly, 3).notes[-1]


@pytest.mark.parametrize(
    "data, options, message",
    [
        (VAR2, {"maxlags": 90}, "maxlags=48 or less"),
        (noise(30, 40, rng=0), {}, "fewer series"),
        (VAR2, {"trend": "t"}, "'ct'"),
        (np.where(VAR2 > 6, np.nan, VAR2), {}, "gaps"),
        (np.column_stack([VAR2, VAR2.sum(axis=1)]), {}, "collinear"),
        (ARIMA(VAR2[:, 0]).fit(), {}, "Pass the series"),
    ],
)
def test_select_order_refuses(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        wn.select_order(data, **options)
