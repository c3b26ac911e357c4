"""Provide the null distributions of the tests, and the rules for combining p-values.

A function that returns a `Verdict` gives a p-value and a critical value that lead to the same
decision. A function whose name ends in "tail" gives upper-tail probabilities only.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy import optimize, special

from .._util.arrays import Array
from .._util.errors import InfeasibleError

# Below this skewness the gamma formula loses precision, and the normal distribution is as accurate.
_NORMAL_SKEWNESS = 1e-4
# P-values are capped in a Cauchy combination, or one near 1 would cancel any other evidence.
_CAUCHY_CAP = 0.9
_HOEFFDING_SHIFT, _HOEFFDING_STRETCH = 0.27, 5.5  # See `hoeffding_tail`.
_TAIL_START = 0.9  # the quantile of the draws from which an exponential tail takes over


@dataclass(frozen=True)
class Verdict:
    """A test statistic with its critical value, its p-value and any degrees of freedom."""

    statistic: float
    crit_value: float
    pvalue: float
    df: int | tuple[int, int] | None = None
    draws: int = 0  # the number of draws among which the statistic was ranked, if it was


def pearson3_tail(z: Array, skewness: Array | float) -> Array:
    """Return P(Z > z) for a Pearson III (gamma) Z with mean 0, variance 1 and this skewness."""
    shape = 4 / np.maximum(skewness, _NORMAL_SKEWNESS) ** 2
    gamma = special.gammaincc(shape, np.maximum(shape + z * np.sqrt(shape), 0.0))
    return np.where(skewness < _NORMAL_SKEWNESS, special.ndtr(-z), gamma)


def pearson3(z: float, skewness: float, signif: float) -> Verdict:
    """Return the upper-tail test of `z` against a standardised Pearson III distribution."""
    if skewness < _NORMAL_SKEWNESS:
        crit = -special.ndtri(signif)
    else:
        shape = 4 / skewness**2
        crit = (special.gammainccinv(shape, signif) - shape) / np.sqrt(shape)
    return Verdict(z, crit, float(pearson3_tail(np.asarray(z), np.asarray(skewness))))


def normal(z: float, signif: float) -> Verdict:
    """Return the upper-tail test of `z` against the standard normal distribution."""
    return pearson3(z, 0.0, signif)


def chi_square(statistic: float, df: int, signif: float) -> Verdict:
    """Return the upper-tail test of `statistic` against a chi-square distribution."""
    pvalue = special.chdtrc(df, max(statistic, 0.0))
    return Verdict(statistic, special.chdtri(df, signif), pvalue, df)


def f_distribution(statistic: float, df: tuple[int, int], signif: float) -> Verdict:
    """Return the upper-tail test of `statistic` against an F distribution."""
    pvalue = special.fdtrc(*df, max(statistic, 0.0))
    return Verdict(statistic, 1 / special.fdtri(df[1], df[0], signif), pvalue, df)


def from_tail(statistic: float, tail: Callable[[float], float], signif: float) -> Verdict:
    """Return the test of a non-negative statistic, given its decreasing upper-tail function.

    If even a statistic of 0 is significant, the critical value is just below 0.
    """
    crit = optimize.brentq(lambda x: tail(x) - signif, 0.0, 1e4) if tail(0.0) > signif else -1e-9
    return Verdict(statistic, crit, tail(statistic))


def probability_of_any(probability: float, count: float) -> float:
    """Return the probability that at least one of `count` independent events occurs."""
    return float(-np.expm1(count * np.log1p(-probability))) if probability < 1 else 1.0


def self_normalised_tails(thresholds: Array, count: float | Array, kurtosis: Array) -> Array:
    """Return the probability that the largest of `count` ratios exceeds each of `thresholds`.

    The ratios are |sum(m)| / sqrt(sum(m^2)), and are treated as independent. The tail of one ratio
    is equation 14 of the method page, averaged over `kurtosis`, which holds typical values of
    sum(m^4) / sum(m^2)^2. Larger values make the tail thinner. The result has the shape of
    `thresholds`, which is one-dimensional.

    Under sign randomisation a ratio has the cumulant generating function sum(log cosh(t m)). Its
    expansion gives the terms in x^4 and x^6, and its curvature at the saddle point gives the term
    in x^2. Without the term in x^6, the test would hardly ever reject on short samples of many
    series.
    """
    x = thresholds[:, None]
    k = kurtosis * x * x
    thinning = np.exp(k / 6 - x * x * (k / 12 + k * k / 45)).mean(axis=1)
    single_tail = np.minimum(2 * special.ndtr(-thresholds) * thinning, 1 - 1e-16)
    return -np.expm1(count * np.log1p(-single_tail))


def gumbel_tail(x: float, count: int, shift: float = 0.0, factor: float = 1.0) -> float:
    """Return the Gumbel approximation to the tail of the largest of N = `count` statistics.

    The result is 1 - G(y)^factor, where G(y) = exp(-exp(-y / 2) / sqrt(pi)) and y = x^2 - 2 log N +
    log log N + shift. The defaults suit absolute normal variables. Hoeffding's D needs another
    `shift` and `factor`.
    """
    y = x**2 - 2 * np.log(count) + np.log(np.log(count)) + shift
    return float(-np.expm1(-factor * np.exp(-y / 2) / np.sqrt(np.pi)))


def hoeffding_tail(x: float, nobs: int) -> float:
    """Return the upper tail of one standardised Hoeffding's D from `nobs` observations.

    The tail of the limiting distribution is too thin in small samples. So x^2 is shifted and
    rescaled, with constants that were fitted to simulated quantiles at tail probabilities from 0.05
    to 0.00001, for 15 to 250 observations.
    """
    square = (x * x - _HOEFFDING_SHIFT) / (1 + _HOEFFDING_STRETCH / nobs)
    # 2.467 and pi^4 / 36 are the constants of Chen and Feng's limiting distribution.
    return min(1.0, 2.467 * float(special.chdtrc(1, square + np.pi**4 / 36))) if x > 0 else 1.0


def tsay_tail(x: float, count: int) -> float:
    """Return Tsay's extreme-value tail for the largest of `count` absolute normal variables."""
    a = np.sqrt(2 * np.log(count))
    d = a - (np.log(4 * np.pi) + np.log(np.log(count))) / (2 * a)
    return float(-np.expm1(-2 * np.exp(-a * (x - d))))


def cauchy_rule(pvalues: Array, weights: Array | None = None) -> Array:
    """Return the Cauchy combination of p-values along the first axis, by default unweighted.

    Equation 8 of the method page. The far tail of the combination does not depend on how the
    p-values are correlated (Liu and Xie, 2020).
    """
    scores = 1 / np.tan(np.pi * np.clip(pvalues, 1e-300, _CAUCHY_CAP))
    return np.arctan2(1.0, np.average(scores, 0, weights)) / np.pi


def sidak_rule(pvalues: Array, weights: Array | float) -> Array:
    """Return the weighted Sidak combination of p-values along the last axis.

    This is the smallest of 1 - (1 - p)^(1 / w), for weights w that add up to 1.
    """
    logs = np.log1p(-np.clip(pvalues, 1e-300, 1 - 1e-15))
    with np.errstate(divide="ignore"):  # A weight of 0 excludes its p-value.
        return -np.expm1((logs / weights).max(axis=-1))


def simes_rule(pvalues: Sequence[float]) -> float:
    """Return Simes' (1986) combined p-value, which is valid under positive dependence.

    Equation 19 of the method page.
    """
    return float(np.min(np.sort(pvalues) * len(pvalues) / np.arange(1, len(pvalues) + 1)))


def normal_scores(pvalues: Array | float) -> Array:
    """Return the standard normal quantiles at 1 - `pvalues`, which are always finite."""
    return -special.ndtri(np.clip(pvalues, 1e-300, 1 - 1e-15))


def normal_score(pvalue: float, signif: float) -> Verdict:
    """Return the test for a combined p-value, with its normal score as the statistic."""
    return Verdict(float(normal_scores(pvalue)), -special.ndtri(signif), pvalue)


def empirical(statistic: float, draws: Array, signif: float, tolerance: float = 1e-10) -> Verdict:
    """Return the Monte Carlo test of `statistic` against B draws from its null distribution.

    The p-value is (1 + count) / (1 + B), where count is the number of draws that reach the
    statistic within the relative `tolerance`. A ValueError is raised if B is too small for any
    p-value to fall below `signif`.
    """
    draws = np.sort(draws + tolerance * np.abs(draws))[::-1]
    attainable_pvalues = np.arange(1, len(draws) + 2) / (len(draws) + 1)
    rank = int((attainable_pvalues < signif).sum())
    if not rank:
        raise InfeasibleError(
            f"With n_resamples={len(draws)}, no p-value can fall below signif={signif:g}. "
            f"Use at least {ceil(1 / signif)} resamples, and better ten times as many."
        )
    pvalue = attainable_pvalues[(draws >= statistic).sum()]
    return Verdict(statistic, draws[rank - 1], pvalue, draws=len(draws))


def simulation_error(verdict: Verdict) -> float:
    """Return the standard error of the normal score of a Monte Carlo p-value, or 0 for another."""
    if not verdict.draws:
        return 0.0
    pvalue = np.clip(verdict.pvalue, 1 / (verdict.draws + 1), 1 - 1 / (verdict.draws + 1))
    density = np.exp(-(special.ndtri(pvalue) ** 2) / 2) / np.sqrt(2 * np.pi)
    return float(np.sqrt(pvalue * (1 - pvalue) / verdict.draws) / density)


def extrapolated_tail(draws: Array) -> Callable[[float], float]:
    """Return a function that gives the upper-tail probability of a value among `draws`.

    It interpolates the empirical distribution up to the 90% quantile. Beyond that it follows an
    exponential tail with the mean excess of the draws, so p-values can fall below 1 / len(draws).
    """
    ordered = np.sort(draws)
    probabilities = np.arange(len(draws), 0, -1) / (len(draws) + 1)
    start = int(_TAIL_START * len(draws))
    mean_excess = (ordered[start + 1 :] - ordered[start]).mean() + 1e-9

    def tail(x: float) -> float:
        if x <= ordered[start]:
            return float(np.interp(x - 1e-9, ordered, probabilities, left=1.0))
        return float(probabilities[start] * np.exp((ordered[start] - x) / mean_excess))

    return tail
