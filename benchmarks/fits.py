"""Fits that a refit would repair, state-space fits and seasons: rejections in percent."""

import warnings
from functools import partial, wraps
from itertools import product

import harness
import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from harness import rates
from scipy import special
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
    """Right and wrong fits that look alike, so that a re-estimation could repair the wrong one.

    "Right" is a size, and "wrong" a power. In the first three rows the wrong model lacks a constant
    that it needs. In the next three, its parameters come from data with a root of 0.7, and are
    applied to data with a root of 0.2. In the last row its errors are autocorrelated.
    """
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
    """The size on correct state-space fits of 200 periods."""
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
    """Dated t(3) data with a coefficient of 0 or 0.2 at a seasonal lag. MS means monthly."""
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
    """The power against an autocorrelation of 0.05 at lag 1, by the seasons that are also tested.

    The data are 1,200 hours of two series.
    """
    tests = {
        "no season": partial(wn.adaptive_test, period=1),
        "the day": partial(wn.adaptive_test, period=24),
        "the day and the week": wn.adaptive_test,
    }
    yield rates(run, partial(_seasonal, 1200, 2, "h", 1, 0.05, "data"), "", tests, 1000, null=False)


def _glm_outcome(model, index, rng):
    if model in ("logit", "probit"):
        link = special.expit if model == "logit" else special.ndtr
        return 1.0 * (rng.random(index.shape) < link(1.5 * index - 1))
    mean = np.exp(0.6 * index)
    if model == "gamma":
        return mean * rng.gamma(2, 0.5, index.shape)
    mixing = 1.0 if model == "Poisson" else rng.gamma(2, 0.5, index.shape)
    return 1.0 * rng.poisson(mean * mixing)


def glm_table(model, n, p, lagged, latent, rng):
    """A long table with a persistent regressor. `latent` is the size of an omitted AR(1) term."""
    x = 0.44 * ar(0.9, n, rng, p).reshape(n, p)
    season = np.sin(np.arange(n) * np.pi / 6)[:, None] * np.ones(p)
    index = x + 0.5 * season + 0.7 * latent * ar(0.7, n, rng, p).reshape(n, p)
    y, lag = np.zeros((2, n, p))
    for t in range(n):
        lag[t] = np.log1p(y[t - 1])
        y[t] = _glm_outcome(model, index[t] + 0.5 * lagged * lag[t], rng)
    rows = pd.MultiIndex.from_product([range(n), range(p)], names=["period", "firm"])
    columns = {"y": y, "x": x, "season": season, "lag": lag}
    return pd.DataFrame({name: each.ravel() for name, each in columns.items()}, rows)


GLMS = {
    "logit": lambda y, x: sm.GLM(y, x, sm.families.Binomial()).fit(),
    "probit": lambda y, x: sm.Probit(y, x).fit(disp=False),
    "Poisson": lambda y, x: sm.GLM(y, x, sm.families.Poisson()).fit(),
    "overdispersed Poisson": lambda y, x: sm.Poisson(y, x).fit(disp=False),
    "negative binomial": lambda y, x: sm.NegativeBinomial(y, x).fit(disp=False, maxiter=200),
    "gamma": lambda y, x: sm.GLM(y, x, sm.families.Gamma(sm.families.links.Log())).fit(),
}


@quiet
def _glm(model, n, p, form, lagged, latent, rng):
    table = glm_table(model, n, p, lagged, latent, rng).assign(const=1.0)
    columns = ["const", "x", "season"] + ["lag"] * lagged
    if form == "list":
        entities = (table.xs(j, level="firm") for j in range(p))
        fits = [GLMS[model](each.y, each[columns]) for each in entities]
        return fits if p > 1 else fits[0]
    x = table[columns]
    if form == "panel with entity effects":
        firms = table.index.get_level_values("firm")
        x = x.join(pd.get_dummies(firms, drop_first=True, dtype=float).set_axis(table.index))
    return GLMS[model](table.y, x)


def _size_and_power(run, cell, draw, fault, count):
    """The rejections of `draw(0)`, which is correct, and of `draw(fault)`."""
    row = {}
    for title, size, number in (("size", 0.0, count), ("power", fault, count // 5)):
        tests = {title: wn.adaptive_test}
        row |= rates(run, partial(draw, size), (cell, title), tests, number, null=not size)
    return row


def glms(run):
    """One GLM, and the power against an omitted AR(1) term."""
    for model, n, lagged in product(GLMS, (100, 400), (False, True)):
        draw = partial(_glm, model, n, 1, "list", lagged)
        row = {"model": model, "n": n, "lagged outcome": lagged}
        yield row | _size_and_power(run, row, draw, 1.0, 1000)


def many_glms(run):
    """GLMs of 20 series with 100 observations, and the power against an omitted AR(1) term."""
    forms = ["list", "pooled panel", "panel with entity effects"]
    for model, form, lagged in product(["logit", "overdispersed Poisson"], forms, (False, True)):
        draw = partial(_glm, model, 100, 20, form, lagged)
        row = {"model": model, "form": form, "lagged outcome": lagged}
        yield row | _size_and_power(run, row, draw, 0.5, 300)


@quiet
def _linearmodels(name, rho, rng):
    import linearmodels

    n = 200
    u = ar(rho, n, rng, 4)
    u = u + u[:, :1] * (np.arange(4) > 0)
    z = pd.DataFrame(0.5 * ar(0.9, n, rng, 4), columns=list("abcd")).assign(const=1.0)
    if name == "TradedFactorModel":
        return linearmodels.TradedFactorModel(u + z[["a"]].to_numpy(), z[["a", "b"]]).fit()
    if name == "SUR":
        equations = {x: (z[x] + u[:, j], z[["const", x]]) for j, x in enumerate("abcd")}
        return linearmodels.SUR(equations).fit()
    if "persistent" in name:  # The regressor then also depends on past errors.
        z["a"] = rng.standard_normal(n)
        x = lfilter([1], [1, -0.8], z["a"] + u[:, 0])
    else:
        x = z["a"] + u[:, 0] + 0.3 * rng.standard_normal(n)
    x = pd.Series(x, name="x")
    return getattr(linearmodels, name.split(",")[0])(x + u[:, 0], z.const, x, z[["a", "b"]]).fit()


def linearmodels_fits(run):
    """Fits to 200 periods, and the power against an autocorrelation of 0.2."""
    names = ["IV2SLS", "IVGMM", "IVLIML", "IV2SLS, persistent regressor"]
    for name in [*names, "SUR", "TradedFactorModel"]:
        yield {"fit": name} | _size_and_power(run, name, partial(_linearmodels, name), 0.2, 600)


@quiet
def _absorbed(effects, rho, rng):
    from linearmodels import PanelOLS

    n, p = 96, 20
    index = pd.MultiIndex.from_product([range(n), range(p)], names=["month", "firm"])
    month, firm = (index.get_level_values(i).to_numpy() for i in (0, 1))
    weights = rng.uniform(0.1, 2, n * p) if "weights" in effects else np.ones(n * p)
    x = ar(0.9, n, rng, p).ravel()
    errors = (ar(rho, n, rng, p) + ar(rho, n, rng)[:, None]).ravel() / np.sqrt(weights)
    table = pd.DataFrame({"y": x + errors, "x": x, "w": weights}, index).swaplevel()
    table["cell"] = {
        "firm": firm,
        "firm by year": firm * n + month // 12,
        "industry by year": firm // 5 * n + month // 12,
        "industry by month": firm // 5 * n + month,
        "year": month // 12,
    }[effects.split(",")[0]]
    if "dummies" in effects:
        return smf.ols("y ~ x + C(cell)", table).fit()
    return PanelOLS(table.y, table[["x"]], weights=table.w, other_effects=table.cell).fit()


def absorbed_effects(run):
    """Effects in 96 months of 20 firms, and the power against an autocorrelation of 0.1."""
    names = ["firm, weights", "firm by year", "firm by year, weights", "industry by month"]
    for name in [*names, "industry by year", "industry by year, dummies", "year, dummies"]:
        yield {"effects": name} | _size_and_power(run, name, partial(_absorbed, name), 0.1, 300)


PARTS = [estimates, state_space, seasons, first_lags]
PARTS += [glms, many_glms, linearmodels_fits, absorbed_effects]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
