"""The public test for a structural break at an unknown date."""

from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from .._inference import distributions
from .._inference.call import checked_call
from .._inference.cautions import warn_of_arch_effects, warn_of_size_distortion
from .._util.arguments import check_choice
from .._util.arrays import Seed
from .._util.errors import ShortSampleError
from .._util.messages import issue_warnings, note
from .breaks import classical_break_tests, has_persistent_regressor, robust_break_tests
from .omitted import DEFAULT_TRIM
from .regression import MIN_NOBS_FOR_BREAK
from .result import StabilityTestResults

KINDS = {"robust": "Robust", "cusum": "OLS-CUSUM", "sup-f": "Sup-F"}
_ROBUST_KIND_ADVICE = "stability_test with kind='robust'"


def stability_test(
    data: Any,
    signif: float = 0.05,
    *,
    kind: str = "robust",
    trim: float = 0.15,
    exog: Any = None,
    rng: Seed = None,
    progress: bool = True,
) -> StabilityTestResults:
    """Test whether a model's coefficients, or the mean of data, shift at some date.

    The null hypothesis is that the same coefficients hold throughout the sample. The
    alternative is a break at an unknown date. A white-noise test can miss such a break,
    because the model's lags absorb it.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits. The test
        assumes that the residuals or the data are serially uncorrelated, so fit any
        lags first.
    signif : float, default 0.05
        The significance level.
    kind : {"robust", "cusum", "sup-f"}
        ``"robust"`` detects a shift in the mean or the dynamics of any equation, and keeps
        its size with heavy tails, changing volatility, persistent roots and many series.
        The others are the classical tests of each equation, combined by Bonferroni's rule.
    trim : float, default 0.15
        The share of the observations at each end that is excluded from the search behind
        the p-value. ``"robust"`` can still date a break there. The CUSUM test has no
        trimming.
    exog : DataFrame, Series or array, optional
        Regressors of the data, to which a constant is added. Their slopes are tested too.
    rng : int or numpy.random.Generator, optional
        The seed of the draws of ``"robust"``. By default a fixed seed makes the result
        reproducible.
    progress : bool, default True
        Show a progress bar for slow work on a terminal or in a notebook.

    Returns
    -------
    StabilityTestResults
        The statistic, its p-value and the conclusion, with the break's ``date`` and
        ``series``, the table ``by_series`` and ``plot()``. Large statistics reject.

    Raises
    ------
    ValueError
        If an argument or the data are invalid, if a series has fewer than 12 observations,
        if the sample is too short for ``"sup-f"`` to fit both regimes, or if the test would
        exceed the limits on time or memory that `limits` sets.
    TypeError
        If `data` or another argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        If the input is doubtful, or if a classical test may not keep its size. Both
        classical tests warn of changing volatility. ``"sup-f"`` also warns if a regressor
        is persistent, or if the trimmed ends have few observations per regressor.

    See Also
    --------
    explain : Weighs a break against other misspecifications, and gives the remedy.

    Notes
    -----
    ``"robust"`` refits the model with Student t weights, and computes the score statistics
    of a step at each date, alone and times each regressor. It takes their maximum over the
    dates, both for single series and summed over the system. Each of these four maxima is
    standardised by its mean and standard deviation in a wild bootstrap. The test statistic
    is essentially the largest of them, and the same bootstrap gives its p-value.

    The classical tests use the least-squares residuals ``e`` of each equation, with ``n``
    observations and ``k`` regressors. ``"cusum"`` is
    ``max |e_1 + ... + e_s| / sqrt(n * RSS / (n - k))``, with Kolmogorov's distribution.
    ``"sup-f"`` is ``max (n - 2k) * (RSS - RSS_s) / RSS_s``, with Andrews' distribution.
    Here ``RSS`` is ``e'e``, and ``RSS_s`` is the residual sum of squares when all
    coefficients may change at date ``s``.

    References
    ----------
    Andrews, D. W. K. (1993). "Tests for parameter instability and structural change with
    unknown change point". Econometrica 61, 821-856.

    Ploberger, W. and Krämer, W. (1992). "The CUSUM test with OLS residuals".
    Econometrica 60, 271-285.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> import sm_whitenoise as wn
    >>> result = wn.stability_test(sm.datasets.nile.load_pandas().data)
    >>> result.conclusion, int(result.date)
    ('reject', 1899)
    """
    check_choice("kind", kind, KINDS)
    if isinstance(trim, bool) or not (isinstance(trim, Real) and 0 < float(trim) < 0.5):
        raise ValueError(f"trim must be a share between 0 and 0.5, such as 0.15, not {trim!r}.")
    with checked_call(data, 1, signif, exog, rng=rng, progress=progress) as call:
        call = call.corrected if kind == "robust" else call
        sample, remarks = call.sample, call.sample.remarks
        if (shortest := int(pd.notna(sample.values).sum(axis=0).min())) < MIN_NOBS_FOR_BREAK:
            raise ShortSampleError(
                f"A series has {shortest} observations, and the search for a break needs at least "
                f"{MIN_NOBS_FOR_BREAK}. Use more observations, or leave that series out."
            )
        draws = 0
        if kind == "robust":
            systems, equations, draws = robust_break_tests(call, trim)
            remarks += note(f"The p-value comes from {draws} bootstrap draws.")
        else:
            systems = equations = classical_break_tests(sample, kind, trim)
            remarks += warn_of_arch_effects(sample, _ROBUST_KIND_ADVICE)
            if kind == "sup-f":
                short_ends = sample.regressors > trim * sample.nobs / 3
                reason = "The trimmed ends have few observations per regressor"
                remarks += warn_of_size_distortion(short_ends, reason, _ROBUST_KIND_ADVICE)
                persistent = has_persistent_regressor(sample)
                reason = "A regressor is persistent"
                remarks += warn_of_size_distortion(persistent, reason, _ROBUST_KIND_ADVICE)
            elif trim != DEFAULT_TRIM:
                remarks += note("The CUSUM test has no trimming: trim was ignored.")
            if rng is not None:
                remarks += note("The classical tests use no random draws: rng was ignored.")
    strongest = min(systems, key=lambda shift: (shift.pvalue, -shift.statistic))
    verdict = distributions.from_tail(
        strongest.statistic, lambda value: min(len(systems) * strongest.tail(value), 1.0), signif
    )
    verdict = replace(verdict, draws=draws)
    issue_warnings(remarks.doubts)
    method = KINDS[kind]
    result = StabilityTestResults(
        verdict, call.signif, method, sample, remarks, strongest, equations
    )
    result.options = {**call.options, "kind": kind, "trim": float(trim), "rng": call.rng}
    return result
