"""The size of single parts of adaptive_test, and the dependence that all of them still miss."""

from functools import partial

import harness
import numpy as np
import planted
import ragged
import statsmodels.api as sm
from alternatives import BURN, contest, fisher_g, shocks, slow, specific, variance_ratio, z_scores
from harness import rates
from scipy import signal, stats
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

NAMES = ["own sum", "own max", "factor leads", "slow lags", "spectral peak"]


class SharedResult:
    """Runs adaptive_test once on each sample, for all the columns of a row."""

    def __init__(self):
        self.data = self.result = None

    def pvalue(self, part, data, **options):
        if data is not self.data:
            self.data, self.result = data, wn.adaptive_test(data, **options)
        return self.result.parts[part] if part else self.result.pvalue


def _detrended(rng):
    return sm.OLS(noise(120, 40, "t", rng=rng), np.vander(np.arange(120), 3)).fit().resid


def _cointegrated(rng, pull=0.3):
    y = rng.standard_normal((250, 3))
    for t in range(1, len(y)):
        y[t] += y[t - 1]
        y[t, 0] -= pull * (y[t - 1, 0] - y[t - 1, 1])
    return y


def _some_events(count, n, rng):
    """A VAR(1) of six series, of which `count` are rare events of lognormal size."""
    y = varma(n, 0.5 * np.eye(6), law="t", rng=rng)
    y[:, :count] = (rng.random((n, count)) < 0.1) * rng.lognormal(size=(n, count))
    return sm.tsa.VAR(y).fit(1)


def _rounded(rng):
    """A VAR(1) whose outcomes are rounded at random, which keeps the model exactly right."""
    y = rng.standard_normal((300, 3))
    for t in range(1, len(y)):
        y[t] = np.floor(0.95 * y[t - 1] + y[t] + rng.random(3))
    return sm.tsa.VAR(y).fit(1)


NULLS = {
    "lognormal, 200 x 20": lambda rng: rng.lognormal(size=(200, 20)),
    "skewed and volatile, 500 x 5": lambda rng: planted.skewed_and_volatile(rng, 500, 5),
    "rainfall, 200 x 30": lambda rng: planted.intermittent(rng, 200, 30),
    "3% ones, 500 x 5": lambda rng: 1.0 * (rng.random((500, 5)) < 0.03),
    "Poisson(2), 200 x 10": lambda rng: rng.poisson(2, (200, 10)),
    "detrended beforehand, 120 x 40": _detrended,
    "late listings, 250 x 30": lambda rng: ragged.with_gaps(
        rng, ragged.returns(rng, 250, 30), "staggered"
    ),
    "shared volatility, 100 x 120": partial(noise, 100, 120, "common-volatility"),
    "VAR(1) of random walks, 200 x 5": lambda rng: sm.tsa.VAR(
        rng.standard_normal((200, 5)).cumsum(axis=0)
    ).fit(1),
    "VECM, 250 x 3": lambda rng: VECM(_cointegrated(rng), k_ar_diff=1, deterministic="co").fit(),
    "AutoReg(1) for each series, 150 x 10": lambda rng: [
        sm.tsa.AutoReg(y, 1).fit() for y in varma(150, 0.7 * np.eye(10), law="t", rng=rng).T
    ],
    "VAR(1) with all 3 series rounded": _rounded,
    "VAR(1) with 2 of 6 series sparse, n = 1,000": partial(_some_events, 2, 1000),
    "VAR(1) with 1 of 6 series sparse, n = 1,000": partial(_some_events, 1, 1000),
}


def each_part(run):
    """The size of the whole test and of five of its parts."""
    for name, generate in NULLS.items():
        shared = SharedResult()
        tests = {part or "whole": partial(shared.pvalue, part) for part in ["", *NAMES]}
        yield {"null": name} | rates(run, generate, name, tests, 1000, null=True)


def _first_lag_sums(x, groups):
    """The joint test of the pooled first autocorrelation within each group of periods."""
    terms = np.einsum("ij,ij->i", x[1:], x[:-1])
    z = np.bincount(groups[1:], terms) / np.sqrt(np.bincount(groups[1:], terms**2))
    return stats.chi2.sf(z @ z, len(z))


def _changing_lag(groups, coefficients, rng):
    x = shocks(rng, len(groups), 10)
    x[1:] += np.take(coefficients, groups[1:])[:, None] * x[:-1]
    return x


def _remote_own_lag(rng):
    return signal.lfilter([1, *[0] * 23, 0.06], [1], shocks(rng, 500, 20), axis=0)


def _pooled_lags(x):
    """The pooled autocorrelation at each of 40 lags, with Bonferroni over the lags."""
    terms = [np.einsum("ij,ij->i", x[h:], x[:-h]) for h in range(1, 41)]
    return min(80 * stats.norm.sf(max(abs(m.sum()) / np.sqrt(m @ m) for m in terms)), 1.0)


def _shared_cycle(rng):
    angles = 2 * np.pi * (np.arange(500)[:, None] / 23 + rng.random(50))
    return shocks(rng, 500, 50) + 0.11 * np.sin(angles)


def _pooled_periodogram(x):
    power = np.abs(np.fft.rfft((x - x.mean(axis=0)) / x.std(axis=0), axis=0)[1:-1]) ** 2 / len(x)
    return min(len(power) * stats.gamma.sf(power.sum(axis=1).max(), x.shape[1]), 1.0)


def _slow_of_mixed_sign(rng):
    e = shocks(rng, 1000 + BURN, 20)
    return np.hstack([slow(e[:, :10], 0.95, 0.012), slow(e[:, 10:], 0.95, -0.012)])[BURN:]


def _summed_variance_ratios(x):
    pvalues = [variance_ratio(x[:, [j]], horizons=(32,)) for j in range(x.shape[1])]
    return stats.combine_pvalues(pvalues).pvalue


def _one_leader(rng):
    x = shocks(rng, 500, 100)
    x[1:, 1:] += x[:-1, :1] * rng.normal(0, 0.045, 99)
    return x


def _any_leader(x):
    """The joint test of each series as the leader of all, with Bonferroni over the leaders."""
    x = specific(x)
    sums = [np.sum(z_scores(x[1:], x[:-1, [j]]) ** 2) for j in range(x.shape[1])]
    return min(len(sums) * stats.chi2.sf(max(sums), len(sums)), 1.0)


def _omitted_cointegration(rng, pull=0.1):
    return sm.tsa.VAR(np.diff(_cointegrated(rng, pull), axis=0)).fit(1)


def _johansen(fit):
    """Johansen's trace test. Only its decision at 5% is tabulated, so that stands for a p-value."""
    result = coint_johansen(fit.endog.cumsum(axis=0), 0, 1)
    return float(result.lr1[0] < result.cvt[0, 1])


def _cycle_in_the_market(rng):
    return shocks(rng, 500, 30) + 0.08 * np.sin(2 * np.pi * np.arange(500)[:, None] / 23)


HALVES, WEEKDAYS = np.arange(500) // 250, np.arange(500) % 5
MISSED = {
    "an own lag that changes its sign at midsample, 500 x 10": (
        partial(_changing_lag, HALVES, [0.06, -0.06]),
        partial(_first_lag_sums, groups=HALVES),
    ),
    "an own lag that depends on the weekday, 500 x 10": (
        partial(_changing_lag, WEEKDAYS, [0.13, 0, -0.05, -0.05, -0.03]),
        partial(_first_lag_sums, groups=WEEKDAYS),
    ),
    "an own lag of 24 periods without dates, 500 x 20": (_remote_own_lag, _pooled_lags),
    "a faint cycle in every series, out of phase, 500 x 50": (_shared_cycle, _pooled_periodogram),
    "a faint cycle in the market, 500 x 30": (
        _cycle_in_the_market,
        lambda x: fisher_g(x.mean(axis=1, keepdims=True)),
    ),
    "slow lags of mixed sign, 1000 x 20": (_slow_of_mixed_sign, _summed_variance_ratios),
    "one series of 100 leads the others, n = 500": (_one_leader, _any_leader),
    "a VAR in differences that omits cointegration": (_omitted_cointegration, _johansen),
}


def blind_spots(run):
    """Dependence that no part is made for, beside a test that is made for it."""
    for name, (generate, rival) in MISSED.items():
        null = partial(generate, pull=0.0) if generate is _omitted_cointegration else None
        yield contest(run, name, generate, rival, null)


PARTS = [each_part, blind_spots]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
