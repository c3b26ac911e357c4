"""A subset VAR and a list of fits get the score statistics that a VAR gets."""

import numpy as np
import pandas as pd
import pytest
import ragged
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import special
from statsmodels.tsa.api import VAR, AutoReg

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma


def normal_scores(result):
    return -special.ndtri([result.parts[name] for name in ("score sum", "own lags", "moment sum")])


def omitting_a_fourth_lag(seed):
    lags = [0.5 * np.eye(5), 0 * np.eye(5), 0 * np.eye(5), 0.12 * np.eye(5)]
    return pd.DataFrame(varma(400, lags, rng=seed)).add_prefix("y")


@pytest.mark.parametrize("seed", range(3))
def test_leaving_one_needless_lag_out_of_a_var_changes_little(seed):
    frame = omitting_a_fourth_lag(seed)
    full = wn.adaptive_test(VAR(frame).fit(3))
    y, x = ragged.with_lags(frame, 3)
    shared = wn.adaptive_test(y, exog=x.drop(columns="y0.L2"))
    separate = wn.adaptive_test(ragged.by_equation(frame, 3, lambda y, x: y + x != "y1y0.L2"))
    for subset in (shared, separate):
        assert normal_scores(subset) == approx(normal_scores(full), abs=0.7)
        assert subset.h0 == full.h0 and "lags 1 to 13" in subset.h0


def test_a_subset_var_is_rejected_for_the_lag_that_it_leaves_out():
    second = np.zeros((4, 4))
    second[1:, 0] = 0.35
    frame = pd.DataFrame(varma(300, [0.4 * np.eye(4), second], rng=0)).add_prefix("y")
    y, x = ragged.with_lags(frame, 3)
    assert wn.adaptive_test(y, exog=x.drop(columns="y0.L2")).parts["score sum"] < 1e-4


def test_a_list_of_autoregressions_is_rejected_for_a_lead_at_the_first_lag():
    shocks = noise(301, 4, rng=0)
    y = shocks[1:] + 0.3 * np.roll(shocks[:-1], 1, axis=1)
    fits = [AutoReg(series, 1).fit() for series in y.T]
    assert wn.adaptive_test(fits, 1).parts["score sum"] < 1e-6


def test_lags_that_are_held_as_differences_are_not_tested_again():
    y = pd.Series(varma(400, [[[0.3]], [[0.2]], [[0.4]]], rng=0)[:, 0])
    x = sm.add_constant(pd.concat([y.shift(), y.diff().shift()], axis=1))[2:]
    assert wn.adaptive_test(sm.OLS(y[2:], x).fit()).parts["score sum"] < 1e-6


def test_a_common_factor_does_not_hide_a_reversal_from_many_separate_regressions():
    rng = np.random.default_rng(0)
    errors = ragged.returns(rng, 80, 120, 0.08)
    x = ragged.persistent(rng, 80, 120).to_numpy()
    fits = [sm.OLS(e, sm.add_constant(own)).fit() for e, own in zip(errors.T, x.T, strict=True)]
    assert wn.adaptive_test(fits).parts["own lags"] < 1e-3


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32 - 1), p=st.sampled_from([3, 12]))
def test_units_signs_and_order_of_a_list(seed, p):
    rng = np.random.default_rng(seed)
    y = varma(120, 0.5 * np.eye(p), law="t", correlation=0.5, rng=rng)
    other = ((y + 3) * 10.0 ** rng.uniform(-3, 3, p) * rng.choice([-1, 1], p))[:, ::-1]
    first, second = (wn.adaptive_test([AutoReg(x, 1).fit() for x in each.T]) for each in (y, other))
    assert second.parts == approx(first.parts, abs=1e-5)
