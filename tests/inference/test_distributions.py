"""Null laws and draws, against scipy and their definitions."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, stats

from sm_whitenoise._inference import distributions
from sm_whitenoise._inference.resampling import Resampler


def test_multipliers_have_the_quadratic_spectral_correlation():
    draws = Resampler(0, 20_000, None).multipliers(lambda each: each, 30, 3.0)
    angle = 6 * np.pi * np.arange(1, 30) / (5 * 3.0)
    kernel = np.append(1, 3 / angle**2 * (np.sin(angle) / angle - np.cos(angle)))
    assert np.cov(draws.T) == approx(linalg.toeplitz(kernel), abs=0.04)


@pytest.mark.parametrize("skewness", [0, 1e-9, 1e-3, 0.5, 2.8])
def test_pearson3_equals_scipy(skewness):
    verdict = distributions.pearson3(1.3, skewness, 0.01)
    assert verdict.pvalue == approx(stats.pearson3.sf(1.3, skewness), rel=1e-6)
    assert verdict.crit_value == approx(stats.pearson3.ppf(0.99, skewness), rel=1e-6)


def test_resampled_pvalue_counts_ties():
    assert distributions.empirical(2.0, np.array([1.0, 2.0, 3.0]), 0.3).pvalue == 3 / 4
