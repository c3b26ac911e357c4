"""Where signs and moments disagree: rejections in percent, at 10 lags and the 5% level."""

from dataclasses import replace
from functools import partial

import dependent_data
import harness
import numpy as np
import planted
from fits import quiet
from harness import rates
from scipy.signal import lfilter
from statsmodels.tsa.api import ARIMA, VAR, AutoReg

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

# Draws of independent values, by their shape.
LAWS = {
    "sales": lambda rng, shape: (rng.random(shape) < 0.3) * (1.0 + rng.poisson(2, shape)),
    "rainfall": lambda rng, shape: planted.intermittent(rng, *shape),
    "rate changes": lambda rng, shape: 0.25 * rng.choice([-1, 0, 1], shape, p=[0.15, 0.7, 0.15]),
    "3% ones": lambda rng, shape: 1.0 * (rng.random(shape) < 0.03),
    "Poisson(0.3)": lambda rng, shape: 1.0 * rng.poisson(0.3, shape),
    "Poisson(2)": lambda rng, shape: 1.0 * rng.poisson(2, shape),
    "lognormal": lambda rng, shape: rng.lognormal(size=shape),
    "Cauchy": lambda rng, shape: rng.standard_cauchy(shape),
}


def repeating(law, n, p, chance, lag, rng):
    """Each value repeats that of `lag` periods earlier with this chance, its autocorrelation."""
    while True:
        y, repeats = LAWS[law](rng, (n, p)), rng.random((n, p)) < chance
        for t in range(lag, n if chance else 0):
            y[t] = np.where(repeats[t], y[t - lag], y[t])
        if np.ptp(y[2:-2], axis=0).all():
            return y


def skewed_and_volatile(n, p, size, rng):
    return lfilter([1], [1, -size], planted.skewed_and_volatile(rng, n, p), axis=0)


def moment_data(run):
    """The size of adaptive_test and max_test, and their power against an autocorrelation at lag 1.

    Rainfall is mostly 0 and otherwise skewed, and "3% ones" is a binary series of rare events.
    """
    cells = {
        f"skewed and volatile, {n} x {p}": (partial(skewed_and_volatile, n, p), size)
        for n, p, size in [(500, 1, 0.2), (3000, 1, 0.1), (2000, 5, 0.06)]
    }
    for law, n, p, size in [
        ("rainfall", 200, 30, 0.12),
        ("3% ones", 200, 1, 0.5),
        ("3% ones", 1000, 1, 0.25),
        ("3% ones", 500, 5, 0.25),
        ("Poisson(0.3)", 200, 20, 0.12),
        ("lognormal", 200, 30, 0.06),
        ("Cauchy", 200, 3, 0.12),
    ]:
        cells[f"{law}, {n} x {p}"] = (partial(repeating, law, n, p, lag=1), size)
    tests = {"adaptive": wn.adaptive_test, "max": wn.max_test}
    for name, (draw, size) in cells.items():
        level = rates(run, partial(draw, 0.0), name, tests, 1000, null=True)
        power = rates(run, partial(draw, size), (name, size), tests, 300, null=False)
        yield {"data": name, "autocorrelation": str(size)} | harness.beside(size=level, power=power)


@quiet
def tied_fit(model, law, p, first, second, rng):
    """A fit of one lag to data that repeat at the first or the second."""
    y = repeating(law, 200, p, second or first, 2 if second else 1, rng)
    if model == "GARCH":
        from arch import arch_model

        return arch_model(y[:, 0], mean="AR", lags=1, rescale=False).fit(disp="off")
    if model == "ARIMA":
        return ARIMA(y[:, 0], order=(1, 0, 0)).fit(cov_type="none")
    if model == "VAR":
        return VAR(y).fit(1)
    fits = [AutoReg(series, 1).fit() for series in y.T]
    return fits if p > 1 else fits[0]


def _bare(fit):
    return wn.adaptive_test(np.column_stack([x.resid for x in np.atleast_1d(np.array(fit, "O"))]))


def moment_fits(run):
    """Models with one lag, fitted to 200 observations with many ties.

    Sales are counts that are mostly 0, and rate changes are -0.25, 0 or 0.25. For the size, the
    data have the autocorrelation under "lag 1", and the test is given the fit or only its
    residuals. For the power, they have an autocorrelation of 0.3 at lag 2 instead.
    """
    for model, law, p, first in [
        ("AutoReg", "sales", 1, 0.0),
        ("AutoReg", "rainfall", 1, 0.4),
        ("AutoReg", "rate changes", 1, 0.3),
        ("AutoReg", "Poisson(2)", 1, 0.3),
        ("AutoReg", "sales", 4, 0.2),
        ("ARIMA", "Poisson(0.3)", 1, 0.0),
        ("GARCH", "rate changes", 1, 0.0),
        ("VAR", "sales", 3, 0.0),
        ("VAR", "rate changes", 3, 0.3),
    ]:
        cell = {"fit": model, "data": law, "p": p, "lag 1": first}
        tests = {"size": wn.adaptive_test, "size, residuals as data": _bare}
        draw = partial(tied_fit, model, law, p, first)
        level = rates(run, partial(draw, 0.0), cell, tests, 500, null=True)
        yield (
            cell
            | level
            | rates(run, partial(draw, 0.3), cell, {"power": wn.adaptive_test}, 200, null=False)
        )


def rare_and_wide(n, p, chance, rng):
    """Events in 0.3% of the values, each of which recurs one period later with this chance."""
    events = rng.random((n + 1, p)) < 0.003
    events = events[1:] | (events[:-1] & (rng.random((n, p)) < chance))
    return 1.0 * events[:, events.any(axis=0)]


def rare_events(run):
    """Many series of rare events, in which 0.3% of the values are 1 and the rest are 0.

    The smallest p-value is that of all the samples of white noise. For the power, an event recurs
    in the next period with the probability 0.08.
    """
    for n, p in [(2000, 20), (400, 200), (200, 400)]:
        null, recurring = (partial(rare_and_wide, n, p, chance) for chance in (0.0, 0.08))
        row = rates(run, null, (n, p), {"size": wn.adaptive_test}, 400, null=True)
        row["smallest p-value"] = replace(row["size"], show=lambda x: f"{x.pvalue.min():.1g}")
        power = rates(run, recurring, (n, p, "power"), {"power": wn.adaptive_test}, 100, null=False)
        yield {"data": f"{n} x {p}"} | row | power


def _signs_only(data):
    names = ["scaled sum", "whitened sum", "sign max", "score sum", "own lags"]
    return wn.adaptive_test(data, weights=dict(zip(names, [14, 6, 14, 48, 18], strict=True)))


def moment_power(run):
    """What the moment sum gains and costs.

    In the first two rows, which have 1,000 x 3 values, only the largest observations are dependent.
    "Without the moment sum" combines five robust parts.
    """
    tests = {
        "adaptive": wn.adaptive_test,
        "without the moment sum": _signs_only,
        "moment sum": partial(wn.adaptive_test, weights={"moment sum": 1}),
    }
    for name, draw in {
        "reversals in a crisis": planted.crisis,
        "jumps that go on": planted.jumps,
        "own lag, normal, 200 x 3": lambda rng: dependent_data.own_lag(rng, 200, 3, None, 0.18),
        "own lag, t(3), 200 x 20": lambda rng: dependent_data.own_lag(rng, 200, 20, 3, 0.108),
        "null: shared volatility, 200 x 20": partial(noise, 200, 20, "common-volatility"),
    }.items():
        yield {"data": name} | rates(run, draw, name, tests, 500, null=name.startswith("null"))


def warns(fit):
    """0 if the test warns of distorted estimates, so that it counts as a rejection."""
    return float(not any("has distorted" in text for text in wn.lm_test(fit, 1).doubts))


def influential(run):
    """How often a test warns that an outlier has distorted a VAR, and how often it rejects.

    In the first two rows one observation of 240 is wrong by 15 or 40 standard deviations of the
    shocks, so both are right. The other fits are correct but have large shocks.
    """
    cells = {
        f"one observation wrong by {size}, {p} series": lambda rng, p=p, size=size: planted.bent(
            rng, p=p, size=size
        )[0]
        for p, size in [(3, 15), (3, 40)]
    }
    for name, shocks in [("growth", "t"), ("monetary", "t"), ("monetary", "volatile")]:
        draw = partial(
            planted.planted,
            shocks=shocks,
            **dict(zip(("data", "order"), planted.TRUTHS[name], strict=True)),
        )
        cells[f"correct, {name}, {shocks}"] = lambda rng, draw=draw: draw(rng)[0]
    for law, p, order in [("t", 3, 1), ("t", 7, 4)]:
        cells[f"correct VAR({order}) of {p}, {law}"] = lambda rng, law=law, p=p, order=order: VAR(
            varma(240, 0.7 * np.eye(p), law=law, rng=rng)
        ).fit(order)
    for name, draw in cells.items():
        tests = {"warns": warns, "rejects": wn.adaptive_test}
        yield {"fit": name} | rates(run, draw, name, tests, 500, null=name.startswith("correct"))


PARTS = [moment_power, moment_data, moment_fits, rare_events, influential]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
