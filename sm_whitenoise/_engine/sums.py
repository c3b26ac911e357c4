"""Corrected sums of squared lagged products, on the user's sample and on simulated ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._kernels.design import Design
from .._kernels.signs import Signs, signs_of
from .._kernels.sums import SumScores, sum_scores
from .._kernels.whiten import whitened
from .._null import laws
from .._null.recentre import needs_simulation, recentred
from .._util.remarks import NOTHING, Remarks, doubt, note
from .._util.typing import Array
from .call import Call
from .shared import Stale

_OVERFITTED_Z = -3.0  # white noise falls below this about once in 1,000 times
_MANY_SERIES = 16  # from here on the variance hardly differs between simulations
# Past both, the matched model recovers a little too little of what fitting adds to z.
_LONG_LAGS, _LARGE_BIAS = 6, 0.4


@dataclass(frozen=True)
class Fitted:
    """Values, and their signs about a centre or about the design."""

    values: Array
    design: Design | None
    signs: Signs


@dataclass(frozen=True)
class SumStatistic:
    """A z for each way to standardise and each row of lag weights, in that order."""

    weights: Array
    standardize: tuple[str, ...] = ("scale",)
    robust: bool = True

    def fit(self, values: Array, design: Design | None) -> Fitted:
        rescale = "none" not in self.standardize
        return Fitted(values, design, signs_of(values, design, rescale=rescale, robust=self.robust))

    def own_fit(self, call: Call, stale: Stale) -> Fitted:
        """The same for the user's sample, whose fit other steps share."""
        signs = call.shared.signs(stale, "none" not in self.standardize, self.robust)
        return Fitted(call.shared.values(stale)[0], call.sample.design, signs)

    def variants(self, fit: Fitted) -> Iterator[Signs]:
        for how in self.standardize:
            yield whitened(fit.signs, fit.values, fit.design) if how == "whiten" else fit.signs

    def simulated(self, batch: Iterator[tuple[Array, Design]], steady: bool = False) -> Array:
        """The z of each series. If the variance is `steady`, the first one's serves all."""
        first: list[SumScores] = []
        draws = []
        for values, design in batch:
            variants = self.variants(self.fit(values, design))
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
    remarks: Remarks = NOTHING

    @property
    def pvalues(self) -> Array:
        return laws.pearson3_tail(self.z, self.skewness)

    @property
    def peak_lag(self) -> int:
        """The strongest single lag, if the rows are those of nlags="auto"."""
        return int(self.z[:-1].argmax()) + 1


def moment_sum(call: Call) -> SumStatistic:
    """Feng, Liu and Ma's sum: every row and every lag weighs the same."""
    return SumStatistic(np.ones((1, call.nlags)), robust=False)


def _if_overfitted(call: Call, z: Array) -> Remarks:
    if call.sample.dynamic_parameters or z.min() >= _OVERFITTED_Z:
        return NOTHING
    return note(
        "The statistic is far below 0, as it is for the residuals of a fitted model. "
        "If these are residuals, pass the fit itself and not fit.resid."
    )


def corrected_sums(
    call: Call, statistic: SumStatistic, fit: Fitted, join: Callable[[Array], float]
) -> Sums:
    """Scores with a known null law. `join` makes one p-value of theirs."""
    parts = []
    for signs in statistic.variants(fit):
        scores = sum_scores(signs, statistic.weights)
        parts.append((scores.z, scores.skewness, [scores.shape]))
        del scores  # its Gram matrix is as large as the data
    z, skewness, shapes = map(np.concatenate, zip(*parts, strict=True))
    remarks, dynamics = _if_overfitted(call, z), call.sample.dynamics
    if dynamics is None or not needs_simulation(dynamics):
        return Sums(z, skewness, remarks)

    def pvalue(z: Array) -> float:
        return join(laws.pearson3_tail(z, skewness))

    steady = len(call.sample.names) >= _MANY_SERIES and shapes.max() < 1 / _MANY_SERIES
    simulated = partial(statistic.simulated, steady=steady)
    z, draws = recentred(z, simulated, pvalue, call.shared.model, call.resampler)
    remarks += note(f"Estimation was allowed for with {len(draws)} simulations of a matched model.")
    persistent = call.nlags >= _LONG_LAGS and draws.mean() > _LARGE_BIAS
    if persistent and call.signif / 3 < pvalue(z) < call.signif:
        remarks += doubt(
            "This rejection is marginal. With many persistent series and this many lags, a "
            "correct model is rejected up to about twice as often as the level says. Use "
            "fewer lags, or a stricter level."
        )
    return Sums(z, skewness, remarks)


def resampled_sums(call: Call, statistic: SumStatistic, fit: Fitted) -> tuple[Sums, Array]:
    """The scores, and draws of their z under the null."""
    scores = sum_scores(next(statistic.variants(fit)), statistic.weights)
    sums = Sums(scores.z, scores.skewness, _if_overfitted(call, scores.z) + call.resampling_note)
    if call.sample.dynamics is not None:
        return sums, call.resampler.simulations(statistic.simulated, call.shared.model)
    return sums, call.resampler.flips(scores.flipped, len(fit.values))
