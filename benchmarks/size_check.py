"""Check that the size of the main tests at 5% is close to 5%, and exit with 1 if it is not.

A size passes if it lies within 3.5 standard errors of 5%. With the default of 6,000 replications
that is one point. With 900, as in CI, it is 2.5 points: a true size of 10% then fails 99 times in
100, and one of 5% hardly ever.
"""

import sys
from functools import partial

import harness
import numpy as np
import pandas as pd
import ragged
import statsmodels.api as sm

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

TESTS = {"spatial_sign_test": wn.spatial_sign_test, "adaptive_test": wn.adaptive_test}


def _var(rng):
    return sm.tsa.VAR(varma(200, [0.5 * np.eye(4), 0.2 * np.eye(4)], law="t", rng=rng)).fit(2)


def _late_listings(rng):
    return ragged.with_gaps(rng, ragged.returns(rng, 250, 30), "staggered")


CELLS = {
    "normal, 200 x 3": partial(noise, 200, 3),
    "t(3), 100 x 120": partial(noise, 100, 120, "t"),
    "GARCH, 250 x 10": partial(noise, 250, 10, "garch"),
    "late listings, 250 x 30": _late_listings,
    "a correct VAR(2), 200 x 4": _var,
}


def size_check(run):
    """The size of the two main tests. The VAR has t(3) shocks."""
    for name, generate in CELLS.items():
        yield {"data": name} | harness.rates(run, generate, name, TESTS, 6000, null=True)


def is_near_five_percent(pvalues):
    """Whether the share of p-values below 0.05 is within 3.5 standard errors of 5%."""
    error = np.sqrt(0.05 * 0.95 / len(pvalues))
    return bool(abs(np.mean(pvalues < 0.05) - 0.05) <= 3.5 * error)


def main():
    arguments = harness.common_arguments(__doc__).parse_args()
    rows = pd.DataFrame(size_check(harness.Run("size_check", arguments))).set_index("data")
    outcomes = [rate.outcomes(arguments.jobs) for rate in rows.to_numpy().ravel()]
    texts = np.reshape([harness.rejections(each) for each in outcomes], rows.shape)
    print(pd.DataFrame(texts, rows.index, rows.columns).to_string())
    misses = sum(not is_near_five_percent(each.pvalue) for each in outcomes)
    print(f"{misses} of {rows.size} sizes are more than 3.5 standard errors from 5%.")
    return int(misses > 0)


PARTS = [size_check]

if __name__ == "__main__":
    sys.exit(main())
