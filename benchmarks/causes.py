"""explain and stability_test on planted faults, in percent."""

import warnings
from functools import partial
from itertools import product

import harness
import numpy as np
import pandas as pd
import planted
import scenarios
import statsmodels.api as sm
from fits import quiet
from harness import rates
from joblib import Parallel, delayed
from statsmodels.tsa.api import ARIMA, VAR, AutoReg

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma


def _explained(truth, cause, shocks, seed):
    fit, date = planted.planted(np.random.default_rng(seed), *planted.TRUTHS[truth], cause, shocks)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wn.WhiteNoiseWarning)
        found = wn.explain(fit)
        row = {name: (found.cause or "none") == name for name in ["none", *planted.CAUSES]}
        if cause and found.cause == cause:
            if date:
                row["date right"] = abs((found.date - date).n) <= (6 if cause == "break" else 1)
                row["no other date"] = len(found.dates) == 1
            row["none after refit"] = wn.explain(found.refit()).cause is None
    return row


def named(run):
    """How often explain names each cause, when one fault is planted in a VAR of 200 quarters.

    The fault is usually detectable: a break, for example, is 1.6 standard deviations of one series'
    own shock. The true model is a VAR(1) of three growth rates, or a persistent monetary VAR(2).
    The last three columns count only the samples in which the right cause was named. They show how
    often explain finds no further cause in the refit, how often the date is right (within 6
    quarters for a break, and 1 for an outlier), and how often it is the only date.
    """
    cells = [(None, shocks, 500) for shocks in ("real", "normal", "volatile")]
    for truth in planted.TRUTHS:
        for cause, shocks, count in cells + [(cause, "real", 200) for cause in planted.CAUSES]:
            options = run.options((truth, cause, shocks), count)
            rows = Parallel(options["n_jobs"])(
                delayed(_explained)(truth, cause, shocks, [options["rng"], i])
                for i in range(options["replications"])
            )
            shares = (100 * pd.DataFrame(rows).astype(float).mean()).map("{:.1f}".format)
            yield {"truth": truth, "planted": cause or f"none, {shocks} shocks", **shares}


def _planted(truth, cause, shocks, rng):
    return planted.planted(rng, *planted.TRUTHS[truth], cause, shocks)[0]


def _names(cause, fit):
    """0 if explain names this cause, or any cause for None, so that it counts as a rejection."""
    found = wn.explain(fit).cause
    return float(found != cause if cause else found is None)


def right_cause(run):
    """How often explain names the planted cause, or any cause for a correct VAR."""
    for truth, cause in product(planted.TRUTHS, [None, *planted.CAUSES]):
        draw, tests = partial(_planted, truth, cause, "real"), {"named": partial(_names, cause)}
        row = {"truth": truth, "planted": cause or "none"}
        yield row | rates(run, draw, row, tests, 200, null=cause is None)


def new_dynamics(size, rng):
    """A VAR(1) of three series, in which one own coefficient rises by `size` half-way."""
    y = noise(200, 3, "t", rng=rng)
    for t in range(1, 200):
        y[t] += np.array([0.2 + size * (t >= 100), 0.5, 0.5]) * y[t - 1]
    return VAR(y).fit(1)


def _wide(size, rng):
    return noise(80, 200, "t", correlation=0.3, rng=rng) + size * (np.arange(80) >= 50)[:, None] * (
        np.arange(200) < 20
    )


@quiet
def _single(model, rng):
    y = varma(200, [[0.97]], law="garch", rng=rng)[:, 0]
    if model == "OLS":
        return sm.OLS(y[1:], sm.add_constant(y[:-1])).fit()
    return (
        AutoReg(y, 2).fit()
        if model == "AutoReg"
        else ARIMA(y, order=(1, 0, 0)).fit(cov_type="none")
    )


def stability(run):
    """The size ("null") and the power ("break") of the three kinds of stability_test."""
    cells = {
        f"null: {truth} VAR, {shocks} shocks": partial(_planted, truth, None, shocks)
        for truth in planted.TRUTHS
        for shocks in ("real", "t", "volatile")
    }
    cells["null: VAR(1), 200 x 3, unit roots"] = partial(
        scenarios.var_fit, 200, 3, 1, "1", "normal"
    )
    cells["null: VAR(1), 100 x 10, unit roots"] = partial(scenarios.var_fit, 100, 10, 1, "1", "t")
    cells["null: VAR(1), 100 x 25, roots 0.9"] = partial(
        scenarios.var_fit, 100, 25, 1, "0.9", "normal"
    )
    cells["null: data, 80 x 200"] = partial(_wide, 0.0)
    cells["null: skewed and volatile, 500 x 1"] = planted.skewed_and_volatile
    cells |= {f"null: {x}, root 0.97, GARCH": partial(_single, x) for x in ("AutoReg", "ARIMA")}
    cells |= {f"break: {x} VAR": partial(_planted, x, "break", "real") for x in planted.TRUTHS}
    cells["break: a coefficient from 0.2 to 0.7"] = partial(new_dynamics, 0.5)
    cells["break: 20 of 200 means, 80 rows"] = partial(_wide, 0.6)
    tests = {kind: partial(wn.stability_test, kind=kind) for kind in ("robust", "cusum", "sup-f")}
    for name, draw in cells.items():
        own = tests if not ("80" in name or "100 x" in name) else {"robust": wn.stability_test}
        null = name.startswith("null")
        yield {"data": name} | rates(run, draw, name, own, 400 if null else 200, null=null)


PARTS = [right_cause, stability]

if __name__ == "__main__":
    harness.main([named, *PARTS], __doc__)
