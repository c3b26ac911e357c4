"""The public function `explain`: test each cause, rank the causes and check their remedies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._adaptive import adaptive
from .._inference.call import checked_call
from .._inference.horizon import subsample_calls
from .._stability.omitted import OmittedTermTests, matched_model_if_needed
from .._stability.regression import MIN_NOBS_FOR_BREAK
from .._util.arguments import check_count, check_periods
from .._util.arrays import Seed
from .._util.errors import ShortSampleError
from .._util.messages import silenced_warnings
from .._util.parallel import PANDAS_LOCK
from .._util.progress import with_progress
from .._volatility import volatility
from .causes import CAUSES
from .causes.cause import Cause, Evidence
from .explanation import Explanation
from .remedies import Remedy, best_remedy
from .report import report
from .subject import Subject

_STRONG_BIC_GAIN = 10.0  # in BIC: "very strong" evidence (Kass and Raftery, 1995)


def explain(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    period: int | Sequence[int] | None = None,
    exog: Any = None,
    rng: Seed = None,
    progress: bool = True,
    horizon: int = 1,
) -> Explanation:
    """Find why a model fails, and what to fit instead.

    The null hypothesis is that the model is correctly specified, so that its errors are
    white noise. It is tested against six causes of failure: too few lags, seasonality,
    structural breaks, a trend, outliers and common factors. The significant causes are
    ranked by how much their remedies lower BIC. For ``k`` regressors added to each of
    ``p`` equations with ``n`` observations, that gain is
    ``n log(det Sigma0 / det Sigma1) - k p log(n)``, where ``Sigma0`` and ``Sigma1`` are the
    residual covariance matrices without and with them. The gain in the single most affected
    series is used if it is larger. Whatever the gains, outliers and abrupt level shifts
    come first, followed by a seasonal pattern that is clearly deterministic.

    The remedy of the best cause is checked by fitting it. The causes are tested even if
    `adaptive_test` does not reject, because the lags of a persistent model can hide a
    break or a trend.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Any input that `adaptive_test` accepts. The remedy can be fitted for data, for a
        VAR, VECM, VARMAX, AutoReg, ARIMA, SARIMAX, OLS, WLS or PCA, and for a list of fits
        of the same kind.
    nlags : int, optional
        The number of lags in `adaptive_test`, on the input and after each remedy.
    signif : float, default 0.05
        The significance level. Each cause is tested at a share of it, so that a cause is
        reported for a correct model with about this probability.
    period : int or list of int, optional
        The number of observations in each seasonal cycle. The default comes from the model
        and the dates. Without either, 4, 5, 7, 12 and 24 are tried. Pass 1 for no season.
    exog : DataFrame, Series or array, optional
        Regressors to remove from the data first, together with a constant.
    rng : int or numpy.random.Generator, optional
        The seed of the bootstrap. The default is a fixed seed, so results are reproducible.
    progress : bool, default True
        Whether to show a progress bar for slow work, on a terminal or in a notebook.
    horizon : int, default 1
        The number of periods that each observation spans, as in `adaptive_test`. The overlap is
        then no fault. The causes are tested on every `horizon`-th observation, so a break is
        dated only to within that many periods, and a season is seen only at those dates.

    Returns
    -------
    Explanation
        The ``cause``, its ``series`` and ``dates``, the ``remedy``, ``refit()`` and ``plot()``.

    Raises
    ------
    ValueError
        If fewer than 24 observations do not overlap, if an argument has an invalid value, or
        if `adaptive_test` cannot test the input.
    TypeError
        If the input or an argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        If `adaptive_test` warns about the input, for example because an outlier has
        distorted the estimates. Warnings about the remedy appear only in ``notes``.

    See Also
    --------
    diagnose : Locate the dependence by lag and by pair of series.
    stability_test : Test only for a structural break.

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
    horizon = check_count("horizon", horizon)
    with checked_call(data, nlags, signif, exog, rng=rng, progress=progress) as call, PANDAS_LOCK:
        if call.sample.nobs < (fewest := 2 * MIN_NOBS_FOR_BREAK * horizon):
            raise ShortSampleError(
                f"{call.sample.nobs} observations are too few to tell the causes apart. "
                f"Use at least {fewest}, or adaptive_test for the verdict alone."
            )
        call = call.corrected
        whiteness = adaptive.run(call, periods, horizon)
        with silenced_warnings():  # the warnings about the input have already been issued
            separate = subsample_calls(call, horizon)[0]  # without overlapping observations
            matched = matched_model_if_needed(separate)
            clustering = volatility.run(separate)
            subject = Subject(data, call, whiteness, periods)
            causes = [cause_class(subject) for cause_class in CAUSES]
            # One wild bootstrap serves all the causes that are tested as omitted regressors.
            blocks = {name: block for cause in causes for name, block in cause.blocks.items()}
            cyclical = [name for cause in causes if cause.cyclical for name in cause.blocks]
            omitted = OmittedTermTests(
                subject.regression, blocks, call.resampler, matched, cyclical=cyclical
            )
            evidence = {cause: cause.evidence(omitted) for cause in causes}
            named, remedies = _choose_cause(evidence, omitted)
            return report(subject, named, evidence, remedies, clustering)


def _choose_cause(
    evidence: dict[Cause, Evidence], omitted: OmittedTermTests
) -> tuple[Cause | None, dict[Cause, Remedy]]:
    """Return the cause to report, or None, and the remedy of each cause that was considered.

    The significant causes are ranked by precedence and then by their gain in BIC. Another cause
    joins them if its `rival_proposal` gains more than any of their proposals. The reported cause is
    the first whose remedy improves the model.
    """
    supported = [cause for cause, result in evidence.items() if cause.is_supported(result)]
    proposals = {cause: cause.proposal(omitted) for cause in supported}
    best_gain = max((proposal.gain for proposal in proposals.values()), default=np.inf)
    for cause in evidence.keys() - proposals.keys() if supported else ():
        if (rival := cause.rival_proposal()) and rival.gain > best_gain:
            proposals[cause] = rival
    ranked = sorted(proposals, key=lambda x: (-proposals[x].precedence, -proposals[x].gain))
    named = None
    remedies = {}
    for cause in with_progress(ranked, "Remedies"):
        changes = proposals[cause].changes
        if named:  # later causes need only a p-value for the table, so one quick fit is enough
            changes = [group[:1] for group in changes[:1] if not group[0].model.is_slow]
        remedies[cause] = checked = best_remedy(cause.subject, changes)
        # A misspecification with no remedy also makes other causes significant. So a cause that
        # is not the first significant one must remove the rejection, or lower BIC by a wide margin.
        # If a better cause lacks only a sound refit, the others merely imitate it: none is named.
        is_first = cause is next(each for each in ranked if each in supported)
        convincing = is_first or checked.passes or checked.gain > _STRONG_BIC_GAIN
        imitates = any(remedy.flaw for remedy in remedies.values())
        if named is None and checked.offered and convincing and not imitates:
            named = cause
    return named, remedies
