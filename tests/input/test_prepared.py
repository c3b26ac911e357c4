"""Tables that were detrended, adjusted for their season, or fitted before the call."""

from functools import partial

import numpy as np
import pandas as pd
import prepared
import pytest
import statsmodels.api as sm
from catalogue import EVERY_TEST
from outcomes import ar, noise, run, said
from path_steps import ended, from_code
from pytest import approx
from scipy.signal import detrend
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise._inference import call

pytestmark = pytest.mark.filterwarnings("ignore")
MONTHS = pd.period_range("1991-03", periods=120, freq="M")
DAYS = pd.date_range("2001", periods=1461)
TIME = np.arange(120.0)


def less(y, x):
    return y - sm.OLS(y, sm.add_constant(np.asarray(x, float))).fit().predict()


def by(groups):
    return pd.get_dummies(np.asarray(groups), drop_first=True, dtype=float).to_numpy()


# The index, the number of series, what is taken out, and the words for it.
REMOVED = {
    "trend": (None, 20, TIME[:, None], "a trend"),
    "parabola": (None, 20, np.column_stack([TIME, TIME**2]), "a quadratic trend"),
    "months": (MONTHS, 20, by(MONTHS.month), "12 seasons"),
    "months without dates": (None, 3, by(MONTHS.month), "12 seasons"),
    "both": (MONTHS, 20, np.column_stack([by(MONTHS.month), TIME]), "12 seasons and a trend"),
    "months of days": (DAYS, 5, by(DAYS.month), "12 seasons"),
    "anything, if wide": (None, 200, ar([0.9], 120, 4, seed=9), "4 terms"),
}


@pytest.mark.parametrize("name", REMOVED)
@pytest.mark.parametrize("test", [wn.adaptive_test, wn.spatial_sign_test, wn.sum_test])
def test_it_equals_passing_the_terms_as_exog(name, test):
    index, p, terms, words = REMOVED[name]
    raw = noise(len(terms), p)
    result = test(pd.DataFrame(less(raw, terms), index).round(3))
    assert result.pvalue == approx(test(pd.DataFrame(raw, index), exog=terms).pvalue, abs=0.02)
    assert words in " ".join(result.notes) and result.source == "data"


def test_the_day_of_the_year_is_a_season_too():
    y = pd.DataFrame(noise(len(DAYS), 3), DAYS)
    result = wn.adaptive_test(y - y.groupby(DAYS.day_of_year).transform("mean"))
    assert result.parts["seasonal lag"] > 0.01 and "366 seasons" in " ".join(result.notes)


def test_a_season_that_was_taken_out_after_a_trend():
    y = less(detrend(noise(120, 30), axis=0), by(MONTHS.month))
    assert "12 seasons and a trend" in said(y, wn.adaptive_test)


def test_gaps_do_not_hide_it():
    y = pd.DataFrame(noise(120, 10), MONTHS).mask(noise(120, 10, seed=1) > 1.5)
    assert "12 seasons" in said(y - y.groupby(MONTHS.month).transform("mean"), wn.adaptive_test)


@pytest.mark.parametrize(
    "name", [x for x in EVERY_TEST if "published" in x or x[:2] in ("po", "lm")]
)
def test_published_values_do_not_move(name, monkeypatch):
    y = prepared.anomalies(np.random.default_rng(0), 96, 3)
    before = EVERY_TEST[name](y)
    monkeypatch.setattr(call, "with_removed_terms", lambda sample: sample)
    assert vars(EVERY_TEST[name](y)) == vars(before)


@pytest.mark.parametrize("shape", [(200, 1), (100, 30), (50, 50), (50, 55), (50, 400)])
def test_nothing_is_found_in_data_that_were_only_centred(shape):
    for seed in range(10):
        y = wn.simulate.noise(*shape, "common-volatility", correlation=0.5, rng=seed)
        result = wn.spatial_sign_test(y - y.mean(axis=0), 2)
        assert "taken out of each" not in " ".join(result.notes)
        assert result.pvalue == approx(wn.spatial_sign_test(y, 2).pvalue, abs=1e-3)


@pytest.mark.parametrize(
    "draw",
    [
        partial(prepared.regression_residuals, p=60),
        partial(prepared.var_residuals, n=100, p=20),
        prepared.own_ar_residuals,
        prepared.without_components,
    ],
)
def test_a_rejection_that_estimation_may_have_caused_warns(draw):
    outcomes = [run(draw(np.random.default_rng(seed)), wn.adaptive_test) for seed in range(6)]
    warnings = [warned for result, _, warned in outcomes if result.pvalue < 0.05]
    assert warnings and all("pass the fit itself" in text for text in warnings)


def test_positive_autocorrelation_and_raw_data_get_no_warning():
    y, negative = ar([0.3], 120, 10), ar([-0.3], 120, 10)
    for data in (y - y.mean(axis=0), negative):
        result, _, warned = run(data, wn.adaptive_test)
        assert result.pvalue < 1e-4 and not warned


def test_a_pass_on_residuals_gets_a_note():
    fit = VAR(ar([0.5], 200, 3)).fit(1)
    assert "not fit.resid" in said(fit.resid, wn.adaptive_test)
    assert "fit.resid" not in said(fit, wn.adaptive_test) + said(noise(200, 3), wn.adaptive_test)


def test_a_pca_is_tested_with_its_components_as_exog():
    y = pd.DataFrame(prepared.factor_panel(np.random.default_rng(0), 120, 30), MONTHS)
    fit = sm.PCA(y, ncomp=3)
    result = wn.adaptive_test(fit)
    assert result.pvalue == approx(wn.adaptive_test(y, exog=fit.factors).pvalue, rel=1e-5)
    assert (result.source, result.seasonal_lag) == ("residuals of PCA(3)", 12)
    assert "ncomp=3" in run(sm.PCA(y), wn.adaptive_test)[1]
    assert np.allclose(wn.explain(fit, signif=1e-9).refit().factors, fit.factors)


@pytest.mark.parametrize("n, p, count", [(150, 40, 1), (60, 100, 2)])
def test_explain_counts_the_factors(n, p, count):
    found = wn.explain(prepared.factor_panel(np.random.default_rng(0), n, p, count))
    better = found.refit()
    assert (found.cause, found.regressors.shape) == ("factors", (n, count))
    assert np.allclose(found.regressors, better.factors)
    assert np.allclose(from_code(found).factors, better.factors)
    assert wn.adaptive_test(better).pvalue == approx(found.table.whiteness_after["factors"])
    assert len(found.plot().axes[0].lines) == count


def test_a_pca_with_too_few_components_gets_more():
    y = prepared.factor_panel(np.random.default_rng(0), 150, 40, 3)
    assert wn.explain(sm.PCA(y, ncomp=1)).refit().factors.shape[1] == 3


def test_own_lags_get_a_list_of_autoregs_and_a_white_factor_is_no_cause():
    y = ar([0.4], 100, 40)
    better = ended(y)[-1].refit()
    assert [fit.model.ar_lags for fit in better] == [[1]] * 40
    white = noise(100, 40) + 2 * noise(100, 1, seed=1) * noise(40, seed=2)
    assert wn.explain(white).cause is None
    assert wn.explain(y + white).table.pvalue["factors"] == 1


def test_the_refit_of_anomalies_keeps_their_dummies():
    found = wn.explain(prepared.anomalies(np.random.default_rng(0), 120, 3, own=0.5))
    assert found.cause == "lags" and found.exog.shape[1] == 11 and "then pass" in found.remedy


def test_one_tied_series_does_not_break_the_sign_max():
    rng = np.random.default_rng(0)
    found = [wn.adaptive_test(prepared.var_with_a_dummy(rng)).parts["sign max"] for _ in range(40)]
    assert min(found) > 1e-3


def test_two_large_shocks_that_meet_by_chance_are_no_overwhelming_evidence():
    y = noise(500, 2)
    y[200, 0], y[201, 0] = 60, 50
    result, _, warned = run(VAR(y).fit(1), wn.adaptive_test)
    assert "has distorted" in warned and min(result.parts.values()) < 1e-9
    assert result.pvalue == 1 / 499
    y[2:, 1] += 0.8 * y[:-2, 1]
    assert wn.adaptive_test(VAR(y).fit(1)).pvalue < 1e-10


@pytest.mark.parametrize("seed", [0, 3])
def test_a_white_factor_is_no_cause_even_if_the_rest_would_pass(seed):
    """Ten series follow it a row late. With seed 3, a later component is persistent by chance."""
    factor, y = noise(151, seed=10 + seed), noise(150, 60, seed=seed)
    y[:, :50] += 2 * factor[1:, None]
    y[:, 50:] += factor[:-1, None]
    found = wn.explain(y)
    assert found.whiteness.pvalue < 1e-3
    assert found.table.pvalue["factors"] == 1


def test_a_removed_trend_is_found_although_the_levels_were_kept():
    detrended = detrend(noise(100, 60), axis=0)
    result = wn.adaptive_test(detrended + np.arange(60))
    assert result.route == ["removed terms"]
    assert result.pvalue == approx(wn.adaptive_test(detrended).pvalue, abs=1e-3)
