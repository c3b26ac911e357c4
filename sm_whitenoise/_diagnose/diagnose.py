"""Find where the dependence is."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._adaptive.combination import Evidence, adaptive_result, gather, planned
from .._inference import distributions
from .._inference.call import Call, Lags, calling, check_size
from .._inference.lags import tested_lags
from .._sum_max.pairs import lag_maxima, pair_operations, ratios_of
from .._sum_max.ratios import Ratios
from .._sum_max.scan import Survey, survey
from .._util.arguments import check_count
from .._util.arrays import Array, Seed
from .._util.limits import check_work
from .._util.messages import quietly
from .._util.parallel import new_frame, new_index
from .._volatility import volatility
from .diagnosis import Diagnosis

_MAPPED_SERIES = 25


def diagnose(
    data: Any,
    nlags: Lags = None,
    signif: float = 0.05,
    *,
    exog: Any = None,
    period: int | Sequence[int] | None = None,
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
    period : int or list of int, optional
        The rows in each season, as in `adaptive_test`.
    n_pairs : int, default 20
        The length of ``top_pairs``.
    rng, n_jobs, progress : optional
        As in `adaptive_test`.

    Returns
    -------
    Diagnosis
        The adaptive test, tables by lag, series and pair, the volatility test, and plots.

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
        check_size(call.sample, call.nlags, each_lag=True)
        check_work(
            pair_operations(call),
            "A search of all pairs",
            "Use fewer series or lags, or adaptive_test.",
        )
        call, weights, remarks = planned(replace(call.corrected, each_span=True), period)
        pair_fields = _search_pairs(call, n_pairs)
        evidence, more = gather(call, weights)
        result = adaptive_result(call, evidence, remarks + more)
        with quietly():  # the doubts about the input have been raised
            clustering = volatility.run(call)
        return Diagnosis(result, _by_lag(call, evidence), **pair_fields, volatility=clustering)


def _search_pairs(call: Call, n_pairs: int) -> dict[str, Any]:
    """One scan of all pairs serves the headline test and three tables."""
    batch = call.shared.unweighted if call.shared.pairs_mislead else call.shared.observed()[0]
    ratios, lags = ratios_of(call, batch.signs()), tested_lags(call)
    found = survey(ratios, lags, len(call.sample.names), n_pairs)
    _, count, kurtosis = lag_maxima(call, batch, (ratios, found.by_lag))
    tail = partial(
        distributions.self_normalised_tails, count=count * len(lags) / call.nlags, kurtosis=kurtosis
    )
    return {
        "by_series": _by_series(call, ratios, found),
        "top_pairs": _top_pairs(call, ratios, found, tail),
        **_lead_lag(call, ratios, found),
        "pair_crit_value": float(
            distributions.from_tail(0.0, lambda x: tail(np.array([x]))[0], call.signif).crit_value
        ),
    }


def _labels(call: Call, positions: Any, name: str | None = None) -> pd.Index:
    return new_index([call.sample.names[j] for j in positions], name=name)


def _by_lag(call: Call, evidence: Evidence) -> pd.DataFrame:
    lags = tested_lags(call)
    pvalues = np.array([evidence.of_lag(lag) for lag in lags])
    columns = {
        "statistic": -special.ndtri(np.clip(pvalues, 1e-300, 0.999)),
        "crit_value": -special.ndtri(call.signif),
        "pvalue": pvalues,
        "cumulative_pvalue": [evidence.pvalue(lag) for lag in lags],
    }
    return new_frame(columns, new_index(lags, "lag"))


def _by_series(call: Call, ratios: Ratios, found: Survey) -> pd.DataFrame:
    p, lags = len(call.sample.names), tested_lags(call)
    count, kurtosis = ratios.tail_terms
    count = max(count / p * len(lags) / call.nlags, 1.0)
    columns: dict[str, Any] = {}
    for role, (name, partner) in enumerate([("predictable", "leader"), ("predicts", "follower")]):
        columns[name] = found.peak[role]
        columns[f"{name}_pvalue"] = distributions.self_normalised_tails(
            found.peak[role], count, kurtosis
        )
        columns[partner] = _labels(call, found.partner[role]).to_numpy()
        columns[f"{partner}_lag"] = found.lag[role]
    columns["own_pvalue"] = distributions.self_normalised_tails(
        found.own.max(axis=0), found.own.size, kurtosis
    )
    columns["own_lag"] = np.take(lags, found.own.argmax(axis=0))
    return new_frame(columns, _labels(call, range(p), "series"))


def _top_pairs(
    call: Call, ratios: Ratios, found: Survey, tail: Callable[[Array], Array]
) -> pd.DataFrame:
    top = found.top
    scores = np.array([pair.score for pair in top])
    return new_frame(
        {
            "leader": _labels(call, [pair.leader for pair in top]),
            "follower": _labels(call, [pair.follower for pair in top]),
            "lag": [pair.lag for pair in top],
            "correlation": [
                ratios.correlation(pair.lag, pair.leader, pair.follower) for pair in top
            ],
            "statistic": scores,
            "pvalue": tail(np.abs(scores)),
        }
    )


def _lead_lag(call: Call, ratios: Ratios, found: Survey) -> dict[str, pd.DataFrame]:
    followers, leaders = np.sort(np.argsort(-found.peak, kind="stable")[:, :_MAPPED_SERIES])
    # Picking columns copies them, which long data cannot afford.
    picks = (leaders, followers) if len(leaders) < len(call.sample.names) else (slice(None),) * 2
    scores = np.array([ratios(h, *picks) for h in tested_lags(call)])
    where = np.abs(scores).argmax(axis=0)
    axes = _labels(call, leaders, "leader"), _labels(call, followers, "follower")
    return {
        "lead_lag": new_frame(np.take_along_axis(scores, where[None], axis=0)[0], *axes),
        "lead_lag_lags": new_frame(np.take(tested_lags(call), where), *axes),
    }
