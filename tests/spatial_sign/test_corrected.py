"""The corrected statistics and their p-values against literal algebra."""

import literal
import literal_corrected as slow
import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import AutoReg

import sm_whitenoise as wn
from sm_whitenoise._inference import distributions
from sm_whitenoise._sum_max.ranks import hoeffding
from sm_whitenoise.simulate import noise, varma

pytestmark = pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
N, LAGS = 50, 3
EXOG = pytest.mark.parametrize(
    "exog", [None, varma(N, 0.9 * np.eye(4), rng=0)], ids=["data", "exog"]
)
WEIGHTS = 1 / (N - np.arange(1, LAGS + 1))


def sample(p, law="t"):
    return noise(N, p, law, correlation=0.4, rng=p) * np.arange(1, p + 1) + 2


def assert_scores(result, z, skewness):
    assert result.test_statistic == approx(z, abs=2e-3)
    assert result.pvalue == approx(stats.pearson3.sf(z, skewness), abs=1e-3)
    assert result.crit_value == approx(stats.pearson3.ppf(0.95, skewness), abs=1e-3)


@EXOG
@pytest.mark.parametrize("p", [3, 70])
@pytest.mark.parametrize("standardize", ["scale", "whiten"])
def test_spatial_sign(p, exog, standardize):
    x = sample(p)
    fit = slow.robust_fit(x, exog)
    fit = slow.whiten(*fit) if standardize == "whiten" else fit
    z, skewness = slow.sum_scores(*fit, WEIGHTS, exog is not None)
    options = {"exog": exog, "standardize": standardize}
    assert_scores(wn.spatial_sign_test(x, LAGS, **options), z, skewness)
    resampled = wn.spatial_sign_test(x, LAGS, calibration="resampled", **options)
    assert resampled.test_statistic == approx(z, abs=2e-3)


@EXOG
@pytest.mark.parametrize("kind", ["feng-liu-ma", "li-lam-yao-yao"])
def test_sum(exog, kind):
    x = sample(4)
    fit = slow.robust_fit(x, exog, robust=False)
    z, skewness = slow.sum_scores(*fit, np.ones(LAGS), exog is not None)
    assert_scores(wn.sum_test(x, LAGS, kind=kind, exog=exog), z, skewness)
    resampled = wn.sum_test(x, LAGS, kind=kind, exog=exog, calibration="resampled")
    assert resampled.test_statistic == approx(z)


def test_auto_joins_the_lags_by_sidak():
    x = sample(4)
    fit = slow.robust_fit(x)
    rows = [*np.eye(10), 1 / (N - np.arange(1, 11))]
    parts = np.array([stats.pearson3.sf(*slow.sum_scores(*fit, row, False)) for row in rows])
    result = wn.spatial_sign_test(x, "auto")
    assert list(result.parts.values()) == approx(parts, abs=1e-3)
    shares = np.array([0.08] * 10 + [0.2])
    assert result.pvalue == approx(1 - np.max((1 - parts) ** (1 / shares)), abs=5e-3)


@EXOG
@pytest.mark.parametrize("kind", ["sign", "pearson"])
@pytest.mark.parametrize("calibration", ["corrected", "resampled"])
def test_self_normalised_maxima(exog, kind, calibration):
    x = sample(4, "skewed")
    x[2:, 0] -= 0.15 * x[:-2, 3]
    x[:, :3] = np.exp(x[:, :3] / 8)
    u, n_matrix = slow.robust_fit(x, exog, robust=kind == "sign")
    u = slow.temper(u) if kind == "sign" else u
    sizes = np.abs(slow.ratios(u, LAGS, None if exog is None else n_matrix, kind == "sign"))
    lag, *pair = np.unravel_index(sizes.argmax(), sizes.shape)
    result = wn.max_test(x, LAGS, kind=kind, exog=exog, calibration=calibration)
    assert result.test_statistic == approx(sizes.max(), abs=2e-3)
    assert (result.peak_lag, result.pair) == (lag + 1, tuple(pair))
    if calibration == "corrected":
        assert result.pvalue == approx(slow.ratio_pvalue(sizes.max(), u, LAGS), rel=0.03)


def test_spearman_is_the_ratio_of_ranks():
    x = sample(4)
    u = stats.rankdata(x, axis=0) - (N + 1) / 2
    largest = np.abs(slow.ratios(u, LAGS)).max()
    result = wn.max_test(x, LAGS, kind="spearman")
    assert result.test_statistic == approx(largest)
    assert result.pvalue == approx(slow.ratio_pvalue(largest, u, LAGS), rel=0.03)


@pytest.mark.parametrize(
    "kind", ["chang-yao-zhou", "tsay", "spearman", "kendall", "hoeffding"]
)  # test_formulas.py checks the published statistics
def test_other_maxima_keep_the_published_statistic(kind):
    x = sample(4)
    expected = wn.max_test(x, LAGS, kind=kind, calibration="published").test_statistic
    for calibration in ["resampled"] + ["corrected"] * (kind != "spearman"):
        result = wn.max_test(x, LAGS, kind=kind, calibration=calibration, n_resamples=20)
        assert result.test_statistic == approx(expected)


@pytest.mark.parametrize("kind", ["tsay", "kendall"])
def test_rank_maxima_count_every_pair(kind):
    result = wn.max_test(sample(4), LAGS, kind=kind)
    single = 2 * stats.norm.sf(result.test_statistic)
    assert result.pvalue == approx(1 - (1 - single) ** (LAGS * 16))


def test_chang_yao_zhou_flips_equal_a_loop():
    x, rng = stats.zscore(sample(3)), np.random.default_rng(0)

    def largest(y):
        return literal.largest(y, 2, lambda a, b, *_: abs(np.sqrt(N) * a @ b / len(a)))[0]

    draws = [largest(x * rng.choice([-1, 1], (N, 1))) for _ in range(2000)]
    result = wn.max_test(x, 2, 0.2, kind="chang-yao-zhou", n_resamples=1999)
    assert result.crit_value == approx(np.quantile(draws, 0.8), rel=0.03)


@pytest.mark.parametrize("p", [2, 30])
def test_fisher_uses_browns_law(p):
    x = sample(p, "normal")
    z, skewness = slow.sum_scores(*slow.robust_fit(x, robust=False), np.ones(LAGS), False)
    parts = [stats.pearson3.sf(z, skewness), wn.max_test(x, LAGS, kind="pearson").pvalue]
    count = min(LAGS * p * p, 8 / skewness**2)
    scale = 1 + min((1 + np.log(count)) / np.sqrt(count), 1)
    statistic = -2 * np.log(parts).sum()
    result = wn.fisher_test(x, LAGS)
    assert result.test_statistic == approx(statistic)
    assert result.pvalue == approx(stats.chi2.sf(statistic / scale, 4 / scale))


def test_resampled_fisher_joins_the_resampled_parts():
    x, options = sample(4, "normal"), {"calibration": "resampled", "n_resamples": 1999}
    parts = [wn.sum_test(x, 2, **options), wn.max_test(x, 2, kind="pearson", **options)]
    result = wn.fisher_test(x, 2, **options)
    assert list(result.parts.values()) == approx([each.pvalue for each in parts], abs=0.04)
    assert result.test_statistic == approx(-2 * np.log(list(result.parts.values())).sum())


@pytest.mark.parametrize("lags, count", [(3, 3), ([1, 4], 2)])
def test_autoreg_loses_a_degree_of_freedom_for_each_lag(lags, count):
    fit = AutoReg(varma(150, [[0.5]], rng=0)[:, 0], lags, trend="ct").fit()
    theirs = acorr_ljungbox(fit.resid, [8], model_df=count).lb_pvalue.iloc[0]
    result = wn.portmanteau_test(fit, 8, kind="ljung-box")
    assert (result.df, result.pvalue) == (8 - count, approx(theirs))


def test_lm_on_equations_that_differ_equals_stacked_gls():
    y, n = varma(81, 0.5 * np.eye(2), correlation=0.6, rng=1) * [1, 30], 80
    regressors = [np.column_stack([np.ones(n), y[:-1, j]]) for j in range(2)]
    fits = [OLS(y[1:, j], regressors[j]).fit() for j in range(2)]
    slopes = np.zeros((n, 2, 4))
    slopes[:, 0, :2], slopes[:, 1, 2:] = regressors
    expected = slow.gls_lm(np.column_stack([fit.resid for fit in fits]), slopes, 2)
    assert wn.lm_test(fits, 2, kind="breusch-godfrey").test_statistic == approx(expected)


def test_ratios_lose_the_variance_of_a_lag_that_the_regressors_explain():
    x = sample(2, "normal")
    exog = np.eye(N, k=-1) @ x + 0.6 * x.std(axis=0) * noise(N, 2, rng=0)  # too noisy to be a lag
    u, n_matrix = slow.robust_fit(x, exog, robust=False)
    expected = np.abs(slow.ratios(u, 1, n_matrix)).max()
    assert wn.max_test(x, 1, kind="pearson", exog=exog).test_statistic == approx(expected)


def test_hoeffding_tail_equals_simulation():
    """The limit law is far too light in the tail for so few rows."""
    draws = np.concatenate(
        [hoeffding(noise(21, 100, rng=seed), 1, slice(None)).ravel() for seed in range(10)]
    )
    assert distributions.hoeffding_tail(np.quantile(draws, 0.998), 20) == approx(0.002, rel=0.25)
