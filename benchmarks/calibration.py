"""Rejection rates in percent, with standard errors, at the 5% level unless marked."""

from functools import partial

import harness
import numpy as np
import scenarios
from harness import one_row, rate_text
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import pvalues, study


def whiteness(data, nlags):
    """statsmodels' own test, with its small-sample adjustment."""
    fit = VAR(data).fit(0) if isinstance(data, np.ndarray) else data
    return fit.test_whiteness(nlags, adjusted=True).pvalue


def sign_tests(nlags, *names):
    tests = {
        "corrected": partial(wn.spatial_sign_test, nlags=nlags),
        "published": partial(wn.spatial_sign_test, nlags=nlags, calibration="published"),
        "test_whiteness": partial(whiteness, nlags=nlags),
        "adaptive": partial(wn.adaptive_test, nlags=nlags),
        "auto": partial(wn.spatial_sign_test, nlags="auto"),
        "adaptive, auto": partial(wn.adaptive_test, nlags="auto"),
        "top pair": partial(wn.max_test, nlags=nlags),
    }
    return {name: tests[name] for name in names}


def level(run, generate, cell, tests, replications, signif=0.05):
    table = study(generate, tests, [cell], signif=signif, **run.options(cell, replications))
    return cell | one_row(table[(table.signif == 0.05) | (table.test == "corrected")])


def observed(run):
    """White noise with nonzero means and unequal scales, 2,000 replications."""
    shapes = [(60, 1, 10), (60, 5, 1), (60, 500, 10), (120, 20, 5), (200, 100, 1), (1000, 3, 3)]
    cells = [(*shape, law) for shape in shapes for law in scenarios.LAWS]
    for n, p, nlags, law in [*cells, (1000, 500, 10, "t")]:
        names = ["corrected", "published"] + ["test_whiteness"] * (1 < p < n / 2)
        names += ["adaptive", "auto"] * (n * p < 1e5)
        cell = {"n": n, "p": p, "lags": nlags, "law": law}
        yield level(run, scenarios.observed, cell, sign_tests(nlags, *names), 2000, [0.05, 0.01])


def real(run):
    """Windows of monthly portfolio returns with random signs, 2,000 replications."""
    generate = partial(scenarios.flipped, path=run.arguments.returns)
    for n, nlags in [(60, 1), (60, 10), (120, 10), (360, 5)]:
        names = ["corrected", "published", "adaptive", "auto"] + ["test_whiteness"] * (n > 100)
        cell = {"n": n, "lags": nlags}
        yield level(run, generate, cell, sign_tests(nlags, *names), 2000, [0.05, 0.01])


def untidy(run):
    """Gaps, stale prices and collinear columns, 1,000 replications."""
    flaws = [
        "10% gaps",
        "listing",
        "listing as zeros",
        "70% stale",
        "weekends",
        "ticks",
        "collinear",
    ]
    for flaw in flaws:
        for n, p in [(200, 10), (80, 120)]:
            cell = {"flaw": flaw, "n": n, "p": p, "lags": 5}
            yield level(
                run,
                scenarios.untidy,
                cell,
                sign_tests(5, "corrected", "adaptive", "adaptive, auto"),
                1000,
            )


VAR_CELLS = [
    (80, 2, 1, "0", "normal", 1),
    (80, 2, 4, "mixed", "t", 10),
    (80, 3, 1, "trend", "garch", 5),
    (80, 5, 2, "0.9", "common-volatility", 1),
    (80, 8, 4, "dense", "t", 5),
    (80, 15, 2, "1", "normal", 10),
    (100, 10, 3, "0.5", "garch", 3),
    (100, 20, 1, "0", "t", 1),
    (100, 20, 1, "trend", "common-volatility", 10),
    (100, 20, 2, "mixed", "garch", 1),
    (100, 39, 1, "0", "normal", 1),
    (100, 39, 1, "0.5", "t", 10),
    (100, 39, 1, "0.9", "normal", 1),
    (100, 39, 1, "0.9", "common-volatility", 10),
    (100, 39, 1, "1", "t", 5),
    (100, 39, 1, "dense", "garch", 10),
    (200, 4, 2, "dense", "common-volatility", 10),
    (200, 40, 1, "mixed", "t", 10),
    (500, 3, 1, "0", "garch", 1),
    (500, 10, 4, "trend", "normal", 5),
]


def var_level(run, cells, names, replications):
    for values in cells:
        cell = dict(zip(["n", "p", "order", "roots", "law", "lags"], values, strict=True))
        usable = [
            name for name in names if name != "test_whiteness" or cell["lags"] > cell["order"]
        ]
        yield level(run, scenarios.var_fit, cell, sign_tests(cell["lags"], *usable), replications)


def var(run):
    """Correct VAR fits, 250 replications."""
    return var_level(run, VAR_CELLS, ["corrected", "published", "test_whiteness"], 250)


def var_adaptive(run):
    """The adaptive test and top_pairs on VAR fits, 400 replications."""
    cells = [VAR_CELLS[i] for i in (1, 2, 4, 6, 7, 8, 13, 17, 19)]
    cells.insert(6, (100, 20, 1, "1", "common-volatility", 10))
    return var_level(run, cells, ["adaptive", "adaptive, auto", "top pair"], 400)


def models(run):
    """Other correct models, 300 replications, and 200 for VARMA."""
    cells = [
        ("VARMA(1,1)", 200, 2, "normal"),
        ("VARMA(1,1)", 150, 3, "t"),
        ("VECM", 150, 3, "normal"),
        ("VECM", 120, 12, "t"),
        ("ARIMA(1,1,1)", 150, 1, "normal"),
        ("ARIMA(1,1,1)", 150, 4, "t"),
        ("AutoReg(2)", 100, 40, "garch"),
        ("3 factors", 60, 150, "t"),
        ("3 factors", 60, 150, "common-volatility"),
    ]
    tests = {f"nlags={nlags}": partial(wn.spatial_sign_test, nlags=nlags) for nlags in (1, 10)}
    tests["adaptive"] = wn.adaptive_test
    for values in cells:
        cell = dict(zip(["model", "n", "p", "law"], values, strict=True))
        yield level(run, scenarios.model_fit, cell, tests, 200 if "VARMA" in cell["model"] else 300)


def var_power(run):
    """An omitted dense second lag, 500 replications."""
    tests = {f"corrected, nlags={h}": sign_tests(h, "corrected")["corrected"] for h in (1, 2)}
    tests |= {f"test_whiteness, nlags={h}": partial(whiteness, nlags=h) for h in (2, 10)}
    table = pvalues(scenarios.omitted_lag, tests, {"size": [0.0, 0.3]}, **run.options("", 500))
    for name, own in table.groupby("test", sort=False):
        null, false = (own.pvalue[own["size"] == size] for size in (0.0, 0.3))
        rates = [(null < 0.05).mean(), (false < 0.05).mean(), (false < null.quantile(0.05)).mean()]
        texts = [rate_text(rate, np.sqrt(rate * (1 - rate) / len(null))) for rate in rates]
        yield {"test": name} | dict(
            zip(["level", "power", "level-adjusted power"], texts, strict=True)
        )


def alternatives(run):
    """Power at one lag against four kinds of dependence, 1,000 replications."""
    tests = {
        "Hosking": partial(wn.portmanteau_test, nlags=1),
        "scaled sum": partial(wn.spatial_sign_test, nlags=1),
        "whitened sum": partial(wn.spatial_sign_test, nlags=1, standardize="whiten"),
        "sign max": partial(wn.max_test, nlags=1),
        "adaptive": partial(wn.adaptive_test, nlags=1),
    }
    for dependence in ("own lag", "dense", "factor", "one pair"):
        yield level(run, scenarios.alternative, {"dependence": dependence}, tests, 1000)
    gaussian = partial(scenarios.own_lag, p=4)
    yield level(run, gaussian, {"dependence": "own lag, Gaussian, p = 4"}, tests, 1000)


def lags(run):
    """Power against dependence at one lag, 500 replications."""
    tests = {f"nlags={nlags}": partial(wn.spatial_sign_test, nlags=nlags) for nlags in (10, "auto")}
    for lag in (1, 2, 5, 10):
        yield level(run, scenarios.one_lag, {"lag": lag}, tests, 500)


if __name__ == "__main__":
    parts = [observed, real, untidy, var, var_adaptive, models, var_power, alternatives, lags]
    harness.main(parts, __doc__)
