"""The max tests on ranks: Tsay's, and Chen and Feng's Spearman, Kendall and Hoeffding tests.

The functions `spearman`, `kendall`, `hoeffding` and `tsay` take values (n, p), a lag and a slice
of leading series. They return a statistic for each leader and follower, shape (leaders, p), scaled
so that its null tail is close to that of a standard normal variable. At lag h, m = n - h
observations overlap.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy  # it loads scipy.stats only when that is used
from scipy import special

from .._inference import distributions
from .._inference.call import Call, Finding
from .._inference.cautions import warn_of_arch_effects, warn_of_ignored_estimation
from .._regression.basis import projected_out
from .._regression.design import Design
from .._report.result import UNCORRELATED
from .._util.arrays import (
    MATMUL_BLOCK_ELEMENTS,
    SMALL_BATCH,
    Array,
    block_slices,
    centred_ranks,
    scaled_by_max_abs,
    standard_scores,
)
from .._util.errors import ShortSampleError
from .._util.messages import NO_REMARKS, Remarks, note
from .._util.progress import with_progress
from .pairs import ROBUST_MAX_ADVICE, Peak
from .ratios import Ratios
from .scan import KENDALL_SORTING_ROWS, PairScores, strongest_pair, survey

_INDEPENDENT = replace(
    UNCORRELATED, null="each series is independent of each earlier one", untested=""
)
_PUBLISHED_TAILS: dict[str, Callable[[float, int], float]] = {
    "tsay": distributions.tsay_tail,
    "spearman": distributions.gumbel_tail,
    "kendall": distributions.gumbel_tail,
    # These are Chen and Feng's constants. They come from the eigenvalues of the kernel of
    # Hoeffding's D, which is a degenerate U-statistic.
    "hoeffding": partial(distributions.gumbel_tail, shift=np.pi**4 / 36, factor=2.467),
}


def spearman(values: Array, lag: int, leaders: slice) -> Array:
    """Return sqrt(m) times Spearman's rho of the m overlapping observations."""
    a, b = centred_ranks(values[:-lag, leaders]), centred_ranks(values[lag:])
    norms = np.outer(np.linalg.norm(a, axis=0), np.linalg.norm(b, axis=0))
    return np.sqrt(len(a)) * (a.T @ b) / np.maximum(norms, 1e-300)


def _overlapping_ranks(values: Array, lag: int, leaders: slice) -> tuple[Array, Array, list[slice]]:
    """Return the centred ranks of the leaders and of the followers, and slices of their periods.

    The ranks are in single precision. Each slice is short enough to compare with all m periods.
    """
    a, b = (centred_ranks(x).astype(np.float32) for x in (values[:-lag, leaders], values[lag:]))
    m, p = b.shape
    return a, b, block_slices(m, p * max(m, a.shape[1]), MATMUL_BLOCK_ELEMENTS)


def kendall(values: Array, lag: int, leaders: slice) -> Array:
    """Return Kendall's tau-b divided by its null standard deviation."""
    a, b, chunks = _overlapping_ranks(values, lag, leaders)
    m, p = b.shape
    if m > KENDALL_SORTING_ROWS * p:
        tau = np.nan_to_num([[scipy.stats.kendalltau(x, y)[0] for y in b.T] for x in a.T])
    else:
        sums = np.zeros((a.shape[1], p))
        for chunk in with_progress(chunks, "Rows"):
            earlier = np.arange(m)[chunk, None] > np.arange(m)[: chunk.stop]
            later, before = np.nonzero(earlier)
            # Midranks differ by multiples of 1/2, so this gives the sign of each difference.
            leader_signs = np.clip(2 * (a[chunk][later] - a[before]), -1, 1)
            follower_signs = np.clip(2 * (b[chunk][later] - b[before]), -1, 1)
            sums += leader_signs.T @ follower_signs
        # Counting the smaller observations of each gives the number of pairs that are not tied.
        untied = [(scipy.stats.rankdata(x, "min", axis=0) - 1.0).sum(axis=0) for x in (a, b)]
        tau = sums / np.sqrt(np.maximum(np.outer(*untied), 1.0))
    return tau * np.sqrt(9 * m * (m - 1) / (2 * (2 * m + 5)))


def hoeffding(values: Array, lag: int, leaders: slice) -> Array:
    """Return sqrt(pi^4 (m - 1) D / 30), or 0 where Hoeffding's D is negative.

    D is scaled to be 1 under perfect dependence. A tie counts a half in each coordinate.
    """
    a, b, chunks = _overlapping_ranks(values, lag, leaders)
    m = len(a)
    r, s = (x.astype(float) + (m - 1) / 2 for x in (a, b))  # the counts of smaller observations
    total = (r * (r - 1)).T @ (s * (s - 1))
    for chunk in with_progress(chunks, "Rows"):
        leader_below = np.clip(a[chunk, None] - a + np.float32(0.5), 0, 1)
        follower_below = np.clip(b[chunk, None] - b + np.float32(0.5), 0, 1)
        # Each observation ties with itself in both coordinates, which adds the 1/4 removed here.
        both_below = (leader_below.transpose(0, 2, 1) @ follower_below).astype(float) - 0.25
        factor = (m - 3) * (both_below - 1) - 2 * (r[chunk, :, None] - 1) * (s[chunk, None] - 1)
        total += (m - 2) * np.einsum("tij,tij->ij", both_below, factor)
    d = 30 * total / np.prod(m - np.arange(5.0))
    return np.sqrt(np.pi**4 * (m - 1) * np.maximum(d, 0.0) / 30)


def principal_scores(values: Array, max_components: int) -> Array:
    """Return the scores (n, components) of the leading principal components that vary."""
    centred = scaled_by_max_abs(values, axis=None)
    left, singular_values, _ = np.linalg.svd(centred - centred.mean(axis=0), full_matrices=False)
    count = min(np.count_nonzero(singular_values > 1e-12 * singular_values[0]), max_components)
    # Equal observations must stay tied, which rounding in the decomposition would undo.
    _, first, group = np.unique(values + 0.0, return_index=True, return_inverse=True, axis=0)
    return (left * singular_values)[first[group.ravel()], :count]


def tsay(ranks: Array, lag: int, leaders: slice) -> Array:
    """Return Tsay's standardised lagged rank correlations, given centred full-sample ranks."""
    n, p = ranks.shape
    matrix = ranks[:-lag, leaders].T @ ranks[lag:] / (n * (n * n - 1) / 12)
    leader_columns = np.arange(p)[leaders]
    # A series' own rank autocorrelation has the mean -(n - h) / (n (n - 1)).
    matrix[np.arange(len(leader_columns)), leader_columns] += (n - lag) / (n * (n - 1))
    return matrix * np.sqrt(5 * n * n / (5 * (n - lag) - 4))


_RANK_STATISTICS = {"tsay": tsay, "spearman": spearman, "kendall": kendall, "hoeffding": hoeffding}


def _tsay_components(values: Array, nlags: int, screen: bool) -> tuple[Array, Remarks]:
    """Return the principal components that Tsay's test uses, and a note if some were left out.

    If p >= n, at most 0.75 n are kept. With `screen`, as Tsay publishes it, they are those of the
    most predictable series, as measured by a series' largest absolute rank correlation with any
    leader, summed over the lags. Otherwise they are the leading components of all the series, a
    choice that does not depend on the autocorrelations being tested.
    """
    n, p = values.shape
    if p < n:
        return principal_scores(values, p), NO_REMARKS
    count = int(0.75 * n)
    if not screen:
        remarks = note(f"Tested the first {count} principal components.")
        return principal_scores(values, count), remarks
    scores = partial(tsay, centred_ranks(values))
    strength = sum(survey(scores, [h], p, 1).peak[0] for h in range(1, nlags + 1))
    kept = values[:, np.sort(np.argsort(strength)[-count:])]
    remarks = note(f"Kept the {count} series with the largest lagged rank correlations.")
    return principal_scores(kept, count), remarks


def _rank_scores(kind: str, values: Array) -> PairScores:
    """Return the rank statistics of this kind, as a function of the lag and the leaders."""
    return partial(_RANK_STATISTICS[kind], centred_ranks(values) if kind == "tsay" else values)


def _largest_score(kind: str, nlags: int, values: Array) -> float:
    """Return the largest absolute rank statistic of this kind over all pairs and lags."""
    return abs(strongest_pair(_rank_scores(kind, values), nlags, values.shape[1]).score)


def _simulated_maximum(
    kind: str, nlags: int, components: int, values: Array, design: Design
) -> float:
    """Return the largest absolute rank statistic of the residuals of one simulated sample."""
    values = projected_out(values, design.basis)
    if kind == "tsay":
        values = principal_scores(values, components)
    return _largest_score(kind, nlags, values)


def _randomised_maxima(kind: str, nlags: int, centred: Array, random_signs: Array) -> Array:
    """Return the largest absolute rank statistic for each row of `random_signs` (draws, n)."""
    return np.array([_largest_score(kind, nlags, centred * x[:, None]) for x in random_signs])


def rank_max(kind: str, call: Call, calibration: str) -> Finding:
    """Return the finding of a max test on ranks. Tsay's test names components, not series."""
    values = call.sample.values
    if kind == "tsay":
        values, selection_note = _tsay_components(values, call.nlags, calibration == "published")
        finding = _rank_finding(kind, call, calibration, values)
        return replace(finding, remarks=selection_note + finding.remarks)
    n = len(values)
    if kind == "hoeffding" and n - call.nlags < 5:
        raise ShortSampleError(
            f"Hoeffding's D needs at least {call.nlags + 5} observations, and there are {n}."
        )
    finding = _rank_finding(kind, call, calibration, values)
    return replace(finding, hypotheses=_INDEPENDENT) if kind == "hoeffding" else finding


def _rank_finding(kind: str, call: Call, calibration: str, values: Array) -> Finding:
    """Return the finding of a rank test on values (n, p).

    The published tests use an extreme-value distribution. The resampled ones simulate a matched
    model after a VAR or VECM, and otherwise randomise the signs of the centred ranks. The
    corrected Spearman test uses self-normalised ratios of ranks. The other corrected tests break
    ties at random, and treat the nlags p^2 statistics as independent.
    """
    n, p = values.shape
    names = [f"component {j + 1}" for j in range(p)] if kind == "tsay" else call.sample.names
    if calibration == "published":
        return Peak(call, _rank_scores(kind, values), names).extreme_value(_PUBLISHED_TAILS[kind])
    if calibration == "resampled" and call.sample.dynamics is not None:
        peak = Peak(call, _rank_scores(kind, values), names)
        maximum = partial(_simulated_maximum, kind, call.nlags, p)
        return peak.simulated(maximum, call.resampling_note)
    remarks = warn_of_ignored_estimation(call.sample, ROBUST_MAX_ADVICE)
    if kind == "spearman" and calibration == "corrected":
        ranks = standard_scores(centred_ranks(values))
        ratios = Ratios(ranks, call.nlags, sparse=call.shared.has_concentrated_series)
        return Peak(call, ratios).saddle_point(ratios, remarks)
    if (np.diff(np.sort(values, axis=0), axis=0) == 0).any():
        order = np.random.default_rng(call.resampler.seed).permutation(n)
        values = scipy.stats.rankdata(values[order], method="ordinal", axis=0)[order.argsort()]
        remarks += note("Ties were broken at random, which keeps the ranks' null distribution.")
    peak = Peak(call, _rank_scores(kind, values), names)
    if calibration == "resampled":
        statistic = partial(_randomised_maxima, kind, call.nlags, centred_ranks(values))
        draws = call.resampler.flips(statistic, n, SMALL_BATCH)
        return peak.among(draws, remarks + call.resampling_note)

    def tail(x: float) -> float:
        if kind == "hoeffding":
            single = distributions.hoeffding_tail(x, n - call.nlags)
        else:
            single = 2 * special.ndtr(-x)
        return distributions.probability_of_any(single, call.nlags * p * p)

    return peak.in_tail(tail, remarks + warn_of_arch_effects(call.sample, ROBUST_MAX_ADVICE))
