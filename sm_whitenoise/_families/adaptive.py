"""One test for dense, hidden and sparse dependence."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._kernels.pairs import Pair, strongest
from .._kernels.ratios import Ratios
from .._kernels.signs import signs_of
from .._kernels.whiten import can_whiten
from .._null import laws
from .._options import check_choice
from .._results import WhiteNoiseTestResults
from .._typing import Array, Seed
from .docstrings import documented
from .job import Job, Lags, running
from .signed import (
    Sums,
    SumStatistic,
    corrected_sums,
    lag_pvalue,
    lag_weights,
    moving_values,
    note_search,
    ratio_verdict,
    ratios_of,
)

_SUMS = ("scaled sum", "whitened sum")
_MANY_PAIRS, _FEW_TERMS = 1000, 5.5
_FEW_STALE = 0.1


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
        return adaptive_result(job, values, *_sign_max(job, values))


def _sign_max(job: Job, values: Array) -> tuple[Pair, dict[str, float]]:
    ratios = ratios_of(job, signs_of(values, job.sample.design))
    peak = strongest(ratios, job.nlags, values.shape[1])
    return peak, max_part(job, ratios, peak)


def max_part(job: Job, ratios: Ratios, peak: Pair) -> dict[str, float]:
    """The sign max's p-value, unless it is bound to be near 1 and would mask the sums."""
    count, kurtosis = ratios.tail_terms
    if count > _MANY_PAIRS and np.quantile(kurtosis, 0.1) > 1 / _FEW_TERMS:
        job.notes.append("The sign max was left out: few rows have moves in both series of a pair.")
        return {}
    return {"sign max": ratio_verdict(job, ratios, peak.score).pvalue}


def _sums(job: Job, values: Array, largest: dict[str, float]) -> dict[str, Sums]:
    """The sum tests that can run, by name."""
    weights, design = lag_weights(job), job.sample.design

    def join(pvalues: Array) -> float:
        parts = [*map(lag_pvalue, pvalues.reshape(-1, len(weights))), *largest.values()]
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
    # Whitening takes stale values for data, which is harmless only if they are few.
    enough = enough and np.isnan(values[complete]).mean() <= _FEW_STALE
    if enough and (np.ptp(rows[complete], axis=0) > 0).all() and can_whiten(rows, design):
        sums[_SUMS[1]] = corrected_sums(job, SumStatistic(weights, ("whiten",)), rows, join)
        if job.sample.has_gaps:
            job.notes.append(f"The whitened part uses the {complete.sum():,} complete rows.")
    else:
        job.notes.append(
            "The whitened part was left out: it cannot handle so many gaps or stale values, "
            "or so many fits with different regressors."
        )
    return sums


def adaptive_result(
    job: Job, values: Array, peak: Pair, largest: dict[str, float]
) -> WhiteNoiseTestResults:
    """Add the sums to a sign max test that is already done."""
    sums = _sums(job, values, largest)
    parts = {name: lag_pvalue(each.pvalues) for name, each in sums.items()} | largest
    lag = None
    if job.auto:
        note_search(job)
        best = min(parts, key=parts.__getitem__)
        lag = sums[best].peak_lag if best in sums else peak.lag
    verdict = laws.normal_score(laws.cauchy_rule(list(parts.values())), job.signif)
    return job.result("Adaptive sign", "corrected", verdict, parts=parts, peak_lag=lag)
