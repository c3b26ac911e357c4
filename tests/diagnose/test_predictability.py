"""How large the dependence is, and which way it points."""

import pickle
import re
from itertools import permutations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from outcomes import ar, noise
from pytest import approx
from ragged import overlapping, returns, with_gaps
from statsmodels.stats.multitest import multipletests

import sm_whitenoise as wn
from sm_whitenoise._diagnose.autocorrelations import Autocorrelations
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


def test_the_autocorrelations_lie_above_those_of_pandas_as_documented():
    y = ar([0.3], 400, 3)
    found = wn.predictability(y, 3)
    ordinary = pd.DataFrame(y).apply(pd.Series.autocorr)
    expected = ordinary + (1 + 3 * ordinary) / 400
    assert found.by_lag.at[1, "autocorrelation"] == approx(expected.mean(), abs=0.0015)
    assert found.by_series["autocorrelation"].to_numpy() == approx(expected, abs=0.003)


def test_the_variance_ratios_are_close_to_those_of_arch():
    unitroot = pytest.importorskip("arch.unitroot")
    y = ar([-0.1], 120, 200)
    ratios = wn.predictability(y, 1, horizons=[12, 3]).variance_ratios["ratio"]
    paths = np.vstack([np.zeros(200), y.cumsum(axis=0)]).T
    expected = [np.mean([unitroot.VarianceRatio(x, q).vr for x in paths]) for q in (3, 12)]
    assert ratios.index.tolist() == [3, 12]
    assert ratios.to_numpy() == approx(expected, abs=0.02)


def test_the_correction_is_exact_over_the_permutations_of_a_skewed_series_with_a_gap():
    orders = np.array(list(permutations([0.0, 0.1, 0.3, 1.0, 4.0, 50.0]))).T
    found = Autocorrelations.of(np.insert(orders, 2, np.nan, axis=0), 2)
    assert found.simple[:, -1] == approx(0, abs=1e-12)
    assert found.null_bias[:, -1] == approx(-1 / 6)


@pytest.mark.parametrize("rho", [0.0, 0.3, -0.2])
def test_a_short_wide_panel_is_centred_on_the_truth(rho):
    y = ar([rho], 70, 4000)[30:]
    y[:25, :1000] = np.nan
    found = Autocorrelations.of(y, 15)
    assert found.by_lag(2, 0.05)[:, 0] == approx([rho, rho**2], abs=0.01)
    ratio = 1 + 2 * sum((1 - h / 16) * rho**h for h in range(1, 16))
    assert found.variance_ratios(np.array([16]), 0.05)[0, 0] == approx(ratio, rel=0.06)


def test_the_intervals_cover_under_shared_heavy_tails():
    rng = np.random.default_rng(0)
    panels = (Autocorrelations.of(returns(rng, 60, 10), 7) for _ in range(200))
    rows = np.array(
        [[x.by_lag(1, 0.2)[0], x.variance_ratios(np.array([8]), 0.2)[0] - 1] for x in panels]
    )
    coverage = np.mean((rows[..., 1] < 0) & (rows[..., 2] > 0), axis=0)
    assert (coverage > 0.75).all() and (coverage < 0.95).all()


def test_an_autocorrelated_factor_leaves_no_bias_in_the_specific_part():
    y = noise(40, 800) + 3 * ar([0.9], 40, 1, seed=1)
    assert wn.predictability(y, 1).by_lag.at[1, "specific"] == approx(0, abs=0.012)


def test_persistent_regressors_leave_no_bias():
    found = wn.predictability(noise(60, 600), 1, exog=ar([0.9], 60, 3, seed=1))
    assert found.by_lag.at[1, "autocorrelation"] == approx(0, abs=0.015)


def test_rare_events_that_never_coincide_claim_no_certainty():
    row = Autocorrelations.of(1.0 * (np.arange(400)[:, None] % 80 == 7), 1).by_lag(1, 0.05)[0]
    assert row[2] - row[0] > 0.09


def test_a_series_counts_by_its_pairs():
    y = np.hstack([ar([0.5], 1000, 1), noise(1000, 2, seed=1)])
    y[:-101, 1] = y[:-2, 2] = np.nan
    found = wn.predictability(y, 1)
    each = found.by_series["autocorrelation"]
    assert found.by_lag.iat[0, 0] == approx((999 * each[0] + 100 * each[1]) / 1099, abs=0.003)
    assert found.by_series.loc[2, ["autocorrelation", "out_of_sample"]].isna().all()
    assert "missing (NaN)" in " ".join(found.notes)


@pytest.mark.parametrize("nlags", [1, 2])
def test_a_lag_without_pairs_is_missing(nlags):
    y = noise(400, 3)
    y[::2] = np.nan
    found = wn.predictability(y, nlags)
    assert found.by_lag.dropna().index.tolist() == [2] * (nlags - 1)
    assert found.variance_ratios.isna().all(axis=None)
    assert (found.r_squared is None, found.out_of_sample is None) == (nlags == 1,) * 2
    assert "nan" not in str(found) and "missing (NaN)" in " ".join(found.notes)
    plt.close(found.plot())


@pytest.mark.parametrize("seed", range(4))
def test_the_share_of_a_timid_forecaster_is_not_exactly_known(seed):
    estimate, lower, upper = wn.predictability(noise(60, 40, seed=seed), 1).table.iloc[-1]
    assert estimate != 0 and upper - lower > 0.004


def test_the_headline_says_how_many_lags_each_share_uses():
    text = " ".join(str(wn.predictability(noise(200, 20), 5)).split())
    assert "(2 lags, 95% interval" in text and "out of sample (5 lags)" in text


def test_the_report_gives_the_size_of_a_pair_a_cycle_and_slow_reversion():
    pair = pd.DataFrame(noise(500, 30)).add_prefix("s")
    pair["s3"] += 0.35 * pair["s9"].shift(2, fill_value=0)
    size = pair["s3"].corr(pair["s9"].shift(2))
    expected = f"'s3' has the correlation {size:.2f} with series 's9' at lag 2"
    assert expected in " ".join(str(wn.predictability(pair, 2)).split())
    cycle = noise(2000, 2)
    cycle[:, 1] += 0.5 * np.sin(2 * np.pi * np.arange(2000) / 23)
    share = re.search(r"holds about ([\d.]+)%", wn.predictability(cycle).verdict)[1]
    assert float(share) == approx(100 * 0.125 / 1.125, abs=2.5)
    slow = wn.predictability(np.diff(ar([0.97], 501, 30), axis=0)).verdict
    ratio = float(re.search(r"over 62 periods is ([\d.]+)\.", slow)[1])
    assert ratio == approx((1 - 0.97**62) / (62 * 0.03), abs=0.1)
    assert "does not reject" in wn.predictability(noise(100, 2)).verdict


def test_the_users_horizons_have_a_common_and_a_specific_ratio():
    found = wn.predictability(returns(np.random.default_rng(0), 600, 20, 0.1), 1, horizons=[5, 301])
    row = found.variance_ratios.loc[5]
    assert row["specific_upper"] < 0.92 and row["common_lower"] < 1 < row["common_upper"]
    assert found.variance_ratios.columns[1:].tolist() == found.by_lag.columns[1:].tolist()
    assert "no variance ratio at 301" in " ".join(found.notes)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"horizons": [1, 4]}, "horizons must be at least 2"),
        ({"horizons": "24"}, "horizons must be an integer"),
        ({"horizons": [2.5]}, "horizons must be an integer"),
        ({"horizon": 0}, "horizon must be at least 1"),
        ({"horizon": 30}, "shorter horizon"),
    ],
)
def test_bad_horizons_are_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        wn.predictability(noise(100, 2), **options)


def test_a_horizon_that_would_take_too_long_is_refused():
    with wn.limits(operations=1e8), pytest.raises(ValueError, match="shorter horizons"):
        wn.predictability(noise(2000, 2), 1, horizons=[900])


def test_an_overlap_is_not_predictability_but_a_lag_beyond_it_is():
    found = wn.predictability(overlapping(noise(1000, 3), 5), 2, horizon=5)
    assert found.by_lag.index.tolist() == [5, 10]
    assert found.table["estimate"].max() < 0.02 and found.by_series["qvalue"].min() > 0.05
    assert "seem to overlap" not in " ".join(found.notes)
    found = wn.predictability(overlapping(ar([0, 0, 0, 0, 0.5], 2000, 3), 5), 1, horizon=5)
    assert found.by_lag.at[5, "autocorrelation"] == approx(0.5, abs=0.06)
    assert found.table["estimate"].to_numpy() == approx(0.25, abs=0.07)


def test_a_series_that_a_subsample_lacks_keeps_its_place():
    y = pd.DataFrame(ar([0, 0.6], 400, 3), columns=["a", "b", "b"])
    y.iloc[::2, 0] = np.nan
    each = wn.predictability(y, 1, horizon=2).by_series["autocorrelation"]
    assert each.isna().tolist() == [True, False, False] and each.iloc[1] != each.iloc[2]


def test_the_forecasts_have_the_labels_and_units_of_the_data():
    y = noise(600, 3)
    y[1:, 0] += 0.7 * y[:-1, 1]
    data = pd.DataFrame(1e4 + 50 * y, pd.period_range("1970", periods=600, freq="M"), list("abc"))
    found = wn.predictability(data[::-1], 1)
    forecasts = found.forecasts
    assert forecasts.index.equals(data.index[150:]) and forecasts.columns.equals(data.columns)
    # The benchmark is the mean of the periods before each block of 45 forecasts.
    means = np.repeat([data[:start].mean() for start in range(150, 600, 45)], 45, axis=0)
    shares = 1 - ((data[150:] - forecasts) ** 2).sum() / ((data[150:] - means) ** 2).sum()
    assert found.by_series["out_of_sample"].to_numpy() == approx(shares.to_numpy())
    assert found.out_of_sample == approx(shares.mean()) and shares["a"] > 0.25
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(found)).forecasts, forecasts)


@pytest.mark.filterwarnings("ignore:One period holds")
@pytest.mark.parametrize("start", [226, 229, 260])
def test_a_forecast_uses_nothing_within_its_horizon(start):
    y = overlapping(ar([0, 0, 0, 0.5], 303, 2), 4).to_numpy()
    changed = np.vstack([y[:start], 30 * y[start:] + 2])
    before, after = (wn.predictability(x, 1, horizon=4).forecasts for x in (y, changed))
    np.testing.assert_allclose(before.loc[: start + 3], after.loc[: start + 3], atol=1e-8)
    assert not np.allclose(before.loc[start + 4], after.loc[start + 4])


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


def test_more_series_than_observations_have_no_population_share():
    found = wn.predictability(ar([0.3], 100, 300), 1)
    row = found.by_lag.loc[1]
    assert row["lower"] < 0.3 < row["upper"]
    assert (found.r_squared, found.table.index.tolist()) == (None, ["out_of_sample"])
    assert found.out_of_sample > 0.04
    assert "no population share" in " ".join(found.notes)


@pytest.mark.parametrize("kind", ["data", "gaps", "VAR"])
def test_the_last_observations_change_no_earlier_forecast(kind):
    y = ar([0.5, 0.3], 300, 4)
    y = with_gaps(np.random.default_rng(0), y, "scattered") if kind == "gaps" else y

    def forecasts(values):
        sample = as_sample(sm.tsa.VAR(values).fit(1) if kind == "VAR" else values)
        return walk_forward(sample, 2)[1]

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
