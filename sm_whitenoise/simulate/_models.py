"""Series with dependence, among them the paper's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arguments import as_generator, check_choice, check_count
from .._util.arrays import Array, Seed
from ._noise import noise

_BURN_IN = 100


def _lag_matrices(name: str, matrices: ArrayLike | None) -> Array | None:
    if matrices is None:
        return None
    array = np.asarray(matrices, dtype=float)
    array = array[None] if array.ndim == 2 else array
    if array.ndim != 3 or array.shape[1] != array.shape[2] or not np.isfinite(array).all():
        raise ValueError(
            f"{name} must be a finite p x p matrix, or a list of them, one for each lag."
        )
    return array


def varma(
    n: int,
    ar: ArrayLike | None = None,
    ma: ArrayLike | None = None,
    law: str = "normal",
    *,
    rng: Seed = None,
    **options: Any,
) -> Array:
    """Draw ``y_t = sum_j ar[j] y_(t-j-1) + z_t + sum_j ma[j] z_(t-j-1)``.

    Parameters
    ----------
    n : int
        The number of rows, after a burn-in of 100.
    ar, ma : array, optional
        A p x p matrix, or one for each lag. Give at least one of the two.
    law : str, default "normal"
        The law of the shocks z, as in `noise`.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    **options
        Passed to `noise`.

    Returns
    -------
    ndarray
        An array of shape (n, p).

    Examples
    --------
    >>> from sm_whitenoise import simulate
    >>> simulate.varma(100, ar=[[0.5, 0.2], [0, 0.3]], law="t", rng=0).shape
    (100, 2)
    """
    past, moving = _lag_matrices("ar", ar), _lag_matrices("ma", ma)
    sizes = {each.shape[1] for each in (past, moving) if each is not None}
    if len(sizes) != 1:
        raise ValueError("Give ar, ma or both, with matrices of one size. For neither, use noise.")
    shocks = noise(_BURN_IN + check_count("n", n), sizes.pop(), law, rng=rng, **options)
    y = shocks.copy()
    for lag, matrix in enumerate([] if moving is None else moving, start=1):
        y[lag:] += shocks[:-lag] @ matrix.T
    if past is not None:
        stacked = np.hstack(list(past[::-1]))
        with np.errstate(over="ignore", invalid="ignore"):
            for t in range(len(past), len(y)):
                y[t] += stacked @ y[t - len(past) : t].ravel()
    if not np.isfinite(y).all():
        raise ValueError(
            "The series overflowed, because ar is explosive. Use smaller coefficients."
        )
    return y[_BURN_IN:]


def paper_covariance(p: int) -> Array:
    """The scatter matrix of the paper's size study: 1, and 0.5 / (i - j)^2 off the diagonal.

    Parameters
    ----------
    p : int
        The number of series.

    Returns
    -------
    ndarray
        An array of shape (p, p).

    Examples
    --------
    >>> from sm_whitenoise import simulate
    >>> simulate.paper_covariance(3)[0].tolist()
    [1.0, 0.5, 0.125]
    """
    index = np.arange(check_count("p", p))
    return 1 / np.maximum(2.0 * (index[:, None] - index) ** 2, 1.0)


def paper_coefficients(p: int, case: str = "dense", *, rng: Seed = None) -> Array:
    """Draw the coefficient matrix of the paper's power study.

    Parameters
    ----------
    p : int
        The number of series.
    case : {"dense", "sparse"}
        The top left m x m block is uniform: within 1 / (4 sqrt(m)) of 0 for
        m = 0.8 p, or within 3 / (4 sqrt(m)) for m = 0.05 p.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    ndarray
        An array of shape (p, p).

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
    """Draw a series from the paper's power study, with a new coefficient matrix A.

    Parameters
    ----------
    n, p : int
        The numbers of rows and series.
    model : {"var", "vma", "varma"}
        A on the lagged series, A on the lagged shock, or A / 2 on both.
    case : {"dense", "sparse"}
        As in `paper_coefficients`.
    law : str, default "normal"
        The law of the shocks, as in `noise`.
    strength : float, default 1
        A factor on A. At 0 the series is white noise, and at 1 it is the paper's.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    **options
        Passed to `noise`.

    Returns
    -------
    ndarray
        An array of shape (n, p).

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
