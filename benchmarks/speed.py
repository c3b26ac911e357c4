"""Time and memory of the tests, each beside its yardstick in the same run."""

import multiprocessing
import time
import tracemalloc
import warnings
from functools import partial

import harness
import numpy as np
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

sign_test = partial(wn.spatial_sign_test, nlags=10, progress=False)


def best_times(*calls, repeats=7):
    """Alternate the calls, so that a busy machine slows them alike."""
    times = np.empty((repeats, len(calls)))
    for repeat, (i, call) in ((r, each) for r in range(repeats) for each in enumerate(calls)):
        start = time.perf_counter()
        call()
        times[repeat, i] = time.perf_counter() - start
    return times.min(axis=0)


def fit_and_portmanteau(y, order, nlags=10):
    return VAR(y).fit(order).test_whiteness(nlags)


def slowest_fit(n, p):
    """A fit whose p-value is close enough to 5% to get every simulation."""
    for seed in range(500):
        y = varma(n, 0.9 * np.eye(p), law="t", rng=seed)
        if 0.02 < sign_test(VAR(y).fit(1)).pvalue < 0.08:
            return y
    raise RuntimeError("No p-value came near 5%, so the test is broken.")


def cases():
    for n, p, target in [(1000, 100, 3), (2500, 500, 1), (100_000, 50, 4)]:
        x = noise(n, p, "t", rng=0)
        yardstick = partial(VAR(x).fit(0).test_whiteness, 10)
        yield f"{n:,} x {p}", "test_whiteness", target, partial(sign_test, x), yardstick
    x = noise(250, 5000, "t", rng=0)
    yield "250 x 5,000", "x @ x.T", 10, partial(sign_test, x), partial(np.matmul, x, x.T)
    fits = [
        ("VAR(1), 200 x 40, all simulations", slowest_fit(200, 40), 1, 100),
        (
            "VAR(2), 20,000 x 10",
            varma(20_000, [0.5 * np.eye(10), 0.2 * np.eye(10)], law="t", rng=0),
            2,
            20,
        ),
    ]
    for name, y, order, target in fits:
        ours = partial(sign_test, VAR(y).fit(order))
        yield name, "fit and test_whiteness", target, ours, partial(fit_and_portmanteau, y, order)
    x = noise(200, 120, "t", rng=0)
    bootstrap = partial(wn.max_test, x, 3, kind="chang-yao-zhou", calibration="published")
    product = partial(np.matmul, noise(999, 197, rng=1), noise(197, 43_200, rng=2))
    yield "Chang-Yao-Zhou, 200 x 120", "one float64 product", 1.2, bootstrap, product


def speed_ratios(_):
    """Milliseconds, and their ratio to a yardstick."""
    for name, yardstick, target, ours, theirs in cases():
        own, other = best_times(ours, theirs)
        yield {
            "input": name,
            "ms": 1e3 * own,
            "yardstick": yardstick,
            "its ms": 1e3 * other,
            "ratio": own / other,
            "target": target,
        }


def speed_fits(_):
    """Time as a multiple of VAR(y).fit(k).test_whiteness(15), over 20 correct fits."""
    tests = [wn.spatial_sign_test, wn.adaptive_test, wn.diagnose]
    for n, p, order, root, target in [
        (200, 3, 2, 0.4, 10),
        (80, 4, 2, 0.99, 60),
        (720, 7, 13, 0.9, 60),
        (200, 40, 1, 0.9, 60),
    ]:
        times = []
        for seed in range(20):
            y = varma(n, root * np.eye(p), rng=seed)
            ours = [partial(test, VAR(y).fit(order), 10, progress=False) for test in tests]
            times.append(best_times(partial(fit_and_portmanteau, y, order, 15), *ours, repeats=2))
        yardstick, *own = np.mean(times, axis=0)
        ratios = {test.__name__: each / yardstick for test, each in zip(tests, own, strict=True)}
        name = f"{n} x {p} VAR({order}), roots {root}"
        yield {
            "fit": name,
            "yardstick ms": 1e3 * yardstick,
            **ratios,
            "targets": f"{target}, {target}, {2 * target}",
        }


def speed_adaptive(_):
    """adaptive_test as a multiple of spatial_sign_test, on data."""
    for n, p in [(1000, 100), (2500, 500), (100_000, 50)]:
        x = noise(n, p, "t", rng=0)
        own, other = best_times(
            partial(wn.adaptive_test, x, 10, progress=False), partial(sign_test, x), repeats=5
        )
        yield {"input": f"{n:,} x {p:,}", "ms": 1e3 * own, "ratio": own / other, "target": 5}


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
            outcome = "answered" + f", with {len(result.parts)} parts" * bool(result.parts)
        else:
            outcome = f"answered, with {result.pvalue.count()} of {len(result)} tests"
    return {"call": name, "seconds": time.perf_counter() - start, "outcome": outcome}


OVERSIZED = {
    "adaptive_test, 4,000 lags, 10,000 x 3": lambda: partial(
        wn.adaptive_test, noise(10_000, 3, rng=0), 4000
    ),
    "adaptive_test, 100 x 100,000": lambda: partial(wn.adaptive_test, noise(100, 100_000, rng=0)),
    "compare, 100 x 100,000": lambda: partial(wn.compare, noise(100, 100_000, rng=0)),
    "lm_test, VAR(2) of 3,000,000 x 5": lambda: partial(
        wn.lm_test, VAR(noise(3_000_000, 5, rng=0)).fit(2)
    ),
}


def speed_oversized(_):
    """Very large calls, each in a process with 4 GB of address space (Linux)."""
    for name in OVERSIZED:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield pool.apply(_oversized, (name,))


def speed_scaling(_):
    """The cost of ten times the data."""
    for test, small, large in [
        (wn.spatial_sign_test, (5000, 20), (50_000, 20)),
        (wn.spatial_sign_test, (50_000, 20), (500_000, 20)),
        (wn.spatial_sign_test, (500, 2000), (500, 20_000)),
        (wn.volatility_test, (20_000, 20), (200_000, 20)),
    ]:
        calls = (
            partial(test, noise(*shape, "t", rng=0), 10, progress=False) for shape in (small, large)
        )
        before, after = best_times(*calls, repeats=3)
        yield {
            "function": test.__name__,
            "from": "{:,} x {:,}".format(*small),
            "to": "{:,} x {:,}".format(*large),
            "ms": 1e3 * after,
            "ratio": after / before,
            "target": 10,
        }


def speed_memory(_):
    """Peak memory in MB."""
    jobs = [
        (wn.spatial_sign_test, 500_000, 20, 10),
        (wn.spatial_sign_test, 500, 20_000, 10),
        (wn.max_test, 500_000, 20, 10),
        (wn.max_test, 500, 20_000, 1),
        (wn.diagnose, 500_000, 20, 10),
        (wn.diagnose, 500, 20_000, 1),
        (wn.adaptive_test, 500_000, 20, 10),
        (wn.volatility_test, 500_000, 20, 10),
    ]
    for test, n, p, nlags in jobs:
        x = noise(n, p, "t", rng=0)
        tracemalloc.start()
        test(x, nlags)
        peak = tracemalloc.get_traced_memory()[1] + x.nbytes
        tracemalloc.stop()
        yield {
            "function": test.__name__,
            "input": f"{n:,} x {p:,}",
            "lags": nlags,
            "peak MB, with the input": peak / 1e6,
            "target": 4 * x.nbytes / 1e6 + 100,
        }


if __name__ == "__main__":
    warnings.simplefilter("ignore", wn.WhiteNoiseWarning)  # roots of 0.99 may look explosive
    parts = [speed_fits, speed_adaptive, speed_ratios, speed_scaling, speed_memory, speed_oversized]
    harness.main(parts, __doc__)
