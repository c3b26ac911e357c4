"""Choose the lags that a score test adds to a model, and their weights.

A lag that the model already holds has no score, so the test adds the first lags that the model
omits. The weights fall with a lag's *rank*, which counts the omitted lags up to and including it.
For plain data, lag h has the rank h. After a VAR(k), lag k + h has the rank h. A lag that the model
holds for only some pairs of series counts in part.

The *span* H is the set of all the omitted lags up to the H-th omitted own lag.
"""

from typing import NamedTuple

import numpy as np

from .._inference.lags import PValues, TestedLags
from .._regression.dynamics import HeldLags
from .._report.result import NO_PATTERN, Pattern
from .._util.arrays import Array


class OmittedLags(NamedTuple):
    """The lags to add. Each array has an entry for each of them along its last axis."""

    lags: Array  # in increasing order, including any seasonal lags
    omitted: Array  # the share of the lag's coefficients that the model omits
    ranks: Array  # at least 1
    in_span: Array  # (spans, lags): whether each span includes each lag
    seasonal: Array  # whether the lag is a seasonal one

    @classmethod
    def of(cls, tested: TestedLags, held: HeldLags, own: bool) -> "OmittedLags":
        """Return the lags for a test of each series' `own` lags, or else of all pairs of series."""
        longest_held = held.shares.shape[1]
        lags = np.arange(1, max((longest_held + tested.count, *tested.seasons)) + 1)
        omitted = np.ones((2, len(lags)))
        omitted[:, :longest_held] -= held.shares
        ranks = omitted.cumsum(axis=1)
        # The small number keeps a rounding error in the shares from adding a further lag.
        in_span = ranks[1] - omitted[1] < tested.spans[:, None] - 1e-9
        row = 1 if own else 0
        in_span &= omitted[row] > 0
        seasonal = np.isin(lags, tested.seasons)
        kept = in_span[-1] | seasonal
        fields = lags, omitted[row], np.maximum(ranks[row], 1.0), in_span, seasonal
        return cls(*(field[..., kept] for field in fields))

    def pvalues(self, by_span: Array, by_lag: Array, pattern: Pattern = NO_PATTERN) -> PValues:
        """Return the p-values of the spans and of the single lags, with each keyed by its lag."""
        labelled = dict(zip(self.lags.tolist(), by_lag, strict=True))
        last_lag = int(self.lags[self.in_span[-1]][-1])
        return PValues(by_span, labelled, last_lag=last_lag, pattern=pattern)
