"""Results, their reports and their storage."""

import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from outcomes import DATA
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.hypothesis_test_results import HypothesisTestResults

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise

TESTS = [
    wn.spatial_sign_test,
    wn.adaptive_test,
    wn.sum_test,
    wn.max_test,
    wn.fisher_test,
    wn.portmanteau_test,
    wn.lm_test,
]


@pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
@pytest.mark.parametrize("test", TESTS)
@given(seed=st.integers(0, 999), signif=st.floats(1e-6, 0.999))
def test_the_three_verdicts_agree(test, seed, signif):
    x = noise(50, 1 + seed % 3, rng=seed)
    at_the_edge = min(test(x, 2).pvalue, 0.999)
    for level in (signif, at_the_edge):
        result = test(x, 2, level)
        rejects = result.conclusion == "reject"
        assert rejects == (result.pvalue < level) == (result.test_statistic > result.crit_value)


@pytest.mark.parametrize("test", TESTS)
def test_the_critical_value_belongs_to_the_law(test):
    x = noise(200, 3, rng=0)
    result = test(x, 2)
    assert test(x, 2, result.pvalue).crit_value == pytest.approx(result.test_statistic, rel=1e-6)


def test_summary_says_what_was_tested(macro3):
    result = wn.spatial_sign_test(VAR(macro3).fit(2), 4, 0.001)
    text = str(result.summary())
    assert isinstance(result, HypothesisTestResults)
    assert "residuals of VAR(2), 200 observations of 3 series" in text
    assert text.endswith("fail to reject white noise at the 0.1% level.")
    assert result.to_series()["lags"] == 4


def test_labels_stay_text(returns):
    returns.columns = [f"<i>{i}$x_\\a&" for i in range(4)]
    for summary in (wn.max_test(returns).summary(), wn.diagnose(returns).summary()):
        assert "<i>" not in summary.as_html()
        assert "&lt;i&gt;" in summary.as_html()
        assert r"\$x\_\textbackslash{}a\&" in summary.as_latex()


def test_pickles(returns):
    diagnosis = wn.diagnose(returns)
    again = pickle.loads(pickle.dumps(diagnosis))
    assert vars(again.result) == vars(diagnosis.result)
    for name in ("by_lag", "by_series", "top_pairs", "lead_lag", "lead_lag_lags"):
        assert getattr(again, name).equals(getattr(diagnosis, name))


def test_format_1_still_opens():
    """Never regenerate this file: it stands for what users have stored."""
    stored = (DATA / "format_1.pickle").read_bytes()
    result, diagnosis, fields, tables = pickle.loads(stored)
    assert (result.pair, result.peak_lag, result.nobs) == (("a", "c"), 2, 100)
    assert diagnosis.top_pairs.loc[0, ["leader", "follower", "lag"]].tolist() == ["a", "c", 2]
    assert {name: getattr(result, name) for name in fields} == fields
    assert {name: getattr(diagnosis, name).to_dict("split") for name in tables} == tables
    assert "a leads c" in str(result)
    assert "Verdict" in str(diagnosis)
    assert (diagnosis.volatility, diagnosis.lead_lag_lags, result.seasonal_lag) == (None,) * 3
    assert vars(result).keys() == vars(wn.max_test(noise(50, 2, rng=0))).keys()
    assert pickle.loads(pickle.dumps(diagnosis)).by_series.equals(diagnosis.by_series)
    plt.close(diagnosis.plot())


def test_format_2_still_opens():
    """Never regenerate this file either."""
    stored = (DATA / "format_2.pickle").read_bytes()
    diagnosis, selection, pvalues, tables = pickle.loads(stored)
    assert [
        diagnosis.result.pvalue,
        diagnosis.volatility.pvalue,
        *selection.table.pvalue,
    ] == pvalues
    assert {name: getattr(diagnosis, name).to_dict("split") for name in tables} == tables
    assert (diagnosis.lead_lag_lags.loc["a", "c"], selection.order) == (2, 3)


def words(report):
    """The words of a report. The stored reports count their observations as rows."""
    return re.sub(r"(Tested:.*?) rows of", r"\1 observations of", str(report), count=1).split()


@pytest.mark.skipif(np.__version__ < "1.26", reason="that file holds objects of numpy 2")
@pytest.mark.filterwarnings("ignore")
def test_explanations_of_format_2_print_plot_and_refit():
    """Nor this one. Each comes with its text, its code, and the estimates that the code gave."""
    path = DATA / "format_2_explanations.pickle"
    explanations, stability, its_text = pickle.loads(path.read_bytes())
    assert words(stability) == words(its_text)
    for stored, text, code, estimates in explanations:
        for found in (stored, pickle.loads(pickle.dumps(stored))):
            assert (words(found), found.code) == (words(text), code)
            assert found.dates == ([] if found.date is None else [found.date])
            plt.close(found.plot())
            if estimates:
                better = found.refit()
                ours = better.gamma if hasattr(better, "gamma") else better.params
                assert np.ravel(ours) == pytest.approx(estimates)
    assert explanations[2][0].future_exog(4).sum().tolist() == [1, 1, 1]


@pytest.mark.filterwarnings("ignore")
def test_format_3_still_opens_with_every_family_of_models():
    """Nor this one. Each explanation comes with its text and the sizes of its refit's estimates."""
    explanations, result, its_text = pickle.loads((DATA / "format_3.pickle").read_bytes())
    # The parts are now printed in another order, and the weaker ones in a note.
    printed = {word.strip(",.") for word in words(result)}
    assert {word.strip(",.") for word in words(its_text)} <= printed
    assert result.seasonal_lags == [24, 168]
    for found, text, estimates in explanations:
        assert words(found) == words(text)
        plt.close(found.plot())
        if estimates:
            better = found.refit()
            better = better["a"] if isinstance(better, dict) else better
            name = next(x for x in ("gamma", "eigenvals", "params") if hasattr(better, x))
            assert np.abs(np.ravel(getattr(better, name))) == pytest.approx(estimates, rel=1e-3)


def test_a_newer_format_is_refused(returns):
    result = wn.spatial_sign_test(returns)
    with pytest.raises(ValueError, match="Upgrade"):
        result.__setstate__({"format": 99, "fields": {}})


def test_compare_equals_the_single_tests_and_gives_reasons():
    x = noise(40, 50, rng=1)
    table = wn.compare(x, 1)
    assert list(table.columns) == ["statistic", "pvalue", "conclusion", "note"]
    assert table.pvalue["max: kendall"] == wn.max_test(x, 1, kind="kendall").pvalue
    refused = table[table.conclusion == "not run"]
    assert list(refused.index.str.split(":").str[0].unique()) == ["portmanteau", "lm"]
    assert refused.note.str.contains("spatial_sign_test").all()


@pytest.mark.parametrize(
    "test, data, reason",
    [
        (wn.portmanteau_test, noise(200, 10, "t", rng=0), "tails"),
        (wn.lm_test, noise(400, 3, "common-volatility", rng=0), "Volatility"),
        (wn.portmanteau_test, VAR(noise(100, 20, rng=0)).fit(1), "observations are few"),
        (wn.sum_test, VAR(noise(60, 8, rng=0)).fit(1), "regressors"),
    ],
)
def test_fragile_tests_name_a_better_one(test, data, reason):
    with pytest.warns(wn.WhiteNoiseWarning) as caught:
        test(data, 4)
    assert any(reason in str(w.message) and "spatial_sign_test" in str(w.message) for w in caught)


def test_moment_maxima_warn_of_skewness():
    with pytest.warns(wn.WhiteNoiseWarning, match="skewed.*kind='sign'"):
        wn.max_test(noise(120, 10, "skewed", rng=0), kind="pearson")


def test_classical_tests_refuse_what_they_cannot_do():
    x = noise(100, 3, rng=2)
    with pytest.raises(ValueError, match=r"singular.*spatial_sign_test"):
        wn.portmanteau_test(np.column_stack([x, x.sum(axis=1)]))
    with pytest.raises(ValueError, match=r"nlags=3 or more.*spatial_sign_test"):
        wn.portmanteau_test(VAR(x).fit(2), 2)


def test_default_lags():
    assert [wn.spatial_sign_test(noise(n, 2, rng=0)).lags for n in (34, 500)] == [6, 10]
    assert wn.spatial_sign_test(VAR(noise(300, 2, rng=0)).fit(12)).lags == 13
