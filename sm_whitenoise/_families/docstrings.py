"""Parameter descriptions that several public functions share."""

import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SHARED = {
    "data": """\
data : DataFrame, Series, array or fitted statsmodels result
    Series with time in rows, a fit, or a list of single-equation fits.
    Pass a fit itself, not its ``resid``, so that estimation is allowed for.""",
    "nlags": """\
nlags : int, optional
    Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
    more if a portmanteau test of the fit needs it.""",
    "auto": """\
nlags : int or "auto", optional
    Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
    more if a portmanteau test of the fit needs it. ``"auto"`` searches those
    lags one by one, and its p-value allows for the search.""",
    "signif": """\
signif : float, default 0.05
    The significance level.""",
    "options": """\
exog : DataFrame, Series or array, optional
    Regressors to take out first, with a constant. They are aligned on dates
    or labels if both sides have them, and otherwise by position.
n_resamples : int, default 999
    The number of draws, where the p-value comes from resampling.
rng : int or numpy.random.Generator, optional
    Seeds any draws. Without it a fixed seed is used, so calls repeat.
n_jobs : int, optional
    Workers for the draws, as in joblib. It does not affect the result.
progress : bool, default True
    Show a bar for slow work on a terminal or in a notebook.""",
    "returns": """\
Returns
-------
WhiteNoiseTestResults
    The statistic, its p-value, the verdict and notes on the input.""",
}


def documented(function: _Function) -> _Function:
    """Fill the ``{name}`` fields of a docstring."""
    if function.__doc__:  # python -OO strips it
        margin = " " * 4 * ("\n    Parameters" in function.__doc__)
        filled = {name: textwrap.indent(text, margin).lstrip() for name, text in _SHARED.items()}
        function.__doc__ = function.__doc__.format(**filled)
    return function
