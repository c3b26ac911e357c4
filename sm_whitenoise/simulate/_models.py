"""Simulate serially dependent series: any VARMA process, and the designs of the paper.

"The paper" is that of Zhao, Chen and Wang on the spatial-sign test.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arguments import as_generator, check_choice, check_count
from .._util.arrays import Array, Seed
from ._noise import BURN_IN, noise


def _lag_matrices(name: str, matrices: ArrayLike | None) -> list[Array]:
    """Return the argument called `name` as a list of (p, p) matrices, which is empty for None."""
    if matrices is None:
        return []
    array = np.asarray(matrices, dtype=float)
    array = array[None] if array.ndim == 2 else array
    if array.ndim != 3 or array.shape[1] != array.shape[2] or not np.isfinite(array).all():
        raise ValueError(
            f"{name} must be a finite p x p matrix, or a list of them, one for each lag."
        )
    return list(array)


def varma(
    n: int,
    ar: ArrayLike | None = None,
    ma: ArrayLike | None = None,
    law: str = "normal",
    *,
    rng: Seed = None,
    **options: Any,
) -> Array:
    """Simulate a vector autoregressive moving-average (VARMA) process.

    The process is ``y_t = sum_j ar[j] y_(t-j-1) + z_t + sum_j ma[j] z_(t-j-1)``, with j
    counted from 0.

    Parameters
    ----------
    n : int
        The number of observations, after a burn-in of 100 periods.
    ar, ma : array, optional
        A p x p matrix, or one for each lag. Give at least one of the two.
    law : str, default "normal"
        The distribution of the shocks z, as in `noise`.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    **options
        Passed to `noise`.

    Returns
    -------
    ndarray
        An array of shape (n, p).

    Raises
    ------
    ValueError
        If neither `ar` nor `ma` is given, if their matrices are not finite, square and of
        one size, if `n` is below 1, if `noise` rejects an option, or if an explosive
        process overflows.
    TypeError
        If `n` is not an integer.

    Examples
    --------
    >>> from sm_whitenoise import simulate
    >>> simulate.varma(100, ar=[[0.5, 0.2], [0, 0.3]], law="t", rng=0).shape
    (100, 2)
    """
    ar_matrices, ma_matrices = _lag_matrices("ar", ar), _lag_matrices("ma", ma)
    dimensions = {len(matrix) for matrix in ar_matrices + ma_matrices}
    if len(dimensions) != 1:
        raise ValueError("Give ar, ma or both, with matrices of one size. For neither, use noise.")
    shocks = noise(BURN_IN + check_count("n", n), dimensions.pop(), law, rng=rng, **options)
    y = shocks.copy()
    for lag, matrix in enumerate(ma_matrices, start=1):
        y[lag:] += shocks[:-lag] @ matrix.T
    if ar_matrices:
        stacked = np.hstack(ar_matrices[::-1])
        with np.errstate(over="ignore", invalid="ignore"):
            for t in range(len(ar_matrices), len(y)):
                y[t] += stacked @ y[t - len(ar_matrices) : t].ravel()
    if not np.isfinite(y).all():
        raise ValueError(
            "The series overflowed, because ar is explosive. Use smaller coefficients."
        )
    return y[BURN_IN:]


def paper_covariance(p: int) -> Array:
    """Return the scatter matrix of the size study of Zhao, Chen and Wang.

    Entry (i, j) is 1 on the diagonal, and ``0.5 / (i - j)^2`` elsewhere.

    Parameters
    ----------
    p : int
        The number of series.

    Returns
    -------
    ndarray
        An array of shape (p, p).

    Raises
    ------
    ValueError
        If `p` is below 1.
    TypeError
        If `p` is not an integer.

    Examples
    --------
    >>> from sm_whitenoise import simulate
    >>> simulate.paper_covariance(3)[0].tolist()
    [1.0, 0.5, 0.125]
    """
    index = np.arange(check_count("p", p))
    return 1 / np.maximum(2.0 * (index[:, None] - index) ** 2, 1.0)


def paper_coefficients(p: int, case: str = "dense", *, rng: Seed = None) -> Array:
    """Draw the coefficient matrix of the power study of Zhao, Chen and Wang.

    The entries of the top left m x m block are independent and uniform on ``(-b, b)``.
    All other entries are 0.

    Parameters
    ----------
    p : int
        The number of series.
    case : {"dense", "sparse"}
        ``"dense"`` has ``m = 0.8 p`` and ``b = 1 / (4 sqrt(m))``. ``"sparse"`` has
        ``m = 0.05 p`` and ``b = 3 / (4 sqrt(m))``. m is rounded down, but is at least 1.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    ndarray
        An array of shape (p, p).

    Raises
    ------
    ValueError
        If `case` is unknown, or `p` is below 1.
    TypeError
        If `p` is not an integer.

    Examples
    --------
    >>> from sm_whitenoise import simulate
    >>> int((simulate.paper_coefficients(80, "sparse", rng=0) != 0).sum())
    16
    """
    check_choice("case", case, ("dense", "sparse"))
    matrix = np.zeros((check_count("p", p), p))
    m = max(1, 4 * p // 5 if case == "dense" else p // 20)
    bound = (1 if case == "dense" else 3) / (4 * np.sqrt(m))
    matrix[:m, :m] = as_generator(rng).uniform(-bound, bound, (m, m))
    return matrix


def paper_series(
    n: int,
    p: int,
    model: str = "var",
    case: str = "dense",
    law: str = "normal",
    *,
    strength: float = 1.0,
    rng: Seed = None,
    **options: Any,
) -> Array:
    """Simulate a series from the power study of Zhao, Chen and Wang.

    Each call draws a new coefficient matrix A with `paper_coefficients`.

    Parameters
    ----------
    n, p : int
        The numbers of observations and series.
    model : {"var", "vma", "varma"}
        A VAR(1) or a VMA(1) with the coefficient matrix A, or a VARMA(1, 1) with A / 2
        in both parts.
    case : {"dense", "sparse"}
        As in `paper_coefficients`.
    law : str, default "normal"
        The distribution of the shocks, as in `noise`.
    strength : float, default 1
        A multiplier of A. 0 gives white noise, and 1 gives the design of the paper.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    **options
        Passed to `noise`.

    Returns
    -------
    ndarray
        An array of shape (n, p).

    Raises
    ------
    ValueError
        If `model` or `case` is unknown, if `n` or `p` is below 1, if `noise` rejects an
        option, or if `strength` is so large that the series overflows.
    TypeError
        If `n` or `p` is not an integer.

    Examples
    --------
    >>> from sm_whitenoise import simulate
    >>> simulate.paper_series(200, 80, model="vma", law="mixture", rng=0).shape
    (200, 80)
    """
    check_choice("model", model, ("var", "vma", "varma"))
    generator = as_generator(rng)
    matrix = paper_coefficients(p, case, rng=generator) * strength / (2 if model == "varma" else 1)
    ar, ma = (None if model == "vma" else matrix), (None if model == "var" else matrix)
    return varma(n, ar, ma, law, rng=generator, **options)
