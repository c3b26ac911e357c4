"""The bootstrap distribution of the score statistics of omitted terms.

The wild bootstrap gives each period's residuals a random sign, which preserves their tails and
volatility. `bootstrap_of` chooses one of three ways to treat the regressors.

- They are held fixed if shocks die out quickly in a long sample, or if there are none or too many.
- They are rebuilt recursively from the randomised shocks (equation 20 of the method page), because
  fixed lagged regressors would make a persistent VAR look unstable. The bias of the estimated
  dynamics would do the same, so it is corrected first.
- In a large, persistent VAR that bias is too great to correct. The regressors and the shocks are
  then simulated from the "matched model", a VAR whose coefficients are chosen so that fits to its
  simulated series resemble the user's fit (equation 16).

There are n periods, p series and m regressors besides the constant. The shocks have r + p columns,
as in projection.py.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import isqrt

import numpy as np

from .._inference.var_bias import MatchedModel
from .._regression.basis import orthonormal_basis, projected_out
from .._regression.dynamics import UNIT_ROOT_MARGIN
from .._regression.regression import MIN_RETAINED_VARIANCE
from .._regression.whitening import Whitening
from .._util.arrays import (
    CACHE_BLOCK_ELEMENTS,
    LARGE_REGRESSION_COST,
    Array,
    block_slices,
    squared_row_norms,
)
from .._util.limits import check_operations
from .block_bootstrap import FixedDesignBootstrap
from .regression import Regression, evenly_spaced_subset
from .scores import TermScores, block_scores, slope_scores, standardise, step_scores

# A regressor counts as lagged if the residual sum of squares of its recursion is below this share
# of the sum of its squared first differences.
_LAGGED_RESIDUAL_SHARE = 0.2
STABILITY_DRAWS = 299  # the number of bootstrap draws, unless they stop early
# The search covers at most this many break dates, and fixed regressors have at most this many
# segments with one random sign each. A finer grid takes more time.
MAX_BREAK_DATES = 300
_SLOPE_DATES = 10  # the grid for changes of slope is coarser, as each regressor has its own score
# In a long sample the regressors are held fixed if less than this share of a shock's effect is left
# after n / `_SLOPE_DATES` periods. A larger share saves time, but over-rejects near a unit root.
_NEGLIGIBLE_MEMORY = 0.05
_BIAS_DRAWS = 40  # the most draws in each round of `_RecursiveWildBootstrap.bias_corrected`


@dataclass(frozen=True)
class RegressorRecursion:
    """The response of the regressors x to past shocks e: x_t = x_(t-1) F + e_(t-1) G + remainder.

    This is equation 20 of the method page. It is exact for the lags of a VAR or a VECM and for the
    derivatives of an ARMA model, so the bootstrap needs no knowledge of the model's own equations.
    A regressor that the recursion fits badly is treated as exogenous, and is held fixed. In this
    class k is the number of regressors besides the constant, which is m elsewhere in the file.
    """

    transition: Array  # F (k, k)
    entry: Array  # G (r, k)
    # (n - 1, 1, k): the observed x_(t-1) times (F - estimated F). `response` adds it in each
    # period, so that the rebuilt regressors follow the current F. It is 0 until F is changed.
    drift: Array | float = 0.0

    @classmethod
    def of(cls, regressors: Array, shocks: Array, present: Array) -> "RegressorRecursion":
        """Estimate F and G by least squares, from `regressors` (n, k) and `shocks` (n, r).

        Only pairs of consecutive periods that are both `present` are used.
        """
        pairs, k = np.flatnonzero(present[1:] & present[:-1]), regressors.shape[1]
        width = 2 * k + shocks.shape[1] + 1
        triangle, squared_changes = np.empty((0, width)), np.zeros(k)
        # The QR decomposition is updated piece by piece, to save memory.
        for piece in block_slices(len(pairs), width):
            rows = pairs[piece]
            previous, current = regressors[rows], regressors[rows + 1]
            columns = np.column_stack([previous, shocks[rows], np.ones(len(rows)), current])
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, columns]), mode="r"))
            squared_changes += np.sum((current - previous) ** 2, axis=0)
        previous, current = triangle[:, :-k], triangle[:, -k:]
        norms = np.linalg.norm(previous, axis=0) + 1e-300
        slopes = np.linalg.lstsq(previous / norms, current, rcond=1e-8)[0] / norms[:, None]
        slopes *= (
            np.sum((current - previous @ slopes) ** 2, axis=0)
            < _LAGGED_RESIDUAL_SHARE * squared_changes
        )
        return cls(slopes[:k], slopes[k:-1]).with_transition(slopes[:k], regressors)

    def with_transition(self, transition: Array, regressors: Array) -> "RegressorRecursion":
        """Return the recursion with another F, which is scaled down if its roots are explosive."""
        radius = np.abs(np.linalg.eigvals(transition)).max() / (
            1 + UNIT_ROOT_MARGIN / len(regressors)
        )
        transition = transition / max(radius, 1.0)
        change = transition - self.transition
        drift = self.drift + regressors[:-1, None] @ change if change.any() else self.drift
        return RegressorRecursion(transition, self.entry, drift)

    def memory(self, periods: int) -> float:
        """Return a shock's effect on the regressors after `periods`, relative to its first one."""
        later = self.entry @ np.linalg.matrix_power(self.transition, periods)
        return float(np.linalg.norm(later) / (np.linalg.norm(self.entry) + 1e-300))

    def response(self, changes: Array) -> Array:
        """Return the changes (samples, n, k) in the regressors, given `changes` in the shocks.

        `changes` has the shape (samples, n, r). To avoid a loop over all n periods, the recursion
        runs in about sqrt(n) segments at once, and the end of each segment is then propagated
        through the next.
        """
        (size, n), k = changes.shape[:2], len(self.transition)
        length = isqrt(n - 1) + 1
        responses = np.zeros((length * length, size, k))
        responses[1:n] = changes.swapaxes(0, 1)[:-1] @ self.entry + self.drift
        segments = responses.reshape(length, length, size, k)
        for t in range(1, length):
            segments[:, t] += segments[:, t - 1] @ self.transition
        powers = [self.transition]
        for _ in range(1, length):
            powers.append(powers[-1] @ self.transition)
        stacked = np.array(powers)
        for i in range(1, length):
            segments[i] += segments[i - 1, -1] @ stacked
        return responses[:n].swapaxes(0, 1)


@dataclass(frozen=True)
class Bootstrap:
    """The observed score statistics, and a function that draws them under the null."""

    observed: TermScores
    draw: Callable[[np.random.Generator, int], TermScores]  # takes the number of draws
    batch: int  # the number of draws that fit in memory at once
    # Whether each draw passes over all observations, so that stopping early pays.
    is_expensive: bool


@dataclass(frozen=True)
class _OmittedTerms:
    """The omitted terms to be tested, whose scores can be computed for any bootstrap sample."""

    root: Array  # (n,): the square roots of the weights
    step_starts: Array  # the candidate dates of a shift in the mean
    slope_starts: Array  # the candidate dates of a change of slope
    blocks: Sequence[Array]  # an orthonormal basis of each weighted block of omitted regressors

    def scores(self, regressors: Array, basis: Array, errors: Array) -> TermScores:
        """Return the scores of all terms, given the model's weighted basis and its residuals."""
        return TermScores(
            step_scores(self.root, basis, errors, self.step_starts),
            slope_scores(regressors * self.root[:, None], basis, errors, self.slope_starts),
            [block_scores(block, basis, errors) for block in self.blocks],
        )

    def draw_scores(self, sampler: "_Sampler", rng: np.random.Generator, size: int) -> TermScores:
        """Return the scores of `size` bootstrap samples, each refitted on its own regressors."""
        regressors, shocks = sampler(rng, size)
        regressors, basis = _centred_with_basis(regressors, self.root)
        errors = standardise(shocks * self.root[:, None], basis, int(np.count_nonzero(self.root)))
        return self.scores(regressors, basis, errors)


# A sampler returns the given number of draws of the regressors and the shocks.
_Sampler = Callable[[np.random.Generator, int], tuple[Array, Array]]


def bootstrap_of(
    regression: Regression,
    blocks: Sequence[Array],
    evident_block: Array | None,
    trim: float,
    matched: MatchedModel | None,
    seed: int,
) -> Bootstrap:
    """Return the observed scores of a break and of each of the `blocks`, and their bootstrap.

    Each block (n, columns) is a set of omitted regressors. The break dates exclude the share `trim`
    of the observations at each end. If there is a `matched` model, the draws are simulated from it.

    `evident_block` is one of the blocks whose effect is beyond doubt, or None. That effect is
    removed from the shocks before their signs are randomised. Otherwise a peak in ten Decembers,
    however high, would be no more significant than ten equal signs.
    """
    model, x = regression.projection, regression.regressors
    (n, m), n_columns = x.shape, model.errors.shape[1]
    candidates = regression.starts(max(int(trim * model.rows), 2))
    feedback = None if matched else _recursion_if_needed(regression)
    if not (matched or feedback):
        # The regressors are held fixed. Time is cut into segments with one random sign each, and a
        # break is tested only at the edges of those segments.
        edges = np.union1d(
            evenly_spaced_subset(regression.starts(1), MAX_BREAK_DATES - 3),
            [0, *candidates[[0, -1]], n],
        )
        starts = edges[(edges >= candidates[0]) & (edges <= candidates[-1])]
        dates = starts, evenly_spaced_subset(starts, _SLOPE_DATES)
        errors = (model if evident_block is None else model.adding(evident_block)).errors
        fixed_bootstrap = FixedDesignBootstrap(
            model, errors, _leverage_correction(regression), x, blocks, edges, *dates
        )
        observed = _OmittedTerms(model.root, *dates, ()).scores(x, model.basis, model.errors)
        loadings = [model.moments(block).loadings(range(block.shape[1])) for block in blocks]
        observed = TermScores(
            observed.steps, observed.slopes, [(each**2).sum(axis=0) for each in loadings]
        )
        values_per_draw = n_columns * (len(edges) + _SLOPE_DATES * (m + 1))
        draw = partial(_draw_fixed_design, fixed_bootstrap, len(edges) - 1)
        return Bootstrap(observed, draw, _batch_size(values_per_draw), is_expensive=False)
    check_operations(
        4.0 * STABILITY_DRAWS * n * (m + n_columns) * (m + 10),
        "The bootstrap",
        "Use fewer observations or lags.",
    )
    starts = evenly_spaced_subset(candidates, MAX_BREAK_DATES)
    block_bases = [orthonormal_basis(block * model.root[:, None]) for block in blocks]
    terms = _OmittedTerms(
        model.root, starts, evenly_spaced_subset(starts, _SLOPE_DATES), block_bases
    )
    batch = _batch_size(n * (m + n_columns + 1) + _SLOPE_DATES * m * n_columns)
    sampler: _Sampler
    if feedback:
        shocks = regression.fit.whitening.shocks(regression.fit.errors)
        recursive = _RecursiveWildBootstrap(
            regression, shocks, _adjusted_shocks(regression, shocks, evident_block)
        )
        sampler = partial(recursive.draw, recursive.bias_corrected(feedback, batch, seed))
    else:
        assert matched is not None
        sampler = partial(_draw_from_matched_model, matched, model.root, model.rank)
    observed = terms.scores(x, model.basis, model.errors)
    return Bootstrap(observed, partial(terms.draw_scores, sampler), batch, is_expensive=True)


def _batch_size(values_per_draw: int) -> int:
    """Return how many draws to compute at once, if each holds this many values."""
    return max(CACHE_BLOCK_ELEMENTS // values_per_draw, 1)


def _recursion_if_needed(regression: Regression) -> RegressorRecursion | None:
    """Return the recursion of the regressors, or None if they are to be held fixed.

    They are held fixed if there are none, if there are too many to estimate the recursion, or if
    the sample is long and the effect of a shock dies out quickly.
    """
    x, fit = regression.regressors, regression.fit
    n, m = x.shape
    if not 0 < n * m * m < LARGE_REGRESSION_COST or m + regression.projection.rank > n / 2:
        return None
    feedback = RegressorRecursion.of(
        x, fit.whitening.whitened_components(fit.errors), regression.present
    )
    if n > MAX_BREAK_DATES and feedback.memory(n // _SLOPE_DATES) < _NEGLIGIBLE_MEMORY:
        return None
    return feedback


def _leverage_correction(regression: Regression) -> Array:
    """Return the factors 1 / sqrt(1 - leverage) (n, 1) that give residuals the errors' variance."""
    return (
        np.maximum(1 - squared_row_norms(regression.projection.basis), MIN_RETAINED_VARIANCE)[
            :, None
        ]
        ** -0.5
    )


def _adjusted_shocks(regression: Regression, shocks: Array, evident_block: Array | None) -> Array:
    """Return the shocks (n, r + p) net of `evident_block`, and corrected for leverage.

    The shocks are unweighted, and include the periods that the regression leaves out.
    """
    if evident_block is not None:
        root_weights = regression.fit.root[:, None]
        augmented = np.column_stack([np.ones(len(shocks)), regression.regressors, evident_block])
        shocks = (
            shocks
            - augmented
            @ np.linalg.lstsq(augmented * root_weights, shocks * root_weights, rcond=1e-8)[0]
        )
    return shocks * _leverage_correction(regression)


def _draw_fixed_design(
    bootstrap: FixedDesignBootstrap, n_segments: int, rng: np.random.Generator, size: int
) -> TermScores:
    """Return the scores of `size` draws, with one random sign for each segment of time."""
    return bootstrap(1.0 - 2.0 * rng.integers(0, 2, (size, n_segments)))


def _centred_with_basis(regressors: Array, root_weights: Array) -> tuple[Array, Array]:
    """Return drawn `regressors` (draws, n, m) after centring, and their orthonormal basis.

    The basis spans the weighted regressors and the weighted constant.
    """
    used = root_weights > 0
    regressors = regressors - (used / used.sum() @ regressors)[:, None]
    ones = np.ones_like(regressors[..., :1])
    return regressors, orthonormal_basis(
        np.concatenate([ones, regressors], axis=-1) * root_weights[:, None]
    )


@dataclass(frozen=True)
class _RecursiveWildBootstrap:
    """The recursive wild bootstrap, in which each period has its own random sign."""

    regression: Regression
    shocks: Array  # (n, r + p): the observed shocks, which produced the observed regressors
    # (n, r + p): the shocks that get random signs, from `_adjusted_shocks`
    shocks_to_randomise: Array

    def draw(
        self, feedback: RegressorRecursion, rng: np.random.Generator, size: int
    ) -> tuple[Array, Array]:
        """Return `size` draws of the regressors (size, n, m) and the shocks (size, n, r + p)."""
        used, rank = self.regression.used, self.regression.projection.rank
        flips = 1.0 - 2.0 * rng.integers(0, 2, (size, len(used), 1)) * used[:, None]
        shocks = flips * self.shocks_to_randomise
        changes = shocks[..., :rank] - self.shocks[:, :rank]
        return self.regression.regressors + feedback.response(changes), shocks

    def bias_corrected(
        self, estimated: RegressorRecursion, batch: int, seed: int
    ) -> RegressorRecursion:
        """Return the recursion with F corrected for its estimation bias, by simulation.

        F is adjusted until the estimates from its bootstrap samples equal the `estimated` F on
        average. If the model's coefficients are estimated with the error B, the residuals are
        e - x B, so the estimate of F has the error B G. Only B has to be computed in each draw.
        """
        rng, current = np.random.default_rng([seed, 2**32]), estimated
        weights, rank = self.regression.fit.root**2, self.regression.projection.rank
        for _ in range(2):  # a third round changes little
            x, shocks = self.draw(current, rng, int(np.clip(batch, 2, _BIAS_DRAWS)))
            x = x - (weights / weights.sum() @ x)[:, None]
            weighted_x = (x * weights[:, None]).swapaxes(1, 2)
            estimation_errors = np.linalg.pinv(weighted_x @ x, 1e-12, True) @ (
                weighted_x @ shocks[..., :rank]
            )
            transition = estimated.transition - estimation_errors.mean(axis=0) @ estimated.entry
            current = current.with_transition(transition, self.regression.regressors)
        return current


def _draw_from_matched_model(
    model: MatchedModel, root_weights: Array, rank: int, rng: np.random.Generator, size: int
) -> tuple[Array, Array]:
    """Return `size` draws of the regressors and the shocks from the matched model.

    The shapes are (size, n, m) and (size, n, r + p). The lags are transformed back to the user's
    coordinates.
    """
    (errors, design), mixing = model.draw(rng, size), model.mixing
    n_fixed, n_lagged = model.fixed.shape[1], model.order * len(mixing)
    fixed, lags, rest = np.split(design.regressors, [n_fixed, n_fixed + n_lagged], axis=-1)
    lags = (lags.reshape(-1, len(mixing)) @ mixing).reshape(*lags.shape[:2], -1)
    regressors = np.concatenate([fixed[..., 1:], lags, rest], axis=-1)
    weighted = projected_out(
        errors * root_weights[:, None], _centred_with_basis(regressors, root_weights)[1]
    )
    errors = weighted / np.where(root_weights > 0, root_weights, 1.0)[:, None]
    return regressors, Whitening.of(errors, root_weights, rank).shocks(errors)
