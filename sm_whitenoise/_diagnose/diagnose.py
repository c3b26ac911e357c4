"""Locate serial dependence by lag, by series and by pair of series.

In a pair, the lagged series is the leader and the series that it predicts is the follower. A
pair's statistic is the self-normalised ratio of the sign max test, equation 13 of the method page.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._adaptive import adaptive
from .._adaptive.combination import Evidence
from .._inference import distributions
from .._inference.batch import SampleCache
from .._inference.call import Lags, check_resources, checked_call
from .._inference.lags import TestedLags
from .._regression.autocorrelation import cross_correlation
from .._report.result import WhiteNoiseTestResults
from .._sum_max.pairs import lag_maxima, pair_operations, ratios_of
from .._sum_max.ratios import Ratios
from .._sum_max.scan import Survey, survey
from .._util.arguments import check_count
from .._util.arrays import Array, Seed
from .._util.limits import check_operations
from .._util.messages import Kind, silenced_warnings
from .._util.parallel import new_frame, new_index
from .._volatility import volatility
from .autocorrelations import OwnPast, own_past
from .diagnosis import Diagnosis
from .residuals import Residuals
from .spectrum import spectrum_table

_MAPPED_SERIES = 25  # the most leaders, and the most followers, in the heat map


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
    """Test for white noise, and show which lags and which series depart from it.

    The null hypothesis is that the series have no autocorrelation or cross-correlation
    at the tested lags. The verdict is that of `adaptive_test`. The tables then locate
    the dependence, and `volatility_test` checks for ARCH effects.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass the fit itself, not its ``resid``, so that the tests can correct for
        estimation.
    nlags : int or "auto", optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it. ``"auto"`` searches those
        lags one by one, and corrects the p-value for the search.
    signif : float, default 0.05
        The significance level.
    exog : DataFrame, Series or array, optional
        The series are first regressed on these and a constant.
    period : int or list of int, optional
        The number of observations in a seasonal cycle, as in `adaptive_test`.
    n_pairs : int, default 20
        The number of pairs in ``top_pairs``.
    rng, n_jobs, progress : optional
        As in `adaptive_test`.

    Returns
    -------
    Diagnosis
        The adaptive test, tables by lag, series, pair and frequency, the volatility test and plots.

    Raises
    ------
    ValueError
        If the data or an argument has an invalid value, the sample is too short for
        `nlags`, or the search of all pairs would exceed the `limits`.
    TypeError
        If `data` or another argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        If the p-value may be unreliable, as in `adaptive_test`.

    Notes
    -----
    The statistic of leader i and follower j at lag h is
    ``sum(m) / sqrt(sum(m ** 2))``, with ``m[t] = U[t - h, i] * U[t, j]``, apart from
    corrections for skewness and estimation. ``U`` holds the spatial signs, or the
    centred values where signs could find a predictable median although the mean is
    not predictable.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.noise(200, 30, rng=0)
    >>> series[3:, 5] += series[:-3, 20]
    >>> wn.diagnose(series).top_pairs.loc[0, ["leader", "follower", "lag"]].astype(int).tolist()
    [20, 5, 3]
    """
    n_pairs = check_count("n_pairs", n_pairs)
    with checked_call(
        data, nlags, signif, exog, rng=rng, n_jobs=n_jobs, progress=progress, allow_auto=True
    ) as call:
        check_resources(call.sample, call.nlags, each_lag=True)
        check_operations(
            pair_operations(call.sample, call.nlags),
            "A search of all pairs",
            "Use fewer series or lags, or adaptive_test.",
        )
        call = replace(call.corrected, lags=replace(call.corrected.lags, each_span=True))
        seasonal_call = adaptive.with_seasonal_lags(call, period)[0]
        pair_fields = _search_pairs(call.shared, seasonal_call.lags, call.signif, n_pairs)
        result, evidence = adaptive.run(call, period)
        with silenced_warnings():  # the adaptive test has already warned about the input
            volatility_result = volatility.run(call)
        by_lag = _by_lag(seasonal_call.lags.all, evidence, result)
        spectrum = spectrum_table(call)
        return Diagnosis(
            result, by_lag, **pair_fields, volatility=volatility_result, spectrum=spectrum
        )


def _search_pairs(
    cache: SampleCache, tested: TestedLags, signif: float, n_pairs: int
) -> dict[str, Any]:
    """Return the fields of a `Diagnosis` that come from the scan of all pairs and lags.

    The scan uses the spatial signs, or the least-squares residuals if the signs could find a
    predictable median where the mean is not predictable. Its maxima are cached, so the sign max
    part of the adaptive test does not repeat the scan.
    """
    batch = cache.unweighted if cache.pairwise_median_reason else cache.observed()[0]
    ratios = ratios_of(cache, tested, batch.signs())
    names = new_index(cache.sample.names)
    scan = survey(ratios, tested.all, len(names), n_pairs)
    _, n_ratios, kurtosis = lag_maxima(cache, tested, batch, (ratios, scan.by_lag))
    # The count covers lags 1 to nlags, so it is rescaled to include the seasonal lags.
    n_ratios *= len(tested.all) / tested.count
    tail = partial(distributions.self_normalised_tails, count=n_ratios, kurtosis=kurtosis)
    residuals = Residuals.of(cache)
    of_one_series = partial(tail, count=max(n_ratios / len(names), 1.0))
    critical = distributions.from_tail(0.0, lambda x: tail(np.array([x]))[0], signif)
    return {
        "by_series": _by_series(names, scan, of_one_series, own_past(cache, tested, residuals)),
        "top_pairs": _top_pairs(names, ratios, scan, tail, residuals.values),
        "pairs_use_signs": batch.robust,
        **_lead_lag(names, tested.all, ratios, scan),
        "pair_crit_value": float(critical.crit_value),
    }


def _by_lag(lags: list[int], evidence: Evidence, result: WhiteNoiseTestResults) -> pd.DataFrame:
    """Return the table `Diagnosis.by_lag`, whose p-values have the same floor as the result's."""
    floor = result.pvalue if Kind.OUTLIER_FLOOR.value in result.route else 0.0
    pvalues = np.maximum([evidence.pvalue_of_lag(lag) for lag in lags], floor)
    columns = {
        "statistic": -special.ndtri(np.clip(pvalues, 1e-300, 0.999)),
        "crit_value": -special.ndtri(result.signif),
        "pvalue": pvalues,
        "cumulative_pvalue": np.maximum([evidence.pvalue(lag) for lag in lags], floor),
    }
    return new_frame(columns, new_index(lags, "lag"))


def _by_series(
    names: pd.Index, scan: Survey, tail: Callable[[Array], Array], own: OwnPast
) -> pd.DataFrame:
    """Return the table `Diagnosis.by_series`, with one row for each series.

    `tail` maps absolute statistics to p-values that are adjusted for one series' pairs and lags.
    """
    columns: dict[str, Any] = {}
    for role, (name, partner) in enumerate([("predictable", "leader"), ("predicts", "follower")]):
        columns[name] = scan.peak[role]
        columns[f"{name}_pvalue"] = tail(scan.peak[role])
        columns[partner] = names[scan.partner[role]].to_numpy()
        columns[f"{partner}_lag"] = scan.lag[role]
    columns["own_pvalue"] = _holm_adjusted(own.pvalues)
    columns["own_lag"] = own.strongest_lags
    return new_frame(columns, names.rename("series"))


def _holm_adjusted(pvalues: Array) -> Array:
    """Return Holm's adjusted p-values, without the slow garbage collection of `multipletests`."""
    order, adjusted = pvalues.argsort(), np.empty(len(pvalues))
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
    return np.minimum(adjusted, 1.0)


def _top_pairs(
    names: pd.Index, ratios: Ratios, scan: Survey, tail: Callable[[Array], Array], residuals: Array
) -> pd.DataFrame:
    """Return the table `Diagnosis.top_pairs`, with the strongest pair first.

    `tail` maps absolute statistics to p-values that are adjusted for all pairs and lags.
    `residuals` (n, p) are those of least squares.
    """
    top = scan.top
    scores = np.array([pair.score for pair in top])
    return new_frame(
        {
            "leader": names[[pair.leader for pair in top]],
            "follower": names[[pair.follower for pair in top]],
            "lag": [pair.lag for pair in top],
            "correlation": [
                ratios.correlation(pair.lag, pair.leader, pair.follower) for pair in top
            ],
            "statistic": scores,
            "pvalue": tail(np.abs(scores)),
            "ordinary_correlation": [
                cross_correlation(residuals[:, pair.leader], residuals[:, pair.follower], pair.lag)
                for pair in top
            ],
        }
    )


def _lead_lag(
    names: pd.Index, lags: list[int], ratios: Ratios, scan: Survey
) -> dict[str, pd.DataFrame]:
    """Return the tables `lead_lag` and `lead_lag_lags`, with leaders in the rows."""
    followers, leaders = np.sort(np.argsort(-scan.peak, kind="stable")[:, :_MAPPED_SERIES])
    # Indexing by position copies the columns, which is costly in a long sample. A slice avoids the
    # copy when all series are shown.
    selection = (leaders, followers) if len(leaders) < len(names) else (slice(None),) * 2
    scores = np.array([ratios(h, *selection) for h in lags])
    strongest_lag = np.abs(scores).argmax(axis=0)
    axes = names[leaders].rename("leader"), names[followers].rename("follower")
    return {
        "lead_lag": new_frame(np.take_along_axis(scores, strongest_lag[None], axis=0)[0], *axes),
        "lead_lag_lags": new_frame(np.take(lags, strongest_lag), *axes),
    }
