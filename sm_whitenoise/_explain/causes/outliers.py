"""Outliers. They distort every other statistic, so they are dealt with first."""

import numpy as np

from ..._stability.omitted import Omitted
from ..._util.messages import counted
from .. import events
from .cause import Cause, Change, Evidence, Picture, Proposal


class Outliers(Cause):
    name, title, share = "outliers", "outliers from {date}", events.OUTLIER_SHARE

    def weighed(self, omitted: Omitted) -> Evidence:
        found = self.subject.events
        if found is None or found.jump_first or not found.dates:
            return Evidence()
        return Evidence(found.pvalue, found.series, found.dates[0], found.supported)

    def proposal(self, omitted: Omitted) -> Proposal:
        subject, found = self.subject, self.subject.events
        assert found is not None
        places = subject.sample.time.rows[found.pulses]
        terms = subject.named_anew(
            {f"outlier {i}": subject.tracer.rows == row for i, row in enumerate(places, start=1)}
        )
        name, first = subject.series_text(found.series), subject.date_text(found.dates[0])
        finding = f"outliers in {name}, the first at {first}."
        if len(found.dates) == 1:
            finding = f"an outlier in {name}, at {first}."
        dummies = (
            "a dummy" if len(terms) == 1 else f"a dummy for each of {counted(len(terms), 'row')}"
        )
        action = f"Check the data there, and correct any error. Otherwise add {dummies}"
        change = Change(
            subject.with_terms(terms), finding, action, found.series, terms, found.dates
        )
        return Proposal(0.0, [[change]], precedence=2)

    def picture(self, change: Change) -> Picture:
        picture = super().picture(Change(change.model, "", "", change.series))
        marked = np.any(list(change.terms.values()), axis=0)[self.subject.sample.time.rows]
        return Picture(picture.table.assign(outlier=marked), picture.label)
