"""The parts of the adaptive test, their weights, and the season."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from outcomes import ar, run, said
from pytest import approx
from scipy import stats
from statsmodels.tsa.api import VAR, AutoReg

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, pvalues, varma


def gappy(x, rng):
    return np.where(rng.random(x.shape) < 0.2, np.nan, x)


INPUTS = {
    "data": lambda x, rng: x,
    "gaps": gappy,
    "VAR": lambda x, rng: VAR(x).fit(1),
    "list": lambda x, rng: [AutoReg(column, 1).fit() for column in x.T],
}


@pytest.mark.simulation
@pytest.mark.parametrize("part", ["score sum", "own lags"])
@pytest.mark.parametrize("name", INPUTS)
def test_level_and_power_of_the_near_lag_parts(name, part):
    def rejections(size, count):
        lags = [0 * np.eye(5), size * np.eye(5)]
        table = pvalues(
            lambda rng: INPUTS[name](varma(120, lags, law="t", rng=rng), rng),
            partial(wn.adaptive_test, nlags=3, weights={part: 1}),
            replications=count,
            rng=0,
        )
        return table.pvalue

    null = rejections(0, 100)
    assert (null < 0.05).mean() <= 0.13
    assert 0.25 <= (null < 0.5).mean() <= 0.68
    assert rejections(-0.35, 5).max() < 0.05


@pytest.mark.simulation
def test_an_omitted_lag_is_found_more_often_than_by_the_portmanteau_test():
    def short(rng):
        return VAR(varma(200, [0.5 * np.eye(3), np.diag([0.16, -0.16, 0.16])], rng=rng)).fit(1)

    tests = {"ours": wn.adaptive_test, "theirs": lambda fit: fit.test_whiteness(10, adjusted=True)}
    table = wn.simulate.study(short, tests, replications=100, rng=0).set_index("test")
    assert table.rejection_rate["ours"] > table.rejection_rate["theirs"] + 0.15


def test_weights_choose_and_join_the_parts():
    x = noise(100, 4, rng=0)
    whole = wn.adaptive_test(x)
    names = ["scaled sum", "whitened sum", "sign max", "score sum", "own lags", "moment sum"]
    names += ["own sum", "own max", "factor leads", "slow lags", "spectral peak"]
    assert list(whole.parts) == names
    scores = stats.cauchy.isf(np.minimum(list(whole.parts.values()), 0.9))
    weights = [0.1, 0.05, 0.1, 0.3, 0.2, 0.1, 0.1, 0.05, 0.15, 0.25, 0.05]
    assert whole.pvalue == approx(stats.cauchy.sf(np.average(scores, weights=weights)))
    result = wn.adaptive_test(x, weights={"sign max": 3, "scaled sum": 1, "own lags": 0})
    assert list(result.parts) == ["scaled sum", "sign max"]
    assert result.pvalue == approx(stats.cauchy.sf((scores[0] + 3 * scores[2]) / 4))
    assert wn.adaptive_test(x, weights={"sign max": 1}).pvalue == approx(wn.max_test(x).pvalue)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"weights": {"sum": 1}}, "'scaled sum'"),
        ({"weights": {"sign max": -1}}, "at least 0"),
        ({"weights": {"sign max": np.nan}}, "at least 0"),
        ({"weights": {}}, "at least one part"),
        ({"weights": [1, 2]}, "dict"),
        ({"weights": {"seasonal lag": 1}}, "period="),
        ({"period": 0}, "at least 1"),
        ({"period": "M"}, "integer"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        wn.adaptive_test(noise(50, 2, rng=0), **options)


@pytest.mark.parametrize("name", ["data", "gaps", "VAR"])
def test_resampling_agrees_with_the_closed_form(name):
    data = INPUTS[name](varma(90, 0.1 * np.eye(3), rng=1), np.random.default_rng(0))
    resampled = wn.adaptive_test(data, 3, calibration="resampled", n_resamples=199)
    assert (200 * resampled.pvalue) == approx(round(200 * resampled.pvalue))
    assert resampled.pvalue == approx(wn.adaptive_test(data, 3).pvalue, abs=0.12)


@given(seed=st.integers(0, 2**32 - 1), order=st.integers(1, 3))
def test_units_signs_and_order_of_a_var(seed, order):
    rng = np.random.default_rng(seed)
    y = varma(150, 0.5 * np.eye(3), law="t", correlation=0.5, rng=rng)
    other = ((y + 3) * 10.0 ** rng.uniform(-3, 3, 3) * rng.choice([-1, 1], 3))[:, ::-1]
    first, second = (wn.adaptive_test(VAR(each).fit(order)) for each in (y, other))
    assert second.parts == approx(first.parts, abs=1e-6)


def seasonal(period, freq, n=None):
    n = n or 8 * period + 100
    return pd.Series(ar([0] * (period - 1) + [0.6], n), pd.date_range("1990", periods=n, freq=freq))


@pytest.mark.parametrize(
    "freq, period", [("QS", 4), ("MS", 12), ("W", 52), ("B", 5), ("D", 7), ("h", 24)]
)
def test_the_season_comes_from_the_dates(freq, period):
    series = seasonal(period, freq)
    diagnosis = wn.diagnose(series)
    assert diagnosis.result.parts == approx(wn.adaptive_test(series).parts)
    assert diagnosis.result.seasonal_lag == diagnosis.by_lag.pvalue.idxmin() == period
    assert diagnosis.result.parts["seasonal lag"] < 1e-4
    assert diagnosis.by_lag.cumulative_pvalue.iloc[-1] == approx(diagnosis.result.pvalue)
    assert wn.adaptive_test(series, "auto").peak_lag == period


def test_period_can_be_given_or_declined():
    series = seasonal(12, "MS")
    assert wn.adaptive_test(series.to_numpy(), 3, period=12).pvalue < 1e-4
    assert "lags 1 to 3 and 12" in str(wn.adaptive_test(series, 3, period=12))
    assert "seasonal lag" not in wn.adaptive_test(series, period=1).parts
    short = wn.adaptive_test(series[:35], period=12)
    assert (short.seasonal_lag, "too short" in short.notes[0]) == (None, True)


@pytest.mark.parametrize("order, lag", [(2, 12), (12, 24)])
def test_a_var_is_tested_at_the_first_season_that_it_lacks(order, lag):
    frame = pd.DataFrame(
        ar([0] * (lag - 1) + [0.4], 400, 2), pd.period_range("1990", periods=400, freq="M")
    )
    result = wn.adaptive_test(VAR(frame).fit(order), 3, period=12, weights={"seasonal lag": 1})
    assert (result.seasonal_lag, result.pvalue < 1e-6) == (lag, True)


@pytest.mark.parametrize("test", [wn.spatial_sign_test, wn.portmanteau_test, wn.max_test])
def test_other_tests_keep_their_lags_and_name_the_season(test):
    result, _, warned = run(seasonal(12, "MS"), test)
    assert (result.lags, "seasonal lag 12" in warned) == (10, True)
    assert "season" not in run(seasonal(12, "MS"), test, nlags=12)[2]
    assert (
        "season"
        not in run(
            seasonal(12, "MS").sample(frac=1, random_state=0).set_axis(seasonal(12, "MS").index),
            test,
        )[2]
    )


def test_compare_passes_its_draws_on_and_lm_takes_exog():
    x, exog = noise(80, 3, rng=0), noise(80, 2, rng=1)
    options = {"n_resamples": 49, "rng": 3}
    expected = wn.max_test(x, 2, kind="chang-yao-zhou", **options).pvalue
    assert wn.compare(x, 2, **options).pvalue["max: chang-yao-zhou"] == expected
    fits = [sm.OLS(column, sm.add_constant(exog)).fit() for column in x.T]
    assert wn.lm_test(x, 2, exog=exog).pvalue == approx(wn.lm_test(fits, 2).pvalue)


def test_least_squares_sees_a_weak_autocorrelation_that_many_sparse_series_share():
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.3, (251, 60))
    result = wn.adaptive_test(counts[1:] + rng.binomial(counts[:-1], 0.05))
    assert result.route == ["least squares"]
    assert result.parts["own lags"] < result.pvalue < 0.001


def test_one_coincidence_of_rare_events_is_no_evidence():
    rng = np.random.default_rng([7, 20])
    sales = (rng.random((2000, 10)) < 0.006 * rng.random((2000, 1))) * rng.lognormal(
        size=(2000, 10)
    )
    # This is the most extreme of 300 samples of white noise, so about 1 / 300 is right.
    assert wn.adaptive_test(sales).pvalue > 1e-4


def rare_events(n, p, rng):
    events = rng.random((n, p)) < 0.001
    events[rng.integers(n, size=p), np.arange(p)] = True  # No series may be constant.
    return 1.0 * events


@pytest.mark.parametrize("n, p", [(2000, 10), (6000, 10), (400, 200), (200, 400)])
def test_two_coincidences_in_one_pair_of_series_are_weak_evidence(n, p):
    """One entry of M holds nearly all the variance, and a sample of the periods may miss it."""
    for seed in range(4):
        x = rare_events(n, p, np.random.default_rng(seed))
        for period, size in [(20 + 7 * seed, 400.0 if p == 10 else 1.0), (150 + seed, 1.0)]:
            x[[period, period + 6], [0, 1]] = size
        assert wn.adaptive_test(x).pvalue > 0.01


@pytest.mark.parametrize("n, p", [(400, 200), (20_000, 20)])
@pytest.mark.parametrize("fitted", [False, True])
def test_every_part_has_a_pvalue_if_most_periods_have_no_event(n, p, fitted):
    rng = np.random.default_rng(0)
    exog = rng.integers(2, size=n) if fitted else None
    parts = wn.adaptive_test(rare_events(n, p, rng), exog=exog).parts
    assert np.isfinite(list(parts.values())).all()


def test_a_season_with_too_few_cycles_is_named_and_the_advice_finds_it():
    months = pd.date_range("2000", periods=34, freq="MS")
    table = pd.DataFrame(np.tile(ar([0], 12, 8), (3, 1))[:34] + ar([0], 34, 8, seed=1), months)
    assert "nlags=12" in said(table, wn.adaptive_test)
    assert wn.adaptive_test(table, 12).pvalue < 0.01


@pytest.mark.parametrize("fitted", [False, True])
def test_the_moment_sum_is_centred_on_many_series_with_a_shared_volatility(fitted):
    samples = [
        noise(*((150, 20) if fitted else (60, 400)), "common-volatility", rng=i) for i in range(10)
    ]
    inputs = [VAR(x).fit(1) for x in samples] if fitted else samples
    found = [wn.adaptive_test(x, weights={"moment sum": 1}).test_statistic for x in inputs]
    assert np.mean(found) < 0.8
