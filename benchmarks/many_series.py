"""False rejections against the number of series: the picture in the README."""

from functools import partial

import harness
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import varma

COUNTS = [2, 5, 10, 20, 30]
TESTS = {
    "statsmodels' test_whiteness": lambda fit: fit.test_whiteness(10, adjusted=True),
    "spatial_sign_test": wn.spatial_sign_test,
    "adaptive_test": wn.adaptive_test,
}


def correct_var(p, rng):
    """A VAR(1) fitted to 200 periods of a VAR(1) whose shocks share a changing volatility."""
    return VAR(varma(200, 0.3 * np.eye(p), law="common-volatility", rng=rng)).fit(1)


def draw(rates):
    figure, ax = plt.subplots(figsize=(6.4, 3.4), layout="constrained")
    for (name, rate), marker in zip(rates.items(), "sox", strict=True):
        ax.plot(rate, marker=marker, label=name)
    ax.axhline(5, color="grey", linestyle=":", label="the nominal 5%")
    ax.set(xlabel="Number of series", ylabel="Correct models rejected, %", ylim=(0, 103))
    ax.set(xticks=COUNTS, title="A correct VAR(1) of 200 periods, with changing volatility")
    ax.legend(loc="center right")
    figure.savefig(harness.DOCS / "images" / "false_rejections.png", dpi=110)


def false_rejections(run):
    """The percentage of correct VARs that are rejected at 5%, with 400 replications."""
    rows = {
        p: harness.rates(run, partial(correct_var, p), p, TESTS, 400, null=True) for p in COUNTS
    }
    yield from ({"series": p} | row for p, row in rows.items())
    if getattr(run.arguments, "write", False):
        table = pd.DataFrame(rows).T
        draw(table.map(lambda x: 100 * (x.outcomes(run.arguments.jobs).pvalue < 0.05).mean()))


PARTS = [false_rejections]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
