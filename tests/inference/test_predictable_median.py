"""The moment sum, and the rule for when signs answer another question."""

from functools import partial

import numpy as np
import pandas as pd
import planted
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from outcomes import ar, noise, run
from pytest import approx
from scipy import stats
from statsmodels.tsa.api import VAR, AutoReg

import sm_whitenoise as wn
from sm_whitenoise._inference.predictable_median import MovingMedian
from sm_whitenoise.simulate import pvalues

pytestmark = pytest.mark.filterwarnings("ignore")


MOMENTS = partial(wn.adaptive_test, weights={"moment sum": 1})


def test_the_moment_sum_of_one_series_is_its_self_normalised_autocovariance():
    y = ar([0.1], 120)
    e, lagged = y - y.mean(), np.append(0, y[:-1] - y.mean())
    terms = e * (lagged - lagged.mean())
    m = np.outer(terms, terms) * (1 - np.eye(len(y)))
    variance = 2 * np.sum(m * m)
    expected = stats.pearson3.sf(m.sum() / variance**0.5, 8 * np.trace(m @ m @ m) / variance**1.5)
    assert MOMENTS(y, 1).pvalue == approx(expected, rel=0.06)


def rejections(generate, test=wn.adaptive_test, count=100):
    return (pvalues(generate, test, replications=count, rng=0).pvalue < 0.05).mean()


@pytest.mark.simulation
@pytest.mark.parametrize("generate", [planted.crisis, planted.jumps])
@pytest.mark.parametrize("gaps", [0, 0.05])
def test_dependence_in_the_large_rows_is_found(generate, gaps):
    def draw(rng):
        return np.where(rng.random((1000, 3)) < gaps, np.nan, generate(rng))

    assert rejections(draw, count=20) >= 0.5
    assert rejections(draw, wn.spatial_sign_test, 20) <= 0.3


def sales(rng, *shape):
    return (rng.random(shape) < 0.3) * (1.0 + rng.poisson(2, shape))


def rate_changes(rng, n=200):
    return 0.25 * rng.choice([-1, 0, 1], n, p=[0.15, 0.7, 0.15])


MISLEADING = {
    "skewed and volatile": lambda rng: planted.skewed_and_volatile(rng, 1500),
    "skewed both ways": lambda rng: planted.skewed_and_volatile(rng, 1500, 2) * [1, -1],
    "intermittent": planted.intermittent,
    "rare events": lambda rng: 1.0 * (rng.random(1000) < 0.03),
    "AutoReg on sales": lambda rng: AutoReg(sales(rng, 200), 1).fit(),
    "AutoReg on counts": lambda rng: AutoReg(1.0 * rng.poisson(2, 200), 1).fit(),
    "VAR on sales": lambda rng: VAR(sales(rng, 200, 3)).fit(1),
    "a list on sales": lambda rng: [AutoReg(sales(rng, 200), 1).fit() for _ in range(2)],
    "a policy rate": lambda rng: AutoReg(rate_changes(rng).cumsum() * np.pi, 2).fit(),
    "residuals of sales": lambda rng: AutoReg(sales(rng, 200), 1).fit().resid,
    "residuals of rate changes": lambda rng: AutoReg(rate_changes(rng, 400), 1).fit().resid,
}


@pytest.mark.simulation
@pytest.mark.parametrize("name", MISLEADING)
def test_the_level_holds_where_signs_mislead(name):
    table = pvalues(MISLEADING[name], wn.adaptive_test, replications=60, rng=0)
    assert (table.pvalue < 0.05).mean() <= 0.15
    assert (table.pvalue < 0.5).mean() >= 0.2 or name == "rare events"
    warnable = (table.pvalue < 0.05) & name.startswith("residuals")
    assert not table.warned[~warnable].any()


@pytest.mark.parametrize("name", MISLEADING)
def test_the_moment_sum_decides_and_the_others_warn(name):
    data = MISLEADING[name](np.random.default_rng(1))
    result = wn.adaptive_test(data)
    assert "moment sum decided" in result.notes[0 if result.source == "data" else -1]
    assert result.parts["moment sum"] == MOMENTS(data).pvalue
    least_squares = {"moment sum": 0.3, "own lags": 0.2, "slow lags": 0.25, "spectral peak": 0.05}
    if result.neqs > 1:
        least_squares |= {"own sum": 0.1, "own max": 0.05, "factor leads": 0.15}
    assert set(result.parts_without_weight) == set(result.parts) - set(least_squares)
    assert str(result).index("moment sum") < str(result).index("(no weight)")
    assert result.pvalue == approx(wn.adaptive_test(data, weights=least_squares).pvalue)
    assert {"score sum", "scaled sum"} < set(result.parts)
    assert not MOMENTS(data).doubts
    assert "adaptive_test" in run(data)[2]
    own, _, warned = run(data, wn.adaptive_test, weights={"scaled sum": 1})
    assert own.pvalue == approx(result.parts["scaled sum"]) and "obeyed" in warned
    by_values = wn.max_test(data).test_statistic == wn.max_test(data, kind="pearson").test_statistic
    assert by_values or name in ("intermittent", "rare events")


def test_the_workflows_follow_the_rule():
    y = pd.Series(
        sales(np.random.default_rng(0), 1200), pd.date_range("1920", periods=1200, freq="MS")
    )
    fit = AutoReg(y, 1).fit()
    result, diagnosis = wn.adaptive_test(fit), wn.diagnose(fit)
    assert diagnosis.result.pvalue == approx(result.pvalue)
    assert diagnosis.by_lag.cumulative_pvalue.iloc[-1] == approx(result.pvalue)
    assert "least squares" in result.route and diagnosis.by_lag.pvalue.min() * 11 > 0.05
    assert diagnosis.top_pairs.pvalue[0] > 0.05
    # Both combine the moment sum and the own lags at that lag, but with other weights.
    assert result.parts["seasonal lag"] == approx(diagnosis.by_lag.pvalue[12], abs=0.05)
    assert wn.select_order(y, 3).table.pvalue[1:].min() > 0.01
    assert wn.rolling(fit, 1000, 100).pvalue.min() > 0.01
    assert wn.adaptive_test(fit, 3, calibration="resampled", n_resamples=99).pvalue > 0.05


@pytest.mark.parametrize("form", [lambda y: y, lambda y: y + 0.5 * np.roll(y, 1)])
def test_sparse_dependence_is_found(form):
    def draw(rng):
        y = sales(rng, 300)
        return form(np.where(rng.random(300) < 0.45, np.roll(y, 1), y))

    assert rejections(draw, count=20) >= 0.6


@pytest.mark.simulation
def test_bare_residuals_are_not_passed_too_easily():
    parts = pvalues(
        lambda rng: AutoReg(sales(rng, 200), 1).fit().resid, MOMENTS, replications=300, rng=0
    )
    assert (parts.pvalue < 0.1).mean() > 0.06  # the used-up first lag would leave half of that


def stale(rng):
    return np.where(rng.random((200, 5)) < 0.7, 0.0, rng.standard_normal((200, 5)) + 0.2)


def listed_late(rng):
    return (rng.standard_normal((200, 3)) + 0.2) * (np.arange(200) > 120)[:, None]


ORDINARY = {
    **{
        law: partial(wn.simulate.noise, 400, 3, law)
        for law in ("t", "skewed", "garch", "common-volatility")
    },
    "Cauchy": lambda rng: rng.standard_cauchy((60, 1)),
    "stale prices": stale,
    "listed late": listed_late,
    "skewed and autocorrelated": lambda rng: wn.simulate.varma(500, [[0.6]], law="skewed", rng=rng),
    "rounded": lambda rng: AutoReg(ar([0.9], 200, seed=rng).round(1), 1).fit(),
}


@pytest.mark.simulation
@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_data_do_not_notice(name):
    table = pvalues(ORDINARY[name], partial(wn.spatial_sign_test, nlags=1), replications=60, rng=0)
    assert table.warned.mean() <= 0.05


@given(seed=st.integers(0, 2**32 - 1), name=st.sampled_from(["intermittent", "skewed both ways"]))
def test_the_rule_ignores_units_signs_and_order(seed, name):
    rng = np.random.default_rng(seed)
    x = MISLEADING[name](rng)[:400, :4]
    p = x.shape[1]
    other = ((x + 3) * 2.0 ** rng.integers(-8, 8, p) * rng.choice([-1, 1], p))[:, ::-1]
    assert wn.adaptive_test(other, 3).pvalue == approx(wn.adaptive_test(x, 3).pvalue, abs=1e-4)


@pytest.mark.simulation
@pytest.mark.parametrize("kind", ["sign", "pearson", "spearman"])
def test_maxima_hold_their_level_on_counts(kind):
    test = partial(wn.max_test, kind=kind, nlags=5)
    assert rejections(lambda rng: rng.poisson(0.75, (200, 15)), test, 60) <= 0.12
    assert rejections(planted.intermittent, test, 40) <= 0.13


def test_a_count_model_and_a_glm_are_judged_by_their_moments():
    x = sm.add_constant(ar([0.95], 600) / 3)
    y = np.random.default_rng(0).poisson(np.exp(x[:, 1] - 1))
    assert "moment sum decided" in str(wn.adaptive_test(sm.Poisson(y, x).fit(disp=0)).notes)
    glm = sm.GLM(y, x, sm.families.Poisson()).fit()
    assert "moment sum decided" in str(wn.adaptive_test(glm).notes)
    assert wn.adaptive_test(glm).pvalue > 0.01


def test_the_max_test_keeps_its_power_on_sparse_data():
    x = planted.intermittent(np.random.default_rng(0))
    x[1:, 3] += 0.5 * x[:-1, 7]
    assert wn.max_test(x).pair == (7, 3)
    assert wn.max_test(x).pvalue < wn.max_test(x, kind="pearson").pvalue / 10


@pytest.mark.parametrize(
    "found, warns",
    [
        (MovingMedian(z=2.0, shift=0.2, skew_z=8.0, volatility_z=8.0), True),
        (MovingMedian(z=6.0, shift=0.02, skew_z=8.0, volatility_z=8.0), False),
        (MovingMedian(z=6.0, shift=0.2, skew_z=8.0, volatility_z=1.0), False),
    ],
    ids=["implied by skew and clustering", "too small to matter", "no clustering"],
)
def test_what_a_moving_median_needs_to_count(found, warns, monkeypatch):
    monkeypatch.setattr(
        "sm_whitenoise._inference.predictable_median.moving_median", lambda _: found
    )
    assert bool(run(noise(100))[2]) == warns


def test_ties_in_residuals_are_no_gaps_to_the_moment_sum():
    residuals = AutoReg(rate_changes(np.random.default_rng(0), 400), 1).fit().resid
    untied = residuals + 1e-9 * noise(399)
    assert wn.adaptive_test(residuals).pvalue == approx(wn.adaptive_test(untied).pvalue, rel=1e-3)
