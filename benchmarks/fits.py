"""Fits that a refit would repair, state-space fits and seasons: rejections in percent."""

import warnings
from functools import partial, wraps

import harness
import numpy as np
import pandas as pd
import statsmodels.api as sm
from harness import rates
from scipy.signal import lfilter
from statsmodels.tsa.api import ARIMA, SARIMAX, VAR, VARMAX, AutoReg

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

TESTS = {"adaptive": wn.adaptive_test, "spatial sign": wn.spatial_sign_test}


def quiet(function):
    @wraps(function)
    def call(*arguments, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # on starting values and convergence
            return function(*arguments, **options)

    return call


def ar(root, n, rng, p=1, law="normal"):
    return varma(n, root * np.eye(p), law=law, rng=rng).squeeze()


@quiet
def _estimates(name, wrong, rng):
    if name == "VAR with no constant":
        return VAR(ar(0.3, 200, rng, 3) + 3 * wrong).fit(1, trend="n")
    if name == "VAR with no constant, near a unit root":
        return VAR(ar(0.5, 200, rng, 3) + 9 if wrong else ar(1.0, 200, rng, 3)).fit(1, trend="n")
    if name == "SARIMAX with no constant":
        return SARIMAX(ar(0.3, 200, rng) + 3 * wrong, order=(1, 0, 0)).fit(disp=False)
    if name == "ARIMA applied to 200 new periods":
        return (
            ARIMA(ar(0.7, 200, rng), order=(1, 0, 0)).fit().apply(ar(0.7 - 0.5 * wrong, 200, rng))
        )
    if name == "AutoReg of 100 periods applied to 500":
        return (
            AutoReg(ar(0.7, 100, rng, law="t"), 2)
            .fit()
            .apply(ar(0.7 - 0.5 * wrong, 500, rng, law="t"))
        )
    if name == "VARMAX filtered with given parameters":
        old = VAR(ar(0.7, 200, rng, 2)).fit(1)
        params = [*old.intercept, *old.coefs[0].ravel(), 1, 0, 1]
        return VARMAX(ar(0.7 - 0.5 * wrong, 200, rng, 2)).filter(params, cov_type="none")
    x = 0.3 * ar(0.98, 500, rng)  # a rounded outcome
    return sm.OLS(np.round(x + 0.4 * ar(0.3 * wrong, 500, rng)), sm.add_constant(x)).fit()


def estimates(run):
    """Right and wrong fits that look alike, 600 and 200 replications."""
    for name in [
        "VAR with no constant",
        "VAR with no constant, near a unit root",
        "SARIMAX with no constant",
        "ARIMA applied to 200 new periods",
        "AutoReg of 100 periods applied to 500",
        "VARMAX filtered with given parameters",
        "OLS on a rounded outcome",
    ]:
        row = {"fit": name}
        for title, wrong, count in (("right", 0, 600), ("wrong", 1, 200)):
            found = rates(
                run, partial(_estimates, name, wrong), (name, title), TESTS, count, null=not wrong
            )
            row |= {f"{title}: {test}": rate for test, rate in found.items()}
        yield row


@quiet
def _state_space(name, rng):
    n = 200
    if name.startswith("Dynamic"):
        y = np.outer(ar(0.7, n, rng), [1, 0.8, 0.6, 0.9]) + noise(n, 4, rng=rng)
        if name == "DynamicFactor":
            return sm.tsa.DynamicFactor(y, k_factors=1, factor_order=1).fit(
                disp=False, cov_type="none"
            )
        return sm.tsa.DynamicFactorMQ(y, idiosyncratic_ar1=False).fit(tolerance=1e-5)
    shocks = noise(n, 3, rng=rng)
    y = 0.5 * shocks[:, 0].cumsum() + shocks[:, 1]
    if name == "local level":
        return sm.tsa.UnobservedComponents(y, "llevel").fit(disp=False, cov_type="none")
    y = y + 0.1 * shocks[:, 2].cumsum().cumsum()
    return sm.tsa.UnobservedComponents(y, "lltrend").fit(disp=False, cov_type="none")


def state_space(run):
    """Correct state-space fits of 200 periods, 300 replications."""
    tests = TESTS | {"Hosking": wn.portmanteau_test}
    for name in ("DynamicFactor", "DynamicFactorMQ", "local level", "local linear trend"):
        yield {"fit": name} | rates(run, partial(_state_space, name), name, tests, 300, null=True)


def _seasonal(n, p, freq, lag, size, model, rng):
    denominator = np.append(1.0, np.zeros(lag))
    denominator[lag] = -size
    values = lfilter([1], denominator, noise(n, p, "t", rng=rng), axis=0)
    frame = pd.DataFrame(values, pd.date_range("2000", periods=n, freq=freq))
    if model == "data":
        return frame
    if model == "AutoReg(1) with dummies":
        return AutoReg(frame[0].rename("y"), 1, seasonal=True, period=lag).fit()
    dummies = pd.get_dummies(np.arange(n) % lag, drop_first=True, dtype=float).set_axis(frame.index)
    return VAR(frame, dummies if "dummies" in model else None).fit(2)


def seasons(run):
    """t(3) data with a coefficient of 0 or 0.2 at a seasonal lag, 1,000 and 200 replications."""
    for n, p, freq, lag, model in [
        (60, 1, "MS", 12, "data"),
        (120, 20, "MS", 12, "data"),
        (180, 3, "MS", 12, "VAR(2)"),
        (180, 3, "MS", 12, "VAR(2) with dummies"),
        (96, 1, "MS", 12, "AutoReg(1) with dummies"),
        (1200, 2, "30min", 48, "data"),
        (1200, 2, "30min", 336, "data"),
        (1200, 2, "h", 168, "VAR(2)"),
        (1500, 2, "D", 365, "data"),
    ]:
        row = {"n x p": f"{n:,} x {p}", "frequency": freq, "lag": lag, "tested": model}
        for title, size, count in (("size", 0.0, 1000), ("power", 0.2, 200)):
            draw = partial(_seasonal, n, p, freq, lag, size, model)
            row |= rates(
                run,
                draw,
                (n, p, lag, model, title),
                {title: wn.adaptive_test},
                count,
                null=not size,
            )
        yield row


def first_lags(run):
    """What the seasons cost at lag 1: hourly data, 1,200 x 2, 1,000 replications."""
    tests = {
        "no season": partial(wn.adaptive_test, period=1),
        "the day": partial(wn.adaptive_test, period=24),
        "the day and the week": wn.adaptive_test,
    }
    yield rates(run, partial(_seasonal, 1200, 2, "h", 1, 0.05, "data"), "", tests, 1000, null=False)


PARTS = [estimates, state_space, seasons, first_lags]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
