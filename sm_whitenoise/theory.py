"""Asymptotic power and relative efficiency of the spatial-sign and Feng-Liu-Ma tests at one lag.

The alternative is the moving average of Zhao, Chen and Wang, ``e_t = A0 z_t + A1 z_(t-1)``, with
many series. The shock ``z_t`` is a normal vector times a random scale r. The strength of the
dependence is the *signal*, ``n tr(S0 S1) / (sqrt(2) tr(S0^2))``, where ``S0 = A0'A0``,
``S1 = A1'A1`` and n is the number of observations.

Under that alternative, the standardised statistic of the spatial-sign test has the mean
``signal * (E(r) E(1/r))^2``. The Feng-Liu-Ma statistic has the mean ``signal`` in simulations,
whereas Zhao, Chen and Wang give ``signal * E(r)^2 / E(r^2)``. The options ``formula="simulated"``
and ``formula="published"`` choose between these two means.
"""

import numpy as _np
from numpy.typing import ArrayLike as _ArrayLike
from scipy import special as _special

from ._util import arguments as _options
from ._util.arrays import Array as _Array

__all__ = ["power", "relative_efficiency", "signal"]


def _efficacies(law: str, df: float, share: float, scale: float, formula: str) -> dict[str, float]:
    """Return the asymptotic mean of each test's statistic per unit of signal, by test name."""
    _options.check_choice("formula", formula, ("simulated", "published"))
    _options.check_choice("law", law, ("normal", "t", "mixture"))
    _options.check_tail_parameters(df, share, scale)

    def moment(k: int) -> float:
        """Return E(r^k), where r is the random scale of the shocks."""
        if law == "t":
            return (df / 2) ** (k / 2) * _special.poch(df / 2, -k / 2)
        return 1 - share + share * float(scale) ** k if law == "mixture" else 1.0

    sum_test_slope = moment(1) ** 2 / moment(2) if formula == "published" else 1.0
    return {"spatial-sign": (moment(1) * moment(-1)) ** 2, "feng-liu-ma": sum_test_slope}


def relative_efficiency(
    law: str = "normal",
    *,
    df: float = 3,
    share: float = 0.2,
    scale: float = 3,
    formula: str = "simulated",
) -> float:
    """Return the asymptotic efficiency of the sign test relative to the Feng-Liu-Ma test.

    The Feng-Liu-Ma test needs this many times as many observations to reach the same power.

    Parameters
    ----------
    law : {"normal", "t", "mixture"}
        The distribution of the shocks.
    df : float, default 3
        The degrees of freedom of the t distribution, above 2.
    share, scale : float, default 0.2 and 3
        In the normal mixture, an observation is multiplied by `scale` with the
        probability `share`.
    formula : {"simulated", "published"}
        ``(E(r) E(1/r))^2``, which simulation confirms, or the paper's definition,
        ``E(r^2) E(1/r)^2``. Here r is the random scale of the shocks.

    Returns
    -------
    float
        The asymptotic relative efficiency, which is at least 1.

    Raises
    ------
    ValueError
        If `law` or `formula` is unknown, or `df`, `share` or `scale` is out of range.

    Examples
    --------
    >>> from sm_whitenoise import theory
    >>> round(theory.relative_efficiency("t", df=3), 2)
    1.62
    >>> round(theory.relative_efficiency("t", df=4, formula="published"), 2)
    1.77
    """
    slopes = _efficacies(law, df, share, scale, formula)
    return float(slopes["spatial-sign"] / slopes["feng-liu-ma"])


def power(
    signal: _ArrayLike,
    law: str = "normal",
    *,
    test: str = "spatial-sign",
    signif: float = 0.05,
    df: float = 3,
    share: float = 0.2,
    scale: float = 3,
    formula: str = "simulated",
) -> _Array | float:
    """Return the asymptotic power of a test of white noise at one lag.

    The power is ``Phi(m - z)``, where Phi is the standard normal distribution function and z
    its upper `signif` quantile. The mean m of the statistic is ``signal * (E(r) E(1/r))^2``
    for the sign test, where r is the random scale of the shocks. For the Feng-Liu-Ma test it
    is ``signal``, or ``signal * E(r)^2 / E(r^2)`` with ``formula="published"``.

    Parameters
    ----------
    signal : float or array
        The strength of the dependence, as the function `signal` computes it.
    law : {"normal", "t", "mixture"}
        The distribution of the shocks.
    test : {"spatial-sign", "feng-liu-ma"}
        The test whose power is computed.
    signif : float, default 0.05
        The significance level.
    df, share, scale, formula : optional
        As in `relative_efficiency`.

    Returns
    -------
    float or array
        The probability of a rejection, with the shape of `signal`.

    Raises
    ------
    ValueError
        If `signal` is negative or NaN, if `law`, `test` or `formula` is unknown, or if
        `signif`, `df`, `share` or `scale` is out of range.
    TypeError
        If `signif` is not a number.

    Examples
    --------
    >>> from sm_whitenoise import theory
    >>> round(float(theory.power(2.0, "t", df=3)), 2)
    0.94
    """
    slopes = _efficacies(law, df, share, scale, formula)
    _options.check_choice("test", test, slopes)
    strength = _np.asarray(signal, dtype=float)
    if not (strength >= 0).all():
        raise ValueError("signal must be a number of at least 0. Compute it with theory.signal.")
    return _special.ndtr(_special.ndtri(_options.check_signif(signif)) + slopes[test] * strength)


def signal(nobs: int, lagged: _ArrayLike, current: _ArrayLike | None = None) -> float:
    """Return the strength of the dependence in ``e_t = A0 z_t + A1 z_(t-1)``.

    The signal is ``n tr(S0 S1) / (sqrt(2) tr(S0^2))``, with ``S0 = A0'A0`` and ``S1 = A1'A1``.
    It is 0 for white noise.

    Parameters
    ----------
    nobs : int
        The number of observations, n.
    lagged : array
        The square matrix A1.
    current : array, optional
        The matrix A0. The default is the identity.

    Returns
    -------
    float
        The signal, which is the first argument of `power`.

    Raises
    ------
    ValueError
        If the matrices are not finite, square and of one size, if `current` is zero, or if
        `nobs` is below 1.
    TypeError
        If `nobs` is not an integer.

    Examples
    --------
    >>> from sm_whitenoise import theory
    >>> round(theory.signal(200, [[0.1, 0], [0, 0.1]]), 2)
    1.41
    """
    a1 = _np.atleast_2d(_np.asarray(lagged, dtype=float))
    a0 = _np.eye(len(a1)) if current is None else _np.atleast_2d(_np.asarray(current, dtype=float))
    if not (a0.shape == a1.shape == (len(a1),) * 2 and _np.isfinite(a0 + a1).all() and a0.any()):
        raise ValueError(
            "lagged and current must be finite square matrices of one size, and current not 0."
        )
    s0, s1 = a0.T @ a0, a1.T @ a1
    n = _options.check_count("nobs", nobs)
    return float(n * _np.vdot(s0, s1) / (_np.sqrt(2) * _np.vdot(s0, s0)))
