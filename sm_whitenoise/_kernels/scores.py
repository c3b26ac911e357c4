"""The t scores of the errors against earlier rows: sums of squares, and own-lag sums.

With w the t weights and X the regressors, E holds the whitened errors times sqrt(w), and
B_h the earlier rows, moved h places down, times sqrt(w) and net of sqrt(w) X. Given B_h,
only the signs of E's rows are random, and that gives the mean, variance and skewness.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._util.steps import steps
from .._util.typing import Array
from .design import orthonormal
from .flip_law import FlipLaw
from .signs import Signs
from .tails import median, t_weights
from .whiten import white_rows

_CAP = 2.0  # median lengths: a longer leader gains under t tails, and loses to outliers
_PILOT_SERIES = 25  # with more, the signs' weights are already close to the t weights
_BLOCK_NUMBERS = 2**19  # of the lags that are done at once
_CACHED_NUMBERS = 2**16


@dataclass(frozen=True)
class ScoreFit:
    errors: Array  # E
    basis: Array  # of sqrt(w) X
    root: Array  # sqrt(w)
    earlier: Array  # b, the rows that lead, before their scaling
    shortening: Array  # what caps the length of each row of b
    delay: int  # 1 if row t of b is already one step back


@dataclass(frozen=True)
class LagScores:
    """Sums of squares for each lag and then for each span of lags, and the own-lag sums."""

    sums: Array
    deviations: Array
    skewness: Array
    own: Array  # standardised
    kept: Array  # the share of each lag that the regressors leave

    @property
    def z(self) -> Array:
        return self.sums / self.deviations


def _squares(rows: Array) -> Array:
    return np.einsum("...i,...i->...", rows, rows).astype(float, copy=False)


def _take_out(rows: Array, basis: Array) -> Array:
    """Project in place and in pieces, because a second copy of long data is too large."""
    basis = basis.astype(rows.dtype, copy=False)
    coefficients = basis.T @ rows
    step = max(_CACHED_NUMBERS // rows.shape[-1], 1)
    times = np.multiply if basis.shape[1] == 1 else np.matmul  # BLAS skips outer products
    for start in range(0, len(basis), step):
        rows[..., start : start + step, :] -= times(basis[start : start + step], coefficients)
    return rows


def _scaled(rows: Array, factors: Array) -> Array:
    rows *= factors.astype(rows.dtype)[:, None]
    return rows


def score_fit(signs: Signs, older: Array | None = None) -> ScoreFit:
    """Reweight a robust fit with shared regressors.

    `older` holds, for a VAR(k), the series k + 1 rows back. Net of the regressors these are
    its backward residuals. Without them, the errors lead themselves.
    """
    p = signs.values.shape[1]
    live, regressors = signs.weights > 0, signs.basis[0]
    count = np.count_nonzero(live) - regressors.shape[1]
    errors, root, retained = signs.values, signs.weights, signs.retained[:, 0]
    for spectrum in [signs.spectrum, None][: 2 if p < _PILOT_SERIES else 1]:
        errors, inverse = white_rows(errors, count, spectrum)[0], live / (root + ~live)
        squares = _squares(errors) * inverse**2 / (retained + 1e-8)
        root = np.sqrt(t_weights(squares, live, p)) if signs.robust else live * 1.0
        basis = orthonormal(regressors * root[:, None])
        errors, retained = _take_out(_scaled(errors, root * inverse), basis), 1 - _squares(basis)
    # Both sides get one overall size, so that simulated series can share a variance.
    errors /= np.sqrt(_squares(errors).mean()) + 1e-30
    earlier, inverse = errors, live / (root + ~live)
    if older is not None:
        earlier = _take_out(older * root[:, None], basis)
        earlier = white_rows(earlier / signs.scale, count)[0]
    lengths = np.sqrt(_squares(earlier)) * inverse
    cap = _CAP * median(lengths[live]) + 1e-300
    shortening = inverse * cap / np.maximum(lengths, cap) if signs.robust else inverse
    shortening = shortening / (np.sqrt(np.mean((root**2 * shortening * lengths) ** 2)) + 1e-300)
    return ScoreFit(errors, basis, root, earlier, shortening, int(older is not None))


def _leaders(fit: ScoreFit, lags: Array) -> Iterator[tuple[slice, Array, Array]]:
    """Groups of lags: their positions, their B_h, and their squared size before projection."""
    n, width = fit.earlier.shape
    squares = _squares(fit.earlier)
    size = max(_BLOCK_NUMBERS // (n * width), 1)
    buffer = np.empty((min(size, len(lags)), n, width), fit.errors.dtype)
    for first in steps(range(0, len(lags), size), "Lags"):
        shifts = lags[first : first + size] - fit.delay
        block = buffer[: len(shifts)]
        whole = np.zeros(len(shifts))
        for i, (rows, shift) in enumerate(zip(block, shifts.tolist(), strict=True)):
            scale = fit.root[shift:] * fit.shortening[: n - shift]
            rows[:shift], whole[i] = 0.0, scale**2 @ squares[: n - shift]
            np.multiply(
                fit.earlier[: n - shift], scale.astype(rows.dtype)[:, None], out=rows[shift:]
            )
        yield slice(first, first + size), _take_out(block, fit.basis), whole


def _centring_bias(fit: ScoreFit, lags: Array) -> Array:
    """The mean of sum(E_t'B_t) where the errors lead themselves: E_s meets its own row in b."""
    own = _squares(fit.errors) * fit.shortening / np.maximum(1 - _squares(fit.basis), 0.01)
    q, root = fit.basis, fit.root
    return np.array([-np.einsum("tk,tk,t->", q[h:], q[:-h], root[h:] * own[:-h]) for h in lags])


def _error_variances(sizes: Array, basis: Array, inflation: Array) -> Array:
    """Each row's own variance. Projection mixes in the others', and one step undoes most of it."""
    mixed = (2 / inflation - 1) * sizes + np.einsum(
        "tk,tk->t", basis @ ((basis.T * sizes) @ basis), basis
    )
    return sizes + (sizes - mixed * inflation) * np.minimum(inflation, 2.0)


def lag_scores(
    fit: ScoreFit, lags: Array, spans: Array, like: LagScores | None = None
) -> LagScores:
    """The statistics of each lag, and of the first `spans` lags with the weights 1 / h.

    The spread of the sums is taken from `like`, if that is given.
    """
    errors = fit.errors
    inflation = 1 / np.maximum(1 - _squares(fit.basis), 0.01)
    sizes = _squares(errors) * inflation
    variances = _error_variances(sizes, fit.basis, inflation)
    law = FlipLaw(errors, fit.basis, inflation, fit.root > 0, spans) if like is None else None
    bias = np.zeros(len(lags)) if fit.delay else _centring_bias(fit, lags)
    share = (fit.root > 0) / np.count_nonzero(fit.root)
    total, own, spread, kept = np.zeros((4, len(lags)))
    for part, leaders, whole in _leaders(fit, lags):
        products, lengths = errors.T @ leaders, _squares(leaders)
        total[part] = _squares(products).sum(axis=1) - lengths @ variances
        terms = np.einsum("ti,hti->ht", errors, leaders) - bias[part, None] * share
        own[part], spread[part] = terms.sum(axis=1), terms**2 @ inflation
        kept[part] = lengths.sum(axis=1) / (whole + 1e-300)
        if law:
            law.add(leaders, lengths * sizes)
    sums = np.append(total, np.cumsum(total / lags)[spans - 1])
    deviations, skewness = law.moments() if law else (like.deviations, like.skewness)  # type: ignore[union-attr]
    return LagScores(sums, deviations, skewness, own / np.sqrt(spread + 1e-300), kept)
