"""Ties in some series must not cost the other series their robust parts."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma


def events(n, p, rng):
    return (rng.random((n, p)) < 0.1) * rng.lognormal(size=(n, p))


def test_the_robust_parts_are_those_of_the_other_series():
    rng = np.random.default_rng(0)
    smooth = noise(300, 6, "t", rng=rng)
    result = wn.adaptive_test(np.hstack([events(300, 3, rng), smooth]))
    assert "left those series out" in " ".join(result.notes)
    expected = wn.adaptive_test(smooth).parts
    for name in ("scaled sum", "whitened sum", "sign max", "score sum"):
        assert result.parts[name] == approx(expected[name])


def test_a_lead_among_the_other_series_is_still_found():
    rng = np.random.default_rng(0)
    x = np.hstack([events(400, 10, rng), noise(400, 20, "t", rng=rng)])
    x[2:, 20] += 0.35 * x[:-2, 25]
    result = wn.adaptive_test(x)
    assert result.pvalue < 1e-3 < result.parts["moment sum"]


def test_dependence_in_the_sparse_series_is_still_found():
    rng = np.random.default_rng(0)
    sparse = events(501, 2, rng)
    recurring = sparse[1:] + sparse[:-1] * (rng.random((500, 2)) < 0.6)
    assert wn.adaptive_test(np.hstack([recurring, noise(500, 4, rng=rng)])).pvalue < 0.01


@pytest.mark.parametrize(
    "options", [{}, {"n_resamples": 8}, {"calibration": "resampled", "n_resamples": 39}]
)
@pytest.mark.parametrize("omitted", [0.0, 0.3])
def test_a_var_with_a_sparse_series_on_every_calibration(options, omitted):
    rng = np.random.default_rng(0)
    y = varma(400, [0.4 * np.eye(3), omitted * np.eye(3)], law="t", rng=rng)
    y[:, :1] = events(400, 1, rng)
    result = wn.adaptive_test(VAR(y).fit(1), 2, **options)
    assert "least squares" in result.route
    assert (result.conclusion == "reject") == bool(omitted)


def test_rounding_one_series_is_like_rounding_it_with_a_jitter():
    for seed in range(3):
        rng = np.random.default_rng(seed)
        y = varma(500, [0.85 * np.eye(3), 0.1 * np.eye(3)], law="t", rng=rng)
        step = 0.8 * np.diff(y[:, 0]).std()
        y[:, 0] = np.round(y[:, 0] / step) * step
        jittered = y + 1e-4 * rng.standard_normal(y.shape)
        first, second = (wn.adaptive_test(VAR(each).fit(1)).pvalue for each in (y, jittered))
        assert stats.norm.isf(first) == approx(stats.norm.isf(second), abs=0.05)


def test_diagnose_tests_the_lags_that_a_fit_to_sparse_data_holds():
    counts = np.random.default_rng(0).poisson(0.2, (300, 3))
    diagnosis = wn.diagnose(VAR(counts).fit(2))
    assert "least squares" in diagnosis.result.route
    assert diagnosis.by_lag.pvalue.between(1e-3, 0.999).all()
