"""Asymptotic power and relative efficiency at one lag.

The model is that of Zhao, Chen and Wang, ``e_t = A0 z_t + A1 z_(t-1)``, with many
series and ``z_t`` a normal vector times a random scale r. The *signal* is
``n tr(S0 S1) / (sqrt(2) tr(S0^2))``, with ``S0 = A0'A0`` and ``S1 = A1'A1``.

The statistic of the sign test has mean ``signal * (E(r) E(1/r))^2``. That of the
Feng-Liu-Ma test has mean ``signal`` in simulation, where the paper multiplies it by
``E(r)^2 / E(r^2)``. ``formula="simulated"`` and ``"published"`` choose between the two.
"""

import numpy as _np
from numpy.typing import ArrayLike as _ArrayLike
from scipy import special as _special

from ._util import arguments as _options
from ._util.arrays import Array as _Array

__all__ = ["power", "relative_efficiency", "signal"]


def _scale_moments(law: str, df: float, share: float, scale: float) -> tuple[float, float, float]:
    """E(1/r), E(r) and E(r^2)."""
    _options.check_choice("law", law, ("normal", "t", "mixture"))
    _options.check_tails(df, share, scale)
    if law == "t":
        inverse = _np.sqrt(2 / df) * _special.poch(df / 2, 0.5)
        return inverse, _np.sqrt(df / 2) * _special.poch(df / 2, -0.5), df / (df - 2)
    share = share if law == "mixture" else 0.0
    return (1 - share + share / scale, 1 - share + share * scale, 1 - share + share * scale**2)


def _gains(law: str, df: float, share: float, scale: float, formula: str) -> dict[str, float]:
    """What each test multiplies the signal by."""
    _options.check_choice("formula", formula, ("simulated", "published"))
    inverse, mean, square = _scale_moments(law, df, share, scale)
    moments = mean**2 / square if formula == "published" else 1.0
    return {"spatial-sign": (mean * inverse) ** 2, "feng-liu-ma": moments}


def relative_efficiency(
    law: str = "normal",
    *,
    df: float = 3,
    share: float = 0.2,
    scale: float = 3,
    formula: str = "simulated",
) -> float:
    """How many times more rows the Feng-Liu-Ma test needs to match the sign test.

    Parameters
    ----------
    law : {"normal", "t", "mixture"}
        The law of the noise.
    df : float, default 3
        The degrees of freedom of the t law, above 2.
    share, scale : float, default 0.2 and 3
        In the mixture, this share of the rows is multiplied by `scale`.
    formula : {"simulated", "published"}
        ``(E(r) E(1/r))^2``, which simulation confirms, or the paper's definition,
        ``E(r^2) E(1/r)^2``.

    Returns
    -------
    float
        The asymptotic relative efficiency, which is at least 1.

    Examples
    --------
    >>> from sm_whitenoise import theory
    >>> round(theory.relative_efficiency("t", df=3), 2)
    1.62
    >>> round(theory.relative_efficiency("t", df=4, formula="published"), 2)
    1.77
    """
    gains = _gains(law, df, share, scale, formula)
    return float(gains["spatial-sign"] / gains["feng-liu-ma"])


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
    """The asymptotic power of a test at one lag.

    Parameters
    ----------
    signal : float or array
        The strength of the dependence, as `signal` computes it.
    law : {"normal", "t", "mixture"}
        The law of the noise.
    test : {"spatial-sign", "feng-liu-ma"}
        Whose power.
    signif : float, default 0.05
        The significance level.
    df, share, scale, formula : optional
        As in `relative_efficiency`.

    Returns
    -------
    float or array
        The chance of a rejection, in the shape of `signal`.

    Examples
    --------
    >>> from sm_whitenoise import theory
    >>> round(float(theory.power(2.0, "t", df=3)), 2)
    0.94
    """
    gains = _gains(law, df, share, scale, formula)
    _options.check_choice("test", test, gains)
    strength = _np.asarray(signal, dtype=float)
    if not (strength >= 0).all():
        raise ValueError("signal must be a number of at least 0. Compute it with theory.signal.")
    return _special.ndtr(_special.ndtri(_options.check_signif(signif)) + gains[test] * strength)


def signal(nobs: int, lagged: _ArrayLike, current: _ArrayLike | None = None) -> float:
    """The strength of the dependence in ``e_t = A0 z_t + A1 z_(t-1)``.

    Parameters
    ----------
    nobs : int
        The number of rows.
    lagged : array
        The square matrix A1.
    current : array, optional
        The matrix A0. The default is the identity.

    Returns
    -------
    float
        The argument that `power` takes.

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
    return float(
        _options.check_count("nobs", nobs) * _np.vdot(s0, s1) / (_np.sqrt(2) * _np.vdot(s0, s0))
    )
