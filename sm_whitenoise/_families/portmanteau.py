"""The multivariate portmanteau tests."""

from typing import Any

import numpy as np

from .._kernels.columns import unit_peak
from .._null import laws
from .._options import check_choice
from .._results import WhiteNoiseTestResults
from .cautions import caution
from .classical import caution_if_not_normal, whitener_or_error
from .docstrings import documented
from .job import Job, running

KINDS = {
    "box-pierce": "Box-Pierce",
    "ljung-box": "Ljung-Box",
    "hosking": "Hosking",
    "li-mcleod": "Li-McLeod",
}
_TOLERATED_SHIFT = 0.25  # in standard deviations of the null law


@documented
def portmanteau_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "hosking",
    exog: Any = None,
) -> WhiteNoiseTestResults:
    """The classical chi-square test, for a few series with light tails.

    It warns where its level is in doubt. The degrees of freedom allow for the
    autoregressive and moving-average parameters of a fit.

    Parameters
    ----------
    {data}
    {nlags}
    {signif}
    kind : {{"hosking", "box-pierce", "ljung-box", "li-mcleod"}}
        The small-sample weights. Box-Pierce and Hosking are statsmodels'
        ``test_whiteness`` with ``adjusted=False`` and ``adjusted=True``.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant.

    {returns}
    """
    check_choice("kind", kind, KINDS)
    with running(data, nlags, signif, exog) as job:
        job.require_no_gaps("A portmanteau test")
        sample, lags = job.sample, np.arange(1, job.nlags + 1)
        n, p = sample.values.shape
        df = job.nlags * p * p - sample.dynamic_parameters
        if df <= 0:
            raise ValueError(
                f"With nlags={job.nlags}, the fit leaves a portmanteau test no degrees of "
                f"freedom. Use nlags={sample.dynamic_parameters // p**2 + 1} or more, or "
                "spatial_sign_test, which works at any number of lags."
            )
        values = unit_peak(sample.values)
        centred = values - values.mean(axis=0)
        white = centred @ whitener_or_error(
            centred if sample.centred_covariance else values, KINDS[kind]
        )
        norms = np.array([np.sum((white[h:].T @ white[:-h] / n) ** 2) for h in lags])
        weights = np.full(job.nlags, float(n))
        if kind in ("hosking", "ljung-box"):
            weights *= (n if kind == "hosking" else n + 2) / (n - lags)
        offset = p * p * lags.sum() / n if kind == "li-mcleod" else 0.0
        caution_if_not_normal(job, white)
        _caution_if_shifted(job, df, p * p * (weights @ (n - lags) / n**2 - job.nlags) + offset)
        verdict = laws.chi_square(weights @ norms + offset, df, job.signif)
        return job.result(f"{KINDS[kind]} portmanteau", "published", verdict)


def _caution_if_shifted(job: Job, df: int, shift: float) -> None:
    """Warn if the mean is far from the degrees of freedom, by the weights or by the fit."""
    sample = job.sample
    n, p = sample.values.shape
    # Each regressor, and the mean, inflates every lag's term by about 1 / n.
    fitted = job.nlags * p * p * max(sample.regressors, 1.0) / n
    if max(abs(shift), abs(shift + fitted / 2)) > _TOLERATED_SHIFT * np.sqrt(2 * df) or p > n / 2:
        caution(job, f"{n} rows are few for {p} series at nlags={job.nlags}")
    if sample.dynamic_parameters and job.nlags < sample.dynamic_parameters / p**2 + 3:
        caution(job, "The chi-square law needs several more lags than the model has")
