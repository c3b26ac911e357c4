"""The wild-bootstrap LM test."""

import numpy as np
import pytest
from outcomes import ar, clean, noise
from statsmodels.tsa.api import VAR, AutoReg

import sm_whitenoise as wn
from sm_whitenoise._classical.lm import _statistic_of
from sm_whitenoise._classical.wild_bootstrap import WildBootstrap
from sm_whitenoise._input import as_sample


@pytest.mark.filterwarnings("ignore")
def test_a_draw_equals_a_literal_recursion_and_a_new_fit():
    y, exog = ar([0.5, 0.2], 80, 2), noise(80, 1, seed=1)
    fit, signs = VAR(y, exog).fit(2, trend="ct"), np.sign(noise(78, seed=2))
    fixed = fit.endog_lagged[:, :3] @ fit.params[:3]
    simulated = y.copy()
    for t in range(2, 80):
        lags = fit.coefs[0] @ simulated[t - 1] + fit.coefs[1] @ simulated[t - 2]
        simulated[t] = fixed[t - 2] + lags + signs[t - 2] * fit.resid[t - 2]
    expected = wn.lm_test(VAR(simulated, exog).fit(2, trend="ct"), 3).test_statistic
    bootstrap = WildBootstrap.of(as_sample(fit))
    found = bootstrap.draws(lambda x: _statistic_of("edgerton-shukur", 3, x), signs[None])
    assert found == pytest.approx([expected], rel=1e-6)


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
