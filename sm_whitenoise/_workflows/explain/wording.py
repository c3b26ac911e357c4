"""An explanation in sentences."""

from collections.abc import Mapping

from ..._results.result import WhiteNoiseTestResults
from ..._results.summary import pvalue_text
from .causes.cause import Cause, Evidence
from .differences import hint_on_differences
from .remedies import Remedy
from .subject import Subject


def advice(named: Cause, remedies: Mapping[Cause, Remedy]) -> str:
    remedy = remedies[named]
    change, text = remedy.change, remedy.change.action
    text += ", as in explanation.regressors." if change.terms else "."
    if change.model.refusal:
        text += f" {change.model.refusal}"
    if remedy.result is None:
        return f"{text} So there is no code, and the remedy was not checked."
    pvalue = pvalue_text(remedy.result.pvalue)
    if remedy.passes:
        return f"{text} The residuals then pass, with the p-value {pvalue}."
    text += f" The residuals still fail, with the p-value {pvalue}."
    others = [cause.name for cause, each in remedies.items() if each.offered and each.passes]
    if others:
        text += f" The remedy for {others[0]!r} passes, but fits the evidence less well."
    elif all(each.result for each in remedies.values()):
        text += " No remedy works alone."
    return f"{text} Explain the new fit to find the next fault."


def without_a_cause(
    subject: Subject, evidence: Mapping[Cause, Evidence], remedies: Mapping[Cause, Remedy]
) -> tuple[str, str]:
    """The finding and the advice. No p-value below the level is passed over in silence."""
    signs = {
        cause: f"{title_of(cause, found.date)} (p-value {pvalue_text(found.pvalue)})"
        for cause, found in evidence.items()
        if cause in remedies or found.pvalue < subject.signif
    }
    if not signs:
        return "No sign of any of the causes below.", "Keep the model."
    finding = f"The signs point to {' and to '.join(signs.values())}"
    if remedies:
        finding += ", but no remedy of ours improves the model."
    else:
        finding += ". They are weak, given that several causes were tried, and may be chance."
    if subject.whiteness.conclusion != "reject":
        return finding, "The residuals pass, so keep the model unless you expect such a fault."
    if not remedies:
        return finding, "The rejection is weak. Keep the model, or look closer with wn.diagnose."
    return finding + hint_on_differences(subject), (
        "The residuals still fail. What might help: logs, dummies for holidays, a moving average, "
        "a nonlinear model, or a series that the model omits. wn.diagnose shows at which lags the "
        "dependence is."
    )


def title_of(cause: Cause, row: int | None) -> str:
    return cause.title.format(date="" if row is None else cause.subject.date_text(row))


def on_volatility(result: WhiteNoiseTestResults, standardised: bool) -> str:
    """A sentence with a space before it, for a model that is kept."""
    if result.conclusion != "reject":
        return ""
    found = f" Its volatility changes (volatility_test gives {pvalue_text(result.pvalue)})"
    if standardised:
        return f"{found} beyond what it models, so its intervals are not to be trusted."
    return (
        f"{found}: the estimates stand, but plain standard errors and forecast intervals do not. "
        "Use robust or wild-bootstrap standard errors, or model the volatility."
    )
