"""Max tests on ranks: Tsay, Spearman, Kendall and Hoeffding."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from .._kernels import ranks
from .._kernels.columns import standard_scores
from .._kernels.design import Design
from .._kernels.pairs import Pair, strongest, survey
from .._kernels.ratios import Ratios
from .._null import laws
from .._typing import Array
from .cautions import caution_if_clustered, caution_if_estimated
from .extremes import SIGN_MAX, Outcome, gumbel_verdict, least_squares, simulated_verdict
from .job import Job
from .signed import note_resampling, ratio_verdict

_SCORES = {
    "tsay": ranks.tsay,
    "spearman": ranks.spearman,
    "kendall": ranks.kendall,
    "hoeffding": ranks.hoeffding,
}
_PUBLISHED_TAILS: dict[str, Callable[[float, int], float]] = {
    "tsay": laws.tsay_tail,
    "spearman": laws.gumbel_tail,
    "kendall": laws.gumbel_tail,
    "hoeffding": partial(laws.gumbel_tail, shift=np.pi**4 / 36, factor=2.467),
}


def _components(job: Job, screen: bool) -> Array:
    """Tsay's principal components, of which there can be at most 0.75 n if p >= n."""
    values = job.sample.values
    n, p = values.shape
    most = p if p < n else int(0.75 * n)
    if most < p and screen:
        scores = partial(ranks.tsay, ranks.centred_ranks(values))
        strength = sum(
            survey(lambda _, part, h=h: scores(h, part), 1, p, 1).peak[0]  # type: ignore[misc]
            for h in range(1, job.nlags + 1)
        )
        values = values[:, np.sort(np.argsort(strength)[-most:])]
        job.notes.append(f"Kept the {most} series with the largest lagged rank correlations.")
    elif most < p:
        job.notes.append(f"Tested the first {most} principal components.")
    return ranks.principal_scores(values, most)


def _peak(kind: str, nlags: int, values: Array) -> Pair:
    values = ranks.centred_ranks(values) if kind == "tsay" else values
    return strongest(partial(_SCORES[kind], values), nlags, values.shape[1])


def _largest(kind: str, nlags: int, most: int, values: Array, design: Design | None) -> float:
    values = least_squares(values, design)
    if kind == "tsay":
        values = ranks.principal_scores(values, most)
    return abs(_peak(kind, nlags, values).score)


def _flipped(kind: str, nlags: int, centred: Array, flips: Array) -> Array:
    return np.array([abs(_peak(kind, nlags, centred * each[:, None]).score) for each in flips])


def rank_max(kind: str, job: Job, calibration: str) -> Outcome:
    job.require_no_gaps(f"The {kind.title()} test")
    values = _components(job, calibration == "published") if kind == "tsay" else job.sample.values
    n, p = values.shape
    if kind == "hoeffding" and n - job.nlags < 5:
        raise ValueError(f"Hoeffding's D needs at least {job.nlags + 5} rows, and there are {n}.")
    if calibration == "published":
        peak = _peak(kind, job.nlags, values)
        return gumbel_verdict(job, peak, p, _PUBLISHED_TAILS[kind]), peak
    if calibration == "resampled" and job.sample.dynamics is not None:
        peak = _peak(kind, job.nlags, values)
        return simulated_verdict(job, peak, partial(_largest, kind, job.nlags, p)), peak
    caution_if_estimated(job, SIGN_MAX)
    if kind == "spearman" and calibration == "corrected":
        ratios = Ratios(standard_scores(ranks.centred_ranks(values)), job.nlags)
        peak = strongest(ratios, job.nlags, p)
        return ratio_verdict(job, ratios, peak.score), peak
    if (np.diff(np.sort(values, axis=0), axis=0) == 0).any():
        values = ranks.untied_ranks(values, np.random.default_rng(job.resampler.seed))
        job.notes.append("Ties were broken at random, which keeps the null law of the ranks.")
    peak = _peak(kind, job.nlags, values)
    if calibration == "resampled":
        note_resampling(job)
        statistic = partial(_flipped, kind, job.nlags, ranks.centred_ranks(values))
        return laws.empirical(
            abs(peak.score), job.resampler.flips(statistic, n, 16), job.signif
        ), peak
    caution_if_clustered(job, SIGN_MAX)

    def tail(x: float) -> float:
        single = (
            laws.hoeffding_tail(x, n - job.nlags) if kind == "hoeffding" else 2 * special.ndtr(-x)
        )
        return laws.any_of(single, job.nlags * p * p)

    return laws.from_tail(abs(peak.score), tail, job.signif), peak
