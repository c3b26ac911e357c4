"""How large the dependence is, and which way it points."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from outcomes import ar, noise
from pytest import approx
from ragged import returns, with_gaps
from statsmodels.stats.multitest import multipletests

import sm_whitenoise as wn
from sm_whitenoise._diagnose.explained_share import walk_forward
from sm_whitenoise._input import as_sample


def test_the_population_share_equals_its_formula():
    y = ar([0.3], 120, 3)
    e = (y - y.mean(axis=0)) / y.std(axis=0)
    lags = np.hstack([np.vstack([np.zeros((h, 3)), e[:-h]]) for h in (1, 2)])
    lags -= lags.mean(axis=0)
    projection = lags @ np.linalg.pinv(lags)
    h0, h1 = 1 / 120, projection.diagonal()
    s = (e**2).sum(axis=1) / (1 - h0)
    expected = (np.sum((projection @ e) ** 2) - h1 @ s) / ((1 - h0 - h1) @ s)
    assert wn.predictability(y, 2).r_squared == approx(expected)


def test_the_autocorrelations_and_variance_ratios_are_the_ordinary_ones():
    y = ar([0.2], 400, 3)
    found = wn.predictability(y, 3)
    acf = np.array([sm.tsa.acf(series, nlags=3)[1:] for series in y.T])
    assert found.by_lag["autocorrelation"].to_numpy() == approx(acf.mean(axis=0))
    assert found.by_series["autocorrelation"].to_numpy() == approx(acf[:, 0])
    sums = pd.DataFrame(y - y.mean(axis=0)).rolling(4).sum()
    ratio = ((sums**2).mean() / 4 / y.var(axis=0)).mean()
    assert found.variance_ratios.at[4, "ratio"] == approx(ratio, abs=0.02)


def test_the_share_that_an_omitted_lag_explains():
    table = wn.predictability(sm.tsa.VAR(ar([0.5, 0.3], 3000, 3)).fit(1), 2).table
    assert 0.06 < table.at["r_squared", "lower"] < 0.09 < table.at["r_squared", "upper"] < 0.12
    assert table.at["out_of_sample", "estimate"] == approx(0.09, abs=0.025)


def test_a_short_sample_leaves_more_open():
    short, long = (wn.predictability(noise(n, 2), 4).table.loc["r_squared"] for n in (60, 6000))
    assert short["upper"] > 0.03 > 0.005 > long["upper"]


def test_reversal_behind_a_market_has_its_sign():
    row = wn.predictability(returns(np.random.default_rng(0), 1000, 50, 0.05), 2).by_lag.loc[1]
    assert row["specific_lower"] < -0.05 < row["specific_upper"] < 0
    assert row["common_lower"] < 0 < row["common_upper"]


def test_more_series_than_observations_get_an_interval_that_is_corrected_for_bias():
    found = wn.predictability(ar([0.3], 100, 300), 1)
    row = found.by_lag.loc[1]
    assert row["autocorrelation"] + 0.015 < 0.3 < row["upper"]
    assert (found.r_squared, found.table.index.tolist()) == (None, ["out_of_sample"])
    assert found.out_of_sample > 0.04
    assert "no population share" in " ".join(found.notes)


@pytest.mark.parametrize("kind", ["data", "gaps", "VAR"])
def test_the_last_observations_change_no_earlier_forecast(kind):
    y = ar([0.5, 0.3], 300, 4)
    y = with_gaps(np.random.default_rng(0), y, "scattered") if kind == "gaps" else y

    def forecasts(values):
        sample = as_sample(sm.tsa.VAR(values).fit(1) if kind == "VAR" else values)
        return walk_forward(sample, 2)[1] * np.nanmax(np.abs(sample.values), axis=0)

    changed = y.copy()
    changed[-10:] = 3 * changed[-10:] + 2
    before, after = forecasts(y), forecasts(changed)
    assert np.nanstd(before) > 0.1
    np.testing.assert_allclose(before[:-9], after[:-9], atol=1e-8)
    assert not np.allclose(before[-5:], after[-5:], equal_nan=True)


def test_a_screen_finds_the_predictable_series_and_diagnose_uses_the_same_test():
    data = noise(1000, 40)
    data[:, :5] = ar([0.2], 1000, 5, seed=1)
    table = wn.predictability(data).by_series
    assert np.flatnonzero(table["qvalue"] < 0.01).tolist() == [0, 1, 2, 3, 4]
    adjusted = multipletests(table["pvalue"], method="holm")[1]
    assert wn.diagnose(data).by_series["own_pvalue"].to_numpy() == approx(adjusted)


@pytest.mark.parametrize("law", ["t", "garch", "skewed"])
def test_the_test_of_each_series_keeps_its_size(law):
    pvalues = wn.predictability(wn.simulate.noise(150, 600, law, rng=0), 3).by_series["pvalue"]
    assert 0 < np.mean(pvalues < 0.05) < 0.08


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_the_order_origin_and_units_of_the_series_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    data = with_gaps(rng, ar([0.3], 200, 6, seed=seed), "one listing")
    changed = ((data + 50) * rng.choice([-1e30, 1e-30], 6))[:, rng.permutation(6)]
    first, second = wn.predictability(data, 2), wn.predictability(changed, 2)
    for name in ("table", "by_lag", "variance_ratios"):
        assert getattr(first, name).to_numpy() == approx(getattr(second, name).to_numpy(), abs=1e-3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        "data, 25 x 2",
        "sparse counts",
        "exog and gaps",
        "VECM",
        "AutoRegs",
        "ARIMA",
        "a pooled panel",
    ],
)
def test_every_kind_of_input_prints_plots_and_pickles(name):
    from reference_values import INPUTS

    made = INPUTS[name](np.random.default_rng(0))
    data, options = made if isinstance(made, tuple) else (made, {})
    found = pickle.loads(pickle.dumps(wn.predictability(data, **options)))
    for table in (found.table, found.by_lag, found.variance_ratios, found.by_series):
        assert np.isfinite(table.to_numpy()).all()
    assert str(found).splitlines()[2].startswith("Finding:  Further lags explain")
    plt.close(found.plot())


def test_one_dominant_period_warns():
    y = noise(300, 3)
    y[100] = 50
    with pytest.warns(wn.WhiteNoiseWarning, match="One period holds"):
        wn.predictability(y)


@pytest.mark.parametrize("dependent", [4, 6])
def test_the_report_says_when_it_lists_only_some_series(dependent):
    values = np.hstack([ar([0.6], 300, dependent), noise(300, 2, seed=1)])
    text = " ".join(str(wn.predictability(values, 1, signif=0.001)).split())
    assert f"{dependent} of {dependent + 2} series can be predicted" in text
    assert ("The table shows 4 of them" in text) == (dependent > 4)


@pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
@pytest.mark.parametrize("period", [0, 100, 194, 199])
def test_a_series_with_one_event_is_not_discovered(period):
    values = noise(200, 3)
    values[:, 0] = np.arange(200) == period
    assert wn.predictability(values).by_series["pvalue"].iloc[0] > 0.05
