"""The ways in which a test or a refit can be impossible although its arguments are valid.

A caller that tries several tests or models catches `InfeasibleError`, so that a mistake in the
arguments, or a bug, is never taken for a test that cannot run. All of them are a `ValueError`.
"""


class InfeasibleError(ValueError):
    """The computation cannot be done on this input."""


class ShortSampleError(InfeasibleError):
    """The sample has too few observations."""


class DegenerateSampleError(InfeasibleError):
    """The series are constant, collinear, fitted exactly, infinite or incomplete."""


class LimitError(InfeasibleError):
    """The computation would exceed the limit on time or memory."""


class RefitError(InfeasibleError):
    """The model cannot be fitted again."""
