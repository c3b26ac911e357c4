"""The coverage of the intervals of `predictability`, its screen of series, and its time."""

import warnings
from functools import partial
from itertools import product

import harness
import numpy as np
import ragged
import statsmodels.api as sm
from speed import best_times
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.arima_process import arma_acf
from wide import rate

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

SHOCKS = {
    "normal": "normal",
    "t(3)": "t",
    "shared volatility": "common-volatility",
    "gaps": "normal",
}
OBSERVED_SHARE = 0.9


def _sample(kind, n, p, shocks, share, rng):
    """Return an input, the share that one further lag explains, and its autocorrelations."""
    rho, gaps = np.sqrt(share), shocks == "gaps"
    ar = [rho] if kind == "data" else [0.4, rho]
    y = varma(
        n, [a * np.eye(p) for a in ar], law=SHOCKS[shocks], correlation=0.3 * (not gaps), rng=rng
    )
    if kind == "data":  # a missing lag predicts nothing
        y = np.where(rng.random(y.shape) < OBSERVED_SHARE, y, np.nan) if gaps else y
        return y, share * (OBSERVED_SHARE if gaps else 1), rho ** np.arange(1, 4)
    # The residuals of the VAR(1) are y_t - r_1 y_(t-1), an ARMA(2, 1) process.
    polynomial = [1, -0.4, -rho]
    autocorrelations = arma_acf(polynomial, [1, -arma_acf(polynomial, [1], 2)[1]], 4)[1:]
    if not gaps:
        return sm.tsa.VAR(y).fit(1), share, autocorrelations
    # A VAR takes no gaps, so one regression loses a tenth of its periods in one stretch.
    outcome = y[1:].copy()
    outcome[n // 2 : n // 2 + n // 10] = np.nan
    return (outcome, y[:-1]), share, autocorrelations


def _covered(cell, rng):
    data, share, autocorrelations = _sample(*cell, rng)
    data, exog = data if isinstance(data, tuple) else (data, None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = wn.predictability(data, 1, exog=exog)
    ratio = 1 + 2 * autocorrelations @ [0.75, 0.5, 0.25]
    rows = {
        "share": (found.table.loc["r_squared"], share),
        "autocorrelation": (found.by_lag.loc[1], autocorrelations[0]),
        "variance ratio": (found.variance_ratios.loc[4], ratio),
    }
    covered = {name: row.lower <= truth <= row.upper for name, (row, truth) in rows.items()}
    return covered | {"gain": found.table.at["out_of_sample", "lower"] > 0}


def coverage(run):
    """The coverage of 95% intervals, lowest over the true shares 0, 0.04 and 0.2, in percent."""
    shapes = [("data", 200, 1), ("data", 600, 30), ("VAR(1) fit", 300, 4)]
    for (kind, n, p), shocks in product(shapes, SHOCKS):
        cells = [(kind, n, p, shocks, share) for share in (0.0, 0.04, 0.2)]
        means = [100 * harness.each(run, x, 300, partial(_covered, x)).mean() for x in cells]
        lowest = {name: min(each[name] for each in means) for name in means[0].index[:-1]}
        yield (
            {"input": f"{kind}, {n} x {p}", "shocks": shocks}
            | lowest
            | {"false gain": means[0]["gain"]}
        )


def _screened(law, rng):
    values = noise(501, 20, law, rng=rng) if law != "sparse" else 1.0 * rng.poisson(0.1, (501, 20))
    values = values[1:] + 0.15 * values[:-1] * (np.arange(20) < 5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pvalues = {
            "by_series": wn.predictability(values).by_series["pvalue"].to_numpy(),
            "one at a time": np.array([wn.adaptive_test(series).pvalue for series in values.T]),
        }
    found = {}
    for name, each in pvalues.items():
        chosen = multipletests(each, method="fdr_bh")[0]
        found[f"{name}: found"] = chosen[:5].mean()
        found[f"{name}: false"] = chosen[5:].sum() / max(chosen.sum(), 1)
    return found | {"by_series: size": np.mean(pvalues["by_series"][5:] < 0.05)}


def screening(run):
    """5 of 20 series have an autocorrelation of 0.15. Discoveries at q = 5%, in percent."""
    for law in ["normal", "t", "garch", "skewed", "sparse"]:
        yield {"shocks": law} | dict(
            100 * harness.each(run, law, 100, partial(_screened, law)).mean()
        )


def _garch_fit(distribution, rng):
    from arch import arch_model

    returns, variance = rng.standard_t(4, 1000) / np.sqrt(2), 1.0
    for t, shock in enumerate(returns):
        returns[t] = np.sqrt(variance) * shock
        variance = 0.05 + 0.1 * returns[t] ** 2 + 0.85 * variance
    return arch_model(returns, dist=distribution).fit(disp="off", show_warning=False)


def garch_fits(run):
    """The size of `volatility_test` on a correct GARCH(1, 1) of 1,000 t(4) shocks."""
    for distribution in ("normal", "t"):
        generate = partial(_garch_fit, distribution)
        yield {
            "fitted with": distribution,
            "size": rate(run, "garch", 500, generate, True, wn.volatility_test),
        }


def predictability_times(_):
    """`predictability` at one lag, beside `adaptive_test` with its default lags."""
    for shape in [(1250, 500), (10_000, 20), (40_000, 20), (160_000, 20)]:
        values = ragged.returns(np.random.default_rng(0), *shape)
        calls = partial(wn.predictability, values, 1), partial(wn.adaptive_test, values)
        ours, theirs = best_times(*calls, repeats=2)
        yield {"input": "{:,} x {}".format(*shape), "ms": round(1e3 * ours), "ratio": ours / theirs}


PARTS = [garch_fits]

if __name__ == "__main__":
    harness.main([coverage, screening, *PARTS, predictability_times], __doc__)
