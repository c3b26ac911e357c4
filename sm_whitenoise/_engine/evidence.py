"""Join the parts of the adaptive test: for each lag, and for each span of lags."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._null import laws
from .._util.typing import Array

SCALED, WHITENED, MAX = "scaled sum", "whitened sum", "sign max"
SCORE, OWN, SEASON = "score sum", "own lags", "seasonal lag"
# Each part is the best for some kind of dependence, and weight given to one is power taken
# from the others (`adaptive.py own_lag`, `adaptive.py real_vars`, `calibration.py alternatives`).
DEFAULT_WEIGHTS = {SCALED: 0.14, WHITENED: 0.06, MAX: 0.14, SCORE: 0.48, OWN: 0.18, SEASON: 0.15}


@dataclass(frozen=True)
class Part:
    """P-values for the spans of lags that were asked for, and for each lag by its number."""

    spans: Array
    lags: Mapping[int, float]


def searched(singles: Array, sums: Array | None, spans: Array, share: float, decay: float) -> Array:
    """For each span, its sum joined by Sidak's rule with the single lags inside it.

    Those have `share` of the weight, and lag h has a part of it in proportion to h^-decay.
    """
    joined = []
    for i, span in enumerate(spans.tolist()):
        weights = np.arange(1.0, span + 1) ** -decay
        pvalues, weights = singles[:span], weights * (share / weights.sum())
        if sums is not None:
            pvalues, weights = np.append(pvalues, sums[i]), np.append(weights, 1 - share)
        # A sum of one lag is that lag, and there is nothing to search.
        joined.append(laws.smallest_rule(pvalues, weights) if span > 1 else pvalues[-1])
    return np.array(joined)


@dataclass(frozen=True)
class Evidence:
    parts: Mapping[str, Part]
    weights: Mapping[str, float]
    season: int | None

    def _joined(self, pvalues: Mapping[str, float]) -> float:
        if len(pvalues) < 2:
            return float(next(iter(pvalues.values()), 1.0))
        weights = np.array([self.weights[name] for name in pvalues])
        return float(laws.cauchy_rule(np.array(list(pvalues.values())), weights))

    def of_span(self, position: int = -1, season: bool = True) -> dict[str, float]:
        """The p-value of each part that counts. The last span is the headline."""
        parts = self.parts.items()
        pvalues = {
            name: float(part.spans[position]) for name, part in parts if name in self.weights
        }
        return pvalues | ({SEASON: self.seasonal} if season and self.season else {})

    def pvalue(self, position: int = -1, season: bool = True) -> float:
        return self._joined(self.of_span(position, season))

    @property
    def seasonal(self) -> float:
        assert self.season
        names = [name for name in (SCORE, OWN, MAX) if name in self.parts]
        pvalues = np.array([self.parts[name].lags[self.season] for name in names])
        return float(laws.cauchy_rule(pvalues, np.ones(len(names))))

    def of_lag(self, lag: int) -> float:
        """The p-value of one lag on its own, from the parts that see it."""
        parts = [(name, part) for name, part in self.parts.items() if name in self.weights]
        pvalues = {name: part.lags[lag] for name, part in parts if lag in part.lags}
        return self.seasonal if lag == self.season and not pvalues else self._joined(pvalues)
