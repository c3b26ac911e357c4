"""The public spatial-sign test, which runs the published or the corrected statistic."""

from functools import partial
from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.call import CALIBRATIONS, Call, Finding, Lags, checked_call
from .._inference.horizon import at_horizon
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice, check_count
from .._util.arrays import Array, Seed
from .._util.messages import NO_REMARKS, doubt, note
from .corrected import LagSums, corrected_sums, resampled_sums, sum_verdict
from .gram import DENSE_ROWS, published_statistic_by_blocks
from .published import published_statistic


def spatial_sign_test(
    data: Any,
    nlags: Lags = None,
    signif: float = 0.05,
    *,
    calibration: str = "corrected",
    standardize: str = "scale",
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    horizon: int = 1,
) -> WhiteNoiseTestResults:
    """Test for white noise using only the direction of each observation.

    The null hypothesis is that no series is correlated with the past of any series at
    lags 1 to `nlags`. Large values of the statistic reject it.

    The test suits any number of series, heavy tails, changing volatility, missing
    values and fitted models. Its power is greatest when many series are each a little
    predictable.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass a fit itself, not its ``resid``, so that the test can correct for estimation.
    nlags : int or "auto", optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it. ``"auto"`` searches those
        lags one by one, and its p-value is corrected for the search.
    signif : float, default 0.05
        The significance level.
    calibration : {"corrected", "published", "spherical", "resampled"}
        ``"corrected"`` accounts for an estimated centre, changing volatility and the fit.
        ``"published"`` is the authors' formula and ``"spherical"`` that of
        Paindaveine and Verdebout, both on the data as given. ``"resampled"``
        uses sign randomisation, or simulations of a fitted VAR or VECM.
    standardize : {"scale", "whiten", "none"}
        Remove the scale of each series, their correlation too, or neither.
        The published and spherical formulas ignore it. If the few dependent series
        also have the largest variances, as in the paper's sparse designs, the default
        loses up to 41 points of power, which ``"none"`` recovers.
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
    horizon : int, default 1
        The number of periods that each observation spans, as for overlapping returns,
        multi-step forecast errors or a local projection. The null is then no correlation
        at lag `horizon` or beyond, and `nlags` counts steps of `horizon` periods.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    Raises
    ------
    ValueError
        If an option is unknown or out of range, the data cannot be used, the sample is too
        short for `nlags` or `horizon`, or the job exceeds the `limits`. The published and
        spherical formulas also refuse missing values and ``nlags="auto"``.
    TypeError
        If an argument has the wrong type.

    Warns
    -----
    WhiteNoiseWarning
        If the input is doubtful, the sample is very short, or a seasonal lag beyond `nlags`
        is clearly autocorrelated. The corrected and resampled tests also warn if the
        conditional median may be predictable although the mean is not, as for counts, and
        if they reject data that look like the residuals of a fit that was not passed.

    See Also
    --------
    adaptive_test : Combines this test with others, for any kind of dependence.

    Notes
    -----
    The spatial sign of the observation ``e[t]`` is ``U[t] = e[t] / |e[t]|``. With ``n``
    observations, ``H`` lags and ``g[s,t] = U[s]'U[t]``, the published statistic is ::

        T = sum over h <= H and h < s < t of  g[s,t] g[s-h,t-h] / (n - h)
        z = T / (sqrt(H / 2) mean(g[s,t]**2))

    where the mean is over ``s != t``. Under the null, ``z`` is asymptotically standard normal.

    The corrected test takes the signs of the residuals of a robust refit, and subtracts
    the mean that estimation gives ``g``. It divides ``T`` by its standard deviation under
    sign randomisation, corrected for the fit, and removes the bias of a fitted VAR. The
    p-value comes from a Pearson III distribution. These corrections are this package's
    own, and rest on simulation. Equations 1 to 7 of the method page give the details.

    References
    ----------
    Zhao, P., Chen, D. and Wang, Z. "Spatial-sign based high dimensional white noises
    test". https://doi.org/10.1080/24754269.2024.2363715

    Paindaveine, D. and Verdebout, T. (2016). "On high-dimensional sign tests". Bernoulli.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.paper_series(200, 80, model="var", law="t", strength=2, rng=0)
    >>> wn.spatial_sign_test(series, nlags=1).conclusion
    'reject'
    """
    check_choice("calibration", calibration, (*CALIBRATIONS, "spherical"))
    check_choice("standardize", standardize, ("scale", "whiten", "none"))
    horizon = check_count("horizon", horizon)
    with checked_call(
        data, nlags, signif, exog, n_resamples, rng, n_jobs, progress, allow_auto=True
    ) as call:
        full_sample = call if calibration in ("published", "spherical") else call.corrected
        return at_horizon(full_sample, horizon, lambda each, _: run(each, calibration, standardize))


def run(
    call: Call, calibration: str = "corrected", standardize: str = "scale"
) -> WhiteNoiseTestResults:
    """Return the result of the spatial-sign test for a call whose arguments are checked."""
    call = call.with_resampling_options(calibration=calibration, standardize=standardize, horizon=1)
    if calibration in ("published", "spherical"):
        test = partial(_published_finding, calibration=calibration, standardize=standardize)
        return call.run_published("Spatial-sign", calibration, test, "spatial-sign")
    test = partial(corrected_finding, calibration=calibration, standardize=standardize)
    return call.corrected.run("Spatial-sign", calibration, test)


def corrected_finding(
    call: Call, calibration: str, standardize: str = "scale", robust: bool = True
) -> Finding:
    """Return the finding of the corrected or the resampled sum of signs, or else of residuals.

    With nlags="auto", the p-values of the single lags are combined with that of their sum, and
    the finding also lists them and names the strongest lag.
    """
    batch, remarks = call.shared.observed() if robust else (call.shared.unweighted, NO_REMARKS)
    sums = LagSums(call.lags, len(batch.values), standardize, robust)

    def combined_pvalue(z: Array) -> Array:
        return sums.joined(distributions.pearson3_tail(z, scores.skewness))[..., 0]

    if calibration == "resampled":
        scores, draws = resampled_sums(call, sums, batch)
        remarks += call.resampling_note
        z = np.vstack([scores.z, draws])
        statistics = -np.log(combined_pvalue(z)) if call.lags.auto else z[:, 0]
        verdict = distributions.empirical(float(statistics[0]), statistics[1:], call.signif)
    else:
        scores, bias_remarks = corrected_sums(call, sums, batch)
        remarks += bias_remarks
        verdict = sum_verdict(scores, call.signif)
        if call.lags.auto:
            verdict = distributions.normal_score(float(combined_pvalue(scores.z)), call.signif)
    remarks += call.lags.note_on_search()
    if batch.robust and (reason := call.shared.predictable_median_reason):
        remarks += doubt(f"{reason} Use adaptive_test, which then tests the correlation itself.")
    if not call.lags.auto:
        return Finding(verdict, remarks)
    names = [f"lag {h}" for h in range(1, call.nlags + 1)] + ["all lags"]
    parts = dict(zip(names, distributions.pearson3_tail(scores.z, scores.skewness), strict=True))
    return Finding(verdict, remarks, parts, int(scores.z[:-1].argmax()) + 1)


def _published_finding(call: Call, calibration: str, standardize: str) -> Finding:
    """Return the finding of the published or spherical formula (equations 1 and 2)."""
    if call.lags.auto:
        raise ValueError(
            f"The {calibration} formula has no nlags='auto'. Give a number of lags, or use "
            "calibration='corrected'."
        )
    remarks = NO_REMARKS
    if standardize == "whiten":
        remarks = note(f"The {calibration} formula does not whiten: standardize was ignored.")
    n, p = call.sample.values.shape
    statistic = published_statistic if n <= max(DENSE_ROWS, p) else published_statistic_by_blocks
    z = statistic(call.sample.values, call.nlags, calibration == "spherical")
    return Finding(distributions.normal(z, call.signif), remarks)
