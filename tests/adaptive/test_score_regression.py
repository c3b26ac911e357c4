"""The quick route for long data gives the scores of the plain one."""

import numpy as np
from pytest import approx

import sm_whitenoise as wn
from sm_whitenoise._adaptive import score_regression
from sm_whitenoise.simulate import varma


def test_leaders_about_a_centre(monkeypatch):
    x = varma(150, 0.1 * np.eye(4), law="t", rng=0)
    x[[5, 70]] = np.nan
    plain = wn.adaptive_test(x).parts
    monkeypatch.setattr(score_regression, "_MAX_VALUES_TO_COPY", 0)
    assert wn.adaptive_test(x).parts == approx(plain, rel=1e-5)
