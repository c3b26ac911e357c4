"""Statistics against literal loops, R and statsmodels."""

import literal
import numpy as np
import pandas as pd
import pytest
import rival
from outcomes import DATA
from pytest import approx
from scipy import stats
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import acorr_breusch_godfrey, acorr_ljungbox
from statsmodels.tsa.api import ARIMA, VAR, VARMAX, VECM

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHAPES = [(30, 1), (35, 4), (30, 50)]

# From R 4.2.2: vars::serial.test(VAR(x, 2, "const"), type = test), portes::<test>(x or
# the fit), HDTSA::WN_test(x, lag.k = nlags) and Tsay's HDWNtest(x, lag = nlags).
R_VALUES = pd.read_csv(DATA / "r_values.csv")
R_CALLS = {
    "PT.asymptotic": (wn.portmanteau_test, "box-pierce"),
    "PT.adjusted": (wn.portmanteau_test, "hosking"),
    "BoxPierce": (wn.portmanteau_test, "box-pierce"),
    "LjungBox": (wn.portmanteau_test, "ljung-box"),
    "Hosking": (wn.portmanteau_test, "hosking"),
    "LiMcLeod": (wn.portmanteau_test, "li-mcleod"),
    "BG": (wn.lm_test, "breusch-godfrey"),
    "ES": (wn.lm_test, "edgerton-shukur"),
    "WN_test": (wn.max_test, "chang-yao-zhou"),
    "HDWNtest": (wn.max_test, "tsay"),
}


@pytest.mark.parametrize("row", list(R_VALUES.itertuples()), ids=lambda r: f"{r.Index}-{r.test}")
def test_matches_r(row, request):
    data = request.getfixturevalue(row.data)
    test, kind = R_CALLS[row.test]
    options = {"calibration": "published"} if test is wn.max_test else {}
    result = test(VAR(data).fit(2) if row.var_order == 2 else data, row.nlags, kind=kind, **options)
    if kind == "tsay":  # his p-value comes from the rounded statistic
        assert round(result.test_statistic, 3) == row.statistic
        assert result.pvalue == approx(row.pvalue, rel=2e-3)
        return
    assert result.test_statistic == approx(row.statistic, rel=1e-9)
    if kind != "chang-yao-zhou":
        assert result.pvalue == approx(row.pvalue, abs=1e-9)
        assert result.df == (row.df if np.isnan(row.df_denom) else (row.df, row.df_denom))


@pytest.mark.parametrize("shape", [*SHAPES, (150, 3)])
@pytest.mark.parametrize("calibration", ["published", "spherical"])
def test_spatial_sign_equals_double_loop(shape, calibration):
    x = noise(*shape, "t", rng=0) + 0.3
    x[5] = 0
    z = literal.spatial_sign_z(x, 3, calibration == "spherical")
    result = wn.spatial_sign_test(x, 3, calibration=calibration)
    assert result.test_statistic == approx(z, abs=1e-10)
    assert result.pvalue == approx(stats.norm.sf(z))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "kind, formula",
    [("feng-liu-ma", literal.feng_liu_ma_z), ("li-lam-yao-yao", literal.li_lam_yao_yao_z)],
)
def test_sums_equal_loops(shape, kind, formula):
    x = noise(*shape, rng=1) + 0.3
    result = wn.sum_test(x, 2, kind=kind, calibration="published")
    assert result.test_statistic == approx(formula(x, 2), abs=1e-10)


def squared_scores(x):
    def kendall(a, b, *_):
        m = len(a)
        return 9 * m * (m - 1) * stats.kendalltau(a, b)[0] ** 2 / (2 * (2 * m + 5))

    squares = (x**2).sum(axis=0)
    return {
        "pearson": lambda a, b, i, j: len(x) * (a @ b) ** 2 / (squares[i] * squares[j]),
        "spearman": lambda a, b, *_: len(a) * stats.spearmanr(a, b)[0] ** 2,
        "kendall": kendall,
    }


@pytest.mark.parametrize("kind", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("n, p, decimals", [(40, 4, 8), (40, 4, 0), (900, 2, 1)])
def test_max_tests_equal_loops(kind, n, p, decimals):
    x = noise(n, p, rng=2).round(decimals)
    square, lag, pair = literal.largest(x, 2, squared_scores(x)[kind])
    result = wn.max_test(x, 2, kind=kind, calibration="published")
    assert (result.test_statistic**2, result.peak_lag, result.pair) == (approx(square), lag, pair)
    assert result.pvalue == approx(literal.gumbel_pvalue(square, 2 * p * p))


def test_hoeffding_equals_its_kernel():
    x = noise(10, 3, rng=3)
    square, lag, pair = literal.largest(
        x, 2, lambda a, b, *_: np.pi**4 * (len(a) - 1) * literal.hoeffding_d(a, b) / 30
    )
    result = wn.max_test(x, 2, kind="hoeffding", calibration="published")
    assert (result.test_statistic**2, result.peak_lag, result.pair) == (approx(square), lag, pair)
    assert result.pvalue == approx(literal.gumbel_pvalue(square, 18, np.pi**4 / 36, 2.467))


def test_sign_max_equals_loop():
    x = noise(50, 4, "t", rng=4)
    value, lag, pair = literal.largest(
        literal.signs(x), 3, lambda a, b, *_: abs(a @ b) / np.sqrt(a**2 @ b**2)
    )
    result = wn.max_test(x, 3, calibration="published")
    assert (result.test_statistic, result.peak_lag, result.pair) == (approx(value), lag, pair)


def test_fisher_joins_the_published_parts():
    x = noise(60, 8, rng=5)
    total = stats.norm.sf(literal.feng_liu_ma_z(x, 2))
    largest = literal.gumbel_pvalue(literal.largest(x, 2, squared_scores(x)["pearson"])[0], 128)
    result = wn.fisher_test(x, 2, calibration="published")
    assert result.pvalue == approx(stats.combine_pvalues([total, largest])[1])


def test_adaptive_joins_the_three_public_tests():
    x = noise(80, 6, "t", correlation=0.4, rng=6)
    parts = [
        wn.spatial_sign_test(x).pvalue,
        wn.spatial_sign_test(x, standardize="whiten").pvalue,
        wn.max_test(x).pvalue,
    ]
    result = wn.adaptive_test(x, weights={"scaled sum": 1, "whitened sum": 1, "sign max": 1})
    assert list(result.parts.values()) == approx(parts)
    assert result.pvalue == approx(
        stats.cauchy.sf(stats.cauchy.isf(np.minimum(parts, 0.99)).mean())
    )


@pytest.mark.parametrize("kind, adjusted", [("box-pierce", False), ("hosking", True)])
@pytest.mark.parametrize(
    "fit",
    [
        lambda y: VAR(y).fit(2),
        lambda y: VAR(y).fit(1, trend="n"),
        lambda y: VECM(y.cumsum(), k_ar_diff=2, coint_rank=1).fit(),
        lambda y: VECM(y.cumsum(), k_ar_diff=1, coint_rank=2, deterministic="cili").fit(),
    ],
)
def test_portmanteau_equals_statsmodels(macro3, fit, kind, adjusted):
    fitted = fit(macro3)
    theirs = fitted.test_whiteness(8, adjusted=adjusted)
    ours = wn.portmanteau_test(fitted, 8, kind=kind)
    assert (ours.test_statistic, ours.df) == (approx(theirs.test_statistic), theirs.df)


def test_one_series_equals_statsmodels():
    y = varma(150, [[0.5]], rng=7)[:, 0]
    fit = ARIMA(y.cumsum(), order=(1, 1, 1)).fit()
    theirs = acorr_ljungbox(fit.resid[1:], [8], model_df=2)
    assert wn.portmanteau_test(fit, 8, kind="ljung-box").pvalue == approx(theirs.lb_pvalue.iloc[0])
    regression = OLS(y[1:], np.column_stack([np.ones(149), y[:-1]])).fit()
    _, chi_square, _, f = acorr_breusch_godfrey(regression, 3)[:4]
    assert wn.lm_test(regression, 3, kind="breusch-godfrey").pvalue == approx(chi_square)
    assert wn.lm_test(regression, 3).pvalue == approx(f)


def test_varmax_degrees_of_freedom():
    fit = VARMAX(varma(150, 0.5 * np.eye(2), 0.3 * np.eye(2), rng=8), order=(1, 1)).fit(disp=False)
    assert wn.portmanteau_test(fit, 6).df == 4 * (6 - 2)
    assert wn.lm_test(fit, 3, kind="breusch-godfrey").df == 12


def test_the_rival_of_the_benchmarks_equals_a_loop():
    y, flips = noise(9, 2, rng=0), np.array([[1, -1, -1, 1, 1, 1, -1, 1, -1.0]])
    x = y * flips.T
    expected = sum(
        (x[s] @ x[t]) * (x[s - h] @ x[t - h]) for h in (1, 2) for s, t in np.ndindex(9, 9) if s != t
    )
    assert rival.l2_statistics(y, 2, flips) == approx(expected)


def test_statsmodels_normality_equals_r(macro3):
    """The manual says so. The value is from vars::normality.test(VAR(x, 2)) in R 4.5.3."""
    assert VAR(macro3).fit(2).test_normality().test_statistic == approx(27.2842629419)
