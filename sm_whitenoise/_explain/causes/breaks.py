"""The cause "break": a structural break in the mean or in the slope coefficients.

A shift in the mean is remedied by a step dummy, and a shift in the drift of a differenced model
by a ramp. After a shift in the slopes, the model is fitted to the latest regime only.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._regression.basis import orthonormal_basis, projected_out
from ..._stability.breaks import is_persistent
from ..._stability.omitted import BreakEvidence, OmittedTermTests
from ..._stability.regression import MIN_NOBS_FOR_BREAK, SHORTEST_REGIME
from ..._util.arrays import Array, scaled_by_max_abs
from ..._util.parallel import cached_property
from ..models.model import MAX_ADDED_TERMS
from ..models.state_space import StateSpace
from ..models.terms import step_or_ramp, undifferenced
from .cause import Cause, Change, Evidence, PlotData, Proposal


class Step(NamedTuple):
    """A break in the mean or the drift at one date."""

    row: int  # the row of the sample at which the new regime starts
    ramp: bool = False  # whether the drift shifts, so that the regressor is a cumulated step


class Breaks(Cause):
    name, title, share = "break", "a break at {date}", 0.15

    def evidence(self, omitted: OmittedTermTests) -> Evidence:
        """Return the evidence for an abrupt level shift, or else the bootstrap test of a break."""
        if (events := self.subject.events) and events.largest_is_jump:
            return Evidence(events.pvalue, 0, events.jumps[0], events.supported)
        support = omitted.shift()
        return Evidence(support.pvalue, support.series, support.start)

    def proposal(self, omitted: OmittedTermTests) -> Proposal:
        """Propose step dummies, or a fit to the latest regime if the slopes shift.

        The latest regime is chosen only if it is long enough to be fitted, and if the steps
        either lack support or gain less in BIC.
        """
        # A level shift takes precedence, as outliers do.
        if (events := self.subject.events) and events.largest_is_jump:
            change = self._with_steps([Step(row) for row in events.jumps])
            return Proposal(0.0, [[change]], precedence=2)
        gain, steps = self._search_for_steps()
        changes = [[self._with_steps(steps)]]
        support = omitted.shift()
        if not support.slopes:
            return Proposal(gain, changes)
        # The test rejected because of the slopes. That supports a step only at the same date,
        # where a shift in the level also shifts the lagged regressors.
        same_date = any(abs(step.row - support.start) < SHORTEST_REGIME for step in steps)
        significant = omitted.any_of(["step"]).pvalue < self.subject.signif
        steps_supported = significant or same_date or self._is_convincing(gain)
        slope_gain = self._gain_of_slopes(support)
        if steps_supported and gain >= slope_gain:
            return Proposal(gain, changes)
        regime = self._with_latest_regime(support)
        if len(regime.model.data) - regime.model.presample < 2 * MIN_NOBS_FOR_BREAK:
            return Proposal(gain, changes if steps_supported else [])
        return Proposal(slope_gain, [[regime]])

    def rival_proposal(self) -> Proposal | None:
        """Return a proposal of steps if their gain in BIC is convincing alone, or else None.

        The trimmed test has little power against a break near an end of the sample. Such a
        break would otherwise be mistaken for missing lags or a trend.
        """
        gain, steps = self._search_for_steps()
        return Proposal(gain, [[self._with_steps(steps)]]) if self._is_convincing(gain) else None

    def _is_convincing(self, gain: float) -> bool:
        """Return whether a gain stays positive if the first date costs as much as later ones."""
        return gain > np.log(self.subject.projection.rows)

    def _columns(self, steps: list[Step]) -> Array:
        """Return the regressors (periods, steps) of these steps, before the model's filter."""
        periods = self.subject.sample.time.rows
        return np.column_stack([self._column(periods[row], ramp) for row, ramp in steps])

    def _column(self, start: int, ramp: bool) -> Array:
        """Return a step from period `start` on, or the ramp that differences to that step."""
        model = self.subject.model
        tracer = self.subject.tracer
        spans = model.differences if isinstance(model, StateSpace) else [1] * tracer.differences
        column = step_or_ramp(tracer.rows, start)
        for span in spans if ramp else ():
            column = undifferenced(column, span)
        return column

    def _gain(self, steps: list[Step]) -> float:
        """Return the gain in BIC of these steps, net of a penalty for estimating their dates.

        The first date costs log(n), like a coefficient. The test for a break gives no support
        to further dates, so each of them costs 2 log(n) (Zhang and Siegmund, 2007).
        """
        projection = self.subject.projection
        traces = self.subject.tracer(self._columns(steps))
        gain = projection.gain(projection.moments(traces).loadings(range(len(steps))))
        return gain - (2 * len(steps) - 1) * float(np.log(projection.rows))

    @cached_property
    def _responses(self) -> dict[bool, Array | None]:
        """Return the trace (n,) of a step (key False) and, if one applies, of a ramp (key True).

        None stands for a plain step, in a model whose filter has no memory.
        """
        tracer = self.subject.tracer
        if not tracer.has_memory:
            return {False: None}
        ramps = {False, 0 < tracer.differences < 3}
        return {ramp: tracer.response(self._column(tracer.early, ramp)) for ramp in ramps}

    def _best_next_step(self, others: list[Step]) -> Step | None:
        """Return the best further step given the `others`, or None if no date is admissible.

        A date is admissible unless it would leave too short a regime.
        """
        tracer = self.subject.tracer
        projection = self.subject.projection
        dates = self.subject.regression.starts(SHORTEST_REGIME)
        for row, _ in others:
            dates = dates[np.abs(dates - row) >= SHORTEST_REGIME]
        if not len(dates):
            return None
        if others:
            projection = projection.adding(tracer(self._columns(others)))
        if tracer.trace and not tracer.has_memory:  # WLS rescales each period of a step
            scales = tracer(np.ones((len(tracer.rows), 1)))[:, 0]
            projection = replace(projection, root=projection.root * scales)
        gains = {ramp: projection.gains_by_date(x)[dates] for ramp, x in self._responses.items()}
        ramp = max(gains, key=lambda ramp: gains[ramp].max())
        return Step(int(dates[gains[ramp].argmax()]), ramp)

    def _search_for_steps(self) -> tuple[float, list[Step]]:
        """Return the gain in BIC of the best set of steps, and those steps.

        Breaks are dated by least squares. They are added one at a time, and each earlier date is
        then re-estimated given the others (Bai, 1997).
        """
        steps: list[Step] = []
        solutions = []
        while len(steps) < MAX_ADDED_TERMS and (step := self._best_next_step(steps)):
            steps.append(step)
            for i in range(len(steps) - 1):
                steps[i] = self._best_next_step(steps[:i] + steps[i + 1 :]) or steps[i]
            solutions.append((self._gain(steps), sorted(steps)))
            if len(solutions) > 1 and solutions[-1][0] < solutions[-2][0]:
                break
        return max(solutions)

    def _with_steps(self, steps: list[Step]) -> Change:
        """Return the change that adds these steps, with the date of the strongest listed first.

        The strongest step is the one whose omission lowers the gain most.
        """
        subject = self.subject
        rows = [step.row for step in steps]
        columns = self._columns(steps)
        names = ["break"] if len(steps) == 1 else [f"break {i + 1}" for i in range(len(steps))]
        terms = subject.with_unique_names(dict(zip(names, columns.T, strict=True)))
        strongest = 0
        if len(steps) > 1:
            without_each = [[other for other in steps if other != step] for step in steps]
            strongest = int(np.argmin([self._gain(x) for x in without_each]))
        series = self._most_shifted_series(subject.tracer(columns), strongest)
        ramps = {step.ramp for step in steps}
        shifted = " or the ".join(("drift" if ramp else "mean") for ramp in sorted(ramps))
        kind = " or ".join(("ramp" if ramp else "step") for ramp in sorted(ramps))
        name = subject.series_text(series)
        dates = subject.date_text(*rows)
        finding = f"a shift in the {shifted} of {name}, from {dates} on."
        action = f"Add a {kind} there"
        if len(steps) > 1:
            finding = f"shifts in the {shifted} at {dates}, the strongest in {name}."
            action = f"Add a {kind} at each date"
        rows.insert(0, rows.pop(strongest))
        return Change(subject.with_terms(terms), finding, action, series, terms, rows)

    def _most_shifted_series(self, steps: Array, strongest: int) -> int:
        """Return the series whose mean shifts most at a step, in its own standard deviations.

        `steps` (n, m) holds the filtered steps, and `strongest` selects one. A VAR passes a shift
        from one series to another, so the series themselves are compared, net of every regressor
        but their lags. Persistent series have no reliable mean, so their residuals are compared.
        """
        sample = self.subject.sample
        projection = self.subject.projection
        step = steps[:, [strongest]]
        if not sample.common_design or sample.has_gaps:
            return projection.most_affected_series(projection.moments(step).loadings([0]))
        regressors = sample.common_design.regressors
        lags = sample.common_design.lags.var_order * len(sample.names)
        outcome = scaled_by_max_abs(sample.outcome)
        for given in (regressors[:, : -lags or None], regressors):
            others = np.column_stack([np.ones(len(step)), given, np.delete(steps, strongest, 1)])
            series = projected_out(outcome, orthonormal_basis(others))
            net = projected_out(series, orthonormal_basis(np.hstack([others, step])))
            if not is_persistent(net):
                break
        return int(np.argmin(net.std(axis=0) / (series.std(axis=0) + 1e-300)))

    def _gain_of_slopes(self, support: BreakEvidence) -> float:
        """Return the gain in BIC of a break in the intercept and in the selected slopes.

        The date costs log(n), and selecting each slope among k regressors costs 2 log(k).
        """
        x = self.subject.regression.regressors
        projection = self.subject.projection
        block = np.column_stack([np.ones(len(x)), x[:, support.slopes]])
        block[: support.start] = 0.0
        gain = projection.gain(projection.moments(block).loadings(range(block.shape[1])))
        return gain - float(np.log(projection.rows) + 2 * len(support.slopes) * np.log(x.shape[1]))

    def _with_latest_regime(self, support: BreakEvidence) -> Change:
        """Return the change that fits the model only to the periods from the break on."""
        subject = self.subject
        row = support.start
        first = int(np.searchsorted(subject.places, subject.sample.time.rows[row]))
        shifted = "dynamics" if subject.sample.lag_parameters else "slopes"
        date = subject.date_text(row)
        name = subject.series_text(support.series)
        finding = f"a shift in the {shifted} of {name}, from {date} on."
        action = (
            f"Fit only the latest regime, from {date} on. Its forecasts, impulse "
            "responses and causality tests then say nothing about the earlier periods"
        )
        model = subject.model.starting_at(first)
        return Change(model, finding, action, support.series, dates=[row], latest_regime_only=True)

    def plot_data(self, change: Change) -> PlotData:
        """Return the residuals over time, with the fitted steps or the latest regime marked."""
        table, label = super().plot_data(change)
        if change.latest_regime_only:
            table["regime"] = np.arange(len(table)) >= change.dates[0]
        return table, label
