"""One test for dense, hidden and sparse dependence."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._kernels.pairs import Pair
from .._kernels.whiten import can_whiten
from .._null import laws
from .._options import check_choice
from .._results import WhiteNoiseTestResults
from .._typing import Array, Seed
from .docstrings import documented
from .job import Job, Lags, running
from .maxima import self_normalised
from .signed import (
    Sums,
    SumStatistic,
    corrected_sums,
    lag_pvalue,
    lag_weights,
    moving_values,
    note_search,
)

_SUMS = ("scaled sum", "whitened sum")


@documented
def adaptive_test(
    data: Any,
    nlags: Lags = None,
    signif: float = 0.05,
    *,
    calibration: str = "corrected",
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test for white noise without knowing what kind of dependence to expect.

    Joins three sign tests by the Cauchy rule: the scaled sum sees dependence in a
    common factor, the whitened sum sees it behind one, and the max sees a single
    pair. Their p-values are in the result's ``parts``.

    Parameters
    ----------
    {data}
    {auto}
    {signif}
    calibration : {{"corrected"}}
        The test is this package's own, and has no other calibration.
    {options}

    {returns}
    """
    check_choice("calibration", calibration, ("corrected",))
    with running(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress, True) as job:
        values = moving_values(job)
        verdict, peak = self_normalised(job, "corrected", robust=True)
        return adaptive_result(job, values, peak, verdict.pvalue)


def _sums(job: Job, values: Array, max_pvalue: float) -> dict[str, Sums]:
    """The sum tests that can run, by name."""
    weights, design = lag_weights(job), job.sample.design

    def join(pvalues: Array) -> float:
        parts = [*map(lag_pvalue, pvalues.reshape(-1, len(weights))), max_pvalue]
        return laws.cauchy_rule(parts)

    if can_whiten(values, design):  # one fit and one set of simulations serve both
        both = corrected_sums(job, SumStatistic(weights, ("scale", "whiten")), values, join)
        halves = zip(_SUMS, np.split(both.z, 2), np.split(both.skewness, 2), strict=True)
        return {name: Sums(z, skewness) for name, z, skewness in halves}
    sums = {_SUMS[0]: corrected_sums(job, SumStatistic(weights), values, join)}
    rows = moving_values(replace(job, notes=[]), whole_rows=True)
    complete = np.asarray(np.isfinite(rows).all(axis=1))
    rows = np.where(complete[:, None], rows, np.nan)
    enough = complete.sum() >= max(job.sample.nobs / 2, job.sample.regressors + job.nlags + 4)
    if enough and (np.ptp(rows[complete], axis=0) > 0).all() and can_whiten(rows, design):
        sums[_SUMS[1]] = corrected_sums(job, SumStatistic(weights, ("whiten",)), rows, join)
        if job.sample.has_gaps:
            job.notes.append(f"The whitened part uses the {complete.sum():,} complete rows.")
    else:
        job.notes.append(
            "The whitened part was left out: it cannot handle so many gaps, or so many fits "
            "with different regressors."
        )
    return sums


def adaptive_result(
    job: Job, values: Array, peak: Pair, max_pvalue: float
) -> WhiteNoiseTestResults:
    """Add the sums to a sign max test that is already done."""
    sums = _sums(job, values, max_pvalue)
    parts = {name: lag_pvalue(each.pvalues) for name, each in sums.items()}
    parts["sign max"] = max_pvalue
    lag = None
    if job.auto:
        note_search(job)
        best = min(parts, key=parts.__getitem__)
        lag = sums[best].peak_lag if best in sums else peak.lag
    verdict = laws.normal_score(laws.cauchy_rule(list(parts.values())), job.signif)
    return job.result("Adaptive sign", "corrected", verdict, parts=parts, peak_lag=lag)
