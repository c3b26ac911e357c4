"""The kinds of dependence that users look for, each beside the test that a specialist would pick.

`DESIGNS[name]` has `draw(rng, strength=1.0)` and `rival(data)`, which returns a p-value. At
strength 0 the null holds. A rival is told the kind of dependence, but not its series or signs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from calibration import whiteness
from harness import rates
from scipy import signal, stats
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn

BURN = 300


def shocks(rng, n, p, market=0.0):
    """t(6) shocks, of which a market factor explains the share `market`."""
    z = np.sqrt(1 - market) * rng.standard_normal((n, p))
    z += np.sqrt(market) * rng.standard_normal((n, 1))
    return z / np.sqrt(rng.chisquare(6, (n, 1)) / 6)


def slow(e, root, first):
    """An ARMA(1, 1) whose response to a shock is `first` a period later, and decays by `root`."""
    return signal.lfilter([1, first - root], [1, -root], e, axis=0)


def own_lags(e, coefficients):
    """An AR(1) for each series, with its own coefficient."""
    y = e.copy()
    for t in range(1, len(y)):
        y[t] += coefficients * y[t - 1]
    return y


def long_memory(e, d):
    steps = np.arange(1, len(e))
    weights = np.append(1, np.cumprod((steps - 1 + d) / steps))
    return signal.fftconvolve(e, weights[:, None], axes=0)[: len(e)]


def few(rng, p, count, value):
    coefficients = np.zeros(p)
    coefficients[rng.choice(p, count, replace=False)] = value
    return coefficients


def market_model(rng, n, p, momentum=0.0, delay=0.0):
    """Returns whose market has momentum, or in which each stock follows it a period late."""
    market = slow(rng.standard_t(6, n + BURN + 1), 0.9, momentum)[BURN:]
    late = delay * rng.uniform(-1, 1, p)
    return 0.7 * market[1:, None] + late * market[:-1, None] + rng.standard_t(6, (n, p))


def z_scores(x, y):
    """The heteroskedasticity-robust z of the correlation between each column of x and of y."""
    products = (x - x.mean(axis=0)) * (y - y.mean(axis=0))
    return products.sum(axis=0) / np.sqrt((products**2).sum(axis=0))


def specific(x):
    """The series net of their first principal component, if there are at least ten."""
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    if x.shape[1] < 10:
        return x
    u = np.linalg.svd(x, full_matrices=False)[0][:, :1]
    return x - u @ (u.T @ x)


def variance_ratio(x, horizons=(4, 16, 64)):
    """Lo and MacKinlay's robust test, pooled over the series, with Bonferroni over the horizons."""
    x = specific(x)
    n, lags = len(x), np.arange(1, max(horizons))
    terms = [np.einsum("ij,ij->i", x[h:], x[:-h]) for h in lags]
    sums = np.array([each.sum() for each in terms]) + (x**2).sum() * (n - lags) / n**2
    variances = np.array([each @ each for each in terms])
    kernels = np.maximum(1 - lags / np.array(horizons)[:, None], 0)
    z = kernels @ sums / np.sqrt(kernels**2 @ variances)
    return min(2 * len(horizons) * stats.norm.sf(np.abs(z).max()), 1.0)


def index_variance_ratio(x):
    return variance_ratio(x.mean(axis=1, keepdims=True))


def summed_first_lags(x):
    """The sum of the series' own Box-Pierce statistics at lag 1."""
    x = specific(x)
    return stats.chi2.sf((z_scores(x[1:], x[:-1]) ** 2).sum(), x.shape[1])


def bonferroni_first_lags(x):
    return min(2 * x.shape[1] * stats.norm.sf(np.abs(z_scores(x[1:], x[:-1])).max()), 1.0)


def on_lagged_index(x):
    """The joint test that the lagged index forecasts no series' specific return."""
    z = z_scores(specific(x)[1:], x[:-1].mean(axis=1, keepdims=True))
    return stats.chi2.sf(z @ z, x.shape[1])


def fisher_g(x):
    """Fisher's test for a hidden period, with Bonferroni over the series."""
    power = np.abs(np.fft.rfft(x - x.mean(axis=0), axis=0)[1 : (len(x) + 1) // 2]) ** 2
    share = (power / power.sum(axis=0)).max()
    return min(power.size * (1 - share) ** (len(power) - 1), 1.0)


def next_own_lag(fit):
    """Each equation's t-test of its own next lag, with Bonferroni over the equations."""
    longer = VAR(fit.endog).fit(fit.k_ar + 1)
    return min(fit.neqs * np.diag(longer.pvalues[-fit.neqs :]).min(), 1.0)


def summed_own_lags(fit, added=8):
    """The Wald test that the own coefficients of further lags add up to 0, over all equations."""
    longer, p = VAR(fit.endog).fit(fit.k_ar + added), fit.neqs
    chosen = np.vstack([np.zeros((1 + fit.k_ar * p, p)), *[np.eye(p)] * added])
    x = longer.endog_lagged
    variance = np.trace(chosen.T @ np.linalg.solve(x.T @ x, chosen) @ longer.sigma_u)
    return 2 * stats.norm.sf(abs(np.vdot(chosen, longer.params)) / np.sqrt(variance))


def needless_difference(rng, strength):
    """A VAR(2) in the differences of series that are stationary, unless `strength` is 0."""
    levels = signal.lfilter([1], [1, 0.1 * strength - 1], shocks(rng, 200 + BURN, 3), axis=0)
    return VAR(np.diff(levels[BURN:], axis=0)).fit(2)


def hidden_cycle(rng, strength):
    x = shocks(rng, 500, 3)
    x[:, 0] += 0.55 * strength * np.sin(2 * np.pi * np.arange(500) / rng.uniform(7, 40))
    return x


def one_equation_omits_a_lag(rng, strength):
    y = shocks(rng, 200 + BURN, 12)
    y = signal.lfilter([1], [1, -0.5], y, axis=0)
    y[:, 0] = signal.lfilter([1], [1, 0, -0.33 * strength], y[:, 0])
    return VAR(y[BURN:]).fit(1)


def _shuffled(draw, rng):
    return rng.permutation(draw(rng=rng))


def contest(run, name, draw, rival, null=None):
    """One row of sizes and powers, for adaptive_test, a specialist's test and statsmodels' test.

    `null` draws the same design without its dependence. By default it shuffles the periods.
    """
    tests = {"size": wn.adaptive_test, "statsmodels' size": whiteness}
    size = rates(run, null or partial(_shuffled, draw), name, tests, 1000, null=True)
    tests = {
        "power": wn.adaptive_test,
        "the specialist's power": rival,
        "statsmodels' power": whiteness,
    }
    return {"dependence": name} | size | rates(run, draw, name, tests, 1000, null=False)


@dataclass(frozen=True)
class Design:
    generate: Callable
    rival: Callable

    def draw(self, rng, strength=1.0):
        return self.generate(rng, strength)


DESIGNS = {
    "slow mean reversion, 1000 x 1": Design(
        lambda rng, s: slow(shocks(rng, 1000 + BURN, 1), 0.95, -0.035 * s)[BURN:], variance_ratio
    ),
    "slow momentum, 1000 x 1": Design(
        lambda rng, s: slow(shocks(rng, 1000 + BURN, 1), 0.9, 0.04 * s)[BURN:], variance_ratio
    ),
    "slow mean reversion, 500 x 50": Design(
        lambda rng, s: slow(shocks(rng, 500 + BURN, 50, 0.3), 0.95, -0.007 * s)[BURN:],
        variance_ratio,
    ),
    "long memory, 1000 x 3": Design(
        lambda rng, s: long_memory(shocks(rng, 1000 + BURN, 3), 0.04 * s)[BURN:], variance_ratio
    ),
    "momentum in the market, 1000 x 30": Design(
        lambda rng, s: market_model(rng, 1000, 30, momentum=0.045 * s), index_variance_ratio
    ),
    "own lags of mixed sign, 250 x 100": Design(
        lambda rng, s: own_lags(shocks(rng, 250, 100, 0.3), rng.normal(0, 0.055, 100) * s),
        summed_first_lags,
    ),
    "own lags of mixed sign, 200 x 20": Design(
        lambda rng, s: own_lags(shocks(rng, 200, 20, 0.3), rng.normal(0, 0.1, 20) * s),
        summed_first_lags,
    ),
    "3 of 200 series have an own lag": Design(
        lambda rng, s: own_lags(shocks(rng, 150, 200, 0.3), few(rng, 200, 3, 0.3 * s)),
        bonferroni_first_lags,
    ),
    "stocks follow the market late, 500 x 100": Design(
        lambda rng, s: market_model(rng, 500, 100, delay=0.05 * s), on_lagged_index
    ),
    "a hidden cycle, 500 x 3": Design(hidden_cycle, fisher_g),
    "one equation of 12 omits its own lag": Design(one_equation_omits_a_lag, next_own_lag),
    "a VAR in differences that were not needed": Design(needless_difference, summed_own_lags),
    "long memory behind a VAR(2), 400 x 3": Design(
        lambda rng, s: VAR(long_memory(shocks(rng, 400 + BURN, 3), 0.2 * s)[BURN:]).fit(2),
        summed_own_lags,
    ),
}
