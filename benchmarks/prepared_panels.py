"""Panels as people prepare them, in percent at the 5% level."""

from dataclasses import replace
from functools import partial

import harness
import pandas as pd
import prepared
import statsmodels.api as sm
from fits import quiet
from harness import each, rates
from scipy.signal import lfilter
from statsmodels.tsa.api import AutoReg

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise


def _standardised(rng, n, p, own=0.0):
    y = lfilter([1], [1, -own], noise(n, p, "t", rng=rng), axis=0)
    return (y - y.mean(axis=0)) / y.std(axis=0)


def _components(rng, n, p, own=0.0):
    return sm.PCA(prepared.factor_panel(rng, n, p, own=own), ncomp=3)


def _half_zeros(rng, n, p):
    return AutoReg((rng.random(n) < 0.5) * rng.gamma(2, size=n), 1).fit().resid


# Each with the own autocorrelation for its power, or None if it has no such argument.
PANELS = [
    ("monthly anomalies", prepared.anomalies, 360, 100, 0.02),
    ("monthly anomalies", prepared.anomalies, 120, 30, 0.06),
    ("monthly anomalies", prepared.anomalies, 120, 3, 0.2),
    ("detrended", prepared.detrended, 100, 50, 0.05),
    ("less 8 components", partial(prepared.without_components, factors=8), 100, 300, 0.03),
    ("less 3 components", prepared.without_components, 200, 100, 0.05),
    ("a PCA with 3 components", _components, 200, 100, 0.03),
    ("residuals of regressions", prepared.regression_residuals, 120, 200, 0.03),
    ("residuals of regressions", prepared.regression_residuals, 120, 100, 0.08),
    ("standardised", _standardised, 120, 30, 0.06),
    ("residuals of a VAR(1)", prepared.var_residuals, 200, 40, None),
    ("residuals of an AR(1) each", prepared.own_ar_residuals, 100, 200, None),
    ("residuals of an AR(1), half zeros", _half_zeros, 200, 1, None),
    ("a VAR(1) with a dummy", prepared.var_with_a_dummy, 300, 6, None),
]


def panels(run):
    """White noise from which a season, a trend or a fitted model was removed before the test.

    "Rejected" is the size, and "with no warning" is the percentage of all samples that are rejected
    without a warning. "Less 3 components" means that three principal components were removed. The
    rows that begin with "a" pass a fit instead of a table. The power is against the given
    autocorrelation in every series, and means little where the size is wrong.
    """
    for name, draw, n, p, own in PANELS:
        null, test = partial(draw, n=n, p=p), wn.adaptive_test
        row = {"white noise, as": name, "n x p": f"{n} x {p}"}
        row |= rates(run, null, (name, n, p), {"rejected": test}, 400, null=True)
        row["with no warning"] = replace(row["rejected"], show=harness.silent_rejections)
        if own:
            row["autocorrelation"] = str(own)
            dependent = partial(null, own=own)
            row |= rates(run, dependent, (name, n, p, own), {"power": test}, 200, null=False)
        yield row


@quiet
def _explained(n, p, factors, own, white, rng):
    y = prepared.factor_panel(rng, n, p, factors, own)
    found = wn.explain(y + white * rng.standard_normal((n, 1)) * rng.standard_normal(p))
    row = {cause: found.cause == cause for cause in ("factors", "lags")}
    if found.cause:
        row["refit not rejected"] = found.table.whiteness_after[found.cause] > 0.05
    return row | {"number right": found.regressors.shape[1] == factors} if factors else row


def wide_causes(run):
    """How often explain names common factors or own lags, on too many series for a VAR.

    The last two columns give how often the remedy leaves white noise if a cause was named, and how
    often the number of factors is right. A white factor has no autocorrelation, so there any cause
    is false.
    """
    for n, p in [(200, 100), (100, 300)]:
        for truth, cell in {
            "1 persistent factor": (1, 0.0, 0),
            "3 persistent factors": (3, 0.0, 0),
            "an own lag of 0.3": (0, 0.3, 0),
            "a white factor": (0, 0.0, 2),
        }.items():
            found = each(run, (n, p, truth), 50, partial(_explained, n, p, *cell))
            if truth == "a white factor":
                found = found.drop(columns="refit not rejected", errors="ignore")
            yield {
                "truth": truth,
                "n x p": f"{n} x {p}",
                **100 * pd.DataFrame(found, dtype=float).mean(),
            }


PARTS = [panels]

if __name__ == "__main__":
    harness.main([*PARTS, wide_causes], __doc__)
