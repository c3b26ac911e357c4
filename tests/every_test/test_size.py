"""Small simulations that catch a broken null law. The benchmarks measure it closely."""

from functools import partial

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, pvalues, study, varma


def assert_uniform(generate, test=wn.spatial_sign_test, replications=200):
    values = pvalues(generate, test, replications=replications, rng=0).pvalue
    assert stats.kstest(values, "uniform").pvalue > 1e-3
    assert stats.binomtest(int((values < 0.05).sum()), replications, 0.05).pvalue > 1e-3


@pytest.mark.parametrize("law", ["t", "skewed", "common-volatility", "factor"])
@pytest.mark.parametrize("p", [2, 200])
def test_observed_data(law, p):
    assert_uniform(lambda rng: noise(60, p, law, rng=rng) + 1)


@pytest.mark.simulation
@pytest.mark.parametrize("hole", [np.nan, 0.0])
def test_late_listing_with_more_series_than_rows(hole):
    def panel(rng):
        x = noise(60, 90, "t", rng=rng) + 0.3
        return np.where(np.arange(60)[:, None] < rng.uniform(-10, 35, 90), hole, x)

    assert_uniform(panel)


@pytest.mark.simulation
def test_adaptive_on_mostly_stale_wide_data():
    def panel(rng):
        return noise(80, 60, "t", rng=rng) * (rng.random((80, 60)) > 0.75)

    # The max statistics can hardly reject here, which moves the middle of the distribution.
    values = pvalues(panel, partial(wn.adaptive_test, nlags=2), replications=200, rng=0).pvalue
    for level in (0.05, 0.2):
        assert stats.binomtest(int((values < level).sum()), 200, level).pvalue > 1e-3


def test_weekends_of_zeros():
    assert_uniform(lambda rng: (noise(100, 8, rng=rng) + 0.2) * (np.arange(100) % 7 < 5)[:, None])


@pytest.mark.simulation
def test_persistent_exog_with_more_series_than_rows():
    exog = varma(60, 0.9 * np.eye(4), rng=1)
    assert_uniform(partial(noise, 60, 120, "t"), partial(wn.spatial_sign_test, exog=exog))


@pytest.mark.simulation
@pytest.mark.parametrize("test", [wn.spatial_sign_test, wn.sum_test, wn.max_test, wn.fisher_test])
def test_sign_flips(test):
    assert_uniform(
        partial(noise, 60, 6, "t"), partial(test, nlags=2, calibration="resampled", n_resamples=99)
    )


@pytest.mark.simulation
def test_large_persistent_var():
    # Without the matched simulation, z has a mean of about 3 here.
    assert_uniform(
        lambda rng: VAR(varma(80, 0.9 * np.eye(28), law="t", rng=rng)).fit(1),
        partial(wn.spatial_sign_test, nlags=1),
        replications=60,
    )


def test_power_against_an_omitted_lag():
    def underfitted(rng):
        ar = [0.5 * np.eye(20), rng.normal(0, 0.3 / np.sqrt(20), (20, 20))]
        return VAR(varma(101, ar, law="t", rng=rng)).fit(1)

    table = study(underfitted, partial(wn.spatial_sign_test, nlags=1), replications=20, rng=0)
    assert table.rejection_rate[0] >= 0.9


@pytest.mark.parametrize("test", [wn.spatial_sign_test, wn.adaptive_test])
def test_auto_finds_the_lag(test):
    ma = np.zeros((7, 10, 10))
    ma[6] = 0.25 * np.eye(10)
    x = varma(200, ma=ma, law="t", rng=0)
    result = test(x, "auto")
    assert (result.conclusion, result.peak_lag) == ("reject", 7)
    assert result.pvalue < test(x, 10).pvalue


@pytest.mark.parametrize("calibration", ["corrected", "published", "resampled"])
@pytest.mark.parametrize(
    "kind", ["sign", "pearson", "chang-yao-zhou", "spearman", "kendall", "hoeffding"]
)
def test_max_tests_find_the_pair(kind, calibration):
    x = noise(120, 4, rng=1)
    x[2:, 3] += x[:-2, 1]
    result = wn.max_test(x.round(1), 2, kind=kind, calibration=calibration, n_resamples=49)
    assert (result.conclusion, result.pair, result.peak_lag) == ("reject", (1, 3), 2)
