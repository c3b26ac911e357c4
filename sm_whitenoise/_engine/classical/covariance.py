"""What the portmanteau and LM tests share: a covariance to invert, and its limits."""

import numpy as np

from ..._input import Sample
from ..._kernels.arrays.columns import unit_peak
from ..._kernels.moments import whitener
from ..._util.remarks import Remarks
from ..._util.steps import steps
from ..._util.typing import Array
from ..cautions.level import caution, if_clustered

_ADDED_VARIANCE = 0.1  # a tenth more variance turns a level of 5% into about 6%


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


def lagged_norms(sample: Sample, nlags: int, test: str) -> tuple[Array, Array]:
    """The whitened values, and the sum of their squared correlations at each lag."""
    values = unit_peak(sample.values)
    centred = values - values.mean(axis=0)
    white = centred @ whitener_or_error(centred if sample.centred_covariance else values, test)
    lags = steps(range(1, nlags + 1), "Lags")
    return white, np.array([np.sum((white[h:].T @ white[:-h] / len(white)) ** 2) for h in lags])


def if_not_normal(sample: Sample, white: Array) -> Remarks:
    """Warn where the lengths of the rows upset a chi-square law."""
    n, p = white.shape
    # Random lengths add about this share to the statistic's variance.
    added = np.einsum("ij,ij->i", white, white).var() ** 2 / (2 * n * p * p)
    return caution(added > _ADDED_VARIANCE, "The tails of these data are heavy") + if_clustered(
        sample
    )
