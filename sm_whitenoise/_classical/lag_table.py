"""A table of the portmanteau and LM tests, lag by lag."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._inference.call import checked_call
from .._inference.cautions import TOLERATED_SHIFT, warn_of_size_distortion
from .._input.sample import Sample
from .._util.arrays import Array
from .._util.errors import ShortSampleError
from .._util.messages import issue_warnings
from .._util.parallel import new_frame, new_index
from .._util.progress import with_progress
from .lm import auxiliary_fits, errors_and_design
from .portmanteau import squared_autocorrelations, warn_of_uncounted_lags


def lag_table(
    data: Any, nlags: int | None = None, *, model_df: int = 0, progress: bool = True
) -> pd.DataFrame:
    """Tabulate the portmanteau and LM tests for each lag, as EViews and Stata print them.

    The null hypothesis of the portmanteau test is no autocorrelation up to the given lag.
    That of the LM test is no autocorrelation at that lag alone. Both suit a few series with
    light tails and constant volatility. `diagnose` has a table that is valid more widely.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass a fit itself, not its ``resid``, so that the test can correct for estimation.
    nlags : int, optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it.
    model_df : int, default 0
        For residuals passed as data, the lag order of their model, as in
        `portmanteau_test`.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        Indexed by ``lag``. ``portmanteau``, ``portmanteau_df`` and
        ``portmanteau_pvalue`` are Hosking's test of all lags up to that one. For a
        fit, ``lm`` and ``lm_pvalue`` test that lag alone, on ``p**2`` degrees of
        freedom. A p-value with no degrees of freedom is missing. ``attrs["notes"]``
        says what was done to the input.

    Raises
    ------
    ValueError
        If an argument is out of range, the data cannot be used or have missing values, the
        sample is too short for `nlags` or for the LM regression, the covariance matrix is
        singular, or the job exceeds the `limits`. Also if `model_df` is given for a fit whose
        parameters are counted already.
    TypeError
        If an argument has the wrong type.

    Warns
    -----
    WhiteNoiseWarning
        If the tests may not keep their size: for heavy tails, changing volatility, few
        observations, or lagged regressors that the degrees of freedom omit. Also if the input
        is doubtful, or a seasonal lag beyond `nlags` is clearly autocorrelated.
        A further warning says if the periods that a fit left empty had to be dropped.

    Notes
    -----
    The portmanteau statistic is that of `portmanteau_test`. The LM statistic is
    ``(n - c - 1/2) log(det(Sigma0) / det(Sigma1))``. Here ``c`` counts the regressors of the
    auxiliary regression, and ``Sigma0`` and ``Sigma1`` are its residual covariance matrices
    without and with the lagged residuals.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> from statsmodels.tsa.api import VAR
    >>> fit = VAR(wn.simulate.varma(200, [[0.5, 0.1], [0, 0.3]], rng=0)).fit(1)
    >>> wn.lag_table(fit, 3)["portmanteau_df"].tolist()
    [0, 4, 8]
    """
    with checked_call(data, nlags, 0.05, progress=progress, model_df=model_df) as call:
        call = call.without_gaps("A table of classical tests")
        sample, lags = call.sample, np.arange(1, call.nlags + 1)
        n, p = sample.values.shape
        norms, cautions = squared_autocorrelations(sample, call.nlags, "Hosking")
        statistics = np.cumsum(n * n / (n - lags) * norms)
        df = np.maximum(lags * p * p - sample.dynamic_parameters, 0)
        pvalues = np.where(df > 0, special.chdtrc(np.maximum(df, 1), statistics), np.nan)
        columns = {"portmanteau": statistics, "portmanteau_df": df, "portmanteau_pvalue": pvalues}
        if sample.model:
            columns["lm"] = _single_lag_lm(sample, call.nlags)
            columns["lm_pvalue"] = special.chdtrc(p * p, columns["lm"])
        # A fit with k regressors moves each lag's term by about p^2 k / n. That term has the null
        # standard deviation sqrt(2) p.
        too_short = p * max(sample.regressors, 1) / n > np.sqrt(2) * TOLERATED_SHIFT
        remarks = call.remarks + cautions + warn_of_uncounted_lags(sample)
        reason = f"{n} observations are few for {p} series"
        remarks += warn_of_size_distortion(too_short, reason, "diagnose")
    issue_warnings(remarks.doubts)
    table = new_frame(columns, new_index(lags, name="lag"))
    table.attrs["notes"] = [*remarks.notes, *remarks.doubts]
    return table


def _single_lag_lm(sample: Sample, nlags: int) -> Array:
    """Return Johansen's form of the LM statistic for each single lag, shape (nlags,).

    It is (n - k - p - 1/2) log(det Sigma0 / det Sigma1), with k regressors per equation.
    """
    n, p = sample.values.shape
    if n <= sample.regressors + 2 * p + 1:
        raise ShortSampleError(
            f"The LM test has no degrees of freedom left with {n} observations of {p} series. "
            "Use diagnose, which works for any number of series."
        )
    errors, design = errors_and_design(sample)
    statistics = []
    for lag in with_progress(range(1, nlags + 1), "Lags"):
        _, unexplained, regressors = auxiliary_fits(errors, design, [lag], "LM")
        statistics.append(-(n - regressors - p - 0.5) * np.log(unexplained).sum())
    return np.maximum(statistics, 0.0)
