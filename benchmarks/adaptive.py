"""The size and power of adaptive_test, in percent, at 10 lags and the 5% level."""

from functools import cache, partial

import alternatives
import dependent_data
import harness
import numpy as np
import planted
import real_vars as vars_like_real
import scenarios
from alternatives import contest
from calibration import whiteness
from harness import rates
from rival import l2_test

import sm_whitenoise as wn

adaptive = partial(wn.adaptive_test, nlags=10)


def real_vars(run):
    """VARs like those that people fit, either correct or one or two lags short.

    The data are simulated from a VAR that was estimated on real data: US growth rates or three US
    monetary series with about 200 quarters, or 84 quarters of four Canadian labour-market series.
    Real shocks are that VAR's residuals, resampled. The Canadian rows need the Canada data of the R
    package vars. L2 is the sum test of Chang, He, Li and Lin, from rival.py, which makes no
    correction for a fitted model.
    """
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


def remote_lags(run):
    """What it costs that adaptive_test gives most weight to the first lags.

    Every series of 200 x 20 t(3) noise depends a little on every series at the given lags. L2 is
    the sum test of Chang, He, Li and Lin, from rival.py.
    """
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
    """The size on uncorrelated returns with real skewness, tails and volatility.

    They are simulated from GJR-GARCH models of real returns, with the models' standardised
    residuals as shocks.
    """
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
    """Correct fits, and fits that omit a lag with coefficients of 0.2, beside Hosking's test."""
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
    """Kinds of dependence that users look for, each beside the textbook test for that kind.

    alternatives.py defines the designs and the specialists. A size is measured on the same design
    without the dependence.
    """
    for name, design in alternatives.DESIGNS.items():
        yield contest(run, name, design.draw, design.rival, partial(design.draw, strength=0.0))


def omitted_lags(run):
    """Lags that a VAR omits or that link many series, beside a specialist's test.

    The VARs are those of `real_vars` with real shocks, and their specialist is the wild-bootstrap
    LM test of one lag, with 99 draws. For the data, the specialist is the test of this package
    that suits the dependence, and it is told the last lag that matters. In the last two rows,
    only the largest observations are dependent.
    """
    lm = partial(wn.lm_test, nlags=1, calibration="resampled", n_resamples=99)
    for name, design in vars_like_real.designs(run.arguments.canada).items():
        correct = partial(design.draw, correct=True)
        yield contest(run, f"a VAR omits a lag: {name}", design.draw, lm, correct)
    for name, lags in {"lag 1": [1], "lag 5": [5], "lags 6 to 10": [6, 7, 8, 9, 10]}.items():
        draw = partial(scenarios.some_lags, lags)
        rival = partial(wn.spatial_sign_test, nlags=max(lags))
        yield contest(run, f"all pairs at {name}, 200 x 20", draw, rival)
    for name, kind, rival in [
        ("an autocorrelated factor, 200 x 80", "factor", wn.spatial_sign_test),
        ("one series leads one other, 200 x 80", "one pair", wn.max_test),
    ]:
        yield contest(run, name, partial(scenarios.alternative, kind), partial(rival, nlags=1))
    moment_sum = partial(wn.adaptive_test, nlags=1, weights={"moment sum": 1})
    yield contest(run, "reversals in a crisis, 1000 x 3", planted.crisis, moment_sum)
    yield contest(run, "jumps that go on, 1000 x 3", planted.jumps, moment_sum)


PARTS = [real_vars, remote_lags, returns_like, other_fits, specialists, omitted_lags]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
