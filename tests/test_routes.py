"""The quick routes for long data give the answers of the plain ones."""

import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise._kernels.features.volatility import rank_scores
from sm_whitenoise._kernels.scores import leaders
from sm_whitenoise._kernels.sums import estimation, shares
from sm_whitenoise._kernels.sums.gram import Gram
from sm_whitenoise.simulate import noise, varma


def test_leaders_about_a_centre(monkeypatch):
    x = varma(150, 0.1 * np.eye(4), law="t", rng=0)
    x[[5, 70]] = np.nan
    plain = wn.adaptive_test(x).parts
    monkeypatch.setattr(leaders, "_LARGE_VALUES", 0)
    assert wn.adaptive_test(x).parts == approx(plain, rel=1e-5)


def test_the_sampled_mean_of_a_long_fit(monkeypatch):
    fit = VAR(varma(3000, 0.9 * np.eye(2), rng=0)).fit(30)
    quick = wn.spatial_sign_test(fit, 10).test_statistic
    monkeypatch.setattr(estimation, "_LONG_ROWS", np.inf)
    exact = wn.spatial_sign_test(fit, 10).test_statistic
    assert quick == approx(exact, abs=0.05) and quick != exact


@pytest.mark.parametrize("n, p, order, law", [(200, 3, 2, "t"), (720, 7, 13, "normal")])
def test_variance_shares_from_the_lagged_signs(n, p, order, law, monkeypatch):
    fit = VAR(varma(n, 0.9 * np.eye(p), law=law, rng=0)).fit(order)
    found = []
    for name in ("variance_shares", "_exact_shares"):
        function = getattr(shares, name)
        monkeypatch.setattr(
            "sm_whitenoise._kernels.sums.lag_sums.variance_shares",
            lambda *x, function=function: found.append(function(*x)) or found[-1],
        )
        wn.spatial_sign_test(fit, "auto")
    assert found[0] == approx(found[1], rel=0.09)


@pytest.mark.parametrize("nlags", [3, 40])
def test_the_shifted_gram_matrix(nlags):
    gram, weights = Gram(noise(75, 3, rng=0)), 1 / np.arange(1, nlags + 1)
    moves = [np.eye(75, k=-h) for h in range(1, nlags + 1)]
    expected = sum(w * move @ gram.dense @ move.T for w, move in zip(weights, moves, strict=True))
    assert gram.shifted(weights) == approx(expected)


def test_rank_scores_equal_scipys():
    x = noise(50, 3, rng=0)
    x[:, 1], x[:7, 2] = x[:, 1].round(), np.nan
    counts = np.isfinite(x).sum(axis=0)
    ranks = np.column_stack([stats.rankdata(column, nan_policy="omit") for column in x.T])
    assert rank_scores(x.copy()) == approx(np.nan_to_num((ranks - (counts + 1) / 2) / counts))


def test_the_import_leaves_out_the_slow_modules():
    slow = {"scipy.signal", "scipy.stats", "statsmodels.tsa.ar_model", "matplotlib"}
    script = "import sys, {}; print(*sys.modules)"
    base = "statsmodels.tsa.vector_ar.hypothesis_test_results"
    theirs, ours = (
        set(subprocess.check_output([sys.executable, "-c", script.format(x)], text=True).split())
        for x in (base, "sm_whitenoise")
    )
    assert "sm_whitenoise.simulate" in ours and not slow & ours - theirs
