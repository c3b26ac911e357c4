"""Say why a model fails, and what to fit instead."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._adaptive import adaptive
from .._inference.call import Call, calling
from .._input.sample import Sample
from .._report.result import WhiteNoiseTestResults
from .._stability.omitted import Omitted, matched_if_needed
from .._stability.regression import FEWEST_ROWS
from .._util.arguments import check_periods
from .._util.arrays import Seed
from .._util.messages import quietly
from .._util.parallel import PANDAS_LOCK
from .._util.progress import steps
from .._volatility import volatility
from .causes import CAUSES
from .causes.cause import Cause, Evidence
from .explanation import Explanation
from .remedies import Remedy, best_remedy
from .report import report
from .subject import Subject

_STRONG_GAIN = 10.0  # in BIC: "very strong" evidence (Kass and Raftery, 1995)


def explain(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    period: int | Sequence[int] | None = None,
    exog: Any = None,
    rng: Seed = None,
    progress: bool = True,
) -> Explanation:
    """Find why a model fails, and what to fit instead.

    It weighs six causes: too few lags, a season, breaks, a trend, outliers and common
    factors. Of those that have support, it names the one whose remedy lowers BIC most,
    and checks that remedy by fitting it. It looks even if the residuals pass
    `adaptive_test`, because the lags of a persistent model can hide a break or a trend.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Whatever `adaptive_test` takes. There is a refit for data, and for a VAR, VECM,
        VARMAX, AutoReg, ARIMA, SARIMAX, OLS, WLS or PCA, or a list of like fits.
    nlags : int, optional
        The lags of `adaptive_test`, on the input and after each remedy.
    signif : float, default 0.05
        The significance level. The causes share it, so a correct model gets one about
        this often.
    period : int or list of int, optional
        The rows in each season. The default comes from the model and the dates. Without
        either, 4, 5, 7, 12 and 24 are tried. Pass 1 for no season.
    exog : DataFrame, Series or array, optional
        Regressors of the data, with a constant.
    rng : int or numpy.random.Generator, optional
        Seeds the draws. Without it a fixed seed is used, so calls repeat.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    Explanation
        The ``cause``, its ``series`` and ``dates``, the ``remedy``, ``refit()`` and ``plot()``.

    See Also
    --------
    diagnose : At which lags, and in which pairs, the dependence is.
    stability_test : The test for a break alone.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> import sm_whitenoise as wn
    >>> explanation = wn.explain(sm.datasets.nile.load_pandas().data)
    >>> explanation.cause, int(explanation.date)
    ('break', 1899)
    >>> wn.explain(explanation.refit()).cause is None
    True
    """
    periods = check_periods(period)
    with calling(data, nlags, signif, exog, rng=rng, progress=progress) as call, PANDAS_LOCK:
        if call.sample.nobs < 2 * FEWEST_ROWS:
            raise ValueError(
                f"{call.sample.nobs} rows are too few to tell the causes apart. Use at least "
                f"{2 * FEWEST_ROWS}, or adaptive_test for the verdict alone."
            )
        call = call.corrected
        whiteness = adaptive.run(call, periods)
        with quietly():  # the doubts about the input have been raised
            return _explained(data, call, whiteness, periods)


def _explained(
    data: Any, call: Call, whiteness: WhiteNoiseTestResults, periods: tuple[int, ...] | None
) -> Explanation:
    def test(sample: Sample) -> WhiteNoiseTestResults:
        return adaptive.run(call.on(sample), periods)

    robust, matched = not call.shared.signs_mislead, matched_if_needed(call)
    clustering = volatility.run(call)
    call.shared.forget()
    subject = Subject.of(data, call.sample, whiteness, test, periods, robust)
    causes = [kind(subject) for kind in CAUSES]
    blocks = {name: block for cause in causes for name, block in cause.blocks.items()}
    cyclical = [name for cause in causes if cause.cyclical for name in cause.blocks]
    omitted = Omitted(subject.regression, blocks, call.resampler, matched, cyclical=cyclical)
    evidence = {cause: cause.weighed(omitted) for cause in causes}
    named, remedies = _remedies(evidence, omitted)
    return report(subject, named, evidence, remedies, clustering)


def _remedies(
    evidence: dict[Cause, Evidence], omitted: Omitted
) -> tuple[Cause | None, dict[Cause, Remedy]]:
    """Of the causes with support, the one that gains most and has a remedy, and all remedies."""
    supported = [cause for cause, found in evidence.items() if cause.is_supported(found)]
    proposals = {cause: cause.proposal(omitted) for cause in supported}
    best = max((each.gain for each in proposals.values()), default=np.inf)
    for cause in evidence.keys() - proposals.keys() if supported else ():
        if (rival := cause.rival(omitted)) and rival.gain > best:
            proposals[cause] = rival
    ranked = sorted(proposals, key=lambda x: (-proposals[x].precedence, -proposals[x].gain))
    named, remedies = None, {}
    for cause in steps(ranked, "Remedies"):
        changes = proposals[cause].changes
        if named:  # the others need only a figure for the table, and only if that comes quickly
            changes = [group[:1] for group in changes[:1] if not group[0].model.is_slow]
        remedy = best_remedy(cause.subject, changes)
        remedies[cause] = remedy or Remedy.none(cause.subject)
        # A fault that no remedy mends leaves signs of others, so those must then be strong.
        own = remedies[cause]
        clear = cause is ranked[0] or own.passes or own.gain > _STRONG_GAIN
        if named is None and own.offered and clear:
            named = cause
    return named, remedies
