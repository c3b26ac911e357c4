"""lag_table, select_order and rolling."""

import pickle
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from outcomes import ar
from pytest import approx
from scipy import stats
from statsmodels.tsa.api import ARIMA, VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

VAR2 = varma(200, [0.4 * np.eye(3), 0.35 * np.eye(3)], law="t", rng=0)


@pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
def test_lag_table_equals_statsmodels_and_the_reference(macro3):
    fit = VAR(macro3).fit(2)
    table = wn.lag_table(fit, 5)
    assert table.lm[:3].tolist() == approx([15.845433, 18.047063, 18.697506])
    assert table.lm_pvalue.tolist() == approx(stats.chi2.sf(table.lm, 9))
    assert table.portmanteau_pvalue.isna().tolist() == [True, True, False, False, False]
    for lag in (3, 5):
        theirs = fit.test_whiteness(lag, adjusted=True)
        assert table.loc[lag].tolist()[:3] == approx(
            [theirs.test_statistic, theirs.df, theirs.pvalue]
        )
    pd.testing.assert_frame_equal(wn.lag_table(fit.resid, 5, model_df=2), table.iloc[:, :3])
    assert wn.portmanteau_test(fit.resid, 5, model_df=2).pvalue == approx(
        table.portmanteau_pvalue[5]
    )


def test_model_df_is_checked():
    fit = VAR(VAR2).fit(2)
    for data, options, message in [
        (fit, {"model_df": 2}, "counted already"),
        (fit.resid, {"model_df": -1}, "at least 0"),
        (fit.resid, {"model_df": 3, "nlags": 3}, "nlags=4 or more"),
    ]:
        with pytest.raises(ValueError, match=message):
            wn.portmanteau_test(data, **options)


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


@pytest.mark.parametrize("test", [wn.adaptive_test, wn.volatility_test])
@pytest.mark.parametrize("regress", [False, True])
def test_each_window_equals_the_direct_call(returns, test, regress):
    returns.iloc[:65, 3] = np.nan
    options = {"exog": returns.pop("a")[3:]} if regress else {}
    table = wn.rolling(returns[::-1], 50, 22, test=test, **options)
    assert table.index.tolist() == returns.index[[53, 75, 97, 119]].tolist()
    for end, row in table.iterrows():
        direct = test(returns[:end][-50:], **options)
        assert row.tolist() == approx(
            [direct.test_statistic, direct.crit_value, direct.pvalue, direct.nobs]
        )


def test_rolling_finds_when_and_draws_it():
    x = noise(400, 5, rng=0)
    x[301:] += 0.6 * x[300:-1]
    table = wn.rolling(x, 100, 100, nlags=2, signif=0.01)
    assert (table.pvalue < 0.01).tolist() == [False, False, False, True]
    pd.testing.assert_frame_equal(table, wn.rolling(x, 100, 100, nlags=2, signif=0.01, n_jobs=2))
    figure = wn.plot_rolling(table)
    assert figure.axes[0].lines[0].get_ydata().tolist() == table.test_statistic.tolist()
    plt.close(figure)


def test_rolling_warns_once_and_leaves_out_what_cannot_run():
    x = noise(200, 2, rng=0)
    x[80:120] = np.nan
    with pytest.warns(
        wn.WhiteNoiseWarning, match="could not run on 2 windows.*doubts about 8"
    ) as caught:
        table = wn.rolling(x, 20, 20)
    assert (len(caught), len(table), table.isna().any(axis=None)) == (1, 8, False)


def test_rolling_on_a_fit_keeps_its_dates(returns):
    fit = VAR(returns).fit(1)
    table = wn.rolling(fit, 100, 19)
    assert table.index.tolist() == returns.index[[100, 119]].tolist()
    assert table.pvalue.iloc[-1] == approx(wn.adaptive_test(fit.resid[-100:]).pvalue)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"window": 500}, "120 or less"),
        ({"window": 50, "step": 0}, "at least 1"),
        ({"window": 50, "test": "adaptive"}, "function"),
        ({"window": 110, "test": wn.diagnose}, "Diagnosis"),
        ({"window": 110, "nlags": 200}, "Too few rows"),
    ],
)
def test_rolling_refuses(returns, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        wn.rolling(returns, **options)


def test_a_long_sample_gets_exact_tests_only_where_they_decide(monkeypatch):
    y = wn.simulate.varma(3000, [0.3 * np.eye(2), 0.3 * np.eye(2)], law="t", rng=0)
    exact = wn.select_order(y, 5)
    monkeypatch.setattr(sys.modules["sm_whitenoise._workflows.select_order"], "_SLOW_REFIT", 0)
    quick = wn.select_order(y, 5)
    assert (quick.order, quick.table.pvalue[2]) == (exact.order, exact.table.pvalue[2])
    assert quick.table.pvalue.tolist() == pytest.approx(exact.table.pvalue.tolist(), abs=0.12)
    assert "4 orders" in quick.notes[0] and not exact.notes
