"""Fit the changes that a cause proposes, and offer one only if it improves the model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._input.cautions import EXPLOSIVE_ROOT
from .._input.sample import Sample
from .._regression.dynamics import UNIT_ROOT_MARGIN
from .._regression.whitening import Whitening
from .._report.result import WhiteNoiseTestResults
from .._util.arrays import Array
from .._util.errors import InfeasibleError, RefitError
from .._util.messages import Kind
from .candidates import criterion_penalties
from .causes.cause import Change
from .models import MIN_OBS_PER_COEFFICIENT
from .models.model import Unbuilt, redundant_columns
from .models.panel import too_many_series_for_var
from .subject import Subject, coefficients_per_equation, design_of

_COLLINEAR = "its regressors would be collinear"


@dataclass(frozen=True)
class Remedy:
    """A proposed change to the model, with the outcome of fitting and testing it."""

    change: Change
    result: WhiteNoiseTestResults | None = None  # the test of its residuals, if it was fitted
    gain: float = -np.inf  # the fall in BIC
    offered: bool = True  # whether the change may be recommended to the user
    flaw: str = ""  # why the refit is unsound, if that is why it is not offered
    cautions: Sequence[str] = ()  # the warnings about the refit, and any note on its convergence

    @property
    def passes(self) -> bool:
        """Return whether the remedy was fitted and white noise is then not rejected."""
        return self.result is not None and self.result.conclusion != "reject"


def best_remedy(subject: Subject, groups: Sequence[Sequence[Change]]) -> Remedy:
    """Return the best remedy among the changes. With no changes, it is empty and not offered.

    The groups are fitted in turn, until one has an offered remedy that removes the rejection.
    """
    tried: list[Remedy] = []
    for group in groups:
        tried += [_fit_and_test(subject, change) for change in group]
        if any(remedy.offered and remedy.passes for remedy in tried):
            break
    empty = Remedy(Change(subject.model, "", "", 0), offered=False)
    return max(tried, key=lambda x: (bool(x.result), x.offered, x.passes, x.gain), default=empty)


def _fit_and_test(subject: Subject, change: Change) -> Remedy:
    """Fit the changed model, test its residuals and return the outcome as a `Remedy`.

    If white noise is not rejected, the remedy is offered provided that it lowers AIC. A change
    that leaves too few observations for each coefficient is not offered. A change that cannot
    be fitted is offered unchecked.
    """
    model = change.model
    if redundant_columns(model.regressor_matrix()) > subject.redundant and not model.refusal:
        return Remedy(change, offered=False, flaw=_COLLINEAR)
    try:
        sample, can_forecast = model.residuals()
        if sample.values.shape[1] < subject.sample.values.shape[1]:
            raise RefitError("It fits a series exactly. Leave that series out.")
        if MIN_OBS_PER_COEFFICIENT * coefficients_per_equation(sample) > sample.nobs:
            return Remedy(change, offered=False)
        if flaw := _flaw_of_refit(subject, sample, can_forecast):
            return Remedy(change, offered=False, flaw=flaw)
        # A least-squares fit with lags comes without a design only if it does not satisfy its
        # normal equations. That numerical failure is no evidence against the cause.
        has_design = sample.design or sample.original_design
        if sample.dynamic_parameters and not (model.is_slow or has_design):
            raise RefitError("statsmodels loses digits in these units. Rescale them to near 1.")
        result = subject.test(sample)
    except InfeasibleError as error:
        reason = f"It could not be fitted here: {error}"
        reason = model.refusal if str(error) == model.refusal else reason
        return Remedy(replace(change, model=Unbuilt(model.data, model.exog, reason)))
    # A fit to the latest regime estimates every coefficient anew, so all of them count as added.
    added = coefficients_per_equation(sample)
    if not change.latest_regime_only:
        added -= coefficients_per_equation(subject.sample)
    system_gains, series_gains = _criterion_gains(subject, sample, added)
    bic_gain, _, aic_gain = np.maximum(system_gains, series_gains)
    cautions = (*sample.remarks.texts_of(Kind.CONVERGENCE), *result.doubts)
    if result.conclusion != "reject":
        return Remedy(change, result, bic_gain, aic_gain > 0, cautions=cautions)
    # A remedy that is still rejected must lower BIC, or else raise the p-value and lower the
    # Hannan-Quinn criterion. Otherwise repeated calls of `explain` could add terms without end.
    improves = result.pvalue > subject.whiteness.pvalue and system_gains[1] > 0
    return Remedy(change, result, bic_gain, bic_gain > 0 or improves, cautions=cautions)


def _flaw_of_refit(subject: Subject, refit: Sample, can_forecast: bool) -> str:
    """Return why a fitted remedy must not be offered, or "" if it is sound.

    A sound refit has regressors of full rank, is no more explosive than sampling error or the
    user's own fit allows, and can forecast if the user's fit can. The redundant
    regressors that the user's own model already has are not held against it.
    """
    design = design_of(refit)
    has_lags = design and design.is_shared and design.lags.var_order
    if design and has_lags and redundant_columns(design.regressors) > subject.redundant:
        return _COLLINEAR
    root, own_root = (getattr(x, "largest_root", 0.0) for x in (refit, subject.sample))
    if root > max(own_root, 1.0) + max(UNIT_ROOT_MARGIN / refit.nobs, EXPLOSIVE_ROOT - 1):
        return f"it would be explosive, with a root of modulus {root:.3g}"
    if not can_forecast and not subject.model.refusal and subject.model.residuals()[1]:
        return "statsmodels could not forecast from it"
    return ""


def _criterion_gains(subject: Subject, after: Sample, added: int) -> tuple[Array, Array]:
    """Return the fall in the criteria for the system, and for the series that gains most.

    Each array holds the fall in BIC, in the Hannan-Quinn criterion and in AIC. These are the
    two terms of equation 23 of the method page, for `added` coefficients in each equation, on
    the periods that both samples cover. The residuals are comparable even if the models take
    different differences, because both are one-step forecast errors of the same series.
    """
    before = subject.sample
    rows = min(len(before.values), len(after.values))
    old, new = before.values[-rows:], after.values[-rows:]
    if not before.model:  # data are tested about their mean
        old = old - np.nanmean(before.values, axis=0)
    observed = np.isfinite(old) & np.isfinite(new)
    scale = np.fmax.reduce(np.abs(old), axis=0)
    old, new = (np.where(observed, x / scale, 0.0) for x in (old, new))
    n = int(observed.any(axis=1).sum()) // subject.whiteness.horizon  # those that do not overlap
    p = old.shape[1]
    # The determinant of many series is too noisy, so they are treated as uncorrelated.
    correlated = p < n and not too_many_series_for_var(n, p)
    if correlated:
        whitening = Whitening.of(old, np.ones(rows))
        old, new = map(whitening.shocks, (old, new))
        p = len(whitening.variances)
    log_ratios = np.log(np.sum(old**2, axis=0) / np.maximum(np.sum(new**2, axis=0), 1e-300))
    total = log_ratios.sum()
    if correlated:
        total = np.subtract(*(np.linalg.slogdet(x[:, :p].T @ x[:, :p])[1] for x in (old, new)))
    penalties = added * criterion_penalties(n)
    return n * total - p * penalties, n * log_ratios.max() - penalties - 2 * np.log(p)
