"""The same VAR in the forms in which people fit it, and regressors that only resemble lags."""

from functools import partial
from itertools import product

import harness
import numpy as np
import pandas as pd
import ragged
import statsmodels.api as sm
from scipy.signal import lfilter

import sm_whitenoise as wn

# The observations, the series and the order, with the omitted lag that gives a moderate power.
SYSTEMS = {(120, 20, 1): 0.1, (180, 7, 3): 0.11, (100, 3, 2): 0.2}


def _with_missing(frame, share, rng):
    """The frame with one value missing in about this share of its inner periods, or in one."""
    frame = frame.copy()
    for row in rng.choice(np.arange(5, len(frame) - 5), max(int(share * len(frame)), 1), False):
        frame.iloc[row, rng.integers(frame.shape[1])] = np.nan
    return frame


def in_form(form, levels, order, rng):
    """The data and the options that give a VAR of this order in one of the `FORMS`."""
    y, x = ragged.with_lags(levels, order)
    p = levels.shape[1]
    if form == "VAR":
        return sm.tsa.VAR(levels).fit(order), {}
    if form == "one lag missing":
        x = _with_missing(x, 0, rng)
    if form == "one value missing":
        y, x = ragged.with_lags(_with_missing(levels, 0, rng), order)
    if form == "values missing in 5% of the periods":
        y, x = ragged.with_lags(_with_missing(levels, 0.05, rng), order)
    if form == "rounded lags":
        x = x.round(1)
    if form == "rotated lags":
        x = x @ rng.standard_normal((x.shape[1], x.shape[1]))
    if form.startswith("changes"):
        changes = [levels.diff().shift(h).add_suffix(f".D{h}") for h in range(1, order)]
        x = pd.concat([x.iloc[:, :p], *changes], axis=1, join="inner")
        y = levels.diff().iloc[order:]
    if form == "changes, rounded, one lag missing":
        x = _with_missing(x.round(1), 0, rng)
    if form == "changes, equation by equation":
        return [sm.OLS(y[name], sm.add_constant(x)).fit() for name in y], {}
    return y, {"exog": x}


FORMS = [
    "VAR",
    "one lag missing",
    "one value missing",
    "values missing in 5% of the periods",
    "rounded lags",
    "rotated lags",
    "changes on lagged levels",
    "changes, rounded, one lag missing",
    "changes, equation by equation",
]


def _var(form, system, root, omitted, rng):
    n, p, order = system
    polynomial = np.convolve([1, -root], [1, *[0] * (order - 1), -omitted / root])
    y = lfilter([1], polynomial, rng.standard_normal((n + 50, p)), axis=0)[50:]
    return in_form(form, pd.DataFrame(y).add_prefix("y"), order, rng)


def _rate(run, cell, generate, count, null):
    return harness.rates(run, generate, cell, {"": wn.adaptive_test}, count, null=null)[""]


def forms(run):
    """The size and the power of each form of a VAR. The forms share their samples."""
    for (system, omitted), root, form in product(SYSTEMS.items(), [0.9, 1.0], FORMS):
        generate = partial(_var, form, system, root)
        yield {
            "model": "VAR({2}), {0} x {1}".format(*system),
            "root": str(root),
            "form": form,
            "size": _rate(run, (system, root), partial(generate, 0.0), 400, True),
            "power": _rate(run, (system, root), partial(generate, omitted), 200, False),
        }


def _resembling(kind, p, rng):
    n = 120
    errors, shocks = rng.standard_normal((2, n + 1, p))
    if kind == "exogenous random walks with drift":
        x = (shocks + 0.3).cumsum(axis=0)
    elif kind == "exogenous, with shared volatility":
        volatility = np.exp(lfilter([0.25], [1, -0.95], rng.standard_normal(n + 1)))[:, None]
        errors *= volatility
        x = lfilter([1], [1, -0.95], shocks * volatility, axis=0)
    else:  # Each regressor responds to the last error of one series, as a dividend yield does.
        x = lfilter([0, 1], [1, -0.95], 0.9 * errors + 0.44 * shocks, axis=0)
    return (errors + 0.1 * x)[1:], {"exog": x[1:]}


def _warnings(outcomes):
    return f"{100 * outcomes.warned.mean():.1f}"


def feedback(run):
    """Correct regressions of 120 periods on as many regressors as series, none of them a lag.

    With feedback, each regressor responds to the last error of one series.
    """
    kinds = ["exogenous random walks with drift", "exogenous, with shared volatility", "feedback"]
    for kind, p in product(kinds, [1, 2, 3, 5, 10, 20]):
        size = _rate(run, p, partial(_resembling, kind, p), 400, True)
        yield {
            "regressors": kind,
            "series": p,
            "size": size,
            "warned": harness.Rate(size.design, "", _warnings),
            "rejected silently": harness.Rate(size.design, "", harness.silent_rejections),
        }


def _with_yearly_dummies(p, rng):
    return rng.standard_normal((240, p)), {"exog": np.eye(20)[np.arange(240) // 12, 1:]}


def _mostly_missing(rng):
    return np.where(rng.random((80, 120)) < 0.7, np.nan, rng.standard_normal((80, 120)))


def other_limits(run):
    """The size in further cases that the manual's page of limits names."""
    dummies = "240 months of {} series, with a dummy for each year"
    cases = {dummies.format(p): (partial(_with_yearly_dummies, p), {}) for p in (1, 10)}
    cases["80 x 120 with 70% missing, whitened"] = _mostly_missing, {"standardize": "whiten"}
    cases["3% ones, 500 x 5"] = lambda rng: 1.0 * (rng.random((500, 5)) < 0.03), {}
    for name, (generate, options) in cases.items():
        sign_test = partial(wn.spatial_sign_test, **options)
        tests = {"adaptive_test": wn.adaptive_test, "spatial_sign_test": sign_test}
        yield {"data": name} | harness.rates(run, generate, name, tests, 200, null=True)


PARTS = [forms, feedback, other_limits]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
