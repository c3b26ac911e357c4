"""What the portmanteau and LM tests share: a covariance to invert, and its limits."""

import numpy as np

from .._input import Sample
from .._kernels.moments import whitener
from .._util.remarks import Remarks
from .._util.typing import Array
from .cautions import caution, if_clustered

_HEAVY_TAILS = 0.1  # a tenth more variance turns a level of 5% into about 6%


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


def if_not_normal(sample: Sample, white: Array) -> Remarks:
    """Warn where the lengths of the rows upset a chi-square law."""
    n, p = white.shape
    # Random lengths add about this share to the statistic's variance.
    added = np.einsum("ij,ij->i", white, white).var() ** 2 / (2 * n * p * p)
    return caution(added > _HEAVY_TAILS, "The tails of these data are heavy") + if_clustered(sample)
