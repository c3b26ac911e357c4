"""Size and power on data as people hold them: with gaps, by equation, as panels and overlapping."""

import time
from functools import partial
from itertools import product

import harness
import numpy as np
import pandas as pd
import ragged
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.signal import lfilter

import sm_whitenoise as wn

# The size of the reversal at which the complete panel has a moderate power.
PANELS = {(250, 30): 0.04, (80, 120): 0.035}
PATTERNS = ["none", "one listing", "scattered", "staggered"]


def rate(run, cell, count, generate, null, test=wn.adaptive_test):
    """The `Rate` of one test. Calls with the same `cell` get the same random numbers."""
    return harness.rates(run, generate, cell, {"": test}, count, null=null)[""]


def incomplete(rng, values, pattern):
    if pattern != "lifetimes":
        return ragged.with_gaps(rng, values, pattern)
    n, p = values.shape  # each series lives for about a third of the sample
    age = np.arange(n)[:, None] - rng.integers(-0.2 * n, 0.9 * n, p)
    return np.where((age >= 0) & (age < 0.35 * n), values, np.nan)


def _returns(n, p, pattern, reversal, rng):
    return incomplete(rng, ragged.returns(rng, n, p, reversal), pattern)


def gaps(run):
    """Missing values in t(5) returns with a market factor. The rows share their samples.

    For the power, each idiosyncratic return has an autocorrelation of about -0.04. With "one
    listing", one series lacks the first quarter of the sample. "Scattered" means that 10% of the
    values are missing, "staggered" that half of the series start late, and "lifetimes" that each
    series lives for a third of the sample.
    """
    for ((n, p), reversal), pattern in product(PANELS.items(), [*PATTERNS, "lifetimes"]):
        yield {
            "panel": f"{n} x {p}",
            "missing": pattern,
            "size": rate(run, (n, p), 1000, partial(_returns, n, p, pattern, 0.0), True),
            "power": rate(run, (n, p), 1000, partial(_returns, n, p, pattern, reversal), False),
        }


def _untidy(kind, pattern, reversal, rng):
    n, p, options = 250, 30, {}
    if kind == "skewed":
        shocks = rng.lognormal(size=(n + 1, p)) + rng.lognormal(size=(n + 1, 1))
        values = shocks[1:] - reversal * shocks[:-1]
    elif kind == "sparse counts":
        counts = rng.poisson(rng.gamma(3, 0.1, (n + 1, 1)), (n + 1, p))
        values = 1.0 * counts[1:] + rng.binomial(counts[:-1], 2 * reversal)
    else:
        values = ragged.returns(rng, n, p, reversal)
    if kind == "rounded":
        values = np.round(4 * values)
    if kind == "nearly collinear":
        values += 50 * rng.standard_normal((n, 2)) @ rng.normal(1, 0.5, (2, p))
    if kind == "with exog":
        options["exog"] = exog = ragged.persistent(rng, n, 4).to_numpy()
        values += exog @ rng.standard_normal((4, p))
    return incomplete(rng, values, pattern), options


def untidy_gaps(run):
    """The missing values of `gaps`, in 250 x 30 data with a second difficulty.

    "With exog" means that the data depend on four persistent regressors. The nearly collinear
    series have factors that are 50 times as large as their idiosyncratic returns, which hides the
    dependence with or without gaps.
    """
    for kind in ["with exog", "skewed", "sparse counts", "rounded", "nearly collinear"]:
        yield {"data": kind} | {
            f"{pattern}: {name}": rate(
                run, kind, 400, partial(_untidy, kind, pattern, reversal), not reversal
            )
            for pattern in ["none", "scattered", "staggered"]
            for name, reversal in [("size", 0.0), ("power", 0.04)]
        }


def gap_times(run):
    """The time of `adaptive_test` with gaps, over its time on the complete table."""
    rng = np.random.default_rng(0)
    for (n, p), regressors in product([*PANELS, (5000, 20), (1250, 500)], [0, 3]):
        values, seconds = ragged.returns(rng, n, p), {}
        exog = rng.standard_normal((n, regressors)) if regressors else None
        for pattern in PATTERNS * (3 if p > 200 else 9):
            data, start = ragged.with_gaps(np.random.default_rng(1), values, pattern), time.time()
            wn.adaptive_test(data, exog=exog)
            seconds[pattern] = min(seconds.get(pattern, np.inf), time.time() - start)
        ratios = {pattern: seconds[pattern] / seconds["none"] for pattern in PATTERNS[1:]}
        yield {"panel": f"{n} x {p}", "regressors": regressors} | ratios


def _var(route, omitted, rng):
    y = lfilter([1], [1, -0.9 + omitted, 0, 0, 0, -omitted], rng.standard_normal((230, 7)), axis=0)
    frame = pd.DataFrame(y[50:]).add_prefix("y")
    outcome, lags = ragged.with_lags(frame, 4)
    if route == "VAR":
        return sm.tsa.VAR(frame).fit(4)
    if route == "lags as exog":
        return outcome, {"exog": lags}
    if route == "one OLS":
        return sm.OLS(outcome, sm.add_constant(lags)).fit()
    if route == "list of OLS":
        return ragged.by_equation(frame, 4)
    if route == "subset: one lag left out":
        return outcome, {"exog": lags.drop(columns="y0.L3")}
    return ragged.by_equation(frame, 4, lambda series, lag: lag.startswith(series) or "L1" in lag)


def var_routes(run):
    """One VAR(4) of 180 x 7 with roots of 0.9, passed in several ways.

    For the power, it omits a fifth lag of 0.12. A subset VAR leaves out some lagged regressors
    whose true coefficients are 0.
    """
    routes = ["VAR", "lags as exog", "one OLS", "list of OLS", "subset: one lag left out"]
    for route in [*routes, "subset: own lags, and all at lag 1"]:
        yield {
            "route": route,
            "size": rate(run, "var", 400, partial(_var, route, 0.0), True),
            "power": rate(run, "var", 200, partial(_var, route, 0.12), False),
        }


def _fits(n, p, kind, reversal, rng):
    errors = ragged.returns(rng, n, p, reversal)
    if kind == "AutoReg":
        return [sm.tsa.AutoReg(y, 1).fit() for y in lfilter([1], [1, -0.9], errors, axis=0).T]
    x = ragged.persistent(rng, n, p).to_numpy() + ragged.persistent(rng, n, 1).to_numpy()
    return [
        sm.OLS(e + own, sm.add_constant(own)).fit() for e, own in zip(errors.T, x.T, strict=True)
    ]


def lists(run):
    """One fit for each series, whose errors are the complete returns of `gaps`.

    "30 OLS of 250" is a list of 30 regressions with 250 periods each. Each AutoReg has a root of
    0.9, and its estimate absorbs part of the dependence.
    """
    for ((n, p), reversal), kind in product(PANELS.items(), ["OLS", "AutoReg"]):
        yield {
            "fits": f"{p} {kind} of {n}",
            "size": rate(run, (n, p), 200, partial(_fits, n, p, kind, 0.0), True),
            "power": rate(run, (n, p), 80, partial(_fits, n, p, kind, reversal), False),
        }


def _panel(n, p, model, rho, rng):
    from linearmodels import panel

    errors = lfilter([1], [1, -rho], ragged.returns(rng, n, p), axis=0)
    x = ragged.persistent(rng, n, p).to_numpy() + ragged.persistent(rng, n, 1).to_numpy()
    y = x + errors + (0 if "pooled" in model else rng.standard_normal(p))
    y = lfilter([1], [1, -0.5], y, axis=0) if "dynamic" in model else y
    y = ragged.with_gaps(rng, y, "staggered") if "unbalanced" in model else y
    columns = {"y": y, "x": x, "lag": np.vstack([np.full(p, np.nan), y[:-1]])}
    dates = pd.bdate_range("2020-01-01", periods=n)
    index = pd.MultiIndex.from_product([range(p), dates], names=["firm", "date"])
    table = pd.DataFrame({name: each.T.ravel() for name, each in columns.items()}, index).dropna()
    if "pooled" in model:
        return smf.ols("y ~ x", table.reset_index()).fit()
    if "random" in model:
        return panel.RandomEffects.from_formula("y ~ 1 + x", table).fit()
    terms = " + lag" * ("dynamic" in model) + " + TimeEffects" * ("two-way" in model)
    return panel.PanelOLS.from_formula(f"y ~ x{terms} + EntityEffects", table).fit()


def panel_fits(run):
    """Panel regressions with a persistent regressor, and errors with a market factor.

    For the power, the errors have an autocorrelation of 0.05.
    """
    models = ["pooled OLS", "random effects", "fixed effects", "fixed effects, unbalanced"]
    for model in [*models, "two-way effects, unbalanced", "fixed effects, dynamic"]:
        yield {"model": model} | {
            f"{n} x {p}: {name}": rate(
                run, (n, p), count, partial(_panel, n, p, model, rho), not rho
            )
            for n, p in [(200, 20), (40, 100)]
            for name, rho, count in [("size", 0.0, 300), ("power", 0.05, 100)]
        }


def _overlapping(kind, p, horizon, rho, rng):
    n = 100 * horizon
    shocks = rng.exponential(size=(n, p)) if kind == "skewed sums" else ragged.returns(rng, n, p)
    # No overlap explains this lag. A local projection's own regressor would absorb the first one.
    lag = 2 * horizon if kind == "local projection" else horizon
    shocks = lfilter([1], [1, *[0] * (lag - 1), -rho], shocks, axis=0)
    if kind != "local projection":
        values = ragged.overlapping(shocks, horizon).to_numpy()
        values = incomplete(rng, values, "staggered" if kind == "sums with gaps" else "none")
        return values, {"horizon": horizon}
    y = lfilter([1], [1, -0.8], shocks, axis=0)
    return sm.OLS(y[horizon:], sm.add_constant(y[:-horizon])).fit(), {"horizon": horizon}


def horizons(run):
    """Overlapping observations, tested with their `horizon`. Each sample is 100 horizons long.

    For the power, the one-period shocks have an autocorrelation of 0.15 at a lag of one horizon, or
    of two horizons for a local projection.
    """
    cells = [("sums", 1, 5), ("sums", 10, 5), ("sums", 30, 21), ("skewed sums", 5, 12)]
    cells += [("sums with gaps", 10, 5), ("local projection", 1, 4), ("local projection", 4, 8)]
    for cell in cells:
        yield dict(zip(["data", "series", "horizon"], cell, strict=True)) | {
            f"{test.__name__}: {name}": rate(
                run, cell, count, partial(_overlapping, *cell, rho), not rho, test
            )
            for test in (wn.adaptive_test, wn.spatial_sign_test)
            for name, rho, count in [("size", 0.0, 600), ("power", 0.15, 150)]
        }


def _light(shape, model, omitted, rng):
    p = 3 if model.startswith(("3", "VAR")) else 1
    y = lfilter([1], [1, 0, 0, -omitted], rng.beta(shape, shape, (300, p)) - 0.5, axis=0)
    if model == "VAR(1)":
        return sm.tsa.VAR(y).fit(1)
    if model == "ARIMA(1, 0, 0)":
        return sm.tsa.ARIMA(y, order=(1, 0, 0)).fit()
    fits = [sm.tsa.AutoReg(series, int(model[-2])).fit() for series in y.T]
    return fits if p > 1 else fits[0]


def light_tails(run):
    """Fits to 300 bounded, independent shocks. For the power, they omit a third lag of 0.15."""
    for model in ["AutoReg(1)", "AutoReg(2)", "ARIMA(1, 0, 0)", "3 AutoReg(1)", "VAR(1)"]:
        yield {"model": model} | {
            f"{shocks}: {name}": rate(
                run, (model, shape), count, partial(_light, shape, model, x), not x
            )
            for shocks, shape in [("uniform", 1.0), ("U-shaped", 0.3)]
            for name, x, count in [("size", 0.0, 600), ("power", 0.15, 150)]
        }


PARTS = [gaps, untidy_gaps, var_routes, lists, panel_fits, horizons, light_tails]

if __name__ == "__main__":
    harness.main([*PARTS, gap_times], __doc__)
