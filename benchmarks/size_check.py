"""Check that the size of the main tests at 5% is within one point of 5%, and exit 1 if it is not.

With 6,000 replications the standard error of a size is 0.28 points, so a test whose size is 5%
passes every cell almost always, and one whose size is 6.5% or 3.5% almost never does.
"""

import argparse
import sys
import zlib
from functools import partial

import numpy as np
import pandas as pd
import ragged
import statsmodels.api as sm

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, study, varma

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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=6000)
    parser.add_argument("--jobs", type=int, default=-1, help="workers (default: all cores)")
    arguments, rows = parser.parse_args(), {}
    for name, generate in CELLS.items():
        options = {"replications": arguments.replications, "n_jobs": arguments.jobs}
        table = study(generate, TESTS, rng=zlib.crc32(name.encode()), **options)
        rows[name] = 100 * table.set_index("test")["rejection_rate"]
    sizes = pd.DataFrame(rows).T
    print(sizes.round(2).to_string())
    misses = int((~(sizes - 5).abs().le(1)).to_numpy().sum())
    print(f"{misses} of {sizes.size} sizes are more than one point from 5%.")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
