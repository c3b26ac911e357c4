"""Tests for a break at an unknown date."""

from numbers import Real
from typing import Any

import pandas as pd

from .._inference import distributions
from .._inference.call import calling
from .._inference.cautions import caution, if_clustered
from .._util.arguments import check_choice
from .._util.arrays import Seed
from .._util.messages import note, warn_of
from .._util.parallel import new_frame, new_index
from .breaks import classical_shifts, has_persistent_regressor, robust_shifts
from .omitted import TRIM
from .regression import FEWEST_ROWS
from .result import StabilityTestResults

KINDS = {"robust": "Robust", "cusum": "OLS-CUSUM", "sup-f": "Sup-F"}
_ROBUST = "stability_test with kind='robust'"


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

    Residuals can be white although the model has a break, because its lags absorb it.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits. The null
        takes the residuals or the data to be uncorrelated, so fit their lags first.
    signif : float, default 0.05
        The significance level.
    kind : {"robust", "cusum", "sup-f"}
        ``"robust"`` sees a shift in the mean or the dynamics of any equation, and holds
        its level with heavy tails, changing volatility, persistent roots and many series.
        The others are the classical tests of each equation, joined by Bonferroni's rule.
    trim : float, default 0.15
        The share of the rows at each end that the p-value leaves out of its search.
        ``"robust"`` still dates a break there. The CUSUM test has no trimming.
    exog : DataFrame, Series or array, optional
        Regressors of the data, with a constant. Their slopes are tested too.
    rng : int or numpy.random.Generator, optional
        Seeds the draws of ``"robust"``. Without it a fixed seed is used, so calls repeat.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    StabilityTestResults
        The verdict, with the break's ``date`` and ``series``, ``by_series`` and ``plot()``.

    See Also
    --------
    explain : Weighs a break against other faults, and gives the remedy.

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
    with calling(data, 1, signif, exog, rng=rng, progress=progress) as call:
        call = call.corrected if kind == "robust" else call
        sample, remarks = call.sample, call.sample.remarks
        if (rows := int(pd.notna(sample.values).sum(axis=0).min())) < FEWEST_ROWS:
            raise ValueError(
                f"A series has {rows} rows, and a search for a break needs {FEWEST_ROWS}. Use "
                "more rows, or leave that series out."
            )
        if kind == "robust":
            joined, equations, draws = robust_shifts(call, trim)
            remarks += note(f"The p-value comes from {draws} bootstrap draws.")
        else:
            joined = equations = classical_shifts(call, kind, trim)
            remarks += if_clustered(sample, _ROBUST)
            few = kind == "sup-f" and sample.regressors > trim * sample.nobs / 3
            remarks += caution(few, "The trimmed ends hold few rows for each regressor", _ROBUST)
            slow = kind == "sup-f" and has_persistent_regressor(call)
            remarks += caution(slow, "A regressor is persistent", _ROBUST)
            if kind == "cusum" and trim != TRIM:
                remarks += note("The CUSUM test has no trimming: trim was ignored.")
            if rng is not None:
                remarks += note("Nothing was drawn: rng was ignored.")
    best = min(joined, key=lambda x: (x.tail(x.statistic), -x.statistic))
    verdict = distributions.from_tail(
        best.statistic, lambda x: min(len(joined) * best.tail(x), 1.0), signif
    )
    table = new_frame(
        [(x.statistic, x.tail(x.statistic), sample.time.label(x.start)) for x in equations],
        new_index(sample.names, name="series"),
        ["test_statistic", "pvalue", "date"],
    )
    path = new_frame({"statistic": best.path.astype(float)}, sample.time.labels[best.rows])
    warn_of(remarks.doubts)
    return StabilityTestResults(
        verdict,
        call.signif,
        KINDS[kind],
        sample,
        remarks,
        table,
        path,
        best.series,
        best.start,
        best.in_slopes,
    )
