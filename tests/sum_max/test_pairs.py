"""The scan of all pairs."""

import itertools

import numpy as np
from pytest import approx

import sm_whitenoise as wn
from sm_whitenoise._sum_max import scan
from sm_whitenoise._sum_max.maxima import andrews_bandwidth
from sm_whitenoise._util.arrays import standard_scores
from sm_whitenoise.simulate import noise


def test_pairs_do_not_depend_on_the_blocks(monkeypatch):
    x = noise(60, 9, "t", rng=8)

    def outcomes():
        return wn.diagnose(x, 3), wn.max_test(x, 2, kind="chang-yao-zhou")

    whole, bootstrap = outcomes()
    monkeypatch.setattr(scan, "MATMUL_BLOCK_ELEMENTS", 40)
    split, again = outcomes()
    assert split.top_pairs.to_numpy(float) == approx(whole.top_pairs.to_numpy(float))
    assert split.by_series.to_numpy(float) == approx(whole.by_series.to_numpy(float))
    assert again.crit_value == approx(bootstrap.crit_value, rel=1e-5)


def test_andrews_bandwidth_equals_loop():
    x = standard_scores(noise(80, 3, "garch", rng=9))
    top = bottom = 0
    for h, i, j in itertools.product((1, 2), range(3), range(3)):
        f = x[:78, i] * x[h : 78 + h, j]
        f = f - f.mean()
        rho = f[1:] @ f[:-1] / (f[:-1] @ f[:-1])
        fourth = np.mean((f[1:] - rho * f[:-1]) ** 2) ** 2
        top, bottom = top + 4 * rho**2 * fourth / (1 - rho) ** 8, bottom + fourth / (1 - rho) ** 4
    assert andrews_bandwidth(x, 2) == approx(1.3221 * (78 * top / bottom) ** 0.2)
