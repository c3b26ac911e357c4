"""The spatial-sign test of Zhao, Chen and Wang."""

from typing import Any

import numpy as np

from .._kernels.moments import published_sign_z
from .._kernels.whiten import can_whiten
from .._null import laws
from .._options import check_choice
from .._results import WhiteNoiseTestResults
from .._typing import Seed
from .docstrings import documented
from .job import CALIBRATIONS, Job, Lags, running
from .signed import (
    SumStatistic,
    corrected_sums,
    lag_pvalue,
    lag_weights,
    moving_values,
    note_search,
    over_lags,
    resampled_sums,
)

_METHOD = "Spatial-sign"


@documented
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
) -> WhiteNoiseTestResults:
    """Test for white noise using only the direction of each row.

    It suits any number of series, heavy tails, changing volatility, gaps and
    fitted models. Its power is greatest when many series are each a little
    predictable.

    Parameters
    ----------
    {data}
    {auto}
    {signif}
    calibration : {{"corrected", "published", "spherical", "resampled"}}
        ``"corrected"`` allows for the centre, the volatility and the fit.
        ``"published"`` is the authors' formula and ``"spherical"`` that of
        Paindaveine and Verdebout, both on the data as given. ``"resampled"``
        uses sign flips, or simulations of a fitted VAR or VECM.
    standardize : {{"scale", "whiten", "none"}}
        Take out the units of each column, their correlation too, or neither.
        The published and spherical formulas ignore it.
    {options}

    {returns}

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.paper_series(200, 80, model="var", law="t", rng=0)
    >>> wn.spatial_sign_test(series, nlags=1).lags
    1
    """
    check_choice("calibration", calibration, (*CALIBRATIONS, "spherical"))
    check_choice("standardize", standardize, ("scale", "whiten", "none"))
    with running(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress, True) as job:
        if calibration in ("published", "spherical"):
            return _as_printed(job, calibration, standardize)
        values = moving_values(job, whole_rows=standardize == "whiten")
        if standardize == "whiten" and not can_whiten(values, job.sample.design):
            raise ValueError(
                "standardize='whiten' mixes the series, so it cannot handle gaps in single "
                "series, or many fits with different regressors. Use spatial_sign_test with "
                "standardize='scale', which can."
            )
        statistic = SumStatistic(lag_weights(job), (standardize,))
        if calibration == "resampled":
            sums, draws = resampled_sums(job, statistic, values)
            seen, drawn = sums.z[0], draws[:, 0]
            if job.auto:
                seen = -np.log(over_lags(sums.pvalues))
                drawn = -np.log(over_lags(laws.pearson3_tail(draws, sums.skewness)))
            verdict = laws.empirical(float(seen), drawn, job.signif)
        else:
            sums = corrected_sums(job, statistic, values, lag_pvalue)
            verdict = laws.pearson3(sums.z[0], sums.skewness[0], job.signif)
            if job.auto:
                verdict = laws.normal_score(lag_pvalue(sums.pvalues), job.signif)
        if not job.auto:
            return job.result(_METHOD, calibration, verdict)
        note_search(job)
        names = [f"lag {h}" for h in range(1, job.nlags + 1)] + ["all lags"]
        parts = dict(zip(names, sums.pvalues, strict=True))
        return job.result(_METHOD, calibration, verdict, parts=parts, peak_lag=sums.peak_lag)


def _as_printed(job: Job, calibration: str, standardize: str) -> WhiteNoiseTestResults:
    if job.auto:
        raise ValueError(
            f"The {calibration} formula has no nlags='auto'. Give a number of lags, or use "
            "calibration='corrected'."
        )
    job.use_published("spatial-sign")
    if standardize == "whiten":
        job.notes.append(f"The {calibration} formula does not whiten: standardize was ignored.")
    z = published_sign_z(job.sample.values, job.nlags, calibration == "spherical")
    return job.result(_METHOD, calibration, laws.normal(z, job.signif))
