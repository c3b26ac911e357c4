"""From the causes and their remedies to the user's `Explanation`."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from ..._input.timeline import Timeline
from ..._results.explanation import Explanation
from ..._results.result import WhiteNoiseTestResults
from ..._util.typing import Array
from ..._util.words import label_text
from .causes.cause import Cause, Evidence, Picture
from .remedies import Remedy
from .subject import Subject
from .wording import advice, on_volatility, title_of, without_a_cause


def report(
    subject: Subject,
    named: Cause | None,
    evidence: Mapping[Cause, Evidence],
    remedies: Mapping[Cause, Remedy],
    clustering: WhiteNoiseTestResults,
) -> Explanation:
    sample, time, whiteness = subject.sample, subject.sample.time, subject.whiteness
    table = _table(subject, evidence, remedies)
    notes = [text for text in whiteness.notes if "wn.explain" not in text]
    if named is None:
        finding, action = without_a_cause(subject, evidence, remedies)
        if whiteness.conclusion != "reject":
            action += on_volatility(clustering, sample.standardised)
        model, terms, dates, title = subject.model, {}, [], "none"
        residuals = pd.DataFrame({"residual": sample.values[:, 0]}, time.labels)
        picture = Picture(residuals, f"Residual of {label_text(sample.names[0])}")
    else:
        change, result = remedies[named].change, remedies[named].result
        finding, action = f"The evidence points to {change.finding}", advice(named, remedies)
        model, terms, dates = change.model, dict(change.terms), list(change.dates)
        title, picture = title_of(named, dates[0] if dates else None), named.picture(change)
        doubts = (
            [x for x in result.notes if x in result.doubts or "converge" in x] if result else []
        )
        notes += [f"With the remedy: {x}" for x in doubts if x not in whiteness.notes]
    return Explanation(
        cause=named.name if named else None,
        date=table.at[named.name, "date"] if named else None,
        series=table.at[named.name, "series"] if named else None,
        table=table,
        whiteness=whiteness,
        regressors=_on_users_rows(terms, time),
        data=model.data,
        exog=model.exog,
        notes=notes,
        dates=[time.label(row) for row in sorted(dates)],
        code=model.code() if named else "",
        _finding=finding,
        _advice=action,
        _title=title,
        _evidence=picture.table,
        _ylabel=picture.label,
        _model=model,
    )


def _table(
    subject: Subject, evidence: Mapping[Cause, Evidence], remedies: Mapping[Cause, Remedy]
) -> pd.DataFrame:
    rows: dict[str, tuple[float, Hashable, Hashable, float]] = {}
    for cause, found in evidence.items():
        series, date, after = found.series, found.date, np.nan
        if (remedy := remedies.get(cause)) and remedy.change.finding:
            series, date = remedy.change.series, next(iter(remedy.change.dates), None)
            after = remedy.result.pvalue if remedy.result else np.nan
        name = None if series is None else subject.sample.names[series]
        label = None if date is None else subject.sample.time.label(date)
        rows[cause.name] = found.pvalue, name, label, after
    columns = ["pvalue", "series", "date", "whiteness_after"]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="cause"), columns, object)
    return table.astype({"pvalue": float, "whiteness_after": float})


def _on_users_rows(terms: Mapping[str, Array], time: Timeline) -> pd.DataFrame:
    """In the user's order. A row that a model dropped is left out, unless a calendar dates it."""
    values = np.zeros((len(time.index), len(terms)))
    for column, term in zip(values.T, terms.values(), strict=True):
        column[time.order] = term
    frame = pd.DataFrame(values, time.index, list(terms))
    return frame[~time.lost] if time.labels_guessed else frame
