"""The default statistic of every public function on varied inputs, to guard a refactoring.

`python tests/reference_values.py` rewrites the stored values. Do that only after a deliberate
change to a statistic, and check in the diff that no published or classical value has moved.
"""

import json
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special
from scipy.signal import lfilter
from statsmodels.tsa.api import ARIMA, VAR, VECM, AutoReg

import sm_whitenoise as wn

PATH = Path(__file__).parent / "data" / "reference_values.json"


def series(rng, n, p, ar=(0.1,), df=6, factor=0.5):
    shocks = rng.standard_normal((n, p)) + factor * rng.standard_normal((n, 1))
    return lfilter([1], [1, *-np.array(ar)], shocks / np.sqrt(rng.chisquare(df, (n, 1))), axis=0)


def dated(values, freq="MS"):
    index = pd.date_range("1990-01-01", periods=len(values), freq=freq)
    return pd.DataFrame(values, index).add_prefix("y")


def masked(rng, values, share, blank=np.nan):
    return np.where(rng.random(values.shape) < share, blank, values)


def volatile(rng, shocks):
    return shocks * np.exp(0.3 * lfilter([1], [1, -0.9], rng.standard_normal(shocks.shape), axis=0))


def regression(rng, n, model=sm.OLS, **options):
    x = series(rng, n, 2, [0.8])
    return model(x.sum(axis=1) + series(rng, n, 1)[:, 0], sm.add_constant(x), **options).fit()


def separate_regressions(rng, n, p):
    pairs = zip(series(rng, n, p).T, series(rng, n, p, [0.8]).T, strict=True)
    return [sm.OLS(y, sm.add_constant(x)).fit() for y, x in pairs]


def panel(rng):
    table = dated(series(rng, 60, 6)).rename_axis(index="date", columns="firm").stack()
    return smf.ols("y ~ x", table.to_frame("y").assign(x=rng.standard_normal(360))).fit()


def macro(columns):
    return np.log(sm.datasets.macrodata.load_pandas().data[columns]).diff().dropna()


def lags_as_exog(rng, columns):
    y = series(rng, 120, 3, [0.6, 0.1])
    return y[1:], {"exog": y[:-1, :columns]}


TIME = np.arange(120.0)[:, None]
INPUTS = {
    **{
        f"data, {n} x {p}": partial(series, n=n, p=p, ar=[1 / np.sqrt(n * p)])
        for n, p in [
            (25, 2),
            (80, 1),
            (100, 3),
            (150, 12),
            (40, 60),
            (60, 61),
            (1100, 3),
            (2600, 2),
        ]
    },
    "normal": lambda rng: rng.standard_normal((120, 4)),
    "Cauchy": lambda rng: series(rng, 120, 4, df=1),
    "a strong factor": lambda rng: series(rng, 120, 8, factor=10),
    "extreme units": lambda rng: series(rng, 80, 3) * [1e-40, 1, 1e40],
    "skewed": lambda rng: rng.lognormal(size=(150, 4)),
    "volatile": lambda rng: volatile(rng, series(rng, 300, 3)),
    "skewed and volatile": lambda rng: volatile(rng, rng.exponential(size=(600, 3)) - 1),
    "uniform": lambda rng: rng.random((100, 2)),
    "sparse counts": lambda rng: 1.0 * rng.poisson(0.3, (200, 5)),
    "binary": lambda rng: 1.0 * (rng.random((150, 3)) < 0.5),
    "rounded": lambda rng: np.round(4 * series(rng, 150, 4)),
    "stale": lambda rng: masked(rng, series(rng, 150, 6), 0.2, 0.0),
    "scattered gaps": lambda rng: masked(rng, series(rng, 150, 8), 0.1),
    "late listings": lambda rng: np.where(TIME < [0, 0, 20, 60], np.nan, series(rng, 120, 4)),
    "missing periods": lambda rng: np.where(TIME % 17 == 5, np.nan, series(rng, 120, 3)),
    "business days": lambda rng: dated(series(rng, 200, 4), "B"),
    "a season": lambda rng: dated(series(rng, 120, 2) + 0.3 * np.cos(TIME * np.pi / 6)),
    "a break": lambda rng: series(rng, 120, 2) + 0.5 * (TIME > 70),
    "a trend": lambda rng: series(rng, 120, 1) + 0.01 * TIME,
    "random walks": lambda rng: series(rng, 100, 2, [1]),
    "detrended": lambda rng: sm.OLS(series(rng, 120, 20), sm.add_constant(TIME)).fit().resid,
    "exog": lambda rng: (series(rng, 120, 5), {"exog": series(rng, 120, 3, [0.9])}),
    "exog and gaps": lambda rng: (masked(rng, series(rng, 120, 5), 0.1), {"exog": TIME}),
    "all lags as exog": partial(lags_as_exog, columns=3),
    "some lags as exog": partial(lags_as_exog, columns=2),
    "the Nile": lambda _: sm.datasets.nile.load_pandas().data,
    "macro VAR(2)": lambda _: VAR(macro(["realgdp", "realcons", "realinv"]).to_numpy()).fit(2),
    "VAR(1)": lambda rng: VAR(series(rng, 120, 3, [0.5])).fit(1),
    "a VAR omits a lag": lambda rng: VAR(dated(series(rng, 150, 2, [0.4, 0.3]))).fit(1),
    "a large VAR": lambda rng: VAR(series(rng, 80, 9, [0.9])).fit(1),
    "a long VAR": lambda rng: VAR(series(rng, 1200, 3, [0.5, 0.1])).fit(2),
    "a VAR with a trend": lambda rng: VAR(series(rng, 120, 2, [0.7]) + TIME).fit(2, trend="ct"),
    "a VAR with an outlier": lambda rng: VAR(series(rng, 120, 2, [0.7]) + 15 * (TIME == 60)).fit(1),
    "VECM": lambda rng: VECM(
        series(rng, 150, 1, [1]) + series(rng, 150, 3), deterministic="co"
    ).fit(),
    "AutoReg": lambda rng: AutoReg(series(rng, 150, 1, [0.5, 0.2]), 1).fit(),
    "AutoRegs": lambda rng: [AutoReg(y, 1).fit() for y in series(rng, 100, 3, [0.5]).T],
    "ARIMA": lambda rng: ARIMA(series(rng, 150, 1, [0.6]), order=(1, 0, 0)).fit(),
    "OLS": partial(regression, n=120),
    "WLS": partial(regression, n=120, model=sm.WLS, weights=1 + TIME[:, 0] / 120),
    "different regressors": partial(separate_regressions, n=80, p=4),
    "PCA": lambda rng: sm.PCA(series(rng, 80, 12, factor=2), 1),
    "a pooled panel": panel,
}

# These have a published or classical formula, so their values must never move.
PUBLISHED = {
    "spatial_sign_test, published": partial(wn.spatial_sign_test, calibration="published"),
    "spatial_sign_test, spherical": partial(wn.spatial_sign_test, calibration="spherical"),
    "sum_test, published": partial(wn.sum_test, calibration="published"),
    "max_test, published": partial(wn.max_test, calibration="published"),
    "portmanteau_test": wn.portmanteau_test,
    "lm_test": wn.lm_test,
}
CORRECTED = [wn.spatial_sign_test, wn.adaptive_test, wn.sum_test, wn.max_test, wn.fisher_test]
CORRECTED += [wn.volatility_test, wn.stability_test]


def _scores(pvalues):
    """Normal scores, which stop where a p-value gives only its order of magnitude."""
    return (-special.ndtri(np.clip(np.asarray(pvalues, dtype=float), 1e-12, 0.99))).tolist()


def _statistic(test, data, **options):
    result = test(data, **options)
    return [result.test_statistic, *_scores(list(result.parts.values()))]


def _explained(data, **options):
    found = wn.explain(data, **options)
    return f"{found.cause} {found.dates}"


def _sizes(found):
    """The shares and the autocorrelations, in percent."""
    return (100 * np.append(found.table.to_numpy(), found.by_lag.iloc[:, :3].to_numpy())).tolist()


def _windows(data, **options):
    return wn.rolling(data, 60, 1000, nlags=2, **options)["test_statistic"].tolist()


FUNCTIONS = {
    **{name: partial(_statistic, test) for name, test in PUBLISHED.items()},
    **{test.__name__: partial(_statistic, test) for test in CORRECTED},
    "lag_table": lambda data, **_: wn.lag_table(data, 3)["portmanteau"].tolist(),
    "diagnose": lambda data, **options: (
        wn.diagnose(data, 3, **options).by_lag["statistic"].tolist()
    ),
    "rolling": _windows,
    "predictability": lambda data, **options: _sizes(wn.predictability(data, 2, **options)),
    "select_order": lambda data, **options: _scores(
        wn.select_order(data, 1, **options).table.pvalue
    ),
    "explain": _explained,
}
SMALL_INPUTS = ["normal", "VAR(1)", "rounded"]  # `compare` runs every kind of every test


def values_of(name):
    """Return the values of each function that takes the input with this name."""
    values = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        made = INPUTS[name](np.random.default_rng(list(name.encode())))
        data, options = made if isinstance(made, tuple) else (made, {})
        for label, function in FUNCTIONS.items():
            try:
                values[label] = function(data, **options)
            except (ValueError, TypeError):
                values[label] = "refused"
        if name in SMALL_INPUTS:
            values["compare"] = wn.compare(data, 3, n_resamples=99)["statistic"].fillna(0).tolist()
    return values


if __name__ == "__main__":
    lines = [
        f" {json.dumps(name)}: {{\n"
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in values_of(name).items())
        + "\n }"
        for name in INPUTS
    ]
    PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
