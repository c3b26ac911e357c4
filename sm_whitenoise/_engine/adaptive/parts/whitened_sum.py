"""The sum of whitened signs, which sees dependence behind a common factor, at any lag."""

from ...._util.remarks import Remarks, note
from ...call import Call
from ...statistic import Batch
from .scaled_sum import ScaledSum


class WhitenedSum(ScaledSum):
    name, weight = "whitened sum", 0.06
    standardize = "whiten"

    def observed(self, call: Call) -> tuple[Batch | None, Remarks]:
        batch, _, remarks = call.shared.whitenable
        if batch is None:
            return None, note(
                "The whitened part was left out: it cannot handle so many gaps or stale values, "
                "or so many fits with different regressors."
            )
        return batch, remarks
