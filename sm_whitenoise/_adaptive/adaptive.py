"""One test for every kind of linear dependence."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._inference.call import Call, Lags, calling
from .._inference.horizon import beyond_horizon
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice, check_count, check_periods
from .._util.arrays import Seed
from .._util.messages import note
from .combination import adaptive_result, checked_weights, gather, planned


def adaptive_test(
    data: Any,
    nlags: Lags = None,
    signif: float = 0.05,
    *,
    calibration: str = "corrected",
    exog: Any = None,
    period: int | Sequence[int] | None = None,
    weights: Mapping[str, float] | None = None,
    n_resamples: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    horizon: int = 1,
) -> WhiteNoiseTestResults:
    """Test for white noise without knowing what kind of dependence to expect.

    The first test to use, on a fit or on data. It holds its level with many series,
    heavy tails, changing volatility and gaps. It joins several tests, whose
    p-values are in the result's ``parts``.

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
    calibration : {"corrected", "resampled"}
        ``"resampled"`` repeats the whole test under random sign flips, or on
        simulations of a fitted VAR or VECM. It takes `n_resamples` times as long.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant. They are aligned on dates
        or labels if both sides have them, and otherwise by position.
    period : int or list of int, optional
        The rows in each season. That lag is tested too, if the sample holds it three
        times. With `nlags` None or "auto" the default is the model's own period, and
        those of the dates: the day and the week for a step below a day, the week and the
        year for days, and the year for weeks, months and quarters. Pass 1 for no season.
    weights : dict, optional
        A weight for each part, by the names under Notes. A part that is left out
        is not computed. ``{"scaled sum": 1, "whitened sum": 1, "sign max": 1}``
        gives the test of signs alone, which weighs all lags equally.
    n_resamples : int, optional
        The number of draws for ``"resampled"``, by default 999. With ``"corrected"``
        it is the number of simulations that allow for a fitted VAR or VECM. By
        default only a large, persistent one is simulated, 8 to 72 times.
    rng : int or numpy.random.Generator, optional
        Seeds any draws. Without it a fixed seed is used, so calls repeat.
    n_jobs : int, optional
        Workers for the draws, as in joblib. It does not affect the result.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.
    horizon : int, default 1
        The number of periods that each observation spans, as for overlapping returns,
        multi-step forecast errors or a local projection. The null is then no correlation
        at lag `horizon` or beyond, and `nlags` counts steps of `horizon` periods.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    See Also
    --------
    explain : Why it rejects, and what to fit instead.
    diagnose : This test, and where the dependence is.

    Notes
    -----
    The parts are joined by the Cauchy rule. Their default weights, and what each sees:

    - ``"score sum"``, 0.48: an omitted lag, or weak dependence in many pairs. It
      favours the first lags. After a VAR(k) it tests the partial autocorrelations
      at lags k + 1 to k + `nlags`.
    - ``"own lags"``, 0.18: autocorrelation of one sign in all series.
    - ``"scaled sum"``, 0.14: dependence in a common factor. It is `spatial_sign_test`.
    - ``"whitened sum"``, 0.06: dependence behind such a factor, at any lag.
    - ``"sign max"``, 0.14: one series that leads one other. It is `max_test`.
    - ``"moment sum"``, 0.15: dependence in the large rows, as in a crisis. It is the
      score sum by least squares.
    - ``"seasonal lag"``, 0.15 where there are seasons: any of these at their lags.

    The first five turn large rows down, and so ask about the median. On tied values, and
    on skewed ones whose volatility changes, the median can be predictable although the
    mean is not. There the moment sum decides, and a note says why.

    The test is this package's own. It rests on simulation, not on proofs.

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

    A VAR(1) fitted to a VAR(2):

    >>> import numpy as np
    >>> from statsmodels.tsa.api import VAR
    >>> series = wn.simulate.varma(200, [0.4 * np.eye(3), 0.3 * np.eye(3)], rng=0)
    >>> wn.adaptive_test(VAR(series).fit(1)).conclusion
    'reject'
    """
    check_choice("calibration", calibration, ("corrected", "resampled"))
    chosen, resampled = checked_weights(weights), calibration == "resampled"
    count = 999 if n_resamples is None else n_resamples
    horizon = check_count("horizon", horizon)

    def test(call: Call, period: Any) -> WhiteNoiseTestResults:
        call, weights, remarks = planned(call, period, chosen)
        evidence, more = gather(call, weights, None if resampled else n_resamples)
        if n_resamples and not resampled and call.sample.dynamics is None:
            more += note("Nothing was drawn. For n_resamples, pass calibration='resampled'.")
        return adaptive_result(call, evidence, remarks + more, resampled)

    with calling(data, nlags, signif, exog, count, rng, n_jobs, progress, allow_auto=True) as call:
        if horizon > 1:
            return beyond_horizon(call.corrected, horizon, test, check_periods(period))
        return test(call.corrected, period)


def run(call: Call, period: Any = None) -> WhiteNoiseTestResults:
    call, weights, remarks = planned(call.corrected, period)
    evidence, more = gather(call, weights)
    return adaptive_result(call, evidence, remarks + more)
