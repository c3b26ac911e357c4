"""Tables and plots of a diagnosis."""

import shutil
import subprocess
import sys
from functools import partial

import literal_corrected as slow
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise


def planted(p):
    x = noise(300, p, rng=0)
    x[3:, 0] -= 0.8 * x[:-3, 2]
    return pd.DataFrame(x, columns=[f"$\\oops_{j}$" for j in range(p)])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("p", [3, 300])
def test_finds_a_planted_pair(p):
    frame = planted(p)
    follower, leader = frame.columns[[0, 2]]
    diagnosis = wn.diagnose(frame, 4)
    best = diagnosis.top_pairs.iloc[0]
    assert (best.leader, best.follower, best.lag) == (leader, follower, 3)
    assert -0.7 < best.correlation < -0.4
    assert (diagnosis.top_pairs.pvalue < 0.01).sum() == 1
    assert diagnosis.top_pairs.pvalue.is_monotonic_increasing
    assert diagnosis.by_series.predictable.idxmax() == follower
    assert diagnosis.by_series.predicts.idxmax() == leader
    assert diagnosis.by_series.loc[follower, ["leader", "leader_lag"]].tolist() == [leader, 3]
    assert diagnosis.by_series.loc[leader, ["follower", "follower_lag"]].tolist() == [follower, 3]
    assert diagnosis.by_series.predictable_pvalue[follower] < 1e-6
    assert diagnosis.by_series.predictable_pvalue[leader] > 1e-3
    assert diagnosis.lead_lag.loc[leader, follower] == approx(best.statistic)
    assert len(str(diagnosis).splitlines()) <= 30
    figure = diagnosis.plot()
    figure.canvas.draw()  # fails if a label is read as mathematics
    assert len(figure.axes[1].get_yticklabels()) == min(p, 25)


def test_agrees_with_the_tests(returns):
    diagnosis = wn.diagnose(returns, 4)
    assert diagnosis.result.pvalue == approx(wn.adaptive_test(returns, 4).pvalue)
    cumulative = [wn.adaptive_test(returns, h, period=1).pvalue for h in range(1, 5)]
    assert diagnosis.by_lag.cumulative_pvalue.tolist() == approx(cumulative, abs=1e-3)
    assert diagnosis.top_pairs.pvalue[0] == approx(wn.max_test(returns, 4).pvalue)


def test_by_series_equals_a_loop():
    x = noise(60, 5, rng=1)
    u = slow.temper(slow.robust_fit(x)[0])
    sizes, table = np.abs(slow.ratios(u, 3)), wn.diagnose(x, 3).by_series
    assert table.predictable.tolist() == approx(sizes.max(axis=(0, 1)), abs=2e-3)
    assert table.predicts.tolist() == approx(sizes.max(axis=(0, 2)), abs=2e-3)
    assert table.leader.tolist() == sizes.max(axis=0).argmax(axis=0).tolist()
    everywhere = np.array([slow.ratio_pvalue(each, u, 3) for each in table.predicts])
    assert table.predicts_pvalue.tolist() == approx(1 - (1 - everywhere) ** (1 / 5), abs=0.01)


def test_panels_draw_on_given_axes(returns):
    diagnosis = wn.diagnose(returns)
    figure, (left, right) = plt.subplots(1, 2)
    assert wn.plot_correlogram(diagnosis, left) is wn.plot_lead_lag(diagnosis, right) is figure
    assert [bar.get_height() for bar in left.patches] == approx(
        diagnosis.by_lag.statistic.clip(0).tolist()
    )
    assert (right.images[0].get_array() == diagnosis.lead_lag.to_numpy()).all()


def test_matplotlib_is_optional():
    script = (
        "import sys; sys.modules['matplotlib'] = None; import sm_whitenoise as wn;"
        "wn.diagnose(wn.simulate.noise(50, 2, rng=0)).plot()"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ImportError: Plots need matplotlib" in done.stderr


def test_one_strong_lead_shows_at_its_lag_everywhere():
    x = noise(250, 30, rng=0)
    x[7:, 4] += 0.7 * x[:-7, 9]
    diagnosis = wn.diagnose(x)
    table = diagnosis.by_lag
    assert table.index[table.pvalue < 0.001].tolist() == [7]
    assert (
        table.cumulative_pvalue[10] == diagnosis.result.pvalue < 0.001 < table.cumulative_pvalue[6]
    )
    assert table.statistic.tolist() == approx(stats.norm.isf(table.pvalue))
    assert table.crit_value.tolist() == approx([stats.norm.isf(0.05)] * 10)
    assert diagnosis.lead_lag_lags.loc[9, 4] == 7
    assert [text.get_text() for text in wn.plot_lead_lag(diagnosis).axes[0].texts] == ["7"]


def test_each_series_against_its_own_past():
    x = noise(300, 12, rng=2)
    x[3:, 5] += 0.6 * x[:-3, 5]
    x[1:, 0] += x[:-1, 1]  # predictable, but not from its own past
    table = wn.diagnose(x, 4).by_series
    assert table.index[table.own_pvalue < 0.05].tolist() == [5]
    assert table.own_lag[5] == 3


@pytest.mark.parametrize(
    "form",
    [
        "Industrial production, {} region, seasonally adjusted",
        "a_very_long_prefix_{}_and_a_long_suffix",
    ],
)
def test_long_names_stay_distinct(form):
    words = ["North", "South", "East"]
    frame = planted(3).set_axis([form.format(word) for word in words], axis=1)
    diagnosis = wn.diagnose(frame, 4)
    labels = [each.get_text() for each in wn.plot_lead_lag(diagnosis).axes[0].get_yticklabels()]
    assert all(
        word in label and len(label) <= 24 for word, label in zip(words, labels, strict=True)
    )
    assert all(label in str(diagnosis) for label in labels[::2])


@pytest.mark.parametrize(
    "plot",
    [
        wn.plot_correlogram,
        wn.plot_lead_lag,
        wn.plot_rolling,
        partial(wn.simulate.plot_power, x="p"),
    ],
)
def test_plots_given_the_wrong_thing_point_to_diagnose(plot, returns):
    with pytest.raises(TypeError, match="diagnose"):
        plot(wn.max_test(returns))


NAMES = [
    "Zürich ß Łódź",
    "\u03b1 \u0394 \u20ac \u00a3",
    "\u65e5\u7d4c\u5e73\u5747\u682a\u4fa1",
    "W" * 60,
    "a_b & c% #$ [x] ~^\\",
]


def latex_reports():
    frame = planted(5).set_axis(NAMES, axis=1).assign(**{"\u0420\u0422\u0421": 1.0})
    results = (
        wn.diagnose(frame, 4),
        wn.max_test(frame),
        wn.adaptive_test(frame),
        wn.select_order(frame, 3),
    )
    return "\n\n".join(each.summary().as_latex() for each in results)


def test_latex_is_ascii_and_keeps_accents():
    text = latex_reports()
    assert text.isascii()
    assert r"Z\"{u}rich" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_within_the_page(tmp_path):
    text = rf"\documentclass{{article}}\begin{{document}}{latex_reports()}\end{{document}}"
    (tmp_path / "report.tex").write_text(text)
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "report"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0
    assert "Overfull" not in done.stdout


@pytest.mark.parametrize("lead", [0.0, 0.8])
def test_the_report_and_the_map_say_when_no_pair_is_significant(lead):
    values = wn.simulate.noise(200, 12, rng=0)
    values[1:, 0] += lead * values[:-1, 1]
    diagnosis = wn.diagnose(values, 2)
    assert ("no pair of series is significant" in str(diagnosis)) == (not lead)
    title = wn.plot_lead_lag(diagnosis).axes[0].get_title()
    assert ("No pair is significant" in title) == (not lead)


def test_a_pair_says_whether_the_leader_adds_to_the_followers_own_lags():
    y = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 1000)
    for source, adds in [(1, False), (0, True)]:
        x = y.copy()
        x[1:, 1] += 0.25 * y[:-1, source]
        row = wn.diagnose(x, 1).top_pairs.set_index(["leader", "follower"]).loc[0, 1]
        assert row.pvalue < 0.001 and (row.partial_pvalue < 0.05) == adds
        fit = sm.OLS(x[1:, 1], sm.add_constant(x[:-1])).fit(cov_type="HC0")
        # Sidak's rule adjusts for the four pairs.
        single = 1 - (1 - row.partial_pvalue) ** (1 / 4)
        assert stats.norm.isf(single / 2) == approx(abs(fit.tvalues[1]), abs=0.2)


def test_a_horizon_looks_beyond_the_overlap_and_counts_single_periods():
    x = np.random.default_rng(0).standard_normal((2000, 4))
    white = pd.DataFrame(x).rolling(5).sum().dropna()
    diagnosis = wn.diagnose(white, horizon=5)
    assert diagnosis.result.pvalue == approx(wn.adaptive_test(white, horizon=5).pvalue)
    assert diagnosis.result.pvalue > 0.05 and diagnosis.top_pairs.pvalue.min() > 0.05
    assert list(diagnosis.by_lag.index) == list(range(5, 51, 5))
    x[10:, 2] += 0.5 * x[:-10, 1]
    diagnosis = wn.diagnose(pd.DataFrame(x).rolling(5).sum().dropna(), horizon=5)
    assert diagnosis.top_pairs.loc[0, ["leader", "follower", "lag"]].tolist() == [1, 2, 10]
    assert diagnosis.by_lag.pvalue.idxmin() == diagnosis.lead_lag_lags.loc[1, 2] == 10
    assert diagnosis.by_series.leader_lag[2] == 10 and diagnosis.spectrum.index.max() < 0.1
