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
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._inference.var_bias import MatchedModel
from .._regression.basis import orthonormal_basis, projected_out
from .._regression.dynamics import UNIT_ROOT_MARGIN
from .._regression.recursion import fit_recursion, propagated
from .._regression.regression import MIN_RETAINED_VARIANCE
from .._regression.whitening import Whitening
from .._util.arrays import CACHE_BLOCK_ELEMENTS, LARGE_REGRESSION_COST, Array, squared_row_norms
from .._util.limits import check_operations
from .block_bootstrap import FixedDesignBootstrap
from .regression import Regression, evenly_spaced_subset
from .scores import OmittedTerms, TermScores, standardise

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

# A sampler returns the given number of draws of the regressors and the shocks.
_Sampler = Callable[[np.random.Generator, int], tuple[Array, Array]]


@dataclass(frozen=True)
class Bootstrap:
    """The observed score statistics, and a function that draws them under the null."""

    observed: TermScores
    draw: Callable[[np.random.Generator, int], TermScores]  # takes the number of draws
    batch: int  # the number of draws that fit in memory at once
    # Whether each draw passes over all observations, so that stopping early pays.
    is_expensive: bool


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
    model = regression.projection
    x = regression.regressors
    n, m = x.shape
    n_columns = model.errors.shape[1]
    starts = regression.starts(max(int(trim * model.rows), 2))
    recursive = None if matched else _RecursiveWildBootstrap.if_needed(regression, evident_block)
    if matched or recursive:
        operations = 4.0 * STABILITY_DRAWS * n * (m + n_columns) * (m + 10)
        check_operations(operations, "The bootstrap", "Use fewer observations or lags.")
        starts = evenly_spaced_subset(starts, MAX_BREAK_DATES)
        values_per_draw = n * (m + n_columns + 1) + _SLOPE_DATES * m * n_columns
    else:
        # The regressors are held fixed. Time is cut into segments with one random sign each, and a
        # break is tested only at the edges of those segments.
        grid = evenly_spaced_subset(regression.starts(1), MAX_BREAK_DATES - 3)
        edges = np.union1d(grid, [0, starts[0], starts[-1], n])
        starts = edges[(edges >= starts[0]) & (edges <= starts[-1])]
        values_per_draw = n_columns * (len(edges) + _SLOPE_DATES * (m + 1))
    batch = max(CACHE_BLOCK_ELEMENTS // values_per_draw, 1)
    bases = [orthonormal_basis(block * model.root[:, None]) for block in blocks]
    terms = OmittedTerms(model.root, starts, evenly_spaced_subset(starts, _SLOPE_DATES), bases)
    observed = terms.scores(x, model.basis, model.errors)
    sampler: _Sampler
    if matched:
        sampler = partial(_draw_from_matched_model, matched, model.root, model.rank)
    elif recursive:
        sampler = recursive.bias_corrected(max(batch, 2), seed).draw
    else:
        errors = (model if evident_block is None else model.adding(evident_block)).errors
        fixed = FixedDesignBootstrap(terms, x, model.basis, errors * _inflation(model.basis), edges)
        return Bootstrap(observed, fixed.draw, batch, is_expensive=False)
    return Bootstrap(observed, partial(_refitted_scores, terms, sampler), batch, is_expensive=True)


def _refitted_scores(
    terms: OmittedTerms, sampler: _Sampler, rng: np.random.Generator, size: int
) -> TermScores:
    """Return the scores of `size` bootstrap samples, each refitted on its own regressors."""
    regressors, shocks = sampler(rng, size)
    regressors, basis = _centred_with_basis(regressors, terms.root)
    errors = standardise(shocks * terms.root[:, None], basis, int(np.count_nonzero(terms.root)))
    return terms.scores(regressors, basis, errors)


def _inflation(basis: Array) -> Array:
    """Return the factors 1 / sqrt(1 - leverage) (n, 1) that give residuals the errors' variance."""
    return np.maximum(1 - squared_row_norms(basis), MIN_RETAINED_VARIANCE)[:, None] ** -0.5


def _not_explosive(transition: Array, n: int) -> Array:
    """Return the matrix, scaled down if its roots exceed the estimates of a unit root."""
    radius = np.abs(np.linalg.eigvals(transition)).max()
    return transition / max(radius / (1 + UNIT_ROOT_MARGIN / n), 1.0)


def _centred_with_basis(regressors: Array, root_weights: Array) -> tuple[Array, Array]:
    """Return drawn `regressors` (draws, n, m) after centring, and their orthonormal basis.

    The basis spans the weighted regressors and the weighted constant.
    """
    used = root_weights > 0
    regressors = regressors - (used / used.sum() @ regressors)[:, None]
    with_constant = np.insert(regressors, 0, 1.0, axis=-1)
    return regressors, orthonormal_basis(with_constant * root_weights[:, None])


@dataclass(frozen=True)
class _RecursiveWildBootstrap:
    """The recursive wild bootstrap, in which each period has its own random sign.

    The regressors x respond to the first r shocks e by x_t = x_(t-1) F + e_(t-1) G + remainder.
    """

    regression: Regression
    shocks: Array  # (n, r + p): the observed shocks, which produced the observed regressors
    # (n, r + p): the shocks that get random signs, which are net of an evident block and corrected
    # for leverage. They are unweighted, and include the periods that the regression leaves out.
    shocks_to_randomise: Array
    estimated: Array  # (m, m): the least-squares estimate of F
    impact: Array  # (r, m): that of G
    transition: Array  # (m, m): the F that the draws follow

    @classmethod
    def if_needed(
        cls, regression: Regression, evident_block: Array | None
    ) -> "_RecursiveWildBootstrap | None":
        """Return the bootstrap of a regression, or None if its regressors are to be held fixed.

        They are held fixed if there are none, if there are too many to estimate the recursion, or
        if the sample is long and the effect of a shock dies out quickly.
        """
        x = regression.regressors
        fit = regression.fit
        n, m = x.shape
        if not 0 < n * m * m < LARGE_REGRESSION_COST or m + regression.projection.rank > n / 2:
            return None
        components = fit.whitening.whitened_components(fit.errors)
        estimated, impact = fit_recursion(x, components, regression.present, _LAGGED_RESIDUAL_SHARE)
        transition = _not_explosive(estimated, n)
        later = impact @ np.linalg.matrix_power(transition, n // _SLOPE_DATES)
        memory = np.linalg.norm(later) / (np.linalg.norm(impact) + 1e-300)
        if n > MAX_BREAK_DATES and memory < _NEGLIGIBLE_MEMORY:
            return None
        shocks = net_shocks = fit.whitening.shocks(fit.errors)
        if evident_block is not None:
            root = fit.root[:, None]
            augmented = np.column_stack([np.ones(n), x, evident_block])
            slopes = np.linalg.lstsq(augmented * root, shocks * root, rcond=1e-8)[0]
            net_shocks = shocks - augmented @ slopes
        inflated = net_shocks * _inflation(regression.projection.basis)
        return cls(regression, shocks, inflated, estimated, impact, transition)

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Return `size` draws of the regressors (size, n, m) and the shocks (size, n, r + p)."""
        x = self.regression.regressors
        rank = len(self.impact)
        flips = 1.0 - 2.0 * rng.integers(0, 2, (size, len(x), 1)) * self.regression.used[:, None]
        shocks = flips * self.shocks_to_randomise
        impulses = (shocks[..., :rank] - self.shocks[:, :rank]) @ self.impact
        # The observed regressors follow the estimate of F, and the drawn ones must follow F itself.
        impulses += x @ (self.transition - self.estimated)
        return x + propagated(impulses, self.transition), shocks

    def bias_corrected(self, size: int, seed: int) -> "_RecursiveWildBootstrap":
        """Return the bootstrap with F corrected for its estimation bias, in rounds of `size` draws.

        F is adjusted until the estimates from its bootstrap samples equal the present F on
        average. If the model's coefficients are estimated with the error B, the residuals are
        e - x B, so the estimate of F has the error B G. Only B has to be computed in each draw.
        """
        rng = np.random.default_rng([seed, 2**32])
        weights = self.regression.fit.root**2
        current = self
        for _ in range(2):  # a third round changes little
            x, shocks = current.draw(rng, size)
            x = x - (weights / weights.sum() @ x)[:, None]
            weighted_x = (x * weights[:, None]).swapaxes(1, 2)
            products = weighted_x @ shocks[..., : len(self.impact)]
            estimation_errors = np.linalg.pinv(weighted_x @ x, 1e-12, True) @ products
            transition = self.transition - estimation_errors.mean(axis=0) @ self.impact
            current = replace(self, transition=_not_explosive(transition, len(weights)))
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
    basis = _centred_with_basis(regressors, root_weights)[1]
    weighted = projected_out(errors * root_weights[:, None], basis)
    errors = weighted / np.where(root_weights > 0, root_weights, 1.0)[:, None]
    return regressors, Whitening.of(errors, root_weights, rank).shocks(errors)
