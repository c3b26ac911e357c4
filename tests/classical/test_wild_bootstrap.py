"""The wild-bootstrap LM test."""

import time

import numpy as np
import pytest
from outcomes import ar, clean, noise
from ragged import persistent
from statsmodels.tsa.api import VAR, AutoReg
from var_forms import in_form

import sm_whitenoise as wn


@pytest.mark.filterwarnings("ignore")
def test_a_draw_equals_a_literal_recursion_and_a_new_fit():
    y, exog = ar([0.5, 0.2], 80, 2), noise(80, 1, seed=1)
    fit = VAR(y, exog).fit(2, trend="ct")
    signs = 2 * np.random.default_rng([0, 0]).integers(0, 2, 78) - 1  # those of the default seed
    fixed = fit.endog_lagged[:, :3] @ fit.params[:3]
    simulated = y.copy()
    for t in range(2, 80):
        lags = fit.coefs[0] @ simulated[t - 1] + fit.coefs[1] @ simulated[t - 2]
        simulated[t] = fixed[t - 2] + lags + signs[t - 2] * fit.resid[t - 2]
    expected = wn.lm_test(VAR(simulated, exog).fit(2, trend="ct"), 3).test_statistic
    # The critical value of a test with a single draw is that draw.
    found = wn.lm_test(fit, 3, 0.6, calibration="resampled", n_resamples=1)
    assert found.crit_value == pytest.approx(expected, rel=1e-6)


def single_draw(data, **options):
    return wn.lm_test(data, 2, 0.6, calibration="resampled", n_resamples=1, **options).crit_value


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("lags", [[12], [1, 12], [2, 3]])
def test_a_draw_rebuilds_lags_that_are_not_consecutive(lags):
    y = ar([0.2] + [0] * 10 + [0.6], 100)
    fit, start = AutoReg(y, lags).fit(), max(lags)
    signs = 2 * np.random.default_rng([0, 0]).integers(0, 2, 100 - start) - 1
    simulated = y.copy()
    for t, shock in enumerate(signs * fit.resid, start):
        simulated[t] = fit.params @ [1, *simulated[t - np.array(lags)]] + shock
    expected = wn.lm_test(AutoReg(simulated, lags).fit(), 2).test_statistic
    assert single_draw(fit) == pytest.approx(expected, rel=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["rounded lags", "changes on lagged levels"])
def test_a_draw_rebuilds_rounded_lags(form):
    levels = persistent(np.random.default_rng(0), 100, 2)
    y, options = in_form(form, 200 * levels, 2, None)
    found = single_draw(y, exog=options["exog"].round(1))
    assert found == pytest.approx(single_draw(VAR(levels).fit(2)), rel=0.01)


def test_the_limit_counts_the_lags_that_a_draw_must_carry():
    y = ar([0.5], 500)
    with wn.limits(operations=1e10):
        with pytest.raises(ValueError, match="The wild bootstrap would take"):
            wn.lm_test(AutoReg(y, [52]).fit(), 1, calibration="resampled")
        assert wn.lm_test(AutoReg(y, 1).fit(), 1, calibration="resampled").pvalue > 0.01


def test_a_million_observations_are_refused_at_once():
    fit = VAR(noise(1_000_000, 3)).fit(1)
    with pytest.raises(ValueError, match=r"The wild bootstrap would take .* fewer resamples"):
        wn.lm_test(fit, 1, calibration="resampled")


def test_a_recursive_draw_costs_about_as_much_as_a_fixed_one():
    y = ar([0.5], 200_000, 1)[:, 0]

    def seconds(data, **options):
        start = time.process_time()
        wn.lm_test(data, 1, 0.5, calibration="resampled", n_resamples=20, **options)
        return time.process_time() - start

    assert seconds(AutoReg(y, 1).fit()) < 4 * seconds(y, exog=noise(200_000, seed=1))


@pytest.mark.filterwarnings("ignore")
def test_it_keeps_its_size_where_the_published_test_does_not():
    fits = [VAR(wn.simulate.noise(200, 5, "common-volatility", rng=i)).fit(1) for i in range(12)]
    resampled = [wn.lm_test(x, 2, calibration="resampled", n_resamples=39).pvalue for x in fits]
    assert sum(pvalue <= 0.05 for pvalue in resampled) <= 2
    assert sum(wn.lm_test(fit, 2).pvalue <= 0.05 for fit in fits) >= 5


def test_it_finds_an_omitted_lag_and_says_which_bootstrap_it_used():
    options = {"nlags": 2, "calibration": "resampled", "n_resamples": 99}
    y = ar([0.3, 0.4], 300)
    for data, design in ((AutoReg(y, 1).fit(), "recursive"), (y, "fixed")):
        result = clean(data, wn.lm_test, **options)
        assert (result.pvalue, result.calibration) == (0.01, "resampled")
        assert design in " ".join(result.notes)
