"""The two tables of Zhao, Chen and Wang, and their formulas, against simulation."""

from functools import partial
from pathlib import Path

import harness
import numpy as np
import pandas as pd
from scipy import special

import sm_whitenoise as wn
from sm_whitenoise import simulate, theory

REFERENCE = Path(__file__).parent / "reference"
TESTS = {
    "MAX": partial(wn.max_test, kind="pearson", calibration="published"),
    "SS": partial(wn.spatial_sign_test, calibration="published"),
    "FLM": partial(wn.sum_test, calibration="published"),
    "FC": partial(wn.fisher_test, calibration="published"),
}


def null_series(law, n, p, rng):
    return simulate.noise(n, p, law.rstrip("3"), cov=simulate.paper_covariance(p), rng=rng)


def dependent_series(law, case, model, rng):
    return simulate.paper_series(200, 80, model, case, law.rstrip("3"), rng=rng)


def beside_paper(run, file, generate, keys, tests):
    paper = pd.read_csv(REFERENCE / file)
    named = {(name, h): partial(test, nlags=h) for name, test in tests.items() for h in (1, 2, 3)}
    named = {f"{name} {h}": test for (name, h), test in named.items()}
    for values, printed in paper.groupby(keys, sort=False):
        cell = dict(zip(keys, values, strict=True))
        table = simulate.study(generate, named, [cell], **run.options(list(map(str, values)), 1000))
        ours = table.set_index("test").rejection_rate
        for h, rows in printed.groupby("nlags"):
            theirs = rows.set_index("test").rejection_rate
            yield (
                cell
                | {"lags": h}
                | {
                    name: f"{100 * ours[f'{name} {h}']:.1f}"
                    + (f" / {100 * theirs[name]:.1f}" if name in theirs else "")
                    for name in tests
                }
            )


def table1(run):
    """The paper's table 1. Each cell gives our size in percent, and then the paper's.

    SS is the spatial-sign test, FLM the sum test of Feng, Liu and Ma, MAX the max test, and FC
    Fisher's combination of the last two, all as published.
    """
    return beside_paper(run, "paper_table1_size.csv", null_series, ["law", "n", "p"], TESTS)


def table2(run):
    """The paper's table 2. Each cell gives our power in percent at 200 x 80, and then the paper's.

    The tests are those of table 1. "SS corrected" is spatial_sign_test with its defaults.
    """
    tests = TESTS | {"SS corrected": wn.spatial_sign_test}
    return beside_paper(
        run, "paper_table2_power.csv", dependent_series, ["law", "case", "model"], tests
    )


def unscaled(run):
    """The power of spatial_sign_test at one lag, on the paper's sparse VAR design."""
    test = partial(wn.spatial_sign_test, nlags=1)
    tests = {
        "published": partial(test, calibration="published"),
        "default": test,
        'standardize="none"': partial(test, standardize="none"),
    }
    for law in ("normal", "t3", "mixture"):
        generate = partial(dependent_series, law, "sparse", "var")
        yield {"law": law} | harness.rates(run, generate, law, tests, 300, null=False)


def moving_average(law, rng, n=800, p=200, signal=2.0):
    shocks = simulate.noise(n + 1, p, law, rng=rng)
    rotation = np.linalg.qr(rng.normal(size=(p, p)))[0]
    return shocks[1:] + np.sqrt(signal * np.sqrt(2) / n) * shocks[:-1] @ rotation


def formulas(run):
    """The mean z at 800 x 200 with a signal of 2, beside both formulas for it."""
    tests = {
        "spatial-sign": partial(TESTS["SS"], nlags=1),
        "feng-liu-ma": partial(TESTS["FLM"], nlags=1),
    }
    for law in ("normal", "mixture", "t"):
        table = simulate.pvalues(moving_average, tests, {"law": law}, **run.options(law, 300))
        for test, own in table.groupby("test", sort=False):
            z = -special.ndtri(own.pvalue)
            row = {"law": law, "test": test, "mean z": f"{z.mean():.2f} ({z.sem():.2f})"}
            for formula in ("simulated", "published"):
                # At the 50% level, the normal score of the power is the mean of z.
                power = theory.power(2, law, test=test, signif=0.5, formula=formula)
                row[f"formula={formula}"] = f"{special.ndtri(power):.2f}"
            yield row


PARTS = [unscaled]

if __name__ == "__main__":
    harness.main([table1, table2, *PARTS, formulas], __doc__)
