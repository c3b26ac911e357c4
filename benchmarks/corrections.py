"""Each special case and tuned correction, switched off on the data that it is made for."""

import warnings
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import dependent_data
import harness
import numpy as np
import planted
import ragged
import scenarios
import statsmodels.api as sm
from adaptive import returns
from moments import rare_and_wide, warns
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR, AutoReg
from wide import _fits

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma


def part(name, nlags=10):
    return partial(wn.adaptive_test, nlags=nlags, weights={name: 1})


def var(*cell):
    return partial(scenarios.var_fit, *cell)


def observed(*cell):
    return partial(scenarios.observed, *cell)


def own_lag(*cell, **options):
    return lambda rng: dependent_data.own_lag(rng, *cell, **options)


def autoregs(n, p, size, rng):
    y = varma(
        n, [0.5 * np.eye(p), size * np.diag((-1.0) ** np.arange(p))], correlation=0.3, rng=rng
    )
    return [AutoReg(series, 1).fit() for series in y.T]


def moving_average_behind_exog(rng):
    x, e = rng.standard_normal((2, 200))
    y = lfilter([1], [1, -0.5], 2 * x + lfilter([1, 0.3], [1], e))
    return AutoReg(y, 1, exog=x).fit()


def persistent_autoregs(rng):
    return [AutoReg(y, 1).fit() for y in ragged.persistent(rng, 61, 60).to_numpy().T]


def mixed_orders(rng):
    """Correct autoregressions of 30 series, of which every third has a needless second lag."""
    y = varma(100, 0.3 * np.eye(30), rng=rng)
    return [AutoReg(y[:, j], 1 + (j % 3 == 0), hold_back=2).fit() for j in range(30)]


def unchanged_z(part, scores, bias):
    return scores.z


def few_gaps(rng):
    x = scenarios.alternative("dense", rng)
    return np.where(rng.random(x.shape) < 0.003, np.nan, x)


def stale(rng):
    x = varma(200, 0.4 * np.eye(40), law="t", correlation=0.2, rng=rng) + 0.5
    return np.where(rng.random(x.shape) < 0.9, 0.0, x)


def behind_a_factor(rng):
    x = dependent_data.own_lag(rng, 60, 300, 3, 0.2)
    return x + 2 * noise(60, 1, rng=rng) * rng.normal(1, 0.3, 300)


def contaminated(rng):
    x = dependent_data.own_lag(rng, 200, 3, None, 0.2)
    return x + 20 * noise(200, 3, rng=rng) * (rng.random((200, 1)) < 0.02)


def skewed_pair(rng):
    x = rng.lognormal(size=(200, 30))
    x[1:, 1] += 0.35 * x[:-1, 0]
    return x


def sparse_lifetimes(rng):
    """30 binary series, each of which is observed in at most 160 of 400 periods."""
    age = np.arange(400)[:, None] - rng.integers(-80, 280, 30)
    values = np.where((age >= 0) & (age < 160), rng.random(age.shape) < 0.1, np.nan)
    return values[:, np.nanstd(values, axis=0) > 0]


def trending_regressors(rng):
    return noise(80, 2, rng=rng), {"exog": noise(80, 8, rng=rng).cumsum(axis=0)}


def plain_gram(periods, equation, rows):
    return rows @ rows.swapaxes(-1, -2)


def wrong_row(size):
    return lambda rng: planted.bent(rng, size=size)[0]


def volatile_spell(rng):
    """A correct VAR whose shocks are eight times as large in 30 of its 600 periods."""
    shocks = noise(600, 3, rng=rng)
    shocks[300:330] *= 8
    return VAR(lfilter([1], [1, -0.7], shocks, axis=0)).fit(1)


def very_heavy_shocks(rng):
    return VAR(lfilter([1], [1, -0.7], rng.standard_t(2, (240, 3)), axis=0)).fit(1)


def heavy_regression(rng):
    x = noise(200, 2, rng=rng)
    row = np.arange(200) == 100
    return sm.OLS(x[:, 0] + x[:, 1] + 60 * row, sm.add_constant(x[:, 0] + 15 * row)).fit()


def fault(truth, cause):
    return lambda rng: planted.planted(rng, *planted.TRUTHS[truth], cause)[0]


def one_refit_suffices(fit):
    return float(wn.explain(wn.explain(fit).refit()).cause is not None)


def small_shift(rng):
    return AutoReg(
        lfilter([1], [1, -0.3], rng.standard_normal(200)) + 0.55 * (np.arange(200) >= 100), 1
    ).fit()


def moments_decide(data):
    return float("moment sum decided" not in " ".join(wn.adaptive_test(data).notes))


ADAPTIVE, SIGN = partial(wn.adaptive_test, nlags=10), partial(wn.spatial_sign_test, nlags=10)
PEARSON = partial(wn.max_test, nlags=4, kind="pearson")
# Data with their test. A name that starts with "null" gives a size, and the others a power.
DATA = {
    "2% outliers, 200 x 3": (contaminated, ADAPTIVE),
    "own lag 7, 200 x 20": (own_lag(200, 20, 3, 0.144, lag=7), ADAPTIVE),
    "behind a factor, 60 x 300": (behind_a_factor, part("score sum")),
    "3 short AutoRegs": (partial(autoregs, 200, 3, 0.17), ADAPTIVE),
    "a few gaps": (few_gaps, part("score sum")),
    "90% stale": (stale, ADAPTIVE),
    "null: 60 x 200": (observed(60, 200, "normal"), ADAPTIVE),
    "null: 60 x 300, score sum": (observed(60, 300, "t"), part("score sum")),
    "null: 60 x 1, sign test": (observed(60, 1, "normal"), SIGN),
    "a VAR(1) of 100 x 20 omits a lag, score sum": (
        partial(scenarios.omitted_lag, 0.15),
        part("score sum"),
    ),
    "null: VAR(1) of 100 x 24, own lags": (var(100, 24, 1, "0", "normal"), part("own lags", 1)),
    "null: 60 AR(0.9) fits of 60": (persistent_autoregs, ADAPTIVE),
    "null: 60 AR(0.9) fits of 60, own lags": (persistent_autoregs, part("own lags")),
    "null: AutoRegs of mixed order, own lags": (mixed_orders, part("own lags")),
    "120 OLS fits of 80": (partial(_fits, 80, 120, "OLS", 0.035), ADAPTIVE),
    "null: 10 AutoRegs": (partial(autoregs, 100, 10, 0), part("own lags")),
    "null: rare events, 1,000 x 1": (lambda rng: 1.0 * (rng.random(1000) < 0.03), ADAPTIVE),
    "null: rare events, 400 x 200": (partial(rare_and_wide, 400, 200, 0.0), ADAPTIVE),
    "null: sparse series with short lives, max test": (sparse_lifetimes, wn.max_test),
    "null: counts, 200 x 20, max test": (lambda rng: rng.poisson(0.3, (200, 20)), wn.max_test),
    "null: t(3), 50 x 60, Pearson max": (observed(50, 60, "t"), PEARSON),
    "one pair, skewed, max test": (skewed_pair, wn.max_test),
    "null: trending exog, max test": (trending_regressors, wn.max_test),
    "null: VAR(1) of 100 x 30, mixed roots": (var(100, 30, 1, "mixed", "normal"), ADAPTIVE),
    "null: VAR(1) of 100 x 20, trends": (var(100, 20, 1, "trend", "common-volatility"), ADAPTIVE),
    "null: skewed and volatile, 500 x 1": (planted.skewed_and_volatile, ADAPTIVE),
    "null: 20 portfolios, the moment sum decides": (
        lambda rng: returns("20 monthly portfolios").draw(rng, 2000),
        moments_decide,
    ),
    "one observation wrong by 40": (wrong_row(40), ADAPTIVE),
    "null: a volatile spell, warnings": (volatile_spell, warns),
    "null: t(2) shocks, warnings": (very_heavy_shocks, warns),
    "null: Cauchy shocks, warnings": (lambda rng: VAR(rng.standard_cauchy((240, 3))).fit(1), warns),
    "null: OLS with an outlier, warnings": (heavy_regression, warns),
    "a run of outliers, removed by one refit": (fault("growth", "outliers"), one_refit_suffices),
    "MA errors behind a strong exog": (moving_average_behind_exog, wn.adaptive_test),
    "a small shift, stability": (small_shift, wn.stability_test),
    "null: 400 x 3 unit roots, stability": (var(400, 3, 1, "1", "normal"), wn.stability_test),
}
# What is replaced, by what, and on which data.
CASES = [
    ("_adaptive.score_model._LAGGED_NORM_CAP", 1e9, "2% outliers, 200 x 3"),
    ("_adaptive.parts.score_sum.SINGLE_LAGS_WEIGHT", 1 - 1e-9, "own lag 7, 200 x 20"),
    ("_regression.whitening._ridge_floor", lambda *_: 0.0, "behind a factor, 60 x 300"),
    ("_inference.batch.has_partial_rows", lambda _: False, "a few gaps"),
    ("_inference.distributions._CAUCHY_CAP", 0.99, "90% stale"),
    ("_input.lagged_regressors.MAX_UNSPANNED_SHARE", 1.0, "MA errors behind a strong exog"),
    ("_sum_max.ratios.compress_skewed_tails", lambda x: x, "one pair, skewed, max test"),
    ("_adaptive.scores.own_lag_bias", lambda model, lags, *_: 0.0 * lags, "null: 60 x 200"),
    (
        "_adaptive.randomisation.SampledPeriods._centred_gram",
        plain_gram,
        "null: 60 x 300, score sum",
    ),
    (
        "_spatial_sign.corrected.randomisation_covariance",
        lambda _, squares: np.diag(squares),
        "null: 60 x 1, sign test",
    ),
    (
        "_adaptive.parts.own_lags.OwnLags.net_of_bias",
        unchanged_z,
        "null: VAR(1) of 100 x 24, own lags",
    ),
    ("_adaptive.parts.own_lags._BACKWARD_LAG_SPREAD", 0.0, "null: 60 AR(0.9) fits of 60, own lags"),
    (
        "_adaptive.parts.own_lags._EXPLAINED_LAG_SPREAD",
        0.0,
        "null: AutoRegs of mixed order, own lags",
    ),
    (
        "_regression.regression.SeparateRegressions.dynamic_bias",
        lambda *_: 0.0,
        "null: 60 AR(0.9) fits of 60",
    ),
    ("_regression.regression._GLS_STEPS", 0, "120 OLS fits of 80"),
    ("_adaptive.randomisation._VARIANCE_FLOOR_SHARE", 0.0, "null: rare events, 1,000 x 1"),
    ("_adaptive.randomisation._VARIANCE_FLOOR_SHARE", 0.0, "null: rare events, 400 x 200"),
    ("_sum_max.ratios.Ratios._skewness_factor", lambda *_: 1.0, "null: counts, 200 x 20, max test"),
    (
        "_sum_max.ratios.Ratios._product_of_means",
        lambda *_: 0.0,
        "null: sparse series with short lives, max test",
    ),
    ("_sum_max.ratios._CLEAR_SKEW_THRESHOLD", 0.0, "null: t(3), 50 x 60, Pearson max"),
    (
        "_sum_max.ratios.Ratios._induced_autocorrelation",
        lambda *_: 0.0,
        "null: trending exog, max test",
    ),
    ("_inference.var_bias._CLOSED_FORM_LIMIT", np.inf, "null: VAR(1) of 100 x 20, trends"),
    (
        "_inference.var_bias._bias_multiplier",
        lambda *_: 1.0,
        "null: VAR(1) of 100 x 30, mixed roots",
    ),
    (
        "_inference.predictable_median._MOVING_MEDIAN_Z",
        np.inf,
        "null: skewed and volatile, 500 x 1",
    ),
    (
        "_inference.predictable_median._INDIRECT_EVIDENCE_WEIGHT",
        0.0,
        "null: skewed and volatile, 500 x 1",
    ),
    (
        "_inference.predictable_median._HARMFUL_SHIFT",
        0.0,
        "null: 20 portfolios, the moment sum decides",
    ),
    ("_input.influential._INFLUENCE_TO_SKIP_REFIT", np.inf, "one observation wrong by 40"),
    ("_input.influential._INFLUENCE_TO_WARN", 0.0, "null: t(2) shocks, warnings"),
    ("_input.influential._MIN_SERIAL_CORRELATION", 0.0, "null: OLS with an outlier, warnings"),
    ("_regression.outliers._LOCAL_SCALE_PERIODS", 99, "null: a volatile spell, warnings"),
    ("_regression.outliers._MAX_SHARE_OF_OUTLIERS", 1.0, "null: Cauchy shocks, warnings"),
    ("_regression.outliers._AFTERMATH_PERIODS", 0, "a run of outliers, removed by one refit"),
    ("_stability.omitted._FORM_PENALTY", 0.0, "a small shift, stability"),
    ("_stability.bootstrap._NEGLIGIBLE_MEMORY", np.inf, "null: 400 x 3 unit roots, stability"),
]


def _without(name, replacement, test, data, **options):
    with patch(f"sm_whitenoise.{name}", replacement), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return test(data, **options)


def _error_of_difference(other, jobs, outcomes):
    rejected = [(each.pvalue < 0.05).to_numpy(float) for each in (outcomes, other.outcomes(jobs))]
    return 100 * stats.sem(rejected[0] - rejected[1])


def corrections(run):
    """Rejections in percent with and without each correction, on the same samples.

    Where the data begin with "null", the rate is the size, or that of the needless warning or
    decision that the row names. Elsewhere it is the power, or the rate of the success that the row
    names. The test is adaptive_test unless the row names another test or one part.
    """
    for name, replacement, data in CASES:
        generate, test = DATA[data]
        tests = {"with": test, "without": partial(_without, name, replacement, test)}
        found = harness.rates(run, generate, data, tests, 400, null=data.startswith("null"))
        error = partial(_error_of_difference, found["without"], run.arguments.jobs)
        yield {
            "correction": f"`{name.rpartition('.')[2]}`",
            "data": data,
            **found,
            "standard error of the difference": replace(found["with"], show=error),
        }


def special_data(run):
    """Rejections in percent on the data that the corrections are made for."""
    for name, (generate, test) in DATA.items():
        null = name.startswith("null")
        yield {"data": name} | harness.rates(run, generate, name, {"rate": test}, 400, null=null)


PARTS = [special_data]

if __name__ == "__main__":
    harness.main([corrections, *PARTS], __doc__)
