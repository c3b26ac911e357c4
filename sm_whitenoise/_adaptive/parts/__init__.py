"""The parts of the adaptive test. A new one is a module here, and a line in this list."""

from .moment_sum import MomentSum
from .own_lags import OwnLags
from .part import Part
from .score_sum import ScoreSum
from .seasonal_lag import SeasonalLag
from .sign_max import SignMax
from .sign_sums import ScaledSum, WhitenedSum

# In the order of the report. A part that joins others comes after them.
PARTS: list[type[Part]] = [
    ScaledSum,
    WhitenedSum,
    SignMax,
    ScoreSum,
    OwnLags,
    MomentSum,
    SeasonalLag,
]
