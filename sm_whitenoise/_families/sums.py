"""Sums of squared autocovariances: Feng-Liu-Ma and Li-Lam-Yao-Yao."""

from typing import Any

import numpy as np

from .._kernels.moments import feng_liu_ma_z, li_lam_yao_yao_z
from .._null import laws
from .._options import check_choice
from .._results import WhiteNoiseTestResults
from .._typing import Seed
from .cautions import caution_if_many_regressors
from .docstrings import documented
from .job import CALIBRATIONS, Job, running
from .signed import SumStatistic, corrected_sums, lag_pvalue, resampled_sums

KINDS = {"feng-liu-ma": feng_liu_ma_z, "li-lam-yao-yao": li_lam_yao_yao_z}


@documented
def sum_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "feng-liu-ma",
    calibration: str = "corrected",
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test for white noise with the sum of all squared autocovariances.

    Parameters
    ----------
    {data}
    {nlags}
    {signif}
    kind : {{"feng-liu-ma", "li-lam-yao-yao"}}
        Whose statistic. They differ in how they remove each row's product with
        itself. The correction removes it exactly, so only the published forms differ.
    calibration : {{"corrected", "published", "resampled"}}
        ``"corrected"`` centres and scales the series, and takes the variance from
        sign flips. ``"published"`` is the authors' formula on the data as given.
    {options}

    {returns}
    """
    check_choice("kind", kind, KINDS)
    check_choice("calibration", calibration, CALIBRATIONS)
    with running(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress) as job:
        if calibration == "published":
            job.use_published(kind.title())
            verdict = laws.normal(KINDS[kind](job.sample.values, job.nlags), job.signif)
            return job.result(f"{kind.title()} sum", calibration, verdict)
        if kind == "li-lam-yao-yao":
            job.notes.append("Once corrected, this statistic is that of Feng, Liu and Ma.")
        caution_if_many_regressors(job)
        statistic, values = moment_sum(job), job.sample.values
        if calibration == "resampled":
            sums, draws = resampled_sums(job, statistic, values)
            verdict = laws.empirical(sums.z[0], draws[:, 0], job.signif)
        else:
            sums = corrected_sums(job, statistic, values, lag_pvalue)
            verdict = laws.pearson3(sums.z[0], sums.skewness[0], job.signif)
        return job.result(f"{kind.title()} sum", calibration, verdict)


def moment_sum(job: Job) -> SumStatistic:
    return SumStatistic(np.ones((1, job.nlags)), robust=False)
