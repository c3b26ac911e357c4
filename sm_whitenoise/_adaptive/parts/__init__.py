"""The component tests, called parts, whose p-values the adaptive test combines.

part.py holds their base classes. score_sum.py holds the score sum and the moment sum,
sign_sums.py the scaled sum and the whitened sum, and each_series.py the own sum, the own max and
the factor leads. Each other module holds the part that it is named after.

To add a score test, write a subclass of `ScorePart` and list it in `PARTS`. Its method `statistics`
chooses the filter of the past and the summary from scores.py, and `pvalues` turns the result into
p-values. own_lags.py is an example. If each series has a score of its own, subclass `OwnSum`
instead, and use series_scores.py. The part then runs on every kind of input and calibration. List
it in the docstring of `adaptive_test` too.
"""

from .each_series import FactorLeads, OwnMax, OwnSum
from .own_lags import OwnLags
from .part import Part
from .score_sum import MomentSum, ScoreSum
from .sign_max import SignMax
from .sign_sums import ScaledSum, WhitenedSum
from .slow_lags import SlowLags
from .spectral_peak import SpectralPeak

# The parts run and are reported in this order. The seasonal lag, which combines them, comes last.
PARTS: list[type[Part]] = [
    ScaledSum,
    WhitenedSum,
    SignMax,
    ScoreSum,
    OwnLags,
    MomentSum,
    OwnSum,
    OwnMax,
    FactorLeads,
    SlowLags,
    SpectralPeak,
]
