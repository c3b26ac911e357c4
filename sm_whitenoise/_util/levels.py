"""The levels of the checks that a test makes on its own input. None is the user's `signif`."""

UNLIKELY = 0.01  # where acting by mistake costs little
CLEAR = 1e-4  # for a warning that white noise should hardly ever get
CERTAIN = 1e-6  # where the whole test is changed
