"""The error for an estimator of scikit-learn names a route, and that route works."""

import numpy as np
import pytest
import statsmodels.api as sm
from outcomes import ar, clean, refusal

import sm_whitenoise as wn

linear = pytest.importorskip("sklearn.linear_model")
SERIES = ar([0.6], 201, 4)
X = SERIES[:-1] - SERIES[:-1].mean(axis=0)
Y = SERIES[1:] - SERIES[1:].mean(axis=0)


def test_each_kind_of_estimator_gets_its_own_advice():
    from sklearn.kernel_ridge import KernelRidge
    from sklearn.model_selection import GridSearchCV
    from sklearn.pipeline import make_pipeline

    for estimator, advice in [
        (linear.LinearRegression(), "exog=x"),
        (linear.RidgeCV(), "posterior_test"),
        (GridSearchCV(make_pipeline(linear.Ridge()), {"ridge__alpha": [1]}), "posterior_test"),
        (linear.MultiTaskElasticNet(), "selected"),
        (KernelRidge(), "out-of-sample"),
    ]:
        error = refusal(estimator.fit(X, Y))
        assert advice in error
        assert ("exog" in error) == (advice == "exog=x")


@pytest.mark.skipif(not hasattr(wn, "posterior_test"), reason="needs posterior_test")
@pytest.mark.parametrize("alpha, conclusion", [(3.0, "fail to reject"), (1e4, "reject")])
def test_the_advice_for_a_ridge(alpha, conclusion):
    ridge = linear.Ridge(alpha).fit(X, Y)
    errors = Y - ridge.predict(X)
    covariance = np.kron(np.cov(errors.T), np.linalg.inv(X.T @ X + alpha * np.eye(4)))
    draws = np.random.default_rng(0).multivariate_normal(ridge.coef_.ravel(), covariance, 20)
    residuals = np.array([Y - X @ draw.reshape(4, 4).T for draw in draws])
    assert wn.posterior_test(residuals).conclusion == conclusion


def test_the_advice_for_a_lasso():
    lasso = linear.Lasso(0.4).fit(X, Y)
    assert "coef != 0" in refusal(lasso)
    assert wn.adaptive_test(Y - lasso.predict(X)).pvalue < 0.001
    pairs = zip(Y.T, lasso.coef_, strict=True)
    fits = [sm.OLS(y, sm.add_constant(X[:, coef != 0])).fit() for y, coef in pairs]
    assert clean(fits, wn.adaptive_test).pvalue > 0.01


@pytest.mark.parametrize("alpha, conclusion", [(1.0, "fail to reject"), (1e4, "reject")])
def test_the_advice_for_other_estimators(alpha, conclusion):
    from sklearn.kernel_ridge import KernelRidge

    fits = {t: KernelRidge(alpha).fit(X[:t], Y[:t]) for t in range(100, 200, 20)}
    errors = np.vstack([Y[t : t + 20] - fit.predict(X[t : t + 20]) for t, fit in fits.items()])
    assert wn.adaptive_test(errors).conclusion == conclusion
