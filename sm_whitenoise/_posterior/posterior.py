"""The public test of a Bayesian model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._adaptive.adaptive import adaptive_test
from .._inference.call import Lags, checked_call, seed_of
from .._inference.simes import combined_finding
from .._input import Sample, as_sample
from .._regression.outliers import winsorised_scores
from .._report.result import UNCORRELATED, WhiteNoiseTestResults
from .._util.arrays import Seed
from .._util.messages import NO_REMARKS, Remarks, doubt, note, silenced_warnings
from .._util.parallel import run_batches
from .draws import chosen_draws

_HYPOTHESES = replace(UNCORRELATED, subject="white-noise errors")
# The residuals of two draws share the data, so their correlation is about 1 - k / n for k effective
# parameters in each equation. Below this value the tables are probably not draws.
_MIN_CORRELATION_OF_DRAWS = 0.2


def posterior_test(
    residuals: Any,
    nlags: Lags = None,
    signif: float = 0.05,
    *,
    period: int | Sequence[int] | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    weights: Mapping[str, float] | None = None,
) -> WhiteNoiseTestResults:
    """Test whether the errors of a Bayesian model are white noise.

    The null hypothesis is that the model, with its prior, generated the data, so that its
    errors have no autocorrelation or cross-correlation at the tested lags. An omitted lag
    is rejected, and so is a prior that is too tight. A ridge regression is the mean of a
    posterior, and is tested through draws from that posterior.

    Parameters
    ----------
    residuals : array, list of DataFrame or xarray.DataArray
        The data less the conditional mean that each posterior draw implies, after any
        burn-in. An array has the shape (draws, observations, series). A DataArray has
        ArviZ's dimensions ``chain`` and ``draw`` in any position, one for time, and one for
        the series if there are several. Time comes before the series, unless its name or its
        dates show which it is.
    nlags : int or "auto", optional
        Lags 1 to `nlags` are tested, as in `adaptive_test`.
    signif : float, default 0.05
        The significance level.
    period : int or list of int, optional
        The number of observations in each seasonal cycle, as in `adaptive_test`.
    rng : int or numpy.random.Generator, optional
        The seed that chooses the draws. By default a fixed seed makes the result reproducible.
    n_jobs : int, optional
        The number of workers, as in joblib. It does not affect the result.
    progress : bool, default True
        Show a progress bar for slow work on a terminal or in a notebook.
    weights : dict, optional
        A weight for each part, as in `adaptive_test`.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic is the normal score of the combined p-value. Each of the ``parts`` is
        combined over the draws too.

    Raises
    ------
    ValueError
        If `residuals` has the wrong shape, or `adaptive_test` refuses a draw or an argument.
    TypeError
        If `residuals` or another argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        If the draws are identical or unrelated, or if `adaptive_test` warns of the draw with
        the smallest p-value.

    See Also
    --------
    adaptive_test : The test of data, or of a fit by least squares or maximum likelihood.

    Notes
    -----
    The residuals at the posterior mean are not white noise, even if the model is right. But
    a draw from the posterior is distributed as the true parameters are, so its residuals are
    distributed as the true errors, and need no correction for estimation.

    The chains are laid end to end and cut into eight equal stretches, and one draw is taken
    from each. `adaptive_test` tests each draw's residuals as plain data, and Simes' rule
    combines the p-values. Other draws give a somewhat different p-value.

    References
    ----------
    Johnson, V. E. (2007). "Bayesian model assessment using pivotal quantities". Bayesian
    Analysis 2.

    Examples
    --------
    A ridge regression of a VAR(1), whose errors have the variance 1:

    >>> import numpy as np
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.varma(200, 0.5 * np.eye(5), rng=0)
    >>> y, X = series[1:], series[:-1]
    >>> def residuals(penalty):
    ...     covariance = np.linalg.inv(X.T @ X + penalty * np.eye(5))
    ...     shocks = np.random.default_rng(0).standard_normal((100, 5, 5))
    ...     B = covariance @ X.T @ y + np.linalg.cholesky(covariance) @ shocks
    ...     return y - X @ B
    >>> wn.posterior_test(residuals(10)).conclusion
    'fail to reject'
    >>> wn.posterior_test(residuals(1000)).conclusion
    'reject'
    """
    seed, rng = seed_of(rng)
    draws, count = chosen_draws(residuals, seed)
    samples = [as_sample(draw) for draw in draws]
    test = partial(_test_of_draw, nlags=nlags, signif=signif, period=period, weights=weights)
    shown = replace(samples[0], model="posterior draws", remarks=NO_REMARKS)
    with checked_call(
        shown, nlags, signif, n_jobs=n_jobs, progress=progress, allow_auto=True
    ) as call:
        results = run_batches(test, [(sample,) for sample in samples], n_jobs, "Draws")
    remarks = _warn_of_false_draws(samples) + note(
        f"Tested {len(draws)} of {count:,} draws, and combined the p-values by Simes' rule. "
        "This tests the model with its prior, so a prior that is too tight is rejected too."
    )
    finding, strongest = combined_finding(results, remarks)
    chosen = {name: strongest.options[name] for name in ("nlags", "period", "weights")}
    call = call.with_seasons(strongest.seasonal_lags).with_options(**chosen, rng=rng)
    result = call.result("Posterior", "corrected", replace(finding, hypotheses=_HYPOTHESES))
    result.route = strongest.route
    return result


def _test_of_draw(sample: Sample, **options: Any) -> WhiteNoiseTestResults:
    with silenced_warnings():
        return adaptive_test(sample, **options)


def _warn_of_false_draws(samples: Sequence[Sample]) -> Remarks:
    """Return a warning if the tables are not different draws from one posterior."""
    tables = [x.values for x in samples if x.values.shape == samples[0].values.shape]
    if len(tables) == 1:
        return NO_REMARKS
    if all(np.array_equal(tables[0], x, equal_nan=True) for x in tables):
        return doubt(
            "The draws are identical. The residuals of a point estimate are not white noise even "
            "if the model is right, so compute them from each draw's own parameters."
        )
    correlations = np.corrcoef([winsorised_scores(x).ravel() for x in tables])
    if np.median(correlations[np.triu_indices(len(tables), 1)]) >= _MIN_CORRELATION_OF_DRAWS:
        return NO_REMARKS
    return doubt(
        "The draws are nearly uncorrelated, although residuals of the same data should be alike. "
        "Check that the axes are (draws, observations, series), and that the chains converged."
    )
