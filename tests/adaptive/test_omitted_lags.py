"""Lags that a fit omits are seen, in the right equations."""

import numpy as np
import pandas as pd
import pytest
from outcomes import ar
from statsmodels.tsa.api import ARIMA, VAR

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("kind", ["sign", "pearson"])
def test_max_tests_see_an_omitted_lag_in_eight_series(kind):
    assert wn.max_test(VAR(ar([0.2, 0.4], 500, 8)).fit(1), 2, kind=kind).pvalue < 1e-4


def test_diagnose_blames_only_the_wrong_equations():
    wrong, right = ar([0.2, 0.6], 1500, 4), ar([0.2], 1500, 4, seed=1)
    frame = pd.DataFrame(np.hstack([wrong, right]), columns=list("abcdwxyz"))
    pairs = wn.diagnose(VAR(frame).fit(1), 2).top_pairs
    assert set(pairs[pairs.pvalue < 0.01].follower) == set("abcd")


@pytest.mark.parametrize("nlags", [None, "auto"])
def test_the_default_lags_reach_the_season(nlags):
    months = pd.date_range("2005", periods=180, freq="MS")
    y = pd.Series(ar([0] * 11 + [0.6], 180, seed=2), months)
    assert wn.adaptive_test(ARIMA(y, order=(1, 0, 0)).fit(), nlags).pvalue < 0.01
