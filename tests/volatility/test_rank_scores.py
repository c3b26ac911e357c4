"""Ranks of the sizes of moves."""

import numpy as np
from pytest import approx
from scipy import stats

from sm_whitenoise._volatility.statistics import rank_scores
from sm_whitenoise.simulate import noise


def test_rank_scores_equal_scipys():
    x = noise(50, 3, rng=0)
    x[:, 1], x[:7, 2] = x[:, 1].round(), np.nan
    counts = np.isfinite(x).sum(axis=0)
    ranks = np.column_stack([stats.rankdata(column, nan_policy="omit") for column in x.T])
    assert rank_scores(x.copy()) == approx(np.nan_to_num((ranks - (counts + 1) / 2) / counts))
