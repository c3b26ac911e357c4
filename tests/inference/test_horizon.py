"""Observations that span several periods."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from outcomes import ar, clean, noise, refusal, said
from ragged import overlapping
from statsmodels.stats.multitest import multipletests

import sm_whitenoise as wn

WEEKLY = overlapping(noise(1000, 10), 5)


@pytest.mark.parametrize("test", [wn.adaptive_test, wn.spatial_sign_test])
def test_it_is_simes_rule_on_the_subsamples_with_their_own_regressors(test):
    values, exog = overlapping(noise(400, 4), 3).to_numpy(), ar([0.8], 398, 2, seed=1)
    each = [test(values[i::3], 4, exog=exog[i::3]).pvalue for i in range(3)]
    expected = multipletests(each, method="fdr_bh")[1].min()
    assert clean(values, test, nlags=4, exog=exog, horizon=3).pvalue == pytest.approx(
        expected, 0.02
    )


def test_only_dependence_beyond_the_overlap_is_rejected():
    assert wn.adaptive_test(WEEKLY).pvalue < 1e-10
    result = pickle.loads(pickle.dumps(clean(WEEKLY, wn.adaptive_test, horizon=5)))
    assert (result.conclusion, result.horizon) == ("fail to reject", 5)
    assert "lags 5 to 50 in steps of 5" in result.h0
    assert "pass horizon" not in str(result)
    assert wn.adaptive_test(overlapping(ar([0.6], 1000, 10), 5), horizon=5).pvalue < 0.001


def test_a_local_projection():
    def pvalue(coefficients):
        y = ar(coefficients, 1500, 3)
        return wn.adaptive_test(sm.OLS(y[4:], sm.add_constant(y[:-4])).fit(), horizon=4).pvalue

    assert pvalue([0.8]) > 0.01
    assert pvalue([0.5, 0, 0, 0, 0, 0, 0, 0.3]) < 0.001


def test_the_season_is_tested_in_steps_of_the_horizon():
    months = pd.date_range("1950", periods=600, freq="MS")
    sums = overlapping(noise(602, 2) + np.cos(np.arange(602) * np.pi / 6)[:, None], 3)
    assert wn.adaptive_test(sums.set_axis(months), horizon=3).seasonal_lags == [12]


@pytest.mark.parametrize(("horizon", "p"), [(2, 3), (5, 10), (12, 1), (63, 4)])
def test_the_note_gives_the_horizon_and_no_advice_to_difference(horizon, p):
    text = said(overlapping(noise(1000, p), horizon))
    assert f"horizon={horizon} " in text
    assert "diff()" not in text


@pytest.mark.parametrize("coefficients", [[0], [0.5], [0.95], [1], [1, -0.9], [1.6, -0.8]])
def test_autoregressions_are_not_taken_for_overlaps(coefficients):
    assert not any("horizon" in said(ar(coefficients, 200, seed=seed)) for seed in range(10))


def test_bad_horizons():
    assert "at least 1" in refusal(WEEKLY, horizon=0)
    assert "shorter horizon" in refusal(WEEKLY, horizon=400)
    assert "nlags=46 or less" in refusal(WEEKLY, horizon=20, nlags=60)
    assert "rough" in said(WEEKLY, horizon=20, nlags=46)
