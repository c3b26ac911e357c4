"""The coverage of the intervals of `predictability`, its screen of series, and its time."""

import warnings
from functools import partial
from itertools import product

import harness
import numpy as np
import pandas as pd
import ragged
import statsmodels.api as sm
from scipy.signal import lfilter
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
    """The coverage of the 95% intervals of predictability, in percent.

    The intervals are those of the share of the variance that the lags explain, of the mean
    autocorrelation, and of the mean variance ratio. Each figure is the lowest over the true shares
    0, 0.04 and 0.2. The VAR(1) omits a second lag. "False gain" is how often the interval of
    out_of_sample lies above 0, although nothing can be forecast.
    """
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


def _panel(n, p, shocks, rho, rng):
    """Return AR(1) series with the coefficient `rho`."""
    errors = rng.standard_t(3, (n + 30, p)) if shocks == "t(3)" else rng.normal(size=(n + 30, p))
    if shocks == "market, shared t(3)":
        errors = (errors + rng.normal(size=(n + 30, 1))) / np.sqrt(rng.chisquare(3, (n + 30, 1)))
    values = lfilter([1], [1, -rho], errors, axis=0)[30:]
    if shocks == "short listings":  # half of the series start late, some in the last few periods
        values[np.arange(n)[:, None] < rng.integers(-n, n - 2, p) * (np.arange(p) > 0)] = np.nan
    return values


def _correlations_covered(generate, rho, rng):
    """Whether each interval holds the truth. The shares and the test are left out, to save time."""
    # `measure.py` also imports this script beside earlier commits, which lack the class.
    from sm_whitenoise._diagnose.autocorrelations import Autocorrelations

    found = Autocorrelations.of(generate(rng), 15)
    horizons, lags = np.array([2, 4, 8, 16]), np.arange(1, 16)
    rows = np.vstack([found.by_lag(2, 0.05), found.variance_ratios(horizons, 0.05)])
    ratios = 1 + 2 * np.maximum(1 - lags / horizons[:, None], 0) @ rho**lags
    truth = np.append(rho ** lags[:2], ratios)
    names = ["lag 1", "lag 2", *(f"ratio {q}" for q in horizons)]
    return dict(zip(names, (rows[:, 1] <= truth) & (truth <= rows[:, 2]), strict=True))


def _coverage(run, cell, generate, rho):
    return 100 * harness.each(run, cell, 1000, partial(_correlations_covered, generate, rho)).mean()


def correlation_coverage(run):
    """The coverage of 95% intervals, lowest over the AR(1) coefficients 0, 0.3 and -0.2."""
    shapes = [(40, 1000), (60, 500), (250, 50), (200, 1), (2500, 5)]
    for (n, p), law in product(shapes, ["normal", "t(3)", "market, shared t(3)", "short listings"]):
        cells = [(n, p, law, rho) for rho in (0.0, 0.3, -0.2)]
        covered = [_coverage(run, x, partial(_panel, *x), x[-1]) for x in cells]
        yield {"input": f"{n:,} x {p:,}", "shocks": law} | dict(pd.DataFrame(covered).min())


def _shuffled(values, rng):
    return rng.permutation(values)


def shuffled_coverage(run):
    """The coverage of 95% intervals on the latest rows of `--returns`, in a random order."""
    if run.arguments.returns:
        values = pd.read_csv(run.arguments.returns, index_col=0).to_numpy(float)
        for n in sorted({min(n, len(values)) for n in (40, 60, 240, 2500)}):
            covered = _coverage(run, n, partial(_shuffled, values[-n:]), 0.0)
            yield {"input": f"{n:,} x {values.shape[1]:,}"} | dict(covered)


def _beyond_the_overlap(n, p, horizon, rng):
    sums = ragged.overlapping(noise(n, p, "t", rng=rng), horizon)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = wn.predictability(sums, 2, horizon=horizon)
        window = wn.rolling(sums, len(sums), horizon=horizon).iloc[0]
        cause = wn.explain(sums, horizon=horizon).cause
    first = found.by_lag.iloc[0]
    return {
        "autocorrelation covered": first.lower < 0 < first.upper,
        "rolling covered": window.autocorrelation_lower < 0 < window.autocorrelation_upper,
        "false gain": found.table.at["out_of_sample", "lower"] > 0,
        "false cause": cause is not None,
    }


def overlap(run):
    """Overlapping sums of t(3) noise, with their `horizon` declared, in percent."""
    for cell in [(400, 1, 12), (600, 5, 5), (240, 50, 3)]:
        outcomes = harness.each(run, cell, 300, partial(_beyond_the_overlap, *cell))
        yield {"input": "{} x {}, horizon {}".format(*cell)} | dict(100 * outcomes.mean())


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
    """Screening with predictability's by_series, and with adaptive_test on one series at a time.

    Five of 20 series of 500 observations have an autocorrelation of 0.15. "Found" is the percentage
    of those five with a q-value below 5%, and "false" the percentage of the discoveries that are
    false. The last column is the size of the unadjusted p-values. Sparse series are mostly 0.
    """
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
    intervals = [coverage, correlation_coverage, shuffled_coverage, overlap]
    harness.main([*intervals, screening, *PARTS, predictability_times], __doc__)
