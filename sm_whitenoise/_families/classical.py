"""What the portmanteau and LM tests share: a covariance to invert, and its limits."""

import numpy as np

from .._kernels.moments import whitener
from .._typing import Array
from .cautions import caution, caution_if_clustered
from .job import Job

_HEAVY_TAILS = 0.1


def whitener_or_error(values: Array, test: str) -> Array:
    transform = whitener(values)
    if transform is None:
        n, p = values.shape
        raise ValueError(
            f"The {test} test must invert a covariance matrix, and that of these {p} series "
            f"over {n} rows is singular: there are too few rows, or collinear series. "
            "Use spatial_sign_test, which needs no inverse."
        )
    return transform


def caution_if_not_normal(job: Job, white: Array) -> None:
    """Warn where the lengths of the rows upset a chi-square law."""
    n, p = white.shape
    # Random lengths add about this share to the statistic's variance.
    if np.einsum("ij,ij->i", white, white).var() ** 2 / (2 * n * p * p) > _HEAVY_TAILS:
        caution(job, "The tails of these data are heavy")
    caution_if_clustered(job)
