"""Build the user's `Explanation`, with its table and sentences, from the causes and remedies."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from .._input.time.timeline import Timeline
from .._regression.autocorrelation import AutocorrelationCache
from .._report.result import WhiteNoiseTestResults, printed_pvalue
from .._report.summary import pvalue_text
from .._util.arrays import Array
from .._util.messages import format_label
from .causes.cause import Cause, Evidence, PlotData
from .differences import advice_on_differencing
from .explanation import Explanation
from .remedies import Remedy
from .subject import Subject


def report(
    subject: Subject,
    named: Cause | None,
    evidence: Mapping[Cause, Evidence],
    remedies: Mapping[Cause, Remedy],
    clustering: WhiteNoiseTestResults,
) -> Explanation:
    """Return the `Explanation` for the reported cause `named`, which is None if there is none.

    `clustering` is the result of `volatility_test`. It is mentioned only if there is no cause
    and white noise is not rejected.
    """
    sample, time, whiteness = subject.sample, subject.sample.time, subject.whiteness
    table = _table_of_causes(subject, evidence, remedies)
    notes = [text for text in whiteness.notes if "wn.explain" not in text]
    notes += [
        f"The remedy for {cause.name!r} is not offered, because {remedy.flaw}."
        for cause, remedy in remedies.items()
        if remedy.flaw
    ]
    if named is None:
        finding, action = text_without_a_cause(subject, evidence, remedies)
        if whiteness.conclusion != "reject":
            action += note_on_volatility(clustering, sample.standardised)
        model, terms, dates, title = subject.model, {}, [], "none"
        residuals = pd.DataFrame({"residual": sample.values[:, 0]}, time.labels)
        picture = PlotData(residuals, f"Residual of {format_label(sample.names[0])}")
    else:
        change, result = remedies[named].change, remedies[named].result
        finding, action = (
            f"The evidence points to {change.finding}",
            advice_on_remedy(named, remedies),
        )
        model, terms, dates = change.model, dict(change.terms), list(change.dates)
        title, picture = title_of(named, dates[0] if dates else None), named.plot_data(change)
        warning_notes = (
            [x for x in result.notes if x in result.doubts or "converge" in x] if result else []
        )
        notes += [f"With the remedy: {x}" for x in warning_notes if x not in whiteness.notes]
    return Explanation(
        cause=named.name if named else None,
        date=table.at[named.name, "date"] if named else None,
        series=table.at[named.name, "series"] if named else None,
        table=table,
        whiteness=whiteness,
        regressors=_regressor_frame(terms, time),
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


def _table_of_causes(
    subject: Subject, evidence: Mapping[Cause, Evidence], remedies: Mapping[Cause, Remedy]
) -> pd.DataFrame:
    """Return a row for each cause: its p-value, series, date and the p-value after its remedy.

    Where a remedy was proposed, its series and date replace those that the test found.
    """
    rows: dict[str, tuple[float, Hashable, Hashable, float]] = {}
    for cause, result in evidence.items():
        series, date, pvalue_after = result.series, result.date, np.nan
        if (remedy := remedies.get(cause)) and remedy.change.finding:
            series, date = remedy.change.series, next(iter(remedy.change.dates), None)
            pvalue_after = remedy.result.pvalue if remedy.result else np.nan
        name = None if series is None else subject.sample.names[series]
        label = None if date is None else subject.sample.time.label(date)
        rows[cause.name] = result.pvalue, name, label, pvalue_after
    columns = ["pvalue", "series", "date", "whiteness_after"]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="cause"), columns, object)
    return table.astype({"pvalue": float, "whiteness_after": float})


def _regressor_frame(terms: Mapping[str, Array], time: Timeline) -> pd.DataFrame:
    """Return the added regressors as a DataFrame, in the row order of the user's data.

    The label of a row that the model dropped may have been inferred from its neighbours. Such rows
    are left out, unless the index is regular and so confirms their labels.
    """
    values = np.zeros((len(time.index), len(terms)))
    for column, term in zip(values.T, terms.values(), strict=True):
        column[time.order] = term
    frame = pd.DataFrame(values, time.index, list(terms))
    return frame[~time.label_inferred] if time.labels_guessed else frame


def advice_on_remedy(named: Cause, remedies: Mapping[Cause, Remedy]) -> str:
    """Return the sentences that say what to change, and whether white noise is then rejected."""
    remedy = remedies[named]
    change, text = remedy.change, remedy.change.action
    text += ", as in explanation.regressors." if change.terms else "."
    if change.model.refusal:
        text += f" {change.model.refusal}"
    if remedy.result is None:
        return f"{text} So there is no code, and the remedy was not checked."
    pvalue = printed_pvalue(remedy.result)
    if remedy.passes:
        return f"{text} The residuals then pass, with the p-value {pvalue}."
    text += f" The residuals still fail, with the p-value {pvalue}."
    others = [cause.name for cause, other in remedies.items() if other.offered and other.passes]
    if others:
        text += f" The remedy for {others[0]!r} is not rejected, but has less support."
    elif all(other.result for other in remedies.values()):
        text += " No remedy works alone."
    return f"{text} Explain the new fit to find the next fault."


def text_without_a_cause(
    subject: Subject, evidence: Mapping[Cause, Evidence], remedies: Mapping[Cause, Remedy]
) -> tuple[str, str]:
    """Return the finding and the advice for the case that no cause is reported.

    The finding lists every cause whose p-value is below the significance level, and every cause
    for which a remedy was tried.
    """
    # A cause has the date of its remedy, if it has one, as in the table.
    dates = {
        cause: next(iter(x.change.dates), None) for cause, x in remedies.items() if x.change.finding
    }
    suspects = {
        cause: f"{title_of(cause, dates.get(cause, result.date))} "
        f"(p-value {pvalue_text(result.pvalue)})"
        for cause, result in evidence.items()
        if cause in remedies or result.pvalue < subject.signif
    }
    if not suspects:
        return "No sign of any of the causes below.", "Keep the model."
    finding = f"The evidence suggests {' and '.join(suspects.values())}"
    if remedies:
        finding += ", but no remedy of ours improves the model."
    else:
        finding += ". As several causes were tested, this is weak and may be due to chance."
    if subject.whiteness.conclusion != "reject":
        return finding, "White noise is not rejected, so keep the model unless you expect this."
    if not remedies:
        return finding, "The rejection is weak. Keep the model, or look closer with wn.diagnose."
    own_lags = AutocorrelationCache(subject.errors).r_squared(range(1, subject.whiteness.lags + 1))
    share = max(own_lags.mean() - subject.whiteness.lags / subject.sample.nobs, 0.0)
    # Logs and holidays suit quantities, which are positive, and not returns.
    of_quantities = "logs, dummies for holidays, " if np.nanmin(subject.sample.outcome) > 0 else ""
    return finding + advice_on_differencing(subject), (
        f"The residuals still fail. Their own lags explain about {share:.1%} of their variance, "
        "and wn.predictability measures that in full. If it matters, what might help is "
        f"{of_quantities}a moving average, a nonlinear model, or a series that the model omits. "
        "wn.diagnose shows at which lags the dependence is."
    )


def title_of(cause: Cause, row: int | None) -> str:
    """Return the cause in a few words, with the date of `row` if the title has a date."""
    return cause.title.format(date="" if row is None else cause.subject.date_text(row))


def note_on_volatility(result: WhiteNoiseTestResults, standardised: bool) -> str:
    """Return a sentence on changing volatility, with a leading space, or "" if there is none.

    `standardised` says whether the residuals were already divided by a model's volatility.
    """
    if result.conclusion != "reject":
        return ""
    finding = f" The volatility changes (volatility_test gives {printed_pvalue(result)})"
    if standardised:
        return f"{finding} beyond what the model captures, so its intervals are unreliable."
    return (
        f"{finding}: the estimates remain valid, but the usual standard errors and forecast "
        "intervals do not. Use robust or wild-bootstrap standard errors, or model the volatility."
    )
