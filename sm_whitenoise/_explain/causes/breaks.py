"""Shifts in the mean, which get steps, and a shift in the dynamics, which starts a new sample."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._stability.omitted import BreakSupport, Omitted
from ..._stability.projection import Projection
from ..._stability.regression import FEWEST_ROWS, SHORTEST_REGIME, weighted_fit
from ..._util.arrays import Array
from ..models.state_space import StateSpace
from ..models.terms import shift, summed
from ..subject import shared_regressors
from .cause import Cause, Change, Evidence, Picture, Proposal

_MOST_BREAKS = 4
_NEXT_TO_NO_GAIN = 2.0  # in BIC: the least that Kass and Raftery (1995) count as evidence
_NEAR_A_UNIT_ROOT = 0.05  # of 1 less the sum of the lags: the mean is then too poorly known


class Step(NamedTuple):
    row: int  # of the sample
    ramp: bool = False  # whether it is a step only after the model's differences


class Breaks(Cause):
    name, title, share = "break", "a break at {date}", 0.15

    def weighed(self, omitted: Omitted) -> Evidence:
        support, events = omitted.shift(), self.subject.events
        if events and events.jump_first:
            return Evidence(events.pvalue, 0, events.jumps[0], events.supported)
        return Evidence(support.pvalue, support.series, support.start)

    def proposal(self, omitted: Omitted) -> Proposal:
        support, events = omitted.shift(), self.subject.events
        if events and events.jump_first:  # like outliers, it comes first
            change = self._with_steps([Step(row) for row in events.jumps])
            return Proposal(0.0, [[change]], precedence=2)
        in_mean = omitted.shift_in_mean()
        steps, beyond_doubt = self._search(self._weighted(in_mean.start))
        gain = self._gain(self.subject.projection, steps)
        changes = [[self._with_steps(steps)]]
        if not support.slopes:
            return Proposal(gain, changes)
        # The p-value came from the slopes. It vouches for steps only at the same date, where a
        # shift in the level shifts the lags too.
        same_date = any(abs(step.row - support.start) < SHORTEST_REGIME for step in steps)
        vouched = beyond_doubt or same_date or in_mean.pvalue < self.subject.signif
        more = self._gain_of_slopes(support)
        if vouched and gain >= more:
            return Proposal(gain, changes)
        regime = self._with_latest_regime(support)
        if len(regime.model.data) - regime.model.presample < 2 * FEWEST_ROWS:
            return Proposal(gain, changes if vouched else [])
        return Proposal(more, [[regime]])

    def rival(self, omitted: Omitted) -> Proposal | None:
        """The p-value hardly sees a break near an end, which would pass for lags or a trend."""
        steps, beyond_doubt = self._search(self._weighted(omitted.shift_in_mean().start))
        if not beyond_doubt:
            return None
        return Proposal(self._gain(self.subject.projection, steps), [[self._with_steps(steps)]])

    def _columns(self, steps: list[Step]) -> Array:
        places = self.subject.sample.time.rows
        return np.column_stack([self._column(places[row], ramp) for row, ramp in steps])

    def _column(self, place: int, ramp: bool) -> Array:
        model, tracer = self.subject.model, self.subject.tracer
        spans = model.differences if isinstance(model, StateSpace) else [1] * tracer.differences
        column = shift(tracer.rows, place)
        for span in spans if ramp else ():
            column = summed(column, span)
        return column

    def _gain(self, model: Projection, steps: list[Step]) -> float:
        """A date costs as much as a coefficient. A further one, for which the p-value does not
        vouch, costs as much as two (Zhang and Siegmund, 2007).
        """
        traces = self.subject.tracer(self._columns(steps))
        gain = model.gain(model.moments(traces).loadings(range(len(steps))))
        return gain - (2 * len(steps) - 1) * float(np.log(model.rows))

    def _weighted(self, row: int) -> Projection:
        """With t weights from a fit that has a step at this row, so that a few large shocks do
        not pass for a regime.
        """
        subject, regression = self.subject, self.subject.regression
        step = np.arange(len(regression.used)) >= row
        regressors = np.column_stack([np.ones(len(step)), regression.regressors, step])
        fit = weighted_fit(subject.errors, regressors, regression.used, regression.is_robust)
        return subject.weighted(fit.root)

    @cached_property
    def _responses(self) -> dict[bool, Array | None]:
        """The trace of a step and of a ramp, from its date on."""
        tracer = self.subject.tracer
        if not tracer.echoes:
            return {False: None}
        ramps = {False, 0 < tracer.differences < 3}
        return {ramp: tracer.response(self._column(tracer.early, ramp)) for ramp in ramps}

    def _gains_given(self, model: Projection, others: list[Step]) -> dict[bool, Array]:
        """Of one more step and of one more ramp at each row, if any row is left for them."""
        subject, tracer = self.subject, self.subject.tracer
        allowed = np.zeros(len(model.root), dtype=bool)
        allowed[subject.regression.starts(SHORTEST_REGIME)] = True
        for row, _ in others:
            allowed[max(row - SHORTEST_REGIME + 1, 0) : row + SHORTEST_REGIME] = False
        if not allowed.any():
            return {}
        if others:
            model = model.adding(tracer(self._columns(others)))
        if tracer.trace and not tracer.echoes:  # weighted least squares scales each row of a step
            model = replace(model, root=model.root * tracer(np.ones((len(tracer.rows), 1)))[:, 0])
        return {
            ramp: np.where(allowed, model.dated_gains(response), -np.inf)
            for ramp, response in self._responses.items()
        }

    def _best_given(self, model: Projection, others: list[Step]) -> Step | None:
        """Least squares, by which the remedy is fitted, decides among dates that nearly tie."""
        if not (gains := self._gains_given(model, others)):
            return None
        ramp = max(gains, key=lambda ramp: gains[ramp].max())
        rows = np.flatnonzero(gains[ramp] > gains[ramp].max() - _NEXT_TO_NO_GAIN)
        if len(rows) > 1:
            rows = rows[[self._gains_given(self.subject.projection, others)[ramp][rows].argmax()]]
        return Step(int(rows[0]), ramp)

    def _search(self, model: Projection) -> tuple[list[Step], bool]:
        """Add the best date, then find each earlier one again given the others (Bai, 1997).

        Also whether they gain with no p-value to vouch for the first.
        """
        steps: list[Step] = []
        found = []
        while len(steps) < _MOST_BREAKS and (step := self._best_given(model, steps)):
            steps.append(step)
            for i in range(len(steps) - 1):
                steps[i] = self._best_given(model, steps[:i] + steps[i + 1 :]) or steps[i]
            found.append((self._gain(model, steps), sorted(steps)))
            if len(found) > 1 and found[-1][0] < found[-2][0]:
                break
        gain, steps = max(found)
        return steps, gain > np.log(model.rows)

    def _with_steps(self, steps: list[Step]) -> Change:
        subject, rows = self.subject, [step.row for step in steps]
        columns = self._columns(steps)
        names = ["break"] if len(steps) == 1 else [f"break {i + 1}" for i in range(len(steps))]
        terms = subject.named_anew(dict(zip(names, columns.T, strict=True)))
        strongest = 0
        if len(steps) > 1:
            rests = [[other for other in steps if other != step] for step in steps]
            strongest = int(np.argmin([self._gain(subject.projection, rest) for rest in rests]))
        series = self._most_moved(subject.tracer(columns), strongest)
        ramps = {step.ramp for step in steps}
        what = " or the ".join(("drift" if ramp else "mean") for ramp in sorted(ramps))
        kind = " or ".join(("ramp" if ramp else "step") for ramp in sorted(ramps))
        name, dates = subject.series_text(series), subject.date_text(*rows)
        finding, action = (
            f"a shift in the {what} of {name}, from {dates} on.",
            f"Add a {kind} there",
        )
        if len(steps) > 1:
            finding = f"shifts in the {what} at {dates}, the strongest in {name}."
            action = f"Add a {kind} at each date"
        rows.insert(0, rows.pop(strongest))
        return Change(subject.with_terms(terms), finding, action, series, terms, rows)

    def _most_moved(self, steps: Array, strongest: int) -> int:
        """The series whose mean moves most at one of these steps, in its own deviations."""
        subject, sample = self.subject, self.subject.sample
        model, p = subject.projection, len(sample.names)
        others = np.delete(steps, strongest, axis=1)
        if p == 1 or sample.has_gaps:
            return model.best_explained(model.moments(steps).loadings([strongest]))
        design, regressors = sample.common_design, shared_regressors(sample)
        order = design.order if design else 0
        scale = np.abs(sample.outcome).max(axis=0)
        outcome = sample.outcome / scale
        x = np.column_stack([steps[:, strongest], others, np.ones(len(steps))])
        x = x if regressors is None else np.hstack([x, regressors])
        peaks = np.abs(x).max(axis=0) + 1e-300
        x = x / peaks * model.root[:, None]
        slopes = np.linalg.lstsq(x, outcome * model.root[:, None], rcond=1e-10)[0]
        slopes /= peaks[:, None]
        lags = slopes[len(slopes) - order * p :].reshape(order, p, p).sum(axis=0) * scale[:, None]
        rest = np.eye(p) - lags.T
        if np.abs(np.linalg.eigvals(rest)).min() < _NEAR_A_UNIT_ROOT or not order:
            return int(np.argmax(np.abs(slopes[0]) / (sample.values / scale).std(axis=0)))
        return int(np.argmax(np.abs(np.linalg.solve(rest, slopes[0])) / outcome.std(axis=0)))

    def _gain_of_slopes(self, support: BreakSupport) -> float:
        """Choosing a slope costs what choosing a series does."""
        x, criterion = self.subject.regression.regressors, self.subject.projection
        block = np.column_stack([np.ones(len(x)), x[:, support.slopes]])
        block[: support.start] = 0.0
        gain = criterion.gain(criterion.moments(block).loadings(range(block.shape[1])))
        return gain - float(np.log(criterion.rows) + 2 * len(support.slopes) * np.log(x.shape[1]))

    def _with_latest_regime(self, support: BreakSupport) -> Change:
        subject, row = self.subject, support.start
        first = int(np.searchsorted(subject.places, subject.sample.time.rows[row]))
        what = "dynamics" if subject.sample.lag_parameters else "slopes"
        name, date = subject.series_text(support.series), subject.date_text(row)
        return Change(
            subject.model.since(first),
            f"a shift in the {what} of {name}, from {date} on.",
            f"Fit only the latest regime, the rows from {date} on. Its forecasts, impulse "
            "responses and causality tests then say nothing of the earlier rows",
            support.series,
            dates=[row],
            starts_anew=True,
        )

    def picture(self, change: Change) -> Picture:
        picture = super().picture(change)
        if not change.starts_anew:
            return picture
        later = np.arange(len(picture.table)) >= change.dates[0]
        return Picture(picture.table.assign(regime=later), picture.label)
