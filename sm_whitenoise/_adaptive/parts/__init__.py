"""The component tests, called parts, whose p-values the adaptive test combines.

part.py holds their base classes, and sign_sums.py the scaled sum and the whitened sum. Each other
module holds the part that it is named after. To add a part, write a module and list its class in
`PARTS`.
"""

from .moment_sum import MomentSum
from .own_lags import OwnLags
from .part import Part
from .score_sum import ScoreSum
from .seasonal_lag import SeasonalLag
from .sign_max import SignMax
from .sign_sums import ScaledSum, WhitenedSum

# The parts run and are reported in this order. A part that uses the p-values of other parts must
# come after them.
PARTS: list[type[Part]] = [
    ScaledSum,
    WhitenedSum,
    SignMax,
    ScoreSum,
    OwnLags,
    MomentSum,
    SeasonalLag,
]
