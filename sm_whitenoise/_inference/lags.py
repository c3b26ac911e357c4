"""The lags that a test covers, and the rule that searches them."""

from dataclasses import dataclass, field

import numpy as np

from .._util.arrays import Array
from .._util.messages import NOTHING, Remarks, note
from . import distributions
from .call import Call

# For nlags="auto". The rest goes to the sum over all lags. A larger share gains power against
# one lag, and loses it against dependence spread over many (`adaptive.py remote_lags`).
SINGLE_LAGS_WEIGHT = 0.8


@dataclass(frozen=True)
class PValues:
    """A p-value for each span of lags, and for single lags by their number."""

    by_span: Array
    by_lag: dict[int, float]
    first_lag: int = 1  # the shortest test that they take part in
    by_season: dict[int, float] = field(default_factory=dict)  # joined from other parts' lags


def spans_of(call: Call) -> Array:
    """The last lag of each sum that is wanted. The headline's comes last."""
    return np.arange(1 if call.each_span else call.nlags, call.nlags + 1)


def tested_lags(call: Call) -> list[int]:
    return sorted({*range(1, call.nlags + 1), *(call.seasons or ())})


def searched(
    by_lag: Array, by_span: Array | None, spans: Array, share: float, decay: float = 0.0
) -> Array:
    """For each span, its sum joined by Sidak's rule with the single lags inside it.

    `by_lag` is (..., lags) and `by_span` (..., spans). The single lags have `share` of the
    weight, and lag h has a part of that in proportion to h^-decay.
    """
    lags = np.arange(1.0, spans.max() + 1)
    weights = (lags <= spans[:, None]) * lags**-decay
    weights *= share / weights.sum(axis=1, keepdims=True)
    pvalues = np.broadcast_to(by_lag[..., None, : len(lags)], by_lag.shape[:-1] + weights.shape)
    if by_span is None:
        return distributions.sidak_rule(pvalues, weights)
    pvalues = np.concatenate([pvalues, by_span[..., None]], axis=-1)
    joined = distributions.sidak_rule(
        pvalues, np.column_stack([weights, np.full(len(spans), 1 - share)])
    )
    return np.where(spans > 1, joined, by_span)  # a sum of one lag leaves nothing to search


def search_note(call: Call) -> Remarks:
    text = f"Searched lags 1 to {call.nlags}. The p-value allows for the search."
    return note(text) if call.auto else NOTHING
