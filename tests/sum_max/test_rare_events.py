"""Two series of rare events that are constant in their common periods are not correlated."""

import numpy as np
import pandas as pd
import pytest
from outcomes import run
from pytest import approx

import sm_whitenoise as wn
from sm_whitenoise._sum_max.ratios import Ratios


@pytest.mark.parametrize("kind", ["sign", "pearson", "spearman"])
def test_events_at_the_two_ends_of_the_sample_are_no_evidence(kind):
    """At lag 2 both series are constant, so all their products have the same sign."""
    x = np.zeros((200, 2))
    x[-1, 0] = x[1, 1] = 1
    assert run(x, wn.max_test, kind=kind)[0].pvalue > 0.05


@pytest.mark.parametrize("rate", [0.02, 0.1])
def test_sparse_series_that_hardly_overlap_give_no_false_pair(rate):
    rng = np.random.default_rng(0)
    for _ in range(8):
        age = np.arange(400)[:, None] - rng.integers(-80, 280, 30)
        x = np.where((age >= 0) & (age < 160), rng.random(age.shape) < rate, np.nan)
        x = x[:, np.nanstd(x, axis=0) > 0]
        assert run(x, wn.diagnose)[0].top_pairs.pvalue.min() > 0.01
    x[:, 0] = rng.random(400) < 0.15
    x[1:, 1] = x[:-1, 0]
    assert run(x, wn.max_test)[0].pair == (0, 1)


def test_a_centred_sum_is_the_covariance_over_the_common_periods():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((60, 4)) < 0.2).mask(rng.random((60, 4)) < 0.3).astype(float)
    frame -= frame.mean()
    values = frame.fillna(0).to_numpy()
    ratios = Ratios(values, 2, symmetric=True, sparse=True)(2, slice(None))
    for (i, j), ratio in np.ndenumerate(ratios):
        pair = pd.concat([frame[i].shift(2), frame[j]], axis=1).dropna().to_numpy()
        terms = pair.prod(axis=1)
        centred = len(pair) * np.cov(pair.T, bias=True)[0, 1]
        assert ratio * np.linalg.norm(terms) == approx(np.median([0, centred, terms.sum()]))
