"""The sum of whitened signs, which sees dependence behind a common factor, at any lag."""

from .scaled_sum import ScaledSum


class WhitenedSum(ScaledSum):
    name, weight = "whitened sum", 0.06
    standardize = "whiten"
