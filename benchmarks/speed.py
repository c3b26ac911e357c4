"""Time and memory of the tests, each beside its yardstick in the same run."""

import multiprocessing
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from unittest.mock import patch

import harness
import numpy as np
import pandas as pd
import planted
from ragged import by_equation, overlapping
from scipy.signal import lfilter
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.api import ARIMA, VAR, VARMAX

import sm_whitenoise as wn
from sm_whitenoise._regression import robust
from sm_whitenoise._regression.design import Design
from sm_whitenoise.simulate import noise, varma

_DEPENDENCIES = "numpy, scipy.stats, pandas, statsmodels.tsa.vector_ar.var_model, joblib, tqdm"


def best_times(*calls, repeats=7):
    """Alternate the calls, so that a busy machine slows them alike."""
    times = np.empty((repeats, len(calls)))
    for repeat, (i, call) in ((r, each) for r in range(repeats) for each in enumerate(calls)):
        start = time.perf_counter()
        call()
        times[repeat, i] = time.perf_counter() - start
    return times.min(axis=0)


def fit_and_portmanteau(y, order):
    return VAR(y).fit(order).test_whiteness(order + 10)


def hourly(n, rng):
    """Seven persistent series with a daily season: (1 - 0.97 L)(1 - 0.5 L^23) y = e."""
    lags = np.zeros(24)
    lags[[0, 22, 23]] = 0.97, 0.5, -0.485
    return varma(n, lags[:, None, None] * np.eye(7), law="t", correlation=0.3, rng=rng)


def _ratios(name, yardstick, data, repeats):
    tests = [wn.adaptive_test, wn.spatial_sign_test, wn.diagnose]
    times = [
        best_times(theirs, *(partial(test, x) for test in tests), repeats=repeats)
        for theirs, x in zip(yardstick, data, strict=True)
    ]
    theirs, *own = np.mean(times, axis=0)
    ratios = {test.__name__: each / theirs for test, each in zip(tests, own, strict=True)}
    return {"input": name, "statsmodels, ms": 1e3 * theirs, **ratios}


def speed_ratios(_):
    """Time as a multiple of statsmodels' fit and test on a VAR, and of its test on data."""
    for name, draw, order, count in [
        ("200 x 3 VAR(2)", partial(varma, 200, 0.4 * np.eye(3)), 2, 20),
        (
            "the same as a frame",
            lambda rng: pd.DataFrame(varma(200, 0.4 * np.eye(3), rng=rng)),
            2,
            20,
        ),
        ("720 x 7 VAR(13), roots 0.9", partial(varma, 720, 0.9 * np.eye(7)), 13, 10),
        ("200 x 40 VAR(1), roots 0.9", partial(varma, 200, 0.9 * np.eye(40)), 1, 20),
        ("2,000 x 7 hourly VAR(24)", partial(hourly, 2000), 24, 3),
        ("17,000 x 7 hourly VAR(24)", partial(hourly, 17_000), 24, 1),
    ]:
        series = [draw(rng=seed) for seed in range(count)]
        yardstick = [partial(fit_and_portmanteau, y, order) for y in series]
        yield _ratios(name, yardstick, [VAR(y).fit(order) for y in series], 3)
    for n, p in [(1000, 100), (2500, 500), (100_000, 50)]:
        x = noise(n, p, "t", rng=0)
        yield _ratios(f"data, {n:,} x {p}", [partial(VAR(x).fit(0).test_whiteness, 10)], [x], 5)


def speed_others(_):
    """Milliseconds, and their ratio to a yardstick that does the bulk of the call's work.

    Chang-Yao-Zhou is the bootstrap kind of max_test, and its yardstick is one matrix product that
    is as large as all its draws.
    """
    x, wide = noise(200, 120, "t", rng=0), noise(250, 5000, "t", rng=0)
    cases = {
        ("spatial_sign_test, 250 x 5,000", "x @ x.T"): (
            partial(wn.spatial_sign_test, wide, 10),
            partial(np.matmul, wide, wide.T),
        ),
        ("Chang-Yao-Zhou, 200 x 120", "a product of that size"): (
            partial(wn.max_test, x, 3, kind="chang-yao-zhou", calibration="published"),
            partial(np.matmul, noise(999, 197, rng=1), noise(197, 43_200, rng=2)),
        ),
        ("import", "its dependencies"): tuple(
            partial(subprocess.run, [sys.executable, "-c", f"import {names}"], check=True)
            for names in ("sm_whitenoise", _DEPENDENCIES)
        ),
    }
    for (name, yardstick), calls in cases.items():
        yield _beside(name, yardstick, *calls, repeats=3)


def _beside(name, yardstick, ours, theirs, repeats):
    own, other = best_times(ours, theirs, repeats=repeats)
    return {"call": name, "ms": round(1e3 * own), "yardstick": yardstick, "ratio": own / other}


def dated_hours(n):
    """The hourly series in a frame, with a fixed daily pattern too."""
    hours = pd.date_range("2020", periods=n, freq="h")
    pattern = np.sin(2 * np.pi * (np.asarray(hours.hour)[:, None] + np.arange(7)) / 24)
    return pd.DataFrame(hourly(n, 0) + 3 * pattern, hours)


def speed_waits(_):
    """The calls that people wait for: milliseconds, and their ratio to a yardstick.

    "Its fit" is the time to estimate the user's model, and a model that is "a lag short" omits one
    true lag. The dated hours are the 17,000 x 7 data with a deterministic daily pattern. "Memory"
    is the peak memory divided by the size of the data and their regressors.
    """
    wide, hours = noise(2500, 500, "t", rng=0), dated_hours(17_000)
    inputs = {
        "2,500 x 500": wide,
        "hourly VAR(24) of 17,000 x 7": VAR(hourly(17_000, 0)).fit(24),
        "the same with dates and a fixed season": VAR(hours).fit(24),
    }
    for test in (wn.stability_test, wn.explain):
        for name, data in inputs.items():
            calls = partial(test, data), partial(wn.adaptive_test, data)
            row = _beside(f"{test.__name__}, {name}", "adaptive_test", *calls, repeats=2)
            yield row | {"memory": _peak(test, data) / _size(data)}
    theirs = partial(VAR(hours).select_order, 27)
    for name, call in {
        "explain, VAR(2) of those dated hours": partial(wn.explain, VAR(hours).fit(2)),
        "select_order, those hours, 27 orders": partial(wn.select_order, hours, 27),
    }.items():
        yield _beside(name, "VAR.select_order(27)", call, theirs, repeats=2)
    y, order = planted.TRUTHS["monetary"]
    for cause in (None, "break", "lags"):
        fit = planted.planted(np.random.default_rng(0), y, order, cause)[0]
        calls = partial(wn.explain, fit), partial(wn.adaptive_test, fit)
        yield _beside(
            f"explain, 200 x 3 VAR(2), cause: {cause}", "adaptive_test", *calls, repeats=7
        )
    for name, size in (("correct", 0.0), ("a lag short", 0.4)):
        y = varma(200, [0.5 * np.eye(2), 0 * np.eye(2), size * np.eye(2)], 0.3 * np.eye(2), rng=0)
        for kind, fitting in {
            "ARIMA(1, 0, 1)": lambda y=y: ARIMA(y[:, 0], order=(1, 0, 1)).fit(),
            "VARMA(1, 1)": lambda y=y: VARMAX(y, order=(1, 1)).fit(disp=False),
        }.items():
            ours = partial(wn.explain, fitting())
            yield _beside(f"explain, {kind}, {name}", "its fit", ours, fitting, repeats=2)


def speed_wide_causes(_):
    """explain on wide inputs: milliseconds, and their ratio to the time of adaptive_test."""
    x = add_constant(noise(1000, 150, rng=1))
    for name, data in {
        "2,500 x 500 with an own lag": _own_lag(2500, 500),
        "2,500 x 500 with an own lag of 0.02": _own_lag(2500, 500, 0.02),
        "300 x 2,000 with an own lag": _own_lag(300, 2000),
        "1,760 x 20 overlapping returns": overlapping(noise(1780, 20, "t", rng=0), 21),
        "OLS with 150 regressors": OLS(x.sum(axis=1) + _own_lag(1000, 1)[:, 0], x).fit(),
    }.items():
        calls = partial(wn.explain, data), partial(wn.adaptive_test, data)
        yield _beside(f"explain, {name}", "adaptive_test", *calls, repeats=2)


def speed_layouts(_):
    """adaptive_test on a subset VAR of 500 x 50, beside the full VAR."""
    frame = pd.DataFrame(varma(500, 0.3 * np.eye(50), rng=0)).add_prefix("y")
    full = partial(wn.adaptive_test, VAR(frame).fit(1))
    for name, keep in {
        "each equation omits one series": lambda y, x: x != f"y{(int(y[1:]) + 1) % 50}.L1",
        "each equation has five series": lambda y, x: int(y[1:]) // 5 == int(x[1:-3]) // 5,
    }.items():
        subset = partial(wn.adaptive_test, by_equation(frame, 1, keep))
        yield _beside(name, "the full VAR", subset, full, repeats=5)


def _own_lag(n, p, size=0.2):
    return lfilter([1], [1, -size], noise(n, p, rng=0), axis=0)


def _oversized(name):
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
    warnings.simplefilter("ignore", wn.WhiteNoiseWarning)
    call, start = OVERSIZED[name](), time.perf_counter()
    try:
        result = call()
    except ValueError as error:
        outcome = f"refused: {error}"
    else:
        if hasattr(result, "parts"):
            outcome = f"answered, with {len(result.parts)} parts" if result.parts else "answered"
        elif hasattr(result, "cause"):
            outcome = f"answered, with the cause {result.cause!r}"
        else:
            outcome = f"answered, with {result.pvalue.count()} of {len(result)} tests"
    return {"call": name, "seconds": time.perf_counter() - start, "outcome": outcome}


OVERSIZED = {
    "adaptive_test, 4,000 lags, 10,000 x 3": lambda: partial(
        wn.adaptive_test, noise(10_000, 3, rng=0), 4000
    ),
    "adaptive_test, 100 x 100,000": lambda: partial(wn.adaptive_test, noise(100, 100_000, rng=0)),
    "compare, 100 x 100,000": lambda: partial(wn.compare, noise(100, 100_000, rng=0)),
    "explain, 300 x 5,000 with an own lag": lambda: partial(wn.explain, _own_lag(300, 5000)),
    "lm_test, VAR(2) of 3,000,000 x 5": lambda: partial(
        wn.lm_test, VAR(noise(3_000_000, 5, rng=0)).fit(2)
    ),
}


def speed_oversized(_):
    """Very large calls, each in a process with 4 GB of address space (Linux)."""
    for name in OVERSIZED:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield pool.apply(_oversized, (name,))


def _peak(test, data):
    tracemalloc.start()
    test(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _size(data):
    """The bytes of an array, or of a VAR's data with its regressors."""
    if isinstance(data, np.ndarray):
        return data.nbytes
    return data.endog.nbytes + data.endog_lagged.nbytes


def speed_scaling(_):
    """The time of ten times as many periods, and the peak memory over the size of the input.

    The time is that for 300,000 observations divided by that for 30,000, so 10 means linear growth.
    The data have 20 series. The VAR(2) has 5, and its size counts its regressors.
    """
    tables = [noise(n, 20, "t", rng=0) for n in (30_000, 300_000)]
    fits = [VAR(table[:, :5]).fit(2) for table in tables]
    for test in [
        wn.adaptive_test,
        wn.spatial_sign_test,
        wn.diagnose,
        wn.volatility_test,
        wn.max_test,
        wn.sum_test,
        wn.portmanteau_test,
        wn.lm_test,
        wn.stability_test,
        wn.explain,
    ]:
        row = {"function": test.__name__}
        for name, inputs in {"data": tables, "VAR": fits}.items():
            before, after = best_times(*(partial(test, x) for x in inputs), repeats=3)
            row |= {
                f"{name}: time": after / before,
                f"{name}: memory": _peak(test, inputs[1]) / _size(inputs[1]),
            }
        yield row


def _replaced(name, value, call):
    with patch(f"sm_whitenoise.{name}", value):
        return call()


def _as_a_regression(values, **options):
    return robust.regression_signs(values, Design(np.ones((len(values), 1))), **options)


def speed_routes(_):
    """How many times as long a call takes without each second algorithm for the same number."""
    long, longer = noise(20_000, 20, "t", rng=0), noise(100_000, 50, "t", rng=0)
    monthly = VAR(hourly(720, 0)).fit(13)
    sign, gram = wn.spatial_sign_test, "_spatial_sign.gram."
    published = partial(sign, calibration="published")
    for algorithm, name, value, call, data in [
        (
            "published statistic by blocks",
            "_spatial_sign.spatial_sign.DENSE_ROWS",
            np.inf,
            published,
            long[:5000],
        ),
        (
            "lag sums from products of columns",
            gram + "prefers_cross_products",
            lambda *_: False,
            sign,
            long,
        ),
        (
            "a centre without a regression",
            "_regression.robust.centred_signs",
            _as_a_regression,
            sign,
            longer,
        ),
        (
            "variance shares from lagged signs",
            "_spatial_sign.estimation.SAMPLED_PERIODS",
            np.inf,
            wn.diagnose,
            monthly,
        ),
    ]:
        call = partial(call, data)
        used, without = best_times(call, partial(_replaced, name, value, call), repeats=3)
        shape = np.shape(getattr(data, "resid", data))
        yield {
            "algorithm": algorithm,
            "input": "{:,} x {:,}".format(*shape),
            "ratio": without / used,
        }


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the classical tests doubt t(3) data, and VARMAX its models
    harness.main(
        [
            speed_ratios,
            speed_others,
            speed_waits,
            speed_wide_causes,
            speed_layouts,
            speed_scaling,
            speed_oversized,
            speed_routes,
        ],
        __doc__,
    )
