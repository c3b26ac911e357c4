"""From the largest lagged statistic to a finding: what the max tests share."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._inference import distributions
from .._inference.batch import Batch
from .._inference.call import Call, Finding
from .._inference.cautions import if_many_regressors, if_skewed
from .._inference.lags import tested_lags
from .._inference.resampling import LARGE_BATCH, Statistic, one_by_one
from .._regression.design import Design, projected_out
from .._regression.robust import Signs, signs_of
from .._spatial_sign.published import spatial_signs
from .._util.arrays import Array, unit_peak
from .._util.limits import check_work
from .._util.messages import NOTHING, Remarks, note
from .ratios import Ratios
from .scan import SORTING_ROWS, Pair, correlations, largest_under_flips, peaks, strongest

SIGN_MAX = "max_test with kind='sign', or adaptive_test"


def at_peak(
    call: Call, verdict: distributions.Verdict, peak: Pair, remarks: Remarks = NOTHING
) -> Finding:
    names = call.sample.names
    return Finding(
        verdict, remarks, peak_lag=peak.lag, pair=(names[peak.leader], names[peak.follower])
    )


def gumbel_verdict(
    call: Call, peak: Pair, p: int, tail: Callable[[float, int], float]
) -> distributions.Verdict:
    count = call.nlags * p * p
    if count < 2:
        raise ValueError(
            "An extreme-value law needs more than one correlation. Use more lags or series, "
            "or calibration='corrected'."
        )
    return distributions.from_tail(abs(peak.score), lambda x: tail(x, count), call.signif)


def simulated_verdict(call: Call, peak: Pair, statistic: Statistic) -> distributions.Verdict:
    draws = call.resampler.simulations(one_by_one(statistic), call.shared.model)
    return distributions.empirical(abs(peak.score), draws, call.signif)


def least_squares(values: Array, design: Design | None) -> Array:
    """The residuals that a fit to a simulated series would have."""
    return values if design is None else projected_out(values, design.basis)


def flipped_verdict(
    call: Call, peak: Pair, values: Array, scale: Array | None
) -> distributions.Verdict:
    draws = call.resampler.flips(
        partial(largest_under_flips, values, scale, call.nlags), len(values), LARGE_BATCH
    )
    # The draws are in single precision.
    return distributions.empirical(abs(peak.score), draws, call.signif, tolerance=1e-5)


def pair_operations(call: Call) -> float:
    """About the floating-point operations of one scan over all pairs and lags."""
    n, p = call.sample.values.shape
    return 4.0 * call.nlags * (n + 100) * p * p


def check_scan(call: Call, kind: str, calibration: str) -> None:
    """Refuse a max test that would run for minutes."""
    n, p = call.sample.values.shape
    operations = pair_operations(call)
    if kind in ("kendall", "hoeffding"):  # these compare pairs of rows too
        rows = min(n, SORTING_ROWS * p) if kind == "kendall" else n + 200
        operations *= rows * (1 + 50 / p) * n / (n + 100) / 2
    elif kind == "tsay" and calibration != "published":  # at most n components
        operations *= min(n / p, 1) ** 2
    drawn = calibration == "resampled" or kind == "chang-yao-zhou"
    operations *= call.resampler.n_resamples * n / (n + 100) / 2 if drawn else 1
    job = f"The {kind} max test of {p:,} series at nlags={call.nlags}"
    sizes = "series, resamples or lags" if drawn else "series or lags"
    check_work(operations, job, f"Use fewer {sizes}, or adaptive_test.")


def ratios_of(call: Call, signs: Signs) -> Ratios:
    dynamic = call.sample.lag_parameters > 0
    return Ratios.of_signs(signs, call.nlags, dynamic, call.shared.tied, call.seasons or ())


class LagMaxima(NamedTuple):
    sizes: Array  # of the largest ratio at each tested lag
    count_of_ratios: float
    kurtosis: Array  # as in `Ratios.tail_terms`


def lag_maxima(
    call: Call, batch: Batch, scanned: tuple[Ratios, list[Pair]] | None = None
) -> LagMaxima:
    """One scan of all pairs of signs in one sample. A caller that has made it passes it in."""
    lags = tested_lags(call)

    def scan() -> LagMaxima:  # the ratios are twice as large as the data, and are not kept
        ratios = scanned[0] if scanned else ratios_of(call, batch.signs())
        found = scanned[1] if scanned else peaks(ratios, lags, batch.values.shape[1])
        return LagMaxima(np.abs([pair.score for pair in found]), *ratios.tail_terms)

    return batch.once(("maxima", *lags), scan)


def ratio_verdict(call: Call, ratios: Ratios, largest: float) -> distributions.Verdict:
    # The root finder keeps its function alive, so that must not hold on to the data.
    terms = ratios.tail_terms
    return distributions.from_tail(
        abs(largest), lambda x: distributions.self_normalised_tail(x, *terms), call.signif
    )


def _largest_ratio(nlags: int, robust: bool, values: Array, design: Design | None) -> float:
    ratios = Ratios.of_signs(signs_of(values, design, robust=robust), nlags, dynamic=True)
    return abs(strongest(ratios, nlags, values.shape[1]).score)


def sign_max(call: Call, calibration: str, robust: bool = True) -> Finding:
    """The largest self-normalised product of signs, or of centred data if not `robust`."""
    corrected_signs = robust and calibration != "published"
    batch, remarks = call.shared.observed() if corrected_signs else (call.shared.whole, NOTHING)
    if corrected_signs and (reason := call.shared.pairs_mislead):
        batch, robust = call.shared.unweighted, False
        remarks = note(f"{reason} So the rows kept their size, and were not cut to signs.")
    values = batch.values
    if calibration == "published":
        ratios = Ratios(spatial_signs(values), call.nlags, symmetric=True)
    else:
        ratios = ratios_of(call, batch.signs(robust=robust))
    peak = strongest(ratios, call.nlags, values.shape[1])
    if calibration != "resampled":
        return at_peak(call, ratio_verdict(call, ratios, peak.score), peak, remarks)
    if call.sample.dynamics is not None:
        verdict = simulated_verdict(call, peak, partial(_largest_ratio, call.nlags, robust))
    else:
        verdict = flipped_verdict(call, peak, ratios.values, None)
    return at_peak(call, verdict, peak, remarks + call.resampling_note)


def pearson_max(call: Call, calibration: str) -> Finding:
    if calibration != "published":
        cautions = if_many_regressors(call.sample, SIGN_MAX) + if_skewed(call.sample, SIGN_MAX)
        finding = sign_max(call, calibration, robust=False)
        return replace(finding, remarks=cautions + finding.remarks)
    x = unit_peak(call.sample.values)
    x /= np.sqrt(np.mean(x * x, axis=0))
    scale = np.full(call.nlags, len(x) ** -0.5)
    peak = strongest(partial(correlations, x, scale), call.nlags, x.shape[1])
    return at_peak(call, gumbel_verdict(call, peak, x.shape[1], distributions.gumbel_tail), peak)
