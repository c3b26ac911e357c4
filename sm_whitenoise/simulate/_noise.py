"""Simulate white noise, optionally with heavy tails, skewness, changing volatility or a factor."""

from contextlib import suppress

import numpy as np
import scipy  # scipy.signal is slow to import, so it is loaded on first use
from numpy.typing import ArrayLike

from .._util.arguments import as_generator, check_choice, check_count, check_tail_parameters
from .._util.arrays import Array, Seed
from .._util.limits import check_memory

_NOISE_DISTRIBUTIONS = ("normal", "t", "mixture", "skewed", "garch", "common-volatility", "factor")
BURN_IN = 100  # This many initial periods are discarded, so that the starting values wear off.


def noise(
    n: int,
    p: int,
    law: str = "normal",
    *,
    cov: ArrayLike | None = None,
    df: float = 3,
    share: float = 0.2,
    scale: float = 3,
    correlation: float | None = None,
    rng: Seed = None,
) -> Array:
    """Simulate multivariate white noise with mean 0.

    The series are serially uncorrelated under every `law`, so they suit a study of size.

    Parameters
    ----------
    n, p : int
        The numbers of observations and series.
    law : str, default "normal"
        The distribution of the noise.

        - ``"normal"``, ``"t"`` and ``"mixture"``: the three distributions of Zhao, Chen
          and Wang. The last two multiply a normal vector by one random scale per period.
        - ``"skewed"``: centred exponential entries.
        - ``"garch"``: a GARCH(1, 1) for each series, with alpha 0.15 and beta 0.8.
        - ``"common-volatility"``: one log-volatility for all series, an AR(1) with
          coefficient 0.95 and standard deviation 0.6.
        - ``"factor"``: normal, with one common factor.
    cov : array, optional
        The p x p scatter matrix, which is the covariance matrix up to a constant factor if
        `correlation` is 0. The default is the identity.
    df : float, default 3
        The degrees of freedom of the t distribution, above 2.
    share, scale : float, default 0.2 and 3
        In the normal mixture, an observation is multiplied by `scale` with the
        probability `share`.
    correlation : float, optional
        The correlation that a common factor gives every pair of series. The
        default is 0.5 for ``"factor"``, and otherwise 0.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    ndarray
        An array of shape (n, p).

    Raises
    ------
    ValueError
        If `law` is unknown, if a number is out of range, if `cov` is not a symmetric,
        positive definite p x p matrix, or if the array would exceed the limit on memory.
    TypeError
        If `n` or `p` is not an integer.

    Examples
    --------
    >>> from sm_whitenoise import simulate
    >>> simulate.noise(250, 5, "garch", correlation=0.3, rng=0).shape
    (250, 5)
    """
    n, p = check_count("n", n), check_count("p", p)
    check_choice("law", law, _NOISE_DISTRIBUTIONS)
    check_tail_parameters(df, share, scale)
    check_memory(2.0 * n * p, f"Noise of shape ({n}, {p})", "Draw fewer observations or series.")
    if correlation is None:
        correlation = 0.5 if law == "factor" else 0.0
    if not 0 <= correlation < 1:
        raise ValueError(f"correlation must lie in [0, 1), not {correlation}.")
    generator = as_generator(rng)
    x = _independent_series(law, n, p, generator)
    if correlation:
        factor = _independent_series(law, n, 1, generator)
        x = np.sqrt(1 - correlation) * x + np.sqrt(correlation) * factor
    if cov is not None:
        x = x @ _cholesky_of_cov(cov, p).T
    if law == "t":
        x /= np.sqrt(generator.chisquare(df, (n, 1)) / df)
    elif law == "mixture":
        x *= np.where(generator.random((n, 1)) < share, scale, 1.0)
    elif law == "common-volatility":
        volatility_shocks = generator.normal(0, 0.6 * np.sqrt(1 - 0.95**2), BURN_IN + n)
        x *= np.exp(scipy.signal.lfilter([1.0], [1.0, -0.95], volatility_shocks)[BURN_IN:, None])
    return x


def _independent_series(law: str, n: int, p: int, generator: np.random.Generator) -> Array:
    """Return p independent series (n, p) with mean 0 and variance 1: skewed, GARCH or normal."""
    if law == "skewed":
        return generator.standard_exponential((n, p)) - 1
    if law != "garch":
        return generator.standard_normal((n, p))
    x, variance = generator.standard_normal((BURN_IN + n, p)), np.ones(p)
    for row in x:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.15 * row**2 + 0.8 * variance
    return x[BURN_IN:]


def _cholesky_of_cov(cov: ArrayLike, p: int) -> Array:
    """Return the lower Cholesky factor of the user's `cov`, or raise a ValueError."""
    matrix = np.asarray(cov, dtype=float)
    if matrix.shape == (p, p) and np.allclose(matrix, matrix.T):
        with suppress(np.linalg.LinAlgError):
            return np.linalg.cholesky(matrix)
    raise ValueError(f"cov must be a symmetric, positive definite matrix of shape ({p}, {p}).")
