"""Run the parts of the adaptive test, and join their p-values by the Cauchy rule."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..._null import laws
from ..._util.remarks import Remarks, note
from ..allowance import net_of_fit
from ..call import Call
from ..lags import PValues
from ..shared import Shared
from ..statistic import Scores
from .parts import PARTS, Part

DEFAULT_WEIGHTS = {part.name: part.weight for part in PARTS}


@dataclass(frozen=True)
class Evidence:
    """The p-values of the parts that ran, by name, and the weight of each, which may be 0."""

    parts: Mapping[str, PValues]
    weights: Mapping[str, float]
    floor: float = 0.0  # of the joined p-values

    def _joined(self, pvalues: Mapping[str, float]) -> float:
        pvalues = {name: pvalue for name, pvalue in pvalues.items() if self.weights[name]}
        if len(pvalues) < 2:
            return max(float(next(iter(pvalues.values()), 1.0)), self.floor)
        weights = np.array([self.weights[name] for name in pvalues])
        return max(float(laws.cauchy_rule(np.array(list(pvalues.values())), weights)), self.floor)

    def by_part(self, last_lag: float = np.inf) -> dict[str, float]:
        """Each part's p-value. A `last_lag` needs a call that asked for each span."""
        return {
            name: float(part.by_span[int(min(last_lag, len(part.by_span))) - 1])
            for name, part in self.parts.items()
            if part.first_lag <= last_lag
        }

    def pvalue(self, last_lag: float = np.inf) -> float:
        return self._joined(self.by_part(last_lag))

    def of_lag(self, lag: int) -> float:
        """The p-value of one lag on its own, from the parts that see it."""
        parts = [(name, part) for name, part in self.parts.items() if self.weights[name]]
        seen = {name: part.by_lag[lag] for name, part in parts if lag in part.by_lag}
        seasonal = {name: part.by_season[lag] for name, part in parts if lag in part.by_season}
        return self._joined(seen or seasonal)


def gather(
    call: Call, weights: Mapping[str, float], draws: int | None = None
) -> tuple[Evidence, Remarks]:
    """The evidence of the parts in `weights` that can run on this sample."""
    seasonal = call.seasons and any(kind.joins_season for kind in PARTS if kind.name in weights)
    observed, remarks = {}, call.shared.observed()[1]
    for kind in PARTS:
        if kind.name in weights or (seasonal and kind.sees_season):
            part = kind(call)
            batch, said = part.observed(call)
            remarks += said
            if batch is not None:
                observed[part] = part.scores(batch)

    def evidence(scores: Mapping[Part, Scores]) -> Evidence:
        found: dict[Part, PValues] = {}
        for part, own in scores.items():
            found[part] = part.pvalues(own, found)
        return Evidence({x.name: found[x] for x in found if x.name in weights}, weights)

    net, more = net_of_fit(call, observed, lambda scores: evidence(scores).pvalue(), draws)
    found, remarks = evidence(net), remarks + more
    if call.sample.outliers_meet and found.pvalue() < (
        floor := _floor_if_outliers_meet(call, weights)
    ):
        text = (
            "The evidence rests on how a few rows fell, so the p-value is at least 1 over the rows."
        )
        return replace(found, floor=floor), remarks + note(text)
    return found, remarks


def _floor_if_outliers_meet(call: Call, weights: Mapping[str, float]) -> float:
    """Two large shocks meet by chance about once in n samples, and then bend a correct model.

    So a smaller p-value must hold with mended estimates too.
    """
    sample = replace(call.sample, design=call.sample.own_design, outliers_meet=False)
    mended = replace(call, sample=sample, shared=Shared(sample, call.nlags, call.resampler.seed))
    return min(1 / sample.nobs, gather(mended, weights)[0].pvalue())
