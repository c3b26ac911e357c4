"""How lagged regressors follow the shocks, so that a bootstrap needs no model's equations.

The wild bootstrap of the scores of omitted terms.

The signs of the residual rows are flipped, which keeps their tails and volatility. Lagged
regressors follow the flipped shocks: held fixed, they would make a persistent VAR look unstable.
So would the bias of their coefficients, which is corrected first. In a large VAR it is too great
for that, and the matched model is drawn instead.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import isqrt

import numpy as np

from .._inference.var_bias import MatchedModel
from .._regression.design import LEAST_RETAINED, ROOT_SLACK, orthonormal, projected_out
from .._regression.whitening import Whitening
from .._util.arrays import LARGE_REGRESSION, PIECE_NUMBERS, Array, pieces, squared_lengths
from .._util.limits import check_work
from .block_bootstrap import BlockFlips
from .regression import Regression, thinned
from .scores import TermScores, block_scores, slope_scores, standardise, step_scores

_LAGGED = 0.2  # of its squared changes: the past leaves less of a lagged regressor unexplained
DRAWS = 299
DATES = 300  # at most so many are searched, and so many stretches of rows are flipped
_SLOPE_DATES = 10
_FORGOTTEN = 0.05  # of a shock: what may be left of it at the next of those dates
_BIAS_DRAWS = 40


@dataclass(frozen=True)
class Feedback:
    """Regressors x answer to earlier shocks e as x_t = x_(t-1) F + e_(t-1) G + the rest.

    That is exact for the lags of a VAR or a VECM and for the derivatives of an ARMA model. A
    regressor for which it is far from exact is exogenous, and stays as it is.
    """

    transition: Array
    entry: Array
    drift: Array | float = 0.0  # what a change of F adds to each row, with the shocks as they were

    @classmethod
    def of(cls, regressors: Array, shocks: Array, present: Array) -> "Feedback":
        """From regressors (n, k) and shocks (n, r), on the rows that are `present`."""
        pairs, k = np.flatnonzero(present[1:] & present[:-1]), regressors.shape[1]
        width = 2 * k + shocks.shape[1] + 1
        triangle, changes = np.empty((0, width)), np.zeros(k)
        for piece in pieces(len(pairs), width):  # least squares, folded up piece by piece
            rows = pairs[piece]
            before, after = regressors[rows], regressors[rows + 1]
            joined = np.column_stack([before, shocks[rows], np.ones(len(rows)), after])
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, joined]), mode="r"))
            changes += np.sum((after - before) ** 2, axis=0)
        before, after = triangle[:, :-k], triangle[:, -k:]
        units = np.linalg.norm(before, axis=0) + 1e-300
        slopes = np.linalg.lstsq(before / units, after, rcond=1e-8)[0] / units[:, None]
        slopes *= np.sum((after - before @ slopes) ** 2, axis=0) < _LAGGED * changes
        return cls(slopes[:k], slopes[k:-1]).moved_to(slopes[:k], regressors)

    def moved_to(self, transition: Array, regressors: Array) -> "Feedback":
        """With another F, or with as much of it as keeps the roots from exploding."""
        radius = np.abs(np.linalg.eigvals(transition)).max() / (1 + ROOT_SLACK / len(regressors))
        transition = transition / max(radius, 1.0)
        change = transition - self.transition
        drift = self.drift + regressors[:-1, None] @ change if change.any() else self.drift
        return Feedback(transition, self.entry, drift)

    def memory(self, rows: int) -> float:
        """The share of its largest effect that a shock still has after so many rows."""
        later = self.entry @ np.linalg.matrix_power(self.transition, rows)
        return float(np.linalg.norm(later) / (np.linalg.norm(self.entry) + 1e-300))

    def response(self, changes: Array) -> Array:
        """From changes in the shocks (samples, n, r) to those in the regressors.

        The recursion runs in about root n stretches at once, which are then linked.
        """
        (size, n), k = changes.shape[:2], len(self.transition)
        length = isqrt(n - 1) + 1
        moves = np.zeros((length * length, size, k))
        moves[1:n] = changes.swapaxes(0, 1)[:-1] @ self.entry + self.drift
        stretches = moves.reshape(length, length, size, k)
        for t in range(1, length):
            stretches[:, t] += stretches[:, t - 1] @ self.transition
        powers = [self.transition]
        for _ in range(1, length):
            powers.append(powers[-1] @ self.transition)
        stacked = np.array(powers)
        for i in range(1, length):
            stretches[i] += stretches[i - 1, -1] @ stacked
        return moves[:n].swapaxes(0, 1)


@dataclass(frozen=True)
class Bootstrap:
    observed: TermScores
    draw: Callable[[np.random.Generator, int], TermScores]
    batch: int  # the draws that fit in memory at once
    costly: bool  # whether each draw goes through all the rows


@dataclass(frozen=True)
class _Terms:
    """The terms that are tried, and their scores given any regressors and errors."""

    root: Array
    step_starts: Array
    slope_starts: Array
    blocks: Sequence[Array]  # weighted and orthonormal

    def scores(self, regressors: Array, basis: Array, errors: Array) -> TermScores:
        return TermScores(
            step_scores(self.root, basis, errors, self.step_starts),
            slope_scores(regressors * self.root[:, None], basis, errors, self.slope_starts),
            [block_scores(block, basis, errors) for block in self.blocks],
        )

    def drawn(self, draw: "_Sampler", rng: np.random.Generator, size: int) -> TermScores:
        regressors, shocks = draw(rng, size)
        regressors, basis = _with_basis(regressors, self.root)
        errors = standardise(shocks * self.root[:, None], basis, int(np.count_nonzero(self.root)))
        return self.scores(regressors, basis, errors)


_Sampler = Callable[[np.random.Generator, int], tuple[Array, Array]]  # of regressors and shocks


def bootstrap_of(
    regression: Regression,
    blocks: Sequence[Array],
    plain: Array | None,
    trim: float,
    matched: MatchedModel | None,
    seed: int,
) -> Bootstrap:
    """A `plain` effect, one of the blocks, is taken out of the shocks that are flipped.

    Left in, a peak in ten Decembers would count for no more than ten equal signs.
    """
    model, x = regression.projection, regression.regressors
    (n, m), columns = x.shape, model.errors.shape[1]
    within = regression.starts(max(int(trim * model.rows), 2))
    feedback = None if matched else _feedback(regression)
    if not (matched or feedback):
        edges = np.union1d(thinned(regression.starts(1), DATES - 3), [0, *within[[0, -1]], n])
        starts = edges[(edges >= within[0]) & (edges <= within[-1])]
        dates = starts, thinned(starts, _SLOPE_DATES)
        errors = (model if plain is None else model.adding(plain)).errors
        flipped = BlockFlips(model, errors, _inflation(regression), x, blocks, edges, *dates)
        observed = _Terms(model.root, *dates, ()).scores(x, model.basis, model.errors)
        sums = [model.moments(block).loadings(range(block.shape[1])) for block in blocks]
        observed = TermScores(
            observed.steps, observed.slopes, [(each**2).sum(axis=0) for each in sums]
        )
        size = columns * (len(edges) + _SLOPE_DATES * (m + 1))
        draw = partial(_flipped_blocks, flipped, len(edges) - 1)
        return Bootstrap(observed, draw, _batch(size), costly=False)
    check_work(
        4.0 * DRAWS * n * (m + columns) * (m + 10), "The bootstrap", "Use fewer rows or lags."
    )
    starts = thinned(within, DATES)
    weighted = [orthonormal(block * model.root[:, None]) for block in blocks]
    terms = _Terms(model.root, starts, thinned(starts, _SLOPE_DATES), weighted)
    batch = _batch(n * (m + columns + 1) + _SLOPE_DATES * m * columns)
    sampler: _Sampler
    if feedback:
        shocks = regression.fit.whitening.shocks(regression.fit.errors)
        flipping = _Flipping(regression, shocks, _shocks_to_flip(regression, shocks, plain))
        sampler = partial(flipping.draw, flipping.unbiased(feedback, batch, seed))
    else:
        assert matched is not None
        sampler = partial(_simulated, matched, model.root, model.rank)
    observed = terms.scores(x, model.basis, model.errors)
    return Bootstrap(observed, partial(terms.drawn, sampler), batch, costly=True)


def _batch(numbers: int) -> int:
    return max(PIECE_NUMBERS // numbers, 1)


def _feedback(regression: Regression) -> Feedback | None:
    """How the regressors follow the shocks, unless they may as well be held fixed."""
    x, fit = regression.regressors, regression.fit
    n, m = x.shape
    if not 0 < n * m * m < LARGE_REGRESSION or m + regression.projection.rank > n / 2:
        return None
    feedback = Feedback.of(x, fit.whitening.mixtures(fit.errors), regression.present)
    if n > DATES and feedback.memory(n // _SLOPE_DATES) < _FORGOTTEN:
        return None
    return feedback


def _inflation(regression: Regression) -> Array:
    """A fit shrinks its residuals by their leverage."""
    return (
        np.maximum(1 - squared_lengths(regression.projection.basis), LEAST_RETAINED)[:, None]
        ** -0.5
    )


def _shocks_to_flip(regression: Regression, shocks: Array, plain: Array | None) -> Array:
    """They have no weights, and cover the rows that are left out too."""
    if plain is not None:
        root = regression.fit.root[:, None]
        both = np.column_stack([np.ones(len(shocks)), regression.regressors, plain])
        shocks = shocks - both @ np.linalg.lstsq(both * root, shocks * root, rcond=1e-8)[0]
    return shocks * _inflation(regression)


def _flipped_blocks(
    flipped: BlockFlips, count: int, rng: np.random.Generator, size: int
) -> TermScores:
    return flipped(1.0 - 2.0 * rng.integers(0, 2, (size, count)))


def _with_basis(regressors: Array, root: Array) -> tuple[Array, Array]:
    """Drawn regressors (size, n, m) centred, and their weighted basis with a constant."""
    used = root > 0
    regressors = regressors - (used / used.sum() @ regressors)[:, None]
    ones = np.ones_like(regressors[..., :1])
    return regressors, orthonormal(np.concatenate([ones, regressors], axis=-1) * root[:, None])


@dataclass(frozen=True)
class _Flipping:
    """Flips single rows, and lets the regressors follow."""

    regression: Regression
    shocks: Array
    to_flip: Array

    def draw(self, feedback: Feedback, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        used, rank = self.regression.used, self.regression.projection.rank
        flips = 1.0 - 2.0 * rng.integers(0, 2, (size, len(used), 1)) * used[:, None]
        shocks = flips * self.to_flip
        changes = shocks[..., :rank] - self.shocks[:, :rank]
        return self.regression.regressors + feedback.response(changes), shocks

    def unbiased(self, estimated: Feedback, batch: int, seed: int) -> Feedback:
        """Move the dynamics until fits to their draws give the estimated ones, on average."""
        rng, current = np.random.default_rng([seed, 2**32]), estimated
        weights, rank = self.regression.fit.root**2, self.regression.projection.rank
        for _ in range(2):  # a third round changes little
            x, shocks = self.draw(current, rng, int(np.clip(batch, 2, _BIAS_DRAWS)))
            x = x - (weights / weights.sum() @ x)[:, None]
            across = (x * weights[:, None]).swapaxes(1, 2)
            errors = np.linalg.pinv(across @ x, 1e-12, True) @ (across @ shocks[..., :rank])
            transition = estimated.transition - errors.mean(axis=0) @ estimated.entry
            current = current.moved_to(transition, self.regression.regressors)
        return current


def _simulated(
    model: MatchedModel, root: Array, rank: int, rng: np.random.Generator, size: int
) -> tuple[Array, Array]:
    """Regressors and shocks from the matched model, in the user's coordinates."""
    (errors, design), mixing = model.draw(rng, size), model.mixing
    first, count = model.fixed.shape[1], model.order * len(mixing)
    fixed, lags, rest = np.split(design.regressors, [first, first + count], axis=-1)
    lags = (lags.reshape(-1, len(mixing)) @ mixing).reshape(*lags.shape[:2], -1)
    regressors = np.concatenate([fixed[..., 1:], lags, rest], axis=-1)
    weighted = projected_out(errors * root[:, None], _with_basis(regressors, root)[1])
    errors = weighted / np.where(root > 0, root, 1.0)[:, None]
    return regressors, Whitening.of(errors, root, rank).shocks(errors)
