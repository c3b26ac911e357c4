"""The public test of a lead between two groups of series, and Granger's Wald test."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._inference import distributions
from .._inference.call import CALIBRATIONS, Call, Finding, checked_call
from .._inference.cautions import TOLERATED_SHIFT, warn_of_arch_effects, warn_of_size_distortion
from .._inference.lags import TestedLags
from .._input.cautions import RANDOM_WALK_RATIO
from .._input.sample import MIN_ROWS, Sample
from .._regression.basis import basis_with_constant, projected_out
from .._regression.design import Design
from .._regression.whitening import exact_whitening_matrix
from .._report.result import Hypotheses, WhiteNoiseTestResults
from .._util.arguments import check_choice
from .._util.arrays import Array, Seed, roughly_standardised
from .._util.errors import DegenerateSampleError, ShortSampleError
from .._util.limits import check_memory
from .._util.messages import Remarks, format_names, names_where, note
from .own_past import lags_of, own_order
from .scores import score_finding, strongest_pair

# By default a VAR of both groups has at least so many observations for each coefficient of an
# equation. More lags would reach later leads, and lose power against an early one.
_NOBS_PER_LAGGED_SERIES = 20
_MOST_DEFAULT_LAGS = 5  # A week of trading days, or a year of quarters and one more.
_ALTERNATIVE = "the leaders' lags add to the followers' own past in predicting some follower"


def lead_lag_test(
    data: Any,
    leaders: Any,
    followers: Any = None,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    calibration: str = "corrected",
    exog: Any = None,
    rng: Seed = None,
    progress: bool = True,
    n_resamples: int = 999,
) -> WhiteNoiseTestResults:
    """Test whether the past of some series adds to the past of others in predicting those.

    The null hypothesis is Granger non-causality: given the past of all the followers, lags
    1 to `nlags` of the leaders do not help to predict any follower. The test suits any number
    of stationary series, heavy tails, changing volatility and missing values.

    Parameters
    ----------
    data : DataFrame, array or fitted model
        Series with time in rows. Of a VAR fit, the series are tested net of its
        deterministic and exogenous terms. Of static regressions on the same regressors,
        the residuals are tested.
    leaders : label or list of labels
        The series that may lead. The columns of an array have the labels 0, 1, and so on.
    followers : label or list of labels, optional
        The series that may follow, by default all the others. A series in neither group
        is not controlled for. To control for it, pass its lags as `exog`.
    nlags : int, optional
        The number of lags. The default is one for every 20 observations per series, up to
        5, and at least the order that the BIC chooses for the followers' autoregressions.
    signif : float, default 0.05
        The significance level.
    calibration : {"corrected", "published", "resampled"}
        ``"corrected"`` is the score test under Notes, and ``"resampled"`` repeats it under
        sign randomisation (a wild bootstrap). ``"published"`` is Granger's Wald test in a
        VAR of the two groups, as in statsmodels' ``test_causality(kind="wald")``. It needs a
        few series with a constant volatility.
    exog : DataFrame, Series or array, optional
        Further regressors, with a constant. They are aligned on dates or labels if both
        sides have them, and otherwise by position.
    rng : int or numpy.random.Generator, optional
        The seed of any draws. By default a fixed seed makes the result reproducible.
    progress : bool, default True
        Show a progress bar for slow work on a terminal or in a notebook.
    n_resamples : int, default 999
        The number of draws for ``"resampled"``.

    Returns
    -------
    WhiteNoiseTestResults
        Its ``pair`` names the leader and the follower with the strongest evidence, and
        ``peak_lag`` their lag, even if the null hypothesis is not rejected.

    Raises
    ------
    ValueError
        If a label is unknown or in both groups, if a group is empty, if the sample is too
        short, if `data` is a dynamic model other than a VAR, or if an argument is invalid.
    TypeError
        If `data` or another argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        If the series may have unit roots, or the Wald test may not have the correct size.

    See Also
    --------
    diagnose : The strongest pairs among all series.

    Notes
    -----
    The followers are regressed on `nlags` lags of all the followers, or on more if the BIC
    asks for more. If they are too many for one regression, each gets its own lags and those
    of the followers' principal components. The part ``"all pairs"`` is the sum of the squared
    scores for adding the leaders' lags, with Student t weights. ``"leaders' component"``
    replaces the leaders by their first principal component, and ``"both components"`` the
    followers too. The Cauchy rule combines the parts with the weights 0.8, 0.1 and 0.1.

    A lead is a statement on prediction, not on cause. If both groups measure one persistent
    factor with noise, each leads the other.

    References
    ----------
    Granger, C. W. J. (1969). "Investigating causal relations by econometric models and
    cross-spectral methods". Econometrica 37.

    Examples
    --------
    >>> import pandas as pd
    >>> import sm_whitenoise as wn
    >>> data = pd.DataFrame(wn.simulate.noise(300, 3, rng=0), columns=["large", "mid", "small"])
    >>> data["small"] += 0.4 * data["large"].shift(2, fill_value=0.0)
    >>> result = wn.lead_lag_test(data, "large")
    >>> result.conclusion, result.pair, result.peak_lag
    ('reject', ('large', 'small'), 2)
    >>> wn.lead_lag_test(data, "small", "large").conclusion
    'fail to reject'
    """
    check_choice("calibration", calibration, CALIBRATIONS)
    with checked_call(data, nlags, signif, exog, n_resamples, rng, progress=progress) as call:
        call = call if calibration == "published" else call.corrected
        sample = _with_fixed_regressors(call.sample)
        leads = _members(sample, leaders, "leaders")
        follows = ~leads if followers is None else _members(sample, followers, "followers")
        if (leads & follows).any() or not follows.any():
            raise ValueError("Each group needs a series, and no series can both lead and follow.")
        known = np.isfinite(sample.values)
        if np.sum(known[:-1, leads].any(axis=1) & known[1:, follows].any(axis=1)) < MIN_ROWS:
            raise ShortSampleError("The groups have too few periods in common. Use other series.")
        leaders, followers = (names_where(sample.names, mask) for mask in (leads, follows))
        order = own_order(sample.values[:, follows])
        sample = sample.select_series(leads | follows)
        leads = leads[leads | follows]
        affordable = min(sample.nobs // (_NOBS_PER_LAGGED_SERIES * len(leads)), _MOST_DEFAULT_LAGS)
        call = replace(call, lags=TestedLags(nlags or max(affordable, order))).on(sample)
        call = call.with_resampling_options(calibration=calibration)
        call = call.with_options(leaders=leaders, followers=followers)
        check_memory(12.0 * call.nlags * sample.values.size, "This regression", "Use fewer lags.")
        if calibration == "published":
            finding = _wald_finding(call, leads)
        else:
            finding = score_finding(call, leads, order, calibration == "resampled")
        null = f"no lead from {format_names(leaders, 3)} to {format_names(followers, 3)}"
        hypotheses = Hypotheses("Granger non-causality", null, _ALTERNATIVE)
        remarks = finding.remarks + _warn_of_unit_roots(sample.values, leads)
        finding = replace(finding, remarks=remarks, hypotheses=hypotheses)
        return call.result("Wald" if calibration == "published" else "Score", calibration, finding)


def _warn_of_unit_roots(values: Array, leads: Array) -> Remarks:
    """Return a warning if most series of either group cannot be told from a random walk."""
    scores = roughly_standardised(values)
    ratios = np.nansum(np.diff(scores, axis=0) ** 2, axis=0) / np.nanvar(scores, axis=0)
    wanders = min(np.median(ratios[leads]), np.median(ratios[~leads])) < RANDOM_WALK_RATIO
    return warn_of_size_distortion(wanders, "The series may have unit roots", "their differences")


def _members(sample: Sample, group: Any, argument: str) -> Array:
    """Return a mask (p,) of the series that `group`, a label or a list of labels, names."""
    is_label = isinstance(group, str) or (isinstance(group, Hashable) and group in sample.names)
    labels = list(group) if isinstance(group, Iterable) and not is_label else [group]
    unknown = [x for x in labels if isinstance(x, bool | np.bool_) or x not in sample.names]
    if unknown or not labels:
        raise ValueError(
            f"{argument} must be one or more of the labels {format_names(sample.names)}, not "
            f"{format_names(unknown) or 'an empty list'}. Empty and constant series are left out."
        )
    return np.array([name in labels for name in sample.names])


def _with_fixed_regressors(sample: Sample) -> Sample:
    """Return the sample with a design that all series share, and that holds no fitted lags."""
    design = sample.design or Design(np.ones((len(sample.values), 1)))
    dynamics = sample.dynamics
    if sample.model and dynamics and not dynamics.cointegration.size:
        design = Design(np.column_stack([np.ones(len(dynamics.fixed)), dynamics.fixed]))
        values = projected_out(dynamics.target, design.basis)
        text = f"Tested the series of the {sample.model}, because its residuals hide any lead."
        sample = replace(sample, values=values, outcome=dynamics.target, model="")
        sample = sample.with_remarks(note(text))
    elif sample.model and (sample.lag_parameters or not design.is_shared):
        raise ValueError(
            f"A lead cannot be tested in the {sample.source}, whose equations have lags or "
            "regressors of their own. Pass the series themselves, with any regressors as exog."
        )
    return replace(sample, design=Design(design.regressors), dynamics=None)


def _wald_finding(call: Call, leads: Array) -> Finding:
    """Return Granger's Wald test, on the periods in which the series and their lags are known."""
    sample = call.sample
    assert sample.design is not None
    values = roughly_standardised(sample.values if sample.model else sample.outcome)
    lags = lags_of(values, call.nlags, np.nan)
    rows = np.isfinite(values[:, ~leads].sum(axis=1) + lags.sum(axis=(0, 2)))
    own = basis_with_constant(np.hstack([sample.design.regressors, *lags[..., ~leads]]), rows)[rows]
    errors = projected_out(values[rows][:, ~leads], own)
    added = np.hstack(list(lags[..., leads]))[rows]
    basis = basis_with_constant(np.hstack([own, added]), np.ones(len(own), dtype=bool))
    df = errors.shape[1] * (basis.shape[1] - own.shape[1])
    residual_df = len(errors) - basis.shape[1]
    unrestricted = projected_out(errors, basis)
    transform = exact_whitening_matrix(unrestricted) if residual_df >= errors.shape[1] else None
    if transform is None or not df or np.abs(errors).max(axis=0).min() < 1e-9:
        raise DegenerateSampleError(
            "The series are collinear, or too many for the Wald test. Use fewer lags or series, "
            "or calibration='corrected'."
        )
    statistic = np.sum(((errors - unrestricted) @ transform) ** 2) * residual_df / len(errors)
    better = "lead_lag_test with calibration='corrected'"
    # Each regressor and each equation raises the statistic's mean by up to a share 1 / n.
    is_large = (basis.shape[1] + errors.shape[1]) / len(errors) > TOLERATED_SHIFT * np.sqrt(2 / df)
    remarks = warn_of_size_distortion(is_large, "The VAR is large for this sample", better)
    remarks += warn_of_arch_effects(sample, better)
    names = [names_where(sample.names, mask) for mask in (leads, ~leads)]
    pair = strongest_pair(projected_out(added, own), errors, names)
    return Finding(distributions.chi_square(statistic, df, call.signif), remarks, **pair)
