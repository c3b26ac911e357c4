"""Tests on the largest lagged correlation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._engine.call import CALIBRATIONS, Call, Finding, calling
from .._engine.maxima.multipliers import chang_yao_zhou
from .._engine.maxima.pairs import check_scan, pearson_max, sign_max
from .._engine.maxima.ranks import rank_max
from .._results.result import WhiteNoiseTestResults
from .._util.options import check_choice
from .._util.remarks import NOTHING
from .._util.typing import Seed

KINDS: dict[str, Callable[[Call, str], Finding]] = {
    "sign": sign_max,
    "pearson": pearson_max,
    "chang-yao-zhou": chang_yao_zhou,
    **{kind: partial(rank_max, kind) for kind in ("tsay", "spearman", "kendall", "hoeffding")},
}


def max_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "sign",
    calibration: str = "corrected",
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test for white noise with the largest correlation over all pairs and lags.

    Max tests suit dependence in a few pairs of series. The result's ``pair`` and
    ``peak_lag`` say where the maximum is.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass a fit itself, not its ``resid``, so that estimation is allowed for.
    nlags : int, optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it.
    signif : float, default 0.05
        The significance level.
    kind : str, default "sign"
        ``"sign"``, ``"pearson"``, ``"chang-yao-zhou"``, ``"tsay"``, ``"spearman"``,
        ``"kendall"`` or ``"hoeffding"``. Tsay's test works on principal
        components, so its ``pair`` names those.
    calibration : {"corrected", "published", "resampled"}
        ``"published"`` is the authors' extreme-value law, or the kernel multiplier
        bootstrap of Chang, Yao and Zhou. The manual's page on the method gives
        the corrections.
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

    See Also
    --------
    diagnose : Lists the strongest pairs, not just the first.

    References
    ----------
    Chang, J., Yao, Q. and Zhou, W. (2017). "Testing for high-dimensional white noise
    using maximum cross-correlations". https://doi.org/10.1093/biomet/asw066

    Tsay, R. S. (2020). "Testing serial correlations in high-dimensional time series via
    extreme value theory". Journal of Econometrics.

    Chen, D. and Feng, L. (2022). "Rank based tests for high dimensional white noise".
    https://arxiv.org/abs/2204.08402

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.noise(200, 30, rng=0)
    >>> series[3:, 5] += series[:-3, 20]
    >>> result = wn.max_test(series)
    >>> result.conclusion, result.pair, result.peak_lag
    ('reject', (20, 5), 3)
    """
    check_choice("kind", kind, KINDS)
    check_choice("calibration", calibration, CALIBRATIONS)
    with calling(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress) as call:
        return run(call, kind, calibration)


def run(call: Call, kind: str, calibration: str = "corrected") -> WhiteNoiseTestResults:
    check_scan(call, kind, calibration)
    if calibration != "published":
        call = call.corrected
    if calibration == "published" or kind not in ("sign", "pearson"):
        call = call.without_gaps()
    remarks = call.as_published(kind.title()) if calibration == "published" else NOTHING
    finding = KINDS[kind](call, calibration)
    finding = replace(finding, remarks=remarks + finding.remarks)
    return call.result(f"{kind.title()} max", calibration, finding)
