"""With very many lags, a grid of lags stands for all in the variance of the sum."""

import numpy as np
import pytest

import sm_whitenoise as wn
from sm_whitenoise._spatial_sign import corrected
from sm_whitenoise._spatial_sign.gram import Gram


@pytest.mark.parametrize("p", [1, 3, 30])
@pytest.mark.parametrize("nlags", [101, 290])
def test_the_grid_gives_nearly_the_exact_statistic(p, nlags, monkeypatch):
    data = wn.simulate.varma(600, 0.2 * np.eye(p), law="t", rng=0)
    on_grid = wn.spatial_sign_test(data, nlags).test_statistic
    monkeypatch.setattr(corrected, "_EXACT_COVARIANCE_LAGS", nlags)
    assert on_grid == pytest.approx(wn.spatial_sign_test(data, nlags).test_statistic, rel=0.02)


def test_the_work_does_not_grow_beyond_the_grid(monkeypatch):
    gram, used = Gram(wn.simulate.noise(900, 2, rng=0)), []
    monkeypatch.setattr(gram, "band", lambda d: used.append(d) or np.ones(900 - d))
    assert corrected.randomisation_covariance(gram, np.ones(400)).shape == (400, 400)
    assert len(used) == 100
