"""The size, the power and the time of `lead_lag_test` and `posterior_test`."""

import timeit
from functools import partial
from time import process_time
from unittest.mock import patch

import numpy as np
from harness import main, rates
from ragged import with_gaps
from scipy import signal, stats
from statsmodels.tsa.vector_ar import var_model

import sm_whitenoise as wn


def groups(rng, n, m, q, lead=0.0, kind="market", gaps="none", lag=1, root=0.0):
    """`m` leaders and then `q` followers, which have own lags of up to 0.6.

    Unless `kind` is "normal" or "correlated", the series share a market and a volatility.
    `lead` is the slope of the first follower on the first leader, or with `kind="groups"` that of
    every follower on the mean of the leaders' own shocks, scaled to the variance 1. `root` is the
    leaders' own lag.
    """
    shape = n + 50, m + q
    shocks = rng.standard_normal(shape)
    if kind == "skewed":
        shocks = rng.exponential(size=shape) - 1
    if kind == "sparse":
        shocks *= (rng.random(shape) < 0.1) / 0.1**0.5
    source = shocks[:, :m].sum(axis=1) / m**0.5 if kind == "groups" else shocks[:, 0].copy()
    if kind not in ("normal", "sparse"):
        shocks += rng.standard_normal((n + 50, 1))
    if kind not in ("normal", "correlated"):
        volatility = np.exp(signal.lfilter([0.2], [1, -0.95], rng.standard_normal(n + 50)))
        shocks *= volatility[:, None]
        source *= volatility
    shocks[lag:, m : None if kind == "groups" else m + 1] += lead * source[:-lag, None]
    roots = np.append(np.full(m, root), rng.uniform(0, 0.6, q))
    if kind == "rounded":  # A rounded autoregression is a moving average, which a leader predicts.
        return shocks[50:].round(), {"leaders": list(range(m))}
    for t in range(2, n + 50):
        shocks[t] += roots * shocks[t - 1]
        if kind == "second lag":
            shocks[t, m:] += 0.3 * shocks[t - 2, m:]
        if kind == "followers' market":
            shocks[t, m:] += 0.3 * shocks[t - 1, m:].mean()
    return with_gaps(rng, shocks[50:], gaps), {"leaders": list(range(m))}


def _lead_lag_tests(nlags, wald=True):
    tests = {"corrected": partial(wn.lead_lag_test, nlags=nlags)}
    return tests | {"Wald": partial(tests["corrected"], calibration="published")} if wald else tests


def lead_size(run):
    """Size of `lead_lag_test`, with own lags, a market factor and a shared volatility."""
    shapes = [(200, 1, 1), (200, 2, 2), (250, 10, 10), (250, 1, 200), (120, 200, 10)]
    for n, m, q in [*shapes, (120, 10, 200), (120, 200, 200), (500, 50, 50)]:
        for nlags in (1, 3):
            tests = _lead_lag_tests(nlags, m + q <= 20)
            found = rates(run, partial(groups, n=n, m=m, q=q), (n, m, q), tests, 1000, null=True)
            yield {"n": n, "leaders": m, "followers": q, "nlags": nlags, **found}


def lead_size_on_other_data(run):
    """Size of `lead_lag_test` with its default lags, on 250 observations.

    The columns give the numbers of leaders and followers. A number under "data" is the leaders'
    autoregressive root. "Scattered" and "staggered" are patterns of gaps, as in gaps.txt.
    """
    kinds = ["normal", "skewed", "sparse", "rounded", "second lag", "followers' market"]
    cases = [{"kind": kind} for kind in kinds] + [{"root": 0.7}, {"root": 0.9}]
    for case in [*cases, {"gaps": "scattered"}, {"gaps": "staggered"}]:
        row = {"data": str(*case.values())}
        for m in (2, 15, 100):
            tests = {f"{m} and {m}": wn.lead_lag_test}
            generate = partial(groups, n=250, m=m, q=m, **case)
            row |= rates(run, generate, (case, m), tests, 500, null=True)
        yield row


def lead_power(run):
    """Power of `lead_lag_test` on 200 observations. The lead is at the last lag tested.

    "Wald" is Granger's test. Except in the normal and correlated data, the series share a changing
    volatility, under which that test rejects far too often (lead_size.txt). In "groups", every
    follower depends on the mean of the leaders. Elsewhere one series leads one other.
    """
    cells = [("normal", 1, 1, 0.18), ("normal", 2, 1, 0.22), ("normal", 3, 2, 0.3)]
    cells += [("correlated", 2, 1, 0.3), ("correlated", 3, 2, 0.38), ("market", 10, 1, 0.6)]
    cells += [("groups", 10, 1, 0.25), ("skewed", 2, 1, 0.3), ("sparse", 2, 1, 0.3)]
    for cell in cells:
        kind, m, nlags, lead = cell
        generate = partial(groups, n=200, m=m, q=m, lead=lead, kind=kind, lag=nlags)
        found = rates(run, generate, cell, _lead_lag_tests(nlags), 1000, null=False)
        yield {"data": kind, "series in each group": m, "nlags": nlags, **found}


def lead_time(run):
    """Milliseconds of `lead_lag_test` and `adaptive_test`, as the best of three calls."""
    shapes = [(200, 2, 2), (5000, 2, 2), (1000, 10, 10), (120, 200, 200), (1000, 200, 200)]
    for n, m, q in [*shapes, (2500, 1, 100)]:
        for gaps in ("none", "staggered"):
            data, options = groups(np.random.default_rng(0), n, m, q, gaps=gaps)
            row = {"n": n, "leaders": m, "followers": q, "gaps": gaps}
            for test in (partial(wn.lead_lag_test, **options), partial(wn.adaptive_test)):
                seconds = timeit.repeat(partial(test, data), timer=process_time, number=1, repeat=3)
                row[test.func.__name__] = 1000 * min(seconds)
            yield row


def minnesota_draws(rng, n, p, order, spread, omitted=0.0, belief=1.0):
    """The residuals (40, n, p) of posterior draws, for a VAR that comes from a Minnesota prior.

    The prior centres the first own lag on 0.4, and gives lag h the deviation `spread` / h. The
    posterior takes `belief` times that deviation. `omitted` is an own slope at the next lag.
    """
    centre = 0.4 * np.eye(order * p, p)
    deviations = spread / np.repeat(np.arange(1, order + 1), p)
    while True:
        slopes = centre + deviations[:, None] * rng.standard_normal(centre.shape)
        matrices = [*slopes.reshape(order, p, p).swapaxes(1, 2), omitted * np.eye(p)]
        if var_model.is_stable(np.array(matrices) / 0.995):
            break
    series = wn.simulate.varma(n + order, matrices, rng=rng)
    x = np.hstack([series[order - h : -h] for h in range(1, order + 1)])
    y = series[order:] - x @ centre
    # The prior is equivalent to further observations, and the constant has a flat prior.
    prior = np.column_stack([np.diag(1 / (belief * deviations)), np.zeros(order * p)])
    x = np.vstack([np.column_stack([x, np.ones(n)]), prior])
    basis = np.linalg.qr(x)[0]
    errors = np.vstack([y, 0 * centre]) - basis @ (basis[:n].T @ y)
    law = stats.invwishart(n + p + 2, np.eye(p) + errors.T @ errors)
    roots = np.linalg.cholesky(law.rvs(40, random_state=rng)).swapaxes(1, 2)
    return errors[:n] - basis[:n] @ rng.standard_normal((40, x.shape[1], p)) @ roots


MINNESOTA = [(200, 3, 2, 0.15), (150, 20, 4, 0.05), (100, 60, 2, 0.035), (200, 100, 1, 0.03)]


def posterior(run):
    """Rejections by `posterior_test` of a Minnesota VAR."""
    faults = {"correct": {}, "omitted lag": {"omitted": 0.12}, "prior too tight": {"belief": 0.5}}
    for cell in MINNESOTA:
        row = dict(zip(("n", "series", "order"), cell, strict=False))
        for name, fault in faults.items():
            generate = partial(_minnesota, cell, **fault)
            count = 200 if fault else 1000
            row |= rates(run, generate, cell, {name: wn.posterior_test}, count, null=not fault)
        yield row


def _minnesota(cell, rng, **fault):
    return minnesota_draws(rng, *cell, **fault)


def _with_draws(count, residuals):
    with patch("sm_whitenoise._posterior.draws.TESTED_DRAWS", count):
        return wn.posterior_test(residuals)


def posterior_draws(run):
    """Size and power of `posterior_test` by the number of draws that it tests, on 20 series."""
    tests = {f"{count} draws": partial(_with_draws, count) for count in (1, 4, 8, 16)}
    for omitted in (0.0, 0.08):
        generate = partial(_minnesota, MINNESOTA[1], omitted=omitted)
        yield {"omitted lag": str(omitted), **rates(run, generate, 0, tests, 400, null=not omitted)}


PARTS = [lead_size, lead_size_on_other_data, lead_power, posterior, posterior_draws]

if __name__ == "__main__":
    main([*PARTS, lead_time], __doc__)
