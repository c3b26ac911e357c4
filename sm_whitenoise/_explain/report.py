"""Build the user's `Explanation`, with its table and sentences, from the causes and remedies."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from .._input.sample import ErrorKind
from .._input.time.timeline import Timeline
from .._regression.autocorrelation import AutocorrelationCache
from .._report.result import (
    CYCLE,
    SLOW_MOMENTUM,
    SLOW_REVERSION,
    WhiteNoiseTestResults,
    printed_pvalue,
)
from .._report.summary import pvalue_text
from .._util.arrays import Array
from .._util.messages import Kind
from .causes.cause import Cause, Change, Evidence, residual_plot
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
    time = subject.sample.time
    whiteness = subject.whiteness
    # Where a remedy was proposed, its series and date replace those that the test found.
    evidence = dict(evidence)
    for cause, remedy in remedies.items():
        if remedy.change.finding:
            date = next(iter(remedy.change.dates), None)
            evidence[cause] = replace(evidence[cause], series=remedy.change.series, date=date)
    table = _table_of_causes(subject, evidence, remedies)
    outdated = subject.sample.remarks.texts_of(Kind.OUTLIER_ADVICE)  # It recommends `explain`.
    notes = [text for text in whiteness.notes if text not in outdated]
    notes += [
        f"The remedy for {cause.name!r} is not offered, because {remedy.flaw}."
        for cause, remedy in remedies.items()
        if remedy.flaw
    ]
    if named is None:
        finding, action = text_without_a_cause(subject, evidence, remedies)
        if whiteness.conclusion != "reject":
            action += note_on_volatility(clustering, subject.sample.errors)
        change = Change(subject.model, "", "", 0)
        plotted, label = residual_plot(subject, 0)
    else:
        change = remedies[named].change
        finding = f"The evidence points to {change.finding}"
        action = advice_on_remedy(named, remedies)
        plotted, label = named.plot_data(change)
        cautions = remedies[named].cautions
        notes += [f"With the remedy: {x}" for x in cautions if x not in whiteness.notes]
    # A slow or cyclical dependence can imitate lags, a break or a trend, so it is always reported.
    is_telling = named is None or whiteness.pattern in (SLOW_REVERSION, SLOW_MOMENTUM, CYCLE)
    if is_telling and whiteness.dependence not in finding:
        finding += f" The test finds {whiteness.dependence}."
    if whiteness.pattern == CYCLE and not subject.known_periods:
        finding += " If it repeats exactly, pass its length as period= to fit it as a season."
    return Explanation(
        cause=named.name if named else None,
        date=table.at[named.name, "date"] if named else None,
        series=table.at[named.name, "series"] if named else None,
        table=table,
        whiteness=whiteness,
        regressors=_regressor_frame(change.terms, time),
        data=change.model.data,
        exog=change.model.exog,
        notes=notes,
        dates=[time.label(row) for row in sorted(change.dates)],
        code=change.model.code() if named else "",
        _finding=finding,
        _advice=action,
        _title=title_of(named, evidence[named].date) if named else "none",
        _evidence=plotted,
        _ylabel=label,
        _model=change.model,
    )


def _table_of_causes(
    subject: Subject, evidence: Mapping[Cause, Evidence], remedies: Mapping[Cause, Remedy]
) -> pd.DataFrame:
    """Return a row for each cause: its p-value, series, date and the p-value after its remedy."""
    rows = {}
    for cause, found in evidence.items():
        after = remedies[cause].result if cause in remedies else None
        name = None if found.series is None else subject.sample.names[found.series]
        label = None if found.date is None else subject.sample.time.label(found.date)
        rows[cause.name] = found.pvalue, name, label, after.pvalue if after else np.nan
    columns = ["pvalue", "series", "date", "whiteness_after"]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="cause"), columns, object)
    return table.astype({"pvalue": float, "whiteness_after": float})


def _regressor_frame(terms: Mapping[str, Array], time: Timeline) -> pd.DataFrame:
    """Return the added regressors as a DataFrame, in the row order of the user's data.

    The label of a row that the model dropped may have been inferred from its neighbours. Such rows
    are left out, unless the index is regular and so confirms their labels.
    """
    values = np.zeros((len(time.index), len(terms)))
    values[time.order] = np.transpose(list(terms.values()))
    frame = pd.DataFrame(values, time.index, list(terms))
    return frame[~time.label_inferred] if time.labels_guessed else frame


def advice_on_remedy(named: Cause, remedies: Mapping[Cause, Remedy]) -> str:
    """Return the sentences that say what to change, and whether white noise is then rejected."""
    remedy = remedies[named]
    change = remedy.change
    text = change.action + (", as in explanation.regressors." if change.terms else ".")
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
    suspects = [
        f"{title_of(cause, result.date)} (p-value {pvalue_text(result.pvalue)})"
        for cause, result in evidence.items()
        if cause in remedies or result.pvalue < subject.signif
    ]
    if not suspects:
        return "No sign of any of the causes below.", "Keep the model."
    finding = f"The evidence suggests {' and '.join(suspects)}"
    if remedies:
        finding += ", but no remedy of ours improves the model."
    else:
        finding += ". As several causes were tested, this is weak and may be due to chance."
    if subject.whiteness.conclusion != "reject":
        return finding, "White noise is not rejected, so keep the model unless you expect this."
    if not remedies:
        return finding, "The rejection is weak. Keep the model, or look closer with wn.diagnose."
    lags = subject.whiteness.horizon * np.arange(1, subject.whiteness.lags + 1)
    own_lags = AutocorrelationCache(subject.errors).r_squared(lags.tolist())
    share = max(own_lags.mean() - len(lags) / subject.projection.rows, 0.0)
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


def note_on_volatility(result: WhiteNoiseTestResults, errors: ErrorKind) -> str:
    """Return a sentence on changing volatility, with a leading space, or "" if there is none.

    `errors` says whether the residuals were already divided by a model's volatility.
    """
    if result.conclusion != "reject":
        return ""
    finding = f" The volatility changes (volatility_test gives {printed_pvalue(result)})"
    if errors is ErrorKind.STANDARDISED:
        return f"{finding} beyond what the model captures, so its intervals are unreliable."
    return (
        f"{finding}: the estimates remain valid, but the usual standard errors and forecast "
        "intervals do not. Use robust or wild-bootstrap standard errors, or model the volatility."
    )
