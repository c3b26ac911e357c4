"""A result can be repeated from its options, and reported by its statement."""

import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from catalogue import EVERY_TEST
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

pytestmark = pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
MONTHS = pd.date_range("1990", periods=150, freq="MS")
SERIES = pd.DataFrame(varma(150, 0.1 * np.eye(3), rng=0), MONTHS, list("abc"))
TESTS = EVERY_TEST | {
    **{f"volatility {x}": partial(wn.volatility_test, kind=x) for x in ("rank", "arch-lm")},
    **{f"stability {x}": partial(wn.stability_test, kind=x, trim=0.3) for x in ("robust", "sup-f")},
    "lm resampled": partial(wn.lm_test, calibration="resampled", n_resamples=39),
    "portmanteau model_df": partial(wn.portmanteau_test, model_df=1),
    "sign horizon": partial(wn.spatial_sign_test, horizon=4, standardize="whiten"),
    "lead": partial(wn.lead_lag_test, leaders="a", followers="c"),
    "lead resampled": partial(
        wn.lead_lag_test, leaders="a", calibration="resampled", n_resamples=39
    ),
}


def assert_repeats(test, data, result):
    again = test(data, **result.options)
    assert (again.pvalue, again.parts, again.h0) == (result.pvalue, result.parts, result.h0)
    assert (again.route, again.doubts) == (result.route, result.doubts)


@pytest.mark.parametrize("name", TESTS)
def test_the_options_repeat_every_test(name):
    test = TESTS[name]
    options = {"exog": noise(150, 1, rng=1), "signif": 0.1}
    if "n_resamples" in test.keywords or name == "stability robust":
        options["rng"] = np.random.default_rng(5)
    result = test(SERIES, **options)
    assert result.options["signif"] == 0.1
    assert_repeats(test.func, SERIES, result)


ADAPTIVE_INPUTS = {
    "dated": SERIES,
    "one series": SERIES["a"],
    "sparse": SERIES.where(SERIES > 1, 0.0),
    "gaps": SERIES.mask(SERIES > 1.5),
    "VAR": VAR(SERIES).fit(2),
    "VAR beyond the season": VAR(
        SERIES.iloc[:, :2].set_axis(MONTHS.to_period("Q")[0] + np.arange(150))
    ).fit(4),
    "simulated VAR": VAR(varma(70, 0.95 * np.eye(12), rng=0)).fit(1),
}


@pytest.mark.parametrize("name", ADAPTIVE_INPUTS)
@pytest.mark.parametrize("options", [{}, {"nlags": 3}, {"horizon": 3}], ids=str)
def test_the_options_write_out_the_choices_of_the_adaptive_test(name, options):
    data = ADAPTIVE_INPUTS[name]
    result = wn.adaptive_test(data, rng=np.random.default_rng(1), **options)
    assert result.options["nlags"] == result.lags
    assert set(result.parts) <= set(result.options["weights"])
    assert_repeats(wn.adaptive_test, data, result)


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_season_from_the_dates_is_repeated_without_them(horizon):
    result = wn.adaptive_test(SERIES, horizon=horizon)
    assert result.options["period"] == [12]
    assert wn.adaptive_test(SERIES.to_numpy(), **result.options).pvalue == result.pvalue


def test_the_tests_of_a_diagnosis_can_be_repeated():
    diagnosis = wn.diagnose(SERIES, rng=3)
    assert_repeats(wn.adaptive_test, SERIES, diagnosis.result)
    assert_repeats(wn.volatility_test, SERIES, diagnosis.volatility)


def test_a_generator_becomes_an_integer_with_the_same_draws():
    test = partial(wn.spatial_sign_test, SERIES, calibration="resampled", n_resamples=199)
    result = test(rng=np.random.default_rng(7))
    assert type(result.options["rng"]) is int
    assert result.crit_value == test(rng=result.options["rng"]).crit_value == test(rng=7).crit_value
    assert result.crit_value != test(rng=8).crit_value


@pytest.mark.parametrize("wrap", [np.array, partial(pd.Series, index=MONTHS), pd.DataFrame])
def test_the_options_keep_their_own_exog_through_a_pickle(wrap):
    exog = wrap(noise(150, 1, rng=1)[:, 0])
    result = wn.portmanteau_test(SERIES, exog=exog)
    exog[:] = 0.0
    stored = pickle.dumps(result)
    assert b"numpy" not in stored and b"pandas.core" not in stored
    assert_repeats(wn.portmanteau_test, SERIES, pickle.loads(stored))


def test_a_statement_gives_the_data_the_lags_and_the_outcome():
    result = wn.adaptive_test(VAR(SERIES).fit(2), signif=0.001)
    text = result.statement()
    expected = ["Adaptive sign test", "VAR(2)", "148 observations of 3 series", "lags 1 to 12"]
    expected += ["seasonality at lag 12", "not rejected at the 0.1% level", wn.__version__]
    assert [each for each in [*expected, f"p = {result.pvalue:.4f}"] if each not in text] == []
    assert "warned" not in text


def test_a_statement_quotes_the_warnings_and_the_seed():
    walk = SERIES.cumsum().iloc[:25]
    result = wn.sum_test(walk, 1, calibration="resampled", n_resamples=99, rng=4)
    text = result.statement()
    assert "was rejected" in text and "99 draws, rng=4" in text and result.doubts[0] in text


def test_an_old_result_claims_no_version():
    result = pickle.loads((Path(__file__).parents[1] / "data" / "format_1.pickle").read_bytes())[0]
    assert result.options == {} and "(sm_whitenoise, " in result.statement()


def test_compare_runs_the_wild_bootstrap():
    options = {"n_resamples": 99, "rng": 2}
    row = wn.compare(SERIES, 2, **options).loc["lm: wild bootstrap"]
    assert row["pvalue"] == wn.lm_test(SERIES, 2, calibration="resampled", **options).pvalue
