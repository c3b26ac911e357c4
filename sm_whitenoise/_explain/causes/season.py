"""A fixed seasonal pattern: dummies for a short season, and sines and cosines for a long one."""

from collections.abc import Hashable, Mapping
from functools import cached_property

import numpy as np

from ..._input.time.seasons import Season
from ..._stability.omitted import Omitted
from ..._util.arrays import Array, lagged
from ..._util.messages import CLEAR, counted
from ..models import terms as deterministic
from ..traces import REMOVED
from .cause import Cause, Change, Evidence, Picture, Proposal

Terms = dict[str, Array]
_SHORT_SEASON = 12  # places: up to here everybody expects dummies
_HARMONICS = 12  # the most pairs that one remedy adds for one season


class Seasons(Cause):
    name, title, share, cyclical = "season", "a season", 0.1, True

    def _phase(self, season: Season) -> Array:
        return season.phase(self.subject.sample.time.ordered_times, self.subject.tracer.rows)

    def _places(self, season: Season) -> Array:
        return season.places(self.subject.sample.time.ordered_times, self.subject.tracer.rows)

    def _new(self, terms: Terms, own_regressors: bool = False) -> Terms:
        """The terms that the model's differences leave, and that add to its regressors."""
        subject = self.subject
        traces = subject.traced(terms)
        if subject.tracer.echoes:
            traces *= np.abs(traces[len(traces) // 2 :]).max(axis=0) > REMOVED
        model = subject.projection if own_regressors else subject.regression.projection
        names = list(terms)
        return {names[j]: terms[names[j]] for j in model.moments(traces).new()}

    def _harmonics(self, season: Season, most: int) -> list[Terms]:
        """The first pairs that the model lacks."""
        phase, orders, found = self._phase(season), range(1, season.count // 2 + 1), []
        for first in range(0, len(orders), most):
            pairs = [deterministic.harmonic(season, phase, k) for k in orders[first : first + most]]
            new = self._new(_merged(pairs))
            found += [pair for pair in pairs if not new.keys().isdisjoint(pair)]
            if len(found) >= most:
                break
        return found[:most]

    def _dummies(self, season: Season) -> Terms:
        if not season.has_places or season.count > 2 * _HARMONICS:
            return {}
        return self._new(deterministic.dummies(season, self._places(season)))

    @cached_property
    def blocks(self) -> Mapping[Hashable, Array]:
        """For a long season both a smooth pattern and a detailed one."""
        found: dict[Hashable, Terms] = {}
        for season in self.subject.seasons:
            found[season, "detailed"] = dummies = self._dummies(season)
            if season.count > _SHORT_SEASON and not self.subject.guessed_seasons:
                pairs = self._harmonics(season, 1 if dummies else _HARMONICS)
                found[season, "smooth"] = _merged(pairs[:1])
                found[season, "detailed"] = dummies or _merged(pairs)
        return {key: self.subject.traced(terms) for key, terms in found.items() if terms}

    def weighed(self, omitted: Omitted) -> Evidence:
        if not self.blocks:
            return Evidence()
        support = omitted.any_of(list(self.blocks))
        return Evidence(support.pvalue, support.series)

    def _best(self, season: Season, chosen: Terms) -> tuple[float, Terms]:
        """The terms of this season that gain most, together with those chosen before."""
        choices = [self._dummies(season)]
        if season.count > _SHORT_SEASON:
            pairs = self._harmonics(season, _HARMONICS)
            choices += [_merged(pairs[: i + 1]) for i in range(len(pairs))]
        room, criterion = self.subject.room - len(chosen), self.subject.projection
        choices = [each for each in choices if each]
        choices = [each for each in choices if len(each) <= room] or choices[-1:]
        if not choices:
            return -np.inf, {}
        every = _merged([chosen, *choices])
        moments, names = criterion.moments(self.subject.traced(every)), list(every)
        subsets = [[names.index(name) for name in chosen | each] for each in choices]
        # Rounding must not decide between dummies and the harmonics that span the same.
        gains = [round(criterion.gain(moments.loadings(subset)), 4) for subset in subsets]
        return max(gains), choices[int(np.argmax(gains))]

    def proposal(self, omitted: Omitted) -> Proposal:
        subject = self.subject
        alone = {season: self._best(season, {}) for season in subject.seasons}
        first = max(alone, key=lambda season: alone[season][0])
        if not subject.guessed_seasons:  # the day comes before the week, which could imitate it
            first = next((season for season in alone if alone[season][0] > 0), first)
        gain, chosen = alone[first][0], {first: alone[first][1]}
        for season in [] if subject.guessed_seasons else subject.seasons:
            if season.period > first.period:
                more, terms = self._best(season, _merged(list(chosen.values())))
                if more > gain:
                    gain, chosen[season] = more, terms
        fixed = gain > 0 and self._is_fixed(first, chosen[first])
        gain = max(gain, self._gain_of_strongest(first))
        return Proposal(gain, [[self._change(chosen)]], precedence=int(fixed))

    def _gain_of_strongest(self, season: Season) -> float:
        """That of the harmonics which gain on their own. It is a match for one seasonal lag."""
        model, pairs = self.subject.projection, self._harmonics(season, _HARMONICS)
        if not pairs:
            return -np.inf
        moments = model.moments(self.subject.traced(_merged(pairs)))
        subsets = np.split(np.arange(len(moments.gram)), np.cumsum([len(x) for x in pairs])[:-1])
        search = 2 * np.log(len(pairs))
        strong = [each for each in subsets if model.gain(moments.loadings(each)) > search]
        if not strong:
            return -np.inf
        return model.gain(moments.loadings(np.concatenate(strong))) - len(strong) * search

    def _is_fixed(self, season: Season, terms: Terms) -> bool:
        """Whether the pattern is needed even beside the seasonal lag, which imitates it.

        It then comes before the lags, or those would take it in and never let it go.
        """
        subject, period = self.subject, season.period
        if 3 * len(subject.sample.names) > subject.room - len(terms):
            return False
        earlier = np.hstack([lagged(subject.errors, lag) for lag in (1, period, period + 1)])
        model = subject.projection.after(period + 1).adding(earlier)
        loadings = model.moments(subject.traced(terms)).loadings(range(len(terms)))
        return model.chance(loadings) < CLEAR

    def _change(self, chosen: dict[Season, Terms]) -> Change:
        subject, criterion = self.subject, self.subject.projection
        terms = self._new(_merged(list(chosen.values())))
        series = criterion.best_explained(
            criterion.moments(subject.traced(terms)).loadings(range(len(terms)))
        )
        if subject.lacks_constant and not subject.tracer.differences:
            first = next(iter(chosen))
            whole = {"const": np.ones(len(subject.tracer.rows))}
            if next(iter(terms)).startswith("season"):
                whole = deterministic.dummies(first, self._places(first))
            terms = self._new(terms | whole, own_regressors=True)
        added = []
        for season, own in chosen.items():
            pairs = sum(name.startswith("cos") for name in own.keys() & terms.keys())
            kind = f"{counted(pairs, 'sine and cosine pair')}" if pairs else "seasonal dummies"
            added.append(f"{kind} for {season}" if len(chosen) > 1 else kind)
        periods = " and one of ".join(str(season.period) for season in chosen)
        finding = f"a season of {periods} rows, most clearly in {subject.series_text(series)}."
        terms = subject.named_anew(terms)
        return Change(
            subject.with_terms(terms), finding, f"Add {' and '.join(added)}", series, terms
        )

    def picture(self, change: Change) -> Picture:
        """By the place in the longest season that got a term."""
        picture, subject = super().picture(change), self.subject
        mended = {name.split(" of ")[-1].split()[0] for name in change.terms}
        season = [x for x in subject.seasons if mended & {str(x.period), str(x.count)}][-1]
        places = self._places(season)[subject.sample.time.rows]
        return Picture(picture.table.assign(season=places), picture.label)


def _merged(groups: list[Terms]) -> Terms:
    return {name: column for group in groups for name, column in group.items()}
