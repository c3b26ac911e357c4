"""The auxiliary regression of the Lagrange multiplier tests."""

from collections.abc import Sequence

import numpy as np

from ..._input import Sample
from ..._kernels.arrays.columns import unit_peak
from ..._kernels.arrays.sizes import BLOCK_NUMBERS
from ..._kernels.regression.design import orthonormal, projected_out
from ..._util.limits import check_memory, check_work
from ..._util.steps import steps
from ..._util.typing import Array
from .covariance import whitener_or_error


def _lagged(errors: Array, lags: Sequence[int], start: int, stop: int) -> Array:
    """Rows `start` to `stop` of the errors at these lags, padded with zeros."""
    most, p = max(lags), errors.shape[1]
    padded = np.vstack([np.zeros((max(most - start, 0), p)), errors[max(start - most, 0) : stop]])
    return np.hstack([padded[most - h : -h] for h in lags])


def _shared_fits(
    errors: Array, regressors: Array, lags: Sequence[int]
) -> tuple[Array, Array, float]:
    """The residuals without the lags, a matrix with the cross-products of those with, and the rank.

    Long data are folded into one triangle piece by piece, so the lags are never held whole.
    """
    (n, p), k = errors.shape, regressors.shape[1]
    width = k + (len(lags) + 1) * p
    step, rows = max(BLOCK_NUMBERS // width, 4 * width), np.empty((0, width))
    for start in steps(range(0, n, step), "Rows"):
        part = slice(start, start + step)
        piece = np.hstack([regressors[part], _lagged(errors, lags, start, part.stop), errors[part]])
        rows = np.asarray(np.linalg.qr(np.vstack([rows, piece]), mode="r")) if n > step else piece
    basis, target = orthonormal(rows[:, :k]), rows[:, -p:]
    after = projected_out(target, orthonormal(np.hstack([basis, rows[:, k:-p]])))
    if n <= step:
        return projected_out(errors, basis), after, basis.shape[1]
    units = np.abs(rows[:, :k]).max(axis=0) + 1e-300
    slopes = np.linalg.lstsq(rows[:, :k] / units, target, rcond=1e-9)[0]
    errors -= regressors @ (slopes / units[:, None])
    return errors, after, basis.shape[1]


def auxiliary_fits(sample: Sample, lags: Sequence[int], method: str) -> tuple[Array, Array, float]:
    """The residuals, the shares of their variance that the lags leave, and the regressors.

    The residuals are whitened, and the shares are the eigenvalues of S0^-1 S1.
    """
    (n, p), design = sample.values.shape, sample.own_design or sample.design
    job, remedy = "The LM regression", "Use fewer lags, or adaptive_test."
    width = len(lags) * p + sample.regressors * (
        1 if design is None or design.layout == "shared" else p * p
    )
    check_work(4.0 * n * width**2, job, remedy)
    errors = unit_peak(sample.values)
    if design is None:
        errors = errors - errors.mean(axis=0)
    if design is None or design.layout == "shared":
        check_memory(4.0 * n * p + 15 * width**2, job, remedy)
        regressors = np.ones((n, 1)) if design is None else design.regressors
        before, after, count = _shared_fits(errors, regressors, lags)
    else:
        check_memory(4.0 * n * width, job, remedy)
        slopes = design.as_joint() / np.abs(sample.values).max(axis=0)[:, None]
        before, after, count = _stacked_fits(
            errors, slopes, lags, whitener_or_error(errors, method)
        )
    transform = whitener_or_error(before, method)
    shares = np.linalg.svd(after @ transform, compute_uv=False) ** 2 / n
    return before @ transform, np.maximum(shares, 1e-300), count


def _stacked_fits(
    errors: Array, slopes: Array, lags: Sequence[int], transform: Array
) -> tuple[Array, Array, float]:
    """Equations that differ, or share parameters, are fitted by generalised least squares."""
    n, p = errors.shape
    lagged = orthonormal(_lagged(errors, lags, 0, n))
    basis, errors = orthonormal((transform.T @ slopes).reshape(n * p, -1)), errors @ transform
    rest = orthonormal(projected_out(basis.reshape(n, -1), lagged).reshape(n * p, -1))
    before = projected_out(errors.reshape(-1, 1), basis).reshape(n, p)
    after = projected_out(projected_out(errors, lagged).reshape(-1, 1), rest).reshape(n, p)
    return before, after, basis.shape[1] / p
