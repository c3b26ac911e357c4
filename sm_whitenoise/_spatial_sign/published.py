"""The statistic of Zhao, Chen and Wang, exactly as their paper defines it.

There are n observations e_1, ..., e_n of p series, and H lags. The null hypothesis is that they
are white noise with a known centre of 0. Under the null, z is asymptotically standard normal, and
large values reject. These are equations 1 and 2 of the method page.
"""

import numpy as np

from .._util.arrays import Array, scaled_by_max_abs
from .._util.errors import DegenerateSampleError


def spatial_signs(values: Array) -> Array:
    """Return U_t = e_t / |e_t| for each row of (n, p) values, and 0 for a row of zeros."""
    signs = scaled_by_max_abs(values.T).T  # so that the squares cannot overflow
    norms = np.sqrt(np.einsum("tj,tj->t", signs, signs))
    signs /= np.where(norms > 0, norms, 1.0)[:, None]
    return signs


def published_statistic(values: Array, nlags: int, spherical: bool = False) -> float:
    """Return the standardised statistic z of (n, p) values.

    With `spherical`, it is that of Paindaveine and Verdebout, who assume that the series are
    uncorrelated with each other and have equal scales.
    """
    n, p = values.shape
    signs = spatial_signs(values)

    # g[s, t] = U_s'U_t for s < t, and 0 elsewhere.
    g = np.triu(signs @ signs.T, 1)

    # T = sum over h = 1, ..., H of  1 / (n - h) * sum over h < s < t of  U_(s-h)'U_(t-h) U_s'U_t
    total = sum(np.einsum("st,st", g[:-h, :-h], g[h:, h:]) / (n - h) for h in range(1, nlags + 1))

    # The estimate of tr(Omega^2), where Omega = E[U_t U_t'], is the mean of (U_s'U_t)^2 over s < t.
    trace = 1 / p if spherical else 2 * np.vdot(g, g) / (n * (n - 1))

    # z = T / sigma, with sigma^2 = H / 2 * tr(Omega^2)^2
    return standardised(total, np.sqrt(nlags / 2) * trace)


def standardised(total: float, deviation: float) -> float:
    """Return a published statistic divided by its estimated standard deviation."""
    if not deviation > 0:
        raise DegenerateSampleError(
            "The published variance estimate is not positive, because the observations are "
            "orthogonal or a few dwarf the rest. Use calibration='corrected'."
        )
    return float(total / deviation)
