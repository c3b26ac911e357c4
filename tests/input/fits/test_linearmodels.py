"""The fits of linearmodels, and the effects that a panel model absorbs."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from outcomes import ar, clean, noise, refusal, warning
from scipy.signal import lfilter
from statsmodels.sandbox.regression.gmm import IV2SLS

import sm_whitenoise as wn
from sm_whitenoise._input import as_sample

lm = pytest.importorskip("linearmodels")
pytestmark = pytest.mark.filterwarnings("ignore")


def score(data, **options):
    return wn.adaptive_test(data, **options).test_statistic


def equations(rho=0.0, seed=0, n=200):
    """The regressor x is persistent, and depends on the error of y."""
    u = ar([rho], n, seed=seed)
    z, other = noise(2, n, seed=seed + 100)
    x = lfilter([1], [1, -0.8], 0.6 * z + u)
    columns = {"y": x + u, "x": x, "z": z, "v": z + u + other, "const": 1.0}
    return pd.DataFrame(columns, pd.date_range("2000", periods=n, freq="MS"))


def test_two_stage_least_squares_is_that_of_statsmodels():
    table = equations()
    expected = score(IV2SLS(table.y, table[["const", "x"]], table[["const", "z"]]).fit())
    for model, rows in ((lm.IV2SLS, table), (lm.IVGMM, table), (lm.IVLIML, table[::-1])):
        fit = model(rows.y, rows.const, rows.x, rows.z).fit()
        assert clean(fit, wn.adaptive_test).test_statistic == pytest.approx(expected, abs=1e-4)


def test_the_error_of_an_endogenous_slope_is_not_taken_for_autocorrelation():
    tables = [equations(seed=seed) for seed in range(30)]
    fits = [lm.IV2SLS(x.y, x.const, x.x, x.z).fit() for x in tables]
    worst = max(fits, key=lambda fit: abs(fit.params["x"] - 1))
    assert wn.adaptive_test(worst.resids).pvalue < 0.01
    assert wn.adaptive_test(worst).pvalue > 0.01


def test_a_system_with_the_same_regressors_is_a_list_of_regressions():
    table = equations()
    table.iloc[50, 2] = np.nan
    x = table[["const", "z"]]
    weights = pd.Series(np.exp(noise(200, seed=5)), table.index)
    given = {y: {"dependent": table[y], "exog": x, "weights": weights} for y in "yv"}
    fits = [sm.WLS(table[y], x, weights, missing="drop").fit() for y in "yv"]
    system = lm.SUR(given).fit(method="gls")
    assert as_sample(system).names == ("y", "v")
    assert score(system) == pytest.approx(score(fits), abs=1e-4)


def test_a_factor_model_is_a_regression_on_the_factors():
    table = equations()
    table.iloc[50, 2] = np.nan
    fit = lm.TradedFactorModel(table[["y", "v"]], table[["x", "z"]]).fit()
    assert score(fit) == pytest.approx(score(table[["y", "v"]], exog=table[["x", "z"]]), abs=1e-4)


def test_explain_names_the_cause():
    table = equations()
    table["y"] += 3 * np.sin(np.arange(200) * np.pi / 6)
    for model in (
        lm.IV2SLS(table.y, table.const, table.x, table.z),
        lm.SUR.from_formula({"a": "y ~ 1 + x", "b": "v ~ 1 + z"}, table),
        lm.TradedFactorModel(table[["y", "v"]], table[["x"]]),
    ):
        found = wn.explain(model.fit())
        assert (found.cause, found.code, len(found.regressors)) == ("season", "", 200)


def firms(n=48, p=8, rho=0.0, seed=0):
    dates = pd.date_range("2000", periods=n, freq="MS")
    index = pd.MultiIndex.from_product([range(p), dates], names=["firm", "date"])
    firm, month = (codes.astype(int) for codes in index.codes)
    errors = (ar([rho], n, p, seed=seed) + ar([rho], n, 1, seed=seed + 50)).T.ravel()
    x, z = noise(2, n * p, seed=seed + 99)
    columns = {"y": x + errors, "x": x, "z": z, "w": np.exp(z), "i": firm, "t": month}
    return pd.DataFrame(columns, index)


@pytest.mark.parametrize("cells", ["i * 99 + t // 12", "i // 4 * 99 + t // 6", "t // 6"])
def test_other_effects_are_the_same_as_dummies(cells):
    table = firms().iloc[5:].sample(frac=1, random_state=0)
    table["cell"] = table.eval(cells)
    absorbed = lm.PanelOLS(table.y, table[["x"]], other_effects=table.cell).fit()
    dummies = smf.ols("y ~ x + C(cell) - 1", table[["y", "x", "cell"]]).fit()
    assert score(absorbed) == pytest.approx(score(dummies), abs=0.05)


@pytest.mark.parametrize("test", [wn.adaptive_test, wn.spatial_sign_test])
def test_effects_of_firm_and_quarter_do_not_look_like_autocorrelation(test):
    def fit(rho):
        table = firms(160, 6, rho)
        return lm.PanelOLS(table.y, table[["x"]], other_effects=table.i * 99 + table.t // 4).fit()

    assert clean(fit(0.0), test).pvalue > 0.01
    assert test(fit(-0.5)).pvalue < 0.001


def test_effects_of_age_warn_until_they_are_a_polynomial():
    table = firms().eval("age = t + i % 4")
    absorbed = lm.PanelOLS(table.y, table[["x"]], other_effects=table.age).fit()
    rows = table[["y", "x", "age"]]
    for fit in (absorbed, smf.ols("y ~ x + C(age)", rows).fit()):
        assert "polynomial" in warning(fit)
    assert clean(smf.ols("y ~ x + age + I(age**2)", rows).fit()).pvalue > 0.01


def test_first_differences_with_weights_gaps_and_rows_in_any_order():
    table = firms()
    table = table.assign(y=table.y.groupby("firm").cumsum()).drop(table.index[[9, 100]])
    rows = table.sample(frac=1, random_state=0)
    fit = lm.FirstDifferenceOLS(rows.y, rows[["x"]], weights=rows.w).fit()
    wide = table.unstack("firm")
    changes = wide[["y", "x"]].diff()
    weights = 1 / (1 / wide.w + 1 / wide.w.shift())
    y, x, w = (each.stack().dropna() for each in (changes.y, changes.x, weights))
    assert score(fit) == pytest.approx(score(sm.WLS(y, x, w).fit()), abs=1e-3)


def test_periods_that_every_entity_lacks_stay_gaps():
    table = firms()
    table["y"] = table.y.mask(table.t % 12 == 2)
    expected = score(smf.ols("y ~ x - 1", table[["y", "x"]]).fit())
    for fit in (
        lm.PooledOLS(table.y, table[["x"]]).fit(),
        lm.IV2SLS(table.y, table[["x"]], None, None).fit(),
        sm.OLS(table.y, table.x, missing="drop").fit(),
    ):
        assert as_sample(fit).values.shape == (48, 8)
        assert score(fit) == pytest.approx(expected, abs=1e-4)


def test_periods_that_the_user_left_out_are_no_gaps():
    table = firms().query("t % 3 == 0").copy()
    table.iloc[7, 0] = np.nan
    assert as_sample(sm.OLS(table.y, table.x, missing="drop").fit()).values.shape == (16, 8)


def test_instrumental_variables_on_a_panel():
    for rho in (0.0, 0.5):
        table = firms(rho=rho)
        fit = lm.IV2SLS(table.y, None, table.x, table.x + table.z).fit()
        result = clean(fit, wn.adaptive_test)
        assert (result.neqs, result.pvalue < 0.01) == (8, rho > 0)


def test_the_advice_for_absorbing_least_squares():
    table = firms()
    fit = lm.AbsorbingLS(table.y, table[["x"]], absorb=table[["i"]].astype("category")).fit()
    assert "other_effects" in refusal(fit)
    assert clean(lm.PanelOLS(table.y, table[["x"]], other_effects=table.i).fit()).neqs == 8
