"""The note on a huge move that the next period undoes."""

import numpy as np
import pandas as pd
import pytest
from outcomes import noise

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
RETURNS = {
    "fractions": lambda prices: prices / prices.shift() - 1,
    "percent": lambda prices: 100 * (prices / prices.shift() - 1),
    "logs": lambda prices: np.log(prices).diff(),
}


def prices():
    paths = np.exp(0.01 * noise(200, 4).cumsum(axis=0))
    return pd.DataFrame(paths, pd.bdate_range("2020", periods=200), list("abcd"))


def note_on(data):
    return "".join(text for text in wn.spatial_sign_test(data, 1).notes if "undoes" in text)


@pytest.mark.parametrize("kind", RETURNS)
@pytest.mark.parametrize("factor", [1.25, 2.2, 0.01])
def test_a_wrong_price_is_named_and_the_advice_removes_the_note(kind, factor):
    wrong = prices()
    wrong.loc["2020-03-02", "c"] *= factor
    returns = RETURNS[kind](wrong)
    assert "first at 2020-03-02: 'c'." in note_on(returns)
    returns.loc["2020-03-02":"2020-03-03", "c"] = np.nan
    assert not note_on(returns)


@pytest.mark.parametrize(
    "moves",
    [[0.5], [0.5, 0.5], [0.9, -0.15], [0.1, -0.2, 0.2, -0.1]],
    ids=["a jump", "two jumps", "a part undone", "a crisis"],
)
def test_other_large_moves_get_no_note(moves):
    returns = 0.01 * noise(200, 4)
    returns[50 : 50 + len(moves), 1] = moves
    assert not note_on(returns)


def test_moves_that_heavy_tails_cancel_by_chance_get_no_note():
    assert not note_on(np.random.default_rng(0).standard_cauchy((2000, 20)))
