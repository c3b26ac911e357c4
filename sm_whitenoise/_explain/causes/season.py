"""The cause "season": an omitted deterministic seasonal pattern.

A short cycle is remedied by seasonal dummies. A long cycle may get harmonics instead, which are
pairs of a sine and a cosine. A cycle is long if it has more than `_MAX_SHORT_PERIOD` positions. A
`Season` is a whole cycle, such as the year, and a position is one part of it, such as December.
"""

from collections.abc import Hashable, Mapping

import numpy as np

from ..._input.time.seasons import Season
from ..._stability.omitted import OmittedTermTests
from ..._util.arrays import Array, lagged
from ..._util.messages import STRICT_ALPHA, format_count
from ..._util.parallel import cached_property
from ..models.terms import fourier_terms, powers_of_time, seasonal_dummy_terms
from ..traces import FILTER_TOLERANCE
from .cause import Cause, Change, Evidence, PlotData, Proposal

Terms = dict[str, Array]
_MAX_SHORT_PERIOD = 12  # a cycle of up to this many positions gets dummies, as is customary
_MAX_HARMONICS = 12  # the most sine and cosine pairs that one remedy adds for one cycle


class Seasons(Cause):
    name, title, share, cyclical = "season", "a season", 0.1, True

    def _places(self, season: Season) -> Array:
        """Return each period's position in the cycle, counted from 0."""
        return season.places(self.subject.sample.time.ordered_times, self.subject.tracer.rows)

    def _new_terms(self, terms: Terms) -> Terms:
        """Return the terms that survive differencing and are not collinear with the regressors.

        A constant counts as a regressor even if the model lacks one.
        """
        subject = self.subject
        traces = subject.traces_of(terms)
        if subject.tracer.has_memory:
            traces *= np.abs(traces[len(traces) // 2 :]).max(axis=0) > FILTER_TOLERANCE
        new = subject.regression.projection.moments(traces).new()
        return {name: terms[name] for j, name in enumerate(terms) if j in new}

    def _harmonics(self, season: Season, max_pairs: int) -> list[Terms]:
        """Return the lowest harmonics that the model lacks, as at most `max_pairs` pairs."""
        phase = season.phase(self.subject.sample.time.ordered_times, self.subject.tracer.rows)
        orders = range(1, season.count // 2 + 1)
        missing = []
        for first in range(0, len(orders), max_pairs):
            pairs = [fourier_terms(season, phase, k) for k in orders[first : first + max_pairs]]
            new = self._new_terms(_merged(pairs))
            missing += [pair for pair in pairs if not new.keys().isdisjoint(pair)]
            if len(missing) >= max_pairs:
                break
        return missing[:max_pairs]

    def _dummies(self, season: Season) -> Terms:
        """Return the seasonal dummies that the model lacks.

        There are none if the cycle has more than 2 * `_MAX_HARMONICS` positions, or if its
        positions vary from cycle to cycle, as the weeks of a year do.
        """
        if not season.has_fixed_positions or season.count > 2 * _MAX_HARMONICS:
            return {}
        return self._new_terms(seasonal_dummy_terms(season, self._places(season)))

    @cached_property
    def blocks(self) -> Mapping[Hashable, Array]:
        """Return the seasonal regressors (n, m) to test, keyed by the cycle and the pattern.

        Each cycle has a "detailed" pattern of dummies or many harmonics. A long cycle with a
        known period also has a "smooth" one, which is its lowest missing harmonic.
        """
        patterns: dict[Hashable, Terms] = {}
        for season in self.subject.seasons:
            patterns[season, "detailed"] = dummies = self._dummies(season)
            if season.count > _MAX_SHORT_PERIOD and not self.subject.guessed_seasons:
                pairs = self._harmonics(season, 1 if dummies else _MAX_HARMONICS)
                patterns[season, "smooth"] = _merged(pairs[:1])
                patterns[season, "detailed"] = dummies or _merged(pairs)
        return {key: self.subject.traces_of(terms) for key, terms in patterns.items() if terms}

    def evidence(self, omitted: OmittedTermTests) -> Evidence:
        """Return the bootstrap p-value of the most significant seasonal pattern."""
        if not self.blocks:
            return Evidence()
        support = omitted.any_of(list(self.blocks))
        return Evidence(support.pvalue, support.series)

    def _best_terms(self, season: Season, chosen: Terms) -> tuple[float, Terms]:
        """Return the largest gain in BIC for this cycle, and the terms that attain it.

        The choices are the dummies and, for a long cycle, the first 1, 2, ... harmonics. The
        gain includes that of the terms already `chosen` for other cycles.
        """
        choices = [dummies] if (dummies := self._dummies(season)) else []
        if season.count > _MAX_SHORT_PERIOD:
            pairs = self._harmonics(season, _MAX_HARMONICS)
            choices += [_merged(pairs[: i + 1]) for i in range(len(pairs))]
        room = self.subject.spare_coefficients - len(chosen)
        choices = [choice for choice in choices if len(choice) <= room] or choices[-1:]
        if not choices:
            return -np.inf, {}
        all_terms = _merged([chosen, *choices])
        moments = self.subject.projection.moments(self.subject.traces_of(all_terms))
        subsets = [[list(all_terms).index(name) for name in chosen | choice] for choice in choices]
        # Rounding error must not decide between dummies and harmonics that span the same space.
        gains = [round(self.subject.projection.gain(moments.loadings(x)), 4) for x in subsets]
        return max(gains), choices[int(np.argmax(gains))]

    def proposal(self, omitted: OmittedTermTests) -> Proposal:
        """Propose the terms of one cycle, and those of each longer cycle that lowers BIC further.

        If the periods were guessed, only the cycle with the largest gain is used. A pattern
        that is clearly deterministic takes precedence over missing lags.
        """
        subject = self.subject
        best = {season: self._best_terms(season, {}) for season in subject.seasons}
        first = max(best, key=lambda season: best[season][0])
        if not subject.guessed_seasons:
            # The shortest cycle that gains comes first, because a longer cycle can imitate it.
            first = next((season for season in best if best[season][0] > 0), first)
        gain, terms = best[first]
        chosen = {first: terms}
        for season in [] if subject.guessed_seasons else subject.seasons:
            if season.period > first.period:
                joint_gain, terms = self._best_terms(season, _merged(list(chosen.values())))
                if joint_gain > gain:
                    gain, chosen[season] = joint_gain, terms
        is_deterministic = gain > 0 and self._is_deterministic(first, chosen[first])
        return Proposal(gain, [[self._change(chosen)]], precedence=int(is_deterministic))

    def _is_deterministic(self, season: Season, terms: Terms) -> bool:
        """Return whether the terms stay significant when lags 1, 2, s and s + 1 are included.

        These are lags of the residuals, and s is the seasonal period. Lag s imitates a
        deterministic pattern. If that lag were added first, it would absorb the pattern, and no
        later call of `explain` would find it. Lags 1 and 2 describe a stochastic cycle.
        """
        subject = self.subject
        lags = {1, 2, season.period, season.period + 1}
        if len(lags) * len(subject.sample.names) > subject.spare_coefficients - len(terms):
            return False
        errors = subject.errors
        included = np.hstack([lagged(errors, lag) for lag in lags])
        projection = subject.projection.from_period(max(lags)).adding(included)
        loadings = projection.moments(subject.traces_of(terms)).loadings(range(len(terms)))
        # The test needs white residuals. Filtered noise is far from white even with these lags, and
        # fits any wave in its band. It is recognised because the next two lags gain more.
        further = np.hstack([lagged(errors, lag) for lag in sorted({3, 4, 5, 6} - lags)[:2]])
        rival = projection.moments(further).loadings(range(further.shape[1]))
        if projection.gain(rival) > max(projection.gain(loadings), 0):
            return False
        # In a few cycles, the terms also fit the slow swings of a persistent series. That inflates
        # their scores by about c / (c - 1) for c cycles, as in a panel with fixed effects.
        deflated = loadings * np.sqrt(max(1 - season.period / projection.rows, 0))
        return projection.chance(deflated) < STRICT_ALPHA

    def _change(self, chosen: dict[Season, Terms]) -> Change:
        """Return the change that adds the terms `chosen` for each cycle.

        An undifferenced model with no constant also gets a constant.
        """
        subject = self.subject
        terms = self._new_terms(_merged(list(chosen.values())))
        series = subject.projection.most_affected_series(subject.loadings(terms))
        if subject.lacks_constant and not subject.tracer.differences:
            terms |= powers_of_time(subject.tracer.rows, [0])
        added = []
        for season, season_terms in chosen.items():
            pairs = sum(name.startswith("cos") for name in season_terms.keys() & terms.keys())
            kind = format_count(pairs, "sine and cosine pair") if pairs else "seasonal dummies"
            added.append(f"{kind} for {season}" if len(chosen) > 1 else kind)
        periods = " and one of ".join(str(season.period) for season in chosen)
        finding = f"a season of {periods} periods, most clearly in {subject.series_text(series)}."
        terms = subject.with_unique_names(terms)
        first, *others = chosen
        places = self._places(first)[subject.places]
        model = subject.model.with_seasonal_option(first.count, int(places[0]))
        if model and not (pairs or others) and (np.diff(places) % first.count == 1).all():
            action = f"Add seasonal dummies with seasons={first.count}"
            return Change(model, finding, action, series, terms)
        action = f"Add {' and '.join(added)}"
        return Change(subject.with_terms(terms), finding, action, series, terms)

    def plot_data(self, change: Change) -> PlotData:
        """Return the residuals with their positions in the longest cycle that got a term."""
        table, label = super().plot_data(change)
        periods = {name.split(" of ")[-1].split()[0] for name in change.terms}
        seasons = [x for x in self.subject.seasons if periods & {str(x.period), str(x.count)}]
        return table.assign(season=self._places(seasons[-1])[self.subject.sample.time.rows]), label


def _merged(groups: list[Terms]) -> Terms:
    """Return the terms of all groups in one dict."""
    return {name: column for group in groups for name, column in group.items()}
