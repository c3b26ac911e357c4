"""The steps that the corrected sum and max tests share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._kernels.columns import stale_entries, stale_rows
from .._kernels.design import Design
from .._kernels.ratios import Ratios
from .._kernels.signs import Signs, signs_of
from .._kernels.sums import SumScores, sum_scores
from .._kernels.whiten import whitened
from .._null import laws
from .._null.recentre import needs_simulation, recentred
from .._typing import Array
from .job import Job

_OVERFITTED_Z = -3.0
_MANY_SERIES = 16  # from here on the variance hardly differs between simulations
_SINGLE_LAGS_WEIGHT = 0.8
# Past both, the matched model recovers a little too little of what fitting adds to z.
_LONG_LAGS, _LARGE_BIAS = 6, 0.4


def moving_values(job: Job, whole_rows: bool = False) -> Array:
    """The values, with stale prices made gaps: they have no direction to predict."""
    values, observed = job.sample.values, job.sample.observed
    if observed is None:
        return values
    rows = stale_rows(observed)
    entries = None if whole_rows else stale_entries(observed)
    if entries is None and not rows.any():
        return values
    stale = rows[:, None] | (np.zeros(values.shape, bool) if entries is None else entries)
    # A series needs some moves left to estimate its centre or its regression from.
    stale &= (np.isfinite(values) & ~stale).sum(axis=0) > job.sample.regressors + 1
    rows_left = (np.isfinite(values) & ~stale).any(axis=1).sum()
    if not stale.any() or rows_left < job.sample.regressors + job.nlags + 4:
        return values
    job.notes.append(
        f"{np.count_nonzero(stale & np.isfinite(values)):,} values repeat their column's usual "
        "value, as stale prices do. They count as no move, and keep their place in time."
    )
    return np.where(stale, np.nan, values)


def cumulative_weights(job: Job) -> Array:
    """Row H - 1 holds the weights 1 / (n - h) of the test with H lags."""
    return np.tril(1 / (len(job.sample.values) - np.arange(1.0, job.nlags + 1)))


def lag_weights(job: Job) -> Array:
    """The sum over all lags. For nlags="auto", each single lag comes before it."""
    whole = cumulative_weights(job)[-1:]
    return np.vstack([np.eye(job.nlags), whole]) if job.auto else whole


def over_lags(pvalues: Array) -> Array:
    """One p-value from those of the rows of `lag_weights`, along the last axis."""
    singles = pvalues.shape[-1] - 1
    if not singles:
        return pvalues[..., 0]
    weights = np.append(np.full(singles, _SINGLE_LAGS_WEIGHT / singles), 1 - _SINGLE_LAGS_WEIGHT)
    return laws.smallest_rule(pvalues, weights)


def lag_pvalue(pvalues: Array) -> float:
    return float(over_lags(pvalues))


@dataclass(frozen=True)
class SumStatistic:
    """A z for each way to standardise and each row of lag weights, in that order."""

    weights: Array
    standardize: tuple[str, ...] = ("scale",)
    robust: bool = True

    def signs(self, values: Array, design: Design | None) -> Signs:
        return signs_of(values, design, rescale="none" not in self.standardize, robust=self.robust)

    def variants(self, values: Array, design: Design | None) -> Iterator[Signs]:
        signs = self.signs(values, design)
        for how in self.standardize:  # "whiten" comes last
            if how == "whiten":
                signs = whitened(signs, values, design)
            yield signs

    def simulated(self, batch: Iterator[tuple[Array, Design]], steady: bool = False) -> Array:
        """The z of each series. If the variance is `steady`, the first one's serves all."""
        first: list[SumScores] = []
        draws = []
        for values, design in batch:
            variants = self.variants(values, design)
            if steady and first:
                z = [scores.z_of(signs) for scores, signs in zip(first, variants, strict=True)]
            else:
                first = [sum_scores(signs, self.weights, rough=True) for signs in variants]
                z = [scores.z for scores in first]
            draws.append(np.concatenate(z))
        return np.array(draws)


@dataclass(frozen=True)
class Sums:
    """The outcome of a `SumStatistic` on the user's sample."""

    z: Array
    skewness: Array

    @property
    def pvalues(self) -> Array:
        return laws.pearson3_tail(self.z, self.skewness)

    @property
    def peak_lag(self) -> int:
        """The strongest single lag, if the rows are those of nlags="auto"."""
        return int(self.z[:-1].argmax()) + 1


def _note_if_overfitted(job: Job, z: Array) -> None:
    if not job.sample.dynamic_parameters and z.min() < _OVERFITTED_Z:
        job.notes.append(
            "The statistic is far below 0, as it is for the residuals of a fitted model. "
            "If these are residuals, pass the fit itself and not fit.resid."
        )


def corrected_sums(
    job: Job, statistic: SumStatistic, values: Array, join: Callable[[Array], float]
) -> Sums:
    """Scores with a known null law. `join` makes one p-value of theirs."""
    parts = []
    for signs in statistic.variants(values, job.sample.design):
        scores = sum_scores(signs, statistic.weights)
        parts.append((scores.z, scores.skewness, [scores.shape]))
        del scores  # its Gram matrix is as large as the data
    z, skewness, shapes = map(np.concatenate, zip(*parts, strict=True))
    sums, dynamics = Sums(z, skewness), job.sample.dynamics
    _note_if_overfitted(job, z)
    if dynamics is None or not needs_simulation(dynamics):
        return sums

    def pvalue(z: Array) -> float:
        return join(laws.pearson3_tail(z, sums.skewness))

    steady = len(job.sample.names) >= _MANY_SERIES and shapes.max() < 1 / _MANY_SERIES
    simulated = partial(statistic.simulated, steady=steady)
    z, draws = recentred(sums.z, simulated, pvalue, job.model, job.resampler)
    job.notes.append(
        f"Estimation was allowed for with {len(draws)} simulations of a matched model."
    )
    persistent = job.nlags >= _LONG_LAGS and draws.mean() > _LARGE_BIAS
    if persistent and job.signif / 3 < pvalue(z) < job.signif:
        job.doubts.append(
            "This rejection is marginal. With many persistent series and this many lags, a "
            "correct model is rejected up to about twice as often as the level says. Use "
            "fewer lags, or a stricter level."
        )
    return Sums(z, sums.skewness)


def resampled_sums(job: Job, statistic: SumStatistic, values: Array) -> tuple[Sums, Array]:
    """The scores, and draws of their z under the null."""
    scores = sum_scores(next(statistic.variants(values, job.sample.design)), statistic.weights)
    sums = Sums(scores.z, scores.skewness)
    _note_if_overfitted(job, sums.z)
    note_resampling(job)
    if job.sample.dynamics is not None:
        return sums, job.resampler.simulations(statistic.simulated, job.model)
    return sums, job.resampler.flips(scores.flipped, len(values))


def note_search(job: Job) -> None:
    job.notes.append(f"Searched lags 1 to {job.nlags}. The p-value allows for the search.")


def note_resampling(job: Job) -> None:
    kind = "random sign flips" if job.sample.dynamics is None else "simulations of a matched model"
    job.notes.append(f"The p-value comes from {job.resampler.n_resamples:,} {kind}.")


def ratios_of(job: Job, signs: Signs) -> Ratios:
    return Ratios.of_signs(signs, job.nlags, job.sample.dynamic_parameters > 0)


def ratio_verdict(job: Job, ratios: Ratios, largest: float) -> laws.Verdict:
    # The root finder keeps its function alive, so that must not hold on to the data.
    terms = ratios.tail_terms
    return laws.from_tail(abs(largest), lambda x: laws.self_normalised_tail(x, *terms), job.signif)
