"""The estimates behind the limits, against the measured memory and a count of the operations."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from outcomes import noise, run
from statsmodels.api import OLS
from statsmodels.tsa.api import VAR, AutoReg

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")


def gappy(n, p):
    return np.where(noise(n, p, seed=1) > 1.3, np.nan, noise(n, p))


def regressions(n, p):
    return [OLS(noise(n, seed=j), noise(n, 3, seed=j + p)).fit() for j in range(p)]


MEMORY = {
    "data": (wn.adaptive_test, lambda: noise(40_000, 50), {"nlags": 2}),
    "a VAR": (wn.adaptive_test, lambda: VAR(noise(30_000, 4)).fit(12), {"nlags": 2}),
    "gaps": (wn.spatial_sign_test, lambda: gappy(4000, 50), {"nlags": 2}),
    "gaps and exog": (wn.spatial_sign_test, lambda: gappy(3000, 20), {"exog": noise(3000, 5)}),
    "a list": (wn.spatial_sign_test, lambda: regressions(3000, 20), {"nlags": 2}),
    "many lags": (wn.spatial_sign_test, lambda: noise(1500, 1), {"nlags": 500}),
    "LM": (wn.lm_test, lambda: noise(3000, 20), {"nlags": 30}),
    "LM on a list": (wn.lm_test, lambda: regressions(3000, 8), {"nlags": 2}),
    "ARCH-LM": (wn.volatility_test, lambda: noise(4000, 6), {"kind": "arch-lm"}),
    "stability": (wn.stability_test, lambda: noise(6000, 15), {}),
}


@pytest.mark.parametrize("name", MEMORY)
def test_the_estimate_of_memory_is_near_the_peak(name):
    test, make, options = MEMORY[name]
    data = make()
    tracemalloc.start()
    test(data, **options)
    peak = tracemalloc.get_traced_memory()[1] / 2**30
    tracemalloc.stop()
    with wn.limits(memory=peak / 2):
        assert "GiB of memory" in run(data, test, **options)[1]
    with wn.limits(memory=4 * peak):
        assert run(data, test, **options)[1] == ""


def test_a_test_that_makes_no_refit_needs_no_room_for_one():
    fit = VAR(noise(30_000, 4)).fit(12)
    with wn.limits(memory=0.03):
        assert "GiB of memory" in run(fit, wn.spatial_sign_test, nlags=13)[1]
        assert run(fit, wn.portmanteau_test, nlags=13)[1] == ""


N, P, LAGS = 300, 40, 5
X, LAGGED = noise(N, P), partial(partial, nlags=LAGS)
# The multiplications and additions in the matrix products that each test cannot do without.
OPERATIONS = {
    "sums": (LAGGED(wn.spatial_sign_test), noise(3000, 100), LAGS * 2 * 2 * 3000 * 100**2),
    "pairs": (LAGGED(wn.max_test), noise(100, 1000), LAGS * 2 * 2 * 100 * 1000**2),
    "resampled pairs": (
        LAGGED(wn.max_test, calibration="resampled", n_resamples=99),
        X,
        99 * LAGS * 2 * N * P**2,
    ),
    "Kendall": (LAGGED(wn.max_test, kind="kendall"), X, LAGS * 2 * N * N / 2 * P**2),
    "Hoeffding": (LAGGED(wn.max_test, kind="hoeffding"), X, LAGS * 2 * N * N * P**2),
    "LM": (partial(wn.lm_test, nlags=30), noise(2000, 20), 2 * 2 * 2000 * 600**2),
    "ARCH-LM": (LAGGED(wn.volatility_test, kind="arch-lm"), noise(900, 12), 4 * 900 * 390**2),
    "sup-F": (
        partial(wn.stability_test, kind="sup-f"),
        AutoReg(noise(500), 60).fit(),
        3 * 440 * 61**3,
    ),
    "stability": (wn.stability_test, AutoReg(noise(300), 30).fit(), 299 * 4 * 270 * 31**2),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_the_estimate_of_operations_is_near_their_count(name):
    test, data, count = OPERATIONS[name]
    with wn.limits(operations=count / 2):
        assert "operations" in run(data, test)[1]
    with wn.limits(operations=6 * count):
        assert run(data, test)[1] == ""
