"""List the lags that a test covers, and correct its p-value for a search over them.

The *span* h is the set of lags 1 to h, which a sum statistic tests jointly.
"""

from dataclasses import dataclass, field

import numpy as np

from .._util.arrays import Array
from .._util.messages import NO_REMARKS, Remarks, note
from . import distributions
from .call import Call

# The total weight of the single lags with nlags="auto". The sum over all lags has the rest. A
# larger weight gains power against dependence at one lag, and loses power against dependence that
# is spread over many (see the benchmark `adaptive.py remote_lags`).
SINGLE_LAGS_WEIGHT = 0.8


@dataclass(frozen=True)
class PValues:
    """The p-values of one statistic, for spans of lags and for single lags."""

    # For each span in `spans_of(call)`, from the shortest to the longest. The seasonal part of the
    # adaptive test instead has every span up to `nlags` or its last seasonal lag, if that is later.
    by_span: Array
    by_lag: dict[int, float]  # for each single lag
    first_lag: int = 1  # The statistic enters only the spans that reach this lag.
    # Only in the seasonal part: for each seasonal lag, the other parts' combined p-value there.
    by_season: dict[int, float] = field(default_factory=dict)


def spans_of(call: Call) -> Array:
    """Return the last lag of each span to test. The final entry is always `call.nlags`."""
    return np.arange(1 if call.each_span else call.nlags, call.nlags + 1)


def tested_lags(call: Call) -> list[int]:
    """Return the lags 1 to `call.nlags` and any seasonal lags, in increasing order."""
    return sorted({*range(1, call.nlags + 1), *(call.seasons or ())})


def combine_over_lags(
    by_lag: Array, by_span: Array | None, spans: Array, share: float, decay: float = 0.0
) -> Array:
    """Return a p-value for each span that combines its sum with its single lags, by Sidak's rule.

    `by_lag` has shape (..., lags). `by_span` and the result have shape (..., spans). The single
    lags together have the weight `share`, which is divided among them in proportion to h^-decay,
    and the sum has the rest. If `by_span` is None, only the single lags are combined, and `share`
    should be 1.
    """
    lags = np.arange(1.0, spans.max() + 1)
    weights = (lags <= spans[:, None]) * lags**-decay
    weights *= share / weights.sum(axis=1, keepdims=True)
    pvalues = np.broadcast_to(by_lag[..., None, : len(lags)], by_lag.shape[:-1] + weights.shape)
    if by_span is None:
        return distributions.sidak_rule(pvalues, weights)
    pvalues = np.concatenate([pvalues, by_span[..., None]], axis=-1)
    combined = distributions.sidak_rule(
        pvalues, np.column_stack([weights, np.full(len(spans), 1 - share)])
    )
    return np.where(spans > 1, combined, by_span)  # A span of one lag involves no search.


def note_on_lag_search(call: Call) -> Remarks:
    """Return a note on the search over lags if the user passed nlags="auto"."""
    text = f"Searched lags 1 to {call.nlags}. The p-value is corrected for the search."
    return note(text) if call.auto else NO_REMARKS
