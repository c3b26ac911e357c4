"""One test for dense, hidden and sparse dependence."""

from typing import Any

import numpy as np

from .._engine.call import Call, Finding, Lags, calling
from .._engine.lags import lag_pvalue, lag_weights, search_note
from .._engine.maxima import ratio_verdict, ratios_of
from .._engine.sums import Sums, SumStatistic, corrected_sums
from .._kernels.pairs import Pair, strongest
from .._kernels.ratios import Ratios
from .._kernels.whiten import can_whiten
from .._null import laws
from .._results.result import WhiteNoiseTestResults
from .._util.options import check_choice
from .._util.remarks import NOTHING, Remarks, note
from .._util.typing import Array, Seed

_SUMS = ("scaled sum", "whitened sum")
# A ratio of m terms cannot exceed sqrt(m), which among so many pairs is no evidence.
_MANY_PAIRS, _FEW_TERMS = 1000, 5.5
_FEW_STALE = 0.1  # more would move the level of the whitened sum (`calibration.py untidy`)


def adaptive_test(
    data: Any,
    nlags: Lags = None,
    signif: float = 0.05,
    *,
    calibration: str = "corrected",
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test for white noise without knowing what kind of dependence to expect.

    Joins three sign tests by the Cauchy rule: the scaled sum sees dependence in a
    common factor, the whitened sum sees it behind one, and the max sees a single
    pair. Their p-values are in the result's ``parts``.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass a fit itself, not its ``resid``, so that estimation is allowed for.
    nlags : int or "auto", optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it. ``"auto"`` searches those
        lags one by one, and its p-value allows for the search.
    signif : float, default 0.05
        The significance level.
    calibration : {"corrected"}
        The test is this package's own, and has no other calibration.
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
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    See Also
    --------
    diagnose : This test, and where the dependence is.

    References
    ----------
    Zhao, P., Chen, D. and Wang, Z. "Spatial-sign based high dimensional white noises
    test". https://doi.org/10.1080/24754269.2024.2363715

    Liu, Y. and Xie, J. (2020). "Cauchy combination test".
    https://doi.org/10.1080/01621459.2018.1554485

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> wn.adaptive_test(wn.simulate.noise(200, 20, "t", rng=0)).conclusion
    'fail to reject'
    """
    check_choice("calibration", calibration, ("corrected",))
    with calling(
        data, nlags, signif, exog, n_resamples, rng, n_jobs, progress, allow_auto=True
    ) as call:
        return run(call)


def run(call: Call) -> WhiteNoiseTestResults:
    return adaptive_result(call, *_sign_max(call))


def _sign_max(call: Call) -> tuple[Pair, float | None]:
    ratios = ratios_of(call, call.shared.signs())
    peak = strongest(ratios, call.nlags, len(call.sample.names))
    return peak, max_part(call, ratios, peak)


def max_part(call: Call, ratios: Ratios, peak: Pair) -> float | None:
    """The sign max's p-value, unless it is bound to be near 1 and would mask the sums."""
    count, kurtosis = ratios.tail_terms
    if count > _MANY_PAIRS and np.quantile(kurtosis, 0.1) > 1 / _FEW_TERMS:
        return None
    return ratio_verdict(call, ratios, peak.score).pvalue


def _sums(call: Call, largest: dict[str, float]) -> tuple[dict[str, Sums], Remarks]:
    """The sum tests that can run, by name."""
    weights, sample, values = lag_weights(call), call.sample, call.shared.values()[0]
    scaled = SumStatistic(weights)
    fit = scaled.own_fit(call, "entries")

    def join(pvalues: Array) -> float:
        parts = [*map(lag_pvalue, pvalues.reshape(-1, len(weights))), *largest.values()]
        return laws.cauchy_rule(parts)

    if can_whiten(values, sample.design):  # one fit and one set of simulations serve both
        both = corrected_sums(call, SumStatistic(weights, ("scale", "whiten")), fit, join)
        halves = zip(_SUMS, np.split(both.z, 2), np.split(both.skewness, 2), strict=True)
        return {name: Sums(z, skewness) for name, z, skewness in halves}, both.remarks
    first = corrected_sums(call, scaled, fit, join)
    rows = call.shared.values("rows")[0]
    complete = np.asarray(np.isfinite(rows).all(axis=1))
    rows = np.where(complete[:, None], rows, np.nan)
    enough = complete.sum() >= max(sample.nobs / 2, sample.regressors + call.nlags + 4)
    # Whitening takes stale values for data, which is harmless only if they are few.
    enough = enough and np.isnan(values[complete]).mean() <= _FEW_STALE
    if enough and (np.ptp(rows[complete], axis=0) > 0).all() and can_whiten(rows, sample.design):
        white = SumStatistic(weights, ("whiten",))
        second = corrected_sums(call, white, white.fit(rows, sample.design), join)
        remarks = first.remarks + second.remarks
        if sample.has_gaps:
            remarks += note(f"The whitened part uses the {complete.sum():,} complete rows.")
        return dict(zip(_SUMS, (first, second), strict=True)), remarks
    return {_SUMS[0]: first}, first.remarks + note(
        "The whitened part was left out: it cannot handle so many gaps or stale values, "
        "or so many fits with different regressors."
    )


def adaptive_result(call: Call, peak: Pair, max_pvalue: float | None) -> WhiteNoiseTestResults:
    """Add the sums to a sign max test that is already done."""
    largest = {} if max_pvalue is None else {"sign max": max_pvalue}
    left_out = note("The sign max was left out: few rows have moves in both series of a pair.")
    sums, remarks = _sums(call, largest)
    remarks = call.shared.values()[1] + (NOTHING if largest else left_out) + remarks
    parts = {name: lag_pvalue(each.pvalues) for name, each in sums.items()} | largest
    lag = None
    if call.auto:
        best = min(parts, key=parts.__getitem__)
        lag = sums[best].peak_lag if best in sums else peak.lag
    verdict = laws.normal_score(laws.cauchy_rule(list(parts.values())), call.signif)
    finding = Finding(verdict, remarks + search_note(call), parts, lag)
    return call.result("Adaptive sign", "corrected", finding)
