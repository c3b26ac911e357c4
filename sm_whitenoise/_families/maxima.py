"""Tests on the largest lagged correlation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._kernels.columns import standard_scores, unit_peak
from .._kernels.design import Design
from .._kernels.moments import andrews_bandwidth, correlations
from .._kernels.pairs import Pair, largest_under_flips, largest_weighted_sums, strongest
from .._kernels.ratios import Ratios
from .._kernels.signs import signs_of, unit_rows
from .._null import laws
from .._options import check_choice
from .._results import WhiteNoiseTestResults
from .._typing import Array, Seed
from .cautions import caution_if_estimated, caution_if_many_regressors, caution_if_skewed
from .docstrings import documented
from .extremes import SIGN_MAX, Outcome, gumbel_verdict, least_squares, simulated_verdict
from .job import CALIBRATIONS, Job, running
from .rank_maxima import rank_max
from .signed import moving_values, note_resampling, ratio_verdict, ratios_of


@documented
def max_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "sign",
    calibration: str = "corrected",
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test for white noise with the largest correlation over all pairs and lags.

    Max tests suit dependence in a few pairs of series. The result's ``pair`` and
    ``peak_lag`` say where the maximum is.

    Parameters
    ----------
    {data}
    {nlags}
    {signif}
    kind : str, default "sign"
        ``"sign"``, ``"pearson"``, ``"chang-yao-zhou"``, ``"tsay"``, ``"spearman"``,
        ``"kendall"`` or ``"hoeffding"``. Tsay's test works on principal
        components, so its ``pair`` names those.
    calibration : {{"corrected", "published", "resampled"}}
        ``"published"`` is the authors' extreme-value law, or the kernel multiplier
        bootstrap of Chang, Yao and Zhou. The manual's page on the method gives
        the corrections.
    {options}

    {returns}
    """
    check_choice("kind", kind, KINDS)
    check_choice("calibration", calibration, CALIBRATIONS)
    with running(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress) as job:
        if calibration == "published":
            job.use_published(kind.title())
        verdict, peak = KINDS[kind](job, calibration)
        method = f"{kind.title()} max"
        if kind != "tsay":
            return job.result(method, calibration, verdict, peak)
        pair = (f"component {peak.leader + 1}", f"component {peak.follower + 1}")
        return job.result(method, calibration, verdict, pair=pair, peak_lag=peak.lag)


def _largest_ratio(nlags: int, robust: bool, values: Array, design: Design | None) -> float:
    ratios = Ratios.of_signs(signs_of(values, design, robust=robust), nlags, dynamic=True)
    return abs(strongest(ratios, nlags, values.shape[1]).score)


def _self_normalised(job: Job, calibration: str, robust: bool) -> Outcome:
    values = moving_values(job) if robust and calibration != "published" else job.sample.values
    if calibration == "published":
        ratios = Ratios(unit_rows(values), job.nlags)
    else:
        ratios = ratios_of(job, signs_of(values, job.sample.design, robust=robust))
    peak = strongest(ratios, job.nlags, values.shape[1])
    if calibration != "resampled":
        return ratio_verdict(job, ratios, peak.score), peak
    if job.sample.dynamics is not None:
        return simulated_verdict(job, peak, partial(_largest_ratio, job.nlags, robust)), peak
    return _flipped_verdict(job, peak, ratios.values, None), peak


def _flipped_verdict(job: Job, peak: Pair, values: Array, scale: Array | None) -> laws.Verdict:
    note_resampling(job)
    draws = job.resampler.flips(
        partial(largest_under_flips, values, scale, job.nlags), len(values), 500
    )
    return laws.empirical(abs(peak.score), draws, job.signif, tolerance=1e-5)


def pearson(job: Job, calibration: str) -> Outcome:
    if calibration != "published":
        caution_if_many_regressors(job, SIGN_MAX)
        caution_if_skewed(job, SIGN_MAX)
        return _self_normalised(job, calibration, robust=False)
    x = unit_peak(job.sample.values)
    x /= np.sqrt(np.mean(x * x, axis=0))
    scale = np.full(job.nlags, len(x) ** -0.5)
    peak = strongest(partial(correlations, x, scale), job.nlags, x.shape[1])
    return gumbel_verdict(job, peak, x.shape[1], laws.gumbel_tail), peak


def _largest_correlation(scale: Array, values: Array, design: Design | None) -> float:
    scores = partial(correlations, standard_scores(least_squares(values, design)), scale)
    return abs(strongest(scores, len(scale), values.shape[1]).score)


def _multiplier_maxima(scores: Array, nlags: int, multipliers: Array) -> Array:
    m = len(scores) - nlags
    # Centring the multipliers is the same as centring every series of products.
    centred = (multipliers - multipliers.mean(axis=1, keepdims=True)) / np.sqrt(m)
    sums = [
        largest_weighted_sums(scores[:m], scores[h : h + m], centred) for h in range(1, nlags + 1)
    ]
    return np.max(sums, axis=0)


def _chang_yao_zhou(job: Job, calibration: str) -> Outcome:
    job.require_no_gaps("The Chang-Yao-Zhou test")
    scores = standard_scores(job.sample.values)
    n, p = scores.shape
    scale = np.sqrt(n) / (n - np.arange(1, job.nlags + 1))
    peak = strongest(partial(correlations, scores, scale), job.nlags, p)
    if calibration == "published":
        draws = job.resampler.multipliers(
            partial(_multiplier_maxima, scores, job.nlags),
            n - job.nlags,
            andrews_bandwidth(scores, job.nlags),
        )
        job.notes.append(f"The p-value comes from {len(draws):,} kernel multiplier draws.")
        return laws.empirical(abs(peak.score), draws, job.signif), peak
    caution_if_skewed(job, SIGN_MAX)
    if job.sample.dynamics is not None:
        caution_if_many_regressors(job, SIGN_MAX)
        return simulated_verdict(job, peak, partial(_largest_correlation, scale)), peak
    caution_if_estimated(job, SIGN_MAX)
    return _flipped_verdict(job, peak, scores, scale), peak


KINDS: dict[str, Callable[[Job, str], Outcome]] = {
    "sign": partial(_self_normalised, robust=True),
    "pearson": pearson,
    "chang-yao-zhou": _chang_yao_zhou,
    **{kind: partial(rank_max, kind) for kind in ("tsay", "spearman", "kendall", "hoeffding")},
}
