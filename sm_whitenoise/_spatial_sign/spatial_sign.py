"""The spatial-sign test of Zhao, Chen and Wang."""

from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.call import CALIBRATIONS, Call, Finding, Lags, calling
from .._inference.cautions import if_signs_mislead
from .._inference.horizon import beyond_horizon
from .._inference.lags import search_note
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice, check_count
from .._util.arrays import Array, Seed
from .._util.messages import note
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
    """Test for white noise using only the direction of each row.

    It suits any number of series, heavy tails, changing volatility, gaps and
    fitted models. Its power is greatest when many series are each a little
    predictable.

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
    calibration : {"corrected", "published", "spherical", "resampled"}
        ``"corrected"`` allows for the centre, the volatility and the fit.
        ``"published"`` is the authors' formula and ``"spherical"`` that of
        Paindaveine and Verdebout, both on the data as given. ``"resampled"``
        uses sign flips, or simulations of a fitted VAR or VECM.
    standardize : {"scale", "whiten", "none"}
        Take out the units of each column, their correlation too, or neither.
        The published and spherical formulas ignore it.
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

    See Also
    --------
    adaptive_test : Joins this test with others, for any kind of dependence.

    Notes
    -----
    The spatial sign of a row is the row over its length. The statistic adds up the
    squared lagged cross-products of the signs, and is standardised. The corrected
    calibration is this package's own, and rests on simulation.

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
    with calling(
        data, nlags, signif, exog, n_resamples, rng, n_jobs, progress, allow_auto=True
    ) as call:
        if horizon == 1:
            return run(call, calibration, standardize)
        whole = call if calibration in ("published", "spherical") else call.corrected
        return beyond_horizon(whole, horizon, lambda part, _: run(part, calibration, standardize))


def run(
    call: Call, calibration: str = "corrected", standardize: str = "scale"
) -> WhiteNoiseTestResults:
    printed = calibration in ("published", "spherical")
    call, find = (call.without_gaps(), _as_printed) if printed else (call.corrected, _corrected)
    return call.result("Spatial-sign", calibration, find(call, calibration, standardize))


def _corrected(call: Call, calibration: str, standardize: str) -> Finding:
    batch, remarks = call.shared.observed()
    sums = LagSums(call, standardize)

    def joined(z: Array) -> Array:
        return sums.joined(distributions.pearson3_tail(z, scores.skewness))[..., 0]

    if calibration == "resampled":
        scores, draws, more = resampled_sums(call, sums, batch)
        both = np.vstack([scores.z, draws])
        ranked = -np.log(joined(both)) if call.auto else both[:, 0]
        verdict = distributions.empirical(float(ranked[0]), ranked[1:], call.signif)
    else:
        scores, more = corrected_sums(call, sums, batch)
        verdict = sum_verdict(call, scores)
        if call.auto:
            verdict = distributions.normal_score(float(joined(scores.z)), call.signif)
    remarks += more + search_note(call)
    if batch.robust:
        remarks += if_signs_mislead(call.shared.signs_mislead)
    if not call.auto:
        return Finding(verdict, remarks)
    names = [f"lag {h}" for h in range(1, call.nlags + 1)] + ["all lags"]
    parts = dict(zip(names, distributions.pearson3_tail(scores.z, scores.skewness), strict=True))
    return Finding(verdict, remarks, parts, int(scores.z[:-1].argmax()) + 1)


def _as_printed(call: Call, calibration: str, standardize: str) -> Finding:
    if call.auto:
        raise ValueError(
            f"The {calibration} formula has no nlags='auto'. Give a number of lags, or use "
            "calibration='corrected'."
        )
    remarks = call.as_published("spatial-sign")
    if standardize == "whiten":
        remarks += note(f"The {calibration} formula does not whiten: standardize was ignored.")
    n, p = call.sample.values.shape
    statistic = published_statistic if n <= max(DENSE_ROWS, p) else published_statistic_by_blocks
    z = statistic(call.sample.values, call.nlags, calibration == "spherical")
    return Finding(distributions.normal(z, call.signif), remarks)
