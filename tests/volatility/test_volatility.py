"""The volatility tests against R, a loop and simulation."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from hypothesis import given
from hypothesis import strategies as st
from outcomes import DATA
from pytest import approx
from scipy import linalg, stats
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise._volatility.statistics import clustering_statistic, rank_scores
from sm_whitenoise.simulate import noise, pvalues, varma

pytestmark = pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
KINDS = ["rank", "tsay", "tsay-rank", "arch-lm"]
# From R 4.2.2, on fit = VAR(x, 2, "const"): vars::arch.test(fit, lags.multi = nlags) and
# MTS::MarchTest(residuals(fit), lag = nlags).
R_VALUES = pd.read_csv(DATA / "r_values_volatility.csv")


@pytest.mark.parametrize("row", list(R_VALUES.itertuples()), ids=lambda r: f"{r.kind}-{r.nlags}")
def test_matches_r(row, macro3):
    result = wn.volatility_test(VAR(macro3).fit(2), row.nlags, kind=row.kind)
    assert (result.test_statistic, result.df) == (approx(row.statistic, rel=1e-9), row.df)
    assert result.pvalue == approx(row.pvalue, rel=1e-6)


def test_rank_sum_equals_a_loop_and_its_skewness_that_of_the_matrix():
    n, sizes = 200, np.abs(noise(200, 1, "garch", rng=0))
    scores = (stats.rankdata(sizes[:, 0]) - 100.5) / n
    mean = -scores @ scores / (n * (n - 1))
    terms = [(scores[t] * scores[t - h] - mean) / h**0.5 for h in range(1, 9) for t in range(h, n)]
    band = linalg.toeplitz([0, *np.arange(1, 9) ** -0.5, *[0] * (n - 9)])
    centred = (np.eye(n) - 1 / n) @ band @ (np.eye(n) - 1 / n)
    z, skewness = clustering_statistic(rank_scores(sizes), np.ones((n, 1), bool), 8)
    assert z == approx(
        sum(terms) / linalg.norm(terms) * linalg.norm(band) / linalg.norm(centred), rel=2e-3
    )
    assert skewness == approx(
        8**0.5 * np.trace(centred @ centred @ centred) / linalg.norm(centred) ** 3, rel=0.03
    )


def listed_late(rng):
    return np.where(
        np.arange(150)[:, None] < np.arange(8) * 12, np.nan, noise(150, 8, "t", rng=rng)
    )


NULLS = {
    "wide": partial(noise, 60, 150, "t"),
    "correlated and skewed": partial(noise, 150, 10, "skewed", correlation=0.6),
    "gaps": listed_late,
    "VAR": lambda rng: VAR(varma(100, np.eye(8), law="t", rng=rng)).fit(1),
}


@pytest.mark.simulation
@pytest.mark.parametrize(
    "kind, null", [("rank", name) for name in NULLS] + [(kind, None) for kind in KINDS]
)
def test_level(kind, null):
    test = partial(wn.volatility_test, nlags=4, kind=kind)
    values = pvalues(NULLS.get(null, partial(noise, 200, 2)), test, replications=150, rng=0).pvalue
    assert (values < 0.05).mean() <= 0.11
    assert 0.35 <= (values < 0.5).mean() <= 0.65


@pytest.mark.parametrize("kind", KINDS)
def test_power(kind):
    test = partial(wn.volatility_test, kind=kind)
    assert (
        pvalues(
            partial(noise, 600, 3, "common-volatility"), test, replications=5, rng=0
        ).pvalue.max()
        < 0.01
    )


def test_the_parts_tell_own_from_shared_volatility():
    x = noise(400, 2, rng=0)
    x *= np.exp(np.outer(np.sin(np.arange(400) / 10), [0.6, -0.6]))  # one rises as the other falls
    parts = wn.volatility_test(x).parts
    assert parts["own volatility"] < 1e-4 < 0.01 < parts["shared volatility"]


@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 2**32 - 1))
def test_units_and_order_do_not_matter(kind, seed):
    rng = np.random.default_rng(seed)
    x = noise(120, 3, "t", correlation=0.4, rng=rng)
    other = ((x + 5) * 10.0 ** rng.uniform(-8, 8, 3) * rng.choice([-1, 1], 3))[:, ::-1]
    first, second = (wn.volatility_test(each, 3, kind=kind).pvalue for each in (x, other))
    assert second == approx(first, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("data", [noise(30, 40, rng=0), noise(30, 29, rng=0), listed_late(0)])
def test_classical_kinds_name_the_one_that_can(kind, data):
    with pytest.raises(ValueError, match="kind='rank'"):
        wn.volatility_test(data, kind=kind)


def test_a_garch_fit_is_asked_whether_it_captured_the_volatility():
    x = noise(3000, 1, "garch", rng=0)[:, 0]
    right, short = (wn.volatility_test(arch_model(x, q=q).fit(disp="off")) for q in (1, 0))
    assert short.pvalue < 0.001 < 0.05 < right.pvalue
    assert "conservative" in " ".join(right.notes)
    assert str(short).endswith("reject constant volatility at the 5% level.")


def test_diagnose_says_uncorrelated_but_not_independent():
    x = noise(400, 4, "common-volatility", rng=0)
    diagnosis = wn.diagnose(x)
    assert diagnosis.volatility.pvalue == wn.volatility_test(x).pvalue
    assert "uncorrelated, but not independent" in str(diagnosis)
    assert "no clustering found" in str(wn.diagnose(noise(400, 4, rng=0)))
