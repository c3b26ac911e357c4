"""Combine the results of one test on several related samples, by Simes' rule.

The samples are the subsamples of overlapping observations, or the residuals of posterior draws.
Their p-values are moderately correlated, where the Cauchy rule would reject too often.
"""

from collections.abc import Sequence

from .._report.result import BEYOND_THE_LAGS, NO_PATTERN, Pattern, WhiteNoiseTestResults
from .._util.messages import Remarks, doubt, note
from .call import Finding
from .distributions import normal_score, simes_rule


def combined_finding(
    results: Sequence[WhiteNoiseTestResults], remarks: Remarks, context: str = ""
) -> tuple[Finding, WhiteNoiseTestResults]:
    """Return the combined finding, and the result with the smallest p-value.

    That result gives the finding its peak lag and its pattern. Its notes are added to `remarks`,
    each preceded by `context`.
    """
    strongest = min(results, key=lambda each: each.pvalue)
    pvalue = simes_rule([each.pvalue for each in results])
    parts = {
        name: simes_rule([each.parts[name] for each in results if name in each.parts])
        for name in strongest.parts
    }
    for text in strongest.notes:
        remarks += (doubt if text in strongest.doubts else note)(context + text)
    is_rejected = pvalue < strongest.signif
    finding = Finding(
        normal_score(pvalue, strongest.signif),
        remarks,
        parts,
        strongest.peak_lag,
        any_lag=strongest.h0.endswith(BEYOND_THE_LAGS),
        pattern=Pattern(strongest.pattern, strongest.dependence) if is_rejected else NO_PATTERN,
        parts_without_weight=tuple(strongest.parts_without_weight),
    )
    return finding, strongest
