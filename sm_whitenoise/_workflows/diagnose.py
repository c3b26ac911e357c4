"""Find where the dependence is."""

from typing import Any

import numpy as np
import pandas as pd

from .._engine.call import Call, Lags, calling
from .._engine.lags import cumulative_weights
from .._engine.maxima import ratio_verdict, ratios_of
from .._engine.sums import SumStatistic, corrected_sums
from .._hypotests.adaptive import adaptive_result, max_part
from .._kernels.pairs import Pair, Survey, survey
from .._kernels.ratios import Ratios
from .._null import laws
from .._results.diagnosis import Diagnosis
from .._util.options import check_count
from .._util.typing import Seed

_MAPPED_SERIES = 25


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
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass a fit itself, not its ``resid``, so that estimation is allowed for.
    nlags : int or "auto", optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it. ``"auto"`` searches those
        lags one by one, and its p-value allows for the search.
    signif : float, default 0.05
        The significance level.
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

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.noise(200, 30, rng=0)
    >>> series[3:, 5] += series[:-3, 20]
    >>> wn.diagnose(series).top_pairs.loc[0, ["leader", "follower", "lag"]].astype(int).tolist()
    [20, 5, 3]
    """
    n_pairs = check_count("n_pairs", n_pairs)
    with calling(
        data, nlags, signif, exog, rng=rng, n_jobs=n_jobs, progress=progress, allow_auto=True
    ) as call:
        peak, largest, pair_fields = _search_pairs(call, n_pairs)
        result = adaptive_result(call, peak, largest)
        return Diagnosis(result, _by_lag(call), **pair_fields)


def _search_pairs(call: Call, n_pairs: int) -> tuple[Pair, float | None, dict[str, Any]]:
    """One scan of all pairs serves the headline test and three tables."""
    ratios = ratios_of(call, call.shared.signs())
    found = survey(ratios, call.nlags, len(call.sample.names), n_pairs)
    peak = found.top[0]
    fields = {
        "by_series": _by_series(call, ratios, found),
        "top_pairs": _top_pairs(call, ratios, found),
        "lead_lag": _lead_lag(call, ratios, found),
        "pair_crit_value": float(ratio_verdict(call, ratios, peak.score).crit_value),
    }
    return peak, max_part(call, ratios, peak), fields


def _labels(call: Call, positions: Any, name: str | None = None) -> pd.Index:
    return pd.Index([call.sample.names[j] for j in positions], name=name, tupleize_cols=False)


def _by_lag(call: Call) -> pd.DataFrame:
    count = call.nlags
    statistic = SumStatistic(np.vstack([np.eye(count), cumulative_weights(call)]))
    sums = corrected_sums(call, statistic, statistic.own_fit(call, "entries"), np.min)
    columns = {
        "statistic": sums.z[:count],
        "crit_value": [
            laws.pearson3(0.0, each, call.signif).crit_value for each in sums.skewness[:count]
        ],
        "pvalue": sums.pvalues[:count],
        "cumulative_pvalue": sums.pvalues[count:],
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, count + 1, name="lag"))


def _by_series(call: Call, ratios: Ratios, found: Survey) -> pd.DataFrame:
    p = len(call.sample.names)
    count, kurtosis = ratios.tail_terms
    columns: dict[str, Any] = {}
    for role, (name, partner) in enumerate([("predictable", "leader"), ("predicts", "follower")]):
        columns[name] = found.peak[role]
        columns[f"{name}_pvalue"] = [
            laws.self_normalised_tail(x, max(count / p, 1.0), kurtosis) for x in found.peak[role]
        ]
        columns[partner] = _labels(call, found.partner[role]).to_numpy()
        columns[f"{partner}_lag"] = found.lag[role]
    return pd.DataFrame(columns, index=_labels(call, range(p), "series"))


def _top_pairs(call: Call, ratios: Ratios, found: Survey) -> pd.DataFrame:
    top = found.top
    return pd.DataFrame(
        {
            "leader": _labels(call, [pair.leader for pair in top]),
            "follower": _labels(call, [pair.follower for pair in top]),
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


def _lead_lag(call: Call, ratios: Ratios, found: Survey) -> pd.DataFrame:
    followers, leaders = np.sort(np.argsort(-found.peak, kind="stable")[:, :_MAPPED_SERIES])
    # Picking columns copies them, which long data cannot afford.
    picks = (leaders, followers) if len(leaders) < len(call.sample.names) else (slice(None),) * 2
    scores = np.array([ratios(h, *picks) for h in range(1, call.nlags + 1)])
    strongest = np.take_along_axis(scores, np.abs(scores).argmax(axis=0)[None], axis=0)[0]
    return pd.DataFrame(
        strongest, _labels(call, leaders, "leader"), _labels(call, followers, "follower")
    )
