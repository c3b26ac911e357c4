"""Generators, studies and the theory that they confirm."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx
from scipy import special, stats
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise import simulate, theory


def test_noise_has_its_law():
    cov = simulate.paper_covariance(3)
    assert cov[0].tolist() == [1, 0.5, 0.125]
    assert np.cov(simulate.noise(50_000, 3, "mixture", cov=cov, rng=0).T) == approx(
        2.6 * cov, abs=0.1
    )
    assert stats.kstest(simulate.noise(5000, 2, "t", rng=0)[:, 0], "t", [3]).pvalue > 0.001
    assert np.corrcoef(simulate.noise(5000, 2, "factor", rng=0).T)[0, 1] == approx(0.5, abs=0.04)
    for law in ("garch", "common-volatility"):
        size = np.abs(simulate.noise(5000, 1, law, rng=0)[:, 0])
        assert np.corrcoef(size[1:], size[:-1])[0, 1] > 0.1


def test_varma_has_its_coefficients():
    ar = np.array([[[0.5, 0.3], [0, 0.2]], [[0, 0], [-0.3, 0]]])
    assert VAR(simulate.varma(20_000, ar, rng=0)).fit(2).coefs == approx(ar, abs=0.03)
    y = simulate.varma(20_000, ma=ar[0], rng=0)
    assert y[1:].T @ y[:-1] / len(y) == approx(ar[0], abs=0.03)


@pytest.mark.parametrize("case, m, bound", [("dense", 64, 1 / 32), ("sparse", 4, 3 / 8)])
def test_paper_coefficients(case, m, bound):
    matrix = simulate.paper_coefficients(80, case, rng=0)
    assert np.count_nonzero(matrix) == np.count_nonzero(matrix[:m, :m]) == m * m
    assert 0.8 * bound < np.abs(matrix).max() <= bound


def test_study_is_tidy_and_draws():
    grid = {"n": 100, "p": 20, "strength": [0, 3]}
    tests = {"signs": partial(wn.spatial_sign_test, nlags=1), "always": lambda _: 0.0}
    table = simulate.study(simulate.paper_series, tests, grid, replications=25, rng=0)
    raw = simulate.pvalues(simulate.paper_series, tests, grid, replications=25, rng=0)
    rates = (raw.pvalue < 0.05).groupby([raw.strength, raw.test], sort=False).mean()
    assert table.rejection_rate.tolist() == rates.tolist()
    assert table.std_error.tolist() == approx(np.sqrt(rates * (1 - rates) / 25).tolist())
    assert table.rejection_rate[0] < 0.2 < 0.9 < table.rejection_rate[2]
    legend = simulate.plot_power(table, "strength").axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == list(tests)
    plt.close("all")


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: simulate.noise(9, 2, "cauchy"), "'normal', 't'"),
        (lambda: simulate.noise(9, 2, cov=np.ones((2, 2))), "positive definite"),
        (lambda: simulate.varma(900, [[9.0]]), "explosive"),
        (lambda: simulate.study(lambda rng: 0, lambda _: np.nan), "p-value nan"),
        (lambda: theory.relative_efficiency("t", df=2), "above 2"),
        (lambda: theory.power(-1), "at least 0"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_efficiencies():
    published = partial(theory.relative_efficiency, formula="published")
    assert [published("t", df=3), published("t", df=4)] == approx([2.54, 1.76], abs=0.01)
    assert published("mixture") == approx(1.95, abs=0.005)
    assert theory.relative_efficiency("t") == approx(16 / np.pi**2)
    assert theory.relative_efficiency("normal") == 1
    assert theory.power(0, "t", signif=0.1) == approx(0.1)


@pytest.mark.simulation
@pytest.mark.parametrize(
    "name, test", [("spatial-sign", wn.spatial_sign_test), ("feng-liu-ma", wn.sum_test)]
)
def test_default_theory_matches_simulation(name, test):
    lagged = 0.08 * np.roll(np.eye(100), 1, axis=0)
    generate = partial(simulate.varma, 400, ma=lagged, law="mixture")
    table = simulate.pvalues(
        generate, partial(test, nlags=1, calibration="published"), replications=200, rng=0
    )
    expected = special.ndtri(
        theory.power(theory.signal(400, lagged), "mixture", test=name, signif=0.5)
    )
    assert -special.ndtri(table.pvalue).mean() == approx(expected, abs=0.25)


@pytest.mark.parametrize("model, ar, ma", [("var", 1, 0), ("vma", 0, 1), ("varma", 0.5, 0.5)])
def test_paper_series_places_its_matrix(model, ar, ma):
    rng = np.random.default_rng(0)
    matrix = simulate.paper_coefficients(5, rng=rng)
    expected = simulate.varma(30, ar * matrix, ma * matrix, rng=rng)
    assert simulate.paper_series(30, 5, model, rng=0) == approx(expected)


def test_a_study_records_what_cannot_run_and_goes_on():
    grid, tests = {"n": 40, "p": [2, 50]}, [wn.portmanteau_test, wn.spatial_sign_test]
    table = simulate.study(simulate.noise, tests, grid, replications=5, rng=0)
    assert table.note.str.startswith("cannot run").tolist() == [False, False, True, False]
    assert (table.replications.tolist(), table.rejection_rate.count()) == ([5, 5, 0, 5], 3)
    legend = simulate.plot_power(table, "p").axes[0].get_legend()
    assert "cannot run at p = 50" in legend.get_texts()[0].get_text()
    plt.close("all")


def test_the_statistics_come_with_the_pvalues():
    table = simulate.pvalues(partial(simulate.noise, 100, 2), wn.portmanteau_test, replications=5)
    assert table.pvalue.tolist() == approx(stats.chi2.sf(table.statistic, 40))


@pytest.mark.parametrize("x, style", [("law", "None"), ("n", "-")])
def test_only_ordered_values_are_joined_by_lines(x, style):
    grid = {"n": [60, 40], "p": 2, "law": ["t", "normal"]}
    table = simulate.study(simulate.noise, lambda _: 0.5, grid, replications=1)
    ax = simulate.plot_power(table, x).axes[0]
    assert {curve.lines[0].get_linestyle() for curve in ax.containers} == {style}
    plt.close("all")


def test_a_curve_that_cannot_run_anywhere_is_named_in_the_legend():
    grid = {"n": [20, 30], "p": 40}
    table = wn.simulate.study(wn.simulate.noise, wn.portmanteau_test, grid, replications=2, rng=0)
    figure = wn.simulate.plot_power(table, "n")
    assert "cannot run at n = 20, 30" in figure.axes[0].get_legend().get_texts()[0].get_text()
    plt.close(figure)
