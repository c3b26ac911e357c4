"""Rejection rates in percent, with standard errors, at the 5% level unless marked."""

from dataclasses import replace
from functools import partial
from itertools import product

import harness
import numpy as np
import scenarios
from harness import rates, rejections
from rival import l2_test
from size_check import size_check
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn


def whiteness(data, nlags=10):
    """statsmodels' own test, with its small-sample adjustment, or Ljung-Box for one series."""
    if isinstance(data, np.ndarray) and data.shape[1] == 1:
        return acorr_ljungbox(data, [nlags]).lb_pvalue.item()
    if isinstance(data, np.ndarray) and data.shape[1] >= len(data):
        raise ValueError("The covariance matrix is singular.")
    fit = VAR(data).fit(0) if isinstance(data, np.ndarray) else data
    return fit.test_whiteness(nlags, adjusted=True).pvalue


def sign_tests(nlags, *names):
    tests = {
        "corrected": partial(wn.spatial_sign_test, nlags=nlags),
        "published": partial(wn.spatial_sign_test, nlags=nlags, calibration="published"),
        "test_whiteness": partial(whiteness, nlags=nlags),
        "adaptive": partial(wn.adaptive_test, nlags=nlags),
        "adaptive, auto": partial(wn.adaptive_test, nlags="auto"),
    }
    return {name: tests[name] for name in names}


def level(run, generate, cell, tests, replications, null=True, at_one_percent=False):
    row = cell | rates(run, partial(generate, **cell), cell, tests, replications, null=null)
    if at_one_percent:
        row["adaptive, 1%"] = replace(row["adaptive"], show=partial(rejections, signif=0.01))
    return row


def observed(run):
    """The size on white noise with unequal scales, and means of up to one unit of the shocks.

    "Corrected" is spatial_sign_test with its default calibration. Its published formula fails,
    because it assumes that the mean is 0.
    """
    shapes = [(60, 1, 10), (60, 500, 10), (120, 20, 5), (1000, 3, 3)]
    for (n, p, nlags), law in product(shapes, ["t", "skewed", "common-volatility"]):
        names = ["adaptive", "corrected", "published"] + ["test_whiteness"] * (1 < p < n / 2)
        cell = {"n": n, "p": p, "lags": nlags, "law": law}
        yield level(
            run, scenarios.observed, cell, sign_tests(nlags, *names), 1000, at_one_percent=True
        )


def real(run):
    """The size on windows of the monthly returns of 30 portfolios from Kenneth French's library.

    Each month's deviations from the mean are multiplied by one random sign. That removes any
    autocorrelation, and keeps the volatility clustering.
    """
    generate = partial(scenarios.flipped, path=run.arguments.returns)
    for n, nlags in [(60, 10), (360, 5)]:
        names = ["adaptive", "adaptive, auto", "corrected", "published"]
        names += ["test_whiteness"] * (n > 100)
        cell = {"n": n, "lags": nlags}
        yield level(run, generate, cell, sign_tests(nlags, *names), 1000, at_one_percent=True)


def untidy(run):
    """The size at 5 lags on t(3) returns with a market factor and one flaw each.

    With "listing", series start late or end early. Stale returns and those of weekends are 0,
    "ticks" are coarsely rounded, and collinear series are copies or sums of others.
    """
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
        row = {"flaw": flaw}
        for n, p in [(200, 10), (80, 120)]:
            draw, cell = partial(scenarios.untidy, n, p, flaw), (flaw, n, p)
            found = rates(run, draw, cell, sign_tests(5, "adaptive", "corrected"), 500, null=True)
            row |= harness.beside(**{f"{n} x {p}": found})
        yield row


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


def var(run):
    """The size on correct VARs whose shocks are correlated and unequally scaled.

    A number under "roots" is the largest autoregressive root of every series. Mixed roots run from
    0 to 1, "dense" is a full coefficient matrix with a largest root of 0.9, and "trend" means
    random walks with drift. "Corrected" and "published" are calibrations of spatial_sign_test.
    """
    for values in VAR_CELLS:
        cell = dict(zip(["n", "p", "order", "roots", "law", "lags"], values, strict=True))
        names = ["adaptive", "corrected", "published"]
        names += ["test_whiteness"] * (cell["lags"] > cell["order"])
        yield level(run, scenarios.var_fit, cell, sign_tests(cell["lags"], *names), 400)


def models(run):
    """The size on other correct models. Single-equation fits are passed as a list."""
    cells = [
        ("VARMA(1,1)", 200, 2, "normal"),
        ("VECM", 120, 12, "t"),
        ("ARIMA(1,1,1)", 150, 4, "t"),
        ("AutoReg(2)", 100, 40, "garch"),
        ("3 factors", 60, 150, "common-volatility"),
    ]
    tests = {"adaptive": wn.adaptive_test, "corrected": wn.spatial_sign_test}
    for values in cells:
        cell = dict(zip(["model", "n", "p", "law"], values, strict=True))
        yield level(run, scenarios.model_fit, cell, tests, 200 if "VARMA" in cell["model"] else 300)


def var_power(run):
    """The power after the correction for a large VAR.

    A VAR(1) of 100 x 20 with t(3) shocks omits a second lag, in which all pairs of series are
    linked. The last column uses the simulated critical value that gives a size of 5%.
    """
    tests = {"adaptive, nlags=10": wn.adaptive_test}
    tests["corrected, nlags=2"] = partial(wn.spatial_sign_test, nlags=2)
    tests |= {f"test_whiteness, nlags={h}": partial(whiteness, nlags=h) for h in (2, 10)}
    sizes, powers = (
        rates(run, partial(scenarios.omitted_lag, size), size, tests, 500, null=not size)
        for size in (0.0, 0.3)
    )

    def size_adjusted(name, outcomes):
        return rejections(outcomes, sizes[name].outcomes(run.arguments.jobs).pvalue.quantile(0.05))

    for name in tests:
        adjusted = replace(powers[name], show=partial(size_adjusted, name))
        yield {
            "test": name,
            "size": sizes[name],
            "power": powers[name],
            "size-adjusted power": adjusted,
        }


def alternatives(run):
    """The power at one lag of the adaptive test, three of its parts and two rivals.

    The data are 200 periods of t(3) noise with correlations of 0.4. The first two rows have 20
    series, each of which depends on its own past or a little on that of all. The next two have 80,
    and there a common factor is autocorrelated, or one series leads one other.
    """
    tests = {
        "Hosking": partial(wn.portmanteau_test, nlags=1),
        "L2": partial(l2_test, nlags=1),
        "scaled sum": partial(wn.spatial_sign_test, nlags=1),
        "whitened sum": partial(wn.spatial_sign_test, nlags=1, standardize="whiten"),
        "sign max": partial(wn.max_test, nlags=1),
        "adaptive": partial(wn.adaptive_test, nlags=1),
    }
    for dependence in ("own lag", "dense", "factor", "one pair"):
        yield level(run, scenarios.alternative, {"dependence": dependence}, tests, 1000, null=False)
    gaussian = partial(scenarios.own_lag, p=4)
    yield level(run, gaussian, {"dependence": "own lag, Gaussian, p = 4"}, tests, 1000, null=False)


PARTS = [observed, real, untidy, var, models, var_power, alternatives]

if __name__ == "__main__":
    harness.main([*PARTS, size_check], __doc__)
