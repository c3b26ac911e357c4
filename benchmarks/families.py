"""The size of every other test, in percent, at the 5% level."""

from dataclasses import replace
from functools import partial

import harness
import scenarios
from harness import rates

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise

MAXIMA = ["sign", "pearson", "chang-yao-zhou", "tsay", "spearman", "kendall", "hoeffding"]


def high_dimensional(nlags, calibration="corrected"):
    options = {"nlags": nlags, "calibration": calibration, "n_resamples": 99}
    return (
        {
            f"sum: {kind}": partial(wn.sum_test, kind=kind, **options)
            for kind in ("feng-liu-ma", "li-lam-yao-yao")
        }
        | {f"max: {kind}": partial(wn.max_test, kind=kind, **options) for kind in MAXIMA}
        | {"fisher": partial(wn.fisher_test, **options)}
    )


def classical(nlags):
    return {
        f"portmanteau: {kind}": partial(wn.portmanteau_test, nlags=nlags, kind=kind)
        for kind in ("box-pierce", "ljung-box", "hosking", "li-mcleod")
    } | {
        f"lm: {kind}": partial(wn.lm_test, nlags=nlags, kind=kind)
        for kind in ("breusch-godfrey", "edgerton-shukur")
    }


def by_test(columns):
    names = dict.fromkeys(name for column in columns.values() for name in column)
    return [
        {"test": name} | {title: column.get(name) for title, column in columns.items()}
        for name in names
    ]


def null_laws(run):
    """The size of the published null distributions on standard normal noise, at 2 lags."""
    columns = {}
    for n, p in [(100, 10), (200, 30), (60, 80)]:
        tests = high_dimensional(2, "published") | (classical(2) if p < n else {})
        tests["spherical sign"] = partial(wn.spatial_sign_test, nlags=2, calibration="spherical")
        columns[f"{n} x {p}"] = rates(run, partial(noise, n, p), (n, p), tests, 500, null=True)
    return by_test(columns)


def _all_and_silent(outcomes):
    return f"{100 * (outcomes.pvalue < 0.05).mean():.1f} / {harness.silent_rejections(outcomes)}"


def defaults(run):
    """The size of the other tests with their default calibrations, at 4 lags.

    Each cell gives the size, and then the percentage of all samples that were rejected without a
    warning.
    """
    cells = {
        f"{law}, {n} x {p}": (partial(scenarios.observed, n, p, law), 4)
        for law, n, p in [
            ("normal", 200, 3),
            ("t", 120, 15),
            ("common-volatility", 120, 15),
            ("skewed", 120, 30),
            ("t", 50, 60),
        ]
    }
    cells["VAR(1), 200 x 3"] = (partial(scenarios.var_fit, 200, 3, 1, "0.5", "normal"), 4)
    columns = {}
    for title, (generate, nlags) in cells.items():
        tests = high_dimensional(nlags) | (
            {} if title.endswith(("x 30", "x 60")) else classical(nlags)
        )
        del tests["sum: li-lam-yao-yao"]  # the same as Feng-Liu-Ma once corrected
        found = rates(run, generate, title, tests, 300, null=True)
        columns[title] = {name: replace(rate, show=_all_and_silent) for name, rate in found.items()}
    return by_test(columns)


PARTS = [null_laws, defaults]

if __name__ == "__main__":
    harness.main(PARTS, __doc__)
