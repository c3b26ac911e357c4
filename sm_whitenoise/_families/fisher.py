"""Feng, Liu and Ma's combination of their sum and max tests."""

from typing import Any

import numpy as np
from scipy import special

from .._kernels.design import Design
from .._kernels.moments import feng_liu_ma_z
from .._kernels.pairs import largest_under_flips, strongest
from .._kernels.ratios import Ratios
from .._kernels.sums import sum_scores
from .._null import laws
from .._null.resampling import one_by_one
from .._options import check_choice
from .._results import WhiteNoiseTestResults
from .._typing import Array, Seed
from .docstrings import documented
from .job import CALIBRATIONS, Job, running
from .maxima import pearson
from .signed import corrected_sums, lag_pvalue, note_resampling
from .sums import moment_sum


@documented
def fisher_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    calibration: str = "corrected",
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Join the Feng-Liu-Ma sum test and the Pearson max test by Fisher's rule.

    Parameters
    ----------
    {data}
    {nlags}
    {signif}
    calibration : {{"corrected", "published", "resampled"}}
        ``"published"`` takes the published parts to be independent.
        ``"corrected"`` joins the corrected parts, and allows for their dependence
        when there are few series. ``"resampled"`` draws both at once.
    {options}

    {returns}
    """
    check_choice("calibration", calibration, CALIBRATIONS)
    with running(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress) as job:
        if calibration == "published":
            job.use_published("Fisher")
        largest, peak = pearson(job, "published" if calibration == "published" else "corrected")
        if calibration == "published":
            z = feng_liu_ma_z(job.sample.values, job.nlags)
            pvalues = np.array([laws.normal(z, job.signif).pvalue, largest.pvalue])
            verdict = laws.chi_square(float(_fisher(pvalues)), 4, job.signif)
        elif calibration == "corrected":
            sums = corrected_sums(job, moment_sum(job), job.sample.values, lag_pvalue)
            pvalues = np.array([sums.pvalues[0], largest.pvalue])
            verdict = _dependent(job, float(_fisher(pvalues)), sums.skewness[0])
        else:
            pvalues, verdict = _resampled(job, largest.statistic)
        parts = dict(zip(("Feng-Liu-Ma sum", "Pearson max"), pvalues, strict=True))
        return job.result("Fisher combination", calibration, verdict, peak, parts=parts)


def _fisher(pvalues: Array) -> Array:
    return -2 * np.log(np.maximum(pvalues, 1e-300)).sum(axis=0)


def _dependent(job: Job, statistic: float, skewness: float) -> laws.Verdict:
    """Brown's scaled chi-square.

    The sum and the largest of N squared normals have a correlation of about
    (1 + log N) / sqrt(N) at most. The skewness of the sum gives the effective N.
    """
    count: float = job.nlags * len(job.sample.names) ** 2
    count = max(min(count, 8 / max(skewness, 1e-8) ** 2), 1.0)
    scale = 1 + min((1 + np.log(count)) / np.sqrt(count), 1.0)
    return laws.from_tail(statistic, lambda x: special.chdtrc(4 / scale, x / scale), job.signif)


def _resampled(job: Job, largest: float) -> tuple[Array, laws.Verdict]:
    """Rank each part among the same draws, then rank the combination."""
    total, nlags, values, design = (
        moment_sum(job),
        job.nlags,
        job.sample.values,
        job.sample.design,
    )
    signs = total.signs(values, design)
    scores = sum_scores(signs, total.weights)
    note_resampling(job)

    def simulated(values: Array, design: Design | None) -> Array:
        signs = total.signs(values, design)
        ratios = Ratios.of_signs(signs, nlags, dynamic=True)
        return np.append(
            sum_scores(signs, total.weights, rough=True).z,
            abs(strongest(ratios, nlags, values.shape[1]).score),
        )

    def flipped(flips: Array) -> Array:
        maxima = largest_under_flips(signs.values, None, nlags, flips)
        return np.column_stack([scores.flipped(flips), maxima])

    if job.sample.dynamics is not None:
        draws = job.resampler.simulations(one_by_one(simulated), job.model)
    else:
        draws = job.resampler.flips(flipped, len(values))
    both = np.vstack([[scores.z[0], largest], draws]).T
    pvalues = np.array([1 - np.searchsorted(np.sort(each), each) / len(each) for each in both])
    joined = _fisher(pvalues)
    return pvalues[:, 0], laws.empirical(joined[0], joined[1:], job.signif)
