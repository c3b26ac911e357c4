"""The public function of the adaptive test, and its entry point for other diagnostics."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

from .._inference import distributions
from .._inference.call import Call, Finding, Lags, checked_call
from .._inference.cautions import note_on_seasons, seasonal_lags
from .._inference.horizon import at_horizon
from .._inference.lags import TestedLags
from .._report.result import NO_PATTERN, WhiteNoiseTestResults
from .._util.arguments import check_choice, check_count, check_periods
from .._util.arrays import Seed
from .._util.errors import InfeasibleError
from .._util.messages import NO_REMARKS, Remarks, note
from .combination import (
    ANY_LAG_PARTS,
    DEFAULT_WEIGHTS,
    Evidence,
    Weights,
    checked_weights,
    choose_weights,
    resampled_verdict,
    run_parts,
)
from .parts.seasonal_lag import SEASONAL_LAG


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

    The null hypothesis is that no series is correlated with the past of any series at
    the tested lags. If `nlags` is left open, it also rules out slow dependence and cycles
    beyond them. This is the first test to use, on a fit or on data. It keeps its size with
    many series, heavy tails, changing volatility and missing values. It combines several
    tests, whose p-values are in the result's ``parts``.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, a list of single-equation fits, or a panel fit.
        A fit may be a time-series model, or a linear, generalised linear or IV regression.
        A panel fit is a result of linearmodels' ``PanelOLS``, ``PooledOLS`` or
        ``RandomEffects``, or a pooled statsmodels regression whose data name the entity
        and the date. Each entity is then one series. Pass a fit itself, not its
        ``resid``, so that the test can correct for estimation.
    nlags : int or "auto", optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it. ``"auto"`` searches those
        lags one by one, and corrects the p-value for the search. With an integer, the slow
        lags and the spectral peak run only if `weights` names them.
    signif : float, default 0.05
        The significance level.
    calibration : {"corrected", "resampled"}
        ``"corrected"`` approximates the null distribution of each part. ``"resampled"``
        repeats the whole test under sign randomisation (a wild bootstrap), or on
        simulations of a fitted VAR or VECM, and takes `n_resamples` times as long.
    exog : DataFrame, Series or array, optional
        Regressors to remove first, with a constant. They are aligned on dates
        or labels if both sides have them, and otherwise by position.
    period : int or list of int, optional
        The number of observations in each seasonal cycle. That lag is tested too, if the
        sample covers three cycles. With `nlags` None or "auto" the default is the model's
        own period, and the cycles that the dates imply: the day and the week for intraday
        data, the week and the year for daily data, and the year for weekly, monthly and
        quarterly data. Pass 1 to test no seasonal lag.
    weights : dict, optional
        A weight for each part, by the names under Notes. A part that is left out
        is not computed. ``{"scaled sum": 1, "whitened sum": 1, "sign max": 1}``
        gives a test of spatial signs alone, which weights all lags equally. The default
        weights, as a result's ``options`` hold them, act as they do when left out.
    n_resamples : int, optional
        The number of draws for ``"resampled"``, by default 999. With ``"corrected"``
        it is the number of simulations that correct for a fitted VAR or VECM. By
        default only a large, persistent model is simulated, 8 to 72 times.
    rng : int or numpy.random.Generator, optional
        The seed of any draws. By default a fixed seed makes the result reproducible.
    n_jobs : int, optional
        The number of workers for the draws, as in joblib. It does not affect the result.
    progress : bool, default True
        Show a progress bar for slow work on a terminal or in a notebook.
    horizon : int, default 1
        The number of periods that each observation spans, as for overlapping returns,
        multi-step forecast errors or a local projection. The null is then no correlation
        at lag `horizon` or beyond, and `nlags` counts steps of `horizon` periods.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the conclusion and notes on the input. The statistic
        is the normal score of the combined p-value, so large values reject. After a
        rejection, ``dependence`` describes the kind of dependence that stands out.

    Raises
    ------
    ValueError
        If an argument or the data are invalid, if the sample is too short for `nlags` or
        `horizon`, if none of the parts in `weights` can run, if `n_resamples` is too small
        for a resampled p-value to fall below `signif`, or if the test would exceed the
        limits on time or memory that `limits` sets.
    TypeError
        If `data` or another argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        If the p-value may be unreliable, for example because the sample is very short,
        outliers distort the fit, or the data look like residuals whose fit was not passed.
        Also if the sign max is left out to save time, or if `weights` selects a robust part
        although the conditional median may be predictable when the mean is not.

    See Also
    --------
    explain : Why the test rejects, and what to fit instead.
    diagnose : This test, with the lags and series that show dependence.

    Notes
    -----
    The p-values ``P_j`` of the parts are combined by the Cauchy rule. With the weights
    ``w_j``, the mean ``sum(w_j * cot(pi * P_j)) / sum(w_j)`` is referred to the standard
    Cauchy distribution. These are the default weights, and what each part detects:

    - ``"score sum"``, 0.3: an omitted lag, or weak dependence in many pairs of series.
      It gives most weight to the first lags. After a VAR(k) it tests the partial
      autocorrelations at lags k + 1 to k + `nlags`.
    - ``"own lags"``, 0.2: autocorrelation of the same sign in all series.
    - ``"own sum"``, 0.1: autocorrelation of either sign in many series.
    - ``"own max"``, 0.05: autocorrelation in a few of many series.
    - ``"factor leads"``, 0.15: series that follow the first principal component late.
    - ``"scaled sum"``, 0.1: dependence in a common factor. It is `spatial_sign_test`.
    - ``"whitened sum"``, 0.05: dependence that such a factor masks, at any lag.
    - ``"sign max"``, 0.1: one series that leads one other. It is `max_test`.
    - ``"seasonal lag"``, 0.2 where there are seasons: dependence at the seasonal lags.
    - ``"moment sum"``, 0.1: dependence among the largest observations, as in a crisis.
      It is the score sum by least squares.
    - ``"slow lags"``, 0.25: slow momentum or mean reversion, as a variance ratio finds it.
    - ``"spectral peak"``, 0.05: a cycle of unknown period. It is Fisher's g.

    The own sum, the own max and the factor leads test only the first three omitted lags.
    With one series they would repeat the own lags, and have no weight.

    The last three parts use least squares. The others downweight observations with a large
    norm, and so test whether the conditional median is predictable. With tied values, and
    with skewed values whose volatility changes, the median can be predictable although the
    mean is not. The parts that have a least-squares form then decide, and a note says why.
    If only some series have ties, the robust forms still test the other series.

    For the sums and the own lags, each missing value is imputed by its conditional mean
    given the other series in the same period. No other period enters that mean, so the
    observations stay uncorrelated under the null. The sign max uses observed values only.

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
    user_weights = checked_weights(weights)
    n_draws = 999 if n_resamples is None else n_resamples
    horizon = check_count("horizon", horizon)
    with checked_call(
        data, nlags, signif, exog, n_draws, rng, n_jobs, progress, allow_auto=True
    ) as call:
        return run(call, period, horizon, user_weights, calibration, n_resamples)


def run(call: Call, period: Any = None, horizon: int = 1, *options: Any) -> WhiteNoiseTestResults:
    """Return the result for a call whose arguments are checked.

    The `options` are the last three arguments of `run_with_evidence`.
    """

    def test(each: Call, periods: Any) -> WhiteNoiseTestResults:
        return run_with_evidence(each, periods, *options)[0]

    return at_horizon(call.corrected, horizon, test, period)


def run_with_evidence(
    call: Call,
    period: Any = None,
    user_weights: Weights | None = None,
    calibration: str = "corrected",
    n_resamples: int | None = None,
) -> tuple[WhiteNoiseTestResults, Evidence]:
    """Return the result for observations that do not overlap, and the p-values of the parts."""
    call, season_remarks = with_seasonal_lags(call.corrected, period, user_weights)
    found = []
    named = user_weights or _default_weights(call.lags.left_open)
    any_lag = not ANY_LAG_PARTS.isdisjoint(named)
    if named == _default_weights(any_lag):  # The defaults act alike, whether named or left out.
        user_weights = None
    if period is None and call.has_seasons:
        period = [season.period for season in seasonal_lags(call.sample)] or 1
    call = call.with_resampling_options(calibration=calibration, horizon=1)
    call = call.with_options(period=deepcopy(period), weights=dict(named))
    if calibration == "corrected":  # None lets the number of simulations depend on the p-value.
        call = call.with_options(n_resamples=n_resamples)

    def test(call: Call) -> Finding:
        weights, remarks = choose_weights(user_weights, call.shared, any_lag)
        arguments = call.shared, call.lags, weights, call.resampler
        draws = None if calibration == "resampled" else n_resamples
        evidence, part_remarks = run_parts(*arguments, draws)
        found.append(evidence)
        finding = _finding(
            evidence, call.lags, call.signif, season_remarks + remarks + part_remarks
        )
        if calibration == "resampled":
            verdict = resampled_verdict(*arguments, call.signif)
            pattern = finding.pattern if verdict.pvalue < call.signif else NO_PATTERN
            remarks = finding.remarks + call.resampling_note
            return replace(finding, verdict=verdict, remarks=remarks, pattern=pattern)
        if n_resamples and call.sample.dynamics is None:
            unused = note("n_resamples was not used. To use it, pass calibration='resampled'.")
            return replace(finding, remarks=finding.remarks + unused)
        return finding

    return call.run("Adaptive sign", calibration, test), found[0]


def _default_weights(any_lag: bool) -> Weights:
    """Return the positive default weights, with the parts beyond any fixed lag if `any_lag`."""
    left_out = () if any_lag else ANY_LAG_PARTS
    return {name: x for name, x in DEFAULT_WEIGHTS.items() if x and name not in left_out}


def with_seasonal_lags(
    call: Call, period: Any, user_weights: Weights | None = None
) -> tuple[Call, Remarks]:
    """Return the call with the seasonal lags to be tested, and notes on those lags.

    Without a `period`, the seasons come from the model and the dates. Such seasons are tested only
    if the user left the number of lags open, or asked for the seasonal part alone.
    """
    periods = check_periods(period)
    names = set(user_weights or DEFAULT_WEIGHTS)
    if periods is None and not (call.lags.by_default or names == {SEASONAL_LAG}):
        return call, NO_REMARKS
    if periods is not None and max(periods, default=1) == 1:
        return call.with_seasons(()), NO_REMARKS
    if SEASONAL_LAG not in names:
        text = f"period was not used: weights has no {SEASONAL_LAG!r}."
        return call, NO_REMARKS if periods is None else note(text)
    lags = seasonal_lags(call.sample, periods)
    short = call.sample.time.short_seasons() if periods is None else []
    return call.with_seasons(lags.values()), note_on_seasons(lags, periods, short)


def _finding(evidence: Evidence, tested: TestedLags, signif: float, remarks: Remarks) -> Finding:
    """Return the finding from the p-values of the parts.

    With ``nlags="auto"`` it also names the lag with the smallest p-value.
    """
    if not evidence.parts:
        raise InfeasibleError(
            f"None of the parts in weights can run on this input. {' '.join(remarks.notes)} "
            "Choose other parts, pass period= for the seasonal lag, or leave weights out."
        )
    counted = [part for name, part in evidence.parts.items() if evidence.weights[name]]
    lags = {lag for part in counted for lag in part.by_lag}
    peak_lag = (
        min(sorted({*tested.all, *lags}), key=evidence.pvalue_of_lag) if tested.auto else None
    )
    return Finding(
        distributions.normal_score(evidence.pvalue(), signif),
        remarks + tested.note_on_search(),
        evidence.pvalue_by_part(),
        peak_lag,
        longest_lag=max((part.last_lag for part in counted), default=0),
        any_lag=bool(ANY_LAG_PARTS.intersection(evidence.parts)),
        pattern=evidence.pattern(signif),
        parts_without_weight=tuple(name for name in evidence.parts if not evidence.weights[name]),
    )
