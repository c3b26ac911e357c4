"""What every part of the adaptive test offers."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from ...._util.remarks import NOTHING, Remarks
from ...call import Call
from ...lags import PValues
from ...statistic import Batch, Scores, Statistic


class Part(Statistic):
    """A statistic with a name, a weight and p-values, set up for one call."""

    name: ClassVar[str]
    # Each part is the best for some kind of dependence, and weight given to one is power taken
    # from the others (`constants.py weights`).
    weight: ClassVar[float]
    robust: ClassVar[bool] = True  # whether it turns large rows down
    sees_season: ClassVar[bool] = False  # whether `by_lag` holds a seasonal lag beyond `nlags`
    joins_season: ClassVar[bool] = False  # whether it needs the parts that see the season

    @abstractmethod
    def __init__(self, call: Call) -> None:
        """Take from the call what the statistic needs: its lags, and the kind of fit."""

    def observed(self, call: Call) -> tuple[Batch | None, Remarks]:
        """The user's sample as this part takes it, or None and the reason why it cannot run."""
        return call.shared.observed()[0], NOTHING

    @abstractmethod
    def pvalues(self, scores: Scores, earlier: Mapping["Part", PValues]) -> PValues:
        """From scores that are net of the fit, and the p-values of the parts listed before."""
