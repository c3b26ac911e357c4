"""What must not change a result."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

pytestmark = pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
seeds = st.integers(0, 2**32 - 1)
TESTS = {
    "scale": wn.spatial_sign_test,
    "whiten": partial(wn.spatial_sign_test, standardize="whiten"),
    "auto": partial(wn.spatial_sign_test, nlags="auto"),
    "adaptive": wn.adaptive_test,
    "sum": wn.sum_test,
    "fisher": wn.fisher_test,
    "spearman": partial(wn.max_test, kind="spearman"),
}


def disguised(x, rng):
    p = x.shape[1]
    units = 10.0 ** rng.uniform(-8, 8, p) * rng.choice([-1, 1], p)
    return ((x + rng.normal(0, 50, p)) * units)[:, rng.permutation(p)]


@pytest.mark.parametrize("name", TESTS)
@given(seed=seeds, n=st.integers(30, 90), p=st.sampled_from([1, 2, 7, 150]))
def test_shift_scale_and_order_of_columns(name, seed, n, p):
    rng = np.random.default_rng(seed)
    x = noise(n, p, "t", correlation=0.3, rng=rng)
    assert TESTS[name](disguised(x, rng)).pvalue == approx(TESTS[name](x).pvalue, abs=1e-7)


@given(seed=seeds, hole=st.sampled_from([np.nan, 0.0]), regress=st.booleans())
def test_the_same_with_gaps_stale_prices_and_exog(seed, hole, regress):
    rng = np.random.default_rng(seed)
    x, exog = noise(80, 5, "t", rng=rng), noise(80, 2, rng=rng) if regress else None
    x[rng.random(x.shape) < 0.3] = hole
    expected = wn.spatial_sign_test(x, exog=exog).pvalue
    assert wn.spatial_sign_test(disguised(x, rng), exog=exog).pvalue == approx(expected, abs=1e-7)


@given(seed=seeds)
def test_adding_exog_to_the_data(seed):
    x, exog = np.split(noise(70, 8, "t", rng=seed), [6], axis=1)
    expected = wn.spatial_sign_test(x, exog=exog).pvalue
    assert wn.spatial_sign_test(x + exog @ noise(2, 6, rng=seed), exog=exog).pvalue == approx(
        expected
    )


@given(seed=seeds)
def test_rotation_without_standardising(seed):
    x, rotation = noise(60, 5, "t", rng=seed), np.linalg.qr(noise(5, 5, rng=seed))[0]
    test = partial(wn.spatial_sign_test, standardize="none")
    assert test(x @ rotation).test_statistic == approx(test(x).test_statistic, abs=5e-3)


@pytest.mark.parametrize("p, order", [(3, 2), (20, 1)])
def test_units_and_order_of_a_var(p, order):
    y = varma(120, 0.7 * np.eye(p), law="t", rng=p)
    other = ((y + 3) * np.geomspace(0.01, 100, p))[:, ::-1]
    first, second = (wn.spatial_sign_test(VAR(each).fit(order)) for each in (y, other))
    assert second.pvalue == approx(first.pvalue, abs=1e-7)


@pytest.mark.parametrize("size", [1e200, 1e-200])
def test_extreme_units(size):
    x, exog = noise(80, 4, "t", rng=0), noise(80, 1, rng=1)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        assert wn.compare(x * size, 2).pvalue.tolist() == approx(wn.compare(x, 2).pvalue.tolist())
        for test in (wn.spatial_sign_test, wn.sum_test, wn.max_test, wn.fisher_test):
            assert test(x * size, calibration="published").pvalue == approx(
                test(x, calibration="published").pvalue
            )
            assert test(x * size, exog=exog / size).pvalue == approx(test(x, exog=exog).pvalue)


@pytest.mark.parametrize(
    "test, shape",
    [(wn.spatial_sign_test, (200, 5)), (wn.adaptive_test, (600, 100))],
    ids=["double precision", "single precision"],
)
def test_one_wild_value_hardly_matters(test, shape):
    x = noise(*shape, rng=2)
    wild = x.copy()
    wild[50, 2] = 1e150
    assert test(wild).test_statistic == approx(test(x).test_statistic, abs=0.4)
