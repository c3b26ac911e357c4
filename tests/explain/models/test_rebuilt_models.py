"""Whatever its options, a model that is fitted again is the user's, and the code gives it too."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from outcomes import ar, noise
from path_steps import from_code
from pytest import approx
from statsmodels.tsa.api import ARIMA, SARIMAX, VAR, VARMAX, VECM, AutoReg
from statsmodels.tsa.deterministic import DeterministicProcess

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore")
N, STEPS = 96, 3
INDEXES = [
    None,
    pd.RangeIndex(N),
    pd.period_range("1990", periods=N, freq="Q"),
    pd.date_range("1990", periods=N, freq="MS"),
    pd.bdate_range("2020-01-02", periods=N, freq="C", holidays=["2020-02-17"]),
]
COVARIANCES = [
    {},
    {"cov_type": "HC1"},
    {"cov_type": "HC3", "use_t": True},
    {"cov_type": "HAC", "cov_kwds": {"maxlags": 3}},
    {"cov_type": "HAC", "cov_kwds": {"maxlags": 5, "use_correction": True}},
]


def var(pick, y, x):
    return VAR(y, x).fit(pick([1, 2]), trend=pick(["c", "n", "ct", "ctt"]))


def vecm(pick, y, x):
    return VECM(
        y,
        x,
        k_ar_diff=pick([0, 1, 2]),
        deterministic=pick(["n", "co", "ci", "colo"]),
        **pick([{}, {"seasons": 4, "first_season": 1}]),
    ).fit()


def autoreg(pick, y, x):
    terms = DeterministicProcess(
        getattr(y, "index", np.arange(N)), constant=True, period=6, fourier=1
    )
    fixed = [
        {},
        {"trend": "ct"},
        {"seasonal": True, "period": 4},
        {"trend": "n", "deterministic": terms},
    ]
    model = AutoReg(y, pick([1, 2, [1, 4]]), exog=x, hold_back=pick([None, 8]), **pick(fixed))
    return model.fit(**pick(COVARIANCES))


def arima(pick, y, x):
    order, trend = pick([((1, 0, 0), None), (([1, 3], 0, 1), "ct"), ((0, 1, 1), "t")])
    options = pick([{}, {"enforce_stationarity": False}, {"concentrate_scale": True}])
    fitting = pick([{}, {"cov_type": "robust"}, {"method_kwargs": {"maxiter": 4}}])
    seasonal = pick([(0, 0, 0, 0), (1, 0, 0, 4)])
    return ARIMA(y, x, order, seasonal, trend, **options).fit(**fitting)


def sarimax(pick, y, x):
    options = [{}, {"simple_differencing": True}, {"use_exact_diffuse": True}, {"trend_offset": 5}]
    order, seasonal = pick([((1, 0, 1), (0, 0, 0, 0)), ((0, 1, [1, 3]), (0, 1, 0, 4))])
    model = SARIMAX(y, x, order, seasonal, pick([None, "c", [1, 1]]), **pick(options))
    fitting = [{}, {"method": "powell", "maxiter": 2}, {"start_params": 0.9 * model.start_params}]
    return model.fit(disp=False, **pick(fitting))


def varmax(pick, y, x):
    options = pick([{}, {"error_cov_type": "diagonal"}, {"trend": "n"}])
    return VARMAX(y, x, pick([(1, 0), (0, 1)]), **options).fit(disp=False, maxiter=10)


def regression(pick, y, x):
    x = np.ones((N, 1)) if x is None else sm.add_constant(x)
    model = pick([sm.OLS(y, x), sm.WLS(y, x, np.exp(0.3 * noise(N, seed=5)))])
    return model.fit(**pick(COVARIANCES))


FAMILIES = [var, vecm, varmax, autoreg, arima, sarimax, regression]


def drawn(family, data, shift=0.0):
    def pick(choices):
        return choices[data.draw(st.integers(0, len(choices) - 1))]

    root = 0.0 if family is regression else 0.4
    y = ar([root], N, 2, seed=pick(range(9))) + shift * (np.arange(N) >= 60)[:, None]
    index, x = pick(INDEXES), pick([None, noise(N, 1, seed=77)])
    if index is not None:
        y, x = (
            pd.DataFrame(y, index, ["a", "b"]),
            None if x is None else pd.DataFrame(x, index, ["oil"]),
        )
    if family not in (var, vecm, varmax):
        y = y[:, 0] if index is None else y.a
    return family(pick, y, x), x is not None


def figures(fit, exog):
    """The estimates, their standard errors, their names and the forecasts."""
    if hasattr(fit, "gamma"):
        return fit.gamma, fit.stderr_gamma, fit.names, fit.predict(STEPS, exog_fc=exog)
    if hasattr(fit, "irf"):
        return fit.params, fit.stderr, fit.exog_names, fit.forecast(fit.endog[-2:], STEPS, exog)
    if not hasattr(fit, "forecast"):
        return fit.params, fit.bse, fit.model.exog_names, fit.predict(exog)
    names = getattr(fit.model, "param_names", None) or fit.model.exog_names
    return fit.params, fit.bse, names, fit.forecast(STEPS, exog=exog)


def future(found, has_input):
    given = np.ones((STEPS, 1)) if has_input else None
    return found.future_exog(STEPS, given).to_numpy() if found.exog.size else None


def assert_same(first, second, exog):
    for ours, theirs in zip(figures(first, exog), figures(second, exog), strict=True):
        if isinstance(ours, list):
            assert ours == list(theirs)
        else:
            assert np.asarray(ours) == approx(np.asarray(theirs), rel=1e-4, nan_ok=True)
            if isinstance(theirs, pd.Series | pd.DataFrame):
                assert ours.index.equals(theirs.index)


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=15)
@given(data=st.data())
def test_with_no_cause_the_refit_is_the_users_fit(family, data):
    fit, has_input = drawn(family, data)
    found = wn.explain(fit, signif=1e-300)
    assert found.cause is None
    assert_same(found.refit(), fit, future(found, has_input))


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=6)
@given(data=st.data())
def test_the_code_and_a_stored_copy_give_what_refit_does(family, data):
    fit, has_input = drawn(family, data, shift=9.0)
    found = wn.explain(fit, signif=0.5)
    better, copy = found.refit(), pickle.loads(pickle.dumps(found))
    assert type(better.model) is type(fit.model) or found.cause == "lags"
    assert_same(copy.refit(), better, future(copy, has_input))
    assert bool(found.code) == bool(found.cause)
    if found.code:
        assert_same(from_code(found), better, future(found, has_input))
