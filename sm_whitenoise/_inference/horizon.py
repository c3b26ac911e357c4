"""Test overlapping observations for correlation beyond their overlap.

If each observation spans h periods, every h-th observation is white noise under the null. Each such
subsample is tested on its own, and the p-values are combined by Simes' rule.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._input.cautions import LEVELS, OVERLAP
from .._input.sample import MIN_ROWS, Sample
from .._input.time.timeline import Timeline
from .._report.result import UNCORRELATED, WhiteNoiseTestResults
from .._util.arrays import DEFAULT_LAGS
from .._util.messages import NOTHING, Remarks, note, quietly
from .._util.progress import steps
from . import distributions
from .call import Call, Finding
from .cautions import if_residuals

_MOST_SUBSAMPLES = 4  # neighbouring subsamples share most of their periods, so more add little
BEYOND_THE_OVERLAP = replace(UNCORRELATED, subject="white noise beyond the overlap")
# A test of one subsample. Its second argument holds the seasonal periods in that subsample's steps.
SubsampleTest = Callable[[Call, Sequence[int]], WhiteNoiseTestResults]


def _subsample(sample: Sample, first: int, horizon: int) -> Sample:
    """Return every `horizon`-th observation with its regressors, which the test will fit again."""
    design = sample.design and replace(sample.design, order=0, older=None)
    whole = replace(sample, design=design, dynamics=None, outliers_meet=False, remarks=NOTHING)
    rows = np.arange(first, len(sample.values), horizon)
    part = whole.on_rows(rows, Timeline.of(None, len(rows)))
    varies = np.fmax.reduce(part.values, axis=0) > np.fmin.reduce(part.values, axis=0)
    varies &= np.isfinite(part.values).sum(axis=0) > sample.regressors + 2
    needed = int(max(MIN_ROWS, sample.regressors + 4))
    if part.nobs < needed or not varies.any():
        raise ValueError(
            f"horizon={horizon} leaves {part.nobs} observations that do not overlap, and the test "
            f"needs at least {needed} that vary. Use a longer sample, or a shorter horizon."
        )
    return part if varies.all() else part.on_series(varies)


def beyond_horizon(
    call: Call, horizon: int, test: SubsampleTest, periods: Sequence[int] | None = ()
) -> WhiteNoiseTestResults:
    """Return the combined result of `test` on evenly spaced subsamples that do not overlap."""
    sample, count = call.sample, min(horizon, _MOST_SUBSAMPLES)
    subsamples = [_subsample(sample, i * horizon // count, horizon) for i in range(count)]
    shortest = min(each.nobs for each in subsamples)
    if not call.default_lags and call.nlags > shortest - 4:
        raise ValueError(
            f"With horizon={horizon}, nlags counts steps of {horizon} periods, and the sample "
            f"holds {shortest} of those. Use nlags={shortest - 4} or less."
        )
    nlags = max(min(DEFAULT_LAGS, shortest // 5), 1) if call.default_lags else call.nlags
    seasons = sample.time.seasons(periods) if periods or call.default_lags else []
    in_steps = sorted({round(season.period / horizon) for season in seasons} - {0, 1})
    fixed = replace(call, nlags=nlags, default_lags=False)
    with quietly():
        results = [
            test(fixed.on(each), in_steps or [1]) for each in steps(subsamples, "Subsamples")
        ]
    strongest = min(results, key=lambda each: each.pvalue)
    pvalue = distributions.simes_rule([each.pvalue for each in results])
    parts = {
        name: distributions.simes_rule([each.parts[name] for each in results if name in each.parts])
        for name in strongest.parts
    }
    context = f"In the subsample with one row for every {horizon} periods: "
    own_notes = [text for text in strongest.notes if text not in strongest.doubts]
    remarks = note(
        f"Each observation spans {horizon} periods. So {count} subsamples of about {shortest:,} "
        "observations that do not overlap were tested, and combined by Simes' rule."
    ) + Remarks(*(tuple(context + x for x in texts) for texts in (own_notes, strongest.doubts)))
    remarks += if_residuals(sample, [horizon], pvalue < call.signif)
    finding = Finding(
        distributions.normal_score(pvalue, call.signif),
        remarks,
        parts,
        strongest.peak_lag and strongest.peak_lag * horizon,
        hypotheses=BEYOND_THE_OVERLAP,
        horizon=horizon,
    )
    reported = replace(
        call,
        sample=sample.without_notes(LEVELS, OVERLAP),
        nlags=nlags,
        seasons=tuple(lag * horizon for lag in strongest.seasonal_lags),
    )
    return reported.result(strongest.method, strongest.calibration, finding)
