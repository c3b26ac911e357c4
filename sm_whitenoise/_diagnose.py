"""Find where the dependence is."""

from typing import Any

import numpy as np
import pandas as pd

from ._diagnosis import Diagnosis
from ._families.adaptive import adaptive_result, max_part
from ._families.docstrings import documented
from ._families.job import Job, Lags, running
from ._families.signed import (
    SumStatistic,
    corrected_sums,
    cumulative_weights,
    moving_values,
    ratio_verdict,
    ratios_of,
)
from ._kernels.pairs import Pair, Survey, survey
from ._kernels.ratios import Ratios
from ._kernels.signs import signs_of
from ._null import laws
from ._options import check_count
from ._typing import Array, Seed

_MAPPED_SERIES = 25


@documented
def diagnose(
    data: Any,
    nlags: Lags = None,
    signif: float = 0.05,
    *,
    exog: Any = None,
    n_pairs: int = 20,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Diagnosis:
    """Test for white noise, and show at which lags and in which series it fails.

    Parameters
    ----------
    {data}
    {auto}
    {signif}
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant.
    n_pairs : int, default 20
        The length of ``top_pairs``.
    rng, n_jobs, progress : optional
        As in `spatial_sign_test`.

    Returns
    -------
    Diagnosis
        The adaptive test, tables by lag, series and pair, and plots.
    """
    n_pairs = check_count("n_pairs", n_pairs)
    with running(
        data, nlags, signif, exog, rng=rng, n_jobs=n_jobs, progress=progress, allow_auto=True
    ) as job:
        values = moving_values(job)
        peak, largest, pair_fields = _search_pairs(job, values, n_pairs)
        result = adaptive_result(job, values, peak, largest)
        return Diagnosis(result, _by_lag(job, values), **pair_fields)


def _search_pairs(
    job: Job, values: Array, n_pairs: int
) -> tuple[Pair, dict[str, float], dict[str, Any]]:
    """One scan of all pairs serves the headline test and three tables."""
    ratios = ratios_of(job, signs_of(values, job.sample.design))
    found = survey(ratios, job.nlags, values.shape[1], n_pairs)
    peak = found.top[0]
    fields = {
        "by_series": _by_series(job, ratios, found),
        "top_pairs": _top_pairs(job, ratios, found),
        "lead_lag": _lead_lag(job, ratios, found),
        "pair_crit_value": float(ratio_verdict(job, ratios, peak.score).crit_value),
    }
    return peak, max_part(job, ratios, peak), fields


def _labels(job: Job, positions: Any, name: str | None = None) -> pd.Index:
    return pd.Index([job.sample.names[j] for j in positions], name=name, tupleize_cols=False)


def _by_lag(job: Job, values: Array) -> pd.DataFrame:
    count = job.nlags
    statistic = SumStatistic(np.vstack([np.eye(count), cumulative_weights(job)]))
    sums = corrected_sums(job, statistic, values, np.min)  # after the headline took its notes
    columns = {
        "statistic": sums.z[:count],
        "crit_value": [
            laws.pearson3(0.0, each, job.signif).crit_value for each in sums.skewness[:count]
        ],
        "pvalue": sums.pvalues[:count],
        "cumulative_pvalue": sums.pvalues[count:],
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, count + 1, name="lag"))


def _by_series(job: Job, ratios: Ratios, found: Survey) -> pd.DataFrame:
    p = len(job.sample.names)
    count, kurtosis = ratios.tail_terms
    columns: dict[str, Any] = {}
    for role, (name, partner) in enumerate([("predictable", "leader"), ("predicts", "follower")]):
        columns[name] = found.peak[role]
        columns[f"{name}_pvalue"] = [
            laws.self_normalised_tail(x, max(count / p, 1.0), kurtosis) for x in found.peak[role]
        ]
        columns[partner] = _labels(job, found.partner[role]).to_numpy()
        columns[f"{partner}_lag"] = found.lag[role]
    return pd.DataFrame(columns, index=_labels(job, range(p), "series"))


def _top_pairs(job: Job, ratios: Ratios, found: Survey) -> pd.DataFrame:
    top = found.top
    return pd.DataFrame(
        {
            "leader": _labels(job, [pair.leader for pair in top]),
            "follower": _labels(job, [pair.follower for pair in top]),
            "lag": [pair.lag for pair in top],
            "correlation": [
                ratios.correlation(pair.lag, pair.leader, pair.follower) for pair in top
            ],
            "statistic": [pair.score for pair in top],
            "pvalue": [
                laws.self_normalised_tail(abs(pair.score), *ratios.tail_terms) for pair in top
            ],
        }
    )


def _lead_lag(job: Job, ratios: Ratios, found: Survey) -> pd.DataFrame:
    followers, leaders = np.sort(np.argsort(-found.peak, kind="stable")[:, :_MAPPED_SERIES])
    # Picking columns copies them, which long data cannot afford.
    picks = (leaders, followers) if len(leaders) < len(job.sample.names) else (slice(None),) * 2
    scores = np.array([ratios(h, *picks) for h in range(1, job.nlags + 1)])
    strongest = np.take_along_axis(scores, np.abs(scores).argmax(axis=0)[None], axis=0)[0]
    return pd.DataFrame(
        strongest, _labels(job, leaders, "leader"), _labels(job, followers, "follower")
    )
