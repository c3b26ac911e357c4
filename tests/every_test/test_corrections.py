"""Each tuned correction does its job. `benchmarks/corrections.py` measures how much."""

from functools import partial

import corrections
import numpy as np
import pytest
from pytest import approx
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise._inference import distributions
from sm_whitenoise.simulate import noise, pvalues

pytestmark = pytest.mark.filterwarnings("ignore")
FOR_POWER = [case for case in corrections.CASES if not case[2].startswith("null")]


@pytest.mark.simulation
@pytest.mark.parametrize("name, replacement, data", FOR_POWER, ids=[x[0] for x in FOR_POWER])
def test_it_gains_power(name, replacement, data):
    generate, test = corrections.DATA[data]
    tests = {"with": test, "without": lambda x: corrections._without(name, replacement, test, x)}
    table = pvalues(generate, tests, replications=20, rng=0)
    evidence = (-np.log(table.pvalue + 1e-300)).groupby(table.test).mean()
    assert evidence["with"] > evidence["without"] + 0.05


@pytest.mark.simulation
def test_own_lags_are_centred_after_a_var():
    """Without the correction, z has the mean -0.8 and the mean p-value is 0.4."""
    test = partial(wn.adaptive_test, nlags=1, weights={"own lags": 1})
    table = pvalues(lambda rng: VAR(noise(100, 24, rng=rng)).fit(1), test, replications=300, rng=0)
    assert table.pvalue.mean() == approx(0.52, abs=0.06)


def test_outliers_are_no_skew_to_the_pearson_max():
    generate, test = corrections.DATA["null: t(3), 50 x 60, Pearson max"]
    assert (pvalues(generate, test, replications=150, rng=0).pvalue < 0.05).mean() <= 0.07


def test_rare_events_that_never_meet_are_no_evidence():
    y = np.zeros(1200)
    y[np.cumsum(np.random.default_rng(0).integers(11, 60, 25))] = 1
    with_gaps = np.column_stack([y, np.where(np.arange(1200) % 50, np.roll(y, 5), np.nan)])
    assert wn.adaptive_test(y, 1).pvalue > 0.05
    assert wn.adaptive_test(with_gaps, 1).pvalue > 0.05


def test_a_pvalue_of_1_cannot_hide_the_other_parts():
    assert distributions.cauchy_rule(np.array([1e-4, 1.0]), np.ones(2)) == approx(2e-4, rel=0.02)


def test_single_lags_get_a_fifth_of_the_score_sum():
    x = noise(200, 3, rng=0)
    x[7:] += 0.6 * x[:-7]
    options = {"weights": {"score sum": 1}, "nlags": 10}
    alone = wn.adaptive_test(x, **options | {"nlags": "auto"}).pvalue
    assert wn.adaptive_test(x, **options).pvalue / alone == approx(0.8 / 0.2)
