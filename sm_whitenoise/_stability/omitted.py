"""The p-values of an omitted break, and of other omitted regressors, from one bootstrap."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._inference import distributions
from .._inference.call import Call
from .._inference.resampling import Resampler
from .._inference.var_bias import MatchedModel, needs_simulation
from .._util.arrays import Array
from .._util.messages import CERTAIN, CLEAR
from .bootstrap import DATES, DRAWS, bootstrap_of
from .projection import Projection
from .regression import FEWEST_ROWS, SHORTEST_REGIME, Regression, thinned
from .scores import TermScores, slope_scores

TRIM = 0.15  # Andrews' choice
_FIRST_DRAWS = 99
_EXCEEDANCES = 20  # so many draws above a statistic make it plain that it passes (Besag, Clifford)
# A shift in the mean of one series is the hardest form to see. So every other form gives up this
# many of its null deviations before the largest is taken (`corrections.py`).
_FORM_PENALTY = 0.5
_OFFSET = 3.0  # deviations: it makes the statistic positive


@dataclass(frozen=True)
class Support:
    """The evidence for one omitted term."""

    statistic: float
    draws: Array  # of the statistic under the null
    series: int

    @property
    def pvalue(self) -> float:
        return distributions.drawn_tail(self.draws)(self.statistic)


@dataclass(frozen=True)
class BreakSupport(Support):
    starts: Array  # the rows at which a new regime was tried
    path: Array  # the series' score at each
    start: int
    slopes: tuple[int, ...]  # the regressors whose slopes shift, if that is the break's form


def matched_if_needed(call: Call) -> MatchedModel | None:
    dynamics = call.sample.dynamics
    return call.shared.model if dynamics is not None and needs_simulation(dynamics) else None


class Omitted:
    """The scores of a break and of each block of regressors (n, m), and their draws."""

    def __init__(
        self,
        regression: Regression,
        blocks: Mapping[Hashable, Array],
        resampler: Resampler,
        matched: MatchedModel | None = None,
        trim: float = TRIM,
        cyclical: Sequence[Hashable] = (),
    ) -> None:
        """The `cyclical` blocks may act on few rows, so a plain one is not flipped with them."""
        self._regression, self._names = regression, list(blocks)
        self._model = model = regression.projection
        plain = _plainest(model, [blocks[name] for name in cyclical])
        bootstrap = bootstrap_of(
            regression, list(blocks.values()), plain, trim, matched, resampler.seed
        )

        def draw(rng: np.random.Generator, size: int) -> Array:
            return self._reduced(bootstrap.draw(rng, size))

        first = resampler.run(draw, bootstrap.batch, stop=_FIRST_DRAWS)
        # (1 + draws, terms, p + 1), the observed one first. The terms are step, slopes and blocks.
        self._scores = np.concatenate([self._reduced(bootstrap.observed)[None], first])
        if not (bootstrap.costly and self._all_plain()):
            more = resampler.run(draw, bootstrap.batch, _FIRST_DRAWS, DRAWS)
            self._scores = np.concatenate([self._scores, more])

    @property
    def draws(self) -> int:
        return len(self._scores) - 1

    def _split(self, scores: Array) -> tuple[Array, Array]:
        """From (..., columns) to the score of each series' own shock, and the sum over all."""
        rank = self._model.rank
        return scores[..., rank:], scores[..., :rank] @ self._model.variances

    def _reduced(self, scores: TermScores) -> Array:
        """(..., terms, p + 1): the largest score over the dates, for each series and for all."""
        own, total = self._split(scores.steps)
        terms = [(own.max(axis=-2), total.max(axis=-1))]
        own, total = self._split(scores.slopes)
        terms.append((own.max(axis=(-3, -2), initial=0.0), total.sum(axis=-1).max(axis=-1)))
        terms += [self._split(block) for block in scores.blocks]
        return np.stack([np.concatenate([a, b[..., None]], axis=-1) for a, b in terms], axis=-2)

    def _forms(self, *terms: int) -> Array:
        """(1 + draws, forms): for each term, the largest series and the sum."""
        forms = [(self._scores[:, j, :-1].max(axis=1), self._scores[:, j, -1]) for j in terms]
        return np.concatenate(forms).T

    def _all_plain(self) -> bool:
        """Whether each statistic lies well among its draws, or far beyond them all."""
        tests = [self._forms(0, 1), *(self._forms(2 + j) for j in range(len(self._names)))]
        pvalues = [Support(x[0], x[1:], 0).pvalue for x, _ in map(_joined, tests)]
        return all(p > _EXCEEDANCES / self.draws or p < CERTAIN for p in pvalues)

    def any_of(self, names: Sequence[Hashable]) -> Support:
        """The evidence for any of these blocks."""
        terms = [2 + self._names.index(name) for name in names]
        each = np.column_stack([_joined(self._forms(term))[0] for term in terms])
        best, joined = terms[each[0].argmax()], each.max(axis=1)
        return Support(joined[0], joined[1:], int(self._scores[0, best, :-1].argmax()))

    def shift(self, series: int | None = None) -> BreakSupport:
        """The evidence for a break in one equation, or in any.

        The trimming belongs to the p-value. A shift in the mean is dated on all the rows.
        """
        if series is None:
            joined, form = _joined(self._forms(0, 1))
            series = int(self._scores[0, form // 2, :-1].argmax())
        else:
            joined, form = _joined(self._scores[:, :2, series])
            form *= 2
        return self._dated(joined, form, series)

    def shift_in_mean(self) -> BreakSupport:
        joined, form = _joined(self._forms(0))
        return self._dated(joined, form, int(self._scores[0, 0, :-1].argmax()))

    def _dated(self, joined: Array, form: int, series: int) -> BreakSupport:
        in_slopes, in_all = divmod(form, 2)
        slopes: tuple[int, ...] = ()
        if in_slopes:
            starts, own, total = self._slope_paths
            path = own[:, :, series].max(axis=1)
            best = (total.sum(axis=1) if in_all else path).argmax()
            sizes = own[best].max(axis=1)
            slopes = tuple(np.flatnonzero(sizes >= sizes.max() / 2).tolist())
        else:
            starts, own, total = self._step_paths
            path = own[:, series]
            best = (total if in_all else path).argmax()
        return BreakSupport(joined[0], joined[1:], series, starts, path, int(starts[best]), slopes)

    @cached_property
    def _step_paths(self) -> tuple[Array, Array, Array]:
        starts, model = self._regression.starts(SHORTEST_REGIME), self._model
        rank = model.rank
        own = np.empty((len(starts), model.errors.shape[1] - rank), np.float32)  # half the memory
        total = np.zeros(len(starts))
        for columns, scores in model.dated_scores(columns=slice(rank)):
            total += scores[starts] @ model.variances[columns]
        for columns, scores in model.dated_scores(columns=slice(rank, None)):
            own[:, columns] = scores[starts]
        return starts, own, total

    @cached_property
    def _slope_paths(self) -> tuple[Array, Array, Array]:
        model, x = self._model, self._regression.regressors
        starts = thinned(self._regression.starts(min(FEWEST_ROWS, model.rows // 3)), DATES)
        scores = slope_scores(x * model.root[:, None], model.basis, model.errors, starts)
        return starts, *self._split(scores)


def _joined(forms: Array) -> tuple[Array, int]:
    """From (1 + draws, forms), observed first, to one positive statistic and the winning form."""
    spread = forms[1:].std(axis=0)
    scores = (forms - forms[1:].mean(axis=0)) / np.maximum(spread, 1e-9)
    scores += _OFFSET
    scores[:, 1:] -= _FORM_PENALTY
    scores[:, spread < 1e-9] = 0.0
    return np.maximum(scores.max(axis=1), 0.0), int(scores[0].argmax())


def _plainest(model: Projection, blocks: Sequence[Array]) -> Array | None:
    """The block with the smallest chi-square p-value, if that is beyond doubt."""
    pvalues = [model.chance(model.moments(x).loadings(range(x.shape[1]))) for x in blocks]
    return blocks[int(np.argmin(pvalues))] if pvalues and min(pvalues) < CLEAR else None
