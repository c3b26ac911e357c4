"""Single large events: wrong values, and in a model with ARMA errors also jumps of the level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.stats only when that is used
from scipy import special

from .._inference import distributions
from .._input.influential import Outliers, outliers_of, steady_rows
from .._input.sample import Sample
from .._input.ties import crowded_columns, tied_columns
from .._input.time.seasons import Season
from .._regression.design import orthonormal, projected_out
from .._regression.outliers import FAR, NORMAL_MEDIAN, deviations, robust_spread
from .._regression.robust import DEGREES
from .._stability.scores import sums_from
from .._util.arrays import Array, unit_peak
from .models.terms import shift
from .traces import Tracer

OUTLIER_SHARE = 0.2  # of the level
_MOST_EVENTS = 10
_ABRUPT = 3.0  # the first row of a jump holds at least one part in so many of its evidence


@dataclass(frozen=True)
class Events:
    """All rows are those of the sample."""

    pvalue: float
    supported: bool
    series: int
    touched: Array  # (n): the rows that would distort the other tests
    dates: list[int]  # of the wrong values
    pulses: list[int]  # the rows that need a dummy
    jumps: list[int]  # the first rows of new levels
    jump_first: bool = False  # whether the largest event is a jump


def events_of(
    sample: Sample, tracer: Tracer, seasons: Sequence[Season], signif: float
) -> Events | None:
    outliers = outliers_of(sample)
    if tracer.echoes:
        found = _of_traces(sample, tracer, outliers, signif)
    else:
        found = None if outliers is None else _of_rows(sample, outliers, signif)
    if found is None or any(_recur(found.touched, season, sample) for season in seasons):
        return None
    return found


def _chance(size: float, ordinary: Array, count: int) -> float:
    """That one of `count` values is so many robust deviations out.

    Each t law counts as far as it fits the sizes of the `ordinary` values.
    """
    scales = special.stdtrit(DEGREES, 0.75) / NORMAL_MEDIAN
    fits = scipy.stats.t.logpdf(ordinary[:, None] * scales, DEGREES) + np.log(scales)
    tails = 2 * special.stdtr(DEGREES, -size * scales)
    return distributions.any_of(float(tails @ special.softmax(fits.sum(axis=0))), count)


def _chance_of_influence(found: Outliers | None) -> float:
    """Of so large a move in the estimates, if they are bent."""
    if found is None or not found.influential:
        return 1.0
    return float(special.chdtrc(found.coefficients, found.distance**2))


def _of_rows(sample: Sample, found: Outliers, signif: float) -> Events:
    """Where a dummy takes out one residual."""
    pvalue = min(
        _chance(found.deviation, found.ordinary, sample.values.size), _chance_of_influence(found)
    )
    pulses = np.flatnonzero(found.episodes)
    design = sample.own_design or sample.design
    if sample.common_design and design and design.layout == "joint":
        # In a VARMA model a wrong value enters its own equation, and those that hold its lags.
        reach = np.arange(sample.common_design.order + 1)
        pulses = np.intersect1d(found.starts[:, None] + reach, range(len(sample.values)))
    supported = found.influential or pvalue < OUTLIER_SHARE * signif
    dates = found.starts.tolist()
    return Events(pvalue, supported, found.series, found.episodes, dates, pulses.tolist(), [])


def _recur(touched: Array, season: Season, sample: Sample) -> bool:
    """Whether these rows are most of their seasons, as a peak in every December is."""
    time = sample.time
    places = season.places(time.ordered_times, np.arange(len(time.order)))[time.rows]
    shares = np.bincount(places, touched) / np.maximum(np.bincount(places), 1)
    return bool(np.median(shares[places[touched]]) > 0.5)


def _of_traces(
    sample: Sample, tracer: Tracer, outliers: Outliers | None, signif: float
) -> Events | None:
    """Where a pulse and a step each leave their own trace (Chen and Liu, 1993).

    The best event is taken out, and then the next, for as long as they have support.
    """
    if (tied_columns(sample.outcome, sample.values) | crowded_columns(sample.values).either).any():
        return None  # a sparse series consists of outliers
    used, rows = steady_rows(sample), tracer.rows
    terms = [lambda row: 1.0 * (rows == row), lambda row: shift(rows, row)]
    responses = [tracer.response(term(tracer.early)) for term in terms]
    lengths = [sums_from(1.0 * used[:, None], each**2)[:, 0] for each in responses]
    residuals = errors = unit_peak(np.where(used[:, None], sample.values, 0.0))
    traces = used[:, None] * 1.0
    is_jump: dict[int, bool] = {}
    first_pvalue, first_size = 1.0, np.inf
    while len(is_jump) < _MOST_EVENTS:
        errors = projected_out(residuals, orthonormal(traces))
        sizes = np.array([sums_from(errors, each)[:, 0] for each in responses]) ** 2
        sizes *= used / np.maximum(lengths, 1e-12)
        # A shift that builds up over many rows is no event, and is left to the bootstrap.
        sizes[1, sizes[1] > _ABRUPT * errors[:, 0] ** 2] = 0.0
        sizes[1, -1] = 0.0  # in the last row a step is a pulse
        kind, row = (int(x) for x in np.unravel_index(sizes.argmax(), sizes.shape))
        more = np.hstack(
            [traces, tracer(terms[kind](tracer.time.rows[row])[:, None]) * used[:, None]]
        )
        rest = projected_out(residuals, orthonormal(more))[used]
        ordinary = deviations(rest)[:, 0]
        size = np.sqrt(sizes[kind, row]) / robust_spread(rest)[0]
        pvalue = _chance(size, ordinary, len(ordinary))
        bend = 1.0 if is_jump else _chance_of_influence(outliers)
        supported = bend < 1 or pvalue < OUTLIER_SHARE * signif
        if not (supported or size > max(FAR, first_size / 2)):
            break
        if not is_jump:
            first_pvalue, first_size = min(pvalue, bend), size
        is_jump[row], traces = bool(kind), more
    if not is_jump:
        return None
    pulses, jumps = ([row for row, x in sorted(is_jump.items()) if x == kind] for kind in (0, 1))
    fitted = (residuals - projected_out(residuals, orthonormal(traces)))[:, 0]
    touched = used & (np.abs(fitted - np.median(fitted)) > robust_spread(errors[used])[0])
    first = next(iter(is_jump.values()))
    return Events(first_pvalue, True, 0, touched, pulses, pulses, jumps, first)
