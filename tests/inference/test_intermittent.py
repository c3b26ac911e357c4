"""Correct fits to sales that are mostly zero."""

import numpy as np
import pytest
from outcomes import run
from statsmodels.tsa.api import ARIMA, VAR, AutoReg

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")


def demand(share, *shape, seed=0):
    """Independent sales, which are zero but for `share` of the time."""
    rng = np.random.default_rng(seed)
    return (rng.random(shape) < share) * (1.0 + rng.poisson(2, shape))


ZERO_HEAVY_FITS = {
    "AutoReg": lambda seed: AutoReg(demand(0.3, 200, seed=seed), 1).fit(),
    "ARIMA": lambda seed: ARIMA(demand(0.3, 200, seed=seed), order=(1, 0, 0)).fit(),
    "VAR": lambda seed: VAR(demand(0.1, 200, 3, seed=seed)).fit(1),
}


@pytest.mark.parametrize("model", ZERO_HEAVY_FITS)
def test_a_correct_fit_to_intermittent_demand_is_not_silently_rejected(model):
    outcomes = [run(ZERO_HEAVY_FITS[model](seed), wn.adaptive_test) for seed in range(20)]
    assert sum(bool(r and r.pvalue < 0.05 and not warned) for r, _, warned in outcomes) <= 4
