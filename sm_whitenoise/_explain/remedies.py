"""Fit the changes that a cause proposes, and keep one only if it improves the model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._input.sample import Sample
from .._regression.whitening import Whitening
from .._report.result import WhiteNoiseTestResults
from .._util.arrays import Array
from .candidates import penalties
from .causes.cause import Change
from .models import ROWS_FOR_A_COEFFICIENT
from .models.model import Unbuilt
from .models.panel import are_many
from .subject import Subject, coefficients


@dataclass(frozen=True)
class Remedy:
    change: Change
    result: WhiteNoiseTestResults | None = None  # of its residuals, if it could be fitted
    gain: float = -np.inf  # in BIC
    offered: bool = True

    @classmethod
    def none(cls, subject: Subject) -> "Remedy":
        """For a model that has no room for a change."""
        return cls(Change(subject.model, "", "", 0), offered=False)

    @property
    def passes(self) -> bool:
        return self.result is not None and self.result.conclusion != "reject"


def best_remedy(subject: Subject, groups: Sequence[Sequence[Change]]) -> Remedy | None:
    """The best of the first group in which one passes, or else the best of all."""
    tried: list[Remedy] = []
    for group in groups:
        tried += [_checked(subject, change) for change in group]
        if any(each.offered and each.passes for each in tried):
            break
    return max(tried, key=_rank, default=None)


def _rank(remedy: Remedy) -> tuple[bool, bool, bool, float]:
    return remedy.result is not None, remedy.offered, remedy.passes, remedy.gain


def _checked(subject: Subject, change: Change) -> Remedy:
    model = change.model
    try:
        sample = model.residuals()
        if sample is None:
            return Remedy(change)
        if ROWS_FOR_A_COEFFICIENT * coefficients(sample) > sample.nobs:
            return Remedy(change, offered=False)
        result = subject.test(sample)
    except ValueError as problem:  # LinAlgError is one
        return _unchecked(change, str(problem))
    if sample.dynamic_parameters and not (model.is_slow or sample.design or sample.own_design):
        # Least squares missed its own normal equations, which says nothing against the cause.
        return _unchecked(
            change, "statsmodels loses digits in these units. Rescale them to near 1."
        )
    added = coefficients(sample) - (0 if change.starts_anew else coefficients(subject.sample))
    in_all, in_one = _gains(subject.sample, sample, added)
    by_bic, _, by_aic = np.maximum(in_all, in_one)
    if result.conclusion != "reject":
        return Remedy(change, result, by_bic, by_aic > 0)
    # More is asked of a remedy that does not pass, or the rounds would go on and on: that it
    # lowers BIC, or comes nearer to passing and lowers Hannan and Quinn's criterion.
    nearer = result.pvalue > subject.whiteness.pvalue and in_all[1] > 0
    return Remedy(change, result, by_bic, by_bic > 0 or nearer)


def _unchecked(change: Change, problem: str) -> Remedy:
    model = Unbuilt(change.model.data, change.model.exog, f"It could not be fitted here: {problem}")
    return Remedy(replace(change, model=model))


def _gains(before: Sample, after: Sample, added: int) -> tuple[Array, Array]:
    """How far each criterion falls on the rows that both have: in all series, and in one.

    The one-step errors of both are those of the same series, whatever differences they take.
    """
    rows = min(len(before.values), len(after.values))
    old, new = before.values[-rows:], after.values[-rows:]
    if not before.model:  # data are tested about their mean
        old = old - np.nanmean(before.values, axis=0)
    seen = np.isfinite(old) & np.isfinite(new)
    scale = np.fmax.reduce(np.abs(old), axis=0)
    old, new = (np.where(seen, each / scale, 0.0) for each in (old, new))
    n, p = int(seen.any(axis=1).sum()), old.shape[1]
    each = np.log(np.sum(old**2, axis=0) / np.maximum(np.sum(new**2, axis=0), 1e-300))
    total, largest = each.sum(), each.max()
    if not are_many(n, p) and p < n:  # the determinant of many series is too noisy
        whitening = Whitening.of(old, np.ones(rows))
        old, new, p = whitening.shocks(old), whitening.shocks(new), len(whitening.variances)
        sizes = [np.linalg.slogdet(x[:, :p].T @ x[:, :p])[1] for x in (old, new)]
        own = np.log(np.sum(old**2, axis=0) / np.maximum(np.sum(new**2, axis=0), 1e-300))
        total, largest = sizes[0] - sizes[1], own.max()
    costs = added * np.array(penalties(n))
    return n * total - p * costs, n * largest - costs - 2 * np.log(p)
