"""Tables and plots of a diagnosis."""

import subprocess
import sys

import literal_corrected as slow
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pytest import approx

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
    assert [bar.get_height() for bar in left.patches] == approx(diagnosis.by_lag.statistic.tolist())
    assert (right.images[0].get_array() == diagnosis.lead_lag.to_numpy()).all()


def test_matplotlib_is_optional():
    script = (
        "import sys; sys.modules['matplotlib'] = None; import sm_whitenoise as wn;"
        "wn.diagnose(wn.simulate.noise(50, 2, rng=0)).plot()"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ImportError: Plots need matplotlib" in done.stderr
