"""List the lags that a test covers, and correct its p-value for a search over them.

The *span* h is the set of lags 1 to h, which a sum statistic tests jointly.
"""

from dataclasses import dataclass

import numpy as np

from .._report.result import NO_PATTERN, Pattern
from .._util.arrays import Array
from .._util.messages import NO_REMARKS, Remarks, note
from . import distributions

# The total weight of the single lags with nlags="auto". The sum over all lags has the rest. A
# larger weight gains power against dependence at one lag, and loses power against dependence that
# is spread over many (see the benchmark `adaptive.py remote_lags`).
SINGLE_LAGS_WEIGHT = 0.8


@dataclass(frozen=True)
class TestedLags:
    """The lags that a test covers."""

    count: int  # `nlags`: the lags 1 to `count` are tested jointly
    auto: bool = False  # whether the user passed nlags="auto", to search over the single lags
    by_default: bool = False  # whether the package chose the count
    # Whether the user left `nlags` open, so that a test may look beyond any fixed lag. Unlike
    # `by_default`, this stays True when the subsamples of a horizon are given one fixed count.
    left_open: bool = False
    seasons: tuple[int, ...] = ()  # the seasonal lags that are tested in addition
    each_span: bool = False  # whether a test of lags 1 to h is wanted for every h up to `count`

    @property
    def spans(self) -> Array:
        """Return the last lag of each span to test. The final entry is always `count`."""
        return np.arange(1 if self.each_span else self.count, self.count + 1)

    @property
    def all(self) -> list[int]:
        """Return the lags 1 to `count` and any seasonal lags, in increasing order."""
        return sorted({*range(1, self.count + 1), *self.seasons})

    def note_on_search(self) -> Remarks:
        """Return a note on the search over lags if the user passed nlags="auto"."""
        text = f"Searched lags 1 to {self.count}. The p-value is corrected for the search."
        return note(text) if self.auto else NO_REMARKS


@dataclass(frozen=True)
class PValues:
    """The p-values of one statistic, for spans of lags and for single lags."""

    # For each of `TestedLags.spans`. The seasonal part of the adaptive test instead has every span
    # up to `nlags` or its last seasonal lag, if that is later.
    by_span: Array
    by_lag: dict[int, float]  # for each single lag
    first_lag: int = 1  # The statistic enters only the spans that reach this lag.
    last_lag: int = 0  # the last lag of the longest span, if that can lie beyond `nlags`
    pattern: Pattern = NO_PATTERN  # what a significant p-value shows, if that is one kind


def combine_over_lags(
    by_lag: Array, weights: Array, by_span: Array | None = None, share: float = 1.0
) -> Array:
    """Return a p-value for each span that combines its single lags, by Sidak's rule.

    `by_lag` has the shape (..., lags), and the result (..., spans). The lags of a span share the
    weight `share` in proportion to its row of `weights` (spans, lags). If `by_span` (..., spans) is
    given, it holds the p-values of the sums over each span, which get the rest of the weight.
    """
    shares = share * weights / weights.sum(axis=1, keepdims=True)
    combined = distributions.sidak_rule(by_lag[..., None, :], shares)
    if by_span is None:
        return combined
    combined = np.minimum(combined, distributions.sidak_rule(by_span[..., None], 1 - share))
    # A span of one lag involves no search.
    return np.where(np.count_nonzero(weights, axis=1) > 1, combined, by_span)
