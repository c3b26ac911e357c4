"""The cause "outliers", whose remedy is a pulse dummy for each affected period.

Outliers distort every other statistic, so they take precedence over the other causes.
`events.py` detects them.
"""

import numpy as np

from ..._stability.omitted import OmittedTermTests
from .. import events
from .cause import Cause, Change, Evidence, PlotData, Proposal, residual_plot


class Outliers(Cause):
    name, title, share = "outliers", "outliers from {date}", events.OUTLIER_ALPHA_SHARE

    def evidence(self, omitted: OmittedTermTests) -> Evidence:
        """Return the evidence for outliers, unless the largest event is a level shift."""
        detected = self.subject.events
        if detected is None or detected.largest_is_jump or not detected.dates:
            return Evidence()
        return Evidence(detected.pvalue, detected.series, detected.dates[0], detected.supported)

    def proposal(self, omitted: OmittedTermTests) -> Proposal:
        """Propose a pulse dummy for each period that an outlier affects."""
        subject = self.subject
        detected = self.subject.events
        assert detected is not None
        periods = subject.sample.time.rows[detected.pulses]
        pulses = {f"outlier {i}": subject.tracer.rows == row for i, row in enumerate(periods, 1)}
        terms = subject.with_unique_names(pulses)
        name = subject.series_text(detected.series)
        first = subject.date_text(detected.dates[0])
        finding = f"outliers in {name}, the first at {first}."
        if len(detected.dates) == 1:
            finding = f"an outlier in {name}, at {first}."
        dummies = "a dummy" if len(terms) == 1 else f"a dummy for each of {len(terms):,} periods"
        action = f"Check the data there, and correct any error. Otherwise add {dummies}"
        model = subject.with_terms(terms)
        change = Change(model, finding, action, detected.series, terms, detected.dates)
        return Proposal(0.0, [[change]], precedence=2)

    def plot_data(self, change: Change) -> PlotData:
        """Return the residuals over time, with the periods that get a dummy marked."""
        table, label = residual_plot(self.subject, change.series)
        marked = np.any(list(change.terms.values()), axis=0)[self.subject.sample.time.rows]
        return table.assign(outlier=marked), label
