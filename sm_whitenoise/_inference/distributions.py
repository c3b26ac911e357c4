"""Null laws in closed form. Each gives a p-value and a critical value that agree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy import optimize, special

from .._util.arrays import Array

# Below this skewness the gamma form loses its digits, and the normal law is as good.
_NORMAL_SKEWNESS = 1e-4
# A p-value near 1 would otherwise cancel any evidence in a Cauchy combination.
_CAUCHY_CAP = 0.99
_HOEFFDING_SHIFT, _HOEFFDING_STRETCH = 0.27, 5.5
_TAIL_START = 0.9  # the quantile of the draws from which an exponential tail takes over


@dataclass(frozen=True)
class Verdict:
    statistic: float
    crit_value: float
    pvalue: float
    df: int | tuple[int, int] | None = None


def pearson3_tail(z: Array, skewness: Array | float) -> Array:
    """The upper tail of the gamma law with mean 0, variance 1 and this skewness."""
    shape = 4 / np.maximum(skewness, _NORMAL_SKEWNESS) ** 2
    gamma = special.gammaincc(shape, np.maximum(shape + z * np.sqrt(shape), 0.0))
    return np.where(skewness < _NORMAL_SKEWNESS, special.ndtr(-z), gamma)


def pearson3(z: float, skewness: float, signif: float) -> Verdict:
    if skewness < _NORMAL_SKEWNESS:
        crit = -special.ndtri(signif)
    else:
        shape = 4 / skewness**2
        crit = (special.gammainccinv(shape, signif) - shape) / np.sqrt(shape)
    return Verdict(z, crit, float(pearson3_tail(np.asarray(z), np.asarray(skewness))))


def normal(z: float, signif: float) -> Verdict:
    return pearson3(z, 0.0, signif)


def chi_square(statistic: float, df: int, signif: float) -> Verdict:
    pvalue = special.chdtrc(df, max(statistic, 0.0))
    return Verdict(statistic, special.chdtri(df, signif), pvalue, df)


def f_law(statistic: float, df: tuple[int, int], signif: float) -> Verdict:
    pvalue = special.fdtrc(*df, max(statistic, 0.0))
    return Verdict(statistic, 1 / special.fdtri(df[1], df[0], signif), pvalue, df)


def from_tail(statistic: float, tail: Callable[[float], float], signif: float) -> Verdict:
    """The verdict of a statistic that is not negative, given its falling upper tail."""
    crit = optimize.brentq(lambda x: tail(x) - signif, 0.0, 1e4) if tail(0.0) > signif else -1e-9
    return Verdict(statistic, crit, tail(statistic))


def any_of(chance: float, count: float) -> float:
    """The chance that at least one of `count` independent events occurs."""
    return float(-np.expm1(count * np.log1p(-chance))) if chance < 1 else 1.0


def self_normalised_tails(sizes: Array, count: float | Array, kurtosis: Array) -> Array:
    """The tail of the largest of `count` ratios |sum(m)| / sqrt(sum(m^2)).

    `kurtosis` holds typical values of sum(m^4) / sum(m^2)^2, which thins the tail.
    Under sign flips the ratio has the cumulant function sum(log cosh(t m)), whose expansion
    gives the terms in x^4 and x^6, and its curvature at the saddle point the term in x^2.
    Without the sixth-order term, the test would hardly ever reject on short, wide data.
    """
    x = sizes[:, None]
    k = kurtosis * x * x
    thinning = np.exp(k / 6 - x * x * (k / 12 + k * k / 45)).mean(axis=1)
    single = np.minimum(2 * special.ndtr(-sizes) * thinning, 1 - 1e-16)
    return -np.expm1(count * np.log1p(-single))


def self_normalised_tail(x: float, count: float, kurtosis: Array) -> float:
    return float(self_normalised_tails(np.array([x]), count, kurtosis)[0])


def gumbel_tail(x: float, count: int, shift: float = 0.0, factor: float = 1.0) -> float:
    """1 - G(y)^factor at y = x^2 - 2 log N + log log N + shift, for N = `count`."""
    y = x**2 - 2 * np.log(count) + np.log(np.log(count)) + shift
    return float(-np.expm1(-factor * np.exp(-y / 2) / np.sqrt(np.pi)))


def hoeffding_tail(x: float, rows: int) -> float:
    """The tail of one standardised D.

    The limit law is too light in small samples. The stretch and the shift were fitted
    to simulated quantiles from 0.05 to 0.00001, for 15 to 250 rows.
    """
    square = (x * x - _HOEFFDING_SHIFT) / (1 + _HOEFFDING_STRETCH / rows)
    # 2.467 and pi^4 / 36 are the constants of Chen and Feng's limit law.
    return min(1.0, 2.467 * float(special.chdtrc(1, square + np.pi**4 / 36))) if x > 0 else 1.0


def tsay_tail(x: float, count: int) -> float:
    """Tsay's extreme-value law for the largest of `count` absolute normal values."""
    a = np.sqrt(2 * np.log(count))
    d = a - (np.log(4 * np.pi) + np.log(np.log(count))) / (2 * a)
    return float(-np.expm1(-2 * np.exp(-a * (x - d))))


def cauchy_rule(pvalues: Array, weights: Array) -> Array:
    """Join p-values along the first axis, by their weighted mean on the Cauchy scale.

    Its far tail is the same however they depend on each other (Liu and Xie, 2020).
    """
    scores = 1 / np.tan(np.pi * np.clip(pvalues, 1e-300, _CAUCHY_CAP))
    return np.arctan2(1.0, np.sum(weights / weights.sum(axis=0) * scores, axis=0)) / np.pi


def sidak_rule(pvalues: Array, weights: Array) -> Array:
    """Join p-values along the last axis by the smallest, with weights that add up to 1."""
    logs = np.log1p(-np.clip(pvalues, 1e-300, 1 - 1e-15))
    with np.errstate(divide="ignore"):  # a weight of 0 leaves its p-value out
        return -np.expm1((logs / weights).max(axis=-1))


def simes_rule(pvalues: Sequence[float]) -> float:
    """Return Simes' (1986) combined p-value, which is valid under positive dependence."""
    return float(np.min(np.sort(pvalues) * len(pvalues) / np.arange(1, len(pvalues) + 1)))


def normal_score(pvalue: float, signif: float) -> Verdict:
    """The verdict of a joined p-value, with its normal score as the statistic."""
    score = -special.ndtri(np.clip(pvalue, 1e-300, 1 - 1e-15))
    return Verdict(score, -special.ndtri(signif), pvalue)


def empirical(statistic: float, draws: Array, signif: float, tolerance: float = 1e-10) -> Verdict:
    """p = (1 + count) / (1 + B), where draws that tie within rounding are counted."""
    draws = np.sort(draws + tolerance * np.abs(draws))[::-1]
    possible = np.arange(1, len(draws) + 2) / (len(draws) + 1)
    rank = int((possible < signif).sum())
    if not rank:
        raise ValueError(
            f"With n_resamples={len(draws)}, no p-value can fall below signif={signif:g}. "
            f"Use at least {ceil(1 / signif)} resamples, and better ten times as many."
        )
    return Verdict(statistic, draws[rank - 1], possible[(draws >= statistic).sum()])


def drawn_tail(draws: Array) -> Callable[[float], float]:
    """The upper tail of the draws, which goes on beyond their top tenth as an exponential one."""
    ordered = np.sort(draws)
    chances = np.arange(len(draws), 0, -1) / (len(draws) + 1)
    joint = int(_TAIL_START * len(draws))
    excess = (ordered[joint + 1 :] - ordered[joint]).mean() + 1e-9

    def tail(x: float) -> float:
        if x <= ordered[joint]:
            return float(np.interp(x - 1e-9, ordered, chances, left=1.0))
        return float(chances[joint] * np.exp((ordered[joint] - x) / excess))

    return tail
