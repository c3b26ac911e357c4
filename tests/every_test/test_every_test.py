"""The level, the power and the critical value of every kind and calibration."""

from functools import partial

import numpy as np
import pytest
from catalogue import EVERY_TEST
from pytest import approx
from statsmodels.tsa.api import VAR

from sm_whitenoise._inference import distributions
from sm_whitenoise.simulate import noise, pvalues, varma

pytestmark = pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
every_test = pytest.mark.parametrize("name", EVERY_TEST)


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=[pytest.mark.simulation] * ("resampled" in x)) for x in EVERY_TEST],
)
def test_level(name):
    values = pvalues(partial(noise, 70, 4), EVERY_TEST[name], replications=100, rng=0).pvalue
    # A valid test is within these bounds but for a chance of about 1 in 1,000.
    assert (values < 0.05).mean() <= 0.13
    assert 0.3 <= (values <= 0.5).mean() <= 0.68


@every_test
@pytest.mark.parametrize("sign", [1, -1])
def test_power(name, sign):
    generate = partial(varma, 120, ar=[np.zeros((4, 4)), sign * 0.6 * np.eye(4)])
    assert pvalues(generate, EVERY_TEST[name], replications=3, rng=0).pvalue.max() < 0.05


@pytest.mark.parametrize("name", [name for name in EVERY_TEST if "published" not in name])
def test_power_on_a_fit(name):
    fit = VAR(varma(200, [0.2 * np.eye(3), -0.6 * np.eye(3)], rng=0)).fit(1)
    assert EVERY_TEST[name](fit).pvalue < 0.05


@every_test
def test_the_critical_value_gives_the_verdict_of_the_pvalue(name):
    for seed in range(3):
        x = varma(80, 0.12 * np.eye(3), rng=seed)
        pvalue = EVERY_TEST[name](x).pvalue
        for level in np.clip([pvalue / 1.3, pvalue * 0.99, pvalue * 1.01, 0.5], 0.03, 0.99):
            result = EVERY_TEST[name](x, signif=level)
            rejects = result.conclusion == "reject"
            assert rejects == (result.pvalue < level) == (result.test_statistic > result.crit_value)


@pytest.mark.parametrize("signif, crit", [(0.05, 96), (0.051, 95), (0.5, 51)])
def test_resampled_critical_value(signif, crit):
    draws = np.random.default_rng(0).permutation(np.arange(1.0, 100))
    assert distributions.empirical(0.0, draws, signif).crit_value == approx(crit)
    assert distributions.empirical(crit + 0.5, draws, signif).pvalue < signif
    assert distributions.empirical(crit - 0.5, draws, signif).pvalue >= signif
