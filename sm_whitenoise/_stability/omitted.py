"""Test for a break and for other omitted regressors, with one bootstrap for all of them.

The terms that are tested have numbers and names: 0 is a "step" in the mean, 1 is a change of
"slope", and 2 onwards are the blocks of omitted regressors. Each term has two forms of statistic:
the largest score of a single series, and the sum of the scores over the system. So a break has four
forms. A test standardises its forms by their bootstrap draws, and takes the largest.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._inference.call import Call
from .._inference.distributions import extrapolated_tail
from .._inference.resampling import Resampler
from .._inference.var_bias import MatchedModel, needs_simulation
from .._util.arrays import Array
from .._util.messages import STRICT_ALPHA, STRICTEST_ALPHA
from .._util.parallel import cached_property
from .bootstrap import MAX_BREAK_DATES, STABILITY_DRAWS, bootstrap_of
from .projection import Projection
from .regression import MIN_NOBS_FOR_BREAK, SHORTEST_REGIME, Regression, evenly_spaced_subset
from .scores import TermScores, scores_by_date, slope_scores

DEFAULT_TRIM = 0.15  # the share of the sample that is excluded at each end, as in Andrews (1993)
_FIRST_DRAWS = 99  # an expensive bootstrap may stop after this many draws
# Once this many draws exceed a statistic, it is clearly not significant (Besag and Clifford, 1991).
_EXCEEDANCES = 20
# A shift in the mean of one series is the hardest form to detect. So every other form is reduced by
# this many null standard deviations before the largest is taken (benchmarks/corrections.py). The
# system's form of a block of regressors is reduced in the same way.
_FORM_PENALTY = 0.5
# This many standard deviations are added to every form, only to keep the statistic positive.
_STATISTIC_OFFSET = 3.0


@dataclass(frozen=True)
class TermEvidence:
    """The test of one omitted term."""

    statistic: float
    tail: Callable[[float], float]  # the p-value as a function of the statistic
    series: int  # the index of the series that was tested, or else of the most affected one

    @property
    def pvalue(self) -> float:
        return self.tail(self.statistic)


@dataclass(frozen=True)
class BreakEvidence(TermEvidence):
    """The test of a break, and the estimate of its date."""

    starts: Array  # the candidate dates, as positions of the first observation of a new regime
    path: Array  # the statistic of `series` at each candidate date
    start: int  # the estimated position of the first observation of the new regime
    slopes: tuple[int, ...]  # the regressors whose slopes change most; empty for a shift in mean


def matched_model_if_needed(call: Call) -> MatchedModel | None:
    """Return the matched model if the bias of a fitted VAR needs simulation, and else None."""
    dynamics = call.sample.dynamics
    design = call.sample.design
    # The matched model holds every lag up to its order, so it cannot stand for a subset VAR.
    if dynamics is None or design is None or design.lags.var_order != dynamics.order:
        return None
    # Nor does it have the empty periods, so it cannot date a break in a sample with gaps.
    return call.shared.model if needs_simulation(dynamics) and not call.sample.has_gaps else None


class OmittedTermTests:
    """The observed and bootstrap scores of a break and of named blocks of regressors (n, m)."""

    def __init__(
        self,
        regression: Regression,
        blocks: Mapping[Hashable, Array],
        resampler: Resampler,
        matched: MatchedModel | None = None,
        trim: float = DEFAULT_TRIM,
        cyclical: Sequence[Hashable] = (),
    ) -> None:
        """Compute the scores and run the bootstrap, which stops early if more draws cannot matter.

        `cyclical` names the seasonal blocks, whose effect may lie in a few observations. If one
        of them is highly significant, its effect is removed from the shocks before their signs are
        randomised.
        """
        self._regression, self._names = regression, ["step", "slope", *blocks]
        self._model = model = regression.projection
        evident_block = _evident_block(model, [blocks[name] for name in cyclical])
        added = list(blocks.values())
        bootstrap = bootstrap_of(regression, added, evident_block, trim, matched, resampler.seed)

        def draw(rng: np.random.Generator, size: int) -> Array:
            return self._maximised_over_dates(bootstrap.draw(rng, size))

        first_draws = resampler.run(draw, bootstrap.batch, range(_FIRST_DRAWS))
        observed = self._maximised_over_dates(bootstrap.observed)
        self._scores = np.concatenate([observed[None], first_draws])  # (1 + draws, terms, p + 1)
        if not (bootstrap.is_expensive and self._all_decided()):
            later_draws = resampler.run(draw, bootstrap.batch, range(_FIRST_DRAWS, STABILITY_DRAWS))
            self._scores = np.concatenate([self._scores, later_draws])

    @property
    def draws(self) -> int:
        """Return the number of bootstrap draws that were made."""
        return len(self._scores) - 1

    def _split(self, scores: Array) -> tuple[Array, Array]:
        """Split scores (..., r + p) into those of the series (..., p) and the system's sum."""
        rank = self._model.rank
        return scores[..., rank:], scores[..., :rank] @ self._model.variances

    def _maximised_over_dates(self, scores: TermScores) -> Array:
        """Return the statistics (..., terms, p + 1) of each series, and last of the system.

        The scores of a break are maximised over the dates. For a change of slope, a series takes
        the largest score among the regressors, and the system takes their sum.
        """
        by_series, system = self._split(scores.steps)
        terms = [(by_series.max(axis=-2), system.max(axis=-1))]
        by_series, system = self._split(scores.slopes)
        terms.append((by_series.max(axis=(-3, -2), initial=0.0), system.sum(axis=-1).max(axis=-1)))
        terms += [self._split(block) for block in scores.blocks]
        return np.stack([np.concatenate([a, b[..., None]], axis=-1) for a, b in terms], axis=-2)

    def _forms(self, *terms: int) -> Array:
        """Return the forms (1 + draws, 2 * terms) of the numbered `terms`.

        Each term has two adjacent columns: the largest statistic of any series, then the system's.
        """
        forms = [(self._scores[:, j, :-1].max(axis=1), self._scores[:, j, -1]) for j in terms]
        return np.concatenate(forms).T

    def _all_decided(self) -> bool:
        """Return whether every p-value is so large or so small that more draws cannot matter."""
        tests = [self._forms(0, 1), *(self._forms(j) for j in range(2, len(self._names)))]
        pvalues = [extrapolated_tail(x[1:])(x[0]) for x, _ in map(_largest_standardised, tests)]
        return all(p > _EXCEEDANCES / self.draws or p < STRICTEST_ALPHA for p in pvalues)

    def any_of(self, names: Sequence[Hashable]) -> TermEvidence:
        """Return the test of the null that none of the named terms belongs in the model."""
        terms = [self._names.index(name) for name in names]
        by_term = np.column_stack([_largest_standardised(self._forms(term))[0] for term in terms])
        strongest, statistics = terms[by_term[0].argmax()], by_term.max(axis=1)
        series = int(self._scores[0, strongest, :-1].argmax())
        return TermEvidence(statistics[0], extrapolated_tail(statistics[1:]), series)

    def shift(self, series: int | None = None) -> BreakEvidence:
        """Return the test for a break in the equation of `series`, or by default in any equation.

        The break is dated where the score of the most significant form peaks. The trimming applies
        only to the p-value, so the date may be any but the first and last few observations.
        """
        if series is None:
            statistics, form = _largest_standardised(self._forms(0, 1))
            in_slopes, in_system = divmod(form, 2)
            series = int(self._scores[0, in_slopes, :-1].argmax())
        else:  # one equation has only the single-series form of each term
            statistics, in_slopes = _largest_standardised(self._scores[:, :2, series])
            in_system = False
        slopes: tuple[int, ...] = ()
        if in_slopes and self._regression.regressors.size:
            starts, by_series, system = self._slope_paths
            path = by_series[:, :, series].max(axis=1)
            peak = (system.sum(axis=1) if in_system else path).argmax()
            by_regressor = by_series[peak].max(axis=1)
            slopes = tuple(np.flatnonzero(by_regressor >= by_regressor.max() / 2).tolist())
        else:
            starts, by_series, system = self._step_paths
            path = by_series[:, series]
            peak = (system if in_system else path).argmax()
        tail = extrapolated_tail(statistics[1:])
        return BreakEvidence(statistics[0], tail, series, starts, path, int(starts[peak]), slopes)

    @cached_property
    def _step_paths(self) -> tuple[Array, Array, Array]:
        """Return the dates of a step, its scores by series (dates, p), and the system's."""
        model = self._model
        starts = self._regression.starts(SHORTEST_REGIME)
        by_series, system = self._split(scores_by_date(model.root, model.basis, model.errors))
        return starts, by_series[starts], system[starts]

    @cached_property
    def _slope_paths(self) -> tuple[Array, Array, Array]:
        """Return the candidate dates of a change of slope, and its scores for each regressor.

        The scores are those of the series (dates, m, p) and those of the system (dates, m).
        """
        model, x = self._model, self._regression.regressors
        starts = self._regression.starts(min(MIN_NOBS_FOR_BREAK, model.rows // 3))
        starts = evenly_spaced_subset(starts, MAX_BREAK_DATES)
        scores = slope_scores(x * model.root[:, None], model.basis, model.errors, starts)
        return starts, *self._split(scores)


def _largest_standardised(forms: Array) -> tuple[Array, int]:
    """Return the largest standardised form in each sample, and which form is the observed largest.

    `forms` has the shape (1 + draws, forms), with the observed sample first. All forms but the
    first are reduced by `_FORM_PENALTY`. A constant is added to keep the statistics positive, and
    any that remain negative are set to 0. A form that does not vary among the draws is ignored.
    """
    spread = forms[1:].std(axis=0)
    scores = (forms - forms[1:].mean(axis=0)) / np.maximum(spread, 1e-9)
    scores += _STATISTIC_OFFSET
    scores[:, 1:] -= _FORM_PENALTY
    scores[:, spread < 1e-9] = 0.0
    return np.maximum(scores.max(axis=1), 0.0), int(scores[0].argmax())


def _evident_block(model: Projection, blocks: Sequence[Array]) -> Array | None:
    """Return the block with the smallest chi-square p-value if below `STRICT_ALPHA`, or None."""
    pvalues = [model.chance(model.moments(x).loadings(range(x.shape[1]))) for x in blocks]
    return blocks[int(np.argmin(pvalues))] if pvalues and min(pvalues) < STRICT_ALPHA else None
