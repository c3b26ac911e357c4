"""Compute the parts of the adaptive test, with one allowance for a fitted VAR."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._kernels.design import Design
from .._kernels.pairs import Pair
from .._kernels.ratios import Ratios
from .._kernels.signs import signs_of
from .._kernels.whiten import can_whiten
from .._null import laws
from .._util.remarks import NOTHING, Remarks, note
from .._util.typing import Array
from .call import Call
from .evidence import MAX, OWN, SCALED, SCORE, WHITENED, Evidence, Part, searched
from .lags import SINGLE_LAGS_WEIGHT
from .near_lags import NearLags
from .sums import Fitted, SumStatistic, if_overfitted, net_of_fit

# A ratio of m terms cannot exceed sqrt(m), which among so many pairs is no evidence.
_MANY_PAIRS, _FEW_TERMS = 1000, 5.5
_FEW_STALE = 0.1  # more would move the level of the whitened sum (`calibration.py untidy`)
_MOSTLY_COMPLETE = 0.85  # from here the complete rows, whitened, beat all rows without that
# Single lags win back at remote lags what the weights 1 / h lose (`adaptive.py own_lag`).
_SCORE_SINGLES = 0.2
_LEAST_KEPT = 0.25  # where the regressors explain more of a lag, the rest is second-order error


def max_part(call: Call, ratios: Ratios, peaks: list[Pair], spans: Array) -> Part | None:
    """The sign max, unless its p-value is bound to be near 1 and would mask the others."""
    count, kurtosis = ratios.tail_terms
    if count > _MANY_PAIRS and kurtosis[len(kurtosis) // 10] > 1 / _FEW_TERMS:
        return None
    sizes, count = np.abs([pair.score for pair in peaks]), count / call.nlags
    singles = laws.self_normalised_tails(sizes, max(count, 1.0), kurtosis)
    largest = np.maximum.accumulate(sizes)[spans - 1]
    lags = {pair.lag: pvalue for pair, pvalue in zip(peaks, singles, strict=True)}
    return Part(laws.self_normalised_tails(largest, np.maximum(count * spans, 1.0), kurtosis), lags)


def _complete_rows(call: Call) -> tuple[Fitted, int] | None:
    """A fit to the rows in which no series has a gap, if those are enough to whiten."""
    sample, values, rows = call.sample, call.shared.values()[0], call.shared.values("rows")[0]
    complete = np.asarray(np.isfinite(rows).all(axis=1))
    if complete.sum() < max(sample.nobs / 2, sample.regressors + call.nlags + 4):
        return None
    # Whitening takes stale values for data, which is harmless only if they are few.
    if np.isnan(values[complete]).mean() > _FEW_STALE or not np.ptp(rows[complete], axis=0).all():
        return None
    rows = np.where(complete[:, None], rows, np.nan)
    if not can_whiten(rows, sample.design):
        return None
    signs = signs_of(rows, sample.design, robust=not call.shared.coarse)
    return Fitted(rows, sample.design, signs), int(complete.sum())


@dataclass(frozen=True)
class _Statistics:
    """The sums and the near lags, with all their z in one array."""

    sums: Mapping[str, SumStatistic]
    near: NearLags | None

    def simulated(self, batch: Iterator[tuple[Array, Design]], steady: bool) -> Array:
        draws, like_near = [], None
        likes = dict.fromkeys(self.sums)
        for values, design in batch:
            fit, z = Fitted(values, design, signs_of(values, design)), []
            for name, statistic in self.sums.items():
                own, likes[name] = statistic.drawn(fit, likes[name] if steady else None)
                z.append(own)
            if self.near:
                like_near = self.near.scores(fit, like_near if steady else None)
                z += [like_near.z, like_near.own]
            draws.append(np.concatenate(z))
        return np.array(draws)


def _statistics(call: Call, names: set[str], spans: Array, singles: bool) -> _Statistics:
    design, lags = call.sample.design, np.arange(1, call.nlags + 1)
    weights = (lags <= spans[:, None]) / (len(call.sample.values) - lags)
    weights = np.vstack([np.eye(call.nlags), weights]) if singles else weights
    ways = {SCALED: "scale", WHITENED: "whiten"}
    sums = {name: SumStatistic(weights, way) for name, way in ways.items() if name in names}
    if not (names & {SCORE, OWN} or call.season):
        return _Statistics(sums, None)
    order = design.order if design else 0
    if call.season and call.season - order > call.nlags:
        lags = np.append(lags, call.season - order)
    return _Statistics(sums, NearLags(lags, spans, order > 0))


def _fits(call: Call, names: set[str]) -> tuple[dict[str, Fitted], Remarks]:
    """The fit that each part works on. A part that cannot run has none."""
    sample = call.sample
    fit = Fitted(call.shared.values()[0], sample.design, call.shared.signs())
    fits = dict.fromkeys((SCALED, WHITENED, SCORE), fit)
    if names <= {SCALED, MAX} or can_whiten(fit.values, fit.design):
        return fits, NOTHING
    if (found := _complete_rows(call)) is None:
        del fits[WHITENED]
        text = (
            "The whitened part was left out: it cannot handle so many gaps or stale values, "
            "or so many fits with different regressors."
        )
        return fits, note(text) if WHITENED in names else NOTHING
    fits[WHITENED], count = found
    whole = count >= _MOSTLY_COMPLETE * sample.nobs
    fits[SCORE] = fits[WHITENED] if whole else fit
    which = "whitened part, the score sum and the own lags use" if whole else "whitened part uses"
    return fits, note(f"The {which} the {count:,} complete rows.") if sample.has_gaps else NOTHING


def gather(
    call: Call,
    weights: Mapping[str, float],
    largest: Part | None,
    spans: Array,
    draws: int | None = None,
) -> tuple[Evidence, Remarks]:
    """Add the other parts to a sign max that is already done. Many spans bring each lag too."""
    sample, singles = call.sample, call.auto or len(spans) == call.nlags
    fits, remarks = _fits(call, set(weights))
    statistics = _statistics(call, set(weights) - ({WHITENED} - set(fits)), spans, singles)
    near, order = statistics.near, sample.design.order if sample.design else 0
    found = [statistic.scores(fits[name]) for name, statistic in statistics.sums.items()]
    for z, _ in found:
        remarks += if_overfitted(call, z[-1:])
    shares = [statistic.bias_shares for statistic in statistics.sums.values()]
    if near:
        scores = near.scores(fits[SCORE])
        found += [(scores.z, scores.skewness), (scores.own, 0 * scores.own)]
        shares += [near.bias_shares, 0 * scores.own]
    if not found:
        return Evidence({MAX: largest} if largest else {}, weights, None), remarks
    raw, skewness = map(np.concatenate, zip(*found, strict=True))
    cuts = np.cumsum([len(z) for z, _ in found])[:-1]

    def evidence(z: Array) -> Evidence:
        pvalues, parts = np.split(laws.pearson3_tail(z, skewness), cuts), {}
        for name, own in zip(statistics.sums, pvalues, strict=False):
            each, sums = np.split(own, [-len(spans)])
            if call.auto:
                sums = searched(each, sums, spans, SINGLE_LAGS_WEIGHT, 0)
            parts[name] = Part(sums, dict(enumerate(each, start=1)))
        parts |= {MAX: largest} if largest else {}
        if near:
            lags = (near.lags + order).tolist()
            each, sums = np.split(pvalues[-2], [-len(spans)])
            each = np.where(scores.kept < _LEAST_KEPT, np.maximum(each, 0.5), each)
            share = SINGLE_LAGS_WEIGHT if call.auto else _SCORE_SINGLES
            parts[SCORE] = Part(
                searched(each, sums, spans, share, 0), dict(zip(lags, each, strict=True))
            )
            each = 2 * special.ndtr(-np.abs(z[-len(lags) :]))
            joined = searched(each, None, spans, 1.0, 0 if call.auto else 1)
            parts[OWN] = Part(joined, dict(zip(lags, each, strict=True)))
        return Evidence(parts, weights, call.season)

    def closed_form(bias: float) -> Array:
        z = raw - bias * np.concatenate(shares)
        if near and sample.dynamic_parameters:
            ratio = len(sample.names) / sample.nobs
            z[-len(near.lags) :] = near.own_net_of_dynamics(scores, order, ratio)
        return z

    z, more = net_of_fit(
        call, raw, closed_form, statistics.simulated, lambda z: evidence(z).pvalue(), draws
    )
    return evidence(z), remarks + more
