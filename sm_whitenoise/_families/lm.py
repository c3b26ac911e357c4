"""Lagrange multiplier tests for autocorrelated residuals."""

from typing import Any

import numpy as np

from .._input import Sample
from .._kernels.columns import unit_peak
from .._kernels.design import orthonormal, projected_out
from .._null import laws
from .._options import check_choice, check_memory
from .._results import WhiteNoiseTestResults
from .._typing import Array
from .cautions import caution
from .classical import caution_if_not_normal, whitener_or_error
from .docstrings import documented
from .job import running

KINDS = ("breusch-godfrey", "edgerton-shukur")


@documented
def lm_test(
    results: Any, nlags: int | None = None, signif: float = 0.05, *, kind: str = "edgerton-shukur"
) -> WhiteNoiseTestResults:
    """Test whether lagged residuals add to a model's regressors.

    For a state-space fit, the derivatives of the residuals stand in for the
    regressors. The test warns where its level is in doubt.

    Parameters
    ----------
    results : fitted statsmodels result, DataFrame, Series or array
        The fit. Plain data are regressed on a constant.
    {nlags}
    {signif}
    kind : {{"edgerton-shukur", "breusch-godfrey"}}
        The F form for small samples, or the chi-square form.

    {returns}
    """
    check_choice("kind", kind, KINDS)
    with running(results, nlags, signif) as job:
        job.require_no_gaps("An LM test")
        sample, method = job.sample, kind.title()
        n, p = sample.values.shape
        added, df = p * job.nlags, p * p * job.nlags
        needed = int(np.ceil(max(sample.regressors, 1.0))) + added + p
        if n <= needed:
            raise ValueError(
                f"The {method} test has no degrees of freedom left: {p} series at "
                f"nlags={job.nlags} need more than {needed} rows, and there are {n}. Use fewer "
                "lags, or spatial_sign_test, which works for any number of series."
            )
        check_memory(4.0 * n * added, "The LM regression", "Use spatial_sign_test.")
        before, after, k = _auxiliary_fits(sample, job.nlags, method)
        transform = whitener_or_error(before, method)
        # The eigenvalues of S1^-1 S0.
        shares = np.maximum(np.linalg.svd(after @ transform, compute_uv=False) ** 2 / n, 1e-300)
        caution_if_not_normal(job, before @ transform)
        if kind == "breusch-godfrey":
            if df * k / (n - k) > 0.3 * np.sqrt(2 * df) or added > n / 3:
                caution(
                    job,
                    f"{n} rows are few for the chi-square form",
                    "kind='edgerton-shukur' or spatial_sign_test",
                )
            verdict = laws.chi_square(n * (p - shares.sum()), df, job.signif)
        else:
            if sample.dynamic_parameters and k * p / n > 0.8:
                caution(job, f"{n} rows are few for a dynamic model of {p} series")
            r = np.sqrt((df**2 - 4) / (p**2 + added**2 - 5)) if p**2 + added**2 > 5 else 1.0
            denominator = (n - k - added - (p - added + 1) / 2) * r - (df / 2 - 1)
            statistic = np.expm1(min(-np.log(shares).sum() / r, 600.0)) * denominator / df
            verdict = laws.f_law(statistic, (df, max(int(denominator + 1e-9), 1)), job.signif)
        return job.result(f"{method} LM", "published", verdict)


def _auxiliary_fits(sample: Sample, nlags: int, method: str) -> tuple[Array, Array, float]:
    """Residuals without and with the lagged residuals, and the regressors per equation."""
    n, p = sample.values.shape
    peak = np.abs(sample.values).max(axis=0)
    errors, design = unit_peak(sample.values), sample.design
    if design is None:
        errors = errors - errors.mean(axis=0)
    padded = np.vstack([np.zeros((nlags, p)), errors])
    lagged = np.hstack([padded[nlags - h : -h] for h in range(1, nlags + 1)])
    if design is None or design.layout == "shared":
        basis = orthonormal(np.ones((n, 1)) if design is None else design.regressors)
        return (
            projected_out(errors, basis),
            projected_out(errors, orthonormal(np.hstack([basis, lagged]))),
            basis.shape[1],
        )
    # Equations that differ, or share parameters, are fitted by generalised least squares.
    transform = whitener_or_error(errors, method)
    slopes = design.as_joint()
    slopes, errors = transform.T @ (slopes / peak[:, None]), errors @ transform
    lags = orthonormal(lagged)
    basis = orthonormal(slopes.reshape(n * p, -1))
    rest = orthonormal(projected_out(basis.reshape(n, -1), lags).reshape(n * p, -1))
    before = projected_out(errors.reshape(-1, 1), basis).reshape(n, p)
    after = projected_out(projected_out(errors, lags).reshape(-1, 1), rest).reshape(n, p)
    return before, after, basis.shape[1] / p
