"""Missing values cost about the information that they held, and cause no false rejection."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from outcomes import ar, clean, noise
from ragged import returns, with_gaps
from wide import _fits, incomplete

import sm_whitenoise as wn
from sm_whitenoise._regression.imputation import FactorModel


def score(data, **options):
    return clean(data, wn.adaptive_test, **options).test_statistic


def test_the_factor_model_gives_the_conditional_mean_of_a_normal_distribution():
    loadings, values = noise(6, 2), noise(5, 6, seed=1)
    observed = noise(5, 6, seed=2) > -0.5
    predicted = FactorModel(loadings, 0.3, 1.0 * observed).factors(values) @ loadings.T
    covariance = loadings @ loadings.T + 0.3 * np.eye(6)
    for row, known, found in zip(values, observed, predicted, strict=True):
        slopes = np.linalg.solve(
            covariance[np.ix_(known, known)], covariance[np.ix_(known, ~known)]
        )
        assert found[~known] == pytest.approx(row[known] @ slopes)


@pytest.mark.parametrize("shape", [(250, 30), (80, 120)])
@pytest.mark.parametrize("regressors", [0, 2])
def test_one_late_listing_hardly_moves_the_statistic(shape, regressors):
    rng = np.random.default_rng(0)
    whole, exog = returns(rng, *shape, 0.08), ar([0.9], shape[0], 2) if regressors else None
    expected = score(whole, exog=exog)
    assert expected > 3
    assert score(with_gaps(rng, whole, "one listing"), exog=exog) == pytest.approx(
        expected, abs=0.4
    )


def test_scattered_gaps_keep_every_part_and_the_whitened_test():
    rng = np.random.default_rng(0)
    data = with_gaps(rng, returns(rng, 400, 10, 0.3), "scattered")
    assert "whitened sum" in clean(data, wn.adaptive_test).parts
    assert clean(data, nlags=1, standardize="whiten").pvalue < 0.001


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_the_order_signs_and_units_of_incomplete_series_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    data = with_gaps(rng, returns(rng, 120, 8), "staggered")
    changed = (data * rng.choice([-1e3, 1e-2], 8) + 7)[:, rng.permutation(8)]
    assert score(changed) == pytest.approx(score(data), abs=0.02)


def test_many_short_series_are_not_rejected_for_their_estimated_means():
    rngs = map(np.random.default_rng, range(8))
    scores = [score(incomplete(rng, returns(rng, 80, 120), "lifetimes")) for rng in rngs]
    assert np.mean(scores) < 1


def test_nearly_collinear_series_show_no_shift_where_one_of_them_starts():
    rngs = map(np.random.default_rng, range(20))
    tables = [
        with_gaps(rng, rng.standard_normal((200, 6)) + 100 * rng.normal(size=(200, 1)), "staggered")
        for rng in rngs
    ]
    assert max(map(score, tables)) < 3.5


def test_a_long_list_of_fits_is_whitened():
    result = wn.adaptive_test(_fits(80, 90, "OLS", 0.1, np.random.default_rng(0)))
    assert result.parts["own lags"] < 1e-4


def test_a_long_list_of_persistent_autoregressions_is_not_rejected():
    fits = [_fits(60, 100, "AutoReg", 0.0, np.random.default_rng(seed)) for seed in range(4)]
    assert (
        np.mean([wn.spatial_sign_test(x, standardize="whiten").test_statistic for x in fits]) < 1.5
    )
