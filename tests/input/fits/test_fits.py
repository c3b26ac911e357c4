"""The adapters for fitted models."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from outcomes import run
from pytest import approx
from statsmodels.tsa.api import ARDL, ARIMA, SARIMAX, SVAR, VAR, VARMAX, VECM, AutoReg

import sm_whitenoise as wn
from sm_whitenoise._input import as_sample
from sm_whitenoise.simulate import noise, varma

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ModelWarning", "ignore:Non-:UserWarning"
)


def series(ar=(0.6,), n=150, p=2, seed=0):
    y = varma(n, [a * np.eye(p) for a in ar], rng=seed)
    return pd.DataFrame(y, pd.period_range("1990-01", periods=n, freq="M"), list("abcdef")[:p])


def with_holes(y):
    y = y.copy()
    y.iloc[[20, 21, 70], 0] = np.nan
    return y


X = noise(150, 1, rng=9)
FITS = {
    "var": (lambda y: VAR(y).fit(1), 149),
    "var n": (lambda y: VAR(y).fit(1, trend="n"), 149),
    "var ctt exog": (lambda y: VAR(y, exog=X).fit(2, trend="ctt"), 148),
    "var 0": (lambda y: VAR(y).fit(0, trend="ct"), 150),
    "svar": (
        lambda y: SVAR(
            y.to_numpy(), "AB", A=np.array([[1, 0], ["E", 1]]), B=np.array([["E", 0], [0, "E"]])
        ).fit(maxlags=1),
        149,
    ),
    "vecm": (lambda y: VECM(y.cumsum(), k_ar_diff=1, deterministic="ci", seasons=4).fit(), 148),
    "vecm rank 0": (lambda y: VECM(y.cumsum(), k_ar_diff=1, coint_rank=0).fit(), 148),
    "varmax": (lambda y: VARMAX(y, X, order=(1, 0), trend="ct").fit(disp=False), 149),
    "varma": (lambda y: VARMAX(y, order=(1, 1)).fit(disp=False), 150),
    "varmax gaps": (lambda y: VARMAX(with_holes(y), order=(1, 0)).fit(disp=False), 150),
    "arima": (lambda y: ARIMA(y.a.cumsum() + 1e4, order=(1, 1, 0)).fit(), 149),
    "arima low memory": (lambda y: ARIMA(y.a, order=(1, 0, 0)).fit(low_memory=True), 150),
    "sarimax": (lambda y: SARIMAX(y.a, X, order=(1, 0, 0)).fit(disp=False), 150),
    "autoreg": (lambda y: AutoReg(y.a, 1).fit(), 149),
    "ardl": (lambda y: ARDL(y.a, 1, X, 0).fit(), 149),
    "factor": (lambda y: sm.tsa.DynamicFactor(y, 1, 1, error_order=1).fit(disp=False), 150),
    "ols": (lambda y: sm.OLS(y.a, sm.add_constant(y.a.shift()), missing="drop").fit(), 149),
    "list": (lambda y: [ARIMA(y.a, order=(1, 0, 0)).fit(), AutoReg(y.b[30:], 2).fit()], 150),
}


@pytest.mark.parametrize("name", FITS)
def test_tells_a_right_model_from_a_wrong_one(name):
    fit, nobs = FITS[name]
    right = fit(series((0.0,) if name == "var 0" else (0.6,)))
    wrong = fit(series((0.1, 0, 0, 0, 0, 0.75)))
    for test in (wn.spatial_sign_test, wn.adaptive_test):
        result = test(right)
        assert (result.nobs, result.source[:9]) == (nobs, "residuals")
        assert result.pvalue > 0.001
        assert run(wrong, test)[0].pvalue < 0.001


def test_the_same_model_in_other_clothes():
    y = series()
    expected = wn.spatial_sign_test(VAR(y).fit(1)).pvalue
    assert wn.spatial_sign_test(FITS["svar"][0](y)).pvalue == approx(expected)
    assert wn.spatial_sign_test(VARMAX(y, order=(1, 0)).fit(disp=False)).pvalue == approx(expected)
    assert wn.spatial_sign_test(VAR(y).fit(0), 3).pvalue == approx(
        wn.spatial_sign_test(y, 3).pvalue, abs=1e-3
    )
    regressions = {name: sm.OLS(y[name], sm.add_constant(X)).fit() for name in y}
    assert wn.spatial_sign_test(regressions).pvalue == approx(
        wn.spatial_sign_test(y, exog=X).pvalue
    )


@pytest.mark.parametrize("stored", [False, True])
def test_linearising_an_autoregression_finds_its_lags(stored):
    y = series()
    fit = SARIMAX(y.a, order=(2, 0, 0)).fit(disp=False)
    slopes = as_sample(pickle.loads(pickle.dumps(fit)) if stored else fit).design.regressors
    assert -slopes[2:] == approx(np.column_stack([y.a[1:-1], y.a[:-2]]), abs=1e-5)


def test_univariate_filtering_does_not_matter():
    model = VARMAX(series(), order=(0, 1))
    fit = model.fit(disp=False)
    expected = wn.spatial_sign_test(fit).pvalue
    model.ssm.filter_univariate = True
    assert wn.spatial_sign_test(model.filter(fit.params)).pvalue == approx(expected, abs=1e-4)


def test_the_fit_is_left_alone():
    fit = VARMAX(series(), order=(0, 1)).fit(disp=False)
    residuals, transition = fit.resid.copy(), fit.model["selection"].copy()
    wn.spatial_sign_test(fit)
    assert fit.resid.equals(residuals)
    assert (fit.model["selection"] == transition).all()


def test_dropped_rows_stay_gaps():
    y = with_holes(series()).assign(b=lambda frame: frame.b.where(frame.a.notna()))
    fits = [sm.OLS(y[name], sm.add_constant(X), missing="drop").fit() for name in y]
    late = sm.OLS(y.b[5:], sm.add_constant(X)[5:], missing="drop").fit()
    for data in (fits[0], fits, [fits[0], late]):
        assert np.flatnonzero(np.isnan(as_sample(data).values[:, 0])).tolist() == [20, 21, 70]


def test_simulation_repeats_unless_seeded_otherwise():
    fit = VAR(varma(80, 0.95 * np.eye(14), rng=0)).fit(1)
    results = [wn.spatial_sign_test(fit, rng=rng).pvalue for rng in (None, None, 1)]
    assert results[0] == results[1] != results[2]


@pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
@pytest.mark.parametrize(
    "test, options",
    [
        (wn.spatial_sign_test, {"nlags": "auto"}),
        (wn.sum_test, {}),
        (wn.fisher_test, {}),
        (wn.max_test, {}),
        (wn.max_test, {"kind": "tsay"}),
    ],
)
def test_resampling_simulates_the_model(test, options):
    result = test(
        VAR(series((0.1, 0, 0.7))).fit(1), calibration="resampled", n_resamples=39, **options
    )
    assert result.pvalue == 1 / 40
    assert "39 simulations" in " ".join(result.notes)


def test_errors_say_what_to_do():
    y = series()
    emptied = ARIMA(y.a, order=(1, 0, 0)).fit()
    emptied.remove_data()
    cases = [
        (VAR(y), r"\.fit\(\)"),
        (emptied, "remove_data"),
        (VAR(noise(50, 60, rng=0)).fit(1), "saturated"),
        (VAR(y.assign(c=y.a.shift(fill_value=0))).fit(1), "'c' exactly"),
        (sm.OLS(with_holes(y).a, X).fit(), "missing="),
        ([VAR(y).fit(1)], "single-equation"),
        ([AutoReg(y.a, 1).fit(), y.b], "mixes"),
    ]
    for data, message in cases:
        with pytest.raises((TypeError, ValueError), match=message):
            wn.spatial_sign_test(data)
    with pytest.raises(ValueError, match="exog cannot"):
        wn.spatial_sign_test(VAR(y).fit(1), exog=X)


@pytest.mark.parametrize(
    "fit, message",
    [
        (lambda: VAR(noise(60, 35, rng=0)).fit(1), "regressors per observation"),
        (lambda: VAR(varma(60, np.diag([1.04, 0.5]), rng=0)).fit(1), "explosive"),
    ],
)
def test_warns_outside_the_validated_range(fit, message):
    with pytest.warns(wn.WhiteNoiseWarning, match=message) as caught:
        result = wn.spatial_sign_test(fit())
    assert message in " ".join(result.notes)
    assert caught[0].filename == __file__


def test_bare_residuals_get_a_note():
    fit = VAR(noise(200, 40, rng=0)).fit(1)
    assert "not fit.resid" in " ".join(wn.spatial_sign_test(fit.resid).notes)
    unknown, _, warned = run(SimpleNamespace(resid=X))
    assert "no correction for estimation" in " ".join(unknown.notes)
    assert "pass fit.resid" in warned
    assert wn.spatial_sign_test(X).pvalue == unknown.pvalue


def test_burn_in_starts_at_the_first_observation():
    y = series().a.cumsum() + 1e3
    y.iloc[:10] = np.nan
    values = as_sample(ARIMA(y, order=(1, 1, 0)).fit()).values
    assert len(values) == 139
    assert np.abs(values).max() < 5


def test_degrees_of_freedom_of_fixed_parameters_lists_and_structural_models():
    y = series()
    fixed = SARIMAX(y.a, order=(2, 0, 1), enforce_stationarity=False).fit_constrained(
        {"ar.L2": 0}, disp=0
    )
    level = sm.tsa.UnobservedComponents(y.a.cumsum() + 3 * y.b.diff(), "llevel", exog=X).fit(disp=0)
    fits = [fixed, [AutoReg(y.a[1:], 1).fit(), AutoReg(y.b, 2).fit()], level]
    assert [run(fit, wn.portmanteau_test, nlags=10)[0].df for fit in fits] == [8, 37, 9]


def test_weighted_fits_are_tested_on_whitened_residuals():
    scale = np.geomspace(1, 100, 150)
    y = series((0.0,)).a.to_numpy() * scale
    fit = sm.WLS(y, sm.add_constant(X), weights=scale**-2).fit()
    assert as_sample(fit).values[:, 0] == approx(fit.resid / scale)


def test_a_factor_model_starts_from_the_state_that_it_was_fitted_with():
    y = series(p=4)
    fit = sm.tsa.DynamicFactorMQ(y.add(2 * y.a, axis=0)).fit(maxiter=20)
    assert as_sample(fit).values == approx(fit.resid.to_numpy())


def test_simulated_maxima_refit_the_model():
    fit = VAR(varma(200, 0.5 * np.eye(2), rng=0)).fit(1)
    options = {"nlags": 1, "kind": "chang-yao-zhou", "n_resamples": 199}
    # The fit takes three quarters of the variance out of the first lag.
    assert wn.max_test(fit, **options).crit_value == approx(0.5 * 2.49, rel=0.2)
