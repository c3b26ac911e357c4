"""Test each equation for a break, by the robust bootstrap test or by a classical test.

The robust test is computed in omitted.py. The classical tests are OLS-CUSUM (Ploberger and Krämer,
1992) and sup-F (Andrews, 1993), whose limit distribution is computed numerically here. A system is
a set of equations that share their regressors.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg, special

from .._inference.call import Call
from .._input.sample import Sample
from .._regression.autocorrelation import autocorrelations
from .._regression.basis import basis_with_constant, orthonormal_basis, projected_out
from .._util.arrays import MATMUL_BLOCK_ELEMENTS, Array, block_slices, scaled_by_max_abs
from .._util.errors import ShortSampleError
from .._util.limits import check_operations
from .._util.progress import with_progress
from .omitted import BreakEvidence, OmittedTermTests, matched_model_if_needed
from .regression import Regression

# Above this autocorrelation, the limit distributions for stationary series are poor approximations.
PERSISTENT_AUTOCORRELATION = 0.85
# With this many cells in the grid of `sup_f_tail`, a small p-value has a relative error near 1%.
_SUP_F_GRID_CELLS = 100
# The usual tables of sup-F come from random walks of this many steps. The maximum of such a walk is
# below that of a continuous path by about 0.583 standard deviations of one step (Siegmund's
# correction). The boundary is raised by that much, so that the p-values agree with the tables.
_TABLE_STEPS, _OVERSHOOT = 1000, 0.583


def _systems(sample: Sample) -> Iterator[tuple[Array, Array | None]]:
    """Yield the indices of the series of each system, and its regressors (n, k) or None."""
    design = sample.original_design or sample.design
    p = len(sample.names)
    if design is None or design.is_shared:
        yield np.arange(p), design.regressors if design else None
    else:
        for j in with_progress(range(p), "Equations"):
            yield np.array([j]), design.regressors[:, j]


def robust_break_tests(
    call: Call, trim: float
) -> tuple[list[BreakEvidence], list[BreakEvidence], int]:
    """Return the robust tests of the systems, those of the equations, and the number of draws.

    Each system has its own bootstrap, and the number of draws is the largest among them. The fits
    have Student t weights, unless the conditional median may be predictable although the mean is
    not. The weighted fit would then mistake movements of the median for a break.
    """
    systems, equations, draws = [], [], 0
    robust, matched = not call.shared.predictable_median_reason, matched_model_if_needed(call)
    call.shared.free_copies()
    for columns, regressors in _systems(call.sample):
        values = call.sample.values[:, columns[0] : columns[-1] + 1]
        regression = Regression.of(values, regressors, robust)
        omitted = OmittedTermTests(regression, {}, call.resampler, matched, trim)
        system = omitted.shift()
        systems.append(replace(system, series=int(columns[system.series])))
        equations += [replace(omitted.shift(i), series=j) for i, j in enumerate(columns.tolist())]
        draws = max(draws, omitted.draws)
    return systems, equations, draws


def classical_break_tests(sample: Sample, kind: str, trim: float) -> list[BreakEvidence]:
    """Return the CUSUM or sup-F test of each equation, on the periods in which it is observed."""
    shifts = []
    for columns, regressors in _systems(sample):
        x = np.ones((len(sample.values), 1)) if regressors is None else regressors
        for j in columns.tolist():
            observed = np.isfinite(sample.values[:, j])
            rows = np.flatnonzero(observed)
            values = scaled_by_max_abs(sample.values[rows, j])
            if kind == "cusum":  # Kolmogorov's distribution needs residuals that sum to 0.
                starts, path, tail = _cusum(values, basis_with_constant(x, observed)[rows])
            else:
                starts, path, tail = _sup_f(values, orthonormal_basis(x[rows]), trim)
            peak = np.abs(path).argmax()
            dates = rows[starts]
            shifts.append(BreakEvidence(abs(path[peak]), tail, j, dates, path, dates[peak], ()))
    return shifts


def has_persistent_regressor(sample: Sample) -> bool:
    """Return whether any equation has a regressor that is highly autocorrelated at lag 1."""
    return any(x is not None and is_persistent(x) for _, x in _systems(sample))


def is_persistent(regressors: Array) -> bool:
    """Return whether any of the `regressors` (n, k) is highly autocorrelated at lag 1."""
    # The first period is dropped, because the initialisation of a filter makes it atypical.
    x = scaled_by_max_abs(np.nan_to_num(regressors[1:]))
    varying = x[:, np.ptp(x, axis=0) > 1e-4]
    return len(persistent_series(varying)) > 0


def persistent_series(series: Array) -> Array:
    """Return the indices of the series (n, p) that are highly autocorrelated at lag 1."""
    persistence = autocorrelations(series - series.mean(axis=0), 1)
    return np.flatnonzero(persistence > PERSISTENT_AUTOCORRELATION)


# The candidate dates, the statistic at each, and the p-value as a function of the largest.
_Path = tuple[Array, Array, Callable[[float], float]]


def _cusum(values: Array, basis: Array) -> _Path:
    """Return the candidate dates, the standardised partial sums and their tail probability.

    Equation 21 of the method page, for the residuals of `values` (n,) on `basis` (n, k).
    """
    n, k = basis.shape
    errors = projected_out(values[:, None], basis)[:, 0]
    path = errors.cumsum() / np.sqrt(n * (errors @ errors) / (n - k))
    return np.minimum(np.arange(1, n + 1), n - 1), path, special.kolmogorov


def _sup_f(values: Array, basis: Array, trim: float) -> _Path:
    """Return the candidate dates, the F statistic at each, and the tail probability of the largest.

    Equation 22 of the method page, for the residuals e of `values` (n,) on the orthonormal
    Q = `basis` (n, k). With S = Q'e and M = Q'Q over the observations before a date, a break at
    that date lowers the residual sum of squares by S'(M - M^2)^-1 S. So no regression has to be
    fitted again. The statistic is in the Wald form, which is k times the usual F ratio.
    """
    n, k = basis.shape
    min_length = max(int(trim * n), k + 1)
    if n < 2 * min_length:
        raise ShortSampleError(
            f"The sup-F test fits {k} coefficients on each side of a break, and {n} observations "
            "are too few for that. Use kind='robust', which needs no second fit."
        )
    check_operations(4.0 * n * k**3, "The sup-F test", "Use fewer lags, or kind='robust'.")
    errors = projected_out(values[:, None], basis)[:, 0]
    starts = np.arange(min_length, n - min_length + 1)
    sums = (basis * errors[:, None]).cumsum(axis=0)
    before = basis[: min_length - 1].T @ basis[: min_length - 1]
    reduction = np.empty(len(starts))
    for piece in block_slices(len(starts), k * k, MATMUL_BLOCK_ELEMENTS):
        last = starts[piece] - 1
        moments = before + (basis[last, :, None] * basis[last, None]).cumsum(axis=0)
        # The ridge in effect drops a dummy variable that is 0 on one side of the break.
        variance = moments - moments @ moments + 1e-13 * np.eye(k)
        coefficients = np.linalg.solve(variance, sums[last, :, None])
        reduction[piece] = np.ravel(sums[last, None] @ coefficients)
        before = moments[-1]
    rss = errors @ errors
    path = reduction * (n - 2 * k) / np.maximum(rss - reduction, 1e-12 * rss)
    return starts, path, partial(sup_f_tail, k=k, trim=min_length / n)


def sup_f_tail(statistic: float, k: int, trim: float) -> float:
    """Return the asymptotic p-value of a sup-F `statistic` for `k` coefficients (Andrews, 1993).

    With time measured by the log-odds of the break fraction, the square root of the F statistic
    converges to the norm of a k-dimensional Ornstein-Uhlenbeck process. The p-value is the
    probability that this process leaves a ball between the fractions `trim` and 1 - `trim`. The
    diffusion equation of the norm, with an absorbing boundary, is solved by finite volumes.
    """
    span = 2 * np.log((1 - trim) / trim)
    if statistic <= 0 or span <= 0:
        return float(special.chdtrc(k, max(statistic, 0.0)))
    step_deviation = np.sqrt(span / (1 - 2 * trim) / _TABLE_STEPS)
    radius = np.sqrt(statistic) + _OVERSHOOT * step_deviation
    outside = float(special.chdtrc(k, radius**2))
    if outside < 1e-8:
        # So far in the tail the grid has no precision left, but the expected number of crossings of
        # the boundary is an accurate approximation.
        density = np.exp(k / 2 * np.log(radius**2 / 2) - radius**2 / 2 - special.gammaln(k / 2))
        return float(outside + density * (1 - k / radius**2) * span)
    faces = np.linspace(max(min(np.sqrt(k), radius) - 6, 0.0), radius, _SUP_F_GRID_CELLS + 1)
    middles, width = (faces[1:] + faces[:-1]) / 2, faces[1] - faces[0]
    log_density_at_faces = (k - 1) * np.log(faces[1:]) - faces[1:] ** 2 / 2
    log_density = (k - 1) * np.log(middles) - middles**2 / 2
    # These are the rates at which the norm moves to the next cell up and the next cell down.
    upward = np.exp(log_density_at_faces - log_density) / (2 * width**2)
    downward = np.exp(log_density_at_faces[:-1] - log_density[1:]) / (2 * width**2)
    upward[-1] *= 2  # the absorbing boundary is only half a cell from the last midpoint
    leaving = upward + np.append(0.0, downward)
    rates, modes = linalg.eigh_tridiagonal(leaving, -np.sqrt(upward[:-1] * downward))
    # The process starts in its stationary chi distribution. Each eigenmode holds a share of the
    # probability inside the ball, and that share is absorbed at the rate of the mode.
    mass = np.exp(log_density - log_density.max())
    shares = (np.sqrt(mass / mass.sum()) @ modes) ** 2
    return float(min(outside - (1 - outside) * (shares @ np.expm1(-rates * span)), 1.0))
