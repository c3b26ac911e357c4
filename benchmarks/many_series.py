"""False rejections against the number of series, which `evidence.py` draws for the README."""

from functools import partial

import harness
import numpy as np
from calibration import whiteness
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import varma

COUNTS = [2, 5, 10, 20, 30]
TESTS = {
    "statsmodels' test_whiteness": whiteness,
    "spatial_sign_test": wn.spatial_sign_test,
    "adaptive_test": wn.adaptive_test,
}


def correct_var(p, rng):
    """A VAR(1) fitted to 200 periods of a VAR(1) whose shocks share a changing volatility."""
    return VAR(varma(200, 0.3 * np.eye(p), law="common-volatility", rng=rng)).fit(1)


def false_rejections(run):
    """The size on a correct VAR(1) of 200 periods, whose shocks share a changing volatility."""
    for p in COUNTS:
        yield {"series": p} | harness.rates(run, partial(correct_var, p), p, TESTS, 400, null=True)


PARTS = [false_rejections]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
