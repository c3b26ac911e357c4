"""Corrected sums of squared lagged products, on the user's sample and on simulated ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._kernels.design import Design
from .._kernels.signs import Signs, signs_of
from .._kernels.sums import SumScores, sum_scores
from .._kernels.whiten import whitened
from .._null import laws
from .._null.bias import bias_shares, fitted_bias, needs_simulation
from .._null.recentre import recentred
from .._util.remarks import NOTHING, Remarks, note
from .._util.typing import Array
from .call import Call
from .lags import lag_pvalue
from .shared import Stale

_OVERFITTED_Z = -3.0  # white noise falls below this about once in 1,000 times
_STEADY_SERIES = 6  # from here on the variance hardly differs between simulations
_FIRST_LAG_BIAS = 0.7  # as a share of `fitted_bias`


@dataclass(frozen=True)
class Fitted:
    """Values, and their signs about a centre or about the design."""

    values: Array
    design: Design | None
    signs: Signs

    def white(self) -> Signs:
        """Shared regressors whiten quickly, and long data could not afford to keep a copy."""
        return (
            self._refitted
            if self.signs.layout != "shared"
            else whitened(self.signs, self.values, self.design)
        )

    @cached_property
    def _refitted(self) -> Signs:
        return whitened(self.signs, self.values, self.design)


@dataclass(frozen=True)
class SumStatistic:
    """A z for each row of lag weights."""

    weights: Array
    standardize: str = "scale"
    robust: bool = True

    def fit(self, values: Array, design: Design | None) -> Fitted:
        rescale = self.standardize != "none"
        return Fitted(values, design, signs_of(values, design, rescale=rescale, robust=self.robust))

    def own_fit(self, call: Call, stale: Stale) -> Fitted:
        """The same for the user's sample, whose fit other steps share."""
        signs = call.shared.signs(stale, self.standardize != "none", self.robust)
        return Fitted(call.shared.values(stale)[0], call.sample.design, signs)

    def signs(self, fit: Fitted) -> Signs:
        return fit.white() if self.standardize == "whiten" else fit.signs

    def scores(self, fit: Fitted) -> tuple[Array, Array]:
        """z and its skewness, without the Gram matrix, which is as large as the data."""
        scores = sum_scores(self.signs(fit), self.weights)
        return scores.z, scores.skewness

    @property
    def bias_shares(self) -> Array:
        return bias_shares(self.weights, _FIRST_LAG_BIAS)

    def drawn(self, fit: Fitted, like: SumScores | None) -> tuple[Array, SumScores]:
        """The z of simulated data. It borrows the variances of `like`, or gives its own."""
        if like is None:
            scores = sum_scores(self.signs(fit), self.weights, rough=True)
            return scores.z, scores
        return like.z_of(self.signs(fit)), like

    def simulated(self, batch: Iterator[tuple[Array, Design]], steady: bool = False) -> Array:
        """The z of each series. If the variance is `steady`, the first one's serves all."""
        like, draws = None, []
        for values, design in batch:
            z, like = self.drawn(self.fit(values, design), like if steady else None)
            draws.append(z)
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


def if_overfitted(call: Call, z: Array) -> Remarks:
    if call.sample.dynamic_parameters or z.min() >= _OVERFITTED_Z:
        return NOTHING
    return note(
        "The statistic is far below 0, as it is for the residuals of a fitted model. "
        "If these are residuals, pass the fit itself and not fit.resid."
    )


def net_of_fit(
    call: Call,
    z: Array,
    closed_form: Callable[[float], Array],
    simulated: Callable[..., Array],
    pvalue: Callable[[Array], float],
    draws: int | None = None,
) -> tuple[Array, Remarks]:
    """z less what fitting a VAR adds: in closed form, or by simulation where that fails."""
    dynamics = call.sample.dynamics
    if dynamics is None:
        return closed_form(0.0), NOTHING
    if not (draws or needs_simulation(dynamics)):
        return closed_form(fitted_bias(dynamics)), NOTHING
    statistic = partial(simulated, steady=len(call.sample.names) >= _STEADY_SERIES)
    z, drawn = recentred(z, statistic, pvalue, call.shared.model, call.resampler, draws)
    return z, note(f"Estimation was allowed for with {len(drawn)} simulations of a matched model.")


def corrected_sums(call: Call, statistic: SumStatistic, fit: Fitted) -> Sums:
    """Scores with a known null law."""
    raw, skewness = statistic.scores(fit)
    z, remarks = net_of_fit(
        call,
        raw,
        lambda bias: raw - bias * statistic.bias_shares,
        statistic.simulated,
        lambda z: lag_pvalue(laws.pearson3_tail(z, skewness)),
    )
    return Sums(z, skewness, if_overfitted(call, raw) + remarks)


def resampled_sums(call: Call, statistic: SumStatistic, fit: Fitted) -> tuple[Sums, Array]:
    """The scores, and draws of their z under the null."""
    scores = sum_scores(statistic.signs(fit), statistic.weights)
    sums = Sums(scores.z, scores.skewness, if_overfitted(call, scores.z) + call.resampling_note)
    if call.sample.dynamics is not None:
        return sums, call.resampler.simulations(statistic.simulated, call.shared.model)
    return sums, call.resampler.flips(scores.flipped, len(fit.values))
