"""The robust centre and scale."""

import numpy as np
import pytest
from pytest import approx
from statsmodels.tsa.api import AutoReg

import sm_whitenoise as wn
from sm_whitenoise._input import as_sample
from sm_whitenoise._regression.robust import regression_signs, signs_of
from sm_whitenoise.simulate import noise


def test_centre_is_the_spatial_median_with_equal_scales():
    u = signs_of(noise(200, 30, "skewed", rng=3) * np.arange(1, 31) + 5, None).values
    assert u.sum(axis=0) == approx(0, abs=1e-9)
    assert np.linalg.norm(u, axis=1) == approx(1, abs=1e-3)
    assert (u**2).mean(axis=0) == approx(1 / 30, rel=1e-3)


def test_a_row_with_gaps_is_as_long_as_its_share_of_the_series():
    x = noise(300, 40, rng=0)
    x[:100, :30] = np.nan
    squares = (signs_of(x, None).values ** 2).sum(axis=1)
    assert squares[:100].mean() / squares[100:].mean() == approx(1 / 4, rel=0.02)


@pytest.mark.parametrize("shape", [(600, 100), (30_000, 14)])
def test_single_precision_keeps_four_digits(shape, monkeypatch):
    x = noise(*shape, "t", correlation=0.3, rng=0)
    single = wn.adaptive_test(x).parts
    for module in ("_util.arrays", "_spatial_sign.estimation"):
        monkeypatch.setattr(f"sm_whitenoise.{module}.SINGLE_PRECISION_COST", np.inf)
    double = wn.adaptive_test(x).parts
    assert single != double
    assert single == approx(double, abs=1e-4)


def test_a_fit_through_tied_rows_stops_at_rounding():
    """Else the weights of the other rows fall without end, and their inverse squares overflow."""
    for seed in range(20):
        y = np.random.default_rng(seed).choice([-0.25, 0, 0.25], 200, p=[0.15, 0.7, 0.15])
        sample = as_sample(AutoReg(y, 1).fit())
        weights = regression_signs(sample.values, sample.design).weights
        assert weights.min() > 1e-18
