"""Impute each missing value from the other series in the same period.

Whitening mixes the series, so it needs a complete table. A missing value is replaced by its
conditional mean in a factor model, given the values observed in the same period. That mean is an
odd function of the period's observations and uses no other period. So the completed observations
are still serially uncorrelated under the null, and sign randomisation still applies to them.

Throughout, `observed` has shape (n, p), with 1 for an observed value and 0 for a missing one.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .._util.arrays import Array, squared_row_norms
from .robust import Signs, capped_weights, scatter_spectrum

# The most factors in each round. While the imputed values are still poor, their errors look like
# further factors, so the factors are admitted gradually.
_FACTORS_BY_ROUND = (1, 4, 16)
_RIDGE = 1e-9  # it only keeps a singular system solvable


class Imputation(NamedTuple):
    """The completed residuals, and the variance that they lose by imputation."""

    values: Array  # (n, p): standardised residuals, NaN only in periods with no observation
    # (p,): the variance that a conditional mean lacks, over the variance of the completed series
    missing_variance: Array


def has_partial_rows(values: Array) -> bool:
    """Return whether some period of (n, p) values has both observed and missing series."""
    missing = np.isnan(values)
    return bool((missing != missing[:, :1]).any())


def principal_loadings(
    signs: Array,
    observed: Array,
    most: int = _FACTORS_BY_ROUND[-1],
    spectrum: tuple[Array, Array] | None = None,
) -> tuple[Array, float]:
    """Return the loadings (p, factors) and the idiosyncratic variance of spatial signs (n, p).

    The factors are the principal components whose eigenvalues exceed the Marchenko-Pastur edge,
    which is the largest eigenvalue that independent series would show. The argument `most` limits
    their number. Each factor has the variance 1. `spectrum` is `scatter_spectrum(signs)` if that is
    already known.
    """
    n, p = signs.shape
    eigenvalues, vectors = (each[..., ::-1] for each in spectrum or scatter_spectrum(signs))
    counts = np.arange(1, min(len(eigenvalues), p - 1, n // 4, most) + 1)
    # The variance of one observed value, net of the first 1, 2, ... components.
    rest = np.maximum(eigenvalues.sum() - eigenvalues.cumsum(), _RIDGE * eigenvalues[0])
    noise = rest[: len(counts)] / (observed.sum() * (1 - counts / p) * (1 - counts / n))
    edge = (observed.sum(axis=0).max() ** 0.5 + observed.sum(axis=1).max() ** 0.5) ** 2
    count = int(np.argmin(np.append(eigenvalues[: len(counts)] > edge * noise, False)))
    if not count:
        return np.empty((p, 0)), 1.0
    sizes, vectors = eigenvalues[:count], vectors[:, :count]
    if p > n:  # the eigenvectors then have an entry for each period
        vectors = signs.T @ vectors / np.sqrt(sizes)
    return vectors * np.sqrt(sizes / n), float(noise[count - 1])


def _inverse_moments(weights: Array, regressors: Array, penalty: Array | float) -> Array:
    """Return the inverse of X'WX + diag(penalty) for each row W of `weights`: (rows, k, k)."""
    count, k = regressors.shape
    if k > 2 * _FACTORS_BY_ROUND[-1]:  # the products of all pairs would take too much memory
        moments = np.array([(regressors.T * each) @ regressors for each in weights])
    else:
        products = (regressors[:, :, None] * regressors[:, None, :]).reshape(count, k * k)
        moments = (weights @ products).reshape(len(weights), k, k)
    return np.linalg.inv(moments + np.eye(k) * penalty)


class FactorModel:
    """The expected factors of each period, given the series that are observed in that period.

    `loadings` has shape (p, factors), and `noise` is the idiosyncratic variance. The factors times
    the loadings give the conditional means in equation 18 of the method page.
    """

    def __init__(self, loadings: Array, noise: float, observed: Array) -> None:
        self.loadings, self._observed = loadings, observed
        self._inverses = _inverse_moments(observed, loadings, noise)

    def factors(self, values: Array) -> Array:
        return np.einsum("tij,tj->ti", self._inverses, (values * self._observed) @ self.loadings)

    def idiosyncratic(self, values: Array) -> Array:
        return (values - self.factors(values) @ self.loadings.T) * self._observed


class _Regressions:
    """A weighted regression for each series, over the periods in which that series is observed.

    `prior` is a ridge penalty for each regressor, as a multiple of its weighted mean square. A
    value of 1 therefore weighs as much as one average observation.
    """

    def __init__(
        self, regressors: Array, observed: Array, weights: Array, prior: Array | float = 0.0
    ) -> None:
        self.regressors, self._weighted = regressors, regressors * weights[:, None]
        penalty = (prior + _RIDGE) * (weights @ regressors**2) / len(weights) + 1e-100
        self._inverses = _inverse_moments(observed.T * weights, regressors, penalty)

    def scores(self, values: Array) -> Array:
        """Return X'Wy with shape (p, k), for values that are 0 where they are missing."""
        return values.T @ self._weighted

    def solve(self, scores: Array) -> Array:
        return np.einsum("jik,jk->ji", self._inverses, scores)

    def coefficients(self, values: Array) -> Array:
        return self.solve(self.scores(values))


def _gls_fitted_values(values: Array, model: FactorModel, regressions: _Regressions) -> Array:
    """Return the fitted values (n, p) of generalised least squares under the factor model.

    A series' own mean includes the mean of the factors over its own periods. If the series were
    centred one by one, a difference between two of them would shift where one of them starts, and
    whitening would magnify that shift. The normal equations are solved by conjugate gradients.
    """
    shape = values.shape[1], regressions.regressors.shape[1]

    def fitted(coefficients: Array) -> Array:
        return regressions.regressors @ coefficients.reshape(shape).T

    def scores(values: Array) -> Array:
        return regressions.scores(model.idiosyncratic(values)).ravel()

    size = (shape[0] * shape[1],) * 2
    moments = LinearOperator(size, lambda x: scores(fitted(x)), dtype=float)
    one_by_one = LinearOperator(size, lambda x: regressions.solve(x.reshape(shape)), dtype=float)
    # The separate regressions, `one_by_one`, serve as the preconditioner. The tolerance is a small
    # part of the sampling error of the scores, which one wild-bootstrap draw measures.
    tolerance = 0.01 * np.linalg.norm(regressions.scores(_flipped(model.idiosyncratic(values))))
    return fitted(cg(moments, scores(values), M=one_by_one, atol=tolerance + 1e-100, maxiter=50)[0])


def _flipped(errors: Array) -> Array:
    """Return the errors (n, p) with the sign of each period set by the Rudin-Shapiro sequence.

    This is one wild-bootstrap draw. That sequence is almost uncorrelated at every lag, even
    within a short window, so the draw adds neither autocorrelation nor randomness.
    """
    first = second = np.ones(1)
    while len(first) < len(errors):
        first, second = np.append(first, second), np.append(first, -second)
    return errors * first[: len(errors), None]


def imputed(signs: Signs, observed: Array, basis: Array, robust: bool) -> Imputation:
    """Return the residuals behind `signs`, with each missing value replaced by its prediction.

    `basis` (n, k) is an orthonormal basis of the regressors that all series share, the constant
    among them. The series are centred as the test will centre them: about the spatial median if
    `robust`, and otherwise about the mean. A skewed series that was centred in the other way
    would show a level shift where its missing values begin.
    """
    present = observed.any(axis=1)
    observed, basis, weights = 1.0 * observed[present], basis[present], signs.weights[present]
    residuals, (n, k) = signs.values[present] / weights[:, None], basis.shape
    everywhere, counts = np.ones(n, dtype=bool), observed.sum(axis=0)
    # Large observations would pass for factors, so the loadings always come from spatial signs.
    to_signs = capped_weights(squared_row_norms(residuals) / observed.sum(axis=1), everywhere)
    to_signs /= np.median(to_signs)
    values, variance = residuals, to_signs**2 @ squared_row_norms(residuals) / counts.sum()
    for most in _FACTORS_BY_ROUND:
        loadings, noise = principal_loadings(values * to_signs[:, None], observed, most)
        factors = FactorModel(loadings, noise, observed).factors(values)
        # The principal components understate the loadings of a series with many imputed values.
        # A regression does not. Its prior shrinks the loadings of a series with few observations.
        prior = np.repeat([0.0, noise / variance], [k, factors.shape[1]])
        on_factors = _Regressions(np.hstack([basis, factors]), observed, to_signs**2, prior)
        slopes = on_factors.coefficients(residuals)
        model = FactorModel(slopes[:, k:], noise, observed)
        values = np.where(observed, residuals - basis @ slopes[:, :k].T, factors @ slopes[:, k:].T)
        if loadings.shape[1] < most:
            break
    weights = capped_weights(squared_row_norms(values), everywhere) if robust else np.ones(n)
    regressions = _Regressions(basis, observed, weights)
    values = values - _gls_fitted_values(values, model, regressions)
    errors = model.idiosyncratic(values)
    values = model.factors(values) @ model.loadings.T + errors
    # A mean that is estimated from n_j observations biases their autocorrelations by -1 / n_j.
    # The tests correct a complete table for -1 / n only, and over many short series the difference
    # would cause false rejections. Adding one draw of the estimation error cancels the first bias,
    # as in proper multiple imputation (Rubin, 1987).
    values += basis @ regressions.coefficients(_flipped(errors)).T * observed
    # Each missing value lacks an idiosyncratic error, whose variance the observed errors estimate.
    lacking = weights**2 @ errors**2 * (n / counts - 1)
    completed = np.full(signs.values.shape, np.nan)
    completed[present] = values
    return Imputation(completed, lacking / (weights**2 @ values**2 + 1e-300))
