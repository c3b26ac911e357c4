"""The size and power of adaptive_test, in percent, at 10 lags and the 5% level."""

from functools import cache, partial

import alternatives
import dependent_data
import harness
import numpy as np
import real_vars as vars_like_real
import scenarios
from calibration import whiteness
from harness import rates
from rival import l2_test

import sm_whitenoise as wn

adaptive = partial(wn.adaptive_test, nlags=10)


def real_vars(run):
    """VARs like those that people fit, correct and one or two lags short, 1,000 replications."""
    tests = {"adaptive": adaptive, "test_whiteness": partial(whiteness, nlags=10)}
    for name, design in vars_like_real.designs(run.arguments.canada).items():
        for shocks in ("real", "normal"):
            row = {"VAR": name, "shocks": shocks}
            for title, correct in (("size", True), ("power", False)):
                draw = partial(design.draw, shocks=shocks, correct=correct)
                more = (
                    {}
                    if correct
                    else {"spatial sign": partial(wn.spatial_sign_test, nlags=10), "L2": l2_test}
                )
                found = rates(run, draw, (name, shocks, title), tests | more, 1000, null=correct)
                row |= {f"{title}: {test}": rate for test, rate in found.items()}
            yield row


def wild_bootstrap_lm(run):
    """The VARs of `real_vars` with real shocks, at one lag. 99 draws, and 150 replications."""
    lm = partial(wn.lm_test, nlags=1, calibration="resampled", n_resamples=99)
    tests = {"adaptive": adaptive, "wild-bootstrap LM": lm}
    for name, design in vars_like_real.designs(run.arguments.canada).items():
        row = {"VAR": name}
        for title, correct in (("size", True), ("power", False)):
            draw = partial(design.draw, shocks="real", correct=correct)
            found = rates(run, draw, (name, title), tests, 150, null=correct)
            row |= {f"{title}: {test}": rate for test, rate in found.items()}
        yield row


def remote_lags(run):
    """Dense dependence at one lag, 200 x 20, 500 replications."""
    tests = {"adaptive": adaptive, "adaptive, auto": partial(wn.adaptive_test, nlags="auto")}
    tests |= {"spatial sign": wn.spatial_sign_test, "L2": l2_test}
    for lags in ([1], [5], [6, 7, 8, 9, 10]):
        cell = {"lags": ", ".join(map(str, lags))}
        yield cell | rates(run, partial(scenarios.some_lags, lags), cell, tests, 500, null=False)


@cache
def returns(source):
    from arch.data import nasdaq, sp500
    from linearmodels.datasets import french

    if source == "20 monthly portfolios":
        return dependent_data.ReturnsLike(100 * french.load().iloc[:, 6:26])
    prices = np.column_stack([each.load()["Adj Close"] for each in (sp500, nasdaq)])
    returns = 100 * (prices[1:] / prices[:-1] - 1)
    return dependent_data.ReturnsLike(returns[:, : 1 if source == "S&P 500" else 2])


def returns_like(run):
    """Uncorrelated returns with real skewness, tails and volatility, 1,000 replications."""
    for source in ("S&P 500", "S&P 500 and NASDAQ", "20 monthly portfolios"):
        for n in (250, 2000):
            cell = {"like": source, "n": n}
            yield cell | rates(
                run,
                partial(returns(source).draw, n=n),
                cell,
                {"adaptive": adaptive},
                1000,
                null=True,
            )


def other_fits(run):
    """Correct fits, and fits that omit a lag, 400 replications."""
    tests = {"adaptive": adaptive, "Hosking": partial(wn.portmanteau_test, nlags=10)}
    for model, n, p in [("VECM", 200, 3), ("VARMAX(0,1)", 200, 2), ("ARIMA(1,1,1)", 200, 1)]:
        for law in ("normal", "t"):
            row = {"model": model, "n": n, "p": p, "law": law}
            for title, size in (("size", 0.0), ("power", 0.2)):
                draw = partial(scenarios.short_fit, model, n, p, law, size)
                found = rates(run, draw, (model, law, title), tests, 400, null=not size)
                row |= {f"{title}: {test}": rate for test, rate in found.items()}
            yield row


def specialists(run):
    """Kinds of dependence that users look for, 1,000 and 400 replications."""
    for name, design in alternatives.DESIGNS.items():
        test = {"size": wn.adaptive_test}
        size = rates(run, partial(design.draw, strength=0.0), name, test, 1000, null=True)
        tests = {"power": wn.adaptive_test, "the specialist's power": design.rival}
        yield {"dependence": name} | size | rates(run, design.draw, name, tests, 400, null=False)


PARTS = [real_vars, wild_bootstrap_lm, remote_lags, returns_like, other_fits, specialists]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
