"""The sign and Pearson max tests, and the steps that all max tests share.

A max test scans every pair of series at every lag for the "peak", which is the pair with the
largest absolute statistic.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._inference import distributions
from .._inference.batch import Batch, SampleCache
from .._inference.call import Call, Finding
from .._inference.cautions import warn_of_many_regressors, warn_of_skewness
from .._inference.lags import TestedLags
from .._inference.resampling import Statistic, looped_over_samples
from .._input.sample import Sample
from .._regression.design import Design
from .._regression.robust import Signs, signs_of
from .._spatial_sign.published import spatial_signs
from .._util.arrays import LARGE_BATCH, Array, scaled_by_max_abs
from .._util.errors import InfeasibleError
from .._util.limits import check_operations
from .._util.messages import NO_REMARKS, Kind, Remarks, note
from .ratios import Ratios
from .scan import (
    KENDALL_SORTING_ROWS,
    Pair,
    PairScores,
    correlations,
    largest_under_randomisation,
    strongest_pair,
    strongest_pair_by_lag,
)

# The tests that a warning recommends in place of a less robust max test.
ROBUST_MAX_ADVICE = "max_test with kind='sign', or adaptive_test"


class Peak:
    """The strongest pair of a max test, with a method for each of its null distributions.

    Each method returns a finding that names the lag and the two series of the pair.
    """

    def __init__(self, call: Call, scores: PairScores, names: Sequence[Hashable] = ()) -> None:
        """Scan the `scores` of the sample's series, or of other series that have these `names`."""
        self.call = call
        self.names = names or call.sample.names
        self.pair = strongest_pair(scores, call.nlags, len(self.names))

    def _finding(self, verdict: distributions.Verdict, remarks: Remarks) -> Finding:
        pair = self.names[self.pair.leader], self.names[self.pair.follower]
        return Finding(verdict, remarks, peak_lag=self.pair.lag, pair=pair)

    def in_tail(self, tail: Callable[[float], float], remarks: Remarks) -> Finding:
        """Return the finding if `tail` gives the p-value of the largest absolute statistic."""
        verdict = distributions.from_tail(abs(self.pair.score), tail, self.call.signif)
        return self._finding(verdict, remarks)

    def among(self, draws: Array, remarks: Remarks, tolerance: float = 1e-10) -> Finding:
        """Return the finding from the rank of the largest absolute statistic among null draws."""
        verdict = distributions.empirical(abs(self.pair.score), draws, self.call.signif, tolerance)
        return self._finding(verdict, remarks)

    def extreme_value(self, tail: Callable[[float, int], float]) -> Finding:
        """Return the finding under a published extreme-value `tail` for nlags p^2 statistics."""
        count = self.call.nlags * len(self.names) ** 2
        if count < 2:
            raise InfeasibleError(
                "An extreme-value distribution needs more than one correlation. Use more lags or "
                "series, or calibration='corrected'."
            )
        return self.in_tail(lambda x: tail(x, count), NO_REMARKS)

    def saddle_point(self, ratios: Ratios, remarks: Remarks) -> Finding:
        """Return the finding under the saddle-point tail of the largest ratio (equation 14)."""
        # The root finder keeps the function alive, so it must not refer to the large ratios.
        terms = ratios.tail_parameters

        def tail(x: float) -> float:
            return float(distributions.self_normalised_tails(np.array([x]), *terms)[0])

        return self.in_tail(tail, remarks)

    def simulated(self, statistic: Statistic, remarks: Remarks) -> Finding:
        """Return the finding from draws of `statistic` under the matched model."""
        looped = looped_over_samples(statistic)
        return self.among(self.call.resampler.simulations(looped, self.call.shared.model), remarks)

    def randomised(self, values: Array, scale: Array | None, remarks: Remarks) -> Finding:
        """Return the finding from the maxima of `values` under sign randomisation.

        The cross-products at lag h are multiplied by scale[h - 1], or self-normalised without it.
        """
        maxima = partial(largest_under_randomisation, values, scale, self.call.nlags)
        draws = self.call.resampler.flips(maxima, len(values), LARGE_BATCH)
        # The draws are in single precision, so ties need a wider tolerance.
        return self.among(draws, remarks, tolerance=1e-5)


def pair_operations(sample: Sample, nlags: int) -> float:
    """Return the approximate number of operations in one scan of all pairs and lags."""
    n, p = sample.values.shape
    return 4.0 * nlags * (n + 100) * p * p


def check_scan_cost(call: Call, kind: str, calibration: str) -> None:
    """Raise a ValueError if the max test would exceed the limit on operations."""
    n, p = call.sample.values.shape
    operations = pair_operations(call.sample, call.nlags)
    if kind in ("kendall", "hoeffding"):  # these also compare all pairs of observations
        rows = min(n, KENDALL_SORTING_ROWS * p) if kind == "kendall" else n + 200
        operations *= rows * (1 + 50 / p) * n / (n + 100) / 2
    elif kind == "tsay" and calibration != "published":  # there are at most n components
        operations *= min(n / p, 1) ** 2
    resamples = calibration == "resampled" or kind == "chang-yao-zhou"
    operations *= call.resampler.n_resamples * n / (n + 100) / 2 if resamples else 1
    job = f"The {kind} max test of {p:,} series at nlags={call.nlags}"
    reducible = "series, resamples or lags" if resamples else "series or lags"
    check_operations(operations, job, f"Use fewer {reducible}, or adaptive_test.")


def ratios_of(cache: SampleCache, tested: TestedLags, signs: Signs) -> Ratios:
    """Return the self-normalised ratios of `signs`, corrected for the sample's fit, if any."""
    dynamic = cache.sample.lag_parameters > 0
    sparse = cache.has_concentrated_series
    return Ratios.of_signs(
        signs, tested.count, cache.tied, dynamic=dynamic, seasons=tested.seasons, sparse=sparse
    )


class LagMaxima(NamedTuple):
    """The largest self-normalised ratio at each lag, and the parameters of its null tail."""

    sizes: Array  # (lags,): the largest absolute ratio at each tested lag
    count_of_ratios: float  # the number of ratios that have data, over lags 1 to nlags
    kurtosis: Array  # quantiles of sum(m^4) / sum(m^2)^2, as in `Ratios.tail_parameters`


def lag_maxima(
    cache: SampleCache,
    tested: TestedLags,
    batch: Batch,
    scanned: tuple[Ratios, list[Pair]] | None = None,
) -> LagMaxima:
    """Return the largest ratio of the spatial signs at each tested lag, cached in the batch.

    A caller that has already scanned the pairs passes the ratios and each lag's peak as `scanned`.
    """
    lags = tested.all
    p = batch.values.shape[1]

    def scan() -> LagMaxima:  # the ratios are twice as large as the data, and are not kept
        ratios = scanned[0] if scanned else ratios_of(cache, tested, batch.signs())
        peaks = scanned[1] if scanned else strongest_pair_by_lag(ratios, lags, p)
        return LagMaxima(np.abs([pair.score for pair in peaks]), *ratios.tail_parameters)

    return batch.cached(("maxima", *lags), scan)


def largest_ratio(nlags: int, robust: bool, values: Array, design: Design) -> float:
    """Return the largest absolute ratio of the refit to one simulated sample."""
    ratios = Ratios.of_signs(signs_of(values, design, robust=robust), nlags, None, dynamic=True)
    return abs(strongest_pair(ratios, nlags, values.shape[1]).score)


def sign_max(call: Call, calibration: str, robust: bool = True) -> Finding:
    """Return the finding of the max test on self-normalised ratios (equations 13 and 14).

    The ratios are those of spatial signs, or of least-squares residuals if not `robust`. Residuals
    also replace the signs where the conditional median is predictable although the mean is not.
    The published calibration takes the signs of the data as given, without a refit.
    """
    if calibration == "published":
        ratios = Ratios(spatial_signs(call.shared.whole.values), call.nlags, symmetric=True)
        return Peak(call, ratios).saddle_point(ratios, NO_REMARKS)
    batch, remarks = call.shared.observed() if robust else (call.shared.whole, NO_REMARKS)
    if robust and (reason := call.shared.pairwise_median_reason):
        batch, robust = call.shared.unweighted, False
        text = f"{reason} So the test used the centred values, not their spatial signs."
        remarks = note(text, Kind.LEAST_SQUARES)
    ratios = ratios_of(call.shared, call.lags, batch.signs(robust=robust))
    peak = Peak(call, ratios)
    if calibration != "resampled":
        return peak.saddle_point(ratios, remarks)
    remarks += call.resampling_note
    if call.sample.dynamics is not None:
        return peak.simulated(partial(largest_ratio, call.nlags, robust), remarks)
    return peak.randomised(ratios.values, None, remarks)


def pearson_max(call: Call, calibration: str) -> Finding:
    """Return the finding of the Pearson max test.

    The published statistic is sqrt(n) times the largest absolute uncentred correlation, with a
    Gumbel limit: equation 27 of the method page. The other calibrations are those of `sign_max`,
    on least-squares residuals.
    """
    if calibration != "published":
        cautions = warn_of_many_regressors(call.sample, ROBUST_MAX_ADVICE)
        cautions += warn_of_skewness(call.sample, ROBUST_MAX_ADVICE)
        finding = sign_max(call, calibration, robust=False)
        return replace(finding, remarks=cautions + finding.remarks)
    x = scaled_by_max_abs(call.sample.values)
    x /= np.sqrt(np.mean(x * x, axis=0))
    scale = np.full(call.nlags, len(x) ** -0.5)
    return Peak(call, partial(correlations, x, scale)).extreme_value(distributions.gumbel_tail)
