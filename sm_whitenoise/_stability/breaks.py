"""The stability of each equation: by the bootstrap of `omitted`, or by the classical tests.

The limit law of the largest F statistic for a break (Andrews, 1993).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg, special

from .._inference import distributions
from .._inference.call import Call
from .._regression.autocorrelation import autocorrelations
from .._regression.design import orthonormal, projected_out, with_constant
from .._util.arrays import BLOCK_NUMBERS, Array, unit_peak
from .._util.limits import check_work
from .._util.progress import steps
from .omitted import BreakSupport, Omitted, matched_if_needed
from .regression import Regression

PERSISTENT = 0.85  # an autocorrelation from which the laws for stationary series are poor
_CELLS = 100  # the error is then about 1% of a small p-value
# The usual tables come from random walks of this many steps. Their largest value falls short of
# a continuous path's by about 0.583 steps' deviations (Siegmund's correction).
_TABLE_STEPS, _OVERSHOOT = 1000, 0.583


@dataclass(frozen=True)
class Shift:
    """The likeliest break of one equation, or of a system."""

    statistic: float
    tail: Callable[[float], float]
    series: int
    start: int  # the first row of the new regime
    rows: Array  # the starts that were tried
    path: Array  # and the evidence at each
    in_slopes: bool = False


def _systems(call: Call) -> Iterator[tuple[Array, Array | None]]:
    """Series that share their regressors, and those."""
    design, p = call.sample.own_design or call.sample.design, len(call.sample.names)
    if design is None or design.layout == "shared":
        yield np.arange(p), design.regressors if design else None
    else:
        for j in steps(range(p), "Equations"):
            yield np.array([j]), design.regressors[:, j]


def robust_shifts(call: Call, trim: float) -> tuple[list[Shift], list[Shift], int]:
    """The break of each system and of each equation, and the most draws that one took."""
    systems, equations, draws = [], [], 0
    robust, matched = not call.shared.signs_mislead, matched_if_needed(call)
    call.shared.forget()
    for columns, regressors in _systems(call):
        values = call.sample.values[:, columns[0] : columns[-1] + 1]
        regression = Regression.of(values, regressors, robust)
        omitted = Omitted(regression, {}, call.resampler, matched, trim)
        systems.append(_shift(omitted.shift(), columns))
        equations += [_shift(omitted.shift(j), columns) for j in range(len(columns))]
        draws = max(draws, omitted.draws)
    return systems, equations, draws


def _shift(found: BreakSupport, columns: Array) -> Shift:
    tail, series = distributions.drawn_tail(found.draws), int(columns[found.series])
    return Shift(
        found.statistic, tail, series, found.start, found.starts, found.path, bool(found.slopes)
    )


def classical_shifts(call: Call, kind: str, trim: float) -> list[Shift]:
    """The break of each equation, on the rows that it has."""
    shifts = []
    for columns, regressors in _systems(call):
        x = np.ones((len(call.sample.values), 1)) if regressors is None else regressors
        for j in columns.tolist():
            seen = np.isfinite(call.sample.values[:, j])
            rows = np.flatnonzero(seen)
            # The law of the CUSUM needs sums that end at 0.
            basis = with_constant(x, seen)[rows] if kind == "cusum" else orthonormal(x[rows])
            errors = projected_out(unit_peak(call.sample.values[rows, j : j + 1]), basis)[:, 0]
            starts, path, tail = (_cusum if kind == "cusum" else _sup_f)(errors, basis, trim)
            best = np.abs(path).argmax()
            shifts.append(Shift(abs(path[best]), tail, j, rows[starts[best]], rows[starts], path))
    return shifts


def has_persistent_regressor(call: Call) -> bool:
    return any(x is not None and is_persistent(x) for _, x in _systems(call))


def is_persistent(regressors: Array) -> bool:
    """Whether any of them (n, k) is."""
    if not regressors.size:
        return False
    x = unit_peak(np.nan_to_num(regressors[1:]))  # a filter's first row stands apart
    x = x - x.mean(axis=0)
    return bool((autocorrelations(x[:, np.ptp(x, axis=0) > 1e-4], 1) > PERSISTENT).any())


_Path = tuple[Array, Array, Callable[[float], float]]


def _cusum(errors: Array, basis: Array, trim: float) -> _Path:
    n, k = basis.shape
    path = errors.cumsum() / np.sqrt(n * (errors @ errors) / (n - k))
    return np.minimum(np.arange(1, n + 1), n - 1), path, special.kolmogorov


def _sup_f(errors: Array, basis: Array, trim: float) -> _Path:
    """With S = Q'u and M = Q'Q over the rows before a start, a split gains S'(M - M^2)^-1 S."""
    n, k = basis.shape
    edge = max(int(trim * n), k + 1)
    if n < 2 * edge:
        raise ValueError(
            f"The sup-F test fits {k} coefficients on each side of a break, and {n} rows are too "
            "few for that. Use kind='robust', which needs no second fit."
        )
    check_work(4.0 * n * k**3, "The sup-F test", "Use fewer lags, or kind='robust'.")
    starts, sums = np.arange(edge, n - edge + 1), (basis * errors[:, None]).cumsum(axis=0)
    gains, before = [], basis[: edge - 1].T @ basis[: edge - 1]
    for piece in np.array_split(starts - 1, min(n * k * k // BLOCK_NUMBERS + 1, len(starts))):
        moments = before + (basis[piece, :, None] * basis[piece, None]).cumsum(axis=0)
        # The ridge leaves out a dummy that is 0 on one side.
        spread = moments - moments @ moments + 1e-13 * np.eye(k)
        gains.append((sums[piece, None] @ np.linalg.solve(spread, sums[piece, :, None])).ravel())
        before = moments[-1]
    gain, total = np.concatenate(gains), errors @ errors
    path = gain * (n - 2 * k) / np.maximum(total - gain, 1e-12 * total)
    return starts, path, partial(sup_f_tail, k=k, trim=edge / n)


def sup_f_tail(statistic: float, k: int, trim: float) -> float:
    """The chance that the statistic for `k` coefficients exceeds this one at some date.

    In log-odds time its root is the length of an Ornstein-Uhlenbeck process in k dimensions.
    The chance that it stays inside a ball is a diffusion problem, solved here on a grid.
    """
    span = 2 * np.log((1 - trim) / trim)
    if statistic <= 0 or span <= 0:
        return float(special.chdtrc(k, max(statistic, 0.0)))
    step = np.sqrt(span / (1 - 2 * trim) / _TABLE_STEPS)
    edge = np.sqrt(statistic) + _OVERSHOOT * step
    outside = float(special.chdtrc(k, edge**2))
    if outside < 1e-8:  # the grid has no digits left, and the rate of crossings is as good
        density = np.exp(k / 2 * np.log(edge**2 / 2) - edge**2 / 2 - special.gammaln(k / 2))
        return float(outside + density * (1 - k / edge**2) * span)
    faces = np.linspace(max(min(np.sqrt(k), edge) - 6, 0.0), edge, _CELLS + 1)
    middles, width = (faces[1:] + faces[:-1]) / 2, faces[1] - faces[0]
    at_face, inside = ((k - 1) * np.log(x) - x * x / 2 for x in (faces[1:], middles))
    upward = np.exp(at_face - inside) / (2 * width**2)
    downward = np.exp(at_face[:-1] - inside[1:]) / (2 * width**2)
    upward[-1] *= 2  # the edge absorbs, half a cell away
    rates, modes = linalg.eigh_tridiagonal(
        upward + np.append(0.0, downward), -np.sqrt(upward[:-1] * downward)
    )
    mass = np.exp(inside - inside.max())
    shares = (np.sqrt(mass / mass.sum()) @ modes) ** 2
    return float(min(outside - (1 - outside) * (shares @ np.expm1(-rates * span)), 1.0))
