"""Lagrange multiplier tests for autocorrelated residuals."""

from typing import Any

import numpy as np

from .._engine.call import Call, Finding, calling
from .._engine.cautions.level import TOLERATED_SHIFT, caution
from .._engine.classical.auxiliary import auxiliary_fits
from .._engine.classical.covariance import if_not_normal
from .._null import laws
from .._results.result import WhiteNoiseTestResults
from .._util.options import check_choice

_TOLERATED_BIAS = 0.8  # regressors times series for each row, in the F form (`families.py`)
KINDS = ("breusch-godfrey", "edgerton-shukur")


def lm_test(
    results: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "edgerton-shukur",
    exog: Any = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test whether lagged residuals add to a model's regressors.

    For a state-space fit, the derivatives of the residuals stand in for the
    regressors. The test warns where its level is in doubt.

    Parameters
    ----------
    results : fitted statsmodels result, DataFrame, Series or array
        The fit. Plain data are regressed on a constant and `exog`.
    nlags : int, optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it.
    signif : float, default 0.05
        The significance level.
    kind : {"edgerton-shukur", "breusch-godfrey"}
        The F form for small samples, or the chi-square form.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant. They are aligned on dates
        or labels if both sides have them, and otherwise by position.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    See Also
    --------
    portmanteau_test : The classical test for many lags.

    References
    ----------
    Godfrey, L. G. (1978). https://doi.org/10.2307/1913829

    Edgerton, D. and Shukur, G. (1999). "Testing autocorrelation in a system
    perspective". Econometric Reviews.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> from statsmodels.tsa.api import VAR
    >>> series = wn.simulate.varma(200, [[[0.2, 0], [0, 0.2]], [[0.5, 0], [0, 0.5]]], rng=0)
    >>> wn.lm_test(VAR(series).fit(1), nlags=2).conclusion
    'reject'
    """
    check_choice("kind", kind, KINDS)
    with calling(results, nlags, signif, exog, progress=progress) as call:
        return run(call, kind)


def run(call: Call, kind: str) -> WhiteNoiseTestResults:
    call = call.without_gaps()
    call.require_no_gaps("An LM test")
    sample, method = call.sample, kind.title()
    n, p = sample.values.shape
    added, df = p * call.nlags, p * p * call.nlags
    needed = int(np.ceil(max(sample.regressors, 1.0))) + added + p
    if n <= needed:
        raise ValueError(
            f"The {method} test has no degrees of freedom left: {p} series at "
            f"nlags={call.nlags} need more than {needed} rows, and there are {n}. Use fewer "
            "lags, or spatial_sign_test, which works for any number of series."
        )
    white, shares, k = auxiliary_fits(sample, range(1, call.nlags + 1), method)
    remarks = if_not_normal(sample, white)
    if kind == "breusch-godfrey":
        # The regressors raise the mean by about df k / (n - k).
        few = df * k / (n - k) > TOLERATED_SHIFT * np.sqrt(2 * df) or added > n / 3
        better = "kind='edgerton-shukur' or spatial_sign_test"
        remarks += caution(few, f"{n} rows are few for the chi-square form", better)
        verdict = laws.chi_square(n * (p - shares.sum()), df, call.signif)
    else:
        few = sample.lag_parameters > 0 and k * p / n > _TOLERATED_BIAS
        remarks += caution(few, f"{n} rows are few for a dynamic model of {p} series")
        # Rao's F approximation to Wilks' lambda.
        r = np.sqrt((df**2 - 4) / (p**2 + added**2 - 5)) if p**2 + added**2 > 5 else 1.0
        denominator = (n - k - added - (p - added + 1) / 2) * r - (df / 2 - 1)
        statistic = np.expm1(min(-np.log(shares).sum() / r, 600.0)) * denominator / df
        verdict = laws.f_law(statistic, (df, max(int(denominator + 1e-9), 1)), call.signif)
    return call.result(f"{method} LM", "published", Finding(verdict, remarks))
