"""The check that a model which was built again is the user's."""

from typing import Any

import numpy as np


def are_same(ours: Any, theirs: Any) -> bool:
    """Whether two sets of estimates differ by rounding alone."""
    ours, theirs = np.ravel(ours), np.ravel(theirs)
    if ours.shape != theirs.shape:
        return False
    return bool(np.allclose(ours, theirs, 1e-6, 1e-13 * np.abs(theirs).max(initial=0.0)))
