"""The test of a lead between two groups of series."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from questions import groups
from scipy import signal, special
from statsmodels.tsa.api import VAR, VECM

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

pytestmark = pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
FRAME = pd.DataFrame(varma(300, 0.4 * np.eye(4), rng=0), columns=list("abcd"))


def scores(count, nlags=1, **design):
    """The normal scores of the sum over all pairs, in `count` samples."""
    samples = (groups(np.random.default_rng(seed), **design) for seed in range(count))
    results = [wn.lead_lag_test(data, nlags=nlags, **options) for data, options in samples]
    return -special.ndtri([each.parts["all pairs"] for each in results])


@pytest.mark.parametrize("exog", [None, noise(300, 2, rng=1)])
def test_the_published_test_is_that_of_statsmodels(exog):
    expected = VAR(FRAME, exog).fit(2).test_causality(["c", "d"], ["a", "b"], kind="wald")
    result = wn.lead_lag_test(FRAME, ["a", "b"], None, 2, calibration="published", exog=exog)
    assert (result.test_statistic, result.df) == (approx(expected.test_statistic), expected.df)


def test_the_score_test_nearly_agrees_with_the_wald_test_on_a_long_normal_sample():
    for seed in range(4):
        data, options = groups(np.random.default_rng(seed), 3000, 2, 2, 0.05, "normal")
        wald = wn.lead_lag_test(data, nlags=2, calibration="published", **options).pvalue
        score = wn.lead_lag_test(data, nlags=2, **options).parts["all pairs"]
        assert special.ndtri(score) == approx(special.ndtri(wald), abs=0.35)


@pytest.mark.parametrize("calibration", ["corrected", "published", "resampled"])
@pytest.mark.parametrize("gaps", [False, True])
def test_a_lead_has_a_direction_a_pair_and_a_lag(calibration, gaps):
    data = FRAME.assign(d=FRAME.d + 0.6 * FRAME.b.shift(2, fill_value=0.0))
    data = data.mask(gaps & (noise(300, 4, rng=2) > 1.8))
    options = {"calibration": calibration, "n_resamples": 39}
    result = wn.lead_lag_test(data, ["a", "b"], nlags=2, **options)
    assert (result.conclusion, result.pair, result.peak_lag) == ("reject", ("b", "d"), 2)
    assert result.test_statistic > result.crit_value and "b leads d at lag 2" in str(result)
    assert wn.lead_lag_test(data, ["c", "d"], nlags=2, **options).pvalue > 0.025


@pytest.mark.parametrize(
    "design",
    [
        {"n": 120, "m": 150, "q": 150, "root": 0.7},
        {"n": 250, "m": 60, "q": 60, "kind": "rounded"},
        {"n": 200, "m": 10, "q": 60, "kind": "followers' market"},
        {"n": 300, "m": 8, "q": 8, "kind": "second lag"},
        {"n": 300, "m": 8, "q": 8, "gaps": "scattered"},
    ],
    ids=str,
)
def test_the_statistic_is_centred_without_a_lead(design):
    assert abs(scores(12, **design).mean()) < 3 / 12**0.5


def test_a_leader_does_not_stand_in_for_a_missing_or_later_own_lag():
    shocks = noise(3000, 2, rng=0) + 2 * noise(3000, 1, rng=1)
    follower = signal.lfilter([1], [1, -0.3, -0.4], shocks[:, 1])
    data = np.column_stack([signal.lfilter([1], [1, -0.5], shocks[:, 0]), follower])
    result = wn.lead_lag_test(data, 0, nlags=1)
    assert result.pvalue > 0.01 and "2 lags of itself" in result.notes[-1]
    followers = varma(500, 0.7 * np.eye(40), rng=2)
    leaders = followers + 0.3 * noise(500, 40, rng=3)
    followers[noise(500, 40, rng=4) > 1] = np.nan
    assert wn.lead_lag_test(np.hstack([leaders, followers]), range(40), nlags=1).pvalue > 0.01


@pytest.mark.parametrize("calibration", ["corrected", "published"])
def test_groups_with_nothing_to_test_are_refused(calibration):
    with pytest.raises(ValueError, match="too few periods in common"):
        wn.lead_lag_test(
            pd.concat([FRAME.a[:150], FRAME.b[150:]], axis=1), "a", calibration=calibration
        )
    with pytest.raises(ValueError, match=r"collinear|fits exactly"):
        wn.lead_lag_test(FRAME.assign(b=np.sin(FRAME.index)), "a", "b", calibration=calibration)


def test_the_components_find_a_lead_of_one_whole_group():
    data = noise(150, 200, rng=0) + noise(150, 2, rng=1).repeat(100, axis=1)
    data[1:, 100:] += 0.5 * data[:-1, :100].mean(axis=1, keepdims=True)
    result = wn.lead_lag_test(data, range(100))
    assert result.pvalue < 0.001 < result.parts["all pairs"]
    assert "principal component" in result.notes[-1]


def test_exog_removes_a_common_cause():
    cause = noise(301, 1, rng=1)
    data = np.hstack([cause[1:], cause[:-1]]) + noise(300, 2, rng=2)
    assert wn.lead_lag_test(data, 0).pvalue < 0.001
    assert wn.lead_lag_test(data, 0, exog=np.hstack([cause[1:], cause[:-1]])).pvalue > 0.01


@settings(max_examples=8)
@given(st.permutations(list("abcd")), st.lists(st.floats(-8, 8), min_size=4, max_size=4))
def test_the_order_the_units_and_the_origins_do_not_matter(order, exponents):
    changed = ((FRAME + 50) * 10 ** np.array(exponents))[order]
    result, expected = (wn.lead_lag_test(x, ["a", "b"]) for x in (changed, FRAME))
    assert (result.pvalue, result.pair) == (approx(expected.pvalue, abs=0.005), expected.pair)


def test_a_series_in_neither_group_is_ignored():
    expected = wn.lead_lag_test(FRAME[["a", "c"]], "a")
    assert wn.lead_lag_test(FRAME, "a", "c").pvalue == approx(expected.pvalue)
    tuples = FRAME.set_axis(pd.MultiIndex.from_product([["x", "y"], ["1", "2"]]), axis=1)
    assert wn.lead_lag_test(tuples, ("x", "1"), [("y", "1")]).pvalue == approx(expected.pvalue)


def test_a_var_is_tested_by_its_series():
    result = wn.lead_lag_test(VAR(FRAME).fit(2), "a", nlags=2)
    assert result.pvalue == approx(wn.lead_lag_test(FRAME[2:], "a", nlags=2).pvalue, abs=1e-3)
    with pytest.raises(ValueError, match="Pass the series themselves"):
        wn.lead_lag_test(VECM(FRAME.cumsum(), k_ar_diff=1).fit(), "a")


def test_unit_roots_get_a_warning():
    assert "unit roots" in wn.lead_lag_test(FRAME.cumsum(), "a").doubts[0]
    assert not wn.lead_lag_test(FRAME.cumsum().diff(), "a").doubts


def test_a_follower_that_cannot_be_tested_is_named():
    result = wn.lead_lag_test(FRAME.assign(d=FRAME.d[::2]), "a")
    assert "Left out 'd'" in " ".join(result.notes) and result.pair[1] != "d"


@pytest.mark.parametrize(
    "arguments, text",
    [
        (("z",), "labels 'a', 'b', 'c', 'd', not 'z'"),
        (([],), "an empty list"),
        (("a", ["a", "b"]), "both lead and follow"),
        ((list("abcd"),), "Each group needs a series"),
        (("a", "b", 200), "Use fewer lags"),
    ],
)
@pytest.mark.parametrize("calibration", ["corrected", "published"])
def test_bad_arguments(arguments, text, calibration):
    with pytest.raises(ValueError, match=text):
        wn.lead_lag_test(FRAME, *arguments, calibration=calibration)
