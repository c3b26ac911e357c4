"""Feng, Liu and Ma's combination of their sum and max tests."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from .._inference.batch import Batch
from .._inference.call import CALIBRATIONS, Call, Finding, checked_call
from .._inference.distributions import Verdict, chi_square, empirical, from_tail
from .._inference.resampling import looped_over_samples
from .._regression.design import Design
from .._report.result import WhiteNoiseTestResults
from .._spatial_sign.corrected import LagSums, corrected_sums, sum_scores, sum_verdict
from .._util.arguments import check_choice
from .._util.arrays import Array, Seed
from .._util.messages import NO_REMARKS
from .pairs import check_scan_cost, largest_ratio, pearson_max
from .scan import largest_under_randomisation
from .sums import feng_liu_ma_z


def fisher_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    calibration: str = "corrected",
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Combine the Feng-Liu-Ma sum test and the Pearson max test by Fisher's method.

    The null hypothesis is that no series is correlated with the past of any series at
    lags 1 to `nlags`. The statistic is ``-2 log(P_sum) - 2 log(P_max)``, for the p-values
    of the two tests (equation 28 of the method page). Large values reject.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass a fit itself, not its ``resid``, so that the test can correct for estimation.
    nlags : int, optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it.
    signif : float, default 0.05
        The significance level.
    calibration : {"corrected", "published", "resampled"}
        ``"published"`` takes the published tests to be independent, which gives a
        chi-square distribution with 4 degrees of freedom. ``"corrected"`` combines the
        corrected tests, and accounts for their dependence when there are few series.
        ``"resampled"`` computes both statistics on the same draws.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant. They are aligned on dates
        or labels if both sides have them, and otherwise by position.
    n_resamples : int, default 999
        The number of draws, where the p-value comes from resampling.
    rng : int or numpy.random.Generator, optional
        Seeds any draws. Without it a fixed seed is used, so calls repeat.
    n_jobs : int, optional
        Workers for the draws, as in joblib. It does not affect the result.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    Raises
    ------
    ValueError
        If an option is unknown or out of range, the data cannot be used, the sample is too
        short for `nlags`, or the job exceeds the `limits`. The published formula also refuses
        missing values, and a single series at a single lag.
    TypeError
        If an argument has the wrong type.

    Warns
    -----
    WhiteNoiseWarning
        If the input is doubtful, the sample is very short, or a seasonal lag beyond `nlags`
        is clearly autocorrelated. The corrected and resampled tests also warn if the series
        are skewed, if the fit has many regressors for its sample, and if they reject data
        that look like residuals.

    See Also
    --------
    adaptive_test : A combination that also keeps its size under heavy tails and skewness.

    References
    ----------
    Feng, L., Liu, B. and Ma, Y. "Testing for high-dimensional white noise". Statistica
    Sinica. https://www3.stat.sinica.edu.tw/statistica/fp/SS-2023-0300.html

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> list(wn.fisher_test(wn.simulate.noise(100, 20, rng=0)).parts)
    ['Feng-Liu-Ma sum', 'Pearson max']
    """
    check_choice("calibration", calibration, CALIBRATIONS)
    with checked_call(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress) as call:
        return run(call, calibration)


def run(call: Call, calibration: str = "corrected") -> WhiteNoiseTestResults:
    """Return the result of Fisher's combination for a call whose arguments are checked."""
    call = call.with_resampling_options(calibration=calibration)
    check_scan_cost(call, "pearson", calibration)
    test = partial(_finding, calibration=calibration)
    if calibration == "published":
        return call.run_published("Fisher combination", calibration, test, "Fisher")
    return call.corrected.run("Fisher combination", calibration, test)


def _finding(call: Call, calibration: str) -> Finding:
    """Return the finding of the max test, with the verdict and the parts of the combination."""
    sums = LagSums(call.lags, len(call.sample.values), robust=False)
    max_finding = pearson_max(call, "published" if calibration == "published" else "corrected")
    if calibration == "published":
        remarks = NO_REMARKS
        z = feng_liu_ma_z(call.sample.values, call.nlags)
        pvalues = np.array([special.ndtr(-z), max_finding.verdict.pvalue])
        verdict = chi_square(float(_fisher_statistic(pvalues)), 4, call.signif)
    elif calibration == "corrected":
        scores, remarks = corrected_sums(call, sums, call.shared.whole)
        pvalues = np.array([sum_verdict(scores, call.signif).pvalue, max_finding.verdict.pvalue])
        count = call.nlags * len(call.sample.names) ** 2
        verdict = _brown_verdict(pvalues, np.ravel(scores.skewness)[0], count, call.signif)
    else:
        remarks = call.resampling_note
        pvalues, verdict = _resampled_verdict(call, sums, max_finding.verdict.statistic)
    parts = dict(zip(("Feng-Liu-Ma sum", "Pearson max"), pvalues, strict=True))
    return replace(max_finding, verdict=verdict, remarks=max_finding.remarks + remarks, parts=parts)


def _fisher_statistic(pvalues: Array) -> Array:
    """Return -2 sum(log P) over the first axis. Equation 28 of the method page."""
    return -2 * np.log(np.maximum(pvalues, 1e-300)).sum(axis=0)


def _brown_verdict(pvalues: Array, skewness: float, count: float, signif: float) -> Verdict:
    """Return the verdict of Fisher's statistic for dependent tests, by Brown's approximation.

    If the two terms -2 log(P) have the correlation rho, the statistic divided by 1 + rho is about
    chi-square with 4 / (1 + rho) degrees of freedom. For the sum and the largest of N squared
    normal variables, rho is at most about (1 + log N) / sqrt(N), and that bound is used. The sum
    has the skewness sqrt(8 / N), so its `skewness` gives the effective N, up to `count`.
    """
    count = max(min(count, 8 / max(skewness, 1e-8) ** 2), 1.0)
    scale = 1 + min((1 + np.log(count)) / np.sqrt(count), 1.0)
    statistic = float(_fisher_statistic(pvalues))
    return from_tail(statistic, lambda x: special.chdtrc(4 / scale, x / scale), signif)


def _resampled_verdict(call: Call, sums: LagSums, observed_max: float) -> tuple[Array, Verdict]:
    """Return the resampled p-values (2,) of the sum and the max, and their combined verdict.

    Each statistic is ranked among the same draws, which gives two p-values for the observed sample
    and for every draw. The observed combination is then ranked among those of the draws.
    """
    nlags = call.nlags
    signs = sums.signs(call.shared.whole)
    scores = sum_scores(signs, sums.weights)

    def simulated(values: Array, design: Design) -> Array:
        maxima = looped_over_samples(partial(largest_ratio, nlags, False))(values, design)
        return np.column_stack([sums.scores(Batch(values, design)).z, maxima])

    def randomised(random_signs: Array) -> Array:
        maxima = largest_under_randomisation(signs.values, None, nlags, random_signs)
        return np.column_stack([scores.flipped(random_signs), maxima])

    if call.sample.dynamics is not None:
        draws = call.resampler.simulations(simulated, call.shared.model)
    else:
        draws = call.resampler.flips(randomised, len(signs.values))
    statistics = np.vstack([[scores.z[0], observed_max], draws]).T
    pvalues = np.array([1 - np.searchsorted(np.sort(x), x) / len(x) for x in statistics])
    combined = _fisher_statistic(pvalues)
    return pvalues[:, 0], empirical(combined[0], combined[1:], call.signif)
