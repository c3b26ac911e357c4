"""Locate serial dependence by lag, by frequency, by series and by pair of series.

In a pair, the lagged series is the leader and the series that it predicts is the follower. A
pair's statistic is the self-normalised ratio of the sign max test, equation 13 of the method page.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._adaptive import adaptive
from .._adaptive.combination import Evidence
from .._adaptive.parts.sign_sums import ScaledSum
from .._adaptive.parts.spectral_peak import SpectralPeak
from .._inference import distributions
from .._inference.call import Call, Lags, check_resources, checked_call
from .._inference.horizon import MAX_SUBSAMPLES, at_horizon
from .._inference.statistic import correct_for_estimation
from .._report.result import WhiteNoiseTestResults
from .._sum_max.pairs import lag_maxima, pair_operations, ratios_of
from .._sum_max.ratios import Ratios
from .._sum_max.scan import Pair, Survey, survey
from .._util.arguments import check_count
from .._util.arrays import Array, Seed, lagged
from .._util.limits import check_operations
from .._util.messages import Kind, silenced_warnings
from .._util.parallel import new_frame, new_index
from .._volatility import volatility
from .autocorrelations import OwnPast, own_past
from .diagnosis import Diagnosis
from .residuals import Residuals

_MAPPED_SERIES = 25  # the most leaders, and the most followers, in the heat map
_Tail = Callable[[Array], Array]  # maps absolute statistics to p-values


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
    horizon: int = 1,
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
    horizon : int, default 1
        The number of periods that each observation spans, as in `adaptive_test`. The tables
        then describe the subsample without overlap that has the smallest p-value. Their
        p-values are adjusted for that choice, and their lags and cycles count single periods.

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
    horizon = check_count("horizon", horizon)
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
        diagnoses = []

        def test(call: Call, period: Any) -> WhiteNoiseTestResults:
            diagnoses.append(_diagnosis(call, period, n_pairs, horizon))
            return diagnoses[-1].result

        result = at_horizon(call, horizon, test, period)
        return replace(min(diagnoses, key=lambda each: each.result.pvalue), result=result)


def _diagnosis(call: Call, period: Any, n_pairs: int, horizon: int) -> Diagnosis:
    """Return the diagnosis of one sample, whose observations lie `horizon` periods apart.

    The p-values of its tables get Bonferroni's correction for the choice among the subsamples.
    """
    subsamples = min(horizon, MAX_SUBSAMPLES)
    seasonal_call = adaptive.with_seasonal_lags(call, period)[0]
    pair_fields = _search_pairs(seasonal_call, n_pairs, horizon, subsamples)
    result, evidence = adaptive.run_with_evidence(call, period)
    with silenced_warnings():  # the adaptive test has already warned about the input
        volatility_result = volatility.run(call)
    by_lag = _by_lag(seasonal_call, evidence, result, subsamples)
    by_lag.index *= horizon
    spectrum = _spectrum(call, horizon, subsamples)
    return Diagnosis(result, by_lag, **pair_fields, volatility=volatility_result, spectrum=spectrum)


def _search_pairs(call: Call, n_pairs: int, horizon: int, subsamples: int) -> dict[str, Any]:
    """Return the fields of a `Diagnosis` that come from the scan of all pairs and lags.

    The scan uses the spatial signs, or the least-squares residuals if the signs could find a
    predictable median where the mean is not predictable. Its maxima are cached, so the sign max
    part of the adaptive test does not repeat the scan.
    """
    cache = call.shared
    tested = call.lags
    batch = cache.unweighted if cache.pairwise_median_reason else cache.observed()[0]
    ratios = ratios_of(cache, tested, batch.signs())
    names = new_index(cache.sample.names)
    scan = survey(ratios, tested.all, len(names), n_pairs)
    _, n_ratios, kurtosis = lag_maxima(cache, tested, batch, (ratios, scan.by_lag))
    # The count covers lags 1 to nlags, so it is rescaled to include the seasonal lags.
    n_ratios *= subsamples * len(tested.all) / tested.count
    tail = partial(distributions.self_normalised_tails, count=n_ratios, kurtosis=kurtosis)
    residuals = Residuals.of(cache)
    of_one_series = partial(tail, count=max(n_ratios / len(names), 1.0))
    critical = distributions.from_tail(0.0, lambda x: tail(np.array([x]))[0], call.signif)
    by_series = _by_series(names, scan, of_one_series, own_past(cache, tested, residuals))
    by_series["own_pvalue"] = np.minimum(subsamples * by_series["own_pvalue"], 1.0)
    top_pairs = _top_pairs(call, scan.top, ratios, tail, residuals)
    by_series[["leader_lag", "follower_lag", "own_lag"]] *= horizon
    top_pairs["lag"] *= horizon
    return {
        "by_series": by_series,
        "top_pairs": top_pairs,
        "pairs_use_signs": batch.robust,
        **_lead_lag(names, tested.all, ratios, scan, horizon),
        "pair_crit_value": float(critical.crit_value),
    }


def _by_lag(
    call: Call, evidence: Evidence, result: WhiteNoiseTestResults, subsamples: int
) -> pd.DataFrame:
    """Return the table `Diagnosis.by_lag`, whose p-values have the same floor as the result's.

    Where least squares decides, no part tests a lag that the model holds. Such a lag gets the
    p-value of the scaled sum on the least-squares residuals.
    """
    lags = call.lags.all
    pvalues = {lag: evidence.pvalue_of_lag(lag) for lag in lags if evidence.tests_lag(lag)}
    if len(pvalues) < len(lags):
        part = ScaledSum(call.lags, call.shared)
        observed = {part: part.scores(call.shared.unweighted)}
        scores = correct_for_estimation(call.shared, call.resampler, observed, lambda _: 1.0)[0]
        pvalues = part.pvalues(scores[part]).by_lag | pvalues
    floor = result.pvalue if Kind.OUTLIER_FLOOR.value in result.route else 0.0
    both = subsamples * np.array([(pvalues[lag], evidence.pvalue(lag)) for lag in lags])
    single, cumulative = np.clip(both.T, floor, 1.0)
    columns = {
        "statistic": -special.ndtri(np.clip(single, 1e-300, 0.999)),
        "crit_value": -special.ndtri(result.signif),
        "pvalue": single,
        "cumulative_pvalue": cumulative,
    }
    return new_frame(columns, new_index(lags, "lag"))


def _spectrum(call: Call, horizon: int, subsamples: int) -> pd.DataFrame:
    """Return the table `Diagnosis.spectrum`, for about sqrt(n) bands of frequencies.

    Under white noise, the mean of k ordinates of each of p independent series has a gamma
    distribution with the shape k p. For correlated series, p is their effective number. The sample
    of `call` was chosen among `subsamples`, whose observations lie `horizon` periods apart.
    """
    periodogram = SpectralPeak(call.lags, call.shared).periodogram
    names, frequencies = call.sample.names, periodogram.frequencies
    edges = np.linspace(0, len(frequencies), int(np.sqrt(len(frequencies))) + 1).astype(int)
    bands = [slice(*each) for each in pairwise(edges.tolist())]
    pooled = periodogram.ordinates.mean(axis=0, dtype=float)
    eigenvalues = call.shared.unweighted.completed(robust=False).signs().spectrum[0]
    # The term 1 / n removes the sampling error from the sum of the squared correlations.
    concentration = np.sum(eigenvalues**2) / eigenvalues.sum() ** 2 - 1 / call.sample.nobs
    shape = periodogram.count / len(bands) / max(concentration, 1 / len(names))
    centres = np.array([frequencies[band].mean() for band in bands]) / horizon
    peaks = [periodogram.peak(band) for band in bands]
    columns = {
        "period": 1 / centres,
        "spectrum": [pooled[band].mean() / (pooled.mean() + 1e-300) for band in bands],
        "lower": special.gammaincinv(shape, call.signif / 2) / shape,
        "upper": special.gammainccinv(shape, call.signif / 2) / shape,
        "cycle_series": new_index(names)[[peak.series for peak in peaks]].to_numpy(),
        "cycle_period": [horizon * peak.period for peak in peaks],
        "cycle_pvalue": [min(subsamples * peak.pvalue, 1.0) for peak in peaks],
    }
    return new_frame(columns, new_index(centres, "frequency"))


def _by_series(names: pd.Index, scan: Survey, tail: _Tail, own: OwnPast) -> pd.DataFrame:
    """Return the table `Diagnosis.by_series`, with one row for each series.

    The p-values of `tail` are adjusted for one series' pairs and lags.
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
    call: Call, top: list[Pair], ratios: Ratios, tail: _Tail, residuals: Residuals
) -> pd.DataFrame:
    """Return the table `Diagnosis.top_pairs`, with the strongest pair first.

    The p-values of `tail` are adjusted for all pairs and lags.
    """
    names = new_index(call.sample.names)
    scores, lags, leaders, followers = map(list, zip(*top, strict=True))
    columns = {
        "leader": names[leaders],
        "follower": names[followers],
        "lag": lags,
        "correlation": [pair.correlation(ratios.values) for pair in top],
        "statistic": scores,
        "pvalue": tail(np.abs(scores)),
        "ordinary_correlation": [pair.correlation(residuals.values) for pair in top],
        "partial_pvalue": tail(np.abs([_partial_ratio(residuals, x, call.lags.all) for x in top])),
    }
    return new_frame(columns)


def _partial_ratio(residuals: Residuals, pair: Pair, lags: list[int]) -> float:
    """Return the robust t ratio of the leader's lag, in a regression on the follower's own `lags`.

    By the Frisch-Waugh theorem, both the follower and the leader's lag are taken net of those lags.
    A period counts only if the follower was observed at `lag`, or the leader could stand in for it.
    """
    _, lag, leader, follower = pair
    series = residuals.values[:, follower]
    observed = residuals.observed[:, follower]
    rows = observed & lagged(observed[:, None], lag)[:, 0].astype(bool)
    own = [lagged(series[:, None], h) for h in lags if (h, leader) != (lag, follower)]
    regressors = np.hstack([np.ones((len(series), 1)), *own])[rows]
    both = np.hstack([series[:, None], lagged(residuals.values[:, [leader]], lag)])[rows]
    both -= regressors @ np.linalg.lstsq(regressors.T @ regressors, regressors.T @ both, None)[0]
    terms = both[:, 0] * both[:, 1]
    return float(terms.sum() / (np.sqrt(terms @ terms) + 1e-8))


def _lead_lag(
    names: pd.Index, lags: list[int], ratios: Ratios, scan: Survey, horizon: int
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
        "lead_lag_lags": new_frame(horizon * np.take(lags, strongest_lag), *axes),
    }
