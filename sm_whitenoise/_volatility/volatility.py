"""Tests for volatility clustering."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.call import Call, Finding, calling
from .._inference.cautions import caution
from .._regression.design import orthonormal, projected_out
from .._regression.whitening import whitener
from .._report.result import Hypotheses, WhiteNoiseTestResults
from .._util.arguments import check_choice
from .._util.arrays import Array, standard_scores
from .._util.limits import check_memory, check_work
from .._util.messages import note
from .statistics import clustering, ljung_box, rank_portmanteau, rank_scores

KINDS = {"rank": "Rank", "tsay": "Tsay", "tsay-rank": "Tsay rank", "arch-lm": "ARCH-LM"}
_HYPOTHESES = Hypotheses(
    "constant volatility",
    "the sizes of the moves are uncorrelated",
    "large moves follow large moves (volatility clustering)",
)
_RANK = "volatility_test with kind='rank'"
_TOLERATED_VARIANCE = 1.5  # times the normal law's variance of the squared lengths


def volatility_test(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    kind: str = "rank",
    exog: Any = None,
    progress: bool = True,
) -> WhiteNoiseTestResults:
    """Test whether volatility clusters: whether large moves follow large moves.

    Series can be uncorrelated and still fail this test. Forecasts of the mean are
    then fine, but the usual standard errors and intervals are not.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass a fit itself, not its ``resid``, so that estimation is allowed for.
        A fit from the ``arch`` package is tested on its standardised residuals.
    nlags : int, optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it.
    signif : float, default 0.05
        The significance level.
    kind : {"rank", "tsay", "tsay-rank", "arch-lm"}
        ``"rank"`` works at any shape, with heavy tails and gaps. Tsay's two tests
        need more rows than series, and see only a volatility that the series
        share. ``"arch-lm"`` needs light tails, and many more rows than
        ``nlags * p * (p + 1) / 2`` for p series.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant. They are aligned on dates
        or labels if both sides have them, and otherwise by position.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    WhiteNoiseTestResults
        The statistic, its p-value, the verdict and notes on the input.

    See Also
    --------
    adaptive_test : Tests the correlation of the series themselves.

    Notes
    -----
    ``"rank"`` is this package's own. It joins two one-sided tests on rank
    autocorrelations: of the size of the whole row (``"shared volatility"`` in
    ``parts``), and of each series' own absolute values (``"own volatility"``).

    References
    ----------
    Engle, R. F. (1982). Econometrica 50, 987-1007. https://doi.org/10.2307/1912773

    Lütkepohl, H. (2005). New Introduction to Multiple Time Series Analysis.
    https://doi.org/10.1007/978-3-540-27752-1

    Tsay, R. S. (2014). Multivariate Time Series Analysis. Wiley.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> returns = wn.simulate.noise(500, 5, "garch", rng=0)
    >>> wn.adaptive_test(returns).conclusion, wn.volatility_test(returns).conclusion
    ('fail to reject', 'reject')
    """
    check_choice("kind", kind, KINDS)
    with calling(data, nlags, signif, exog, progress=progress) as call:
        return run(call, kind)


def run(call: Call, kind: str = "rank") -> WhiteNoiseTestResults:
    call = call if kind == "rank" else call.without_gaps()
    finding = _rank(call) if kind == "rank" else _classical(call, kind)
    if call.sample.standardised:
        text = "The fit of the volatility is not allowed for, so the test is conservative."
        finding = replace(finding, remarks=finding.remarks + note(text))
    calibration = "corrected" if kind == "rank" else "published"
    # A season in the mean is another test's concern.
    return replace(call, seasons=()).result(
        KINDS[kind], calibration, replace(finding, hypotheses=_HYPOTHESES)
    )


def _rank(call: Call) -> Finding:
    batch, remarks = call.shared.observed()
    values, signs = batch.values, batch.signs()
    # The fit shrinks a residual by its leverage, which is persistent, so that is undone.
    sizes = np.abs(signs.values)
    sizes /= np.maximum(signs.weights[:, None] * np.sqrt(signs.retained), 1e-100)
    seen = np.isfinite(values) & (signs.retained > 1e-8)
    sizes[~seen] = np.nan
    own, counts = rank_scores(sizes), seen.sum(axis=1)
    # Unlike a length, this sum has one centre however many series a row has.
    shared = np.where(counts, own.sum(axis=1) / np.sqrt(np.maximum(counts, 1)), np.nan)[:, None]
    shared = shared.round(10)  # equal sums must tie, in whatever order they were added
    found = {
        "shared volatility": clustering(rank_scores(shared), counts[:, None] > 0, call.nlags),
        "own volatility": clustering(own, seen, call.nlags),
    }
    pvalues = distributions.pearson3_tail(*np.array(list(found.values())).T)
    verdict = distributions.normal_score(
        float(distributions.cauchy_rule(pvalues, np.ones(2))), call.signif
    )
    return Finding(verdict, remarks, dict(zip(found, pvalues, strict=True)))


def _refusal(call: Call, kind: str, reason: str) -> ValueError:
    n, p = call.sample.values.shape
    return ValueError(
        f"The {KINDS[kind]} test cannot handle {n} rows of {p} series: {reason}. "
        f"Use {_RANK}, which can."
    )


def _classical(call: Call, kind: str) -> Finding:
    if call.sample.has_gaps:
        raise _refusal(call, kind, "they have gaps (missing values)")
    scores, nlags = standard_scores(call.sample.values), call.nlags
    p, transform = scores.shape[1], whitener(scores)
    if transform is None:
        raise _refusal(call, kind, "there are too few rows, or collinear series")
    white = scores @ transform
    lengths = np.einsum("ij,ij->i", white, white)
    if np.ptp(lengths) < 1e-8 * p:
        raise _refusal(call, kind, "all the whitened rows have the same length")
    if kind == "arch-lm":
        statistic, df = _arch_lm(call, white)
    else:
        statistic, df = (ljung_box if kind == "tsay" else rank_portmanteau)(lengths, nlags), nlags
    heavy = kind != "tsay-rank" and lengths.var() > _TOLERATED_VARIANCE * 2 * p
    remarks = caution(heavy, "The tails of these data are heavy", _RANK)
    return Finding(distributions.chi_square(statistic, df, call.signif), remarks)


def _arch_lm(call: Call, white: Array) -> tuple[float, int]:
    (n, p), nlags = white.shape, call.nlags
    m, rows = p * (p + 1) // 2, n - nlags
    if rows <= nlags * m + m:
        needed = f"at nlags={nlags} it needs more than {nlags * m + m + nlags} rows"
        raise _refusal(call, "arch-lm", needed)
    job, remedy = "The ARCH-LM regression", f"Use fewer lags, or {_RANK}."
    check_memory(4.0 * n * (nlags + 1) * m, job, remedy)
    check_work(4.0 * n * (nlags * m) ** 2, job, remedy)
    first, second = np.triu_indices(p)
    products = white[:, first] * white[:, second]
    lagged = np.hstack(
        [np.ones((rows, 1)), *(products[nlags - h : -h] for h in range(1, nlags + 1))]
    )
    before = products[nlags:] - products[nlags:].mean(axis=0)
    if (transform := whitener(before)) is None:
        raise _refusal(call, "arch-lm", "the products of the series are collinear")
    after = projected_out(before @ transform, orthonormal(lagged))
    return float(rows * m - np.vdot(after, after)), nlags * m * m
