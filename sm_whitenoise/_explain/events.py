"""Detect single large events: outliers and, in a model with ARMA errors, abrupt level shifts.

An outlier is modelled by a pulse dummy and a level shift (a "jump") by a step dummy. With ARMA
errors either one affects many residuals, in a pattern that `traces.py` computes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.stats only when that is used
from scipy import special

from .._inference import distributions
from .._input.influential import Outliers, outliers_of, steady_state_periods
from .._input.sample import Sample
from .._input.ties import concentrated_columns, tied_columns
from .._input.time.seasons import Season
from .._regression.basis import orthonormal_basis, projected_out
from .._regression.outliers import (
    NORMAL_MAD,
    OUTLIER_DEVIATIONS,
    absolute_robust_scores,
    robust_scale,
)
from .._regression.robust import T_DEGREES_OF_FREEDOM
from .._stability.scores import sums_from
from .._util.arrays import Array, scaled_by_max_abs
from .models.terms import step_or_ramp
from .traces import Tracer

OUTLIER_ALPHA_SHARE = 0.2  # the share of the significance level at which outliers are tested
_MAX_EVENTS = 10  # limits the time of the search, and the dummies in one remedy
# A step counts as a jump only if its score statistic is at most this many times the squared
# residual at its date, so that much of the evidence comes from that one period. A larger value
# would also admit gradual shifts.
_MAX_JUMP_SCORE_RATIO = 3.0


@dataclass(frozen=True)
class Events:
    """The outliers and level shifts that were found. All dates are rows of the sample."""

    pvalue: float
    supported: bool  # whether the events are significant, or distort the estimates
    series: int  # the series in which the events show
    affected_periods: Array  # (n,): a mask of the periods that would distort the other tests
    dates: list[int]  # the dates to report; a run of outliers may be given by its first period
    pulses: list[int]  # the periods that need a pulse dummy, perhaps several for one outlier
    jumps: list[int]  # the first period at the new level, for each level shift
    largest_is_jump: bool = False  # whether the largest event is a level shift


def detect_events(
    sample: Sample, tracer: Tracer, seasons: Sequence[Season], signif: float
) -> Events | None:
    """Return the outliers and level shifts, or None if there are none or they are seasonal."""
    outliers = outliers_of(sample)
    if tracer.has_memory:
        events = _events_with_filter(sample, tracer, outliers, signif)
    else:
        events = None if outliers is None else _events_without_filter(sample, outliers, signif)
    if events and any(_recur_seasonally(events.affected_periods, x, sample) for x in seasons):
        return None
    return events


def _outlier_pvalue(deviation: float, ordinary: Array, count: int) -> float:
    """Return the probability that any of `count` residuals is as extreme as `deviation`.

    `deviation` is in robust standard deviations, which come from the median absolute deviation.
    The tail is averaged over Student t distributions, each weighted by its likelihood for the
    `ordinary` values, which are the absolute standardised residuals without the outliers.
    """
    scales = special.stdtrit(T_DEGREES_OF_FREEDOM, 0.75) / NORMAL_MAD
    densities = scipy.stats.t.logpdf(ordinary[:, None] * scales, T_DEGREES_OF_FREEDOM)
    weights = special.softmax(np.sum(densities + np.log(scales), axis=0))
    tails = 2 * special.stdtr(T_DEGREES_OF_FREEDOM, -deviation * scales)
    return distributions.probability_of_any(float(tails @ weights), count)


def _influence_pvalue(outliers: Outliers | None) -> float:
    """Return the p-value of the change that the outliers cause in the estimates.

    The p-value is 1 unless the outliers are influential.
    """
    if outliers is None or not outliers.influential:
        return 1.0
    return float(special.chdtrc(outliers.coefficients, outliers.distance**2))


def _events_without_filter(sample: Sample, outliers: Outliers, signif: float) -> Events:
    """Return the outliers of a model in which a pulse dummy affects only one residual."""
    pvalue = _outlier_pvalue(outliers.deviation, outliers.ordinary, sample.values.size)
    pvalue = min(pvalue, _influence_pvalue(outliers))
    pulses = np.flatnonzero(outliers.episodes)
    design = sample.original_design or sample.design
    if sample.common_design and design and design.is_joint:
        # In a VARMA model an outlier affects its own period, and those in which it is a lag.
        lags = np.arange(sample.common_design.lags.var_order + 1)
        pulses = np.intersect1d(outliers.starts[:, None] + lags, range(len(sample.values)))
    supported = outliers.influential or pvalue < OUTLIER_ALPHA_SHARE * signif
    dates = outliers.starts.tolist()
    return Events(pvalue, supported, outliers.series, outliers.episodes, dates, pulses.tolist(), [])


def _recur_seasonally(affected: Array, season: Season, sample: Sample) -> bool:
    """Return whether the `affected` periods recur with the season, like a peak every December.

    For each position in the cycle, such as December, take the share of its periods that are
    affected. They recur if the median of that share, over the affected periods, exceeds one half.
    """
    time = sample.time
    positions = season.places(time.ordered_times, np.arange(len(time.order)))[time.rows]
    shares = np.bincount(positions, affected) / np.maximum(np.bincount(positions), 1)
    return bool(np.median(shares[positions[affected]]) > 0.5)


def _events_with_filter(
    sample: Sample, tracer: Tracer, outliers: Outliers | None, signif: float
) -> Events | None:
    """Return the outliers and level shifts of one series with ARMA errors, or None.

    This follows Chen and Liu (1993). A filtered pulse and a filtered step are scored at every
    date. The best one is regressed out, and the search repeats while the next event is
    significant, or exceeds both `OUTLIER_DEVIATIONS` robust standard deviations and half the size
    of the first event.
    """
    tied = tied_columns(sample.outcome, sample.values)
    if tied.any() or concentrated_columns(sample.values).either.any():
        return None  # every non-zero value of a sparse series would count as an outlier
    used = steady_state_periods(sample)
    terms = [lambda row: 1.0 * (tracer.rows == row), lambda row: step_or_ramp(tracer.rows, row)]
    responses = [tracer.response(term(tracer.early)) for term in terms]
    squared_norms = [sums_from(1.0 * used[:, None], each**2)[:, 0] for each in responses]
    residuals = errors = scaled_by_max_abs(np.where(used[:, None], sample.values, 0.0))
    traces = used[:, None] * 1.0
    is_jump: dict[int, bool] = {}
    first_deviation = np.inf
    while len(is_jump) < _MAX_EVENTS:
        errors = projected_out(residuals, orthonormal_basis(traces))
        scores = np.array([sums_from(errors, each)[:, 0] for each in responses]) ** 2
        scores *= used / np.maximum(squared_norms, 1e-12)
        # A shift whose evidence builds up over many periods is left to the test for a break.
        scores[1, scores[1] > _MAX_JUMP_SCORE_RATIO * errors[:, 0] ** 2] = 0.0
        scores[1, -1] = 0.0  # in the last period a step is the same as a pulse
        kind, row = (int(x) for x in np.unravel_index(scores.argmax(), scores.shape))
        trace = tracer(terms[kind](tracer.time.rows[row])[:, None])
        extended = np.hstack([traces, trace * used[:, None]])
        remaining = projected_out(residuals, orthonormal_basis(extended))[used]
        ordinary = absolute_robust_scores(remaining)[:, 0]
        deviation = np.sqrt(scores[kind, row]) / robust_scale(remaining)[0]
        pvalue = _outlier_pvalue(deviation, ordinary, len(ordinary))
        influence_pvalue = 1.0 if is_jump else _influence_pvalue(outliers)
        supported = influence_pvalue < 1 or pvalue < OUTLIER_ALPHA_SHARE * signif
        if not (supported or deviation > max(OUTLIER_DEVIATIONS, first_deviation / 2)):
            break
        if not is_jump:
            first_pvalue = min(pvalue, influence_pvalue)
            first_deviation = deviation
        is_jump[row] = bool(kind)
        traces = extended
    if not is_jump:
        return None
    pulses, jumps = ([row for row, x in sorted(is_jump.items()) if x == kind] for kind in (0, 1))
    fitted = (residuals - projected_out(residuals, orthonormal_basis(traces)))[:, 0]
    touched = used & (np.abs(fitted - np.median(fitted)) > robust_scale(errors[used])[0])
    jump_first = next(iter(is_jump.values()))
    return Events(first_pvalue, True, 0, touched, pulses, pulses, jumps, jump_first)
