"""The power of `adaptive_test` on both sides of each threshold at which it changes its route.

Both sides use the same samples. Either the data differ by as little as crosses the threshold, or
the data lie at the threshold and the threshold is moved.
"""

from functools import partial
from unittest.mock import patch

import harness
import numpy as np
import pandas as pd
import ragged
import statsmodels.api as sm
from scipy.signal import lfilter
from wide import _var, rate

import sm_whitenoise as wn


def moved(name, value, data, **options):
    """`adaptive_test` with one constant of the package replaced."""
    with patch(f"sm_whitenoise.{name}", value):
        return wn.adaptive_test(data, **options)


def reversal(n, p, size, rng, keep=np.s_[:]):
    return ragged.returns(rng, n, p, size)[keep]


def one_missing(rng):
    values = reversal(250, 30, 0.04, rng)
    values[100, 0] = np.nan
    return values


def stale(count, rng):
    values = reversal(250, 30, 0.04, rng)
    return np.where(rng.random(values.shape).argsort(axis=0) < count, 0.0, values)


def some_sparse(count, rng):
    values = reversal(250, 30, 0.04, rng)
    values[:, :count] = rng.poisson(0.2, (250, 30))[:, :count]
    return values


def skewed_and_volatile(rng):
    volatility = np.exp(0.1 * lfilter([1], [1, -0.9], rng.standard_normal((501, 5)), axis=0))
    shocks = volatility * (rng.gamma(4, size=(501, 5)) - 4)
    return shocks[1:] + 0.07 * shocks[:-1]


def counts_with_exog(rng):
    x = rng.standard_normal((250, 1))
    noise = lfilter([1], [1, -0.08], rng.standard_t(5, (250, 10)), axis=0)
    return np.round(2 * (x + noise)), {"exog": x}


def large_var(rng):
    return sm.tsa.VAR(
        lfilter([1], [1, -0.7, -0.1], rng.standard_normal((170, 12)), axis=0)[50:]
    ).fit(1)


def seasonal(months, rng):
    values = lfilter([1], [1, *[0] * 11, -0.5], rng.standard_normal((60, 5)), axis=0)[-months:]
    return pd.DataFrame(values, pd.date_range("2000", periods=months, freq="MS"))


def detrended(noise, rng):
    values = reversal(100, 60, -0.04, rng)
    values = sm.OLS(values, np.vander(np.arange(100), 2)).fit().resid
    return values + noise * rng.standard_normal(60)


def by_data(generate, below, above):
    return [(partial(generate, side), wn.adaptive_test) for side in (below, above)]


def by_size(n, p, size, below, above):
    sides = (partial(reversal, n, p, size, keep=keep) for keep in (below, above))
    return [(side, wn.adaptive_test) for side in sides]


def by_constant(generate, name, below, above):
    return [(generate, partial(moved, name, value)) for value in (below, above)]


SWITCHES = {
    "one missing value: imputation": [
        (partial(reversal, 250, 30, 0.04), wn.adaptive_test),
        (one_missing, wn.adaptive_test),
    ],
    "5% of a series repeat: stale prices": by_data(stale, 12, 13),
    "20% of the series are sparse: least squares joins in": by_data(some_sparse, 5, 6),
    "skewed and volatile: least squares decides": by_constant(
        skewed_and_volatile,
        "_inference.batch.why_median_is_predictable",
        lambda *_: "",
        lambda *_: "The series are skewed.",
    ),
    "a coarse outcome: least-squares refit": by_constant(
        counts_with_exog, "_inference.batch._has_discrete_outcome", lambda _: False, lambda _: True
    ),
    "a large bias of a VAR: simulation": by_constant(
        large_var, "_inference.var_bias._CLOSED_FORM_LIMIT", np.inf, 0.0
    ),
    "one lag is left out of a VAR: dynamic regression": [
        (partial(_var, route, 0.12), wn.adaptive_test)
        for route in ("lags as exog", "subset: one lag left out")
    ],
    "three cycles: the seasonal lag": by_data(seasonal, 35, 36),
    "means of exactly 0: removed seasons are sought too": by_data(detrended, 0.01, 0.0),
    "more series than observations": by_size(100, 101, 0.035, np.s_[:, :100], np.s_[:]),
    "50 observations: 10 lags": by_size(50, 100, 0.05, np.s_[:49], np.s_[:]),
    "128 observations: a sampled variance": by_size(129, 30, 0.055, np.s_[:128], np.s_[:]),
    "1,000 observations: no dense Gram matrix": by_size(1001, 10, 0.035, np.s_[:999], np.s_[:]),
    "2,500 observations: sampled pairs": by_size(2501, 5, 0.035, np.s_[:2499], np.s_[:]),
}


def switches(run):
    """The power on the same samples, just before and just after each threshold of adaptive_test.

    A row names the threshold, and then what happens beyond it.
    """
    for name, sides in SWITCHES.items():
        before, after = (rate(run, name, 400, generate, False, test) for generate, test in sides)
        yield {"switch": name, "before": before, "after": after}


PARTS = [switches]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
