"""Test overlapping observations for correlation beyond their overlap.

If each observation spans h periods, every h-th observation is white noise under the null. Up to
four such subsamples are tested separately, and their p-values are combined by Simes' rule (equation
19 of the method page).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._input.sample import MIN_ROWS, Sample
from .._input.time.timeline import Timeline
from .._regression.dynamics import NO_LAGS
from .._report.result import UNCORRELATED, Pattern, WhiteNoiseTestResults
from .._util.arguments import check_periods
from .._util.arrays import DEFAULT_LAGS
from .._util.errors import ShortSampleError
from .._util.messages import NO_REMARKS, Kind, Remarks, note, silenced_warnings
from .._util.progress import with_progress
from .batch import SampleCache
from .call import Call
from .cautions import warn_of_bare_residuals
from .simes import combined_finding

# Neighbouring subsamples share most of their periods, so more would cost time and add little power.
MAX_SUBSAMPLES = 4
BEYOND_THE_OVERLAP = replace(UNCORRELATED, subject="white noise beyond the overlap")
# A test of one sample. For a subsample, its second argument holds the seasonal periods in steps of
# the horizon, and is [1] if no seasonal lag is to be tested.
SubsampleTest = Callable[[Call, Any], WhiteNoiseTestResults]


def _fewest_observations(sample: Sample) -> int:
    return int(max(MIN_ROWS, sample.regressors + 4))


def _subsample(sample: Sample, first: int, horizon: int) -> Sample | None:
    """Return every `horizon`-th observation from position `first` on, with its regressors.

    The test will estimate the coefficients of those regressors again. Series that are constant or
    too short in the subsample are dropped. The result is None if too little remains.
    """
    design = sample.design and replace(sample.design, lags=NO_LAGS)
    static = replace(sample, design=design, dynamics=None, remarks=NO_REMARKS)
    rows = np.arange(first, len(sample.values), horizon)
    subsample = static.select_periods(rows, Timeline.of(None, len(rows)))
    varies = subsample.testable_series
    if subsample.nobs < _fewest_observations(sample) or not varies.any():
        return None
    return subsample if varies.all() else subsample.select_series(varies)


def subsample_calls(call: Call, horizon: int) -> list[Call]:
    """Return a call for each of up to four evenly spaced subsamples, or `call` at the horizon 1.

    The observations within a subsample do not overlap. The calls have the same fixed number of
    lags, which counts steps of `horizon` periods.
    """
    if horizon == 1:
        return [call]
    sample = call.sample
    # The starts are spread over the positions in the cycle that hold observations.
    filled = np.bincount(np.flatnonzero(np.isfinite(sample.values).any(axis=1)) % horizon)
    starts = np.flatnonzero(filled > filled.max() / 2)
    count = min(len(starts), MAX_SUBSAMPLES)
    tried = (_subsample(sample, starts[i * len(starts) // count], horizon) for i in range(count))
    subsamples = [subsample for subsample in tried if subsample]
    if not subsamples:
        raise ShortSampleError(
            f"horizon={horizon} leaves {filled.max()} observations that do not overlap, and the "
            f"test needs at least {_fewest_observations(sample)} that vary. Use a longer sample, "
            "or a shorter horizon."
        )
    shortest = min(each.nobs for each in subsamples)
    if not call.lags.by_default and call.nlags > shortest - 4:
        raise ShortSampleError(
            f"With horizon={horizon}, nlags counts steps of {horizon} periods, and the sample "
            f"holds {shortest} of those. Use nlags={shortest - 4} or less."
        )
    nlags = max(min(DEFAULT_LAGS, shortest // 5), 1) if call.lags.by_default else call.nlags
    fixed_lags_call = replace(call, lags=replace(call.lags, count=nlags, by_default=False))
    return [fixed_lags_call.on(each) for each in subsamples]


def remarks_beyond(sample: Sample, horizon: int) -> Remarks:
    """Return the remarks on a sample, without those that its declared overlap explains."""
    return sample.remarks.without(Kind.LEVELS, Kind.OVERLAP) if horizon > 1 else sample.remarks


def at_horizon(
    call: Call, horizon: int, test: SubsampleTest, period: Any = ()
) -> WhiteNoiseTestResults:
    """Return the result of `test` on `call`, or beyond the horizon 1 on its `subsample_calls`.

    The seasonal `period` is the user's, and counts single periods. The notes and the peak lag come
    from the subsample with the smallest p-value.
    """
    if horizon == 1:
        return test(call, period)
    sample = call.sample
    periods = check_periods(period)
    calls = subsample_calls(call, horizon)
    shortest = min(each.sample.nobs for each in calls)
    seasons = sample.time.seasons(periods) if periods or call.lags.by_default else []
    periods_in_steps = sorted({round(season.period / horizon) for season in seasons} - {0, 1})
    with silenced_warnings():
        results = [test(x, periods_in_steps or [1]) for x in with_progress(calls, "Subsamples")]
    remarks = note(
        f"Each observation spans {horizon} periods. So {len(results)} subsamples of about "
        f"{shortest:,} observations that do not overlap were tested, and combined by Simes' rule."
    )
    context = f"In the subsample with one observation for every {horizon} periods: "
    finding, strongest = combined_finding(results, remarks, context)
    remarks = finding.remarks + Remarks(simulation_error=strongest.simulation_error)
    remarks += warn_of_bare_residuals(sample, [horizon], finding.verdict.pvalue < call.signif)
    finding = replace(finding, remarks=remarks, hypotheses=BEYOND_THE_OVERLAP, horizon=horizon)
    finding = replace(finding, peak_lag=strongest.peak_lag and strongest.peak_lag * horizon)
    if finding.pattern.name:
        text = f"{strongest.dependence} (lags and periods count steps of {horizon})"
        finding = replace(finding, pattern=Pattern(strongest.pattern, text))
    kept = replace(sample, remarks=remarks_beyond(sample, horizon))
    reported = replace(calls[0], shared=SampleCache(kept, calls[0].nlags, call.resampler.seed))
    reported = reported.with_seasons(lag * horizon for lag in strongest.seasonal_lags)
    result = reported.result(strongest.method, strongest.calibration, finding)
    result.options = strongest.options | {"horizon": horizon}
    if "period" in result.options:  # A subsample counts its periods in steps of `horizon`.
        result.options["period"] = [season.period for season in seasons] or 1
    result.route = list(dict.fromkeys(result.route + strongest.route))
    return result
