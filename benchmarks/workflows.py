"""volatility_test, select_order and by_series: rates in percent, at the 5% level."""

from functools import partial
from operator import itemgetter

import harness
import numpy as np
import pandas as pd
import scenarios
from harness import rates

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise, varma

KINDS = {
    kind: partial(wn.volatility_test, kind=kind)
    for kind in ("rank", "tsay", "tsay-rank", "arch-lm")
}


def volatility_level(run):
    """The size of the four kinds of volatility_test, under constant volatility."""
    cells = {
        f"{law}, {n} x {p}": partial(scenarios.observed, n, p, law)
        for law, n, p in [
            ("normal", 60, 1),
            ("t", 250, 3),
            ("skewed", 250, 5),
            ("factor", 250, 20),
            ("t", 100, 300),
        ]
    }
    cells |= {
        f"t, 200 x 10, {flaw}": partial(scenarios.untidy, 200, 10, flaw)
        for flaw in ("10% gaps", "listing")
    }
    cells["VAR(2), t, 200 x 4"] = partial(scenarios.var_fit, 200, 4, 2, "0.9", "t")
    for name, generate in cells.items():
        yield {"null": name} | rates(run, generate, name, KINDS, 1000, null=True)


def volatility_power(run):
    """The power of the four kinds of volatility_test, at 10 lags."""
    for law, n, p in [
        ("common-volatility", 250, 5),
        ("common-volatility", 100, 300),
        ("garch", 250, 20),
        ("garch", 250, 1),
    ]:
        cell = {"law": law, "n": n, "p": p}
        yield cell | rates(run, partial(noise, n, p, law), cell, KINDS, 300, null=False)


def _garch_fit(q, rng):
    from arch import arch_model

    return arch_model(noise(1000, 1, "garch", rng=rng)[:, 0], q=q).fit(
        disp="off", show_warning=False
    )


def garch_orders(run):
    """Rejections of a correct and of a short model of volatility, fitted to 1,000 observations."""
    tests = {kind: KINDS[kind] for kind in ("rank", "arch-lm")} | {
        "adaptive_test": wn.adaptive_test
    }
    for name, q in (("GARCH(1, 1), correct", 1), ("ARCH(1), too short", 0)):
        yield {"fit": name} | rates(run, partial(_garch_fit, q), name, tests, 500, null=bool(q))


def order(run):
    """How often select_order and three information criteria find the true order, out of at most 6.

    The last lag has coefficients of 0.3 in a clear VAR(2), 0.15 in a weak VAR(2), and 0.25 in the
    VAR(4).
    """
    eye, turn = np.eye(4), np.roll(np.eye(4), 1, axis=0)
    designs = {
        "clear VAR(2), t(3)": ([0.4 * eye, 0.3 * turn], "t"),
        "clear VAR(2), normal": ([0.4 * eye, 0.3 * turn], "normal"),
        "clear VAR(2), shared volatility": ([0.4 * eye, 0.3 * turn], "common-volatility"),
        "weak VAR(2), t(3)": ([0.4 * eye, 0.15 * turn], "t"),
        "weak VAR(2), normal": ([0.4 * eye, 0.15 * turn], "normal"),
        "VAR(4) with a weak last lag": ([0.4 * eye, 0 * eye, 0 * eye, 0.25 * turn], "normal"),
    }
    for name, (ar, law) in designs.items():
        options = run.options(name, 300)
        rng, count = np.random.default_rng(options["rng"]), options["replications"]
        found = [wn.select_order(varma(200, ar, law=law, rng=rng), 6) for _ in range(count)]
        picks = pd.DataFrame(
            [{"select_order": each.order, **each.selected_orders} for each in found]
        )
        shares = (picks == len(ar)).mean()
        texts = {
            rule: harness.rate_text(x, np.sqrt(x * (1 - x) / count)) for rule, x in shares.items()
        }
        yield {"truth, 200 x 4": name} | texts


def _own(size, law, rng):
    return varma(250, np.diag([size] + [0] * 19), law=law, correlation=0.3, rng=rng)


def own_past(run):
    """diagnose(data).by_series on 250 x 20 data, whose first series is an AR(1) of 0.35."""
    for law in ("t", "garch"):

        def own_pvalues(rng, law=law):
            return wn.diagnose(_own(0.35, law, rng)).by_series.own_pvalue.to_numpy()

        first = rates(run, own_pvalues, law, {"flags the first": itemgetter(0)}, 400, null=False)
        tests = {"flags any other": lambda pvalues: pvalues[1:].min()}
        yield {"law": law} | first | rates(run, own_pvalues, law, tests, 400, null=True)


PARTS = [volatility_level, volatility_power, garch_orders, own_past]

if __name__ == "__main__":
    harness.main([*PARTS, order], __doc__)
