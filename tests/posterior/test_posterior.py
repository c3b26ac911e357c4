"""The test of a Bayesian model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from questions import minnesota_draws
from statsmodels.stats.multitest import multipletests

import sm_whitenoise as wn

DRAWS = minnesota_draws(np.random.default_rng(0), 100, 4, 1, 0.1)
MONTHS = pd.date_range("2000", periods=100, freq="MS")


def test_the_pvalue_is_simes_combination_of_the_draws():
    pvalues = [wn.adaptive_test(draw, 3).pvalue for draw in DRAWS[:5]]
    expected = multipletests(pvalues, method="fdr_bh")[1].min()
    result = wn.posterior_test(DRAWS[:5], 3)
    assert result.pvalue == approx(expected)


@pytest.mark.parametrize("fault", [{}, {"omitted": 0.2}, {"belief": 0.2}], ids=str)
def test_only_a_wrong_model_or_prior_is_rejected(fault):
    draws = minnesota_draws(np.random.default_rng(1), 100, 40, 2, 0.04, **fault)
    result = wn.posterior_test(draws, signif=0.01)
    assert (result.conclusion == "reject") == bool(fault)
    assert "too tight" in " ".join(result.notes) and "wn.explain" not in str(result)


def test_a_few_draws_are_read_from_all_parts_of_the_chains():
    read = []

    class Chains(list):
        def __getitem__(self, i):
            read.append(i)
            return DRAWS[i % 40]

    wn.posterior_test(Chains(range(4000)), 1)
    assert [i // 500 for i in read] == list(range(8))


def test_the_options_repeat_the_choice_of_draws_and_the_season():
    frames = [pd.DataFrame(draw, MONTHS) for draw in DRAWS]
    result = pickle.loads(pickle.dumps(wn.posterior_test(frames, rng=np.random.default_rng(3))))
    assert (result.seasonal_lags, result.options["nlags"]) == ([12], 10)
    assert wn.posterior_test(DRAWS, **result.options).pvalue == result.pvalue
    assert wn.posterior_test(frames).pvalue != result.pvalue


def test_a_data_array_may_have_its_dimensions_in_any_order():
    xarray = pytest.importorskip("xarray")
    dims = ["chain", "draw", "month", "series"]
    array = xarray.DataArray(DRAWS.reshape(4, 10, 100, 4), {"month": MONTHS}, dims)
    expected = wn.posterior_test(DRAWS, 1).pvalue
    for each in (array.transpose(*dims[::-1]), array.stack(sample=dims[:2])):
        assert wn.posterior_test(each, 1).pvalue == approx(expected)
    one = wn.posterior_test(array.isel(series=0), 1)
    assert one.pvalue == approx(wn.posterior_test(DRAWS[..., 0][..., None], 1).pvalue)
    with pytest.raises(ValueError, match="y - X @ B"):
        wn.posterior_test(array.mean("draw"))


CHAINS = DRAWS.reshape(4, 10, 100, 4)
WRONG_SHAPES = [DRAWS[0], pd.DataFrame(DRAWS[0]), CHAINS, [], [DRAWS[0], DRAWS[1, :50]], {}, None]


@pytest.mark.parametrize("residuals", WRONG_SHAPES)
def test_a_wrong_shape_shows_how_to_compute_the_residuals(residuals):
    with pytest.raises((ValueError, TypeError), match="y - X @ B"):
        wn.posterior_test(residuals)


@pytest.mark.parametrize(
    "residuals, text",
    [([DRAWS.mean(axis=0)] * 3, "identical"), (DRAWS.transpose(2, 1, 0), "Check that the axes")],
)
def test_tables_that_are_not_draws_get_a_warning(residuals, text):
    with pytest.warns(wn.WhiteNoiseWarning, match=text):
        wn.posterior_test(residuals, 1)
    assert not wn.posterior_test(np.concatenate(CHAINS), 1).doubts
