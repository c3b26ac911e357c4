"""The parts for structured dependence, and what the reports say of their findings."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from outcomes import ar
from pytest import approx
from scipy import signal, stats
from statsmodels.tsa.api import VAR, AutoReg

import sm_whitenoise as wn
from sm_whitenoise._adaptive.score_model import geometric_sums
from sm_whitenoise.simulate import noise, varma

ANY_LAG = {"slow lags", "spectral peak"}
NEW = ["own sum", "own max", "factor leads", *sorted(ANY_LAG)]


def alone(part, data, *args, **options):
    return wn.adaptive_test(data, *args, weights={part: 1}, **options).pvalue


def normal_score(pvalue):
    return stats.norm.isf(pvalue)


def reverting(n, p, rng):
    """The differences of an AR(1) with the root 0.9, whose first autocorrelation is only -0.05."""
    return signal.lfilter([1, -1], [1, -0.9], rng.standard_normal((n + 100, p)), axis=0)[100:]


def with_cycle(n, rng, size=0.5):
    frame = pd.DataFrame(rng.standard_normal((n, 3)), columns=["price", "load", "wind"])
    return frame.assign(load=frame.load + size * np.sin(2 * np.pi * np.arange(n) / 23))


def own_lags(coefficients, rng):
    x = rng.standard_normal((301, len(coefficients)))
    return x[1:] + coefficients * x[:-1]


def late_followers(rng):
    market = rng.standard_normal((501, 1))
    return market[1:] + market[:-1] * np.tile([0.08, -0.08], 30) + rng.standard_normal((500, 60))


PLANTED = {
    "own sum": lambda rng: own_lags(np.tile([0.08, -0.08], 30), rng),
    "own max": lambda rng: own_lags(0.4 * (np.arange(60) == 7), rng),
    "factor leads": late_followers,
    "slow lags": lambda rng: reverting(500, 10, rng),
    "spectral peak": lambda rng: with_cycle(600, rng).to_numpy(),
}
FORMS = {
    "data": lambda x, rng: (x, {}),
    "gaps": lambda x, rng: (np.where(rng.random(x.shape) < 0.05, np.nan, x), {}),
    "ties": lambda x, rng: (np.round(x), {}),
    "exog": lambda x, rng: (x, {"exog": rng.standard_normal((len(x), 2))}),
    "fits": lambda x, rng: (
        [sm.OLS(y, sm.add_constant(rng.standard_normal(len(y)))).fit() for y in x.T],
        {},
    ),
    "overlap": lambda x, rng: (np.repeat(x, 2, axis=0), {"horizon": 2}),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("part", NEW)
def test_each_part_finds_its_dependence_and_not_its_shuffle(part, form):
    rng = np.random.default_rng(0)
    x = PLANTED[part](rng)
    data, options = FORMS[form](x, rng)
    assert alone(part, data, **options) < 1e-3
    data, options = FORMS[form](rng.permutation(x), rng)
    assert alone(part, data, **options) > 1e-3


@pytest.mark.parametrize("n", [1, 7, 64, 333])
def test_geometric_sums_equal_a_loop(n):
    rows = np.random.default_rng(n).standard_normal((n, 3))
    expected = [sum(0.9**h * rows[t - h] for h in range(t + 1)) for t in range(n)]
    assert geometric_sums(rows, 0.9) == approx(np.array(expected))


def test_own_sum_and_own_max_track_the_textbook_statistics():
    for seed in range(4):
        x = own_lags(np.tile([0.07, -0.07], 4), np.random.default_rng(seed))
        x -= x.mean(axis=0)
        terms = x[1:] * x[:-1]
        z = (terms.sum(axis=0) + x.var(axis=0)) / np.linalg.norm(terms, axis=0)
        summed = stats.chi2.sf(z @ z, 8)
        largest = 1 - (1 - 2 * stats.norm.sf(np.abs(z).max())) ** 8
        assert normal_score(alone("own sum", x + 1, 1)) == approx(normal_score(summed), abs=0.45)
        assert normal_score(alone("own max", x + 1, 1)) == approx(normal_score(largest), abs=0.45)


def test_slow_lags_track_a_literal_score_test():
    for seed in range(4):
        x = reverting(1000, 1, np.random.default_rng(seed))[:, 0]
        x -= x.mean()
        pvalues = []
        for memory in (3, 10, 30, 100):
            weights = (1 - 1 / memory) ** np.arange(len(x))
            past = np.array([weights[:t] @ x[:t][::-1] for t in range(len(x))])
            terms = x * (past - past.mean())
            z = (terms.sum() + x.var() * memory) / np.linalg.norm(terms)
            pvalues.append(2 * stats.norm.sf(abs(z)))
        expected = stats.cauchy.sf(stats.cauchy.isf(pvalues).mean())
        assert normal_score(alone("slow lags", x + 1)) == approx(normal_score(expected), abs=0.3)


def test_the_spectral_peak_is_fishers_g_on_a_finer_grid():
    t = np.arange(512)
    x = np.random.default_rng(0).uniform(-1, 1, 512) + 0.25 * np.sin(2 * np.pi * t / 16)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(2, 512) / 1024, t))
    g = (np.abs(waves @ (x - x.mean())) ** 2).max() / (512 * x.var() * 256)
    assert np.log(alone("spectral peak", x)) == approx(np.log(510 * (1 - g) ** 255), abs=0.1)


@given(seed=st.integers(0, 2**32 - 1), p=st.sampled_from([2, 12, 70]))
def test_units_signs_and_order_of_the_series(seed, p):
    rng = np.random.default_rng(seed)
    x = noise(60, p, "t", correlation=0.4, rng=rng)
    other = ((x + 3) * 10.0 ** rng.uniform(-3, 3, p) * rng.choice([-1, 1], p))[:, ::-1]
    weights = dict.fromkeys(NEW, 1)
    first, second = (wn.adaptive_test(each, weights=weights).parts for each in (x, other))
    assert second == approx(first, abs=1e-3)


def test_a_users_nlags_is_respected():
    x = reverting(400, 3, np.random.default_rng(0))
    for nlags in (None, "auto"):
        result = wn.adaptive_test(x, nlags)
        assert set(result.parts) >= ANY_LAG and "cycle beyond them" in result.h0
    fixed = wn.adaptive_test(x, 10)
    assert not ANY_LAG & set(fixed.parts) and fixed.h0.endswith("lags 1 to 10")
    named = wn.adaptive_test(x, 10, weights={"slow lags": 1})
    assert named.pvalue == approx(result.parts["slow lags"]) and "beyond them" in named.h0


def test_resampling_covers_the_parts_beyond_the_lags():
    frame = with_cycle(200, np.random.default_rng(0), 0.8)
    assert alone("spectral peak", frame, calibration="resampled", n_resamples=49) == approx(0.02)


def test_every_report_names_a_cycle_and_the_advice_removes_it():
    frame = with_cycle(600, np.random.default_rng(0))
    result = wn.adaptive_test(frame)
    assert (result.pattern, result.dependence) == ("cycle", "a cycle of 23 periods in 'load'")
    assert str(result).index("spectral peak") < str(result).index("factor leads")
    spectrum = wn.diagnose(frame).spectrum
    row = spectrum.loc[spectrum.cycle_pvalue.idxmin()]
    assert (row.cycle_series, round(row.cycle_period)) == ("load", 23)
    assert row.spectrum > row.upper and row.cycle_pvalue < 1e-3
    assert "No order cures that" in " ".join(str(wn.select_order(frame, 4)).split())
    assert "a cycle of 23 periods" in (remedy := wn.explain(frame).remedy) and "period=" in remedy
    angles = 2 * np.pi * np.arange(600) / 23
    waves = np.column_stack([np.sin(angles), np.cos(angles)])
    assert wn.adaptive_test(frame, exog=waves).parts["spectral peak"] > 0.01 > result.pvalue
    assert wn.explain(frame, period=23).cause == "season"


def test_an_ordinary_lag_is_no_cycle_and_white_noise_has_no_pattern():
    assert wn.adaptive_test(ar([0.6], 600, 3)).pattern == "autocorrelation"
    results = [wn.adaptive_test(noise(200, 3, rng=seed)) for seed in range(10)]
    assert {each.dependence for each in results if each.conclusion != "reject"} == {""}


def test_a_needless_difference_is_told_from_too_few_lags_and_the_advice_works():
    levels = varma(500, 0.85 * np.eye(3), rng=0)
    found = wn.explain(VAR(np.diff(levels, axis=0)).fit(2))
    assert "fit their levels" in found.remedy and not found.code
    assert wn.adaptive_test(VAR(levels).fit(2)).conclusion == "fail to reject"
    short = wn.explain(VAR(varma(500, [0.3 * np.eye(3), -0.3 * np.eye(3)], rng=0)).fit(1))
    assert "too few lags" in short.remedy and short.code


def test_a_burst_of_volatility_is_not_called_a_break_beside_own_lags():
    rng = np.random.default_rng(0)
    x = own_lags(rng.normal(0, 0.12, 100), rng)
    x[200:204] = 4 * x[200:204] + 1.5
    assert wn.explain(x).cause != "break"


def test_the_band_of_the_spectrum_covers_correlated_white_noise():
    tables = [wn.diagnose(noise(400, 8, correlation=0.6, rng=i)).spectrum for i in range(15)]
    table = pd.concat(tables)
    assert 0.9 < table.spectrum.between(table.lower, table.upper).mean() < 0.99


def test_the_plot_of_the_spectrum_keeps_a_name_as_text():
    pytest.importorskip("matplotlib")
    frame = with_cycle(600, np.random.default_rng(0)).rename(columns={"load": "$a^$"})
    figure = wn.plot_spectrum(wn.diagnose(frame))
    figure.canvas.draw()
    assert "a^" in figure.axes[0].get_legend().get_texts()[-1].get_text()


def test_fits_of_autoregressions_keep_their_slow_reversion():
    fits = [AutoReg(y, 1).fit() for y in reverting(600, 5, np.random.default_rng(0)).T]
    assert wn.adaptive_test(fits).pattern == "slow mean reversion"


def test_slow_lags_are_centred_after_many_short_autoregressions():
    lists = ([AutoReg(y, 1).fit() for y in varma(60, 0.7 * np.eye(40), rng=i).T] for i in range(8))
    assert np.median([alone("slow lags", fits) for fits in lists]) > 0.3


def test_a_pattern_beyond_an_overlap_says_in_which_steps_it_counts():
    sums = pd.DataFrame(ar([0, 0, 0.4], 1200, 3)).rolling(3).sum().dropna()
    found = wn.adaptive_test(sums, horizon=3).dependence
    assert "their own past" in found and "steps of 3" in found
